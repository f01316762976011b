"""Words on a film: the names with the score, and the stroke in play."""

import os
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path

import numpy as np
from fontTools.ttLib import TTFont
from PIL import Image as Picture
from PIL import ImageDraw, ImageFont, features

from tt3d.domain.arrays import Image
from tt3d.domain.rally import Rally
from tt3d.exports.theme import SIDE_COLOURS

Font = ImageFont.FreeTypeFont

_FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.local/share/fonts",
    "~/.fonts",
    "/System/Library/Fonts",
    "/Library/Fonts",
    "~/Library/Fonts",
    "$WINDIR/Fonts",
    "$LOCALAPPDATA/Microsoft/Windows/Fonts",
)
# Tried first, by the start of the file's name: the plain bold faces of each system.
_PREFERRED = (
    *("notosans-bold.", "liberationsans-bold.", "segoeuib.", "arial bold.", "dejavusans-bold."),
    *("notosanscjk-bold", "msyhbd", "yugothb", "malgunbd", "pingfang", "hiragino sans gb"),
    *("applesdgothic", "notosans"),
)
# These have every letter, as a box or as a picture.
_UNUSABLE = ("lastresort", "emoji", "blank")


@cache
def font_files() -> tuple[Path, ...]:
    """Return the fonts in the order in which they are tried."""

    def order(path: Path) -> tuple[int, bool, bool, str]:
        name = path.name.lower()
        place = next((n for n, start in enumerate(_PREFERRED) if name.startswith(start)), 99)
        return place, "italic" in name or "oblique" in name, "bold" not in name, name

    folders = [Path(os.path.expandvars(folder)).expanduser() for folder in _FOLDERS]
    found = (path for folder in folders for path in folder.rglob("*.[oOtT][tT][fFcC]"))
    usable = (path for path in found if not any(part in path.name.lower() for part in _UNUSABLE))
    return tuple(sorted(usable, key=order))


@lru_cache(maxsize=8)
def _letters(path: Path) -> frozenset[int]:
    # A damaged font can fail in any way, and is then passed over.
    with suppress(Exception), TTFont(path, lazy=True, fontNumber=0) as font:
        ImageFont.truetype(path, 20)
        return frozenset(font.getBestCmap())
    return frozenset()


@lru_cache(maxsize=256)
def _file_for(letters: frozenset[str]) -> Path | None:
    wanted = set(map(ord, letters))
    return next((path for path in font_files() if wanted <= _letters(path)), None)


def _needs_shaping(text: str) -> bool:
    """Arabic, Hebrew and Indic letters change their order or form with their neighbours."""
    return any(
        unicodedata.bidirectional(letter) in ("R", "AL") or unicodedata.category(letter) == "Mc"
        for letter in text
    )


def text_runs(text: str, size_px: int) -> list[tuple[str, Font]]:
    """Split the text into pieces with a font each, or none if a letter cannot be drawn right."""
    text = unicodedata.normalize("NFC", text)
    if _needs_shaping(text) and not features.check("raqm"):
        return []
    if whole := _file_for(frozenset(text)):
        return [(text, ImageFont.truetype(whole, size_px))]
    if text.isascii():
        built_in = ImageFont.load_default(size_px)
        return [(text, built_in)] if isinstance(built_in, Font) else []
    runs = []
    for is_plain, letters in groupby(text, str.isascii):
        piece = "".join(letters)
        if not is_plain and not _file_for(frozenset(piece)):
            return []
        runs += text_runs(piece, size_px)
    return runs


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
    """Draw a row for A and for B: the name, then games and points before the rally, if known."""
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
    """Draw one line after a mark in the stroke's colour, in smaller letters if need be."""
    em = max(min(em, int(em * most_px / (_width_px(text, em) + 2.2 * em))), 6)
    panel = _Panel(2.1 + _width_px(text, em) / em, 1.9, em)
    panel.box(0.6, 0.68, 0.54, 0.54, colour, 0.27)
    panel.text(1.5, 0.95, text, _WHITE, is_centred=False)
    return panel.bgra
