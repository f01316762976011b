"""Reads the board in one picture."""

from dataclasses import dataclass, replace

import numpy as np

from tt3d.domain.arrays import Image
from tt3d.domain.scoreboard import Row
from tt3d.scoreboard.layouts import Layout, Pair, find_layouts
from tt3d.scoreboard.markers import Marker, find_marker
from tt3d.scoreboard.names import clean_names
from tt3d.scoreboard.recogniser import Recogniser
from tt3d.scoreboard.words import LEAST_CONTRAST, Word, cut, find_words

_MOST_LAYOUTS = 5
_MOST_POINTS = 40
# Of a name's height: what parts a full stop from its letter.
_LETTER_GAP = 0.3


@dataclass(frozen=True)
class Sighting:
    """A board whose columns have no meaning yet."""

    layout: Layout
    names: tuple[str | None, str | None]
    numbers: tuple[tuple[int, int], ...]
    server: Row | None
    confidence: float


def find_board(gray: Image, recogniser: Recogniser, within: Word | None = None) -> Sighting | None:
    """The board with the most numbers, in the whole picture or in one box of it."""
    left, top = (max(within.left, 0), max(within.top, 0)) if within else (0, 0)
    part = cut(gray, left, top, within.right, within.bottom) if within else gray
    words = [word.moved(left, top) for word in find_words(part)]
    best = None
    for layout in find_layouts(words)[:_MOST_LAYOUTS]:
        if best is None or len(layout.columns) > len(best.numbers):
            sighting = _read(gray, layout, recogniser)
            if sighting and (best is None or len(sighting.numbers) > len(best.numbers)):
                best = sighting
    return best


def _read(gray: Image, layout: Layout, recogniser: Recogniser) -> Sighting | None:
    columns, numbers, confidence, is_cut_short = [], [], 1.0, False
    for column in layout.columns:
        values, sureness = _read_column(gray, column, layout.is_side_by_side, recogniser)
        if values:
            columns.append(column)
            numbers += values
            confidence, is_cut_short = min(confidence, sureness), False
        elif columns and _is_half_read(gray, column, columns[-1], recogniser):
            is_cut_short = True
    # Without its last column, the games would be taken for the points.
    if not numbers or is_cut_short:
        return None
    layout = replace(layout, columns=tuple(columns))
    marker = find_marker(gray, layout)
    boxes = (
        _whole_name(gray, layout.names[row], marker if marker and marker.row == row else None)
        for row in (0, 1)
    )
    texts = [recogniser.read(gray, box, as_number=False) for box in boxes]
    names = clean_names(*texts)
    if len(numbers) < 2 and not all(names):
        return None
    return Sighting(layout, names, tuple(numbers), marker.row if marker else None, confidence)


def _read_column(
    gray: Image, column: Pair, is_side_by_side: bool, recogniser: Recogniser
) -> tuple[list[tuple[int, int]], float]:
    """Its pairs of numbers, of which 0|3 above 1|5 gives two; none if it is something else."""
    if not all(word.glyphs or _stands_alone(gray, word) for word in column):
        return [], 0.0
    texts = []
    for word in dict.fromkeys(column):
        texts.append(recogniser.read(gray, word, as_number=True))
        numbers = texts[-1].numbers
        if not numbers or max(numbers) > _MOST_POINTS:
            return [], 0.0
    first, second = texts[0].numbers, texts[-1].numbers
    if len(texts) == 1:
        first, second = first[:1], first[1:]
    if len(first) != len(second) or (is_side_by_side and len(first) > 1):
        return [], 0.0
    return list(zip(first, second, strict=True)), min(text.least for text in texts)


def _is_half_read(gray: Image, column: Pair, before: Pair, recogniser: Recogniser) -> bool:
    """Whether one side has a number, of the size of those before it."""
    return all(word.glyphs for word in column) and any(
        word.height > 0.85 * before[0].height
        and recogniser.read(gray, word, as_number=True).numbers
        for word in column
    )


def _stands_alone(gray: Image, word: Word) -> bool:
    """Whether a box where no glyph was found has something in its middle, and not at its sides."""
    pixels = cut(gray, word.left - 1, word.top, word.right + 1, word.bottom).astype(np.float32)
    if pixels.shape[1] < 3:
        return False
    ink = np.abs(pixels - word.ground).max(axis=0)
    return bool(ink.max() > LEAST_CONTRAST and max(ink[0], ink[-1]) < 0.4 * ink.max())


def _whole_name(gray: Image, name: Word, marker: Marker | None) -> Word:
    """With the small marks that follow it, such as an initial's full stop, and no marker."""
    own = cut(gray, name.left, name.top, name.right, name.bottom).astype(np.float32)
    after = cut(gray, name.right, name.top, name.right + name.height, name.bottom)
    sign = 1 if name.is_light else -1
    is_ink = (sign * (after - np.float32(name.ground))).max(axis=0) > 0.5 * np.ptp(own)
    right = name.right
    for offset in np.flatnonzero(is_ink):
        if name.right + offset - right <= _LETTER_GAP * name.height:
            right = name.right + int(offset) + 1
    # What runs on and on is the next cell.
    if right >= name.right + name.height:
        right = name.right
    if marker and name.x < marker.x:
        right = min(right, int(marker.left) - 2)
    return replace(name, right=right)
