-- Kinds of serve, by length and spin.
SELECT player, serve_length, serve_spin_name, count(*) AS serves,
    count(won) AS decided, count(*) FILTER (won) AS points_won, avg(won::INTEGER) AS win_rate
FROM chosen_strokes WHERE is_serve
GROUP BY player, serve_length, serve_spin_name
ORDER BY player, serves DESC, serve_length, serve_spin_name
