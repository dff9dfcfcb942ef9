"""Reads xlsx, ods and xls workbooks."""

import io
from zipfile import ZipFile

import xlrd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipelines.reading.cells import Cell, Merge, Sheet, UnusableError, cell_of
from pipelines.reading.formats.markup import Markup, Position, Run, sheet_as_shown
from pipelines.reading.formats.ods import ods_markup
from pipelines.reading.formats.xlsx import xlsx_markup
from pipelines.reading.limits import MAX_UNPACKED_BYTES

ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def read_zipped(data: bytes) -> list[Sheet]:
    markups = {markup.name: markup for markup in _markups(data)}
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    for index, about in enumerate(book.sheets_metadata):
        if about.typ == SheetTypeEnum.WorkSheet:
            values = book.get_sheet_by_index(index).to_python(skip_empty_area=False)
            rows = [[cell_of(value) for value in row] for row in values]
            is_hidden = about.visible != SheetVisibleEnum.Visible
            sheets.append(sheet_as_shown(rows, markups[about.name], is_hidden))
    return sheets


def read_xls(data: bytes) -> list[Sheet]:
    """calamine does not give an xls file's formats; xlrd does."""
    if ENCRYPTED in data:
        raise UnusableError("The workbook is protected by a password. Save a copy without one.")
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    sheets, cells = [], 0
    for sheet in book.sheets():
        markup = Markup(sheet.name, cells)
        markup.reach(sheet.nrows - 1, sheet.ncols - 1)
        cells = markup.cells_so_far
        markup.merges = [
            Merge(top, left, end - 1, right - 1) for top, end, left, right in sheet.merged_cells
        ]
        markup.hidden_rows = [
            range(at, at + 1) for at, row in sheet.rowinfo_map.items() if row.hidden
        ]
        markup.hidden_columns = [
            range(at, at + 1) for at, one in sheet.colinfo_map.items() if one.hidden
        ]
        rows = [
            [_xls_cell(cell, (top, left), sheet, markup) for left, cell in enumerate(row)]
            for top, row in enumerate(sheet.get_rows())
        ]
        sheets.append(sheet_as_shown(rows, markup, sheet.visibility != 0))
    return sheets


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


def _xls_cell(
    cell: xlrd.sheet.Cell, position: Position, sheet: xlrd.sheet.Sheet, markup: Markup
) -> Cell:
    """Returns the stored value, and notes in `markup` how it is shown."""
    book = sheet.book
    style = book.xf_list[cell.xf_index]
    if starts := sheet.rich_text_runlist_map.get(position):
        starts = [(0, style.font_index), *starts]
        ends = [*(start for start, _ in starts[1:]), None]
        markup.runs[position] = [
            Run(cell.value[start:end], font.escapement == 1, bool(font.struck_out))
            for (start, index), end in zip(starts, ends, strict=True)
            if (font := book.font_list[index]) and start != end
        ]
    elif book.font_list[style.font_index].struck_out:
        markup.struck.add(position)
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        markup.note_format(position, book.format_map[style.format_key].format_str or "", cell.value)
    elif cell.ctype == xlrd.XL_CELL_ERROR:
        markup.errors.append(position)
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell_of(moment.time() if cell.value < 1 else moment)
    return cell_of(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
