"""Files that were once read wrongly without a word, and others of each kind."""

import shutil

import numpy as np
import pytest
import xlsxwriter

from pipelines.curation.discover import source_at
from pipelines.curation.mixes import read_mixes
from pipelines.curation.one_file import check_path
from pipelines.curation.source import read_source
from pipelines.reading.remedies import apply_remedy
from tests.reading.saving import (
    Labelled,
    assert_holds,
    read,
    read_text,
    read_workbook,
    refusal,
    said,
    warned,
    warning,
)
from tests.support import LAB_FILES, in_this_process

MISREAD = LAB_FILES / "misread"
HEADER = "Cement (%),Age (days),UCS (kPa)"
MIXES = [(content, days) for content in (2, 4, 7, 10) for days in (7, 28)]
SOIL = "Slurry w/c,Soil water content (%),Soil bulk density (g/cm3),UCS (kPa)"


def strengths(reading):
    return reading.specimens["qu_kpa"].count(), round(reading.specimens["qu_kpa"].sum())


@pytest.fixture
def answered(tmp_path):
    """Gives a file's one finding about a column, and the reading with its first remedy."""

    def answer(name, column, value=None):
        path = tmp_path / name
        for own in MISREAD.glob(f"{path.stem}.*"):
            shutil.copy(own, tmp_path)
        checked, descriptor = check_path(path), path.with_suffix(".toml")
        (finding,) = (
            one
            for one in checked.notes + checked.rejections
            if one["column"] == column and one.get("kind") != "assumption"
        )
        earlier = descriptor.read_text() if descriptor.exists() else ""
        return finding, read(path, apply_remedy(earlier, finding["remedies"][0], value))

    return answer


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ditto_quote.csv", (9, 7344)),
        ("r_row_names.tsv", (8, 5985)),
        ("r_row_names_plain.txt", (8, 5958)),
        ("format_thousands.xlsx", (8, 657)),
        ("decimal_comma_spill.csv", (0, 0)),
    ],
)
def test_no_cell_is_lost_or_shifted(name, expected):
    assert strengths(read(MISREAD / name)) == expected


@pytest.mark.parametrize(
    ("name", "column", "row", "expected", "n_datasets"),
    [
        ("compaction_label.csv", "Compaction", None, (16, 15562), 2),
        ("soaking_status.csv", "Soaking status", None, (16, 15484), 2),
        ("two_diameters.csv", "Diameter (mm)", None, (16, 13369), 2),
        ("strength_repeated_per_cycle.csv", "UCS (kPa)", 3, (8, 6003), 1),
        ("tenfold_slip.csv", "UCS (kPa)", 6, (23, 20742 - 2910), 1),
        ("filler_9999.csv", "UCS (kPa)", 3, (21, 16103), 1),
        ("remedy_drops_ages.csv", "CS 7 days (MPa)", None, (12, 10629), 1),
        ("dead_end_wide.csv", None, 1, (8, 6059), 1),
    ],
)
def test_the_fault_is_named_and_its_remedy_works(answered, name, column, row, expected, n_datasets):
    finding, reading = answered(name, column)
    assert finding["row"] == row
    assert strengths(reading) == expected
    assert reading.specimens["dataset_id"].n_unique() == n_datasets


def test_usual_ages_are_offered_as_the_age_first(answered):
    assert_holds(answered("age_offered_as_binder.csv", "CTd")[1], curing_days=[7, 14, 28, 56] * 3)


@pytest.mark.parametrize(
    ("name", "days"),
    [("Month", None), ("Week", None), ("Mes", None), ("Day", None), ("Weeks", 77), ("Days", 11)],
)
def test_a_part_of_a_date_is_not_an_age(tmp_path, name, days):
    reading = read_text(tmp_path, f"{name},Cement (%),UCS (kPa) ¶ 11,3,317 ¶ 11,5,534")
    assert_holds(reading, curing_days=[days] * 2)
    assert warned(reading) == ([] if days else [name])


