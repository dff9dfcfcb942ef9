"""Chooses the tables of one file that hold specimens."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import PurePosixPath

import numpy as np

from pipelines.reading.advice import Offer, offer, or_else
from pipelines.reading.cells import Sheet, UnusableError
from pipelines.reading.layout.alignment import drop_misaligned, with_row_names
from pipelines.reading.layout.blocks import Block, find_blocks, reject_rows_outside
from pipelines.reading.layout.evidence import drop_doubtful_readings, strength_lines
from pipelines.reading.layout.file_table import FileColumn, FileTable, table_of
from pipelines.reading.layout.reshaping import pivoted, transposed
from pipelines.reading.layout.titles import OTHER_PROPERTY, identify_test
from pipelines.reading.notation.headers import is_qualified, kind_of_test
from pipelines.reading.notation.numbers import is_number
from pipelines.reading.notation.quantities import MIX_AND_AGE, RESULTS
from pipelines.reading.report import (
    FILLED,
    REFUSED,
    Report,
    column_line,
    some_of,
    suggestion,
    toml_value,
)
from pipelines.reading.settings import KEEP, described_as, settings_for
from schemas.descriptor import Descriptor, Settings

SUMMARY = re.compile(r"(?i)\b(summary|averages?|means?|pivot|charts?|graphs?)\b")
CONTINUED = re.compile(r"(?i)\bcont(inued|'?d|\.)|\bpage \d")


def tables_in(
    sheets: list[Sheet], file: str, descriptor: Descriptor, report: Report
) -> list[FileTable]:
    """`file` is the file's name relative to its descriptor."""
    wanted = settings_for(descriptor, file).sheets
    tables: list[FileTable] = []
    without_results: list[FileTable] = []
    chosen = _chosen(sheets, wanted, report)
    for sheet in sheets:
        settings = settings_for(descriptor, file, sheet.name)
        # A sheet of notes may end above the others' header.
        is_short = len(sheets) > 1 and len(sheet.rows) < (settings.header_row or 0)
        if is_short or all(sheet is not one for one in chosen):
            lines = [n for n, row in zip(sheet.lines, sheet.rows, strict=True) if any(row)]
            for fate in (FILLED, "on a sheet that is not read"):
                report.at(report.file, sheet.name).account(fate, lines)
            continue
        own = report.within("sheet", sheet.name or "") if len(sheets) > 1 else report
        found = _tables(sheet, file, settings, own.at(report.file, sheet.name))
        tables += [table for table in found if table.holding(RESULTS)]
        without_results += [table for table in found if not table.holding(RESULTS)]
    # A paper's test programme has no strengths, and its descriptor lists it.
    is_programme = any(table.file == file for table in descriptor.tables)
    if not tables and not (is_programme and without_results):
        raise _no_strengths(without_results, sheets)
    for table in without_results if tables else ():
        _report_unread(table)
        # Its header stays, since the descriptor may name its columns.
        table.drop(set(range(len(table.lines))), "in a table without strengths")
    return (tables if wanted else _without_summaries(tables)) + without_results


def _report_unread(table: FileTable) -> None:
    """A table of mixes that may hold strengths is rejected. Any other table gets a warning."""
    candidates = [c for c in table.columns if c.quantity is None and _may_be_strength(c)]
    if not (candidates and table.holding(MIX_AND_AGE)):
        why, remedy = _lacks_strength(table)
        table.report.warn(f"This table was not read. {why}", remedy, row=table.header_line)
        return
    name = candidates[0].name
    table.report.reject(
        "This table was not read, because no column is known as a strength.",
        offer("If this column is one", *strength_lines(candidates, table)),
        offer("If it is not", column_line(name, None, KEEP), tried=False),
        row=table.header_line,
        column=name,
    )


def _may_be_strength(column: FileColumn) -> bool:
    unit = column.header.heading.unit
    is_like = unit.kind == "stress" if unit else column.name.lower() in ("result", "value")
    is_other = kind_of_test(column.name) == "other" or OTHER_PROPERTY.search(column.name)
    is_result = not is_other and not is_qualified(column.name)
    return is_like and is_result and any(map(is_number, column.cells))


def _chosen(sheets: list[Sheet], wanted: Sequence[str] | None, report: Report) -> list[Sheet]:
    names = [sheet.name for sheet in sheets if sheet.name is not None]
    if wanted is not None and names:
        for name in (name for name in wanted if name not in names):
            raise UnusableError(
                f"There is no sheet '{name}'. Correct `sheets`.{suggestion(name, names)}"
            )
        return [sheet for sheet in sheets if sheet.name in wanted]
    for sheet in sheets:
        if sheet.hidden and _holds_numbers(sheet):
            remedy = offer("To read it", f"sheets = {toml_value(names)}", tried=False)
            report.at(report.file, sheet.name).warn("A hidden sheet is not read.", remedy)
    return [sheet for sheet in sheets if not sheet.hidden]


