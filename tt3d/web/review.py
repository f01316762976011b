"""What the review page is told of a match, and the corrections that it sends back.

The page asks over plain HTTP and not through Streamlit, which keeps only the last of several
answers that come during one rerun.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tt3d.domain.camera import Camera
from tt3d.domain.errors import InputError
from tt3d.domain.sport import Court, get_sport
from tt3d.exports.addresses import link
from tt3d.exports.theme import SIDE_COLOURS
from tt3d.library.annotations.history import score_of
from tt3d.library.library import Library
from tt3d.library.queries.rallies import find_row, middle_s
from tt3d.library.records import MatchRecord, ShotRecord
from tt3d.library.storage.database import Row
from tt3d.library.storage.store import video_of
from tt3d.pipeline.diagnosis.explanation import EXCHANGE
from tt3d.web.scoresheet import SheetPoint, lay_out
from tt3d.web.server import urls

PIECE_S = 5.0
"""The whole video is played in pieces of this length, each encoded when it is first asked for."""
WHY_LEFT_OUT = {
    "dropped": "you dropped it",
    "replay": "it looks like a replay",
    "warm-up": "it looks like the warm-up",
    "pass": "it looks like a ball passed back",
}
# From the start, the middle and the end of a match, so that a mix-up between games shows.
_PORTRAITS = 3
# The ball is first seen in flight, after the toss.
_BEFORE_LOST_PLAY_S = 1.0
_NO_VIDEO = "The video of this match is no longer there."


def review_state(library: Library, match_id: str) -> dict[str, Any]:
    """Returns all that the page shows of one match, as plain values for JSON."""
    with library.store.database.reading():
        part = library.store.part(match_id)
        records = {record.id: record for record in library.matches.parts(match_id)}
        record, points = records.pop(part["id"]), library.rallies.timeline(match_id)
        shots, court = library.footage.shots(record.id), get_sport(record.sport).court
        sides = library.statistics.sides([record.id])
        searched_s = library.jobs.marked_stretches().get(record.job.match_id, [])
        return {
            "start_s": record.start_s,
            "end_s": min(filter(None, (record.end_s, record.duration_s))),
            "video": _video(library, record),
            "names": dict(zip(sides.side, sides.name, strict=True)),
            "colours": SIDE_COLOURS,
            "players": _players(record, points, part["is_doubles"]),
            "result": (record.details.result or "") if get_sport(record.sport).scoring else None,
            "sheet": _sheet(record, points),
            "warnings": part["warnings"],
            "points": [
                _point(record, point, _places(shots, middle_s(point), court))
                | {"is_searched": (point["start_s"], point["end_s"]) in searched_s}
                for point in points
            ],
            "questions": [vars(question) for question in record.questions or ()],
            "lost": [
                {
                    "start_s": max(gap.start_s - _BEFORE_LOST_PLAY_S, record.start_s),
                    "end_s": gap.end_s,
                    "is_exchange": gap.crossings >= EXCHANGE,
                }
                for gap in library.footage.lost_play(record.id)
            ],
            "others": [
                {"title": other.title, "url": link("review", match=other.id, step="video")}
                for other in records.values()
            ],
            "can_undo": library.corrections.can_undo(record.id),
            "is_analysing": record.job.is_active and not record.job.is_rerun,
        }


def _video(library: Library, record: MatchRecord) -> dict[str, Any]:
    if video_of(library.store, record.id) is None:
        problem = library.footage.why_missing(record.id) or _NO_VIDEO
        return {"problem": f"{problem} Only the rallies can be played."}
    # By the analysis's own id, so that all the matches of a video share their pieces.
    address = f"{urls.piece_url(record.job.match_id)}?v={record.job.id}"
    return {"url": address, "first_s": record.options.start_s, "piece_s": PIECE_S}


def portraits(match_id: str, points: Sequence[Row], side: str) -> list[str]:
    """Returns the addresses of a few pictures of A or B, from rows of the match's points."""
    seen = [point for point in points if point["stroke_count"] and not point["left_out"]]
    with_players = [point for point in seen if len({p["end"] for p in point["players"]}) > 1]
    usable, sign = with_players or seen, 1 if side == "A" else -1
    places = np.linspace(0, len(usable) - 1, min(_PORTRAITS, len(usable))).astype(int)
    chosen = (usable[place] for place in places)
    return [urls.portrait_url(match_id, middle_s(p), sign * p["a_end"]) for p in chosen]


def _players(record: MatchRecord, points: Sequence[Row], is_doubles: bool) -> dict[str, Any]:
    return {
        "given": dict(record.names),
        "on_board": dict(record.board.names),
        "board_rows": record.board.row_names,
        "is_doubles": is_doubles,
        "given_hands": dict(record.details.hands),
        "hands": dict(record.hands),
        "portraits": {side: portraits(record.id, points, side) for side in "AB"},
    }


