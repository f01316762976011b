"""The one place where a video's matches, players, winners and scores are decided.

It reads only the rallies' times, strokes, kits and evidence, never their frames. So the library
runs it again after each new rally and each correction, and gets what `tt3d.analyse` gets.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tt3d.domain.annotations import Annotations, MatchDetails
from tt3d.domain.errors import Remedy
from tt3d.domain.match_format import MatchFormat, Points
from tt3d.domain.rally import Match, Part, Rally
from tt3d.domain.scoreboard import BoardReading, Row
from tt3d.domain.sport import Sport, get_sport
from tt3d.match.annotating import AnnotatedRally, annotate, details_between, with_swaps
from tt3d.match.board import board_rules, finished_games, row_names, without_signs
from tt3d.match.identity import is_doubles, playing_hands, pool_hands, settle_partners
from tt3d.match.names import is_same_name
from tt3d.match.outcomes import award_faults, winning_end, with_winner
from tt3d.match.pace import pace_notices
from tt3d.match.parts import PartExtent, find_parts, is_compilation
from tt3d.match.practice import is_practice, without_points
from tt3d.match.results import AssembledPart, Entry, RowNames
from tt3d.match.rules import game_results, games_to_win, stake_at
from tt3d.match.score.counting import Count, count_match
from tt3d.match.strokes import find_opening, number_strokes, with_outcomes

_SURE_ROWS = 0.95


def assemble(
    rallies: Sequence[Rally],
    readings: Sequence[BoardReading],
    sport: Sport,
    annotations: Annotations | None = None,
    duration_s: float = math.inf,
) -> list[AssembledPart]:
    """Decide all that follows from what was seen in a video and from what the user said of it.

    `rallies` are as the analysis found them, those that the user dropped included. The result has
    a part for each match of the video, in order, and at least one. Every rally is in one of their
    entries, with a reason if it is left out.
    """
    annotations = annotations or Annotations()
    readings = without_signs(readings) if sport.scoring else ()
    items = annotate(rallies, readings, annotations, sport)
    kept = [item.rally for item in items if not item.is_dropped]
    stretches = find_parts(kept, readings, annotations.match_starts_s)
    if annotations.match_starts_s or not is_compilation(len(stretches), len(kept)):
        parts = [_assemble_part(items, stretch, sport, annotations) for stretch in stretches]
    else:
        parts = [_assemble_compilation(items, stretches, sport, annotations)]
    for place, part in enumerate(parts):
        pace = pace_notices([rally.time_scale for rally in part.rallies if rally.strokes])
        ended = replace(part, end_s=min(part.end_s, duration_s))
        parts[place] = _warned(ended, dict.fromkeys(pace, "speed"))
    return parts


def assemble_match(
    found: Match, readings: Sequence[BoardReading], annotations: Annotations | None = None
) -> Match:
    """Return the match with names, winners and score, from its rallies as they were found."""
    parts = assemble(found.rallies, readings, get_sport(found.sport), annotations, found.duration_s)
    kept, is_one = [rally for part in parts for rally in part.rallies], len(parts) == 1
    return replace(
        found,
        rallies=tuple(rally for rally in kept if rally.strokes),
        points_without_3d=tuple(rally for rally in kept if not rally.strokes),
        names=parts[0].names if is_one else None,
        is_practice=parts[0].is_practice,
        parts=() if is_one else tuple(Part(p.start_s, p.end_s, p.names) for p in parts),
        warnings=(*found.warnings, *dict.fromkeys(w for part in parts for w in part.warnings)),
    )


def describe(match: Match) -> AssembledPart:
    """Take a finished match's winners, ends and scores as they are, and add what they imply."""
    entries = [Entry(rally, (i,)) for i, rally in enumerate(settle_partners(match.rallies))]
    entries += map(Entry, match.points_without_3d)
    for i, entry in enumerate(entries):
        end = winning_end(entry.rally) if entry.rally.winner else entry.rally.winning_end
        rally = with_winner(entry.rally, end, entry.rally.serving_end)
        entries[i] = replace(entry, rally=rally if end or not match.is_practice else entry.rally)
    sport = get_sport(match.sport)
    is_scored = sport.scoring and any(entry.rally.score for entry in entries)
    part = AssembledPart(0.0, match.duration_s, tuple(entries), is_practice=match.is_practice)
    return _with_consequences(replace(part, format=MatchFormat() if is_scored else None), sport)


