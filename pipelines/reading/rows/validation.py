"""Checks the specimens' physical ranges, and the relations between columns, with pandera.

A bad strength, binder content or age rejects its row. Any other bad value is left empty.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from pipelines.aliases import Array
from pipelines.reading.advice import or_else
from pipelines.reading.cells import UnusableError
from pipelines.reading.columns.column_units import unit_choices
from pipelines.reading.notation.quantities import INPUTS, MIX_AND_AGE, QUANTITIES
from pipelines.reading.rows.specimen_rows import ESSENTIAL, SpecimenRows
from schemas import table
from schemas.inputs import RELATIONS, Rule
from schemas.quantities import DECLARED

FEWEST_FOR_WRONG_UNIT = 4
# All rules are one check, because pandera spends 2 ms on each check, however short the table.
_all_hold = pa.Check(lambda data: data.lazyframe.select(pl.col(data.key).list.all()))
RULES_HOLD = pa.DataFrameSchema({"holds": pa.Column(checks=_all_hold)})


def validate_optional_cells(rows: SpecimenRows) -> None:
    """Empties the impossible cells of optional columns, before anything is calculated from them."""
    names = [
        name
        for name, one in rows.fields.items()
        if name in INPUTS
        and name not in rows.essential
        and one.stored_unit == QUANTITIES[name].unit
    ]
    _check_ranges(rows, _failures(rows, _range_rules(rows, names)))


def validate(rows: SpecimenRows) -> None:
    """Checks the final values. Those that are unchanged since the check above are in range."""
    names = [name for name in INPUTS if name in rows.values]
    changed = [n for n in names if n in rows.essential or not _is_as_written(rows, n)]
    relations = {rule.reason: rule for rule in RELATIONS if set(rule.columns) <= set(names)}
    failures = list(_failures(rows, [*_range_rules(rows, changed), *relations.values()]))
    _check_ranges(rows, (found for found in failures if len(found[0].columns) == 1))
    for rule, broken in failures:
        if len(rule.columns) > 1:
            _apply_relation(rows, rule, broken)


def _failures(rows: SpecimenRows, rules: list[Rule]) -> Iterator[tuple[Rule, Array]]:
    """Each rule that pandera finds broken, with the rows of its failure cases."""
    if not rules:
        return
    frame = pl.DataFrame(
        pl.Series(name, np.where(rows.active, rows.values[name], np.nan), nan_to_null=True)
        for name in rows.values.keys() & INPUTS.keys()
    )
    verdicts = pl.concat_list(rule.holds.fill_null(True) for rule in rules)
    try:
        table.validate(RULES_HOLD, frame.select(holds=verdicts))
    except SchemaErrors as errors:
        positions = errors.failure_cases["index"].to_numpy()
        cases = errors.failure_cases["failure_case"].str.json_decode(pl.List(pl.Boolean))
        for number, rule in enumerate(rules):
            broken = np.zeros(rows.size, dtype=bool)
            broken[positions] = ~cases.list.get(number).to_numpy()
            if broken.any():
                yield rule, broken


def _range_rules(rows: SpecimenRows, names: list[str]) -> list[Rule]:
    return [rule for name in names if name in rows.values for rule in _ranges(name)]


@cache
def _ranges(name: str) -> list[Rule]:
    one, values = DECLARED[name], pl.col(name)
    (low, high), unit = one.ends, "" if one.unit in (None, "-") else f" {one.unit}"
    sides = [
        (values >= low, "at least" if low in one.bounds else "above", one.bounds[0]),
        (values <= high, "at most" if high in one.bounds else "below", one.bounds[1]),
    ]
    rules = [
        Rule((name,), ok, f"{name} must be {words} {end:,g}{unit}") for ok, words, end in sides
    ]
    return rules + [Rule((name,), values % 1 == 0, f"{name} must be whole")] * one.whole


def _is_as_written(rows: SpecimenRows, name: str) -> bool:
    one = rows.fields.get(name)
    is_own = one is not None and one.quantity == name and one.stored_unit == QUANTITIES[name].unit
    return bool(one and is_own and np.array_equal(rows.values[name], one.values, equal_nan=True))


def _check_ranges(rows: SpecimenRows, failures: Iterator[tuple[Rule, Array]]) -> None:
    for rule, broken in failures:
        (name,) = rule.columns
        values, one = rows.values[name], rows.fields.get(name)
        count = (rows.active & ~np.isnan(values)).sum()
        is_mostly_broken = broken.sum() >= max(FEWEST_FOR_WRONG_UNIT, 0.6 * count)
        if one and is_mostly_broken and np.all(values[broken] > 0):
            # The few values that pass would be as wrong as the others.
            reason = f"{rule.reason}, but most rows give values such as {values[broken][0]:,.6g}."
            remedy = or_else("If the unit is wrong, fix the header", *unit_choices(one, rows.table))
            if name in (*rows.essential, *MIX_AND_AGE):
                row = rows.table.lines[broken.argmax()]
                raise UnusableError(reason, remedy, row=row, column=one.name)
            rows.discard(~np.isnan(values), name, reason, remedy)
        elif one and one.unit == one.stored_unit and _is_as_written(rows, name):
            rows.discard(broken, name, f"{rule.reason}.")
        elif name in rows.essential:
            for at in np.flatnonzero(broken).tolist():
                rows.reject(at, name, f"{rule.reason}, and this gives {values[at]:,.6g}.")
        else:
            rows.discard(broken, name, f"{rule.reason}, and this gives {values[broken][0]:,.6g}.")


def _apply_relation(rows: SpecimenRows, rule: Rule, broken: Array) -> None:
    """Either of two values that contradict each other may be wrong, so neither is kept."""
    # A relation says nothing new about a row that holds an impossible value.
    broken = broken & rows.accepted()
    for name in rule.columns:
        broken &= ~rows.emptied.get(name, np.False_) | ~np.isnan(rows.values[name])
    optional = [name for name in rule.columns if name not in rows.essential]
    is_binder_doubted = not (rows.essential - ESSENTIAL).isdisjoint(rule.columns)
    reason = rule.reason[0].upper() + rule.reason[1:] + ("" if rule.reason.endswith("?") else ".")
    if is_binder_doubted or not optional:
        rows.reject_where(broken, rule.columns[0], reason)
    for name in () if is_binder_doubted else optional:
        rows.discard(broken, name, reason)
