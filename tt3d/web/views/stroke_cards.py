"""A player's strokes as a list, with the card of the one that the address names."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import streamlit as st

from tt3d.domain.arrays import Floats
from tt3d.domain.sport import Sport, get_sport
from tt3d.exports import coaching
from tt3d.exports.addresses import link
from tt3d.exports.meshes import smooth_path
from tt3d.exports.scouting import Scouting
from tt3d.insights.stroke_cards import FEWEST_TO_TEST, make_cards
from tt3d.library.records import MatchRecord, NotFoundError
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import notice, show

_MOST_FLIGHTS = 15
"""Of the landed and of the missed. Each one's rally is a file to read."""
_MOST_MATCHES_DRAWN = 4
_MOST_TRENDS = 10
_CARD_FILTERS = ("stroke", "kind", "hand", "facing")


def show_cards(record: MatchRecord, scouting: Scouting) -> None:
    """Shows the list and one card. Without one in the address, that is the first to practise."""
    own, sides = scouting.profile.own, scouting.profile.sides
    if not (cards := make_cards(own)):
        notice("No stroke of this player was seen more than once yet.")
        return
    asked = {name: st.query_params[name] for name in _CARD_FILTERS if name in st.query_params}
    card = next((card for card in cards if card.where == asked), cards[0])
    order = {match_id: place for place, match_id in enumerate(sides.match_id)}
    landed, missed = (_newest(rows, order) for rows in (card.landed, card.missed))
    sport = get_sport(record.sport)
    flights = [list(_flights(rows, sport)) for rows in (landed, missed)]
    example = next(rows for rows in (missed, landed, card.plays) if len(rows)).iloc[0]
    show(
        "stroke_cards",
        s=scouting,
        coaching=coaching,
        cards=cards,
        card=card,
        left_out=len(own) - sum(len(one.plays) for one in cards),
        views=zip(coaching.side_views(flights[0], flights[1], sport.court), flights, strict=True),
        trend=coaching.trend_rows(card, sides.itertuples(), _MOST_TRENDS)[::-1],
        compare=link("practise", match=example.match_id, t=f"{example.hit_s:.3f}"),
        is_timed=card.plays.since_bounce_s.notna().any(),
        is_tested=min(len(card.landed), len(card.missed)) >= FEWEST_TO_TEST,
        is_outdated=record.is_outdated,
    )


def _newest(rows: pd.DataFrame, order: dict[str, int]) -> pd.DataFrame:
    rows = rows.assign(age=rows.match_id.astype(str).map(order))
    rows = rows[rows.age.isin(np.unique(rows.age)[:_MOST_MATCHES_DRAWN])]
    return rows.sort_values(["age", "hit_s"], ascending=[True, False])[:_MOST_FLIGHTS]


def _flights(rows: pd.DataFrame, sport: Sport) -> Iterator[Floats]:
    """Each from its hit until it lands, as its way towards the other end and its height."""
    for match_id, own in rows.groupby("match_id", observed=True):
        try:
            rallies = current_library().rallies.several(str(match_id), own.at_s.tolist())
        except NotFoundError:  # A running analysis has changed the match since its table was read.
            continue
        for stored, place in zip(rallies, own.seen_order - 1, strict=True):
            stroke, path = stored.rally.strokes[place], smooth_path(stored.rally, place, sport)
            path = path[path[:, 0] <= stroke.landing.t_s] if stroke.landing else path
            if stroke.hit_m and len(path) > 1:
                yield path[:, 2:] * [-stroke.end, 1]
