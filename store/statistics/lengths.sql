-- Each player's rallies by their number of strokes.
SELECT player, strokes, count(*) AS rallies,
    count(won) AS decided, count(*) FILTER (won) AS points_won, avg(won::INTEGER) AS win_rate
FROM chosen_points GROUP BY player, strokes ORDER BY player, strokes
