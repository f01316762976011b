"""Stores a rally that another span may have found too, in whole or in part."""

from dataclasses import dataclass
from pathlib import Path

from tt3d.domain.rally import Rally
from tt3d.domain.sport import Sport
from tt3d.library.storage.database import Row
from tt3d.library.storage.folders import new_id
from tt3d.library.storage.rally_rows import read_outlines, with_motion
from tt3d.library.storage.store import Store
from tt3d.pipeline.events import FoundRally
from tt3d.pipeline.joining import goes_further, is_same_rally, join


@dataclass(frozen=True)
class Neighbour:
    """A stored rally, without its frames."""

    row: Row
    outline: Rally


def neighbours(store: Store, job_id: str, rally: Rally) -> list[Neighbour]:
    """The job's rallies that overlap this one in time."""
    sql = """SELECT * FROM rallies
        WHERE job_id = ? AND start_s < ? AND end_s > ? AND stroke_count > 0 ORDER BY start_s"""
    with store.database.reading():
        rows = store.database.rows(sql, job_id, rally.end_s, rally.start_s)
        return list(map(Neighbour, rows, read_outlines(store.database, rows)))


def made_whole(
    store: Store, found: FoundRally, others: list[Neighbour], sport: Sport
) -> tuple[FoundRally | None, list[str]]:
    """What to store, if anything is new, and the ids of the rallies that it replaces."""
    replaced: list[str] = []
    for other in others:
        if not is_same_rally(other.outline, found.rally):
            continue
        is_first = other.outline.start_s <= found.rally.start_s
        if is_first and not goes_further(found.rally, other.outline):
            return None, []
        replaced.append(other.row["id"])
        if is_first:
            found = _joined(_stored(store, other), found, found.clip, sport)
        elif goes_further(other.outline, found.rally):
            found = _joined(found, _stored(store, other), found.clip, sport)
    return found, replaced


def _stored(store: Store, other: Neighbour) -> FoundRally:
    ids = [other.row[key] for key in ("match_id", "job_id", "id")]
    clip = store.folders.clip(*ids) if other.row["has_clip"] else None
    return FoundRally(with_motion(other.outline, store.folders.motion(*ids)), clip)


def _joined(earlier: FoundRally, later: FoundRally, draft: Path | None, sport: Sport) -> FoundRally:
    """The joined clip takes the place of the `draft`, which is one of the two."""
    from tt3d.video.clips import join_clips

    whole = join(earlier.rally, later.rally, sport)
    if not (earlier.clip and later.clip and draft):
        return FoundRally(whole, None)
    path = draft.with_stem(new_id())
    join_clips(earlier.clip, later.clip, later.rally.start_s - earlier.rally.start_s, path)
    draft.unlink()
    return FoundRally(whole, path)
