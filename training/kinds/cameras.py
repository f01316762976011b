"""Fits the cameras of `league-tracks-no-camera/` to their flights.

python -m training.kinds.cameras DATA

Gravity gives the scale, the bounces give the table's plane, and the priors on hits its middle. The
lens and the first guess are those of another match, which the same camera filmed. It takes about
ten minutes.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares, minimize
from scipy.spatial.transform import Rotation

from training.kinds.league import FITTED_CAMERAS
from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.domain.track import BallTrack
from tt3d.files.camera_file import read_camera, write_camera
from tt3d.files.track_file import read_track
from tt3d.physics.profiles import profile_of
from tt3d.trajectory.fit.solver import likelihood
from tt3d.trajectory.hypothesis import Hypothesis
from tt3d.trajectory.lifting import ALL_PLAY, fit_hypotheses
from tt3d.trajectory.observations import Observations, noise_of_track
from tt3d.trajectory.search.beam import find_hypotheses

# Turns about the camera's three axes through the table's middle, in radians, then shifts in metres.
_STRIDES = np.array([0.05, 0.05, 0.015, 0.08, 0.04, 0.2])
_ROUND_SIZES, _TRIALS, _RALLIES = (1.0, 1.0, 0.7, 0.5), 48, 18
_PAIRS = list(combinations_with_replacement(range(len(_STRIDES)), 2))


def fit_camera(tracks: Sequence[BallTrack], guess: Camera) -> Camera:
    """Each round tries cameras at random, and moves to the top of a quadratic through their scores.

    The likelihood of fitted flights is too rough for a gradient.
    """
    random, camera, count = np.random.default_rng(0), guess, len(_STRIDES)
    tracks = [track[track.seen][::2] for track in tracks]
    tracks = sorted(tracks, key=len)[-_RALLIES:]
    for size in _ROUND_SIZES:
        chains = [_search(track, camera) for track in tracks]
        moves = random.uniform(-1, 1, (_TRIALS, count))
        scores = np.array([_score(tracks, chains, _moved(camera, size * one)) for one in moves])
        camera = _moved(camera, size * _top(moves, scores))
    return camera


def _moved(camera: Camera, strides: Floats) -> Camera:
    turn, shift = np.split(strides * _STRIDES, 2)
    rotation = Rotation.from_rotvec(turn) * Rotation.from_rotvec(camera.rvec)
    return replace(camera, rvec=rotation.as_rotvec(), tvec=camera.tvec + shift)


def _search(track: BallTrack, camera: Camera) -> list[Hypothesis]:
    cameras = CameraTrack.fixed(track.t_s, camera)
    seen, profile = Observations.of(track, cameras), profile_of(TABLE_TENNIS)
    span_s = seen.t_s[0], seen.t_s[-1]
    return find_hypotheses(seen, cameras, span_s, noise_of_track(seen), profile, ALL_PLAY)


def _score(tracks: Sequence[BallTrack], chains: list[list[Hypothesis]], camera: Camera) -> float:
    total = 0.0
    for track, chain in zip(tracks, chains, strict=True):
        seen = Observations.of(track, CameraTrack.fixed(track.t_s, camera))
        fits = fit_hypotheses(chain, seen, noise_of_track(seen), profile_of(TABLE_TENNIS))
        total += max(likelihood(fits), 0.0)
    return total


def _top(moves: Floats, scores: Floats) -> Floats:
    def terms(move: Floats) -> Floats:
        return np.array([1.0, *move, *(move[i] * move[j] for i, j in _PAIRS)])

    rows, values = np.array(list(map(terms, moves))), (scores - scores.mean()) / scores.std()
    weights = least_squares(
        lambda w: np.append(rows @ w - values, 0.2 * w), np.zeros(rows.shape[1]), loss="soft_l1"
    ).x
    start = np.zeros(moves.shape[1])
    return minimize(lambda move: -terms(move) @ weights, start, bounds=[(-1, 1)] * len(start)).x


def first_guess(tracks: Sequence[BallTrack], known: Sequence[BallTrack], camera: Camera) -> Camera:
    """Shifts the camera of the `known` tracks until their middle lies on that of the others."""
    own_px, known_px = (
        np.nanmedian(np.vstack([track.uv_px for track in some]), axis=0) for some in (tracks, known)
    )
    shift_m = (own_px - known_px) * camera.tvec[2] / camera.f
    return replace(camera, tvec=camera.tvec + np.append(shift_m, 0.0))


def read_tracks(folder: Path) -> list[BallTrack]:
    """Reads one match's rallies."""
    return [read_track(path, None) for path in sorted(folder.glob("*.csv"))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    known = data / "league-tracks" / "game_5"
    camera = read_camera(known.with_suffix(".yaml"))
    for path in sorted((data / "league-tracks-no-camera").glob("*.json")):
        tracks = read_tracks(path.with_suffix(""))
        fitted = fit_camera(tracks, first_guess(tracks, read_tracks(known), camera))
        write_camera(fitted, FITTED_CAMERAS / f"{path.stem}.yaml")
        print(path.stem, "was filmed from", fitted.position_m.round(2), flush=True)


if __name__ == "__main__":
    main()
