-- Times ending in _s count from the source's first frame; timestamps are UTC; NULL means unknown.
-- Per-frame arrays and clips are files named after rallies.id, written before their row.

CREATE TABLE settings (name TEXT NOT NULL, value TEXT NOT NULL);

-- One for each video, however its address was spelled.
CREATE TABLE videos (
    id TEXT PRIMARY KEY,
    key TEXT NOT NULL,
    kind TEXT NOT NULL,  -- url, file, upload, demo, or result for one that came without a video
    location TEXT NOT NULL,
    path TEXT,  -- once fetched; relative to the library when the library holds the file
    title TEXT NOT NULL,
    duration_s DOUBLE  -- once opened
);

-- A stretch of a video under one set of options. Links carry its id.
CREATE TABLE matches (
    id TEXT PRIMARY KEY,
    video_id TEXT NOT NULL,
    title TEXT,  -- the user's, in place of the video's
    sport TEXT NOT NULL,
    court_length_m DOUBLE NOT NULL,
    court_width_m DOUBLE NOT NULL,
    method TEXT NOT NULL,
    start_s DOUBLE NOT NULL,
    end_s DOUBLE,
    players BOOLEAN NOT NULL,
    pose_model TEXT,
    is_simulated BOOLEAN NOT NULL,
    added_at TIMESTAMP NOT NULL,
    revision TEXT NOT NULL,  -- changes whenever its statistics may have
    -- These differ while a new analysis runs behind the results of an older one.
    shown_job_id TEXT NOT NULL,
    latest_job_id TEXT NOT NULL
);

-- One analysis of a match. It owns the rows of the next six tables.
CREATE TABLE jobs (
    id TEXT PRIMARY KEY,
    match_id TEXT NOT NULL,
    state TEXT NOT NULL,  -- queued, running, done, failed or cancelled
    queued_at TIMESTAMP NOT NULL,
    analysis_version INTEGER,  -- once begun
    fruitless_starts INTEGER NOT NULL,
    error TEXT,
    error_kind TEXT
);

CREATE TABLE spans (
    job_id TEXT NOT NULL,
    start_s DOUBLE NOT NULL,
    end_s DOUBLE NOT NULL,
    resume_s DOUBLE NOT NULL,
    is_done BOOLEAN NOT NULL
);

CREATE TABLE notices (job_id TEXT NOT NULL, message TEXT NOT NULL);

CREATE TABLE shots (
    job_id TEXT NOT NULL,
    start_s DOUBLE NOT NULL,
    end_s DOUBLE NOT NULL,
    t_s DOUBLE NOT NULL,  -- the frame that the camera belongs to
    camera STRUCT(rvec DOUBLE[], tvec DOUBLE[], f DOUBLE, w INTEGER, h INTEGER, k1 DOUBLE),
    confidence DOUBLE,
    is_moving BOOLEAN NOT NULL
);

CREATE TABLE rallies (
    id TEXT NOT NULL,
    job_id TEXT NOT NULL,
    match_id TEXT NOT NULL,
    start_s DOUBLE NOT NULL,
    end_s DOUBLE NOT NULL,
    stroke_count INTEGER NOT NULL,
    reprojection_px DOUBLE,
    has_clip BOOLEAN NOT NULL,
    -- As the rally alone showed them.
    found_winner TEXT,
    found_is_let BOOLEAN NOT NULL,
    found_a_end TINYINT NOT NULL,
    -- Derived from the whole match and the corrections, whenever either changes.
    winner TEXT,
    is_let BOOLEAN NOT NULL,
    a_end TINYINT NOT NULL,
    games_a INTEGER,
    games_b INTEGER,
    points_a INTEGER,
    points_b INTEGER,
    is_corrected BOOLEAN NOT NULL,
    is_dropped BOOLEAN NOT NULL
);

CREATE TABLE strokes (
    rally_id TEXT NOT NULL,
    job_id TEXT NOT NULL,
    match_id TEXT NOT NULL,
    number INTEGER NOT NULL,
    hit_s DOUBLE NOT NULL,
    "end" TINYINT NOT NULL,
    slot TINYINT NOT NULL,
    bounces STRUCT(t_s DOUBLE, x_m DOUBLE, y_m DOUBLE)[] NOT NULL,
    outcome TEXT,
    is_serve BOOLEAN NOT NULL,
    hit_m DOUBLE[],
    velocity_m_s DOUBLE[],
    speed_m_s DOUBLE,
    topspin_rps DOUBLE,
    sidespin_rps DOUBLE,
    topspin_sd_rps DOUBLE,
    sidespin_sd_rps DOUBLE,
    spin_class TEXT NOT NULL,
    net_clearance_m DOUBLE,
    peak_height_m DOUBLE,
    touched_net BOOLEAN NOT NULL,
    hand TEXT,
    distance_from_table_m DOUBLE
);

CREATE TABLE motions (
    rally_id TEXT NOT NULL,
    job_id TEXT NOT NULL,
    match_id TEXT NOT NULL,
    number INTEGER NOT NULL,
    "end" TINYINT NOT NULL,
    slot TINYINT NOT NULL,
    playing_hand TEXT,
    ground_covered_m DOUBLE,
    appearance DOUBLE[] NOT NULL
);

-- What the user said belongs to the match and to a time, so it outlives every analysis.
CREATE TABLE names (match_id TEXT NOT NULL, label TEXT NOT NULL, name TEXT NOT NULL);

CREATE TABLE corrections (
    match_id TEXT NOT NULL,
    at_s DOUBLE NOT NULL,
    kind TEXT NOT NULL,  -- won, let, unknown or drop for the rally at at_s; swap from there on
    winning_end TINYINT  -- an end, since a new analysis may name another server
);

CREATE TABLE marked_corners (
    match_id TEXT NOT NULL,
    t_s DOUBLE NOT NULL,
    corners DOUBLE[][] NOT NULL
);
