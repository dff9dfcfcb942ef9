"""Turns a sheet that names its quantities down a column into one that names them in a header."""

from collections import defaultdict
from dataclasses import replace

from pipelines.reading.cells import Cell, CellRow, Sheet, UnusableError, text_of
from pipelines.reading.notation.headers import read_heading
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.quantities import RESULTS
from pipelines.reading.notation.vocabulary import is_listed, mentions

MOST_TRANSPOSED_ROWS = 100
MOST_TITLE_ROWS = 60


def transposed(sheet: Sheet) -> Sheet | None:
    """The sheet transposed, if the names of its quantities are in the first column."""
    rows = [row for row in sheet.rows[: MOST_TRANSPOSED_ROWS + 1] if row]
    if not rows or len(sheet.rows) > MOST_TRANSPOSED_ROWS:
        return None
    rows = [row for row in rows if len(row) - row.count("") > 1]
    names = [read_heading(text_of(next(cell for cell in row if cell != ""))) for row in rows]
    found = [heading.quantity for heading in names if heading.quantity]
    if len(set(found)) < 3 or not set(found) & set(RESULTS):
        return None
    width = max(map(len, rows))
    columns = [[row[at] if at < len(row) else "" for row in rows] for at in range(width)]
    lines, hidden = list(range(1, width + 1)), {at + 1 for at in sheet.hidden_columns}
    return replace(
        sheet, rows=columns, lines=lines, merges=[], hidden_lines=hidden, hidden_columns=set()
    )


def pivoted(sheet: Sheet) -> Sheet | None:
    """The sheet with one specimen to a row, if it has columns such as "Property" and "Value"."""
    for top, row in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
        names = [text_of(cell).partition("(")[0] for cell in row]
        properties = [at for at, name in enumerate(names) if is_listed("property", name)]
        value = next((at for at, name in enumerate(names) if is_listed("value", name)), None)
        for at in properties if value is not None else ():
            texts = {text_of(below[at]) for below in sheet.rows[top + 1 :] if at < len(below)}
            if value is not None and any(read_heading(text).quantity in RESULTS for text in texts):
                return _pivot(sheet, top, at, value)
    return None


def _pivot(sheet: Sheet, top: int, named_at: int, value_at: int) -> Sheet:
    header = [text_of(cell) for cell in sheet.rows[top]]
    unit_at = next((at for at, name in enumerate(header) if is_listed("unit", name)), None)
    shared = read_heading(header[value_at]).unit
    # A remark may belong to one row, so it does not tell the specimens apart.
    keys = [
        at for at, name in enumerate(header) if name and at not in (named_at, value_at, unit_at)
    ]
    keys = [
        at
        for at in keys
        if read_heading(header[at]).quantity or not mentions("remarks", header[at])
    ]
    groups: dict[tuple[Cell, ...], dict[str, list[tuple[int, Cell]]]] = {}
    for line, cells in zip(sheet.lines[top + 1 :], sheet.rows[top + 1 :], strict=True):
        row = [*cells, *[""] * (len(header) - len(cells))]
        if sheet.separator and any(row[len(header) :]):
            reason = f"The row is too long. Put quotes around a value with '{sheet.separator}'."
            raise UnusableError(reason, row=line)
        if (name := text_of(row[named_at])) and row != sheet.rows[top]:
            unit = row[unit_at] if unit_at is not None else shared.name if shared else ""
            name += "" if is_no_value(unit) or read_heading(name).unit else f" ({text_of(unit)})"
            group = groups.setdefault(tuple(row[at] for at in keys), defaultdict(list))
            group[name].append((line, row[value_at]))
    names = list(dict.fromkeys(name for group in groups.values() for name in group))
    rows: list[CellRow] = [*sheet.rows[:top], [*(header[at] for at in keys), *names]]
    lines = sheet.lines[: top + 1]
    for key, group in groups.items():
        for line, values in _specimens(group):
            rows.append([*key, *(values.get(name, "") for name in names)])
            lines.append(line)
    return replace(
        sheet, rows=rows, lines=lines, merges=[], ends_mid_line=False, hidden_columns=set()
    )


def _specimens(group: dict[str, list[tuple[int, Cell]]]) -> list[tuple[int, dict[str, Cell]]]:
    """A property that is given once holds for each of the group's strengths."""
    results = [name for name in group if read_heading(name).quantity in RESULTS]
    count = max(map(len, group.values()))
    for name, given in group.items():
        if len(given) != count and (len(given) > 1 or (name in results and len(results) == 1)):
            raise UnusableError(
                f"'{name}' is given {len(given)} times where another property is given {count} "
                "times, so they cannot be paired. Add a column that names each specimen.",
                row=given[0][0],
            )
    specimens = []
    for number in range(count):
        own = {
            name: given[number % len(given)]
            for name, given in group.items()
            if number < len(given) or name not in results
        }
        line = next(own[name][0] for name in (*results, *own) if name in own)
        specimens.append((line, {name: cell for name, (_, cell) in own.items()}))
    return specimens
