"""Scores the count of whole matches with no pictures: league matches and scripted ones.

    python -m benchmarks.accuracy.counting ../shared/data

The exchanges of league-matches/ are real. The faults are simulated: 5% of the points are missed, 8%
are false, and the verdicts are as doubtful as `benchmarks.accuracy.verdicts` measures them.
"""

import argparse
import json
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.simulation.scripts import (
    Faults,
    Play,
    as_found,
    board_of,
    results_of,
    review,
    script_match,
    shown_scores,
    written,
)
from tt3d.domain.annotations import Annotations, MatchDetails
from tt3d.domain.match_format import MatchFormat
from tt3d.domain.rally import End, Evidence, Score
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.assembly import assemble
from tt3d.match.outcomes import opposite

MISSED_SHARE, FALSE_SHARE = 0.05, 0.08
# As `benchmarks.accuracy.verdicts` measures them: how many verdicts had about which chance by
# their doubts, before its calibration, and how often those held.
_MEASURED = {
    "clear": [(43, 0.988, 0.988), (6, 0.93, 0.93), (2, 0.6, 0.5)],
    "poor": [(36, 0.986, 0.986), (9, 0.93, 0.56), (3, 0.63, 0.5)],
}
ENDINGS = {
    quality: [
        (Evidence(0.97, ending_seen_share=1.0, hidden_return_chance=2 * (1 - given / 0.993)), true)
        for count, given, true in groups
        for _ in range(count)
    ]
    for quality, groups in _MEASURED.items()
}
FORMATS = {
    "to 11, best of 1": MatchFormat(best_of=1),
    "to 11, best of 7": MatchFormat(best_of=7),
    "to 21, best of 3": MatchFormat(21, 3),
    "a deciding point": MatchFormat(best_of=5, has_deciding_point=True),
    "a short last game": MatchFormat(best_of=3, last_game_points=6),
    "a handicap": MatchFormat(best_of=3, handicap=(0, 3)),
    "to 21, with a handicap": MatchFormat(21, 3, handicap=(7, 0)),
}
# The winner's end is the hitter's for these endings, and the other one for the rest.
_WINNING_ENDINGS = ("winner", "double_bounce")
_BREAK_S = 30.0


def read_league_match(path: Path) -> list[Play]:
    """Read the exchanges, with A on the left at first.

    A point's winner comes from the flip board where it moves by a point, and else from the labelled
    ending. A game ends where the count says so. What no rule of service explains is left as it is.
    """
    rows = json.loads(path.read_text())
    plays: list[Play] = []
    games, points = [0, 0], list(rows[0]["board"] or (0, 0))
    a_end: End = -1
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        hits_s, (_, side, kind) = tuple(hit[0] for hit in row["hits"]), row["hits"][0]
        first_end: End = -1 if side == "left" else 1
        if kind != "serve" and not any(play.score for play in plays):
            plays.append(Play(hits_s, first_end, a_end, None, None, is_served=False))
            continue
        won = _winning_end(row, following, points if a_end == -1 else points[::-1])
        score = Score((games[0], games[1]), (points[0], points[1]))
        plays.append(Play(hits_s, first_end, a_end, won, score, kind == "serve"))
        was_early = max(points) < 5
        if won:
            points[won != a_end] += 1
        if games == [2, 2] and was_early and max(points) == 5:
            a_end = opposite(a_end)
        if max(points) >= 11 and abs(points[0] - points[1]) >= 2:
            games[points[1] > points[0]] += 1
            points, a_end = [0, 0], opposite(a_end)
    return plays


def _winning_end(row: dict, following: dict | None, by_ends: Sequence[int]) -> End | None:
    shown = following and following["board"]
    if following and following["hits"][0][0] - row["hits"][-1][0] > _BREAK_S and max(by_ends) >= 10:
        return -1 if by_ends[0] > by_ends[1] else 1
    if shown and (gained := [shown[0] - by_ends[0], shown[1] - by_ends[1]]) in ([1, 0], [0, 1]):
        return -1 if gained[0] else 1
    if not row["ending"] or shown == list(by_ends):
        return None
    side, _, how = row["ending"].partition("_")
    if how == "winner":
        side = row["hits"][-1][1]
    return -1 if (side == "left") == (how in _WINNING_ENDINGS) else 1


