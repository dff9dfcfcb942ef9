"""Turns a block of a sheet into a table with columns of cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

from pipelines.reading.advice import Offer, offer
from pipelines.reading.cells import Cell, CellRow, Sheet, column_letter
from pipelines.reading.layout.blocks import Block, Described
from pipelines.reading.layout.header_rows import Header
from pipelines.reading.notation.headers import Heading
from pipelines.reading.notation.numbers import is_number
from pipelines.reading.notation.quantities import RESULTS
from pipelines.reading.report import Report, column_line, some_of
from pipelines.text import counted
from schemas.descriptor import Settings
from schemas.responses import STRENGTH_COLUMNS

# What the `names` of a table are.
PLACES = ("file", "sheet", "caption")
MOST_ROWS_IN_REMEDY = 200


@dataclass
class FileColumn:
    """`quantity` is what the column holds according to its header or the descriptor, or "keep".

    If `is_kept` is true, its cells are stored in the specimens' column `extra`.
    """

    header: Header
    cells: list[Cell]
    quantity: str | None
    is_kept: bool = False

    @property
    def name(self) -> str:
        return self.header.name

    @property
    def sample(self) -> list[Cell]:
        """Enough cells to judge what kind of column this is."""
        return self.cells[:1000]

    def leave_unread(self, quantity: str | None = None) -> None:
        """With "keep", no warning asks about the column."""
        heading = replace(self.header.heading, quantity=None)
        self.header, self.quantity = replace(self.header, heading=heading), quantity


@dataclass
class FileTable:
    """`lines` numbers the rows. `names` identify the table by its file, sheet and caption.

    `choices` gives, for each header that selects rows, the values that its column had before.
    The descriptor skips `skipped_lines`. A warning has offered to skip `doubted_lines`.
    """

    columns: list[FileColumn]
    lines: list[int]
    header_line: int
    report: Report
    separator: str | None
    titles: list[CellRow] = field(default_factory=list)
    names: tuple[str, str, str] = ("", "", "")
    choices: dict[str, list[str]] = field(default_factory=dict)
    skipped_lines: list[int] = field(default_factory=list)
    doubted_lines: set[int] = field(default_factory=set)

    def skipping(self, when: str, lines: list[int]) -> Offer:
        """The remedy that skips rows. It says how many strengths go with them."""
        self.doubted_lines.update(lines)
        if len(lines) > MOST_ROWS_IN_REMEDY:
            return Offer((), f"{when}, remove them from the file", is_tried=False)
        wanted = set(lines)
        positions = [at for at, line in enumerate(self.lines) if line in wanted]
        results = self.holding(STRENGTH_COLUMNS) or self.holding(RESULTS)
        lost = sum(is_number(column.cells[at]) for column in results for at in positions)
        choice = self.report.skipping(lines, self.skipped_lines)
        return offer(when, choice, tried=False, gives=f"{counted(lost, 'strength')} fewer")

    def holding(self, quantities: Sequence[str]) -> list[FileColumn]:
        return [column for column in self.columns if column.quantity in quantities]

    def drop(self, positions: set[int], why: str = "") -> None:
        """Rows that were rejected need no `why`."""
        if positions and why:
            self.report.account(why, (self.lines[at] for at in positions))
        if positions:
            kept = [position not in positions for position in range(len(self.lines))]
            self.lines = list(compress(self.lines, kept))
            for column in self.columns:
                column.cells = list(compress(column.cells, kept))


def added_column(name: str, heading: Heading, cells: list[Cell]) -> FileColumn:
    return FileColumn(Header(name, heading, is_added=True), cells, heading.quantity)


def table_of(
    sheet: Sheet,
    block: Block,
    shares_rows: bool,
    settings: Settings,
    described: Described,
    report: Report,
) -> FileTable:
    """With `shares_rows`, another table stands beside this one."""
    rows = [sheet.rows[index] for index in block.rows]
    lines = [sheet.lines[index] for index in block.rows]
    headers = list(block.head.headers)
    if not (sheet.separator or shares_rows):
        beyond = range(len(headers), max(map(len, rows), default=0))
        headers += [Header(f"column {column_letter(at)}", Heading()) for at in beyond]
    columns = [
        FileColumn(
            header,
            [row[at] if at < len(row) else "" for row in rows],
            described(header) or header.heading.quantity,
        )
        for at, header in enumerate(headers, block.left)
    ]
    header_line = sheet.lines[block.head.top]
    table = FileTable(columns, lines, header_line, report, sheet.separator, block.titles)
    table.skipped_lines = settings.skip_rows
    _fill_merges(table, sheet, block)
    _empty_cells(table, settings.missing)
    _mention_hidden(table, sheet, block.left, described)
    if shares_rows:
        cells = zip(*(column.cells for column in columns), strict=True)
        table.drop({at for at, row in enumerate(cells) if row.count("") == len(row)})
    return table


def _empty_cells(table: FileTable, marks: list[str]) -> None:
    missing: set[Cell] = {
        *marks,
        *(float(m) for m in marks if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", m)),
    }
    for column in table.columns if missing else ():
        column.cells = ["" if cell in missing else cell for cell in column.cells]


def _mention_hidden(table: FileTable, sheet: Sheet, left: int, described: Described) -> None:
    """A filter hides good rows too, so they are read. A hidden column yields to a visible one."""
    report = table.report
    if lines := [line for line in table.lines if line in sheet.hidden_lines]:
        message = f"Hidden rows are read like the others: {some_of(lines)}."
        report.warn(message, table.skipping("To skip them", lines), row=lines[0])
    hidden = [c for at, c in enumerate(table.columns, left) if at in sheet.hidden_columns]
    visible = [c for at, c in enumerate(table.columns, left) if at not in sheet.hidden_columns]
    meanings = [
        replace(column.header.heading, unit=None) for column in visible if any(column.cells)
    ]
    for column in (c for c in hidden if c.quantity and any(c.cells) and not described(c.header)):
        if replace(column.header.heading, unit=None) in meanings:
            message = (
                f"This hidden column is not read, because a visible one gives {column.quantity}."
            )
            column.leave_unread("keep")
            report.warn(message, column=column.name)
        else:
            remedy = offer("To leave it out", column_line(column.name, None, "keep"))
            report.warn("This column is hidden, but it is read.", remedy, column=column.name)


def _fill_merges(table: FileTable, sheet: Sheet, block: Block) -> None:
    """A strength merged over several rows was still measured once."""
    positions = {index: at for at, index in enumerate(block.rows)} if sheet.merges else {}
    for merge in sheet.merges:
        if merge.top in positions and 0 <= merge.left - block.left < len(table.columns):
            column = table.columns[merge.left - block.left]
            last = merge.top if column.quantity in RESULTS else min(merge.bottom, block.rows[-1])
            for index in range(merge.top + 1, last + 1):
                if index in positions:
                    column.cells[positions[index]] = column.cells[positions[merge.top]]
