"""What a run decides before it starts Prefect."""

import shutil
import subprocess
import sys

import pytest

from pipelines.errors import StrengthdbError
from pipelines.fingerprint import code_hash
from tests.flows.lab import strengths
from tests.support import ROOT

REFUSAL = "holds no data files, and it is not the folder that the last run read"


def test_saving_a_file_again_unchanged_is_no_change(used_lab):
    before = used_lab.published()
    used_lab.save("north.csv")
    summary = used_lab.run()
    assert not summary.changed
    assert str(summary).startswith("Nothing changed since run 1")
    assert used_lab.published() == before


def test_a_file_that_is_gone_for_a_moment_is_not_removed(used_lab):
    (used_lab.raw / "north.csv").unlink()
    summary = used_lab.run(settle_s=0.1, progress=lambda line: put_back(used_lab, line))
    assert not summary.changed
    assert used_lab.strengths("north") == strengths()


def put_back(lab, line):
    if line.startswith("Watching"):
        lab.save("north.csv")


def test_other_resamples_refit_everything_without_reading_again(used_lab):
    before = used_lab.query("SELECT boot_low FROM coefficients")
    summary = used_lab.run(bootstrap=30)
    assert (summary.reason, summary.read, summary.refitted) == ("settings", [], ["north", "south"])
    assert used_lab.query("SELECT boot_low FROM coefficients") != before


def test_a_law_is_in_the_hash_of_the_code_but_help_and_style_are_not(tmp_path):
    def hash_of_copy():
        script = "from pipelines.fingerprint import code_hash; print(code_hash())"
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)

    for package in ("pipelines", "schemas"):
        shutil.copytree(ROOT / package, tmp_path / package)
    for name in ("cli/run.py", "publish/report/page/report.css"):
        with (tmp_path / "pipelines" / name).open("a") as file:
            file.write("\n")
    assert hash_of_copy().strip() == code_hash()
    with (tmp_path / "pipelines/models/catalogue.py").open("a") as laws:
        laws.write("LAWS = LAWS[:-1]\n")
    assert hash_of_copy().strip() != code_hash()


def unmount(folder):
    folder.rename(folder.with_name(".drive"))
    folder.mkdir()
    (folder / "README.md").touch()


def make_again(folder):
    shutil.rmtree(folder)
    folder.mkdir()


def leave_a_dangling_link(folder):
    shutil.rmtree(folder)
    folder.symlink_to("/nowhere/at/all")


@pytest.mark.parametrize("replace", [unmount, make_again, leave_a_dangling_link, shutil.rmtree])
@pytest.mark.parametrize("flags", [[], ["--no-literature"], ["--full"]])
def test_an_empty_folder_in_place_of_the_raw_folder_is_refused(used_lab, command, replace, flags):
    assert not used_lab.run().changed
    before = used_lab.published()
    replace(used_lab.raw)

    status, errors = command("run", *flags, folder=used_lab.folder)

    assert status == 2
    assert f"raw {REFUSAL}" in errors
    assert "--allow-empty" in errors
    assert used_lab.published() == before


@pytest.mark.parametrize("replace", [unmount, leave_a_dangling_link])
def test_so_is_an_empty_folder_in_place_of_one_within_it(used_lab, replace):
    used_lab.save("share/east.csv")
    used_lab.plan()
    replace(used_lab.raw / "share")
    with pytest.raises(StrengthdbError, match=f"share {REFUSAL}"):
        used_lab.plan()


def test_deleting_the_last_files_or_a_whole_folder_is_a_removal(used_lab):
    used_lab.save("share/east.csv")
    used_lab.plan()
    shutil.rmtree(used_lab.raw / "share")
    for path in used_lab.raw.iterdir():
        path.unlink()
    plan = used_lab.plan()
    assert (plan.reason(), plan.source_hashes()) == ("data", {})


def test_allow_empty_removes_every_source_and_leaves_the_history(used_lab, command):
    make_again(used_lab.raw)
    status, _ = command("run", *used_lab.flags, "--allow-empty", folder=used_lab.folder)
    assert status == 0
    assert "Removed   north, south" in command.output
    assert used_lab.query("FROM specimens") == []
    assert used_lab.query("SELECT count(*) FROM dataset_changes") == [(4,)]
    assert not used_lab.run().changed
