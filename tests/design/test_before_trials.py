"""Answers from the literature alone, the plan that follows them, and similar soils."""

import json
import shlex

import numpy as np
import polars as pl
import pytest
import strengthdb

from pipelines.design.similar_soils import Published, nearest
from pipelines.design.variables import fixed_values
from schemas.specimens import Datasets, Sources, Specimens
from tests.benchmarks import bundled
from tests.support import in_this_process

pytestmark = pytest.mark.filterwarnings("ignore::strengthdb.StrengthdbWarning")
CLAY = "--set soil_water_pct=85 --set slurry_water_binder_ratio=0.8 --set curing_days=28"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text):
        result = in_this_process(*shlex.split(text), "--format", "json")
        return json.loads(result.stdout or "null"), result.stderr

    return run


def test_the_range_leads_and_holds_the_true_dose_of_the_generated_clay(command):
    asked = f"design --target-kpa 1200 --solve binder_kg_m3 {CLAY}"
    (row,), said = command(asked)
    assert row["lowest_binder_kg_m3"] < 253 < row["highest_binder_kg_m3"]
    assert row["binder_pct"] == pytest.approx(row["binder_kg_m3"] * (1 / 2.65 + 0.85) / 10, 1e-3)
    assert "95 % range" in said.splitlines()[0]
    assert "choose trial doses, and not to design" in said.splitlines()[0]
    assert "soil_dry_density_g_cm3 is not set" in said
    assert in_this_process(*asked.split()).stdout.startswith("lowest_binder_kg_m3")
    (back,), _ = command(f"predict --set binder_kg_m3={row['highest_binder_kg_m3']} {CLAY}")
    assert back["pi_low_kpa"] == pytest.approx(1200)


@pytest.mark.parametrize(
    ("asked", "family"),
    [
        (f"design --target-kpa 1200 --solve binder_kg_m3 {CLAY}", "wet-mixed"),
        ("design --target-kpa 2100 --solve binder_pct --set soil_water_pct=9", "compacted"),
        ("predict --set binder_pct=5 --set compaction_pct=97", "compacted"),
        ("predict --set binder_pct=15 --set water_pct=60 --set 'binder_type=CEM III'", "wet-mixed"),
    ],
)
def test_the_plan_command_that_follows_runs_and_expects_strengths(command, asked, family):
    _, said = command(asked)
    mixes, planned = command(said.splitlines()[-1].partition("strengthdb ")[2])
    assert f"on {family} soils" in said
    assert f"the soil as {family}" in planned
    expected = [mix["expected_kpa"] for mix in mixes]
    assert expected == sorted(set(expected))
    assert all(mix["pi_low_kpa"] < mix["expected_kpa"] / 2 for mix in mixes)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ("design --target-kpa 900 --solve binder_pct", "needs the soil's water content"),
        ("predict --set soil_water_pct=60", "needs the binder"),
        (f"predict --set binder_pct=9 {CLAY} --model ku2025", "a published law needs trials"),
        (f"design --target-kpa 900 --solve binder_pct {CLAY} --sheet a.html", "sheet needs trials"),
        (
            "design --target-kpa 900 --solve water_pct --set binder_pct=5 --set compaction_pct=97",
            "cannot be solved",
        ),
        (f"predict --set binder_pct=9 {CLAY} --set fines_pct=80", "fines_pct changes no strength"),
        (f"predict --set binder_pct=9 {CLAY} --set soil=peat", "may be organic"),
        ("predict --set binder_pct=9 --set soil_water_pct=900", "outside the literature"),
        ("predict --set binder_pct=9 --set soil_water_pct=40", "between the two families"),
    ],
)
def test_what_the_literature_cannot_do_is_said(command, asked, words):
    assert words in command(asked)[1]


def test_python_answers_each_mix_and_plans(command, tmp_path):
    mixes = pl.DataFrame({"binder_pct": [15, 15, 15], "soil_water_pct": [70, 140, None]})
    drier, wetter, lacking = strengthdb.predict(None, mixes).to_dicts()
    (row,), _ = command("predict --set binder_pct=15 --set soil_water_pct=70")
    assert drier["qu_kpa"] == pytest.approx(row["qu_kpa"])
    assert wetter["qu_kpa"] < drier["qu_kpa"] / 1.5
    assert (lacking["qu_kpa"], "water content" in lacking["warnings"]) == (None, True)
    first = strengthdb.design(None, row["qu_kpa"], settings={"soil_water_pct": 70})
    assert first["binder_pct"][0] == pytest.approx(15)

    ranges = {"binder_pct": (10, 30), "curing_days": [7, 28]}
    planned = strengthdb.plan(None, ranges, {"soil_water_pct": 70}, count=3, out="a.csv")
    rows, _ = command(
        "plan --range binder_pct=10:30 --range curing_days=7,28 --set soil_water_pct=70 --count 3"
    )
    assert planned.to_dicts() == rows
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "plan.csv").read_bytes()


def similar(**settings):
    tables = bundled.collection().tables
    published = Published(tables[Sources], tables[Datasets], tables[Specimens], "the literature")
    return nearest(published, fixed_values(settings))


def test_a_published_soil_finds_itself_first_with_what_it_reached():
    found = similar(liquid_limit_pct=65.3, plasticity_index_pct=49.8, soil_water_pct=120)
    first, tests = found.rows[0], bundled.dataset("tsuchida2012").treated
    assert (first["dataset_id"], first["near"], found.warnings) == ("tsuchida2012", True, [])
    assert (first["qu_low_kpa"], first["qu_high_kpa"]) == tests.span("qu_kpa")
    assert found.shown[0]["citation"] == "Tsuchida & Shimakawa (2012)"
    assert (np.diff([row["distance"] for row in found.rows if row["near"]]) >= 0).all()


def test_the_binder_and_the_family_count():
    soil = {"liquid_limit_pct": 70, "plasticity_index_pct": 46, "soil_water_pct": 78}
    first = similar(**soil, binder_type="lime and cement").rows[0]
    assert first["dataset_id"] == "ahnberg2003/linkoping_lime_cement"
    assert {row["soil_family"] for row in similar(water_pct=12).rows} == {"compacted"}


@pytest.mark.parametrize("soil", [{"soil": "peat", "soil_water_pct": 90}, {"soil_water_pct": 600}])
def test_nothing_is_near_an_organic_soil(soil):
    found = similar(**soil)
    assert not any(row["near"] for row in found.rows)
    assert "Nothing published here is near" in found.warnings[0]
    assert "organic" in found.warnings[1]


@pytest.mark.integration
def test_similar_gives_the_same_with_and_without_a_database(command, literature):
    rows, _ = command("similar --set soil_water_pct=85 --set liquid_limit_pct=70")
    stored = strengthdb.similar({"soil_water_pct": 85, "liquid_limit_pct": 70}, curated=literature)
    assert stored.to_dicts() == rows
