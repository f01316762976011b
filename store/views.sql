-- Views hold no data, so they need no migration: a library takes them anew when this file changes.

-- With the variable `asked` set to some matches' ids, the views read only those matches' rows.
-- A WHERE on a view gives the same rows, but DuckDB would compute most of the library first.
CREATE OR REPLACE MACRO is_asked(id) AS
    getvariable('asked') IS NULL OR list_contains(getvariable('asked')::TEXT[], id);

-- The rallies that pages show. at_s is the time by which links and corrections find one.
CREATE OR REPLACE VIEW shown_rallies AS
SELECT r.*,
    round((r.start_s + r.end_s) / 2, 2) AS at_s,
    row_number() OVER (PARTITION BY r.match_id ORDER BY r.start_s) AS number
FROM rallies r JOIN matches m ON m.id = r.match_id AND m.shown_job_id = r.job_id
WHERE NOT r.is_dropped AND is_asked(r.match_id);

CREATE OR REPLACE MACRO side_at(table_end, a_end) AS
    CASE table_end WHEN a_end THEN 'A' WHEN -a_end THEN 'B' END;
CREATE OR REPLACE MACRO phase_of(stroke) AS
    CASE WHEN stroke IN (1, 3) THEN 'serve and attack'
         WHEN stroke IN (2, 4) THEN 'receive and attack'
         WHEN stroke > 4 THEN 'rally' END;

CREATE OR REPLACE MACRO game_point_for(points_a, points_b) AS
    CASE WHEN points_a >= 10 AND points_a > points_b THEN 'A'
         WHEN points_b >= 10 AND points_b > points_a THEN 'B' END;

-- Less spin than this is none in any sport's profile.
CREATE OR REPLACE MACRO is_spin(rps) AS abs(rps) > 12;
-- At 1.28 standard deviations from none, the direction is right 9 times in 10.
CREATE OR REPLACE MACRO is_sure_spin(rps, sd_rps) AS
    is_spin(rps) AND abs(rps) > 1.28 * coalesce(sd_rps, 0);
-- "Side-backspin" and "side-topspin" need both parts to be sure.
CREATE OR REPLACE MACRO serve_spin_name_of(spin_class, top, side, top_sd, side_sd) AS
    CASE WHEN spin_class = 'uncertain' THEN NULL
         WHEN spin_class <> 'no spin' AND is_sure_spin(top, top_sd) AND is_sure_spin(side, side_sd)
             THEN if(top > 0, 'side-topspin', 'side-backspin')
         ELSE replace(spin_class, 'heavy ', '') END;

-- A new analysis moves a hit by a frame or two, and two hits are at least twice this far apart.
CREATE OR REPLACE MACRO same_hit_s() AS 0.1;

-- The strokes with the kinds that the user gave.
CREATE OR REPLACE VIEW named_strokes AS
SELECT s.* REPLACE (
    s.number = 1 AND coalesce(c.kind = 'serve', s.is_serve) AS is_serve,
    CASE WHEN s.number = 1 AND coalesce(c.kind = 'serve', s.is_serve) THEN 'serve'
         WHEN coalesce(c.kind, s.kind) NOT IN ('serve', 'unclear') THEN coalesce(c.kind, s.kind)
    END AS kind
)
FROM strokes s
LEFT JOIN kind_corrections c ON c.match_id = s.match_id AND abs(c.hit_s - s.hit_s) < same_hit_s()
WHERE is_asked(s.match_id);

-- Who served and who won. Whoever was first seen to hit need not be the server.
CREATE OR REPLACE VIEW decided_rallies AS
SELECT r.*,
    side_at(coalesce(r.serving_end, if(first.is_serve, first."end", NULL)), r.a_end) AS server_side,
    side_at(CASE WHEN r.is_let THEN NULL
                 WHEN r.winning_end IS NOT NULL THEN r.winning_end
                 WHEN r.winner = 'server' THEN first."end"
                 WHEN r.winner = 'receiver' THEN -first."end" END, r.a_end) AS winner_side
FROM shown_rallies r
LEFT JOIN named_strokes first
    ON first.match_id = r.match_id AND first.rally_id = r.id AND first.number = 1;

DROP VIEW IF EXISTS match_players;

-- From the share of rallies with the racket in the left hand. A pair with one left-hander has no
-- backhand side.
CREATE OR REPLACE MACRO hand_of(left_share, is_doubles) AS
    CASE WHEN left_share > if(is_doubles, 0.75, 0.5) THEN 'left'
         WHEN left_share < if(is_doubles, 0.25, 0.5) THEN 'right' END;

