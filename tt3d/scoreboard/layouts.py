"""Finds words that stand like a scoreboard's, before any of them is read.

Distances are in heights of a digit, so that they hold for a board of any size.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.scoreboard.words import Word

Pair: TypeAlias = tuple[Word, Word]
"""The same field of both sides. One word stands twice where it holds both, as in 8-6."""

_THINNEST_NUMBER = 0.16
_WIDEST_NUMBER = 2.7
_WIDEST_SCORE = 4.2
_ROW_PITCH = (1.1, 3.8)
# An italic board shifts its lower row.
_COLUMN_OFFSET = 0.75
_COLUMN_GAP = 4.5
_NAME_GAP = 18.0
_NAME_SPACE = 1.05
_SIDE_GAP = 14.0


@dataclass(frozen=True)
class Layout:
    """Two names, and pairs of words that may be numbers."""

    names: Pair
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


def find_layouts(words: Sequence[Word]) -> list[Layout]:
    """The likeliest first."""
    if len(words) < 3:
        return []
    layouts = dict.fromkeys([*_in_two_rows(words), *_side_by_side(words)])
    return sorted(layouts, key=_neatness, reverse=True)


def _neatness(layout: Layout) -> float:
    """A graphic has more numbers, more letters and more even sizes than chance gives."""
    even = sum(abs(a.height - b.height) <= 1 for a, b in layout.columns)
    letters = min(name.glyphs for name in layout.names)
    is_aligned = abs(layout.names[0].left - layout.names[1].left) <= 2
    return min(even, 2) + min(letters, 6) / 4 + is_aligned


def _measures(words: Sequence[Word]) -> tuple[Floats, Floats, Floats, Bools]:
    """The middles' x and y, the heights, and which words may be numbers."""
    x, y, height, width, glyphs = np.array(
        [(word.x, word.y, word.height, word.width, word.glyphs) for word in words]
    ).T
    is_short = (width > _THINNEST_NUMBER * height) & (width <= _WIDEST_NUMBER * height)
    return x, y, height, is_short & (glyphs <= 3)


def _are_alike(height: Floats) -> Bools:
    """(words, words)."""
    return np.abs(height[:, None] - height) <= 1 + 0.15 * height[:, None]


def _on_line(words: Sequence[Word], like: Word, slack: float = 0.4) -> list[Word]:
    y, height = like.y, like.height
    return [
        word
        for word in words
        if abs(word.top + word.bottom - 2 * y) <= 2 * slack * height
        and 0.5 * height <= word.bottom - word.top <= 1.9 * height
    ]


def _is_text(word: Word) -> bool:
    return word.width >= 1.3 * word.height and (word.glyphs >= 2 or word.width > 2 * word.height)


def _name(line: Sequence[Word], from_x: float, to_x: float) -> Word | None:
    """The longest word that reaches in between, with its neighbours in the same writing."""
    texts = [word for word in line if word.right > from_x and word.left < to_x and _is_text(word)]
    if not texts:
        return None
    name = main = max(texts, key=lambda word: word.width * min(word.glyphs, 3))
    for word in sorted(line, key=lambda word: abs(word.x - main.x))[1:]:
        gap = max(word.left - name.right, name.left - word.right) / main.height
        is_level = min(abs(word.top - main.top), abs(word.bottom - main.bottom)) <= 1
        is_writing = word.is_light == main.is_light and abs(word.ground - main.ground) < 30
        is_letters = (word.glyphs >= 2 and word.top >= main.top - 1) or word.glyphs >= 3
        is_initial = word.x > main.x and abs(word.height - main.height) <= 1 and gap < 0.7
        is_near = is_level and gap < _NAME_SPACE and (is_letters or is_initial)
        if is_writing and (is_near or (gap < 0.1 and word.x > main.x)):
            name = name.joined(word)
    return name


def _in_two_rows(words: Sequence[Word]) -> Iterator[Layout]:
    x, y, height, is_short = _measures(words)
    pitch = (y - y[:, None]) / height[:, None]
    is_stacked = is_short[:, None] & is_short & _are_alike(height)
    is_stacked &= (pitch >= _ROW_PITCH[0]) & (pitch <= _ROW_PITCH[1])
    is_stacked &= np.abs(x - x[:, None]) <= _COLUMN_OFFSET * height[:, None]
    stacked = [(words[i], words[j]) for i, j in zip(*np.nonzero(is_stacked), strict=True)]
    for seed in stacked:
        lines = [_on_line(words, word) for word in seed]
        columns = [(a, b) for a, b in stacked if a in lines[0] and b in lines[1]]
        reach = _NAME_GAP * seed[0].height
        for low, high in (
            (seed[0].left - reach, seed[0].left),
            (seed[0].right, seed[0].right + reach),
        ):
            top, bottom = (_name([w for w in line if w not in seed], low, high) for line in lines)
            if top and bottom and _are_stacked(top, bottom):
                top, bottom = _aligned(top, bottom, lines[0]), _aligned(bottom, top, lines[1])
                names = top.joined(bottom)
                before = _run([c for c in columns[::-1] if c[0].right <= names.left], names.left)
                after = [c for c in columns if min(c[0].left, c[1].left) >= names.right]
                after = _run(_completed(after, lines, names.right), None)
                if before or after:
                    yield Layout((top, bottom), (*before[::-1], *after), False)
                break


