-- The user's kind for the stroke hit at hit_s, or 'unclear'. It outlives every analysis.
CREATE TABLE kind_corrections (match_id TEXT NOT NULL, hit_s DOUBLE NOT NULL, kind TEXT NOT NULL);
