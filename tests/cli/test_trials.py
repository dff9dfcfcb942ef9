"""`predict`, `design` and `plan` on a file of generated trials, with no database."""

import hashlib
import json
import shutil
from importlib.metadata import version

import numpy as np
import polars as pl
import pytest

import pipelines
from tests.databases import ask, design
from tests.support import EXAMPLES, in_this_process

pytestmark = pytest.mark.filterwarnings("ignore::pipelines.StrengthdbWarning")
ROAD = "design road_base.csv --target-kpa 2100 --solve binder_pct --set compaction_pct=97"


@pytest.fixture
def command(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        result = in_this_process(*line.split(), "--format", "json")
        assert result.returncode == status, result.stderr
        return json.loads(result.stdout or "null"), result.stderr

    return run


def test_a_file_the_database_and_python_give_one_answer(command, examples, tmp_path):
    (row,), _ = command(ROAD)
    stored = design(examples, ask("road_base", "compaction_pct=97"), 2100, "binder_pct").row
    assert row == pytest.approx(stored)
    trials = pipelines.read_file("road_base.csv")
    (own,) = pipelines.design(trials, 2100, "binder_pct", {"compaction_pct": 97}).to_dicts()
    assert own | {"dataset_id": "road_base"} == pytest.approx(row)
    assert not (tmp_path / "curated").exists()


@pytest.mark.parametrize("model", ["informed", "ranked"])
def test_each_row_of_mixes_is_answered_in_order(command, tmp_path, model):
    mixes = pl.DataFrame({"Cement (%)": [6, 4, 5], "Compaction (%)": [97, 100, 95], "Age (d)": 7})
    mixes.write_csv("mixes.csv")
    rows, _ = command(f"predict road_base.csv --mixes mixes.csv --model {model}")
    settings = "--set binder_pct=4 --set compaction_pct=100 --set curing_days=7"
    (second,), _ = command(f"predict road_base.csv {settings} --model {model}")
    frame = pipelines.predict(pl.read_csv("road_base.csv"), mixes, model)
    assert frame.select(mixes.columns).equals(mixes)
    for name in ("qu_kpa", "pi_low_kpa", "pi_high_kpa"):
        assert frame[name].to_list() == pytest.approx([row[name] for row in rows])
        assert rows[1][name] == pytest.approx(second[name])


def test_a_row_without_an_answer_is_named_and_the_others_are_answered(command, tmp_path):
    (tmp_path / "mixes.csv").write_text("binder_pct,dry_density_g_cm3\n5,2.0\n5,2.75\n")
    rows, said = command("predict road_base.csv --mixes mixes.csv", status=1)
    assert [row["qu_kpa"] is None for row in rows] == [False, True]
    assert "mixes.csv, row 3: this mix is physically impossible" in said


def test_a_missing_file_and_a_file_of_several_datasets_are_explained(command, tmp_path):
    assert "absent.csv" in command("predict absent.csv --set binder_pct=5", status=2)[1]
    (tmp_path / "two.csv").write_text("dataset,binder_pct,qu_kpa\nA,5,900\nB,5,2000\n")
    assert "--dataset: 'A', 'B'" in command("predict two.csv --set binder_pct=5", status=2)[1]
    (row,), _ = command("predict two.csv --set binder_pct=5 --dataset B")
    assert row["qu_kpa"] == pytest.approx(2000, rel=0.1)


def test_the_sheet_holds_the_answer_the_warnings_and_the_checksum(command, tmp_path):
    (row,), _ = command(f"{ROAD} --sheet sheet.html")
    page = (tmp_path / "sheet.html").read_text("utf-8")
    checksum = hashlib.sha256((tmp_path / "road_base.csv").read_bytes()).hexdigest()
    doses = [f">{row['binder_pct']:.3g}<", f">{np.ceil(100 * row['cautious_binder_pct']) / 100:g}<"]
    reading = "The binder is taken over dry soil"
    for text in (checksum, version("strengthdb"), "<svg", "porosity_binder", reading, *doses):
        assert text in page
    assert all(warning in page for warning in row["warnings"].split(" | "))


@pytest.mark.parametrize(
    "request_",
    [
        "--range binder_pct=4:12 --range water_pct=10:16 --range curing_days=7,28",
        "--range binder_kg_m3=100:350 --set slurry_water_binder_ratio=1 --set soil_water_pct=70 "
        "--set soil_dry_density_g_cm3=0.93 --set curing_days=28",
        "deep_mixing.xlsx --range binder_kg_m3=100:400 --set slurry_water_binder_ratio=1",
        "road_base.csv --range binder_pct=3:9 --range compaction_pct=94:100 --target-kpa 2100",
    ],
)
def test_a_plan_is_filled_in_and_read_back(command, request_):
    planned, _ = command(f"plan {request_} --count 4")
    assert len({row["mix"] for row in planned}) == 4
    sheet = pl.read_csv("plan.csv", schema_overrides={"qu_kpa": pl.Float64})
    assert sheet["qu_kpa"].null_count() == len(planned)
    assert "is unchanged" in command(f"plan {request_}", status=2)[1]
    sheet.with_columns(pl.col("qu_kpa").fill_null(1234)).write_csv("plan.csv")
    read = pipelines.read_file("plan.csv")
    assert (read.height, read["dataset"].n_unique()) == (sheet.height, 1)
    first = planned[0]
    _, said = command(f"predict plan.csv --set mix={first['mix']} --set curing_days=28")
    assert f"from {sheet.height} measured strengths" in said


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ("--set curing_days=28", "--range binder_pct=4:12"),
        ("--range binder_pct=4:12", "--set curing_days=28"),
        ("--range binder_pct=12:4", "the lower first"),
        ("--range binder_pct=4,6 --set curing_days=28", "only 2 mixes"),
        ("--range binder_kg_m3=100:300 --set curing_days=28", "soil_dry_density_g_cm3"),
    ],
)
def test_an_incomplete_plan_says_what_to_add(command, tmp_path, request_, message):
    assert message in command(f"plan {request_}", status=2)[1]
    assert not (tmp_path / "plan.csv").exists()


@pytest.mark.parametrize("model", ["informed", "ranked"])
def test_a_column_of_zeros_for_another_binder_changes_nothing(model):
    trials = pl.read_csv(EXAMPLES / "road_base.csv")
    mixes = trials.drop("UCS (MPa)").head(4)
    expected = pipelines.predict(trials, mixes, model)["qu_kpa"]
    zeros = {"Lime (%)": pl.lit(0.0)}
    for own in (trials, trials.with_columns(**zeros)):
        found = pipelines.predict(own, mixes.with_columns(**zeros), model)["qu_kpa"]
        assert found.to_list() == pytest.approx(expected.to_list())
