"""Judges doubtful columns by their values and their rivals, and says how they could be read."""

import re
from collections import defaultdict
from itertools import pairwise
from statistics import median

from pipelines.reading.advice import Choice
from pipelines.reading.cells import text_of
from pipelines.reading.layout.file_table import FileColumn, FileTable
from pipelines.reading.notation import units
from pipelines.reading.notation.dates import USUAL_AGES
from pipelines.reading.notation.headers import CONDITIONS, hinted, is_id, kind_of_test
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.numbers import is_number, rough_value
from pipelines.reading.notation.quantities import BINDERS, QUANTITIES, usual_range
from pipelines.reading.notation.vocabulary import finder, folded, is_listed, mentions
from pipelines.reading.report import column_line, toml_key
from pipelines.reading.settings import spec_for
from schemas.descriptor import Settings
from schemas.responses import STRENGTH_COLUMNS

OTHER_UNITS: dict[str | None, tuple[str, ...]] = {
    "stress": ("MPa", "psi"),
    "ratio": ("fraction",),
    "density": ("kg/m3", "kN/m3"),
}


def drop_doubtful_readings(table: FileTable, settings: Settings) -> None:
    """Leaves such columns unread. `rows.unread` asks about those that the table needs."""
    free = [c for c in table.columns if c.quantity and not spec_for(settings, c.header)]
    _leave_unread([c for c in free if c.quantity == "curing_days" and _may_be_a_date(c)])
    weak = [column for column in free if column.header.heading.weak]
    _leave_unread([column for column in weak if not suits(column, column.quantity or "")])
    _leave_unread([c for c in weak if c.quantity and _lacks_unit(c) and _has_rival(c, table)])
    contents = [column for column in free if column.quantity in BINDERS and _lacks_unit(column)]
    # Among real contents, a column of zeros is a binder that was not used.
    flags = [column for column in contents if holds_flags(column)]
    zeros = [column for column in flags if all(map(_is_zero, _sample(column)))]
    are_unused = flags == zeros and not any(_has_rival(column, table) for column in zeros)
    _leave_unread([] if are_unused else flags)


def is_part_of_date(column: FileColumn) -> bool:
    name = re.sub(r"\W+$", "", column.name)
    return column.header.heading.unit is not None and is_listed("calendar", name)


def _may_be_a_date(column: FileColumn) -> bool:
    """ "Month" or "Week" may say when a test was made. "Months" says for how long it cured."""
    if not is_part_of_date(column):
        return False
    if column.header.heading.unit != units.DAYS:
        return True
    days = [rough_value(text) for text in _sample(column)]
    return max(days, default=0) <= 31 and not {*days} <= {0, *USUAL_AGES}


def _leave_unread(columns: list[FileColumn]) -> None:
    for column in columns:
        column.leave_unread()


def _sample(column: FileColumn) -> list[str]:
    return [text_of(cell) for cell in column.sample if not is_no_value(cell)]


def _is_zero(text: str) -> bool:
    return is_number(text) and rough_value(text) == 0


def _lacks_unit(column: FileColumn) -> bool:
    """The header "D" is read as the unit for days, but nothing confirms that."""
    return column.header.heading.unit is None or len(column.name) == 1


def holds_flags(column: FileColumn) -> bool:
    texts = {text.removesuffix(".0") for text in _sample(column)}
    return bool(texts) and _lacks_unit(column) and all(is_listed("flags", text) for text in texts)


def suits(column: FileColumn, quantity: str) -> bool:
    """Whether the column's values could be this quantity's."""
    sample, unit, target = _sample(column), column.header.heading.unit, QUANTITIES[quantity].unit
    if not sample or target is None:
        return True
    values = [rough_value(text) for text in sample if is_number(text)]
    if not values or holds_flags(column):
        return False
    scale = units.factor(unit, target) if unit else 1 if target.kind == "ratio" else None
    if quantity == "curing_days" and _lacks_unit(column):
        days = [value * (scale or 1) for value in values]
        are_usual = sum(day in USUAL_AGES or day == 0 for day in days) >= 0.9 * len(days)
        return are_usual and any(day % 7 == 0 for day in days if day)
    if quantity in STRENGTH_COLUMNS and unit is None and len(values) > 2 and len(set(values)) == 1:
        return False
    return median(values) * (scale or 0) <= usual_range(quantity)[1]


