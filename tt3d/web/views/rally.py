"""The rally that an address names, in the player, with its neighbours in the selection."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from tt3d.domain.sport import get_sport
from tt3d.exports.addresses import link
from tt3d.exports.rally_view import court_view, rally_view
from tt3d.library.annotations.bookmarks import Bookmark
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord, NotFoundError, StoredRally
from tt3d.web.filters import read_choices
from tt3d.web.server.urls import PLOTLY_URL, clip_url, download_url, still_url
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import address
from tt3d.web.views.corrections import show_bookmark_menu, show_rally_corrections
from tt3d.web.views.elements import mount, notice, show
from tt3d.web.views.selection import describe, show_rally_list
from tt3d.web.views.sharing import show_share_menu


def find_rally(record: MatchRecord, rallies: pd.DataFrame, chosen: pd.DataFrame) -> StoredRally:
    """Finds the rally by its time, else by its number, else as the first that is chosen."""
    at_s, number = address.number("t"), address.number("rally")
    if at_s is None:
        named = chosen if number is None else rallies[rallies.rally == number]
        if named.empty:
            raise NotFoundError("This match has no such rally. It may have been dropped.")
        at_s = float(named.at_s.iloc[0])
    return current_library().rallies.at(record.id, at_s)


def show_heading(
    record: MatchRecord, stored: StoredRally, rallies: pd.DataFrame, chosen: pd.DataFrame
) -> None:
    """Shows which point this is and how it went, with its menus."""
    row = next(rallies[rallies.rally == stored.number].itertuples())
    mark = current_library().bookmarks.of(record.id).get(stored.number, Bookmark())
    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        show("rally_heading", record=record, row=row, total=len(rallies))
        if is_owner():
            show_bookmark_menu(record, stored, mark)
            show_rally_corrections(record, row, stored.rally)
        show_share_menu(record, chosen, read_choices(record, st.query_params), stored)
    # Always there, or a new note would move the player and start it anew.
    with st.container(key="note"):
        if mark.note or (mark.is_starred and not is_owner()):
            show("note", note=mark.note, is_starred=mark.is_starred and not is_owner())


def _go_to_asked_rally(key: str, starts_s: Mapping[int, float]) -> None:
    number = st.session_state[key]["event"]
    if number in starts_s:
        kept = {name: value for name, value in st.query_params.items() if name != "play"}
        st.query_params.from_dict(kept | {"rally": str(number), "t": f"{starts_s[number]:.3f}"})


def show_player(record: MatchRecord, stored: StoredRally, order: pd.DataFrame) -> None:
    """Shows the player.

    It steps through `order`, and gets the next rally too, to follow at once.
    """
    library = current_library()
    strokes = library.statistics.strokes(Selection((record.id,)))

    def view(one: StoredRally) -> dict[str, Any]:
        clip = clip_url(record.id, one) if one.clip else None
        answers = download_url(record.id, "answers.json", one.at_s)
        compare = link("practise", match=record.id)
        return rally_view(record, one, strokes, clip) | {
            "answers_url": answers,
            "compare_url": compare,
        }

    key = f"player-{record.id}"
    numbers = order.rally.tolist()
    place = numbers.index(stored.number)
    following = [float(at_s) for at_s in order.at_s.iloc[place + 1 : place + 2]]
    mount(
        "rally_page",
        key,
        lambda: _go_to_asked_rally(key, dict(zip(numbers, order.start_s, strict=True))),
        court=court_view(get_sport(record.sport)),
        rally=view(stored),
        previous=numbers[place - 1] if place else None,
        next=view(library.rallies.at(record.id, following[0])) if following else None,
        t_s=address.number("t"),
        camera=st.query_params.get("camera", "broadcast"),
        stage=st.query_params.get("stage"),
        still_url=still_url(record.id),
        plays="play" in st.query_params,
        plotly_url=PLOTLY_URL,
    )


def explain_missing_players(record: MatchRecord, stored: StoredRally) -> None:
    """Says why there is no scene, or one without players."""
    if not stored.rally.strokes:
        notice("This point has no 3D: the ball was not found in it.")
        return
    if stored.rally.players:
        return
    reasons = [warning for warning in record.warnings if "skeletons" in warning]
    if not record.options.players:
        reasons = ["There are no skeletons: this match was analysed without “Players in 3D”."]
    notice(reasons[0] if reasons else "There are no skeletons: no player was found in this rally.")


def show_selection(
    record: MatchRecord, stored: StoredRally, chosen: pd.DataFrame, choices: Mapping[str, str]
) -> None:
    """Lists the rallies that the filters in the address select."""
    show("section", title="In this selection", text=" · ".join(describe(record, choices)))
    show_rally_list(record, chosen, choices, stored.number)
