"""Follows a board from picture to picture, doing as little as each one needs.

Pixels that have not changed are not read. A change is looked at where the board was. Only when no
board is there is the whole picture searched, and less often the longer none turns up.
"""

from collections import deque
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tt3d.domain.arrays import Image
from tt3d.scoreboard.recogniser import Recogniser
from tt3d.scoreboard.sighting import Sighting, find_board
from tt3d.scoreboard.words import Word, cut

_SEARCH_EVERY_S = (1.0, 4.0)
"""At first, and at most: a board stays on for a whole point, which takes longer."""
_LOOK_BACK = 8
# In grey levels. Compression moves no pixel of a still graphic this far.
_CHANGED = 30
# In heights of a digit: room for a serve marker, and for a board that grows by a column.
_ROOM = (8.0, 3.0)


@dataclass
class Stretch:
    """A time through which one sighting held."""

    start_s: float
    end_s: float
    sighting: Sighting


class Follower:
    """Takes pictures in order, and keeps the stretches."""

    def __init__(self) -> None:
        self.stretches: list[Stretch] = []
        self._recogniser = Recogniser()
        self._last: Sighting | None = None
        self._pixels: Image | None = None
        self._is_there = self._is_settled = False
        self._missed: deque[tuple[float, Image]] = deque(maxlen=_LOOK_BACK)
        self._search_s, self._wait_s = -np.inf, _SEARCH_EVERY_S[0]

    def look(self, t_s: float, gray: Image) -> None:
        """Raises `ModelError` if there is something to read and no network."""
        if self._follow(t_s, gray):
            return
        self._missed.append((t_s, gray))
        if t_s >= self._search_s:
            self.search()

    def search(self) -> None:
        """In the whole of the latest picture, if it has not given a board yet."""
        if not self._missed or self._missed[-1][0] + self._wait_s == self._search_s:
            return
        t_s, gray = self._missed[-1]
        sighting = find_board(gray, self._recogniser)
        if sighting is None:
            self._wait_s = min(2 * self._wait_s, _SEARCH_EVERY_S[1])
            self._search_s = t_s + self._wait_s
            return
        missed = list(self._missed)
        for picture in missed:
            self._last, self._pixels = sighting, _watched(gray, sighting)
            self._is_settled = True
            self._follow(*picture)
        self._is_settled = False

    def _follow(self, t_s: float, gray: Image) -> bool:
        """Whether the picture has a board where the last one was."""
        if self._last is None or self._pixels is None:
            return False
        sighting: Sighting | None = self._last
        has_changed = cv2.absdiff(_watched(gray, self._last), self._pixels).max() > _CHANGED
        # Once more after a change, in case that look fell into its animation.
        if has_changed or not self._is_settled:
            sighting = self._read_again(gray, self._last)
            self._is_settled = not has_changed
        if sighting is None:
            self._is_there = False
            return False
        if sighting is not self._last:
            self._last, self._pixels = sighting, _watched(gray, sighting)
        if self._is_there and self.stretches[-1].sighting is sighting:
            self.stretches[-1].end_s = t_s
        else:
            self.stretches.append(Stretch(t_s, t_s, sighting))
        self._is_there = True
        self._missed.clear()
        self._search_s, self._wait_s = t_s + _SEARCH_EVERY_S[0], _SEARCH_EVERY_S[0]
        return True

    def _read_again(self, gray: Image, last: Sighting) -> Sighting | None:
        room = _around(last, *_ROOM)
        sighting = find_board(gray, self._recogniser, room)
        if sighting and sighting.names != last.names:
            # Another match's board, which may reach beyond this one's room.
            return find_board(gray, self._recogniser, replace(room, left=0, right=gray.shape[1]))
        return sighting


def _around(sighting: Sighting, across: float, down: float) -> Word:
    box, unit = sighting.layout.box, sighting.layout.columns[-1][0].height
    return replace(
        box,
        left=round(box.left - across * unit),
        top=round(box.top - down * unit),
        right=round(box.right + across * unit),
        bottom=round(box.bottom + down * unit),
    )


def _watched(gray: Image, sighting: Sighting) -> Image:
    box = _around(sighting, 0.3, 0.0)
    return cut(gray, box.left, box.top, box.right, box.bottom).copy()
