"""A rally as it was found: rows for what SQL asks about, and one file for its per-frame arrays."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from tt3d.domain.camera import CENTRED, CameraTrack
from tt3d.domain.errors import LibraryError
from tt3d.domain.rally import Bounce, Evidence, PlayerMotion, Rally, Stroke, name_player
from tt3d.domain.scoreboard import BoardReading
from tt3d.files.result_file import field_values
from tt3d.library.storage.database import Database, Row
from tt3d.library.storage.folders import replacing
from tt3d.library.storage.store import Store
from tt3d.pipeline.diagnosis.gaps import Gap

_NO_FRAMES = np.empty(0)
_NO_POINTS = np.empty((0, 3))
_NO_JOINTS = np.empty((0, 17, 3))
_NOT_IN_ROW = (
    *("strokes", "players", "cameras"),
    *("frames_s", "real_s", "ball_m", "ball_sd_m", "spin_rad_s"),
)
_NO_CAMERAS = CameraTrack(_NO_FRAMES, _NO_POINTS, _NO_POINTS, _NO_FRAMES, 0, 0)


def insert_rallies(database: Database, rallies: Sequence[tuple[Row, Rally]]) -> None:
    """Stores rallies as found, each with its `id`, `job_id`, `match_id` and `has_clip`."""
    found = (field_values(r, *_NOT_IN_ROW) | {"stroke_count": len(r.strokes)} for _, r in rallies)
    database.insert("rallies", [keys | row for (keys, _), row in zip(rallies, found, strict=True)])
    for table, part in (("strokes", "strokes"), ("motions", "players")):
        rows = [
            keys | {"rally_id": keys["id"], "number": number} | field_values(item, "joints_m")
            for keys, rally in rallies
            for number, item in enumerate(getattr(rally, part), start=1)
        ]
        database.insert(table, rows)


def delete_rallies(database: Database, ids: Sequence[str]) -> None:
    """Deletes the rows of found rallies. Their files are the caller's to remove."""
    for table, column in (("rallies", "id"), ("strokes", "rally_id"), ("motions", "rally_id")):
        database.execute(f"DELETE FROM {table} WHERE list_contains(?::TEXT[], {column})", [*ids])


def rally_rows(database: Database, job_id: str) -> list[Row]:
    """Returns a job's rows of `rallies` in the order of time."""
    return database.rows("SELECT * FROM rallies WHERE job_id = ? ORDER BY start_s, id", job_id)


def read_outlines(database: Database, rows: Sequence[Row]) -> list[Rally]:
    """Returns the rallies of these rows, which are of one job, as found and without frames."""
    if not rows:
        return []
    strokes, motions = (_by_rally(database, table, rows) for table in ("strokes", "motions"))
    return [_outline(row, strokes[row["id"]], motions[row["id"]]) for row in rows]


def read_findings(store: Store, job_id: str) -> tuple[list[Rally], list[BoardReading]]:
    """Returns a job's rallies in the order of `rally_rows`, and its scoreboard's readings."""
    database = store.database
    with database.reading():
        rallies = read_outlines(database, rally_rows(database, job_id))
        rows = database.rows("SELECT * FROM board_readings WHERE job_id = ?", job_id)
    return rallies, [_reading(row) for row in rows]


def insert_gaps(database: Database, job_id: str, gaps: Sequence[Gap]) -> None:
    """Stores stretches that gave no rally."""
    database.insert("gaps", [vars(gap) | {"job_id": job_id} for gap in gaps])


def read_gaps(database: Database, job_id: str) -> list[Gap]:
    """Returns the stretches in which a job found no rally, in order."""
    sql = "SELECT DISTINCT * EXCLUDE (job_id) FROM gaps WHERE job_id = ? ORDER BY start_s"
    return [Gap(**row) for row in database.rows(sql, job_id)]


def stroke_of(row: Row) -> Stroke:
    """Returns the stroke of a row of `strokes` or `point_strokes`."""
    bounces, is_vague = [Bounce(**b) for b in row["bounces"]], bool(row["is_kind_vague"])
    return Stroke(**_own(Stroke, row | {"bounces": bounces, "is_kind_vague": is_vague}))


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


def _by_rally(database: Database, table: str, rallies: Sequence[Row]) -> dict[str, list[Row]]:
    column, key = ("rally_id", "id") if len(rallies) == 1 else ("job_id", "job_id")
    grouped = defaultdict(list)
    sql = f"SELECT * FROM {table} WHERE {column} = ? ORDER BY number"
    for row in database.rows(sql, rallies[0][key]):
        grouped[row["rally_id"]].append(row)
    return grouped


def _outline(row: Row, strokes: list[Row], motions: list[Row]) -> Rally:
    evidence = Evidence(**_own(Evidence, json.loads(row["evidence"] or "{}")))
    return Rally(
        **_own(Rally, row | {"evidence": evidence}),
        strokes=tuple(
            stroke_of(s | {"player": name_player(s["end"], s["slot"], row["a_end"])})
            for s in strokes
        ),
        players=tuple(
            PlayerMotion(
                name=name_player(m["end"], m["slot"], row["a_end"]),
                joints_m=_NO_JOINTS,
                **_own(PlayerMotion, m),
            )
            for m in motions
        ),
        frames_s=_NO_FRAMES,
        ball_m=_NO_POINTS,
        spin_rad_s=_NO_POINTS,
        cameras=_NO_CAMERAS,
    )


def _own(kind: type, row: Row) -> Row:
    """The columns that are fields of the dataclass. A list becomes a tuple, with NaN for NULL."""
    names = _field_names(kind)
    return {
        name: tuple(np.nan if item is None else item for item in v) if isinstance(v, list) else v
        for name, v in row.items()
        if name in names
    }


@cache
def _field_names(kind: type) -> frozenset[str]:
    return frozenset(field.name for field in fields(kind))


def write_motion(rally: Rally, path: Path) -> None:
    """Writes the per-frame arrays as a NumPy archive of plain numbers."""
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
    """Returns the whole rally, with the frames of that file."""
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
