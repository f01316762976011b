"""Shows the scoreboard's reader the frames of a span."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import takewhile

from tt3d.domain.errors import ModelError
from tt3d.domain.frame import Frame
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import Sport
from tt3d.pipeline.events import Notice
from tt3d.pipeline.spans import OVERLAP_S, Span
from tt3d.scoreboard.reader import BoardReader
from tt3d.video.decoding import Video


class Board:
    """Does nothing in a sport without scoring rules, or in a stretch that was read before."""

    def __init__(self, video: Video, span: Span, sport: Sport) -> None:
        self._video, self._span = video, span
        self._missed_from_s = span.board_from_s
        self._reader = BoardReader() if sport.scoring and not span.is_thorough else None

    def watching(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The same frames, close-ups included."""
        from_s, self._missed_from_s = self._missed_from_s, None
        if self._reader and from_s is not None:
            with closing(self._video.stream(from_s)) as missed:
                for frame in takewhile(lambda frame: frame.t_s < self._span.start_s, missed):
                    self._reader.add(frame)
        for frame in frames:
            # A point that the board counts after the span is another span's, or was not asked for.
            if self._reader and frame.t_s < self._span.end_s + OVERLAP_S:
                self._reader.add(frame)
            yield frame

    def readings(self) -> Iterator[BoardReading | Notice]:
        try:
            yield from self._reader.read() if self._reader else ()
        except ModelError as error:
            yield Notice(f"The scoreboard was not read. {error}")
