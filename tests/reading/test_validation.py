"""Impossible values: which cost their row, and which cost only their cell."""

import os
import subprocess
import sys

import pytest

from tests.reading.saving import assert_holds, places, read_text, said
from tests.support import LAB_FILES, ROOT


@pytest.mark.parametrize(
    ("header", "good", "bad", "column", "reason"),
    [
        ("curing_days", "7", "-1", "curing_days", "at least 0"),
        ("Age (weeks)", "1", "9000", "Age (weeks)", "this gives 63,000"),
        ("qt_kpa", "20", "300", "qt_kpa", "exceeds the compressive"),
        ("binder_pct,cement_pct,lime_pct", "9,6,3", "9,6,6", "binder_pct", "add up to more"),
        (
            "Cement (% of wet soil),soil_water_pct,water_pct",
            "9,60,70",
            "9,?!,70",
            "soil_water_pct",
            "not a number",
        ),
        (
            "Cement (kg/m3),soil_dry_density_g_cm3",
            "90,0.9",
            "90,9",
            "soil_dry_density_g_cm3",
            "from 0.03 to 4",
        ),
    ],
)
def test_a_bad_strength_binder_or_age_rejects_its_row(tmp_path, header, good, bad, column, reason):
    reading = read_text(tmp_path, f"{header},qu_kpa ¶ {good},200 ¶ {bad},201")
    assert reading.specimens["qu_kpa"].to_list() == [200]
    (rejection,) = reading.rejections
    assert (rejection.file, rejection.row, rejection.column) == ("lab.csv", 3, column)
    assert reason in rejection.reason


@pytest.mark.parametrize(
    ("header", "good", "bad", "emptied", "reason"),
    [
        ("porosity_pct", "40", "100", "porosity_pct", "below 100"),
        ("replicates", "3", "2.5", "replicates", "whole"),
        ("Water content (%)", "20", "see note", "water_pct", "not a number"),
        ("E50 (MPa)", "80", "0", "stiffness_mpa", "above 0"),
        ("Curing temperature (°C)", "20", "ambient", "curing_temperature_c", "not a number"),
        ("Dry density (kg/m3)", "1600", "16000", "dry_density_g_cm3", "this gives 16"),
        ("LL (%),PI (%)", "50,20", "20,50", "plasticity_index_pct", "exceeds"),
        ("dry_density_g_cm3,water_pct", "1.8,15", "1.8,80", "dry_density_g_cm3", "does not fit"),
        ("dry_density_g_cm3,soil_gs", "1.8,2.7", "3.5,2.7", "dry_density_g_cm3", "of the solids"),
        ("water_pct,water_pct_dry_soil", "50,55", "55,50", "water_pct", "cannot exceed"),
        ("binder_pct,water_binder_ratio", "5,8", "0,8", "water_binder_ratio", "no binder"),
    ],
)
def test_a_bad_optional_cell_costs_only_that_cell(tmp_path, header, good, bad, emptied, reason):
    reading = read_text(tmp_path, f"{header},qu_kpa ¶ {good},200 ¶ {bad},201")
    assert_holds(reading, qu_kpa=[200, 201])
    assert reading.specimens[emptied].is_null().to_list() == [False, True]
    assert any(note.row == 3 and reason in note.message for note in reading.notes), said(reading)


def test_a_constant_does_not_replace_a_bad_cell(tmp_path):
    content = "water_pct,qu_kpa ¶ -3,200 ¶ ,201 ¶ 25,202"
    reading = read_text(tmp_path, content, "constants.water_pct = 20")
    assert_holds(reading, water_pct=[None, 20, 25])


def test_a_plastic_limit_at_or_above_the_liquid_limit_is_non_plastic(tmp_path):
    reading = read_text(tmp_path, "LL,PL,qu_kpa ¶ 30,20,200 ¶ 22,22,210 ¶ 21,24,220")
    assert_holds(reading, plasticity_index_pct=[10, 0, 0])
    assert "non-plastic" in said(reading)


def test_a_warning_is_given_once_for_all_the_ages_of_a_row(tmp_path):
    header = "LL,PL,PI,UCS 7d (kPa),UCS 28d (kPa)"
    reading = read_text(tmp_path, f"{header} ¶ 50,20,9,,300 ¶ 60,20,9,200,310")
    (warning,) = (note for note in reading.notes if note.kind == "warning")
    assert warning.message.endswith("of 30, but 9 is reported and used. Rows: 2, 3.")


def test_a_rejected_row_does_not_blank_the_soil_of_its_dataset(tmp_path):
    reading = read_text(tmp_path, "dataset,Soil,qu_kpa ¶ a,clay,200 ¶ a,caly,-1")
    assert places(reading) == [(3, "qu_kpa", "-1")]
    assert reading.descriptor.datasets["a"]["soil"] == "clay"


def test_the_environment_cannot_switch_validation_off():
    script = """
import sys, pandera.errors, polars as pl
from pathlib import Path
from pipelines.curation.one_file import check_path
from pipelines.store.writing import validated
from schemas.inputs import FirstInputs
print(*(one["value"] for one in check_path(Path(sys.argv[1])).rejections))
try:
    validated(FirstInputs, pl.DataFrame({"qu_kpa": [-1.0]}))
except pandera.errors.SchemaErrors:
    print("refused")
"""
    settings = {
        "PANDERA_VALIDATION_ENABLED": "False",
        "PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY",
        "PANDERA_USE_NARWHALS_BACKEND": "True",
    }
    command = [sys.executable, "-c", script, LAB_FILES / "bad_rows.csv"]
    result = subprocess.run(
        command, env=os.environ | settings, cwd=ROOT, capture_output=True, text=True
    )
    assert result.stdout.split() == ["<50", "-610", "soon", "inf", "refused"], result.stderr
