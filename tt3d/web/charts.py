"""The charts that compare two players or follow a training, as Plotly's JSON."""

import html
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tt3d.exports import words
from tt3d.exports.theme import SIDE_COLOURS

Figure: TypeAlias = dict[str, Any]

SPEED_AXIS = "Speed off the racket (km/h)"
SPIN_AXIS = "← backspin · rev/s · topspin →"
_BARS = 16
_TICKS = 5
_ROUND_STEPS = (1, 2, 5, 10, 20, 50, 100, 200)
# Shape as well as colour tells the players apart.
_SYMBOLS = ("circle", "diamond")
_CLEAR = "rgba(0,0,0,0)"
_RULE = "rgba(128,128,128,0.25)"


def _series(
    players: Mapping[str, pd.DataFrame], columns: list[str]
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each player's legend entry, colour and strokes with those columns known."""
    for (name, strokes), colour in zip(players.items(), SIDE_COLOURS.values(), strict=False):
        known = strokes.dropna(subset=columns)
        # Plotly reads a few HTML tags in any text, links among them.
        yield f"{html.escape(name, quote=False)} ({len(known)})", colour, known


def chart_axis(title: str, **more: Any) -> dict[str, Any]:
    """Fixed, so that a swipe on a phone scrolls the page."""
    lines = {"gridcolor": _RULE, "zerolinecolor": _RULE}
    return {"title": {"text": title}, "fixedrange": True, "automargin": True, **lines, **more}


def chart_figure(traces: list[Any], x_axis: dict[str, Any], y_axis: dict[str, Any]) -> Figure:
    """Lays traces out on a clear ground, with the legend above."""
    layout = {
        "margin": {"l": 50, "r": 10, "t": 30, "b": 45},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "paper_bgcolor": _CLEAR,
        "plot_bgcolor": _CLEAR,
        "xaxis": x_axis,
        "yaxis": y_axis,
        "dragmode": False,
    }
    return {"data": traces, "layout": layout}


def _bars(name: str, colour: str, values: pd.Series, step: int) -> dict[str, Any]:
    lows, counts = np.unique(step * np.floor(values.to_numpy(float) / step), return_counts=True)
    ranges = zip(lows, counts, strict=True)
    return {
        "type": "bar",
        "name": name,
        "x": (lows + step / 2).tolist(),
        "y": counts.tolist(),
        "width": 0.4 * step,
        "marker": {"color": colour},
        "hovertext": [f"{count} from {low:.0f} to {low + step:.0f}" for low, count in ranges],
        "hoverinfo": "text",
    }


def distribution(
    players: Mapping[str, pd.DataFrame], column: str, axis: str, scale: float = 1.0
) -> Figure:
    """Charts how many strokes each player hit in each range of `column` times `scale`."""
    series = [(n, colour, known[column] * scale) for n, colour, known in _series(players, [column])]
    spread = np.ptp(np.concatenate([[0.0], *(values.to_numpy(float) for *_, values in series)]))
    step = next((step for step in _ROUND_STEPS if spread / step <= _BARS), _ROUND_STEPS[-1])
    traces: list[dict[str, Any]] = [
        _bars(*one, step) | {"offset": offset * step}
        for one, offset in zip(series, (-0.4, 0.0), strict=False)
    ]
    tallest = max(max(trace["y"], default=1) for trace in traces)
    whole_strokes = {"dtick": 1} if tallest <= _TICKS else {}
    return chart_figure(
        traces, chart_axis(axis, tick0=0, dtick=2 * step), chart_axis("Strokes", **whole_strokes)
    )


def spin_against_speed(players: Mapping[str, pd.DataFrame]) -> Figure:
    """Charts spin against speed, with a dot for each stroke."""
    series = _series(players, ["speed_km_h", "topspin_rps"])
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": known.speed_km_h.round(1).tolist(),
            "y": known.topspin_rps.round(1).tolist(),
            "marker": {"color": colour, "symbol": symbol, "size": 7, "opacity": 0.8},
            "customdata": known.rally.tolist(),
            "hovertemplate": "Rally %{customdata}<br>%{x:.0f} km/h, %{y:.0f} rev/s<extra></extra>",
        }
        for (name, colour, known), symbol in zip(series, _SYMBOLS, strict=False)
    ]
    return chart_figure(traces, chart_axis(SPEED_AXIS), chart_axis(SPIN_AXIS))


_STROKES_IN_MEDIAN = (5, 25)
_LONG_S = 180


def through_time(sides: Mapping[str, pd.DataFrame], column: str, title: str, unit: str) -> Figure:
    """Draws a dot for each stroke of A and B, and a line for the running median."""
    is_long = any(strokes.hit_s.max() > _LONG_S for strokes in sides.values())
    traces = []
    for side, strokes in sides.items():
        known = strokes.dropna(subset=column)
        times = (known.hit_s / (60 if is_long else 1)).round(2).tolist()
        window = min(max(len(known) // 8, _STROKES_IN_MEDIAN[0]), _STROKES_IN_MEDIAN[1])
        median = known[column].rolling(window, min_periods=1, center=True).median()
        shared = {"type": "scatter", "x": times, "showlegend": False}
        dots = {
            "mode": "markers",
            "y": known[column].round(1).tolist(),
            "marker": {"color": SIDE_COLOURS[side], "size": 6, "opacity": 0.55},
            "hovertext": [
                f"{words.figure(value, unit)} at {words.clock(hit_s)}"
                for value, hit_s in zip(known[column], known.hit_s, strict=True)
            ],
            "hoverinfo": "text",
        }
        line = {
            "mode": "lines",
            "y": median.round(1).tolist(),
            "line": {"color": SIDE_COLOURS[side], "width": 2.5},
            "hoverinfo": "skip",
        }
        traces += [shared | dots, shared | line]
    clock = chart_axis(f"{'Minutes' if is_long else 'Seconds'} into the video")
    return chart_figure(traces, clock, chart_axis(title, rangemode="tozero"))


class Chart(NamedTuple):
    """A figure with its title, and a remark for beside the title."""

    title: str
    text: str
    figure: Figure


def spin_and_speed(strokes: pd.DataFrame, names: Sequence[str]) -> list[Chart]:
    """Returns the four charts that compare two players, from a table of their strokes."""
    players = {name: strokes[strokes.player == name] for name in names}
    good = {name: own[own.outcome.isin(["in"])] for name, own in players.items()}
    unsure = sum(int(own.topspin_rps.isna().sum()) for own in players.values())
    left_out = f"Left out: {words.count(unsure, 'stroke')} with uncertain spin" if unsure else ""
    corners = "Loops are top right, pushes bottom left"
    clearance = distribution(good, "net_clearance_m", "Height over the net (cm)", 100)
    return [
        Chart("Spin", left_out, distribution(players, "topspin_rps", SPIN_AXIS)),
        Chart("Speed", "", distribution(players, "speed_km_h", SPEED_AXIS)),
        Chart("Spin against speed", corners, spin_against_speed(players)),
        Chart("Net clearance", "Of the balls that landed", clearance),
    ]
