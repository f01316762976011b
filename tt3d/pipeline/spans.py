"""Cuts a video into units of work that can be analysed apart, in any order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tt3d.domain.errors import InputError
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally

SHORTEST_SPAN_S = 8.0
"""Neighbours both read a few seconds, so a shorter span would save no time."""
LONGEST_SPAN_S = 120.0
"""At this length those seconds cost about a thirtieth."""
LAST_SPAN_S = 45.0
"""Towards the end of a video spans shrink to this or less, so that the cores finish together."""
MARGIN_S = 2.5
"""Read before a span that starts the work: enough to see that a rally is already going on."""
OVERLAP_S = 1.5
"""Read on either side of a border: the toss of a serve, and two strokes that both spans see."""
LONGEST_POINT_S = 11.0
"""Play up to this length is read to its end by the span that it began in. Longer play, such as a
drill, is left to the next span, and the two parts are joined."""
MOST_OVERRUN_S = 600.0
"""Where no span follows, play is read to its end, unless a machine feeds balls for ever."""


@dataclass(frozen=True)
class Span:
    """A stretch of the source's clock. It owns the rallies whose first hit falls inside it."""

    start_s: float
    end_s: float
    shares_start: bool = False
    """It also gives the rest of a rally that began earlier."""
    shares_end: bool = False
    """Another span does that for this one."""
    is_thorough: bool = False
    """A point is known to be here, so every frame is searched in full."""
    is_marked: bool = False
    """The user said that it holds one whole point, so no frame outside it is read."""
    board_from_s: float | None = None
    """Where the scoreboard has to be read from, if an interrupted run left that undone."""
    wants_draft: bool = False
    """The user has no rally to look at yet, so the first one is given before its skeletons too."""
    video_scale: float = 1.0
    """The time scale that the video's rallies measured together, in a pass after the first."""

    @property
    def is_repeat(self) -> bool:
        """Whether the stretch was analysed before, so that only its rallies are of interest."""
        return self.is_thorough or self.video_scale != 1

    @property
    def expected_s(self) -> list[tuple[float, float]]:
        """From and until when a point is known to be played."""
        return [(self.start_s, self.end_s)] if self.is_thorough else []

    def first_needed_s(self, time_scale: float) -> float:
        """Where to start decoding."""
        if self.is_marked:
            return self.start_s
        return max(self.start_s - (OVERLAP_S if self.shares_start else MARGIN_S) * time_scale, 0.0)

    def needs(self, t_s: float, play_since_s: float, time_scale: float) -> bool:
        """Whether to read the frame at `t_s`, while play has been going on since that time."""
        if self.is_marked:
            return t_s <= self.end_s
        if t_s < self.end_s + OVERLAP_S * time_scale:
            return True
        if self.shares_end and t_s > play_since_s + LONGEST_POINT_S * time_scale:
            return False
        return play_since_s < self.end_s and t_s < self.end_s + MOST_OVERRUN_S

    def owns(self, rally: Rally) -> bool:
        """Whether the rally, or the part of it that was read, is this span's to give."""
        deciding = rally.strokes[-1 if self.shares_start else 0]
        return self.start_s <= deciding.hit_s and rally.strokes[0].hit_s < self.end_s

    def has_alone(self, rally: Rally) -> bool:
        """Whether the rally is so far from the borders that no other span can give a part of it."""
        reach_s = OVERLAP_S * max(rally.time_scale, 1.0)
        first_s = self.start_s + reach_s if self.shares_start else -math.inf
        last_s = self.end_s - reach_s if self.shares_end else math.inf
        return first_s < rally.start_s and rally.end_s < last_s


def plan_spans(
    duration_s: float, options: Options, cores: int = 1, video_start_s: float = 0.0
) -> list[Span]:
    """Returns the spans of the stretch that was asked for, in rounds of one for each core."""
    first_s = max(options.start_s, video_start_s, 0.0)
    last_s = duration_s if options.end_s is None else min(options.end_s, duration_s)
    if first_s >= last_s and (first_s > 0 or options.end_s is not None):
        raise InputError(
            f"There is nothing between the start ({first_s:g} s) and the end ({last_s:g} s). "
            f"The video is {duration_s:.0f} s long."
        )
    starts_s, reached_s = [], first_s
    while (each_s := (last_s - reached_s) / cores) > LAST_SPAN_S:
        length_s = min(0.7 * each_s, LONGEST_SPAN_S)
        starts_s += [reached_s + core * length_s for core in range(cores)]
        reached_s += cores * length_s
    count = max(min(cores, int((last_s - reached_s) // SHORTEST_SPAN_S)), 1)
    starts_s += [reached_s + index * (last_s - reached_s) / count for index in range(count)]
    ends_s = [*starts_s[1:], last_s]
    spans = [Span(*ends, True, True) for ends in zip(starts_s, ends_s, strict=True)]
    spans[0] = replace(spans[0], shares_start=False)
    spans[-1] = replace(spans[-1], shares_end=False)
    return spans


def at_video_scale(rallies: Sequence[Rally], video_scale: float) -> list[Span]:
    """Returns spans that find again, at that time scale, the rallies fitted at life's speed."""
    spans: list[Span] = []
    for rally in (rally for rally in rallies if rally.time_scale == 1):
        is_near = spans and rally.start_s < spans[-1].end_s + MARGIN_S
        is_short = spans and spans[-1].end_s - spans[-1].start_s < LONGEST_SPAN_S
        # At the wrong speed, the first strokes may not have been found.
        start_s = spans.pop().start_s if is_near and is_short else max(rally.start_s - MARGIN_S, 0)
        spans.append(Span(start_s, rally.end_s, video_scale=video_scale))
    return spans


def worth_searching(
    stretches_s: Sequence[tuple[float, float]], tables_s: Sequence[tuple[float, float]]
) -> list[Span]:
    """Returns a thorough span for each stretch, cut down to where it shows the table.

    Most points that were missed show no table at all, and get no span.
    """
    kept = []
    for start_s, end_s in stretches_s:
        if shown_s := [one for one in tables_s if one[0] < end_s and start_s < one[1]]:
            firsts_s, lasts_s = zip(*shown_s, strict=True)
            ends_s = max(start_s, min(firsts_s)), min(end_s, max(lasts_s))
            kept.append(Span(*ends_s, is_thorough=True))
    return kept
