"""Landings on a court drawn to scale, and counted by zone. A always plays from the bottom."""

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
from tt3d.exports.markup import data_url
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
# By the opponent's playing hand, and the lane as the hitter sees it.
_WINGS = {
    "right": {"left": "forehand", "right": "backhand"},
    "left": {"left": "backhand", "right": "forehand"},
}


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


def _heat_url(points_m: Floats, court: Court) -> str:
    heat = density(points_m, court)
    # Inferno rises steadily in lightness, so it needs no colour vision. Its dark end is left out.
    colours = cv2.applyColorMap((90 + 150 * heat).astype(np.uint8), cv2.COLORMAP_INFERNO)
    picture = np.dstack([colours, (235 * np.clip(2.5 * heat, 0, 1)).astype(np.uint8)])
    return data_url("image/png", cv2.imencode(".png", picture)[1].tobytes())


def _heat_layer(points_m: Floats, court: Court) -> pdk.Layer:
    x, y = court.width_m / 2, court.length_m / 2
    image = String(_heat_url(points_m, court))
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


def _bounces(strokes: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            "at": at.tolist(),
            "fill": [*_WHITE, 255] if words.is_known(row.won) and row.won else [11, 14, 20, 255],
            "rally": int(row.rally),
            "t": float(row.landing_s),
            "about": f"Rally {row.rally}: {words.stroke_name(row.kind_name, row.hand).lower()}, "
            f"{words.placed(row.placement, row.serve_length)}, "
            f"{words.figure(row.speed_km_h, 'km/h')}",
        }
        for row, at in zip(strokes.itertuples(), landings_m(strokes), strict=True)
    ]


def _radius_px(strokes: pd.DataFrame) -> float:
    """Smaller when there are many, so that the heat shows between them."""
    return float(np.clip(30 / math.sqrt(len(strokes) or 1), 2.0, 5.0))


def _bounce_layer(strokes: pd.DataFrame) -> pdk.Layer:
    return pdk.Layer(
        "ScatterplotLayer",
        _bounces(strokes),
        id="bounces",
        get_position="at",
        get_fill_color="fill",
        get_line_color=_WHITE,
        get_radius=_radius_px(strokes),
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


def drawn_map(strokes: pd.DataFrame, court: Court) -> dict[str, Any]:
    """Returns what the template of the same map needs, for a page that has no pydeck."""
    return {
        "surface": SURFACE_COLOUR,
        "heat": _heat_url(landings_m(strokes), court),
        "lines": court_lines(court),
        "bounces": _bounces(strokes),
        "radius_px": _radius_px(strokes),
    }


def zone_grid(side: str, zones: pd.DataFrame, hand: object) -> dict[str, Any]:
    """Returns a side's nine zones as on the map, where B's half is upside down.

    `zones` is the summary of that name, and `hand` the opponent's playing hand.
    """
    turn = 1 if side == "A" else -1
    cells = {(zone.zone_depth, zone.zone_across): zone for zone in zones.itertuples()}
    named = _WINGS.get(str(hand), {})
    return {
        "side": side,
        "lanes": [named.get(lane, lane) for lane in LANES[::turn]],
        "rows": [
            (depth, [cells[depth, lane] for lane in LANES[::turn]]) for depth in DEPTHS[::-turn]
        ],
        "total": int(zones.strokes.sum()),
        "most": max(int(zones.strokes.max()), 1),
    }
