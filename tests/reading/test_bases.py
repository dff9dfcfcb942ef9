"""The one mix throughout is 100 g of dry soil, 25 g of binder and 75 g of water."""

import pytest

from pipelines.curation.assemble import assemble
from schemas.specimens import Specimens
from tests.reading.saving import assert_holds, read_text, refusal, said


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Cement (%),Water content (%)", "25,60"),
        ("Cement (% of dry soil),Water (% of dry soil)", "25,75"),
        ("Cement (% dry soil),Water % dry soil", "25,75"),
        ("Cement [% dry mass],Water (% of dry mass)", "25,60"),
        ("Cement content Aw (% by dry weight of soil),w/c", "25,3"),
        ("Cement (% of dry solids),w/c", "20,3"),
        ("Cement (% by total dry weight),Water (% of total mass)", "20,37.5"),
        ("Cement (% of wet soil),water_pct_dry_soil", "14.285714,75"),
        ("Cement (% of wet soil),water_pct", "14.285714,60"),
        ("Cement (% of wet soil),w/c", "14.285714,3"),
        ("Cement (% of wet soil),Natural water content (%),w/c", "16.666667,50,3"),
        ("Cement (% of total mass),water_pct_dry_soil", "12.5,75"),
        ("Cement (% of total mass),w/c", "12.5,3"),
        ("Cement (g),Dry soil (g),Water (g)", "25,100,75"),
        ("Cement (kg/m3),Sand (kg/m3),Gravel (kg/m3),Water (kg/m3)", "200,500,300,600"),
        ("Cement (kg/m3),Dry density (g/cm3),w/c", "200,1.0,3"),
        ("Cement (kg/m3),Bulk density (kg/m3),Water content (%)", "200,1600,60"),
        ("Cement (kg/m3),Soil dry density (g/cm3),w/c", "250,1.0,3"),
        ("Cement (kg/m3),Soil bulk density (g/cm3),Natural water content (%),w/c", "250,1.5,50,3"),
        ("Cement (%),Cement (kg/m3),w/c", "25,200,3"),
        ("Soil/cement ratio,c/w", "4,0.3333333"),
        ("Cement (%),Lime (%),Fly ash (%),w/b", "15,10,,3"),
        ("Cement (% of dry solids),Lime (% of dry solids),w/b", "12,8,3"),
        ("Binder (%),Cement (%),Slag (%),w/b", "25,70,30,3"),
        ("Cement (%),RHA (%),Metakaolin (%),w/b", "15,6,4,3"),
        ("Soil (%),Cement (%),Lime (%),w/b", "80,12,8,3"),
    ],
)
def test_every_basis_gives_the_same_mix(tmp_path, header, cells):
    reading = read_text(tmp_path, f"{header},UCS (kPa) ¶ {cells},500")
    assert reading.rejections == []
    mix = assemble([reading]).tables[Specimens].select("binder_pct", "water_pct_dry_soil").row(0)
    assert mix == pytest.approx((25, 75), rel=1e-6)


def test_conventions_are_noted_only_where_the_header_is_bare(tmp_path):
    bare = read_text(tmp_path, "Cement (%),Water content (%),UCS (kPa) ¶ 25,60,500")
    assert [(note.kind, note.column) for note in bare.notes] == [
        ("assumption", "Water content (%)"),
        ("assumption", "Cement (%)"),
    ]
    assert read_text(tmp_path, "binder_pct,water_pct,qu_kpa ¶ 25,60,500").notes == []


def test_the_lines_that_the_notes_offer_change_the_bases(tmp_path):
    content = "Cement (%),Water content (%),UCS (kPa) ¶ 20,75,500"
    lines = "\n".join(note.message.split("`")[1] for note in read_text(tmp_path, content).notes)
    reading = read_text(tmp_path, content, lines)
    assert_holds(reading, binder_pct=[25], water_pct_dry_soil=[75], water_pct=[None])
    assert reading.notes == []


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Cement (kg/m3)", "constants.soil_dry_density_g_cm3"),
        ("Cement (% of wet soil)", "constants.water_pct_dry_soil"),
        ("Load (kN)", "constants.diameter_mm"),
    ],
)
def test_a_missing_reference_is_asked_for(tmp_path, header, line):
    content = f"{header},qt (kPa) ¶ 10,50"
    rejection = refusal(read_text(tmp_path, content))
    assert rejection.column == header
    assert line in rejection.reason
    assert read_text(tmp_path, content, rejection.reason.split("`")[1]).specimens.height == 1


def test_a_constant_part_is_not_added_to_another_basis(tmp_path):
    content = "Lime (% of dry solids),UCS (kPa) ¶ 20,500"
    assert "cement_pct" in refusal(read_text(tmp_path, content, "constants.cement_pct = 3")).reason


def test_a_specimen_labelled_untreated_has_no_binder(tmp_path):
    reading = read_text(tmp_path, "Mix,Cement (%),UCS (kPa) ¶ Untreated,-,40 ¶ A,-,90 ¶ B,5,200")
    assert_holds(reading, binder_pct=[0, None, 5])


