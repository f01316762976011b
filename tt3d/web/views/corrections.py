"""What the owner can put right or note. The library recomputes the statistics with each change."""

from itertools import pairwise
from typing import Any, get_args

import numpy as np
import streamlit as st

from tt3d.domain.errors import InputError
from tt3d.domain.hands import Hand
from tt3d.domain.rally import Rally, Score, StrokeKind
from tt3d.domain.sport import get_sport
from tt3d.domain.timecode import read_clock
from tt3d.exports import words
from tt3d.exports.addresses import script
from tt3d.library.annotations.bookmarks import MAX_SHIFT_S, Bookmark
from tt3d.library.annotations.corrections import MAX_TEXT_LENGTH
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord, StoredRally
from tt3d.library.storage.store import video_of
from tt3d.match.rules import LOVE_ALL
from tt3d.match.score.counting import is_doubtful
from tt3d.match.strokes import UNCLEAR
from tt3d.web.review import WHY_LEFT_OUT, portraits
from tt3d.web.scoresheet import score_of
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import act, plain, reporting_errors, show
from tt3d.web.views.scoring import offer_undo

_AS_ANALYSED = "as analysed"
_OPEN_RESTORES = 2
_STEP_S = 0.5
_LEAD_IN_S = 1.0


def _show_kinds(record: MatchRecord, rally: int) -> None:
    library = current_library()
    strokes = library.statistics.strokes(Selection((record.id,), columns={"rally": [rally]}))
    titles = {
        row.hit_s: f"{words.whole(row.stroke)} · {words.stroke_name(row.kind_name, row.hand)}"
        f" · {row.player} at {_precise_clock(row.hit_s)}"
        for row in strokes.itertuples()
    }
    if not titles:
        return
    kinds = [*get_args(StrokeKind), UNCLEAR, _AS_ANALYSED]
    with st.form(f"kind-{record.id}-{rally}", border=False):
        # The serve is seldom the one that is wrong.
        first = int(len(titles) > 1 and strokes.is_serve.iloc[0])
        hit_s = st.selectbox("Rename a stroke", list(titles), first, titles.__getitem__)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            kind = st.selectbox("Its kind", kinds, index=None, format_func=str.capitalize)
            is_saved = st.form_submit_button("Save kind")
    if is_saved and kind:
        act(library.corrections.set_kind, record.id, hit_s, None if kind == _AS_ANALYSED else kind)


def _ask_for_hand(record: MatchRecord, side: str) -> Hand | None:
    said, seen = record.details.hands.get(side), record.hands.get(side)
    titles: dict[Hand | None, str] = {
        None: f"{seen.capitalize()}, as seen" if seen and not said else "As analysed",
        "right": "Right",
        "left": "Left",
    }
    index = list(titles).index(said)
    return st.selectbox(f"Hand of {side}", list(titles), index, titles.__getitem__, width=150)


def show_match_corrections(record: MatchRecord, is_doubles: bool) -> None:
    """Shows the menu for names, hands and a swap throughout."""
    corrections = current_library().corrections
    labels = ("A", "A2", "B", "B2") if is_doubles else ("A", "B")
    with st.popover("Players", icon=":material/edit:"):
        points = current_library().rallies.timeline(record.id)
        show("portraits", pictures={side: portraits(record.id, points, side) for side in "AB"})
        if record.board.row_names and not record.board.names:
            for name in record.board.row_names:
                if st.button(f"Player A is {plain(name)}", width="stretch"):
                    act(corrections.name_players, record.id, {"A": name})
        with st.form(f"names-{record.id}", border=False):
            names, hands = {}, {}
            for label in labels:
                with st.container(horizontal=True):
                    name, shown = record.names.get(label, ""), record.board.names.get(label)
                    names[label] = st.text_input(f"Player {label}", name, placeholder=shown)
                    # Partners are not told apart, so neither has a hand of their own.
                    hands[label] = None if is_doubles else _ask_for_hand(record, label)
            if st.form_submit_button("Save names", type="primary"):
                act(corrections.name_players, record.id, names, hands)
        if st.button("Swap the players", icon=":material/swap_horiz:", width="stretch"):
            act(corrections.swap_players, record.id)


