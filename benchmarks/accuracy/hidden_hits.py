"""Scores rallies of which a simulated near player, or the edge of the picture, hides a part.

The measured rallies are seen by cameras that stand where phones do in a club hall. In the labelled
points that are filmed from behind, the same player is drawn into the video.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
import pandas as pd

import tt3d
from benchmarks.accuracy.alterations import Alteration, Comparison, compare, write_copy
from benchmarks.accuracy.flights_data import camera_at, read_cases
from benchmarks.accuracy.points_scoring import SAME_STROKE_S, bounce_scores
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.rally import Rally
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.domain.track import BallTrack
from tt3d.trajectory.rallies.finding import find_rallies
from tt3d.trajectory.strokes.spin import spin_axes

# The player is a board of this half width that faces the camera, from the floor to 1.75 m above it.
_HALF_WIDTH_M, _HEIGHTS_M = 0.28, (-0.76, 0.99)
# They stand behind the ball at each of their hits, and beside it unless it is a backhand.
_BEHIND_M, _BESIDE_M, _BACKHAND_M, _CLOSEST_M = 0.4, 0.5, 0.1, 1.6
_NOISE_PX = 1.5
# A speed that is further off than this share is wrong.
_WRONG_SPEED = 0.1
# A 90% interval reaches this many standard deviations to either side.
_REACH = 1.645
_LEAD_S, _CURVE_FRAMES = 0.6, 4


VIEWS = {
    "end-on": camera_at((0.9, -5.5, 0.9), 1000.0),
    "corner": camera_at((2.2, -4.2, 0.9), 800.0),
    "crop": camera_at((6.0, 0.0, 1.5), 1100.0).cropped(480, 0, 800, 720),
}
"""The crop leaves out the near end of the table, from 0.9 m before the net."""


@dataclass(frozen=True, eq=False)
class MeasuredRally:
    """The truth of one rally, which has k strokes and n frames."""

    t_s: Floats
    ball_m: Floats
    hits_s: Floats
    states: Floats
    """(k, 9), just after each hit. The velocity is NaN if no frame precedes the bounce."""


def read_rallies(data: Path) -> Iterator[MeasuredRally]:
    """Reads the measured rallies. A hit's velocity is that of a curve through its first frames."""
    folder = data / "measured-rallies"
    contacts = json.loads((folder / "contacts.json").read_text())
    for case in read_cases(folder, "back"):
        hits = [{"hit_s": 0.0, "hit_m": case.ball_m[0]}, *contacts[f"{case.name}.csv"]]
        states = [
            _state_at(hit["hit_s"], np.array(hit["hit_m"]), rows)
            for hit, (_, rows) in zip(hits, case.truth.groupby("stroke"), strict=True)
        ]
        hits_s = np.array([hit["hit_s"] for hit in hits])
        yield MeasuredRally(case.track.t_s, case.ball_m, hits_s, np.array(states))


def _state_at(hit_s: float, hit_m: Floats, rows: pd.DataFrame) -> Floats:
    spin_rad_s = rows[["wx", "wy", "wz"]].to_numpy()[0]
    rows = rows[(rows.bounced == 0) & (rows.Timestamp > hit_s)][:_CURVE_FRAMES]
    if rows.empty:
        return np.concatenate([hit_m, np.full(3, np.nan), spin_rad_s])
    after_s = rows.Timestamp.to_numpy()[:, None] - hit_s
    powers = after_s ** np.arange(1, min(len(rows), 2) + 1)
    velocity_m_s = np.linalg.lstsq(powers, rows[["X", "Y", "Z"]].to_numpy() - hit_m)[0][0]
    return np.concatenate([hit_m, velocity_m_s, spin_rad_s])


def near_player_m(t_s: Floats, hits_s: Floats, hits_m: Floats, camera: Camera) -> Floats:
    """Places the player at the camera's end, as (n, 2), from all hits' times and places (k, 3)."""
    end = np.sign(camera.position_m[1]) or -1.0
    own = hits_m[:, 1] * end > 0
    if not own.any():
        return np.tile([0.0, end * (_CLOSEST_M + _BEHIND_M)], (len(t_s), 1))
    x, y = hits_m[own, :2].T
    x = x + end * np.where(x * end < 0, _BESIDE_M, _BACKHAND_M)
    y = end * np.maximum(end * y + _BEHIND_M, _CLOSEST_M)
    return np.column_stack([np.interp(t_s, hits_s[own], values) for values in (x, y)])


