"""Practice on the Match page: what a coach counts, in place of winners and a score."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from tt3d.domain.sport import get_sport
from tt3d.insights import practice
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord
from tt3d.web.charts import SPEED_AXIS, SPIN_AXIS, through_time
from tt3d.web.server.urls import PLOTLY_URL
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import address
from tt3d.web.views.elements import act, mount, notice, show

_FIGURES = (
    ("Speed", "speed_km_h", SPEED_AXIS, "km/h"),
    ("Spin", "topspin_rps", SPIN_AXIS, "rev/s"),
)


def offer_other_kind(record: MatchRecord) -> None:
    """Shows the owner's button that makes practice of a match, or a match of practice."""
    label = "Count as a match" if record.is_practice else "Count as practice"
    if is_owner() and st.button(label, icon=":material/swap_horiz:"):
        act(current_library().corrections.set_practice, record.id, not record.is_practice)


def show_practice(record: MatchRecord, rallies: pd.DataFrame) -> None:
    """Shows each player's counts and landings, the changes in speed and spin, and every ball."""
    with st.container(horizontal=True, vertical_alignment="center", key="practice"):
        notice("This is counted as practice, so it has no winners and no score.")
        offer_other_kind(record)
    strokes = current_library().statistics.strokes(Selection((record.id,)))
    if strokes.empty:
        return
    feeder = practice.feeding_side(strokes)
    sides = sorted(set(strokes.side) - {feeder})
    drilled = _choose_strokes({side: strokes[strokes.side == side] for side in sides})
    show(
        "practice",
        record=record,
        court=get_sport(record.sport).court,
        feeds=int((strokes.side == feeder).sum()),
        players=[
            (side, practice.count_strokes(strokes, side), practice.landing_spread(drilled[side]))
            for side in sides
        ],
    )
    for place, (title, column, axis, unit) in zip(st.columns(2), _FIGURES, strict=True):
        with place.container(border=True, height="stretch"):
            changes = {side: practice.change_through(own[column]) for side, own in drilled.items()}
            show("practice_change", record=record, title=title, unit=unit, changes=changes)
            if any(own[column].notna().any() for own in drilled.values()):
                figure = through_time(drilled, column, axis, unit)
                mount("chart", title, title=title, figure=figure, plotly_url=PLOTLY_URL)
    show("practice_balls", record=record, rows=_balls(rallies, strokes))


def _choose_strokes(sides: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """A training mixes drills, so landings and changes can be had for one kind of stroke."""
    counts = pd.concat(sides.values()).kind_name.value_counts()
    kinds = counts.index[counts >= practice.LEAST_LANDINGS]
    options = {"": "All strokes"} | {kind: kind.capitalize() for kind in kinds}
    kind = address.switch("Stroke", "kind", options) if len(kinds) > 1 else ""
    return {
        side: own[own.kind_name == kind] if kind else practice.drilled_strokes(own)
        for side, own in sides.items()
    }


def _balls(rallies: pd.DataFrame, strokes: pd.DataFrame) -> list[Any]:
    last = strokes[strokes.is_last].set_index("rally").side
    return list(rallies.assign(last_side=rallies.rally.map(last)).itertuples())
