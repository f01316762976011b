"""Each player's playing hand over a whole match, and from it forehand or backhand."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.hands import Hand, playing_hand, wing
from tt3d.domain.rally import Rally

# A name can be on the wrong player after a missed change of ends, so a long rally that plainly
# shows the other hand outweighs the rest of the match.
_MOST_POOLED_LOG_ODDS = 7.0


def pool_hands(rallies: Sequence[Rally]) -> list[Rally]:
    """The rallies with `playing_hand` and each stroke's `hand` judged on all of a name's strokes.

    Call it once players are named. It reads no frames and can be repeated on its own result.
    Doubles are left as they are, since partners are not told apart from one rally to the next.
    """
    log_odds: dict[str | None, float] = defaultdict(float)
    for stroke in (s for rally in rallies if not _is_doubles(rally) for s in rally.strokes):
        log_odds[stroke.player] += stroke.right_hand_log_odds or 0.0
    return [rally if _is_doubles(rally) else _with_hands(rally, log_odds) for rally in rallies]


def _is_doubles(rally: Rally) -> bool:
    return any(stroke.slot for stroke in rally.strokes) or any(p.slot for p in rally.players)


def _with_hands(rally: Rally, pooled_log_odds: Mapping[str | None, float]) -> Rally:
    def hand_of(name: str | None) -> Hand | None:
        own = [stroke for stroke in rally.strokes if stroke.player == name]
        others = pooled_log_odds.get(name, 0.0) - sum(s.right_hand_log_odds or 0.0 for s in own)
        return playing_hand(own, np.clip(others, -_MOST_POOLED_LOG_ODDS, _MOST_POOLED_LOG_ODDS))

    hands = {name: hand_of(name) for name in {s.player for s in rally.strokes}}
    return replace(
        rally,
        strokes=tuple(replace(s, hand=wing(s, hands[s.player]) or s.hand) for s in rally.strokes),
        players=tuple(
            replace(p, playing_hand=hand_of(p.name) or p.playing_hand) for p in rally.players
        ),
    )
