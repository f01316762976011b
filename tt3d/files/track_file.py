"""Track files in (the ball in the picture), path files out (the ball in the world)."""

import csv
import math
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.errors import InputError
from tt3d.domain.rally import Stroke
from tt3d.domain.track import BallTrack
from tt3d.files.text import Table, read_text

_TIME_UNITS_S = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}
_DEGREE = math.pi / 180
_ANGLE_UNITS_RAD = {
    "": 1.0,
    "rad": 1.0,
    "radians": 1.0,
    "deg": _DEGREE,
    "degrees": _DEGREE,
    "°": _DEGREE,
}
_PIXEL_UNITS = {"": 1.0, "px": 1.0, "pixels": 1.0}
# A whole stroke takes less, so such steps are frame numbers or milliseconds.
_LONGEST_STEP_S = 1.0
MOST_ROWS = 500_000
MOST_TRACKED_S = 3600.0
"""The longest rallies last minutes. The solver's time grows with the rows and with the seconds."""
_PAUSE_S = 5.0
"""A track is split at longer gaps, so they cost nothing."""


def read_track(path: Path, fps: float | None = None) -> BallTrack:
    """Read `Timestamp,u,v,l,theta`, or BlurBall's `Frame,X,Y,Visibility,L,Theta` at `fps`.

    The blur columns are optional and other columns are ignored. Rows come back in time order.
    """
    text = read_text(path)
    try:
        if text.count("\n") > MOST_ROWS + 1:
            raise ValueError(f"it has over {MOST_ROWS:,} rows. Give each rally a file of its own.")
        table = Table.parse(text, _is_header)
        if table is None:
            raise ValueError(
                "it is not a track file. That is CSV with the columns Timestamp, u and v, "
                "or BlurBall's Frame, X and Y."
            )
        if not table.rows:
            raise ValueError("it has a header but no rows.")
        return _in_time_order(_track(table, fps), table.lines)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error


def write_path(
    t_s: Floats,
    ball_m: Floats,
    spin_rad_s: Floats,
    path: Path,
    strokes: Sequence[Stroke | None] = (),
) -> None:
    """Write `Timestamp,X,Y,Z,wx,wy,wz,kind,contact` from (n,), (n, 3), (n, 3) and n rows' strokes.

    NaN and None are empty cells.
    """
    rows = zip(t_s, np.hstack([ball_m, spin_rad_s]), strokes or [None] * len(t_s), strict=True)
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["Timestamp", "X", "Y", "Z", "wx", "wy", "wz", "kind", "contact"])
        for time, values, stroke in rows:
            cells = (f"{x:.6f}" if np.isfinite(x) else "" for x in values)
            names = (stroke.kind, stroke.contact) if stroke else (None, None)
            writer.writerow([float(time), *cells, *names])


def _is_header(names: Collection[str]) -> bool:
    has_pixels = {"u", "v"} <= set(names)
    return (has_pixels and "timestamp" in names) or (
        "frame" in names and (has_pixels or ({"x", "y"} <= set(names) and "z" not in names))
    )


def _track(table: Table, fps: float | None) -> BallTrack:
    is_blurball = not {"u", "v"} <= set(table.names)
    across, down = ("x", "y") if is_blurball else ("u", "v")
    clock = "timestamp" if "timestamp" in table.names else "frame"
    columns = table.numbers([clock, across, down, "visibility", "l", "theta"])

    def column(name: str, units: dict[str, float]) -> Floats:
        if name not in columns:
            return np.full(len(table.rows), np.nan)
        if table.unit(name) not in units:
            known = ", ".join(filter(None, units))
            raise ValueError(f"{name} is in {table.unit(name)!r}. Give it in one of: {known}.")
        return columns[name] * units[table.unit(name)]

    t_s = column(clock, _TIME_UNITS_S) if clock == "timestamp" else columns[clock] / _rate(fps)
    uv_px = np.column_stack([column(across, _PIXEL_UNITS), column(down, _PIXEL_UNITS)])
    blur_px, blur_rad = column("l", _PIXEL_UNITS), column("theta", _ANGLE_UNITS_RAD)
    unseen = np.isnan(uv_px).any(axis=1) | (columns.get("visibility", 1) == 0)
    if is_blurball:
        unseen |= (uv_px == 0).all(axis=1)
    uv_px[unseen] = blur_px[unseen] = blur_rad[unseen] = np.nan
    if is_blurball and "theta" in columns and not table.unit("theta"):
        blur_rad = _in_radians(blur_rad, uv_px)
    return BallTrack(t_s, uv_px, blur_px, blur_rad)


def _rate(fps: float | None) -> float:
    if fps is None or not 0 < fps < math.inf:
        raise ValueError(
            "it counts frames, so it needs the video's frame rate. Give it with --fps."
        )
    return fps


def _in_radians(angles: Floats, uv_px: Floats) -> Floats:
    """The header has no unit. A streak lies along the ball's path, which tells the two apart."""
    if len(angles) < 2 or (np.abs(angles) > 2 * np.pi).any():
        return np.radians(angles)
    du, dv = np.gradient(uv_px, axis=0).T
    heading = np.arctan2(dv, du)
    return min(np.radians(angles), angles, key=lambda rad: np.nansum(np.sin(rad - heading) ** 2))


def _in_time_order(track: BallTrack, lines: list[int]) -> BallTrack:
    if np.isnan(track.t_s).any():
        raise ValueError(f"line {lines[int(np.isnan(track.t_s).argmax())]} has no time.")
    order = np.argsort(track.t_s, kind="stable")
    steps_s = np.diff(track.t_s[order])
    if (steps_s == 0).any():
        first, second = order[int(steps_s.argmin()) :][:2]
        raise ValueError(f"lines {lines[first]} and {lines[second]} have the same time. Keep one.")
    if len(steps_s) and steps_s.min() >= _LONGEST_STEP_S:
        raise ValueError(f"its rows are {steps_s.min():g} s apart. Give Timestamp in seconds.")
    if steps_s[steps_s <= _PAUSE_S].sum() > MOST_TRACKED_S:
        raise ValueError(
            f"it tracks over {MOST_TRACKED_S / 60:g} minutes. Give each rally a file of its own."
        )
    return track[order]
