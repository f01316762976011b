"""Scores rally finding on simulated tracks, the only truth that there is for tennis."""

import argparse
from dataclasses import replace

import numpy as np

from tt3d.domain.rally import Rally
from tt3d.domain.sport import SPORTS, Sport
from tt3d.domain.track import BallTrack
from tt3d.simulation.ball import follow_ball
from tt3d.simulation.match import simulate_match
from tt3d.trajectory.rallies.finding import find_rallies

NOISE_PX = 2.0


def observe(rally: Rally, sport: Sport, noise_px: float = NOISE_PX) -> BallTrack:
    """A simulated rally's track, with its toss and dead ball, noise and no blur."""
    ball_m = follow_ball(rally.strokes, rally.frames_s, sport)[0]
    random = np.random.default_rng(len(ball_m))
    uv_px = rally.cameras.project(ball_m) + random.normal(0, noise_px, (len(ball_m), 2))
    uv_px[np.any((uv_px < 0) | (uv_px > [rally.cameras.w, rally.cameras.h]), axis=1)] = np.nan
    unknown = np.full(len(ball_m), np.nan)
    return BallTrack(rally.frames_s, uv_px, unknown, unknown)


def error_m(truth: Rally, found: Rally) -> float:
    """The mean distance over the frames in which both have the ball."""
    true_m = truth.ball_m[np.searchsorted(truth.frames_s, found.frames_s)]
    return float(np.nanmean(np.linalg.norm(found.ball_m - true_m, axis=1)))


def _report(name: str, played: Sport, assumed: Sport, points: int) -> None:
    truths = simulate_match(points, seed=0, sport=played, view="back").rallies
    errors_m, exact = [], 0
    for truth in truths:
        for found in find_rallies(observe(truth, played), truth.cameras, assumed)[:1]:
            errors_m.append(error_m(truth, found))
            exact += [s.outcome for s in found.strokes] == [s.outcome for s in truth.strokes]
    error_cm = 100 * np.mean(errors_m)
    print(f"{name:24} found {len(errors_m)} of {len(truths)}, exact {exact}, {error_cm:.1f} cm")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=30)
    points = parser.parse_args().points
    for name, sport in SPORTS.items():
        _report(name, sport, sport, points)
    # The simulator shares the fit's physics, so one run plays on a court that the fit misjudges.
    tennis = SPORTS["tennis"]
    _report("tennis, wrong surface", replace(tennis, restitution=0.7, friction=0.6), tennis, points)


if __name__ == "__main__":
    main()
