"""Completed specimens, split into the datasets that are fitted and described."""

import hashlib
import json
from collections.abc import Container, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from pipelines.aliases import Array
from pipelines.curation.source_reading import SourceReading
from pipelines.models import groups
from pipelines.models.dataset import (
    ORIGINS,
    Dataset,
    DatasetErratum,
    PublishedCurve,
    covers,
    follows_water,
)
from pipelines.models.phases import DERIVABLE, soil_surface_area_m2_g
from pipelines.models.soils import WET_MIXED, family_weights, wet_mixed_weight
from schemas.descriptor import Constants
from schemas.literature import Erratum
from schemas.quantities import NEWEST_INPUTS
from schemas.responses import STRENGTH_COLUMNS
from schemas.specimens import DATASET_FACTS, Specimens
from schemas.table import columns_of

NUMERIC = [
    column.name
    for column in columns_of(Specimens)
    if column.dtype.is_numeric() and column.name not in ("row", "specimen_no", "age_group_days")
]
NEWEST = {quantity.name for quantity in NEWEST_INPUTS}
SOIL_INDICES = ("liquid_limit_pct", "plasticity_index_pct", "fines_pct", "soil_gs", "soil_ssa_m2_g")
DESCRIBING = ("binder_type", "condition", *SOIL_INDICES)


def split(
    specimens: pl.DataFrame,
    assumed: Mapping[str, Array],
    readings: Mapping[str, SourceReading],
    left_out: Container[str] = (),
) -> tuple[list[Dataset], list[dict[str, Any]]]:
    """Return the datasets and their rows of `datasets`. `specimens` must be sorted by dataset.
    A dataset that is known only from a paper's constants has no specimens."""
    numbers = specimens.select(pl.col(NUMERIC).cast(pl.Float64)).to_numpy().T
    labels, mixes = specimens["specimen"].to_list(), specimens["mix"].to_list()
    from_water = specimens["density_from"].eq_missing("saturation").to_numpy()
    derived, origins = derived_marks(specimens), origins_of(specimens)
    spans: dict[str, dict[str, Any]] = {
        row["dataset_id"]: {"source_id": source_id, "start": 0, "size": 0}
        for source_id, reading in readings.items()
        for row in reading.published.get("published_coefficients", ())
    } | {row["dataset_id"]: row for row in _spans(specimens).iter_rows(named=True)}
    datasets, described = [], []
    for dataset_id, span in sorted(spans.items()):
        if dataset_id in left_out:
            continue
        rows = slice(span["start"], span["start"] + span["size"])
        reading = readings[span["source_id"]]
        facts = _facts(dataset_id, reading, span)
        dataset = _dataset(
            dataset_id,
            reading,
            numbers[:, rows],
            labels[rows],
            mixes[rows],
            {name: bits[rows] for name, bits in assumed.items() if bits[rows].any()},
            {name: marks[rows] for name, marks in derived.items() if marks[rows].any()},
            from_water[rows],
            {name: values[rows] for name, values in origins.items()},
            facts,
        )
        datasets.append(dataset)
        described.append(facts | _counts(dataset))
    return datasets, described


def derived_marks(specimens: pl.DataFrame) -> dict[str, Array]:
    """For each column that can be computed, the rows in which it was."""
    names = specimens["derived"].fill_null("").str.split(", ")
    return {name: names.list.contains(name).to_numpy() for name in DERIVABLE}


def origins_of(specimens: pl.DataFrame) -> dict[str, Array]:
    """Where each row was read. Equal texts share one object, which saves memory."""
    origins = {"row": specimens["row"].to_numpy()}
    for name in (name for name in ORIGINS if name != "row"):
        texts = specimens[name].fill_null("")
        positions = texts.rank("dense").to_numpy() - 1
        origins[name] = np.array(texts.unique().sort().to_list(), dtype=object)[positions]
    return origins


def coarse_datasets(specimens: pl.DataFrame, readings: Mapping[str, SourceReading]) -> list[str]:
    """The datasets whose soil is classed as a sand or a gravel."""
    return [
        dataset_id
        for dataset_id, source_id in specimens.select("dataset_id", "source_id").unique().rows()
        if str(stated_facts(dataset_id, readings[source_id]).get("uscs"))
        .upper()
        .startswith(("S", "G"))
    ]


def plasticity_class(liquid_limit_pct: float | None) -> str | None:
    if liquid_limit_pct is None:
        return None
    return "low" if liquid_limit_pct < 35 else "intermediate" if liquid_limit_pct <= 50 else "high"


def touched_ids(source_id: str, erratum: Erratum) -> list[str]:
    names = erratum.datasets or [source_id]
    return [source_id if name == source_id else f"{source_id}/{name}" for name in names]


def _spans(specimens: pl.DataFrame) -> pl.DataFrame:
    """Where each dataset lies, and the properties on which its specimens agree."""
    agreed = [
        pl.when(values.n_unique() == 1).then(values.first())
        for values in (pl.col(name).drop_nulls() for name in DESCRIBING)
    ]
    by_dataset = specimens.with_row_index("start").group_by("dataset_id")
    return by_dataset.agg(pl.first("source_id", "start"), *agreed, size=pl.len())