def outline_px(place_m: Floats, camera: Camera) -> Floats:
    """Gives the corners (4, 2) in the picture of the player who stands at this place (2,)."""
    sight = place_m - camera.position_m[:2]
    across_m = _HALF_WIDTH_M * np.array([-sight[1], sight[0]]) / np.linalg.norm(sight)
    low, high = _HEIGHTS_M
    corners = [(-1, low), (1, low), (1, high), (-1, high)]
    return camera.project(np.array([[*(place_m + side * across_m), z] for side, z in corners]))


def film(rally: MeasuredRally, camera: Camera, has_player: bool, seed: int) -> BallTrack:
    """Gives the noisy track of a rally, without what the player or the picture's edges hide."""
    uv_px = camera.project(rally.ball_m)
    is_hidden = np.any((uv_px < 0) | (uv_px > [camera.w, camera.h]), axis=1)
    places_m = near_player_m(rally.t_s, rally.hits_s, rally.states[:, :3], camera)
    for row, place_m in enumerate(places_m if has_player else []):
        outline = outline_px(place_m, camera).astype(np.float32)
        is_behind = (rally.ball_m[row, :2] - place_m) @ (place_m - camera.position_m[:2]) > 0
        is_hidden[row] |= is_behind and cv2.pointPolygonTest(outline, uv_px[row], False) > 0
    uv_px = uv_px + np.random.default_rng(seed).normal(0, _NOISE_PX, uv_px.shape)
    uv_px[is_hidden] = np.nan
    unknown = np.full(len(uv_px), np.nan)
    step_s = rally.t_s[1] - rally.t_s[0]
    lead_s = step_s * np.arange(1, _LEAD_S / step_s)
    t_s = np.concatenate([-lead_s[::-1], rally.t_s, rally.t_s[-1] + lead_s])
    return BallTrack.laid_out([BallTrack(rally.t_s, uv_px, unknown, unknown)], t_s)


@dataclass
class Scores:
    """The figures of one view. Each list has an entry for every case that it applies to."""

    hidden: list[float] = field(default_factory=list)
    whole: list[bool] = field(default_factory=list)
    """One rally, with the true number of strokes."""
    found: list[bool] = field(default_factory=list)
    """For each true stroke."""
    speed_errors: list[float] = field(default_factory=list)
    """As shares, for the found strokes that were given a speed."""
    topspins_covered: list[bool] = field(default_factory=list)
    positions_covered: list[bool] = field(default_factory=list)
    """On each axis, in the frames in which the ball was hidden."""

    def add(self, truth: MeasuredRally, track: BallTrack, rallies: Sequence[Rally]) -> None:
        """Scores what was found in the track of one rally."""
        hidden_s = np.setdiff1d(truth.t_s, track.t_s[track.seen])
        self.hidden.append(len(hidden_s) / len(truth.t_s))
        strokes = [stroke for rally in rallies for stroke in rally.strokes]
        self.whole.append(len(rallies) == 1 and len(strokes) == len(truth.hits_s))
        for hit_s, state in zip(truth.hits_s, truth.states, strict=True):
            same = (s for s in strokes if abs(s.hit_s - hit_s) < SAME_STROKE_S)
            stroke = next((s for s in same if s.end * state[1] > 0), None)
            self.found.append(stroke is not None)
            if np.isnan(state).any():
                continue
            if stroke and stroke.speed_m_s:
                self.speed_errors.append(stroke.speed_m_s / float(np.linalg.norm(state[3:6])) - 1)
            if stroke and stroke.topspin_rps is not None and stroke.topspin_sd_rps:
                error_rps = stroke.topspin_rps - spin_axes(state[3:6])[0] @ state[6:]
                self.topspins_covered.append(abs(error_rps) < _REACH * stroke.topspin_sd_rps)
        for rally in rallies:
            if rally.ball_sd_m is not None:
                rows = np.isin(rally.frames_s, hidden_s) & np.isfinite(rally.ball_m[:, 0])
                true_m = truth.ball_m[np.searchsorted(truth.t_s, rally.frames_s[rows])]
                is_covered = np.abs(rally.ball_m[rows] - true_m) < _REACH * rally.ball_sd_m[rows]
                self.positions_covered += is_covered.ravel().tolist()

    @property
    def wrong_speeds(self) -> float:
        """The share of the given speeds that are over 10% off."""
        return float(np.mean(np.abs(self.speed_errors) > _WRONG_SPEED))

    def __str__(self) -> str:
        covered = np.mean(self.positions_covered) if self.positions_covered else np.nan
        return (
            f"hidden {np.mean(self.hidden):.0%}, whole {sum(self.whole)} of {len(self.whole)}, "
            f"strokes found {np.mean(self.found):.1%}, of which with a speed "
            f"{len(self.speed_errors) / sum(self.found):.0%}, "
            f"over 10% off {self.wrong_speeds:.1%}, "
            f"topspin covered {np.mean(self.topspins_covered):.0%}, "
            f"hidden positions covered {covered:.0%}"
        )


