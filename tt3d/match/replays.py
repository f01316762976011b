"""How much each rally looks like a replay. The model of the score has the last word."""

from collections.abc import Sequence

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.rally import Rally
from tt3d.domain.scoreboard import BoardReading
from tt3d.match.outcomes import decided_s

# Two cameras put one bounce this close together, and two strokes of a rally seldom land so.
_SAME_PLACE_M = 0.15
_SAME_TIME_S = 0.08
# The pace of slow motion is only estimated, and may change within the replay.
_SLOW_PACE_ERROR = 0.25
# Of the later rally's bounces. The others may have been missed the first time.
_LEAST_REPEATED_SHARE = 0.6
# A break shows points from all through the game before it.
_RALLIES_BACK = 30
_SLOWED = 1.3
# A poor camera can give a live rally this time scale, so it counts only beside a board.
_SLIGHTLY_SLOWED = 1.15
# A phone slows the middle of a short clip, which leaves fewer rallies than this for each slow one.
_RALLIES_FOR_EACH_REPLAY = 4

# A director takes the board off for a replay, if it is on for this share of the other rallies.
_USUALLY_SHOWN = 0.6
_LONGEST_REPLAYS_S = 40.0
_BETWEEN_LOOKS_S = 0.6
# Likelihood ratios. Two bounces may be just the same serve again; each further one is far rarer.
_BY_REPEATED_BOUNCES = (1.0, 1.0, 3.0, 300.0, 3000.0, 30_000.0)
_BY_SLOW_MOTION, _BY_SLIGHT_SLOWING = 10_000.0, 100.0
_BY_BOARD_TAKEN_OFF = 30.0


def replay_ratios(rallies: Sequence[Rally], readings: Sequence[BoardReading]) -> Floats:
    """Give each rally's likelihood ratio for being a replay. It is 1 where nothing points to one.

    The signs are slow motion from start to finish, bounces that repeat an earlier rally's, and a
    board that is taken off. With no board, only slow motion tells a replay from the same point
    played again. It then has to repeat an earlier rally or be rare in this video, since the point
    itself may have been played during a close-up.
    """
    slowness = _slowness(rallies)
    is_slow = slowness > _SLOWED
    ratios = np.where(is_slow, _BY_SLOW_MOTION, 1.0)
    if not readings and len(rallies) >= _RALLIES_FOR_EACH_REPLAY * is_slow.sum():
        return ratios
    repeats = np.minimum(_repeated_bounces(rallies), len(_BY_REPEATED_BOUNCES) - 1).astype(int)
    if not readings:
        return np.where(repeats > 0, ratios, 1.0)
    is_away, is_off = _board_taken_off(np.array([decided_s(rally) for rally in rallies]), readings)
    slowness = np.maximum(slowness, is_away * [_least_slowing(rally) for rally in rallies])
    ratios[~is_slow & (slowness > _SLIGHTLY_SLOWED)] = _BY_SLIGHT_SLOWING
    return (
        ratios * np.take(_BY_REPEATED_BOUNCES, repeats) * np.where(is_off, _BY_BOARD_TAKEN_OFF, 1)
    )


def _repeated_bounces(rallies: Sequence[Rally]) -> list[int]:
    """How many of each rally's bounces repeat one earlier rally's; 0 unless most of them do."""
    flights = [_bounces(rally) for rally in rallies]
    owners = np.repeat(np.arange(len(flights)), [len(flight) for flight in flights])
    places = np.concatenate(
        [np.empty(0), *(flight[:, 1] + 1j * flight[:, 2] for flight in flights)]
    )
    counts = []
    for i, flight in enumerate(flights):
        first, own, last = np.searchsorted(owners, [i - _RALLIES_BACK, i, i + 1])
        needed, best = max(2.0, _LEAST_REPEATED_SHARE * len(flight)), 0
        # A camera across the table turns the world half a turn.
        for turn in (1, -1):
            is_near = np.abs(turn * places[own:last, None] - places[first:own]) < _SAME_PLACE_M
            nearby = np.bincount(owners[first:own], is_near.sum(axis=0))
            for earlier in np.flatnonzero(nearby >= needed).tolist():
                pairs = np.nonzero(is_near[:, owners[first:own] == earlier])
                is_paced = rallies[i].time_scale == rallies[earlier].time_scale
                times_s = flight[pairs[0], 0], flights[earlier][pairs[1], 0]
                best = max(best, _in_step(*times_s, 0.0 if is_paced else _SLOW_PACE_ERROR))
        counts.append(best if best >= needed else 0)
    return counts


def _bounces(rally: Rally) -> Floats:
    """(bounces, 3): real seconds, x and y."""
    rows = [(b.t_s / rally.time_scale, b.x_m, b.y_m) for s in rally.strokes for b in s.bounces]
    return np.array(rows).reshape(-1, 3)


def _in_step(later_s: Floats, earlier_s: Floats, pace_error: float) -> int:
    """The most of these pairs of times that one shift of the clock explains."""
    apart_s = later_s[:, None] - later_s
    error_s = np.abs(apart_s - (earlier_s[:, None] - earlier_s))
    return int((error_s < _SAME_TIME_S + pace_error * np.abs(apart_s)).sum(axis=1).max())


def _slowness(rallies: Sequence[Rally]) -> Floats:
    """How much slower even the fastest part of each is than a quarter of the rallies."""
    scales = np.array([r.evidence.fastest_time_scale or r.time_scale for r in rallies])
    seen = np.sort(scales[np.array([bool(rally.strokes) for rally in rallies], bool)])
    return scales / (seen[(len(seen) - 1) // 4] if len(seen) else 1.0)


def _least_slowing(rally: Rally) -> float:
    """By its own flights, against the scale that it was fitted at, which ignores a slight one."""
    measured, log_sd = rally.evidence.measured_time_scale, rally.evidence.time_scale_log_sd
    return float(measured / rally.time_scale * np.exp(-2 * log_sd)) if measured and log_sd else 1.0


def _board_taken_off(times_s: Floats, readings: Sequence[BoardReading]) -> tuple[Bools, Bools]:
    """Whether the board is away just for a while at each time, and the same if that is unusual."""
    starts_s = np.array([reading.start_s for reading in readings])
    ends_s = np.maximum.accumulate([reading.end_s for reading in readings])
    following = np.searchsorted(starts_s, times_s, side="right")
    left_s = np.append(-np.inf, ends_s)[following]
    is_off = times_s > left_s + _BETWEEN_LOOKS_S
    is_brief = np.append(starts_s, np.inf)[following] - left_s < _LONGEST_REPLAYS_S
    is_away = is_off & is_brief
    return is_away, is_away & (np.sum(~is_off) >= _USUALLY_SHOWN * len(is_off))
