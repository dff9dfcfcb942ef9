"""Sheets as laboratories write them, where a slip would pass for a result."""

from datetime import timedelta
from math import pi

import polars as pl
import pytest
import xlsxwriter
import xlwt

from pipelines.curation.discover import source_at
from pipelines.curation.templates import write_descriptor
from tests.reading.saving import (
    Labelled,
    assert_holds,
    places,
    read,
    read_text,
    read_workbook,
    refusal,
    said,
)

HEADER = "Cement (%),Age (d),UCS (kPa)"
FIRST = "5,7,200 ¶ 5,28,300"
ROWS = f"{FIRST} ¶ 10,7,400 ¶ 10,28,600"
ACROSS = "5,200,300 ¶ 10,400,600"
STRENGTH_COLUMNS = [200, 300, 400, 600]
FOUR = {"binder_pct": [5, 5, 10, 10], "curing_days": [7, 28, 7, 28], "qu_kpa": STRENGTH_COLUMNS}


@pytest.mark.parametrize(
    "header", [HEADER, "Cement,Age,UCS ¶ %,days,kPa", "binder_pct,days,qu_kpa"]
)
@pytest.mark.parametrize(
    "rest",
    [
        "%,days,MPa ¶ 10,7,0.4 ¶ 10,28,0.6",
        " ¶ ,,(MPa) ¶ 10,7,0.4 ¶ 10,28,0.6",
        " ¶ %,weeks,kPa ¶ 10,1,400 ¶ 10,4,600",
        "Units,weeks,- ¶ 10,1,400 ¶ ,,MPa ¶ 10,4,0.6",
    ],
)
def test_a_later_row_of_units_holds_for_the_rows_below_it(tmp_path, header, rest):
    reading = read_text(tmp_path, f"{header} ¶ {FIRST} ¶ {rest}")
    assert_holds(reading, **FOUR, dataset_id=["lab"] * 4)


def test_a_later_row_of_units_outranks_the_descriptor(tmp_path):
    content = f"Cement (%),Age (d),UCS ¶ {FIRST} ¶ ,,MPa ¶ 10,7,0.4 ¶ 10,28,0.6"
    assert_holds(read_text(tmp_path, content, 'columns.UCS.unit = "kPa"'), **FOUR)


def test_results_outside_the_table_are_rejected(tmp_path):
    content = f"10,7,400 ¶ {HEADER} ¶ {FIRST} ¶  ¶ Second batch,cast by,AB ¶ 10,28,600"
    reading = read_text(tmp_path, content)
    assert places(reading) == [(1, "UCS (kPa)", "400"), (7, "UCS (kPa)", "600")]
    assert_holds(read_text(tmp_path, content, "skip_rows = [1, 7]"), qu_kpa=[200, 300])


def test_a_second_table_with_an_unknown_strength_is_rejected(tmp_path):
    content = f"{HEADER} ¶ {FIRST} ¶  ¶ Cement (%),Age (d),Bruch (kPa) ¶ 10,7,400 ¶ 10,28,600"
    assert places(read_text(tmp_path, content)) == [(5, "Bruch (kPa)", None)]
    line = 'columns."Bruch (kPa)"'
    assert_holds(read_text(tmp_path, content, f'{line}.column = "qu_kpa"'), **FOUR)
    assert_holds(read_text(tmp_path, content, f'{line} = "keep"'), qu_kpa=[200, 300])


@pytest.mark.parametrize(
    "content",
    [
        f"Splitting tensile strength (kPa) ¶  ¶ Cement (%),7 days,28 days ¶ {ACROSS}",
        f"ITS results ¶  ¶ Cement (%),Age (d),Strength (kPa) ¶ {ROWS}",
        f"Test:,Brazilian ¶  ¶ Cement (%),Age (d),Peak stress (kPa) ¶ {ROWS}",
    ],
)
def test_a_title_makes_a_plain_strength_tensile(tmp_path, content):
    assert_holds(read_text(tmp_path, content), qt_kpa=STRENGTH_COLUMNS, qu_kpa=[None] * 4)


def test_a_title_makes_a_plain_load_a_splitting_load(tmp_path):
    content = "Brazilian tests ¶  ¶ Cement (%),D (mm),H (mm),Peak load (N) ¶ 5,50,100,800"
    assert_holds(read_text(tmp_path, content), qt_kpa=[1000 * 2 * 800 / (pi * 50 * 100)])


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Tensile programme", "UCS"),
        ("A Brazilian residual soil and its strength", "Strength"),
        ("Compressive and tensile tests", "Strength"),
        ("Failure mode: splitting", "Strength"),
        ("Stiffness and strain", "Strength"),
    ],
)
def test_other_titles_leave_a_strength_compressive(tmp_path, title, name):
    content = f"{title} ¶  ¶ Cement (%),Age (d),{name} (kPa) ¶ {ROWS}"
    assert_holds(read_text(tmp_path, content), **FOUR)


