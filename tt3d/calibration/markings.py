"""The bright stripes that a camera is fitted to: painted lines and the net's tape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.sport import Court

SAMPLES = 40
# Corners are left out: there a stripe meets another and is no longer a ridge.
SHARES = np.linspace(0.03, 0.97, SAMPLES)
OUTLINE = slice(0, 4)
# Nets sag and are set by eye, so their tape counts for less than paint.
NET_WEIGHT = 0.15


@dataclass(frozen=True, eq=False)
class Markings:
    """Stripes by the ends (n, 2, 3) of their middles and the vectors (n, 3) across their widths.

    The first four are the outline, in the order of the court's corners; the last is the net.
    """

    court: Court
    ends_m: Floats
    across_m: Floats
    weights: Floats

    @cached_property
    def points_m(self) -> Floats:
        """(n, SAMPLES, 3), spread along each stripe."""
        start, end = self.ends_m[:, :1], self.ends_m[:, 1:]
        return start + SHARES[:, None] * (end - start)


def markings_of(
    court: Court, outline_m: float, inner_m: float, tape_m: float, level_net_m: float
) -> Markings:
    """From the widths of the stripes, and the length over which the net's top is level."""
    corners = court.corners_m - np.sign(court.corners_m) * outline_m / 2
    outline = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    inner = np.pad(np.array(court.inner_lines), ((0, 0), (0, 0), (0, 1)))
    painted = np.concatenate([outline, inner])
    across = np.cross(painted[:, 1] - painted[:, 0], [0, 0, 1])
    widths_m = np.array([outline_m] * len(outline) + [inner_m] * len(inner))
    across *= (widths_m / np.linalg.norm(across, axis=1))[:, None]
    tape = [[side * level_net_m / 2, 0, court.net_height_m - tape_m / 2] for side in (-1, 1)]
    return Markings(
        court,
        np.concatenate([painted, [tape]]),
        np.concatenate([across, [[0, 0, tape_m]]]),
        np.append(np.ones(len(painted)), NET_WEIGHT),
    )
