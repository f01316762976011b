"""What a film holds: its cuts, in order, and what is drawn on them. Nothing here opens a video."""

from collections.abc import Collection, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cache
from itertools import pairwise

import pandas as pd

from tt3d.domain.errors import InputError
from tt3d.domain.sport import get_sport
from tt3d.exports import words
from tt3d.library.annotations.bookmarks import Bookmark
from tt3d.library.library import Library
from tt3d.library.records import MatchRecord
from tt3d.library.storage.folders import id_of
from tt3d.library.storage.store import video_of

WEIGHTS = {
    "strokes": 3.0,
    "top_speed_km_h": 1.0,
    "top_spin_rps": 1.0,
    "ground_covered_m": 1.5,
    "importance": 1.5,
}
"""Of each figure's rank. Chosen, not fitted: a long exchange is what viewers replay most."""


@cache
def _chance_of_game(won: int, lost: int, target: int) -> float:
    """Between equal players."""
    if max(won, lost) >= target and abs(won - lost) >= 2:
        return float(won > lost)
    if won == lost:
        return 0.5
    return (_chance_of_game(won + 1, lost, target) + _chance_of_game(won, lost + 1, target)) / 2


def importance(points_a: int, points_b: int, target: int) -> float:
    """Say how far the point moves the chance of the game: 0.5 at 10-9, and little at 9-2."""
    after_a = _chance_of_game(points_a + 1, points_b, target)
    return after_a - _chance_of_game(points_a, points_b + 1, target)


def highlight_scores(
    library: Library, record: MatchRecord, rallies: pd.DataFrame, starred: Collection[int]
) -> pd.Series:
    """Score each rally, by its number. Stars come first, and lets only if nothing else does."""
    table = rallies.set_index("rally")
    names = ("rally", "ground_covered_m")
    points = library.statistics.columns("point_stats", names, [record.id]).to_pandas()
    table["ground_covered_m"] = points.groupby("rally").ground_covered_m.sum(min_count=1)
    scoring = get_sport(record.sport).scoring
    table["importance"] = [
        importance(int(a), int(b), scoring.game_points) if scoring and words.is_known(a) else None
        for a, b in zip(table.points_a, table.points_b, strict=True)
    ]
    ranks = table[list(WEIGHTS)].astype(float).rank(pct=True).fillna(0.0)
    is_starred, is_let = table.index.isin(list(starred)), table.is_let.to_numpy(bool)
    scores = ranks.dot(pd.Series(WEIGHTS)) / sum(WEIGHTS.values()) + is_starred
    return scores[is_starred | ~is_let | is_let.all()]


FILM_ENDINGS = {
    "reel": "reel.mp4",
    "chapters": "reel-chapters.txt",
    "edl": "reel.edl",
    "otio": "reel.otio",
}
SHORTEST_CUT_S = 0.5
FEWEST_CHAPTERS, SHORTEST_CHAPTER_S = 3, 10
"""YouTube ignores a list of chapters that has fewer, or a shorter one."""
_DRAWING_VERSION = 3
"""Raised when films come to look different, so that cached ones are made anew."""


@dataclass(frozen=True)
class FilmOptions:
    """What is drawn, and the picture's shape."""

    ball_path: bool = False
    score: bool = False
    scene: bool = False
    vertical: bool = False
    height: int = 1080
    """The most pixels of the shorter side. A smaller source is not enlarged."""
    likely_score: bool = False
    """The user agreed that a score which is only likely is drawn like a sure one."""

    @property
    def is_drawn(self) -> bool:
        """Whether the film is more than the source's own pictures."""
        return self.ball_path or self.score or self.scene or self.vertical


@dataclass(frozen=True)
class Cut:
    """A stretch of the source around one rally, on the source's clock."""

    number: int
    at_s: float
    start_s: float
    end_s: float
    title: str

    @property
    def length_s(self) -> float:
        """Its length in the film."""
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Film:
    """A planned film. `key` is the same for two only if they would show the same."""

    match_id: str
    cuts: tuple[Cut, ...]
    options: FilmOptions
    key: str

    @property
    def length_s(self) -> float:
        """The length of all its cuts."""
        return sum(cut.length_s for cut in self.cuts)

    @property
    def chapters_warning(self) -> str | None:
        """Why a video site will ignore its chapters, if it will."""
        # Cuts are rounded to whole frames, which can cost part of a second.
        if self.length_s >= (needed_s := FEWEST_CHAPTERS * SHORTEST_CHAPTER_S) + 0.5:
            return None
        return f"YouTube shows chapters only in a film that is longer than {needed_s} s."