def test_sheets_of_other_tests_are_not_compressive_strengths(tmp_path):
    header = ["Cement (%)", "7 days (MPa)", "28 days (MPa)"]
    values = {"UCS": (0.2, 0.3), "Flexural": (0.05, 0.08), "E50": (30, 45)}
    sheets = {name: [header, [5, *pair]] for name, pair in values.items()}
    reading = read_workbook(tmp_path, "xlsx", sheets)
    assert_holds(reading, qu_kpa=[200, 300])
    assert "'Flexural' names another test" in said(reading)


def test_the_descriptor_outranks_a_title_that_names_another_test(tmp_path):
    content = f"Triaxial tests ¶  ¶ Cement (%),Age (d),Strength (kPa) ¶ {ROWS}"
    line = 'columns."Strength (kPa)".column = "qu_kpa"'
    assert line in refusal(read_text(tmp_path, content)).reason
    assert_holds(read_text(tmp_path, content, line), **FOUR)


@pytest.mark.parametrize(
    "content",
    [
        f"Compressive strength (kPa) ¶ Cement (%),Curing time (days) ¶ ,7,28 ¶ {ACROSS}",
        f"Dosage en ciment (%),No. of days of curing,Axial strength (kPa) ¶ {ROWS}",
        f"CEM I (%),No. of days,UCS (kPa) (ASTM D2166) ¶ {ROWS}",
        f"OPC 53 (%),Age (d),UCS as per IS 2720 (kPa) ¶ {ROWS}",
        f"水泥掺量(%),龄期(d),qu max (kPa) ¶ {ROWS}",
        f"Cemento (%),Días de curado,Resistencia a la compresión inconfinada (kPa) ¶ {ROWS}",
        "Soil:cement,Age (d),Treated UCS (kPa) ¶ 20:1,7,200 ¶ 100:5,28,300 ¶ 10:1,7,400"
        " ¶ 10 : 1,28,600",
    ],
)
def test_more_ways_to_write_one_table(tmp_path, content):
    assert_holds(read_text(tmp_path, content), **FOUR)


def test_sections_by_age_without_trailing_separators(tmp_path):
    content = "Cement (%),UCS (kPa) ¶ 7 days curing ¶ 5,200 ¶ 10,400 ¶ 28 days curing ¶ 5,300"
    assert_holds(read_text(tmp_path, content), curing_days=[7, 7, 28], qu_kpa=[200, 400, 300])


@pytest.mark.parametrize(
    ("basis", "over_dry_soil"),
    [("by wet weight of soil", 30), ("wet wt.", 30), ("by total weight of dry mix", 25)],
)
def test_more_words_for_a_basis(tmp_path, basis, over_dry_soil):
    content = f"Cement (% {basis}),Natural water content (%),UCS (kPa) ¶ 20,50,200"
    assert_holds(read_text(tmp_path, content), binder_pct=[over_dry_soil])


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("Cement as a share of the soil", '.column = "cement_pct"'),
        ("Bottom ash (%)", '.column = "other_binder_pct"'),
        ("Cement:slag", 'split_by = ["Cement:slag"]'),
        ("Borehole", 'split_by = ["Borehole"]'),
    ],
)
def test_an_unread_column_that_changes_the_mix_is_pointed_out(tmp_path, name, line):
    content = f"{name},Age (d),UCS (kPa) ¶ {ROWS}"
    assert line in said(read_text(tmp_path, content))


def test_one_row_whose_two_strengths_differ_is_rejected_alone(tmp_path):
    rows = "5,7,200,0.2 ¶ 5,28,300,0.3 ¶ 10,7,400,4 ¶ 10,28,600,0.6"
    reading = read_text(tmp_path, f"{HEADER},UCS (MPa) ¶ {rows}")
    assert places(reading) == [(4, "UCS (kPa)", "400")]
    assert reading.specimens["qu_kpa"].to_list() == [200, 300, 600]
    write_descriptor(source_at(tmp_path / "lab.csv"), reading)
    assert places(read(tmp_path / "lab.csv")) == [(4, "UCS (kPa)", "400")]


@pytest.mark.parametrize("time_unit", ["ms", "us", "ns"])
def test_parquet_durations_keep_their_unit(tmp_path, time_unit):
    ages = pl.Series([timedelta(hours=12), timedelta(days=28)], dtype=pl.Duration(time_unit))
    frame = pl.DataFrame({"Curing time": ages, "qu_kpa": [200, 300]})
    frame.write_parquet(tmp_path / "lab.parquet")
    assert_holds(read(tmp_path / "lab.parquet"), curing_days=[0.5, 28])


