"""Cuts a video into units of work that can be analysed apart, in any order."""

from dataclasses import dataclass

from tt3d.domain.errors import InputError
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally

FIRST_SPAN_S = 20.0
"""Short, so that the first rally appears soon."""
LONGEST_SPAN_S = 120.0
"""Neighbours read a few seconds twice; at this length that costs about a twentieth."""
SAME_HIT_S = 0.2
"""Two fits of one hit differ by less than this, and two hits by more."""


@dataclass(frozen=True)
class Span:
    """A stretch of the source's clock. It owns the rallies whose first hit falls inside it."""

    start_s: float
    end_s: float


def plan_spans(duration_s: float, options: Options) -> list[Span]:
    """In order. They grow towards the middle and shrink again, so that cores finish together."""
    first_s = max(options.start_s, 0.0)
    last_s = duration_s if options.end_s is None else min(options.end_s, duration_s)
    if first_s >= last_s and (first_s > 0 or options.end_s is not None):
        raise InputError(
            f"There is nothing between the start ({first_s:g} s) and the end ({last_s:g} s). "
            f"The video is {duration_s:.0f} s long."
        )
    spans, start_s = [], first_s
    while last_s - start_s > 1.5 * FIRST_SPAN_S:
        to_edge_s = min(start_s - first_s, last_s - start_s)
        end_s = start_s + min(max(to_edge_s / 2, FIRST_SPAN_S), LONGEST_SPAN_S)
        spans.append(Span(start_s, end_s))
        start_s = end_s
    return [*spans, Span(start_s, last_s)]


def is_same_rally(one: Rally, other: Rally) -> bool:
    """Whether two rallies share play, as when neighbouring spans both claim one on their border."""
    first, second = sorted((one, other), key=lambda rally: rally.strokes[0].hit_s)
    return second.strokes[0].hit_s <= first.strokes[-1].hit_s + SAME_HIT_S
