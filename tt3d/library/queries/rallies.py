"""Finds rallies by time, which outlasts a new analysis as a number would not."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tt3d.domain.errors import SourceError, VideoError
from tt3d.domain.hands import Hand
from tt3d.domain.rally import End, PlayerMotion, Rally, point_without_3d
from tt3d.library.annotations.history import score_of
from tt3d.library.queries.pictures import Footage
from tt3d.library.records import NotFoundError, StoredRally
from tt3d.library.storage.database import Row
from tt3d.library.storage.folders import replacing
from tt3d.library.storage.rally_rows import read_outlines, stroke_of, with_motion
from tt3d.library.storage.store import Store
from tt3d.match.splicing import with_frames

_DECIDED = ("start_s", "end_s", "winner", "is_let", "serving_end", "winning_end")
REACH_S = 2.0
"""A new analysis may move a rally's ends by this much. The next rally is further away."""


def span_of(point: Row) -> tuple[float, float]:
    """Returns the start and the end of a row of `points`."""
    return point["start_s"], point["end_s"]


def middle_s(point: Row) -> float:
    """Returns the time by which links and annotations name a row of `points`."""
    return round((point["start_s"] + point["end_s"]) / 2, 2)


def nearest(rows: Sequence[Row], at_s: float) -> Row | None:
    """Returns the rally that is played at that time, or within reach of it."""

    def distance_s(row: Row) -> tuple[float, float]:
        outside_s = max(row["start_s"] - at_s, at_s - row["end_s"], 0.0)
        return outside_s, abs((row["start_s"] + row["end_s"]) / 2 - at_s)

    best = min(rows, key=distance_s, default=None)
    return best if best and distance_s(best)[0] <= REACH_S else None


def find_row(rows: Sequence[Row], at_s: float) -> Row:
    """Returns what `nearest` does, and raises `NotFoundError` in place of None."""
    row = nearest(rows, at_s)
    if row is None:
        raise NotFoundError(f"This match has no rally at {at_s:.0f} s. It may have been dropped.")
    return row


class Rallies:
    """The rallies that a match shows, with the user's corrections."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def at(self, match_id: str, at_s: float) -> StoredRally:
        """Returns the rally at that time, even if it now belongs to another part of the video.

        A point that has no clip from the analysis, such as one without 3D, gets one now.
        """
        with self._store.database.reading():
            part_id = self._store.part(match_id, at_s)["id"]
            row = find_row(self.rows(part_id), at_s)
            [stored] = self._load([row])
        if stored.clip is None and row["rally_ids"] != [row["id"]]:
            return replace(stored, clip=self._cut(row))
        return stored

    def several(self, match_id: str, times_s: Sequence[float] | None = None) -> list[StoredRally]:
        """Returns one part's rallies at the given times, or all of them in order."""
        with self._store.database.reading():
            rows = self.rows(match_id)
            return self._load(rows if times_s is None else [find_row(rows, t) for t in times_s])

    def rows(self, match_id: str) -> list[Row]:
        """Returns one part's rows of the view `shown_points`, in order."""
        sql = "SELECT * FROM shown_points WHERE part_id = ? ORDER BY number"
        return self._store.database.rows(sql, self._store.part(match_id)["id"])

    def timeline(self, match_id: str) -> list[Row]:
        """Returns one part's rows of `points` in order, with those that are left out.

        Each also has `last_hit_s`, which is None for a point without 3D.
        """
        sql = """SELECT p.*, last_hit_s FROM points p LEFT JOIN (
                SELECT point_id AS id, max(hit_s) AS last_hit_s FROM point_strokes
                WHERE part_id = $1 GROUP BY point_id) USING (id)
            WHERE p.part_id = $1 ORDER BY p.start_s"""
        return self._store.database.rows(sql, self._store.part(match_id)["id"])

    def _load(self, points: Sequence[Row]) -> list[StoredRally]:
        """The files are read under the lock too, or a new analysis could take them away."""
        if not points:
            return []
        database, folders = self._store.database, self._store.folders
        match_id, job_id = points[0]["match_id"], points[0]["job_id"]
        sql = "SELECT * FROM rallies WHERE job_id = ? AND list_contains(?::TEXT[], id)"
        rows = database.rows(sql, job_id, [i for point in points for i in point["rally_ids"]])
        found = {
            row["id"]: with_motion(outline, folders.motion(match_id, job_id, row["id"]))
            for row, outline in zip(rows, read_outlines(database, rows), strict=True)
        }
        strokes = defaultdict(list)
        sql = "FROM point_strokes WHERE job_id = ? AND list_contains(?, point_id) ORDER BY number"
        for row in database.rows(sql, job_id, [point["id"] for point in points]):
            strokes[row["point_id"]].append(row)
        loaded = []
        for point in points:
            rally = _rally(point, strokes[point["id"]], [found[i] for i in point["rally_ids"]])
            path = folders.clip(match_id, job_id, point["id"])
            clip = path if point["has_clip"] or path.exists() else None
            keys = point["id"], point["part_id"], point["number"], point["at_s"]
            loaded.append(StoredRally(*keys, rally, clip))
        return loaded

    def _cut(self, point: Row) -> Path | None:
        from tt3d.video.clips import write_clip

        path = self._store.folders.clip(point["match_id"], point["job_id"], point["id"])
        with suppress(SourceError, VideoError, OSError):
            video = Footage(self._store).video(point["match_id"])
            with replacing(path) as draft:
                write_clip(video, point["start_s"], point["end_s"], draft)
            return path
        return None


def _rally(point: Row, strokes: Sequence[Row], sources: Sequence[Rally]) -> Rally:
    """What was decided of a point, with the frames of the rallies that it is made of."""
    seen = {(p.end, p.slot): p for source in reversed(sources) for p in source.players}

    def player(end: End, slot: int, playing_hand: Hand | None) -> PlayerMotion:
        return replace(seen[end, slot], playing_hand=playing_hand)

    decided = replace(
        sources[0] if sources else point_without_3d(*span_of(point)),
        **{name: point[name] for name in _DECIDED},
        score=score_of(point["score"]),
        likely_score=score_of(point["likely_score"]),
        strokes=tuple(map(stroke_of, strokes)),
        players=tuple(player(**one) for one in point["players"]),
    )
    return with_frames(decided, sources).with_a_at(point["a_end"])
