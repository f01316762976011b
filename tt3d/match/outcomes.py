"""What one rally says of itself: a let, or who won it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.rally import End, Rally, Winner
from tt3d.domain.sport import Sport

# The receiver often taps a let back. A longer rally shows that nobody called one.
_MOST_STROKES_IN_A_LET = 2
SURE_VERDICT = 0.97
"""The least probability of a verdict that is called sure."""

# The chances of each way for a verdict to be wrong. They were set with the real points of
# benchmarks.accuracy.verdicts in view. An edge ball or an umpire's call is never seen.
_WRONG_ANYWAY, _WRONG_IF_UNSEEN = 0.007, 0.02
# Rallies of an older analysis have no evidence.
_WRONG_UNMEASURED = 0.1
# A hidden return that never came back into view mostly failed, above all against a fast ball.
_GOOD_RETURN, _GOOD_RETURN_IF_FAST, _FAST_M_S = 0.5, 0.1, 8.0
# A good one also has to cross the table unseen, which happens this often in plain view.
_GOOD_RETURN_UNSEEN = 0.2
# A ball that lingers on the cord can fall on either side. One that hits the net is gone sooner.
_AT_THE_NET_M, _ON_THE_CORD_S, _WRONG_ON_THE_CORD = 0.25, (0.2, 0.3), 0.4
# A path whose depth is this unsure may be that of a ball which landed unseen.
_UNSURE_MISS_M, _WRONG_IF_UNSURE = (0.25, 0.45), 0.12
# Not if the dead ball was seen to go on along that path in so many frames: it did not bounce.
_FOLLOWED_FRAMES = 3
# Real verdicts with any such doubt were wrong about three times as often as these chances say.
_BY_THE_DOUBTS, _AS_MEASURED = (0.6, 0.93, SURE_VERDICT, 1.0), (0.55, 0.78, SURE_VERDICT, 1.0)


def judge(rally: Rally, sport: Sport) -> Rally:
    """Return the rally with the ball's verdict, and with its players named by their ends."""
    is_let = _is_let(rally)
    # Whether a fault loses the point depends on the serves before it: see `award_faults`.
    is_open = is_let or (_is_fault(rally) and sport.serve_attempts > 1)
    judged = replace(rally, is_let=is_let, winner=None if is_open else _winner(rally))
    if len(rally.frames_s) > 1 and rally.strokes:
        seen = replace(rally.evidence, miss_sd_m=_miss_sd_m(rally))
        if rally.strokes[-1].outcome == "net":
            seen = replace(seen, at_the_net_s=_at_the_net_s(rally))
        judged = replace(judged, evidence=seen)
    return judged.with_a_at(rally.a_end)


def award_faults(rallies: Sequence[Rally], sport: Sport) -> list[Rally]:
    """Give the receiver each point whose server used up every attempt. Winners are kept."""
    awarded = []
    faulting_ends: list[End] = []
    for rally in rallies:
        if _is_fault(rally) and rally.winner is None:
            end = rally.strokes[0].end
            faulting_ends = [earlier for earlier in faulting_ends if earlier == end] + [end]
            if len(faulting_ends) == sport.serve_attempts:
                rally, faulting_ends = replace(rally, winner="receiver"), []
        elif not rally.is_let:
            faulting_ends = []
        awarded.append(rally)
    return awarded


def winning_end(rally: Rally) -> End | None:
    """Tell where the winner stands, which the last stroke shows even if the serve was missed."""
    if rally.winning_end or not rally.strokes:
        return rally.winning_end
    first = rally.strokes[0]
    winner = rally.winner or (None if first.is_serve else _winner_by_last_stroke(rally))
    if winner is None:
        return None
    return first.end if winner == "server" else opposite(first.end)


def served_from(rally: Rally) -> End | None:
    """Give the end of the serve, if it was seen."""
    return rally.strokes[0].end if rally.strokes and rally.strokes[0].is_serve else None


