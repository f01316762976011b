-- What the stages observed about the rally, as the fields of `Evidence`.
ALTER TABLE rallies ADD COLUMN evidence JSON;
-- What makes the video upright with square pixels, as this analysis found it.
ALTER TABLE jobs ADD COLUMN quarter_turns TINYINT;
ALTER TABLE jobs ADD COLUMN widening DOUBLE;
-- Which action on the Match page mends the warning, if any does.
ALTER TABLE notices ADD COLUMN remedy TEXT;
-- How often the ball went over the net in the stretch.
ALTER TABLE gaps ADD COLUMN crossings INTEGER DEFAULT 0;