def show_left_out(record: MatchRecord) -> None:
    """Lists the play that is not counted, each with its reason and a button that restores it."""
    corrections = current_library().corrections
    reasons = corrections.left_out(record.id)
    if not reasons:
        return
    title = f"{words.count(len(reasons), 'rally')} left out"
    with st.expander(title, expanded=len(reasons) <= _OPEN_RESTORES):
        for at_s, reason in reasons.items():
            with st.container(horizontal=True, vertical_alignment="center"):
                st.text(f"{words.clock(at_s)}: {WHY_LEFT_OUT[reason]}", width=320)
                if st.button("Restore", key=f"restore-{at_s}", icon=":material/undo:"):
                    act(corrections.restore_rally, record.id, at_s)


def show_point_form(record: MatchRecord) -> None:
    """Shows the form for a point that the analysis did not find."""
    verdicts: dict[Any, str] = {side: record.name_of(side) for side in "AB"}
    with (
        st.popover("Add a point", icon=":material/add:"),
        st.form(f"add-{record.id}", border=False),
    ):
        with st.container(horizontal=True):
            start = st.text_input("From", placeholder="1:30", width=110)
            end = st.text_input("Until", placeholder="1:42", width=110)
        winner = st.radio("Who won it?", list(verdicts), format_func=lambda v: plain(verdicts[v]))
        st.caption("It counts in the score at once. Its 3D is searched for afterwards.")
        if st.form_submit_button("Add the point", type="primary"):
            add = current_library().corrections.add_point
            act(lambda: add(record.id, _time_s(start), _time_s(end), winner))


def _time_s(text: str) -> float:
    if (time_s := read_clock(text.strip())) is None:
        raise InputError("Give both times as the video shows them, such as 1:30.")
    return time_s


def _show_score(record: MatchRecord, row: Any) -> None:
    corrections, now = current_library().corrections, score_of(row) or LOVE_ALL
    with st.form(f"score-{record.id}-{row.at_s}-{now}", border=False):
        st.caption("The score before this rally. The count goes on from it.")
        counts = []
        for i, side in enumerate("AB"):
            with st.container(horizontal=True):
                name = plain(record.name_of(side))
                games = st.number_input(f"Games of {name}", 0, value=now.games[i], width=170)
                points = st.number_input(f"Points of {name}", 0, value=now.points[i], width=170)
                counts.append((games, points))
        with st.container(horizontal=True):
            if st.form_submit_button("Set the score"):
                score = Score(*zip(*counts, strict=True))
                act(corrections.set_score, record.id, float(row.at_s), score)
            is_set = "score" in corrections.kinds_at(record.id, float(row.at_s))
            if is_set and st.form_submit_button("Forget it"):
                act(corrections.set_score, record.id, float(row.at_s), None)


def _show_winner(record: MatchRecord, row: Any) -> None:
    corrections = current_library().corrections
    verdicts: dict[Any, str] = {side: record.name_of(side) for side in "AB"}
    verdicts |= {"let": "Let", "unknown": "Unknown"}
    now = "let" if row.is_let else row.winner_side if words.is_known(row.winner_side) else "unknown"
    # Every rally has a widget of its own, so that one's verdict is never carried to the next.
    key = f"winner-{record.id}-{row.at_s}-{now}"
    chosen = st.radio(
        "Who won the point?",
        list(verdicts),
        index=list(verdicts).index(now),
        format_func=lambda verdict: plain(verdicts[verdict]),
        key=key,
    )
    may_confirm = words.is_known(row.winner_chance) and is_doubtful(row.winner_chance)
    if chosen != now or (may_confirm and st.button("That is right", icon=":material/check:")):
        act(corrections.set_winner, record.id, float(row.at_s), chosen)