def test_a_workbook_duration_is_an_age(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "lab.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Curing time", "UCS (kPa)"])
        sheet.write(1, 0, 1.5, book.add_format({"num_format": "[h]:mm"}))
        sheet.write(1, 1, 200)
    assert_holds(read(tmp_path / "lab.xlsx"), curing_days=[1.5])


def test_a_unit_that_a_number_format_prints_is_read(tmp_path):
    columns = [("Cement", 5, '0"%"'), ("Age", 12, "0\\ \\h"), ("UCS", 1.234, '#,##0.00" MPa"')]
    old = xlwt.Workbook()
    with xlsxwriter.Workbook(tmp_path / "lab.xlsx") as new:
        new_sheet, old_sheet = new.add_worksheet(), old.add_sheet("Sheet1")
        for at, (name, value, code) in enumerate(columns):
            new_sheet.write(0, at, name)
            new_sheet.write(1, at, value, new.add_format({"num_format": code}))
            old_sheet.write(0, at, name)
            old_sheet.write(1, at, value, xlwt.easyxf("", code))
    old.save(str(tmp_path / "lab.xls"))
    for name in ("lab.xlsx", "lab.xls"):
        assert_holds(read(tmp_path / name), binder_pct=[5], curing_days=[0.5], qu_kpa=[1234])


def test_a_unit_that_an_ods_cell_shows_is_read(tmp_path):
    rows = [
        ["Cement (%)", "Age", "UCS (kPa)"],
        [5, Labelled(12, ("12 h",)), Labelled(1.234, ("1,23 MPa",))],
        [5, Labelled(7, ("7 days",)), Labelled(1500, ("1.5 MPa",))],
        [5, Labelled(4, ("4 weeks",)), Labelled(1800, ("1800 psi", "1800"))],
    ]
    reading = read_workbook(tmp_path, "ods", rows)
    assert_holds(reading, curing_days=[0.5, 7, 28], qu_kpa=[1234, 1500, 1800])


@pytest.mark.parametrize(
    ("names", "rows", "fitted", "kept"),
    [
        ("Notes,Corrected UCS (kPa)", ",190 ¶ 10,7,,380", [190, 380], None),
        ("UCS (kPa),Corrected strength (kPa)", "200,190 ¶ 10,7,400,380", [190, 380], "UCS (kPa)"),
        ("UCS (kPa),qu corr (kPa)", "200,190 ¶ 10,7,400,", [200, 400], "qu corr (kPa)"),
    ],
)
def test_a_corrected_strength_wins_where_it_is_whole(tmp_path, names, rows, fitted, kept):
    reading = read_text(tmp_path, f"Cement (%),Age (d),{names} ¶ 5,7,{rows}")
    assert_holds(reading, qu_kpa=fitted)
    warned = [note.column for note in reading.notes if "this strength instead" in note.message]
    assert warned == ([kept] if kept else [])


def test_the_descriptor_chooses_the_uncorrected_strength(tmp_path):
    content = "Cement (%),UCS (kPa),Corrected UCS (kPa) ¶ 5,200,190"
    reading = read_text(tmp_path, content, 'columns."UCS (kPa)".column = "qu_kpa"')
    assert_holds(reading, qu_kpa=[200])


def test_a_ratio_to_the_soil_below_one_is_a_fraction(tmp_path):
    content = "Cement/soil ratio,Age (d),UCS (kPa) ¶ 0.05,7,200 ¶ 0.1,7,400"
    assert_holds(read_text(tmp_path, content), binder_pct=[5, 10])


@pytest.mark.parametrize(
    ("name", "cell"), [("Year", 2019), ("D10 (mm)", 0.1), ("σ3 (kPa)", 0), ("qu0 (kPa)", 30)]
)
def test_a_column_that_only_resembles_an_age_or_a_replicate_is_kept(tmp_path, name, cell):
    content = f"{name},Cement (%),Age (d),UCS 1 (kPa),UCS 2 (kPa) ¶ {cell},5,7,200,210"
    assert_holds(read_text(tmp_path, content), qu_kpa=[200, 210], curing_days=[7, 7])


def test_a_repeated_header_holds_replicates_only_where_the_age_is_given(tmp_path):
    reading = read_text(tmp_path, f"{HEADER},UCS (kPa) ¶ 5,7,200,210")
    assert_holds(reading, qu_kpa=[200, 210], curing_days=[7, 7])
    ageless = read_text(tmp_path, "Cement (%),UCS (kPa),UCS (kPa) ¶ 5,200,310")
    assert "they differ" in refusal(ageless).reason


