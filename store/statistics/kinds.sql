-- Strokes after the serve, by kind.
SELECT player, coalesce(kind_name, 'unclear') AS kind, count(*) AS strokes
FROM chosen_strokes WHERE NOT is_serve GROUP BY ALL ORDER BY player, strokes DESC, 2
