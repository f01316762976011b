-- The three phases. win_rate is the scoring rate, and share the usage rate.
SELECT player, phase, count(*) AS points, count(*) FILTER (won) AS points_won,
    avg(won::INTEGER) AS win_rate, count(*) / sum(count(*)) OVER (PARTITION BY player) AS share
FROM chosen_points WHERE phase IS NOT NULL
GROUP BY player, phase
ORDER BY player, list_position(['serve and attack', 'receive and attack', 'rally'], phase)
