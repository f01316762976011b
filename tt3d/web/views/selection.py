"""The filters as widgets, and the rallies that they leave."""

from collections.abc import Mapping

import pandas as pd
import streamlit as st

from tt3d.library.records import MatchRecord
from tt3d.web.filters import filters_of, filters_strokes, select_rallies, stroke_selection
from tt3d.web.server.visitor import current_library
from tt3d.web.views import address


def show_filters(record: MatchRecord, *names: str) -> None:
    """A row of drop-down lists, which wraps on a phone."""
    filters = filters_of(record)
    with st.container(horizontal=True, key="filters"):
        for name in names:
            address.choose(filters[name].label, name, {"": "Any", **filters[name].options})


def chosen_rallies(
    record: MatchRecord, rallies: pd.DataFrame, choices: Mapping[str, str]
) -> pd.DataFrame:
    """Those of the match's `rallies` that the choices select."""
    strokes = None
    if filters_strokes(choices):
        strokes = current_library().statistics.strokes(stroke_selection(record.id, choices))
    return select_rallies(rallies, strokes, choices)


def describe(record: MatchRecord, choices: Mapping[str, str]) -> list[str]:
    """Such as ["Won by: Ma Long", "Spin: Backspin"]."""
    filters = filters_of(record)
    return [f"{filters[n].label}: {filters[n].options[value]}" for n, value in choices.items()]
