"""A rally as rows, for what SQL asks about."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import Bounce, PlayerMotion, Rally, Score, Stroke, point_without_3d
from tt3d.files.result_file import field_values
from tt3d.library.database import Database, Row

_NO_FRAMES = np.empty(0)
_NO_POINTS = np.empty((0, 3))
_NO_CAMERAS = CameraTrack(_NO_FRAMES, _NO_POINTS, _NO_POINTS, _NO_FRAMES, 0, 0)


def standing_columns(rally: Rally) -> Row:
    """The columns that depend on the rest of the match."""
    games = rally.score.games if rally.score else (None, None)
    points = rally.score.points if rally.score else (None, None)
    score = dict(zip(("games_a", "games_b", "points_a", "points_b"), games + points, strict=True))
    derived = ("winner", "is_let", "a_end", "serving_end", "winning_end")
    return {name: getattr(rally, name) for name in derived} | score


def insert_rallies(database: Database, rallies: Sequence[tuple[Row, Rally]]) -> None:
    """Each rally comes with its `id`, `job_id`, `match_id` and `has_clip`."""
    database.insert("rallies", [keys | _rally_columns(rally) for keys, rally in rallies])
    for table, part in (("strokes", "strokes"), ("motions", "players")):
        rows = [
            keys | {"rally_id": keys["id"], "number": number} | field_values(item, "joints_m")
            for keys, rally in rallies
            for number, item in enumerate(getattr(rally, part), start=1)
        ]
        database.insert(table, rows)


def read_outlines(database: Database, rows: Sequence[Row]) -> list[Rally]:
    """The rallies of these rows, which are of one job, with no frames."""
    if not rows:
        return []
    strokes, motions = (_by_rally(database, table, rows) for table in ("strokes", "motions"))
    return [_outline(row, strokes[row["id"]], motions[row["id"]]) for row in rows]


def _rally_columns(rally: Rally) -> Row:
    return standing_columns(rally) | {
        "start_s": rally.start_s,
        "end_s": rally.end_s,
        "stroke_count": len(rally.strokes),
        "reprojection_px": rally.reprojection_px,
        "time_scale": rally.time_scale,
        "found_winner": rally.winner,
        "found_is_let": rally.is_let,
        "found_a_end": rally.a_end,
        "is_corrected": False,
        "is_dropped": False,
    }


def _by_rally(database: Database, table: str, rallies: Sequence[Row]) -> dict[str, list[Row]]:
    column, key = ("rally_id", "id") if len(rallies) == 1 else ("job_id", "job_id")
    grouped = defaultdict(list)
    sql = f"SELECT * FROM {table} WHERE {column} = ? ORDER BY number"
    for row in database.rows(sql, rallies[0][key]):
        grouped[row["rally_id"]].append(row)
    return grouped


def _outline(row: Row, strokes: list[Row], motions: list[Row]) -> Rally:
    score = Score((row["games_a"], row["games_b"]), (row["points_a"], row["points_b"]))
    known = None if row["points_a"] is None else score
    if not strokes and not motions:
        return replace(
            point_without_3d(row["start_s"], row["end_s"]), **_own(Rally, row), score=known
        )
    no_joints = np.empty((0, 17, 3))
    return Rally(
        **_own(Rally, row),
        strokes=tuple(
            Stroke(**_own(Stroke, s | {"bounces": [Bounce(**b) for b in s["bounces"]]}))
            for s in strokes
        ),
        players=tuple(
            PlayerMotion(name="", joints_m=no_joints, **_own(PlayerMotion, m)) for m in motions
        ),
        score=known,
        frames_s=_NO_FRAMES,
        ball_m=_NO_POINTS,
        spin_rad_s=_NO_POINTS,
        cameras=_NO_CAMERAS,
    ).with_a_at(row["a_end"])


def _own(kind: Any, row: Row) -> Row:
    """The columns that are fields of the dataclass. A list becomes a tuple, with NaN for NULL."""
    values = {field.name: row[field.name] for field in fields(kind) if field.name in row}
    return {
        name: tuple(np.nan if item is None else item for item in v) if isinstance(v, list) else v
        for name, v in values.items()
    }
