"""Finds the rally that each of the user's corrections is about.

A new analysis can split a rally, join two, or miss one. A correction keeps the stretch that the
user saw, and reaches only a rally of which it is still true.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tt3d.domain.annotations import (
    Annotations,
    Correction,
    CorrectionKind,
    KindCorrection,
    MatchDetails,
)
from tt3d.domain.rally import End, Rally, Score, point_without_3d
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import Sport
from tt3d.match.outcomes import decided_s, judge, opposite, served_from
from tt3d.match.practice import is_practice
from tt3d.match.splicing import goes_on, join, split
from tt3d.match.strokes import with_kinds

# A correction that does not say how long its rally was reaches one this far away.
_REACH_S = 2.0
# Two analyses put the borders of one rally about this far apart.
_BORDER_S = 0.3
# What the user dropped may have been a fragment, and the rally that it has joined is wanted.
_LEAST_SHARE_OF_HITS = 0.9
_SHORTEST_HALF_S = 0.3
# Only rounding lies between a marked stretch and the record of its search.
_SAME_STRETCH_S = 0.01
_VERDICTS: tuple[CorrectionKind, ...] = ("won", "let", "unknown")


@dataclass(frozen=True)
class AnnotatedRally:
    """A rally as it was found, or a point that the user added, with the corrections to it."""

    rally: Rally
    sources: tuple[int, ...] = ()
    """As in `Entry`."""
    corrections: tuple[Correction, ...] = ()
    is_swapped: bool = False
    """Whether the user exchanged A and B in it."""
    a_end: End | None = None
    """Where A stands, once the count has found that."""

    @property
    def verdict(self) -> CorrectionKind | None:
        """The user's: "won", "let" or "unknown"."""
        return said.kind if (said := self._last(*_VERDICTS)) else None

    @property
    def winning_end(self) -> End | None:
        """Where the user said that the winner stood."""
        said = self._last(*_VERDICTS)
        if said and said.winning_side and self.a_end:
            return self.a_end if said.winning_side == "A" else opposite(self.a_end)
        return said.winning_end if said else None

    @property
    def score(self) -> Score | None:
        """The score that the user set, for A and B as they are after the swaps."""
        return said.score if (said := self._last("score")) else None

    @property
    def is_dropped(self) -> bool:
        """Whether the user took it out of the match."""
        return self._last("drop") is not None

    @property
    def is_kept(self) -> bool:
        """Whether the user showed that it belongs to the match, whatever it looks like."""
        return not self.is_dropped and any(c.kind != "score" for c in self.corrections)

    def _last(self, *kinds: CorrectionKind) -> Correction | None:
        return next((c for c in reversed(self.corrections) if c.kind in kinds), None)


def annotate(
    rallies: Sequence[Rally],
    readings: Sequence[BoardReading],
    annotations: Annotations,
    sport: Sport,
) -> list[AnnotatedRally]:
    """Split, add and join rallies as the user said, and attach the other corrections to them.

    First the two parts of a rally that a close-up or a player's back interrupted become one. An
    added point, or a half of a split, gives way to the rally that a search of just its stretch
    found. The result is in the order of time.
    """
    corrections, kinds = annotations.corrections, annotations.kinds
    # In practice, balls follow each other with no serve and no pause.
    said = [details.is_practice for details in annotations.details]
    may_join = not any(said) and (
        any(r.points for r in readings) or not is_practice(rallies, sport)
    )
    items: list[AnnotatedRally] = []
    searched = []
    for i in sorted(range(len(rallies)), key=lambda i: rallies[i].start_s):
        item = AnnotatedRally(_with_kinds(rallies[i], kinds, sport), (i,))
        if item.rally.evidence.marked_start_s is not None:
            searched.append(item)
            continue
        if may_join and items and goes_on(items[-1].rally, item.rally, readings):
            earlier = items.pop()
            item = AnnotatedRally(join(earlier.rally, item.rally, sport), (*earlier.sources, i))
        items.append(item)
    # In the order in which they were made, since each may be about what an earlier one made.
    for correction in corrections:
        if correction.kind == "split":
            items = [half for item in items for half in _split(item, correction.at_s, sport)]
        # A winner that the user gave is not lost with a rally that a new analysis misses.
        elif correction.kind in ("point", "won") and correction.span_s:
            if _reached(correction, [item.rally for item in items]):
                continue
            items.append(AnnotatedRally(point_without_3d(*correction.span_s)))
        else:
            continue
        items = [_as_searched(item, searched, items) for item in items] if searched else items
    items.sort(key=lambda item: (item.rally.start_s, item.rally.end_s))
    for correction in (c for c in corrections if c.kind == "join"):
        for i in _reached(correction, [item.rally for item in items[:-1]]):
            earlier, later = items[i : i + 2]
            sources = tuple(dict.fromkeys(earlier.sources + later.sources))
            made = (*earlier.corrections, *later.corrections, correction)
            whole = join(earlier.rally, later.rally, sport)
            items[i : i + 2] = [AnnotatedRally(whole, sources, made)]

    added_s = {c.at_s: c.span_s for c in corrections if c.kind == "point"}
    in_order = [item.rally for item in items]
    for correction in (c for c in corrections if c.kind not in ("swap", "split", "join", "pause")):
        located = replace(correction, span_s=correction.span_s or added_s.get(correction.at_s))
        for i in _reached(located, in_order):
            items[i] = replace(items[i], corrections=(*items[i].corrections, correction))
    return items


