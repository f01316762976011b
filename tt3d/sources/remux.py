"""Downloaded streams joined into one Matroska file, without re-encoding."""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path

import av
from av import Packet
from av.container import InputContainer
from av.stream import Stream

from tt3d.domain.errors import SourceError, VideoError
from tt3d.video.container import READ_ERRORS, demux, open_media, video_stream

# A clock that goes back, or ahead by more than this, was restarted, as at a splice in HLS.
_LONGEST_GAP_S = 10
# Sound and picture are this close at a splice.
_SKEW_S = 1


def remux(parts: Sequence[Path], path: Path) -> None:
    """Write the first part's picture and the last part's sound, on a clock that never restarts."""
    partial = path.with_name(path.name + ".part")
    try:
        with ExitStack() as stack:
            inputs = [stack.enter_context(open_media(part)) for part in parts]
            if (picture := video_stream(inputs[0])) is None:
                raise VideoError("The download has no picture.")
            sounds = [stream for stream in inputs[-1].streams.audio if stream.codec_context]
            output = stack.enter_context(av.open(f"file:{partial}", "w", "matroska"))
            copies: dict[Stream, Stream] = {
                stream: output.add_stream_from_template(stream, opaque=True)
                for stream in (picture, *sounds[:1])
            }
            packets = (_continuous(container, list(copies)) for container in inputs)
            for _, packet in heapq.merge(*packets, key=lambda timed: timed[0]):
                packet.stream = copies[packet.stream]
                output.mux(packet)
        partial.replace(path)
    except READ_ERRORS as error:
        raise SourceError(
            f"The download cannot be saved as one video: {error.strerror}."
        ) from error
    finally:
        partial.unlink(missing_ok=True)


def _continuous(
    container: InputContainer, wanted: list[Stream]
) -> Iterator[tuple[Fraction, Packet]]:
    """Packets with their decoding times. Streams share an offset, so that they stay in sync."""
    latest = Fraction(0)
    offsets: dict[Stream, Fraction] = {}
    lasts: dict[Stream, tuple[Fraction, Fraction]] = {}
    for packet in demux(container):
        stream, tick_s = packet.stream, packet.time_base
        if stream not in wanted or packet.pts is None or not tick_s:
            continue
        if packet.dts is None:
            # Only the first few packets of a Matroska file with B-frames have none.
            yield packet.pts * tick_s, packet
            continue
        at_s = packet.dts * tick_s
        offset = offsets.setdefault(stream, latest)
        last_s, length_s = lasts.get(stream, (at_s + offset, Fraction(0)))
        if not -_SKEW_S / 2 < at_s + offset - last_s <= _LONGEST_GAP_S:
            if abs(at_s + latest - last_s) > _SKEW_S or latest == offset:
                latest = last_s + length_s - at_s
            offset = offsets[stream] = max(latest, last_s + length_s - at_s)
        if at_s + offset < last_s:
            continue
        # MPEG-TS gives no lengths, so the step before stands in.
        lasts[stream] = at_s + offset, (packet.duration or 0) * tick_s or at_s + offset - last_s
        packet.pts += round(offset / tick_s)
        packet.dts += round(offset / tick_s)
        yield at_s + offset, packet
