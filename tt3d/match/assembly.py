"""The rallies of one video as a match, or as several.

Only their times, strokes, verdicts and kits are read, never their frames.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from tt3d.domain.annotations import Annotations
from tt3d.domain.rally import Match, Part, Rally
from tt3d.domain.scoreboard import BoardReading, Row
from tt3d.domain.sport import Sport, get_sport
from tt3d.match import results
from tt3d.match.annotating import annotate, details_between, with_swaps
from tt3d.match.corrections import Ruling
from tt3d.match.identity import pool_hands, settle_partners
from tt3d.match.outcomes import award_faults, winning_end, with_winner
from tt3d.match.parts import Stretch, find_parts
from tt3d.match.practice import is_practice, without_points
from tt3d.match.replays import kept_scores, slow_replays
from tt3d.match.score.board_scoring import BoardScorer, Counted, LeftOut
from tt3d.match.score.readings import (
    Names,
    changes,
    finished_games,
    is_same_name,
    row_names,
    with_trusted_marker,
)
from tt3d.match.score.scoring import count_rallies
from tt3d.match.strokes import find_opening, number_strokes, with_outcomes

_SURE_ROWS = 0.95


@dataclass(frozen=True)
class Given:
    """What the user said of the video's first match, and of each rally."""

    rulings: Sequence[Ruling] = ()
    names: Mapping[str, str] = field(default_factory=dict)
    a_row: Row | None = None
    is_practice: bool | None = None


@dataclass(frozen=True)
class AssembledPart:
    """One match of a video."""

    start_s: float
    counted: Counted
    row_names: Names = (None, None)
    games: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    """The last points of A and B in each game whose end the board showed, by its number."""
    is_practice: bool = False

    @property
    def names(self) -> dict[str, str] | None:
        """Of A and B, if both were read and tied to the players."""
        (top, bottom), a_row = self.row_names, self.counted.a_row
        if a_row is None or top is None or bottom is None:
            return None
        return {"A": bottom, "B": top} if a_row else {"A": top, "B": bottom}

    @property
    def warning(self) -> str | None:
        """If the board's rows are not tied to the players, or only loosely."""
        (top, bottom), counted = self.row_names, self.counted
        if counted.a_row is None and top and bottom:
            return (
                f"The scoreboard names {top} and {bottom}, but the play does not show who is who. "
                "Name one player, and the other name and the score follow."
            )
        if counted.a_row is not None and counted.row_chance < _SURE_ROWS:
            return (
                "Little play ties the scoreboard's rows to the players. If names and score are "
                "the wrong way round, swap the players."
            )
        return None


def assemble(
    rallies: Sequence[Rally],
    readings: Sequence[BoardReading],
    sport: Sport,
    annotations: Annotations | None = None,
    duration_s: float = math.inf,
) -> list[results.AssembledPart]:
    """Decide all that follows from what was seen in a video and from what the user said of it."""
    annotations = annotations or Annotations()
    items = annotate(rallies, annotations, sport)
    stretches = find_parts([i.rally for i in items if not i.is_dropped], readings, sport)
    ends_s = [*(stretch.start_s for stretch in stretches[1:]), math.inf]
    parts = []
    for stretch, end_s in zip(stretches, ends_s, strict=True):
        own = [i for i in items if stretch.start_s <= max(i.rally.start_s, 0.0) < end_s]
        own = with_swaps(own, annotations, stretch.start_s)
        details = details_between(annotations, stretch.start_s, end_s)
        kept = [item for item in own if not item.is_dropped]
        rulings = [Ruling(i.verdict, i.winning_end, i.score, i.is_kept, i.is_swapped) for i in kept]  # type: ignore[arg-type]
        given = Given(rulings, details.names, details.a_row, details.is_practice)
        part = assemble_parts([item.rally for item in kept], stretch.readings, sport, given)[0]
        entries = [
            results.Entry(rally, i.sources, reason, i.corrections, is_swapped=i.is_swapped)
            for i, rally, reason in zip(
                kept, part.counted.rallies, part.counted.left_out, strict=True
            )
        ]
        dropped = [i for i in own if i.is_dropped]
        entries += [results.Entry(i.rally, i.sources, "dropped", i.corrections) for i in dropped]
        entries += [results.Entry(point) for point in part.counted.missing]
        entries = [_described(entry, sport) for entry in entries]
        parts.append(
            results.AssembledPart(
                stretch.start_s,
                min(end_s, duration_s),
                tuple(sorted(entries, key=lambda entry: entry.rally.start_s)),
                details,
                part.row_names,
                part.counted.a_row,
                part.is_practice,
                is_doubles=any(s.slot for entry in entries for s in entry.rally.strokes),
                games=part.games,
                warnings=(part.warning,) if part.warning else (),
            )
        )
    return parts


def describe(match: Match) -> results.AssembledPart:
    """Take a finished match's winners, ends and scores as they are, and add what they imply."""
    sport = get_sport(match.sport)
    entries = [results.Entry(r, (i,)) for i, r in enumerate(settle_partners(match.rallies))]
    entries += map(results.Entry, match.points_without_3d)
    entries.sort(key=lambda entry: entry.rally.start_s)
    return results.AssembledPart(
        0.0,
        match.duration_s,
        tuple(_described(entry, sport) for entry in entries),
        is_practice=match.is_practice,
        is_doubles=any(s.slot for entry in entries for s in entry.rally.strokes),
    )


