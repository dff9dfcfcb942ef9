"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any, cast

from pipelines.reading.cells import CellRow, Sheet, UnusableError
from pipelines.reading.limits import MAX_CELLS, MAX_COLUMNS, excess

# On a tie the rarer character wins: a comma is also a decimal mark.
SEPARATORS = "\t;|,"
DECLARATION = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(?:\r\n|\r|\n)', re.I)
NUMBER_LIKE = re.compile(r"\s*[-+]?\d[\d.,' ]*[^\d,;|\t]{0,8}")
SAMPLE_CHARACTERS = 50_000
SAMPLE_ROWS = 300
SHARED_TEXTS = 100_000


def read_delimited(text: str, stated_separator: str | None) -> Sheet:
    if re.match(r"\s*<(?:[?!]|html|table)", text, re.I):
        raise UnusableError("this is a web page or XML, not a table; save it as CSV or xlsx")
    declared = DECLARATION.match(text)
    if declared:
        text = "\n" + text[declared.end() :]
    separator = stated_separator or (declared[1] if declared else _separator(text))
    rows, lines = _split(text, separator)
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
    """The right separator sets the most numbers free, and makes rows of one length."""
    rows = [row for row in islice(_reader(sample, separator), SAMPLE_ROWS) if len(row) > 1]
    numbers = sum(1 for row in rows for cell in row if NUMBER_LIKE.fullmatch(cell))
    return numbers, max(Counter(map(len, rows)).values(), default=0)


def _split(text: str, separator: str) -> tuple[list[CellRow], list[int]]:
    if text.count(separator) > MAX_CELLS and separator != " ":
        raise UnusableError(f"it has more than {MAX_CELLS:,} cells; split it into several files")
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
                _trim(row)
            if reader.line_num > line:
                _check_quotes(row, separator, line, width)
            rows.append(row)
            lines.append(line)
            line, width = reader.line_num + 1, max(width, len(row))
            if len(shared) > SHARED_TEXTS:
                shared.clear()
    except csv.Error as error:
        raise UnusableError(
            f"the text cannot be split into cells ({error}); is a quotation mark left open?",
            row=line,
        ) from error
    if reason := excess(len(rows), width):
        raise UnusableError(reason)
    return cast(list[CellRow], rows), lines


def _trim(row: list[str]) -> None:
    while row and not row[-1]:
        row.pop()


def _check_quotes(row: list[str], separator: str, line: int, width: int) -> None:
    """An open quotation mark swallows the rows below it."""
    for cell in row:
        for swallowed in cell.splitlines()[1:]:
            cells = swallowed.split(separator)
            if len(cells) >= max(2, width - 1) and sum(map(_is_number, cells)) >= 2:
                raise UnusableError(
                    "a quotation mark opens here and takes in the rows below; close or remove it",
                    row=line,
                    value=cell.splitlines()[0],
                )


def _is_number(cell: str) -> bool:
    return NUMBER_LIKE.fullmatch(cell) is not None
