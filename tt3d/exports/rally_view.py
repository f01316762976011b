"""A rally and its court as the JSON that the player draws. Times count from the clip's start."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import End, PlayerMotion, Rally, name_player
from tt3d.domain.skeleton import BONES, HIPS
from tt3d.domain.sport import Court, Sport, get_sport
from tt3d.exports import words
from tt3d.exports.paths import court_lines, path_without_spin, stroke_end_s, stroke_path
from tt3d.exports.theme import SIDE_COLOURS, SPIN_COLOURS
from tt3d.library.records import MatchRecord, StoredRally

# An arrow is full length at the spin of a strong loop, and never too short to show its direction.
_FULL_ARROW_RPS = 100.0
_SHORTEST_ARROW = 0.6
# The percentiles of a player's places that the camera presets keep in the picture.
_USUAL_RANGE = (5, 95)


def _listed(values: Floats, decimals: int = 3) -> list[Any]:
    """Nested lists with None for NaN, which JSON lacks."""
    rounded = np.round(values.astype(float), decimals)
    is_known = np.isfinite(rounded)
    cells = rounded if decimals else np.where(is_known, rounded, 0).astype(int)
    return list(np.where(is_known, cells.astype(object), np.array(None)).tolist())


@cache
def court_view(court: Court) -> dict[str, Any]:
    """The court's sizes, lines and meshes."""
    # trimesh is slow to import, and only the player needs it.
    from tt3d.exports.meshes import court_parts

    parts = [
        {
            "colour": part.colour,
            "geometry": dict(zip("xyz", _listed(part.mesh.vertices.T, 4), strict=True))
            | dict(zip("ijk", part.mesh.faces.T.tolist(), strict=True)),
        }
        for part in court_parts(court)
    ]
    sizes = {key: getattr(court, key) for key in ("length_m", "width_m", "height_m", "run_back_m")}
    return {**sizes, "lines": court_lines(court), "parts": parts, "bones": BONES}


def _camera_view(cameras: CameraTrack) -> dict[str, Any]:
    """A pose is the rotation by rows, the translation and the focal length; one if none moves."""
    poses = np.column_stack([cameras.rotations.reshape(-1, 9), cameras.tvec, cameras.f])
    return {
        "w": int(cameras.w),
        "h": int(cameras.h),
        "k1": float(cameras.k1),
        "position_m": _listed(cameras.positions_m[0]),
        "poses": _listed(poses if cameras.is_moving else poses[:1], 5),
    }


def _side_colour(rally: Rally, end: End) -> str:
    return SIDE_COLOURS[name_player(end, 0, rally.a_end)]


def _player_view(player: PlayerMotion, rally: Rally) -> dict[str, Any]:
    hips = player.joints_m[:, HIPS, :2].reshape(-1, 2)
    return {
        "colour": _side_colour(rally, player.end),
        "ranges_m": _listed(np.nanpercentile(hips, _USUAL_RANGE, axis=0)),
        "joints_mm": _listed(1000 * player.joints_m.reshape(len(player.joints_m), -1), 0),
    }


def _spin_axis(rally: Rally, index: int, t_s: float) -> list[float] | None:
    """The arrow at `t_s` as a share of its full length; None where the spin has no sure axis."""
    spin = rally.spin_rad_s[np.argmin(np.abs(rally.frames_s - t_s))]
    rate = float(np.linalg.norm(spin))
    if rally.strokes[index].spin_class in ("uncertain", "no spin") or not rate > 0:
        return None
    length = np.clip(rate / (2 * np.pi * _FULL_ARROW_RPS), _SHORTEST_ARROW, 1.0)
    return _listed(spin / rate * length)


def _flight_view(rally: Rally, index: int, sport: Sport) -> dict[str, Any]:
    stroke, start_s = rally.strokes[index], rally.start_s
    path = stroke_path(rally, index, sport)
    # Before the first bounce, which changes the spin, and where the strokes' paths lie apart.
    first_contact_s = stroke.bounces[0].t_s if stroke.bounces else stroke_end_s(rally, index)
    marked_s = stroke.hit_s + (first_contact_s - stroke.hit_s) / 3
    marked = path[np.argmin(np.abs(path[:, 0] - marked_s))] if len(path) else None
    without_spin = path_without_spin(stroke, sport)
    return {
        "hit": round(stroke.hit_s - start_s, 4),
        "until": round(stroke_end_s(rally, index) - start_s, 4),
        "frame": min(int(np.searchsorted(rally.frames_s, stroke.hit_s)), len(rally.frames_s) - 1),
        "path": _listed(path - [start_s, 0, 0, 0], 4),
        "bounces": [[b.t_s - start_s, b.x_m, b.y_m] for b in stroke.bounces],
        "label_m": None if marked is None else _listed(marked[1:]),
        "spin_axis": None if marked is None else _spin_axis(rally, index, marked[0]),
        "without_spin": None if without_spin is None else _listed(without_spin),
    }


def _stroke_views(rally: Rally, record: MatchRecord, placements: Sequence[Any]) -> list[Any]:
    sport = get_sport(record.sport)
    return [
        {
            **_flight_view(rally, index, sport),
            "colour": SPIN_COLOURS[stroke.spin_class],
            "side_colour": _side_colour(rally, stroke.end),
            "player": record.name_of(name_player(stroke.end, stroke.slot, rally.a_end)),
            "kind": "Serve" if stroke.is_serve else (stroke.hand or words.UNKNOWN).capitalize(),
            "speed": words.figure(stroke.speed_m_s, "km/h", words.KM_H_PER_M_S),
            "label": words.spin_label(stroke),
            "spin_detail": words.spin_detail(stroke),
            "clearance": words.figure(stroke.net_clearance_m, "cm", 100),
            "landed": words.landed(stroke, placements[index] if index < len(placements) else None),
        }
        for index, stroke in enumerate(rally.strokes)
    ]


def rally_view(
    record: MatchRecord, stored: StoredRally, strokes: pd.DataFrame, clip: str | None
) -> dict[str, Any]:
    """`strokes` is the match's table of strokes, and `clip` the URL of the rally's video."""
    rally = stored.rally
    placements = strokes[strokes.rally == stored.number].sort_values("stroke").placement.tolist()
    seen = [player for player in rally.players if np.isfinite(player.joints_m[:, HIPS]).any()]
    return {
        "id": stored.id,
        "match": record.id,
        "number": stored.number,
        "start_s": rally.start_s,
        "clip": clip,
        "a_end": rally.a_end,
        "names": {side: record.name_of(side) for side in SIDE_COLOURS},
        "frames": _listed(rally.frames_s - rally.start_s, 4),
        "ball": [None if None in row else row for row in _listed(rally.ball_m)],
        "camera": _camera_view(rally.cameras),
        "strokes": _stroke_views(rally, record, placements),
        "players": [_player_view(player, rally) for player in seen],
    }
