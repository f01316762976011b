"""A rate from a few points, shrunk towards the player's own and given with its uncertainty."""

from typing import NamedTuple

from scipy.special import betaincinv

PRIOR_POINTS = 20
"""What the player's own rate counts for. It says that the true rates behind a player's options
differ by about 11 percentage points either way, which is a large edge in this sport."""
_NINE_IN_TEN = (0.05, 0.95)


class Rate(NamedTuple):
    """`part` of `whole` as counted, the estimate, and a range that holds it 9 times in 10."""

    part: int
    whole: int
    estimate: float
    low: float
    high: float


def shrunk(part: int, whole: int, own_part: int, own_whole: int, usual: float = 0.5) -> Rate:
    """The mean and the range of a beta posterior. `own_*` count all of the player's cases, these
    among them; the rate of the others is itself shrunk towards `usual`, anybody's rate.
    """
    others = own_whole - whole + PRIOR_POINTS
    centre = (own_part - part + usual * PRIOR_POINTS) / others
    # The doubt about the player's own rate adds to the spread of their options round it.
    weight = 1 / (1 / (PRIOR_POINTS + 1) + 1 / (others + 1)) - 1
    a, b = centre * weight + part, (1 - centre) * weight + whole - part
    low, high = betaincinv(a, b, _NINE_IN_TEN)
    return Rate(int(part), int(whole), a / (a + b), float(low), float(high))


def counted(part: int, whole: int) -> Rate:
    """The share as it is, with Jeffreys' range."""
    share = part / (whole or 1)
    low, high = betaincinv(part + 0.5, whole - part + 0.5, _NINE_IN_TEN)
    return Rate(part, whole, share, min(float(low), share), max(float(high), share))
