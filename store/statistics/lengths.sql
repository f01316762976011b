-- Each player's rallies by their number of strokes. A point without 3D has none.
SELECT player, strokes, count(*) AS rallies,
    count(won) AS decided, count(*) FILTER (won) AS points_won, avg(won::INTEGER) AS win_rate
FROM chosen_points WHERE strokes > 0 GROUP BY player, strokes ORDER BY player, strokes
