"""Cutting a track into parabolas by dynamic programming."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from tt3d.domain.arrays import Floats
from tt3d.domain.track import BallTrack

# The paper's lambda: what a further segment costs, in pixels of a picture 1280 wide.
SEGMENT_COST_PX = 14.0
# What a radian between a streak and the curve's direction costs.
_BLUR_COST_PX = 4.0
# Two observations make a straight segment; returns often leave no more after a bounce.
_FEWEST_ROWS = 2
# No flight lasts longer, which keeps the cost linear in the track's length.
_LONGEST_S = 2.0


@dataclass(frozen=True, eq=False)
class Segment:
    """Rows `first` to `stop` of a track, and the polynomials through them."""

    first: int
    stop: int
    origin_s: float
    coefficients: Floats
    """(degree + 1, 2), of u and v in the time since `origin_s`, lowest power first."""

    def at(self, t_s: Floats | float, derivative: int = 0) -> Floats:
        """(..., 2), the position in pixels, or its rate."""
        coefficients = polynomial.polyder(self.coefficients, derivative)
        return polynomial.polyval(np.asarray(t_s) - self.origin_s, coefficients).T


def fit_segment(track: BallTrack, first: int, stop: int) -> tuple[Segment, float]:
    """A segment, and its share of the paper's cost J: the absolute misses and the blur term."""
    part = track[first:stop]
    origin_s, degree = float(part.t_s[0]), min(2, len(part) - 1)
    coefficients = polynomial.polyfit(part.t_s - origin_s, part.uv_px, degree)
    segment = Segment(first, stop, origin_s, coefficients)
    du, dv = segment.at(part.t_s, derivative=1).T
    turn_rad = (part.blur_rad - np.arctan2(dv, du) + np.pi / 2) % np.pi - np.pi / 2
    misses_px = np.abs(segment.at(part.t_s) - part.uv_px).sum()
    return segment, float(misses_px + _BLUR_COST_PX * np.nansum(np.abs(turn_rad)))


def segment_track(track: BallTrack, segment_cost_px: float = SEGMENT_COST_PX) -> list[Segment]:
    """The cheapest cutting of a track whose every row was seen."""
    best: list[tuple[float, list[Segment]]] = [(0.0, []), (np.inf, [])]
    for stop in range(_FEWEST_ROWS, len(track) + 1):
        latest = stop - _FEWEST_ROWS
        earliest = int(np.searchsorted(track.t_s, track.t_s[stop - 1] - _LONGEST_S))
        options = []
        for first in range(max(min(earliest, latest - 1), 0), latest + 1):
            segment, cost = fit_segment(track, first, stop)
            options.append((best[first][0] + cost + segment_cost_px, segment))
        cost, segment = min(options, key=lambda option: option[0])
        best.append((cost, [*best[segment.first][1], segment]))
    return best[-1][1]


def best_splits(track: BallTrack) -> list[list[Segment]]:
    """Every cutting into just two segments, the cheapest first."""
    splits = [
        (fit_segment(track, 0, row), fit_segment(track, row, len(track)))
        for row in range(_FEWEST_ROWS, len(track) - _FEWEST_ROWS + 1)
    ]
    splits.sort(key=lambda pair: pair[0][1] + pair[1][1])
    return [[before[0], after[0]] for before, after in splits]
