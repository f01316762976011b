"""Finds boards with a side on the left and one on the right. Distances are in digits' heights."""

from collections.abc import Iterator, Sequence

import numpy as np

from tt3d.scoreboard.layouts import (
    NAME_GAP,
    Layout,
    are_written_alike,
    is_text,
    measure_words,
    on_line,
)
from tt3d.scoreboard.words import Word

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
