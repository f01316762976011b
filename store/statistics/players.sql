-- The players side by side. Each mean is followed by the number of values behind it.
WITH hitting AS (
    SELECT player, count(*) AS strokes,
        count(*) FILTER (outcome IN ('net', 'out')) AS errors,
        count(*) FILTER (hand = 'forehand') AS forehands,
        count(*) FILTER (hand = 'backhand') AS backhands,
        max(speed_km_h) AS top_speed_km_h,
        avg(speed_km_h) AS mean_speed_km_h, count(speed_km_h) AS speeds,
        max(spin_rps) AS top_spin_rps,
        avg(spin_rps) AS mean_spin_rps, count(spin_rps) AS spins,
        avg(net_clearance_m) FILTER (outcome = 'in') AS mean_net_clearance_m,
        count(net_clearance_m) FILTER (outcome = 'in') AS net_clearances,
        avg(distance_from_table_m) AS mean_distance_from_table_m,
        count(distance_from_table_m) AS distances
    FROM chosen_strokes GROUP BY player
), scoring AS (
    SELECT player, count(DISTINCT match_id) AS matches,
        count(won) AS points, count(*) FILTER (won) AS points_won,
        avg(won::INTEGER) AS win_rate,
        count(won) FILTER (is_serving) AS serve_points,
        count(*) FILTER (won AND is_serving) AS serve_points_won,
        count(won) FILTER (NOT is_serving) AS receive_points,
        count(*) FILTER (won AND NOT is_serving) AS receive_points_won,
        avg(ground_covered_m) AS mean_ground_covered_m, count(ground_covered_m) AS grounds
    FROM chosen_points GROUP BY player
)
SELECT * FROM scoring LEFT JOIN hitting USING (player) ORDER BY player
