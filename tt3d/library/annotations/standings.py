"""Stores what `tt3d.match` derives from a match's findings and annotations: its parts and points.

These tables are only a cache. Nothing is decided here, and nothing that the user said is changed.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from itertools import count
from statistics import fmean

from tt3d.domain.annotations import Correction
from tt3d.domain.errors import VideoError
from tt3d.domain.rally import Rally, Stroke
from tt3d.domain.sport import get_sport
from tt3d.files.result_file import field_values
from tt3d.library.annotations.history import annotation_rows, as_annotations, score_counts
from tt3d.library.queries.pictures import write_thumbnail
from tt3d.library.storage.database import Database, Row
from tt3d.library.storage.folders import id_of
from tt3d.library.storage.rally_rows import rally_rows, read_findings
from tt3d.library.storage.store import Store, correction_of, video_of
from tt3d.match.assembly import assemble
from tt3d.match.results import AssembledPart, Entry
from tt3d.match.strokes import plain_spin

VERDICTS = ("won", "let", "unknown")
# What holds for a whole part is tied to its sixth point. That lies past any stray rally which a new
# analysis may give to the part before, and comes before the players change ends.
_ANCHOR_PLACE = 5


def anchor_place(points: int) -> int:
    """Returns which of a part's points, counted from 0, stands for the whole part."""
    return min(_ANCHOR_PLACE, points // 2)


def refresh_standings(store: Store, match_id: str) -> None:
    """Derives a match's parts, winners and score anew from the analysis that it shows.

    Call it in the transaction that changed a rally, a reading or an annotation.
    """
    match = store.match(match_id)
    rallies, readings = read_findings(store, match["shown_job_id"])
    said = annotation_rows(store, match)
    annotations, numbers = as_annotations(said)
    parts = assemble(rallies, readings, get_sport(match["sport"]), annotations)
    rows = rally_rows(store.database, match["shown_job_id"])
    store_standings(store, match, parts, list(zip(rows, rallies, strict=True)), said, numbers)


def store_standings(
    store: Store,
    match: Row,
    parts: Sequence[AssembledPart],
    found: Sequence[tuple[Row, Rally]],
    said: Sequence[Row] = (),
    numbers: Mapping[Correction, Sequence[int]] | None = None,
) -> None:
    """Writes assembled parts, whose entries name their sources by their place in `found`."""
    database = store.database
    starts_s = [match["start_s"], *(part.start_s for part in parts[1:])]
    stretches_s = list(zip(starts_s, [*starts_s[1:], match["end_s"]], strict=True))
    ids = _identify(store, match, parts)
    titles = [(row["at_s"], row["value"]["title"]) for row in said if row["kind"] == "title"]
    title_of = {_place_at(parts, at_s): title for at_s, title in titles}
    part_rows, points = [], []
    for place, (part_id, part, (start_s, end_s)) in enumerate(
        zip(ids, parts, stretches_s, strict=True)
    ):
        own = {"id": part_id, "match_id": match["id"], "number": place + 1}
        own |= {"start_s": start_s, "end_s": end_s, "title": title_of.get(place)}
        part_rows.append(_part_columns(part) | own)
        keys = {"match_id": match["id"], "job_id": match["shown_job_id"], "part_id": part_id}
        counter = count(1)
        for entry in part.entries:
            row = keys | _point_columns(entry, keys, [found[i] for i in entry.sources])
            row["number"] = None if entry.left_out else next(counter)
            row["annotations"] = [n for c in entry.corrections for n in (numbers or {}).get(c, ())]
            points.append((row, entry))
    _write_strokes(database, match["id"], points)
    for table, rows in (("parts", part_rows), ("points", [row for row, _ in points])):
        database.execute(f"DELETE FROM {table} WHERE match_id = ?", match["id"])
        database.insert(table, rows)
    store.revise(match["id"])


def _place_at(parts: Sequence[AssembledPart], at_s: float) -> int:
    return sum(part.start_s <= at_s for part in parts[1:])


def _anchor_s(part: AssembledPart) -> float | None:
    if not (rallies := part.rallies):
        return None
    rally = rallies[anchor_place(len(rallies))]
    return (rally.start_s + rally.end_s) / 2


def _identify(store: Store, match: Row, parts: Sequence[AssembledPart]) -> list[str]:
    """An id for each part. One that was ever given stays with its time, so its links hold."""
    database = store.database
    sql = """SELECT * FROM part_ids WHERE match_id = $1
        ORDER BY id <> $1, id <> part_id, at_s, id"""
    known = database.rows(sql, match["id"])
    job = store.job(match["shown_job_id"])
    rows = [dict(row) for row in known]
    if rows[0]["at_s"] is None and job["state"] == "done":
        rows[0]["at_s"] = _anchor_s(parts[0])
    ids: dict[int, str] = {}
    for row in rows:
        place = _place_at(parts, -math.inf if row["at_s"] is None else row["at_s"])
        row["part_id"] = ids.setdefault(place, row["id"])
    database.update("part_ids", [row for row in rows if row not in known])
    for place, part in enumerate(parts):
        if place not in ids:
            taken = {*(row["id"] for row in rows), *ids.values()}
            choices = (id_of(match["id"], "part", number) for number in count(place + 1))
            new = ids[place] = next(choice for choice in choices if choice not in taken)
            at_s = _anchor_s(part) or part.start_s
            row = {"id": new, "match_id": match["id"], "at_s": at_s, "part_id": new}
            database.insert("part_ids", [row])
            if video := video_of(store, match["id"]):
                with suppress(VideoError):
                    write_thumbnail(video, at_s, store.folders.thumbnail(new), correction_of(job))
    return [ids[place] for place in range(len(parts))]


def _part_columns(part: AssembledPart) -> Row:
    names = part.names or {}
    return field_values(part, "entries", "hands") | {
        "name_a": names.get("A"),
        "name_b": names.get("B"),
        "hand_a": part.hands.get("A"),
        "hand_b": part.hands.get("B"),
        "games": [{"number": n, "points_a": a, "points_b": b} for n, (a, b) in part.games.items()],
    }


def _point_columns(entry: Entry, keys: Row, sources: Sequence[tuple[Row, Rally]]) -> Row:
    rally = entry.rally
    is_whole = [(row["start_s"], row["end_s"]) for row, _ in sources] == [
        (rally.start_s, rally.end_s)
    ]
    # Any other point keeps its id, and so its clip, for as long as its times stay.
    by_times = id_of(keys["job_id"], round(rally.start_s, 1), round(rally.end_s, 1))
    decided = ("start_s", "end_s", "a_end", "serving_end", "winning_end", "winner", "is_let")
    grounds_m = {
        f"ground_{side}_m": _ground_m(rally, sources[0][1], end) if is_whole else None
        for side, end in (("a", rally.a_end), ("b", -rally.a_end))
    }
    stated = repr((keys["part_id"], rally.strokes, entry.stroke_numbers, entry.follows))
    return {
        **{name: getattr(rally, name) for name in decided},
        **grounds_m,
        "id": sources[0][0]["id"] if is_whole else by_times,
        "rally_ids": [row["id"] for row, _ in sources],
        "has_clip": is_whole and sources[0][0]["has_clip"],
        "stroke_count": len(rally.strokes),
        "left_out": entry.left_out,
        "is_corrected": any(correction.kind in VERDICTS for correction in entry.corrections),
        "is_swapped": entry.is_swapped,
        "winner_chance": entry.winner_chance and round(entry.winner_chance, 3),
        "score": score_counts(rally.score),
        "likely_score": score_counts(rally.likely_score),
        "stake": entry.stake,
        "opening": entry.opening,
        "players": [
            {"end": p.end, "slot": p.slot, "playing_hand": p.playing_hand} for p in rally.players
        ],
        "strokes_digest": sha256(stated.encode()).hexdigest()[:16],
    }


def _ground_m(rally: Rally, as_found: Rally, end: int) -> float | None:
    """For each player at that end. Unknown if one was a bystander, as only frames say who."""
    kept, seen = ([p for p in r.players if p.end == end] for r in (rally, as_found))
    covered_m = [p.ground_covered_m for p in kept if p.ground_covered_m is not None]
    return fmean(covered_m) if covered_m and len(kept) == len(seen) else None


def _write_strokes(database: Database, match_id: str, points: Sequence[tuple[Row, Entry]]) -> None:
    """Only those of the points whose strokes have changed, which a correction leaves few."""
    sql = "SELECT id, strokes_digest FROM points WHERE match_id = ?"
    digests = {row["id"]: row["strokes_digest"] for row in database.rows(sql, match_id)}
    kept = {row["id"] for row, _ in points if digests.get(row["id"]) == row["strokes_digest"]}
    if stale := list(digests.keys() - kept):
        sql = "DELETE FROM point_strokes WHERE match_id = ? AND list_contains(?, point_id)"
        database.execute(sql, match_id, stale)
    changed = (point for point in points if point[0]["id"] not in kept)
    database.insert("point_strokes", [row for point in changed for row in _stroke_rows(*point)])


def _stroke_rows(point: Row, entry: Entry) -> list[Row]:
    keys = {name: point[name] for name in ("job_id", "match_id", "part_id")}
    strokes = entry.rally.strokes
    return [
        keys
        | field_values(stroke)
        | {"point_id": point["id"], "number": place + 1, "stroke": entry.stroke_numbers[place]}
        | {"kind_name": stroke.kind_name}
        | (_incoming(strokes[place - 1]) if entry.follows[place] else {})
        for place, stroke in enumerate(strokes)
    ]


def _incoming(came: Stroke) -> Row:
    names = {"incoming_kind": came.kind, "incoming_name": came.kind_name}
    return names | {"incoming_spin": plain_spin(came)}
