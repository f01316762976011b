"""What the owner can put right. The library recomputes the statistics with each change."""

from typing import Any

import numpy as np
import streamlit as st

from tt3d.domain.rally import Rally
from tt3d.domain.sport import Court, get_sport
from tt3d.exports import words
from tt3d.exports.links import script
from tt3d.library.records import MatchRecord
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import act, plain, reporting_errors


def _where_a_stands(rally: Rally, court: Court) -> str:
    """As the video shows it, so that the user can tell whom to name."""
    ends_m = np.outer([rally.a_end, -rally.a_end], [0.0, court.length_m / 2, 0.0])
    right, down = np.subtract(*rally.cameras[0].project(ends_m))
    if abs(right) > abs(down):
        return "on the right" if right > 0 else "on the left"
    return "at the near end" if down > 0 else "at the far end"


def show_match_corrections(record: MatchRecord, first: Rally, is_doubles: bool) -> None:
    """Names, and a swap of the two players throughout. `first` is the match's first rally."""
    corrections = current_library().corrections
    labels = ("A", "A2", "B", "B2") if is_doubles else ("A", "B")
    with st.popover("Players", icon=":material/edit:"):
        place = _where_a_stands(first, get_sport(record.sport).court)
        st.caption(f"In the first rally, player A is {place}.")
        with st.form(f"names-{record.id}", border=False):
            names = {
                label: st.text_input(f"Player {label}", record.names.get(label, ""))
                for label in labels
            }
            if st.form_submit_button("Save names", type="primary"):
                act(corrections.name_players, record.id, names)
        if st.button("Swap the players", icon=":material/swap_horiz:", width="stretch"):
            act(corrections.swap_players, record.id)


def show_dropped(record: MatchRecord) -> None:
    """The rallies that the owner dropped, each with a button that restores it."""
    corrections = current_library().corrections
    if dropped := corrections.dropped(record.id):
        with st.container(horizontal=True):
            for at_s in dropped:
                label = f"Restore the rally dropped at {words.clock(at_s)}"
                if st.button(label, key=f"restore-{at_s}", icon=":material/undo:"):
                    act(corrections.restore_rally, record.id, at_s)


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
    if chosen != now:
        act(corrections.set_winner, record.id, float(row.at_s), chosen)


def show_rally_corrections(record: MatchRecord, row: Any) -> None:
    """`row` is the rally's, from the table of rallies."""
    corrections, at_s = current_library().corrections, float(row.at_s)
    with st.popover("Correct", icon=":material/edit:"):
        _show_winner(record, row)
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
