"""Saves tables in each format, and reads them back as a source."""

import re
from dataclasses import dataclass
from datetime import date, time

import pytest
import xlsxwriter
import xlwt
from odf import office, opendocument, table, text

from pipelines.curation.discover import source_at
from pipelines.curation.source import read_source

WORKBOOKS = ("xlsx", "xls", "ods")


@dataclass(frozen=True)
class Shown:
    """A fraction in a cell that is formatted as a percentage."""

    fraction: float


@dataclass(frozen=True)
class Labelled:
    """A number in an ods cell, with the paragraphs that the cell shows."""

    value: float
    paragraphs: tuple[str, ...]


@dataclass(frozen=True)
class Merged:
    value: object
    rows: int = 1
    columns: int = 1


def read(path, descriptor=None):
    if descriptor is not None:
        path.with_suffix(".toml").write_text(descriptor, encoding="utf-8")
    return read_source(source_at(path))


def read_text(folder, content, descriptor=None):
    """In `content`, ` ¶ ` ends a line."""
    path = folder / "lab.csv"
    path.write_text(content.replace(" ¶ ", "\n") + "\n", encoding="utf-8")
    return read(path, descriptor)


def read_workbook(folder, suffix, sheets, descriptor=None):
    return read(save_workbook(folder / f"lab.{suffix}", sheets), descriptor)


def assert_holds(reading, **columns):
    assert reading.rejections == [], reading.rejections
    for name, expected in columns.items():
        wanted = [pytest.approx(v, rel=1e-5) if isinstance(v, int | float) else v for v in expected]
        assert reading.specimens[name].to_list() == wanted, (name, reading.specimens[name])


def places(reading):
    return [(one.row, one.column, one.value) for one in reading.rejections]


def said(reading):
    return "\n".join(note.message for note in reading.notes)


def offered(message):
    """The descriptor lines in a message, in order."""
    return re.findall(r"`([^`]* = [^`]*)`", message)


def warning(reading):
    """The reading's only warning."""
    (found,) = (note for note in reading.notes if note.kind == "warning")
    return found


def warned(reading):
    return [note.column for note in reading.notes if note.kind == "warning"]


def refusal(reading):
    """The one rejection of a file of which nothing is used."""
    assert reading.specimens.is_empty()
    assert reading.unreadable
    (rejection,) = reading.rejections
    return rejection


def save_workbook(path, sheets):
    """`sheets` is a list of rows, or several by name. None is an empty cell."""
    sheets = sheets if isinstance(sheets, dict) else {"Sheet1": sheets}
    {".xlsx": _save_xlsx, ".xls": _save_xls, ".ods": _save_ods}[path.suffix](path, sheets)
    return path


def _cells(rows):
    for top, row in enumerate(rows):
        for left, cell in enumerate(row):
            if cell is not None:
                merged = cell if isinstance(cell, Merged) else Merged(cell)
                yield top, left, top + merged.rows - 1, left + merged.columns - 1, merged.value


def _save_xlsx(path, sheets):
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        formats = {Shown: "0.0%", date: "dd/mm/yyyy", time: "h:mm"}
        styles = {kind: book.add_format({"num_format": code}) for kind, code in formats.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for top, left, bottom, right, value in _cells(rows):
                if (top, left) != (bottom, right):
                    sheet.merge_range(top, left, bottom, right, "")
                sheet.write(top, left, getattr(value, "fraction", value), styles.get(type(value)))


def _save_xls(path, sheets):
    book = xlwt.Workbook()
    styles = {
        Shown: xlwt.easyxf("", "0.0%"),
        date: xlwt.easyxf("", "dd/mm/yyyy"),
        time: xlwt.easyxf("", "h:mm"),
    }
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for top, left, bottom, right, value in _cells(rows):
            content = getattr(value, "fraction", value)
            style = styles.get(type(value), xlwt.Style.default_style)
            if (top, left) != (bottom, right):
                sheet.write_merge(top, bottom, left, right, content, style)
            else:
                sheet.write(top, left, content, style)
    book.save(str(path))


def _save_ods(path, sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            line = table.TableRow()
            for cell in row or [None]:
                line.addElement(_ods_cell(cell))
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))


def _ods_cell(value):
    if value is None:
        return table.TableCell()
    if isinstance(value, Merged):
        cell = _ods_cell(value.value)
        cell.setAttribute("numberrowsspanned", value.rows)
        cell.setAttribute("numbercolumnsspanned", value.columns)
        return cell
    if isinstance(value, Shown):
        return table.TableCell(valuetype="percentage", value=value.fraction)
    if isinstance(value, Labelled):
        *comments, shown = value.paragraphs
        cell = _ods_cell(value.value)
        for comment in comments:
            cell.addElement(note := office.Annotation())
            note.addElement(text.P(text=comment))
        cell.addElement(text.P(text=shown))
        return cell
    if isinstance(value, date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, str):
        cell = table.TableCell(valuetype="string")
        cell.addElement(text.P(text=value))
        return cell
    return table.TableCell(valuetype="float", value=value)
