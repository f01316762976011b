-- Views hold no data, so they need no migration: a library takes them anew when this file changes.

-- The rallies that pages show. at_s is the time by which links and corrections find one.
CREATE OR REPLACE VIEW shown_rallies AS
SELECT r.*,
    round((r.start_s + r.end_s) / 2, 2) AS at_s,
    row_number() OVER (PARTITION BY r.match_id ORDER BY r.start_s) AS number
FROM rallies r JOIN matches m ON m.id = r.match_id AND m.shown_job_id = r.job_id
WHERE NOT r.is_dropped;

CREATE OR REPLACE MACRO side_at(table_end, a_end) AS if(table_end = a_end, 'A', 'B');
CREATE OR REPLACE MACRO label_of(side, slot) AS side || if(slot > 0, '2', '');
CREATE OR REPLACE MACRO phase_of(stroke) AS
    CASE WHEN stroke IN (1, 3) THEN 'serve and attack'
         WHEN stroke IN (2, 4) THEN 'receive and attack'
         WHEN stroke > 4 THEN 'rally' END;

-- A row for each of the two or four players of a match.
CREATE OR REPLACE VIEW match_players AS
WITH seen AS (
    SELECT id AS match_id, unnest(['A', 'B']) AS side, 0 AS slot, NULL AS playing_hand FROM matches
    UNION ALL
    SELECT r.match_id, side_at(p."end", r.a_end), p.slot, p.playing_hand
    FROM motions p JOIN shown_rallies r ON r.match_id = p.match_id AND r.id = p.rally_id
    UNION ALL
    SELECT r.match_id, side_at(s."end", r.a_end), s.slot, NULL
    FROM strokes s JOIN shown_rallies r ON r.match_id = s.match_id AND r.id = s.rally_id
    WHERE s.slot > 0
)
SELECT seen.match_id, side, slot,
    coalesce(any_value(n.name), 'Player ' || label_of(side, slot)) AS player,
    mode(playing_hand) AS playing_hand
FROM seen LEFT JOIN names n ON n.match_id = seen.match_id AND n.label = label_of(side, slot)
GROUP BY seen.match_id, side, slot;

-- A player, or a pair. A pair with one left-hander has no backhand side.
CREATE OR REPLACE VIEW match_sides AS
SELECT match_id, side, string_agg(player, ' / ' ORDER BY slot) AS name,
    if(count(DISTINCT playing_hand) = 1, any_value(playing_hand), NULL) AS playing_hand
FROM match_players GROUP BY match_id, side;

-- A row a stroke. Landings are turned so that the hitter stands at -Y with +X on their right,
-- and spin that the footage did not settle is NULL, which keeps it out of every average.
CREATE OR REPLACE VIEW stroke_stats AS
WITH turned AS (
    SELECT s.*, r.number AS rally, r.at_s, r.stroke_count,
        side_at(s."end", r.a_end) AS side,
        list_filter(s.bounces, lambda b: b.y_m * s."end" < 0)[1] AS landing,
        -s."end" * landing['x_m'] AS landing_x_m,
        -s."end" * landing['y_m'] AS landing_y_m,
        s.spin_class <> 'uncertain' AS is_sure,
        if(r.is_let, NULL, (s."end" = first."end") = (r.winner = 'server')) AS won,
        r.is_let
    FROM strokes s
    JOIN shown_rallies r ON r.match_id = s.match_id AND r.id = s.rally_id
    JOIN strokes first
        ON first.match_id = s.match_id AND first.rally_id = s.rally_id AND first.number = 1
), zoned AS (
    SELECT t.*, hitter.player,
        CASE WHEN landing_y_m < m.court_length_m / 6 THEN 'short'
             WHEN landing_y_m < m.court_length_m / 3 THEN 'medium'
             WHEN landing_y_m IS NOT NULL THEN 'long' END AS zone_depth,
        CASE WHEN landing_x_m < -m.court_width_m / 6 THEN 'left'
             WHEN landing_x_m <= m.court_width_m / 6 THEN 'middle'
             WHEN landing_x_m IS NOT NULL THEN 'right' END AS zone_across,
        -- Facing the hitter, a right-hander has the forehand on the hitter's left.
        CASE WHEN zone_across = 'middle' THEN 'middle'
             WHEN zone_across <> opponent.playing_hand THEN 'forehand'
             WHEN zone_across = opponent.playing_hand THEN 'backhand' END AS zone_wing
    FROM turned t
    JOIN matches m ON m.id = t.match_id
    JOIN match_players hitter
        ON hitter.match_id = t.match_id AND hitter.side = t.side AND hitter.slot = t.slot
    JOIN match_sides opponent ON opponent.match_id = t.match_id AND opponent.side <> t.side
)
SELECT match_id, rally, at_s, number AS stroke, hit_s, player, side, is_serve,
    number = stroke_count AS is_last, phase_of(number) AS phase, hand,
    speed_m_s * 3.6 AS speed_km_h, spin_class,
    if(is_sure, topspin_rps, NULL) AS topspin_rps,
    if(is_sure, sidespin_rps, NULL) AS sidespin_rps,
    if(is_sure, sqrt(topspin_rps ** 2 + coalesce(sidespin_rps, 0) ** 2), NULL) AS spin_rps,
    topspin_sd_rps, sidespin_sd_rps, net_clearance_m, peak_height_m, touched_net,
    distance_from_table_m, landing['t_s'] AS landing_s, landing_x_m, landing_y_m,
    zone_depth, zone_across, zone_wing,
    zone_depth || ' to the ' || coalesce(zone_wing, zone_across) AS placement,
    outcome, is_let, won
