"""The user's kinds of stroke. Each is tied to the time of a hit, so it outlives every analysis."""

from typing import get_args

from tt3d.domain.errors import InputError
from tt3d.domain.rally import StrokeKind
from tt3d.library.records import NotFoundError
from tt3d.library.store import Store

UNCLEAR = "unclear"


def correct_kind(store: Store, match_id: str, hit_s: float, kind: str | None) -> None:
    """A `StrokeKind` or "unclear" for the stroke hit then. None goes back to the analysis's."""
    if kind not in (*get_args(StrokeKind), UNCLEAR, None):
        raise InputError(f"A stroke is one of {', '.join(get_args(StrokeKind))}, or {UNCLEAR}.")
    database = store.database
    with store.writing():
        sql = """SELECT number, hit_s, abs(hit_s - ?) AS off_s FROM strokes
            WHERE job_id = ? AND off_s < same_hit_s() ORDER BY off_s"""
        found = database.rows(sql, hit_s, store.match(match_id)["shown_job_id"])
        if not found:
            raise NotFoundError(f"This match has no stroke at {hit_s:.1f} s.")
        if kind == "serve" and found[0]["number"] > 1:
            raise InputError("Only the first stroke of a rally can be its serve.")
        key = {"match_id": match_id, "hit_s": found[0]["hit_s"]}
        # Twice as far, so that no hit of a later analysis lies within reach of two corrections.
        sql = """DELETE FROM kind_corrections
            WHERE match_id = ? AND abs(hit_s - ?) < 2 * same_hit_s()"""
        database.execute(sql, *key.values())
        database.insert("kind_corrections", [key | {"kind": kind}] if kind else [])
        store.revise(match_id)