def with_swaps(
    items: Sequence[AnnotatedRally], annotations: Annotations, start_s: float
) -> list[AnnotatedRally]:
    """Mark where A and B are exchanged, in the rallies of the match that starts at `start_s`."""
    swaps_s = [c.at_s for c in annotations.corrections if c.kind == "swap" and c.at_s >= start_s]
    return [
        replace(item, is_swapped=sum(at_s <= item.rally.end_s for at_s in swaps_s) % 2 == 1)
        for item in items
    ]


def details_between(annotations: Annotations, start_s: float, end_s: float) -> MatchDetails:
    """Merge what the user said of the match that is played between these times."""
    own = [details for details in annotations.details if start_s <= details.at_s < end_s]
    merged = own[0] if own else MatchDetails(start_s)
    for later in own[1:]:
        # Names and letters belong together, so both come from the same details.
        lettered = later if later.names or later.a_end else merged
        merged = replace(
            lettered,
            names=lettered.names or merged.names,
            a_row=merged.a_row if later.a_row is None else later.a_row,
            is_practice=merged.is_practice if later.is_practice is None else later.is_practice,
            format=later.format or merged.format,
            result=later.result or merged.result,
            hands=later.hands or merged.hands,
        )
    return merged


def _with_kinds(rally: Rally, kinds: Sequence[KindCorrection], sport: Sport) -> Rally:
    """A stroke that becomes the serve, or stops being it, changes what the rally says of itself."""
    named = with_kinds(rally, [c for c in kinds if rally.start_s <= c.hit_s <= rally.end_s])
    return named if served_from(named) == served_from(rally) else judge(named, sport)


def _split(item: AnnotatedRally, at_s: float, sport: Sport) -> list[AnnotatedRally]:
    if not item.rally.start_s + _SHORTEST_HALF_S < at_s < item.rally.end_s - _SHORTEST_HALF_S:
        return [item]
    made = (*item.corrections, Correction("split", at_s))
    halves = split(item.rally, at_s, sport)
    return [AnnotatedRally(half, item.sources if half.strokes else (), made) for half in halves]


def _as_searched(
    item: AnnotatedRally, searched: Sequence[AnnotatedRally], items: Sequence[AnnotatedRally]
) -> AnnotatedRally:
    """The rally that was found in the item's stretch, unless it shows less, or another's play."""
    own = item.rally
    for found in searched:
        rally, evidence = found.rally, found.rally.evidence
        marked_s = (evidence.marked_start_s or 0.0, evidence.marked_end_s or 0.0)
        if math.dist(marked_s, (own.start_s, own.end_s)) > _SAME_STRETCH_S:
            continue
        first_s, last_s = rally.strokes[0].hit_s, rally.strokes[-1].hit_s
        others = (other.rally.strokes for other in items if other is not item)
        is_taken = any(s and s[0].hit_s <= last_s and first_s <= s[-1].hit_s for s in others)
        if len(rally.strokes) >= len(own.strokes) and not is_taken:
            return replace(found, corrections=item.corrections)
    return item


def _reached(correction: Correction, rallies: Sequence[Rally]) -> list[int]:
    """The places of the rallies of which the correction is true."""
    at_s, span_s = correction.at_s, correction.span_s
    if span_s is None:
        away_s = [
            (max(r.start_s - at_s, at_s - r.end_s, 0.0), abs(r.start_s + r.end_s - 2 * at_s))
            for r in rallies
        ]
        return [away_s.index(min(away_s))] if away_s and min(away_s)[0] <= _REACH_S else []
    shares = {i: share for i, rally in enumerate(rallies) if (share := _share(rally, span_s))}
    places = list(shares)
    match correction.kind:
        case "drop" | "let" | "unknown":
            return [i for i in places if shares[i] >= _LEAST_SHARE_OF_HITS]
        case "keep":
            return places
        case "score":
            return places[:1]
        case "join":
            # A new analysis may have joined the two by itself.
            return [i for i in places[-1:] if decided_s(rallies[i]) <= span_s[1]]
        case "won" if not places:
            # It was given to the rally that a search found in a longer, added point.
            return [
                i for i, r in enumerate(rallies) if not r.strokes and r.start_s < at_s < r.end_s
            ]
        case _:
            return places[-1:]


def _share(rally: Rally, span_s: tuple[float, float]) -> float:
    """Of the rally's hits, those in the stretch. A point without 3D has one, in its middle."""
    if rally.end_s < span_s[0] or rally.start_s > span_s[1]:
        return 0.0
    hits_s = [stroke.hit_s for stroke in rally.strokes] or [(rally.start_s + rally.end_s) / 2]
    return sum(span_s[0] - _BORDER_S <= hit_s <= span_s[1] for hit_s in hits_s) / len(hits_s)
