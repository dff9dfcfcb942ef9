"""Measured strengths that a law takes as inputs. The law is not also scored on them."""

from dataclasses import dataclass, field

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.outcome import NoFitError
from pipelines.models.dataset import Dataset
from pipelines.models.groups import is_age, members
from pipelines.models.law import Law

IS_REFERENCE = "a strength that is the law's reference"


@dataclass(frozen=True)
class Reference:
    """Inputs for the whole fit, inputs for each specimen, and the rows to leave out, by reason."""

    constants: dict[str, float] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)
    exclusions: dict[str, Array] = field(default_factory=dict)


def find(law: Law, dataset: Dataset, strengths: Array, mix_of: Array) -> Reference:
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
        raise NoFitError("missing_inputs", "needs each mix's strength at 14 days")
    means = np.bincount(mix_of, np.where(chosen, strengths, 0)) / np.bincount(mix_of, chosen)
    return Reference(columns={"q14_kpa": means[mix_of]}, exclusions={IS_REFERENCE: chosen})


def _median_mix(dataset: Dataset, strengths: Array, mix_of: Array) -> Reference:
    """Of an even number of mixes tested at 28 days, the drier of the middle two."""
    ratios = dataset.columns["water_binder_ratio"]
    rows = np.flatnonzero(is_age(dataset.columns["curing_days"], 28) & (strengths * ratios > 0))
    if not len(rows):
        raise NoFitError("missing_inputs", "needs the strength of a mix at 28 days")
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
