"""One run in which workers die and each later task fails once. The tests share it."""

import errno
import os
import shutil
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest

from pipelines.errors import StrengthdbError
from pipelines.flows import storing, tasks, update
from pipelines.flows.summary import RunSummary
from pipelines.flows.work_plan import planned
from tests.flows.lab import Lab, eventually, strengths

pytestmark = pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="uses POSIX signals")


@dataclass
class BadDay:
    lab: Lab
    summary: RunSummary


def failing_once(function, error):
    """It fails at its end, and so leaves its files behind."""
    errors = [error]

    def call(*arguments):
        result = function(*arguments)
        if errors:
            raise errors.pop()
        return result

    return call


@pytest.fixture(scope="module")
def bad_day(first_run, prefect_api, tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("faults"))
    shutil.copytree(first_run.folder, lab.folder, dirs_exist_ok=True)
    lab.save("north.csv", 2)
    lab.save("south.csv", 4)
    lab.save("east.csv", 5, rows=2)
    lab.save("odd.csv", 6, rows=2)
    read_sources, replace = tasks.read_sources, Path.replace
    refusals = [PermissionError(errno.EACCES, "The file is being used by another process")]

    def read_until_memory_runs_out(batch, scratch):
        if any(one.source_id == "south" and not one.failure for one in batch):
            raise MemoryError
        return read_sources(batch, scratch)

    def refit_until_killed(batch, *arguments):
        ids = [dataset.dataset_id for dataset in batch]
        if "north" in ids:
            os.kill(os.getpid(), signal.SIGKILL)
        if "odd" in ids:
            raise ZeroDivisionError("a fault in the code")
        from pipelines.flows.refitting import refit_group

        return refit_group(batch, *arguments)

    def replace_unless_open(path, target):
        if Path(target).name == "fits.csv" and refusals:
            raise refusals.pop()
        return replace(path, target)

    hiccup = OSError(errno.EIO, "Input/output error")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", prefect_api)
        patch.setattr(update, "SPECIMENS_IN_THIS_PROCESS", 0)
        patch.setattr(tasks, "read_sources", read_until_memory_runs_out)
        patch.setattr(tasks, "refit_group", refit_until_killed)
        patch.setattr(storing, "record_run", failing_once(storing.record_run, hiccup))
        patch.setattr(tasks, "staged", failing_once(tasks.staged, hiccup))
        patch.setattr(Path, "replace", replace_unless_open)
        return BadDay(lab, lab.run())


def reason_for(bad_day, file):
    (reason,) = (row["reason"] for row in bad_day.summary.rejections if row["file"] == file)
    return reason


def test_a_dataset_whose_worker_dies_is_named_and_keeps_its_last_results(bad_day, first_run):
    reason = reason_for(bad_day, "north.csv")
    assert "'north' could not be fitted, because the worker process died" in reason
    assert "Its last data and results are kept" in reason
    assert bad_day.lab.tables("north") == first_run.tables("north")


def test_a_new_dataset_that_cannot_be_fitted_is_named(bad_day):
    assert "ZeroDivisionError: a fault in the code. It has no fits" in reason_for(
        bad_day, "odd.csv"
    )
    assert bad_day.lab.query("FROM fits WHERE dataset_id = 'odd'") == []


def test_a_source_that_cannot_be_read_keeps_its_last_good_data(bad_day):
    assert "'south' could not be read, because memory ran out" in reason_for(bad_day, "south.csv")
    assert bad_day.lab.strengths("south") == strengths(3)


def test_the_others_are_published(bad_day):
    assert bad_day.summary.refitted == ["east"]
    assert bad_day.lab.strengths("east") == strengths(5, rows=2)
    assert "\neast," in (bad_day.lab.curated / "fits.csv").read_text(encoding="utf-8")
    assert bad_day.lab.run().rejections == bad_day.summary.rejections


def test_the_next_run_with_work_tries_the_failed_datasets_again(bad_day):
    with planned(bad_day.lab.options(), print) as plan:
        changed = storing.validated_input(plan, []).changed
    assert [dataset.dataset_id for dataset in changed] == ["north", "odd"]


def test_a_task_is_retried_after_a_fault_that_can_pass_and_only_then(bad_day, task_runs):
    expected = {
        ("read south", "FAILED", 1),
        ("refit north", "FAILED", 2),
        ("refit odd", "FAILED", 1),
        ("store 4 datasets", "COMPLETED", 2),
        ("publish run 2", "COMPLETED", 2),
        ("swap in run 2", "COMPLETED", 2),
    }

    def seen():
        return {(t["name"], t["state_type"], t["run_count"]) for t in task_runs(bad_day.lab)}

    eventually(lambda: ("swap in run 2", "COMPLETED", 2) in seen(), "the task records")
    assert seen() >= expected
    assert bad_day.lab.query("SELECT run_id FROM runs") == [(1,), (2,)]


def test_a_fault_that_no_data_cause_fails_the_run_and_blames_none(used_lab, monkeypatch):
    monkeypatch.setattr(tasks, "read_sources", lambda *_: 1 / 0)
    used_lab.save("north.csv", 2)
    with pytest.raises(StrengthdbError, match=r"the run failed.*ZeroDivisionError"):
        used_lab.run()
