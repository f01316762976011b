-- When and where a return met the ball, and whether its kind is a guess between block and attack.
ALTER TABLE strokes ADD COLUMN contact TEXT;
ALTER TABLE strokes ADD COLUMN since_bounce_s DOUBLE;
ALTER TABLE strokes ADD COLUMN since_bounce_sd_s DOUBLE;
ALTER TABLE strokes ADD COLUMN hit_sd_m DOUBLE[];
ALTER TABLE strokes ADD COLUMN is_kind_vague BOOLEAN;

-- Made anew, since DuckDB alters no table whose rows the same transaction has changed.
CREATE TEMP TABLE older_strokes AS FROM point_strokes;
DROP TABLE point_strokes;
CREATE TABLE point_strokes AS
SELECT s.*, NULL::TEXT AS contact, NULL::DOUBLE AS since_bounce_s,
    NULL::DOUBLE AS since_bounce_sd_s, NULL::DOUBLE[] AS hit_sd_m, false AS is_kind_vague,
    s.kind AS kind_name, s.incoming_kind AS incoming_name,
    CASE WHEN s.incoming_kind IS NULL THEN NULL
         WHEN came.spin_class <> 'uncertain' THEN replace(came.spin_class, 'heavy ', '')
         WHEN came.kind IN ('push', 'chop') THEN 'backspin'
         WHEN came.kind IN ('flick', 'loop', 'drive', 'smash') THEN 'topspin' END AS incoming_spin
FROM older_strokes s
LEFT JOIN older_strokes came ON came.point_id = s.point_id AND came.number = s.number - 1
ORDER BY s.part_id, s.hit_s;
