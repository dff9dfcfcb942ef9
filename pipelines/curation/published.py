"""Reads a paper's own results and errata from a descriptor's `published` and `errata` sections."""

import csv
import io
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipelines.aliases import Row
from pipelines.curation.discover import SourceFiles, relative_name
from pipelines.models.catalogue import LAWS
from pipelines.models.law import Law, Parameter
from pipelines.reading.limits import MAX_DESCRIPTOR_BYTES
from pipelines.reading.records import Rejection
from schemas.descriptor import Descriptor
from schemas.literature import Erratum, PublishedTable
from schemas.responses import KPA_IN

TABLE_NAMES = ("published_coefficients", "published_metrics", "published_figures", "errata")
FIT_KEYS = ("dataset", "model_id", "response", "curing_days", "mix", "printed_in")
METRICS = ("r2", "rmse_kpa", "nrmse_pct", "f_p_value")
FIGURE_COLUMNS = ("figure", "dataset", "printed_in", "printed", "unit")


class _InputError(Exception):
    def __init__(self, reason: str, column: str | None = None, value: str | None = None) -> None:
        self.rejection = Rejection(file="", reason=reason, column=column, value=value)


@dataclass
class _Reading:
    source: SourceFiles
    tables: dict[str, list[Row]] = field(default_factory=dict)
    rejections: list[Rejection] = field(default_factory=list)
    fits_seen: set[tuple[str, ...]] = field(default_factory=set)

    def add(self, table: str, row: Row) -> None:
        self.tables[table].append({"source_id": self.source.source_id, **row})

    def reject(self, file: str, row: int | None, error: _InputError) -> None:
        self.rejections.append(replace(error.rejection, file=file, row=row))

    def dataset_id(self, name: str) -> str:
        source_id = self.source.source_id
        return source_id if name in ("", source_id) else f"{source_id}/{name}"


def read_published(
    source: SourceFiles, descriptor: Descriptor
) -> tuple[dict[str, list[Row]], list[Rejection]]:
    """The rows by table name, and the rejections. "curves" lists the fits to reconstruct."""
    reading = _Reading(source, {name: [] for name in (*TABLE_NAMES, "curves")})
    if source.descriptor is None:
        return reading.tables, []
    descriptor_file = relative_name(source.descriptor, source.root)
    for table in descriptor.published:
        try:
            _read_table(reading, table)
        except _InputError as error:
            reading.reject(descriptor_file, None, error)
    for erratum in descriptor.errata:
        try:
            reading.add("errata", _erratum_row(reading, erratum))
        except _InputError as error:
            reading.reject(descriptor_file, None, error)
    return reading.tables, reading.rejections


def _read_table(reading: _Reading, table: PublishedTable) -> None:
    source = reading.source
    assert source.descriptor is not None
    path = source.descriptor.parent / table.file
    if path not in source.files or ".." in Path(table.file).parts or Path(table.file).is_absolute():
        raise _InputError(
            "[[published]] names a file that is not in this source's folder.", value=table.file
        )
    try:
        if path.stat().st_size > MAX_DESCRIPTOR_BYTES:
            raise _InputError("The file is too large for a paper's results.", value=table.file)
        lines = list(_lines(path.read_text(encoding="utf-8-sig")))
    except (OSError, UnicodeError, csv.Error) as error:
        raise _InputError(
            f"A [[published]] file must be comma-separated UTF-8 text ({type(error).__name__}).",
            value=table.file,
        ) from error
    if not lines:
        raise _InputError("A [[published]] file needs a header and a row.", value=table.file)
    for number, header, cells in lines:
        try:
            if len(cells) != len(header) or len(set(header)) != len(header):
                raise _InputError("A row needs one cell under each header, and no header twice.")
            read_row = _read_fit if table.kind == "fits" else _read_figure
            read_row(reading, table, dict(zip(header, cells, strict=True)))
        except _InputError as error:
            reading.reject(relative_name(path, source.root), number, error)
    if isinstance(table.reconstruct, list):
        named = {dict(zip(head, cells, strict=False)).get("dataset") for _, head, cells in lines}
        if absent := ", ".join(sorted(set(table.reconstruct) - named)):
            raise _InputError(f"reconstruct names a dataset not in {table.file}.", value=absent)


def _lines(text: str) -> Iterator[tuple[int, list[str], list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""))
    header: list[str] = []
    for raw_cells in reader:
        cells = [cell.strip() for cell in raw_cells]
        if any(cells) and header:
            yield reader.line_num, header, cells
        elif any(cells):
            header = cells


def _read_fit(reading: _Reading, table: PublishedTable, cells: dict[str, str]) -> None:
    law = _law(cells.get("model_id") or table.model_id)
    _check_names(law, table, cells)
    keys = _fit_keys(reading, table, law, cells)
    coefficients = [_coefficient(parameter, table, cells) for parameter in law.parameters]
    metrics = {name: _optional_number(cells, name) for name in METRICS}
    if metrics["rmse_kpa"] is not None:
        metrics["rmse_kpa"] *= _factor(table.units.get("rmse_kpa", "kPa"), "kPa", "rmse_kpa")
    identity = tuple(keys[name] for name in ("dataset_id", "model_id", "response", "subset"))
    if identity in reading.fits_seen:
        raise _InputError("An earlier row gives the same dataset, law, response and subset.")
    wanted = table.reconstruct
    if wanted is True or (wanted and cells.get("dataset") in wanted):
        reading.tables["curves"].append(_curve(reading, law, keys, coefficients))
    reading.fits_seen.add(identity)
    for coefficient in coefficients:
        reading.add("published_coefficients", keys | coefficient)
    if any(value is not None for value in metrics.values()):
        printed = json.dumps({name: cells[name] for name in METRICS if cells.get(name)})
        reading.add("published_metrics", keys | metrics | {"printed": printed})


