"""Where the ball landed: the map, the nine zones of each player, and the strokes in 3D."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from tt3d.domain.sport import Sport, get_sport
from tt3d.exports import words
from tt3d.exports.addresses import link, script
from tt3d.exports.meshes import smooth_path
from tt3d.exports.rally_view import court_view
from tt3d.exports.theme import SPIN_COLOURS
from tt3d.library.records import MatchRecord, StoredRally
from tt3d.web.filters import stroke_selection
from tt3d.web.heatmap import HEIGHT_PX, WIDTH_PX, placement_map, zone_grid
from tt3d.web.server.urls import PLOTLY_URL
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import empty_state, mount, show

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
    show("legend", classes=[name for name in SPIN_COLOURS if name in set(strokes.spin_class)])
    if total > MOST_STROKES:
        st.caption(f"{len(views)} of the {total} strokes are drawn, taken evenly from them all.")


def _open_clicked(
    record: MatchRecord, choices: Mapping[str, str], picked: Mapping[str, Any]
) -> None:
    base = {"match": record.id, **choices}
    for bounce in picked.get("bounces", []):
        moment = {"rally": str(bounce["rally"]), "t": f"{bounce['t']:.3f}"}
        st.switch_page(script("rally"), query_params=base | moment)
    for cell in picked.get("zones", []):
        if cell["zone"]:
            zone = {"hitter": cell["hitter"], "zone": cell["zone"]}
            st.switch_page(script("rally"), query_params=base | zone)


def show_placement(record: MatchRecord, choices: Mapping[str, str]) -> None:
    """Clicking a bounce opens its rally, and clicking a zone all those with a landing there."""
    statistics, court = current_library().statistics, get_sport(record.sport).court
    strokes = statistics.strokes(stroke_selection(record.id, choices))
    landed = strokes.dropna(subset="landing_x_m")
    zones = {
        side: statistics.summary("zones", stroke_selection(record.id, {**choices, "hitter": side}))
        for side in choices.get("hitter", "AB")
    }
    with st.container(horizontal=True, gap="large", horizontal_alignment="center"):
        with st.container(width=WIDTH_PX, gap=None, key="map"):
            show("map_end", record=record, side="B")
            event = st.pydeck_chart(
                placement_map(landed, zones, court),
                height=HEIGHT_PX,
                on_select="rerun",
                key="landings",
                alt=f"Where {len(landed)} strokes landed on the {court.noun}",
            )
            show("map_end", record=record, side="A")
        with st.container(key="zones"):
            hands = statistics.sides([record.id]).set_index("side").opponent_hand
            grids = [zone_grid(side, table, hands[side]) for side, table in zones.items()]
            show("zones", record=record, grids=grids, choices=choices)
    _open_clicked(record, choices, event.selection.objects)


def show_flights(record: MatchRecord, choices: Mapping[str, str]) -> None:
    """The chosen strokes together in one scene."""
    strokes = current_library().statistics.strokes(stroke_selection(record.id, choices))
    if strokes.empty:
        empty_state("filter_alt_off", "No stroke fits", "Loosen a filter.")
    else:
        show_strokes_in_3d(record, strokes)
