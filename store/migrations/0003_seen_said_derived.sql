-- Keeps three things apart. An analysis writes what it saw, in the tables that have a job_id. The
-- user writes `annotations`. From both, tt3d/match derives `parts`, `points` and `point_strokes`.

CREATE TABLE annotations (
    video_id TEXT NOT NULL,
    number INTEGER NOT NULL,  -- counts a video's annotations in the order in which they were made
    match_id TEXT,  -- set if it holds only for that match, as what speaks of its A and B does
    kind TEXT NOT NULL,
    at_s DOUBLE NOT NULL,
    span_s DOUBLE[],  -- the start and end of the rally as the user saw it
    value JSON NOT NULL,
    -- The user's actions are numbered too, so that each can be undone. Step 0 cannot be.
    step INTEGER NOT NULL,
    withdrawn_step INTEGER
);

-- Every id that a part was ever given. It leads to whichever part holds at_s today.
CREATE TABLE part_ids (id TEXT NOT NULL, match_id TEXT NOT NULL, at_s DOUBLE, part_id TEXT NOT NULL);

-- One contest between two sides. A match has at least one, and one of them has the match's id.
CREATE TABLE parts (
    id TEXT NOT NULL,
    match_id TEXT NOT NULL,
    number INTEGER NOT NULL,
    start_s DOUBLE NOT NULL,
    end_s DOUBLE,
    title TEXT,  -- the user's
    details JSON NOT NULL,  -- what else the user said of it, as the fields of `MatchDetails`
    row_names TEXT[] NOT NULL,
    a_row TINYINT,
    name_a TEXT,  -- as the scoreboard gives it; a pair has one name, "X / Y"
    name_b TEXT,
    is_practice BOOLEAN NOT NULL,
    is_doubles BOOLEAN NOT NULL,
    hand_a TEXT,
    hand_b TEXT,
    games STRUCT(number INTEGER, points_a INTEGER, points_b INTEGER)[] NOT NULL,
    warnings TEXT[] NOT NULL,
    format JSON,
    questions STRUCT(kind TEXT, start_s DOUBLE, end_s DOUBLE)[]  -- NULL until they are worked out
);

-- A rally as it counts, or a point without 3D.
CREATE TABLE points (
    id TEXT NOT NULL,  -- its rally's, if it is just that one
    job_id TEXT NOT NULL,
    match_id TEXT NOT NULL,
    part_id TEXT NOT NULL,
    number INTEGER,  -- within its part; NULL if it is left out
    left_out TEXT,
    rally_ids TEXT[] NOT NULL,
    start_s DOUBLE NOT NULL,
    end_s DOUBLE NOT NULL,
    stroke_count INTEGER NOT NULL,
    has_clip BOOLEAN NOT NULL,
    annotations INTEGER[] NOT NULL,  -- the numbers of those that reached it
    is_corrected BOOLEAN NOT NULL,
    is_swapped BOOLEAN NOT NULL,
    a_end TINYINT NOT NULL,
    serving_end TINYINT,
    winning_end TINYINT,
    winner TEXT,
    winner_chance DOUBLE,
    is_let BOOLEAN NOT NULL,
    score INTEGER[],  -- games of A and B, then their points
    likely_score INTEGER[],
    stake TEXT,
    opening STRUCT(serve_length TEXT, serve_spin TEXT, receive TEXT, third TEXT),
    players STRUCT("end" TINYINT, slot TINYINT, playing_hand TEXT)[] NOT NULL,
    ground_a_m DOUBLE,
    ground_b_m DOUBLE,
    strokes_digest TEXT  -- tells whether its rows in point_strokes have to be written again
);

-- The columns of `strokes` as corrected. `stroke` counts from the serve, unseen strokes included.
CREATE TABLE point_strokes AS
SELECT rally_id AS point_id, match_id AS part_id, * EXCLUDE (rally_id),
    number AS stroke, kind AS incoming_kind
FROM strokes LIMIT 0;

-- The rest converts a library of format 2, so that it shows just what it showed. Its rules for
-- winners, doubles and strokes are those of that format, and apply only until the next correction.

