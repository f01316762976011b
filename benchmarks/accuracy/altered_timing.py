"""Copies that run slower or faster than life."""

import numpy as np

from benchmarks.accuracy.alterations import Alteration, Retiming


def throughout(scale: float) -> Retiming:
    """So many times slower from start to end."""
    return lambda t_s, duration_s: scale * t_s


def between(first: float, last: float, scale: float) -> Retiming:
    """So many times slower between two shares of the clip's length, as a phone exports it."""
    return lambda t_s, duration_s: (
        t_s + (scale - 1) * np.clip(t_s - first * duration_s, 0, (last - first) * duration_s)
    )


ALTERATIONS = {
    "twice-as-fast": Alteration(retime=throughout(0.5)),
    "50-as-60": Alteration(retime=throughout(5 / 6)),
    "60-as-50": Alteration(retime=throughout(6 / 5)),
    "slowed-1.7": Alteration(retime=throughout(1.7)),
    "slowed-2": Alteration(retime=throughout(2), keeps_frame_rate=True),
    "slowed-4": Alteration(retime=throughout(4), keeps_frame_rate=True),
    "slowed-10": Alteration(retime=throughout(10)),
    "middle-slowed-4": Alteration(retime=between(0.35, 0.65, 4), keeps_frame_rate=True),
    "end-slowed-3": Alteration(retime=between(0.5, 2.0, 3), keeps_frame_rate=True),
}
