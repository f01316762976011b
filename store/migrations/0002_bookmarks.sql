-- The owner's star, note and cut for the rally at at_s. Like corrections, they outlive an analysis.
CREATE TABLE bookmarks (
    match_id TEXT NOT NULL,
    at_s DOUBLE NOT NULL,
    is_starred BOOLEAN NOT NULL,
    note TEXT NOT NULL,
    -- Seconds that a film adds to the rally's usual cut; negative ones shorten it.
    before_s DOUBLE NOT NULL,
    after_s DOUBLE NOT NULL
);
