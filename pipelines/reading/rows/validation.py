"""Checks the specimens' physical ranges, and the relations between columns, with pandera."""

from functools import cache, lru_cache

import numpy as np
import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from pipelines.reading.cells import UnusableError
from pipelines.reading.notation.quantities import INPUTS
from pipelines.reading.report import column_line
from pipelines.reading.rows.specimen_rows import SpecimenRows
from schemas.inputs import RELATIONS, Inputs, Rule
from schemas.table import columns_of

FEWEST_FOR_WRONG_UNIT = 4


def validate(rows: SpecimenRows) -> None:
    """Rejects the rows that break a rule."""
    names = tuple(name for name in INPUTS if name in rows.values)
    frame = pl.DataFrame(
        pl.Series(name, np.where(rows.active, rows.values[name], np.nan), nan_to_null=True)
        for name in names
    )
    try:
        if names:
            _schema(names).validate(frame, lazy=True)
    except SchemaErrors:
        rules = _rules(names)
        for rule, holds in zip(rules, frame.select(_verdicts(rules)), strict=True):
            _reject(rows, rule, ~holds.to_numpy())


@lru_cache(maxsize=256)
def _schema(names: tuple[str, ...]) -> pa.DataFrameSchema:
    """All rules are one check: pandera spends 2 ms on each check, however short the table."""
    verdict = pl.all_horizontal(_verdicts(_rules(names)))
    check = pa.Check(lambda data: data.lazyframe.select(verdict.all()), name="physically possible")
    columns = {name: pa.Column(pl.Float64, nullable=True) for name in names}
    return pa.DataFrameSchema(columns, checks=[check], strict=True)


def _verdicts(rules: list[Rule]) -> list[pl.Expr]:
    return [rule.holds.fill_null(True).alias(str(number)) for number, rule in enumerate(rules)]


def _rules(names: tuple[str, ...]) -> list[Rule]:
    relations = {rule.reason: rule for rule in RELATIONS if set(rule.columns) <= set(names)}
    return [*(rule for name in names for rule in _ranges()[name]), *relations.values()]


@cache
def _ranges() -> dict[str, list[Rule]]:
    rules: dict[str, list[Rule]] = {}
    for column in columns_of(Inputs):
        name, unit = column.name, "" if column.unit in (None, "-") else f" {column.unit}"
        bounds, (low, high) = column.bounds, column.bounds.ends
        sides = [
            (bounds.low, pl.col(name) >= low, "at least" if bounds.includes_low else "above"),
            (bounds.high, pl.col(name) <= high, "at most" if bounds.includes_high else "below"),
        ]
        rules[name] = [
            Rule((name,), holds, f"{name} must be {words} {limit:,g}{unit}")
            for limit, holds, words in sides
            if np.isfinite(limit)
        ]
        if column.dtype.is_integer():
            rules[name].append(Rule((name,), pl.col(name) % 1 == 0, f"{name} must be whole"))
    return rules


def _reject(rows: SpecimenRows, rule: Rule, broken: np.ndarray) -> None:
    name = rule.columns[0]
    if len(rule.columns) > 1:
        # A relation says nothing new about a row that holds an impossible value.
        rows.reject_where(broken & rows.accepted(), name, rule.reason)
        return
    values, one = rows.values[name], rows.fields.get(name)
    is_as_written = one is not None and values is one.values and one.unit == one.stored_unit
    count = (rows.active & ~np.isnan(values)).sum()
    if (
        one
        and broken.sum() >= max(FEWEST_FOR_WRONG_UNIT, 0.6 * count)
        and np.all(values[broken] > 0)
    ):
        # The few values that pass would be as wrong as the others.
        unit = column_line(one.name, "unit", one.stored_unit.name if one.stored_unit else "")
        advice = rows.table.report.advice(unit)
        raise UnusableError(
            f"{rule.reason}, but most rows give values such as {values[broken][0]:,.6g}. If the "
            f"unit is wrong, fix the header, or {advice}.",
            row=rows.table.lines[int(np.argmax(broken))],
            column=one.name,
        )
    for position in np.flatnonzero(broken).tolist():
        found = "" if is_as_written else f", and this gives {values[position]:,.6g}"
        rows.reject(position, name, f"{rule.reason}{found}.")
