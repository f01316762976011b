"""How a figure changed through a training, as Plotly's JSON."""

from collections.abc import Mapping

import pandas as pd

from tt3d.exports import words
from tt3d.exports.theme import SIDE_COLOURS
from tt3d.web.charts import Figure, chart_axis, chart_figure

_STROKES_IN_MEDIAN = (5, 25)
_LONG_S = 180


def through_time(sides: Mapping[str, pd.DataFrame], column: str, title: str, unit: str) -> Figure:
    """A dot for each stroke of A and B, and a line for the running median."""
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
