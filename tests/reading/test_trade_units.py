"""Doses in kg/m³, the Proctor optimum, curing temperatures, and tables of mixes to predict."""

import polars as pl
import pytest

import pipelines
from pipelines.curation.mixes import read_mixes
from pipelines.curation.source import read_frame
from pipelines.errors import StrengthdbError
from tests.reading.saving import assert_holds, read_text, said

# A cubic metre of this soil holds 930 kg of solids and 651 kg of water.
SOIL = "Soil water content (%),Soil bulk density (g/cm3)"
DEEP = f"Slurry w/c,{SOIL},Age (d),UCS (kPa)"
IN_PLACE = {
    "binder_kg_m3": [186],
    "slurry_water_binder_ratio": [0.8],
    "soil_water_pct": [70],
    "soil_dry_density_g_cm3": [0.93],
    "binder_pct": [20],
    "water_pct_dry_soil": [86],
}
OPTIMUM = "Cement (%),OMC (%),MDD (kN/m3),UCS (kPa) ¶ 4,12,19.6133,900"


@pytest.mark.filterwarnings("ignore::pipelines.errors.StrengthdbWarning")
def test_the_soil_in_place_is_kept_through_a_round_trip(tmp_path):
    reading = read_text(tmp_path, f"Cement (kg/m3),{DEEP} ¶ 186,0.8,70,1.581,28,900")
    assert_holds(reading, **IN_PLACE)
    frame = pipelines.read_file(tmp_path / "lab.csv")
    assert_holds(read_frame(frame, "frame"), **IN_PLACE)
    assert_holds(read_frame(frame.drop("binder_pct", "water_pct_dry_soil"), "frame"), **IN_PLACE)


def test_the_dose_of_a_blend_is_the_sum_of_its_parts(tmp_path):
    content = f"Cement (kg/m3),Slag (kg/m3),{DEEP} ¶ 93,93,0.8,70,1.581,28,900"
    assert_holds(read_text(tmp_path, content), binder_kg_m3=[186], slag_pct=[10])


def test_a_dose_in_the_mixture_is_not_a_dose_in_the_untreated_soil(tmp_path):
    reading = read_text(tmp_path, "binder_kg_m3,dry_density_g_cm3,qu_kpa ¶ 100,2.1,900")
    assert_holds(reading, binder_kg_m3=[None], binder_pct=[5])


def test_a_bad_property_of_the_soil_that_nothing_needs_costs_only_its_cell(tmp_path):
    content = "binder_pct,water_pct,soil_water_pct,qu_kpa ¶ 5,60,-1,90 ¶ 6,60,wet,95 ¶ 7,60,55,99"
    reading = read_text(tmp_path, content)
    assert_holds(reading, soil_water_pct=[None, None, 55])
    assert "left empty in place of '-1'. Rows: 2." in said(reading)
    assert "left empty in place of 'wet'. Rows: 3." in said(reading)


@pytest.mark.parametrize("strengths", [("", "", ""), ("", "950", ""), ("800", "", "")])
def test_a_plan_reads_back_before_it_is_filled_in(tmp_path, strengths):
    header = "mix,binder_kg_m3,slurry_water_binder_ratio,soil_water_pct,soil_dry_density_g_cm3"
    rows = " ¶ ".join(f"P{n},{93 * n},1,70,0.93,28,{q}" for n, q in enumerate(strengths, 1))
    reading = read_text(tmp_path, f"{header},curing_days,qu_kpa ¶ {rows}")
    assert_holds(
        reading, binder_pct=[10, 20, 30], qu_kpa=[int(q) if q else None for q in strengths]
    )


def test_the_proctor_maximum_and_the_compaction_are_read(tmp_path):
    header = "Cement (%),Relative compaction (%),Max dry density (kg/m3),Sr (%),UCS (kPa)"
    reading = read_text(tmp_path, f"{header} ¶ 4,97,2020,80,900")
    assert_holds(reading, compaction_pct=[97], max_dry_density_g_cm3=[2.02], saturation_pct=[80])


def test_the_optimum_describes_the_specimens_only_if_the_descriptor_says_so(tmp_path):
    reading = read_text(tmp_path, OPTIMUM)
    assert_holds(reading, water_pct=[None], dry_density_g_cm3=[None], max_dry_density_g_cm3=[2])
    assert "`moulded_at_optimum = true`" in said(reading)
    reading = read_text(tmp_path, OPTIMUM, "moulded_at_optimum = true")
    assert_holds(reading, water_pct=[12], dry_density_g_cm3=[2])
    assert "water_pct is assumed to equal optimum_water_pct" in said(reading)


def test_what_is_measured_wins_over_the_optimum(tmp_path):
    header = "Cement (%),OMC (%),MDD (g/cm3),w (%),Compaction (%),UCS (kPa)"
    content = f"{header} ¶ 4,12,2,10,95,900 ¶ 4,12,2,,,900"
    reading = read_text(tmp_path, content, "moulded_at_optimum = true")
    assert_holds(reading, water_pct=[10, 12], dry_density_g_cm3=[None, 2])


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Curing temperature (°F)", ("50", "32"), [10, 0]),
        ("Curing temp. (deg F)", ("0", "212"), [-160 / 9, 100]),
        ("curing_temperature_f", ("50", "104"), [10, 40]),
        ("Temperature (K)", ("293.15", "273.15"), [20, 0]),
        ("Temperature ºC", ("-5", "40"), [-5, 40]),
        ("Curing temperature", ("50 °F", "0℃"), [10, 0]),
        ("Curing temperature", ("20", "40"), [20, 40]),
        ("Curing temperature", ("50", "70"), [None, None]),
    ],
)
def test_temperatures_are_converted_with_their_offset(tmp_path, header, cells, expected):
    content = f"Cement (%),{header},UCS (kPa) ¶ 4,{cells[0]},900 ¶ 4,{cells[1]},950"
    assert_holds(read_text(tmp_path, content), curing_temperature_c=expected)


def test_nominal_temperatures_separate_datasets(tmp_path):
    rows = " ¶ ".join(f"4,{t},900" for t in (19.5, 20, 21, 40, 39.8, 25))
    reading = read_text(tmp_path, f"Cement (%),Curing temperature (°C),UCS (kPa) ¶ {rows}")
    assert_holds(reading, dataset_id=[f"lab/{t} °C" for t in (20, 20, 20, 40, 40, 25)])


def test_mixes_are_read_row_for_row_without_strengths(tmp_path):
    path = tmp_path / "mixes.csv"
    path.write_text(
        "Note;Cement (kg/m3);Slurry w/c;Age (weeks);UCS\na;150;0,8;4;lost\nb;150;1;1;\n"
    )
    given, mixes, _ = read_mixes(path)
    assert given["Note"].to_list() == ["a", "b"]
    assert mixes.drop("binder_type").to_dict(as_series=False) == {
        "row": [2, 3],
        "curing_days": [28, 7],
        "binder_kg_m3": [150, 150],
        "slurry_water_binder_ratio": [0.8, 1],
    }


@pytest.mark.parametrize(
    ("contents", "message"),
    [([5, -1, 5], "row 2.*at least 0"), ([5, None, 5], "row 2.*no mix"), ([], "is empty")],
)
def test_a_mix_that_cannot_be_read_is_named(contents, message):
    frame = pl.DataFrame({"binder_pct": contents, "curing_days": contents}, strict=False)
    with pytest.raises(StrengthdbError, match=message):
        read_mixes(frame)
