"""Finds the whole of each name, from the part of it that was taken for a word.

It goes by the ink alone, so that it also holds for initials, wide spaces and Chinese characters.
Distances are in heights of the writing.
"""

from dataclasses import replace

import cv2
import numpy as np

from tt3d.domain.arrays import Bools, Image
from tt3d.domain.scoreboard import Row
from tt3d.scoreboard.layouts import Layout
from tt3d.scoreboard.markers import Marker
from tt3d.scoreboard.words import Word, cut

_LONGEST_NAME = 30
_LETTER_GAP = 0.4
_SPACE = 1.45
# Accents and descenders stay within this of the capitals; a clock or a cell's edge does not.
_MARGIN = 0.35
# No letter has this much solid ink, as (height, width); a flag or a cell has.
_BLOCKS = ((0.3, 1.3), (0.8, 0.55))


def name_extents(gray: Image, layout: Layout, marker: Marker | None, row: Row) -> list[Word]:
    """The box of a side's name, or of both lines of a pair's. Numbers and the marker end it."""
    name, middle_y = layout.names[row], layout.columns[-1][row].y
    stops = [w.x for c in layout.columns for w in c if abs(w.y - middle_y) < 0.6 * name.height]
    stops += [marker.x] if marker and marker.row == row else []
    lines, below = [name], middle_y - name.y
    if abs(below) > 0.55 * name.height:
        lines.insert(below > 0, name.moved(0, round(2 * below)))
    return [_grow(gray, line, stops) for line in lines if 0 <= line.top < line.bottom <= len(gray)]


def _grow(gray: Image, word: Word, stops: list[float]) -> Word:
    unit, margin = word.height, round(_MARGIN * word.height)
    left, top = max(word.left - _LONGEST_NAME * unit, 0), max(word.top - margin, 0)
    band = cut(gray, left, top, word.right + _LONGEST_NAME * unit, word.bottom + margin)
    relief = (band.astype(np.float32) - word.ground) * (1 if word.is_light else -1)
    rows, own = (
        np.s_[word.top - top : word.bottom - top],
        np.s_[word.left - left : word.right - left],
    )
    ink = relief > 0.42 * np.percentile(relief[rows, own], 98)
    is_block = np.zeros(ink.shape[1], bool)
    for size in _BLOCKS:
        kernel = np.ones([max(round(side * unit), 3) for side in size], np.uint8)
        is_block |= cv2.erode(ink.view(np.uint8), kernel, borderValue=(0,)).any(axis=0)
    is_block |= ink.all(axis=0)
    is_block[own] = False
    is_block[[round(x) - left for x in stops if 0 <= round(x) - left < len(is_block)]] = True

    edges = np.flatnonzero(np.diff(ink[rows].any(axis=0) | is_block, prepend=False, append=False))
    runs = [(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
    inside = [(a, b) for a, b in runs if b > own.start and a < own.stop]
    # The last glyph of the word may be the marker.
    inside = [run for run in inside if not is_block[slice(*run)].any()] or [(own.start, own.stop)]
    start, stop = min(inside[0][0], own.start), inside[-1][1]
    if own.stop - stop > 1.5 * unit:
        stop = own.stop
    for a, b in (run for run in runs if run[0] >= stop):
        if is_block[a:b].any() or not _belongs(ink[:, a:b], rows, (a - stop) / unit):
            break
        stop = b
    for a, b in [run for run in runs if run[1] <= start][::-1]:
        if is_block[a:b].any() or not _belongs(ink[:, a:b], rows, (start - b) / unit):
            break
        start = a
    has_ink = ink[:, start:stop].any(axis=1) & (ink[:, start:stop].mean(axis=1) < 0.8)
    above = np.cumprod(has_ink[: rows.start][::-1]).sum()
    below = np.cumprod(has_ink[rows.stop :]).sum()
    return replace(
        word,
        left=left + start,
        right=left + stop,
        top=word.top - int(above),
        bottom=word.bottom + int(below),
    )


def _belongs(ink: Bools, rows: slice, gap: float) -> bool:
    """Whether a run of inked columns, that far from the name, is more of it."""
    inked, height = np.flatnonzero(ink.any(axis=1)), rows.stop - rows.start
    over, under = (rows.start - inked[0]) / height, (inked[-1] + 1 - rows.stop) / height
    if min(over, under) > 0.2:
        return False
    # After a space comes a letter or a full stop, which stands on the line or near it.
    return gap <= _LETTER_GAP or (gap <= _SPACE and over <= 0.12 and under > -0.3)
