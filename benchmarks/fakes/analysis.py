"""A stand-in for the pipeline that replays simulated rallies, to load and kill the library cheaply.

`python -m benchmarks.fakes.analysis STORE` serves the app with it.
"""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import av
import numpy as np

from tt3d.domain.camera import PictureCorrection, Shot
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally
from tt3d.pipeline.events import Finding, FoundRally, Progress
from tt3d.pipeline.spans import OVERLAP_S, Span
from tt3d.pipeline.survey import Survey
from tt3d.simulation.match import simulate_match
from tt3d.video.clips import write_clip
from tt3d.video.decoding import Video

SCRIPTED = "benchmarks.fakes.analysis"
PERIOD_S = 8.0
"""One rally begins in each."""
CLIP = bytes(range(256)) * 400
_FPS = 5


@dataclass(frozen=True)
class Script:
    """What befalls the analysis of a video. Rallies go by their index."""

    pause_s: float = 0.0
    wait_at: int | None = None
    """The analysis waits before this rally for as long as the script says so."""
    fail_at: tuple[int, ...] = ()
    has_table: bool = True
    quarter_turns: int = 0
    shift_s: float = 0.0
    """Moves every rally, as another model would."""
    reach_s: float = 0.0
    """Each span also claims the rallies this far beyond its end."""
    is_drill: bool = False
    """One long rally in place of the points, of which each span gives its part."""
    points: int = 0
    """If given, the rallies are those of one simulated game, in place of four that repeat."""
    missed: tuple[int, ...] = ()
    """Only a thorough search finds these."""
    unended: tuple[int, ...] = ()
    """The end of these is not seen, so they have no winner."""

    def write(self, video: Path) -> None:
        draft = video.with_suffix(".draft")
        draft.write_text(json.dumps(asdict(self)))
        draft.replace(video.with_suffix(".script"))

    @classmethod
    def read(cls, video: Path) -> "Script":
        """An upload has no script beside it, and takes the one in the variable SCRIPT, if any."""
        path = video.with_suffix(".script")
        return cls(**json.loads(path.read_text() if path.exists() else os.getenv("SCRIPT", "{}")))


def write_video(path: Path, rallies: int, seed: int = 0) -> Path:
    """A tiny film of noise, as long as that many rallies."""
    rng = np.random.default_rng(seed)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", _FPS, {"preset": "ultrafast"})
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height = 32, 18
        for _ in range(round(rallies * PERIOD_S * _FPS)):
            picture = rng.integers(0, 256, (18, 32, 3), dtype=np.uint8)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        container.mux(stream.encode())
    return path


@cache
def _patterns(points: int = 0) -> tuple[Rally, ...]:
    if points:
        # A serves first, loses the first point, and wins all the others.
        server_wins, receiver_wins = (2, "net"), (3, "out")
        turns = [server_wins, server_wins, receiver_wins, receiver_wins] * points
        plan: Any = [receiver_wins, *turns[1:]]
        return simulate_match(points, seed=3, view="side", plan=plan).rallies
    return simulate_match(4, seed=1, plan=((3, "in"), (4, "net"), (2, "out"), (5, "in"))).rallies


def scripted_rally(index: int, shift_s: float = 0.0, points: int = 0) -> Rally:
    """Four simulated points, or that many of one game, over and over."""
    rally = _patterns(points)[index % len(_patterns(points))]
    by_s = index * PERIOD_S + 0.5 + shift_s - rally.start_s
    strokes = tuple(
        replace(
            stroke,
            hit_s=stroke.hit_s + by_s,
            bounces=tuple(replace(bounce, t_s=bounce.t_s + by_s) for bounce in stroke.bounces),
        )
        for stroke in rally.strokes
    )
    frames_s = rally.frames_s + by_s
    return replace(
        rally,
        start_s=rally.start_s + by_s,
        end_s=rally.end_s + by_s,
        strokes=strokes,
        frames_s=frames_s,
        cameras=replace(rally.cameras, t_s=frames_s),
        score=None,
    )


@cache
def long_rally() -> Rally:
    """Simulated, and about as long as two periods."""
    return simulate_match(1, seed=2, plan=[(34, "out")]).rallies[0]


