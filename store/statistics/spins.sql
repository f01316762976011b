-- Strokes by class of spin.
SELECT player, spin_class, count(*) AS strokes,
    avg(spin_rps) AS mean_spin_rps, avg(speed_km_h) AS mean_speed_km_h,
    count(won) AS decided, count(*) FILTER (won) AS points_won, avg(won::INTEGER) AS win_rate
FROM chosen_strokes GROUP BY player, spin_class ORDER BY player, strokes DESC, spin_class