@pytest.mark.parametrize(
    "content",
    [
        'Site;Cement (%);UCS (kPa);Note ¶ N;2;204;ok ¶ ";";287;" ¶ ";4;438;"',
        'Cement (%),UCS (kPa),Note ¶ 2,204,ok ¶ 2,287," ¶ 4,438,"',
        'Cement (%),UCS (kPa),Note ¶ 2,204,"wet," ¶ 2,287,", cracked" ¶ 4,438,","',
        "Cement (%)\tUCS (kPa) ¶ a\t2\t204 ¶ b\t2\t287 ¶ c\t4\t438",
        "Cement (%);UCS (kPa) ¶ 1;2;204 ¶ 2;2;287 ¶ 3;4;438",
        "Cement (%),UCS (kPa) ¶ 2,204, ¶ 2,287, ¶ 4,438,",
        "No\tCement (%)\tUCS (kPa)\tNote ¶ 1\t2\t204\t\t ¶ 2\t2\t287\t\t ¶ 3\t4\t438\t\t",
    ],
)
def test_marks_and_extra_cells_that_leave_no_doubt(tmp_path, content):
    assert_holds(read_text(tmp_path, content), binder_pct=[2, 2, 4], qu_kpa=[204, 287, 438])


@pytest.mark.parametrize(
    ("content", "kpa"),
    [
        ("Cement (%),UCS (kPa) ¶ 1,2,204 ¶ 2,2,287 ¶ 3,4,438", [204, 287, 438]),
        ("Cement (%)\tUCS (kPa) ¶ 2\t2\t204 ¶ 5\t2\t287 ¶ 6\t4\t438", [204, 287, 438]),
        ("Cement (%)\tUCS (kPa)\tNote ¶ 9\t2\t204\t ¶ 4\t4\t287\t", [204, 287]),
        ("Cement (%),UCS (kPa),E50 (MPa) ¶ 4,204,30, ¶ 2,287,41, ¶ 6,438,66,", [204, 287, 438]),
    ],
)
def test_an_extra_cell_that_leaves_a_doubt_is_asked_about(tmp_path, content, kpa):
    reading = read_text(tmp_path, content)
    assert reading.specimens.is_empty()
    descriptor = apply_remedy("", reading.rejections[0].remedies[0])
    assert_holds(read_text(tmp_path, content, descriptor), qu_kpa=kpa)


@pytest.mark.parametrize("row", ["D,<50", "D,failed", "R,<50", "lime,broken", " ¶ T,>900"])
def test_a_specimen_without_a_number_is_no_header(tmp_path, row):
    reading = read_text(tmp_path, f"Specimen,UCS (kPa) ¶ A,200 ¶ {row} ¶ E,400 ¶ G,500")
    assert reading.specimens["qu_kpa"].to_list() == [200, 400, 500]
    assert len(reading.rejections) == 1


@pytest.mark.parametrize("header", ["Specimen,CBR (%)", "Mix,CBR", "D,CBR (%)"])
def test_a_table_of_another_test_may_follow_directly(tmp_path, header):
    reading = read_text(tmp_path, f"Specimen,UCS (kPa) ¶ A,200 ¶ {header} ¶ 7,40 ¶ 28,50")
    assert_holds(reading, qu_kpa=[200])


