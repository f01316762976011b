"""A video file as a stream of frames on a true clock."""

import math
import threading
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import cached_property
from pathlib import Path
from queue import Queue
from typing import TypeVar, cast

import av
import numpy as np
from av import VideoFrame
from av.container import InputContainer

from tt3d.domain.camera import NO_CORRECTION, PictureCorrection
from tt3d.domain.errors import VideoError
from tt3d.domain.frame import Frame
from tt3d.video.container import (
    frame_rate,
    is_indexed,
    packets_from,
    readable_ends_s,
)
from tt3d.video.flicker import without_flicker
from tt3d.video.pictures import Converter, Geometry, plane
from tt3d.video.stream import Stamped, read_keyframe, read_pictures
from tt3d.video.thinning import Thinning, longest_gap_s, thinned
from tt3d.video.timing import Timeline
from tt3d.video.tone_mapping import ToneMap
from tt3d.video.truncation import is_truncated

# Times are kept to a microsecond; this lets a caller's own rounding through.
_SLACK_S = 1e-5
# The streams of a healthy file start and end within this of each other.
_RAGGED_S = 1.0
# Its last stream ends within this, and a frame, of the length that its header states.
_LOST_END_S = 0.1
# The deinterlacer needs the frame before, and AVI's stamps run a few frames late.
_LEAD_IN_S = 0.2
_RATE_SAMPLE_S = 2.0
_EXPOSURE_SAMPLES = 5
# For samples, a stretch is decoded throughout if it is this short and has too few keyframes, and
# a longer one only if it has hardly any.
_SHORT_STRETCH_S, _FEWEST_KEYFRAMES = 15.0, 4
START_TAG = "TT3D_START_S"
"""In the metadata of a downloaded stretch: its first picture's time in the whole source."""
_DAMAGED = "Parts of the video are damaged or missing. What could be read was used."
_TRUNCATED = "The file is cut off, so its last frames may be missing. Copy or download it again."


