"""Each player's playing hand over a whole match, and from it forehand or backhand."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from tt3d.domain.hands import playing_hand, wing
from tt3d.domain.rally import Rally


def pool_hands(rallies: Sequence[Rally]) -> list[Rally]:
    """The rallies with `playing_hand` and each stroke's `hand` judged on all of a name's strokes.

    Call it once players are named. It reads no frames and can be repeated on its own result.
    """
    strokes = defaultdict(list)
    for rally in rallies:
        for stroke in rally.strokes:
            strokes[stroke.player].append(stroke)
    hands = {name: playing_hand(own) for name, own in strokes.items() if name}
    return [
        replace(
            rally,
            strokes=tuple(
                replace(s, hand=wing(s, hands.get(s.player or "")) or s.hand) for s in rally.strokes
            ),
            players=tuple(
                replace(p, playing_hand=hands.get(p.name) or p.playing_hand) for p in rally.players
            ),
        )
        for rally in rallies
    ]