@pytest.mark.parametrize(
    ("unit", "rows", "kpa"),
    [
        ("kPa", "2,7,800, ¶ 2,7,1,203 ¶ 4,7,950,120", [800, 950]),
        ("kPa", "2,7,800, ¶ 2,5,7,900 ¶ 4,7,950,", [800, 950]),
        ("MPa", "2,7,0.8, ¶ 2,7,1,203 ¶ 4,7,0.95,", [800, 950]),
        ("MPa", "2,7,0.8 ¶ 2,7,1,203", []),
        ("MPa", "2,7,0.82, ¶ 2,7,1,203 ¶ 4,7,0.95,180", [820, 1000, 950]),
        ("kPa", "2,7,800, ¶ 0,7,40,5 ¶ 4,28,950,120", [800, 40, 950]),
    ],
)
def test_a_number_that_spills_into_an_optional_column(tmp_path, unit, rows, kpa):
    reading = read_text(tmp_path, f"Cement (%),Age (days),UCS ({unit}),E50 (MPa) ¶ {rows}")
    assert reading.specimens["qu_kpa"].to_list() == kpa
    assert (3 in [one.row for one in reading.rejections]) == (len(kpa) < 3)
    assert ("split at a comma? Rows: 3." in said(reading)) == (1000 in kpa)


@pytest.mark.parametrize(
    "title", ["Rubber (%): 6", "Rubber (%),6", "Rubber: 6 %", "Clay with 6 % rubber at 20 °C"]
)
def test_an_unknown_additive_in_the_title_is_asked_about(tmp_path, title):
    content = f"Humidity (%): 95 ¶ {title} ¶ {HEADER} ¶ 4,7,400 ¶ 5,7,500"
    descriptor = apply_remedy("", warning(read_text(tmp_path, content)).remedies[0])
    reading = read_text(tmp_path, content, descriptor)
    assert_holds(reading, cement_pct=[4, 5], other_binder_pct=[6, 6])


def test_two_open_quotation_marks_do_not_swallow_a_row(tmp_path):
    content = f'Site,{HEADER} ¶ "North,2,7,204 ¶ "South,2,28,287'
    assert "quotation mark opens" in refusal(read_text(tmp_path, content)).reason


@pytest.mark.parametrize(
    ("code", "kpa"),
    [('0.00," MPa"', 1250), ('0.0,"k"', 1250), ("#,##0", 1250), ("#,##0.00,", 1.25)],
)
def test_a_format_in_thousands_is_read_as_it_is_shown(tmp_path, code, kpa):
    with xlsxwriter.Workbook(tmp_path / "lab.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Cement (%)", "UCS (kPa)"])
        sheet.write(1, 0, 5)
        sheet.write(1, 1, 1250, book.add_format({"num_format": code}))
    assert_holds(read(tmp_path / "lab.xlsx"), qu_kpa=[kpa])


def test_an_ods_cell_in_thousands(tmp_path):
    rows = [["Cement (%)", "UCS (MPa)"], [5, Labelled(23, ("0.023",))]]
    assert_holds(read_workbook(tmp_path, "ods", rows), qu_kpa=[23])


@pytest.mark.parametrize(
    "title",
    [
        "Cement (%): 4 ¶ Lime (%): 6",
        "Cement: 4 ¶ Lime: 6",
        '"Cement: 4 %, Lime: 6 %"',
        "Clay + 4 % cement + 6 % lime",
    ],
)
def test_every_binder_in_the_title_counts(tmp_path, title):
    reading = read_text(tmp_path, f"{title} ¶ Age (days),UCS (kPa) ¶ 7,400")
    assert_holds(reading, cement_pct=[4], lime_pct=[6])


def test_a_binder_in_the_title_joins_one_in_a_column(tmp_path):
    reading = read_text(tmp_path, f"Fly ash (%): 10 ¶ {HEADER} ¶ 4,7,400")
    assert_holds(reading, cement_pct=[4], fly_ash_pct=[10])