def stated_facts(dataset_id: str, reading: SourceReading) -> Constants:
    """The descriptor's constants for this dataset. Those of a longer name come last."""
    stated = dict(reading.descriptor.constants)
    parts = dataset_id.removeprefix(reading.source_id).split("/")[1:]
    for end in range(1, len(parts) + 1):
        stated |= reading.descriptor.datasets.get("/".join(parts[:end]), {})
    return stated


def _facts(dataset_id: str, reading: SourceReading, span: Mapping[str, Any]) -> dict[str, Any]:
    stated = {"study": reading.source_id} | stated_facts(dataset_id, reading)
    facts: dict[str, Any] = {name: str(stated[name]) for name in DATASET_FACTS if name in stated}
    for name in DESCRIBING:
        value = span[name] if span["size"] else stated.get(name)
        if value is not None and isinstance(value, str) != (name in SOIL_INDICES):
            facts[name] = value
    if {"fines_pct", "plasticity_index_pct"} <= facts.keys():
        area = soil_surface_area_m2_g(facts["fines_pct"], facts["plasticity_index_pct"])
        facts.setdefault("soil_ssa_m2_g", area)
    return facts | {"plasticity_class": plasticity_class(facts.get("liquid_limit_pct"))}


def _dataset(
    dataset_id: str,
    reading: SourceReading,
    numbers: Array,
    specimens: list[str | None],
    mix_labels: list[str | None],
    assumed: dict[str, Array],
    derived: dict[str, Array],
    density_from_water: Array,
    origins: dict[str, Array],
    facts: Mapping[str, Any],
) -> Dataset:
    binder_type = facts.get("binder_type")
    # Most columns are empty. They share one array, which saves a large dataset much memory.
    empty = np.full(len(specimens), np.nan)
    columns = {
        name: empty if np.isnan(values).all() else values.copy()
        for name, values in zip(NUMERIC, numbers, strict=True)
    }
    columns["age_group_days"] = groups.nominal_ages(columns["curing_days"])
    mixes, mouldings = groups.mixes(columns, mix_labels, density_from_water)
    curves = tuple(
        PublishedCurve(curve["model_id"], curve["response"], curve["coefficients"])
        for curve in reading.published.get("curves", ())
        if curve["dataset_id"] == dataset_id
    )
    errata = tuple(
        DatasetErratum(erratum.touches, tuple(erratum.models), erratum.item, erratum.issue)
        for erratum in reading.descriptor.errata
        if erratum.touches != "text"
        and any(covers(stated, dataset_id) for stated in touched_ids(reading.source_id, erratum))
    )
    weight = wet_mixed_weight(columns) if specimens else None
    if "soil_family" in facts:
        weight = float(facts["soil_family"] == WET_MIXED)
    family = None if weight is None else next(iter(family_weights(weight)))
    labels = [specimens, mix_labels, binder_type, {k: v.tolist() for k, v in assumed.items()}]
    about = [{"touches": one.touches, "models": one.models, "text": one.text} for one in errata]
    text = json.dumps([*labels, family, density_from_water.tolist(), *map(asdict, curves), *about])
    text += f" {weight}" if weight and weight < 1 else ""
    printed = reading.published.get("published_coefficients", ())
    # A new input that the data do not state leaves their hash, and so their history, as it was.
    hashed = [name not in NEWEST or columns[name] is not empty for name in NUMERIC]
    return Dataset(
        dataset_id=dataset_id,
        source_id=reading.source_id,
        content_hash=hashlib.sha256(numbers[hashed].tobytes() + text.encode()).hexdigest(),
        columns=columns,
        specimens=np.array(specimens, dtype=object),
        mixes=mixes,
        mouldings=mouldings,
        density_from_water=density_from_water,
        density_follows_water=follows_water(columns, density_from_water),
        study=facts["study"],
        soil=facts.get("soil"),
        soil_family=family,
        binder_type=binder_type,
        condition=facts.get("condition"),
        derived=derived,
        assumed=assumed,
        printed=tuple(row for row in printed if row["dataset_id"] == dataset_id),
        curves=curves,
        errata=errata,
        wet_mixed_weight=weight,
        origins=origins,
    )


def _counts(dataset: Dataset) -> dict[str, Any]:
    columns, ages = dataset.columns, dataset.columns["age_group_days"]
    return {
        "dataset_id": dataset.dataset_id,
        "source_id": dataset.source_id,
        "n_specimens": dataset.size,
        "n_measured": int(np.isfinite([columns[name] for name in STRENGTH_COLUMNS]).any(0).sum()),
        "n_mixes": len(set(dataset.mixes.tolist())),
        "n_ages": len(set(ages[~np.isnan(ages)].tolist())),
        "data_hash": dataset.content_hash,
        "soil_family": dataset.soil_family,
        "wet_mixed_weight": dataset.wet_mixed_weight,
    }
