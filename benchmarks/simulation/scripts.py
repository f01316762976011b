"""Scripted matches as an analysis would find them, with faults, and a user who reviews them.

There are no pictures and no flights: a rally is its hits, its ending and its players' kits. The
score is kept here by rules of its own, apart from the code that is measured.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from tt3d.domain.annotations import Annotations, Correction
from tt3d.domain.camera import CameraTrack
from tt3d.domain.match_format import MatchFormat, Points
from tt3d.domain.rally import End, Evidence, PlayerMotion, Rally, Score, Stroke
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.assembly import assemble
from tt3d.match.outcomes import judge, opposite
from tt3d.match.results import AssembledPart, Question

KITS = (45.0, 60.0, 40.0, 15.0, 0.0, 0.0), (35.0, 20.0, -55.0, 15.0, 0.0, 0.0)
NAMES = "SIMULATED Alpha", "SIMULATED Bravo"
CLEAR = Evidence(serve_chance=0.99, ending_seen_share=1.0, hidden_return_chance=0.0)
_NO_FRAMES = np.empty((0, 3))
_NO_CAMERAS = CameraTrack(np.empty(0), _NO_FRAMES, _NO_FRAMES, np.empty(0), 1280, 720)
_LET_SHARE = 0.04
_BOARD_LAG_S = 2.5


@dataclass(frozen=True)
class Play:
    """What really happened in one exchange. With no `winning_end` it is a let or a knock-up."""

    hits_s: tuple[float, ...]
    first_end: End
    a_end: End
    winning_end: End | None
    score: Score | None
    is_served: bool = True


@dataclass(frozen=True)
class Faults:
    """How the analysis errs. Each of `endings` is what one shows, and its verdict's true chance."""

    missed_share: float = 0.0
    false_share: float = 0.0
    endings: Sequence[tuple[Evidence, float | None]] = ((CLEAR, 1.0),)
    has_kits: bool = True


def script_match(seed: int, rules: MatchFormat) -> list[Play]:
    """Play a whole match, with lets and with pauses as uneven as a league match's."""
    rng, plays, games, clock_s = np.random.default_rng(seed), [], [0, 0], 5.0
    a_end: End = -1
    a_opens, best_of = bool(rng.integers(2)), rules.best_of or 5
    turn, strength = 5 if rules.game_points == 21 else 2, rng.uniform(0.42, 0.58)
    while 2 * max(games) < best_of:
        is_last = sum(games) + 1 == best_of
        target = (is_last and rules.last_game_points) or rules.game_points
        points, lead = list(rules.handicap), 1 if rules.has_deciding_point else 2
        while max(points) < target or abs(points[0] - points[1]) < lead:
            played, deuce = (n - sum(rules.handicap) for n in (sum(points), 2 * target - 2))
            turns = played // turn if played < deuce else deuce // turn + played - deuce
            end = a_end if (turns + sum(games)) % 2 != a_opens else opposite(a_end)
            is_let, a_wins = rng.random() < _LET_SHARE, rng.random() < strength
            strokes = 2 if is_let else int(1 + rng.geometric(0.3))
            hits_s = tuple((clock_s + np.cumsum(rng.uniform(0.5, 0.85, strokes))).tolist())
            won = None if is_let else a_end if a_wins else opposite(a_end)
            score = Score((games[0], games[1]), (points[0], points[1]))
            plays.append(Play(hits_s, end, a_end, won, score))
            pause_s = rng.lognormal(
                np.log(5.5 if is_let else 10), 0.7 if rng.random() < 0.1 else 0.3
            )
            clock_s = hits_s[-1] + max(pause_s, 4.0)
            was_early = max(points) < target // 2
            points[not a_wins] += not is_let
            if is_last and best_of > 1 and was_early and max(points) == target // 2:
                a_end = opposite(a_end)
        games[points[1] > points[0]] += 1
        a_end, clock_s = opposite(a_end), clock_s + rng.uniform(15, 60)
    return plays


def results_of(plays: Sequence[Play]) -> list[Points]:
    """Give the last points of A and B in each game."""
    after = {sum(play.score.games): _after(play) for play in plays if play.score}
    return list(after.values())


def written(result: Sequence[Points]) -> str:
    """Write a result as a user would."""
    return " ".join(f"{first}-{second}" for first, second in result)


def board_of(plays: Sequence[Play], shows_last_points: bool = True) -> list[BoardReading]:
    """Give the readings of a board that makes no mistake, with B in its first row."""
    readings, from_s = [], 0.0
    points = [play for play in plays if play.score and play.winning_end]
    for play, following in zip(points, [*points[1:], None], strict=True):
        assert play.score
        games, until_s = play.score.games[::-1], play.hits_s[-1] + _BOARD_LAG_S
        readings.append(BoardReading(from_s, until_s, NAMES, games, play.score.points[::-1]))
        from_s = until_s + 0.5
        if not (following and following.score and following.score.games == play.score.games):
            if shows_last_points:
                readings.append(BoardReading(from_s, from_s + 5, NAMES, games, _after(play)[::-1]))
            from_s += 10
    return readings


