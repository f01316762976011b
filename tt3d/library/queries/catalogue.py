"""Reads the records of matches and their jobs, any number of them at once."""

import json
import re
from collections import defaultdict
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
SELECT * FROM titled_parts p JOIN (SELECT id AS job_id, * EXCLUDE (id, match_id) FROM jobs) latest
    ON job_id = latest_job_id
WHERE {where} ORDER BY added_at DESC, match_id, number
"""
# A plain query for each of these is several times quicker to plan than one with all of them.
_DETAILS = {
    "shown_job_id": (
        "SELECT id, analysis_version, quarter_turns, widening FROM jobs",
        """SELECT job_id AS id, list((message, remedy) ORDER BY message) AS notices
            FROM notices GROUP BY ALL""",
    ),
    "latest_job_id": (
        "SELECT job_id AS id, count(*) AS found_count FROM rallies GROUP BY ALL",
        """SELECT job_id AS id, sum(resume_s - start_s) / sum(end_s - start_s) AS progress
            FROM spans GROUP BY ALL""",
    ),
    "match_id": (
        """SELECT match_id AS id, list((t_s, corners, landmarks) ORDER BY t_s) AS marked
            FROM marked_corners GROUP BY ALL""",
    ),
    "id": (
        """SELECT part_id AS id, count(*) FILTER (stroke_count > 0) AS rally_count,
            count(*) FILTER (stroke_count = 0) AS points_without_3d
            FROM points WHERE left_out IS NULL GROUP BY ALL""",
    ),
}

_STAGES = {
    "queued": "Waiting",
    "running": "Starting",
    "done": "Done",
    "failed": "Failed",
    "cancelled": "Cancelled",
}


def read_records(store: Store, where: str, *values: Any) -> list[MatchRecord]:
    """Returns the records of parts, newest first, and those of one video in the order of play.

    `where` speaks of the columns of `titled_parts`, and of the `state` of the latest job.
    """
    database = store.database
    with database.reading():
        rows = [
            defaultdict(type(None), r) for r in database.rows(_QUERY.format(where=where), *values)
        ]
        for column, queries in _DETAILS.items():
            for sql in queries if rows else ():
                only = [rows[0][column]] * (len(rows) == 1)
                found = database.rows(f"FROM ({sql}) WHERE id = ?" if only else sql, *only)
                by_id = {more.pop("id"): more for more in found}
                for row in rows:
                    row.update(by_id.get(row[column], {}))
    return [_record(store, row) for row in rows]


def read_record(store: Store, match_id: str, at_s: float | None = None) -> MatchRecord:
    """Returns the record of the part that `Store.part` finds."""
    with store.database.reading():
        return read_records(store, "id = ?", store.part(match_id, at_s)["id"])[0]


def _record(store: Store, row: Row) -> MatchRecord:
    marked = (
        MarkedCorners(t_s, tuple(map(tuple, uv)), tuple(landmarks or ()))
        for t_s, uv, landmarks in row["marked"] or ()
    )
    chosen = ("sport", "method", "players", "pose_model", "time_scale")
    version, asked = row["analysis_version"], row["questions"]
    is_own_file = row["kind"] in ("file", "upload") and not row["key"].startswith("joined-")
    derived = dict.fromkeys(row["warnings"]) | json.loads(row["remedies"] or "{}")
    notices = dict(row["notices"] or ()) | derived
    return MatchRecord(
        id=row["id"],
        title=row["title"],
        start_s=row["start_s"],
        end_s=row["end_s"],
        file_name=PurePath(row["location"]).name if is_own_file else None,
        source=_public_source(row["kind"], row["location"]),
        sport=row["sport"],
        duration_s=row["duration_s"],
        options=Options(
            **{name: row[name] for name in chosen},
            start_s=row["match_start_s"],
            end_s=row["match_end_s"],
            marked=tuple(marked),
        ),
        is_simulated=row["is_simulated"],
        is_outdated=version is not None and version < ANALYSIS_VERSION,
        added_at=row["added_at"].replace(tzinfo=UTC),
        details=details_of(json.loads(row["details"])),
        rally_count=row["rally_count"] or 0,
        warnings=tuple(notices),
        remedies={warning: remedy for warning, remedy in notices.items() if remedy},
        correction=correction_of(row),
        job=_job(store, row),
        has_thumbnail=store.folders.thumbnail(row["id"]).exists(),
        board=_board(row),
        format=format_of(json.loads(row["format"] or "null")),
        games={game["number"]: (game["points_a"], game["points_b"]) for game in row["games"]},
        hands={side: hand for side in "AB" if (hand := row[f"hand_{side.lower()}"])},
        questions=None if asked is None else tuple(Question(**one) for one in asked),
        points_without_3d=row["points_without_3d"] or 0,
        is_practice=row["is_practice"],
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
    status = Claim(store.folders, row["match_id"]).status() if state == "running" else None
    status = status or Status(_STAGES[state], 1.0 if state == "done" else row["progress"] or 0.0)
    return Job(
        id=row["latest_job_id"],
        match_id=row["match_id"],
        title=row["title"],
        state=state,
        stage=status.stage,
        progress=status.progress,
        seconds_left=status.seconds_left,
        error=row["error"],
        found_no_table=row["error_kind"] == NoTableError.__name__,
        rally_count=row["found_count"] or 0,
        is_rerun=row["latest_job_id"] != row["shown_job_id"],
    )