-- Format 2 gave each later part an entry and a job of its own. They return to their analysis.
CREATE TEMP TABLE entries AS
SELECT m.*, coalesce(whole.id, m.id) AS whole_id,
    coalesce(whole.shown_job_id, m.shown_job_id) AS whole_job_id,
    row_number() OVER in_order AS place,
    coalesce(lead(m.start_s) OVER in_order, if(whole.id IS NULL, m.end_s, whole.end_s)) AS until_s,
    count(DISTINCT coalesce(whole.id, m.id)) OVER (PARTITION BY m.video_id) > 1 AS shares_video
FROM matches m LEFT JOIN matches whole ON whole.id = m.first_part_id AND whole.first_part_id IS NULL
WINDOW in_order AS (PARTITION BY coalesce(whole.id, m.id) ORDER BY m.start_s);

-- A swap from a part's first rally on only says who is A, which `details` will record.
CREATE TEMP TABLE later_swaps AS
SELECT c.match_id, c.at_s FROM corrections c JOIN entries e ON e.id = c.match_id
WHERE c.kind = 'swap'
    AND c.at_s > (SELECT min(end_s) FROM rallies WHERE job_id = e.shown_job_id AND NOT is_dropped);

CREATE TEMP TABLE shown AS
SELECT r.*, e.whole_id, e.whole_job_id, round((r.start_s + r.end_s) / 2, 2) AS at_s,
    if(r.is_dropped, NULL, count(*) FILTER (NOT r.is_dropped) OVER in_order) AS place,
    (SELECT count(*) % 2 = 1 FROM later_swaps c WHERE c.match_id = e.id AND c.at_s <= r.end_s)
        AS is_swapped,
    first_hit_s, last_hit_s
FROM rallies r JOIN entries e ON e.shown_job_id = r.job_id
LEFT JOIN (
    SELECT rally_id, min(hit_s) AS first_hit_s, max(hit_s) AS last_hit_s FROM strokes GROUP BY ALL
) hits ON hits.rally_id = r.id
WINDOW in_order AS (PARTITION BY e.id ORDER BY r.start_s, r.id);

-- What holds for a whole part is tied to its sixth rally, or to the middle one of a short part.
CREATE TEMP TABLE anchors AS
SELECT e.id, r.at_s, if(r.is_swapped, -r.a_end, r.a_end) AS a_end,
    json_object(
        'at_s', coalesce(r.at_s, e.start_s), 'a_end', if(r.is_swapped, -r.a_end, r.a_end),
        'names', coalesce(
            (SELECT json_group_object(label, name) FROM names WHERE match_id = e.id), '{}'),
        'a_row', e.a_row, 'is_practice', e.said_practice) AS details,
    e.id IN (SELECT match_id FROM names) OR e.a_row IS NOT NULL OR e.said_practice IS NOT NULL
        OR e.id IN (SELECT match_id FROM corrections WHERE kind IN ('swap', 'score')) AS has_details,
    e.title IS NOT NULL AND NOT (e.place > 1 AND regexp_matches(e.title, ' \(part \d+\)$')
        AND starts_with(v.title, regexp_replace(e.title, ' \(part \d+\)$', ''))) AS has_title
