"""Reads xlsx, ods and xls workbooks."""

import io
from zipfile import ZipFile

import xlrd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipelines.reading.cells import (
    UNCALCULATED,
    Cell,
    CellRow,
    Merge,
    Percent,
    Sheet,
    UnusableError,
    cell_of,
    with_unit,
)
from pipelines.reading.formats.markup import (
    Markup,
    ods_markup,
    shown_unit,
    shows_percent,
    xlsx_markup,
)
from pipelines.reading.limits import MAX_UNPACKED_BYTES, check_size

ERROR = "#ERROR!"
ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def read_zipped(data: bytes) -> list[Sheet]:
    markups = {markup.name: markup for markup in _markups(data)}
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    for index, about in enumerate(book.sheets_metadata):
        if about.typ == SheetTypeEnum.WorkSheet:
            values = book.get_sheet_by_index(index).to_python(skip_empty_area=False)
            rows = [[cell_of(value) for value in row] for row in values]
            markup = markups[about.name]
            _mark(rows, markup)
            hidden = about.visible != SheetVisibleEnum.Visible
            sheets.append(_sheet(rows, about.name, markup.merges, hidden))
    return sheets


def read_xls(data: bytes) -> list[Sheet]:
    """calamine does not give an xls file's number formats; xlrd does."""
    if ENCRYPTED in data:
        raise UnusableError("The workbook is protected by a password. Save a copy without one.")
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    codes = {s.xf_index: book.format_map[s.format_key].format_str or "" for s in book.xf_list}
    percent_styles = {style for style, code in codes.items() if shows_percent(code)}
    units = {style: shown_unit(code) for style, code in codes.items()}
    sheets, cells = [], 0
    for sheet in book.sheets():
        check_size(sheet.nrows, sheet.ncols, cells)
        cells += sheet.nrows * sheet.ncols
        rows = [
            [_xls_cell(cell, book.datemode, percent_styles, units) for cell in row]
            for row in sheet.get_rows()
        ]
        merges = [
            Merge(top, left, end - 1, right - 1) for top, end, left, right in sheet.merged_cells
        ]
        sheets.append(_sheet(rows, sheet.name, merges, sheet.visibility != 0))
    return sheets


def _sheet(rows: list[CellRow], name: str, merges: list[Merge], hidden: bool) -> Sheet:
    return Sheet(rows, list(range(1, len(rows) + 1)), name, merges, hidden)


def _markups(data: bytes) -> list[Markup]:
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise UnusableError(
                f"The workbook unpacks to more than {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
                "Split it, or save it as CSV."
            )
        if damaged := archive.testzip():
            raise UnusableError(f"The workbook is damaged in its part {damaged}. Save it again.")
        if "xl/workbook.xml" in archive.namelist():
            return xlsx_markup(archive)
        if "content.xml" in archive.namelist():
            return ods_markup(archive)
    raise UnusableError("This archive is not an xlsx or ods workbook. Save it as one, or as CSV.")


def _mark(rows: list[CellRow], markup: Markup) -> None:
    rows += [[] for _ in range(markup.height - len(rows))]
    for cells in rows:
        cells += [""] * (markup.width - len(cells))
    for row, column in markup.errors:
        rows[row][column] = ERROR
    # Programs that write formulas without calculating them store nothing, or 0 throughout.
    stored = {rows[row][column] for row, column in markup.formulas}
    placeholders = markup.awaits_calculation and stored == {0}
    for row, column in markup.formulas:
        if placeholders or rows[row][column] == "":
            rows[row][column] = UNCALCULATED
    for row, column in markup.percents:
        if isinstance(value := rows[row][column], float):
            rows[row][column] = Percent(value)
    for (row, column), unit in markup.units.items():
        if isinstance(value := rows[row][column], float):
            rows[row][column] = with_unit(value, unit)


def _xls_cell(
    cell: xlrd.sheet.Cell, date_mode: int, percent_styles: set[int], units: dict[int, str | None]
) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return ERROR
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return cell_of(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
        return cell_of(xlrd.xldate_as_datetime(cell.value, date_mode))
    if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in percent_styles:
        return Percent(float(cell.value))
    if cell.ctype == xlrd.XL_CELL_NUMBER and (unit := units.get(cell.xf_index)):
        return with_unit(float(cell.value), unit)
    return cell_of(cell.value)