-- A player, or a pair: partners are not told apart from one rally to the next. A match is doubles
-- if most of its rallies with players show a partner, since one may be a bystander.
CREATE OR REPLACE VIEW match_sides AS
WITH people AS (
    SELECT rally_id, "end", slot, playing_hand FROM motions WHERE is_asked(match_id)
    UNION ALL
    SELECT rally_id, "end", slot, NULL FROM strokes WHERE slot > 0 AND is_asked(match_id)
), seen AS (
    SELECT r.match_id,
        2 * count(DISTINCT r.id) FILTER (slot > 0) > count(DISTINCT r.id) AS has_partners,
        avg((playing_hand = 'left')::INTEGER) FILTER ("end" = a_end) AS left_a,
        avg((playing_hand = 'left')::INTEGER) FILTER ("end" <> a_end) AS left_b
    FROM people JOIN shown_rallies r ON r.id = people.rally_id GROUP BY r.match_id
), given AS (
    SELECT match_id, label[1] AS side,
        any_value(name) FILTER (label NOT LIKE '%2') AS own,
        any_value(name) FILTER (label LIKE '%2') AS two
    FROM names GROUP BY ALL
), sides AS (
    SELECT m.id AS match_id, labels.side, two,
        if(labels.side = 'A', left_b, left_a) AS opponent_left,
        coalesce(own, if(labels.side = 'A', name_a, name_b)) AS one,
        -- A scoreboard gives both partners as one name.
        coalesce(has_partners OR (name_a LIKE '% / %' AND name_b LIKE '% / %'), false)
            AS is_doubles,
        NOT is_doubles OR coalesce(one LIKE '%/%', false) AS has_one_name
    FROM matches m CROSS JOIN (VALUES ('A'), ('B')) labels (side)
    LEFT JOIN seen ON seen.match_id = m.id
    LEFT JOIN given ON given.match_id = m.id AND given.side = labels.side
    LEFT JOIN scoreboards board ON board.job_id = m.shown_job_id
    WHERE is_asked(m.id)
)
SELECT match_id, side, is_doubles,
    coalesce(one, 'Player ' || side)
        || if(has_one_name, '', ' / ' || coalesce(two, 'Player ' || side || '2')) AS name,
    one IS NOT NULL AND (has_one_name OR two IS NOT NULL) AS is_named,
    hand_of(opponent_left, is_doubles) AS opponent_hand
FROM sides;

-- The strokes of the shown rallies, as the rest of the match and the user correct them.
CREATE OR REPLACE VIEW shown_strokes AS
WITH paired AS (
    SELECT DISTINCT match_id, rally_id, "end" FROM motions WHERE slot > 0 AND is_asked(match_id)
)
SELECT s.* REPLACE (
        -- A stroke that won the point was no error, whatever the ball seemed to do.
        if(s.outcome <> 'in' AND hitter.side = r.winner_side, 'in', s.outcome) AS outcome,
        -- Format 1 called unsure sidespin "no spin".
        if(s.spin_class = 'no spin' AND is_spin(s.sidespin_rps), 'uncertain', s.spin_class)
            AS spin_class,
        if(s.is_serve, s.serve_length, NULL) AS serve_length,
        if(hitter.is_doubles, s.slot, 0) AS slot,
        -- With a false partner, the body that was measured may be the bystander's.
        if(hitter.is_doubles OR p.rally_id IS NULL, s.hand, NULL) AS hand,
        if(hitter.is_doubles OR p.rally_id IS NULL, s.distance_from_table_m, NULL)
            AS distance_from_table_m
    ),
    r.number AS rally, r.at_s, r.stroke_count, r.is_let, r.time_scale,
    hitter.side, hitter.name AS player, hitter.is_doubles, hitter.opponent_hand,
    hitter.side = r.winner_side AS won
FROM named_strokes s
JOIN decided_rallies r ON r.match_id = s.match_id AND r.id = s.rally_id
JOIN match_sides hitter ON hitter.match_id = s.match_id AND hitter.side = side_at(s."end", r.a_end)
LEFT JOIN paired p ON p.match_id = s.match_id AND p.rally_id = s.rally_id AND p."end" = s."end";

-- The longest time from one hit to the next: the ball's rise and fall, and then its way from the
-- bounce to the racket, which is longer on a tennis court.
CREATE OR REPLACE MACRO longest_gap_s(strokes, peak_height_m, court_length_m) AS
    2 * sqrt(2 * greatest(coalesce(peak_height_m, 0), 0.3) / 9.81)
    + strokes * if(court_length_m > 10, 1.8, 0.8);

