"""The Plotly charts that compare two players. Each takes their strokes, by name."""

import html
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tt3d.web.theme import SIDE_COLOURS

_HEIGHT_PX = 300
_BARS = 16
_TICKS = 5
_ROUND_STEPS = (1, 2, 5, 10, 20, 50, 100, 200)
# Shape as well as colour tells the players apart.
_SYMBOLS = ("circle", "diamond")
SPEED_AXIS = "Speed off the racket (km/h)"
SPIN_AXIS = "← backspin · rev/s · topspin →"


def _series(
    players: Mapping[str, pd.DataFrame], columns: list[str]
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each player's legend entry, colour and strokes with those columns known."""
    for (name, strokes), colour in zip(players.items(), SIDE_COLOURS.values(), strict=False):
        known = strokes.dropna(subset=columns)
        # Plotly reads a few HTML tags in any text, links among them.
        yield f"{html.escape(name, quote=False)} ({len(known)})", colour, known


def _figure(traces: list[Any], x_title: str, y_title: str) -> go.Figure:
    layout = {
        "height": _HEIGHT_PX,
        "margin": {"l": 0, "r": 0, "t": 30, "b": 0},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        # Fixed axes leave a swipe on a phone to scroll the page.
        "xaxis": {"title": {"text": x_title}, "fixedrange": True},
        "yaxis": {"title": {"text": y_title}, "fixedrange": True},
        "dragmode": False,
        "bargap": 0.15,
    }
    return go.Figure(traces, layout)


def distribution(
    players: Mapping[str, pd.DataFrame], column: str, axis: str, scale: float = 1.0
) -> go.Figure:
    """How many strokes each player hit in each range of `column` times `scale`."""
    series = [
        (n, c, known[column].to_numpy(float) * scale) for n, c, known in _series(players, [column])
    ]
    spread = np.ptp(np.concatenate([[0.0], *(values for _, _, values in series)]))
    step = next((step for step in _ROUND_STEPS if spread / step <= _BARS), _ROUND_STEPS[-1])
    traces = []
    for name, colour, values in series:
        bins, counts = np.unique(np.floor(values / step), return_counts=True)
        bar = {"x": (bins + 0.5) * step, "y": counts, "marker": {"color": colour}, "name": name}
        ranges = [
            f"{n} from {b * step:.0f} to {(b + 1) * step:.0f}"
            for b, n in zip(bins, counts, strict=True)
        ]
        traces.append({"type": "bar", **bar, "hovertext": ranges, "hoverinfo": "text"})
    figure = _figure(traces, axis, "Strokes")
    # Ticks at the edges of the ranges, and at whole strokes.
    tallest = max(np.max(trace["y"], initial=1) for trace in traces)
    figure.layout.xaxis.update(tick0=0, dtick=2 * step)
    figure.layout.yaxis.dtick = 1 if tallest <= _TICKS else None
    return figure


def spin_against_speed(players: Mapping[str, pd.DataFrame]) -> go.Figure:
    """A dot a stroke."""
    series = _series(players, ["speed_km_h", "topspin_rps"])
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": known.speed_km_h.to_numpy(float),
            "y": known.topspin_rps.to_numpy(float),
            "marker": {"color": colour, "symbol": symbol, "size": 7, "opacity": 0.8},
            "customdata": known[["rally", "stroke"]].to_numpy(int),
            "hovertemplate": "Rally %{customdata[0]}, stroke %{customdata[1]}<br>"
            "%{x:.0f} km/h, %{y:.0f} rev/s<extra></extra>",
        }
        for (name, colour, known), symbol in zip(series, _SYMBOLS, strict=False)
    ]
    return _figure(traces, SPEED_AXIS, SPIN_AXIS)
