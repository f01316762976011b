"""Finds, among the fonts of this machine, those that have a text's letters."""

import os
import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path

from fontTools.ttLib import TTFont
from PIL import ImageFont, features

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
    """In the order in which they are tried."""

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
    """The text in pieces, each with its font. None at all if a letter could not be drawn right."""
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
