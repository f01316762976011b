-- Strokes after the serve, by kind.
SELECT player, coalesce(kind, 'unclear') AS kind, count(*) AS strokes, count(outcome) AS judged,
    count(*) FILTER (outcome = 'net') AS net, count(*) FILTER (outcome = 'out') AS "out"
FROM chosen_strokes WHERE NOT is_serve GROUP BY ALL ORDER BY player, strokes DESC, kind
