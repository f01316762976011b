"""Cuts a video into units of work that can be analysed apart, in any order."""

from __future__ import annotations

from dataclasses import dataclass

from tt3d.domain.errors import InputError
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally

FIRST_SPAN_S = 20.0
"""Short, so that the first rally appears soon."""
LONGEST_SPAN_S = 120.0
"""Neighbours read a few seconds twice; at this length that costs about a twentieth."""
MARGIN_S = 2.5
"""Read on either side of a span: enough to see that a rally is already, or still, going on."""
OVERRUN_S = 10.0
"""How much further to read, at least, when a rally outlasts the margin."""
SAME_HIT_S = 0.2
"""Two fits of one hit differ by less than this, and two hits by more."""


@dataclass(frozen=True)
class Span:
    """A stretch of the source's clock. It owns the rallies whose first hit falls inside it."""

    start_s: float
    end_s: float


@dataclass(frozen=True)
class Reading:
    """The frames to read for the rallies of a span."""

    span: Span
    until_s: float
    duration_s: float

    @classmethod
    def of(cls, span: Span, duration_s: float) -> Reading:
        """The span with its margins."""
        return cls(span, span.end_s + MARGIN_S, duration_s)

    @property
    def from_s(self) -> float:
        """Where to start decoding."""
        return max(self.span.start_s - MARGIN_S, 0.0)

    def owns(self, rally: Rally) -> bool:
        """Whether the rally's first hit falls in the span."""
        return self.span.start_s <= rally.strokes[0].hit_s < self.span.end_s

    def may_cut_short(self, rally: Rally) -> bool:
        """Whether the rally may go on in frames that were not read."""
        return self.until_s < self.duration_s and rally.end_s > self.until_s - MARGIN_S / 2

    def extended(self, rally: Rally) -> Reading:
        """From that rally on. What is read at least doubles, so the cost stays linear."""
        span = Span(max(self.span.start_s, rally.start_s), self.span.end_s)
        further_s = max(OVERRUN_S, self.until_s - span.start_s)
        return Reading(span, self.until_s + further_s, self.duration_s)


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
