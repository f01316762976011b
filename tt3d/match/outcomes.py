"""What one rally says of itself: a let, or who won it."""

from collections.abc import Sequence
from dataclasses import replace

from tt3d.domain.rally import End, Rally, Winner
from tt3d.domain.sport import Sport

# The receiver often taps a let back. A longer rally shows that nobody called one.
_MOST_STROKES_IN_A_LET = 2
SURE_VERDICT = 0.97
"""The least probability of a verdict that is called sure."""


def judge(rally: Rally, sport: Sport) -> Rally:
    """Return the rally with the ball's verdict, and with its players named by their ends."""
    is_let = _is_let(rally)
    # Whether a fault loses the point depends on the serves before it: see `award_faults`.
    is_open = is_let or (_is_fault(rally) and sport.serve_attempts > 1)
    judged = replace(rally, is_let=is_let, winner=None if is_open else _winner(rally))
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
    seen = rally.evidence.ending_seen_share
    return 0.9 if seen is None else 0.99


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
