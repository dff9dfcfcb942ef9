"""Turns a block of a sheet into a table with columns of cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

from pipelines.reading.cells import Cell, CellRow, Sheet, column_letter, text_of
from pipelines.reading.layout.blocks import Block, Described
from pipelines.reading.layout.header_rows import Header
from pipelines.reading.notation.headers import Heading
from pipelines.reading.notation.marks import summary_marks
from pipelines.reading.notation.numbers import is_number, rough_value
from pipelines.reading.notation.quantities import RESULTS
from pipelines.reading.notation.vocabulary import mentions
from pipelines.reading.offers import Offer, offer
from pipelines.reading.report import Report, column_line, some_of
from pipelines.text import counted
from schemas.descriptor import Settings
from schemas.responses import STRENGTH_COLUMNS

# What the `names` of a table are.
PLACES = ("file", "sheet", "caption")
MOST_ROWS_IN_REMEDY = 200
DIGITS = re.compile(r"[0-9]+(?:\.[0-9]+)?")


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
    `skipped_lines` are those that the descriptor skips.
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

    def skipping(self, when: str, lines: list[int]) -> Offer:
        """The remedy that skips rows. It says how many strengths go with them."""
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

    def drop(self, positions: set[int]) -> None:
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
    if skipped := set(settings.skip_rows):
        block = replace(block, rows=[at for at in block.rows if sheet.lines[at] not in skipped])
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
    elif sheet.separator:
        _mention_short_ending(table, sheet, rows)
        table.drop(_reject_misaligned(table, rows) | _reject_split_numbers(table, rows))
    return table


def _empty_cells(table: FileTable, marks: list[str]) -> None:
    missing: set[Cell] = {*marks, *(float(m) for m in marks if m.removeprefix("-").isdecimal())}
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


def _reject_misaligned(table: FileTable, rows: list[CellRow]) -> set[int]:
    """With a separator too many or too few, the values stand under the wrong headers."""
    columns = table.columns
    widths = Counter(map(len, rows))
    usual = widths.most_common(1)[0][0] if rows else 0
    read = [at for at, column in enumerate(columns) if column.quantity not in (None, "keep")]
    broken = set()
    while not columns[-1].header.parts and _is_mostly_empty(columns[-1]) and len(columns) > 1:
        columns = columns[:-1]
    for position, row in enumerate(rows if set(widths) != {len(columns)} else ()):
        lost = [columns[at] for at in read if at >= len(row)]
        if len(row) > len(columns) and _spills(row, columns, usual):
            reason = (
                f"The row has {len(row)} cells and the header has {len(columns)}. A value that "
                f"holds '{table.separator}' needs quotation marks."
            )
        elif lost and not _lacks_only_later_results(table, lost):
            reason = (
                f"The row is cut short: it has {len(row)} cells and the header has {len(columns)}. "
                "If its last cells are empty, keep their separators."
            )
        else:
            continue
        if not any(summary_marks(row)):
            value = (table.separator or "").join(map(text_of, row))
            column = lost[0].name if lost else None
            table.report.reject(reason, row=table.lines[position], column=column, value=value)
            broken.add(position)
    return broken


def _reject_split_numbers(table: FileTable, rows: list[CellRow]) -> set[int]:
    """Split at its comma, "1,085" moves the row's last number into a column of text."""
    broken, columns = set(), table.columns
    for at, column in enumerate(columns if table.separator in (",", " ") else ()):
        is_free = column.quantity in (None, "soil", "uscs", "condition", "binder_type", "test_type")
        if not (at and is_free and column.header.parts) or column.header.heading.unit:
            continue
        digits = {c for c in set(column.cells) if isinstance(c, str) and DIGITS.fullmatch(c)}
        spilt = [
            position
            for position, row in enumerate(rows if digits else ())
            if at < len(row) <= len(columns) and row[at] in digits and is_number(row[at - 1])
            if not any(map(is_number, row[at + 1 :]))
        ]
        for position in spilt if spilt and _holds_text(column, at, rows, spilt) else ():
            remedy = offer("If the row is right", column_line(column.name, None, "keep"))
            reason = (
                "Digits stand in a column of text, so a number may have been split. "
                "Put that number in quotation marks."
            )
            value = (table.separator or "").join(map(text_of, rows[position]))
            table.report.reject(
                reason, remedy, row=table.lines[position], column=column.name, value=value
            )
            broken.add(position)
    return broken


def _holds_text(column: FileColumn, at: int, rows: list[CellRow], spilt: list[int]) -> bool:
    """A column of ids, such as A1 and 101, has digits of its own."""
    others = [rows[position] for position in sorted({*range(len(rows))} - {*spilt})[:1000]]
    filled = [text_of(row[at]) for row in others if at < len(row) and row[at] != ""]
    if mentions("remarks", column.name) and "dat" not in column.name.lower():
        return True
    if filled:
        return all(not is_number(text) for text in filled) and 2 * sum(
            t[-1].isdigit() for t in filled
        ) < len(filled)
    # With nothing else in the column, only a group of thousands is sure enough.
    return bool(others) and all(
        len(text_of(rows[p][at]).partition(".")[0]) == 3 and rough_value(rows[p][at - 1]) < 100
        for p in spilt
    )


def _is_mostly_empty(column: FileColumn) -> bool:
    """In a last column with no header, digits are from a split number and words are remarks."""
    filled = [text_of(cell) for cell in column.cells if cell != ""]
    return len(filled) * 2 <= len(column.cells) and all(map(str.isdigit, filled))


def _spills(row: CellRow, columns: list[FileColumn], usual: int) -> bool:
    """In "25,1,310," an empty remark hides the split number, but the row is too long."""
    if any(cell != "" for cell in row[len(columns) :]):
        return True
    return len(row) > usual and columns[-1].quantity not in RESULTS


def _lacks_only_later_results(table: FileTable, lost: list[FileColumn]) -> bool:
    """Typed by hand, a row ends at the last age that has been tested."""
    results = table.holding(RESULTS)
    return all(column.quantity in RESULTS for column in lost) and len(lost) < len(results)


def _mention_short_ending(table: FileTable, sheet: Sheet, rows: list[CellRow]) -> None:
    if sheet.ends_mid_line and len(rows) > 3 and rows[-1] is sheet.rows[-1]:
        column = table.columns[min(len(rows[-1]), len(table.columns)) - 1]
        *earlier, last = (len(text_of(cell)) for cell in column.cells[-50:])
        if last < min(earlier):
            table.report.warn(
                "The file ends without a line end, in a number that is shorter than those above "
                "it. Was the file cut short?",
                row=table.lines[-1],
                column=column.name,
            )
