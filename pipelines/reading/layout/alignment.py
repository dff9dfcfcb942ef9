"""Finds the rows of a text file whose cells do not stand under their headers."""

import re
from collections import Counter
from dataclasses import replace

from pipelines.reading.advice import offer
from pipelines.reading.cells import CellRow, Sheet, UnusableError, text_of
from pipelines.reading.layout.blocks import Block
from pipelines.reading.layout.file_table import FileColumn, FileTable
from pipelines.reading.notation.marks import summary_marks
from pipelines.reading.notation.numbers import is_number, rough_value
from pipelines.reading.notation.quantities import BINDERS, RESULTS
from pipelines.reading.notation.vocabulary import mentions
from pipelines.reading.report import Report, column_line
from schemas.descriptor import Settings
from schemas.responses import STRENGTH_COLUMNS

DIGITS = re.compile(r"[0-9]+(?:\.[0-9]+)?")
ROW_NAME, EMPTY = 'extra_cell = "row_name"', 'extra_cell = "empty"'
ROWS_JUDGED = 1000
# A value is out of line if it is this many times below or above those of the other rows.
FAR = 5


def with_row_names(
    sheet: Sheet, blocks: list[Block], settings: Settings, report: Report
) -> Sheet | None:
    """R writes a name before each row, but none in the header. This gives the header that cell."""
    if not sheet.separator or settings.extra_cell == "empty":
        return None
    rows = None
    for block in blocks:
        own = [sheet.rows[index] for index in block.rows[:ROWS_JUDGED]]
        # Other files of the source may have no such cell.
        are_longer = 2 * sum(len(row) > len(block.head.headers) for row in own) > len(own)
        if are_longer and (settings.extra_cell or _has_row_names(sheet, block, own, report)):
            rows = rows or list(sheet.rows)
            for index in range(block.head.top, block.head.bottom + 1):
                rows[index] = ["", *rows[index]]
    return replace(sheet, rows=rows) if rows else None


def _has_row_names(sheet: Sheet, block: Block, rows: list[CellRow], report: Report) -> bool:
    head, line = block.head, sheet.lines[block.head.top]
    width, firsts = len(head.headers), [text_of(row[0]) for row in rows]
    if len(rows) < 2 or {*map(len, rows)} != {width + 1} or len({*firsts} - {""}) < len(rows):
        return False

    def misfits(shift: int) -> int:
        columns = [[row[at + shift] for row in rows] for at in range(width)]
        wordy = (at for at in head.numeric if not any(map(is_number, columns[at])))
        remarks = (at for at, one in enumerate(head.headers) if mentions("remarks", one.name))
        return len([*wordy, *(at for at in remarks if all(map(is_number, columns[at])))])

    gain = misfits(0) - misfits(1)
    are_counted = firsts == [str(number) for number in range(1, len(rows) + 1)]
    overflows = all(row[-1] != "" for row in rows)
    may_be_split = sheet.separator == "," and is_number(rows[0][-1]) and is_number(firsts[0])
    if gain < 0 or (gain == 0 and 0 not in head.numeric):
        return False
    are_names = are_counted or not all(map(is_number, firsts))
    if are_names and (gain > 0 or (are_counted and overflows)) and not may_be_split:
        message = "Each row has one cell more than the header, so the first is its name."
        report.assume(message, row=line)
        return True
    # R keeps the numbers of rows that were sorted or selected.
    are_shuffled = {*firsts} == {str(number) for number in range(1, len(rows) + 1)}
    may_be_names = all(map(str.isdigit, firsts)) and (overflows or gain > 0)
    is_comma_split = sheet.separator == "," and not overflows
    if are_shuffled or (may_be_names and not is_comma_split):
        raise UnusableError(
            "Each row has one cell more than the header. A value that holds the separator needs "
            "quotation marks.",
            offer("If the first cell only numbers the row", ROW_NAME),
            offer("If each row ends in a needless separator", *[EMPTY] * (not overflows)),
            row=line,
        )
    return False


def drop_misaligned(table: FileTable, sheet: Sheet, block: Block, settings: Settings) -> None:
    """Takes a table of a text file that still has all the rows of its block."""
    rows = [sheet.rows[index] for index in block.rows]
    _mention_short_ending(table, sheet, rows)
    broken = _reject_misaligned(table, rows) | _reject_split_numbers(table, rows)
    if settings.extra_cell is None:
        broken |= _reject_suspect_ends(table, rows, broken)
    if sheet.separator == ",":
        broken |= _reject_spills_into_gaps(table, rows, broken, settings)
    table.drop(broken)


