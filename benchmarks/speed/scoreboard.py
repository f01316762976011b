"""The scoreboard's share of an analysis's CPU time, with skeletons and playback clips.

python -m benchmarks.speed.scoreboard runs/videos/VIDEO.mp4
"""

import time
from argparse import ArgumentParser
from collections import deque
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tt3d.domain.options import Options
from tt3d.pipeline.spans import plan_spans
from tt3d.pipeline.stages import analyse_span
from tt3d.scoreboard.reader import BoardReader
from tt3d.video.decoding import Video


def _timed(method: Callable[..., Any], spent_s: list[float]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        started_s = time.thread_time()
        result = method(*arguments)
        spent_s.append(time.thread_time() - started_s)
        return result

    return call


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("video", type=Path, help="such as one that benchmarks.speed.match made")
    path = parser.parse_args().video
    spent_s: list[float] = []
    for name in ("add", "read"):
        setattr(BoardReader, name, _timed(getattr(BoardReader, name), spent_s))
    duration_s, started_s = Video(path).duration_s, time.process_time()
    with TemporaryDirectory() as clips:
        for span in plan_spans(duration_s, Options()):
            deque(analyse_span(path, span, Options(), Path(clips)), maxlen=0)
    whole_s, board_s = time.process_time() - started_s, sum(spent_s)
    print(
        f"{duration_s:.0f} s of video took {whole_s:.1f} s of CPU. The scoreboard took "
        f"{board_s:.1f} s, and so adds {board_s / (whole_s - board_s):.1%}."
    )


if __name__ == "__main__":
    main()
