"""Derives who is who, the winners and the score from a job's rallies and the corrections."""

from dataclasses import replace

from tt3d.domain.rally import Rally
from tt3d.domain.sport import get_sport
from tt3d.library.database import Row
from tt3d.library.rallies import nearest
from tt3d.library.rally_rows import read_outlines, standing_columns
from tt3d.library.store import Store
from tt3d.match.assembly import assemble
from tt3d.match.outcomes import opposite
from tt3d.match.scoring import keep_score


def refresh_standings(store: Store, match_id: str, job_id: str) -> None:
    """Call it in the transaction that changed a rally or a correction."""
    database, sport = store.database, get_sport(store.match(match_id)["sport"])
    rows = database.rows("SELECT * FROM rallies WHERE job_id = ? ORDER BY start_s", job_id)
    corrections = database.rows("SELECT * FROM corrections WHERE match_id = ?", match_id)
    drops = _by_rally(rows, [c for c in corrections if c["kind"] == "drop"])
    verdicts = _by_rally(rows, [c for c in corrections if c["kind"] not in ("drop", "swap")])
    swaps_s = [c["at_s"] for c in corrections if c["kind"] == "swap"]

    kept = [row for row in rows if row["id"] not in drops]
    rulings = [verdicts.get(row["id"]) for row in kept]
    found = read_outlines(database, [_as_found(row) for row in kept])
    rallies = assemble(list(map(_overruled, found, rulings)), sport)
    if corrections:
        swapped = [_swapped(rally, swaps_s) for rally in rallies]
        rallies = keep_score(list(map(_overruled, swapped, rulings)), sport)

    derived = [
        {"id": row["id"], "is_dropped": False, "is_corrected": bool(ruling)}
        | standing_columns(rally)
        for row, ruling, rally in zip(kept, rulings, rallies, strict=True)
    ]
    changed = [new for new, old in zip(derived, kept, strict=True) if new.items() - old.items()]
    database.update("rallies", changed)
    database.update("rallies", [{"id": rally_id, "is_dropped": True} for rally_id in drops])
    store.revise(match_id)


def _by_rally(rows: list[Row], corrections: list[Row]) -> dict[str, Row]:
    pairs = ((nearest(rows, correction["at_s"]), correction) for correction in corrections)
    return {row["id"]: correction for row, correction in pairs if row}


def _as_found(row: Row) -> Row:
    found = {name: row[f"found_{name}"] for name in ("winner", "is_let", "a_end")}
    return row | found | {"points_a": None}


def _overruled(rally: Rally, ruling: Row | None) -> Rally:
    if ruling is None:
        return rally
    if ruling["kind"] != "won" or not rally.strokes:
        return replace(rally, winner=None, is_let=ruling["kind"] == "let")
    has_served = ruling["winning_end"] == rally.strokes[0].end
    return replace(rally, winner="server" if has_served else "receiver", is_let=False)


def _swapped(rally: Rally, swaps_s: list[float]) -> Rally:
    if sum(at_s <= rally.end_s for at_s in swaps_s) % 2 == 0:
        return rally
    return rally.with_a_at(opposite(rally.a_end))


def missing_stretches(store: Store, match_id: str, job_id: str) -> list[tuple[float, float]]:
    """From and until when the scoreboard counted a point that has no rally."""
    with store.writing():
        refresh_standings(store, match_id, job_id)
        sql = "SELECT * FROM rallies WHERE job_id = ? AND stroke_count = 0 AND NOT is_dropped"
        rows = store.database.rows(sql + " ORDER BY start_s", job_id)
    return [(row["start_s"], row["end_s"]) for row in rows]
