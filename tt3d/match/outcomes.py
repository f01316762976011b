"""What one rally says of itself: a let, or who won it."""

from dataclasses import replace

from tt3d.domain.rally import Rally, Winner
from tt3d.domain.sport import Sport

# The receiver often taps a let back. A longer rally shows that nobody called one.
_MOST_STROKES_IN_A_LET = 2


def judge(rally: Rally, sport: Sport) -> Rally:
    """The rally with `winner` and `is_let` set, and its players named by their ends."""
    is_let = _is_let(rally)
    judged = replace(rally, is_let=is_let, winner=None if is_let else _winner(rally))
    return judged.with_a_at(rally.a_end)


def _is_let(rally: Rally) -> bool:
    if not 0 < len(rally.strokes) <= _MOST_STROKES_IN_A_LET:
        return False
    serve = rally.strokes[0]
    return serve.is_serve and serve.touched_net and serve.outcome == "in"


def _winner(rally: Rally) -> Winner | None:
    if not rally.strokes or not rally.strokes[0].is_serve or rally.strokes[-1].outcome is None:
        return None
    serve, last = rally.strokes[0], rally.strokes[-1]
    return "server" if (last.end == serve.end) == (last.outcome == "in") else "receiver"
