"""When a search takes its steps, and in which of them a hypothesis may start."""

import numpy as np

from tt3d.domain.arrays import Bools, Floats, Ints

# Faster footage is thinned to about this step, so a second costs the same at any frame rate.
STEP_S = 0.037
# A hypothesis may start this long before its ball is first seen: players hide their hits.
HIDDEN_S = 0.3
# It is longer where a player is out of the picture.
OUT_OF_VIEW_S = 0.7
# That many steady, moving observations have to follow.
_FEWEST_MOVING = 3


def schedule(t_s: Floats, start_s: float, end_s: float, hidden_s: float) -> tuple[Floats, Ints]:
    """The times (k,) of the steps, and the row of `t_s` (n,) at each (k,), or -1."""
    frame_s = float(np.median(np.diff(t_s))) if len(t_s) > 1 else STEP_S
    step_s = frame_s * round(STEP_S / frame_s) if frame_s < STEP_S else frame_s
    step_s /= max(round(step_s / STEP_S), 1)
    lead_in = int(min(t_s[0] - start_s, hidden_s) / step_s + 0.5)
    times, rows = list(t_s[0] + step_s * np.arange(-lead_in, 1)), [*lead_in * [-1], 0]
    while times[-1] + 0.55 * step_s <= end_s:
        due_s = times[-1] + step_s
        first, last = np.searchsorted(t_s, [due_s - 0.55 * step_s, due_s + 0.55 * step_s])
        row = first + int(np.abs(t_s[first:last] - due_s).argmin()) if last > first else -1
        times.append(t_s[row] if row >= 0 else due_s)
        rows.append(row)
    return np.array(times), np.array(rows)


def motion_follows(times_s: Floats, moving_s: Floats, hidden_s: float) -> Bools:
    """(k,), where a hypothesis is worth starting. Dead time then costs next to nothing."""
    first, last = np.searchsorted(moving_s, [times_s, times_s + hidden_s + _FEWEST_MOVING * STEP_S])
    return last - first >= _FEWEST_MOVING
