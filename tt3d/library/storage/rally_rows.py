"""A stored rally: rows for what SQL asks about, and one file for its per-frame arrays."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from tt3d.domain.camera import CENTRED, CameraTrack
from tt3d.domain.errors import LibraryError
from tt3d.domain.rally import Bounce, Evidence, PlayerMotion, Rally, Score, Stroke, point_without_3d
from tt3d.domain.scoreboard import BoardReading
from tt3d.files.result_file import field_values
from tt3d.library.storage.database import Database, Row
from tt3d.library.storage.folders import replacing
from tt3d.library.storage.store import Store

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


def read_findings(store: Store, job_id: str) -> tuple[list[Rally], list[BoardReading]]:
    """Return a job's rallies as it found them, without their frames, and its board's readings."""
    database = store.database
    with database.reading():
        sql = """SELECT * REPLACE (
                found_winner AS winner, found_is_let AS is_let, found_a_end AS a_end,
                NULL AS points_a, NULL AS serving_end, NULL AS winning_end)
            FROM rallies WHERE job_id = ? AND stroke_count > 0 ORDER BY start_s"""
        rallies = read_outlines(database, database.rows(sql, job_id))
        rows = database.rows("SELECT * FROM board_readings WHERE job_id = ?", job_id)
    return rallies, [_reading(row) for row in rows]


def _reading(row: Row) -> BoardReading:
    return BoardReading(
        row["start_s"],
        row["end_s"],
        tuple(row["names"]),
        row["games"] and tuple(row["games"]),
        row["points"] and tuple(row["points"]),
        row["server"],
        tuple(map(tuple, row["finished_games"])),
        row["confidence"],
    )


def _rally_columns(rally: Rally) -> Row:
    return standing_columns(rally) | {
        "start_s": rally.start_s,
        "end_s": rally.end_s,
        "stroke_count": len(rally.strokes),
        "reprojection_px": rally.reprojection_px,
        "time_scale": rally.time_scale,
        "evidence": rally.evidence,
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
    row = row | {"evidence": Evidence(**_own(Evidence, json.loads(row["evidence"] or "{}")))}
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


def write_motion(rally: Rally, path: Path) -> None:
    """The per-frame arrays, as a NumPy archive of plain numbers."""
    cameras = rally.cameras
    arrays: dict[str, Any] = {
        "frames_s": rally.frames_s,
        "ball_m": rally.ball_m,
        "spin_rad_s": rally.spin_rad_s,
        "joints_m": np.array([player.joints_m for player in rally.players], dtype=np.float32),
        **{f"camera_{name}": value for name, value in field_values(cameras, "t_s").items()},
        **({} if rally.ball_sd_m is None else {"ball_sd_m": rally.ball_sd_m}),
    }
    with replacing(path) as draft:
        np.savez_compressed(draft, allow_pickle=False, **arrays)


def with_motion(outline: Rally, path: Path) -> Rally:
    """The whole rally."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
    except (OSError, EOFError, ValueError, BadZipFile) as error:
        raise LibraryError(
            f"The file of the rally at {outline.start_s:.0f} s is missing or damaged. "
            "Analyse the match again."
        ) from error
    moving = (arrays[f"camera_{name}"] for name in ("rvec", "tvec", "f"))
    fixed = (arrays[f"camera_{name}"].item() for name in ("w", "h", "k1"))
    # Files of library format 1 have no offset.
    offset_px = tuple(map(float, arrays.get("camera_principal_offset_px", CENTRED)))
    cameras: list[Any] = [arrays["frames_s"], *moving, *fixed, offset_px]
    players = zip(outline.players, arrays["joints_m"].astype(float), strict=True)
    return replace(
        outline,
        frames_s=arrays["frames_s"],
        ball_m=arrays["ball_m"],
        spin_rad_s=arrays["spin_rad_s"],
        ball_sd_m=arrays.get("ball_sd_m"),
        cameras=CameraTrack(*cameras),
        players=tuple(replace(player, joints_m=joints_m) for player, joints_m in players),
    )
