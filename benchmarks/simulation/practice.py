"""Drills with known truth. Each ball is a rally of its own, so in multiball they overlap."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Match, Rally, Stroke
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.simulation.ball import REPERTOIRES, Style
from tt3d.simulation.hall import View, place_camera
from tt3d.simulation.match import ATHLETES, add_figures, stage_rally
from tt3d.simulation.points import Ending, Played, meeting_point, play_stroke, serving_point

Drill: TypeAlias = Literal["partner", "multiball", "machine", "serves"]

_SERVES = REPERTOIRES["table"].serves
_FAULTS = {
    "out": Style((8.0, 10.0), (-45, -15), (-25, 25), (-0.75, -0.5)),
    "net": Style((4.0, 6.0), (-45, -15), (-25, 25), (-0.2, -0.1)),
}
_LOOP = Style((7.5, 9.5), (60, 90), (-10, 10), (0.55, 0.88), across=(-0.35, -0.1))
_BLOCK = Style((5.5, 7.0), (20, 40), (-8, 8), (0.55, 0.85), across=(0.1, 0.35))
_FEED = Style((4.5, 5.5), (10, 30), (-5, 5), (0.6, 0.8), across=(0.1, 0.35))
# A coach feeds from beside the table, and a machine from the middle of its end.
_FEEDS_FROM_M = {"multiball": (-0.6, 1.0, 0.3), "machine": (0.0, 1.45, 0.35)}
_FIRST_HIT_S = 1.0
_EVERY_S = {"multiball": 0.9, "machine": 1.3, "serves": 3.0}
_FETCH_S = 2.5
_MEAN_RUN = 10
_MOST_TRIES = 20


def simulate_practice(
    drill: Drill,
    balls: int,
    seed: int,
    *,
    view: View = "oblique",
    size: tuple[int, int] = (1280, 720),
    fps: float = 25.0,
    every_s: float | None = None,
    miss_share: float = 0.2,
    slowing: float = 0.0,
) -> Match:
    """A trains at the -Y end. B blocks or feeds, and is absent with a machine and for serves.

    `every_s` is the time from one ball's first hit to the next one's. A misses `miss_share` of the
    fed balls and lone serves, and by the last ball has lost the share `slowing` of pace and spin.
    """
    rng, camera = np.random.default_rng(seed), place_camera(TABLE_TENNIS.court, view, size)
    rallies, hit_s = [], _FIRST_HIT_S
    for number in range(balls):
        strength = 1 - slowing * number / max(balls - 1, 1)
        ending: Ending = "in"
        if drill == "partner" or rng.random() < miss_share:
            ending = "net" if rng.random() < 0.5 else "out"
        strokes, dead_s = _play_ball(drill, strength, ending, rng)
        rally = stage_rally(strokes, dead_s, hit_s - _FIRST_HIT_S, camera, fps, TABLE_TENNIS)
        rallies.append(rally.with_a_at(-1))
        hit_s += dead_s + _FETCH_S if drill == "partner" else every_s or _EVERY_S[drill]
    duration_s = max(rally.end_s for rally in rallies) + _FIRST_HIT_S
    return Match(
        f"Simulated practice: {drill}",
        "simulated",
        TABLE_TENNIS.name,
        duration_s,
        _with_figures(rallies, "AB" if drill in ("partner", "multiball") else "A", fps, rng),
        is_simulated=True,
        is_practice=True,
    )


def _play_ball(
    drill: Drill, strength: float, ending: Ending, rng: np.random.Generator
) -> tuple[list[Stroke], float]:
    """One ball's strokes, the first at time 0, and the time at which it is dead."""
    loop = replace(
        _LOOP,
        pace_m_s=(strength * _LOOP.pace_m_s[0], strength * _LOOP.pace_m_s[1]),
        topspin_rps=(strength * _LOOP.topspin_rps[0], strength * _LOOP.topspin_rps[1]),
    )
    if drill == "serves":
        meant = _SERVES[rng.integers(len(_SERVES))]
        hit_m, styles = serving_point(-1, TABLE_TENNIS, rng), [_FAULTS.get(ending, meant)]
    elif drill == "partner":
        returns = 3 + rng.geometric(1 / _MEAN_RUN)
        hit_m = serving_point(1, TABLE_TENNIS, rng)
        styles = [_SERVES[-1], *((loop, _BLOCK)[i % 2] for i in range(returns))]
    else:
        hit_m, styles = np.array(_FEEDS_FROM_M[drill]), [_FEED, loop]
    for _ in range(_MOST_TRIES):
        if played := _play_styles(hit_m, styles, ending, rng):
            return [one.stroke for one in played], played[-1].dead_s
    raise RuntimeError(f"No ball of the drill {drill!r} ends in {ending!r}.")


def _play_styles(
    hit_m: Floats, styles: list[Style], ending: Ending, rng: np.random.Generator
) -> list[Played] | None:
    """A stroke that cannot be played or met has the one before it played again."""
    played: list[Played] = []
    hits = [(hit_m, 0.0)]
    for _ in range(_MOST_TRIES * len(styles)):
        style, is_last = styles[len(played)], len(played) == len(styles) - 1
        is_serve = style.depth[1] < 0
        one = play_stroke(
            *hits[-1], style, is_serve, ending if is_last else "in", TABLE_TENNIS, rng
        )
        if one and is_last:
            return [*played, one]
        if one and (met := meeting_point(one, TABLE_TENNIS, rng)):
            played.append(one)
            hits.append(met)
        elif played:
            del played[-1], hits[-1]
    return None


def _with_figures(
    rallies: list[Rally], names: str, fps: float, rng: np.random.Generator
) -> tuple[Rally, ...]:
    """Each figure has one motion through the whole drill, of which a rally holds its part."""
    strokes = sorted((s for rally in rallies for s in rally.strokes), key=lambda s: s.hit_s)
    frames_s = np.arange(round(max(rally.end_s for rally in rallies) * fps) + 1) / fps
    whole = replace(rallies[0], strokes=tuple(strokes), frames_s=frames_s)
    whole = add_figures(whole, {name: ATHLETES[name] for name in names}, TABLE_TENNIS, rng)
    by_time = {stroke.hit_s: stroke for stroke in whole.strokes}
    return tuple(
        replace(
            rally,
            strokes=tuple(by_time[stroke.hit_s] for stroke in rally.strokes),
            players=tuple(
                replace(
                    player,
                    joints_m=player.joints_m[np.rint(rally.frames_s * fps).astype(int)],
                    ground_covered_m=None,
                )
                for player in whole.players
            ),
        )
        for rally in rallies
    )
