"""Makes a planned film one frame at a time, as H.264 and AAC with chapters."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av import AudioFrame, VideoFrame
from av.container import OutputContainer
from av.video.frame import PictureType
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from tt3d.domain.arrays import Floats
from tt3d.exports.films.composing import Composer, film_layout
from tt3d.exports.films.plan import Film
from tt3d.exports.films.sources import Footage, Take
from tt3d.library.library import Library
from tt3d.video.pictures import ONE_THREAD
from tt3d.video.sound import SAMPLE_RATE
from tt3d.video.tone_mapping import BT709

# The quickest search with the usual tools put back, in two thirds of the time of "superfast".
_X264 = {
    "preset": "ultrafast",
    "crf": "24",
    "x264-params": "cabac=1:deblock=0,0:8x8dct=1:bframes=3",
}
WRITES_CHAPTERS = hasattr(OutputContainer, "set_chapters")
"""PyAV 15, which some Macs get, cannot."""
_SOUND_BITS_S = 96_000
# Long enough that a cut makes no click, and too short to hear.
_FADE = np.linspace(0.0, 1.0, SAMPLE_RATE // 200, dtype=np.float32)


class Encoder:
    """The count of samples follows from the count of frames, so the two cannot drift apart."""

    def __init__(
        self, file: OutputContainer, size: tuple[int, int], rate: Fraction, threads: int
    ) -> None:
        self._file, self._rate, self._frames = file, rate, 0
        self._scaler = VideoReformatter()
        self._video = file.add_stream("libx264", rate, options=_X264)
        # H.264 in 4:2:0 has even sides.
        self._video.width, self._video.height = (side + side % 2 for side in size)
        self._video.codec_context.thread_count = threads
        self._video.codec_context.thread_type = "FRAME"
        # Also for footage without sound: chat apps show a film without any as an animation.
        self._audio = file.add_stream("aac", SAMPLE_RATE, {"aac_coder": "fast"}, layout="mono")
        self._audio.bit_rate = _SOUND_BITS_S

    def set_chapters(self, titles: Sequence[str], frame_counts: Sequence[int]) -> None:
        """Name the cuts. This has to come before the first of them is added."""
        if not WRITES_CHAPTERS:
            return
        ends = np.cumsum(frame_counts).tolist()
        self._file.set_chapters(
            [
                {
                    "id": number,
                    "start": end - count,
                    "end": end,
                    "time_base": 1 / self._rate,
                    "metadata": {"title": title},
                }
                for number, (title, count, end) in enumerate(
                    zip(titles, frame_counts, ends, strict=True), 1
                )
            ]
        )

    def add_cut(self, pictures: Iterable[VideoFrame], sound: Floats | None) -> None:
        """Encode a cut. `sound` starts with its first picture, and may run out before its last."""
        samples = np.zeros(0, np.float32) if sound is None else sound.astype(np.float32)
        if len(samples) > 2 * len(_FADE):
            samples[: len(_FADE)] *= _FADE
            samples[-len(_FADE) :] *= _FADE[::-1]
        first = self._sample_at(self._frames)
        for number, picture in enumerate(pictures):
            self._add_picture(picture, is_key=number == 0)
            start, end = self._sample_at(self._frames), self._sample_at(self._frames + 1)
            piece = samples[start - first : end - first]
            self._add_sound(np.pad(piece, (0, end - start - len(piece))), start)
            self._frames += 1

    def finish(self) -> None:
        """Write what the encoders still hold."""
        self._file.mux([*self._video.encode(None), *self._audio.encode(None)])

    def _sample_at(self, frame: int) -> int:
        return round(frame * SAMPLE_RATE / self._rate)

    def _add_picture(self, source: VideoFrame, is_key: bool) -> None:
        is_rgb, codec = source.format.is_rgb, self._video.codec_context
        picture = self._scaler.reformat(
            source,
            codec.width,
            codec.height,
            "yuv420p",
            dst_colorspace=Colorspace.ITU709 if is_rgb else None,
            src_color_range=None if is_rgb else source.color_range,
            dst_color_range=ColorRange.MPEG,
            **ONE_THREAD,
        )
        if not self._frames:
            codec.colorspace = BT709 if is_rgb else picture.colorspace
            codec.color_primaries = codec.color_trc = BT709
            codec.color_range = ColorRange.MPEG
        picture.pts, picture.time_base = self._frames, 1 / self._rate
        picture.pict_type = PictureType.I if is_key else PictureType.NONE
        self._file.mux(self._video.encode(picture))

    def _add_sound(self, samples: Floats, start: int) -> None:
        sound = AudioFrame.from_ndarray(samples[None].astype(np.float32), "fltp", "mono")
        sound.sample_rate, sound.pts, sound.time_base = SAMPLE_RATE, start, Fraction(1, SAMPLE_RATE)
        self._file.mux(self._audio.encode(sound))


def open_film(path: str, title: str) -> OutputContainer:
    """Open an MP4 with its index at the front, so that it plays while it downloads."""
    file = av.open(f"file:{path}", "w", "mp4", {"movflags": "+faststart"})
    file.metadata["title"] = title
    return file


THREADS = 3
"""Of the encoder. Decoding and drawing take one more, and each further one costs memory."""


def make_film(
    library: Library,
    film: Film,
    path: Path,
    report: Callable[[float], None] = lambda _: None,
    threads: int = THREADS,
) -> None:
    """Write the film to `path`. `report` is given the share that is done, after every frame."""
    record, footage = library.matches.get(film.match_id), Footage(library, film)
    layout = film_layout(footage.size, film.options)
    counts = [footage.frame_count(cut) for cut in film.cuts]
    done, total = 0, sum(counts)

    def pictures(take: Take) -> Iterator[VideoFrame]:
        nonlocal done
        composer = None
        if film.options.is_drawn:
            stored = library.rallies.at(record.id, take.cut.at_s)
            composer = Composer(library, record, stored, film.options, layout)
        for t_s, frame in take.frames:
            if composer:
                yield VideoFrame.from_ndarray(composer.draw(frame.bgr, t_s), "bgr24")
            else:
                yield getattr(frame, "yuv", None) or VideoFrame.from_ndarray(frame.bgr, "bgr24")
            done += 1
            report(done / total)

    title = f"{record.title} (simulated)" if record.is_simulated else record.title
    with open_film(str(path), title) as file:
        encoder = Encoder(file, layout.size, footage.rate, threads)
        encoder.set_chapters([cut.title for cut in film.cuts], counts)
        for take in footage.takes():
            encoder.add_cut(pictures(take), take.sound)
        encoder.finish()
