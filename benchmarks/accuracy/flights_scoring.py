"""The scoring rules for tracks with a measured truth."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.accuracy.flights_data import Case
from tt3d.domain.arrays import Floats
from tt3d.trajectory.lifted import Lifted
from tt3d.trajectory.strokes.spin import spin_axes

# A success gives this share of the rows, with a mean error under a metre.
_LEAST_SHARE, _MOST_ERROR_M = 0.9, 1.0
_SIGNED_RPS = 15.0
# A 90% interval reaches this many standard deviations to either side.
_REACH = 1.645
# The true vertical speeds, in m/s, for which each name of the timing is right.
_RISES_M_S = {"rising": (0.2, np.inf), "top": (-0.6, 0.6), "falling": (-np.inf, -0.2)}
_SAME_HIT_S = 0.1


def _percent(hits: list[bool]) -> str:
    return f"{100 * np.mean(hits):.1f}%" if hits else "unknown"


def _spins_rps(case: Case, lifted: Lifted, row: int) -> Floats:
    """A row without a spin counts as a guess of none."""
    axes = spin_axes(case.ball_m[row + 1] - case.ball_m[row])
    true_rad_s = case.truth[["wx", "wy", "wz"]].to_numpy()[row]
    return np.nan_to_num([true_rad_s, lifted.spin_rad_s[row]]) @ axes.T


def _same_sign(rates_rps: Floats) -> str:
    """Of true and found rates (n, 2), where the true one is large enough to have a sign."""
    true, found = rates_rps.T
    return _percent(list((true * found > 0)[np.abs(true) > _SIGNED_RPS]))


@dataclass
class Scores:
    """The figures of one method on one set of tracks."""

    errors_m: list[float] = field(default_factory=list)
    successes: list[bool] = field(default_factory=list)
    positions_covered: list[bool] = field(default_factory=list)
    returns_rps: list[Floats] = field(default_factory=list)
    """Each (2, 2): true and found, topspin and sidespin."""
    serves_rps: list[Floats] = field(default_factory=list)
    spins_covered: list[list[bool]] = field(default_factory=list)
    """Topspin and sidespin."""
    timings_right: list[bool] = field(default_factory=list)
    contact_misses: list[Floats] = field(default_factory=list)
    """Each (2, 3): the error and the stated deviation of a hit's time, height and distance."""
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
            self.serves_rps.append(_spins_rps(case, lifted, 0))
            for row in np.flatnonzero(np.diff(case.truth.stroke)) + 1:
                self._add_return(case, lifted, int(row))
        for contact in case.contacts:
            self._add_contact(contact, lifted)

    def _add_contact(self, true: Mapping[str, Any], lifted: Lifted) -> None:
        near = (one for one in lifted.strokes if abs(one.hit_s - true["hit_s"]) < _SAME_HIT_S)
        stroke = next(near, None)
        low, high = _RISES_M_S[stroke.contact] if stroke and stroke.contact else (0.0, 0.0)
        self.timings_right.append(low < true["rise_m_s"] < high)
        if stroke and stroke.hit_m and stroke.hit_sd_m and stroke.since_bounce_sd_s:
            _, y_m, z_m = np.subtract(stroke.hit_m, true["hit_m"])
            sds = stroke.since_bounce_sd_s, stroke.hit_sd_m[2], stroke.hit_sd_m[1]
            self.contact_misses.append(np.abs([(stroke.hit_s - true["hit_s"], z_m, y_m), sds]))

    def _add_return(self, case: Case, lifted: Lifted, row: int) -> None:
        self.strokes += 1
        self.returns_rps.append(_spins_rps(case, lifted, row))
        true_rps = self.returns_rps[-1][0]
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
        if self.returns_rps:
            returns, serves = np.array(self.returns_rps), np.array(self.serves_rps)
            parts += [
                f"topspin {np.abs(returns[:, 0, 0] - returns[:, 1, 0]).mean():.1f} rev/s",
                f"sign {_same_sign(returns[..., 0])}",
                f"sidespin's direction {_same_sign(returns[..., 1])}",
                f"serve's top or back {_same_sign(serves[..., 0])}",
                f"serve's sidespin {_same_sign(serves[..., 1])}",
            ]
        if self.spins_covered:
            top, side = map(list, zip(*self.spins_covered, strict=True))
            parts.append(f"topspin covered {_percent(top)}, sidespin {_percent(side)}")
        if self.contact_misses:
            misses, sds = np.swapaxes(self.contact_misses, 0, 1)
            ms, high_mm, far_mm = 1000 * np.median(misses, axis=0)
            covered = " ".join(_percent(list(one)) for one in (misses < _REACH * sds).T)
            parts += [
                f"timing {_percent(self.timings_right)}",
                f"contact off by {ms:.0f} ms, {high_mm:.0f} mm in height, {far_mm:.0f} mm along",
                f"covered {covered}",
            ]
        return ", ".join(parts)
