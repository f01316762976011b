"""Films a simulated stream of matches, analyses it, and scores its names, winners and games.

The stream has warm-ups, replays, close-ups, adverts, a board that lags and errs, and a tenth of
its rallies hidden. A tenth of the ball's verdicts are made wrong on top of its own mistakes.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np

import tt3d
from benchmarks.accuracy.broadcast_scoring import score_stream, with_wrong_verdict
from benchmarks.simulation.broadcast import render_broadcast, simulate_broadcast
from tt3d.domain.sport import Sport
from tt3d.match.outcomes import judge

WRONG_VERDICTS = 0.1


def _analyse(path: Path, seed: int, players: bool) -> tt3d.Match:
    rng = np.random.default_rng(seed)

    def judge_badly(rally: tt3d.Rally, sport: Sport) -> tt3d.Rally:
        return judge(with_wrong_verdict(rally) if rng.random() < WRONG_VERDICTS else rally, sport)

    with mock.patch("tt3d.pipeline.stages.judge", judge_badly):
        return tt3d.analyse(path, players=players)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=21)
    parser.add_argument("--matches", type=int, default=1)
    parser.add_argument("--no-players", action="store_true", help="quicker, but with no kits")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the film for the next run")
    arguments = parser.parse_args()
    stream = simulate_broadcast(arguments.seed, arguments.matches, size=(960, 540), pause_s=3.0)
    with TemporaryDirectory() as folder:
        path = Path(arguments.keep or folder) / f"stream-{arguments.seed}-{arguments.matches}.mp4"
        if not path.exists():
            render_broadcast(stream, path)
        match = _analyse(path, arguments.seed, not arguments.no_players)
    print(f"{stream.duration_s:.0f} s, simulated")
    for measure, (right, total) in score_stream(stream, match).items():
        print(f"{measure:28} {right} of {total}")


if __name__ == "__main__":
    main()
