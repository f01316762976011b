"""A rally and its court as the JSON that the player draws. Times count from the clip's start."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tt3d.domain.arrays import Floats
from tt3d.domain.body import BODY
from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import PlayerMotion, Rally
from tt3d.domain.skeleton import BONES, HIPS
from tt3d.domain.sport import Sport, get_sport
from tt3d.exports import words
from tt3d.exports.meshes import court_lines, is_unsure, path_without_spin, smooth_path, stroke_end_s
from tt3d.exports.theme import SCENE_COLOURS, SIDE_COLOURS, SPIN_COLOURS, kit_colours, side_colour
from tt3d.exports.words import stroke_words
from tt3d.library.records import MatchRecord, StoredRally


def listed(values: Floats, decimals: int = 3) -> list[Any]:
    """Nested lists with None for NaN, which JSON lacks."""
    rounded = np.round(values.astype(float), decimals)
    is_known = np.isfinite(rounded)
    cells = rounded if decimals else np.where(is_known, rounded, 0).astype(int)
    return list(np.where(is_known, cells.astype(object), np.array(None)).tolist())


@cache
def court_view(sport: Sport) -> dict[str, Any]:
    """Returns the court's sizes, lines and meshes, and the scene's colours as RGB from 0 to 1."""
    # trimesh is slow to import, and only the player needs it.
    from tt3d.exports.meshes import court_parts

    court = sport.court
    parts = [
        {
            "colour": part.colour,
            "vertices": listed(part.mesh.vertices, 4),
            "faces": part.mesh.faces.tolist(),
        }
        for part in court_parts(court)
    ]
    sizes = ("noun", "length_m", "width_m", "height_m", "run_back_m", "run_side_m")
    return {name: getattr(court, name) for name in sizes} | {
        "ball_radius_m": sport.ball_radius_m,
        "lines": court_lines(court),
        "parts": parts,
        "bones": BONES,
        "body": BODY._asdict(),
        "colours": {
            name: [value / 255 for value in bytes.fromhex(colour[1:])]
            for name, colour in SCENE_COLOURS.items()
        },
    }


def _camera_view(cameras: CameraTrack) -> dict[str, Any] | None:
    """A pose is the rotation by rows, the translation and the focal length; one if none moves.

    A point without 3D has no camera.
    """
    if not np.isfinite(cameras.f).all():
        return None
    poses = np.column_stack([cameras.rotations.reshape(-1, 9), cameras.tvec, cameras.f])
    return {
        "w": int(cameras.w),
        "h": int(cameras.h),
        "k1": float(cameras.k1),
        "principal_px": listed(cameras.principal_px),
        "position_m": listed(np.median(cameras.positions_m, axis=0)),
        "poses": listed(poses if cameras.is_moving else poses[:1], 5),
    }


def _player_view(player: PlayerMotion, rally: Rally) -> dict[str, Any]:
    shirt, shorts = kit_colours(player, rally)
    return {
        "end": player.end,
        "slot": player.slot,
        "colour": side_colour(rally, player.end),
        "shirt": shirt,
        "shorts": shorts,
        "hand": player.playing_hand,
        "joints_mm": listed(1000 * player.joints_m.reshape(len(player.joints_m), -1), 0),
    }


def _flight_view(rally: Rally, index: int, sport: Sport) -> dict[str, Any]:
    stroke, start_s = rally.strokes[index], rally.start_s
    path = smooth_path(rally, index, sport)
    flags = is_unsure(rally, path[:, 0], sport.court)
    without_spin = path_without_spin(stroke, sport)
    return {
        "end": stroke.end,
        "slot": stroke.slot,
        "hit": round(stroke.hit_s - start_s, 4),
        "until": round(stroke_end_s(rally, index) - start_s, 4),
        "frame": min(int(np.searchsorted(rally.frames_s, stroke.hit_s)), len(rally.frames_s) - 1),
        "path": listed(np.column_stack([path - [start_s, 0, 0, 0], flags]), 4),
        "bounces": [[b.t_s - start_s, b.x_m, b.y_m] for b in stroke.bounces],
        # Over the net, where a label hides neither player.
        "label_m": listed(path[np.argmin(np.abs(path[:, 2])), 1:]) if len(path) else None,
        "is_spinning": stroke.spin_class not in ("uncertain", "no spin"),
        "without_spin": None if without_spin is None else listed(without_spin),
        "colour": SPIN_COLOURS[stroke.spin_class],
        "side_colour": side_colour(rally, stroke.end),
    }


def _stroke_views(record: MatchRecord, stored: StoredRally, strokes: pd.DataFrame) -> list[Any]:
    sport, rally = get_sport(record.sport), stored.rally
    return [
        _flight_view(rally, index, sport) | told
        for index, told in enumerate(stroke_words(stored, strokes))
    ]


def _summary(rally: Rally) -> list[tuple[str, str]]:
    """Figures with their titles, for the time before the first stroke."""
    speeds_m_s = [stroke.speed_m_s for stroke in rally.strokes if stroke.speed_m_s]
    if not speeds_m_s:
        return []
    fastest = words.figure(max(speeds_m_s), "km/h", words.KM_H_PER_M_S)
    return [("Length", words.count(len(rally.strokes), "stroke")), ("Speed", f"up to {fastest}")]


def _rows(values: Floats, decimals: int) -> list[Any]:
    """A row with anything unknown is None."""
    return [None if None in row else row for row in listed(values, decimals)]


def rally_view(
    record: MatchRecord, stored: StoredRally, strokes: pd.DataFrame, clip: str | None
) -> dict[str, Any]:
    """Returns all that the player needs of one rally.

    `strokes` is the match's table of strokes, and `clip` the URL of the rally's video.
    """
    rally = stored.rally
    seen = [player for player in rally.players if np.isfinite(player.joints_m[:, HIPS]).any()]
    return {
        "id": stored.id,
        "match": record.id,
        "number": stored.number,
        "start_s": rally.start_s,
        "time_scale": rally.time_scale,
        "clip": clip,
        "a_end": rally.a_end,
        "names": {side: record.name_of(side) for side in SIDE_COLOURS},
        "side_colours": SIDE_COLOURS,
        "summary": _summary(rally),
        "frames": listed(rally.frames_s - rally.start_s, 4),
        "ball": _rows(rally.ball_m, 3),
        "spin": _rows(rally.spin_rad_s / (2 * np.pi), 1),
        "camera": _camera_view(rally.cameras),
        "strokes": _stroke_views(record, stored, strokes),
        "players": [_player_view(player, rally) for player in seen],
    }
