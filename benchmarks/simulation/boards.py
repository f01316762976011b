"""Draws score graphics of varied designs."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont

from tt3d.domain.arrays import Image
from tt3d.domain.scoreboard import BoardReading
from tt3d.simulation.hall import Colour

_SUPERSAMPLING = 2
_WHITE, _BLACK, _NAVY = (245, 245, 245), (22, 20, 20), (90, 40, 16)
_FLAGS = ((40, 40, 215), (190, 90, 20))


@dataclass(frozen=True)
class Design:
    """How a broadcaster draws the score. Colours are BGR, each pair as (ground, ink)."""

    layout: Literal["rows", "side by side"] = "rows"
    place: tuple[float, float] = (0.05, 0.93)
    """From 0 to 1 across and down the room that the picture leaves round the board."""
    row_height: float = 0.045
    """Of the picture's height."""
    names: tuple[Colour, Colour] = (_BLACK, _WHITE)
    games: tuple[Colour, Colour] = ((240, 200, 40), _BLACK)
    points: tuple[Colour, Colour] = (_BLACK, _WHITE)
    marker: Literal["triangle", "dot", "dot outside"] | None = "triangle"
    games_as: Literal["count", "count first", "columns", "both"] = "count"
    """"columns" keeps the points of each finished game; "count first" is before the name."""
    digits: int = 1
    """2 gives the points a leading zero."""
    team_score: tuple[int, int] | None = None
    countries: tuple[str, str] | None = None
    stacks_pairs: bool = False
    """A doubles pair has a line for each name."""
    flags_partners: bool = False
    """A flag stands between the names of a doubles pair."""
    caption: str = ""
    opacity: float = 1.0
    font: str | None = None
    """A font file, for a script that Pillow's own font lacks."""


DESIGNS = {
    "plain": Design(caption="MS | R16"),
    "light": Design(
        place=(0.96, 0.06),
        names=(_WHITE, _BLACK),
        games=((40, 40, 190), _WHITE),
        points=((200, 200, 200), _BLACK),
        marker="dot",
        digits=2,
        countries=("SWE", "JPN"),
    ),
    "columns": Design(
        place=(0.04, 0.97), games=(_NAVY, _WHITE), marker="dot outside", games_as="columns"
    ),
    "both": Design(place=(0.95, 0.95), marker="dot outside", games_as="both", opacity=0.8),
    "teams": Design(
        names=(_NAVY, _WHITE), points=(_WHITE, _NAVY), row_height=0.055, team_score=(2, 1)
    ),
    "games first": Design(
        place=(0.5, 0.96), row_height=0.038, marker="dot", games_as="count first"
    ),
    "side by side": Design(
        "side by side", (0.5, 0.03), names=(_NAVY, _WHITE), points=(_WHITE, _BLACK), marker="dot"
    ),
}


@dataclass(frozen=True)
class _Cell:
    width: float
    """In row heights."""
    colours: tuple[Colour, Colour] | None
    text: str = ""
    is_name: bool = False
    marker: str | None = None


def draw_board(bgr: Image, reading: BoardReading, design: Design) -> None:
    """Lay the board that shows `reading` over the picture."""
    bgra = _graphic(reading, design, round(design.row_height * bgr.shape[0]))
    h, w = min(bgra.shape[0], bgr.shape[0]), min(bgra.shape[1], bgr.shape[1])
    left = round(design.place[0] * (bgr.shape[1] - w))
    top = round(design.place[1] * (bgr.shape[0] - h))
    under, alpha = bgr[top : top + h, left : left + w], bgra[:h, :w, 3:] / np.float32(255)
    under[:] = under * (1 - alpha) + bgra[:h, :w, :3] * alpha


@lru_cache(maxsize=2)
def _graphic(reading: BoardReading, design: Design, row_px: int) -> Image:
    """(h, w, 4), the channels in BGRA order."""
    unit = row_px * _SUPERSAMPLING
    size = 0.62 * unit
    font = _font(design, size)
    names = [name or "" for name in reading.names]
    if design.countries:
        names = [f"{name} ({code})" for name, code in zip(names, design.countries, strict=True)]
    name_width = max(font.getlength(name) for name in names) / unit + 0.5
    rows = [_row(reading, design, row, names[row], name_width) for row in (0, 1)]
    if design.layout == "side by side":
        rows = [[*rows[0], _Cell(0.2, None), *rows[1][::-1]]]
    if design.caption:
        rows.insert(
            0, [_Cell(font.getlength(design.caption) / unit + 1, design.games, design.caption)]
        )
    width = max(sum(cell.width for cell in row) for row in rows)
    picture = Pillow.new("RGBA", (round(width * unit), len(rows) * unit))
    pen = ImageDraw.Draw(picture)
    for number, row in enumerate(rows):
        x, y = 0.0, (number + 0.5) * unit
        for cell in row:
            middle, ink = x + cell.width * unit / 2, cell.colours[1] if cell.colours else _WHITE
            if cell.colours:
                box = x, y - unit / 2, x + cell.width * unit, y + unit / 2 - 2
                pen.rectangle(box, (*cell.colours[0], round(255 * design.opacity)))
            at, anchor = ((x + unit / 4, y), "lm") if cell.is_name else ((middle, y), "mm")
            if design.stacks_pairs and " / " in cell.text:
                for part, down in zip(cell.text.split(" / "), (-0.23, 0.23), strict=True):
                    small = _font(design, 0.62 * size)
                    pen.text((at[0], y + down * unit), part, ink, small, anchor)
            else:
                pen.text(at, cell.text, ink, font, anchor, stroke_width=unit / 90)
            if cell.marker == "triangle":
                pen.regular_polygon((middle, y, 0.2 * unit), 3, 90, ink)
            elif cell.marker:
                pen.circle((middle, y), 0.15 * unit, ink)
            x += cell.width * unit
    return np.asarray(picture.reduce(_SUPERSAMPLING))


def _font(design: Design, size_px: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    if design.font:
        return ImageFont.truetype(design.font, size_px)
    return ImageFont.load_default(size_px)


def _row(reading: BoardReading, design: Design, row: int, name: str, width: float) -> list[_Cell]:
    marker = design.marker if reading.server == row else None
    is_outside = design.marker == "dot outside"
    count = _Cell(1.15, design.games, str(reading.games[row]) if reading.games else "")
    cells = [_Cell(1.0, (_FLAGS[row], _WHITE))]
    if design.team_score:
        cells.append(_Cell(1.15, design.games, str(design.team_score[row])))
    if design.games_as == "count first":
        cells.append(count)
    if design.flags_partners and " / " in name:
        first, name = name.split(" / ")
        own = 0.45 * len(first) + 0.5
        cells += [
            _Cell(own, design.names, first, is_name=True),
            _Cell(0.9, (_FLAGS[1 - row], _WHITE)),
        ]
        width -= own - 1.5
    cells.append(_Cell(width, design.names, name, is_name=True))
    cells.append(_Cell(0.8, design.names, marker=None if is_outside else marker))
    if design.games_as in ("count", "both"):
        cells.append(count)
    if design.games_as in ("columns", "both"):
        cells += [_Cell(1.2, design.names, str(game[row])) for game in reading.finished_games]
    points = f"{reading.points[row]:0{design.digits}d}" if reading.points else ""
    cells.append(_Cell(1.3, design.points, points))
    return [*cells, _Cell(0.8, design.names, marker=marker)] if is_outside else cells
