"""The labelled strokes of the league matches, each with the stroke that lifting finds for it."""

import json
from dataclasses import dataclass
from pathlib import Path

from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import Stroke
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.files.camera_file import read_camera
from tt3d.files.track_file import read_track
from tt3d.trajectory.lifting import lift

# The hits lie in gaps of the tracks, so their times are fitted and can be this far out.
_SAME_HIT_S = 0.15
FITTED_CAMERAS = Path(__file__).parent
"""Holds the cameras that `training.kinds.cameras` fitted for the matches that come without one."""


@dataclass(frozen=True)
class LeagueRally:
    """One track."""

    match: str
    strokes: tuple[Stroke, ...]
    labels: tuple[tuple[str, int | None], ...]
    """For each labelled stroke, its kind and its place in `strokes`; None if it was missed."""


def lift_league(data: Path, every: int = 1) -> list[LeagueRally]:
    """Every nth rally of each match."""
    rallies = []
    for path in sorted(data.glob("league-tracks*/*.json"), key=lambda path: path.name):
        given = path.with_suffix(".yaml")
        camera = read_camera(given if given.exists() else FITTED_CAMERAS / given.name)
        for name, labels in list(json.loads(path.read_text()).items())[::every]:
            track = read_track(path.with_suffix("") / name, None)
            strokes = lift(track, CameraTrack.fixed(track.t_s, camera), TABLE_TENNIS).strokes
            paired = tuple((label["kind"], _place(label["hit_s"], strokes)) for label in labels)
            rallies.append(LeagueRally(path.stem, strokes, paired))
    return rallies


def _place(hit_s: float, strokes: tuple[Stroke, ...]) -> int | None:
    apart_s = [abs(stroke.hit_s - hit_s) for stroke in strokes]
    return apart_s.index(min(apart_s)) if apart_s and min(apart_s) < _SAME_HIT_S else None