def paired(name, cells, ratio, seed=0):
    """Generated pairs of replicates with 3 % scatter. The second is `ratio` times as strong."""
    dice = np.random.default_rng(seed)
    rows = [
        f"{pct},{days},{60 * pct * days**0.25 * ratio**at * dice.normal(1, 0.03):.0f},{cell}"
        for pct, days in MIXES
        for at, cell in enumerate(cells)
    ]
    return " ¶ ".join([f"{HEADER},{name}", *rows])


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("pH", (4, 7)),
        ("Strain rate (%/min)", (1, 5)),
        ("Activator modulus", (1.2, 1.8)),
        ("Remarks", ("", "cracked")),
        ("Operator", ("AB", "CD")),
        ("Height (mm)", (100, 50)),
        ("Mix", ("new", "old")),
        ("USCS", ("CL", "CH")),
    ],
)
def test_the_strengths_decide_which_column_is_named(tmp_path, name, cells):
    reading = read_text(tmp_path, paired(name, cells, 1.25))
    (note,) = (one for one in reading.notes if one.column == name and one.kind == "warning")
    split, stop = (apply_remedy("", remedy) for remedy in note.remedies[-2:])
    assert (
        read_text(tmp_path, paired(name, cells, 1.25), split).specimens["dataset_id"].n_unique()
        == 2
    )
    assert name not in warned(read_text(tmp_path, paired(name, cells, 1.25), stop))
    assert name not in warned(read_text(tmp_path, paired(name, cells, 1), ""))


def test_sizes_that_differ_between_pooled_files_are_named(tmp_path):
    header, *rows = paired("Diameter (mm)", (100, 38), 1.25).split(" ¶ ")
    for at in (0, 1):
        (tmp_path / f"week{at}.csv").write_text("\n".join([header, *rows[at::2]]))
    (tmp_path / "source.toml").write_text("split_by = []")
    assert warned(read_source(source_at(tmp_path))) == ["Diameter (mm)"]


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ("4,7,410 ¶ 4,7,42 ¶ 4,7,431", "Rows: 3."),
        ("4,7,410 ¶ 4,7,4200 ¶ 6,7,631 ¶ 6,7,650", "Rows: 2, 3."),
        ("4,7,410 ¶ 4,7,0 ¶ 4,7,431", "Rows: 3."),
        ("4,7,210 ¶ 6,7,999 ¶ 8,7,431", "Rows: 3."),
        ("4,7,8888 ¶ 6,7,500 ¶ 8,7,8888", "Rows: 2, 4."),
        ("4,7,410 ¶ 6,999,620 ¶ 8,7,831", "Rows: 3."),
        ("4,7,412 ¶ 6,7,412 ¶ 8,7,412 ¶ 9,7,930", "an earlier strength: 3, 4."),
        ("4,7,810 ¶ 6,7,999 ¶ 8,7,1231", None),
        ("4,7,300 ¶ 4,7,520 ¶ 4,7,760", None),
        ("4,7,400 ¶ 5,7,400 ¶ 6,7,400 ¶ 9,7,900", None),
    ],
)
def test_a_value_that_cannot_be_right_is_named_by_its_row(tmp_path, rows, named):
    reading = read_text(tmp_path, f"{HEADER} ¶ {rows}")
    assert named in warning(reading).message if named else warned(reading) == []


# 250 kg of binder and 200 kg of water fill 250/3150 + 0.2 = 0.2794 m³. The soil has 930 kg/m³.
@pytest.mark.parametrize(
    ("name", "descriptor", "binder_pct"),
    [
        ("Binder factor (in-place) (kg/m3)", "", 37.3028),
        ("In-place cement factor (kg/m3)", "", 37.3028),
        ("Cement (kg/m3 of mixture)", "", 37.3028),
        ("Cement (kg/m3)", 'columns."Cement (kg/m3)".basis = "mixture_volume"', 37.3028),
        ("Binder (kg/m3 of mix)", "constants.binder_gs = 2.5", 100 * 250 / (930 * 0.7)),
        ("Cement (kg/m3 of untreated soil)", "", 100 * 250 / 930),
        ("Cement (kg/m3)", "", 100 * 250 / 930),
    ],
)
def test_a_dose_per_soil_or_per_mixture(tmp_path, name, descriptor, binder_pct):
    reading = read_text(tmp_path, f"{name},{SOIL} ¶ 250,0.8,70,1.581,1500", descriptor)
    assert_holds(reading, binder_pct=[binder_pct], binder_kg_m3=[9.3 * binder_pct])


