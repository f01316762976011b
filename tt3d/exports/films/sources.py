"""The pictures and the sound of a film's cuts: from the source, or else from the stored clips."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import NO_CORRECTION
from tt3d.domain.frame import Frame
from tt3d.exports.downloads import clip_of
from tt3d.exports.films.plan import Cut, Film
from tt3d.library.library import Library
from tt3d.library.storage.store import video_of
from tt3d.video.decoding import Video
from tt3d.video.sound import read_sound

# Those that every player and editor takes. Faster footage is thinned to the nearest.
RATES = (
    *map(Fraction, (24, 25, 30, 50, 60)),
    *(Fraction(1000 * rate, 1001) for rate in (24, 30, 60)),
)
_RATE_SAMPLE_S = 1.5
# Enough to know a cadence of repeated frames by, and to have a picture from a cut's first moment.
_LEAD_IN_S = 0.3


def _nearest_rate(fps: float) -> Fraction:
    return min(RATES, key=lambda rate: abs(rate - fps))


class Take(NamedTuple):
    """For each of a cut's frames in the film, the nearest of the source with its time."""

    cut: Cut
    frames: Iterator[tuple[float, Frame]]
    sound: Floats | None


class Footage:
    """Reads a film's cuts. Times are on the source's clock, whichever file is read."""

    def __init__(self, library: Library, film: Film) -> None:
        self._library, self._film = library, film
        self._open = lru_cache(maxsize=1)(self._opened)
        self._source = video_of(library.store, film.match_id)
        self._correction = library.matches.get(film.match_id).correction
        first = film.cuts[0]
        video, start_s = self._video(first)
        self.size = (video.width, video.height)
        # Measured, since many files repeat frames to reach the rate that they state.
        sample = video.frames(first.at_s - start_s - _RATE_SAMPLE_S, first.at_s - start_s)
        t_s = [frame.t_s for frame in sample]
        self.rate = _nearest_rate((len(t_s) - 1) / (t_s[-1] - t_s[0]) if t_s[1:] else video.fps)

    def frame_count(self, cut: Cut) -> int:
        """Count the frames that a cut has in the film."""
        return max(round(cut.length_s * self.rate), 1)

    def takes(self) -> Iterator[Take]:
        """Read the pictures and the sound of each cut in turn.

        The way from a keyframe to a cut can be longer than the cut itself, so the next one is
        sought on another thread meanwhile.
        """
        with ThreadPoolExecutor(1) as seeker:
            sought = seeker.submit(self._take, self._film.cuts[0])
            for cut in self._film.cuts[1:]:
                take, sought = sought.result(), seeker.submit(self._take, cut)
                yield take
            yield sought.result()

    def _take(self, cut: Cut) -> Take:
        video, start_s = self._video(cut)
        length_s = float(self.frame_count(cut) / self.rate)
        sound = read_sound(video.path, video.origin_s + cut.start_s - start_s, length_s)
        frames = self._frames(cut, video, start_s)
        return Take(cut, chain([next(frames)], frames), sound)

    def _frames(self, cut: Cut, video: Video, start_s: float) -> Iterator[tuple[float, Frame]]:
        first_s = cut.start_s - start_s
        with closing(video.stream(first_s - _LEAD_IN_S, time_scale=None)) as read:
            shown, following = next(read, None), next(read, None)
            shown = shown or video.frame_at(first_s)
            for number in range(self.frame_count(cut)):
                t_s = first_s + number / self.rate
                while following and following.t_s - t_s < t_s - shown.t_s:
                    shown, following = following, next(read, None)
                yield shown.t_s + start_s, shown.for_display()

    def _video(self, cut: Cut) -> tuple[Video, float]:
        """With the source's time at the video's time 0."""
        if self._source:
            return self._open(self._source), 0.0
        stored = self._library.rallies.at(self._film.match_id, cut.at_s)
        return self._open(clip_of(stored)), stored.rally.start_s

    def _opened(self, path: Path) -> Video:
        # A stored clip has been corrected already.
        correction = self._correction if path == self._source else NO_CORRECTION
        video = Video(path, None, correction)
        short, long = sorted((video.width, video.height))
        height = self._film.options.height
        return video if short <= height else Video(path, round(long * height / short), correction)
