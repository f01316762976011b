"""Scores the skeletons on a data folder's labelled points, and times them."""

import argparse
import json
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

import tt3d
from benchmarks.accuracy.points_scoring import Label, pair_strokes
from tt3d.domain.frame import Frame
from tt3d.domain.rally import Rally
from tt3d.domain.skeleton import ANKLES, HIPS, PLANTED_ANKLE_M, WRISTS
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.identity import LOOK_ALIKE
from tt3d.players.appearance import describe_kit, sample_kit
from tt3d.players.blazepose import open_blazepose
from tt3d.players.reconstruction import fit_players
from tt3d.players.tracking import track_players
from tt3d.video.decoding import Video

COURT = TABLE_TENNIS.court
FLOOR_TOLERANCE_M = 0.3


@dataclass(frozen=True)
class Measured:
    """One rally, fitted with and without the ball's pull on the racket hand."""

    rally: Rally
    without_hits: Rally
    has_swap: bool
    cpu_s: float


def measure(rally: Rally, video: Video) -> Measured:
    """Decoding is left out of the time; converting the frames that are looked at is in it."""
    frames = list(video.frames(rally.start_s, rally.end_s))
    network, started_s = open_blazepose(), time.process_time()
    tracks = track_players(rally, frames, COURT, network, None)
    fitted = fit_players(rally, tracks, COURT)
    cpu_s = time.process_time() - started_s
    without_hits = fit_players(rally, tracks, COURT, uses_hits=False)
    return Measured(fitted, without_hits, has_swap(fitted, frames), cpu_s)


def stands_on_floor(rally: Rally) -> list[bool]:
    """For each frame: there is a skeleton at each end, and all have an ankle near the floor."""
    if {player.end for player in rally.players} != {-1, 1}:
        return [False] * len(rally.frames_s)
    lower_m = np.array([player.joints_m[:, ANKLES, 2].min(axis=1) for player in rally.players])
    misses_m = np.abs(lower_m + COURT.height_m - PLANTED_ANKLE_M)
    return list((misses_m <= FLOOR_TOLERANCE_M).all(axis=0))


def has_swap(rally: Rally, frames: Sequence[Frame]) -> bool:
    """Whether a skeleton crosses the net, or two distinct kits change skeletons mid-rally."""
    if any(np.any(player.end * player.joints_m[:, HIPS, 1] < 0) for player in rally.players):
        return True
    kits = []
    for player in rally.players:
        uv_px = [rally.cameras[row].project(joints) for row, joints in enumerate(player.joints_m)]
        seen = [
            describe_kit(sample_kit(frame.bgr, uv))
            for frame, uv in list(zip(frames, uv_px, strict=False))[::2]
            if np.isfinite(uv).all()
        ]
        kits.append([np.median(half, axis=0) for half in np.array_split(seen, 2)])
    if len(kits) != 2:
        return False
    early, late = np.swapaxes(kits, 0, 1)
    are_distinct = np.linalg.norm(early[0] - early[1]) > LOOK_ALIKE
    return bool(are_distinct and np.linalg.norm(early - late[::-1]) < np.linalg.norm(early - late))


def wrist_distances_m(rally: Rally) -> list[float]:
    """From the hitter's nearer wrist to the ball at each hit; infinite with no skeleton."""
    distances_m = []
    for stroke in rally.strokes:
        hitter = next((player for player in rally.players if player.name == stroke.player), None)
        nearer_m = np.inf
        if hitter and stroke.hit_m:
            paths_m = hitter.joints_m[:, WRISTS].reshape(-1, 6).T
            wrists_m = np.array([np.interp(stroke.hit_s, rally.frames_s, path) for path in paths_m])
            nearer_m = np.linalg.norm(wrists_m.reshape(2, 3) - stroke.hit_m, axis=1).min()
        distances_m.append(float(np.fmin(nearer_m, np.inf)))
    return distances_m


def report(points: Sequence[tuple[Label, list[Measured]]]) -> None:
    """Every figure, overall and by view."""
    for view in ("all", *sorted({label["view"] for label, _ in points})):
        group = [
            each for label, found in points if view in ("all", label["view"]) for each in found
        ]
        standing = [flag for each in group for flag in stands_on_floor(each.rally)]
        with_hits = [d for each in group for d in wrist_distances_m(each.rally)]
        without = [d for each in group for d in wrist_distances_m(each.without_hits)]
        print(
            f"{view:8} {len(group):3} rallies  on the floor {np.mean(standing):6.1%}  "
            f"swaps {sum(each.has_swap for each in group)}  "
            f"more than two {sum(len(each.rally.players) > 2 for each in group)}  "
            f"wrist to ball {100 * np.median(with_hits):.0f} cm, "
            f"{100 * np.median(without):.0f} cm without the cue  "
            f"{1000 * sum(each.cpu_s for each in group) / len(standing):.1f} ms a frame"
        )
    pairs = [
        (labelled, stroke)
        for label, found in points
        if "strokes" in label
        for labelled, stroke in pair_strokes(label, [each.rally for each in found])
    ]
    right = sum(
        stroke is not None and stroke.hand == labelled["hand"] for labelled, stroke in pairs
    )
    missed = sum(stroke is None for _, stroke in pairs)
    print(
        f"forehand or backhand right for {right} of {len(pairs)}; {missed} strokes were not found"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    folder = parser.parse_args().data / "points"
    cv2.setNumThreads(1)
    points = []
    for label in json.loads((folder / "labels.json").read_text()):
        path = folder / label["file"]
        try:
            rallies = tt3d.analyse(path, players=False).rallies
        except tt3d.TT3DError as error:
            print(f"{path.name}: {error}")
            rallies = ()
        points.append((label, [measure(rally, Video(path)) for rally in rallies]))
    report(points)


if __name__ == "__main__":
    main()
