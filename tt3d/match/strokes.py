"""The strokes of a rally as the match and the user correct them, and their place in the rally."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import is_not

from tt3d.domain.annotations import KindCorrection
from tt3d.domain.rally import Rally, Stroke
from tt3d.domain.sport import Sport
from tt3d.match.results import Opening

UNCLEAR, NONE = "unclear", "none"
SAME_HIT_S = 0.1
"""A new analysis moves a hit by a frame or two, and two hits are at least twice this far apart."""

_GRAVITY_M_S2 = 9.81
_LOWEST_PEAK_M = 0.3
# From the bounce to the racket, for each stroke. The way is longer on a tennis court.
_TO_THE_RACKET_S = {"table": 0.8, "court": 1.8}
# Less spin than this is none in any sport's profile.
_LEAST_SPIN_RPS = 12.0
# At this many standard deviations from none, a spin's direction is right 9 times in 10.
_SURE_SPIN_SDS = 1.28
_SPIN_OF_KIND = dict.fromkeys(("push", "chop"), "backspin") | dict.fromkeys(
    ("flick", "loop", "drive", "smash"), "topspin"
)


def with_kinds(rally: Rally, kinds: Sequence[KindCorrection]) -> Rally:
    """Return the rally with the kinds that the user gave. Only its first stroke can be a serve."""
    strokes: list[Stroke] = []
    for place, stroke in enumerate(rally.strokes):
        said = [c.kind for c in kinds if abs(c.hit_s - stroke.hit_s) < SAME_HIT_S]
        is_serve = place == 0 and (said[-1] == "serve" if said else stroke.is_serve)
        kind = said[-1] if said else stroke.kind
        kind = "serve" if is_serve else None if kind in ("serve", "unclear") else kind
        length = stroke.serve_length if is_serve else None
        if said:
            stroke = replace(stroke, is_kind_vague=False)
        if (is_serve, kind, length) != (stroke.is_serve, stroke.kind, stroke.serve_length):
            stroke = replace(stroke, is_serve=is_serve, kind=kind, serve_length=length)
        strokes.append(stroke)
    is_changed = any(map(is_not, strokes, rally.strokes))
    return replace(rally, strokes=tuple(strokes)) if is_changed else rally


def with_outcomes(rally: Rally) -> Rally:
    """Return the rally with no error for its winner, whatever the ball seemed to do."""

    def is_wrong(stroke: Stroke) -> bool:
        return stroke.end == rally.winning_end and stroke.outcome in ("net", "out")

    if not any(map(is_wrong, rally.strokes)):
        return rally
    strokes = (replace(s, outcome="in") if is_wrong(s) else s for s in rally.strokes)
    return replace(rally, strokes=tuple(strokes))


def number_strokes(rally: Rally, sport: Sport) -> tuple[tuple[int | None, ...], tuple[bool, ...]]:
    """Count the strokes from the serve, and tell which directly answer the one before.

    Two in a row from one end have an unseen one between them. With no serve, or after a gap that
    could hide more strokes, the number is unknown.
    """
    numbers: list[int | None] = [1 if stroke.is_serve else None for stroke in rally.strokes[:1]]
    follows = [False] * len(numbers)
    for before, stroke in zip(rally.strokes, rally.strokes[1:], strict=False):
        step = 2 if stroke.end == before.end else 1
        flight_s = 2 * math.sqrt(2 * max(_LOWEST_PEAK_M, before.peak_height_m or 0) / _GRAVITY_M_S2)
        longest_s = flight_s + step * _TO_THE_RACKET_S[sport.court.noun]
        is_in_time = (stroke.hit_s - before.hit_s) / rally.time_scale <= longest_s
        numbers.append(numbers[-1] + step if numbers[-1] and is_in_time else None)
        follows.append(is_in_time and step == 1)
    return tuple(numbers), tuple(follows)


def find_opening(rally: Rally, numbers: Sequence[int | None]) -> Opening | None:
    """Describe the serve, the receive and the third ball; None if the serve was not seen."""
    if not numbers or numbers[0] is None:
        return None
    kinds = {n: stroke.kind_name for n, stroke in zip(numbers, rally.strokes, strict=True)}
    receive, third = (
        NONE if (numbers[-1] or math.inf) < n else kinds.get(n) or UNCLEAR for n in (2, 3)
    )
    serve = rally.strokes[0]
    return Opening(serve.serve_length or UNCLEAR, _serve_spin(serve), receive, third)


def plain_spin(stroke: Stroke) -> str | None:
    """Name the spin that the opponent has to answer, by the kind of stroke if it is uncertain."""
    if stroke.spin_class != "uncertain":
        return stroke.spin_class.removeprefix("heavy ")
    return _SPIN_OF_KIND.get(stroke.kind or UNCLEAR)


def _serve_spin(serve: Stroke) -> str:
    """The names "side-backspin" and "side-topspin" need both parts to be sure."""

    def is_sure(rps: float | None, sd_rps: float | None) -> bool:
        return abs(rps or 0.0) > max(_LEAST_SPIN_RPS, _SURE_SPIN_SDS * (sd_rps or 0.0))

    if serve.spin_class in ("uncertain", "no spin"):
        # Library format 1 called unsure sidespin "no spin".
        is_unsure = serve.spin_class == "uncertain" or is_sure(serve.sidespin_rps, None)
        return UNCLEAR if is_unsure else "no spin"
    if is_sure(serve.topspin_rps, serve.topspin_sd_rps) and is_sure(
        serve.sidespin_rps, serve.sidespin_sd_rps
    ):
        return "side-topspin" if (serve.topspin_rps or 0.0) > 0 else "side-backspin"
    return serve.spin_class.removeprefix("heavy ")
