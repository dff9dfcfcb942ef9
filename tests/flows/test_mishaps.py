"""What goes wrong around a run in an ordinary month, through the command."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import httpx
import polars as pl
import pytest

from pipelines.curation import dataset_checks
from pipelines.flows import tasks, update
from pipelines.flows.runtime.prefect_server import PASSWORD_VARIABLE, temporary_server
from tests.flows.lab import strengths


@pytest.fixture
def run(used_lab, command):
    """The status, and all that was printed."""

    def call(*flags):
        status, errors = command("run", *used_lab.flags, *flags, folder=used_lab.folder)
        return status, errors + command.output

    assert call()[0] == 0  # The folders are copies, so this run gets to know them.
    return call


def test_deleting_the_last_files_removes_their_datasets(used_lab, run):
    for path in used_lab.raw.iterdir():
        path.unlink()
    status, output = run("--no-exports")
    assert (status, used_lab.query("FROM datasets")) == (0, [])
    assert "Removed   north, south" in output
    removed = "SELECT count(*) FROM specimen_history WHERE change = 'removed'"
    assert used_lab.query(removed) == [(24,)]


def test_a_stand_in_for_a_drive_is_refused_though_it_holds_a_file(used_lab, run):
    before = used_lab.published()
    drive = used_lab.raw.rename(used_lab.folder / "drive")
    used_lab.raw.mkdir()
    used_lab.save("stray.csv", 2)

    status, output = run()

    assert status == 2
    assert "raw lacks 2 of its 2 files, such as north.csv, and it is not the folder" in output
    assert used_lab.published() == before
    for path in drive.iterdir():
        shutil.copy(path, used_lab.raw / f"renamed {path.name}")
    assert used_lab.plan().reason() == "data"


def test_the_history_of_a_deleted_database_is_kept(used_lab, run):
    before = used_lab.published()
    (used_lab.curated / "strength.duckdb").unlink()
    (used_lab.raw / "south.csv").unlink()

    status, output = run("--no-exports")

    assert status == 0
    assert "whose exports are kept as runs.saved-1.csv, runs.saved-1.parquet" in output
    assert "do not show this run" in output
    after = used_lab.published()
    for name in ("runs.csv", "coefficient_history.parquet", "specimen_history.parquet"):
        assert after[name.replace(".", ".saved-1.")] == before[name]


def test_a_dataset_past_the_limit_is_stored_without_fits(used_lab, run, command, monkeypatch):
    for module in (dataset_checks, update):
        monkeypatch.setattr(module, "MAX_DATASET_SPECIMENS", 11)
    used_lab.save("north.csv", 2)
    note = "'north' has 12 specimens. A run stores them, but it fits the laws only to datasets"

    for status, output in (command("check", used_lab.raw / "north.csv"), run()):
        assert (status, note in output) == (0, True)

    assert used_lab.strengths("north") == strengths(2)
    assert used_lab.query("SELECT DISTINCT dataset_id FROM fits") == [("south",)]


@contextmanager
def held_open(path):
    """Windows does not let such a file be replaced. Elsewhere, that refusal is imitated."""
    replace = Path.replace

    def as_on_windows(new, target):
        if Path(target).resolve() == path.resolve():
            raise PermissionError(13, "The file is being used by another process")
        return replace(new, target)

    with path.open("rb"), pytest.MonkeyPatch.context() as patch:
        if not hasattr(path.stat(), "st_file_attributes"):
            patch.setattr(Path, "replace", as_on_windows)
        patch.setattr(tasks.swap_in, "retry_delay_seconds", 0)
        yield


def test_an_open_file_delays_publishing_and_no_fit_is_made_twice(used_lab, run):
    lab, before = used_lab, used_lab.published()
    with held_open(lab.curated / "strength.duckdb"):
        lab.save("north.csv", 2)
        status, output = run("--no-exports")
        assert (status, "Delayed   cannot replace strength.duckdb" in output) == (1, True)
        assert "12 results changed in north.csv. 12 new values are outside the expected" in output
        lab.save("south.csv", 4)
        assert "Fitted    south;" in run()[1]
        assert "Nothing changed since run 3" in run()[1]
        assert lab.published() == before

    with held_open(lab.curated / "specimens.csv"):
        status, output = run()
        assert (status, "Delayed   cannot replace specimens.csv" in output) == (1, True)
        assert (lab.strengths("north"), lab.strengths("south")) == (strengths(2), strengths(4))

    status, output = run()
    assert (status, "Its delayed results are now published" in output) == (0, True)
    assert "Starting Prefect" not in output
    exported = pl.read_csv((lab.curated / "specimens.csv").read_bytes()).filter(dataset_id="south")
    assert exported["qu_kpa"].to_list() == strengths(4)
    assert lab.query("SELECT n_datasets_refitted FROM runs ORDER BY run_id") == [(2,), (1,), (1,)]
    assert lab.plan().reason() is None


def test_a_database_that_a_writer_locks_is_not_taken_for_a_damaged_one(used_lab, run, monkeypatch):
    open_file = Path.open

    def as_on_windows(path, *arguments, **options):
        if path.name == "strength.duckdb":
            raise PermissionError(13, "The file is being used by another process")
        return open_file(path, *arguments, **options)

    used_lab.save("north.csv", 2)
    monkeypatch.setattr(Path, "open", as_on_windows)
    status, output = run()
    assert (status, "so nothing was fitted. Close the dashboard" in output) == (2, True)


def test_a_server_that_wants_a_password_is_explained(used_lab, run, command, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "ana:only for this test")
    used_lab.save("north.csv", 2)
    with temporary_server() as server:
        monkeypatch.setenv("PREFECT_API_URL", url := server.wait_for_api_url())
        assert httpx.get(f"{url}/health", trust_env=False).is_success
        for status, output in (run(), command("serve", *used_lab.flags, folder=used_lab.folder)):
            assert status == 2
            assert f"error: the Prefect server at {url}/ wants a password" in output
            assert "PREFECT_API_AUTH_STRING" in output
            assert "Traceback" not in output
