"""Finds what looks like writing in a grey picture, with no network.

A glyph is a connected patch that is thinner than the kernel and lighter or darker than an even
ground above and below it. Sizes in pixels are for a picture whose long side is `PICTURE_PX`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tt3d.domain.arrays import Bools, Floats, Image, Ints

PICTURE_PX = 1280
HEIGHTS_PX = (7, 48)
"""Of a capital. Smaller ones cannot be read, and no board has larger ones."""
LEAST_CONTRAST = 30
"""In grey levels. Black on a saturated blue, the faintest in use, has about 50."""

_KERNEL = np.ones((9, 9), np.uint8)
_NEIGHBOURHOOD = np.ones((5, 5), np.uint8)
_SMALLEST_GLYPH_PX = 5
# In heights. A space is under a half, and columns stand most of one apart.
_WORD_GAP = 0.62
# The spread of the ground's grey, as a share of the glyph's contrast.
_UNEVEN_GROUND = 0.3
# Of its box. A digit inks less, but for the 1.
_HOLE_FILL = 0.68
_MOST_GLYPHS = 1000
_ALONG = np.linspace(0, 1, 9)


@dataclass(frozen=True)
class Word:
    """A run of glyphs on one line, spaces included. Right and bottom are just outside it."""

    left: int
    top: int
    right: int
    bottom: int
    is_light: bool
    """Than its ground."""
    ground: float
    glyphs: int

    @property
    def width(self) -> int:
        """In pixels."""
        return self.right - self.left

    @property
    def height(self) -> int:
        """In pixels."""
        return self.bottom - self.top

    @property
    def x(self) -> float:
        """Of the middle."""
        return (self.left + self.right) / 2

    @property
    def y(self) -> float:
        """Of the middle."""
        return (self.top + self.bottom) / 2

    def moved(self, across: int, down: int) -> Word:
        """The same word elsewhere."""
        left, right = self.left + across, self.right + across
        top, bottom = self.top + down, self.bottom + down
        return Word(left, top, right, bottom, self.is_light, self.ground, self.glyphs)

    def joined(self, other: Word) -> Word:
        """The box round both."""
        return replace(
            self,
            left=min(self.left, other.left),
            top=min(self.top, other.top),
            right=max(self.right, other.right),
            bottom=max(self.bottom, other.bottom),
            glyphs=self.glyphs + other.glyphs,
        )


def cut(gray: Image, left: float, top: float, right: float, bottom: float) -> Image:
    """The part of a box that is in the picture."""
    return gray[
        max(round(top), 0) : max(round(bottom), 0), max(round(left), 0) : max(round(right), 0)
    ]


def find_words(gray: Image) -> list[Word]:
    """From left to right."""
    if min(gray.shape) <= HEIGHTS_PX[0]:
        return []
    grouped = {is_light: _group(_find_glyphs(gray, is_light)) for is_light in (True, False)}
    rows = {is_light: words[_is_enclosed(gray, words)] for is_light, words in grouped.items()}
    found = [
        Word(int(left), int(top), int(right), int(bottom), is_light, ground, int(glyphs))
        for is_light, own in rows.items()
        for left, top, right, bottom, ground, *_, glyphs in _outside(
            own, rows[not is_light]
        ).tolist()
    ]
    return sorted(found, key=lambda word: word.left)


def _find_glyphs(gray: Image, is_light: bool) -> Floats:
    """(glyphs, 7): left, top, right, bottom, the greys of ground and ink, and the share inked."""
    relief = cv2.morphologyEx(gray, cv2.MORPH_TOPHAT if is_light else cv2.MORPH_BLACKHAT, _KERNEL)
    peak = cv2.dilate(relief, _NEIGHBOURHOOD)
    ink = (relief > peak // 2) & (peak > LEAST_CONTRAST)
    points = np.flatnonzero(ink)
    # Labels of 16 bits take a third of the time, and there are no more patches than runs of ink.
    is_few = np.count_nonzero(np.diff(points) > 1) + len(ink) < 2**16 - 1
    _, labels, stats, _ = cv2.connectedComponentsWithStats(
        ink.view(np.uint8), ltype=cv2.CV_16U if is_few else cv2.CV_32S
    )
    left, top, width, height, area = stats.T
    level = np.bincount(labels.ravel()[points], gray.ravel()[points], len(stats)) / area.clip(1)
    is_glyph = (height >= _SMALLEST_GLYPH_PX) & (height <= HEIGHTS_PX[1])
    is_glyph &= (area > 0.15 * width * height) & (width < 12 * height)
    fill = area / (width * height).clip(1)
    left, top, right, bottom, level, fill = (
        part[is_glyph] for part in (left, top, left + width, top + height, level, fill)
    )
    # The next pixel out is the glyph's own blur.
    lines = np.array([_line(gray, left - 1, row, right, row) for row in (top - 2, bottom + 1)])
    contrasts = (1 if is_light else -1) * (level - lines.mean(axis=2))
    least, most = contrasts.min(axis=0), contrasts.max(axis=0)
    is_kept = least > np.maximum(0.3 * most, LEAST_CONTRAST / 2)
    is_kept &= lines.std(axis=2).min(axis=0) < _UNEVEN_GROUND * most
    glyphs = np.column_stack([left, top, right, bottom, lines.mean(axis=(0, 2)), level, fill])
    return glyphs[is_kept][np.argsort(-least[is_kept])[:_MOST_GLYPHS]]


def _line(gray: Image, x0: Ints, y0: Ints, x1: Ints, y1: Ints) -> Floats:
    """(lines, samples): the grey along each line."""
    x, y = (
        np.rint(start[:, None] + _ALONG * (end - start)[:, None]).astype(int).clip(0, size - 1)
        for start, end, size in ((x0, x1, gray.shape[1]), (y0, y1, gray.shape[0]))
    )
    return gray[y, x].astype(np.float32)


def _group(glyphs: Floats) -> Floats:
    """(words, 8): as the glyphs, and how many of them each word has."""
    if not len(glyphs):
        return np.empty((0, 8))
    left, top, right, bottom, ground = glyphs[:, :5].T
    height, ends = bottom - top, glyphs[:, :4].astype(np.int16)
    is_level = (ends[:, None, 1] < ends[:, 3]) & (ends[:, None, 3] > ends[:, 1])
    is_after = (ends[:, None, 0] <= ends[:, 0]) & (ends[:, None, 2] + HEIGHTS_PX[1] > ends[:, 0])
    i, j = np.nonzero(is_level & is_after)
    taller, shorter = np.maximum(height[i], height[j]), np.minimum(height[i], height[j])
    shared = np.minimum(bottom[i], bottom[j]) - np.maximum(top[i], top[j])
    gap = (left[j] - right[i]) / taller
    is_next = (gap < 2 * _WORD_GAP) & (shared > 0.7 * shorter) & (i != j)
    # Letters stand on one line, or hang from one; a marker or a dividing bar does neither.
    is_next &= np.minimum(abs(bottom[i] - bottom[j]), abs(top[i] - top[j])) <= 0.5 + 0.08 * taller
    is_next &= (taller < 1.7 * shorter) & (abs(ground[i] - ground[j]) < LEAST_CONTRAST)
    is_bar = _find_bars(glyphs, i[is_next], j[is_next], gap[is_next])
    is_next &= (gap < _WORD_GAP) & ~is_bar[i] & ~is_bar[j]
    links = coo_array((np.ones(is_next.sum()), (i[is_next], j[is_next])), (len(glyphs),) * 2)
    count, owners = connected_components(links, directed=False)
    low, high = np.full((count, 2), np.inf), np.zeros((count, 2))
    np.minimum.at(low, owners, glyphs[:, :2])
    np.maximum.at(high, owners, glyphs[:, 2:4])
    sizes = np.bincount(owners)
    means = [np.bincount(owners, measure) / sizes for measure in glyphs[:, 4:].T]
    is_kept = high[:, 1] - low[:, 1] >= HEIGHTS_PX[0]
    is_kept[owners[is_bar]] = False
    return np.column_stack([low, high, *means, sizes])[is_kept]


def _find_bars(glyphs: Floats, i: Ints, j: Ints, gap: Floats) -> Bools:
    """A bar between columns is thin, and stands apart from its neighbours `i` and `j` in a
    fainter ink. It would be read as a 1."""
    left, top, right, bottom, ground, level, _ = glyphs.T
    contrast = np.abs(level - ground)
    nearest, strongest = np.full(len(glyphs), np.inf), np.zeros(len(glyphs))
    np.minimum.at(nearest, np.r_[i, j], np.r_[gap, gap])
    np.maximum.at(strongest, np.r_[i, j], contrast[np.r_[j, i]])
    return (right - left < 0.28 * (bottom - top)) & (nearest > 0.3) & (contrast < 0.75 * strongest)


def _is_enclosed(gray: Image, words: Floats) -> Bools:
    """The strip of ground between a glyph and its cell's edge has ink's grey on both sides."""
    left, top, right, bottom = words[:, :4].T.astype(int)
    ground, level = words[:, 4:6].T
    sides = [_line(gray, x, top, x, bottom - 1).mean(axis=1) for x in (left - 2, right + 1)]
    shares = (level - np.array(sides)) / (level - ground)
    return (shares.mean(axis=0) > 0.55) & (shares.min(axis=0) > 0.2)


def _outside(words: Floats, opposite: Floats) -> Floats:
    """Without the holes in the opposite words, as in a zero."""
    inner, outer = words[:, None], opposite[None]
    is_inside = (inner[..., 0] >= outer[..., 0]) & (inner[..., 2] <= outer[..., 2])
    is_inside &= (inner[..., 1] > outer[..., 1]) & (inner[..., 3] < outer[..., 3])
    # What is wide and in one piece may be a narrow cell, with its number inside.
    is_narrow = outer[..., 2] - outer[..., 0] < 0.95 * (outer[..., 3] - outer[..., 1])
    is_inside &= (inner[..., 6] > _HOLE_FILL) | (outer[..., 7] > 1) | is_narrow
    return words[~(is_inside.any(axis=1) & (words[:, 7] == 1))]
