"""Makes examples from real frames, model-labelled by an earlier network and the physics fit."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from training.ball.compression import heavily_compressed
from training.ball.examples import (
    TRAINING_FOLDERS,
    ExampleWriter,
    distance_to_streaks,
    training_clips,
)
from training.ball.triples import Pacing, cut_triples, make_triples
from tt3d.ball.candidates import Triple, find_candidates
from tt3d.ball.detector import PATCH_PX, Detections, FrameDetections, cut_patches, detect
from tt3d.ball.linking import link_detections
from tt3d.ball.window import BALL_PX, Window, find_window
from tt3d.calibration.shots import find_shots
from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.camera import CameraTrack, MarkedCorners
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
"""About 1 m/s. What drifts this slowly without falling is a logo or a shoe."""
SURE_LOGIT = 2.0
"""Above this, what nothing confirms or refutes stays unlabelled."""
WORN_STEPS_PX, WORN_SHARE = (2.0, 14.0), 0.8
"""At these steps, a detection is worn if following it leaves this share of the change round it."""
BALL_COPIES, MISTAKE_COPIES, RANDOM_OTHERS = 3, 2, 1
RUN_FRAMES = 30
SHARP_SCALE = 1.3
"""A picture that the window enlarges by more is a small stream already."""


@dataclass(frozen=True, eq=False)
class _Labelled:
    """What is known of one frame's n detections, in the window's pixels."""

    found: Detections
    is_ball: Bools
    is_unknown: Bools
    """Those that may be a toss, a dead ball or another table's."""
    steps_px: Floats
    """(n, 2), how far each moves in a frame; NaN if it is not linked."""
    fitted_px: Floats
    """(1, 2), where the fit has the ball, seen or not."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--teacher", type=Path, required=True, help="an earlier network (.onnx)")
    parser.add_argument("--folders", nargs="+", choices=TRAINING_FOLDERS, default=TRAINING_FOLDERS)
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    rng = np.random.default_rng(0)
    with ExampleWriter(arguments.out) as writer:
        for video in map(Video, training_clips(arguments.data, arguments.folders)):
            for shot in find_shots(video.frames(), TABLE_TENNIS, _marks(video), video.frame_at):
                if shot.cameras is not None:
                    _add_shot(writer, video, shot.cameras, arguments.teacher, rng)
            print(video.path.name, flush=True)


def _marks(video: Video) -> list[MarkedCorners]:
    """A hall has several tables, and its labels say which is in play."""
    if video.path.parent.name != "halls":
        return []
    label = json.loads(video.path.with_name("labels.json").read_text())[video.path.name]
    corners = tuple((u / video.width, v / video.height) for u, v in label["corners_px"])
    return [MarkedCorners(0.5, corners)]


def _add_shot(
    writer: ExampleWriter,
    video: Video,
    cameras: CameraTrack,
    teacher: Path,
    rng: np.random.Generator,
) -> None:
    """A sharp picture is added as it is and again heavily compressed, with the same labels."""
    window, pacing = find_window(cameras[len(cameras) // 2], TABLE_TENNIS), Pacing.of(cameras)
    first_s, last_s = cameras.t_s[[0, -1]]
    triples = cut_triples(video.frames(first_s, last_s), window, pacing)
    detected = [_detected(triple, teacher) for triple in triples]
    frames = zip(video.frames(first_s, last_s), _labels(detected, cameras, window), strict=False)
    while len(run := list(islice(frames, RUN_FRAMES))) > 2 * pacing.step:
        views, labels = [window.cut(frame) for frame, _ in run], [label for _, label in run]
        copies = [views]
        if window.scale[0] < SHARP_SCALE and any(label.is_ball.any() for label in labels):
            copies.append(heavily_compressed(views, rng))
        for copy in copies:
            for triple, label in zip(make_triples(enumerate(copy), pacing), labels, strict=True):
                _add_frame(writer, triple, label, copy is not views, rng)


def _detected(triple: Triple, teacher: Path) -> FrameDetections:
    """Any table's ball is a ball here, so all detections count as over the table."""
    now, found = triple.now, detect(triple, find_candidates(triple, 20), teacher)
    return FrameDetections(now.t_s, found, np.ones(len(found), bool), now.to_picture, now.to_shot)


