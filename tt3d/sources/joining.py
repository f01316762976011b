"""The files into which a camera cut one recording, as one video with no gap between them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from av import Packet

from tt3d.domain.errors import InputError, SourceError, TT3DError, VideoError
from tt3d.sources.remux import Copier, picture_of, writing
from tt3d.video.container import READ_ERRORS, demux, frame_rate, open_media
from tt3d.video.stream import read_pictures

# MP4 keeps times exactly, where Matroska rounds them to a millisecond.
_FITS_MP4 = ("h264", "hevc", "av1", "vp9", "mpeg4", "mpeg2video", "mjpeg")
_TICK_S = Fraction(1, 1_000_000)
_STEP_S = Fraction(1, 1000)
"""Between two packets at least, so that they differ on the output's clock too."""
_REORDER_S = Fraction(1, 2)
"""Every frame is decoded this long before it is shown at most."""
_REPORT_EVERY_PACKETS = 500


@dataclass(frozen=True)
class _Part:
    """Times are on the part's own clock."""

    path: Path
    codec: str
    picture: tuple[int, int, int]
    """Width, height and rotation."""
    first_s: Fraction
    end_s: Fraction
    hidden_s: Fraction
    """A cut between keyframes hides the frames since the last one. The part before shows them."""
    stamps_s: Sequence[Fraction]
    """The time of every frame, in rising order."""


def join(parts: Sequence[tuple[Path, str]], path: Path, progress: Callable[[float], None]) -> None:
    """Write the parts, each a file and its name for messages, in order as one video.

    The picture is not encoded again.
    """
    measured = [_measure(*part) for part in parts]
    first = measured[0]
    for part, (_, name) in zip(measured, parts, strict=True):
        if (part.codec, part.picture) != (first.codec, first.picture):
            raise InputError(
                f"{name} is not a part of the same recording as {parts[0][1]}: its picture has "
                "another size, rotation or codec. Analyse them one by one."
            )
    try:
        with writing(path, "mp4" if first.codec in _FITS_MP4 else "matroska") as output:
            paths = [part.path for part in measured]
            copier = Copier(output, paths, paths)
            whole_s = sum(part.end_s - part.first_s for part in measured)
            for count, (kind, packet, at_s) in enumerate(_in_order(copier, measured)):
                copier.write(kind, packet)
                if count % _REPORT_EVERY_PACKETS == 0:
                    progress(min(max(float(at_s / whole_s), 0.0), 1.0))
    except READ_ERRORS as error:
        raise SourceError(f"The parts cannot be saved as one video: {error.strerror}.") from error


def _measure(path: Path, name: str) -> _Part:
    try:
        with closing(read_pictures(path, None, lambda: None)) as pictures:
            if (first := next(pictures, None)) is None:
                raise VideoError("No picture of it can be decoded.")
        with open_media(path) as container:
            stream = picture_of(container)
            stamps = [
                (packet.dts if packet.pts is None else packet.pts, packet.is_discard)
                for packet in demux(container)
                if packet.stream is stream and packet.size
            ]
            tick_s, frame_s = stream.time_base or Fraction(1), 1 / frame_rate(stream)
            codec = stream.codec_context.codec.canonical_name
    except TT3DError as error:
        raise type(error)(f"{name}: {error}") from error
    except READ_ERRORS as error:
        raise VideoError(f"{name} is damaged, so it cannot be joined.") from error
    shown = [ticks for ticks, is_hidden in stamps if ticks is not None and not is_hidden]
    if not shown:
        raise VideoError(f"{name} has no timestamps, so it cannot be joined.")
    stamps_s = sorted(ticks * tick_s for ticks, _ in stamps if ticks is not None)
    picture = (first.picture.width, first.picture.height, first.picture.rotation)
    first_s = min(shown) * tick_s
    end_s = max(shown) * tick_s + Fraction(frame_s).limit_denominator(1_000_000)
    return _Part(path, codec, picture, first_s, end_s, first_s - stamps_s[0], stamps_s)


def _in_order(copier: Copier, parts: Sequence[_Part]) -> Iterator[tuple[str, Packet, Fraction]]:
    """Every packet on the joined clock, with its time."""
    begins_s, decoded_s = Fraction(0), dict[str, Fraction]()
    for part, following in zip(parts, [*parts[1:], None], strict=True):
        shift_s, ends_s = begins_s - part.first_s, begins_s + part.end_s - part.first_s
        repeated_from_s = ends_s - following.hidden_s if following else ends_s
        with open_media(part.path) as container:
            slack_s, stamps_s = (
                Fraction(1 / frame_rate(picture_of(container))) / 2,
                iter(part.stamps_s),
            )
            for kind, packet in copier.packets(container, demux(container), ["video", "audio"]):
                tick_s = packet.time_base
                assert tick_s and packet.pts is not None
                at_s = packet.pts * tick_s + shift_s
                if kind == "video" and at_s > repeated_from_s - slack_s:
                    continue
                if kind == "audio" and not max(begins_s, decoded_s.get(kind, -1)) <= at_s < ends_s:
                    continue
                # Parts differ in how far ahead they decode, so all get the same lead.
                dts_s = at_s
                if kind == "video":
                    dts_s = next(stamps_s) + shift_s - _REORDER_S
                dts_s = decoded_s[kind] = max(dts_s, decoded_s.get(kind, dts_s - 1) + _STEP_S)
                packet.time_base = _TICK_S
                # An older FFmpeg gives reordered pictures no length, which would hide the last one.
                length_s = (packet.duration or 0) * tick_s or 2 * slack_s * (kind == "video")
                packet.duration = round(length_s / _TICK_S)
                packet.dts = round(dts_s / _TICK_S)
                packet.pts = max(round(at_s / _TICK_S), packet.dts)
                yield kind, packet, at_s
        begins_s = ends_s
