"""The playing hand, and forehand or backhand, from what the body showed at each stroke."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

from tt3d.domain.rally import Stroke

Hand: TypeAlias = Literal["left", "right"]
Wing: TypeAlias = Literal["forehand", "backhand"]

# Most players are right-handed, so a close call goes that way.
RIGHT_HANDED_LOG_ODDS = 0.5
# A backhand is played in front of the body, and seldom beyond the racket arm's elbow.
_FOREHAND_REACH_M = 0.33


def playing_hand(strokes: Iterable[Stroke], other_log_odds: float = 0.0) -> Hand | None:
    """Judge the hand from a player's strokes and other rallies, or give None if none was seen."""
    log_odds = [s.right_hand_log_odds for s in strokes if s.right_hand_log_odds is not None]
    if not (log_odds or other_log_odds):
        return None
    return "right" if sum(log_odds) + other_log_odds + RIGHT_HANDED_LOG_ODDS > 0 else "left"


def wing(stroke: Stroke, hand: Hand | None) -> Wing | None:
    """Name the stroke's wing. A forehand is played out on the racket's side."""
    if hand is None or stroke.reach_m is None:
        return None
    outwards_m = stroke.reach_m if hand == "right" else -stroke.reach_m
    return "forehand" if outwards_m > _FOREHAND_REACH_M else "backhand"
