"""The filters as widgets, and the rallies that they leave."""

from collections.abc import Mapping, Sequence

import pandas as pd
import streamlit as st

from tt3d.library.records import MatchRecord
from tt3d.web import filters
from tt3d.web.server.urls import download_url
from tt3d.web.server.visitor import current_library
from tt3d.web.views import address
from tt3d.web.views.elements import show


def show_filters(record: MatchRecord, *names: str, more: Sequence[str] = ()) -> None:
    """Shows a row of drop-down lists. Those of `more` are behind a button."""
    known = filters.filters_of(record)

    def choose(name: str) -> None:
        if name in known:
            address.choose(known[name].label, name, {"": "Any", **known[name].options})

    with st.container(horizontal=True, vertical_alignment="bottom", key="filters"):
        for name in names:
            choose(name)
        if more:
            with (
                st.popover("More", icon=":material/filter_list:", width="stretch"),
                st.container(horizontal=True, key="more-filters"),
            ):
                for name in more:
                    choose(name)


def chosen_rallies(
    record: MatchRecord, rallies: pd.DataFrame, choices: Mapping[str, str]
) -> pd.DataFrame:
    """Returns those of the match's `rallies` that the choices select."""
    return filters.chosen_rallies(current_library(), record, rallies, choices)


def show_rally_list(
    record: MatchRecord, chosen: pd.DataFrame, choices: Mapping[str, str], now: int | None = None
) -> None:
    """Shows a row with a picture for each rally. `now` is the number of the one in the player."""
    show(
        "rallies",
        record=record,
        rows=list(chosen.itertuples()),
        choices=choices,
        now=now,
        marks=current_library().bookmarks.of(record.id),
        # A point without 3D would have its clip cut from the source only for this.
        picture_of=lambda row: row.strokes and download_url(record.id, "thumbnail.jpg", row.at_s),
    )


def describe(record: MatchRecord, choices: Mapping[str, str]) -> list[str]:
    """Words the choices, as in ["Won by: Ma Long", "Spin: Backspin"]."""
    known = filters.filters_of(record)
    return [
        f"{known[n].label}: {known[n].options[value]}" for n, value in choices.items() if n in known
    ]