-- A row a stroke. Landings are turned so that the hitter stands at -Y with +X on their right,
-- and spin that the footage did not settle is NULL, which keeps it out of every average.
-- Strokes count from the serve. Two in a row from one end have an unseen one between them; with
-- no serve, or after a gap that could hide more, the number is unknown.
CREATE OR REPLACE VIEW stroke_stats AS
WITH stepped AS (
    SELECT s.*, m.court_length_m, m.court_width_m,
        if(s."end" = lag(s."end") OVER seen, 2, 1) AS step,
        coalesce(
            (s.hit_s - lag(s.hit_s) OVER seen) / coalesce(s.time_scale, 1)
                <= longest_gap_s(step, lag(s.peak_height_m) OVER seen, m.court_length_m),
            s.is_serve) AS follows,
        if(follows AND step = 1, lag(s.kind) OVER seen, NULL) AS incoming_kind
    FROM shown_strokes s JOIN matches m ON m.id = s.match_id
    WINDOW seen AS (PARTITION BY s.match_id, s.rally ORDER BY s.number)
), turned AS (
    SELECT s.*,
        -- One sum for both: a stroke that does not follow makes it negative from there on.
        sum(if(follows, step, -1000000)) OVER seen AS counted,
        if(counted > 0, counted, NULL)::INTEGER AS stroke,
        list_filter(s.bounces, lambda b: b.y_m * s."end" < 0)[1] AS landing,
        -s."end" * landing['x_m'] AS landing_x_m,
        -s."end" * landing['y_m'] AS landing_y_m,
        s.spin_class <> 'uncertain' AS is_sure
    FROM stepped s
    WINDOW seen AS (PARTITION BY s.match_id, s.rally ORDER BY s.number ROWS UNBOUNDED PRECEDING)
), zoned AS (
    SELECT *,
        CASE WHEN landing_y_m < court_length_m / 6 THEN 'short'
             WHEN landing_y_m < court_length_m / 3 THEN 'medium'
             WHEN landing_y_m IS NOT NULL THEN 'long' END AS zone_depth,
        CASE WHEN landing_x_m < -court_width_m / 6 THEN 'left'
             WHEN landing_x_m <= court_width_m / 6 THEN 'middle'
             WHEN landing_x_m IS NOT NULL THEN 'right' END AS zone_across,
        -- Facing the hitter, a right-hander has the forehand on the hitter's left.
        CASE WHEN zone_across = 'middle' THEN 'middle'
             WHEN zone_across <> opponent_hand THEN 'forehand'
             WHEN zone_across = opponent_hand THEN 'backhand' END AS zone_wing
    FROM turned
)
SELECT match_id, rally, at_s, stroke, hit_s, player, side, is_serve,
    number = stroke_count AS is_last, phase_of(stroke) AS phase, hand,
    speed_m_s * 3.6 AS speed_km_h, spin_class,
    if(is_sure, topspin_rps, NULL) AS topspin_rps,
    if(is_sure, sidespin_rps, NULL) AS sidespin_rps,
    if(is_sure, sqrt(topspin_rps ** 2 + coalesce(sidespin_rps, 0) ** 2), NULL) AS spin_rps,
    topspin_sd_rps, sidespin_sd_rps, net_clearance_m, peak_height_m, touched_net,
    distance_from_table_m, landing['t_s'] AS landing_s, landing_x_m, landing_y_m,
    zone_depth, zone_across, zone_wing,
    zone_depth || ' to the ' || coalesce(zone_wing, zone_across) AS placement,
    outcome, is_let, won,
    kind, serve_length,
    if(is_serve, serve_spin_name_of(
        spin_class, zoned.topspin_rps, zoned.sidespin_rps, topspin_sd_rps, sidespin_sd_rps
    ), NULL) AS serve_spin_name,
    CASE stroke WHEN 1 THEN 'serve' WHEN 2 THEN 'receive' WHEN 3 THEN 'third' ELSE 'later' END
        AS turn,
    incoming_kind, opponent_hand, number AS seen_order
FROM zoned;

-- The games that win each match, where its score shows it: play that goes on at three games
-- means four, and otherwise the last point has to end a game for the player who then leads.
CREATE OR REPLACE VIEW match_lengths AS
WITH scores AS (
    SELECT match_id, number, greatest(games_a, games_b) AS most_games,
        1 + if(winner_side = 'A', games_a, games_b) AS games_after,
        winner_side = game_point_for(points_a, points_b)
            AND games_after > greatest(1, if(winner_side = 'A', games_b, games_a)) AS may_end_match
    FROM decided_rallies WHERE NOT is_let
)
SELECT match_id,
    if(max(most_games) = 3, 4, arg_max_null(if(may_end_match, games_after, NULL), number))
        AS games_to_win
