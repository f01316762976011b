"""Finds boards with a row for each side. Distances are in heights of a digit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tt3d.scoreboard.layouts import (
    NAME_GAP,
    Layout,
    Pair,
    are_written_alike,
    is_text,
    measure_words,
    on_line,
)
from tt3d.scoreboard.words import Word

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
