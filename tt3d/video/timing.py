"""True times for a stream of pictures, the same wherever decoding starts.

The file's clock is cut into fixed blocks. Each block is re-timed from a fixed window around it,
so its times depend on nothing else, and they are remembered for later passes.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing

import numpy as np
from av import VideoFrame

from tt3d.video.cadence import change, retime
from tt3d.video.pictures import thumbnail
from tt3d.video.stream import Stamped

_BLOCK_S = 0.5
# Looking back carries a cadence through a pause, and costs decoding after a seek.
_BLOCKS_BEHIND = 5
# Looking ahead costs memory, since those pictures wait.
_BLOCKS_AHEAD = 1.5
# Above this rate blocks get shorter, so that no more pictures wait.
_FULL_BLOCK_FPS = 60
# Several spans' worth, in a megabyte or two.
_BLOCKS_REMEMBERED = 1000
# A stream that stalls repeats a frame or two.
_FEWEST_IN_A_CADENCE = 3


class Timeline:
    """`read(start_s)` gives the pictures stamped `start_s` or later.

    `on_block` hears of each block whether frames were repeated or moved in its window.
    """

    def __init__(
        self,
        read: Callable[[float], Generator[Stamped, None, None]],
        file_fps: float,
        on_block: Callable[[bool], None] = lambda _: None,
    ) -> None:
        self._read, self._on_block = read, on_block
        self._block_s = _BLOCK_S * min(1.0, _FULL_BLOCK_FPS / file_fps)
        self._frame_s = 1 / file_fps
        self._true_s: dict[int, dict[float, float]] = {}

    def between(
        self, start_s: float, end_s: float
    ) -> Generator[tuple[float, VideoFrame], None, None]:
        """The pictures whose true time is in the range, with that time."""
        # A true time is within half a frame of its stamp.
        from_s, to_s = max(start_s - self._frame_s, 0.0), end_s + self._frame_s
        for true_s, picture in self._timed(from_s, to_s):
            if true_s > end_s:
                return
            if true_s >= start_s:
                yield true_s, picture

    def _block(self, file_s: float) -> int:
        return math.floor(file_s / self._block_s)

    def _timed(self, from_s: float, to_s: float) -> Iterator[tuple[float, VideoFrame]]:
        if self._block(from_s) in self._true_s:
            with closing(self._read(from_s)) as pictures:
                for from_s, picture in pictures:
                    if from_s > to_s:
                        return
                    if (known := self._true_s.get(self._block(from_s))) is None:
                        break
                    yield known.get(from_s, math.nan), picture
                else:
                    return
        with closing(
            self._read((self._block(from_s) - _BLOCKS_BEHIND) * self._block_s)
        ) as pictures:
            yield from self._measured(pictures, from_s)

    def _measured(
        self, pictures: Iterable[Stamped], from_s: float
    ) -> Iterator[tuple[float, VideoFrame]]:
        history: deque[tuple[float, float]] = deque()
        waiting: deque[Stamped] = deque()
        before = None
        for stamped in pictures:
            while waiting and stamped.file_s >= self._window_s(waiting[0].file_s)[1]:
                yield from self._settled(history, waiting)
            small = thumbnail(stamped.picture)
            history.append((stamped.file_s, 0.0 if before is None else change(before, small)))
            before = small
            if stamped.file_s >= from_s:
                waiting.append(stamped)
        while waiting:
            yield from self._settled(history, waiting)

    def _window_s(self, file_s: float) -> tuple[float, float]:
        block = self._block(file_s)
        return (block - _BLOCKS_BEHIND) * self._block_s, (block + 1 + _BLOCKS_AHEAD) * self._block_s

    def _settled(
        self, history: deque[tuple[float, float]], waiting: deque[Stamped]
    ) -> Iterator[tuple[float, VideoFrame]]:
        """Re-time and let out the first waiting block, whose window ends with `history`."""
        block = self._block(waiting[0].file_s)
        while history[0][0] < self._window_s(waiting[0].file_s)[0]:
            history.popleft()
        file_s, changes = np.array(history).T
        true_s = retime(file_s, changes[1:])
        self._on_block(int(np.sum(true_s != file_s)) >= _FEWEST_IN_A_CADENCE)
        times = zip(file_s.tolist(), true_s.round(6).tolist(), strict=True)
        known = self._true_s[block] = {
            at_s: t_s for at_s, t_s in times if self._block(at_s) == block
        }
        if len(self._true_s) > _BLOCKS_REMEMBERED:
            del self._true_s[next(iter(self._true_s))]
        while waiting and waiting[0].file_s in known:
            at_s, picture = waiting.popleft()
            yield known[at_s], picture
