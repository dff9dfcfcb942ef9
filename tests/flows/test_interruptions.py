"""Kills, full disks, overlapping runs and open dashboards."""

import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest

from pipelines.store.folder import staging_folder
from tests.flows.lab import BOOTSTRAP, eventually, started, strengths
from tests.support import COMMAND

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")

RUN_UNTIL_KILLED = f"""
import os, signal, sys, time
from pipelines.flows.run import run

def die_at(moment):
    if moment.startswith(sys.argv[1]):
        time.sleep(0.3)  # Lets the test see this process's children.
        os.kill(os.getpid(), signal.SIGKILL)

def on_event(event, arguments):
    if event == "os.rename":
        die_at("Replacing " + os.path.basename(arguments[1]))

sys.addaudithook(on_event)
run(literature=False, bootstrap={BOOTSTRAP}, progress=die_at)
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


def kill_run_at(lab, moment):
    command = [sys.executable, "-c", RUN_UNTIL_KILLED, moment]
    with started(command, lab.folder / "log", cwd=lab.folder) as run:
        assert run.wait() == -signal.SIGKILL, run.output()
        eventually(lambda: not run.left_behind(), "the killed run's children to end")
        return run.descendants


def test_a_run_killed_at_any_stage_leaves_the_last_results_and_the_next_recovers(used_lab):
    before = used_lab.published()
    used_lab.save("north.csv", 2)
    for moment in ("Reading", "Fitting", "Writing the database", "Writing the exports"):
        kill_run_at(used_lab, moment)
        assert used_lab.published() == before, moment
    kill_run_at(used_lab, "Replacing strength.duckdb")
    assert used_lab.published() == before

    assert used_lab.run().run_id == 2
    assert used_lab.strengths("north") == strengths(2)
    assert not staging_folder(used_lab.curated).exists()


def test_a_run_killed_between_two_exports_leaves_each_whole_and_the_next_ends_the_swap(used_lab):
    before = used_lab.published()
    used_lab.save("north.csv", 2)
    kill_run_at(used_lab, "Replacing predictions.csv")
    between = used_lab.published()

    assert used_lab.run().reason == "exports"

    after = used_lab.published()
    assert between["coefficients.csv"] == after["coefficients.csv"] != before["coefficients.csv"]
    assert between["predictions.csv"] == before["predictions.csv"] != after["predictions.csv"]


def test_a_killed_run_takes_its_server_and_workers_with_it(lab, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL")
    for number in range(6):
        lab.save(f"site{number}.csv", number + 1)
    assert len(kill_run_at(lab, "Reading")) >= 2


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


def test_a_second_run_says_that_it_waits_and_then_finds_nothing_to_do(used_lab):
    used_lab.save("north.csv", 2)
    with ExitStack() as stack:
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


@pytest.mark.parametrize("mode", ["reading", "writing"])
def test_a_dashboard_neither_blocks_a_run_nor_sees_part_of_it(used_lab, mode):
    with subprocess.Popen(
        [sys.executable, "-c", HOLD_OPEN, mode],
        cwd=used_lab.folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as dashboard:
        assert float(dashboard.stdout.readline()) == 3 * 1560
        used_lab.save("north.csv", 4)
        used_lab.run()
        assert float(dashboard.communicate("again\n", timeout=60)[0]) == 3 * 1560
    assert used_lab.strengths("north") == strengths(4)
    assert used_lab.query("SELECT count(*) FROM runs") == [(2,)]
