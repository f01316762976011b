"""Follows a board from picture to picture, doing as little as each one needs.

While the names' pixels are there, the board is there, and it is read again only when its rows
change. Without them the whole picture is searched, and less often the longer no board turns up.
"""

from collections import deque
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tt3d.domain.arrays import Image
from tt3d.scoreboard.sighting import Sighting, find_board
from tt3d.scoreboard.words import Word, cut

# A board stays on for a whole point, which takes longer than the longest wait.
_FIRST_WAIT_S, _LONGEST_WAIT_S = 1.0, 4.0
# What has one column or no names may be a sign in the hall, and a real board may come on.
_DOUBT_WAIT_S = 15.0
_LOOKS_KEPT = 9
_BOARDS_KEPT = 4
# In grey levels, after a blur. Compression moves no part of a still graphic this far.
_CHANGED = 20
# A correlation, so that it holds when the picture behind a clear board changes.
_SAME_NAME = 0.75
# In heights of a digit: room for a serve marker, and for a board that grows by a column.
_ROOM = (7.0, 1.5)


@dataclass
class Stretch:
    """A time through which one sighting held."""

    start_s: float
    end_s: float
    sighting: Sighting


class _Known:
    """A sighting, and the pixels that gave it."""

    def __init__(self, sighting: Sighting, gray: Image) -> None:
        self.sighting = sighting
        layout = sighting.layout
        self._names = [(name, _pixels(gray, name).copy()) for name in layout.names]
        box, first, second = layout.box, *layout.columns[-1]
        rows = [box] if layout.is_side_by_side else [first, second]
        self._rows = [replace(row, left=box.left, right=box.right + 2) for row in rows]
        self._blurred = self._blur(gray)

    def is_there(self, gray: Image) -> bool:
        return all(
            cv2.matchTemplate(_pixels(gray, name), pixels, cv2.TM_CCOEFF_NORMED)[0, 0] > _SAME_NAME
            for name, pixels in self._names
        )

    def has_changed(self, gray: Image) -> bool:
        pairs = zip(self._blur(gray), self._blurred, strict=True)
        return any(cv2.absdiff(now, before).max() > _CHANGED for now, before in pairs)

    def room(self) -> Word:
        box, unit = self.sighting.layout.box, self.sighting.layout.columns[-1][0].height
        across, down = (round(room * unit) for room in _ROOM)
        return box.moved(-across, -down).joined(box.moved(across, down))

    def _blur(self, gray: Image) -> list[Image]:
        return [cv2.blur(_pixels(gray, row), (3, 3)) for row in self._rows]


def _pixels(gray: Image, word: Word) -> Image:
    return cut(gray, word.left, word.top, word.right, word.bottom)


class Follower:
    """Takes pictures of one size in order, and keeps the stretches."""

    def __init__(self) -> None:
        self.stretches: list[Stretch] = []
        self._known: deque[_Known] = deque(maxlen=_BOARDS_KEPT)
        self._is_on = self._is_settled = False
        self._missed: deque[tuple[float, Image]] = deque(maxlen=_LOOKS_KEPT)
        self._searched_s, self._wait_s = -np.inf, 0.0

    def look(self, t_s: float, gray: Image) -> None:
        """Raises `ModelError` if there is something to read and no network."""
        if self._is_doubtful() and t_s >= self._searched_s + _DOUBT_WAIT_S:
            self._searched_s = t_s
            if sighting := find_board(gray):
                self._known[0] = _Known(sighting, gray)
        if self._follow(t_s, gray):
            self._missed.clear()
            self._wait_s = 0.0
            return
        self._missed.append((t_s, gray))
        if t_s >= self._searched_s + self._wait_s:
            self.search()

    def search(self) -> None:
        """In the whole of the latest picture, if it has not been searched and gave no board."""
        if not self._missed or self._missed[-1][0] == self._searched_s:
            return
        self._searched_s, gray = self._missed[-1]
        self._wait_s = float(np.clip(2 * self._wait_s, _FIRST_WAIT_S, _LONGEST_WAIT_S))
        if sighting := find_board(gray):
            self._known.appendleft(_Known(sighting, gray))
            self._is_settled = True
            while self._missed:
                self._follow(*self._missed.popleft())
            self._is_settled = False

    def _is_doubtful(self) -> bool:
        sighting = self._known[0].sighting if self._is_on else None
        return sighting is not None and (len(sighting.numbers) < 2 or not any(sighting.names))

    def _follow(self, t_s: float, gray: Image) -> bool:
        """Whether the picture has a known board."""
        was_on, self._is_on = self._is_on, False
        # A director goes back and forth between a few graphics.
        known = next((known for known in self._known if known.is_there(gray)), None)
        if known is None:
            return False
        has_changed, latest = known.has_changed(gray), known
        # Once more after a change, in case that look fell into its animation.
        if has_changed or not self._is_settled:
            if sighting := find_board(gray, known.room()):
                latest = _Known(sighting, gray)
            elif has_changed:
                return False
            self._is_settled = not has_changed
        self._known.remove(known)
        self._known.appendleft(latest)
        if was_on and self.stretches[-1].sighting is latest.sighting:
            self.stretches[-1].end_s = t_s
        else:
            self.stretches.append(Stretch(t_s, t_s, latest.sighting))
        self._is_on = True
        return True
