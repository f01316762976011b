"""Makes examples from real frames, model-labelled by an earlier network and the physics fit."""

import argparse
from pathlib import Path

import cv2
import numpy as np

from training.ball.examples import ExampleWriter, distance_to_streaks, training_clips
from training.ball.triples import Pacing, cut_triples
from tt3d.ball.candidates import Triple, find_candidates
from tt3d.ball.detections import Detector, link_detections
from tt3d.ball.detector import Detections
from tt3d.ball.window import find_window
from tt3d.calibration.shots import find_shots
from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.trajectory.rallies.finding import find_rallies
from tt3d.video.decoding import Video

AGREE_PX = 4.0
"""A detection this close to the fitted flight is the ball."""
CLEAR_PX = 14.0
"""A candidate this far from the ball's streak is something else."""
ARC_S = 0.26
ARC_ERROR_PX = 0.8
FALLING_PX_S2 = (500.0, 4000.0)
"""Gravity is about 1200 in a window; perspective and lift widen the range."""
CARRIED_PX_S = 130.0
"""About 1 m/s. What drifts this slowly without falling is a logo or a shoe, unless it is sure."""
SURE_LOGIT = 2.5
BALL_COPIES = 3
RANDOM_OTHERS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--teacher", type=Path, required=True, help="an earlier network (.onnx)")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    rng = np.random.default_rng(0)
    with ExampleWriter(arguments.out) as writer:
        for video in map(Video, training_clips(arguments.data)):
            for shot in find_shots(video.frames(), TABLE_TENNIS):
                if shot.cameras is not None:
                    _add_shot(writer, video, shot.cameras, arguments.teacher, rng)
            print(video.path.name, flush=True)


def _add_shot(
    writer: ExampleWriter,
    video: Video,
    cameras: CameraTrack,
    teacher: Path,
    rng: np.random.Generator,
) -> None:
    window, pacing = find_window(cameras[len(cameras) // 2], TABLE_TENNIS), Pacing.of(cameras)
    first_s, last_s = cameras.t_s[[0, -1]]
    triples = cut_triples(video.frames(first_s, last_s), window, pacing)
    detected = list(map(Detector(model=teacher, is_thorough=True).search, triples))
    track = link_detections(detected)
    fitted_px = np.full_like(track.uv_px, np.nan)
    for rally in find_rallies(track, cameras, TABLE_TENNIS):
        fitted_px[np.searchsorted(track.t_s, rally.frames_s)] = rally.cameras.project(rally.ball_m)
    linked_px = window.from_picture(track.uv_px)
    is_falling, is_slow = _local_motion(track.t_s, linked_px)
    flight_px = np.where(is_falling[:, None], linked_px, window.from_picture(fitted_px))
    linked_px[is_slow] = np.nan
    for triple, in_frame, fitted, linked in zip(
        cut_triples(video.frames(first_s, last_s), window, pacing),
        detected,
        flight_px,
        linked_px,
        strict=True,
    ):
        _add_frame(writer, triple, in_frame.detections, fitted, linked, rng)


def _local_motion(t_s: Floats, xy_px: Floats) -> tuple[Bools, Bools]:
    """Which rows lie on a falling parabola, as a toss does, and which only drift."""
    is_falling, is_slow = np.zeros((2, len(t_s)), dtype=bool)
    is_seen = np.isfinite(xy_px[:, 0])
    for row in np.flatnonzero(is_seen):
        near = np.flatnonzero(is_seen & (np.abs(t_s - t_s[row]) <= ARC_S / 2))
        if len(near) < 4:
            continue
        powers = np.vander(t_s[near] - t_s[row], 3)
        arc = np.linalg.lstsq(powers, xy_px[near])[0]
        is_smooth = len(near) > 5 and np.abs(powers @ arc - xy_px[near]).max() < ARC_ERROR_PX
        is_falling[near] |= is_smooth and FALLING_PX_S2[0] < 2 * arc[0, 1] < FALLING_PX_S2[1]
        is_slow[row] = np.linalg.norm(arc[1]) < CARRIED_PX_S
    return is_falling, is_slow


def _add_frame(
    writer: ExampleWriter,
    triple: Triple,
    found: Detections,
    fitted_px: Floats,
    linked_px: Floats,
    rng: np.random.Generator,
) -> None:
    on_flight = np.linalg.norm(found.xy_px - fitted_px, axis=1) < AGREE_PX
    is_linked = np.linalg.norm(found.xy_px - linked_px, axis=1) < AGREE_PX
    for row in np.flatnonzero(on_flight)[:1]:
        along = rng.uniform(-0.7, 0.7, (BALL_COPIES, 1)) * found.streak_px[row]
        xy = np.rint(found.xy_px[row] + along + rng.normal(0, 1.2, (BALL_COPIES, 2)))
        writer.add(triple, xy.astype(int), True)
    # Without a fit, what was linked or is nearly sure may be a toss or a dead ball: leave it out.
    maybe = found[on_flight if on_flight.any() else is_linked | (found.logit > SURE_LOGIT)]
    candidates = find_candidates(triple, 24)
    others = np.vstack(
        [
            np.rint(found.xy_px).astype(int),
            candidates[:1],
            rng.permutation(candidates)[:RANDOM_OTHERS],
        ]
    )
    middles = np.vstack([maybe.xy_px, fitted_px])
    streaks = np.vstack([maybe.streak_px, np.zeros(2)])
    writer.add(triple, others[distance_to_streaks(others, middles, streaks) > CLEAR_PX], False)


if __name__ == "__main__":
    main()
