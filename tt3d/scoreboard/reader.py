"""Reads the score graphic through a stretch of video."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.errors import ModelError
from tt3d.domain.frame import Frame
from tt3d.domain.scoreboard import BoardReading
from tt3d.scoreboard.following import Follower
from tt3d.scoreboard.readings import to_readings
from tt3d.scoreboard.words import PICTURE_PX
from tt3d.video.cuts import sketch

LOOK_EVERY_S = 0.5
"""A board shows a score for several seconds, and its changes need no finer timing."""
# A span's first 20 s, so that loading the network does not hold up its first rally. Each is 1 MB.
_MOST_WAITING = 40
# Frames that are given at just the right rate still differ from it by their rounding.
_EARLY_S = 0.1

_log = logging.getLogger(__name__)


class BoardReader:
    """One for each span. Its first frames wait unread until there are many, or until `read`."""

    def __init__(self) -> None:
        self._follower = Follower()
        self._waiting: list[tuple[float, Image, Floats]] = []
        self._most_waiting = _MOST_WAITING
        self._next_s = -np.inf
        self._error: ModelError | None = None

    def add(self, frame: Frame) -> None:
        """Take the next frame, from any camera. One that is not needed is not converted."""
        if frame.t_s < self._next_s - _EARLY_S or self._error:
            return
        self._next_s = max(frame.t_s, self._next_s) + LOOK_EVERY_S
        if not self._follower.wants(frame.t_s, view := sketch(frame)):
            return
        with _losing_only_the_picture():
            self._waiting.append((frame.t_s, _at_reading_size(frame.gray), view))
        if len(self._waiting) > self._most_waiting:
            self._most_waiting = 0
            try:
                self._catch_up()
            except ModelError as error:
                self._error = error

    def read(self) -> list[BoardReading]:
        """Give the readings in order, if there is a board. Raises `ModelError` with no weights."""
        if self._error:
            raise self._error
        self._catch_up()
        with _losing_only_the_picture():
            self._follower.search()
        return to_readings(self._follower.stretches)

    def _catch_up(self) -> None:
        waiting, self._waiting = self._waiting, []
        for t_s, gray, view in waiting:
            with _losing_only_the_picture():
                if self._follower.wants(t_s, view):
                    self._follower.look(t_s, gray, view)


@contextmanager
def _losing_only_the_picture() -> Iterator[None]:
    """Any picture can come, and the rallies must not be lost to an odd one."""
    try:
        yield
    except (cv2.error, IndexError, ValueError):
        _log.exception("The scoreboard's reader failed on a picture")


def _at_reading_size(gray: Image) -> Image:
    scale = PICTURE_PX / max(gray.shape)
    if scale == 1:
        return gray
    height, width = (max(round(side * scale), 1) for side in gray.shape)
    method = cv2.INTER_CUBIC if scale > 1 else cv2.INTER_AREA
    return cv2.resize(gray, (width, height), interpolation=method)
