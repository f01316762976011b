"""Copies streams and consecutive files into one file, without encoding the picture again."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
from av import AudioFrame, Packet
from av.audio.codeccontext import AudioCodecContext
from av.bitstream import BitStreamFilterContext
from av.container import InputContainer, OutputContainer
from av.stream import Stream
from av.video.stream import VideoStream

from tt3d.domain.errors import SourceError, VideoError
from tt3d.sources.stretch import LENGTH_TAG
from tt3d.video.container import READ_ERRORS, demux, open_media, sound_stream, video_stream
from tt3d.video.decoding import START_TAG
from tt3d.video.sound import SAMPLE_RATE

# These keep their decoder's settings in the file's header, unless a filter repeats them.
_IN_BAND_FILTERS = {"h264": "h264_mp4toannexb", "hevc": "hevc_mp4toannexb"}
# MP4 and Matroska both hold these. MP4 refuses a camcorder's PCM that names no channels.
_COPIED_SOUND = ("aac", "ac3", "eac3", "mp2", "mp3", "opus")
_SOUND_BITS_S = 128_000
# A clock that goes back, or ahead by more than this, was restarted, as at a splice in HLS.
_LONGEST_GAP_S = 10
# Sound and picture are this close at a splice.
_SKEW_S = 1


@contextmanager
def writing(path: Path, kind: str, **tags: str) -> Iterator[OutputContainer]:
    """Open a container of that kind, which gets its name only when it is complete."""
    partial = path.with_name(path.name + ".part")
    try:
        with av.open(f"file:{partial}", "w", kind) as output:
            output.metadata.update(tags)
            yield output
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def picture_of(container: InputContainer) -> VideoStream:
    """Give the file's picture, or raise VideoError if it has none."""
    if (picture := video_stream(container)) is None:
        raise VideoError("It has no picture.")
    return picture


def _settings(stream: Stream) -> tuple[object, ...]:
    codec = stream.codec_context
    sound = (codec.sample_rate, codec.channels) if isinstance(codec, AudioCodecContext) else ()
    return codec.name, codec.extradata, *sound


class _SoundEncoder:
    """Codes one file's sound anew as AAC, on that file's own clock."""

    def __init__(self) -> None:
        self._codec = av.CodecContext.create("aac", "w")
        self.configure(self._codec)
        self._resamplers: dict[object, av.AudioResampler] = {}

    @staticmethod
    def configure(codec: AudioCodecContext) -> None:
        codec.sample_rate, codec.layout, codec.format = SAMPLE_RATE, "stereo", "fltp"
        codec.time_base, codec.bit_rate = Fraction(1, SAMPLE_RATE), _SOUND_BITS_S
        codec.options = {"aac_coder": "fast"}

    def encode(self, packet: Packet) -> Iterator[Packet]:
        with suppress(av.InvalidDataError):
            for frame in cast(list[AudioFrame], packet.decode()):
                # A resampler takes only one kind of frame, and a broadcast changes its kind.
                kind = frame.format.name, frame.layout.name, frame.sample_rate
                if kind not in self._resamplers:
                    self._resamplers = {kind: av.AudioResampler("fltp", "stereo", SAMPLE_RATE)}
                for piece in self._resamplers[kind].resample(frame):
                    yield from self._codec.encode(piece)

    def flush(self) -> list[Packet]:
        return self._codec.encode(None) if self._codec.is_open else []


class Copier:
    """Writes the output's picture and sound.

    The picture is copied. So is the sound, if every file codes it alike and the output can hold
    it. Otherwise it is coded anew, so that none is lost.
    """

    def __init__(
        self, output: OutputContainer, pictures: Sequence[Path], sounds: Sequence[Path]
    ) -> None:
        self._output = output
        self._copies: dict[str, Stream] = {}
        self._filter = self._add_picture(pictures)
        self._is_sound_copied = self._add_sound(sounds)

    def packets(
        self, container: InputContainer, demuxed: Iterable[Packet], kinds: Sequence[str]
    ) -> Iterator[tuple[str, Packet]]:
        """Give one file's packets for the output, each with its kind: "video" or "audio"."""
        picture = picture_of(container) if "video" in kinds else None
        sound = sound_stream(container) if "audio" in kinds else None
        encoder = _SoundEncoder() if sound and not self._is_sound_copied else None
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
                for coded in encoder.encode(packet) if encoder else [packet]:
                    yield "audio", coded
            elif stream is picture and packet.pts is not None:
                for filtered in in_band.filter(packet) if in_band else [packet]:
                    filtered.time_base = tick_s
                    yield "video", filtered
        for coded in encoder.flush() if encoder else []:
            yield "audio", coded

    def write(self, kind: str, packet: Packet) -> None:
        """Add a packet that `packets` gave, once it is on the output's clock."""
        packet.stream = self._copies[kind]
        self._output.mux(packet)

    def _add_picture(self, paths: Sequence[Path]) -> str | None:
        """Returns the filter that the packets have to pass, if the files' headers differ."""
        settings = []
        for path in paths:
            with open_media(path) as container:
                settings.append(_settings(picture_of(container)))
        if len({name for name, *_ in settings}) > 1:
            raise VideoError("Its parts are in different codecs.")
        name = _IN_BAND_FILTERS.get(str(settings[0][0])) if len(set(settings)) > 1 else None
        with open_media(paths[0]) as container:
            picture = picture_of(container)
            self._copies["video"] = self._output.add_stream_from_template(picture, opaque=True)
            if name:
                BitStreamFilterContext(name, picture, self._copies["video"])
        return name

    def _add_sound(self, paths: Sequence[Path]) -> bool:
        """Returns whether it can be copied."""
        settings: dict[tuple[object, ...], Path] = {}
        for path in paths:
            with open_media(path) as container:
                if stream := sound_stream(container):
                    settings.setdefault(_settings(stream), path)
        if not settings:
            return False
        with open_media(next(iter(settings.values()))) as container:
            stream = sound_stream(container)
            assert stream is not None
            name = stream.codec_context.codec.canonical_name
            if len(settings) == 1 and name in _COPIED_SOUND:
                self._copies["audio"] = self._output.add_stream_from_template(stream, opaque=True)
                return True
        self._copies["audio"] = coded = self._output.add_stream("aac", SAMPLE_RATE)
        # The stream's own encoder only writes the file's header.
        _SoundEncoder.configure(coded.codec_context)
        return False


