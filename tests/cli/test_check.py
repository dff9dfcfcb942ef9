import json
import os
import shutil

import pytest
from typer.testing import CliRunner

from pipelines.cli.app import app
from pipelines.errors import StrengthdbError
from tests.reading.saving import read
from tests.support import LAB_FILES, strengthdb


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_check_shows_how_each_column_was_read():
    result = run("check", LAB_FILES / "units_in_headers.csv", "--format", "json")
    assert result.exit_code == 0
    assert [(row["column"], row["read_as"], row["unit"]) for row in json.loads(result.stdout)] == [
        ("Sample", "specimen", None),
        ("Cement content (%)", "binder_pct", "%"),
        ("w/c", "water_binder_ratio", "-"),
        ("Curing time (days)", "curing_days", "d"),
        ("UCS (MPa)", "qu_kpa", "MPa"),
        ("Remarks", None, None),
    ]
    assert "binder is taken over dry soil" in result.stderr
    assert "12 specimens in 1 dataset" in result.stderr


@pytest.mark.parametrize(("name", "status"), [("bad_rows.csv", 1), ("no_unit.csv", 2)])
def test_the_exit_status_tells_what_is_usable(name, status):
    result = run("check", LAB_FILES / name)
    assert result.exit_code == status
    assert "curing_days" in result.stdout
    assert f"rejected: {name}" in result.stderr


def test_a_folder_is_checked_for_copies_and_conflicting_ids(tmp_path):
    for name in ("a.csv", "b.csv", "c.csv", "c.tsv", "~$a.xlsx", ".a.csv", "photo.png"):
        shutil.copy(LAB_FILES / "clean.csv", tmp_path / name)
    result = run("check", tmp_path)
    assert result.exit_code == 1
    assert "b.csv: This file has the same tests as a.csv" in result.stderr
    assert "c.csv and c.tsv each claim" in result.stderr
    assert "ignored: photo.png" in result.stderr
    assert "24 specimens in 2 datasets" in result.stderr


@pytest.mark.parametrize("path", sorted(LAB_FILES.glob("*.*")), ids=lambda path: path.name)
def test_the_starting_descriptor_changes_nothing(tmp_path, path):
    copy = shutil.copy(path, tmp_path / path.name)
    before = read(copy)
    run("check", copy, "--write-descriptor")
    after = read(copy)
    assert after.descriptor.columns
    assert after.specimens.equals(before.specimens)
    assert (after.notes, after.rejections) == (before.notes, before.rejections)


def test_the_starting_descriptor_supplies_no_missing_unit(tmp_path):
    (tmp_path / "lab.csv").write_text("Load (kN),Diameter\n2,50\n")
    run("check", tmp_path / "lab.csv", "--write-descriptor")
    assert [found.column for found in read(tmp_path / "lab.csv").rejections] == ["Diameter"]


def test_a_descriptor_is_never_overwritten(tmp_path):
    copy = shutil.copy(LAB_FILES / "clean.csv", tmp_path)
    (tmp_path / "clean.toml").write_text("title = 'mine'")
    with pytest.raises(StrengthdbError, match="already describes"):
        run("check", copy, "--write-descriptor")
    assert (tmp_path / "clean.toml").read_text() == "title = 'mine'"


def test_the_template_is_read_once_it_is_filled_in(tmp_path):
    header = run("template").stdout
    given = {"binder_pct": "5", "curing_days": "7", "qu_kpa": "200"}
    row = ",".join(given.get(name, "") for name in header.strip().split(","))
    (tmp_path / "lab.csv").write_text(header + row)
    reading = read(tmp_path / "lab.csv")
    assert reading.specimens.select("dataset_id", *given).rows() == [("lab", 5, 7, 200)]
    assert (reading.notes, reading.rejections) == ([], [])


def test_an_overlay_is_checked_against_the_specimens_that_it_names(tmp_path):
    sheet = run("template", "--overlay").stdout
    assert len(sheet.splitlines()) == 1 + 171
    filled = sheet.replace("1.510,\n", "1.510,850\n", 1) + "soltani2020/S1,S1-B99,,,,,900\n"
    (tmp_path / "mine.csv").write_text(filled)
    result = run("check", tmp_path / "mine.csv")
    assert result.exit_code == 1
    assert result.stderr.count("rejected:") == 1
    assert "S1-B99" in result.stderr


def test_redirected_output_is_utf_8_in_any_code_page(tmp_path):
    path = tmp_path / "lab.csv"
    path.write_text("binder_pct,curing_days,qu_kpa,η 粘土\n10,7,240,a\n", encoding="utf-8")
    result = strengthdb("check", path, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "η 粘土" in result.stdout
