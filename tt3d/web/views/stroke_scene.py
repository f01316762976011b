"""The strokes of a selection in one 3D scene, all turned so that the hitter stands at one end."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from tt3d.domain.sport import Sport, get_sport
from tt3d.exports import words
from tt3d.exports.links import link
from tt3d.exports.paths import smooth_path
from tt3d.exports.rally_view import court_view
from tt3d.exports.theme import SPIN_COLOURS
from tt3d.library.records import MatchRecord, StoredRally
from tt3d.web.server.urls import PLOTLY_URL
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import mount

MOST_STROKES = 120
"""More would hide the table, and each rally among them is a file to read."""


def _stroke_view(match_id: str, stored: StoredRally, index: int, sport: Sport) -> dict[str, Any]:
    stroke = stored.rally.strokes[index]
    turn = np.array([1, -stroke.end, -stroke.end, 1])
    path, landing = smooth_path(stored.rally, index, sport) * turn, stroke.landing
    if landing:
        path = path[path[:, 0] <= landing.t_s]
    speed = words.figure(stroke.speed_m_s, "km/h", words.KM_H_PER_M_S)
    return {
        "path": path.round(3).tolist(),
        "landing": landing and [-stroke.end * landing.x_m, -stroke.end * landing.y_m],
        "colour": SPIN_COLOURS[stroke.spin_class],
        "text": f"Rally {stored.number} · {speed} · {words.spin_label(stroke)}",
        "link": link("rally", match=match_id, rally=stored.number, t=f"{stroke.hit_s:.3f}"),
    }


def _stroke_views(strokes: pd.DataFrame, sport: Sport) -> Iterator[dict[str, Any]]:
    for match_id, rows in strokes.groupby("match_id"):
        times_s = sorted(set(rows.at_s))
        stored = current_library().rallies.several(str(match_id), times_s)
        by_time = dict(zip(times_s, stored, strict=True))
        for at_s, place in zip(rows.at_s, rows.seen_order, strict=True):
            yield _stroke_view(str(match_id), by_time[at_s], int(place) - 1, sport)


def show_strokes_in_3d(record: MatchRecord, strokes: pd.DataFrame) -> None:
    """`strokes` are rows of the table of strokes, of any matches in the sport of `record`."""
    sport, total = get_sport(record.sport), len(strokes)
    if total > MOST_STROKES:
        strokes = strokes.iloc[np.linspace(0, total - 1, MOST_STROKES).round().astype(int)]
    views = [view for view in _stroke_views(strokes, sport) if len(view["path"]) > 1]
    mount(
        "stroke_scene",
        f"stroke-scene-{sport.name}",
        court=court_view(sport),
        strokes=views,
        plotly_url=PLOTLY_URL,
    )
    if total > MOST_STROKES:
        st.caption(f"{len(views)} of the {total} strokes are drawn, taken evenly from them all.")
