"""Reads the board in one picture."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from tt3d.domain.arrays import Image
from tt3d.domain.scoreboard import Row
from tt3d.scoreboard.layouts import Layout, Pair, find_side_by_side, find_two_rows
from tt3d.scoreboard.markers import find_marker
from tt3d.scoreboard.names import clean_names, name_extents
from tt3d.scoreboard.recogniser import Text, read_word
from tt3d.scoreboard.words import LEAST_CONTRAST, Word, cut, find_words

_MOST_LAYOUTS = 5
# Lights and clutter in a hall reach this. Leaving them unread mostly spares loading the network.
_NEATNESS_OF_CHANCE = 2.0
_MOST_POINTS = 40
# In heights of a digit, from middle to middle.
_NEXT_COLUMN = 3.6
# Of the picture's height, either way from its middle.
_MIDDLE_OF_THE_PICTURE = 0.25


@dataclass(frozen=True)
class Sighting:
    """A board whose columns have no meaning yet."""

    layout: Layout
    names: tuple[str | None, str | None]
    numbers: tuple[tuple[int, int], ...]
    server: Row | None
    confidence: float
    """Of the least certain number."""


def find_board(gray: Image, within: Word | None = None) -> Sighting | None:
    """Find the board with the most numbers, in the whole picture or in one box of it.

    Round logos on two rows of adverts pass for zeros, so any other number counts for more.
    """
    left, top = (max(within.left, 0), max(within.top, 0)) if within else (0, 0)
    part = cut(gray, left, top, within.right, within.bottom) if within else gray
    words = [word.moved(left, top) for word in find_words(part)]
    if not words:
        return None
    best, layouts = None, dict.fromkeys([*find_two_rows(words), *find_side_by_side(words)])
    neat = [layout for layout in layouts if within or layout.neatness > _NEATNESS_OF_CHANCE]
    for layout in sorted(neat, key=lambda layout: -layout.neatness)[:_MOST_LAYOUTS]:
        if best is None or _rank(best) < (True, len(layout.columns)):
            sighting = _read(gray, layout)
            if sighting and (best is None or _rank(sighting) > _rank(best)):
                best = sighting
    return best


def _rank(sighting: Sighting) -> tuple[bool, int]:
    is_shown = any(map(any, sighting.numbers)) or sighting.server is not None
    return is_shown and len(sighting.numbers) > 1, len(sighting.numbers)


def _read(gray: Image, layout: Layout) -> Sighting | None:
    read = {c: _read_column(gray, c, layout.is_side_by_side) for c in layout.columns}
    columns = [column for column in layout.columns if read[column][0]]
    # A number that cannot be read must not leave its meaning to the one before it.
    for place, column in enumerate(layout.columns):
        may_be_initials = not layout.is_side_by_side and column[0].x < layout.names[0].x
        if not (read[column][0] or may_be_initials) and any(
            _is_beside(column, other) for other in columns
        ):
            columns = [other for other in columns if other in layout.columns[place:]]
    if not columns:
        return None
    layout = replace(layout, columns=tuple(columns))
    numbers = tuple(pair for column in columns for pair in read[column][0])
    marker = find_marker(gray, layout)
    if marker is None and _are_logos(gray, columns, numbers):
        return None
    lines = name_extents(gray, layout, marker, 0), name_extents(gray, layout, marker, 1)
    # Either both sides are pairs or neither is, so what only one has beyond a flag is no partner.
    if len(lines[0]) != len(lines[1]) and all(
        abs(b.y - own[0].y) < b.height / 2 for own in lines for b in own
    ):
        first, second = (
            [min(own, key=lambda b: abs(b.x - n.x))]
            for own, n in zip(lines, layout.names, strict=True)
        )
        lines = first, second
    texts = [_joined([read_word(gray, box, as_number=False) for box in own]) for own in lines]
    extents = reduce(Word.joined, lines[0]), reduce(Word.joined, lines[1])
    names = clean_names(*texts)
    if any(text.least > 0.9 and text.text.replace(" ", "").isdigit() for text in texts):
        return None
    # Any two lines of a poster may end in a number.
    if len(numbers) < 2 and not all(names) and not _are_set_alike(*extents):
        return None
    return Sighting(
        replace(layout, names=extents),
        names,
        numbers,
        marker.row if marker else None,
        min(read[column][1] for column in columns),
    )


def _are_logos(gray: Image, columns: list[Pair], numbers: tuple[tuple[int, int], ...]) -> bool:
    """Whether all is zeros, and they stand where no graphic would hide the play."""
    heights = (word.y / len(gray) for column in columns for word in column)
    return not any(map(any, numbers)) and all(
        abs(y - 0.5) < _MIDDLE_OF_THE_PICTURE for y in heights
    )


def _joined(lines: list[Text]) -> Text:
    """A pair's names, as boards with one line write them."""
    chances = lines[0].chances + sum(((1.0, *line.chances) for line in lines[1:]), ())
    return Text("/".join(line.text for line in lines), chances)


def _are_set_alike(top: Word, bottom: Word) -> bool:
    """Whether two names are as neat as only a graphic has them."""
    is_long = min(name.width / name.height for name in (top, bottom)) > 2
    return is_long and abs(top.left - bottom.left) <= 2 and abs(top.ground - bottom.ground) < 10


def _is_beside(column: Pair, number: Pair) -> bool:
    """Whether a column has the size and the place of a number next to that one."""
    return all(
        word.glyphs in (1, 2)
        and abs(word.height - other.height) <= 1 + 0.1 * other.height
        and abs(word.x - other.x) < _NEXT_COLUMN * other.height
        and abs(word.y - other.y) <= 2
        for word, other in zip(column, number, strict=True)
    )


def _read_column(
    gray: Image, column: Pair, is_side_by_side: bool
) -> tuple[list[tuple[int, int]], float]:
    """Its pairs of numbers, of which 0|3 above 1|5 gives two; none if it is something else."""
    if not all(word.glyphs or _stands_alone(gray, word) for word in column):
        return [], 0.0
    texts = []
    for word in dict.fromkeys(column):
        texts.append(read_word(gray, word, as_number=True))
        numbers = texts[-1].numbers
        if not numbers or max(numbers) > _MOST_POINTS:
            return [], 0.0
    first, second = texts[0].numbers, texts[-1].numbers
    if len(texts) == 1:
        first, second = first[:1], first[1:]
    if len(first) != len(second) or (is_side_by_side and len(first) > 1):
        return [], 0.0
    return list(zip(first, second, strict=True)), min(text.least for text in texts)


def _stands_alone(gray: Image, word: Word) -> bool:
    """Whether a box where no glyph was found has something in its middle, and not at its sides."""
    pixels = cut(gray, word.left - 1, word.top, word.right + 1, word.bottom).astype(np.float32)
    if pixels.shape[1] < 3:
        return False
    ink = np.abs(pixels - word.ground).max(axis=0)
    return bool(ink.max() > LEAST_CONTRAST and max(ink[0], ink[-1]) < 0.4 * ink.max())
