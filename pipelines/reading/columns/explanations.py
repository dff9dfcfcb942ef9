"""Says how each column was understood, for `strengthdb check`."""

from pipelines.reading.columns.fields import Field
from pipelines.reading.layout.tables import FileColumn, FileTable
from pipelines.reading.notation import units
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.quantities import INPUTS, LABELS, QUANTITIES

KEPT = "kept in extra"


def explain_columns(table: FileTable, fields: list[Field], disputed: str | None = None) -> None:
    """`disputed` names the column for which the table was refused."""
    used = {id(part.column): part for one in fields for part in (one, *one.added)}
    quantity = next((one.quantity for one in fields if one.name == disputed), None)
    for column in table.columns:
        one = used.get(id(column))
        is_empty = all(map(is_no_value, column.cells))
        column.is_kept = one is None or one.quantity not in (*INPUTS, "dataset", "dataset_id")
        column.is_kept |= one is not None and (bool(one.added) or _is_rebased(one))
        if column.name == disputed or (one and (one.refusal or one.quantity == quantity)):
            meant = one.quantity if one else column.quantity
            _explain(table, column, None, None, f"unclear; it may be {meant}")
        elif one:
            unit = one.unit or (one.heading.unit if QUANTITIES[one.quantity].unit else None)
            _explain(table, column, one.quantity, unit.name if unit else None, _how(one))
        elif column.header.parts or not is_empty:
            _explain(table, column, None, None, "empty" if is_empty else KEPT)


def _explain(
    table: FileTable, column: FileColumn, read_as: str | None, unit: str | None, how: str
) -> None:
    unit = (
        "-"
        if unit == units.FRACTION.name and read_as and QUANTITIES[read_as].unit == units.FRACTION
        else unit
    )
    table.report.explain(table.header_line, column.name, read_as, unit, how)


def _is_rebased(one: Field) -> bool:
    weighed = one.stored_unit not in (None, QUANTITIES[one.quantity].unit)
    return weighed or (one.heading.basis is not None and not one.heading.exact)


def _how(one: Field) -> str:
    heading, target = one.heading, QUANTITIES[one.quantity].unit
    words = ["descriptor" if one.spec.model_fields_set else "header"]
    if one.unit and target and (scale := units.factor(one.unit, target)) not in (None, 1):
        words.append(f"× {scale:.6g} to {target.name}")
    if one.binder_kind:
        words.append(f"the binder is {one.binder_kind}")
    if heading.basis:
        words.append(f"over {heading.basis.replace('_', ' ')}")
    if heading.curing_days is not None:
        words.append(f"at {heading.curing_days:g} days")
    if heading.binder_pct is not None:
        words.append(f"with {heading.binder_pct:g} % binder")
    words += filter(None, (heading.condition, one.test[3]))
    if heading.number is not None:
        words.append(f"replicate {abs(heading.number)}")
    if one.quantity not in (*INPUTS, *LABELS):
        words.append("a stand-in")
    return ", ".join(words)
