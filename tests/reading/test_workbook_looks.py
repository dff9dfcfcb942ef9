"""What a workbook shows, where that differs from what it stores."""

from dataclasses import dataclass
from datetime import date, timedelta

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, style, table, text

from tests.reading.saving import WORKBOOKS, assert_holds, offered, places, read, said, warning

HEADER = ["Cement (%)", "Age (d)", "UCS (kPa)"]


@dataclass(frozen=True)
class Struck:
    value: object


@dataclass(frozen=True)
class AsDate:
    value: int


def save_xlsx(path, rows, hidden_rows, hidden_columns):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        fonts = {
            "^": book.add_format({"font_script": 1}),
            "~": book.add_format({"font_strikeout": 1}),
        }
        formats = {Struck: fonts["~"], AsDate: book.add_format({"num_format": 14})}
        for top, left, cell in cells_of(rows):
            if isinstance(cell, tuple):
                pieces = ([fonts[p[0]], p[1:]] if p[0] in fonts else [p] for p in cell)
                sheet.write_rich_string(top, left, *(one for piece in pieces for one in piece))
            else:
                sheet.write(top, left, getattr(cell, "value", cell), formats.get(type(cell)))
        for row in hidden_rows:
            sheet.set_row(row, options={"hidden": True})
        for column in hidden_columns:
            sheet.set_column(column, column, options={"hidden": True})


def save_xls(path, rows, hidden_rows, hidden_columns):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    fonts = {"^": xlwt.easyfont("escapement superscript"), "~": xlwt.easyfont("struck_out on")}
    formats = {Struck: xlwt.easyxf("font: struck_out on"), AsDate: xlwt.easyxf("", "dd/mm/yyyy")}
    for top, left, cell in cells_of(rows):
        if isinstance(cell, tuple):
            sheet.write_rich_text(
                top, left, [(p[1:], fonts[p[0]]) if p[0] in fonts else p for p in cell]
            )
        else:
            sheet.write(
                top, left, getattr(cell, "value", cell), formats.get(type(cell), xlwt.XFStyle())
            )
    for line in (*map(sheet.row, hidden_rows), *map(sheet.col, hidden_columns)):
        line.hidden = True
    book.save(str(path))


def save_ods(path, rows, hidden_rows, hidden_columns):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet1")
    struck = {"textlinethroughstyle": "solid"}
    fonts = (
        ("up", "text", {"textposition": "super 58%"}),
        ("out", "text", struck),
        ("gone", "table-cell", struck),
    )
    for name, family, properties in fonts:
        book.automaticstyles.addElement(font := style.Style(name=name, family=family))
        font.addElement(style.TextProperties(**properties))
    for left in range(len(rows[0])):
        sheet.addElement(
            table.TableColumn(visibility="collapse" if left in hidden_columns else "visible")
        )
    for top, row in enumerate(rows):
        sheet.addElement(
            line := table.TableRow(visibility="filter" if top in hidden_rows else "visible")
        )
        for cell in row:
            line.addElement(ods_cell(cell))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


def ods_cell(cell):
    value = getattr(cell, "value", cell)
    look = {"stylename": "gone"} if isinstance(cell, Struck) else {}
    if isinstance(cell, AsDate):
        return table.TableCell(
            valuetype="date", datevalue=str(date(1899, 12, 30) + timedelta(value))
        )
    if not isinstance(value, str | tuple):
        return table.TableCell(valuetype="float", value=value, **look)
    element = table.TableCell(valuetype="string", **look)
    element.addElement(paragraph := text.P())
    for piece in value if isinstance(value, tuple) else (value,):
        if name := {"^": "up", "~": "out"}.get(piece[0]):
            paragraph.addElement(text.Span(stylename=name, text=piece[1:]))
        else:
            paragraph.addText(piece)
    return element


def cells_of(rows):
    return ((top, left, cell) for top, row in enumerate(rows) for left, cell in enumerate(row))


@pytest.fixture(params=WORKBOOKS)
def shown(request, tmp_path):
    """Reads rows in which a tuple is rich text: its pieces are raised by ^ and struck out by ~."""
    path = tmp_path / f"lab.{request.param}"

    def read_rows(rows, hidden_rows=(), hidden_columns=(), descriptor=None):
        save = {"xlsx": save_xlsx, "xls": save_xls, "ods": save_ods}[request.param]
        save(path, rows, hidden_rows, hidden_columns)
        return read(path, descriptor)

    return read_rows


