-- Balls hit into the net or out, by kind of stroke.
SELECT player, if(is_serve, 'serve', coalesce(hand, 'unknown')) AS kind, count(outcome) AS strokes,
    count(*) FILTER (outcome = 'net') AS net, count(*) FILTER (outcome = 'out') AS "out",
    avg((outcome <> 'in')::INTEGER) AS error_rate
FROM chosen_strokes WHERE NOT is_let GROUP BY player, kind ORDER BY player, kind