def test_untreated_rows_need_no_water_binder_ratio(tmp_path):
    rows = "0,#DIV/0!,40 ¶ 0,-,41 ¶ 0,0,42 ¶ 0,∞,43 ¶ 10,7.5,200"
    reading = read_text(tmp_path, f"Cement (%),w/c,UCS (kPa) ¶ {rows}")
    assert_holds(reading, water_binder_ratio=[None, None, None, None, 7.5])


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Failure load (kN),Diameter (mm)", "1.963495,50", {"qu_kpa": 1000}),
        ("Peak load (lbf),Diameter (in)", "314.1593,2", {"qu_kpa": 689.4757}),
        ("Load (kg),Area (cm2)", "100,10", {"qu_kpa": 980.665}),
        ("Load (N),Cube size (mm)", "2500,50", {"qu_kpa": 1000}),
        ("Splitting load (N),D (mm),H (mm)", "785.3982,50,100", {"qt_kpa": 100, "qu_kpa": None}),
        ("Test,Load (N),D (mm),H (mm)", "STS,785.3982,50,100", {"qt_kpa": 100, "qu_kpa": None}),
        ("Test type,Strength (kPa)", "splitting,100", {"qt_kpa": 100, "qu_kpa": None}),
        ("Bulk density (g/cm3),Water content (%),qu_kpa", "1.6,60,1", {"dry_density_g_cm3": 1}),
        ("γ bulk (kN/m3),binder_pct,w/c,qu_kpa", "15.69064,25,3,1", {"dry_density_g_cm3": 1}),
        ("Mass (g),D (cm),H (cm),w (%),qu_kpa", "314.1593,5,10,60,1", {"dry_density_g_cm3": 1}),
        ("Void ratio,qu_kpa", "0.25,1", {"porosity_pct": 20}),
        ("LL,PL,qu_kpa", "50,20,1", {"plasticity_index_pct": 30}),
    ],
)
def test_stand_ins(tmp_path, header, cells, expected):
    reading = read_text(tmp_path, f"{header} ¶ {cells}")
    assert_holds(reading, **{name: [value] for name, value in expected.items()})


def test_a_reported_strength_wins_over_its_load(tmp_path):
    rows = "1.963495,50,1000 ¶ 1.963495,50,1200 ¶ 1.963495,50, ¶ 1.963495,lost,900"
    reading = read_text(tmp_path, f"Load (kN),Diameter (mm),UCS (kPa) ¶ {rows}")
    assert_holds(reading, qu_kpa=[1000, 1200, 1000, 900])
    assert "1200 is reported and used. Rows: 3." in said(reading)


def test_a_formula_over_an_empty_load_is_no_strength_of_zero(tmp_path):
    reading = read_text(tmp_path, "Age (d),Load (kN),Diameter (mm),UCS (kPa) ¶ 7,0,50,0 ¶ 28,,50,0")
    assert_holds(reading, qu_kpa=[0, None])


def test_a_load_without_its_size_is_rejected(tmp_path):
    reading = read_text(tmp_path, "Load (kN),Diameter (mm) ¶ 2,50 ¶ 2, ¶ 2,0 ¶ 2,50")
    assert [(r.row, r.column) for r in reading.rejections] == [
        (3, "Load (kN)"),
        (4, "Diameter (mm)"),
    ]


@pytest.mark.parametrize(
    ("cast", "tested", "days"),
    [
        ("2024-02-03", "2024-03-02", 28),
        ("03/02/2024", "17/02/2024", 14),
        ("2/3/24", "2/17/24", 14),
        ("03.02.2024", "02.03.2024", 28),
        ("3-Feb-24", "2 March 2024", 28),
        ('"Feb 3, 2024"', "Sat 2nd Mar 2024", 28),
        ("2024-02-03 09:00", "2024-02-03T21:00:00", 0.5),
        ("45325", "45353", 28),
        ("20240203", "20240302", 28),
    ],
)
def test_dates(tmp_path, cast, tested, days):
    reading = read_text(tmp_path, f"Date cast,Date tested,UCS (kPa) ¶ {cast},{tested},200")
    assert_holds(reading, curing_days=[days])


def test_dates_that_read_both_ways_are_refused(tmp_path):
    content = "Casting date,Test date,UCS (kPa) ¶ 01/02/2024,08/02/2024,200"
    rejection = refusal(read_text(tmp_path, content))
    assert (rejection.row, rejection.value) == (2, "08/02/2024")
    assert_holds(read_text(tmp_path, content, 'date_order = "dmy"'), curing_days=[7])
    assert_holds(read_text(tmp_path, content, 'date_order = "mdy"'), curing_days=[213])


def test_bad_dates_reject_their_rows(tmp_path):
    rows = "13/02/2024,20/02/2024,1 ¶ 13/02/2024,30/02/2024,2 ¶ 20/02/2024,13/02/2024,3"
    reading = read_text(tmp_path, f"Casting date,Test date,UCS (MPa) ¶ {rows}")
    assert reading.specimens["curing_days"].to_list() == [7]
    assert [rejection.row for rejection in reading.rejections] == [3, 4]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("dataset,qu_kpa ¶ NA,1", ["lab/NA"]),
        ("Soil,qu_kpa ¶ clay,1 ¶ Clay,2", ["lab", "lab"]),
        ("Soil,qu_kpa ¶ clay,1 ¶ silt,2", ["lab/clay", "lab/silt"]),
        (
            "dataset,condition,qu_kpa ¶ a,wet,1 ¶ a,dry,2 ¶ b,wet,3",
            ["lab/a/wet", "lab/a/dry", "lab/b"],
        ),
        ("Age,UCS soaked (kPa),UCS unsoaked (kPa) ¶ 7,1,2", ["lab/soaked", "lab/unsoaked"]),
        (
            "Cement (%),Lime (%),qu_kpa ¶ 0,0,1 ¶ 5,,2 ¶ ,5,3",
            ["lab/cement", "lab/cement", "lab/lime"],
        ),
        ("Cement (%),Lime (%),qu_kpa ¶ 5,0,1 ¶ 0,5,2 ¶ 3,2,3", ["lab"] * 3),
        ("binder_type,binder_pct,qu_kpa ¶ control,0,1 ¶ OPC,5,2", ["lab", "lab"]),
    ],
)
def test_a_dataset_is_one_soil_one_binder_and_one_condition(tmp_path, content, names):
    assert_holds(read_text(tmp_path, content), dataset_id=names)