def score_view(rallies: Sequence[MeasuredRally], view: str, has_player: bool = True) -> Scores:
    """Films each rally from one of `VIEWS`, finds it again and scores it."""
    scores, camera = Scores(), VIEWS[view]
    for seed, truth in enumerate(rallies):
        track = film(truth, camera, has_player, seed)
        cameras = CameraTrack.fixed(track.t_s, camera)
        scores.add(truth, track, find_rallies(track, cameras, TABLE_TENNIS, time_scale=1.0))
    return scores


def with_near_player(rally: Rally) -> Alteration:
    """Draws the player over a clip in which this rally was found. They hide all that they cover."""
    hits = [stroke for stroke in rally.strokes if stroke.hit_m]
    hits_s, hits_m = np.array([s.hit_s for s in hits]), np.array([s.hit_m for s in hits])

    def redraw(bgr: Image, t_s: float) -> Image:
        camera = rally.cameras.at(t_s).resized(bgr.shape[1], bgr.shape[0])
        place_m = near_player_m(np.array([t_s]), hits_s, hits_m.reshape(-1, 3), camera)[0]
        bgr = bgr.copy()
        cv2.fillConvexPoly(bgr, outline_px(place_m, camera).round().astype(np.int32), (50, 40, 40))
        return bgr

    return Alteration(redraw=redraw)


def _points(data: Path, every: int) -> None:
    labels = json.loads((data / "points" / "labels.json").read_text())
    clean, hidden, comparison = [], [], Comparison()
    with TemporaryDirectory() as folder:
        for label in [label for label in labels if label["view"] == "back"][::every]:
            clip, copy = data / "points" / label["file"], Path(folder) / label["file"]
            if rallies := tt3d.analyse(clip, players=False).rallies:
                alteration = with_near_player(rallies[0])
                write_copy(clip, alteration, label["duration_s"], copy)
                clean.append((label, rallies))
                hidden.append((label, tt3d.analyse(copy, players=False).rallies))
                comparison += compare(rallies, hidden[-1][1], alteration, label["duration_s"])
    whole = sum(len(rallies) == 1 for _, rallies in hidden)
    print(
        f"points: one rally in {whole} of {len(hidden)}, bounce F1 {bounce_scores(hidden)[0]:.3f} "
        f"(clean {bounce_scores(clean)[0]:.3f}); against the clean clips {comparison}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=("rallies", "points"))
    parser.add_argument("--every", type=int, default=1, help="score every nth rally")
    arguments = parser.parse_args()
    if arguments.only != "points":
        rallies = list(read_rallies(arguments.data))[:: arguments.every]
        for view in VIEWS:
            print(f"{view:8} {score_view(rallies, view)}", flush=True)
    if arguments.only != "rallies":
        _points(arguments.data, arguments.every)


if __name__ == "__main__":
    main()