FROM entries e JOIN videos v ON v.id = e.video_id
LEFT JOIN (
    FROM shown WHERE place IS NOT NULL
    QUALIFY place = least(5, count(*) OVER (PARTITION BY match_id) // 2) + 1
) r ON r.match_id = e.id;

CREATE TEMP TABLE said AS
WITH all_said AS (
    SELECT match_id AS part_id, kind, at_s, length_s, rowid AS place,
        json_object('winning_end', winning_end, 'score', score) AS value
    FROM corrections
    WHERE kind <> 'swap' OR (match_id, at_s) IN (SELECT (match_id, at_s) FROM later_swaps)
    UNION ALL BY NAME
    SELECT match_id AS part_id, 'bookmark' AS kind, at_s,
        json_object(
            'is_starred', is_starred, 'note', note, 'before_s', before_s, 'after_s', after_s
        ) AS value
    FROM bookmarks
    UNION ALL BY NAME
    SELECT match_id AS part_id, 'stroke' AS kind, hit_s AS at_s, json_object('kind', kind) AS value
    FROM kind_corrections
    UNION ALL BY NAME
    SELECT id AS part_id, 'details' AS kind, at_s, details AS value FROM anchors WHERE has_details
    UNION ALL BY NAME
    SELECT id AS part_id, 'title' AS kind, a.at_s, json_object('title', e.title) AS value
    FROM anchors a JOIN entries e USING (id) WHERE has_title
    UNION ALL BY NAME
    SELECT id AS part_id, 'start' AS kind, e.start_s AS at_s, json_object() AS value
    FROM anchors JOIN entries e USING (id) WHERE e.place > 1 AND (has_details OR has_title)
), numbered AS (
    SELECT s.* REPLACE (greatest(s.at_s, e.start_s) AS at_s), e.video_id, e.whole_id, e.shares_video,
        row_number() OVER (PARTITION BY e.video_id ORDER BY s.place, s.at_s, s.kind) AS number
    FROM all_said s JOIN entries e ON e.id = s.part_id
)
-- Format 2 applied a correction to the nearest rally within two seconds.
SELECT s.*, r.id AS point_id,
    CASE WHEN s.kind = 'point' THEN [s.at_s - s.length_s / 2, s.at_s + s.length_s / 2]
         -- A fragment's lead-in and tail show hits of its neighbours, which were not meant.
         WHEN r.stroke_count > 0 AND s.kind <> 'bookmark' THEN [
            greatest(r.start_s, (SELECT max(hit_s) + 0.35 FROM strokes
                WHERE job_id = r.job_id AND hit_s < r.first_hit_s)),
            least(r.end_s, (SELECT min(hit_s) - 0.1 FROM strokes
                WHERE job_id = r.job_id AND hit_s > r.last_hit_s))]
         WHEN r.id IS NOT NULL THEN [r.start_s, r.end_s] END AS span_s
FROM numbered s LEFT JOIN shown r ON r.match_id = s.part_id
    AND s.kind NOT IN ('swap', 'stroke', 'details', 'title', 'start')
    AND s.at_s BETWEEN r.start_s - 2 AND r.end_s + 2
QUALIFY 1 = row_number() OVER (PARTITION BY s.video_id, s.number
    ORDER BY greatest(r.start_s - s.at_s, s.at_s - r.end_s, 0), abs(r.at_s - s.at_s));

INSERT INTO annotations BY NAME
SELECT video_id, number, kind, at_s, span_s, value, 0 AS step,
    if(shares_video OR kind IN ('swap', 'score', 'details', 'title', 'start'), whole_id, NULL)
        AS match_id
FROM said;

INSERT INTO part_ids SELECT id, whole_id, at_s, id FROM entries JOIN anchors USING (id);

INSERT INTO parts BY NAME
WITH people AS (
    SELECT rally_id, "end", slot, playing_hand FROM motions
    UNION ALL SELECT rally_id, "end", slot, NULL FROM strokes WHERE slot > 0
), seen AS (
    SELECT r.match_id,
        2 * count(DISTINCT r.id) FILTER (slot > 0) > count(DISTINCT r.id) AS has_partners,
        avg((playing_hand = 'left')::INTEGER) FILTER ("end" = a_end) AS left_a,
        avg((playing_hand = 'left')::INTEGER) FILTER ("end" <> a_end) AS left_b
    FROM people JOIN shown r ON r.id = people.rally_id AND NOT r.is_dropped GROUP BY r.match_id
), sides AS (
    SELECT e.*, b.* EXCLUDE (job_id, match_id, a_row), b.a_row AS board_row, left_a, left_b,
        coalesce(has_partners OR (name_a LIKE '% / %' AND name_b LIKE '% / %'), false) AS is_doubles,
        if(is_doubles, 0.25, 0) AS margin
    FROM entries e LEFT JOIN seen ON seen.match_id = e.id
    LEFT JOIN scoreboards b ON b.job_id = e.shown_job_id
)
SELECT s.id, whole_id AS match_id, place AS number, start_s, until_s AS end_s, title, details,
    coalesce(row_names, []) AS row_names, board_row AS a_row, name_a, name_b,
    coalesce(j.is_practice, false) AS is_practice, is_doubles, coalesce(games, []) AS games,
    CASE WHEN left_a > 0.5 + margin THEN 'left' WHEN left_a < 0.5 - margin THEN 'right' END AS hand_a,
    CASE WHEN left_b > 0.5 + margin THEN 'left' WHEN left_b < 0.5 - margin THEN 'right' END AS hand_b,
    if(warning IS NULL, [], [warning]) AS warnings
FROM sides s JOIN anchors USING (id) JOIN jobs j ON j.id = s.shown_job_id;

-- Format 1 called unsure sidespin "no spin".
CREATE TEMP TABLE found_strokes AS
SELECT * REPLACE (
    if(spin_class = 'no spin' AND abs(sidespin_rps) > 12, 'uncertain', spin_class) AS spin_class)
FROM strokes;

CREATE TEMP TABLE named_strokes AS
SELECT s.* REPLACE (
    s.number = 1 AND coalesce(c.kind = 'serve', s.is_serve) AS is_serve,
    CASE WHEN s.number = 1 AND coalesce(c.kind = 'serve', s.is_serve) THEN 'serve'
         WHEN coalesce(c.kind, s.kind) NOT IN ('serve', 'unclear') THEN coalesce(c.kind, s.kind)
    END AS kind)
FROM found_strokes s
LEFT JOIN kind_corrections c ON c.match_id = s.match_id AND abs(c.hit_s - s.hit_s) < 0.1;

CREATE TEMP TABLE decided AS
SELECT r.* REPLACE (
        coalesce(r.serving_end, if(first.is_serve, first."end", NULL)) AS serving_end,
        CASE WHEN r.is_let THEN NULL WHEN r.winning_end IS NOT NULL THEN r.winning_end
             WHEN r.winner = 'server' THEN first."end"
             WHEN r.winner = 'receiver' THEN -first."end" END AS winning_end),
    p.is_doubles, e.court_length_m,
    CASE WHEN points_a >= 10 AND points_a > points_b THEN 1
         WHEN points_b >= 10 AND points_b > points_a THEN -1 END AS leader,
    1 + if(leader = 1, games_a, games_b) AS games_after
FROM shown r JOIN parts p ON p.id = r.match_id JOIN entries e ON e.id = r.match_id
LEFT JOIN named_strokes first ON first.rally_id = r.id AND first.number = 1;

INSERT INTO point_strokes BY NAME
WITH stepped AS (
    SELECT s.* REPLACE (
            r.whole_id AS match_id, r.whole_job_id AS job_id,
            if(s.outcome <> 'in' AND s."end" = r.winning_end, 'in', s.outcome) AS outcome,
            if(s.is_serve, s.serve_length, NULL) AS serve_length,
            if(r.is_doubles, s.slot, 0) AS slot,
            if(r.is_doubles OR p.rally_id IS NULL, s.hand, NULL) AS hand,
            if(r.is_doubles OR p.rally_id IS NULL, s.distance_from_table_m, NULL)
                AS distance_from_table_m),
        r.match_id AS part_id, if(s."end" = lag(s."end") OVER seen, 2, 1) AS step,
        coalesce((s.hit_s - lag(s.hit_s) OVER seen) / coalesce(r.time_scale, 1)
            <= 2 * sqrt(2 * greatest(lag(s.peak_height_m) OVER seen, 0.3) / 9.81)
                + step * if(r.court_length_m > 10, 1.8, 0.8), s.is_serve) AS follows,
        if(follows AND step = 1, lag(s.kind) OVER seen, NULL) AS incoming_kind
    FROM named_strokes s JOIN decided r ON r.id = s.rally_id
    LEFT JOIN (SELECT DISTINCT rally_id, "end" FROM motions WHERE slot > 0) p
        ON p.rally_id = s.rally_id AND p."end" = s."end"
    WINDOW seen AS (PARTITION BY s.rally_id ORDER BY s.number)
)
SELECT * EXCLUDE (rally_id, step, follows), rally_id AS point_id,
    if(bool_and(follows) OVER seen, sum(step) OVER seen, NULL) AS stroke
FROM stepped WINDOW seen AS (PARTITION BY rally_id ORDER BY number) ORDER BY part_id, hit_s;

INSERT INTO points BY NAME
WITH lengths AS (
    SELECT match_id, if(max(greatest(games_a, games_b)) = 3, 4, arg_max_null(
        if(winning_end * a_end = leader AND games_after > greatest(1, if(leader = 1, games_b, games_a)),
            games_after, NULL), start_s)) AS games_to_win
    FROM decided WHERE NOT (is_let OR is_dropped) GROUP BY match_id
), openings AS (
    SELECT point_id, {
        'serve_length': coalesce(any_value(serve_length), 'unclear'),
        'serve_spin': any_value(CASE WHEN spin_class = 'uncertain' THEN 'unclear'
            WHEN spin_class <> 'no spin' AND abs(topspin_rps) > greatest(12, 1.28 * topspin_sd_rps)
                AND abs(sidespin_rps) > greatest(12, 1.28 * sidespin_sd_rps)
                THEN if(topspin_rps > 0, 'side-topspin', 'side-backspin')
            ELSE replace(spin_class, 'heavy ', '') END) FILTER (is_serve),
        'receive': coalesce(any_value(kind) FILTER (stroke = 2),
            if(arg_max_null(stroke, number) < 2, 'none', 'unclear')),
        'third': coalesce(any_value(kind) FILTER (stroke = 3),
            if(arg_max_null(stroke, number) < 3, 'none', 'unclear'))} AS opening
    FROM point_strokes GROUP BY point_id HAVING bool_or(is_serve)
), bodies AS (
    SELECT rally_id,
        list({'end': "end", 'slot': slot, 'playing_hand': playing_hand} ORDER BY number)
            FILTER (is_doubles OR slot = 0) AS players,
        avg(ground_covered_m) FILTER ("end" = a_end AND (is_doubles OR people = 1)) AS ground_a_m,
        avg(ground_covered_m) FILTER ("end" <> a_end AND (is_doubles OR people = 1)) AS ground_b_m
    FROM (SELECT *, count(*) OVER (PARTITION BY rally_id, "end") AS people FROM motions) m
    JOIN decided r ON r.id = m.rally_id GROUP BY rally_id
), reached AS (
    SELECT point_id, list(number) AS annotations FROM said WHERE kind <> 'bookmark' GROUP BY point_id
)
SELECT r.id, whole_job_id AS job_id, whole_id AS match_id, r.match_id AS part_id, place AS number,
    if(is_dropped, coalesce(left_out, 'dropped'), NULL) AS left_out,
    if(stroke_count > 0, [r.id], []) AS rally_ids, start_s, end_s, stroke_count, has_clip,
    coalesce(reached.annotations, []) AS annotations, is_corrected, is_swapped, a_end, serving_end,
    winning_end, winner, is_let,
    if(points_a IS NULL, NULL, [games_a, games_b, points_a, points_b]) AS score,
    if(leader IS NULL, NULL, if(games_after = games_to_win, 'match point', 'game point')) AS stake,
    opening, coalesce(players, []) AS players, ground_a_m, ground_b_m
FROM decided r LEFT JOIN lengths ON lengths.match_id = r.match_id
LEFT JOIN openings ON openings.point_id = r.id LEFT JOIN bodies ON bodies.rally_id = r.id
LEFT JOIN reached ON reached.point_id = r.id ORDER BY part_id, start_s;

-- The findings lose their derived columns, and those of later parts go to the analysis's job.
CREATE TEMP TABLE found_rallies AS FROM rallies;
CREATE TEMP TABLE job_moves AS
SELECT j.id AS job_id, j.match_id, whole_id,
    CASE WHEN e.id = whole_id THEN j.id WHEN j.id = e.shown_job_id THEN whole_job_id END AS new_job_id
FROM jobs j JOIN entries e ON e.id = j.match_id;

ALTER TABLE matches DROP COLUMN title;
ALTER TABLE matches DROP COLUMN said_practice;
ALTER TABLE matches DROP COLUMN a_row;
ALTER TABLE matches DROP COLUMN first_part_id;
ALTER TABLE jobs DROP COLUMN is_practice;
DROP TABLE rallies;
CREATE TABLE rallies (
    id TEXT NOT NULL,
    job_id TEXT NOT NULL,
    match_id TEXT NOT NULL,
    start_s DOUBLE NOT NULL,
    end_s DOUBLE NOT NULL,
    stroke_count INTEGER NOT NULL,
    reprojection_px DOUBLE,
    has_clip BOOLEAN NOT NULL,
    winner TEXT,
    is_let BOOLEAN NOT NULL,
    a_end TINYINT NOT NULL,
    time_scale DOUBLE NOT NULL,
    evidence JSON
);
INSERT INTO rallies
SELECT id, new_job_id, whole_id, start_s, end_s, stroke_count, reprojection_px, has_clip,
    found_winner, found_is_let, found_a_end, coalesce(time_scale, 1), evidence
FROM found_rallies JOIN job_moves USING (job_id) WHERE stroke_count > 0 AND new_job_id IS NOT NULL;

DELETE FROM strokes;
INSERT INTO strokes SELECT s.* REPLACE (new_job_id AS job_id, whole_id AS match_id)
FROM found_strokes s JOIN job_moves m ON m.job_id = s.job_id WHERE new_job_id IS NOT NULL;
UPDATE motions SET job_id = new_job_id, match_id = whole_id FROM job_moves m
WHERE m.job_id = motions.job_id AND new_job_id <> m.job_id;
UPDATE shots SET job_id = new_job_id FROM job_moves m
WHERE m.job_id = shots.job_id AND new_job_id <> m.job_id;
UPDATE board_readings SET job_id = new_job_id FROM job_moves m
WHERE m.job_id = board_readings.job_id AND new_job_id <> m.job_id;
INSERT INTO marked_corners SELECT DISTINCT ON (whole_id, t_s) c.* REPLACE (whole_id AS match_id)
FROM marked_corners c JOIN entries e ON e.id = c.match_id
WHERE (whole_id, t_s) NOT IN (SELECT (match_id, t_s) FROM marked_corners);

-- A new analysis that a later part was waiting for becomes one of the whole match, from the start.
CREATE TEMP TABLE awaited AS
SELECT whole_id, left(md5(min(j.id)), 16) AS job_id, min(j.queued_at) AS queued_at,
    any_value(e.time_scale) AS time_scale
FROM entries e JOIN jobs j ON j.id = e.latest_job_id
WHERE j.state IN ('queued', 'running')
GROUP BY whole_id HAVING NOT bool_or(e.id = whole_id);
INSERT INTO jobs BY NAME
SELECT job_id AS id, whole_id AS match_id, 'queued' AS state, queued_at, 0 AS fruitless_starts
FROM awaited;
UPDATE matches SET latest_job_id = a.job_id, time_scale = coalesce(a.time_scale, matches.time_scale)
FROM awaited a WHERE a.whole_id = matches.id;

DELETE FROM matches WHERE id NOT IN (SELECT whole_id FROM entries);
DELETE FROM marked_corners WHERE match_id NOT IN (SELECT id FROM matches);
DELETE FROM jobs WHERE match_id NOT IN (SELECT id FROM matches);
DELETE FROM motions WHERE job_id NOT IN (SELECT id FROM jobs);
DELETE FROM shots WHERE job_id NOT IN (SELECT id FROM jobs);
DELETE FROM board_readings WHERE job_id NOT IN (SELECT id FROM jobs);
DELETE FROM notices WHERE job_id NOT IN (SELECT id FROM jobs);
DELETE FROM gaps WHERE job_id NOT IN (SELECT id FROM jobs);
DELETE FROM spans WHERE job_id NOT IN (SELECT id FROM jobs);

-- The library gives the files of these folders a second name in the others before it commits.
CREATE TEMP TABLE moved_folders AS
SELECT concat_ws('/', 'matches', match_id, job_id) AS old,
    concat_ws('/', 'matches', whole_id, new_job_id) AS new
FROM job_moves WHERE new_job_id <> job_id;

DROP TABLE names;
DROP TABLE corrections;
DROP TABLE kind_corrections;
DROP TABLE bookmarks;
DROP TABLE scoreboards;
