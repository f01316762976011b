"""Two players side by side, in one match or pooled over several."""

from collections.abc import Sequence

import streamlit as st

from tt3d.domain.sport import get_sport
from tt3d.exports import words
from tt3d.exports.addresses import link
from tt3d.exports.scouting import Scouting
from tt3d.exports.theme import SIDE_COLOURS, SPIN_COLOURS
from tt3d.insights.players import read_profile
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord
from tt3d.match.names import name_key
from tt3d.match.strokes import UNCLEAR
from tt3d.web import charts, comparison
from tt3d.web.filters import RALLY_KINDS
from tt3d.web.server.urls import PLOTLY_URL
from tt3d.web.server.visitor import current_library
from tt3d.web.views import address
from tt3d.web.views.elements import mount, show
from tt3d.web.views.player import explain_missing_kinds

SECTIONS = {
    "": "Overview",
    "spin": "Spin and speed",
    "tactics": "Serves and tactics",
    "habits": "Habits",
}
_ABOUT_RATES = (
    f"A percentage needs {words.FEWEST_FOR_RATE} cases or more, and even then chance has a large "
    "part in it. Point at a count to see how large."
)
_ABOUT_PRACTICE = "Practice has no points. Its counts are on the match page."


def choose_section(record: MatchRecord) -> str:
    """Practice has no points, and so no tactics."""
    sections = list(SECTIONS.items())
    return address.switch("Section", "section", dict(sections[: 2 if record.is_practice else None]))


def choose_matches(record: MatchRecord) -> Selection:
    """This match, and any others of its sport that the user adds. Practice pools with practice."""
    court = get_sport(record.sport).court
    others = {
        other.id: other.title
        for other in current_library().matches.search()
        if other.id != record.id
        and other.rally_count
        and (get_sport(other.sport).court, other.is_practice) == (court, record.is_practice)
    }
    added = [one for one in st.query_params.get("with", "").split(",") if one in others]
    if others:
        st.multiselect(
            "Add other matches",
            list(others),
            format_func=others.__getitem__,
            placeholder="Add other matches: players are pooled by name",
            label_visibility="collapsed",
            **address.bound("with", added, ",".join),
        )
    return Selection((record.id, *added))


def choose_players(selection: Selection) -> list[str]:
    """Returns the first match's two players, or lets the user choose among more."""
    players = current_library().statistics.sides(selection.match_ids).player
    names = list(dict.fromkeys(players))
    if len(names) <= 2:
        return list(players[:2])
    # A link may spell a name as another of the matches does.
    spellings = {name_key(name): name for name in names}
    for parameter in {"first", "second"} & set(st.query_params):
        if st.query_params[parameter] not in names:
            st.query_params[parameter] = spellings.get(name_key(st.query_params[parameter]), "")
    with st.container(horizontal=True, key="filters"):
        first = address.choose("Compare", "first", {name: name for name in names})
        return [first, address.choose("With", "second", {n: n for n in names if n != first})]


def _compare(title: str, text: str, names: Sequence[str], rows: list[comparison.Row]) -> None:
    if rows:
        show("comparison", title=title, text=text, names=names, rows=rows)


def show_overview(record: MatchRecord, selection: Selection, names: Sequence[str]) -> None:
    """Shows the main figures, and each player's kinds of stroke and of spin."""
    summary = current_library().statistics.summary
    players = summary("players", selection)
    counts = players.set_index("player").matches.reindex(names).fillna(0)
    is_pooled = counts.max() > 1
    text = " and ".join(words.count(int(n), "match") for n in counts) if is_pooled else ""
    rows = comparison.overview(players, names, get_sport(record.sport).court.noun)
    left, right = st.columns(2)
    with left:
        _compare("Head to head", text, names, rows)
    with right:
        kinds = summary("kinds", selection)
        if kinds.kind.isin(RALLY_KINDS).any():
            rows = comparison.stroke_shares(kinds, "kind", [*RALLY_KINDS, UNCLEAR], names)
            _compare("Style of play", "Strokes after the serve, by kind", names, rows)
        spins = summary("spins", selection)
        rows = comparison.stroke_shares(spins, "spin_class", SPIN_COLOURS, names)
        _compare("Spin", "All strokes", names, rows)
    st.caption(_ABOUT_PRACTICE if record.is_practice else _ABOUT_RATES)


def show_spin_and_speed(selection: Selection, names: Sequence[str]) -> None:
    """Shows the four charts. The legends give the number of strokes behind each."""
    strokes = current_library().statistics.strokes(selection)
    figures = charts.spin_and_speed(strokes[~strokes.is_let], names)
    for column, (title, text, figure) in zip(
        [*st.columns(2), *st.columns(2)], figures, strict=True
    ):
        with column.container(border=True, height="stretch"):
            show("section", title=title, text=text)
            mount("chart", title, title=title, figure=figure, plotly_url=PLOTLY_URL)


def show_tactics(selection: Selection, names: Sequence[str]) -> None:
    """Phases, lengths and serves."""
    summary = current_library().statistics.summary
    left, right = st.columns(2)
    with left:
        rows = comparison.phases(summary("phases", selection), names)
        _compare(
            "The three phases",
            "Scoring: points won there. Usage: points won or lost there",
            names,
            rows,
        )
        rows = comparison.lengths(summary("lengths", selection), names)
        _compare("Rally length", "Points won", names, rows)
    with right:
        rows = comparison.serve_types(summary("serves", selection), names)
        _compare("Serves", "Points won behind each kind of serve", names, rows)
        practise = link("practise", match=selection.match_ids[0])
        st.caption(f"The errors are counted stroke by stroke on [Practise]({practise}).")
    st.caption(_ABOUT_RATES)


def show_habits(record: MatchRecord, selection: Selection, names: Sequence[str]) -> None:
    """Shows each player's openings and findings."""
    statistics = current_library().statistics
    sides = statistics.sides(selection.match_ids)
    profiles = [read_profile(statistics, sides, name) for name in names]
    explain_missing_kinds(record, profiles[0].plays)
    columns = st.columns(2, gap="large")
    for column, profile, colour in zip(columns, profiles, SIDE_COLOURS.values(), strict=True):
        own = profile.sides
        page = {"match": own.match_id.iloc[0], "side": own.side.iloc[0]}
        scouting = Scouting(profile, page | {"matches": ",".join(own.match_id)})
        with column:
            show("habits", scouting=scouting, colour=colour)
    st.caption(_ABOUT_RATES)