def _assemble_part(
    everything: Sequence[AnnotatedRally],
    stretch: PartExtent,
    sport: Sport,
    annotations: Annotations,
) -> AssembledPart:
    own = [item for item in everything if stretch.holds(item.rally)]
    own = with_swaps(own, annotations, stretch.start_s)
    details = details_between(annotations, stretch.start_s, stretch.end_s)
    items, names = [item for item in own if not item.is_dropped], row_names(stretch.readings)
    found = settle_partners([item.rally for item in items], names)
    practises = bool(items) and _is_practice(items, stretch, sport, details)
    found = found if practises else award_faults(found, sport)
    items = [replace(item, rally=rally) for item, rally in zip(items, found, strict=True)]
    part = AssembledPart(stretch.start_s, stretch.end_s, (), details, is_practice=practises)
    if practises:
        entries = _as_practice(items, sport, details)
    else:
        pauses_s = [c.span_s for c in annotations.corrections if c.kind == "pause" and c.span_s]
        said = replace(details, a_row=_given_row(details, names))
        count = count_match(items, stretch.readings, sport, said, pauses_s)
        part, entries = _with_count(part, count, stretch.readings), count.entries

    dropped = [item for item in own if item.is_dropped]
    # The user may have dropped a point that only the board shows.
    refused = [c.span_s for c in annotations.corrections if c.kind == "drop" and c.span_s]
    refused += [(item.rally.start_s, item.rally.end_s) for item in dropped if not item.sources]
    entries[len(items) :] = [e for e in entries[len(items) :] if not _fills(refused, e.rally)]
    live = [i for i, entry in enumerate(entries) if not entry.left_out]
    pooled = pool_hands([entries[i].rally for i in live], details.hands)
    for i, rally in zip(live, pooled, strict=True):
        entries[i] = replace(entries[i], rally=rally)
    entries += [Entry(item.rally, item.sources, "dropped", item.corrections) for item in dropped]
    return _with_consequences(replace(part, entries=tuple(entries)), sport)


def _assemble_compilation(
    items: Sequence[AnnotatedRally],
    stretches: Sequence[PartExtent],
    sport: Sport,
    annotations: Annotations,
) -> AssembledPart:
    """Each match is counted by itself, and together they have no names and no result."""
    details = details_between(annotations, 0.0, math.inf)
    general, parts = replace(details, a_row=None, a_end=None, result=None), []
    for stretch in stretches:
        own = (
            replace(general, at_s=stretch.start_s),
            MatchDetails(details.at_s, a_end=details.a_end),
        )
        parts.append(_assemble_part(items, stretch, sport, replace(annotations, details=own)))
    return AssembledPart(
        0.0,
        math.inf,
        tuple(entry for part in parts for entry in part.entries),
        details,
        is_practice=parts[0].is_practice,
        is_doubles=is_doubles([rally for part in parts for rally in part.rallies]),
        format=parts[0].format,
        warnings=(
            f"This video shows points of {len(parts)} matches, so its players are not named.",
        ),
        questions=tuple(question for part in parts for question in part.questions),
        unfound_s=tuple(stretch for part in parts for stretch in part.unfound_s),
    )


def _is_practice(
    items: Sequence[AnnotatedRally], stretch: PartExtent, sport: Sport, details: MatchDetails
) -> bool:
    if details.is_practice is not None:
        return details.is_practice
    has_points = any(r.points for r in stretch.readings) or any(i.verdict or i.score for i in items)
    is_match = has_points or details.result or details.format
    return not is_match and is_practice([item.rally for item in items], sport)


def _as_practice(
    items: Sequence[AnnotatedRally], sport: Sport, details: MatchDetails
) -> list[Entry]:
    """Only the kits and the user's swaps say who stands where, and nothing is left out."""
    count = count_match(items, (), replace(sport, scoring=None), details)
    return [
        replace(entry, rally=without_points(entry.rally), left_out=None, winner_chance=None)
        for entry in count.entries
    ]


