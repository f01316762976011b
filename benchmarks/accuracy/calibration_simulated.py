"""Scores focal length and rotation on simulated views, where the true camera is known."""

import argparse
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from tt3d.calibration.fit.view import View
from tt3d.calibration.shots import find_shots
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.frame import Frame
from tt3d.domain.rally import Match
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.simulation.match import simulate_match
from tt3d.simulation.video import render_frames

FOCAL_TARGET = 0.03
ROTATION_TARGET_DEG = 1.0


def random_camera(rng: np.random.Generator) -> Camera:
    """From any side, 5 to 20 m away and 8 to 35 degrees up, with the table off the middle."""
    stand = rng.uniform(-np.pi, np.pi), np.radians(rng.uniform(8, 35)), np.log(rng.uniform(5, 20))
    framing = rng.normal(0, 0.02), *rng.uniform(-0.08, 0.08, 2), np.log(rng.uniform(0.1, 0.17))
    return View(np.array([*stand, *framing, 0.0]), 1280, 720).camera


def film(match: Match, camera: Camera, count: int = 5) -> list[Frame]:
    """Frames from across the match's first rally, as that camera sees it."""
    rally = match.rallies[0]
    rally = replace(rally, cameras=CameraTrack.fixed(rally.frames_s, camera))
    times_s = np.linspace(rally.start_s, rally.end_s, count)
    return list(render_frames(replace(match, rallies=(rally,)), times_s))


def camera_errors(found: Camera, truth: Camera) -> tuple[float, float]:
    """The focal length's as a share, and the rotation's in degrees whichever end is which."""
    turns = [
        Rotation.from_matrix(one.rotation @ truth.rotation.T) for one in (found, found.turned())
    ]
    return abs(found.f / truth.f - 1), float(np.degrees(min(turn.magnitude() for turn in turns)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--views", type=int, default=40)
    views = parser.parse_args().views
    rng, match, errors = np.random.default_rng(0), simulate_match(1, seed=0), []
    for truth in [random_camera(rng) for _ in range(views)]:
        shots = find_shots(film(match, truth), TABLE_TENNIS)
        if seen := [shot.cameras for shot in shots if shot.cameras]:
            errors.append(camera_errors(max(seen, key=len)[0], truth))
    focal, rotation_deg = np.array(errors).T
    within = np.sum((focal < FOCAL_TARGET) & (rotation_deg < ROTATION_TARGET_DEG))
    print(f"{len(errors)} of {views} views calibrated, {within} within both targets")
    print(f"focal length: mean {focal.mean():.2%}, worst {focal.max():.2%}")
    print(f"rotation: mean {rotation_deg.mean():.3f} degrees, worst {rotation_deg.max():.3f}")


if __name__ == "__main__":
    main()
