ALTER TABLE strokes ADD COLUMN kind TEXT;
ALTER TABLE strokes ADD COLUMN serve_length TEXT;
