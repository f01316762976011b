"""What a user knows better. Each is tied to a time, and applies to every later analysis too."""

import json
import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal, TypeAlias, get_args

from tt3d.domain.annotations import MatchDetails
from tt3d.domain.errors import InputError
from tt3d.domain.hands import Hand
from tt3d.domain.match_format import MatchFormat, parse_result
from tt3d.domain.rally import End, Score, StrokeKind
from tt3d.domain.sport import get_sport
from tt3d.files.result_file import field_values
from tt3d.library.annotations.history import (
    Step,
    annotation_rows,
    details_of,
    last_step,
    score_counts,
    undo_step,
)
from tt3d.library.annotations.standings import VERDICTS, anchor_place, refresh_standings
from tt3d.library.queries.rallies import find_row, middle_s, span_of
from tt3d.library.records import NotFoundError
from tt3d.library.storage.database import Row
from tt3d.library.storage.store import Store
from tt3d.match.outcomes import opposite
from tt3d.match.rules import is_playable
from tt3d.match.strokes import SAME_HIT_S, UNCLEAR

Verdict: TypeAlias = Literal["server", "receiver", "A", "B", "let", "unknown"]

LABELS = ("A", "B", "A2", "B2")
MAX_TEXT_LENGTH = 200
_POINT_LENGTHS_S = (1.0, 120.0)
_SHORTEST_HALF_S = 0.5
# A correction also reaches a hit that comes up to 0.3 s before its stretch.
_AFTER_A_HIT_S = 0.35


