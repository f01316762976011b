"""Joins a data folder's clips into one long video whose points are known."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, cycle, tee
from pathlib import Path

import av
import cv2

from tt3d.domain.arrays import Image
from tt3d.video.decoding import Video

FPS = 30
"""Slower clips get repeated frames, as in many uploads."""
SIZE = (1280, 720)


@dataclass(frozen=True)
class Piece:
    """A stretch of a clip, and when the ball is in play in it."""

    file: str
    start_s: float = 0.0
    end_s: float | None = None
    play_s: tuple[float, float] | None = None


# Model-labelled: the table is in view while players walk, wipe, pass and bounce the ball.
PAUSES = (
    Piece("broadcast/corpus-christi.mp4", 0, 13),
    Piece("broadcast/doha.mp4", 0, 10),
    Piece("broadcast/duesseldorf.mp4", 0, 12.5),
    Piece("broadcast/goa-dark.mp4", 0, 10),
    Piece("broadcast/metz.mp4", 0, 11),
    Piece("broadcast/podgorica.mp4", 0, 10.5),
    Piece("broadcast/senec.mp4", 0, 13.5),
)
CLOSE_UP = Piece("broadcast/lima-variable-rate.mp4", 3.8, 8.0)
REPLAY = Piece("broadcast/slow-motion-damaged.mp4")
POINTS_PER_REPLAY = 3


def labelled_points(data: Path) -> list[Piece]:
    """Taken from the matches in turn, so that a short video has them all."""
    labels = json.loads((data / "points" / "labels.json").read_text())
    points = [
        Piece(f"points/{label['file']}", play_s=(label["bounce_s"][0], label["bounce_s"][-1]))
        for label in labels
    ]
    return [point for first in range(10) for point in points[first::10]]


def like_a_match(data: Path) -> Iterator[Piece]:
    """Without end: a point, a close-up, now and then a replay, and a pause."""
    for number, point, pause in zip(count(1), cycle(labelled_points(data)), cycle(PAUSES)):
        yield pause
        yield point
        yield CLOSE_UP
        if number % POINTS_PER_REPLAY == 0:
            yield REPLAY


def join(
    pieces: Iterator[Piece], least_s: float, data: Path, path: Path
) -> list[tuple[float, float]]:
    """Writes at least `least_s` of the pieces, and returns when each point is in play.

    Each piece is encoded once, beside `path`, and its packets are copied from then on.
    """
    pieces, again = tee(pieces)
    files = (_encoded(piece, data, path.parent) for piece in pieces)
    starts_s = concatenate(files, least_s, path)
    return [
        (start_s + piece.play_s[0], start_s + piece.play_s[1])
        for start_s, piece in zip(starts_s, again, strict=False)
        if piece.play_s
    ]


def concatenate(
    files: Iterator[Path], least_s: float, path: Path, *, is_exact: bool = False
) -> list[float]:
    """Copies files of one encoder until `least_s` is reached, and returns when each begins.

    With `is_exact` the last one is cut, at its first keyframe from then on.
    """
    starts_s, reached_s = [], Fraction(0)
    with av.open(str(path), "w") as out:
        stream = None
        while reached_s < least_s:
            starts_s.append(float(reached_s))
            with av.open(str(next(files))) as source:
                template = source.streams.video[0]
                stream = stream or out.add_stream_from_template(template)
                for packet in source.demux(template):
                    if packet.pts is None or packet.dts is None or packet.time_base is None:
                        continue
                    shift = round(reached_s / packet.time_base)
                    packet.pts, packet.dts = packet.pts + shift, packet.dts + shift
                    if is_exact and packet.is_keyframe and packet.pts * packet.time_base >= least_s:
                        break
                    packet.stream = stream
                    out.mux(packet)
                reached_s += template.frames / (template.guessed_rate or Fraction(FPS))
    return starts_s


def _encoded(piece: Piece, data: Path, folder: Path) -> Path:
    path = folder / f"piece-{Path(piece.file).stem}.mp4"
    if path.exists():
        return path
    draft, written = folder / "draft.mp4", 0
    with av.open(str(draft), "w") as out:
        settings = {"preset": "veryfast", "crf": "23", "x264-params": "keyint=150:stitchable=1"}
        stream = out.add_stream("libx264", FPS, options=settings)
        stream.width, stream.height = SIZE
        video = Video(data / piece.file)
        for frame in video.frames(piece.start_s, piece.end_s):
            yuv: Image = cv2.cvtColor(cv2.resize(frame.bgr, SIZE), cv2.COLOR_BGR2YUV_I420)
            while written < (frame.t_s - piece.start_s + 0.5 / video.fps) * FPS:
                out.mux(stream.encode(av.VideoFrame.from_ndarray(yuv, "yuv420p")))
                written += 1
        out.mux(stream.encode(None))
    return draft.replace(path)