class Video:
    """A video, or a still image as a video of one frame. It holds no file open.

    Reading a stretch again through the same `Video` is cheaper, as its timing is remembered.
    `warnings` grows as damage is met.
    """

    def __init__(
        self, path: Path, max_side: int | None = 1280, correction: PictureCorrection = NO_CORRECTION
    ) -> None:
        self.path, self.correction = Path(path), correction
        self.warnings: list[str] = []
        with packets_from(self.path, None) as (stream, _):
            pixel_aspect, self.file_fps = stream.sample_aspect_ratio, frame_rate(stream)
            container = cast(InputContainer, stream.container)
            begins_s = (container.start_time or 0) / av.time_base
            promised_s = (container.duration or 0) / av.time_base
            if container.format.name == "avi":
                # FFmpeg's own figure for a cut-off file is a guess from its size.
                promised_s = max(promised_s, stream.frames * float(stream.time_base or 0))
            self._is_indexed = is_indexed(container)
            self.start_s = _stated_start_s(container)
            """The first frame's time: 0, but for a stretch that keeps its source's clock."""
            self._tagged_tone_map = ToneMap.of(stream)
            self._is_truncated = is_truncated(self.path, container.format.name)
        with closing(read_pictures(self.path, None, self._damaged)) as pictures:
            first = next(pictures, None)
        if first is None:
            raise VideoError("The file is not a video, or too damaged: no picture can be decoded.")
        self.origin_s = first.file_s - self.start_s
        """Time 0 on the file's own clock, which its sound is on."""
        self.duration_s = self.start_s + self._readable_s(first.file_s, begins_s, promised_s)
        """When the video ends."""
        self.geometry = Geometry.of(first.picture, pixel_aspect, max_side, correction)
        self.width, self.height = self.geometry.width, self.geometry.height
        self.display_width = self.geometry.display_width
        self.display_height = self.geometry.display_height
        self._timeline = Timeline(self._read, self.file_fps)

    @cached_property
    def fps(self) -> float:
        """Frames a second without the repeats, measured in the middle of the video."""
        start_s = (self.start_s + self.duration_s - _RATE_SAMPLE_S) / 2
        t_s = [frame.t_s for frame in self.frames(start_s, start_s + _RATE_SAMPLE_S)]
        return (len(t_s) - 1) / (t_s[-1] - t_s[0]) if len(t_s) > 1 else self.file_fps

    def frames(
        self, start_s: float = 0.0, end_s: float | None = None
    ) -> Generator[Frame, None, None]:
        """Decode the frames from `start_s` to `end_s`, both included, without repeats.

        A frame has the same time whatever the start. None has a negative time, so in a file with
        repeats the first picture may be left out.
        """
        converter = self._converter()
        first_s = max(self.start_s - _SLACK_S, 0.0)
        last_s = math.inf if end_s is None else end_s + _SLACK_S
        for t_s, shrunk in self._timeline.between(max(start_s - _SLACK_S, first_s), last_s):
            yield converter.frame(t_s, shrunk)

    def stream(
        self, start_s: float, time_scale: float | None = 1.0
    ) -> Generator[Frame, None, None]:
        """Decode the frames that an analysis needs, from `start_s` on.

        These are 24 to 30 a second, or about 60 of high-rate video; more in proportion if
        `time_scale` is under 1, and all if it is None.
        Nothing before `start_s` is looked at, so the first times can differ a little from those
        of `frames`.
        """
        gap_s = 0.0 if time_scale is None else longest_gap_s(self.file_fps, time_scale)
        early = Thinning(gap_s)

        def on_block(has_cadence: bool) -> None:
            # A cadence shows only in all the frames, so then they are thinned after it is undone.
            early.gap_s = 0.0 if has_cadence else gap_s

        first_s = max(start_s, self.start_s) - _SLACK_S
        timeline = Timeline(lambda _: self._read(first_s, early), self.file_fps, on_block)
        converter = self._converter()
        with closing(timeline.between(max(first_s, 0.0), math.inf)) as timed:
            for t_s, shrunk in thinned(timed, Thinning(gap_s)):
                yield converter.frame(t_s, shrunk)

    def frame_at(self, t_s: float) -> Frame:
        """Decode the frame that is nearest in time.

        It has the file's own timestamp, within half a frame of the true time, since finding that
        would mean decoding seconds around it.
        """
        t_s = min(max(t_s, self.start_s), self.duration_s)
        reach_s = 1 / self.file_fps
        while True:
            with closing(self._read(t_s - reach_s)) as pictures:
                near: list[Stamped] = []
                for stamped in pictures:
                    near = [*near[-1:], stamped]
                    if stamped.file_s >= t_s:
                        break
            if near and (near[0].file_s <= t_s or t_s - reach_s <= self.start_s):
                nearest = min(near, key=lambda one: abs(one.file_s - t_s))
                return self._converter().frame(round(nearest.file_s, 6), nearest.picture)
            if reach_s > self.duration_s:
                raise VideoError("The video can no longer be read.")
            reach_s *= 4

    def samples(self, count: int, start_s: float = 0.0, end_s: float | None = None) -> list[Frame]:
        """Pick up to `count` different frames, spread over a stretch, with the least decoding.

        They are keyframes where there are enough, and have the file's own timestamps.
        """
        end_s = self.duration_s if end_s is None else min(end_s, self.duration_s)
        start_s = min(max(start_s, self.start_s), end_s)
        step_s = (end_s - start_s) / count
        times_s = [start_s + (number + 0.5) * step_s for number in range(count)]
        converter = self._converter()
        picked: dict[float, VideoFrame] = {}
        for t_s in times_s:
            if key := read_keyframe(self.path, self.origin_s + t_s):
                key_s = max(round(key.file_s - self.origin_s, 6), 0.0)
                if start_s - _SLACK_S <= key_s <= end_s and key_s not in picked:
                    picked[key_s] = converter.shrink(key.picture)
        is_short = end_s - start_s <= _SHORT_STRETCH_S
        if len(picked) < (count if is_short else min(count, _FEWEST_KEYFRAMES)):
            picked = {t_s: converter.shrink(one) for t_s, one in self._first_after(times_s, step_s)}
        frames = [converter.frame(t_s, picked[t_s]) for t_s in sorted(picked)]
        return frames or [self.frame_at(start_s)]

    def _first_after(self, times_s: list[float], step_s: float) -> Iterator[Stamped]:
        """The first picture decoded from half a step before each time. Spare ones are skipped."""
        due_s = [t_s - step_s / 2 - _SLACK_S for t_s in times_s]
        seek_s, thinning = self.origin_s + due_s[0], Thinning(step_s / 2)
        with closing(read_pictures(self.path, seek_s, self._damaged, thinning)) as pictures:
            for file_s, picture in pictures:
                if (t_s := round(file_s - self.origin_s, 6)) >= due_s[0]:
                    yield Stamped(max(t_s, 0.0), picture)
                    if not (due_s := [later_s for later_s in due_s if later_s > t_s]):
                        return

    @cached_property
    def _tone_map(self) -> ToneMap | None:
        """One for the whole video, so that every clip and film of it looks the same."""
        if self._tagged_tone_map is None:
            return None
        times_s = np.linspace(self.start_s, self.duration_s, _EXPOSURE_SAMPLES + 2)[1:-1]
        keys = filter(None, (read_keyframe(self.path, self.origin_s + t_s) for t_s in times_s))
        converter = Converter(self.geometry)
        return self._tagged_tone_map.exposed_for(plane(converter.shrink(k.picture)) for k in keys)

    def _converter(self) -> Converter:
        return Converter(self.geometry, self._tone_map)

    def _read(
        self, start_s: float, thinning: Thinning | None = None
    ) -> Generator[Stamped, None, None]:
        converter = self._converter()
        from_s = start_s - _LEAD_IN_S
        seek_s = self.origin_s + from_s if from_s > self.start_s else None
        thinning = thinning or Thinning(0.0)
        thinning.needless_before_s = self.origin_s + from_s
        with closing(read_pictures(self.path, seek_s, self._damaged, thinning)) as pictures:
            timed = ((round(file_s - self.origin_s, 9), picture) for file_s, picture in pictures)
            wanted = thinned((one for one in timed if one[0] >= start_s), thinning)
            yield from without_flicker(Stamped(t_s, converter.shrink(p)) for t_s, p in wanted)

    def _readable_s(self, first_s: float, begins_s: float, promised_s: float) -> float:
        picture_s, all_s = readable_ends_s(self.path, begins_s + promised_s)
        length_s = max(picture_s - first_s, 1 / self.file_fps)
        if (missing_s := first_s - begins_s) > _RAGGED_S and not self.start_s:
            self.warnings.append(
                f"The file's first {missing_s:.0f} s have no readable picture. "
                "Times count from the first picture."
            )
        # Matroska counts its length from zero, and other formats from their first stamp.
        lost_s = min(begins_s, 0.0) + promised_s - all_s
        if lost_s > _RAGGED_S:
            self.warnings.append(
                f"The file is cut off: only {length_s:.0f} s of {promised_s:.0f} s can be read."
            )
        elif self._is_truncated:
            self.warnings.append(_TRUNCATED)
        elif lost_s > _LOST_END_S + 1 / self.file_fps and not self._is_indexed:
            self._damaged()
        return length_s

    def _damaged(self) -> None:
        if _DAMAGED not in self.warnings:
            self.warnings.append(_DAMAGED)


def _stated_start_s(container: InputContainer) -> float:
    try:
        start_s = float(container.metadata.get(START_TAG, 0))
    except ValueError:
        return 0.0
    return start_s if 0 <= start_s < math.inf else 0.0


_Item = TypeVar("_Item")


def read_ahead(items: Generator[_Item, None, None], most: int) -> Generator[_Item, None, None]:
    """Pass on the same items and errors, which a thread makes up to `most` ahead."""
    made: Queue[list[_Item] | BaseException] = Queue(most)
    is_over = threading.Event()

    def make() -> None:
        try:
            with closing(items):
                for item in items:
                    made.put([item])
                    if is_over.is_set():
                        break
            made.put([])
        except BaseException as error:
            made.put(error)

    threading.Thread(target=make, daemon=True).start()
    got = None
    try:
        while isinstance(got := made.get(), list) and got:
            yield got[0]
        if isinstance(got, BaseException):
            raise got
    finally:
        is_over.set()
        while isinstance(got, list) and got:
            got = made.get()
