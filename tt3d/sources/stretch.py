"""The part of a long video that an analysis needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

STRETCH_FILE = "stretch.mkv"
LENGTH_TAG = "TT3D_WHOLE_S"
"""In that file's metadata: the source's length."""

LEAD_IN_S = 15.0
"""For the toss, the timing of the frames and the score before the first rally."""
LEAD_OUT_S = 90.0
"""For the last rally, which only has to begin before the end, and for the score after it."""
_LARGEST_SHARE = 0.75
"""Of more than this the whole is fetched, since other stretches can then share it."""


@dataclass(frozen=True)
class Stretch:
    """Seconds on the source's clock, margins included."""

    from_s: float
    until_s: float

    @classmethod
    def around(cls, start_s: float, end_s: float | None) -> Stretch | None:
        """Add margins to the times between which rallies begin. None is all of any video."""
        from_s, until_s = max(start_s - LEAD_IN_S, 0.0), (end_s or math.inf) + LEAD_OUT_S
        return cls(from_s, until_s) if from_s or until_s < math.inf else None

    def length_s(self, whole_s: float) -> float:
        """Measure as much of it as lies in a video of that length."""
        return max(min(self.until_s, whole_s) - self.from_s, 0.0)

    def is_small_in(self, whole_s: float) -> bool:
        """Say whether it is worth fetching alone from a video of that length."""
        return self.length_s(whole_s) < _LARGEST_SHARE * whole_s

    def segments(self, lengths_s: Sequence[float]) -> tuple[slice, float]:
        """Find the segments that hold it, or else the last one, and when they begin."""
        starts_s = [0.0, *accumulate(lengths_s)][:-1]
        first = sum(start_s <= self.from_s for start_s in starts_s) - 1
        return slice(first, sum(start_s < self.until_s for start_s in starts_s)), starts_s[first]
