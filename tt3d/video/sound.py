"""A stretch of a video's sound as samples."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path

import av
import numpy as np
from av import AudioFrame, Packet
from av.audio.stream import AudioStream

from tt3d.domain.arrays import Floats
from tt3d.video.container import READ_ERRORS, packets_from, sound_stream, stamp_s

SAMPLE_RATE = 48_000
# Sound is stored up to this far ahead of its picture, and its decoder needs a run-up.
_LEAD_IN_S = 1.0
# Stamps are rounded, so pieces this close are joined end to end; a larger gap stays silent.
_SEAM_S = 0.02


def read_sound(path: Path, start_s: float, length_s: float) -> Floats | None:
    """Read mono samples (n,) from `start_s` on the file's clock, or None if it has no sound."""
    samples = np.zeros(round(length_s * SAMPLE_RATE), np.float32)
    at: int | None = None
    with packets_from(path, start_s - _LEAD_IN_S) as (picture, packets), suppress(*READ_ERRORS):
        stream = sound_stream(picture.container)
        if stream is None:
            return None
        for piece_s, piece in _resampled(_decoded(stream, packets, start_s, start_s + length_s)):
            stamped = round((piece_s - start_s) * SAMPLE_RATE)
            if at is None or abs(stamped - at) > _SEAM_S * SAMPLE_RATE:
                at = stamped
            first, last = np.clip([at, at + len(piece)], 0, len(samples))
            samples[first:last] = piece[first - at :][: last - first]
            at += len(piece)
    return None if at is None else np.nan_to_num(samples)


def _decoded(
    stream: AudioStream, packets: Iterable[Packet], start_s: float, end_s: float
) -> Iterator[AudioFrame]:
    for packet in packets:
        at_s = stamp_s(packet)
        if at_s is not None and at_s > end_s + _LEAD_IN_S:
            return
        if packet.stream is stream and at_s is not None and start_s - _LEAD_IN_S <= at_s <= end_s:
            with suppress(av.FFmpegError):
                yield from stream.decode(packet)


def _resampled(frames: Iterable[AudioFrame]) -> Iterator[tuple[float, Floats]]:
    # A broadcast changes from stereo to surround and back, and a resampler takes only one kind.
    for _, run in groupby(frames, lambda f: (f.format.name, f.layout.name, f.sample_rate)):
        resampler = av.AudioResampler("fltp", "mono", SAMPLE_RATE)
        for frame in run:
            for piece in resampler.resample(frame):
                if piece.time is not None:
                    yield piece.time, np.asarray(piece.to_ndarray()[0], np.float32)
