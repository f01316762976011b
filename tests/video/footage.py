"""Generated videos in which a ball goes round a clock face, so each picture tells its own time."""

import os
from contextlib import contextmanager
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from tt3d.video.pictures import ONE_THREAD

TURN_S = 2.0
SIZE = (320, 180)
BEEP_S = 1.0
_PIECE = 960
_FAST = {
    "libx264": {"preset": "superfast", "crf": "20", "x264-params": "keyint=20:bframes=2"},
    "libx265": {"preset": "ultrafast", "x265-params": "keyint=20:log-level=none:pools=none"},
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "g": "20", "crf": "20", "b": "0"},
    "libsvtav1": {"preset": "12", "g": "20", "svtav1-params": "lp=1"},
    "mpeg4": {"b": "2M", "bf": "2"},
    "mpeg2video": {"b": "3M", "bf": "2"},
}


def picture(t_s, size=SIZE, radius=0.02):
    """A blue-green scene with a red patch at its top left; `radius` is a share of the height."""
    width, height = size
    texture = np.random.default_rng(0).integers(40, 90, (9, 16, 1), np.uint8) + np.uint8(
        [50, 20, 0]
    )
    image = cv2.resize(texture, size)
    image[: height // 6, : width // 8] = (30, 30, 160)
    angle = 2 * np.pi * t_s / TURN_S
    centre = np.array(size) / 2 - 0.5 + 0.3 * height * np.array([np.cos(angle), np.sin(angle)])
    centre = tuple(int(x) for x in np.round(16 * centre))
    return cv2.circle(image, centre, round(16 * radius * height), (255,) * 3, -1, cv2.LINE_AA, 4)


def late_s(gray, t_s):
    """How much later `t_s` is than the time that the ball shows."""
    rows, columns = np.nonzero(gray > (int(gray.max()) + 130) / 2)
    height, width = gray.shape
    angle = np.arctan2(rows.mean() + 0.5 - height / 2, columns.mean() + 0.5 - width / 2)
    return (t_s - angle / (2 * np.pi) * TURN_S + TURN_S / 2) % TURN_S - TURN_S / 2


@contextmanager
def _keeping_priority():
    """Run as root, SVT-AV1 leaves its caller at real-time priority, where a browser hangs."""
    try:
        yield
    finally:
        if hasattr(os, "sched_setscheduler"):
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


@_keeping_priority()
def write(
    path,
    stamps_s=None,
    shown_s=None,
    *,
    fps=25,
    draw=picture,
    codec="libx264",
    pix_fmt="yuv420p",
    options=None,
    muxing=None,
    configure=lambda stream: None,
    sound=False,
):
    """Frames stamped `stamps_s` (2 s of them by default) that show the times `shown_s`.

    `sound` is True for a beep, or a list with the settings of each track.
    """
    stamps_s = np.arange(2 * fps) / fps if stamps_s is None else stamps_s
    shown_s = stamps_s - stamps_s[0] if shown_s is None else shown_s
    tick_s = 1 / Fraction(fps) if path.suffix == ".avi" or "mpeg" in codec else Fraction(1, 60_000)
    # The DASH muxer finds its folder by forward slashes, also on Windows.
    with av.open(f"file:{path.as_posix()}", "w", options=muxing or {}) as file:
        stream = file.add_stream(codec, fps, options={**_FAST.get(codec, {}), **(options or {})})
        stream.height, stream.width = draw(0.0).shape[:2]
        stream.pix_fmt, stream.codec_context.time_base = pix_fmt, tick_s
        stream.codec_context.thread_count = 1
        configure(stream)
        packets = _beeps(file, stamps_s[0], stamps_s[-1], [{}] if sound is True else sound or [])
        for stamp_s, t_s in zip(stamps_s, shown_s, strict=True):
            frame = av.VideoFrame.from_ndarray(draw(t_s), "bgr24").reformat(
                format=pix_fmt, **ONE_THREAD
            )
            frame.pts, frame.time_base = round(stamp_s / tick_s), tick_s
            packets += stream.encode(frame)
        packets += stream.encode(None)
        file.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def _beeps(file, start_s, end_s, tracks):
    streams = [_add_sound(file, **track) for track in tracks]
    packets = []
    for stream, track in zip(streams, tracks, strict=True):
        rate, layout = stream.rate, stream.layout
        t_s = np.arange(round((end_s - start_s) * rate)) / rate
        is_on = (t_s >= BEEP_S) * (t_s < BEEP_S + 0.05) * (not track.get("is_silent"))
        samples = np.tile(0.5 * np.sin(2 * np.pi * 1000 * t_s) * is_on, (layout.nb_channels, 1))
        for first in range(0, len(t_s), _PIECE):
            piece = samples[:, first : first + _PIECE].astype("float32")
            frame = av.AudioFrame.from_ndarray(piece, "fltp", layout.name)
            frame.sample_rate, frame.time_base = rate, Fraction(1, rate)
            frame.pts = round(start_s * rate) + first
            packets += stream.encode(frame)
        packets += stream.encode(None)
    return packets


def _add_sound(file, codec="aac", rate=44_100, layout="mono", is_default=None, is_silent=False):
    stream = file.add_stream(codec, rate, layout=layout)
    if is_default is not None:
        stream.disposition = int(is_default)
    return stream


def beep_s(path):
    """When the beep starts, on the file's clock."""
    with av.open(str(path)) as file:
        for frame in file.decode(audio=0):
            if (loud := np.abs(frame.to_ndarray()[0]) > 0.2).any():
                return frame.time + loud.argmax() / frame.sample_rate
    return None


def converted(camera_fps, file_fps, length_s, phase=0.0):
    """The stamps and the true times of a camera's frames in a file of another rate."""
    stamps_s = np.arange(round(length_s * file_fps)) / float(file_fps)
    return stamps_s, np.floor(stamps_s * camera_fps + phase + 1e-9) / camera_fps


def tag_rotation(stream, degrees, **flips):
    if not hasattr(stream, "set_display_rotation"):
        pytest.skip("this PyAV cannot write a rotation tag")
    stream.set_display_rotation(degrees, **flips)
