"""Reads the records of matches and their jobs, any number of them in one query."""

import json
import re
from datetime import UTC
from pathlib import PurePath
from typing import Any

from tt3d.domain.camera import MarkedCorners
from tt3d.domain.errors import NoTableError
from tt3d.domain.options import Options
from tt3d.library.annotations.history import details_of, format_of
from tt3d.library.queue.claims import Claim, Status
from tt3d.library.records import Board, Job, MatchRecord
from tt3d.library.storage.database import Row
from tt3d.library.storage.store import Store, correction_of
from tt3d.match.results import Question
from tt3d.pipeline.events import ANALYSIS_VERSION

_QUERY = """
SELECT m.*, p AS part, v.key, v.kind, v.location, v.duration_s,
    latest.state, latest.error, latest.error_kind,
    shown.analysis_version, shown.quarter_turns, shown.widening,
    (SELECT count(*) FROM shown_points WHERE part_id = p.id AND stroke_count > 0) AS rally_count,
    (SELECT count(*) FROM shown_points WHERE part_id = p.id AND stroke_count = 0)
        AS points_without_3d,
    (SELECT count(*) FROM rallies WHERE job_id = latest.id) AS found_count,
    (SELECT sum(resume_s - start_s) / sum(end_s - start_s) FROM spans WHERE job_id = latest.id)
        AS progress,
    (SELECT list((message, remedy) ORDER BY message) FROM notices WHERE job_id = shown.id)
        AS notices,
    (SELECT list((t_s, corners, landmarks) ORDER BY t_s) FROM marked_corners WHERE match_id = m.id)
        AS marked
FROM titled_parts p
JOIN matches m ON m.id = p.match_id
JOIN videos v ON v.id = m.video_id
JOIN jobs latest ON latest.id = m.latest_job_id
JOIN jobs shown ON shown.id = m.shown_job_id
WHERE {where}
ORDER BY m.added_at DESC, m.id, p.number
"""

_STAGES = {
    "queued": "Waiting",
    "running": "Starting",
    "done": "Done",
    "failed": "Failed",
    "cancelled": "Cancelled",
}


def read_records(store: Store, where: str, *values: Any) -> list[MatchRecord]:
    """Returns the records of parts, newest first, and those of one video in the order of play.

    `where` speaks of `p` (the part), `m` (its match), `v` (its video) and `latest` (its job).
    """
    return [_record(store, row) for row in store.database.rows(_QUERY.format(where=where), *values)]


def read_record(store: Store, match_id: str, at_s: float | None = None) -> MatchRecord:
    """Returns the record of the part that `Store.part` finds."""
    with store.database.reading():
        return read_records(store, "p.id = ?", store.part(match_id, at_s)["id"])[0]


def _record(store: Store, row: Row) -> MatchRecord:
    marked = (
        MarkedCorners(t_s, tuple(map(tuple, uv)), tuple(landmarks or ()))
        for t_s, uv, landmarks in row["marked"] or ()
    )
    chosen = ("sport", "method", "start_s", "end_s", "players", "pose_model", "time_scale")
    version, part, asked = row["analysis_version"], row["part"], row["part"]["questions"]
    is_own_file = row["kind"] in ("file", "upload") and not row["key"].startswith("joined-")
    return MatchRecord(
        id=part["id"],
        title=part["title"],
        start_s=part["start_s"],
        end_s=part["end_s"],
        file_name=PurePath(row["location"]).name if is_own_file else None,
        source=_public_source(row["kind"], row["location"]),
        sport=row["sport"],
        duration_s=row["duration_s"],
        options=Options(**{name: row[name] for name in chosen}, marked=tuple(marked)),
        is_simulated=row["is_simulated"],
        is_outdated=version is not None and version < ANALYSIS_VERSION,
        added_at=row["added_at"].replace(tzinfo=UTC),
        details=details_of(json.loads(part["details"])),
        rally_count=row["rally_count"],
        warnings=(*(notices := dict(row["notices"] or ())), *part["warnings"]),
        remedies={warning: remedy for warning, remedy in notices.items() if remedy},
        correction=correction_of(row),
        job=_job(store, row),
        has_thumbnail=store.folders.thumbnail(part["id"]).exists(),
        board=_board(part),
        format=format_of(json.loads(part["format"] or "null")),
        games={game["number"]: (game["points_a"], game["points_b"]) for game in part["games"]},
        hands={side: hand for side in "AB" if (hand := part[f"hand_{side.lower()}"])},
        questions=None if asked is None else tuple(Question(**one) for one in asked),
        points_without_3d=row["points_without_3d"],
        is_practice=part["is_practice"],
    )


def _board(row: Row) -> Board:
    return Board(
        tuple(filter(None, row["row_names"])),
        {"A": row["name_a"], "B": row["name_b"]} if row["name_a"] else {},
    )


def _public_source(kind: str, location: str) -> str:
    """Visitors see it, so it has neither the server's folders nor a link's user and password."""
    return PurePath(location).name if kind == "file" else re.sub(r"(?<=://)[^/]*@", "", location)


def _job(store: Store, row: Row) -> Job:
    state = row["state"]
    status = Claim(store.folders, row["id"]).status() if state == "running" else None
    status = status or Status(_STAGES[state], 1.0 if state == "done" else row["progress"] or 0.0)
    return Job(
        id=row["latest_job_id"],
        match_id=row["id"],
        title=row["part"]["title"],
        state=state,
        stage=status.stage,
        progress=status.progress,
        seconds_left=status.seconds_left,
        error=row["error"],
        found_no_table=row["error_kind"] == NoTableError.__name__,
        rally_count=row["found_count"],
        is_rerun=row["latest_job_id"] != row["shown_job_id"],
    )
