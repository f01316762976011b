"""One stroke as the comparison shows it: its figures, and its hitter's joints at every frame."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from tt3d.domain.frame import Frame
from tt3d.domain.rally import Rally, Stroke
from tt3d.domain.skeleton import WRISTS
from tt3d.domain.sport import get_sport
from tt3d.exports.downloads import clip_of
from tt3d.exports.rally_view import listed
from tt3d.library.library import Library
from tt3d.library.records import NotFoundError, StoredRally
from tt3d.match.splicing import with_frames
from tt3d.match.strokes import SAME_HIT_S

BEFORE_S, AFTER_S = 0.7, 0.7
"""Real seconds round the hit: from before the backswing until the ball has landed."""
_KEPT_SWINGS = 16


def find_stroke(library: Library, match_id: str, hit_s: float) -> tuple[StoredRally, int]:
    """Returns the rally with a hit at that time, and the hit's place among its strokes."""
    stored = library.rallies.at(match_id, hit_s)
    away_s = [abs(stroke.hit_s - hit_s) for stroke in stored.rally.strokes]
    if min(away_s, default=np.inf) > 2 * SAME_HIT_S * max(stored.rally.time_scale, 1.0):
        raise NotFoundError(f"This match has no stroke at {hit_s:.1f} s.")
    return stored, int(np.argmin(away_s))


def read_swing(library: Library, match_id: str, hit_s: float) -> dict[str, Any]:
    """Reads the hitter's joints in every frame round the hit, which takes a few seconds.

    It returns the place of the `first` of those frames in the rally, and `joints_mm` for each.
    """
    stored, index = find_stroke(library, match_id, hit_s)
    return _swing(library.store.folders.root, stored.match_id, stored.id, stored.at_s, index)


@lru_cache(maxsize=_KEPT_SWINGS)
def _swing(root: Path, match_id: str, _rally_id: str, at_s: float, index: int) -> dict[str, Any]:
    # The networks are slow to import, and nothing else in the server needs them.
    from tt3d.players.reconstruction import add_players
    from tt3d.video.decoding import Video

    library = Library(root, is_writable=False)
    record, stored = library.matches.get(match_id), library.rallies.at(match_id, at_s)
    rally, stroke = stored.rally, stored.rally.strokes[index]
    part = _around(rally, stroke)

    def on_source_clock(frame: Frame) -> Frame:
        frame.t_s += rally.start_s
        return frame

    frames = Video(clip_of(stored)).frames(part.start_s - rally.start_s, part.end_s - rally.start_s)
    seen = add_players(part, map(on_source_clock, frames), get_sport(record.sport), is_close=True)
    row = int(np.abs(part.frames_s - stroke.hit_s).argmin())

    def reach_m(joints_m: np.ndarray) -> float:
        apart_m = np.linalg.norm(joints_m[row, WRISTS] - (stroke.hit_m or 0.0), axis=1).min()
        return float(np.nan_to_num(apart_m, nan=np.inf))

    if not (people := [player.joints_m for player in seen.players if player.end == stroke.end]):
        raise NotFoundError("The hitter was not found in these frames.")
    return {
        "first": int(np.searchsorted(rally.frames_s, part.frames_s[0])),
        "joints_mm": listed(1000 * min(people, key=reach_m).reshape(len(part.frames_s), -1), 0),
    }


def _around(rally: Rally, stroke: Stroke) -> Rally:
    start_s = max(stroke.hit_s - BEFORE_S * rally.time_scale, rally.start_s)
    end_s = min(stroke.hit_s + AFTER_S * rally.time_scale, rally.end_s)
    strokes = tuple(one for one in rally.strokes if start_s <= one.hit_s <= end_s)
    part = with_frames(replace(rally, start_s=start_s, end_s=end_s, strokes=strokes), [rally])
    first_s, last_s = part.frames_s[[0, -1]].tolist()
    return replace(part, start_s=first_s, end_s=last_s, real_s=part.frames_s / rally.time_scale)