def decided_s(rally: Rally) -> float:
    """Give the time of the last hit, before which nobody can count the point."""
    return rally.strokes[-1].hit_s if rally.strokes else (rally.start_s + rally.end_s) / 2


def verdict_chance(rally: Rally) -> float:
    """Give the probability that the rally's `winning_end` is right, from the ball alone."""
    seen = rally.evidence
    if seen.ending_seen_share is None or not rally.strokes:
        return 1 - _WRONG_UNMEASURED
    is_fast = (rally.strokes[-1].speed_m_s or 0.0) > _FAST_M_S
    good_return = (seen.hidden_return_chance or 0.0) * (
        _GOOD_RETURN_IF_FAST if is_fast else _GOOD_RETURN
    )
    cover = 1.0 if seen.return_cover is None else seen.return_cover
    is_followed = (seen.missed_ball_sightings or 0) >= _FOLLOWED_FRAMES
    miss_sd_m = 0.0 if is_followed else seen.miss_sd_m or 0.0
    doubts = (
        _WRONG_ANYWAY + _WRONG_IF_UNSEEN * (1 - seen.ending_seen_share),
        good_return * max(cover, (1 - seen.ending_seen_share) ** 2, _GOOD_RETURN_UNSEEN),
        float(np.interp(seen.at_the_net_s or 0.0, _ON_THE_CORD_S, (0.0, _WRONG_ON_THE_CORD))),
        float(np.interp(miss_sd_m, _UNSURE_MISS_M, (0.0, _WRONG_IF_UNSURE))),
    )
    return float(np.interp(math.prod(1 - doubt for doubt in doubts), _BY_THE_DOUBTS, _AS_MEASURED))


def with_winner(rally: Rally, end: End | None, serving_end: End | None = None) -> Rally:
    """Return the rally as won at that end. `serving_end` counts only if no serve was seen."""
    serving_end = served_from(rally) or serving_end
    first_end = serving_end or (rally.strokes[0].end if rally.strokes else None)
    winner: Winner = "server" if end == first_end else "receiver"
    return replace(
        rally,
        winner=winner if end and first_end else None,
        serving_end=serving_end,
        winning_end=end,
    )


def opposite(end: End) -> End:
    """Give the other end."""
    return -1 if end == 1 else 1


def _at_the_net_s(rally: Rally) -> float:
    is_there = (rally.frames_s > rally.strokes[-1].hit_s) & (
        abs(rally.ball_m[:, 1]) < _AT_THE_NET_M
    )
    return float(np.gradient(rally.frames_s)[is_there].sum() / rally.time_scale)


def _miss_sd_m(rally: Rally) -> float | None:
    last = rally.strokes[-1]
    if last.outcome not in ("net", "out") or last.speed_m_s or rally.ball_sd_m is None:
        return None
    sds_m = np.linalg.norm(rally.ball_sd_m[rally.frames_s >= last.hit_s], axis=1)
    return float(np.nanmax(sds_m, initial=0.0))


def _is_fault(rally: Rally) -> bool:
    strokes = rally.strokes
    return len(strokes) == 1 and strokes[0].is_serve and strokes[0].outcome in ("net", "out")


def _is_let(rally: Rally) -> bool:
    if not 0 < len(rally.strokes) <= _MOST_STROKES_IN_A_LET:
        return False
    serve = rally.strokes[0]
    return serve.is_serve and serve.touched_net and serve.outcome == "in"


def _winner(rally: Rally) -> Winner | None:
    return _winner_by_last_stroke(rally) if served_from(rally) else None


def _winner_by_last_stroke(rally: Rally) -> Winner | None:
    """Taking whoever hit first for the server."""
    first, last = rally.strokes[0], rally.strokes[-1]
    if last.outcome is None:
        return None
    return "server" if (last.end == first.end) == (last.outcome == "in") else "receiver"
