"""What a workbook shows beyond the values that it stores, and the sheet that its user sees."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from xml.parsers import expat
from zipfile import ZipFile

from pipelines.reading.cells import (
    STRUCK_OUT,
    UNCALCULATED,
    CellRow,
    Merge,
    Percent,
    Sheet,
    cell_of,
    column_letter,
    text_of,
    with_unit,
)
from pipelines.reading.limits import check_size
from pipelines.reading.notation.numbers import is_number
from pipelines.reading.notation.units import spelled_unit

Position = tuple[int, int]
Attributes = dict[str, str]

ERROR = "#ERROR!"
LABELLED = re.compile(r"(?:General|[#0,]*[#0](?:\.[#0]+)?,*)([\\\" ][^;]*)")
# Each comma after the last digit divides what is shown by 1,000.
IN_THOUSANDS = re.compile(r"[^;]*?[#0?](,+)(?![#0?,])")
# Day 10,000 is in 1927, so an earlier date is a number that was given a date's format.
FIRST_REAL_DATE = 10_000
FOOTNOTE_MARK = re.compile(r"(?!st|nd|rd|th)[(\[]?(?:\d{1,2}|[a-np-z*†‡]{1,2})(?:, ?\w)*[)\]]?")
TAKES_POWER = re.compile(r"(?i)(?:(?<![a-z])(?:[cdm]?m|in|ft|yd)|[a-z]{1,2}(?<=[ng])[cm]?m)$")
COLUMN_STATISTIC = re.compile(
    r"(?:SUBTOTAL|SUM|AVERAGE|MEDIAN|MIN|MAX|STDEV|COUNT)[A-Z.]*"
    r"\([^A-Z]*([A-Z]+)\$?\d+:\W*\1\$?(\d+)"
)


@dataclass
class Run:
    """A piece of a cell's text that has a font of its own."""

    text: str = ""
    is_raised: bool = False
    is_struck: bool = False