def one_line(text: str) -> str:
    """Returns a title or a name without control characters, and short enough to show."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)
    return " ".join("".join(kept).split())[:MAX_TEXT_LENGTH]


class Corrections:
    """The owner's corrections to a match, each of which `undo` can take back.

    A rally is named by any time in or near it. The score and the statistics follow each change in
    the same transaction. A change that makes no sense raises `InputError` and leaves no trace.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._database = store.database

    def name_players(
        self,
        match_id: str,
        names: Mapping[str, str],
        hands: Mapping[str, Hand | None] | None = None,
    ) -> None:
        """Gives players their names and playing hands, by label: A, B, A2 and B2.

        An empty name and a hand of None are forgotten. Labels that are left out keep what they had.
        """
        hands = hands or {}
        if not {*names, *hands} <= set(LABELS):
            raise InputError(f"The players are {', '.join(LABELS)}.")
        if not set(hands.values()) <= {*get_args(Hand), None}:
            raise InputError("A playing hand is left or right.")
        with self._store.writing():
            part = self._store.part(match_id)
            given = {**_details(part).names, **{k: one_line(name) for k, name in names.items()}}
            if len({given.get(label) or f"Player {label}" for label in LABELS}) < len(LABELS):
                raise InputError("Two players of a match cannot have the same name.")
            named = {label: name for label, name in given.items() if name}
            before = _details(part).hands
            handed = {label: hand for label, hand in {**before, **hands}.items() if hand}
            details = self._describe(Step(self._store, match_id), part, names=named, hands=handed)
            # A name that is on the scoreboard says whose row that is. Any other changes nothing.
            if any(part["row_names"]) or handed != before:
                refresh_standings(self._store, match_id)
            else:
                self._database.update("parts", [{"id": part["id"], "details": details}])
                self._store.revise(match_id)

    def set_practice(self, match_id: str, is_practice: bool | None) -> None:
        """Says whether this is practice or a match. None goes back to what the analysis found."""
        with self._step(match_id) as step:
            self._describe(step, self._store.part(match_id), is_practice=is_practice)

    def set_result(self, match_id: str, result: str | None) -> None:
        """Gives the games' results, such as "11-7 9-11 11-4". None or no text forgets them."""
        match_format = _details(self._store.part(match_id)).format
        self.set_format_and_result(match_id, match_format, result)

    def set_format_and_result(
        self, match_id: str, match_format: MatchFormat | None, result: str | None
    ) -> None:
        """Sets both in one step, since the result has to be possible in the format."""
        result = one_line(result or "") or None
        with self._step(match_id) as step:
            if (match_format or result) and not get_sport(step.match["sport"]).scoring:
                raise InputError("No score is kept in this sport.")
            if result:
                parse_result(result, match_format)
            self._describe(step, self._store.part(match_id), format=match_format, result=result)

    def start_match(self, match_id: str, at_s: float) -> None:
        """Says that a new match starts at that time, or with the rally that is played then."""
        with self._step(match_id) as step:
            part = self._store.part(match_id, at_s)
            points = [point for point in self._points(part) if not point["left_out"]]
            later = [point for point in points if point["end_s"] > at_s]
            if not 0 < len(later) < len(points):
                raise InputError("A new match needs a rally before it and a rally after it.")
            step.add("start", min(at_s, later[0]["start_s"]))

    def join_with_previous_match(self, match_id: str) -> None:
        """Takes back that a new match starts here, along with its names, title and result."""
        with self._step(match_id) as step:
            part = self._store.part(match_id)
            if part["number"] == 1:
                raise InputError("This is the first match of its video.")
            step.withdraw(of_part(part, step.rows, "start", "details", "title"))
            refresh_standings(self._store, match_id)
            if self._store.part(match_id)["number"] == part["number"]:
                raise InputError("The scoreboard shows that a new match starts here.")

    def swap_players(self, match_id: str, from_s: float = 0.0, only_one: bool = False) -> None:
        """Exchanges A and B from the rally at `from_s` on, or in it alone. Twice undoes it.

        Names stay with the letters, and so does each row of a scoreboard.
        """
        with self._step(match_id) as step:
            part = self._store.part(match_id)
            points = self._points(part)
            first = next((point for point in points if not point["left_out"]), None)
            is_whole = not only_one and (first is None or from_s <= first["end_s"])
            # Saying that the other person is A also holds for rallies that a new analysis finds.
            self._describe(step, part, is_mirrored=is_whole, a_row=part["a_row"])
            for row in of_part(part, step.rows, "won") if is_whole else ():
                if side := row["value"].get("side"):
                    step.withdraw([row])
                    other = row["value"] | {"side": "B" if side == "A" else "A"}
                    step.add("won", row["at_s"], row["span_s"], **other)
            times_s = [] if is_whole else [max(from_s, part["start_s"])]
            if only_one:
                end_s = find_row(points, from_s)["end_s"]
                later = [middle_s(point) for point in points if point["end_s"] > end_s]
                times_s = [min(times_s[0], end_s), *later[:1]]
            for at_s in times_s:
                step.add("swap", at_s)

    def set_winner(self, match_id: str, at_s: float, verdict: Verdict | None) -> None:
        """Says who won a rally, or that it was a let. None goes back to what the analysis found."""
        with self._step(match_id) as step:
            self._add_verdict(step, self._reopen(step, at_s, VERDICTS), verdict)

    def set_score(self, match_id: str, at_s: float, score: Score | None) -> None:
        """Sets the score before a rally, from which the count goes on. None forgets it."""
        with self._step(match_id) as step:
            part = self._store.part(match_id, at_s)
            if score and not is_playable(score, _details(part).format):
                raise InputError(
                    "No point is played at that score. Give the score before the rally, and check "
                    "the match's format."
                )
            point = self._reopen(step, at_s, ("score",))
            if score:
                self._describe(step, part)
                step.add("score", middle_s(point), span_of(point), score=score_counts(score))

    def confirm_score(self, match_id: str) -> None:
        """Makes the likely scores sure. With none, the count starts at the first rally."""
        with self._step(match_id) as step:
            part = self._store.part(match_id)
            self._describe(step, part)

            def unsure() -> list[Row]:
                return [p for p in self._points(part) if not (p["left_out"] or p["score"])]

            shown = {middle_s(p): p["likely_score"] for p in unsure() if p["likely_score"]}
            if not any(p["score"] or p["likely_score"] for p in self._points(part)):
                start = Score((0, 0), (_details(part).format or MatchFormat()).handicap)
                shown = {middle_s(p): score_counts(start) for p in unsure()[:1]}
            # As few as will do are set, so that the others still follow a later correction.
            for most in (1, len(shown)):
                for point in [p for p in unsure() if middle_s(p) in shown][:most]:
                    at_s = middle_s(self._reopen(step, middle_s(point), ("score",)))
                    step.add("score", at_s, span_of(point), score=shown[at_s])
                refresh_standings(self._store, match_id)

    def add_point(self, match_id: str, start_s: float, end_s: float, winner: Verdict) -> None:
        """Adds a point that no rally shows. The worker then searches its stretch for the 3D."""
        with self._step(match_id) as step:
            video = self._store.video(step.match["video_id"])
            if not 0 <= start_s < end_s <= math.ceil(video["duration_s"] or 0):
                raise InputError("A point has to start and end within the video, in that order.")
            if not step.match["start_s"] < end_s or start_s >= (step.match["end_s"] or math.inf):
                raise InputError("That time lies outside the stretch that was analysed.")
            if not _POINT_LENGTHS_S[0] <= end_s - start_s <= _POINT_LENGTHS_S[1]:
                raise InputError("A point lasts from one second to two minutes.")
            at_s = round((start_s + end_s) / 2, 2)
            for point in self._all_points(step.match):
                is_held = point["start_s"] <= at_s <= point["end_s"]
                if is_held or start_s <= middle_s(point) <= end_s:
                    remedy = "Restore it" if point["left_out"] else "Correct it"
                    raise InputError(f"There is a rally at that time already. {remedy} instead.")
            step.add("point", at_s, (start_s, end_s))
            # Only the rest of the match says at which end the winner stood.
            refresh_standings(self._store, match_id)
            self._add_verdict(step, find_row(self._all_points(step.match), at_s), winner)
        self._store.queue_signal.send()

    def confirm_pause(self, match_id: str, start_s: float, end_s: float) -> None:
        """Answers a question for a missing point: none was played between these times."""
        if not 0 <= start_s < end_s < math.inf:
            raise InputError("A pause has to start before it ends.")
        with self._step(match_id) as step:
            step.add("pause", round((start_s + end_s) / 2, 2), (start_s, end_s))

    def drop_rally(self, match_id: str, at_s: float) -> None:
        """Takes a rally out of the match, until it is restored."""
        with self._step(match_id) as step:
            point = self._reopen(step, at_s, ("drop",), prefers_shown=True)
            step.add("drop", middle_s(point), self._own_span(point))

    def restore_rally(self, match_id: str, at_s: float) -> None:
        """Brings back a rally that the user dropped, or that was left out, as a replay is."""
        with self._step(match_id) as step:
            point = self._reopen(step, at_s, ("drop",), prefers_shown=False)
            if point["left_out"] == "dropped":
                refresh_standings(self._store, match_id)
                point = find_row(self._all_points(step.match), middle_s(point))
            if point["left_out"]:
                step.add("keep", middle_s(point), span_of(point))

    def split_rally(self, match_id: str, at_s: float) -> None:
        """Makes two points of the rally that is played at that time, when the second starts."""
        with self._step(match_id) as step:
            point = self._reopen(step, at_s, ())
            if not point["start_s"] + _SHORTEST_HALF_S <= at_s <= point["end_s"] - _SHORTEST_HALF_S:
                raise InputError("A rally can be split from half a second inside its ends.")
            sql = "SELECT hit_s FROM point_strokes WHERE point_id = ?"
            hits_s = [row["hit_s"] for row in self._database.rows(sql, point["id"])]
            # With no hit between this time and a join, it is that join which has to go.
            joins = [
                row
                for row in _reaching(point, step.rows, ("join",))
                if all((hit_s < at_s) == (hit_s < row["span_s"][1]) for hit_s in hits_s)
            ]
            step.withdraw(joins)
            if not joins:
                step.add("split", at_s, span_of(point))
        self._store.queue_signal.send()

    def join_rallies(self, match_id: str, at_s: float) -> None:
        """Makes one point of the rally at that time and the next."""
        with self._step(match_id) as step:
            point = self._reopen(step, at_s, ("let", "unknown"))
            own = self._points(self._store.part(point["part_id"]))
            later = next((p for p in own if p["start_s"] > point["start_s"]), None)
            if later is None:
                raise InputError("This is the last rally of the match, so it has none to join.")
            if later["left_out"]:
                raise InputError("The rally after this one is left out. Restore it first.")
            if later["end_s"] - point["start_s"] > _POINT_LENGTHS_S[1]:
                raise InputError("Together they would last over two minutes, which no point does.")
            splits = [
                row
                for row in _reaching(point, step.rows, ("split",))
                if middle_s(point) < row["at_s"] < middle_s(later)
            ]
            if splits:
                step.withdraw(splits)
            else:
                self._reopen(step, middle_s(later), ())
                step.add("join", middle_s(point), span_of(point))

    def set_kind(self, match_id: str, hit_s: float, kind: str | None) -> None:
        """Gives the stroke hit then a `StrokeKind` or "unclear". None goes back to the analysis."""
        if kind not in (*get_args(StrokeKind), UNCLEAR, None):
            raise InputError(f"A stroke is one of {', '.join(get_args(StrokeKind))}, or {UNCLEAR}.")
        with self._step(match_id) as step:
            sql = """SELECT number, hit_s, abs(hit_s - ?) AS off_s FROM point_strokes
                WHERE match_id = ? AND off_s < ? ORDER BY off_s"""
            found = self._database.rows(sql, hit_s, step.match["id"], SAME_HIT_S)
            if not found:
                raise NotFoundError(f"This match has no stroke at {hit_s:.1f} s.")
            if kind == "serve" and found[0]["number"] > 1:
                raise InputError("Only the first stroke of a rally can be its serve.")
            hit_s = found[0]["hit_s"]
            # Twice as far, so that no hit of a later analysis lies within reach of two corrections.
            near = (row for row in step.rows if abs(row["at_s"] - hit_s) < 2 * SAME_HIT_S)
            step.withdraw(row for row in near if row["kind"] == "stroke")
            if kind:
                step.add("stroke", hit_s, kind=kind)

    def rescore(self, match_id: str) -> None:
        """Scores a match by today's model, which one from an older library is not until now."""
        with self._store.writing():
            refresh_standings(self._store, match_id)

    def can_undo(self, match_id: str) -> bool:
        """Tells whether the match has a correction that `undo` can take back."""
        return last_step(self._store, self._store.match(match_id)) > 0

    def undo(self, match_id: str) -> None:
        """Takes back the last correction, and then the one before it, and so on."""
        with self._store.writing():
            match = self._store.match(match_id)
            if not (step := last_step(self._store, match)):
                raise InputError("There is no correction to undo.")
            undo_step(self._store, match, step)
            self._refresh(match, is_shared=True)

    def kinds_at(self, match_id: str, at_s: float) -> set[str]:
        """Returns the kinds of `Correction` that hold for the rally at that time."""
        with self._database.reading():
            match = self._store.match(match_id)
            point = _find_point(self._all_points(match), at_s, prefers_shown=True)
            rows = annotation_rows(self._store, match)
        return {row["kind"] for row in rows if row["number"] in point["annotations"]}

    def left_out(self, match_id: str) -> dict[float, str]:
        """Returns, by its time, why each rally is not shown, such as "dropped" or "replay"."""
        points = self._points(self._store.part(match_id))
        return {middle_s(point): point["left_out"] for point in points if point["left_out"]}

    @contextmanager
    def _step(self, match_id: str) -> Iterator[Step]:
        with self._store.writing():
            step = Step(self._store, match_id)
            yield step
            self._refresh(step.match, step.is_shared)

    def _refresh(self, match: Row, is_shared: bool) -> None:
        sql = """SELECT id FROM matches WHERE id = $1 OR $2 AND video_id = $3
            AND coalesce(end_s, 'inf') > $4 AND start_s < coalesce($5::DOUBLE, 'inf')"""
        stretch = (match[column] for column in ("video_id", "start_s", "end_s"))
        for row in self._database.rows(sql, match["id"], is_shared, *stretch):
            refresh_standings(self._store, row["id"])

    def _points(self, part: Row) -> list[Row]:
        sql = "SELECT * FROM points WHERE part_id = ? ORDER BY start_s"
        return self._database.rows(sql, part["id"])

    def _all_points(self, match: Row) -> list[Row]:
        sql = "SELECT * FROM points WHERE match_id = ? ORDER BY start_s"
        return self._database.rows(sql, match["id"])

    def _reopen(
        self, step: Step, at_s: float, kinds: Sequence[str], prefers_shown: bool = True
    ) -> Row:
        """Withdraws those kinds of correction from the point at that time, and returns it."""
        point = _find_point(self._all_points(step.match), at_s, prefers_shown)
        if not (point["rally_ids"] or _reaching(point, step.rows, ("point", "split", "join"))):
            # The scoreboard's point becomes the user's, or the correction could make it vanish.
            step.add("point", middle_s(point), span_of(point))
        step.withdraw(_reaching(point, step.rows, kinds))
        return point

    def _add_verdict(self, step: Step, point: Row, verdict: Verdict | None) -> None:
        """A winner is kept as an end of the table, since a new analysis may name another server.

        With no 3D the players' ends are only inferred, so the winner's letter is kept too.
        """
        ends = {"A": point["a_end"], "B": -point["a_end"]}
        if serving_end := point["serving_end"]:
            ends |= {"server": serving_end, "receiver": -serving_end}
        if verdict in ("let", "unknown"):
            step.add(verdict, middle_s(point), self._own_span(point))
        elif verdict in ends:
            won: dict[str, object] = {"winning_end": ends[verdict]}
            if not point["stroke_count"]:
                self._describe(step, self._store.part(point["part_id"]))
                won |= {"side": "AB"[ends[verdict] != ends["A"]], "side_in": step.match["id"]}
            step.add("won", middle_s(point), self._own_span(point), **won)
        elif verdict:
            raise InputError(f"{verdict!r} cannot be the winner of this rally.")

    def _own_span(self, point: Row) -> tuple[float, float]:
        """Without the hits of a neighbour, which the lead-in and the tail of a fragment show."""
        start_s, end_s = span_of(point)
        sql = "SELECT hit_s, point_id = ? AS is_own FROM point_strokes WHERE match_id = ?"
        hits = self._database.rows(f"{sql} ORDER BY hit_s", point["id"], point["match_id"])
        if own := [place for place, hit in enumerate(hits) if hit["is_own"]]:
            start_s = max([start_s, *(hit["hit_s"] + _AFTER_A_HIT_S for hit in hits[: own[0]])])
            end_s = min([end_s, *(hit["hit_s"] - SAME_HIT_S for hit in hits[own[-1] + 1 :])])
        return (start_s, end_s) if start_s < end_s else span_of(point)

    def _describe(
        self, step: Step, part: Row, is_mirrored: bool = False, **changes: Any
    ) -> MatchDetails:
        """Changes what the user said of a whole part, and ties it to the part's A as it is now."""
        at_s, a_end = tie_to_part(self._store, step, part)
        a_end = opposite(a_end) if a_end and is_mirrored else a_end
        details = replace(_details(part), at_s=at_s, a_end=a_end, **changes)
        step.withdraw(of_part(part, step.rows, "details"))
        step.add("details", at_s, **field_values(details))
        return details


