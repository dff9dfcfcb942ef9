"""Splits CSV, TSV and similar text into cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any, cast

from pipelines.reading.cells import CellRow, Sheet, UnusableError
from pipelines.reading.limits import MAX_COLUMNS, check_size

# When two separators fit equally well, the earlier wins, because a comma is also a decimal mark.
SEPARATORS = "\t;|,"
DECLARATION = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(?:\r\n|\r|\n)', re.I)
NUMBER_LIKE = re.compile(r"\s*[-+]?\d[\d.,' ]*[^\d,;|\t]{0,8}")
SAMPLE_CHARACTERS = 50_000
SAMPLE_ROWS = 300
SHARED_TEXTS = 100_000


def read_delimited(text: str, stated_separator: str | None) -> Sheet:
    if re.match(r"\s*<(?:[?!]|html|table)", text, re.I):
        raise UnusableError("This is a web page or XML, not a table. Save it as CSV or xlsx.")
    declared = DECLARATION.match(text)
    if declared:
        text = "\n" + text[declared.end() :]
    separator = stated_separator or (declared[1] if declared else _separator(text))
    rows, lines = _split(_with_ditto_marks_quoted(text, separator), separator)
    return Sheet(rows, lines, separator=separator, ends_mid_line=text[-1:].isdigit())


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _separator(text: str) -> str:
    sample = text[:SAMPLE_CHARACTERS]
    candidates = [separator for separator in SEPARATORS if separator in sample]
    if len(candidates) < 2:
        return candidates[0] if candidates else " " if re.search(r"\d +\d", sample) else ","
    return max(candidates, key=lambda separator: _fitness(sample, separator))


def _fitness(sample: str, separator: str) -> tuple[int, int]:
    """The right separator gives the most cells that are numbers, and rows of equal length."""
    rows = [row for row in islice(_reader(sample, separator), SAMPLE_ROWS) if len(row) > 1]
    return sum(map(_count_numbers, rows)), max(Counter(map(len, rows)).values(), default=0)


def _with_ditto_marks_quoted(text: str, separator: str) -> str:
    """A quotation mark alone in its cell is a ditto mark, if more rows then have equal length."""
    if '"' not in text:
        return text
    edge = re.escape(separator) + r"\r\n"
    quoted, count = re.subn(rf'(?<![^{edge}])( *)"(?= *(?![^{edge}]))', r'\1""""', text)

    def regular_rows(version: str) -> int:
        try:
            lengths = Counter(len(row) for row in _reader(version, separator) if len(row) > 1)
        except csv.Error:
            return 0
        return max(lengths.values(), default=0)

    return quoted if count and regular_rows(quoted) > regular_rows(text) else text


def _split(text: str, separator: str) -> tuple[list[CellRow], list[int]]:
    if separator != " ":
        check_size(0, 0, earlier_cells=text.count(separator))
    reader = _reader(text, separator)
    rows: list[list[str]] = []
    lines: list[int] = []
    # Most cells repeat an earlier one, and sharing their text saves most of the memory.
    shared: dict[str, str] = {}
    line, width = 1, 0
    try:
        for cells in reader:
            row = [shared.setdefault(cell, cell.strip()) for cell in cells]
            if len(row) > MAX_COLUMNS or separator == " ":
                while row and not row[-1]:
                    row.pop()
            if reader.line_num > line:
                _check_quotes(row, separator, line, width)
            rows.append(row)
            lines.append(line)
            line, width = reader.line_num + 1, max(width, len(row))
            if len(shared) > SHARED_TEXTS:
                shared.clear()
    except csv.Error as error:
        raise UnusableError(
            f"The text cannot be split into cells ({error}). Is a quotation mark left open?",
            row=line,
        ) from error
    check_size(len(rows), width)
    return cast(list[CellRow], rows), lines


def _check_quotes(row: list[str], separator: str, line: int, width: int) -> None:
    """A quotation mark that is left open turns the rows below it into one cell."""
    for cell in row:
        first, *later = [text.split(separator) for text in cell.splitlines()] or [[]]
        # A second open mark closes the first, in the middle of the next row.
        for cells in [*later, first + later[0][1:]] if later else ():
            if len(cells) >= max(2, width - 1) and _count_numbers(cells) >= 2:
                raise UnusableError(
                    "A quotation mark opens here and includes the rows below. Close or remove it.",
                    row=line,
                    value=cell.splitlines()[0],
                )


def _count_numbers(cells: list[str]) -> int:
    return sum(NUMBER_LIKE.fullmatch(cell) is not None for cell in cells)
