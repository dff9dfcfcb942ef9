"""Mixes that cannot exist, and settings that are incomplete or contradict each other."""

from collections.abc import Collection, Mapping

import numpy as np

from pipelines.aliases import Array, Columns
from pipelines.design.variables import describe_span
from pipelines.errors import StrengthdbError
from pipelines.models.binders import kind_of
from pipelines.models.dataset import Dataset
from pipelines.models.phases import (
    DOSE,
    MAX_DENSITY,
    RELATIVE_WATER,
    SLURRY,
    SOIL_DENSITY,
    SOIL_WATER,
    saturation_pct,
)
from schemas.quantities import PART_COLUMNS, VARIABLES, stating

# Scatter in water, density and specific gravity puts real specimens a little over 100 %.
SATURATION_LIMIT_PCT = 105.0
CONSISTENT_WITHIN = 0.03
THINNEST_SLURRY = 3
# What each unit of the site needs to be converted, in words and as a column.
SITE_NEEDS = {
    DOSE: ("the dry density of the soil in place", SOIL_DENSITY),
    SLURRY: ("the natural water content of the soil", SOIL_WATER),
    "compaction_pct": ("the Proctor maximum dry density", MAX_DENSITY),
}


def saturation_limit_pct(trials: Dataset) -> float:
    """A mix as wet as one that was tested is possible, whatever the specific gravities say."""
    tested = saturation_pct(trials.columns)
    return float(np.nanmax(tested + 1, initial=SATURATION_LIMIT_PCT))


def impossibility(trials: Dataset, columns: Columns) -> str | None:
    porosity, saturation = float(columns["porosity_pct"]), float(saturation_pct(columns))
    if porosity <= 0:
        return f"it is denser than its own solids (porosity {porosity:.3g} %)"
    if saturation > SATURATION_LIMIT_PCT and saturation > saturation_limit_pct(trials):
        return f"its water does not fit in its voids (saturation {saturation:.0f} %)"
    water, natural = float(columns["water_pct_dry_soil"]), float(columns.get(SOIL_WATER, np.nan))
    # A laboratory may dry its soil first, but a slurry is added to the soil as it is.
    if water < (1 - CONSISTENT_WITHIN) * natural and trials.known(SLURRY).size:
        return (
            f"it has less water ({water:.3g} % of the dry soil) than the soil in place "
            f"({natural:.3g} %). For a drier soil, set {SOIL_WATER} and {SLURRY}"
        )
    return None


def check_site_columns(trials: Dataset, names: Collection[str]) -> None:
    for name, (words, column) in SITE_NEEDS.items():
        if name in names and column not in names and not trials.known(column).size:
            raise StrengthdbError(
                f"{name} needs {words}, which is not known for {trials.dataset_id}. "
                f"Add --set {column}=VALUE, or add that column to the trials."
            )


def _check_water_basis(trials: Dataset, names: Collection[str]) -> None:
    """The optimum is not known, so a relative water content and an absolute one do not convert."""
    absolute = any(trials.known(name).size for name in stating("water", on_site=False))
    relative = bool(trials.known(RELATIVE_WATER).size) and not absolute
    for name in set(names) & set(stating("water")):
        if trials.size and (name == RELATIVE_WATER) != relative:
            usable = RELATIVE_WATER if relative else "water_pct"
            raise StrengthdbError(
                f"{name} cannot be used for {trials.dataset_id}, because its optimum water content "
                f"is not known. Use {usable}."
            )


def check_columns(trials: Dataset, base: Dataset, names: Collection[str]) -> None:
    """The columns that are set or solved for must be enough to describe a mix of these trials."""
    check_site_columns(trials, names)
    _check_water_basis(trials, names)
    tested = base if base.parts else trials
    given = [name for name in PART_COLUMNS if name in names]
    parts = _binder_parts(tested)
    for name in given:
        if name not in parts and not tested.known(name).size:
            usable = ", ".join(tested.parts) or "binder_pct"
            raise StrengthdbError(f"{trials.dataset_id} was not tested with {name}. Use {usable}.")
    if given and (absent := [name for name in parts if name not in given]):
        raise StrengthdbError(f"a blend needs all its parts, so also set {' and '.join(absent)}.")


def absent_parts(trials: Dataset, values: Mapping[str, float]) -> list[str]:
    """The parts that neither the trials nor this mix contain. A table often lists them as zeros."""
    present = _binder_parts(trials)
    return [name for name in PART_COLUMNS if values.get(name) == 0 and name not in present]


def _binder_parts(trials: Dataset) -> Collection[str]:
    """A binder that is no blend has one part, which is named after its kind."""
    return trials.parts or [f"{kind_of(trials.binder_type)}_pct"]


def check_values(trials: Dataset, base: Dataset, values: Mapping[str, float]) -> None:
    check_water_ratio(trials, values.get("water_binder_ratio", np.nan))
    if found := contradictions(values, implied_values(base, values)):
        raise StrengthdbError(f"{found[0]} Remove one of them.")


def check_water_ratio(trials: Dataset, ratio: float) -> None:
    """On site, "water/binder ratio" means the slurry's, which is a small part of all the water."""
    tested = trials.span("water_binder_ratio")
    if tested and ratio < min(THINNEST_SLURRY, tested[0] / 2) and trials.known(SLURRY).size:
        raise StrengthdbError(
            f"water_binder_ratio counts all the water of the mix, with the soil's own, and was "
            f"tested {describe_span(tested)}. If {ratio:g} is the ratio of the slurry, use "
            f"--set {SLURRY}={ratio:g}."
        )


def implied_values(base: Dataset, values: Mapping[str, float | Array]) -> dict[str, Array]:
    """What each column would be if it were computed from the others."""
    return {
        name: base.mix({n: v for n, v in values.items() if n != name}).columns[name]
        for name in values
        if name in VARIABLES
        and name not in (*PART_COLUMNS, "curing_days", RELATIVE_WATER)
        and len(values) > 1
    }


def contradictions(values: Mapping[str, float], implied: Columns) -> list[str]:
    return [
        f"{name}={values[name]:g} contradicts the other values, which give {float(other):.4g}."
        for name, other in implied.items()
        if abs(other - values[name]) > CONSISTENT_WITHIN * values[name]
    ]
