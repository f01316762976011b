"""Compares an analysed stream with the simulator's truth. Players count by name, not by letter."""

from collections.abc import Iterable
from dataclasses import replace

from benchmarks.simulation.broadcast import Broadcast
from tt3d.domain.rally import Match, Part, Rally, Score, name_player
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.names import folded
from tt3d.match.outcomes import winning_end
from tt3d.match.rules import game_results


def with_wrong_verdict(rally: Rally) -> Rally:
    """The last ball's outcome turned into the other player's point."""
    *earlier, last = rally.strokes
    wrong = replace(last, outcome="out" if last.outcome == "in" else "in")
    return replace(rally, strokes=(*earlier, wrong))


def score_stream(truth: Broadcast, match: Match) -> dict[str, tuple[int, int]]:
    """For each measure, how many are right and of how many. What is unknown counts as wrong."""
    found = sorted([*match.rallies, *match.points_without_3d], key=lambda rally: rally.start_s)
    parts = match.parts or (Part(0.0, match.duration_s, match.names),)
    checks: dict[str, list[bool]] = {"Matches named": [], "Games": [], "Winners": [], "Scores": []}
    rules = TABLE_TENNIS.scoring
    assert rules
    for played in truth.matches:
        points = [rally for rally in played.rallies if not rally.is_let]
        part = next(p for p in reversed(parts) if p.start_s <= points[len(points) // 2].start_s)
        own = [rally for rally in found if part.start_s <= rally.start_s < part.end_s]
        names, true_names = (_spelled(one.names) for one in (part, played))
        checks["Matches named"].append(sorted(names) == sorted(true_names))
        is_mirrored = names != true_names
        games = game_results(_plays(own, is_mirrored), rules)
        true_games = game_results(_plays(points, False), rules)
        checks["Games"] += [games.get(number) == result for number, result in true_games.items()]
        for point, (score, side) in zip(points, _plays(points, False), strict=True):
            shown = [r for r in own if _overlap(r, point) and not r.is_let]
            plays = _plays(shown, is_mirrored)
            checks["Winners"].append([winner for _, winner in plays if winner] == [side])
            checks["Scores"].append(any(before == score for before, _ in plays))
    checks["Replays left out"] = [_is_absent(rally, found) for rally in truth.replays]
    checks["Warm-ups left out"] = [_is_absent(rally, found) for rally in truth.warm_ups]
    played_rallies = [rally for played in truth.matches for rally in played.rallies]
    checks["Points without 3D that are real"] = [
        not _is_absent(point, played_rallies) for point in match.points_without_3d
    ]
    return {measure: (sum(results), len(results)) for measure, results in checks.items()}


def _spelled(names: dict[str, str] | None) -> list[str]:
    return [folded(names[side]) for side in "AB"] if names else []


def _plays(rallies: Iterable[Rally], is_mirrored: bool) -> list[tuple[Score | None, str | None]]:
    """Each one's score and winner, for the truth's A and B."""
    plays = []
    for rally in rallies:
        end = winning_end(rally) if rally.winner or rally.winning_end else None
        side = end and name_player(end, 0, -rally.a_end if is_mirrored else rally.a_end)
        plays.append((rally.score.mirrored if is_mirrored and rally.score else rally.score, side))
    return plays


def _overlap(one: Rally, other: Rally) -> bool:
    """By over half of the shorter one."""
    shared_s = min(one.end_s, other.end_s) - max(one.start_s, other.start_s)
    return shared_s > min(one.end_s - one.start_s, other.end_s - other.start_s) / 2


def _is_absent(rally: Rally, others: Iterable[Rally]) -> bool:
    return not any(_overlap(rally, other) for other in others)
