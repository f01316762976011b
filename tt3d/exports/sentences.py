"""Habits, strengths and openings in a coach's words. The past tense suits a player and a pair."""

from collections.abc import Mapping

from tt3d.exports import words
from tt3d.insights.habits import Habit
from tt3d.insights.plays import NONE
from tt3d.insights.strengths import Edge
from tt3d.library.annotations.corrections import UNCLEAR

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
}
_PLAYED = {"serve": "served", "receive": "received", "third": "played the third ball"}


def habit_sentence(habit: Habit) -> str:
    """Such as "Against short serves, Ito most often pushed."."""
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
    """Such as "Ito won more points when they served long: about 64% (52-75%), against 48%."."""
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
    """The last step of an opening, such as "Short backspin" or "Flick"."""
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