def tie_to_part(store: Store, step: Step, part: Row) -> tuple[float, End | None]:
    """Returns the time that stands for a part, and the end at which A stands then before swaps.

    Whoever describes a later part agrees that a match starts there, so that is recorded too. It
    then stays a part even if a new analysis cannot read the scoreboard.
    """
    if part["number"] > 1 and not of_part(part, step.rows, "start"):
        step.add("start", part["start_s"])
    sql = "SELECT * FROM points WHERE part_id = ? AND left_out IS NULL ORDER BY start_s"
    if not (points := store.database.rows(sql, part["id"])):
        return part["start_s"], None
    point = points[anchor_place(len(points))]
    return middle_s(point), -point["a_end"] if point["is_swapped"] else point["a_end"]


def of_part(part: Row, rows: Sequence[Row], *kinds: str) -> list[Row]:
    """Returns those annotations of these kinds whose time lies in the part."""
    start_s = part["start_s"] if part["number"] > 1 else -math.inf
    end_s = math.inf if part["is_last"] else part["end_s"]
    return [row for row in rows if row["kind"] in kinds and start_s <= row["at_s"] < end_s]


def _reaching(point: Row, rows: Sequence[Row], kinds: Sequence[str]) -> list[Row]:
    return [row for row in rows if row["kind"] in kinds and row["number"] in point["annotations"]]


def _find_point(points: Sequence[Row], at_s: float, prefers_shown: bool) -> Row:
    """A dropped rally and the scoreboard's point in its place can be played at the same time."""
    playing = [point for point in points if point["start_s"] <= at_s <= point["end_s"]]
    preferred = [point for point in playing if (point["left_out"] is None) == prefers_shown]
    return find_row(preferred or points, at_s)


def _details(part: Row) -> MatchDetails:
    return details_of(json.loads(part["details"]))
