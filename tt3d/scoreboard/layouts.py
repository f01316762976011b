"""Words that stand like a scoreboard's, before any of them is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.scoreboard.words import LEAST_CONTRAST, Word

Pair: TypeAlias = tuple[Word, Word]
"""The same field of both sides. One word stands twice where it holds both, as in 8-6."""

NAME_GAP = 18.0
"""From a name to its numbers, at most. Like all below, it is in heights of a digit."""
_THINNEST_NUMBER = 0.16
_WIDEST_NUMBER = 2.7


@dataclass(frozen=True)
class Layout:
    """Two names, and pairs of words that may be numbers."""

    names: Pair
    """A part of each, at least."""
    columns: tuple[Pair, ...]
    """The points are last, as far as their places tell."""
    is_side_by_side: bool

    @property
    def box(self) -> Word:
        """Round all of it."""
        box = self.names[0].joined(self.names[1])
        for first, second in self.columns:
            box = box.joined(first).joined(second)
        return box

    @property
    def neatness(self) -> float:
        """A graphic has more numbers, more letters and more even sizes than chance gives."""
        even = sum(abs(a.height - b.height) <= 1 for a, b in self.columns)
        letters = max(name.glyphs for name in self.names)
        is_aligned = abs(self.names[0].left - self.names[1].left) <= 2
        return min(even, 2) + min(letters, 6) / 4 + is_aligned


def measure_words(words: Sequence[Word]) -> tuple[Floats, Floats, Floats, Bools]:
    """The middles' x and y, the heights, and which words may be numbers."""
    x, y, height, width, glyphs = np.array(
        [(word.x, word.y, word.height, word.width, word.glyphs) for word in words]
    ).T
    is_short = (width > _THINNEST_NUMBER * height) & (width <= _WIDEST_NUMBER * height)
    return x, y, height, is_short & (glyphs <= 3)


def on_line(words: Sequence[Word], like: Word, slack: float = 0.4) -> list[Word]:
    """Those of about that word's size whose middles are within `slack` heights of its own."""
    y, height = like.y, like.height
    return [
        word
        for word in words
        if abs(word.top + word.bottom - 2 * y) <= 2 * slack * height
        and 0.5 * height <= word.bottom - word.top <= 1.9 * height
    ]


def is_text(word: Word) -> bool:
    """Whether it is long enough to be a name."""
    return word.width >= 1.3 * word.height and (word.glyphs >= 2 or word.width > 2 * word.height)


def are_written_alike(one: Word, other: Word) -> bool:
    """As the names of one board are."""
    return one.is_light == other.is_light and abs(one.ground - other.ground) < 2 * LEAST_CONTRAST
