import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from pipelines.publish import workbook
from pipelines.publish.relations import ExportColumn, Relation, public_relations
from tests.publish.support import AWKWARD_LABELS


def test_sheets_hold_the_tables_with_numbers_as_numbers(awkward):
    book = openpyxl.load_workbook(awkward.folder / "strength.xlsx")
    assert book.sheetnames == ["contents", *workbook.SHEETS, "columns"]
    header, *lines = book["coefficients"].values
    stored = awkward.connection.execute("SELECT dataset_id, estimate FROM coefficients").fetchall()
    assert [line[0] for line in lines] == [row[0] for row in stored]
    estimates = [line[header.index("estimate")] for line in lines]
    assert estimates == pytest.approx([row[1] for row in stored], rel=1e-14)
    assert min(estimates) < 0
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    meaning = "The root mean square error (RMSE) of the fit."
    assert ("fit_metrics", "rmse_kpa", "kPa", meaning) in book["columns"].values


def test_any_text_stays_text(tmp_path):
    texts = [*AWKWARD_LABELS, "{=1+1}", "https://example.org", "<r></r>"]
    rows = [(value,) for value in (*texts, "x" * 40_000, float("inf"))]
    sheet = workbook.ExportSheet(
        Relation("notes", "", (ExportColumn("text", "VARCHAR", ""),)), rows, len(rows)
    )
    workbook.write_workbook([sheet], tmp_path / "book.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "book.xlsx")["notes"]["A"][1:]
    assert [cell.value for cell in cells] == [*texts, "x" * 32_761 + " [cut]", "inf"]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_other_readers_get_every_row_and_every_character(tmp_path):
    rows = [(text, 1e-7, True) for text in (" a ", "a\x01\rb", "_x0041_", "<&>", "ρ 粘土 🙂")]
    fields = tuple(ExportColumn(name, "VARCHAR", "") for name in "abc")
    path = tmp_path / "book.xlsx"
    workbook.write_workbook([workbook.ExportSheet(Relation("notes", "", fields), rows, 5)], path)
    found = CalamineWorkbook.from_path(path).get_sheet_by_name("notes").to_python()
    assert list(map(tuple, found[1:])) == rows
    assert openpyxl.load_workbook(path, read_only=True)["notes"].calculate_dimension() == "A1:C6"


def test_a_cut_sheet_says_so(awkward, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "ROW_LIMIT", 25)
    sheets = workbook.read_sheets(awkward.connection, public_relations(awkward.connection))
    workbook.write_workbook(sheets, tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    total = len(awkward.connection.table("coefficients"))
    notes = {name: note for name, _, _, note in book["contents"].values}
    assert notes["coefficients"].startswith(f"Cut at 25 of {total:,} rows")
    assert book["coefficients"]["A28"].value == notes["coefficients"]
    assert notes["datasets"] is None


def test_a_cut_takes_the_literature_before_the_users_data(awkward, monkeypatch):
    monkeypatch.setattr(workbook, "ROW_LIMIT", 25)
    connection = awkward.connection
    connection.begin()
    connection.execute("UPDATE sources SET literature = source_id <> 'lab'")
    sheets = workbook.read_sheets(connection, public_relations(connection))
    connection.rollback()
    (cut,) = (sheet for sheet in sheets if sheet.relation.name == "coefficients")
    assert {row[0].split("/")[0] for row in cut.rows} == {"lab"}


def test_a_failure_to_write_is_an_os_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        workbook.write_workbook([], tmp_path / "absent" / "book.xlsx")


def test_no_sheet_of_the_bundled_data_is_cut(literature):
    contents = CalamineWorkbook.from_path(literature / "strength.xlsx").get_sheet_by_name(
        "contents"
    )
    assert {note for *_, note in contents.to_python()[1:]} == {""}
