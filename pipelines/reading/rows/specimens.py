"""Fills in a descriptor's constants, and builds the frame of specimens."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np
import polars as pl

from pipelines.reading.advice import offer
from pipelines.reading.cells import text_of
from pipelines.reading.notation.quantities import INPUTS, MIX_AND_AGE, QUANTITIES, RESULTS
from pipelines.reading.rows.specimen_rows import Labels, Name, SpecimenRows
from schemas.descriptor import Constants
from schemas.specimens import ReadSpecimens
from schemas.table import dtypes_of


def conformed(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """Joins the frames into one that has every column of `ReadSpecimens`."""
    return pl.concat([_empty(), *frames], how="diagonal", rechunk=len(frames) > 1)


@cache
def _empty() -> pl.DataFrame:
    return pl.DataFrame(schema=dtypes_of(ReadSpecimens))


def constants_for(rows: SpecimenRows, name: Name, datasets: Mapping[str, Constants]) -> Constants:
    constants = dict(rows.settings.constants)
    for length in range(1, len(name) + 1):
        constants |= datasets.get("/".join(name[:length]), {})
    return constants


def fill_constants(
    rows: SpecimenRows,
    names: Sequence[Name],
    constants: Mapping[Name, Constants],
    quantities: Iterable[str],
) -> None:
    for quantity in quantities:
        values = {name: found.get(quantity) for name, found in constants.items()}
        if QUANTITIES[quantity].form == "number":
            numbers = np.array([values[name] for name in names], dtype=float)
            rows.fill(quantity, np.where(rows.emptied.get(quantity, False), np.nan, numbers))
        else:
            texts = {
                name: None if value is None else text_of(value) for name, value in values.items()
            }
            _fill_labels(rows, quantity, [texts[name] for name in names])


def _fill_labels(rows: SpecimenRows, quantity: str, defaults: Labels) -> None:
    given = rows.labels.get(quantity, defaults)
    rows.labels[quantity] = [label or other for label, other in zip(given, defaults, strict=True)]


def reject_bare_results(rows: SpecimenRows) -> None:
    """A result with no mix and no age is usually a total or a mean that has no label."""
    varied = {*MIX_AND_AGE, "casting_date"} - rows.settings.constants.keys()
    inputs = [one for one in rows.fields.values() if one.quantity in varied]
    result = next((name for name in RESULTS if name in rows.fields), None)
    if result and inputs and not rows.is_overlay and all("" in one.column.cells for one in inputs):
        bare = np.all([[cell == "" for cell in one.column.cells] for one in inputs], axis=0)
        for position in np.flatnonzero(bare & ~np.isnan(rows.values[result])).tolist():
            lines = rows.report.skipping([rows.table.lines[position]], rows.table.skipped_lines)
            remedy = offer("If it is a summary", lines, tried=False)
            rows.reject(position, result, "The row has no mix and no age.", remedy)


def frame_of(rows: SpecimenRows, names: Sequence[Name], source_id: str) -> pl.DataFrame:
    """Returns the accepted rows, with only the columns that the table gives."""
    table, dtypes = rows.table, _empty().schema
    if any(rows.binder_kinds):
        _fill_labels(rows, "binder_type", rows.binder_kinds)
    ids = {name: "/".join((source_id, *name)) for name in set(names)}
    dataset_ids = rows.labels["dataset_id"] if rows.is_overlay else [ids[name] for name in names]
    for position, dataset_id in enumerate(dataset_ids if rows.is_overlay else ()):
        if dataset_id is None:
            rows.reject(position, "dataset_id", "Each row of an overlay must name a dataset.")
    accepted = rows.accepted()
    positions = np.flatnonzero(accepted).tolist()
    texts: dict[str, Sequence[str | None]] = {
        **{name: labels for name, labels in rows.labels.items() if name in dtypes},
        "dataset_id": dataset_ids,
        "source_id": [source_id] * rows.size,
        "file": [table.report.file] * rows.size,
        "sheet": [table.report.sheet] * rows.size,
        "extra": _extras(rows),
    }
    columns = [pl.Series("row", np.array(table.lines, dtype=np.int64)[accepted])]
    for name, labels in texts.items():
        chosen = labels if len(positions) == rows.size else [labels[at] for at in positions]
        columns.append(pl.Series(name, chosen, dtype=pl.String))
    for name in (name for name in rows.values if name in INPUTS):
        series = pl.Series(name, rows.values[name][accepted], nan_to_null=True)
        columns.append(series if dtypes[name] == pl.Float64 else series.cast(dtypes[name]))
    return pl.DataFrame(columns)


def _extras(rows: SpecimenRows) -> Sequence[str | None]:
    """Returns, as JSON, the cells that no column of `specimens` holds unchanged."""
    kept = [column for column in rows.table.columns if column.is_kept]
    if not kept:
        return [None] * rows.size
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
