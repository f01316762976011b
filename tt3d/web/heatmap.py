"""Landings on a court drawn to scale, as a pydeck map in metres. A always plays from the bottom."""

import base64
import math
from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np
import pandas as pd
import pydeck as pdk
from pydeck.types import String

from tt3d.domain.arrays import Floats
from tt3d.domain.sport import Court
from tt3d.exports import words
from tt3d.exports.meshes import court_lines
from tt3d.exports.theme import LINE_COLOUR, SURFACE_COLOUR
from tt3d.insights.plays import DEPTHS, LANES

# The map cannot learn its container's size, so it is drawn to fit a phone.
WIDTH_PX, HEIGHT_PX = 356, 560
_MARGIN_PX = 14
_CELLS_ALONG = 180
# A share of the court's length: 8 cm on a table, about the error of a landing.
_BLUR = 0.03
_WHITE = [255, 255, 255]


def _rgb(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def _facing(side: Any) -> Any:
    """Landings come turned so that the hitter is at -Y; B's are turned back."""
    return np.where(side == "A", 1.0, -1.0)


def landings_m(strokes: pd.DataFrame) -> Floats:
    """(n, 2) on the map."""
    return strokes[["landing_x_m", "landing_y_m"]].to_numpy(float) * _facing(strokes.side)[:, None]


def density(points_m: Floats, court: Court) -> Floats:
    """(rows from +Y down, columns from -X), from 0 to 1 at the busiest place."""
    x, y = court.width_m / 2, court.length_m / 2
    cells = (_CELLS_ALONG, round(_CELLS_ALONG * x / y))
    inside = np.clip(points_m, [-x, -y], [x, y])
    counts, _, _ = np.histogram2d(-inside[:, 1], inside[:, 0], cells, [(-y, y), (-x, x)])
    blurred = cv2.GaussianBlur(counts, (0, 0), _BLUR * _CELLS_ALONG)
    return np.asarray(blurred / (blurred.max() or 1.0), dtype=float)


def _heat_layer(points_m: Floats, court: Court) -> pdk.Layer:
    heat = density(points_m, court)
    # Inferno rises steadily in lightness, so it needs no colour vision. Its dark end is left out.
    colours = cv2.applyColorMap((90 + 150 * heat).astype(np.uint8), cv2.COLORMAP_INFERNO)
    picture = np.dstack([colours, (235 * np.clip(2.5 * heat, 0, 1)).astype(np.uint8)])
    png = base64.b64encode(cv2.imencode(".png", picture)[1].tobytes()).decode()
    x, y = court.width_m / 2, court.length_m / 2
    image = String(f"data:image/png;base64,{png}")
    return pdk.Layer("BitmapLayer", None, id="heat", image=image, bounds=[-x, -y, x, y])


def _zone_cells(zones: Mapping[str, pd.DataFrame], court: Court) -> list[dict[str, Any]]:
    size = np.array([court.width_m / len(LANES), court.length_m / 2 / len(DEPTHS)])
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    cells = []
    for side, table in zones.items():
        for zone in table.itertuples():
            corner = [LANES.index(zone.zone_across) - len(LANES) / 2, DEPTHS.index(zone.zone_depth)]
            landed = words.count(zone.strokes, "landing")
            cells.append(
                {
                    "outline": ((square + corner) * size * _facing(side)).tolist(),
                    "hitter": side,
                    "zone": f"{zone.zone_depth}-{zone.zone_across}" if zone.strokes else None,
                    "about": f"{landed}, {zone.points_won} of {zone.decided} points won",
                }
            )
    return cells


def _bounce_layer(strokes: pd.DataFrame) -> pdk.Layer:
    bounces = [
        {
            "at": at.tolist(),
            "fill": [*_WHITE, 255] if words.is_known(row.won) and row.won else [11, 14, 20, 255],
            "rally": int(row.rally),
            "t": float(row.landing_s),
            "about": f"Rally {row.rally}: {words.stroke_name(row.kind, row.hand).lower()}, "
            f"{row.placement}, "
            f"{words.figure(row.speed_km_h, 'km/h')}",
        }
        for row, at in zip(strokes.itertuples(), landings_m(strokes), strict=True)
    ]
    return pdk.Layer(
        "ScatterplotLayer",
        bounces,
        id="bounces",
        get_position="at",
        get_fill_color="fill",
        get_line_color=_WHITE,
        # Smaller when there are many, so that the heat shows between them.
        get_radius=float(np.clip(30 / math.sqrt(len(bounces) or 1), 2.0, 5.0)),
        radius_units=String("pixels"),
        line_width_units=String("pixels"),
        stroked=True,
        pickable=True,
    )


def _line_layer(name: str, lines: list[Any], colour: list[int], width_px: float) -> pdk.Layer:
    paths = [{"path": line} for line in lines]
    style = {"get_color": colour, "get_width": width_px, "width_units": String("pixels")}
    return pdk.Layer("PathLayer", paths, id=name, get_path="path", **style)


def pixels_per_metre(court: Court) -> float:
    """The scale at which the court and its net fill the map."""
    across = (WIDTH_PX - _MARGIN_PX) / court.net_width_m
    return min(across, (HEIGHT_PX - _MARGIN_PX) / court.length_m)


def placement_map(
    strokes: pd.DataFrame, zones: Mapping[str, pd.DataFrame], court: Court
) -> pdk.Deck:
    """`strokes` are those that landed, and `zones` the nine zones of each side's strokes."""
    surface = [{"outline": court.corners_m[:, :2].tolist()}]
    net = [[(-court.net_width_m / 2, 0.0), (court.net_width_m / 2, 0.0)]]
    layers = [
        pdk.Layer(
            "SolidPolygonLayer",
            surface,
            id="surface",
            get_polygon="outline",
            get_fill_color=_rgb(SURFACE_COLOUR),
        ),
        _heat_layer(landings_m(strokes), court),
        pdk.Layer(
            "PolygonLayer",
            _zone_cells(zones, court),
            id="zones",
            get_polygon="outline",
            get_fill_color=[*_WHITE, 1],
            get_line_color=[*_WHITE, 40],
            line_width_units=String("pixels"),
            pickable=True,
            auto_highlight=True,
            highlight_color=[*_WHITE, 40],
        ),
        _line_layer("lines", court_lines(court), _rgb(LINE_COLOUR), 1.5),
        _line_layer("net", net, [148, 163, 184], 5),
        _bounce_layer(strokes),
    ]
    return pdk.Deck(
        layers,
        views=[pdk.View("OrthographicView", controller=False, flip_y=False)],
        initial_view_state=pdk.ViewState(target=[0, 0, 0], zoom=math.log2(pixels_per_metre(court))),
        map_provider=None,
        tooltip={"text": "{about}"},
    )
