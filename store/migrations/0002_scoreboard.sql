-- What the scoreboard showed, as it was read. Pairs are by its rows.
CREATE TABLE board_readings (
    job_id TEXT NOT NULL,
    start_s DOUBLE NOT NULL,
    end_s DOUBLE NOT NULL,
    names TEXT[] NOT NULL,
    games INTEGER[],
    points INTEGER[],
    server TINYINT,
    finished_games INTEGER[][] NOT NULL,
    confidence DOUBLE NOT NULL
);

-- Derived with the score: at most one row a job. The user's names come before these.
CREATE TABLE scoreboards (
    job_id TEXT NOT NULL,
    match_id TEXT NOT NULL,
    row_names TEXT[] NOT NULL,
    warning TEXT,
    -- The rest is NULL while nothing shows which row is A's. A pair has one name, "X / Y".
    a_row TINYINT,
    name_a TEXT,
    name_b TEXT,
    games STRUCT(number INTEGER, points_a INTEGER, points_b INTEGER)[]
);

-- Derived too. A row of `rallies` with no strokes is a point without 3D.
ALTER TABLE rallies ADD COLUMN serving_end TINYINT;
ALTER TABLE rallies ADD COLUMN winning_end TINYINT;
ALTER TABLE rallies ADD COLUMN left_out TEXT;  -- why it is dropped, if not by the user

-- More kinds: keep (restores what was left out), score (the one before the rally at at_s), and
-- point (one without 3D, which is length_s long and has at_s as its middle).
ALTER TABLE corrections ADD COLUMN score INTEGER[];  -- games of A and B, then their points
ALTER TABLE corrections ADD COLUMN length_s DOUBLE;

ALTER TABLE matches ADD COLUMN a_row TINYINT;  -- A's row of the scoreboard, if the user said
-- The later matches of a video each get an entry, which names the first one's.
ALTER TABLE matches ADD COLUMN first_part_id TEXT;
