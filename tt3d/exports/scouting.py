"""A player's scouting report: the values of its templates, and the one file that holds it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import urlencode

import pandas as pd

from tt3d.domain.rally import COUNTER
from tt3d.exports import words
from tt3d.exports.addresses import link
from tt3d.exports.coaching import way_text
from tt3d.exports.markup import render, stylesheets
from tt3d.insights.endings import find_ways
from tt3d.insights.habits import Branch, Habit, choices_in, find_habits, opening_tree
from tt3d.insights.players import Profile, trends
from tt3d.insights.plays import DEPTHS, LANES, fitting, mirrored
from tt3d.insights.strengths import PRIOR_POINTS, Edge, find_edges
from tt3d.match.strokes import NONE, UNCLEAR

_DID = {
    "serve": "served",
    "push": "pushed",
    "chop": "chopped",
    "flick": "flicked",
    "loop": "looped",
    "drive": "drove",
    "block": "blocked",
    "smash": "smashed",
    "lob": "lobbed",
    COUNTER: "countered",
}
_PLAYED = {"serve": "served", "receive": "received", "third": "played the third ball"}


def habit_sentence(habit: Habit) -> str:
    """Words a habit, as in "Against short serves, Ito most often pushed."."""
    given = habit.situation
    if "kind" in given:
        how = "went to" if habit.column == "to" else "came from"
        strokes = f"{habit.player}'s {words.plural(given['kind'])}"
        return f"Later in the rally, {strokes} most often {how} the {habit.choice}."
    did = _did(given["stroke"], habit.column, habit.choice)
    serve = _serve(given)
    if "against" in given:
        when = "On the third ball" if given["stroke"] == "third" else "Later in the rally"
        start = f"{when}, against a {given['against']}, "
    elif given["stroke"] == "third" and serve:
        start = f"On the third ball after a {serve} serve, "
    else:
        start = f"Against {serve} serves, " if serve else ""
    return f"{start}{habit.player} most often {did}."


def edge_sentence(edge: Edge) -> str:
    """Words a finding, as in "Ito won more points when they served long: about 64%..."."""
    if edge.column == "against":
        when = f"when the receive was a {edge.option}"
    elif edge.stroke == "receive" and edge.column.startswith("serve"):
        when = f"against {_serve(edge.where)} serves"
    else:
        did = _did(edge.stroke, edge.column, edge.option)
        ball = {"receive": " the serve", "third": " the third ball"}
        when = f"when they {did}{ball[edge.stroke] if edge.column == 'kind' else ''}"
    return (
        f"{edge.player} won {'more' if edge.is_strength else 'fewer'} points {when}: about "
        f"{words.estimate(edge.rate)}, against {edge.other_rate.estimate:.0%} otherwise."
    )


def branch_label(where: Mapping[str, str]) -> str:
    """Names the last step of an opening, such as "Short backspin" or "Flick"."""
    for step, missing in (("third", "No third ball"), ("receive", "No receive")):
        if step in where:
            return missing if where[step] == NONE else where[step].capitalize()
    known = [where[name] for name in ("serve_length", "serve_spin") if where[name] != UNCLEAR]
    if len(known) == 1:
        known[0] += ", spin unclear" if where["serve_spin"] == UNCLEAR else ", length unclear"
    return (" ".join(known) or UNCLEAR).capitalize()


def _serve(where: Mapping[str, str]) -> str:
    """Such as "half-long no-spin"."""
    parts = (where[name] for name in ("serve_length", "serve_spin") if name in where)
    return " ".join(part.replace(" ", "-") for part in parts)


def _did(stroke: str, column: str, choice: str) -> str:
    if column == "kind":
        return _DID[choice]
    link = {"serve_length": "", "serve_spin": "with ", "to": "to the "}
    return f"{_PLAYED[stroke]} {link[column]}{choice}"


FEWEST_POINTS = 20
"""About a game. Less says more about the moment than about the player."""
# These keep the report to a few sentences, and its file to two pages.
_MOST_HABITS = {"serve": 3, "receive": 2, "third": 2, "later": 2}
_MOST_EDGES = 4
_MOST_DOTS = 120
_FEWEST_TO_COMPARE = 6
_MAPS = {"serve": "Serves", "receive": "Receives", "rally": "All but serves"}


class Finding(NamedTuple):
    """A sentence, the count behind it as the text of its link, and a remark."""

    text: str
    basis: str
    href: str
    remark: str = ""


def filters_in(side: Any, where: Mapping[str, str]) -> dict[str, str]:
    """Turns `where` into the filters of one match, where `side` is the player's row."""
    zone = {"zone": mirrored(where["zone"], side.opponent_hand)} if "zone" in where else {}
    hitter = side.side if "by" not in where else "B" if side.side == "A" else "A"
    return {"hitter": hitter, **{n: value for n, value in where.items() if n != "by"}, **zone}


