"""Tells the user when a video does not run at the speed of life."""

from collections.abc import Sequence
from statistics import median_low


def pace_notices(time_scales: Sequence[float]) -> list[str]:
    """Give no notice or one, from the time scale of each of a match's rallies."""
    others = [scale for scale in time_scales if scale != 1]
    if not others:
        return []
    scale = median_low(others)
    pace = f"{scale:.2g} times slower" if scale > 1 else f"{1 / scale:.2g} times faster"
    share = f" in {len(others)} of {len(time_scales)} rallies" * (len(others) < len(time_scales))
    return [
        f"The video runs {pace} than life{share}. Speeds and spins are corrected for that, and "
        "times are the file's. If that is wrong, set the video's speed and analyse again."
    ]
