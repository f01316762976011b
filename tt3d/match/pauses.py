"""What the pauses between rallies say: of passed balls, lets, missed points and breaks.

Players keep a steady pace. So a pause of twice the usual length hides a point, one of four times
that is a break between games, and a ball that is hit within a usual pause is no point. The usual
pause is the video's own, so that this also holds where dead time was cut out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.rally import Rally

_PAUSES_TO_LEARN_FROM = 6
_SHORTEST_PAUSE_S = 0.3
# Of the log of a pause. Some are far off: a towel, a ball under the next table, an edit.
_LEAST_SD, _WIDE_SD, _WIDE_SHARE = 0.28, 0.9, 0.12
# In usual pauses, with the standard deviation of the log.
_BREAK = (4.0, 0.55)
_AFTER_A_LET = 0.55
_BREAK_CUT_SHORT = 0.25
_LONG_PAUSES = 0.08
# Of two rallies that are nearer than this share of a usual pause, at most one is a point.
_TOO_NEAR = 0.33
_SURE_ODDS = 0.02
# Timing is only one witness, and a pause counts for the rallies on both sides of it.
_RATIOS = (0.1, 20.0)
_LET_RATIOS = (0.3, 5.0)
_LEAST_MISSED_RATIO = 0.02


@dataclass(frozen=True)
class Timing:
    """Likelihood ratios by the pauses alone, with an entry for each rally."""

    no_point: Floats
    let: Floats
    new_game: Floats
    """That a game ended in the pause before it."""
    missed: Floats
    """(rallies, 2), that one and that two points were missed in the pause before it."""


def weigh_pauses(rallies: Sequence[Rally], odds_against: Floats) -> Timing:
    """Weigh the timing of rallies whose odds against being a point or a let are given.

    With too few pauses to learn the usual one from, every ratio is 1.
    """
    count = len(rallies)
    first_s = np.array([r.strokes[0].hit_s if r.strokes else r.start_s + 1 for r in rallies])
    last_s = np.array([r.strokes[-1].hit_s if r.strokes else r.end_s - 1 for r in rallies])
    is_played = odds_against < 1
    if is_played.sum() <= _PAUSES_TO_LEARN_FROM:
        return Timing(np.ones(count), np.ones(count), np.ones(count), np.ones((count, 2)))
    usual_s = float(np.median(first_s[is_played][1:] - last_s[is_played][:-1]))
    is_played = _apart(first_s, last_s, odds_against, _TOO_NEAR * usual_s)
    pauses = _Pauses(first_s[is_played], last_s[is_played])

    # Each rally's neighbours among those that were probably played, itself aside.
    played, places = np.flatnonzero(is_played), np.arange(count)
    before, after = np.searchsorted(played, places) - 1, np.searchsorted(played, places, "right")
    has_before, has_after = before >= 0, after < len(played)
    from_s, until_s = last_s[played[before]], first_s[played[after % len(played)]]
    before_s, after_s = first_s - from_s, until_s - last_s
    as_point = pauses.any(before_s) * pauses.any(after_s)
    as_none = pauses.any(until_s - from_s) / np.maximum(until_s - from_s, _SHORTEST_PAUSE_S)
    no_point = np.where(has_before & has_after, np.clip(as_none / as_point, *_RATIOS), 1.0)
    is_near = np.where(has_before, before_s, after_s) < _TOO_NEAR * usual_s
    no_point[(has_before != has_after) & is_near & ~is_played] = _RATIOS[1]
    let = pauses.usual(after_s / _AFTER_A_LET) / _AFTER_A_LET / pauses.usual(after_s)

    whole_s = np.where(is_played, before_s, until_s - from_s)
    is_known = has_before & (is_played | has_after)
    missed = np.array([pauses.hiding(k, whole_s) / pauses.usual(whole_s) for k in (1, 2)])
    # Passed balls divide a pause, and a missed point lies in whichever piece has the room.
    free_s = np.maximum(first_s - np.r_[first_s[0], last_s[:-1]], 0.0)
    missed = np.maximum(missed, _LEAST_MISSED_RATIO) * np.clip(free_s / whole_s.clip(1), 0, 1) ** 2
    return Timing(
        no_point,
        np.where(has_after, np.clip(let, *_LET_RATIOS), 1.0),
        np.where(is_known, pauses.between_games(whole_s) / pauses.usual(whole_s), 1.0),
        np.where(is_known, missed, 1.0).T,
    )


def _apart(first_s: Floats, last_s: Floats, odds_against: Floats, least_s: float) -> Bools:
    """The likely rallies, but of any that are too near each other only the likeliest.

    Of two that both look like points the earlier is kept, since the later may be the rest of it.
    """
    is_kept = np.zeros(len(first_s), bool)
    order = np.argsort(np.maximum(odds_against, _SURE_ODDS), kind="stable")
    for i in order[: np.count_nonzero(odds_against < 1)]:
        is_near = (first_s < last_s[i] + least_s) & (last_s > first_s[i] - least_s)
        is_kept[i] = not (is_near & is_kept).any()
    return is_kept


class _Pauses:
    """Probability densities of the time from one point's last hit to the next one's serve."""

    def __init__(self, first_s: Floats, last_s: Floats) -> None:
        logs = np.log(np.maximum(first_s[1:] - last_s[:-1], _SHORTEST_PAUSE_S))
        logs = logs if len(logs) else np.zeros(1)
        self._usual_s = float(np.exp(np.median(logs)))
        self._rally_s = float(np.median(last_s - first_s))
        self._sd = max(_LEAST_SD, 1.48 * float(np.median(np.abs(logs - np.median(logs)))))

    def usual(self, pause_s: Floats) -> Floats:
        return self.hiding(0, pause_s)

    def hiding(self, points: int, pause_s: Floats) -> Floats:
        middle_s = self._usual_s + points * (self._usual_s + self._rally_s)
        near, far = (_log_normal(pause_s, middle_s, sd) for sd in (self._sd, _WIDE_SD))
        return (1 - _WIDE_SHARE) * near + _WIDE_SHARE * far

    def between_games(self, pause_s: Floats) -> Floats:
        long = _log_normal(pause_s, _BREAK[0] * self._usual_s, _BREAK[1])
        whole = (1 - _WIDE_SHARE) * long + _WIDE_SHARE * self.hiding(3, pause_s)
        return (1 - _BREAK_CUT_SHORT) * whole + _BREAK_CUT_SHORT * self.usual(pause_s)

    def any(self, pause_s: Floats) -> Floats:
        long = (self.between_games(pause_s) + self.hiding(1, pause_s)) / 2
        return (1 - _LONG_PAUSES) * self.usual(pause_s) + _LONG_PAUSES * long


def _log_normal(seconds: Floats, middle_s: float, sd: float) -> Floats:
    seconds = np.clip(seconds, _SHORTEST_PAUSE_S, 100 * middle_s)
    return np.exp(-0.5 * (np.log(seconds / middle_s) / sd) ** 2) / (
        seconds * sd * (2 * np.pi) ** 0.5
    )
