import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from pipelines.errors import StrengthdbError
from pipelines.flows.refitting import refit_group
from pipelines.flows.runtime import runners
from pipelines.flows.runtime.workers import WorkerDiedError, Workers
from tests.flows.lab import PATIENCE_S, started

distributed = pytest.importorskip("distributed")
LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes, which no nanny restarts."""
    address = ["--scheduler-file", tmp_path / "scheduler.json", *LOOPBACK_ONLY]
    scheduler = [sys.executable, "-m", "dask", "scheduler", "--port", "0", *address]
    worker = [sys.executable, "-m", "dask", "worker", "--nthreads", "1", "--no-nanny", *address]
    with (
        started(scheduler, tmp_path / "scheduler.log"),
        started(worker, tmp_path / "first.log"),
        started(worker, tmp_path / "second.log"),
        distributed.Client(
            scheduler_file=str(tmp_path / "scheduler.json"),
            set_as_default=False,
            timeout=PATIENCE_S,
        ) as client,
    ):
        client.wait_for_workers(2, timeout=PATIENCE_S)
        yield client


def test_a_cluster_matches_the_local_run_even_if_a_worker_is_lost(lab, cluster):
    for number in range(12):
        lab.save(f"site{number}.csv", number + 1, rows=None if number % 6 == 0 else 2)
    (lab.raw / "mine.law.toml").write_text('formula = "A * tanh(k * curing_days) * binder_pct^b"')
    lab.run()
    assert lab.query("FROM coefficients_mine")
    local = lab.tables()
    address = cluster.scheduler.address

    assert len(lab.run(dask=address, full=True).refitted) == 12
    assert lab.tables() == local
    executed = cluster.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(executed) == 2
    assert all(executed.values())

    def die_in_the_next_task():
        from pipelines.flows import refitting

        refitting.refit_in_parts = lambda *_: os._exit(1)

    cluster.run(die_in_the_next_task, workers=[next(iter(executed))])
    lab.run(dask=address, full=True)
    assert len(cluster.nthreads()) == 1
    assert lab.tables() == local


def test_a_scheduler_that_does_not_answer_is_named(used_lab, closed_port, monkeypatch):
    monkeypatch.setattr(runners, "DASK_CONNECT_S", 1)
    with pytest.raises(StrengthdbError, match="no Dask scheduler answers at"):
        used_lab.run(dask=f"tcp://127.0.0.1:{closed_port}", full=True)


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(StrengthdbError, match="another version of strengthdb"):
        refit_group([], 0, wanted_code="of another release")


def test_a_local_worker_that_dies_is_replaced():
    with Workers() as workers:
        with pytest.raises(WorkerDiedError):
            workers.call(os._exit, 1)
        assert workers.call(abs, -1) == 1


def test_every_core_gets_a_worker_at_the_same_time(tmp_path):
    with Workers() as workers, ThreadPoolExecutor(workers.count) as threads:
        count = workers.count

        def meet_the_others():
            (tmp_path / str(os.getpid())).touch()
            deadline = time.monotonic() + 120
            while len(list(tmp_path.iterdir())) < count and time.monotonic() < deadline:
                time.sleep(0.05)
            return len(list(tmp_path.iterdir()))

        assert list(threads.map(workers.call, [meet_the_others] * count)) == [count] * count