def _title(row: tuple, note: str) -> str:
    """Such as "Rally 12, at 7-5 (1-0): what a lob"."""
    number, *score = row
    at = ", at {:.0f}-{:.0f} ({:.0f}-{:.0f})" if all(map(words.is_known, score)) else ""
    return f"Rally {number}{at.format(*score)}{': ' if note else ''}{note}"


def _cuts(rallies: pd.DataFrame, marks: dict[int, Bookmark], reach_s: float | None) -> list[Cut]:
    """`reach_s` is the source's end, or None if only the rallies' own clips are left."""
    told = rallies[["rally", "points_a", "points_b", "games_a", "games_b"]]
    cuts = []
    for row, named in zip(rallies.itertuples(), told.itertuples(index=False), strict=True):
        mark = marks.get(row.rally, Bookmark())
        first_s, last_s = (row.start_s, row.end_s) if reach_s is None else (0.0, reach_s)
        last_s = max(last_s, row.end_s)
        start_s = max(min(row.start_s - mark.before_s, row.end_s - SHORTEST_CUT_S), first_s)
        end_s = min(max(row.end_s + mark.after_s, start_s + SHORTEST_CUT_S), last_s)
        title = _title(tuple(named), mark.note)
        cuts.append(Cut(int(row.rally), float(row.at_s), float(start_s), float(end_s), title))
    return cuts


def _without_overlap(cuts: Sequence[Cut]) -> list[Cut]:
    """Where a lengthened cut runs into the next, the film plays on and shows nothing twice."""
    kept = list(cuts)
    for place, (cut, following) in enumerate(pairwise(cuts)):
        if cut.at_s < following.at_s and following.start_s < cut.end_s:
            join_s = min(max(following.start_s, cut.at_s), following.at_s)
            kept[place] = replace(kept[place], end_s=join_s)
            kept[place + 1] = replace(following, start_s=join_s)
    return [cut for cut in kept if cut.length_s > 0]


def _best(cuts: Sequence[Cut], scores: pd.Series, length_s: float) -> list[Cut]:
    """The best that fit, in their own order. The very best is taken even if it alone is longer."""
    by_number, taken = {cut.number: cut for cut in cuts}, set[int]()
    for number in scores.sort_values(ascending=False, kind="stable").index:
        if not taken or by_number[number].length_s <= length_s:
            taken.add(number)
            length_s -= by_number[number].length_s
    return [cut for cut in cuts if cut.number in taken]


def plan_film(
    library: Library,
    record: MatchRecord,
    rallies: pd.DataFrame,
    options: FilmOptions,
    highlights_s: float | None = None,
) -> Film:
    """Plan a film of these rows of the match's rallies, or of the best of them that fit."""
    with library.store.database.reading():
        marks, source = library.bookmarks.of(record.id), video_of(library.store, record.id)
        match = library.store.match(record.id)
        if source is None:
            clipped = [row["number"] for row in library.rallies.rows(record.id) if row["has_clip"]]
            if len(rallies) and not rallies.rally.isin(clipped).any():
                raise InputError("The video of this match is no longer there. Add it again.")
            rallies = rallies[rallies.rally.isin(clipped)]
    cuts = _cuts(rallies, marks, (record.duration_s or 0.0) if source else None)
    if highlights_s is not None and cuts:
        starred = {number for number, mark in marks.items() if mark.is_starred}
        cuts = _best(cuts, highlight_scores(library, record, rallies, starred), highlights_s)
    if not (cuts := _without_overlap(cuts)):
        raise InputError("No rally fits, so there is no film to make.")
    revision = match["revision"] if options.is_drawn else None
    state = (revision, record.title, bool(source), _DRAWING_VERSION)
    key = id_of(record.id, [astuple(cut) for cut in cuts], astuple(options), state)
    return Film(record.id, tuple(cuts), options, key)
