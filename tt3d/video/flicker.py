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
from tt3d.video.pictures import blank_like, plane
from tt3d.video.stream import Stamped

# Columns and rows. A player covers less than half of a row, so its median is the light.
_CELLS, _SAMPLES = (15, 18), (90, 72)
# Light flickers if it turned from rising to falling, or back, this often in so many frames, by
# steps of more than so many grey levels. A flash turns twice, and a change of exposure never.
_TURNS, _FRAMES, _LEAST_STEP = 3, 16, 0.8
# How much of each frame goes into the usual light, which is also about how much flicker is left.
_NEWEST_SHARE = 0.08
# Grey levels. Further than this from the usual picture in the same light, it is another scene.
_OTHER_SCENE = 16.0
_MOST_GAIN = 1.5


def without_flicker(pictures: Iterable[Stamped]) -> Iterator[Stamped]:
    """Give each of the pictures, which are planar, in the usual light of those before it."""
    pulses, bands = _Turns(), _Turns()
    usual = before = None
    for file_s, picture in pictures:
        sampled = cv2.resize(plane(picture), _SAMPLES, interpolation=cv2.INTER_NEAREST)
        cells = cv2.resize(sampled.astype(np.float32), _CELLS, interpolation=cv2.INTER_AREA) + 1
        if usual is None or before is None:
            usual = before = cells
        steps, before = np.sort(cells - before, axis=1)[:, _CELLS[0] // 2].tolist(), cells
        is_pulsing, has_bands = pulses.add(steps, 0.0), bands.add(steps, sum(steps) / len(steps))
        unlike = cv2.meanStdDev(cells - usual)[1].item() - has_bands * (max(steps) - min(steps))
        share = 1.0 if unlike > _OTHER_SCENE else _NEWEST_SHARE
        usual = cv2.addWeighted(usual, 1 - share, cells, share, 0.0)
        if is_pulsing or has_bands:
            picture = _relit(picture, cells.astype(float), usual.astype(float), has_bands)
        yield Stamped(file_s, picture)


class _Turns:
    """Counts how often the light turned in each row.

    Rows are the bits of a number, which for so few is several times faster than NumPy.
    """

    def __init__(self) -> None:
        self._rising = self._falling = 0
        self._turned: deque[int] = deque(maxlen=_FRAMES)

    def add(self, steps: list[float], usual_step: float) -> bool:
        """Whether most rows flicker, after these steps from which `usual_step` is taken."""
        rose = fell = 0
        for row, step in enumerate(steps):
            if step - usual_step > _LEAST_STEP:
                rose |= 1 << row
            elif usual_step - step > _LEAST_STEP:
                fell |= 1 << row
        self._turned.append(rose & self._falling | fell & self._rising)
        self._rising, self._falling = self._rising & ~fell | rose, self._falling & ~rose | fell
        turned_more_than = [0] * _TURNS
        for rows in filter(None, self._turned):
            for count in range(_TURNS - 1, 0, -1):
                turned_more_than[count] |= turned_more_than[count - 1] & rows
            turned_more_than[0] |= rows
        return 2 * turned_more_than[-1].bit_count() > len(steps)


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