def _described(entry: results.Entry, sport: Sport) -> results.Entry:
    end = winning_end(entry.rally) if entry.rally.winner else entry.rally.winning_end
    rally = with_outcomes(with_winner(entry.rally, end, entry.rally.serving_end))
    numbers, follows = number_strokes(rally, sport)
    opening = find_opening(rally, numbers)
    return replace(entry, rally=rally, stroke_numbers=numbers, follows=follows, opening=opening)


def assemble_match(
    found: Match, readings: Sequence[BoardReading], annotations: Annotations | None = None
) -> Match:
    """The match with names, winners and score, from its rallies as found and its scoreboard."""
    parts = assemble_parts(found.rallies, readings, get_sport(found.sport))
    ends_s = [*(part.start_s for part in parts[1:]), found.duration_s]
    listed = [Part(p.start_s, end_s, p.names) for p, end_s in zip(parts, ends_s, strict=True)]
    return replace(
        found,
        rallies=tuple(rally for part in parts for rally in _kept(part.counted)),
        points_without_3d=tuple(point for part in parts for point in part.counted.missing),
        names=parts[0].names if len(parts) == 1 else None,
        is_practice=parts[0].is_practice,
        parts=tuple(listed) if len(parts) > 1 else (),
        warnings=(*found.warnings, *(p.warning for p in parts if p.warning and len(parts) == 1)),
    )


def assemble_parts(
    rallies: Sequence[Rally],
    readings: Sequence[BoardReading],
    sport: Sport,
    given: Given | None = None,
) -> list[AssembledPart]:
    """At least one. Together they hold the rallies in the order given, which is that of time."""
    given = given or Given()
    rulings = given.rulings or [Ruling()] * len(rallies)
    has_points = any(r.points for r in readings) or any(r.verdict or r.score for r in rulings)
    seems_practice = given.is_practice is None and not has_points and is_practice(rallies, sport)
    if rallies and (given.is_practice or seems_practice):
        return [_as_practice(rallies, rulings, sport)]
    rallies = list(map(Ruling.overrule, rulings, rallies))
    stretches = find_parts(rallies, readings, sport)
    starts_s = [stretch.start_s for stretch in stretches]
    places = [bisect_right(starts_s, rally.start_s, lo=1) - 1 for rally in rallies]
    parts = []
    for place, stretch in enumerate(stretches):
        own = [i for i, at in enumerate(places) if at == place]
        said = replace(Given() if place else given, rulings=[rulings[i] for i in own])
        parts.append(_assemble_part([rallies[i] for i in own], stretch, sport, said))
    return [part for part in parts if part.counted.rallies] or parts[:1]


def _as_practice(
    rallies: Sequence[Rally], rulings: Sequence[Ruling], sport: Sport
) -> AssembledPart:
    """Only the kits and the user's swaps say who stands where."""
    swaps = [Ruling(is_swapped=ruling.is_swapped) for ruling in rulings]
    named = count_rallies(settle_partners(rallies), swaps, replace(sport, scoring=None))
    counted = Counted([without_points(rally) for rally in named], [None] * len(named))
    return AssembledPart(0.0, _with_hands(counted), is_practice=True)


def _assemble_part(
    rallies: Sequence[Rally], stretch: Stretch, sport: Sport, given: Given
) -> AssembledPart:
    rallies = list(
        map(Ruling.overrule, given.rulings, award_faults(settle_partners(rallies), sport))
    )
    scores = kept_scores(rallies, changes(stretch.readings))
    if not (scores and sport.scoring):
        return AssembledPart(stretch.start_s, _with_hands(_count_alone(rallies, sport, given)))
    names = row_names(stretch.readings)
    scorer = BoardScorer(
        rallies, with_trusted_marker(scores, sport.scoring), stretch.readings, sport.scoring
    )
    counted = _with_hands(scorer.count(given.rulings, _given_row(given, names)))
    games = finished_games(stretch.readings, sport.scoring) if counted.a_row is not None else {}
    by_side = {n: points[::-1] if counted.a_row else points for n, points in games.items()}
    return AssembledPart(stretch.start_s, counted, names, by_side)


def _count_alone(rallies: Sequence[Rally], sport: Sport, given: Given) -> Counted:
    """With no board, only slow motion tells a replay from the same point played again."""
    left_out: list[LeftOut | None] = [
        "replay" if is_replay and not (ruling.is_restored or ruling.verdict) else None
        for is_replay, ruling in zip(slow_replays(rallies), given.rulings, strict=True)
    ]
    rulings = [r for r, reason in zip(given.rulings, left_out, strict=True) if not reason]
    counted = Counted(list(rallies), left_out)
    return _replacing_kept(counted, count_rallies(_kept(counted), rulings, sport))


def _given_row(given: Given, names: Names) -> Row | None:
    """A name of the user's that is on the board says whose row that is."""
    upright, crossed = (
        sum(
            is_same_name(given.names.get(side), name) for side, name in zip("AB", rows, strict=True)
        )
        for rows in (names, names[::-1])
    )
    return given.a_row if upright == crossed else 0 if upright > crossed else 1


def _kept(counted: Counted) -> list[Rally]:
    pairs = zip(counted.rallies, counted.left_out, strict=True)
    return [rally for rally, reason in pairs if not reason]


def _replacing_kept(counted: Counted, kept: Sequence[Rally]) -> Counted:
    new, pairs = iter(kept), zip(counted.rallies, counted.left_out, strict=True)
    return replace(counted, rallies=[rally if reason else next(new) for rally, reason in pairs])


def _with_hands(counted: Counted) -> Counted:
    return _replacing_kept(counted, pool_hands(_kept(counted)))