def _has_rival(column: FileColumn, table: FileTable) -> bool:
    """Whether another column may give the same quantity, for the same test."""
    mine = column.header.heading
    for other in (other for other in table.columns if other is not column):
        theirs = other.header.heading
        tags = ((one.curing_days, one.condition, one.number) for one in (mine, theirs))
        is_same_test = len(set(tags)) == 1 or not (mine.is_tagged or theirs.weak)
        guess = other.quantity or (_lacks_unit(other) and hinted(other.name))
        is_content = not other.quantity and guess == "binder_pct" and column.quantity in BINDERS
        is_alike = is_same_test and (guess == column.quantity or is_content) and _sample(other)
        is_repeat = other.header.parts == column.header.parts
        if is_alike and not is_repeat and (other.quantity or suits(other, str(guess))):
            return True
    return False


def counts_rows(column: FileColumn) -> bool:
    """Whether the values go up in steps of 1, and may start again, as numbered rows do."""
    values = [rough_value(text) for text in _sample(column)]
    is_serial = all(b - a == 1 or b == values[0] < a for a, b in pairwise(values))
    return is_serial and len(values) > 2 and column.header.heading.unit is None


def siblings(column: FileColumn, others: list[FileColumn]) -> list[FileColumn]:
    """The columns whose headers differ from this one's only by a number or a condition."""

    def stem(one: FileColumn) -> str:
        text = re.sub(r"\d+(?:[.,]\d+)?|(?<=day)s", "", folded(" ".join(one.header.parts)))
        for condition in CONDITIONS:
            text = finder(condition).sub("", text)
        return "".join(text.split())

    own = stem(column)
    return [one for one in others if one is column or (own and stem(one) == own)]


def lines_to_read(
    columns: list[FileColumn], quantity: str, unit: str | None = None
) -> list[tuple[str, ...]]:
    """The descriptor lines that read columns as a quantity, with each unit that it may have."""
    target, own_unit = QUANTITIES[quantity].unit, columns[0].header.heading.unit
    is_open = target and target != units.FRACTION and not own_unit
    others = OTHER_UNITS.get(target.kind, ()) if target and is_open else ()
    ages = ages_in_headers(columns) if quantity in STRENGTH_COLUMNS else {}

    def line(name: str, unit: str | None) -> str:
        more = f', unit = "{unit}"' if unit else ""
        more += f", curing_days = {ages[name]}" if name in ages else ""
        whole = f'columns.{toml_key(name)} = {{ column = "{quantity}"{more} }}'
        return whole if more else column_line(name, "column", quantity)

    return [tuple(line(column.name, one) for column in columns) for one in (unit, *others)]


def ages_in_headers(columns: list[FileColumn]) -> dict[str, int]:
    """ "R7, R28" are ages, which their columns would lose if they were read as replicates."""
    bare = (column for column in columns if column.header.heading.curing_days is None)
    ages = {c.name: int(found[0]) for c in bare if (found := re.search(r"[0-9]+", c.name))}
    days = set(ages.values())
    return ages if len(days) > 1 and days <= USUAL_AGES and max(days) > len(days) + 2 else {}


def strength_lines(columns: list[FileColumn], table: FileTable) -> list[Choice]:
    """The lines that read columns as strengths. Those that look like one exclude the others."""
    ranked: dict[int, list[Choice]] = defaultdict(list)
    possible, offered = [column for column in columns if may_be_result(column)], set[str]()
    for column in reversed(possible):
        if column.name in offered:
            continue
        heading, guess = column.header.heading, hinted(column.name)
        if guess == "binder_pct" and table.holding(BINDERS):
            guess = None  # Beside "Cement", "CS" is not the binder.
        is_stress = bool(heading.unit and heading.unit.kind == "stress")
        is_named = guess in STRENGTH_COLUMNS or heading.curing_days is not None
        is_free = not (heading.unit and heading.unit.kind) and not guess and not is_id(column.name)
        is_tensile = kind_of_test(column.name) == "tensile" or guess == "qt_kpa"
        alike = siblings(column, possible)
        offered.update(one.name for one in alike)
        lines = lines_to_read(alike, "qt_kpa" if is_tensile else "qu_kpa")
        ranked[is_stress + is_named or is_free - 1] += lines
    return ranked[2] + ranked[1] or ranked[0]


def may_be_result(column: FileColumn) -> bool:
    is_other = kind_of_test(column.name) == "other" or any(
        mentions(words, column.name) for words in ("results", "no_result")
    )
    has_numbers = any(map(is_number, column.sample))
    return has_numbers and not (is_other or holds_flags(column) or counts_rows(column))
