"""Who is who over a whole match: each player's end and playing hand, and singles or doubles."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from tt3d.domain.arrays import Floats
from tt3d.domain.hands import Hand, playing_hand, wing
from tt3d.domain.rally import End, PlayerMotion, Rally
from tt3d.domain.skeleton import HIPS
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


# A name can be on the wrong player after a missed change of ends, so a long rally that plainly
# shows the other hand outweighs the rest of the match.
_MOST_POOLED_LOG_ODDS = 7.0


def pool_hands(rallies: Sequence[Rally]) -> list[Rally]:
    """The rallies with `playing_hand` and each stroke's `hand` judged on all of a name's strokes.

    Call it once players are named. It reads no frames and can be repeated on its own result.
    Doubles are left as they are, since partners are not told apart from one rally to the next.
    """
    log_odds: dict[str | None, float] = defaultdict(float)
    for stroke in (s for rally in rallies if not has_partner(rally) for s in rally.strokes):
        log_odds[stroke.player] += stroke.right_hand_log_odds or 0.0
    return [rally if has_partner(rally) else _with_hands(rally, log_odds) for rally in rallies]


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


def settle_partners(rallies: Sequence[Rally]) -> list[Rally]:
    """The rallies as they are if most of those with players show a partner, else without any."""
    paired = sum(map(has_partner, rallies))
    if 2 * paired > sum(bool(rally.players) or has_partner(rally) for rally in rallies):
        return list(rallies)
    return [without_partners(rally) for rally in rallies]


def without_partners(rally: Rally) -> Rally:
    """At each end only the person who stood nearest to the hits.

    What was read off a body at such an end is dropped, as it may be the bystander's.
    """
    if not has_partner(rally):
        return rally
    paired_ends = {player.end for player in rally.players if player.slot}
    strokes = tuple(
        replace(stroke, slot=0, hand=None, distance_from_table_m=None)
        if stroke.end in paired_ends
        else replace(stroke, slot=0)
        for stroke in rally.strokes
    )
    ends = dict.fromkeys(player.end for player in rally.players)
    players = tuple(replace(_hitter(rally, end), slot=0) for end in ends)
    return replace(rally, strokes=strokes, players=players).with_a_at(rally.a_end)


def has_partner(rally: Rally) -> bool:
    """Tell whether a second player was seen, or hit the ball, at either end."""
    return any(p.slot for p in rally.players) or any(s.slot for s in rally.strokes)


def _hitter(rally: Rally, end: End) -> PlayerMotion:
    hits = [(s.hit_s, s.hit_m) for s in rally.strokes if s.end == end and s.hit_m]

    def distance_m(player: PlayerMotion) -> float:
        if not hits or not len(player.joints_m):
            return np.inf
        frames = [np.argmin(np.abs(rally.frames_s - hit_s)) for hit_s, _ in hits]
        hips_m = player.joints_m[frames][:, HIPS].mean(axis=1)
        gaps_m = np.linalg.norm(hips_m - np.array([hit_m for _, hit_m in hits]), axis=1)
        return float(np.nan_to_num(gaps_m, nan=np.inf, posinf=np.inf).mean())

    return min((player for player in rally.players if player.end == end), key=distance_m)
