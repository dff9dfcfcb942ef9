import pytest

from pipelines.curation.discover import bundled_folder, discover, source_at
from pipelines.curation.source import read_source
from pipelines.curation.templates import overlay_sheet
from pipelines.errors import StaleCorrectionError
from tests.reading.saving import assert_holds, read_text, read_workbook, refusal, said

TABLE = "Site,A,B,Q ¶ north,5,7,0.2 ¶ south,10,28,0.6"
COLUMNS = (
    'columns = { A = "binder_pct", B = "curing_days", Q = { column = "qu_kpa", unit = "MPa" } }\n'
)
ERRATUM = """
[[errata]]
item = "Table 1"
issue = "A misprint."
touches = "data"
[errata.correction]
file = "lab.csv"
column = "A"
where = { Site = "south" }
printed = "10"
"""


def read_folder(folder, descriptor, **files):
    (folder / "source.toml").write_text(descriptor, encoding="utf-8")
    for stem, content in files.items():
        (folder / f"{stem}.csv").write_text(content.replace(" ¶ ", "\n") + "\n", encoding="utf-8")
    return read_source(source_at(folder))


def test_the_literature_is_read_without_a_rejection_or_a_guess():
    readings = {s.source_id: read_source(s) for s in discover(bundled_folder()).sources}
    assert [found for r in readings.values() for found in (*r.rejections, *r.notes)] == []
    assert readings["soltani2020"].specimens.height == 171
    assert readings["soltani2020"].overlay.is_empty()
    assert set(readings["flores2010"].specimens["water_pct"]) == {115}
    assert readings["flores2010"].specimens["water_pct_dry_soil"].count() == 0
    # Shares of 20 and 30 % of the dry solids.
    assert set(readings["jia2020"].specimens["binder_pct"].round(2)) == {25, 42.86}


def test_columns_constants_and_splits(tmp_path):
    lines = 'split_by = ["site"]\nconstants.soil_gs = 2.6\ndatasets.south.soil_gs = 2.7'
    assert_holds(
        read_text(tmp_path, TABLE, COLUMNS + lines),
        dataset_id=["lab/north", "lab/south"],
        binder_pct=[5, 10],
        qu_kpa=[200, 600],
        soil_gs=[2.6, 2.7],
    )


def test_constants_of_a_misspelt_dataset_are_pointed_out(tmp_path):
    reading = read_text(tmp_path, "dataset,qu_kpa ¶ north,200", "datasets.nort.soil_gs = 2.7")
    assert "Did you mean north?" in said(reading)


def test_a_cell_wins_over_a_constant(tmp_path):
    reading = read_text(tmp_path, "curing_days,qu_kpa ¶ 7,200 ¶ ,600", "constants.curing_days = 28")
    assert_holds(reading, curing_days=[7, 28])


def test_columns_can_be_given_ages_and_conditions(tmp_path):
    descriptor = """
    [columns]
    A = { column = "qu_kpa", curing_days = 7, condition = "frozen" }
    B = { column = "qu_kpa", curing_days = 28 }
    C = { column = "qu_kpa", curing_days = 28 }
    """
    reading = read_text(tmp_path, "A,B,C ¶ 200,300,310", descriptor)
    assert_holds(reading, curing_days=[7, 28, 28], dataset_id=["lab/frozen", "lab", "lab"])


def test_a_header_of_unknown_words_needs_no_header_row(tmp_path):
    assert_holds(read_text(tmp_path, f"Trial 4,2024 ¶  ¶ {TABLE}", COLUMNS), qu_kpa=[200, 600])


def test_header_row_skips_what_is_above(tmp_path):
    content = "curing_days,qu_kpa ¶ 1,100 ¶ curing_days,qu_kpa ¶ 7,200"
    assert_holds(read_text(tmp_path, content, "header_row = 3"), qu_kpa=[200])
    assert "empty row" in refusal(read_text(tmp_path, f" ¶ {content}", "header_row = 1")).reason


def test_each_sheet_can_have_its_own_settings(tmp_path):
    rows = [["Age (d)", "UCS"], [7, 2]]
    descriptor = 'columns.UCS.unit = "MPa"\n[[tables]]\nsheet = "B"\ncolumns.UCS.unit = "bar"'
    reading = read_workbook(tmp_path, "xlsx", {"A": rows, "B": rows}, descriptor)
    assert_holds(reading, qu_kpa=[2000, 200])


def test_each_file_of_a_folder_is_a_dataset_and_fails_alone(tmp_path):
    reading = read_folder(tmp_path, "", a="qu_kpa ¶ 1", b="qu_kpa ¶ 2", c="UCS ¶ 3")
    name = tmp_path.name
    assert reading.specimens["dataset_id"].to_list() == [f"{name}/a", f"{name}/b"]
    assert reading.unreadable == [f"{name}/c.csv"]


