"""Copies the packets of consecutive files into the streams of one, without re-encoding."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import av
from av import Packet
from av.bitstream import BitStreamFilterContext
from av.container import InputContainer, OutputContainer
from av.stream import Stream
from av.video.stream import VideoStream

from tt3d.domain.errors import VideoError
from tt3d.video.container import open_media, video_stream

# These keep their decoder's settings in the file's header, unless a filter repeats them.
_IN_BAND_FILTERS = {"h264": "h264_mp4toannexb", "hevc": "hevc_mp4toannexb"}


@contextmanager
def writing(path: Path, kind: str, **tags: str) -> Iterator[OutputContainer]:
    """A container of that kind, which gets its name only when it is complete."""
    partial = path.with_name(path.name + ".part")
    try:
        with av.open(f"file:{partial}", "w", kind) as output:
            output.metadata.update(tags)
            yield output
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def picture_of(container: InputContainer) -> VideoStream:
    if (picture := video_stream(container)) is None:
        raise VideoError("It has no picture.")
    return picture


def sound_of(container: InputContainer) -> Stream | None:
    return next((stream for stream in container.streams.audio if stream.codec_context), None)


def _settings(stream: Stream) -> tuple[object, ...]:
    codec = stream.codec_context
    return codec.name, codec.extradata, getattr(codec, "sample_rate", None)


class Copier:
    """The output's picture and sound. Sound that is coded unlike the first file's is left out."""

    def __init__(
        self, output: OutputContainer, pictures: Sequence[Path], sound: Path | None
    ) -> None:
        settings = []
        for path in pictures:
            with open_media(path) as container:
                settings.append(_settings(picture_of(container)))
        if len({name for name, *_ in settings}) > 1:
            raise VideoError("Its parts are in different codecs.")
        self._output = output
        self._filter = _IN_BAND_FILTERS.get(str(settings[0][0])) if len(set(settings)) > 1 else None
        with open_media(pictures[0]) as container:
            picture = picture_of(container)
            self._copies: dict[str, Stream] = {
                "video": output.add_stream_from_template(picture, opaque=True)
            }
            if self._filter:
                BitStreamFilterContext(self._filter, picture, self._copies["video"])
        if sound:
            with open_media(sound) as container:
                stream = sound_of(container)
                if stream and stream.codec_context.codec.canonical_name in output.supported_codecs:
                    self._copies["audio"] = output.add_stream_from_template(stream, opaque=True)
                    self._sound_settings = _settings(stream)

    def packets(
        self, container: InputContainer, demuxed: Iterable[Packet], kinds: Sequence[str]
    ) -> Iterator[tuple[str, Packet]]:
        """Those of one file that can be copied, each with its kind: "video" or "audio"."""
        picture = picture_of(container) if "video" in kinds else None
        sound = sound_of(container) if "audio" in kinds and "audio" in self._copies else None
        if sound and _settings(sound) != self._sound_settings:
            sound = None
        in_band = (
            BitStreamFilterContext(self._filter, picture) if self._filter and picture else None
        )
        for packet in demuxed:
            tick_s, stream = packet.time_base, packet.stream
            if not packet.size or not tick_s:
                continue
            if packet.pts is None:
                packet.pts = packet.dts
            if stream is sound and packet.pts is not None:
                yield "audio", packet
            elif stream is picture and packet.pts is not None:
                for filtered in in_band.filter(packet) if in_band else [packet]:
                    filtered.time_base = tick_s
                    yield "video", filtered

    def write(self, kind: str, packet: Packet) -> None:
        packet.stream = self._copies[kind]
        self._output.mux(packet)
