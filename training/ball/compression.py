"""Pictures through H.264 and back, as a broadcast has them or as a starved 360p stream does."""

from fractions import Fraction

import av
import cv2
import numpy as np

from tt3d.domain.arrays import Image


def lightly_compressed(run: list[Image], rng: np.random.Generator) -> list[Image]:
    """At the pictures' own size and an even quality."""
    return _compressed(run, 1.0, {"preset": "superfast", "qp": str(rng.integers(18, 32))})


def heavily_compressed(run: list[Image], rng: np.random.Generator) -> list[Image]:
    """At a size that leaves the ball 2.5 to 4 px. The encoder spends its bits on what stays in the
    picture, so that the ball fades, smears and leaves ghosts."""
    options = {"preset": "veryfast", "crf": str(rng.integers(22, 33))}
    return _compressed(run, rng.uniform(0.5, 0.8), options)


def _compressed(run: list[Image], shrink: float, options: dict[str, str]) -> list[Image]:
    size = run[0].shape[1::-1]
    w, h = (2 * round(side * shrink / 2) for side in size)
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt = w, h, "yuv420p"
    encoder.time_base, encoder.thread_count, encoder.options = Fraction(1, 25), 1, options
    packets = []
    for index, bgr in enumerate(run):
        small = cv2.resize(cv2.GaussianBlur(bgr, (3, 3), 0.5) if shrink < 1 else bgr, (w, h))
        yuv: Image = cv2.cvtColor(small, cv2.COLOR_BGR2YUV_I420)
        frame = av.VideoFrame.from_ndarray(yuv, "yuv420p")
        frame.pts = index
        packets += encoder.encode(frame)
    decoder = av.CodecContext.create("h264", "r")
    frames = [
        f for packet in [*packets, *encoder.encode(None), None] for f in decoder.decode(packet)
    ]
    return [cv2.resize(cv2.cvtColor(f.to_ndarray(), cv2.COLOR_YUV2BGR_I420), size) for f in frames]
