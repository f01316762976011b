"""What the owner knows of a match as a whole: its format, its result, and where it starts."""

import streamlit as st

from tt3d.domain.match_format import BEST_OF, GAME_POINTS, MatchFormat
from tt3d.library.annotations.corrections import MAX_TEXT_LENGTH
from tt3d.library.records import MatchRecord
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import act, plain

_FIELD_PX = 170


def show_result_menu(record: MatchRecord, label: str = "Result") -> None:
    """Shows the forms for the games' results and for the rules that they were played by."""
    corrections, said = current_library().corrections, record.details
    with (
        st.popover(label, icon=":material/scoreboard:"),
        st.form(f"{label}-{record.id}-{said.result}-{said.format}", border=False),
    ):
        result = st.text_input(
            "The result, game by game",
            said.result or "",
            max_chars=MAX_TEXT_LENGTH,
            placeholder="11-7 9-11 11-4",
        )
        st.caption("Give the same player's points first in each game. “7, -9, 4” works too.")
        with st.expander("Format", expanded=said.format is not None):
            is_chosen = st.toggle("Count by these rules", said.format is not None)
            now = said.format or record.format or MatchFormat()
            rules = _ask_for_rules(record, now)
        if st.form_submit_button("Save result and format", type="primary"):

            def save() -> None:
                chosen = MatchFormat(*rules)
                # Whoever changes a rule wants it used, even without the switch.
                is_wanted = is_chosen or (said.format is None and chosen != now)
                corrections.set_format_and_result(record.id, chosen if is_wanted else None, result)

            act(save)


def _ask_for_rules(
    record: MatchRecord, now: MatchFormat
) -> tuple[int, int | None, bool, int | None, tuple[int, int]]:
    """The fields of a `MatchFormat`, which are checked only when they are saved."""
    lengths = [None, *BEST_OF]
    with st.container(horizontal=True):
        points = st.selectbox(
            "Games to", GAME_POINTS, GAME_POINTS.index(now.game_points), width=_FIELD_PX
        )
        best_of = st.selectbox(
            "Best of",
            lengths,
            lengths.index(now.best_of),
            lambda games: str(games or "Any"),
            width=_FIELD_PX,
        )
    is_sudden = st.checkbox("One deciding point at deuce", now.has_deciding_point)
    last_points = st.number_input(
        "A shorter last game, to", 1, value=now.last_game_points, width=_FIELD_PX
    )
    with st.container(horizontal=True):
        a, b = (
            st.number_input(f"{plain(record.name_of(side))} starts on", 0, None, n, width=_FIELD_PX)
            for side, n in zip("AB", now.handicap, strict=True)
        )
    return points, best_of, is_sudden, last_points, (a, b)


def offer_joining(record: MatchRecord) -> None:
    """Shows the button that takes back that a later match of the video starts here."""
    if record.start_s > record.options.start_s and st.button(
        "Join with the match before", icon=":material/merge:"
    ):
        act(current_library().corrections.join_with_previous_match, record.id)


def offer_undo(record: MatchRecord) -> None:
    """Shows the button that takes back the last correction, if there is one."""
    corrections = current_library().corrections
    if corrections.can_undo(record.id) and st.button(
        "Undo", icon=":material/undo:", help="Take back the last correction"
    ):
        act(corrections.undo, record.id)