def test_one_file_of_a_folder_is_read_with_the_folders_descriptor():
    reading = read_source(source_at(bundled_folder() / "santana2021" / "specimens.csv"))
    assert reading.rejections == []
    assert reading.specimens["qu_kpa"][0] == 220


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("title = ", "not valid TOML"),
        ('splitby = ["Site"]', "Did you mean split_by?"),
        ('split_by = ["Sight"]', "No column has this header"),
        ('split_by = "Site"', "valid list"),
        ('columns.Cemnt.basis = "wet_soil"', "Did you mean Cement?"),
        ('columns.Cement.basis = "wet"', "'wet_soil'"),
        ('columns.Cement.units = "%"', "Did you mean unit?"),
        ('columns.Cement = "binder"', "Did you mean binder_pct?"),
        ('columns.qu_kpa.basis = "wet_soil"', "Only binder and water"),
        ('columns.Site.unit = "%"', "say which column"),
        ("constants.soil_gs = 27", "from 1 to 6"),
        ("constants.soil_gs = nan", "from 1 to 6"),
        ("constants.replicates = true", "valid"),
        ('constants.decimal = ","', "Move it to the top"),
        ('encoding = "rot13"', "not an encoding"),
        ('[[tables]]\nsheet = "Results"', "No table is on a sheet"),
    ],
)
def test_a_faulty_descriptor_is_refused_with_its_data(tmp_path, line, reason):
    rejection = refusal(read_text(tmp_path, "Site,Cement,qu_kpa ¶ north,5,200", line))
    assert rejection.file == "lab.toml"
    assert reason in rejection.reason


def test_a_correction_changes_only_its_cell(tmp_path):
    corrected = read_text(tmp_path, TABLE, COLUMNS + ERRATUM + 'corrected = "12"')
    assert_holds(corrected, binder_pct=[5, 12])
    moved = read_text(tmp_path, TABLE, COLUMNS + ERRATUM + 'read_as = "water_pct"')
    assert_holds(moved, binder_pct=[5, None], water_pct=[None, 10])


@pytest.mark.parametrize("table", [TABLE.replace("10", "12"), TABLE.replace("south", "east")])
def test_a_correction_fails_once_its_cell_has_changed(tmp_path, table):
    with pytest.raises(StaleCorrectionError, match=r"lab\.csv: the erratum 'Table 1'"):
        read_text(tmp_path, table, COLUMNS + ERRATUM + 'corrected = "12"')


def test_an_overlay_gives_only_its_filled_rows(tmp_path):
    blank = read_text(tmp_path, overlay_sheet())
    assert (blank.overlay.height, blank.rejections, blank.unreadable) == (0, [], [])
    filled = overlay_sheet().replace("1.510,\n", "1.510,0.85\n", 1).replace("qu_kpa", "UCS (MPa)")
    reading = read_text(tmp_path, filled)
    assert reading.specimens.is_empty()
    assert reading.overlay.select("dataset_id", "specimen", "qu_kpa").rows() == [
        ("soltani2020/S1", "S1-B13-T7", 850)
    ]


STUDIES = "Study,Age (d),qu_kpa,Remark ¶ Lee,7.0,1, ¶ Lee,28,2,cracked ¶ Yao,7,3, ¶ Ku,soon,-4,"


@pytest.mark.parametrize(
    ("lines", "strengths"),
    [
        ('keep_rows.study = " LEE"', [1, 2]),
        ('keep_rows = { Study = ["Lee", "Yao"], "Age (d)" = 7 }', [1, 3]),
        ('drop_rows = { Study = "Ku", Remark = "cracked" }', [1, 3]),
        ('keep_rows.Remark = ""\ndrop_rows.qu_kpa = [-4, 3]', [1]),
        ('keep_rows.Study = "Lee"\n[[tables]]\nkeep_rows.Study = "Yao"', [3]),
    ],
)
def test_rows_are_selected_by_their_cells(tmp_path, lines, strengths):
    assert_holds(read_text(tmp_path, STUDIES, lines), qu_kpa=strengths)


@pytest.mark.parametrize(
    ("line", "column", "reason"),
    [
        ('keep_rows.Stud = "Lee"', "keep_rows", "Did you mean Study?"),
        ('keep_rows.Study = ["Lee", "Yoa"]', "keep_rows.Study", "'Lee', 'Yao'. Did you mean Yao?"),
        ("drop_rows.qu_kpa = 5", "drop_rows.qu_kpa", "No row has this value"),
        ("keep_rows.Study = []", "keep_rows.Study", "at least 1"),
    ],
)
def test_a_selection_that_matches_nothing_is_refused(tmp_path, line, column, reason):
    rejection = refusal(read_text(tmp_path, "Study,qu_kpa ¶ Lee,1 ¶ Yao,2", line))
    assert (rejection.file, rejection.column) == ("lab.toml", column)
    assert reason in rejection.reason


def test_rows_are_selected_after_values_are_carried_down(tmp_path):
    table, line = "Study,qu_kpa ¶ Lee,1 ¶ ,2 ¶ Yao,3 ¶ ,4", 'keep_rows.Study = "Yao"\n'
    assert 'fill_down = ["Study"]' in refusal(read_text(tmp_path, table, line)).reason
    assert_holds(read_text(tmp_path, table, line + 'fill_down = ["Study"]'), qu_kpa=[3, 4])


def test_a_selection_may_leave_out_a_whole_file(tmp_path):
    files = {"a": "Study,qu_kpa ¶ Lee,1", "b": "Study,qu_kpa ¶ Yao,2"}
    assert_holds(read_folder(tmp_path, 'keep_rows.Study = "Yao"', **files), qu_kpa=[2])
