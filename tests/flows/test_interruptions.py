"""Kills, full disks, overlapping runs and open dashboards."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import duckdb
import pytest

from pipelines.store.folder import staging_folder
from tests.flows.lab import BOOTSTRAP, eventually, started, strengths
from tests.support import COMMAND

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")

# For each moment that it is given, it starts a run in a child, which kills itself at that moment.
# The children share its imports, which take most of the time of a small run.
RUN_UNTIL_KILLED = f"""
import os, signal, sys, time
from pipelines.flows.runtime.prefect_server import prepare_environment
prepare_environment()
import pipelines.flows.flow, pipelines.flows.update
from pipelines.flows.run import run

def die_at(moment):
    if moment.startswith(wanted):
        time.sleep(0.3)  # Lets the test see this process's children.
        os.kill(os.getpid(), signal.SIGKILL)

def on_event(event, arguments):
    if event == "os.rename":
        die_at("Replacing " + os.path.basename(arguments[1]))

while wanted := sys.stdin.readline().strip():
    if not os.fork():
        sys.addaudithook(on_event)
        run(literature=False, bootstrap={BOOTSTRAP}, progress=die_at)
        os._exit(0)
    print("At", wanted, "the status was", os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""
HOLD_OPEN = """
import sys, duckdb
connection = duckdb.connect("curated/strength.duckdb", read_only=sys.argv[1] == "reading")
if sys.argv[1] == "writing":
    connection.execute("CREATE TABLE mine AS SELECT 1")
while True:
    print(connection.sql("SELECT max(qu_kpa) FROM measurements").fetchall()[0][0], flush=True)
    if not sys.stdin.readline():
        break
"""


@contextmanager
def killing_runs(lab):
    """Gives a function that kills a run at a moment, and returns the processes that were seen."""
    command = [sys.executable, "-c", RUN_UNTIL_KILLED]
    with started(command, lab.folder / "log", cwd=lab.folder, stdin=subprocess.PIPE) as runs:

        def kill_at(moment):
            os.write(runs.process.stdin.fileno(), f"{moment}\n".encode())
            runs.wait_for(f"At {moment} the status was ")
            assert f"At {moment} the status was {-signal.SIGKILL}" in runs.output(), runs.output()
            eventually(lambda: not runs.left_behind(), "the killed run's children to end")
            return runs.descendants

        with runs.process.stdin:
            yield kill_at


def test_a_run_killed_at_any_moment_leaves_whole_files_and_the_next_recovers(used_lab):
    before = used_lab.published()
    used_lab.save("north.csv", 2)
    moments = ("Reading", "Fitting", "Writing the database", "Writing the exports")
    with killing_runs(used_lab) as kill_at:
        for moment in (*moments, "Replacing strength.duckdb"):
            kill_at(moment)
            assert used_lab.published() == before, moment
        kill_at("Replacing predictions.csv")
    between = used_lab.published()
    assert used_lab.query("SELECT reason FROM runs") == [("first run",), ("data",)]
    assert used_lab.strengths("north") == strengths(2)

    assert used_lab.run().reason == "exports"

    after = used_lab.published()
    assert between["coefficients.csv"] == after["coefficients.csv"] != before["coefficients.csv"]
    assert between["predictions.csv"] == before["predictions.csv"] != after["predictions.csv"]
    assert not staging_folder(used_lab.curated).exists()


def test_lost_or_damaged_exports_are_rebuilt_and_other_files_left_alone(used_lab):
    before = used_lab.published()
    (used_lab.curated / "fits.csv").unlink()
    (used_lab.curated / "coefficients.parquet").write_bytes(b"damaged")
    (used_lab.curated / "my-notes.csv").write_text("mine")

    summary = used_lab.run()

    assert (summary.reason, summary.refitted) == ("exports", [])
    for name in ("fits.csv", "coefficients.parquet"):
        assert used_lab.published()[name] == before[name]
    assert (used_lab.curated / "my-notes.csv").read_text() == "mine"


def test_a_killed_run_takes_its_server_and_workers_with_it(lab, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL")
    for number in range(6):
        lab.save(f"site{number}.csv", number + 1)
    with killing_runs(lab) as kill_at:
        assert len(kill_at("Reading")) >= 3, "the run, its server and a worker"


def test_ctrl_c_ends_a_run_quietly(used_lab):
    before = used_lab.published()
    for number in range(12):
        used_lab.save(f"site{number}.csv", number + 4)
    command = [*COMMAND, "run", "--no-literature", "--bootstrap", "100000"]
    with started(command, used_lab.folder / "log", cwd=used_lab.folder) as run:
        run.wait_for("Fitting")
        run.process.send_signal(signal.SIGINT)
        assert run.wait() == 130
        eventually(lambda: not run.left_behind(), "the workers to end")
        assert "Traceback" not in run.output()
    assert used_lab.published() == before


def test_a_full_disk_leaves_the_last_results(used_lab):
    import resource

    def refuse_large_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    before = used_lab.published()
    used_lab.save("north.csv", 2)

    result = used_lab.command(preexec_fn=refuse_large_files)

    assert result.returncode == 2
    assert "no room to write" in result.stderr
    assert "Traceback" not in result.stderr
    assert used_lab.published() == before
    assert not staging_folder(used_lab.curated).exists()


@contextmanager
def dashboard(lab, mode):
    """Checks that it sees the same results before and after the block."""
    with subprocess.Popen(
        [sys.executable, "-c", HOLD_OPEN, mode],
        cwd=lab.folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        assert float(process.stdout.readline()) == 3 * 1560
        yield
        assert float(process.communicate("again\n", timeout=60)[0]) == 3 * 1560


def test_a_reader_sees_no_part_of_a_run_and_a_second_run_waits_for_it(used_lab):
    used_lab.save("north.csv", 4)
    with dashboard(used_lab, "reading"), ExitStack() as stack:
        others = []

        def start_another(line):
            if line.startswith("Fitting"):
                command = [*COMMAND, "run", *used_lab.flags]
                log = used_lab.folder / "log"
                others.append(stack.enter_context(started(command, log, cwd=used_lab.folder)))
                others[0].wait_for("Another run is updating")

        used_lab.run(progress=start_another)

        assert others[0].wait() == 0
        assert "Nothing changed since run 2" in others[0].output()
    assert used_lab.strengths("north") == strengths(4)
    assert used_lab.query("SELECT count(*) FROM runs") == [(2,)]


def test_a_writer_does_not_block_a_run_and_its_work_is_kept(used_lab):
    used_lab.save("north.csv", 4)
    with dashboard(used_lab, "writing"):
        used_lab.run()
    assert used_lab.strengths("north") == strengths(4)
    assert used_lab.query("SELECT count(*) FROM runs") == [(2,)]
    with duckdb.connect(used_lab.curated / "strength.saved-1.duckdb") as kept:
        assert kept.sql("FROM mine").fetchall() == [(1,)]
