-- Whether the user said that it is practice, or a match; NULL leaves it to the analysis.
ALTER TABLE matches ADD COLUMN said_practice BOOLEAN;
-- Derived with the score, from that and from the job's rallies.
ALTER TABLE jobs ADD COLUMN is_practice BOOLEAN DEFAULT false;