def _given_row(details: MatchDetails, names: RowNames) -> Row | None:
    """A name of the user's that is on the board says whose row that is."""
    upright, crossed = (
        sum(map(is_same_name, map(details.names.get, "AB"), rows)) for rows in (names, names[::-1])
    )
    return details.a_row if upright == crossed else 0 if upright > crossed else 1


def _fills(spans_s: Sequence[tuple[float, float]], point: Rally) -> bool:
    """Whether the point lies where one of the stretches does, and is not much longer."""
    length_s = point.end_s - point.start_s
    return any(min(b, point.end_s) - max(a, point.start_s) > length_s / 2 for a, b in spans_s)


def _with_count(
    part: AssembledPart, count: Count, readings: Sequence[BoardReading]
) -> AssembledPart:
    names = row_names(readings) if count.has_board else (None, None)
    games: dict[int, Points] = {}
    if count.a_row is not None:
        shown = finished_games(readings, board_rules(readings))
        games = {n: points[::-1] if count.a_row else points for n, points in shown.items()}
    return replace(
        _warned(part, _warnings(count, names, part.details)),
        row_names=names,
        a_row=count.a_row,
        format=count.format,
        games=games | dict(enumerate(count.result, start=1)),
        questions=count.questions,
        unfound_s=count.unfound_s,
    )


def _warned(part: AssembledPart, remedies: Mapping[str, Remedy]) -> AssembledPart:
    warnings = (*part.warnings, *remedies)
    return replace(part, warnings=warnings, remedies={**part.remedies, **remedies})


def _warnings(count: Count, names: RowNames, details: MatchDetails) -> dict[str, Remedy]:
    of_players, of_result = [], []
    if count.a_row is None and all(names):
        of_players.append(
            f"The scoreboard names {names[0]} and {names[1]}, but the play does not show who is "
            "who. Name one player, and the other name and the score follow."
        )
    elif count.a_row is not None and count.row_chance < _SURE_ROWS:
        of_players.append(
            "There is too little play to be sure which name belongs to which player. If names and "
            "score are the wrong way round, swap the players."
        )
    if not count.result_fits:
        points = sum(not (entry.left_out or entry.rally.is_let) for entry in count.entries)
        of_result.append(
            f"The result {details.result} does not fit the {points} points that were found, so "
            "the score is counted without it. Check the result and the format."
        )
    elif count.stops_short:
        of_result.append(f"The video seems to end before the result {details.result} is reached.")
    remedies: dict[str, Remedy] = dict.fromkeys(of_players, "players")
    return remedies | dict.fromkeys(of_result, "result")


def _with_consequences(part: AssembledPart, sport: Sport) -> AssembledPart:
    """Adds what follows from the winners and the scores."""
    entries = sorted(part.entries, key=lambda entry: entry.rally.start_s)
    rallies = [entry.rally for entry in entries if not entry.left_out]
    games, to_win, rules = dict(part.games), None, part.format
    if rules:
        points = [(r.score, _winner(r)) for r in rallies if not r.is_let]
        games = dict(sorted((games | game_results(points, rules)).items()))
        to_win = games_to_win(points, rules)
    for i, entry in enumerate(entries):
        rally = with_outcomes(entry.rally)
        numbers, follows = number_strokes(rally, sport)
        entries[i] = replace(
            entry,
            rally=rally,
            stroke_numbers=numbers,
            follows=follows,
            opening=find_opening(rally, numbers),
            stake=stake_at(rally.score, rules, to_win) if rally.score and rules else None,
        )
    return replace(
        part,
        entries=tuple(entries),
        is_doubles=is_doubles(rallies, part.row_names),
        hands=playing_hands(rallies)
        | {s: h for s, h in part.details.hands.items() if s in ("A", "B")},
        games=games,
        games_to_win=to_win,
    )


def _winner(rally: Rally) -> str | None:
    return rally.winning_end and ("A" if rally.winning_end == rally.a_end else "B")
