"""Words that stand like a scoreboard's, before any of them is read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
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


_ROW_PITCH = (1.1, 3.8)
# An italic board shifts its lower row.
_COLUMN_OFFSET = 0.75
_COLUMN_GAP = 4.5
_SPACE = 1.5


def find_two_rows(words: Sequence[Word]) -> Iterator[Layout]:
    """Short words that stand above each other, on the lines of two names."""
    x, y, height, is_short = measure_words(words)
    pitch = (y - y[:, None]) / height[:, None]
    is_stacked = is_short[:, None] & is_short
    is_stacked &= np.abs(height[:, None] - height) <= 1 + 0.15 * height[:, None]
    is_stacked &= (pitch >= _ROW_PITCH[0]) & (pitch <= _ROW_PITCH[1])
    is_stacked &= np.abs(x - x[:, None]) <= _COLUMN_OFFSET * height[:, None]
    stacked = [(words[i], words[j]) for i, j in zip(*np.nonzero(is_stacked), strict=True)]
    for seed in stacked:
        lines = [on_line(words, word) for word in seed]
        x_px, reach = seed[0].x, NAME_GAP * seed[0].height
        names = _stacked_names(lines, seed, x_px - reach, x_px)
        names = names or _stacked_names(lines, seed, x_px, x_px + reach)
        if names is None:
            # A pair may have its names on two lines, above and below the middle of the row.
            rows = [on_line(words, word, slack=0.9) for word in seed]
            names = _stacked_names(rows, seed, x_px - reach, x_px)
        if names is None:
            continue
        box = names[0].joined(names[1])
        columns = _each_place_once([(a, b) for a, b in stacked if a in lines[0] and b in lines[1]])
        before = [column for column in columns if column[0].right <= box.left]
        before = _run(before[::-1], _start(names[0], lines[0]))[::-1]
        after = _completed([c for c in columns if c[0].left >= box.right], lines, box.right)
        if x_px > box.x:
            nearer = [column for column in after if column[0].x < x_px]
            after = _run(nearer[::-1], x_px)[::-1] + _run(after[len(nearer) :], x_px)
        elif after:
            continue
        if before or after:
            yield Layout(names, (*before, *after), False)


def _stacked_names(lines: list[list[Word]], seed: Pair, from_x: float, to_x: float) -> Pair | None:
    """The longest text that reaches in between, and the longest word above or below it."""
    texts = [
        (word.width * min(word.glyphs, 3), row, word)
        for row in (0, 1)
        for word in lines[row]
        if word.right > from_x
        and word.left < to_x
        and word != seed[row]
        and (is_text(word) or word.glyphs > 3)
    ]
    for _, row, text in sorted(texts, key=lambda found: -found[0]):
        others = [
            word
            for word in lines[1 - row]
            if word.left < text.right
            and word.right > text.left - 4 * text.height
            and are_written_alike(word, text)
            and (word.glyphs >= 2 or word.right > text.left or word.width > word.height)
        ]
        if others:
            other = max(others, key=lambda word: word.width * min(word.glyphs, 3))
            return (other, text) if row else (text, other)
    return None


def _start(name: Word, line: Sequence[Word]) -> int:
    """The x at which a name of several words begins."""
    left = name.left
    for word in reversed(line):
        is_before = word.left < left < word.right + _SPACE * name.height
        if is_before and word.glyphs >= 2 and are_written_alike(word, name):
            left = word.left
    return left


def _each_place_once(columns: list[Pair]) -> list[Pair]:
    """From left to right. A narrow cell can pass for a glyph, and its number is inside it."""
    kept: list[Pair] = []
    for column in sorted(columns, key=lambda pair: pair[0].x):
        if kept and abs(column[0].x - kept[-1][0].x) < column[0].height / 2:
            column = min(kept.pop(), column, key=_oddness)
        kept.append(column)
    return kept


def _oddness(column: Pair) -> tuple[bool, int]:
    """Compression leaves a rim round a digit, in the opposite shade to the digit above or below."""
    return column[0].is_light != column[1].is_light, column[0].height + column[1].height


def _run(columns: Sequence[Pair], from_x: float) -> list[Pair]:
    """The first columns, as long as each follows closely."""
    run: list[Pair] = []
    for column in columns:
        if abs(column[0].x - from_x) > _COLUMN_GAP * column[0].height + column[0].width:
            break
        run.append(column)
        from_x = column[0].x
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


_WIDEST_SCORE = 4.2
_SIDE_GAP = 14.0


def find_side_by_side(words: Sequence[Word]) -> Iterator[Layout]:
    """Short words that mirror each other, between two names."""
    x, y, height, is_short = measure_words(words)
    is_level = is_short[:, None] & is_short & (np.abs(height[:, None] - height) <= 1.5)
    is_level &= (np.abs(y - y[:, None]) <= 1) & (x > x[:, None])
    is_level &= x - x[:, None] < 2 * NAME_GAP * height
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
        line = on_line(words, first, 0.3)
        between = [word for word in line if first.right <= word.x <= second.left]
        if any(w.is_light == first.is_light and 0.85 < w.height / unit < 1.2 for w in between):
            continue
        mirrored = [
            (a, b)
            for a, b in level
            if abs((a.x + b.x) / 2 - axis) <= 0.6 * unit and abs(a.y - first.y) <= 3 * unit
        ]
        numbers = {word for pair in mirrored if not any(map(is_text, pair)) for word in pair}
        texts = [w for w in line if w not in numbers and (w.glyphs >= 2 or w.width > 0.8 * unit)]
        reach = NAME_GAP * unit
        pairs = [
            (left, right)
            for left in texts[::-1]
            if first.left - reach < left.right <= first.left
            for right in texts
            if second.right <= right.left < second.right + reach
            and are_written_alike(left, right)
            and (is_text(left) or is_text(right))
        ]
        if not pairs:
            continue
        left, right = pairs[0]
        inside = [
            (a, b)
            for a, b in mirrored
            if a != first and ((a.left >= left.right and b.right <= right.left) or a not in line)
        ]
        # The points are the largest, on the names' line, and nearest to the middle.
        columns = sorted(
            [*inside, (first, second)],
            key=lambda pair: (
                -round(abs(pair[0].y - first.y) / unit),
                pair[0].height > 1.2 * unit,
                pair[0].x,
            ),
        )
        # A number with no mirror image shows that the middle is elsewhere.
        placed = {word for pair in columns for word in pair}
        rest = (w for w in line if left.right <= w.x <= right.left and w not in placed)
        if not any(abs(w.height - unit) <= 1 and not are_written_alike(w, left) for w in rest):
            yield Layout((left, right), tuple(columns), True)