def test_binder_contents_in_the_names_of_mixes(tmp_path):
    rows = "Untreated,7,50 ¶ Soil + 5% OPC,7,200 ¶ Clay + 4 % cement + 2.5 % lime,7,300"
    reading = read_text(tmp_path, f"Mix,Age (d),UCS (kPa) ¶ {rows}")
    assert_holds(reading, cement_pct=[0, 5, 4], lime_pct=[0, 0, 2.5])
    write_descriptor(source_at(tmp_path / "lab.csv"), reading)
    assert read(tmp_path / "lab.csv").specimens.equals(reading.specimens)


@pytest.mark.parametrize("name", ["5% cement + 1% fibre", "90% soil + 10% cement", "5%", "C5"])
def test_a_name_that_is_not_wholly_understood_gives_no_content(tmp_path, name):
    reading = read_text(tmp_path, f"Mix,Age (d),UCS (kPa) ¶ 5% cement,7,200 ¶ {name},7,300")
    assert_holds(reading, binder_pct=[None, None])


def test_binders_named_across_the_columns_are_datasets(tmp_path):
    content = "Age (d),3% lime (kPa),3% cement (kPa),6% OPC (kPa) ¶ 7,100,200,400"
    assert_holds(
        read_text(tmp_path, content),
        dataset_id=["lab/lime", "lab/cement", "lab/cement"],
        binder_type=["lime", "cement", "cement"],
        binder_pct=[3, 3, 6],
    )


def test_only_the_mean_is_read_from_a_range_under_a_strength(tmp_path):
    content = "Cement (%),Age (d),UCS (kPa),, ¶ ,,Min,Max,Mean ¶ 5,7,190,215,200 ¶ 5,28,280,310,300"
    assert_holds(read_text(tmp_path, content), qu_kpa=[200, 300])


def test_a_subdivided_header_of_another_test_starts_no_table(tmp_path):
    header = f"{HEADER},Flexural test, ¶ ,,,Load (kN),Strength (kPa)"
    reading = read_text(tmp_path, f"{header} ¶ 5,7,200,0.1,50 ¶ 5,28,300,0.2,70")
    assert_holds(reading, curing_days=[7, 28], qu_kpa=[200, 300])


@pytest.mark.parametrize("names", [("Kaolin", "Bentonite"), ("20 °C", "40 °C")])
def test_series_under_a_strength_are_datasets(tmp_path, names):
    reading = read_text(tmp_path, f"{HEADER}, ¶ ,,{','.join(names)} ¶ 5,7,200,300")
    assert_holds(reading, qu_kpa=[200, 300], dataset_id=[f"lab/{name}" for name in names])


def test_confined_tests_are_rejected(tmp_path):
    content = "Cement (%),Cell pressure (kPa),Peak stress (kPa) ¶ 5,0,200 ¶ 5,100,450"
    reading = read_text(tmp_path, content)
    assert places(reading) == [(3, "Cell pressure (kPa)", "100")]
    assert reading.specimens["qu_kpa"].to_list() == [200]
    kept = read_text(tmp_path, content, 'columns."Cell pressure (kPa)" = "keep"')
    assert_holds(kept, qu_kpa=[200, 450])


def test_a_column_that_names_only_another_test_rejects_its_rows(tmp_path):
    reading = read_text(tmp_path, "Cement (%),Age (d),Test,Strength (kPa) ¶ 5,7,Flexural,50")
    assert places(reading) == [(2, "Test", "Flexural")]


def test_readings_during_one_test_are_not_specimens(tmp_path):
    rows = " ¶ ".join(f"5,50,{step / 10},{step * 40}" for step in range(10))
    content = f"Cement (%),Diameter (mm),Axial strain (%),Load (N) ¶ {rows}"
    assert refusal(read_text(tmp_path, content)).column == "Axial strain (%)"


def test_a_result_beside_the_name_of_its_test_is_read(tmp_path):
    content = "Cement (%),Age (d),Test,Result (kPa) ¶ 5,7,UCS,200 ¶ 5,28,UCS,300"
    line = 'columns."Result (kPa)".column = "qu_kpa"'
    assert_holds(read_text(tmp_path, content), qu_kpa=[200, 300], curing_days=[7, 28])
    assert_holds(read_text(tmp_path, content, line), qu_kpa=[200, 300])


def test_a_repeated_header_keeps_the_titles_above_the_first(tmp_path):
    header = "Cement (%),Strength (kPa)"
    content = f"Splitting tests ¶ Age:,28 days ¶  ¶ {header} ¶ 5,40 ¶  ¶ {header} ¶ 10,70"
    assert_holds(read_text(tmp_path, content), qt_kpa=[40, 70], curing_days=[28, 28])
