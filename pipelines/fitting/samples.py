"""Which specimens each fit takes, and why it leaves the others out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pipelines.aliases import Array, Columns
from pipelines.models.dataset import Dataset, PublishedCurve
from pipelines.models.groups import combine, is_age, members
from pipelines.models.law import Law
from pipelines.text import counted
from schemas.responses import RESPONSES

# What a user can supply in place of a column that is worked out.
SUPPLIED_BY = {
    "water_binder_ratio": "water_binder_ratio (or binder_pct and a water content)",
    "soil_binder_ratio": "binder_pct",
    "porosity_pct": "dry_density_g_cm3 (or porosity_pct)",
    "binder_volume_pct": "dry_density_g_cm3 (or porosity_pct)",
    "cement_volume_pct": "dry_density_g_cm3 (or porosity_pct)",
    "mix_ssa_m2_g": "mix_ssa_m2_g (or fines_pct and plasticity_index_pct)",
}
VOLUMES = ("porosity_pct", "binder_volume_pct", "cement_volume_pct")
IS_REFERENCE = "the law uses that strength as its reference"


class NoFitError(Exception):
    """The data allow no fit. This becomes the `status` and `reason` of a row of `fits`."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason


@dataclass(frozen=True)
class Reference:
    """Measured strengths that a law takes as inputs, and the rows that it is not scored on."""

    constants: dict[str, float] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)
    exclusions: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Series:
    """One response in its own unit, measured or computed from `curve`. NaN marks a gap."""

    dataset: Dataset
    response: str
    strengths: Array
    curve: PublishedCurve | None = None

    @property
    def basis(self) -> str:
        return "reconstructed" if self.curve else "measured"

    @property
    def kpa_per_unit(self) -> float:
        return RESPONSES[self.response].kpa_per_unit

    @cached_property
    def strengths_kpa(self) -> Array:
        return self.strengths * self.kpa_per_unit

    @cached_property
    def tested(self) -> Array:
        """Rows with a strength, in an order that does not depend on the file's."""
        columns, rows = self.dataset.columns, np.flatnonzero(~np.isnan(self.strengths))
        names = ("dry_density_g_cm3", "water_binder_ratio", "binder_pct", "curing_days")
        keys = [self.strengths, *(columns[name] for name in names)]
        return rows[np.lexsort([key[rows] for key in keys])]

    @cached_property
    def mix_of(self) -> Array:
        return np.unique(self.dataset.mixes, return_inverse=True)[1]

    @cached_property
    def age_of(self) -> Array:
        return np.unique(self.dataset.columns["age_group_days"], return_inverse=True)[1]

    @cached_property
    def replicate_group_of(self) -> Array:
        return combine(self.mix_of, self.age_of)


@dataclass(frozen=True)
class Sample:
    """The specimens of one fit. `inputs` and `strengths` hold only the dataset's `rows`."""

    series: Series
    law: Law
    objective: str
    subset: str = "all"
    subset_days: float | None = None
    rows: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    inputs: Columns = field(default_factory=dict)
    reference: dict[str, float] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)

    @property
    def strengths(self) -> Array:
        return np.asarray(self.series.strengths[self.rows])

    @property
    def exclusion_notes(self) -> list[str]:
        return [
            f"The fit leaves out {counted(count, 'specimen')} because {why}."
            for why, count in self.left_out.items()
        ]

    def column(self, name: str) -> Array:
        return np.asarray(self.series.dataset.columns[name][self.rows])


def samples_of(series: Series, law: Law) -> Iterator[Sample]:
    """Give one sample for each subset and objective, or raise NoFitError if there is none."""
    if not len(series.tested):
        raise NoFitError(
            "no_measurements",
            f"No specimen has a measured {RESPONSES[series.response].column}. Add strengths to "
            "the source's file, or supply them in an overlay file.",
        )
    _require_inputs(series, law)
    reference = _reference(law, series.dataset, series.strengths, series.mix_of)
    columns: dict[str, Any] = {**series.dataset.columns, **reference.columns, **reference.constants}
    inputs = law.arguments(columns)
    undefined = ~law.defined(columns)
    exclusions = {"the strength is 0": series.strengths == 0, **reference.exclusions}
    if "binder_pct" not in law.may_be_zero and law.scope != "mix":
        needs_binder = undefined | bool(law.optional)
        exclusions["there is no binder"] = needs_binder & (columns["binder_pct"] == 0)
    for name, values in inputs.items():
        exclusions[f"{name} is missing"] = np.isnan(values) & np.isnan(columns[name])
        exclusions[f"{name} is 0"] = np.isnan(values)
    exclusions["the law is undefined for the inputs"] = undefined
    for objective in law.objectives:
        if objective == "log" and law.factors[0].names:
            exclusions["the law gives no strength there"] = law.gives_no_strength(inputs)
        reasons = np.array([*exclusions.values(), np.ones(series.dataset.size, dtype=bool)])
        first_reason, names = reasons.argmax(axis=0), list(exclusions)
        for subset, days, rows in _subsets(series, law):
            counts = np.bincount(first_reason[rows], minlength=len(names)).tolist()
            kept = rows[first_reason[rows] == len(names)]
            yield Sample(
                series,
                law,
                objective,
                subset,
                days,
                kept,
                {name: values[kept] for name, values in inputs.items()},
                reference.constants,
                {name: count for name, count in zip(names, counts, strict=False) if count},
            )


