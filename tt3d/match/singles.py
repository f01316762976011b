"""Singles or doubles, decided by the whole match: a bystander can pass for a partner."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.rally import End, PlayerMotion, Rally
from tt3d.domain.skeleton import HIPS


def settle_partners(rallies: Sequence[Rally]) -> list[Rally]:
    """The rallies as they are if most of those with players show a partner, else without any."""
    paired = sum(map(_has_partner, rallies))
    if 2 * paired > sum(bool(rally.players) or _has_partner(rally) for rally in rallies):
        return list(rallies)
    return [without_partners(rally) for rally in rallies]


def without_partners(rally: Rally) -> Rally:
    """At each end only the person who stood nearest to the hits.

    What was read off a body at such an end is dropped, as it may be the bystander's.
    """
    if not _has_partner(rally):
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


def _has_partner(rally: Rally) -> bool:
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