def test_footnote_marks_are_left_out_and_powers_are_not(shown):
    header = [("Cement (%)", "^a"), ("Age (d)", "^1"), ("UCS (kN/m", "^2", ")", "^3")]
    rows = [[4, 7, ("655", "^1,2")], [("6", "^2"), 7, ("1.2×10", "^3")], [8, 7, ("~1400", " 1310")]]
    reading = shown([header, *rows])
    assert_holds(reading, binder_pct=[4, 6, 8], curing_days=[7] * 3, qu_kpa=[655, 1200, 1310])
    assert (
        "In column C, raised footnote marks and struck-out text are not read. Rows: 1, 2, 4."
        in said(reading)
    )


def test_a_raised_power_of_ten_scales_a_header_and_is_unclear_in_a_cell(shown):
    reading = shown([["Cement (%)", ("UCS (×10", "^3", " kPa)")], [4, 0.5], [("10", "^1"), 0.9]])
    assert reading.specimens["qu_kpa"].to_list() == [500]
    assert places(reading) == [(3, "Cement (%)", "10^1")]


def test_a_struck_out_row_is_skipped_and_a_struck_out_strength_is_rejected(shown):
    reading = shown(
        [HEADER, [4, 7, 410], [Struck(4), Struck(7), Struck(41)], [6, 7, Struck(62)], [6, 7, 620]]
    )
    assert reading.specimens["qu_kpa"].to_list() == [410, 620]
    assert places(reading) == [(4, "UCS (kPa)", "62 (struck out)")]
    assert warning(reading).message == "Struck-out rows and columns are not read. Rows: 3."


def test_a_struck_out_column_is_not_read(shown):
    rows = [[*HEADER, Struck("UCS (kPa)")], [4, 7, 410, Struck(41)], [6, 7, 620, Struck(62)]]
    assert_holds(shown(rows), qu_kpa=[410, 620])


def test_hidden_rows_are_named_with_the_line_that_skips_them(shown):
    rows = [HEADER, [4, 7, 410], [4, 7, 41], [4, 7, 42], [6, 7, 620]]
    (line,) = offered(warning(shown(rows, hidden_rows=[2, 3])).message)
    assert line == "skip_rows = [3, 4]"
    reading = shown(rows, hidden_rows=[2, 3], descriptor=line)
    assert_holds(reading, qu_kpa=[410, 620])
    assert "Hidden" not in said(reading)


def test_a_hidden_column_is_named_and_yields_to_a_visible_one(shown):
    reading = shown([[*HEADER, "UCS (kPa)"], [4, 7, 41, 410]], hidden_columns=[1, 2])
    assert_holds(reading, qu_kpa=[410], curing_days=[7])
    assert [note.column for note in reading.notes if "hidden" in note.message] == HEADER[1:]


def test_numbers_in_a_date_format_are_read(shown):
    rows = [HEADER, [4, AsDate(59), AsDate(410)], [4, AsDate(60), 655], [4, AsDate(90), 700]]
    assert_holds(shown(rows), curing_days=[59, 60, 90], qu_kpa=[410, 655, 700])


def test_a_row_of_formulas_over_the_rows_above_is_no_specimen(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "lab.xlsx") as book:
        sheet = book.add_worksheet()
        for top, row in enumerate([HEADER, [4, 7, 410], [6, 7, 620], [8, 7]]):
            sheet.write_row(top, 0, row)
        sheet.write_formula("C4", "=AVERAGE(E4:G4)", value=840)
        for letter, mean in zip("ABC", (6, 7, 623.3), strict=True):
            sheet.write_formula(f"{letter}5", f"=SUBTOTAL(101,{letter}2:{letter}4)", value=mean)
    assert_holds(read(tmp_path / "lab.xlsx"), qu_kpa=[410, 620, 840])


def test_the_totals_row_of_one_table_leaves_the_table_beside_it(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        [*HEADER, None, *HEADER],
        [4, 7, 410, None, 4, 28, 655],
        [4, 7, 410, None, 6, 28, 985],
    ):
        book.active.append(row)
    book.active.add_table(
        openpyxl.worksheet.table.Table(displayName="T", ref="A1:C3", totalsRowCount=1)
    )
    book.save(tmp_path / "lab.xlsx")
    assert_holds(read(tmp_path / "lab.xlsx"), qu_kpa=[410, 655, 985])