def test_a_mix_to_predict_may_give_its_dose_in_place(tmp_path):
    (tmp_path / "m.csv").write_text("Binder factor (in-place) (kg/m3),Slurry w/c\n250,0.8\n")
    assert read_mixes(tmp_path / "m.csv")[1]["binder_kg_m3"][0] == pytest.approx(346.916)


def test_the_totals_under_a_table_of_mixes_are_no_mix(tmp_path):
    (tmp_path / "m.csv").write_text("Mix,Cement (%),Age (d)\nA,4,7\nB,6,28\nTotal,10,35\n")
    given, found, _ = read_mixes(tmp_path / "m.csv")
    assert (given["Mix"].to_list(), found["binder_pct"].to_list()) == (["A", "B"], [4, 6])


def test_the_water_of_the_mix_does_not_stand_for_the_soils_in_silence(answered, tmp_path):
    reading = answered("total_water_as_soil_water.csv", "Binder factor (kg/m3)", 70)[1]
    assert_holds(reading, binder_pct=[15000 / 930, 25000 / 930, 35000 / 930])
    for content in (
        "Cement (kg/m3),Water (% of dry soil),Soil bulk density,UCS (kPa) ¶ 250,70,1.581,900",
        "Cement (% of wet soil),Water (% of dry soil),UCS (kPa) ¶ 10,70,900",
    ):
        assert "of the mix is used" in said(read_text(tmp_path, content))


def test_compression_and_tension_sheets_are_one_dataset():
    reading = read(MISREAD / "road_workbook.xlsx")
    assert set(reading.specimens["dataset_id"]) == {"road_workbook"}
    assert reading.specimens.select("qu_kpa", "qt_kpa").count().row(0) == (9, 9)
    assert warning(reading).remedies == ()


@pytest.mark.parametrize(
    ("names", "n_datasets"),
    [
        (("Clay UCS", "Sand UCS", "Clay ITS", "Sand ITS"), 2),
        (("Results", "Splitting tests"), 1),
        (("Clay UCS", "Sand ITS"), 2),
    ],
)
def test_tension_joins_only_the_sheet_of_its_own_soil(tmp_path, names, n_datasets):
    tests = ["UCS (kPa)"] * (len(names) // 2) + ["ITS (kPa)"] * (len(names) // 2)
    sheets = {n: [["Cement (%)", test], [4, 100]] for n, test in zip(names, tests, strict=True)}
    assert read_workbook(tmp_path, "xlsx", sheets).specimens["dataset_id"].n_unique() == n_datasets


@pytest.mark.parametrize(("second", "is_named"), [(slice(16), True), (slice(6, 16), False)])
def test_files_that_share_most_of_their_rows_are_both_named(tmp_path, second, is_named):
    header, *rows = paired("Rep", "ab", 1).split(" ¶ ")
    (tmp_path / "source.toml").write_text("split_by = []")
    (tmp_path / "may.csv").write_text("\n".join([header, *rows[:8]]))
    (tmp_path / "to_june.csv").write_text("\n".join([header, *rows[second]]))
    named = [one["message"] for one in check_path(tmp_path).notes if "twice" in one["message"]]
    assert [("may.csv" in text and "to_june.csv" in text) for text in named] == [True] * is_named


def test_check_accounts_for_every_line(tmp_path):
    lines = ["Site 4", HEADER, "4,7,410", "6,7,abc", "", "8,7,830", "9,7,900", "Mean,,620", "By AB"]
    (tmp_path / "lab.csv").write_text("\n".join(lines))
    (tmp_path / "lab.toml").write_text("skip_rows = [7]")
    assert (
        "rows of lab.csv: specimen: 2; header: 1; rejected: 1 (4); "
        "skipped by the descriptor: 1 (7); title, units or remark: 2 (1, 9); mean or total: 1 (8)"
    ) in in_this_process("check", tmp_path / "lab.csv").stderr
