"""Finds the rows of a table that are not specimens, and fills ditto marks and empty cells."""

from collections.abc import Iterable, Iterator

from pipelines.reading.advice import offer
from pipelines.reading.cells import UnusableError, text_of
from pipelines.reading.layout.file_table import FileColumn, FileTable
from pipelines.reading.notation.marks import is_no_value, summary_marks
from pipelines.reading.notation.numbers import is_number, rough_value
from pipelines.reading.notation.quantities import (
    BINDERS,
    GROUPS,
    MIX_AND_AGE,
    QUANTITIES,
    RESULTS,
)
from pipelines.reading.report import some_of, toml_value
from pipelines.reading.settings import matches, names
from schemas.descriptor import RowValues, Settings

DITTO = frozenset(('"', "''", "〃", "”", "“", "„", "»", '-"-', "ditto", "Ditto", "do.", "-do-"))
DESCRIBING = (*MIX_AND_AGE, *GROUPS, "casting_date")


def summary_rows(table: FileTable) -> set[int]:
    """The positions of means, deviations and totals. Means stay if they are the only results."""
    marked = dict(_marked_rows(table)) | dict.fromkeys(_unlabelled_totals(table), False)
    has_singles = len(marked) < len(table.lines)
    inputs = table.holding(MIX_AND_AGE)
    summaries = {
        position
        for position, is_mean in marked.items()
        if has_singles or not is_mean or _has_no_inputs(inputs, position)
    }
    return _noted(table, summaries, "These summary rows are not specimens, and are skipped")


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
        is_remark = is_remark or column.quantity in RESULTS


def _unlabelled_totals(table: FileTable) -> list[int]:
    """A last row with no label, whose numbers are the means or the sums of those above."""
    labels, numeric = table.holding(("specimen", "mix")), table.holding((*MIX_AND_AGE, *RESULTS))
    if len(table.lines) < 4 or not any(c.cells[-1] == "" and all(c.cells[:-1]) for c in labels):
        return []
    for column in (column for column in numeric if column.cells[-1] != ""):
        *above, last = (rough_value(cell) for cell in column.cells if cell != "")
        if not any(abs(last * n - sum(above)) <= 0.005 * sum(above) for n in (1, len(above))):
            return []
    return (
        [len(table.lines) - 1]
        if any(len({*c.cells[:-1]}) > 1 for c in table.holding(MIX_AND_AGE))
        else []
    )


def _has_no_inputs(inputs: list[FileColumn], position: int) -> bool:
    return bool(inputs) and not any(is_number(column.cells[position]) for column in inputs)


def _lacks_inputs(inputs: list[FileColumn], position: int) -> bool:
    binders = [column for column in inputs if column.quantity in BINDERS]
    ages = [column for column in inputs if column.quantity == "curing_days"]
    return any(_has_no_inputs(columns, position) for columns in (binders, ages))


def fill_down(table: FileTable, settings: Settings) -> None:
    """A value is carried down only over ditto marks, or where the descriptor asks for it."""
    for column in table.columns:
        asked = _is_listed(column, settings.fill_down or ())
        marks, cells = DITTO | {""} if asked else DITTO, column.cells
        if marks.isdisjoint(cells):
            continue
        positions = [at for at in range(1, len(cells)) if cells[at] in marks]
        for position in positions:
            cells[position] = cells[position - 1]
        if column.quantity in RESULTS:
            message = "A result is copied from the row above, and counts as a test of its own."
            table.report.warn_of_rows(message, [table.lines[at] for at in positions], column.name)


def _is_listed(column: FileColumn, keys: Iterable[str]) -> bool:
    return any(names(column.header, key) for key in keys)


def unselected_rows(table: FileTable, settings: Settings) -> set[int]:
    """The positions of the rows that the descriptor's `keep_rows` and `drop_rows` leave out."""
    if not (settings.keep_rows or settings.drop_rows):
        return set()
    # Otherwise only the first row of each merged cell would be selected.
    keys = [key for key, values in settings.keep_rows.items() if "" not in values]
    groups = [c for c in table.holding(GROUPS) if _is_listed(c, settings.drop_rows)]
    _refuse_gaps([c for c in table.columns if _is_listed(c, keys)] + groups, table, settings)
    everything = set(range(len(table.lines)))
    kept = everything.intersection(*_matching_rows(table, settings.keep_rows, settings.decimal))
    kept.difference_update(*_matching_rows(table, settings.drop_rows, settings.decimal))
    if not kept:
        table.report.warn("The descriptor's keep_rows or drop_rows leaves out every row.")
    return everything - kept


def _matching_rows(table: FileTable, wanted: RowValues, decimal: str | None) -> Iterator[set[int]]:
    """For each header, the positions of the rows that hold one of its values."""
    for key, values in wanted.items():
        column = next((column for column in table.columns if names(column.header, key)), None)
        if column is None:
            table.report.warn(
                f"This table has no column '{key}', so it is not used to select rows."
            )
            continue
        texts = {cell: text_of(cell) for cell in dict.fromkeys(column.cells)}
        table.choices[key] = list(texts.values())
        found = {c for c, text in texts.items() if any(matches(text, v, decimal) for v in values)}
        yield {position for position, cell in enumerate(column.cells) if cell in found}


def blank_rows(table: FileTable) -> set[int]:
    """The positions of rows with no values, such as those that a form numbers in advance."""
    blank = set(range(len(table.lines)))
    for column in table.holding((*RESULTS, *MIX_AND_AGE, "casting_date", "dataset_id")):
        blank = {position for position in blank if is_no_value(column.cells[position])}
    return _noted(table, blank, "These rows have no mix, age or result, and are skipped")


def _noted(table: FileTable, positions: set[int], message: str) -> set[int]:
    if lines := [table.lines[position] for position in sorted(positions)]:
        table.report.assume(f"{message}: {some_of(lines)}.", row=lines[0])
    return positions


def refuse_unexplained_gaps(table: FileTable, settings: Settings) -> None:
    """In a CSV file, merged cells and missing values both leave a value followed by gaps."""
    _refuse_gaps(table.holding(DESCRIBING), table, settings)


def _refuse_gaps(columns: list[FileColumn], table: FileTable, settings: Settings) -> None:
    gappy = [column for column in columns if _has_gaps(column, table)]
    if gappy and settings.fill_down is None:
        headers = [column.header.name for column in gappy]
        raise UnusableError(
            "Each value is followed by empty cells.",
            offer("If they repeat the value above", f"fill_down = {toml_value(headers)}"),
            offer("If they are unknown", "fill_down = []", tried=False),
            row=table.lines[gappy[0].cells.index("")],
            column=headers[0],
        )


def _has_gaps(column: FileColumn, table: FileTable) -> bool:
    cells = column.cells
    if cells.count("") < 2 or cells[0] == "":
        return False
    filled = [at for at, cell in enumerate(cells[:-1]) if cell != ""]
    followed_by_gap = sum(cells[at + 1] == "" for at in filled)
    if column.quantity in BINDERS and _is_alternative(column, table):
        return False
    is_essential = column.quantity in (*BINDERS, "curing_days", "water_binder_ratio", *GROUPS)
    return followed_by_gap >= max(0.7 * len(filled), 1 if is_essential else 2)


def _is_alternative(column: FileColumn, table: FileTable) -> bool:
    """Rows of cement and rows of lime may take turns."""
    others = [other for other in table.holding(BINDERS) if other is not column]
    return bool(others) and all(
        (cell == "") == any(other.cells[at] != "" for other in others)
        for at, cell in enumerate(column.cells)
    )
