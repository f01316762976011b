"""Kills the server, its worker or a span's process at random moments, and checks the library.

python -m benchmarks.speed.crashes [--kills 50] [--seed 0]

The analysis is the scripted one, which does nothing but hand over rallies, so nearly every kill
lands among the library's writes.
"""

import argparse
import random
import threading
import time
from collections import Counter
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.fakes.analysis import CLIP, PERIOD_S, scripted_rally, write_video
from benchmarks.fakes.server import Server, wait_for
from tt3d.library.library import Library

VICTIMS = ("worker", "server", "span process")
RALLIES_A_VIDEO = 8
LONGEST_DELAY_S = 0.4
EARLY_SHARE = 0.25
"""Of the kills, which do not wait for work to resume and so hit start-up and recovery."""


class Trial:
    """One library, and all that it has ever shown."""

    def __init__(self, folder: Path, seed: int) -> None:
        self._folder = folder
        self._random = random.Random(seed)
        self._library = Library(folder / "library")
        self._server = Server(folder / "library")
        self._videos = 0
        self._seen: set[tuple[str, float]] = set()
        self._overruled: set[tuple[str, float]] = set()
        self._finished: set[str] = set()

    def kill(self, victim: str) -> None:
        if len(self._library.jobs.waiting()) < 2:
            self._server.upload(self._new_video())
        if self._random.random() > EARLY_SHARE:
            wait_for(lambda: self._count() > len(self._seen) or not self._library.jobs.waiting())
        upload = threading.Thread(target=self._try_upload, args=[self._new_video()])
        if victim != "worker":
            upload.start()
        family = wait_for(lambda: self._family(victim), 0.05)
        time.sleep(self._random.uniform(0, LONGEST_DELAY_S))
        with suppress(psutil.NoSuchProcess):
            family[0].kill()
        wait_for(lambda: not any(map(_is_alive, family)), 0.05)
        if upload.ident:
            upload.join()
        self.check()
        self._correct()
        if victim == "server":
            self._server.stop()
            self._server = Server(self._folder / "library")

    def check(self, everything: bool = False) -> None:
        """Every rally is whole, and nothing that was there has gone."""
        shown = set()
        for record in self._library.matches.search():
            assert record.job.state != "failed", record.job.error
            assert not record.warnings, record.warnings
            rows = self._library.rallies.rows(record.id)
            shown |= {(record.id, row["at_s"]) for row in rows}
            assert len({int(row["at_s"] // PERIOD_S) for row in rows}) == len(rows)
            lets = {(record.id, row["at_s"]) for row in rows if row["is_let"]}
            assert lets == {key for key in self._overruled if key[0] == record.id}
            if everything or record.id not in self._finished:
                self._check_rallies(record.id)
            if record.job.state == "done":
                assert record.rally_count == RALLIES_A_VIDEO
                self._finished.add(record.id)
        assert self._seen <= shown
        self._seen = shown

    def finish(self) -> dict[str, int]:
        wait_for(lambda: not self._library.jobs.waiting(), 1.0)
        self.check(everything=True)
        counts = (len(self._finished), len(self._seen), len(self._overruled))
        return dict(zip(("matches", "rallies", "corrections"), counts, strict=True))

    def close(self) -> None:
        self._server.stop()

    def _check_rallies(self, match_id: str) -> None:
        for stored in self._library.rallies.several(match_id):
            truth = scripted_rally(int(stored.at_s // PERIOD_S))
            assert [s.bounces for s in stored.rally.strokes] == [s.bounces for s in truth.strokes]
            assert np.array_equal(stored.rally.ball_m, truth.ball_m, equal_nan=True)
            assert len(stored.rally.players) == len(truth.players)
            assert stored.clip and stored.clip.read_bytes() == CLIP

    def _correct(self) -> None:
        if choices := sorted(self._seen - self._overruled):
            key = self._random.choice(choices)
            self._library.corrections.set_winner(*key, "let")
            self._overruled.add(key)

    def _count(self) -> int:
        return self._library.store.database.rows("SELECT count(*) AS n FROM rallies")[0]["n"]

    def _new_video(self) -> Path:
        self._videos += 1
        return write_video(self._folder / "next.mp4", RALLIES_A_VIDEO, seed=self._videos)

    def _try_upload(self, video: Path) -> None:
        with suppress(OSError, HTTPException, ValueError):
            self._server.upload(video)

    def _family(self, victim: str) -> list[psutil.Process] | None:
        """The victim, then the processes that have to end with it."""
        with suppress(psutil.NoSuchProcess, IndexError):
            process = psutil.Process(self._server.process.pid)
            for _ in range(("server", "worker", "span process").index(victim)):
                process = self._random.choice(list(filter(_is_alive, process.children())))
            return [process, *process.children(recursive=True)]
        return None


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def run_trial(folder: Path, kills: int, seed: int) -> dict[str, int]:
    """Counts of what was killed and what came through. Raises at the first loss."""
    victims = [VICTIMS[number % len(VICTIMS)] for number in range(kills)]
    trial = Trial(folder, seed)
    try:
        for victim in victims:
            trial.kill(victim)
        return dict(Counter(victims)) | trial.finish()
    finally:
        trial.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not needed: all material is simulated")
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        counts = run_trial(Path(folder), args.kills, args.seed)
    print("Kills:", ", ".join(f"{victim} {counts.pop(victim, 0)}" for victim in VICTIMS))
    print("Intact:", ", ".join(f"{count} {name}" for name, count in counts.items()))


if __name__ == "__main__":
    main()
