"""A batch to rows of specimens: constants, stand-ins, bases and validation, in that order."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np
import polars as pl

from pipelines.reading.cells import text_of
from pipelines.reading.notation.quantities import INPUTS, MIX_AND_AGE, QUANTITIES, RESPONSES
from pipelines.reading.rows.bases import convert_bases
from pipelines.reading.rows.checks import doubt_values
from pipelines.reading.rows.indirect import derive_age, derive_ratios, derive_strengths
from pipelines.reading.rows.naming import Name
from pipelines.reading.rows.specimen_rows import (
    Labels,
    SpecimenRows,
    reject_faults,
    split_by_test_type,
)
from pipelines.reading.rows.validation import validate
from schemas.descriptor import Constants
from schemas.specimens import ReadSpecimens
from schemas.table import dtypes_of


def specimens_of(
    batch: SpecimenRows, names: Sequence[Name], source_id: str, datasets: Mapping[str, Constants]
) -> pl.DataFrame:
    """The valid rows, with only the columns that hold something."""
    constants = {name: _constants(batch, name, datasets) for name in dict.fromkeys(names)}
    stated = {quantity for values in constants.values() for quantity in values}
    reject_faults(batch)
    _reject_bare_results(batch)
    # A constant is on the stored basis, and a column's values are not yet.
    _fill_constants(batch, names, constants, stated - (batch.values.keys() & set(MIX_AND_AGE)))
    with np.errstate(all="ignore"):
        split_by_test_type(batch)
        derive_strengths(batch)
        derive_age(batch)
        convert_bases(batch)
        derive_ratios(batch)
    _fill_constants(batch, names, constants, stated & set(MIX_AND_AGE))
    validate(batch)
    doubt_values(batch)
    if any(batch.binder_kinds):
        _fill_labels(batch, "binder_type", batch.binder_kinds)
    ids = {name: "/".join((source_id, *name)) for name in constants}
    dataset_ids = batch.labels["dataset_id"] if batch.is_overlay else [ids[name] for name in names]
    return _frame(batch, dataset_ids, source_id)


def conformed(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """As `conform`, but several times faster, since the empty columns share their data."""
    if not frames:
        return _empty()
    frame = frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal", rechunk=True)
    given = {series.name: series for series in frame}
    dtypes = _empty().schema
    nulls = {
        dtype: pl.Series(dtype=dtype).extend_constant(None, frame.height)
        for dtype in set(dtypes.values())
    }
    return pl.DataFrame(
        [
            given[name] if name in given else nulls[dtype].alias(name)
            for name, dtype in dtypes.items()
        ]
    )


@cache
def _empty() -> pl.DataFrame:
    return pl.DataFrame(schema=dtypes_of(ReadSpecimens))


def _constants(batch: SpecimenRows, name: Name, datasets: Mapping[str, Constants]) -> Constants:
    constants = dict(batch.settings.constants)
    for length in range(1, len(name) + 1):
        constants |= datasets.get("/".join(name[:length]), {})
    return constants


def _fill_constants(
    batch: SpecimenRows,
    names: Sequence[Name],
    constants: Mapping[Name, Constants],
    quantities: Iterable[str],
) -> None:
    for quantity in quantities:
        values = {name: found.get(quantity) for name, found in constants.items()}
        if QUANTITIES[quantity].form == "number":
            batch.fill(quantity, np.array([values[name] for name in names], dtype=float))
        else:
            texts = {
                name: None if value is None else text_of(value) for name, value in values.items()
            }
            _fill_labels(batch, quantity, [texts[name] for name in names])


def _fill_labels(batch: SpecimenRows, quantity: str, defaults: Labels) -> None:
    given = batch.labels.get(quantity, defaults)
    batch.labels[quantity] = [label or other for label, other in zip(given, defaults, strict=True)]


def _reject_bare_results(batch: SpecimenRows) -> None:
    """A total or a mean without its label looks like this."""
    inputs = [
        one for one in batch.fields.values() if one.quantity in (*MIX_AND_AGE, "casting_date")
    ]
    inputs = [one for one in inputs if one.quantity not in batch.settings.constants]
    result = next((name for name in RESPONSES if name in batch.fields), None)
    if result and inputs and not batch.is_overlay and all("" in one.column.cells for one in inputs):
        bare = np.all([[cell == "" for cell in one.column.cells] for one in inputs], axis=0)
        for position in np.flatnonzero(bare & ~np.isnan(batch.values[result])).tolist():
            advice = batch.table.report.advice(f"skip_rows = [{batch.table.lines[position]}]")
            batch.reject(
                position, result, f"the row has no mix and no age; if it is a summary, {advice}"
            )


def _frame(batch: SpecimenRows, dataset_ids: Sequence[str | None], source_id: str) -> pl.DataFrame:
    table, dtypes = batch.table, _empty().schema
    for position, dataset_id in enumerate(dataset_ids if batch.is_overlay else ()):
        if dataset_id is None:
            batch.reject(position, "dataset_id", "an overlay's row must name a dataset")
    accepted = batch.accepted()
    positions = np.flatnonzero(accepted).tolist()
    texts: dict[str, Sequence[str | None]] = {
        **{name: labels for name, labels in batch.labels.items() if name in dtypes},
        "dataset_id": dataset_ids,
        "source_id": [source_id] * batch.size,
        "file": [table.report.file] * batch.size,
        "sheet": [table.report.sheet] * batch.size,
        "extra": _extras(batch),
    }
    columns = [pl.Series("row", np.array(table.lines, dtype=np.int64)[accepted])]
    for name, labels in texts.items():
        chosen = labels if len(positions) == batch.size else [labels[at] for at in positions]
        columns.append(pl.Series(name, chosen, dtype=pl.String))
    for name in (name for name in batch.values if name in INPUTS):
        series = pl.Series(name, batch.values[name][accepted], nan_to_null=True)
        columns.append(series if dtypes[name] == pl.Float64 else series.cast(dtypes[name]))
    return pl.DataFrame(columns)


def _extras(batch: SpecimenRows) -> Sequence[str | None]:
    """The cells that no column of `specimens` holds as they are, stand-ins among them."""
    kept = [column for column in batch.table.columns if column.is_kept]
    if not kept:
        return [None] * batch.size
    encode = json.JSONEncoder(ensure_ascii=False).encode
    members = []
    for column in kept:
        key = encode(column.name)
        texts = {
            cell: cell != "" and f"{key}: {encode(text_of(cell))}" for cell in set(column.cells)
        }
        members.append([texts[cell] or "" for cell in column.cells])
    joined = (", ".join(filter(None, row)) for row in zip(*members, strict=True))
    return [f"{{{text}}}" if text else None for text in joined]