@dataclass
class Markup:
    """The markup of one sheet. `formulas` are the cells whose formula should give a number.

    `statistics` are cells that sum up the column above them, and `totals` those of a totals row.
    `numbers` are the values of cells that only look like dates.
    `divisors` are for the cells that show their number in thousands or millions.
    """

    name: str
    earlier_cells: int
    height: int = 0
    width: int = 0
    merges: list[Merge] = field(default_factory=list)
    percents: list[Position] = field(default_factory=list)
    units: dict[Position, str] = field(default_factory=dict)
    errors: list[Position] = field(default_factory=list)
    formulas: list[Position] = field(default_factory=list)
    awaits_calculation: bool = False
    runs: dict[Position, list[Run]] = field(default_factory=dict)
    struck: set[Position] = field(default_factory=set)
    statistics: set[Position] = field(default_factory=set)
    totals: list[Merge] = field(default_factory=list)
    numbers: dict[Position, float] = field(default_factory=dict)
    divisors: dict[Position, int] = field(default_factory=dict)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    @property
    def cells_so_far(self) -> int:
        return self.earlier_cells + self.height * self.width

    def reach(self, row: int, column: int) -> None:
        """calamine allocates the whole rectangle, so one distant cell could exhaust the memory."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            what = f"Sheet '{self.name}' reaches cell {column_letter(column)}{row + 1}, so the file"
            check_size(self.height, self.width, self.earlier_cells, what)

    def note_formula(self, position: Position, formula: str) -> None:
        found = COLUMN_STATISTIC.search(formula)
        if found and found[1] == column_letter(position[1]) and int(found[2]) <= position[0]:
            self.statistics.add(position)

    def note_format(self, position: Position, number_format: str, value: float) -> None:
        shown = _shown_by(number_format)
        if divisor := _divisor(number_format):
            self.divisors[position] = divisor
        if shown == "%":
            self.percents.append(position)
        elif shown == "date" and 0 <= value < FIRST_REAL_DATE:
            self.numbers[position] = value
        elif shown and shown != "date":
            self.units[position] = shown


@lru_cache(maxsize=4096)
def _divisor(number_format: str) -> int | None:
    """With a label that is no unit, as in 1.2k, the cell shows the number that it stores."""
    positive = re.sub(r"\[[^\]]*\]|[_*].", "", number_format).partition(";")[0]
    found = IN_THOUSANDS.match(re.sub(r'"[^"]*"|\\.', "", positive))
    has_words = any(map(str.isalpha, positive))
    return 1000 ** len(found[1]) if found and (not has_words or _shown_by(positive)) else None


@lru_cache(maxsize=4096)
def _shown_by(number_format: str) -> str | None:
    """ "%", "date", or the unit that a format such as `0" kPa"` prints after the number."""
    # A quoted or escaped % is only a label, and leaves the number as it is.
    codes = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)
    labelled = LABELLED.fullmatch(number_format)
    label = re.sub(r'[\\"]', "", labelled[1]).strip() if labelled else ""
    if (unit := spelled_unit(label)) and unit.kind != "ratio":
        return label
    return "%" if "%" in codes else "date" if re.search("(?i)[dy]|mmm", codes) else None


def sheet_as_shown(rows: list[CellRow], markup: Markup, is_hidden: bool) -> Sheet:
    rows += [[] for _ in range(markup.height - len(rows))]
    for cells in rows:
        cells += [""] * (markup.width - len(cells))
    sheet = Sheet(rows, list(range(1, len(rows) + 1)), markup.name, markup.merges, is_hidden)
    sheet.hidden_lines = {
        at + 1 for span in markup.hidden_rows for at in span[: len(rows)] if at < len(rows)
    }
    sheet.hidden_columns = {at for span in markup.hidden_columns for at in span[: markup.width]}
    changed: dict[str, list[int]] = defaultdict(list)
    for (row, column), divisor in markup.divisors.items():
        if isinstance(stored := rows[row][column], float):
            rows[row][column] = stored / divisor
            changed[
                f"Column {column_letter(column)} shows its numbers divided by {divisor:,}. They "
                "are read as they are shown. Check that the header's unit is theirs."
            ].append(row + 1)
    _mark_values(rows, markup)
    for (row, column), value in markup.numbers.items():
        rows[row][column] = value
        changed[
            f"Column {column_letter(column)} shows numbers as dates. They are read as numbers."
        ].append(row + 1)
    for (row, column), runs in markup.runs.items():
        text, is_shorter = _shown_text(runs)
        if not text:
            markup.struck.add((row, column))
        elif isinstance(rows[row][column], str):
            rows[row][column] = cell_of(text)
        if text and is_shorter:
            what = "raised footnote marks and struck-out text"
            changed[f"In column {column_letter(column)}, {what} are not read."].append(row + 1)
    changed["Totals of the rows above are not specimens, and are skipped."] = _clear_totals(
        rows, markup
    )
    changed["Struck-out rows and columns are not read."] = _clear_struck(rows, markup.struck)
    sheet.warnings = changed
    return sheet


def _mark_values(rows: list[CellRow], markup: Markup) -> None:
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


def _shown_text(runs: list[Run]) -> tuple[str, bool]:
    """The text without struck-out pieces and footnote marks, and whether it had any."""
    text, is_shorter = "", False
    for run in runs:
        mark = run.text.strip() if run.is_raised and not run.is_struck else ""
        if re.fullmatch(r"[-−]?\d", mark) and re.search(r"(?<![\d.,])10$", text):
            text += f"^{mark}"
        elif run.is_struck or (
            FOOTNOTE_MARK.fullmatch(mark) and not (mark in "23" and TAKES_POWER.search(text))
        ):
            is_shorter = True
        else:
            text += run.text
    return text.strip(), is_shorter


def _numbers_in(row: int, rows: list[CellRow]) -> set[Position]:
    return {(row, at) for at, cell in enumerate(rows[row]) if is_number(cell)}


def _clear_totals(rows: list[CellRow], markup: Markup) -> list[int]:
    totals = list(markup.totals)
    for row in {row for row, _ in markup.statistics}:
        if _numbers_in(row, rows) <= markup.statistics:
            totals.append(Merge(row, 0, row, markup.width - 1))
    for span in (span for span in totals if span.top < len(rows)):
        cells = rows[span.top]
        cells[span.left : span.right + 1] = [""] * len(cells[span.left : span.right + 1])
    return sorted({span.top + 1 for span in totals})


def _clear_struck(rows: list[CellRow], struck: set[Position]) -> list[int]:
    """Empties rows and columns whose numbers are all struck out. A single number is marked."""
    numbers = {(row, at) for row, at in struck if is_number(rows[row][at])}
    whole_rows = {row for row, _ in numbers if _numbers_in(row, rows) <= numbers}
    # A column is struck out with its header, or else it is a list of bad results.
    headers = {at for row, at in struck - numbers if row not in whole_rows}
    whole_columns = {
        at
        for at in headers & {at for _, at in numbers}
        if all((row, at) in struck for row in range(len(rows)) if is_number(rows[row][at]))
    }
    for row in whole_rows:
        rows[row] = [""] * len(rows[row])
    for row, at in struck:
        if at in whole_columns:
            rows[row][at] = ""
        elif (row, at) in numbers and row not in whole_rows:
            rows[row][at] = text_of(rows[row][at]) + STRUCK_OUT
    return sorted({row + 1 for row, at in numbers if row in whole_rows or at in whole_columns})


def parse(
    archive: ZipFile,
    member: str,
    start: Callable[[str, Attributes], None],
    text: Callable[[str], None] | None = None,
    end: Callable[[str], None] | None = None,
) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    with archive.open(member) as stream:
        while block := stream.read(1 << 20):
            parser.Parse(block)
    parser.Parse(b"", True)


@lru_cache(maxsize=1024)
def local_name(name: str) -> str:
    return name.rpartition(":")[2]
