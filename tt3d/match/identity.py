"""Who is who over a whole match: each player's end and playing hand, and singles or doubles."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from tt3d.domain.arrays import Floats
from tt3d.domain.hands import Hand, playing_hand, wing
from tt3d.domain.rally import End, PlayerMotion, Rally, Stroke
from tt3d.domain.skeleton import HIPS
from tt3d.match.outcomes import opposite

# In CIELAB units. Light and the view make one kit look this different at the two ends.
LOOK_ALIKE = 22.0
_LOOKS_SD = 10.0
# The wrong person is sometimes followed, so no one rally's looks are decisive.
_MOST_LOG_ODDS = 6.0
_ANCHOR_RALLIES = 3
_SURE_OF_A_CHANGE = 0.6


def follow_player(at_plus: Sequence[float], anchor: int, end: End) -> list[End]:
    """Give a player's end in each rally, from the chance in each that it is +Y.

    They stand at `end` in the rally at `anchor`, and stay at an end until a change is likely.
    """
    ends = [end] * len(at_plus)
    for i in (*range(anchor + 1, len(ends)), *range(anchor - 1, -1, -1)):
        known = ends[i - 1 if i > anchor else i + 1]
        has_left = (at_plus[i] if known == -1 else 1 - at_plus[i]) > _SURE_OF_A_CHANGE
        ends[i] = opposite(known) if has_left else known
    return ends


def by_looks(points: Sequence[Rally], anchor: int = 0) -> Floats:
    """Give each point's chance that whoever stands at -Y in the one at `anchor` stands at +Y.

    It is a half where the kits do not tell.
    """
    contrasts = {i: c for i, point in enumerate(points) if (c := _contrast(point)) is not None}
    log_odds = np.zeros(len(points))
    if contrasts:
        rows = np.array(list(contrasts.values()))
        along = rows @ np.linalg.svd(rows, full_matrices=False)[2][0]
        nearest = np.argsort(np.abs(np.array(list(contrasts)) - anchor), kind="stable")
        along *= -np.sign(along[nearest[:_ANCHOR_RALLIES]].sum())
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
# A pair with one left-hander has no backhand side.
_PAIRS_HAND_SHARE = 0.75


def pool_hands(rallies: Sequence[Rally], given: Mapping[str, Hand] | None = None) -> list[Rally]:
    """Judge `playing_hand` and each stroke's `hand` on all of a name's strokes, or as `given`.

    Call it once players are named. It reads no frames and can be repeated on its own result.
    Doubles are left as they are, since partners are not told apart from one rally to the next.
    """
    log_odds: dict[str | None, float] = defaultdict(float)
    for stroke in (s for rally in rallies if not has_partner(rally) for s in rally.strokes):
        log_odds[stroke.player] += stroke.right_hand_log_odds or 0.0
    return [
        rally if has_partner(rally) else _with_hands(rally, log_odds, given or {})
        for rally in rallies
    ]


def playing_hands(rallies: Sequence[Rally]) -> dict[str, Hand]:
    """Give the hand that A and B show in most rallies. A pair has one only if nearly all agree."""
    least = _PAIRS_HAND_SHARE if is_doubles(rallies) else 0.5
    hands: dict[str, Hand] = {}
    for side, sign in (("A", 1), ("B", -1)):
        seen = Counter(
            player.playing_hand
            for rally in rallies
            for player in rally.players
            if player.playing_hand and player.end == sign * rally.a_end
        )
        for hand, count in seen.most_common(1):
            if count > least * seen.total():
                hands[side] = hand
    return hands


def _with_hands(
    rally: Rally, pooled_log_odds: Mapping[str | None, float], given: Mapping[str, Hand]
) -> Rally:
    def hand_of(name: str | None) -> Hand | None:
        if name and name in given:
            return given[name]
        own = [stroke for stroke in rally.strokes if stroke.player == name]
        others = pooled_log_odds.get(name, 0.0) - sum(s.right_hand_log_odds or 0.0 for s in own)
        return playing_hand(own, min(max(others, -_MOST_POOLED_LOG_ODDS), _MOST_POOLED_LOG_ODDS))

    def with_wing(stroke: Stroke) -> Stroke:
        played = wing(stroke, hands[stroke.player]) or stroke.hand
        return stroke if played == stroke.hand else replace(stroke, hand=played)

    hands = {name: hand_of(name) for name in {s.player for s in rally.strokes}}
    players = (replace(p, playing_hand=hand_of(p.name) or p.playing_hand) for p in rally.players)
    return replace(rally, strokes=tuple(map(with_wing, rally.strokes)), players=tuple(players))


def is_doubles(rallies: Sequence[Rally], names: Sequence[str | None] = ()) -> bool:
    """Tell whether most rallies with players show a partner, or the board names two pairs.

    A partner in only a few rallies is a bystander.
    """
    paired = sum(map(has_partner, rallies))
    has_pairs = bool(names) and all("/" in (name or "") for name in names)
    return has_pairs or 2 * paired > sum(bool(r.players) or has_partner(r) for r in rallies)


def settle_partners(rallies: Sequence[Rally], names: Sequence[str | None] = ()) -> list[Rally]:
    """Return the rallies as they are in doubles, and otherwise without any partner."""
    return list(rallies) if is_doubles(rallies, names) else list(map(without_partners, rallies))


def without_partners(rally: Rally) -> Rally:
    """Keep at each end only the person who stood nearest to the hits.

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
