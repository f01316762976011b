-- The views join, turn and count what tt3d/match has decided; they decide nothing themselves.
-- They hold no data, so they need no migration: a library takes them anew when this file changes.
-- Their match_id is the id of a part, as in links and exports.

-- With the variable `asked` set to some parts' ids, the views read only those parts' rows.
-- A WHERE on a view gives the same rows, but DuckDB would compute most of the library first.
CREATE MACRO is_asked(id) AS
    getvariable('asked') IS NULL OR list_contains(getvariable('asked')::TEXT[], id);

CREATE MACRO side_at(table_end, a_end) AS
    CASE table_end WHEN a_end THEN 'A' WHEN -a_end THEN 'B' END;
CREATE MACRO phase_of(stroke) AS
    CASE WHEN stroke IN (1, 3) THEN 'serve and attack'
         WHEN stroke IN (2, 4) THEN 'receive and attack'
         WHEN stroke > 4 THEN 'rally' END;
CREATE MACRO if_clear(word) AS if(word IN ('unclear', 'none'), NULL, word);

-- Each part with its title, its analysis and its video.
CREATE VIEW titled_parts AS
SELECT p.* REPLACE (
        coalesce(p.title, v.title || if(p.number > 1, ' (part ' || p.number || ')', '')) AS title),
    m.* EXCLUDE (id, start_s, end_s), m.start_s AS match_start_s, m.end_s AS match_end_s,
    v.key, v.kind, v.location, v.duration_s
FROM parts p JOIN matches m ON m.id = p.match_id JOIN videos v ON v.id = m.video_id;

-- The points that pages show. at_s is the time by which links find one.
CREATE VIEW shown_points AS
SELECT *, round((start_s + end_s) / 2, 2) AS at_s,
    side_at(serving_end, a_end) AS server_side, side_at(winning_end, a_end) AS winner_side
FROM points WHERE left_out IS NULL AND is_asked(part_id);

-- A player, or a pair: partners are not told apart from one rally to the next.
CREATE VIEW match_sides AS
WITH sides AS (
    SELECT id AS match_id, side, is_doubles, if(side = 'A', hand_b, hand_a) AS opponent_hand,
        coalesce(details -> 'names' ->> side, if(side = 'A', name_a, name_b)) AS one,
        details -> 'names' ->> (side || '2') AS two,
        NOT is_doubles OR coalesce(one LIKE '%/%', false) AS has_one_name
    FROM parts CROSS JOIN (VALUES ('A'), ('B')) labels (side) WHERE is_asked(id)
)
SELECT match_id, side, is_doubles,
    coalesce(one, 'Player ' || side)
        || if(has_one_name, '', ' / ' || coalesce(two, 'Player ' || side || '2')) AS name,
    one IS NOT NULL AND (has_one_name OR two IS NOT NULL) AS is_named, opponent_hand
FROM sides;

