from datetime import date

import pytest

from tests.reading.saving import (
    WORKBOOKS,
    Merged,
    Shown,
    assert_holds,
    read_text,
    read_workbook,
    refusal,
    said,
)

HEADER = "Cement (%),Age (d),UCS (kPa)"
ROWS = "5,7,200 ¶ 5,28,300 ¶ 10,7,400 ¶ 10,28,600"
ACROSS = "5,200,300 ¶ 10,400,600"
FOUR = {"binder_pct": [5, 5, 10, 10], "curing_days": [7, 28, 7, 28], "qu_kpa": [200, 300, 400, 600]}
CELLS = [HEADER.split(","), [5, 7, 200], [5, 28, 300], [10, 7, 400], [10, 28, 600]]

LAYOUTS = {
    "titles": f"Report 12 ¶ Client:,Harbour ¶ Date:,2024-03-01,Job,417 ¶  ¶ {HEADER} ¶ {ROWS}",
    "title that names a strength": f"UCS results,, ¶ {HEADER} ¶ {ROWS}",
    "comments": f"# exported, by press 2 ¶ {HEADER} ¶ # first batch, dry ¶ {ROWS}",
    "offset": f",,, ¶ ,{HEADER} ¶ ,5,7,200 ¶ ,5,28,300 ¶ ,10,7,400 ¶ ,10,28,600",
    "index": f",{HEADER} ¶ 0,5,7,200 ¶ 1,5,28,300 ¶ 2,10,7,400 ¶ 3,10,28,600",
    "empty rows": f"{HEADER} ¶  ¶ 5,7,200 ¶ 5,28,300 ¶ ,, ¶ 10,7,400 ¶ 10,28,600",
    "trailing separators": f"{HEADER} ¶ 5,7,200, ¶ 5,28,300, ¶ 10,7,400, ¶ 10,28,600,",
    "remarks left off": f"{HEADER},Remarks ¶ 5,7,200,cracked ¶ 5,28,300 ¶ 10,7,400 ¶ 10,28,600",
    "units row": f"Cement,Age,UCS ¶ (%),(days),(kPa) ¶ {ROWS}",
    "units row after a gap": f"Cement,Age,UCS ¶ ,, ¶ %,days,kPa ¶ {ROWS}",
    "symbols and units": f"Cement content,Curing time,Strength ¶ C,t,qu ¶ %,d,kPa ¶ {ROWS}",
    "wrapped header": f"Cement,Curing,Compressive ¶ content,time,strength ¶ %,d,kPa ¶ {ROWS}",
    "line breaks in a header": f'"Cement\n(%)","Age\n(d)","UCS\n(kPa)" ¶ {ROWS}',
    "groups": f"Mix design,,Results ¶ {HEADER} ¶ {ROWS}",
    "ages under a strength": f"Cement (%),UCS (kPa), ¶ ,7 days,28 days ¶ {ACROSS}",
    "ages under a strength, low": f",UCS (kPa), ¶ Cement (%),7 d,28 d ¶ {ACROSS}",
    "bare ages under a strength": f"Cement (%),UCS (kPa), ¶ ,7,28 ¶ {ACROSS}",
    "bare ages, low": f",UCS (kPa), ¶ Cement (%),7,28 ¶ {ACROSS}",
    "strength repeated over ages": f"Cement (%),UCS (kPa),UCS (kPa) ¶ ,7 d,28 d ¶ {ACROSS}",
    "strengths under ages": f",7 days,28 days ¶ Cement (%),UCS (kPa),UCS (kPa) ¶ {ACROSS}",
    "three rows": f"Cement (%),UCS (kPa), ¶ ,Curing time (days), ¶ ,7,28 ¶ {ACROSS}",
    "ages and units": f"Cement,7 days,28 days ¶ %,kPa,kPa ¶ {ACROSS}",
    "unit in the title": f"Compressive strength (kPa) ¶  ¶ Cement (%),7 days,28 days ¶ {ACROSS}",
    "numbered ages": f"Cement (%),qu7 (kPa),qu28 (kPa) ¶ {ACROSS}",
    "weeks across": f"Cement (%),UCS 1 week (kPa),UCS 4 weeks (kPa) ¶ {ACROSS}",
    "repeated header": f"{HEADER} ¶ 5,7,200 ¶ 5,28,300 ¶ {HEADER} ¶ 10,7,400 ¶ 10,28,600",
    "second header differs": f"{HEADER} ¶ 5,7,200 ¶ 5,28,300 ¶  ¶ UCS (MPa),Age (d),Cement (%)"
    " ¶ 0.4,7,10 ¶ 0.6,28,10",
    "sections by binder": "Age (d),UCS (kPa) ¶ 5% cement, ¶ 7,200 ¶ 28,300 ¶ 10% cement, ¶ 7,400"
    " ¶ 28,600",
    "summary rows": f"{HEADER} ¶ {ROWS} ¶ Mean,,375 ¶ SD,,171 ¶ Max,,600 ¶ n,,4",
    "summary after a gap": f"{HEADER} ¶ {ROWS} ¶  ¶ ,Average:,375 ¶ ,Std. dev.,171",
    "footnotes": f"{HEADER} ¶ {ROWS} ¶  ¶ * cured at 20 °C ¶ Tested by:,AB ¶ Page,1",
    "another table below": f"{HEADER} ¶ {ROWS} ¶  ¶ Sieve,Size,Passing ¶ 1,2,100 ¶ 2,0.4,80",
    "soil table below": f"{HEADER} ¶ {ROWS} ¶  ¶ Soil properties ¶ LL,PL,PI ¶ 50,20,30",
    "means below": f"{HEADER} ¶ {ROWS} ¶  ¶ Cement (%),Mean UCS (kPa) ¶ 5,250 ¶ 10,500",
    "totals": f"Sample,{HEADER} ¶ a,5,7,200 ¶ b,5,28,300 ¶ c,10,7,400 ¶ d,10,28,600"
    " ¶ Total,30,70,1500",
    "means with no label": f"Sample,{HEADER} ¶ a,5,7,200 ¶ b,5,28,300 ¶ c,10,7,400 ¶ d,10,28,600"
    " ¶ ,7.5,17.5,375",
    "means between groups": f"{HEADER} ¶ 5,7,200 ¶ 5,28,300 ¶  ¶ Average:,,250 ¶  ¶ 10,7,400"
    " ¶ 10,28,600",
    "a lost specimen after a gap": f"Sample,{HEADER},Remarks ¶ a,5,7,200, ¶ b,5,28,300, ¶  ¶ "
    "x,,,,dropped ¶ c,10,7,400, ¶ d,10,28,600,",
    "cells that could be headers": "Binder,Dosage,Age,UCS ¶ cement,5%,7 days,200 kPa ¶ "
    "cement,5%,28 days,300 kPa ¶ cement,10%,7 days,400 kPa ¶ cement,10%,28 days,600 kPa",
    "own names in words": f"Binder Pct,Curing Days,Qu Kpa ¶ {ROWS}",
    "own names over units": f"binder_pct,curing_days,qu_kpa ¶ %,-,kPa ¶ {ROWS}",
    "repeated header of ages": ",UCS (kPa), ¶ Cement (%),7,28 ¶ 5,200,300 ¶  ¶ ,UCS (kPa), ¶ "
    "Cement (%),7,28 ¶ 10,400,600",
    "strength as a title": f"UCS (kPa) ¶ Cement (%),7,28 ¶ {ACROSS}",
    "strength over labels too": "UCS (kPa) ¶ Sample,Cement,7,28 ¶ 1,5,200,300 ¶ 2,10,400,600",
    "ages named above": f",UCS (kPa) at age (days), ¶ Cement (%),7,28 ¶ {ACROSS}",
    "D for day": f"Cement (%),UCS D7 (kPa),UCS day 28 (kPa) ¶ {ACROSS}",
    "means of each age": f"{HEADER} ¶ {ROWS} ¶ Mean (7 d),,300 ¶ Mean (28 d),,450 ¶ COV (%),,3",
    "a rule under the header": f"{HEADER} ¶ ---,---,--- ¶ {ROWS}",
    "labels like comments": f"Sample,{HEADER},Notes: ¶ # 1,5,7,200, ¶ # 2,5,28,300, ¶ "
    "# 3,10,7,400, ¶ # 4,10,28,600, ¶ *****",
    "ditto marks": f"{HEADER} ¶ 5,7,200 ¶ 〃,28,300 ¶ 10,7,400 ¶ ditto,28,600",
    "transposed": "Cement (%),5,5,10,10 ¶ Age (d),7,28,7,28 ¶ UCS (kPa),200,300,400,600",
    "numbered empty rows": f"Sample,{HEADER} ¶ 1,5,7,200 ¶ 2,5,28,300 ¶ 3,10,7,400 ¶ 4,10,28,600"
    " ¶ 5,,, ¶ 6,,,",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_specimens(tmp_path, name):
    assert_holds(read_text(tmp_path, LAYOUTS[name]), **FOUR, dataset_id=["lab"] * 4)


@pytest.mark.parametrize(
    "header",
    [
        "Cement (%),UCS 1 (kPa),UCS 2 (kPa),Mean UCS (kPa)",
        "Cement (%),UCS (kPa),, ¶ ,1,2,Average",
        "Cement (%),UCS (kPa),, ¶ ,Specimen 1,Specimen 2,SD",
        "Cement (%),Rep A (kPa),Rep B (kPa),Mean (kPa)",
    ],
)
def test_replicates_across_are_specimens_and_their_mean_is_not(tmp_path, header):
    reading = read_text(tmp_path, f"{header} ¶ 5,200,300,250 ¶ 10,400,,400")
    assert_holds(reading, binder_pct=[5, 5, 10], qu_kpa=[200, 300, 400])


def test_replicates_under_ages(tmp_path):
    header = "Cement (%),UCS (kPa),,, ¶ ,7 days,,28 days, ¶ ,1,2,1,2"
    reading = read_text(tmp_path, f"{header} ¶ 5,200,210,300,310")
    assert_holds(reading, curing_days=[7, 7, 28, 28], qu_kpa=[200, 210, 300, 310])


def test_binder_contents_across(tmp_path):
    reading = read_text(tmp_path, "Age (d),UCS (kPa), ¶ ,5%,10% ¶ 7,200,400 ¶ 28,300,600")
    assert_holds(reading, binder_pct=[5, 10, 5, 10], qu_kpa=[200, 400, 300, 600])


def test_other_results_by_age_are_not_strengths(tmp_path):
    header = "Cement (%),UCS (kPa),,Strain (%),,Cohesion (kPa), ¶ ,7 d,28 d,7 d,28 d,7 d,28 d"
    reading = read_text(tmp_path, f"{header} ¶ 5,200,300,1,2,90,95 ¶ 10,400,600,1,2,97,99")
    assert_holds(reading, **FOUR)


def test_results_of_one_age_stay_together(tmp_path):
    header = ",7 days,,28 days, ¶ Cement (%),UCS (kPa),E50 (MPa),UCS (kPa),E50 (MPa)"
    reading = read_text(tmp_path, f"{header} ¶ 5,200,21,300,31 ¶ 10,400,41,600,61")
    assert_holds(reading, **FOUR, stiffness_mpa=[21, 31, 41, 61])


def test_a_bad_cell_across_rejects_only_its_specimen(tmp_path):
    reading = read_text(tmp_path, "Cement (%),UCS 7d (kPa),UCS 28d (kPa) ¶ 5,<50,300 ¶ 10,400")
    assert reading.specimens["qu_kpa"].to_list() == [300, 400]
    assert [(r.row, r.column) for r in reading.rejections] == [(2, "UCS 7d (kPa)")]


def test_the_mean_of_each_mix_is_dropped_only_beside_its_specimens(tmp_path):
    both = f"Sample,{HEADER} ¶ a,5,7,200 ¶ b,5,7,220 ¶ Mean,5,7,210 ¶ SD,5,7,14"
    assert_holds(read_text(tmp_path, both), qu_kpa=[200, 220])
    only = f"Statistic,{HEADER} ¶ Mean,5,7,210 ¶ SD,5,7,14 ¶ Mean,10,7,400 ¶ SD,10,7,30"
    assert_holds(read_text(tmp_path, only), qu_kpa=[210, 400])


def test_labels_and_remarks_that_resemble_statistics_are_specimens(tmp_path):
    rows = "SD,Max,5,7,200,average of three ¶ CV,Ann,10,7,400, ¶ A,Ann,15,7,500,"
    reading = read_text(tmp_path, f"Mix,Tested by,{HEADER},Remarks ¶ {rows}")
    assert_holds(reading, qu_kpa=[200, 400, 500])


def test_a_result_with_no_mix_is_rejected_until_skipped(tmp_path):
    content = f"{HEADER} ¶ {ROWS} ¶ ,,375"
    (rejection,) = read_text(tmp_path, content).rejections
    assert "`skip_rows = [6]`" in rejection.reason
    assert_holds(read_text(tmp_path, content, "skip_rows = [6]"), **FOUR)


@pytest.mark.parametrize("row", ["10,28", "10", "10,28,1,560", "10,5,28,600"])
def test_a_row_with_cells_lost_or_gained_is_rejected(tmp_path, row):
    reading = read_text(tmp_path, f"{HEADER} ¶ 5,7,200 ¶ {row} ¶ 10,7,400")
    assert reading.specimens["qu_kpa"].to_list() == [200, 400]
    assert [(r.row, r.value) for r in reading.rejections] == [(3, row)]


@pytest.mark.parametrize(("last", "row"), [("Remarks", "10,28,1,560,"), ("", "10,28,1,560")])
def test_a_thousands_comma_that_spills_into_an_empty_column_is_rejected(tmp_path, last, row):
    reading = read_text(tmp_path, f"{HEADER},{last} ¶ 5,7,200, ¶ {row} ¶ 10,7,400,")
    assert [r.row for r in reading.rejections] == [3]


def test_bare_ages_with_no_strength_above_them_are_refused_until_described(tmp_path):
    content = f"Cement (%),7,28 ¶ {ACROSS}"
    assert "'UCS (kPa)' above them" in refusal(read_text(tmp_path, content)).reason
    assert_holds(read_text(tmp_path, content, 'columns = { 7 = "qu_kpa", 28 = "qu_kpa" }'), **FOUR)


def test_a_result_that_a_remark_rejects_is_kept_and_pointed_out(tmp_path):
    reading = read_text(tmp_path, f"{HEADER},Status ¶ 5,7,200,OK ¶ 5,7,20,invalid")
    assert_holds(reading, qu_kpa=[200, 20])
    assert "`skip_rows = [3]`" in said(reading)


def test_gaps_under_a_value_are_filled_only_when_asked(tmp_path):
    content = f"{HEADER} ¶ 5,7,200 ¶ ,28,300 ¶ 10,7,400 ¶ ,28,600"
    assert '`fill_down = ["Cement (%)"]`' in refusal(read_text(tmp_path, content)).reason
    assert_holds(read_text(tmp_path, content, 'fill_down = ["Cement (%)"]'), **FOUR)
    assert_holds(read_text(tmp_path, content, "fill_down = []"), binder_pct=[5, None, 10, None])


def test_a_single_gap_stays_empty_with_a_warning(tmp_path):
    reading = read_text(tmp_path, f"{HEADER} ¶ 5,7,200 ¶ ,28,300 ¶ 10,7,400 ¶ 10,28,600")
    assert_holds(reading, binder_pct=[5, None, 10, 10])
    assert "skip the row. Rows: 3." in said(reading)


def test_lines_above_the_table_supply_what_it_lacks(tmp_path):
    titles = "Curing time: 28 days ¶ Diameter (mm),50 ¶ Liquid limit (%):,61,Binder:,lime ¶ "
    reading = read_text(tmp_path, f"{titles}Binder (%),Load (N) ¶ 5,1963.495 ¶ 10,3926.99")
    assert_holds(reading, curing_days=[28, 28], qu_kpa=[1000, 2000], liquid_limit_pct=[61, 61])
    assert reading.specimens["binder_type"].to_list() == ["lime", "lime"]


@pytest.mark.parametrize(
    "content",
    [
        f"Soil A ¶ {HEADER} ¶ 5,7,200 ¶  ¶ Soil B ¶ {HEADER} ¶ 5,7,300",
        f"{HEADER} ¶ Soil A,, ¶ 5,7,200 ¶ Soil B,, ¶ 5,7,300",
        f"Soil A ¶ {HEADER} ¶ 5,7,200 ¶ Soil B ¶ 5,7,300",
        f"Soil A,,,,Soil B ¶ {HEADER},,{HEADER} ¶ 5,7,200,,5,7,300",
        ",,Soil A,Soil B ¶ Cement (%),Age (d),UCS (kPa),UCS (kPa) ¶ 5,7,200,300",
        "Cement (%),Age (d),UCS (kPa), ¶ ,,Soil A,Soil B ¶ 5,7,200,300",
    ],
)
def test_tables_with_their_own_captions_are_datasets(tmp_path, content):
    reading = read_text(tmp_path, content)
    assert_holds(reading, dataset_id=["lab/Soil A", "lab/Soil B"], qu_kpa=[200, 300])


def test_a_remark_among_the_rows_splits_nothing(tmp_path):
    reading = read_text(tmp_path, f"{HEADER} ¶ 5,7,200 ¶ press recalibrated,, ¶ 5,28,300")
    assert_holds(reading, dataset_id=["lab", "lab"])
    assert "press recalibrated" in said(reading)


def test_repeated_rows_are_kept_and_pointed_out(tmp_path):
    reading = read_text(tmp_path, f"{HEADER} ¶ {ROWS} ¶ 5,28,300")
    assert reading.specimens.height == 5
    assert "row 6 repeats row 3" in said(reading)


@pytest.mark.parametrize("suffix", WORKBOOKS)
class TestWorkbooks:
    def test_merged_headers_and_percent_cells(self, tmp_path, suffix):
        rows = [
            [None, Merged("Trial mixes", columns=3), None, None],
            [],
            [None, Merged("Cement", rows=2), Merged("UCS (kPa)", columns=2), None],
            [None, None, 7, 28],
            [None, Shown(0.05), 200, 300],
            [None, Shown(0.1), 400, 600],
        ]
        reading = read_workbook(tmp_path, suffix, {"Notes": [["Read me"]], "Results": rows})
        assert_holds(reading, **FOUR, row=[5, 5, 6, 6], sheet=["Results"] * 4)

    def test_only_merged_cells_are_filled_and_a_strength_counts_once(self, tmp_path, suffix):
        rows = [CELLS[0], [Merged(5, 2), 7, Merged(200, 2)], [None, 7, None], [None, 28, 300]]
        reading = read_workbook(tmp_path, suffix, rows)
        assert_holds(reading, binder_pct=[5, 5, None], qu_kpa=[200, None, 300])

    def test_a_strength_merged_over_columns_heads_replicates(self, tmp_path, suffix):
        rows = [["Cement (%)", Merged("UCS (kPa)", columns=2), None], [5, 200, 210]]
        assert_holds(read_workbook(tmp_path, suffix, rows), qu_kpa=[200, 210])

    def test_dates(self, tmp_path, suffix):
        rows = [["Cast", "Tested", "UCS (kPa)"], [date(2024, 2, 3), date(2024, 3, 2), 200]]
        assert_holds(read_workbook(tmp_path, suffix, rows), curing_days=[28])


def test_sheets_are_datasets_in_their_own_units_unless_pooled(tmp_path):
    sheets = {"Clay": CELLS[:3], "Silt": [["UCS (MPa)", "Cement (%)"], [0.4, 10]]}
    reading = read_workbook(tmp_path, "xlsx", sheets)
    assert_holds(reading, dataset_id=["lab/Clay", "lab/Clay", "lab/Silt"], qu_kpa=[200, 300, 400])
    assert "`split_by = []`" in said(reading)
    assert_holds(read_workbook(tmp_path, "xlsx", sheets, "split_by = []"), dataset_id=["lab"] * 3)


@pytest.mark.parametrize("has_column", [False, True])
def test_sheets_named_by_age_are_one_dataset(tmp_path, has_column):
    width = 3 if has_column else 2
    sheets = {
        f"{days} days": [["Cement (%)", "UCS (kPa)", "Age (d)"][:width], [5, kpa, days][:width]]
        for days, kpa in ((7, 200), (28, 300))
    }
    reading = read_workbook(tmp_path, "xlsx", sheets)
    assert_holds(reading, dataset_id=["lab", "lab"], curing_days=[7, 28])


def test_a_summary_sheet_is_not_counted_twice(tmp_path):
    sheets = {"Summary": CELLS[:2], "Data": CELLS}
    reading = read_workbook(tmp_path, "xlsx", sheets)
    assert_holds(reading, **FOUR)
    assert "looks like a summary" in said(reading)
    assert_holds(read_workbook(tmp_path, "xlsx", sheets, 'sheets = ["Summary"]'), qu_kpa=[200])


def test_one_unclear_sheet_leaves_the_others(tmp_path):
    reading = read_workbook(tmp_path, "xlsx", {"A": CELLS, "B": [["Cement (%)", "UCS"], [5, 1]]})
    assert reading.specimens["dataset_id"].to_list() == ["lab/A"] * 4
    assert [(r.sheet, r.column) for r in reading.rejections] == [("B", "UCS")]
    assert reading.unreadable == []