FROM zoned;

-- A row a rally, with the score before it.
CREATE OR REPLACE VIEW rally_stats AS
WITH played AS (
    SELECT match_id, rally,
        any_value(player) FILTER (stroke = 1) AS server,
        any_value(side) FILTER (stroke = 1) AS server_side,
        any_value(spin_class) FILTER (stroke = 1 AND is_serve) AS serve_spin,
        any_value(placement) FILTER (stroke = 1 AND is_serve) AS serve_placement,
        any_value(outcome) FILTER (is_last) AS last_outcome,
        coalesce(max(stroke) FILTER (won), 0) AS winning_stroke,
        max(speed_km_h) AS top_speed_km_h,
        max(spin_rps) AS top_spin_rps
    FROM stroke_stats GROUP BY match_id, rally
), decided AS (
    SELECT r.*, p.* EXCLUDE (match_id, rally),
        CASE WHEN r.is_let THEN NULL
             WHEN r.winner = 'server' THEN server_side
             WHEN r.winner = 'receiver' THEN translate(server_side, 'AB', 'BA') END AS winner_side
    FROM shown_rallies r LEFT JOIN played p ON p.match_id = r.match_id AND p.rally = r.number
)
SELECT d.match_id, number AS rally, at_s, start_s, end_s, end_s - start_s AS duration_s,
    stroke_count AS strokes, games_a, games_b, points_a, points_b, server, server_side,
    sides.name AS winner, winner_side, if(is_let, NULL, d.winner) AS won_by,
    if(winner_side IS NULL, NULL, winning_stroke) AS winning_stroke, is_let,
    serve_spin, serve_placement, last_outcome, top_speed_km_h, top_spin_rps, is_corrected
FROM decided d
LEFT JOIN match_sides sides ON sides.match_id = d.match_id AND sides.side = d.winner_side;

-- A row for each player of each rally that was not a let. The winner's phase is that of their
-- last stroke, and the loser's that of the stroke they then failed to make.
CREATE OR REPLACE VIEW point_stats AS
WITH ground AS (
    SELECT r.match_id, r.number AS rally, side_at(p."end", r.a_end) AS side, p.slot,
        p.ground_covered_m
    FROM motions p JOIN shown_rallies r ON r.match_id = p.match_id AND r.id = p.rally_id
)
SELECT r.match_id, r.rally, r.at_s, r.strokes, p.player, p.side,
    p.side = r.server_side AS is_serving,
    p.side = r.winner_side AS won,
    phase_of(CASE WHEN NOT won THEN winning_stroke + 1
                  WHEN winning_stroke = 0 THEN 2  -- A service fault is the receiver's point.
                  ELSE winning_stroke END) AS phase,
    g.ground_covered_m
FROM rally_stats r
JOIN match_players p ON p.match_id = r.match_id
LEFT JOIN ground g
    ON g.match_id = r.match_id AND g.rally = r.rally AND g.side = p.side AND g.slot = p.slot
WHERE NOT r.is_let;