def _are_stacked(top: Word, bottom: Word) -> bool:
    offsets = top.left - bottom.left, top.right - bottom.right, top.x - bottom.x
    return top.is_light == bottom.is_light and min(map(abs, offsets)) <= 4 * top.height


def _aligned(name: Word, other: Word, line: Sequence[Word]) -> Word:
    """With a first word that was left out, and that starts where the other row's name does."""
    for word in line:
        if abs(word.left - other.left) <= 2 and word.is_light == name.is_light:
            name = name.joined(word)
    return name


def _run(columns: Sequence[Pair], from_x: float | None) -> list[Pair]:
    """The columns that follow each other closely, each place once."""
    run: list[Pair] = []
    for column in columns:
        word = column[0]
        if run and abs(word.x - run[-1][0].x) < word.height / 2:
            # A narrow cell can pass for a glyph, and its number is inside it.
            run[-1] = min(run[-1], column, key=lambda pair: pair[0].height + pair[1].height)
            continue
        if from_x is not None and abs(word.x - from_x) > _COLUMN_GAP * word.height + word.width:
            break
        run.append(column)
        from_x = word.x
    return run


def _completed(columns: list[Pair], lines: list[list[Word]], from_x: int) -> list[Pair]:
    """A number that was found in one row only is also looked for at its place in the other."""
    if not columns:
        return columns
    model, extra = columns[-1], []
    for row in (0, 1):
        down, slant = model[1 - row].top - model[row].top, model[1 - row].x - model[row].x
        across = round(slant) if abs(slant) > 0.4 * model[row].height else 0
        for word in lines[row]:
            is_new = all(abs(word.x - column[row].x) > word.height for column in columns)
            is_like = abs(word.height - model[row].height) <= 1 and word.glyphs <= 2
            if is_new and is_like and word.left >= from_x and 0.3 < word.width / word.height < 2:
                half = max(word.width / 2, 0.7 * word.height)
                box = replace(word, left=round(word.x - half), right=round(word.x + half), glyphs=0)
                twin = box.moved(across, down)
                extra.append((twin, word) if row else (word, twin))
    return sorted(columns + extra, key=lambda column: column[0].x)


def _side_by_side(words: Sequence[Word]) -> Iterator[Layout]:
    x, y, height, is_short = _measures(words)
    is_level = is_short[:, None] & is_short & (np.abs(height[:, None] - height) <= 1.5)
    is_level &= (np.abs(y - y[:, None]) <= 1) & (x > x[:, None])
    is_level &= x - x[:, None] < 2 * _NAME_GAP * height
    level = [
        (words[i], words[j])
        for i, j in zip(*np.nonzero(is_level), strict=True)
        if words[i].is_light == words[j].is_light
    ]
    whole = [
        (word, word)
        for word in words
        if 2 <= word.glyphs <= 5 and 1.5 * word.height <= word.width <= _WIDEST_SCORE * word.height
    ]
    for first, second in level + whole:
        axis, unit = (first.x + second.x) / 2, first.height
        if second.left - first.right > _SIDE_GAP * unit:
            continue
        line = _on_line(words, first, 0.3)
        if any(first.right <= w.x <= second.left and w.height > 0.8 * unit for w in line):
            continue
        reach = _NAME_GAP * unit
        left = _name([w for w in line if w.right <= first.left], first.left - reach, first.left)
        right = _name(
            [w for w in line if w.left >= second.right], second.right, second.right + reach
        )
        if (
            not left
            or not right
            or left.is_light != right.is_light
            or abs(left.top - right.top) > 2
        ):
            continue
        mirrored = [
            (a, b)
            for a, b in level
            if abs((a.x + b.x) / 2 - axis) <= 0.6 * unit
            and abs(a.y - first.y) <= 3 * unit
            and (a.left >= left.right if a in line else a.left >= left.left)
            and (b.right <= right.left or b not in line)
            and a != first
        ]
        # The points are the largest, on the names' line, and nearest to the middle.
        columns = sorted(
            [*mirrored, (first, second)],
            key=lambda pair: (
                -round(abs(pair[0].y - first.y) / unit),
                pair[0].height > 1.2 * unit,
                pair[0].x,
            ),
        )
        yield Layout((left, right), tuple(columns), True)