def part_of(rally: Rally, start_s: float, end_s: float) -> Rally:
    """What a span finds that reads only so much of a rally."""
    rows = (start_s <= rally.frames_s) & (rally.frames_s <= end_s)
    frames_s = rally.frames_s[rows]
    strokes = [stroke for stroke in rally.strokes if start_s <= stroke.hit_s <= end_s]
    if end_s < rally.end_s:
        strokes[-1] = replace(strokes[-1], outcome=None, bounces=())
    return replace(
        rally,
        start_s=float(frames_s[0]),
        end_s=float(frames_s[-1]),
        strokes=tuple(strokes),
        frames_s=frames_s,
        ball_m=rally.ball_m[rows],
        spin_rad_s=rally.spin_rad_s[rows],
        cameras=rally.cameras.sampled(frames_s),
        players=tuple(replace(one, joints_m=one.joints_m[rows]) for one in rally.players),
        winner=None,
    )


def spans_run(video: Path) -> list[Span]:
    """In the order in which they began."""
    return [
        Span(**json.loads(line)) for line in video.with_suffix(".spans").read_text().splitlines()
    ]


def begun(video: Path) -> list[tuple[int, int]]:
    """The index of each rally whose analysis began, and the process that it began in."""
    path = video.with_suffix(".log")
    lines = path.read_text().splitlines() if path.exists() else []
    return [(int(line.split()[0]), int(line.split()[1])) for line in lines]


def survey_video(path: Path, options: Options) -> Survey:
    """Keeps the contract of the pipeline's function of this name."""
    return Survey(PictureCorrection(Script.read(path).quarter_turns))


def analyse_span(
    path: Path,
    span: Span,
    options: Options,
    clip_dir: Path,
    progress: Callable[[Progress], None],
    survey: Survey,
) -> Iterator[Finding]:
    """Keeps the contract of the pipeline's function of this name."""
    script = Script.read(path)
    has_table = script.has_table or bool(options.marked)
    cameras = _patterns(script.points)[0].cameras
    yield Shot(span.start_s, span.end_s, cameras if has_table else None, 0.9)
    with path.with_suffix(".spans").open("a") as log:
        print(json.dumps(asdict(span)), file=log)
    if script.is_drill:
        rally = part_of(long_rally(), span.start_s - OVERLAP_S, span.end_s + OVERLAP_S)
        clip = clip_dir / f"{span.start_s}.mp4"
        write_clip(Video(path), rally.start_s, rally.end_s, clip)
        yield FoundRally(rally, clip)
        return
    for index in range(int(span.start_s / PERIOD_S), int(span.end_s / PERIOD_S) + 2):
        rally = scripted_rally(index, script.shift_s, script.points)
        if span.is_marked and any(span.start_s <= s.hit_s <= span.end_s for s in rally.strokes):
            rally = part_of(rally, span.start_s, span.end_s)
        hit_s = rally.strokes[0].hit_s
        if not has_table or not span.start_s <= hit_s < span.end_s + script.reach_s:
            continue
        if index in script.missed and not span.is_thorough:
            continue
        if index in script.unended:
            last = replace(rally.strokes[-1], outcome=None, bounces=())
            rally = replace(
                rally, strokes=(*rally.strokes[:-1], last), winner=None, winning_end=None
            )
        progress(
            Progress("Replaying", min((hit_s - span.start_s) / (span.end_s - span.start_s), 1))
        )
        with path.with_suffix(".log").open("a") as log:
            print(index, os.getpid(), file=log)
        while Script.read(path).wait_at == index:
            time.sleep(0.05)
        time.sleep(script.pause_s)
        if index in script.fail_at:
            raise ArithmeticError("as the script says")
        clip = clip_dir / f"{os.getpid()}-{span.start_s}-{index}.mp4"
        clip.write_bytes(CLIP)
        yield FoundRally(rally, clip)


def _serve(root: Path) -> None:
    from tt3d.jobs.runner import Settings
    from tt3d.jobs.worker import WorkerConfig
    from tt3d.web.server.site import Site
    from tt3d.web.server.startup import serve

    settings = Settings(allow_private=True, analyse=SCRIPTED)
    serve(Site.of(root, "127.0.0.1"), 0, WorkerConfig(root, settings, size=2))


if __name__ == "__main__":
    _serve(Path(sys.argv[1]).resolve())