def _sheet(record: MatchRecord, points: Sequence[Row]) -> dict[str, Any] | None:
    """From the points at hand: the table of statistics would delay each answer by a tenth."""
    counted = [
        SheetPoint(
            point,
            score_of(point["score"] or point["likely_score"]),
            _winner(point),
            bool(point["likely_score"]),
            point["winner_chance"],
        )
        for point in points
        if not (point["left_out"] or point["is_let"])
    ]
    if not (sheet := lay_out(counted, record.games, record.format)):
        return None
    games = [{"points": game.points, "is_likely": game.is_likely} for game in sheet.games]
    return {"won": {"points": sheet.won, "is_likely": sheet.is_won_likely}, "games": games}


def _winner(point: Row) -> str | None:
    return {point["a_end"]: "A", -point["a_end"]: "B"}.get(point["winning_end"])


def _point(record: MatchRecord, point: Row, places: tuple[str, str] | None) -> dict[str, Any]:
    copied = ("number", "start_s", "end_s", "last_hit_s", "a_end", "is_let", "is_corrected")
    has_clip = point["has_clip"] and not point["left_out"]
    return {name: point[name] for name in copied} | {
        "winner": _winner(point),
        "score": point["score"] or point["likely_score"],
        "is_likely": not point["score"],
        "left_out": WHY_LEFT_OUT.get(point["left_out"]),
        "is_dropped": point["left_out"] == "dropped",
        "has_3d": point["stroke_count"] > 0,
        "places": places and {"A": places[point["a_end"] > 0], "B": places[point["a_end"] < 0]},
        "clip": urls.clip_url_at(record.id, middle_s(point), point["id"]) if has_clip else None,
    }


def _places(shots: Sequence[ShotRecord], t_s: float, court: Court) -> tuple[str, str] | None:
    cameras = (shot.camera for shot in shots if shot.start_s <= t_s <= shot.end_s)
    return next((_places_of_ends(camera, court) for camera in cameras if camera), None)


def _places_of_ends(camera: Camera, court: Court) -> tuple[str, str]:
    """Says where the picture has the -Y end and the +Y end: left and right, or near and far."""
    ends_m = np.outer([1, -1], [0.0, court.length_m / 2, 0.0])
    right, down = np.subtract(*camera.project(ends_m))
    if abs(right) > abs(down):
        return ("left", "right") if right > 0 else ("right", "left")
    return ("far", "near") if down > 0 else ("near", "far")


def correct(library: Library, match_id: str, action: object) -> None:
    """Makes one of the page's corrections, as one step that can be undone.

    Every number in `action` is a finite float. Raises `InputError` if the action is none of the
    page's, or if the library refuses it.
    """
    corrections = library.corrections
    match action:
        case {"do": "won", "at_s": float(at_s), "end": -1 | 1 as end}:
            # The page names the end, since an answer that was still on its way when this one was
            # given can change who is thought to stand there.
            with library.store.writing():
                a_end = find_row(library.rallies.timeline(match_id), at_s)["a_end"]
                corrections.set_winner(match_id, at_s, "A" if end == a_end else "B")
        case {"do": "let", "at_s": float(at_s)}:
            corrections.set_winner(match_id, at_s, "let")
        case {"do": "drop", "at_s": float(at_s)}:
            corrections.drop_rally(match_id, at_s)
        case {"do": "restore", "at_s": float(at_s)}:
            corrections.restore_rally(match_id, at_s)
        case {"do": "split", "at_s": float(at_s)}:
            corrections.split_rally(match_id, at_s)
        case {"do": "join", "at_s": float(at_s)}:
            corrections.join_rallies(match_id, at_s)
        case {"do": "start", "at_s": float(at_s)}:
            corrections.start_match(match_id, at_s)
        case {"do": "add", "span_s": [float(start_s), float(end_s)], "side": "A" | "B" as side}:
            corrections.add_point(match_id, start_s, end_s, side)
        case {"do": "pause", "span_s": [float(start_s), float(end_s)]}:
            corrections.confirm_pause(match_id, start_s, end_s)
        case {"do": "name", "label": str(label), "name": str(name)}:
            corrections.name_players(match_id, {label: name})
        case {"do": "hand", "label": str(label), "hand": "left" | "right" | None as hand}:
            corrections.name_players(match_id, {}, {label: hand})
        case {"do": "result", "result": str(result)}:
            corrections.set_result(match_id, result)
        case {"do": "confirm"}:
            corrections.confirm_score(match_id)
        case {"do": "swap"}:
            corrections.swap_players(match_id)
        case {"do": "undo"}:
            corrections.undo(match_id)
        case _:
            raise InputError("That is not a correction. Load the page again.")
