-- Kinds of serve, by spin and length. A let is served again, so it is left out.
SELECT player, spin_class, zone_depth, count(*) AS serves,
    count(won) AS decided, count(*) FILTER (won) AS points_won, avg(won::INTEGER) AS win_rate
FROM chosen_strokes WHERE is_serve AND NOT is_let
GROUP BY player, spin_class, zone_depth
ORDER BY player, serves DESC, spin_class, zone_depth
