"""Which end each player stands at, from their kits and from the rules."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Rally
from tt3d.match.outcomes import opposite

# In CIELAB units. Light and the view make one kit look this different at the two ends.
LOOK_ALIKE = 22.0
_LOOKS_SD = 10.0
# The wrong person is sometimes followed, so no one rally's looks are decisive.
_MOST_LOG_ODDS = 6.0
_ANCHOR_RALLIES = 3
_SURE_OF_A_CHANGE = 0.6


def follow_players(rallies: Sequence[Rally], a_at_plus: Sequence[float]) -> list[Rally]:
    """The rallies with `a_end` and names set, from the chance in each that A stands at +Y.

    A is whoever stands at the first one's `a_end`, and stays there until a change is likely.
    """
    followed, a_end = [], rallies[0].a_end
    for rally, chance in zip(rallies, a_at_plus, strict=True):
        if (chance if a_end == -1 else 1 - chance) > _SURE_OF_A_CHANGE:
            a_end = opposite(a_end)
        followed.append(rally.with_a_at(a_end))
    return followed


def by_looks(points: Sequence[Rally]) -> Floats:
    """(points,), the chance that A is at +Y; a half where the kits do not tell."""
    contrasts = {i: c for i, point in enumerate(points) if (c := _contrast(point)) is not None}
    log_odds = np.zeros(len(points))
    if contrasts:
        rows = np.array(list(contrasts.values()))
        along = rows @ np.linalg.svd(rows, full_matrices=False)[2][0]
        along *= points[0].a_end * np.sign(along[:_ANCHOR_RALLIES].sum())
        separation = np.median(np.abs(along))
        if separation > LOOK_ALIKE:
            log_odds[list(contrasts)] = 2 * separation * along / _LOOKS_SD**2
    return expit(np.clip(log_odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))


def _contrast(rally: Rally) -> Floats | None:
    """The kit at +Y less the kit at -Y, which cancels the light that they share."""
    plus, minus = (
        [player.appearance for player in rally.players if player.end == end and player.appearance]
        for end in (1, -1)
    )
    return np.mean(plus, axis=0) - np.mean(minus, axis=0) if plus and minus else None
