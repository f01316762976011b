"""The scoring rules for tracks with a measured truth."""

from dataclasses import dataclass, field

import numpy as np

from benchmarks.accuracy.flights_data import Case
from tt3d.trajectory.lifted import Lifted
from tt3d.trajectory.spin import spin_axes

# A success gives this share of the rows, with a mean error under a metre.
_LEAST_SHARE, _MOST_ERROR_M = 0.9, 1.0
_SIGNED_RPS = 15.0
# A 90% interval reaches this many standard deviations to either side.
_REACH = 1.645


def _percent(hits: list[bool]) -> str:
    return f"{100 * np.mean(hits):.1f}%" if hits else "unknown"


@dataclass
class Scores:
    """The figures of one method on one set of tracks."""

    errors_m: list[float] = field(default_factory=list)
    successes: list[bool] = field(default_factory=list)
    positions_covered: list[bool] = field(default_factory=list)
    topspins_rps: list[tuple[float, float]] = field(default_factory=list)
    """True and found."""
    spins_covered: list[list[bool]] = field(default_factory=list)
    """Topspin and sidespin."""
    cpu_s: float = 0.0
    strokes: int = 0

    def add(self, case: Case, lifted: Lifted, cpu_s: float) -> None:
        """Score one track."""
        misses_m = lifted.ball_m - case.ball_m
        given = np.isfinite(misses_m).all(axis=1)
        error_m = np.linalg.norm(misses_m[given], axis=1).mean() if given.any() else np.nan
        self.errors_m.append(error_m)
        self.successes.append(given.mean() >= _LEAST_SHARE and error_m < _MOST_ERROR_M)
        stated = np.isfinite(lifted.ball_sd_m)
        self.positions_covered += list((np.abs(misses_m) < _REACH * lifted.ball_sd_m)[stated])
        self.cpu_s += cpu_s
        self.strokes += 1
        if "stroke" in case.truth:
            for row in np.flatnonzero(np.diff(case.truth.stroke)) + 1:
                self._add_return(case, lifted, int(row))

    def _add_return(self, case: Case, lifted: Lifted, row: int) -> None:
        self.strokes += 1
        axes = spin_axes(case.ball_m[row + 1] - case.ball_m[row])
        true_rps = axes @ case.truth[["wx", "wy", "wz"]].to_numpy()[row]
        # A row without a spin counts as a guess of none.
        self.topspins_rps.append((true_rps[0], np.nan_to_num(axes[0] @ lifted.spin_rad_s[row])))
        t_s = case.track.t_s[row]
        stroke = min(lifted.strokes, key=lambda one: abs(one.hit_s - t_s), default=None)
        if stroke and stroke.topspin_sd_rps:
            found = np.array([stroke.topspin_rps, stroke.sidespin_rps])
            sd = np.array([stroke.topspin_sd_rps, stroke.sidespin_sd_rps])
            self.spins_covered.append(list(np.abs(found - true_rps) < _REACH * sd))

    @property
    def ms_per_stroke(self) -> float:
        """Of CPU."""
        return 1000 * self.cpu_s / self.strokes

    def __str__(self) -> str:
        errors_cm = 100 * np.array(self.errors_m)
        parts = [
            f"success {_percent(self.successes)}",
            f"error {errors_cm[self.successes].mean():.1f} cm",
            f"over all {np.nanmean(errors_cm):.1f} cm",
            f"{self.ms_per_stroke:.1f} ms a stroke",
        ]
        if self.positions_covered:
            parts.append(f"position covered {_percent(self.positions_covered)}")
        if self.topspins_rps:
            true, found = np.array(self.topspins_rps).T
            signs = list((true * found > 0)[np.abs(true) > _SIGNED_RPS])
            parts += [f"topspin {np.abs(true - found).mean():.1f} rev/s", f"sign {_percent(signs)}"]
        if self.spins_covered:
            top, side = map(list, zip(*self.spins_covered, strict=True))
            parts.append(f"topspin covered {_percent(top)}, sidespin {_percent(side)}")
        return ", ".join(parts)
