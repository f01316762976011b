-- Balls hit into the net or out: serves, forehands and backhands.
SELECT player, if(is_serve, 'serve', coalesce(hand, 'unknown')) AS kind, count(outcome) AS strokes,
    count(*) FILTER (outcome = 'net') AS net, count(*) FILTER (outcome = 'out') AS "out",
    avg((outcome <> 'in')::INTEGER) AS error_rate
FROM chosen_strokes GROUP BY 1, 2 ORDER BY 1, 2