def _show_borders(record: MatchRecord, row: Any, rally: Rally) -> None:
    corrections, at_s = current_library().corrections, float(row.at_s)
    titles = {
        max(stroke.hit_s - _LEAD_IN_S, (before.hit_s + stroke.hit_s) / 2): (
            f"Stroke {place}, at {_precise_clock(stroke.hit_s)}"
        )
        for place, (before, stroke) in enumerate(pairwise(rally.strokes), start=2)
    }
    if titles:
        # Two points most often meet where the ball rested longest.
        longest = int(np.diff([stroke.hit_s for stroke in rally.strokes]).argmax())
        with (
            st.form(f"split-{record.id}-{at_s}", border=False),
            st.container(horizontal=True, vertical_alignment="bottom"),
        ):
            label = "A second point starts with"
            split_s = st.selectbox(label, list(titles), longest, titles.__getitem__)
            if st.form_submit_button("Split the rally"):
                act(corrections.split_rally, record.id, split_s)
    if st.button("Join it with the next rally", icon=":material/merge:", width="stretch"):
        act(corrections.join_rallies, record.id, at_s)
    label = "A new match starts with this rally"
    if row.rally > 1 and st.button(label, icon=":material/flag:", width="stretch"):
        act(corrections.start_match, record.id, float(row.start_s))


def _precise_clock(t_s: float) -> str:
    return f"{words.clock(t_s)}.{int(t_s * 10) % 10}"


def show_rally_corrections(record: MatchRecord, row: Any, rally: Rally) -> None:
    """Shows the menu that corrects one rally. `row` is its row in the table of rallies."""
    corrections, at_s = current_library().corrections, float(row.at_s)
    with st.popover("Correct", icon=":material/edit:"):
        if not record.is_practice:
            _show_winner(record, row)
        if get_sport(record.sport).scoring and not record.is_practice:
            with st.expander("Score"):
                _show_score(record, row)
        if row.strokes:
            with st.expander("Kinds of stroke"):
                _show_kinds(record, row.rally)
        with st.expander("Split or join"):
            _show_borders(record, row, rally)
        if st.button(
            "Swap the players in this rally", icon=":material/swap_horiz:", width="stretch"
        ):
            act(corrections.swap_players, record.id, at_s, only_one=True)
        if st.button("Swap them from here on", icon=":material/swap_horiz:", width="stretch"):
            act(corrections.swap_players, record.id, at_s)
        if st.button("Not a rally: drop it", icon=":material/delete:", width="stretch"):
            with reporting_errors():
                corrections.drop_rally(record.id, at_s)
                st.switch_page(script("match"), query_params={"match": record.id})
        offer_undo(record)


def show_bookmark_menu(record: MatchRecord, stored: StoredRally, mark: Bookmark) -> None:
    """Shows the owner's star, and the menu for a note and the cut."""
    library, place = current_library(), (record.id, stored.at_s)
    label = "Starred" if mark.is_starred else "Star"
    if st.button(
        label,
        icon=":material/star:",
        type="primary" if mark.is_starred else "secondary",
        key="star",
    ):
        act(library.bookmarks.change, *place, is_starred=not mark.is_starred)
    with (
        st.popover("Note and cut", icon=":material/edit_note:", key="note-menu"),
        st.form(f"bookmark-{record.id}-{stored.at_s}", border=False),
    ):
        note = st.text_input("Note", mark.note, max_chars=MAX_TEXT_LENGTH)
        st.caption("Seconds that films add to this rally. Less than 0 shortens it.")
        limits = (-MAX_SHIFT_S, MAX_SHIFT_S)
        with st.container(horizontal=True):
            before_s = st.number_input("Before", *limits, mark.before_s, _STEP_S, "%.1f")
            after_s = st.number_input("After", *limits, mark.after_s, _STEP_S, "%.1f")
        if video_of(library.store, record.id) is None:
            st.caption("The video is no longer there, so a cut cannot be longer than its clip.")
        if st.form_submit_button("Save", type="primary"):
            act(library.bookmarks.change, *place, note=note, before_s=before_s, after_s=after_s)