def score_count(
    plays: Sequence[Play], faults: Faults, seed: int, is_reviewed: bool
) -> Counter[str]:
    """Count one match with no help, with its result, and after a review with its result."""
    rallies, counts = as_found(plays, faults, seed), Counter[str]()
    given = Annotations(details=(MatchDetails(result=written(results_of(plays))),))
    parts = {
        "alone": assemble(rallies, (), TABLE_TENNIS)[0],
        "with the result": assemble(rallies, (), TABLE_TENNIS, given)[0],
    }
    counts["results refused"] = any("not fit" in text for text in parts["with the result"].warnings)
    if is_reviewed:
        parts["reviewed"], counts["questions"] = review(rallies, plays, given)
        counts["reviewed points"] = sum(play.winning_end is not None for play in plays)
        counts["reviewed matches"] = 1
        counts["all right"] = all(
            is_right for *_, is_right in shown_scores(parts["reviewed"], plays)
        )
    for name, part in parts.items():
        for score, is_sure, is_right in shown_scores(part, plays):
            kind = "sure" if is_sure else "likely" if score else "blank"
            counts.update([f"{name}", f"{name} {kind}"] + [f"{name} {kind} right"] * is_right)
    return counts


def score_format(rules: MatchFormat, seed: int, has_board: bool, is_chosen: bool) -> Counter[str]:
    """Count the sure, the wrong and the invented in a match that is found without a fault."""
    plays = script_match(seed, rules)
    readings = board_of(plays, shows_last_points=seed % 2 == 0) if has_board else ()
    given = Annotations(details=(MatchDetails(format=rules),) * is_chosen)
    [part] = assemble(as_found(plays, Faults(), seed), readings, TABLE_TENNIS, given)
    counts = Counter(invented=sum(not rally.strokes for rally in part.rallies))
    for _, is_sure, is_right in shown_scores(part, plays):
        counts.update(
            scores=1, right=int(is_right), sure=int(is_sure), wrong=int(is_sure and not is_right)
        )
    return counts


def reassembly_s(has_board: bool, has_result: bool) -> float:
    """Measure the CPU time of assembling 100 rallies, once the tables of the rules are made."""
    plays = script_match(3, MatchFormat(best_of=7))
    faults = Faults(MISSED_SHARE, FALSE_SHARE, ENDINGS["clear"])
    rallies, readings = as_found(plays, faults), board_of(plays) * has_board
    given = Annotations(details=(MatchDetails(result=written(results_of(plays))),) * has_result)
    assemble(rallies, readings, TABLE_TENNIS, given)
    started_s = time.process_time()
    assemble(rallies, readings, TABLE_TENNIS, given)
    return (time.process_time() - started_s) * 100 / len(rallies)


def report(title: str, each: Iterable[Counter[str]]) -> None:
    counts = sum(each, Counter[str]())
    print(f"{title}; true results said not to fit: {counts['results refused']}")
    for name in (n for n in ("alone", "with the result", "reviewed") if counts[n]):
        kinds = (
            f"{kind} {counts[f'{name} {kind} right']} right of {counts[f'{name} {kind}']}"
            for kind in ("sure", "likely")
        )
        print(f"  {name:16} {counts[name]} scores: {', '.join(kinds)}")
    if counts["reviewed"]:
        print(
            f"  {counts['questions']} questions on {counts['reviewed points']} points; every score "
            f"right in {counts['all right']} of {counts['reviewed matches']} matches"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--matches", type=int, default=36)
    parser.add_argument("--reviews", type=int, default=6, help="how many of them are reviewed")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.matches)
    league = [read_league_match(p) for p in sorted(arguments.data.glob("league-matches/*.json"))]
    for quality, endings in ENDINGS.items():
        for title in ("League", "Scripted"):
            each = []
            for n, seed in enumerate(seeds):
                plays = (
                    league[n % len(league)]
                    if title == "League"
                    else script_match(seed, MatchFormat())
                )
                faults = Faults(MISSED_SHARE, FALSE_SHARE, endings, has_kits=n % 4 != 3)
                each.append(score_count(plays, faults, seed, n < arguments.reviews))
            report(f"{title} matches, {quality} verdicts", each)
    for name, rules in FORMATS.items():
        for has_board, is_chosen in ((False, True), (False, False), (True, True), (True, False)):
            counts = sum(
                (score_format(rules, s, has_board, is_chosen) for s in seeds[:6]), Counter[str]()
            )
            how = f"{'with' if has_board else 'no'} board, {'chosen' if is_chosen else 'inferred'}"
            print(f"{name:24} {how:22} {dict(counts)}")
    for has_board, has_result in ((False, False), (False, True), (True, False)):
        how = f"{'with' if has_board else 'no'} board, {'with' if has_result else 'no'} result"
        print(f"100 rallies, {how}: {reassembly_s(has_board, has_result):.2f} s of CPU")


if __name__ == "__main__":
    main()
