-- Seconds of the file for a real second: as found in each rally, and as the user set it.
ALTER TABLE rallies ADD COLUMN time_scale DOUBLE DEFAULT 1;
ALTER TABLE matches ADD COLUMN time_scale DOUBLE;
