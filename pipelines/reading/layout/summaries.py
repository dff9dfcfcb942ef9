"""Rows of means, deviations and totals, which are no specimens."""

from pipelines.reading.layout.tables import Column, Table
from pipelines.reading.notation.marks import summary_marks
from pipelines.reading.notation.numbers import is_number
from pipelines.reading.notation.quantities import MIX_AND_AGE, QUANTITIES, RESPONSES
from pipelines.reading.report import some_of


def drop_summaries(table: Table) -> None:
    """Means go only where the specimens behind them are there too."""
    means: set[int] = set()
    others: set[int] = set()
    doubtful: set[int] = set()
    inputs = table.holding(MIX_AND_AGE)
    after_results = False
    for column in table.columns:
        numeric = column.quantity in QUANTITIES and QUANTITIES[column.quantity].form == "number"
        for position, is_mean in summary_marks(column.cells):
            lacks_inputs = [other.cells[position] == "" for other in inputs]
            if after_results and not all(lacks_inputs):
                continue
            sure = numeric or any(lacks_inputs) or column.quantity in (None, "keep")
            (means if is_mean else others if sure else doubtful).add(position)
        after_results = after_results or column.quantity in RESPONSES
    # "SD" and "CV" also name mixes and soils.
    summaries = others | (doubtful if means else set())
    if len(summaries | means) < len(table.lines):
        summaries |= means
    else:
        summaries |= {at for at in means if inputs and all(_is_blank(c, at) for c in inputs)}
    if summaries:
        lines = [table.lines[position] for position in sorted(summaries)]
        table.report.assume(f"summary rows are no specimens: {some_of(lines)}", row=lines[0])
        table.drop(summaries)


def _is_blank(column: Column, position: int) -> bool:
    return not is_number(column.cells[position])