FROM scores GROUP BY match_id;

-- A row a rally, with the score before it.
CREATE OR REPLACE VIEW rally_stats AS
WITH played AS (
    SELECT match_id, rally,
        any_value(spin_class) FILTER (is_serve) AS serve_spin,
        any_value(placement) FILTER (is_serve) AS serve_placement,
        any_value(serve_length) FILTER (is_serve) AS serve_length,
        any_value(serve_spin_name) FILTER (is_serve) AS serve_spin_name,
        any_value(kind) FILTER (stroke = 2) AS receive_kind,
        any_value(kind) FILTER (stroke = 3) AS third_ball_kind,
        any_value(stroke) FILTER (is_last) AS last_stroke,
        any_value(won) FILTER (is_last) AS last_won,
        any_value(outcome) FILTER (is_last) AS last_outcome,
        max(speed_km_h) AS top_speed_km_h,
        max(spin_rps) AS top_spin_rps
    FROM stroke_stats GROUP BY match_id, rally
), ended AS (
    -- The last ball that was seen landed, and yet its hitter lost: the point's end was not seen.
    SELECT *, coalesce(last_outcome = 'in' AND NOT last_won, false) AS is_end_unseen FROM played
), named AS (
    SELECT match_id, max(name) FILTER (side = 'A') AS a, max(name) FILTER (side = 'B') AS b
    FROM match_sides GROUP BY match_id
)
SELECT r.match_id, r.number AS rally, at_s, start_s, end_s, end_s - start_s AS duration_s,
    coalesce(last_stroke, stroke_count) AS strokes, games_a, games_b, points_a, points_b,
    CASE server_side WHEN 'A' THEN a WHEN 'B' THEN b END AS server, server_side,
    CASE winner_side WHEN 'A' THEN a WHEN 'B' THEN b END AS winner, winner_side,
    CASE WHEN winner_side = server_side THEN 'server'
         WHEN winner_side <> server_side THEN 'receiver' END AS won_by,
    if(is_end_unseen, NULL, last_stroke - (NOT last_won)::INTEGER) AS winning_stroke, is_let,
    serve_spin, serve_placement, if(is_end_unseen, NULL, last_outcome) AS last_outcome,
    top_speed_km_h, top_spin_rps, is_corrected,
    serve_length, serve_spin_name, receive_kind, third_ball_kind,
    games_a + games_b + 1 AS game,
    CASE game_point_for(points_a, points_b)
        WHEN 'A' THEN if(games_a + 1 = games_to_win, 'match point', 'game point')
        WHEN 'B' THEN if(games_b + 1 = games_to_win, 'match point', 'game point') END AS stake
FROM decided_rallies r
JOIN named ON named.match_id = r.match_id
LEFT JOIN match_lengths ON match_lengths.match_id = r.match_id
LEFT JOIN ended e ON e.match_id = r.match_id AND e.rally = r.number;

-- A row for each side of each rally that was not a let. The winner's phase is that of their
-- last stroke, and the loser's that of the stroke they then failed to make.
CREATE OR REPLACE VIEW point_stats AS
WITH ground AS (
    SELECT r.match_id, r.number AS rally, side_at(p."end", r.a_end) AS side,
        avg(ground_covered_m) AS mean_m, count(*) AS people
    FROM motions p JOIN shown_rallies r ON r.match_id = p.match_id AND r.id = p.rally_id
    WHERE is_asked(p.match_id) GROUP BY ALL
)
SELECT r.match_id, r.rally, r.at_s, r.strokes, p.name AS player, p.side,
    p.side = r.server_side AS is_serving,
    p.side = r.winner_side AS won,
    phase_of(CASE WHEN NOT won THEN winning_stroke + 1
                  WHEN winning_stroke = 0 THEN 2  -- A service fault is the receiver's point.
                  ELSE winning_stroke END) AS phase,
    if(p.is_doubles OR g.people = 1, g.mean_m, NULL) AS ground_covered_m
FROM rally_stats r
JOIN match_sides p ON p.match_id = r.match_id
LEFT JOIN ground g ON g.match_id = r.match_id AND g.rally = r.rally AND g.side = p.side
WHERE NOT r.is_let;
