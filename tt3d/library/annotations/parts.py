"""Gives each later match of a video an entry of its own, with its own names and statistics."""

import math
import os
import shutil
from contextlib import suppress
from pathlib import Path

from tt3d.domain.errors import VideoError
from tt3d.library.annotations.corrections import MAX_TEXT_LENGTH
from tt3d.library.annotations.standings import refresh_standings
from tt3d.library.queries.pictures import write_thumbnail
from tt3d.library.storage.database import Row
from tt3d.library.storage.folders import id_of, new_id
from tt3d.library.storage.store import Store, stretch_folder, video_of

# More matches than this, with less than a game of each, are a compilation and stay together.
_MOST_SHORT_PARTS = 3
_FEWEST_RALLIES_OF_A_GAME = 11
_COMPILATION = "This video shows points of {count} matches, so its players are not named."
# Tables, and the column that says when a row's subject happened.
_FINDINGS = {"rallies": "start_s", "shots": "t_s", "board_readings": "start_s"}
_SAID = {"corrections": "at_s", "bookmarks": "at_s", "kind_corrections": "hit_s"}


def settle_parts(store: Store, match_id: str, job_id: str) -> None:
    """Call it in the transaction that finishes a job, in place of `refresh_standings`.

    The entry itself keeps the first match. A new analysis of it renews the later ones too.
    """
    parts = refresh_standings(store, match_id, job_id)
    rallies = sum(len(part.counted.rallies) for part in parts)
    if len(parts) > max(_MOST_SHORT_PARTS, rallies / _FEWEST_RALLIES_OF_A_GAME):
        notice = {"job_id": job_id, "message": _COMPILATION.format(count=len(parts))}
        store.database.insert("notices", [notice])
        parts = parts[:1]
    whole = store.match(match_id)
    ends_s = [*(part.start_s for part in parts[1:]), whole["end_s"]]
    later = {id_of(match_id, "part", number): number for number in range(2, len(parts) + 1)}
    for part_id, number in later.items():
        entry = _enter(store, whole, job_id, part_id, number)
        entry |= {"start_s": parts[number - 1].start_s, "end_s": ends_s[number - 1]}
        store.database.update("matches", [entry])
        _move(store, match_id, job_id, entry)
        refresh_standings(store, part_id, entry["shown_job_id"])
        _share_video(store, match_id, part_id, parts[number - 1].counted.rallies[-1].start_s)
    for old in store.database.rows("SELECT id FROM matches WHERE first_part_id = ?", match_id):
        if old["id"] not in later:
            store.delete_match(old["id"])
    if later:
        refresh_standings(store, match_id, job_id)


def _enter(store: Store, whole: Row, job_id: str, part_id: str, number: int) -> Row:
    """The part's id and its new job, which is done. A known part keeps all that the user said."""
    database = store.database
    if not database.rows("SELECT id FROM matches WHERE id = ?", part_id):
        title = whole["title"] or store.video(whole["video_id"])["title"]
        suffix = f" (part {number})"
        own = {"id": part_id, "title": title[: MAX_TEXT_LENGTH - len(suffix)] + suffix}
        database.insert("matches", [whole | own | {"first_part_id": whole["id"], "a_row": None}])
        marks = database.rows("SELECT * FROM marked_corners WHERE match_id = ?", whole["id"])
        database.insert("marked_corners", [mark | {"match_id": part_id} for mark in marks])
    store.delete_jobs(part_id)
    job = store.job(job_id) | {"id": new_id(), "match_id": part_id, "state": "done"}
    database.insert("jobs", [job])
    notices = database.rows("SELECT * FROM notices WHERE job_id = ?", job_id)
    database.insert("notices", [notice | {"job_id": job["id"]} for notice in notices])
    return {"id": part_id, "shown_job_id": job["id"], "latest_job_id": job["id"]}


def _move(store: Store, match_id: str, job_id: str, part: Row) -> None:
    database, folders = store.database, store.folders
    part_id, part_job_id = part["id"], part["shown_job_id"]
    stretch = part["start_s"], part["end_s"] or math.inf
    for table, time in _FINDINGS.items():
        sql = f"UPDATE {table} SET job_id = ? WHERE job_id = ? AND {time} >= ? AND {time} < ?"
        database.execute(sql, part_job_id, job_id, *stretch)
    for table, time in _SAID.items():
        sql = f"UPDATE {table} SET match_id = ? WHERE match_id = ? AND {time} >= ? AND {time} < ?"
        database.execute(sql, part_id, match_id, *stretch)
    database.execute("UPDATE rallies SET match_id = ? WHERE job_id = ?", part_id, part_job_id)
    moved = "SELECT id FROM rallies WHERE job_id = $2"
    for table in ("strokes", "motions"):
        sql = f"UPDATE {table} SET match_id = $1, job_id = $2 WHERE rally_id IN ({moved})"
        database.execute(sql, part_id, part_job_id)
    folder = folders.job(part_id, part_job_id)
    folder.mkdir(parents=True, exist_ok=True)
    for row in database.rows("SELECT id FROM rallies WHERE job_id = ?", part_job_id):
        for path in folders.job(match_id, job_id).glob(f"{row['id']}.*"):
            _link(path, folder / path.name)


def _link(path: Path, new: Path) -> None:
    """The old name stays until the rows are committed, so that a kill loses no file."""
    try:
        os.link(path, new)
    except OSError:
        shutil.copyfile(path, new)


def _share_video(store: Store, match_id: str, part_id: str, t_s: float) -> None:
    """Gives the part a thumbnail from that time, and a downloaded stretch if the match has one."""
    if video := video_of(store, match_id):
        if video.parent == stretch_folder(store, match_id) and not video_of(store, part_id):
            stretch_folder(store, part_id).mkdir(parents=True, exist_ok=True)
            _link(video, stretch_folder(store, part_id) / video.name)
        with suppress(VideoError):
            write_thumbnail(video, t_s, store.folders.thumbnail(part_id))
