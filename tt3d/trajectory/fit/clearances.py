"""The part of the cost that keeps a ball which went on to land from passing through the net."""

import numpy as np

from tt3d.physics.profiles import Profile
from tt3d.trajectory.fit.arcs import Arcs
from tt3d.trajectory.fit.equations import Equations
from tt3d.trajectory.hypothesis import Hypothesis, Kind

_SHARES = np.linspace(0, 0.999, 25)


class Clearances:
    """The moments at which an earlier fit has a good ball cross the net too low."""

    def __init__(self, hypothesis: Hypothesis, arcs: Arcs, profile: Profile) -> None:
        court, kinds = profile.sport.court, [event.kind for event in hypothesis.events]
        self._least_m = court.net_height_m + profile.model.radius_m
        self._sd_m = profile.habits.margin_m / 2
        good = [k for k in range(len(arcs) - 1) if kinds[k + 1] == Kind.BOUNCE]
        good = [
            k
            for k in good
            if kinds[k] != Kind.CORD and arcs.unknowns[k, 1] * arcs.unknowns[k + 1, 1] < 0
        ]
        times_s = arcs.start_s[good, None] + arcs.duration_s[good, None] * _SHARES
        motion = arcs.motion(times_s.ravel()).reshape(*times_s.shape, 6)
        nearest = np.arange(len(good)), np.abs(motion[:, :, 1]).argmin(axis=1)
        x, y, z, _, forward, up = motion[nearest].T
        is_low = (z - y * up / forward < self._least_m) & (np.abs(x) < court.net_width_m / 2)
        self._flights, self._t_s = np.array(good, dtype=int)[is_low], times_s[nearest][is_low]
        self._climbs = (up / forward)[is_low]

    def add_to(self, equations: Equations, arcs: Arcs) -> None:
        """Add the height that each of those balls still lacks at the net."""
        if len(self._flights) == 0:
            return
        motion, slopes = arcs.motion_and_slopes(self._t_s, self._flights)
        lack = (
            np.minimum(motion[:, 2] - motion[:, 1] * self._climbs - self._least_m, 0) / self._sd_m
        )
        rows = (
            (slopes[:, 2] - slopes[:, 1] * self._climbs[:, None]) * (lack < 0)[:, None] / self._sd_m
        )
        equations.cost += float(lack @ lack) / 2
        equations.gradient[self._flights] += rows * lack[:, None]
        equations.own[self._flights] += rows[:, :, None] * rows[:, None]
