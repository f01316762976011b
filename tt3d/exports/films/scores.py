"""Which score a film shows during each point, and which once the point is over."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from tt3d.domain.match_format import MatchFormat
from tt3d.domain.rally import Rally, Score
from tt3d.library.annotations.history import score_of
from tt3d.library.records import MatchRecord
from tt3d.library.storage.database import Row
from tt3d.match.rules import Side, add_one, is_final
from tt3d.match.score.counting import is_doubtful

# A rally ends when its ball is dead. This much earlier the winner is plain, and the new score has
# time to be read.
_COUNTED_FOR_S = 1.0


@dataclass(frozen=True)
class FilmScore:
    """The scores before and after one point. None is not shown."""

    before: Score | None
    after: Score | None
    """A game's last point leaves its result standing, with the game counted."""


def count_scores(rallies: pd.DataFrame) -> tuple[int, int]:
    """Counts the rallies whose score is sure, and those whose score is only likely."""
    return int(rallies.points_a.notna().sum()), int(rallies.likely_points_a.notna().sum())


def film_score(
    record: MatchRecord, points: Sequence[Row], number: int, shows_likely: bool
) -> FilmScore:
    """Returns what is shown of the point with that number, among the match's `shown_points`.

    Without `shows_likely` both scores are sure ones. Where the point cannot be counted, the score
    before it stays.
    """
    point = next(one for one in points if one["number"] == number)
    before = score_of(point["score"] or (point["likely_score"] if shows_likely else None))
    if before is None or point["winner_side"] is None:
        return FilmScore(before, before)
    following = next((one for one in points if one["number"] > number), None)
    winner: Side = 0 if point["winner_side"] == "A" else 1
    after = Score(before.games, add_one(before.points, winner))
    ends_game = record.games.get(sum(before.games) + 1) == after.points
    is_likely = is_doubtful(point["winner_chance"]) or (following and following["likely_score"])
    if is_likely and not (shows_likely or ends_game):
        return FilmScore(before, before)
    if ends_game or is_final(after, record.format or MatchFormat()):
        after = Score(add_one(before.games, winner), after.points)
    return FilmScore(before, after)


def counted_s(rally: Rally) -> float:
    """Returns when a film's board counts the point: near its end, and not before its last hit."""
    return max([rally.end_s - _COUNTED_FOR_S, *(stroke.hit_s for stroke in rally.strokes)])