def _labels(
    detected: list[FrameDetections], cameras: CameraTrack, window: Window
) -> Iterator[_Labelled]:
    track = link_detections(detected)
    fitted_px = np.full_like(track.uv_px, np.nan)
    for rally in find_rallies(track, cameras, TABLE_TENNIS, time_scale=1.0):
        fitted_px[np.searchsorted(track.t_s, rally.frames_s)] = rally.cameras.project(rally.ball_m)
    fitted_px = window.from_picture(fitted_px)
    paths_px = [window.from_picture(path.uv_px) for path in (track, *track.others)]
    motions = [_local_motion(track.t_s, path_px) for path_px in paths_px]
    for row, found in enumerate(one.detections for one in detected):
        is_ball, is_unknown = _agrees(found, fitted_px[row]), found.logit > SURE_LOGIT
        steps_px = np.full((len(found), 2), np.nan)
        for path_px, (is_falling, is_slow) in zip(paths_px, motions, strict=True):
            is_linked = _agrees(found, path_px[row])
            is_ball |= is_linked & is_falling[row]
            is_unknown |= is_linked & ~is_slow[row]
            if 0 < row < len(detected) - 1:
                steps_px[is_linked] = (path_px[row + 1] - path_px[row - 1]) / 2
        yield _Labelled(found, is_ball, is_unknown, steps_px, fitted_px[[row]])


def _agrees(found: Detections, place_px: Floats) -> Bools:
    return np.linalg.norm(found.xy_px - place_px, axis=1) < AGREE_PX


def _is_worn(triple: Triple, xy_px: Floats, step_px: Floats) -> bool:
    """Whether all round a detection moves with it, as round a badge on a shirt."""
    if not WORN_STEPS_PX[0] < (length_px := np.hypot(*step_px)) < WORN_STEPS_PX[1]:
        return False
    places = np.rint(xy_px + np.outer([-1, 0, 1], step_px)).astype(int)
    behind, here, ahead = cut_patches(triple, places).astype(int)
    is_around = np.hypot(*np.mgrid[:PATCH_PX, :PATCH_PX] - PATCH_PX // 2) > length_px + BALL_PX
    moved, still = (
        (np.abs(before - here[1]) + np.abs(after - here[1]))[is_around].mean()
        for before, after in ((behind[0], ahead[2]), (here[0], here[2]))
    )
    return bool(moved < WORN_SHARE * still)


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
    label: _Labelled,
    is_compressed: bool,
    rng: np.random.Generator,
) -> None:
    candidates = find_candidates(triple, 24)
    pairs = zip(label.found.xy_px, label.steps_px, strict=True)
    is_free = np.array([not _is_worn(triple, *pair) for pair in pairs], dtype=bool)
    balls, is_maybe = (
        label.found[label.is_ball & is_free],
        (label.is_ball | label.is_unknown) & is_free,
    )
    for middle, streak in zip(balls.xy_px, balls.streak_px, strict=True):
        apart_px = distance_to_streaks(candidates, middle[None], streak[None])
        if is_compressed and not np.any(apart_px < AGREE_PX):
            continue
        along = rng.uniform(-0.7, 0.7, (BALL_COPIES, 1)) * streak
        xy = np.rint(middle + along + rng.normal(0, 1.2, (BALL_COPIES, 2))).astype(int)
        shape = np.hstack([middle - xy, np.tile(streak, (BALL_COPIES, 1))])
        writer.add(triple, xy, True, shape if is_compressed else None)
    others = np.vstack([candidates[:1], rng.permutation(candidates)[:RANDOM_OTHERS]])
    mistaken = np.rint(np.repeat(label.found.xy_px[~is_maybe], MISTAKE_COPIES, axis=0)).astype(int)
    others = np.vstack([others, mistaken + rng.integers(-1, 2, mistaken.shape)])
    maybe = label.found[is_maybe] + Detections(label.fitted_px, np.zeros((1, 2)), np.zeros(1))
    is_clear = distance_to_streaks(others, maybe.xy_px, maybe.streak_px) > CLEAR_PX
    writer.add(triple, others[is_clear], False)


if __name__ == "__main__":
    main()
