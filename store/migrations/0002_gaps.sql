-- Stretches that gave no rally, kept until the job's end, when they become its notices.
CREATE TABLE gaps (
    job_id TEXT NOT NULL,
    start_s DOUBLE NOT NULL,
    end_s DOUBLE NOT NULL,
    cause TEXT NOT NULL,
    play_s DOUBLE NOT NULL,
    measured DOUBLE
);
