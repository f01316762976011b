"""Follows a board from picture to picture, doing as little as each one needs.

While the names' pixels are there, the board is there, and it is read again only when its rows
change. Without them the whole picture is searched, and less often the longer no board turns up.
One unchanging view that has never shown a board, as from a phone on a tripod, is hardly searched.
"""

from collections import deque
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.scoreboard.sighting import Sighting, find_board
from tt3d.scoreboard.words import Word, cut
from tt3d.video.cuts import change_between

# A board stays on for a whole point, which takes longer than the longest wait.
_FIRST_WAIT_S, _LONGEST_WAIT_S = 1.0, 4.0
_LONGEST_WAIT_IN_ONE_VIEW_S = 32.0
# A player close to a phone changes its sketch by up to 0.3, and another camera by twice that.
_OTHER_VIEW = 0.45
# What has one column, no names or only zeros may be a sign in the hall, beside a real board.
_DOUBT_WAIT_S = 4.0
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
        self._doubts = 0
        self._view: Floats | None = None
        """The sketch of the picture that was last searched."""

    def wants(self, t_s: float, view: Floats) -> bool:
        """Tell whether a picture with this sketch is worth a look."""
        if self._view is None or self._wait_s <= _LONGEST_WAIT_S:
            return True
        if change_between(self._view, view) > _OTHER_VIEW:
            self._wait_s = _LONGEST_WAIT_S
        return t_s >= self._searched_s + self._wait_s - _LONGEST_WAIT_S

    def look(self, t_s: float, gray: Image, view: Floats) -> None:
        """Follow or search for a board. Raises `ModelError` if it needs the network in vain."""
        if self._is_doubtful() and t_s >= self._searched_s + _DOUBT_WAIT_S * self._doubts:
            self._searched_s, self._doubts = t_s, self._doubts + 1
            if sighting := find_board(gray):
                self._known[0] = _Known(sighting, gray)
        if self._follow(t_s, gray):
            self._missed.clear()
            self._wait_s = 0.0
            return
        self._missed.append((t_s, gray))
        if t_s >= self._searched_s + self._wait_s:
            is_same = self._view is not None and change_between(self._view, view) <= _OTHER_VIEW
            longest_s = _LONGEST_WAIT_IN_ONE_VIEW_S if is_same and not self._known else 0.0
            wait_s = max(2 * self._wait_s, _FIRST_WAIT_S)
            self._view, self._wait_s = view, min(wait_s, max(longest_s, _LONGEST_WAIT_S))
            self.search()

    def search(self) -> None:
        """Search the whole of the latest picture, if it gave no board and was not yet searched."""
        if not self._missed or self._missed[-1][0] == self._searched_s:
            return
        self._searched_s, gray = self._missed[-1]
        if sighting := find_board(gray):
            self._known.appendleft(_Known(sighting, gray))
            self._is_settled, self._wait_s, self._doubts = True, _FIRST_WAIT_S, 1
            while self._missed:
                self._follow(*self._missed.popleft())
            self._is_settled = False

    def _is_doubtful(self) -> bool:
        sighting = self._known[0].sighting if self._is_on else None
        if sighting is None:
            return False
        is_blank = not any(map(any, sighting.numbers)) and sighting.server is None
        return is_blank or len(sighting.numbers) < 2 or not any(sighting.names)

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
