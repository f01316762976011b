"""Derives who is who, the winners and the score from a job's findings and the corrections."""

from collections import defaultdict
from collections.abc import Sequence

from tt3d.domain.rally import Rally, Score, point_without_3d
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import get_sport
from tt3d.library.queries.rallies import nearest
from tt3d.library.storage.database import Database, Row
from tt3d.library.storage.folders import id_of
from tt3d.library.storage.rally_rows import insert_rallies, read_outlines, standing_columns
from tt3d.library.storage.store import Store
from tt3d.match.assembly import AssembledPart, Given, assemble_parts
from tt3d.match.corrections import Ruling


def refresh_standings(store: Store, match_id: str, job_id: str) -> list[AssembledPart]:
    """Call it in the transaction that changed a rally, a reading or a correction."""
    database, match = store.database, store.match(match_id)
    corrections = database.rows("SELECT * FROM corrections WHERE match_id = ?", match_id)
    database.execute("DELETE FROM rallies WHERE job_id = ? AND stroke_count = 0", job_id)
    sql = "SELECT * FROM rallies WHERE job_id = ? ORDER BY start_s"
    rows = database.rows(sql, job_id)
    if added := _added_points(corrections, rows):
        _insert_points(database, match_id, job_id, added)
        rows = database.rows(sql, job_id)
    said = _by_rally(rows, corrections)
    kept = [row for row in rows if "drop" not in said[row["id"]]]
    dropped = [row for row in rows if "drop" in said[row["id"]]]
    swaps_s = [c["at_s"] for c in corrections if c["kind"] == "swap"]
    rulings = [_ruling(said[row["id"]], row, swaps_s) for row in kept]
    names = database.rows("SELECT * FROM names WHERE match_id = ?", match_id)

    found = read_outlines(database, [_as_found(row) for row in kept])
    by_label = {row["label"]: row["name"] for row in names}
    given = Given(rulings, by_label, match["a_row"], match["said_practice"])
    parts = assemble_parts(found, _readings(database, job_id), get_sport(match["sport"]), given)

    rallies = [rally for part in parts for rally in part.counted.rallies]
    reasons = [reason for part in parts for reason in part.counted.left_out]
    derived = [
        {"id": row["id"], "is_dropped": bool(reason), "left_out": reason}
        | {"is_corrected": bool(ruling.verdict)}
        | standing_columns(rally)
        for row, ruling, rally, reason in zip(kept, rulings, rallies, reasons, strict=True)
    ]
    changed = [new for new, old in zip(derived, kept, strict=True) if new.items() - old.items()]
    database.update("rallies", changed)
    database.update(
        "rallies", [{"id": r["id"], "is_dropped": True, "left_out": None} for r in dropped]
    )
    _store_hands(database, kept, found, rallies)
    refused = [row for row in dropped if not row["stroke_count"]]
    missing = [p for part in parts for p in part.counted.missing if not _holds(p, refused)]
    _insert_points(database, match_id, job_id, missing)
    _store_board(database, match_id, job_id, parts)
    database.update("jobs", [{"id": job_id, "is_practice": parts[0].is_practice}])
    store.revise(match_id)
    return parts


def _readings(database: Database, job_id: str) -> list[BoardReading]:
    return [
        BoardReading(
            row["start_s"],
            row["end_s"],
            tuple(row["names"]),
            row["games"] and tuple(row["games"]),
            row["points"] and tuple(row["points"]),
            row["server"],
            tuple(map(tuple, row["finished_games"])),
            row["confidence"],
        )
        for row in database.rows("SELECT * FROM board_readings WHERE job_id = ?", job_id)
    ]


def _added_points(corrections: Sequence[Row], found: Sequence[Row]) -> list[Rally]:
    """The user's, but for those whose rally a later analysis found."""
    points = (
        point_without_3d(c["at_s"] - c["length_s"] / 2, c["at_s"] + c["length_s"] / 2)
        for c in corrections
        if c["kind"] == "point"
    )
    return [point for point in points if not _holds(point, found)]


