"""Evens out hall lights that flicker. Video with steady light passes untouched.

Lamps on mains power beat against the frame rate. The whole picture pulses or, with a rolling
shutter, bands run through it, and either hides the small changes by which repeats and the ball
are found.
"""

from collections import deque
from collections.abc import Iterable, Iterator

import cv2
import numpy as np
from av import VideoFrame

from tt3d.domain.arrays import Floats
from tt3d.video.pictures import blank_like, plane, thumbnail
from tt3d.video.stream import Stamped

# Columns and rows. A player covers less than half of a row, so its median is the light.
_CELLS = (15, 18)
# Light flickers if it turned from rising to falling, or back, this often in so many frames, by
# steps of more than so many grey levels. A flash turns twice, and a change of exposure never.
_TURNS, _FRAMES, _LEAST_STEP = 3, 16, 0.8
# How much of each frame goes into the usual light, which is also about how much flicker is left.
_NEWEST_SHARE = 0.08
# Grey levels. Further than this from the usual picture in the same light, it is another scene.
_OTHER_SCENE = 12.0
_MOST_GAIN = 1.5


def without_flicker(pictures: Iterable[Stamped]) -> Iterator[Stamped]:
    """The pictures, which are planar, each in the usual light of those before it."""
    pulses, bands = _Turns(), _Turns()
    usual = before = None
    for file_s, picture in pictures:
        cells = cv2.resize(thumbnail(picture), _CELLS, interpolation=cv2.INTER_AREA) + 1.0
        if usual is None or before is None:
            usual = before = cells
        steps = np.sort(cells - before, axis=1)[:, _CELLS[0] // 2]
        is_pulsing, has_bands = pulses.add(steps), bands.add(steps - steps.mean())
        before = cells
        if np.abs(cells - cells.mean() - usual + usual.mean()).mean() > _OTHER_SCENE + (
            has_bands * np.ptp(steps)
        ):
            usual = cells
        usual = usual + _NEWEST_SHARE * (cells - usual)
        if is_pulsing or has_bands:
            picture = _relit(picture, cells, usual, has_bands)
        yield Stamped(file_s, picture)


class _Turns:
    """Counts for each row how often its light turned."""

    def __init__(self) -> None:
        self._direction = np.zeros(_CELLS[1])
        self._turned: deque[Floats] = deque()
        self._count = np.zeros(_CELLS[1])

    def add(self, steps: Floats) -> bool:
        """Whether most rows flicker, after these steps (rows,)."""
        direction = np.where(np.abs(steps) > _LEAST_STEP, np.sign(steps), self._direction)
        self._turned.append(1.0 * (direction * self._direction < 0))
        self._direction = direction
        self._count += self._turned[-1]
        if len(self._turned) > _FRAMES:
            self._count -= self._turned.popleft()
        return bool(2 * np.count_nonzero(self._count >= _TURNS) > len(steps))


def _relit(picture: VideoFrame, cells: Floats, usual: Floats, has_bands: bool) -> VideoFrame:
    """A copy, since the decoder still predicts from the picture."""
    lit = blank_like(picture, picture.width, picture.height)
    luma = plane(picture)
    if has_bands:
        gains = np.median(usual / cells, axis=1).clip(1 / _MOST_GAIN, _MOST_GAIN)
        rows = cv2.resize(gains[:, None], (1, len(luma)), interpolation=cv2.INTER_CUBIC)
        plane(lit)[:] = cv2.convertScaleAbs(luma * rows.astype(np.float32))
    else:
        # By spread and middle alone, which stay the same when the camera moves.
        gain = np.clip((usual.std() + 1) / (cells.std() + 1), 1 / _MOST_GAIN, _MOST_GAIN)
        plane(lit)[:] = cv2.addWeighted(luma, gain, luma, 0, usual.mean() - gain * cells.mean())
    for index in (1, 2):
        plane(lit, index)[:] = plane(picture, index)
    return lit
