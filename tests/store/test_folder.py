import os
from pathlib import Path

import pytest

from pipelines.errors import StrengthdbError
from pipelines.store.folder import locked, staging_folder, swap_in
from pipelines.store.manifest import is_whole


def publish(curated, run_id, *names):
    with locked(curated, print):
        exports = staging_folder(curated) / "exports"
        exports.mkdir(parents=True)
        database = staging_folder(curated) / "strength.duckdb"
        for path in (database, *(exports / name for name in names)):
            path.write_text(f"run {run_id}")
        return swap_in(curated, database, exports, run_id)


def contents(curated):
    return {path.name: path.read_text() for path in curated.iterdir() if path.is_file()}


def test_a_users_file_with_an_exports_name_is_renamed_not_replaced(tmp_path):
    (tmp_path / "fits.csv").write_text("mine")
    (tmp_path / "fits.saved-1.csv").write_text("also mine")
    (tmp_path / "README.md").write_text("run 1")

    assert publish(tmp_path, 1, "fits.csv", "README.md") == {"fits.csv": "fits.saved-2.csv"}
    assert publish(tmp_path, 2, "fits.csv", "README.md") == {}

    assert contents(tmp_path) == {
        **dict.fromkeys(["strength.duckdb", "fits.csv", "README.md"], "run 2"),
        "fits.saved-1.csv": "also mine",
        "fits.saved-2.csv": "mine",
    }


def test_an_export_that_is_no_longer_made_is_removed_unless_it_was_edited(tmp_path):
    publish(tmp_path, 1, "fits.csv", "old.csv", "edited.csv")
    (tmp_path / "edited.csv").write_text("with my notes")
    publish(tmp_path, 2, "fits.csv")
    assert set(contents(tmp_path)) == {"strength.duckdb", "fits.csv", "edited.csv"}


def test_a_folder_is_whole_by_its_content_not_its_times(tmp_path):
    publish(tmp_path, 1, "fits.csv")
    os.utime(tmp_path / "fits.csv", (0, 0))
    assert is_whole(tmp_path, 1)
    assert not is_whole(tmp_path, 2)
    (tmp_path / "fits.csv").write_text("run X")
    assert not is_whole(tmp_path, 1)


@pytest.mark.parametrize(
    ("held", "outcome", "published_run"),
    [("strength.duckdb", "results are unchanged", 1), ("fits.csv", "Everything else is up", 2)],
)
def test_where_the_platform_forbids_the_swap_the_message_says_what_to_close(
    tmp_path, monkeypatch, held, outcome, published_run
):
    publish(tmp_path, 1, "fits.csv", "runs.csv")
    replace = Path.replace

    def as_on_windows(path, target):
        if target.name == held:
            raise PermissionError(13, "The file is being used by another process")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        with pytest.raises(StrengthdbError, match=f"{held}. Close the dashboard.*{outcome}"):
            publish(tmp_path, 2, "fits.csv", "runs.csv")

    assert contents(tmp_path)[held] == "run 1"
    assert contents(tmp_path)["runs.csv"] == f"run {published_run}"
    assert not is_whole(tmp_path, published_run)
