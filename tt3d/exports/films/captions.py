"""Words on a film: the names with the score, and the stroke in play."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from PIL import Image as Picture
from PIL import ImageDraw

from tt3d.domain.arrays import Image
from tt3d.domain.rally import Rally
from tt3d.exports.films.fonts import text_runs
from tt3d.exports.theme import SIDE_COLOURS

_PANEL = (11, 14, 20, 222)
_WHITE, _QUIET = "#ffffff", "#b6bfcd"
_LONGEST_NAME_EM = 13.0


@lru_cache(maxsize=64)
def _width_px(text: str, em: int) -> float:
    return sum(font.getlength(piece) for piece, font in text_runs(text, em))


def _shortened(text: str, em: int, most_px: float) -> str:
    while _width_px(text, em) > most_px and len(text) > 4:
        text = f"{text.removesuffix('...')[: -1 - len(text) // 20].rstrip()}..."
    return text


class _Panel:
    """A dark box with rounded corners. Places are in ems, the size of its letters."""

    def __init__(self, width: float, height: float, em: int) -> None:
        self._em, size = em, (round(width * em), round(height * em))
        self._picture = Picture.new("RGBA", size)
        self._pen = ImageDraw.Draw(self._picture)
        self.box(0, 0, width, height, _PANEL, 0.35)

    def box(
        self, x: float, y: float, w: float, h: float, colour: str | tuple[int, ...], round_: float
    ) -> None:
        left, top, right, bottom = (self._em * place for place in (x, y, x + w, y + h))
        self._pen.rounded_rectangle((left, top, right - 1, bottom - 1), round_ * self._em, colour)

    def text(self, x: float, middle: float, text: str, colour: str, is_centred: bool) -> None:
        left = x * self._em - is_centred * _width_px(text, self._em) / 2
        for piece, font in text_runs(text, self._em):
            self._pen.text((left, (middle + 0.35) * self._em), piece, colour, font, "ls")
            left += font.getlength(piece)

    @property
    def bgra(self) -> Image:
        return np.asarray(self._picture)[..., [2, 1, 0, 3]]


def scoreboard(rally: Rally, names: Sequence[str], em: int) -> Image:
    """A row for A and for B: the name, then games and points before the rally, if known."""
    names = [_shortened(name, em, _LONGEST_NAME_EM * em) for name in names]
    figures_x = 2.2 + max(_width_px(name, em) for name in names) / em
    panel = _Panel(figures_x + (3.6 if rally.score else 0), 3.4, em)
    if rally.score:
        panel.box(figures_x + 1.7, 0.15, 1.75, 3.1, "#f1f5f9", 0.25)
    for row, (side, end) in enumerate((("A", rally.a_end), ("B", -rally.a_end))):
        middle = 0.95 + 1.5 * row
        panel.box(0.4, middle - 0.5, 0.25, 1.0, SIDE_COLOURS[side], 0.1)
        panel.text(1.0, middle, names[row], _WHITE, is_centred=False)
        if rally.serving_end == end:
            panel.box(figures_x - 0.7, middle - 0.2, 0.4, 0.4, _WHITE, 0.2)
        if rally.score:
            panel.text(figures_x + 0.8, middle, str(rally.score.games[row]), _QUIET, True)
            panel.text(figures_x + 2.57, middle, str(rally.score.points[row]), "#0b0e14", True)
    return panel.bgra


def stroke_caption(text: str, colour: str, em: int, most_px: int) -> Image:
    """One line after a mark in the stroke's colour, in smaller letters if it has to be."""
    em = max(min(em, int(em * most_px / (_width_px(text, em) + 2.2 * em))), 6)
    panel = _Panel(2.1 + _width_px(text, em) / em, 1.9, em)
    panel.box(0.6, 0.68, 0.54, 0.54, colour, 0.27)
    panel.text(1.5, 0.95, text, _WHITE, is_centred=False)
    return panel.bgra