def _tables(sheet: Sheet, file: str, settings: Settings, report: Report) -> list[FileTable]:
    described = partial(described_as, settings)
    blocks = find_blocks(sheet, settings.header_row, described, report) if sheet.rows else []
    if named := with_row_names(sheet, blocks, settings, report):
        sheet, blocks = named, find_blocks(named, settings.header_row, described, report)
    with_results = [block for block in blocks if block.head.results and block.rows]
    # A row such as "S1, UCS, 410" can pass for a header.
    are_rows = all(any(is_number(h.name) for h in block.head.headers) for block in with_results)
    if are_rows and (turned := pivoted(sheet)):
        report.assume(
            "The table has one property to a row, so the rows of each specimen are joined. "
            "Messages give the row of the specimen's strength."
        )
        sheet, blocks = turned, find_blocks(turned, None, described, report)
    elif not with_results and (turned := transposed(sheet)):
        report.assume("The table is transposed before reading, so its columns are counted as rows.")
        sheet, blocks = turned, find_blocks(turned, None, described, report)
    if not blocks and sheet.name is not None and _holds_numbers(sheet):
        report.warn("This sheet holds numbers but no known header, so it was not read.")
    for message, lines in sheet.warnings.items() if blocks else ():
        report.warn_of_rows(message, lines)
    reject_rows_outside(sheet, blocks, set(settings.skip_rows), report)
    _account(sheet, blocks, set(settings.skip_rows), report)
    beside = Counter(block.head.top for block in blocks if block.left)
    tables, caption = [], ""
    for block in blocks:
        table = table_of(sheet, block, bool(beside[block.head.top]), settings, described, report)
        if sheet.separator and not beside[block.head.top]:
            drop_misaligned(table, sheet, block, settings)
        if block.caption and not CONTINUED.search(block.caption):
            caption = block.caption
        table.names = (PurePosixPath(file).with_suffix("").as_posix(), sheet.name or "", caption)
        drop_doubtful_readings(table, settings)
        identify_test(table, described)
        tables.append(table)
    return tables


def _account(sheet: Sheet, blocks: list[Block], skipped: set[int], report: Report) -> None:
    """Records the lines outside the tables, and takes the `skipped` ones out of the blocks."""
    is_outside = np.array([row.count("") < len(row) for row in sheet.rows], dtype=bool)
    lines = np.array(sheet.lines, dtype=int)
    report.account(FILLED, lines[is_outside])
    report.account("skipped by the descriptor", skipped)
    for block in blocks:
        report.account("header", sheet.lines[block.head.top : block.head.bottom + 1])
        is_outside[block.rows] = False
        if skipped:
            block.rows = [at for at in block.rows if sheet.lines[at] not in skipped]
    fate = "title, units or remark" if blocks else "on a sheet without a known header"
    report.account(fate, lines[is_outside])


def _holds_numbers(sheet: Sheet) -> bool:
    return sum(sum(map(is_number, row)) > 1 for row in sheet.rows[:200]) > 1


def _without_summaries(tables: list[FileTable]) -> list[FileTable]:
    """A table of means beside the table of specimens would count each specimen twice."""

    def is_summary(table: FileTable) -> bool:
        means = all(column.header.heading.mean for column in table.holding(RESULTS))
        return means or any(SUMMARY.search(name) for name in table.names[1:])

    singles = [table for table in tables if not is_summary(table) and table.lines]
    for table in (table for table in tables if singles and is_summary(table)):
        names = list(dict.fromkeys(other.names[1] for other in tables))
        remedy = offer("To read it", f"sheets = {toml_value(names)}", tried=False)
        message = "This table looks like a summary and was not read."
        table.report.warn(message, remedy, row=table.header_line)
        table.report.account("in a summary table", table.lines)
    return singles or tables


def _lacks_strength(table: FileTable) -> tuple[str, Offer]:
    unknown = [c for c in table.columns if c.quantity in (None, KEEP) and c.header.parts]
    names = [column.name for column in unknown]
    why = "The table has no column of strengths, such as qu_kpa or 'UCS (kPa)'."
    if len(names) > 1 and all(map(is_number, names)):
        how = f"If the columns {some_of(names)} hold strengths, write 'UCS (kPa)' above them"
        return why, or_else(how, *strength_lines(unknown, table))
    why += f" These headers are unknown: {some_of(names)}." if names else ""
    return why, offer("If one of them is the strength", *strength_lines(unknown, table))


def _no_strengths(tables: list[FileTable], sheets: list[Sheet]) -> UnusableError:
    for table in tables:
        table.report.account(REFUSED, table.lines)
        for column in table.columns:
            read_as = None if column.quantity == KEEP else column.quantity
            table.report.explain(
                table.header_line, column.name, read_as, None, "header" if read_as else "not known"
            )
    if tables:
        return UnusableError(*_lacks_strength(tables[0]), row=tables[0].header_line)
    # The last row of words above the first row of numbers.
    lines = (
        line
        for sheet in sheets
        for line, row, below in zip(sheet.lines, sheet.rows[:200], sheet.rows[1:], strict=False)
        if len(row) - row.count("") > 1
        and not any(map(is_number, row))
        and any(map(is_number, below))
    )
    return UnusableError(
        "There is no header with a known column, such as qu_kpa, 'UCS (kPa)' or 'Cement (%)', "
        "and rows under it. `strengthdb template` prints a header.",
        offer("To name the columns yourself", f"header_row = {next(lines, 1)}"),
    )
