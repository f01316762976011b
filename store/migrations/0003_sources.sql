-- A file outside the library is known by its content, whose key is taken when it is added.
ALTER TABLE videos ADD COLUMN content_key TEXT;
-- The file's size and time of change when that key last held, which spare reading it again.
ALTER TABLE videos ADD COLUMN size_bytes BIGINT;
ALTER TABLE videos ADD COLUMN modified_ns BIGINT;
UPDATE videos SET content_key = key WHERE kind = 'file';
