"""Two strokes side by side, and the choice of the second one."""

from typing import Any

import pandas as pd
import streamlit as st

from tt3d.domain.sport import get_sport
from tt3d.exports import swings, words
from tt3d.exports.addresses import link
from tt3d.exports.rally_view import court_view, rally_view
from tt3d.exports.theme import SIDE_COLOURS
from tt3d.insights.alike import by_likeness, read_strokes
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord, StoredRally
from tt3d.web.server.urls import PLOTLY_URL, clip_url, download_url
from tt3d.web.server.visitor import current_library
from tt3d.web.views import address
from tt3d.web.views.elements import empty_state, mount, show

_SUGGESTED = {"By other players": 4, "By the same player": 2}
_MOST_LISTED = 300


def show_side_by_side(record: MatchRecord, hit_s: float) -> None:
    """Shows the stroke beside the one in the address, or else the most alike by another player."""
    library = current_library()
    first = swings.find_stroke(library, record.id, hit_s)
    stored, stroke = first[0], first[0].rally.strokes[first[1]]
    side = "A" if stroke.end == stored.rally.a_end else "B"
    show("page_heading", title="Two strokes side by side", record=record)

    sides = library.statistics.sides()
    own = next(sides[(sides.match_id == record.id) & (sides.side == side)].itertuples())
    sides = sides[sides.court_length_m == own.court_length_m]
    strokes = read_strokes(library.statistics, sides.match_id.unique().tolist())
    alike = by_likeness(strokes, record.id, stroke.hit_s)
    suggested = _suggestions(alike, sides, own)
    if (second := _second(alike, suggested, sides)) is None:
        text = "Analyse another match, such as a professional's from a link."
        empty_state("compare", "No other stroke to compare", text, ("Go to the library", "/"))
        return

    other = second[0].match_id, second[0].rally.strokes[second[1]].hit_s
    here = {"match": record.id, "t": f"{stroke.hit_s:.3f}"}
    mount(
        "side_by_side",
        f"side-by-side-{record.sport}",
        court=court_view(get_sport(record.sport)),
        strokes=[
            _view(*one) | {"colour": colour}
            for one, colour in zip((first, second), SIDE_COLOURS.values(), strict=True)
        ],
        reach_s=[-swings.BEFORE_S, swings.AFTER_S],
        link=link("practise", **here, **_beside(*other)),
        plotly_url=PLOTLY_URL,
    )
    _offer_any_stroke(alike, sides, *other)
    show("alike", groups=suggested, here=here, beside=_beside, shown=other)


def _beside(match_id: str, hit_s: float) -> dict[str, str]:
    return {"with": match_id, "with_t": f"{hit_s:.3f}"}


def _suggestions(alike: pd.DataFrame, sides: pd.DataFrame, own: Any) -> dict[str, list[Any]]:
    """The most alike of each other player, and of each of the player's own other matches."""
    best = alike.drop_duplicates(["match_id", "side"]).astype({"match_id": str, "side": str})
    best = best.merge(sides[sides.is_simulated == own.is_simulated], on=["match_id", "side"])
    others, same = best[best.player != own.player], best[best.player == own.player]
    lists = (
        others.drop_duplicates("player"),
        same.sort_values("match_id", key=lambda ids: ids == own.match_id, kind="stable"),
    )
    return {
        title: list(rows[:most].itertuples())
        for (title, most), rows in zip(_SUGGESTED.items(), lists, strict=True)
    }


def _second(
    alike: pd.DataFrame, suggested: dict[str, list[Any]], sides: pd.DataFrame
) -> tuple[StoredRally, int] | None:
    library, hit_s = current_library(), address.number("with_t")
    rows = [row for own in suggested.values() for row in own]
    if asked := st.query_params.get("with"):
        match_id = library.matches.get(asked, hit_s).id
        if hit_s is not None and match_id in set(sides.match_id):
            return swings.find_stroke(library, match_id, hit_s)
        rows[:0] = alike[alike.match_id == match_id][:1].itertuples()
    return swings.find_stroke(library, rows[0].match_id, rows[0].hit_s) if rows else None


def _view(stored: StoredRally, index: int) -> dict[str, Any]:
    library, stroke = current_library(), stored.rally.strokes[index]
    record = library.matches.get(stored.match_id)
    strokes = library.statistics.strokes(Selection((record.id,)))
    rally = rally_view(
        record, stored, strokes, clip_url(record.id, stored) if stored.clip else None
    )
    hitter = (p for p in stored.rally.players if (p.end, p.slot) == (stroke.end, stroke.slot))
    side = "A" if stroke.end == stored.rally.a_end else "B"
    return {
        "rally": rally,
        "index": index,
        "hand": next((p.playing_hand for p in hitter), None) or record.hands.get(side),
        "about": f"{record.title}{' (simulated)' * record.is_simulated}, rally {stored.number}",
        "link": link("rally", match=record.id, rally=stored.number, t=f"{stroke.hit_s:.3f}"),
        "swing_url": stored.clip and download_url(record.id, "swing.json", round(stroke.hit_s, 3)),
    }


def _offer_any_stroke(
    alike: pd.DataFrame, sides: pd.DataFrame, match_id: str, hit_s: float
) -> None:
    played = sides[sides.match_id.isin(alike.match_id.unique()) | (sides.match_id == match_id)]
    titles = dict(zip(played.match_id, played.title, strict=True))
    own = sides[sides.match_id == match_id]
    names, rows = dict(zip(own.side, own["name"], strict=True)), alike[alike.match_id == match_id]
    rows = pd.concat([rows[:_MOST_LISTED], rows[rows.hit_s == hit_s]])
    strokes = {
        f"{row.hit_s:.3f}": f"{names[row.side]} · {words.stroke_name(row.kind_name, row.hand)} · "
        f"rally {row.rally}, at {words.clock(row.hit_s)}"
        for row in rows.itertuples()
    }

    def choose(name: str) -> None:
        st.query_params.pop("with_t", None)
        st.query_params.update({"with": match_id, name: st.session_state[f"beside-{name}"]})

    with st.container(horizontal=True, key="filters"):
        for label, name, options, value in (
            ("The second stroke's match", "with", titles, match_id),
            ("Its strokes, the most alike first", "with_t", strokes, f"{hit_s:.3f}"),
        ):
            st.session_state[key := f"beside-{name}"] = value if value in options else None
            spell = options.__getitem__
            st.selectbox(label, list(options), 0, spell, key, on_change=choose, args=(name,))
