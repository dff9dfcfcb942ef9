"""Rows of means, deviations and totals, which are no specimens."""

from collections.abc import Iterator

from pipelines.reading.cells import text_of
from pipelines.reading.layout.tables import FileColumn, FileTable
from pipelines.reading.notation.marks import summary_marks
from pipelines.reading.notation.numbers import is_number
from pipelines.reading.notation.quantities import BINDERS, MIX_AND_AGE, QUANTITIES, RESPONSES
from pipelines.reading.report import some_of


def drop_summaries(table: FileTable) -> None:
    """The mean of a mix goes only where the table has single specimens too."""
    marked = dict(_marked_rows(table))
    has_singles = len(marked) < len(table.lines)
    inputs = table.holding(MIX_AND_AGE)
    summaries = {
        position
        for position, is_mean in marked.items()
        if has_singles or not is_mean or _has_no_inputs(inputs, position)
    }
    if summaries:
        lines = [table.lines[position] for position in sorted(summaries)]
        table.report.assume(f"summary rows are no specimens: {some_of(lines)}", row=lines[0])
        table.drop(summaries)


def _marked_rows(table: FileTable) -> Iterator[tuple[int, bool]]:
    """ "SD" and "CV" also name mixes and soils, and a remark may say "mean of three"."""
    inputs = table.holding(MIX_AND_AGE)
    is_remark = False
    for column in table.columns:
        quantity = QUANTITIES.get(column.quantity or "")
        is_numeric = quantity is not None and quantity.form == "number"
        marks = summary_marks(column.cells)
        words = {text_of(column.cells[position]).lower() for position, _ in marks}
        has_means = any(is_mean for _, is_mean in marks)
        are_statistics = has_means or "sum" in words or {"min", "max"} <= words
        for position, is_mean in marks:
            if is_remark:
                is_summary = _has_no_inputs(inputs, position)
            elif is_numeric:
                is_summary = True
            else:
                may_be_name = len(text_of(column.cells[position])) <= len("Max")
                is_summary = are_statistics or not may_be_name or _lacks_inputs(inputs, position)
            if is_summary:
                yield position, is_mean
        is_remark = is_remark or column.quantity in RESPONSES


def _has_no_inputs(inputs: list[FileColumn], position: int) -> bool:
    return bool(inputs) and not any(is_number(column.cells[position]) for column in inputs)


def _lacks_inputs(inputs: list[FileColumn], position: int) -> bool:
    binders = [column for column in inputs if column.quantity in BINDERS]
    ages = [column for column in inputs if column.quantity == "curing_days"]
    return any(_has_no_inputs(columns, position) for columns in (binders, ages))
