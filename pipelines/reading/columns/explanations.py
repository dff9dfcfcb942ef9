"""Says how each column was understood, for `strengthdb check`."""

from pipelines.reading.columns.fields import VOLUMES, Field
from pipelines.reading.layout.file_table import FileTable
from pipelines.reading.notation import units
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.quantities import DIRECT, INPUTS, LABELS, QUANTITIES


def explain_columns(table: FileTable, fields: list[Field], refused: str | None = None) -> None:
    """`refused` names the column for which the table was refused."""
    used = {id(part.column): part for one in fields for part in (one, *one.added)}
    quantity = next((one.quantity for one in fields if one.name == refused), None)
    for column in table.columns:
        one = used.get(id(column))
        is_empty = all(map(is_no_value, column.cells))
        column.is_kept = one is None or one.quantity not in (*DIRECT, "dataset", "dataset_id")
        column.is_kept |= one is not None and (bool(one.added) or _changes_basis(one))
        if column.name == refused or (one and (one.refusal or one.quantity == quantity)):
            how = f"unclear; it may be {one.quantity if one else column.quantity}"
            table.report.explain(table.header_line, column.name, None, None, how)
        elif one:
            table.report.explain(
                table.header_line, column.name, one.quantity, _unit_name(one), _how(one)
            )
        elif column.header.parts or not is_empty:
            how = "empty" if is_empty else "kept in extra"
            table.report.explain(table.header_line, column.name, None, None, how)


def _unit_name(one: Field) -> str | None:
    target = QUANTITIES[one.quantity].unit
    unit = one.unit or (one.heading.unit if target else None)
    return None if unit is None else "-" if unit == target == units.FRACTION else unit.name


def _changes_basis(one: Field) -> bool:
    weighed = one.stored_unit not in (None, QUANTITIES[one.quantity].unit)
    return weighed or (one.heading.basis is not None and not one.heading.exact)


def _how(one: Field) -> str:
    heading, target = one.heading, QUANTITIES[one.quantity].unit
    words = ["descriptor" if one.spec.model_fields_set else "header"]
    if one.unit and target and (scale := units.factor(one.unit, target)) not in (None, 1):
        shift = f"{by:+g}, " if (by := units.offset(one.unit, target)) else ""
        words.append(f"{shift}× {scale:.6g} to {target.name}")
    if one.binder_kind:
        words.append(f"the binder is {one.binder_kind}")
    if heading.basis:
        words.append(
            f"{'per' if heading.basis in VOLUMES else 'over'} {heading.basis.replace('_', ' ')}"
        )
    if heading.curing_days is not None:
        words.append(f"at {heading.curing_days:g} days")
    if heading.binder_pct is not None:
        words.append(f"with {heading.binder_pct:g} % binder")
    words += filter(None, (heading.condition, one.test[3]))
    words += [f"with {name} of {value:g}" for name, value in heading.settings]
    if heading.number is not None:
        words.append(f"replicate {abs(heading.number)}")
    if one.quantity not in (*INPUTS, *LABELS):
        words.append("an indirect measurement")
    return ", ".join(words)
