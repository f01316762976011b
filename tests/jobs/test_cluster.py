import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from benchmarks.fakes.analysis import CLIP, SCRIPTED, begun
from benchmarks.fakes.server import wait_for
from tt3d.jobs.dask_executor import DaskExecutor
from tt3d.jobs.runner import Runner, Settings

pytestmark = pytest.mark.slow

# With every address given, Dask has no need to look for the machine's outside one.
HOST, ANY_PORT = "127.0.0.1", "127.0.0.1:0"


@pytest.fixture
def cluster():
    """A scheduler, and two workers in processes of their own."""
    scheduler = {"dashboard": False, "dashboard_address": ANY_PORT}
    with LocalCluster(
        n_workers=0,
        host=HOST,
        protocol="tcp",
        dashboard_address=ANY_PORT,
        scheduler_kwargs=scheduler,
    ) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", HOST, "--dashboard-address", ANY_PORT, "--no-dashboard"]
        command += ["--no-nanny", "--nthreads", "1"]
        workers = [subprocess.Popen(command, cwd=Path(__file__).parents[2]) for _ in range(2)]
        try:
            with Client(cluster, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
                yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_match_loses_only_one_rally_with_a_worker(bench, library, cluster):
    bench.script(wait_at=1)
    match_id = bench.submit(rallies=8)
    with closing(DaskExecutor(cluster.scheduler.address)) as executor:
        bench.runner = Runner(library, executor, Settings(analyse=SCRIPTED))
        running = bench.start(match_id)
        span_process = psutil.Process(wait_for(lambda: dict(begun(bench.video)).get(1)))
        wait_for(lambda: library.jobs.get(match_id).rally_count == 5)
        span_process.parent().kill()
        wait_for(lambda: len(cluster.nthreads()) == 1)
        bench.script()
        running.result()

    record = library.matches.get(match_id)
    assert (record.job.state, record.rally_count, record.warnings) == ("done", 8, ())
    assert all(stored.clip.read_bytes() == CLIP for stored in library.rallies.several(match_id))
    assert sorted(index for index, _ in begun(bench.video)) == [0, 1, 1, 2, 3, 4, 5, 6, 7]
    assert list(cluster.run(lambda: "duckdb" in sys.modules).values()) == [False]