def _reject_suspect_ends(table: FileTable, rows: list[CellRow], broken: set[int]) -> set[int]:
    """In "7,1,203," the last cell may be the empty one, and 1,203 one number."""
    columns, results = table.columns, table.holding(RESULTS)
    if table.separator != "," or max(map(len, rows), default=0) <= len(columns):
        return set()
    # A row that lacked one of these would be no specimen, so its last number belongs there.
    needed = (*BINDERS, "curing_days", *(RESULTS if len(results) == 1 else ()))
    suspects, usual = [], len(columns) + 1
    for position, row in enumerate(rows):
        texts = [text_of(cell) for cell in row] if len(row) >= usual else []
        last = max((at for at, text in enumerate(texts) if text), default=len(columns))
        if position in broken or last >= len(columns) or columns[last].quantity in needed:
            continue
        if (
            is_number(texts[last])
            and not summary_marks(row)
            and _may_join(texts[: last + 1], columns)
        ):
            suspects.append(position)
    reason = (
        "The row has more cells than the header, and fits only because its last cell is empty. "
        "A number that holds ',' needs quotation marks."
    )
    remedy = offer("If the last separator is needless", EMPTY)
    for position in suspects:
        value = ",".join(map(text_of, rows[position]))
        table.report.reject(reason, remedy, row=table.lines[position], value=value)
    return set(suspects)


def _may_join(texts: list[str], columns: list[FileColumn]) -> bool:
    """Whether two cells may be one number with a decimal comma, or with a comma for thousands."""
    has_points = any("." in text and is_number(text) for text in texts)
    for at in range(len(texts) - 1):
        left, right = texts[at], texts[at + 1]
        is_thousands = len(left) <= 3 and len(right.partition(".")[0]) == 3
        is_read = columns[at].quantity not in (None, "keep", "specimen", "mix")
        if (
            is_read
            and left.isdigit()
            and DIGITS.fullmatch(right)
            and (is_thousands or not has_points)
        ):
            return True
    return False


def _reject_spills_into_gaps(
    table: FileTable, rows: list[CellRow], broken: set[int], settings: Settings
) -> set[int]:
    """A row with "1,203" has the right length if it leaves out a column that others leave empty."""
    columns = table.columns
    first = next((at for at, column in enumerate(columns) if column.quantity in RESULTS), None)
    numeric = (
        at for at in reversed(range(len(columns))) if any(map(is_number, columns[at].sample))
    )
    if first is None or (last := next(numeric, 0)) <= first:
        return set()
    results, ends = columns[first].cells, columns[last].cells
    others = [row for row, end in zip(rows, ends, strict=True) if end == ""][:ROWS_JUDGED]
    ranges = {}
    for at in (at for at in range(last) if columns[at].quantity not in (None, "keep", "specimen")):
        values = [rough_value(row[at]) for row in others if at < len(row) and is_number(row[at])]
        if values:
            ranges[at] = (min(values) / FAR, max(values) * FAR)
    if first not in ranges:
        return set()
    filled = [at for at, end in enumerate(ends) if end != "" and at not in broken]
    # The size beside a load is not optional.
    may_be_cut = settings.decimal != "." and columns[first].quantity in STRENGTH_COLUMNS
    whole = {
        at
        for at in (filled if may_be_cut else ())
        if len(text_of(results[at])) == 1 and text_of(rows[at][first + 1]).isdigit()
    }
    # Measured strengths are not all whole numbers below ten.
    are_cut = len(whole) == len(filled)
    low = {
        cell for cell in set(results) if is_number(cell) and rough_value(cell) < ranges[first][0]
    }
    spilt = set()
    for position in filled:
        row = rows[position]
        is_joined = results[position] in low and _fits_if_joined(row, first, ranges)
        if (is_joined or are_cut) and is_number(results[position]) and not summary_marks(row):
            table.report.reject(
                "A number may have been split at its comma, into a column that other rows leave "
                "empty. A number that holds ',' needs quotation marks. If the row is right, write "
                "its strength with a decimal point.",
                *[offer("If no number has a decimal comma", 'decimal = "."')] * (not is_joined),
                row=table.lines[position],
                column=columns[first].name,
                value=",".join(map(text_of, row)),
            )
            spilt.add(position)
    sample = columns[first].sample
    if 2 * sum(len(text_of(cell).partition(".")[2]) > 1 for cell in sample) > len(sample):
        message = "The strength has no decimals, unlike the others. Was it split at a comma?"
        lines = [table.lines[at] for at in sorted(whole - spilt)]
        table.report.warn_of_rows(message, lines, columns[first].name)
    return spilt


def _fits_if_joined(row: CellRow, result: int, ranges: dict[int, tuple[float, float]]) -> bool:
    """Whether joining two cells brings the values up to the `result` into the usual `ranges`."""
    texts = [text_of(cell) for cell in row]
    for at in (at for at in ranges if at <= result and "." not in texts[result]):
        left, right = texts[at : at + 2]
        marks = ("", ".") if len(right.partition(".")[0]) == 3 else (".",)
        for mark in marks if left.isdigit() and DIGITS.fullmatch(right) else ():
            joined = [*texts[:at], left + mark + right, *texts[at + 2 :]]
            moved = (one for one in ranges if at <= one <= result)
            if all(ranges[one][0] <= rough_value(joined[one]) <= ranges[one][1] for one in moved):
                return True
    return False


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