@dataclass(frozen=True)
class Track:
    """One downloaded stream, as consecutive files."""

    paths: Sequence[Path]
    start_s: float = 0.0
    """Where it begins on the source's clock."""
    whole_s: float | None = None
    """The source's length, if this is only a stretch of it."""


def remux(picture: Track, sound: Track | None, path: Path) -> None:
    """Write them on a clock that never restarts. Without `sound`, the picture's own is kept."""
    tags = {START_TAG: f"{picture.start_s:.6f}", LENGTH_TAG: f"{picture.whole_s}"}
    try:
        with writing(path, "matroska", **(tags if picture.whole_s else {})) as output:
            copier = Copier(output, picture.paths, (sound or picture).paths)
            kinds = ["video"] if sound else ["video", "audio"]
            tracks = [_continuous(_packets(copier, picture, kinds), Fraction(0))]
            if sound:
                shift_s = Fraction(_sound_shift_s(picture, sound))
                tracks.append(_continuous(_packets(copier, sound, ["audio"]), shift_s))
            for _, kind, packet in heapq.merge(*tracks, key=lambda timed: timed[0]):
                copier.write(kind, packet)
    except READ_ERRORS as error:
        raise SourceError(
            f"The download cannot be saved as one video: {error.strerror}."
        ) from error


def _packets(copier: Copier, track: Track, kinds: list[str]) -> Iterator[tuple[str, Packet]]:
    for path in track.paths:
        with open_media(path) as container:
            yield from copier.packets(container, demux(container), kinds)


def _sound_shift_s(picture: Track, sound: Track) -> float:
    """Nothing if both have one clock. Bare AAC has none, and counts from its first segment."""

    def zero_s(track: Track) -> float:
        with open_media(track.paths[0]) as container:
            return (container.start_time or 0) / av.time_base - track.start_s

    shift_s = zero_s(picture) - zero_s(sound)
    return shift_s if picture.whole_s and abs(shift_s) > _SKEW_S else 0.0


def _continuous(
    packets: Iterable[tuple[str, Packet]], latest: Fraction
) -> Iterator[tuple[Fraction, str, Packet]]:
    """Packets with their decoding times. Streams share an offset, so that they stay in sync."""
    offsets: dict[str, Fraction] = {}
    lasts: dict[str, tuple[Fraction, Fraction]] = {}
    for kind, packet in packets:
        tick_s = packet.time_base
        assert tick_s and packet.pts is not None
        if packet.dts is None:
            # Only the first few packets of a Matroska file with B-frames have none.
            yield packet.pts * tick_s, kind, packet
            continue
        at_s = packet.dts * tick_s
        offset = offsets.setdefault(kind, latest)
        last_s, length_s = lasts.get(kind, (at_s + offset, Fraction(0)))
        if not -_SKEW_S / 2 < at_s + offset - last_s <= _LONGEST_GAP_S:
            if abs(at_s + latest - last_s) > _SKEW_S or latest == offset:
                latest = last_s + length_s - at_s
            offset = offsets[kind] = max(latest, last_s + length_s - at_s)
        if at_s + offset < last_s:
            continue
        # MPEG-TS gives no lengths, so the step before stands in.
        lasts[kind] = at_s + offset, (packet.duration or 0) * tick_s or at_s + offset - last_s
        packet.pts += round(offset / tick_s)
        packet.dts += round(offset / tick_s)
        yield at_s + offset, kind, packet
