ALTER TABLE strokes ADD COLUMN kind TEXT;
ALTER TABLE strokes ADD COLUMN serve_length TEXT;
-- What the body showed at the hit, from which hands are judged over the whole match.
ALTER TABLE strokes ADD COLUMN reach_m DOUBLE;
ALTER TABLE strokes ADD COLUMN right_hand_log_odds DOUBLE;