def _after(play: Play) -> Points:
    assert play.score
    first, second = play.score.points
    return first + (play.winning_end == play.a_end), second + (play.winning_end == -play.a_end)


def as_found(plays: Sequence[Play], faults: Faults, seed: int = 0) -> list[Rally]:
    """Give the rallies that an analysis with these faults would find.

    Of the false ones, 70% lie within 3 s of a real one, and a third look like a serve.
    """
    rng, rallies = np.random.default_rng(seed), []
    for play, following in zip(plays, [*plays[1:], None], strict=True):
        evidence, chance = faults.endings[int(rng.integers(len(faults.endings)))]
        end = play.winning_end or (1 if rng.random() < 0.5 else -1)
        if rng.random() >= faults.missed_share:
            seen = None if chance is None else end if rng.random() < chance else opposite(end)
            # Half of the lets are seen to touch the net.
            is_let = play.is_served and not play.winning_end and rng.random() < 0.5
            served = evidence.serve_chance if play.is_served else float(rng.uniform(0, 0.3))
            evidence = replace(evidence, serve_chance=served)
            rallies.append(_rally(play, seen, evidence, is_let, faults.has_kits, rng))
        room_s = following.hits_s[0] - play.hits_s[-1] if following else 0.0
        if room_s > 5 and rng.random() < faults.false_share:
            off_s = rng.uniform(1.6, 3.0) if rng.random() < 0.7 else rng.uniform(1.6, room_s - 2.6)
            at_s = play.hits_s[-1] + (off_s if rng.random() < 0.5 else room_s - 0.7 - off_s)
            hits_s, is_served = (at_s, at_s + 0.7)[: 1 + (rng.random() < 0.3)], rng.random() < 1 / 3
            false = Play(hits_s, 1 if rng.random() < 0.5 else -1, play.a_end, None, None, is_served)
            served = float(rng.uniform(0.3, 0.95) if is_served else rng.uniform(0.0, 0.4))
            evidence = replace(evidence, serve_chance=served)
            rallies.append(_rally(false, end, evidence, False, faults.has_kits, rng))
    return rallies


def _rally(
    play: Play,
    winning_end: End | None,
    evidence: Evidence,
    is_let: bool,
    has_kits: bool,
    rng: np.random.Generator,
) -> Rally:
    strokes = [
        Stroke(hit_s, opposite(play.first_end) if n % 2 else play.first_end, (), "in")
        for n, hit_s in enumerate(play.hits_s)
    ]
    is_winner = winning_end == strokes[-1].end or (is_let and len(strokes) == 1)
    strokes[-1] = replace(strokes[-1], outcome=winning_end and ("in" if is_winner else "out"))
    strokes[0] = replace(strokes[0], is_serve=play.is_served, touched_net=is_let)
    players = tuple(
        PlayerMotion("", end, _NO_FRAMES, appearance=tuple(kit + rng.normal(0, 4, len(kit))))
        for end, kit in zip((play.a_end, opposite(play.a_end)), KITS, strict=True)
        if has_kits
    )
    start_s, end_s = play.hits_s[0] - 0.7, play.hits_s[-1] + 0.8
    frames = np.empty(0), _NO_FRAMES, _NO_FRAMES, _NO_CAMERAS
    rally = Rally(start_s, end_s, tuple(strokes), *frames, players=players, evidence=evidence)
    return judge(rally, TABLE_TENNIS)


def shown_scores(
    part: AssembledPart, plays: Sequence[Play]
) -> Iterator[tuple[Score | None, bool, bool]]:
    """Give each shown point's score, whether it is given as sure, and whether it is right.

    A rally that should have been left out is right at the score that stood at its time.
    """
    points = [play for play in plays if play.score]
    for rally in part.rallies:
        if truth := next((play for play in points if play.hits_s[-1] >= rally.start_s), None):
            score = rally.score or rally.likely_score
            yield score, rally.score is not None, score == truth.score


def review(
    rallies: Sequence[Rally], plays: Sequence[Play], annotations: Annotations
) -> tuple[AssembledPart, int]:
    """Answer the first question truly until none is left, and count the answers."""
    for answered in count():
        [part] = assemble(rallies, (), TABLE_TENNIS, annotations)
        if not part.questions or answered > len(plays):
            break
        answers = _answers(part.questions[0], plays)
        annotations = replace(annotations, corrections=(*annotations.corrections, *answers))
    return part, answered


def _answers(question: Question, plays: Sequence[Play]) -> list[Correction]:
    span_s = question.start_s, question.end_s
    at_s = sum(span_s) / 2
    shown = [play for play in plays if span_s[0] <= play.hits_s[0] <= span_s[1] and play.score]
    if question.kind == "winner":
        if shown and shown[0].winning_end:
            return [Correction("won", at_s, span_s, shown[0].winning_end)]
        return [Correction("let" if shown else "drop", at_s, span_s)]
    added = [
        Correction("won", p.hits_s[0], (p.hits_s[0] - 0.7, p.hits_s[-1] + 0.8), p.winning_end)
        for p in shown
        if p.winning_end
    ]
    return [*added, Correction("pause", at_s, span_s)]