-- A row a stroke, with its rally's opening. Landings are turned so that the hitter stands at -Y
-- with +X on their right. Spin that the footage did not settle is NULL, so no average holds it.
CREATE VIEW plays AS
WITH turned AS (
    SELECT s.* REPLACE (s.part_id AS match_id), r.number AS rally, r.at_s, r.stroke_count, r.is_let,
        r.opening, hitter.side, hitter.name AS player, hitter.opponent_hand,
        hitter.side = r.winner_side AS won, m.court_length_m, m.court_width_m,
        list_filter(s.bounces, lambda b: b.y_m * s."end" < 0)[1] AS landing,
        -s."end" * landing['x_m'] AS landing_x_m,
        -s."end" * landing['y_m'] AS landing_y_m,
        s.spin_class <> 'uncertain' AS is_sure
    FROM point_strokes s
    JOIN shown_points r ON r.part_id = s.part_id AND r.id = s.point_id
    JOIN match_sides hitter ON hitter.match_id = s.part_id AND hitter.side = side_at(s."end", r.a_end)
    JOIN matches m ON m.id = s.match_id
    WHERE is_asked(s.part_id)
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
    outcome, is_let, won, kind, serve_length,
    if(is_serve, if_clear(opening.serve_spin), NULL) AS serve_spin_name,
    CASE stroke WHEN 1 THEN 'serve' WHEN 2 THEN 'receive' WHEN 3 THEN 'third' ELSE 'later' END
        AS turn,
    incoming_kind, opponent_hand, number AS seen_order, kind_name, incoming_name, incoming_spin,
    if(outcome = 'in' AND is_last AND won, 'unreturned', outcome) AS result,
    contact, since_bounce_s, since_bounce_sd_s,
    if(is_serve, NULL, hit_m[3]) AS contact_height_m, hit_sd_m[3] AS contact_height_sd_m,
    if(is_serve, NULL, "end" * hit_m[2] - court_length_m / 2) AS contact_behind_m,
    hit_sd_m[2] AS contact_behind_sd_m,
    opening.serve_length AS opening_serve_length, opening.serve_spin AS opening_serve_spin,
    opening.receive AS opening_receive, opening.third AS opening_third
FROM zoned;

-- The columns of strokes.csv.
CREATE VIEW stroke_stats AS SELECT COLUMNS(lambda name: name NOT LIKE 'opening%') FROM plays;

-- A row a rally, with the score before it.
CREATE VIEW rally_stats AS
WITH played AS (
    SELECT match_id, rally,
        any_value(spin_class) FILTER (is_serve) AS serve_spin,
        any_value(placement) FILTER (is_serve) AS serve_placement,
        any_value(kind) FILTER (stroke = 2) AS receive_kind,
        any_value(kind) FILTER (stroke = 3) AS third_ball_kind,
        any_value(stroke) FILTER (is_last) AS last_stroke,
        any_value(won) FILTER (is_last) AS last_won,
        any_value(outcome) FILTER (is_last) AS last_outcome,
        max(speed_km_h) AS top_speed_km_h,
        max(spin_rps) AS top_spin_rps
    FROM plays GROUP BY match_id, rally
), ended AS (
    -- The last ball that was seen landed, and yet its hitter lost: the point's end was not seen.
    SELECT *, coalesce(last_outcome = 'in' AND NOT last_won, false) AS is_end_unseen FROM played
), named AS (
    SELECT match_id, max(name) FILTER (side = 'A') AS a, max(name) FILTER (side = 'B') AS b
    FROM match_sides GROUP BY match_id
)
SELECT r.part_id AS match_id, r.number AS rally, at_s, start_s, end_s, end_s - start_s AS duration_s,
    coalesce(last_stroke, stroke_count) AS strokes,
    score[1] AS games_a, score[2] AS games_b, score[3] AS points_a, score[4] AS points_b,
    CASE server_side WHEN 'A' THEN a WHEN 'B' THEN b END AS server, server_side,
    CASE winner_side WHEN 'A' THEN a WHEN 'B' THEN b END AS winner, winner_side,
    CASE WHEN winner_side = server_side THEN 'server'
         WHEN winner_side <> server_side THEN 'receiver' END AS won_by,
    if(is_end_unseen, NULL, last_stroke - (NOT last_won)::INTEGER) AS winning_stroke, is_let,
    serve_spin, serve_placement, if(is_end_unseen, NULL, last_outcome) AS last_outcome,
    top_speed_km_h, top_spin_rps, is_corrected,
    if_clear(opening.serve_length) AS serve_length, if_clear(opening.serve_spin) AS serve_spin_name,
    receive_kind, third_ball_kind,
    score[1] + score[2] + 1 AS game, stake,
    likely_score[1] AS likely_games_a, likely_score[2] AS likely_games_b,
    likely_score[3] AS likely_points_a, likely_score[4] AS likely_points_b, winner_chance
FROM shown_points r
JOIN named ON named.match_id = r.part_id
LEFT JOIN ended e ON e.match_id = r.part_id AND e.rally = r.number;

-- A row for each side of each rally that was not a let. The winner's phase is that of their
-- last stroke, and the loser's that of the stroke they then failed to make.
CREATE VIEW point_stats AS
SELECT r.match_id, r.rally, r.at_s, r.strokes, p.name AS player, p.side,
    p.side = r.server_side AS is_serving,
    p.side = r.winner_side AS won,
    phase_of(CASE WHEN NOT won THEN winning_stroke + 1
                  WHEN winning_stroke = 0 THEN 2  -- A service fault is the receiver's point.
                  ELSE winning_stroke END) AS phase,
    if(p.side = 'A', g.ground_a_m, g.ground_b_m) AS ground_covered_m
FROM rally_stats r
JOIN match_sides p ON p.match_id = r.match_id
JOIN shown_points g ON g.part_id = r.match_id AND g.number = r.rally
WHERE NOT r.is_let;
