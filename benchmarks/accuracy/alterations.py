"""Altered copies of a clip, and the rule by which a copy gives the same result as the clip."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TypeAlias

import av
import numpy as np

from benchmarks.accuracy.points_scoring import SAME_STROKE_S, bounce_times, count_matches
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.rally import Rally

LEAST_F1, MOST_SPEED_CHANGE, MOST_TOPSPIN_CHANGE_RPS = 0.85, 0.06, 10.0
_TICK_S = Fraction(1, 90_000)
_ENCODING = {"preset": "ultrafast", "crf": "18"}

Retiming: TypeAlias = Callable[[Floats, float], Floats]
"""Takes times (n,) in the clean clip, and its duration, to times (n,) in the copy."""


@dataclass(frozen=True)
class Alteration:
    """One way in which people film or save a clip."""

    redraw: Callable[[Image, float], Image] | None = None
    """Takes a BGR picture and its time in the clean clip to the copy's picture, with even sides."""
    retime: Retiming = lambda t_s, duration_s: t_s
    keeps_frame_rate: bool = False
    """Whether frames are repeated or dropped to fill the new times, as an editor's export does."""


def write_copy(clean: Path, alteration: Alteration, duration_s: float, copy: Path) -> None:
    """Encode the altered copy of a clip."""
    with av.open(str(clean)) as source, av.open(str(copy), "w") as file:
        rate = source.streams.video[0].average_rate or Fraction(25)
        frames = _altered(source.decode(video=0), alteration, duration_s)
        if alteration.keeps_frame_rate:
            frames = _at_rate(frames, float(rate))
        else:
            length_s = np.ptp(alteration.retime(np.array([0.0, duration_s]), duration_s))
            rate = Fraction(float(rate * duration_s / length_s)).limit_denominator(1001)
        stream = file.add_stream("libx264", rate, options=_ENCODING)
        stream.codec_context.time_base, stream.codec_context.thread_count = _TICK_S, 1
        for number, (t_s, frame) in enumerate(frames):
            if number == 0:
                stream.width, stream.height = frame.width, frame.height
            frame.pts, frame.time_base = round(t_s / _TICK_S), _TICK_S
            frame.pict_type = av.video.frame.PictureType.NONE
            file.mux(stream.encode(frame))
        file.mux(stream.encode(None))


def _altered(
    frames: Iterable[av.VideoFrame], alteration: Alteration, duration_s: float
) -> Iterator[tuple[float, av.VideoFrame]]:
    first_s = None
    for frame in frames:
        first_s = frame.time if first_s is None else first_s
        t_s = frame.time - first_s
        if alteration.redraw:
            bgr = alteration.redraw(frame.to_ndarray(format="bgr24"), t_s)
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(bgr), "bgr24")
        copy_s = float(alteration.retime(np.array([t_s]), duration_s)[0])
        yield copy_s, frame.reformat(format="yuv420p")


def _at_rate(
    frames: Iterator[tuple[float, av.VideoFrame]], fps: float
) -> Iterator[tuple[float, av.VideoFrame]]:
    number, (_, shown) = 0, next(frames)
    for t_s, frame in frames:
        while number < round(t_s * fps):
            yield number / fps, shown
            number += 1
        shown = frame
    yield number / fps, shown


@dataclass(frozen=True)
class Comparison:
    """An altered copy against its clean clip. Those of several clips add up."""

    shared_bounces: int = 0
    bounces: int = 0
    """Of both together."""
    speed_changes: tuple[float, ...] = ()
    """As shares, one for each stroke that both have."""
    topspin_changes_rps: tuple[float, ...] = ()

    def __add__(self, other: "Comparison") -> "Comparison":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Comparison(*(ours + theirs for ours, theirs in pairs))

    @property
    def figures(self) -> tuple[float, float, float]:
        """Bounce F1, and the median changes in speed and topspin; NaN with no shared stroke."""
        speed, topspin = (
            float(np.median(changes)) if changes else np.nan
            for changes in (self.speed_changes, self.topspin_changes_rps)
        )
        return 2 * self.shared_bounces / self.bounces if self.bounces else 1.0, speed, topspin

    @property
    def is_same(self) -> bool:
        """Whether the copy gives the same result."""
        f1, speed, topspin = self.figures
        return not (f1 < LEAST_F1 or speed > MOST_SPEED_CHANGE or topspin > MOST_TOPSPIN_CHANGE_RPS)

    def __str__(self) -> str:
        f1, speed, topspin = self.figures
        verdict = "same" if self.is_same else "DIFFERENT"
        return f"F1 {f1:.2f}  speed {speed:5.1%}  topspin {topspin:4.1f} rev/s  {verdict}"


def compare(
    clean: Sequence[Rally], copy: Sequence[Rally], alteration: Alteration, duration_s: float
) -> Comparison:
    """The copy's rallies, taken back to the clean clip's clock, against the clip's own."""
    clean_s = np.linspace(0, duration_s + 1, 10_000)
    copy_s = alteration.retime(clean_s, duration_s)
    expected_s = bounce_times(clean)
    found_s = np.interp(bounce_times(copy), copy_s, clean_s).tolist()
    pairs = [
        (ours, theirs)
        for ours in (stroke for rally in clean for stroke in rally.strokes)
        for theirs in (stroke for rally in copy for stroke in rally.strokes)
        if ours.end == theirs.end
        and abs(np.interp(theirs.hit_s, copy_s, clean_s) - ours.hit_s) <= SAME_STROKE_S
    ]
    return Comparison(
        count_matches(found_s, expected_s),
        len(found_s) + len(expected_s),
        tuple(abs(b.speed_m_s / a.speed_m_s - 1) for a, b in pairs if a.speed_m_s and b.speed_m_s),
        tuple(
            abs(b.topspin_rps - a.topspin_rps) for a, b in pairs if a.topspin_rps and b.topspin_rps
        ),
    )
