from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.fakes.analysis import SCRIPTED, Script, write_video
from tt3d.domain.options import Options
from tt3d.jobs.local_executor import LocalExecutor
from tt3d.jobs.runner import Runner, Settings
from tt3d.library.library import Library
from tt3d.library.queue.claims import Claim
from tt3d.simulation.match import simulate_match
from tt3d.sources.source import parse_source


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path / "library")


@pytest.fixture(scope="session")
def truth():
    """More than a game, so the players change ends; the third rally is a let."""
    return simulate_match(22, seed=3, plan=((3, "in"), (1, "net"), (1, "let"), (6, "out")))


@pytest.fixture(scope="session")
def executor():
    executor = LocalExecutor(2)
    yield executor
    executor.close()


class Bench:
    """A video, and a runner for its jobs with the scripted analysis."""

    def __init__(self, library, executor, folder):
        self.library = library
        self.runner = Runner(library, executor, Settings(allow_private=True, analyse=SCRIPTED))
        self.video = folder / "video.mp4"
        self.threads = ThreadPoolExecutor(1)

    def script(self, **fields):
        Script(**fields).write(self.video)

    def submit(self, rallies=3, **options):
        if not self.video.exists():
            write_video(self.video, rallies)
        source = parse_source(str(self.video))
        return self.library.jobs.submit(source, Options(**options)).match_id

    def start(self, match_id):
        claim = Claim(self.library.store.folders, match_id)
        assert claim.take()
        return self.threads.submit(self.runner.run, claim)

    def run(self, match_id):
        self.start(match_id).result()
        return self.library.matches.get(match_id)


@pytest.fixture
def bench(library, executor, tmp_path):
    bench = Bench(library, executor, tmp_path)
    yield bench
    bench.script()
    bench.threads.shutdown()
