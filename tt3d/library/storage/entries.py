"""Adds the rows of a video, a match and a job. Call these inside a transaction."""

from collections.abc import Sequence
from pathlib import Path

from tt3d.domain.options import Options
from tt3d.domain.sport import get_sport
from tt3d.files.result_file import field_values
from tt3d.library.annotations.corrections import one_line
from tt3d.library.annotations.history import inherit_annotations
from tt3d.library.annotations.standings import refresh_standings
from tt3d.library.records import VideoKind
from tt3d.library.storage.database import Row
from tt3d.library.storage.folders import id_of, new_id
from tt3d.library.storage.store import Store, file_columns, now

_NO_FILE = dict.fromkeys(("path", "content_key", "size_bytes", "modified_ns"))


def enter_video(
    store: Store, key: str, kind: VideoKind, location: str, title: str, parts: Sequence[str] = ()
) -> str:
    """Returns the video's id. A known one takes the new location if its file cannot be found."""
    sql = "SELECT * FROM videos WHERE key = ? OR id = ? ORDER BY path IS NULL, id"
    known = store.database.rows(sql, key, id_of(key))
    video_id = known[0]["id"] if known else id_of(key)
    place: Row = {"id": video_id, "kind": kind, "location": location, "parts": parts}
    place |= file_columns(Path(location), key) if kind == "file" else _NO_FILE
    if not known:
        store.database.insert("videos", [place | {"key": key, "title": one_line(title)}])
    elif store.video_path(known[0]) is None:
        store.database.update("videos", [place])
    return video_id


def enter_match(store: Store, video_id: str, options: Options, is_simulated: bool) -> str:
    """Returns the match's id, which is the same again for the same video and options."""
    end_s = None if options.end_s is None else float(options.end_s)
    how = (options.sport, options.method, options.players, options.pose_model)
    match_id = id_of(video_id, float(options.start_s), end_s, *how)
    if not store.database.rows("SELECT id FROM matches WHERE id = ?", match_id):
        court, job_id = get_sport(options.sport).court, enter_job(store, match_id)
        row = field_values(options, "marked") | {
            "id": match_id,
            "video_id": video_id,
            "court_length_m": court.length_m,
            "court_width_m": court.width_m,
            "is_simulated": is_simulated,
            "added_at": now(),
            "revision": new_id(),
            "shown_job_id": job_id,
            "latest_job_id": job_id,
        }
        store.database.insert("matches", [row])
        store.database.insert("part_ids", [dict.fromkeys(("id", "match_id", "part_id"), match_id)])
        inherit_annotations(store, match_id)
        refresh_standings(store, match_id)
    return match_id


def enter_job(store: Store, match_id: str) -> str:
    """Puts a new job in the queue, and returns its id."""
    row = {"match_id": match_id, "state": "queued", "queued_at": now(), "fruitless_starts": 0}
    job_id = new_id()
    store.database.insert("jobs", [row | {"id": job_id}])
    store.queue_signal.send()
    return job_id