def _require_inputs(series: Series, law: Law) -> None:
    def absent(name: str) -> bool:
        return name in columns and bool(np.isnan(columns[name][rows]).all())

    columns, rows = series.dataset.columns, series.tested
    rows = rows[columns["binder_pct"][rows] != 0]
    if not len(rows):
        raise NoFitError("insufficient_data", "Only untreated soil was tested. Add treated mixes.")
    missing = [name for name in law.inputs if absent(name)]
    wanted = [SUPPLIED_BY.get(name, name) for name in missing]
    if set(missing) & set(VOLUMES):
        if absent("binder_pct"):
            wanted.append("binder_pct")
        elif not (absent("dry_density_g_cm3") and absent("porosity_pct")):
            wanted = [name for name in wanted if name != SUPPLIED_BY["porosity_pct"]]
            wanted.append(
                "the blend's parts (cement_pct, lime_pct ...) with their specific gravities"
            )
    if not wanted and "cement_volume_pct" in law.inputs:
        wanted = [] if (columns["cement_volume_pct"][rows] > 0).any() else ["cement in the binder"]
    if wanted:
        raise NoFitError("missing_inputs", f"The law needs {' and '.join(dict.fromkeys(wanted))}.")


def _subsets(series: Series, law: Law) -> Iterator[tuple[str, float | None, Array]]:
    if law.scope == "dataset":
        yield "all", None, series.tested
        return
    groups = members((series.age_of if law.scope == "age" else series.mix_of)[series.tested])
    for rows in (series.tested[positions] for positions in groups):
        days = float(series.dataset.columns["age_group_days"][rows[0]])
        if law.scope == "mix":
            yield str(series.dataset.mixes[rows[0]]), None, rows
        elif np.isnan(days):
            yield "all" if len(groups) == 1 else "unstated age", None, rows
        else:
            yield f"{days:g} d", days, rows


def _reference(law: Law, dataset: Dataset, strengths: Array, mix_of: Array) -> Reference:
    match law.reference:
        case "own_mix_14_days":
            return _own_mix(dataset, strengths, mix_of)
        case "median_mix_28_days":
            return _median_mix(dataset, strengths, mix_of)
        case None:
            return Reference()


def _own_mix(dataset: Dataset, strengths: Array, mix_of: Array) -> Reference:
    chosen = is_age(dataset.columns["curing_days"], 14) & (strengths > 0)
    if not chosen.any():
        raise NoFitError("missing_inputs", "The law needs each mix's strength at 14 days.")
    columns = {"q14_kpa": q14_kpa(dataset.columns["curing_days"], strengths, mix_of)}
    return Reference(columns=columns, exclusions={IS_REFERENCE: chosen})


@np.errstate(invalid="ignore")
def q14_kpa(curing_days: Array, strengths: Array, mix_of: Array) -> Array:
    """Give each specimen the mean 14-day strength of its mix, or NaN if the mix has none."""
    chosen = is_age(curing_days, 14) & (strengths > 0)
    means = np.bincount(mix_of, np.where(chosen, strengths, 0)) / np.bincount(mix_of, chosen)
    return np.asarray(means[mix_of])


def _median_mix(dataset: Dataset, strengths: Array, mix_of: Array) -> Reference:
    """If an even number of mixes was tested at 28 days, take the drier of the middle two."""
    ratios = dataset.columns["water_binder_ratio"]
    rows = np.flatnonzero(is_age(dataset.columns["curing_days"], 28) & (strengths * ratios > 0))
    if not len(rows):
        raise NoFitError("missing_inputs", "The law needs the strength of a mix at 28 days.")
    mixes = [rows[positions] for positions in members(mix_of[rows])]
    mixes.sort(key=lambda mix: (round(ratios[mix].mean(), 9), strengths[mix].mean()))
    median = mixes[(len(mixes) - 1) // 2]
    return Reference(
        constants={
            "reference_kpa": float(strengths[median].mean()),
            "reference_water_binder_ratio": float(ratios[median].mean()),
        },
        exclusions={IS_REFERENCE: np.isin(np.arange(dataset.size), median)},
    )