def _holds(point: Rally, rows: Sequence[Row]) -> bool:
    return any(point.start_s <= (row["start_s"] + row["end_s"]) / 2 <= point.end_s for row in rows)


def _insert_points(database: Database, match_id: str, job_id: str, points: Sequence[Rally]) -> None:
    """A point keeps its id, and so its clip, for as long as its times stay."""
    keys = {"match_id": match_id, "job_id": job_id, "has_clip": False}
    ids = (id_of(job_id, round(point.start_s, 1), round(point.end_s, 1)) for point in points)
    insert_rallies(database, [(keys | {"id": i}, p) for i, p in zip(ids, points, strict=True)])


def _by_rally(rows: Sequence[Row], corrections: Sequence[Row]) -> dict[str, dict[str, Row]]:
    """By a rally's id, its corrections by their kind."""
    reaches = {c["at_s"]: c["length_s"] / 2 for c in corrections if c["kind"] == "point"}
    said: dict[str, dict[str, Row]] = defaultdict(dict)
    for correction in corrections:
        at_s = correction["at_s"]
        if row := nearest(rows, at_s) or nearest(rows, at_s, reaches.get(at_s, 0.0)):
            is_verdict = correction["kind"] in ("won", "let", "unknown")
            said[row["id"]]["verdict" if is_verdict else correction["kind"]] = correction
    return said


def _ruling(said: dict[str, Row], row: Row, swaps_s: Sequence[float]) -> Ruling:
    verdict, score = said.get("verdict", {}), said.get("score", {}).get("score")
    return Ruling(
        verdict.get("kind"),
        verdict.get("winning_end"),
        score and Score(tuple(score[:2]), tuple(score[2:])),
        is_restored="keep" in said,
        is_swapped=sum(at_s <= row["end_s"] for at_s in swaps_s) % 2 == 1,
    )


def _as_found(row: Row) -> Row:
    found = {name: row[f"found_{name}"] for name in ("winner", "is_let", "a_end")}
    return row | found | dict.fromkeys(("points_a", "serving_end", "winning_end"))


def _store_hands(
    database: Database, rows: Sequence[Row], stored: Sequence[Rally], pooled: Sequence[Rally]
) -> None:
    """Where the whole match says otherwise than what is stored."""
    hands, playing_hands = defaultdict(list), defaultdict(list)
    for row, old, new in zip(rows, stored, pooled, strict=True):
        # A false partner is gone from the new one, and the views see to that.
        if len(old.players) == len(new.players):
            for n, (before, stroke) in enumerate(zip(old.strokes, new.strokes, strict=True), 1):
                if before.hand != stroke.hand:
                    hands[stroke.hand].append(f"{row['id']} {n}")
            for n, (earlier, player) in enumerate(zip(old.players, new.players, strict=True), 1):
                if earlier.playing_hand != player.playing_hand:
                    playing_hands[player.playing_hand].append(f"{row['id']} {n}")
    where = "job_id = ? AND list_contains(?, rally_id || ' ' || number)"
    for table, column, changes in (
        ("strokes", "hand", hands),
        ("motions", "playing_hand", playing_hands),
    ):
        for value, keys in changes.items():
            sql = f"UPDATE {table} SET {column} = ? WHERE {where}"
            database.execute(sql, value, rows[0]["job_id"], keys)


def _store_board(
    database: Database, match_id: str, job_id: str, parts: Sequence[AssembledPart]
) -> None:
    """Several matches in one entry have no names in common."""
    database.execute("DELETE FROM scoreboards WHERE job_id = ?", job_id)
    part, names = parts[0], parts[0].names or {}
    if len(parts) == 1 and (any(part.row_names) or part.counted.a_row is not None):
        games = [{"number": n, "points_a": a, "points_b": b} for n, (a, b) in part.games.items()]
        row = {"match_id": match_id, "job_id": job_id, "row_names": part.row_names, "games": games}
        tie = {"a_row": part.counted.a_row, "name_a": names.get("A"), "name_b": names.get("B")}
        database.insert("scoreboards", [row | tie | {"warning": part.warning}])