@dataclass(frozen=True, eq=False)
class Scouting:
    """Each part is computed when a template first asks for it."""

    profile: Profile
    address: Mapping[str, str]
    """The parameters of the player's page over these matches."""
    origin: str = ""
    """The server's address, for links in a file."""

    label = staticmethod(branch_label)

    def href(self, where: Mapping[str, str], plays: bool = False) -> str:
        """Links to the rallies that hold such a stroke: in the player, or as a list if many."""
        if len(self.profile.sides) > 1:
            return self.origin + link("player", **self.address, **where)
        side, play = self._newest_side, 1 if plays else None
        return self.origin + link(
            "rally", match=side.match_id, **filters_in(side, where), play=play
        )

    def ways(self, is_won: bool) -> tuple[int, list[Finding]]:
        """The points won or lost, and their commonest ways. A remark is the filters of its film."""
        total, found = int((self.profile.points.won == is_won).sum()), []
        for way in find_ways(self.profile.plays, self.profile.player, is_won):
            sides = self.profile.sides
            side = next(
                sides[sides.match_id.isin(self.profile.selected(way.where).match_id)].itertuples()
            )
            film = urlencode({"match": side.match_id, **filters_in(side, way.where)})
            basis = f"{way.count} of {words.count(total, 'won point' if is_won else 'lost point')}"
            found.append(
                Finding(way_text(way.where), basis, self.href(way.where, plays=True), film)
            )
        return total, found

    @cached_property
    def _newest_side(self) -> Any:
        return next(self.profile.sides.itertuples())

    @property
    def has_enough_play(self) -> bool:
        return self.profile.plays.point.nunique() >= FEWEST_POINTS

    @cached_property
    def habits(self) -> list[Finding]:
        """For each stroke of the rally, those in which the player differs most from opponents."""
        found = [(habit, *self._of_opponents(habit)) for habit in find_habits(self.profile.own)]

        def unusual(habit: Habit, count: int, total: int) -> float:
            # Opponents who were seldom in the situation count as doing the same.
            return (habit.count / habit.total * total - count) / (total + PRIOR_POINTS)

        found.sort(key=lambda one: -unusual(*one))
        return [
            self._habit(*one)
            for stroke, most in _MOST_HABITS.items()
            for one in [one for one in found if one[0].situation["stroke"] == stroke][:most]
        ]

    @cached_property
    def edges(self) -> list[Finding]:
        return [
            Finding(
                edge_sentence(edge),
                f"won {edge.rate.part} of {edge.rate.whole}",
                self.href(edge.where),
                "Strength" if edge.is_strength else "Weakness",
            )
            for edge in find_edges(self.profile.own)[:_MOST_EDGES]
        ]

    @cached_property
    def openings(self) -> Branch:
        return opening_tree(self.profile.own)

    @cached_property
    def maps(self) -> list[dict[str, Any]]:
        """The opponent's half as the hitter sees it, mirrored where they are left-handed."""
        own = self.profile.own[["stroke", "zone", "landing_x_m", "landing_y_m", "opponent_hand"]]
        landed = own.dropna(subset="zone")
        return [self._map(title, stroke, landed) for stroke, title in _MAPS.items()]

    @property
    def lanes(self) -> tuple[str, ...]:
        """The maps' columns. A mirrored lane has to be named by its wing."""
        is_known = self.profile.sides.opponent_hand.notna().any()
        return ("forehand", "middle", "backhand") if is_known else LANES

    def trends(self, most: int) -> dict[str, Any]:
        """Of the newest matches, the oldest first."""
        sides = self.profile.sides[:most][::-1]
        rates = trends(self.profile, sides.match_id.tolist())
        rows = zip(sides.itertuples(), zip(*rates.values(), strict=True), strict=True)
        return {"titles": list(rates), "rows": list(rows)}

    def _of_opponents(self, habit: Habit) -> tuple[int, int]:
        counts = choices_in(self.profile.opponents, habit)
        return int(counts.get(habit.choice, 0)), int(counts.sum())

    def _habit(self, habit: Habit, count: int, total: int) -> Finding:
        others = "opponent" if len(self.profile.sides) == 1 else "opponents"
        remark = f"{others} {count} of {total}, {words.percent(count, total)}"
        return Finding(
            habit_sentence(habit),
            f"{habit.count} of {habit.total}, {words.percent(habit.count, habit.total)}",
            self.href(habit.where),
            remark if total >= _FEWEST_TO_COMPARE else "",
        )

    def _map(self, title: str, stroke: str, landed: pd.DataFrame) -> dict[str, Any]:
        rows, side = landed[fitting(landed, {"stroke": stroke})], self._newest_side
        counts = rows.zone.value_counts()
        drawn = rows[:: -(-len(rows) // _MOST_DOTS) or 1]
        across = drawn.landing_x_m.mask(drawn.opponent_hand.isin(["left"]), -drawn.landing_x_m)
        left = (0.5 + across / side.court_width_m).clip(0, 1)
        top = (1 - 2 * drawn.landing_y_m / side.court_length_m).clip(0, 1)
        zones = [f"{depth}-{lane}" for depth in DEPTHS[::-1] for lane in LANES]
        return {
            "title": title,
            "total": len(rows),
            "most": int(counts.to_numpy().max(initial=1)),
            "zones": [(counts.get(z, 0), self.href({"stroke": stroke, "zone": z})) for z in zones],
            "dots": list(zip(left, top, strict=True)),
        }


def report_html(scouting: Scouting) -> str:
    """Returns one file with no script and nothing to fetch, which prints on two pages."""
    return render("report", scouting=scouting, styles=stylesheets("styles/base", "styles/scouting"))