def _law(model_id: str | None) -> Law:
    for law in LAWS:
        if law.model_id == model_id:
            return law
    raise _InputError(
        "model_id must name a law that `strengthdb models` lists.", "model_id", model_id
    )


def _check_names(law: Law, table: PublishedTable, cells: dict[str, str]) -> None:
    parameters = law.parameter_names
    known = {*FIT_KEYS, *METRICS, *parameters, *(f"{name}_p_value" for name in parameters)}
    for name, value in cells.items():
        if value and name not in known:
            reason = f"The column is unknown. The coefficients of {law.model_id} are"
            raise _InputError(f"{reason} {', '.join(parameters)}.", name, value)
    for name in table.units:
        if name not in cells:
            raise _InputError("`units` names a column that the file lacks.", name)


def _fit_keys(reading: _Reading, table: PublishedTable, law: Law, cells: dict[str, str]) -> Row:
    response = cells.get("response") or table.response
    if response not in law.responses:
        reason = f"{law.model_id} describes {' and '.join(law.responses)} only."
        raise _InputError(reason, "response", response)
    subset, days = "all", None
    if law.scope == "age":
        days = _number(cells, "curing_days") if cells.get("curing_days") else table.curing_days
        if days is None or not 0 <= days < math.inf:
            reason = f"{law.model_id} holds for one age, so give curing_days of 0 or more."
            raise _InputError(reason, "curing_days", cells.get("curing_days"))
        subset = f"{days:g} d"
    elif law.scope == "mix":
        subset = _text(cells, "mix")
    return {
        "dataset_id": reading.dataset_id(cells.get("dataset", "")),
        "model_id": law.model_id,
        "response": response,
        "subset": subset,
        "subset_days": days,
        "printed_in": cells.get("printed_in") or table.printed_in or table.file,
        "fitted_on": table.objective,
    }


def _coefficient(parameter: Parameter, table: PublishedTable, cells: dict[str, str]) -> Row:
    name, unit = parameter.name, parameter.unit
    estimate = _number(cells, name) * _factor(table.units.get(name, unit), unit, name)
    if parameter.positive and estimate <= 0:
        raise _InputError("This coefficient must be above 0.", name, cells[name])
    return {
        "parameter": name,
        "unit": unit,
        "estimate": estimate,
        "printed": cells[name],
        "p_value": _optional_number(cells, f"{name}_p_value"),
    }


def _factor(printed_unit: str, unit: str, name: str) -> float:
    if printed_unit == unit:
        return 1.0
    if printed_unit in KPA_IN and unit == "kPa":
        return KPA_IN[printed_unit]
    choices = ", ".join(KPA_IN) if unit == "kPa" else unit
    raise _InputError(f"`units` must give {name} in {choices}.", name, printed_unit)


def _curve(reading: _Reading, law: Law, keys: Row, coefficients: list[Row]) -> Row:
    curve = {name: keys[name] for name in ("dataset_id", "model_id", "response")}
    if law.scope != "dataset":
        raise _InputError(f"{law.model_id} is fitted per {law.scope} and cannot be reconstructed.")
    for other in reading.tables["curves"]:
        if (other["dataset_id"], other["response"]) == (curve["dataset_id"], curve["response"]):
            raise _InputError("Only one curve of a dataset and response can be reconstructed.")
    return curve | {"coefficients": {row["parameter"]: row["estimate"] for row in coefficients}}


def _read_figure(reading: _Reading, table: PublishedTable, cells: dict[str, str]) -> None:
    if unknown := sorted(cells.keys() - set(FIGURE_COLUMNS)):
        raise _InputError(f"The column is unknown. Use {', '.join(FIGURE_COLUMNS)}.", unknown[0])
    dataset = cells.get("dataset")
    reading.add(
        "published_figures",
        {
            "figure": _text(cells, "figure"),
            "dataset_id": reading.dataset_id(dataset) if dataset else None,
            "printed_in": cells.get("printed_in") or table.printed_in or table.file,
            "value": _number(cells, "printed"),
            "unit": cells.get("unit") or "-",
            "printed": cells["printed"],
        },
    )


def _erratum_row(reading: _Reading, erratum: Erratum) -> Row:
    correction = erratum.correction
    return {
        "item": erratum.item,
        "issue": erratum.issue,
        "touches": erratum.touches,
        "datasets": ", ".join(map(reading.dataset_id, erratum.datasets)) or None,
        "models": ", ".join(_law(name).model_id for name in erratum.models) or None,
        "printed": correction and correction.printed,
        "correction": correction and (correction.corrected or correction.read_as),
        "inferred": correction and correction.inferred,
    }


def _text(cells: dict[str, str], name: str) -> str:
    if not cells.get(name):
        raise _InputError("A value is needed.", name)
    return cells[name]


def _number(cells: dict[str, str], name: str) -> float:
    try:
        value = float(_text(cells, name))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e300:
        raise _InputError("Write a number with a decimal point, such as 3.4e5.", name, cells[name])
    return value


def _optional_number(cells: dict[str, str], name: str) -> float | None:
    return _number(cells, name) if cells.get(name) else None
