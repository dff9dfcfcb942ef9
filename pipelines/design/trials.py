"""A dataset's specimens as the ground for a new mix: its soil, its binder and what was tested."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array
from pipelines.design.variables import CONSTANTS
from pipelines.fitting.fit import Fit
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.dataset import Dataset
from pipelines.models.phases import Completed, complete
from schemas.parts import PART_COLUMNS

SAME_SHARE = 0.01


@dataclass(frozen=True)
class Trials:
    """`columns` has NaN for NULL. `derived` marks the values that were computed, not reported.
    The columns in `follow_binder` take, in a new mix, what the tests had at its binder content."""

    dataset_id: str
    binder_type: str | None
    columns: Mapping[str, Array]
    mixes: Array
    derived: Mapping[str, Array] = field(default_factory=dict)
    follow_binder: tuple[str, ...] = ()

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        return cls(dataset.dataset_id, dataset.binder_type, dataset.columns, dataset.mixes)

    def only(self, rows: Array) -> Self:
        return type(self)(
            self.dataset_id,
            self.binder_type,
            {name: values[rows] for name, values in self.columns.items()},
            self.mixes[rows],
            {name: marks[rows] for name, marks in self.derived.items()},
        )

    @cached_property
    def treated(self) -> Self:
        return self.only(self.columns["binder_pct"] != 0)

    def known(self, name: str) -> Array:
        values = self.columns.get(name, np.empty(0))
        return values[~np.isnan(values)]

    def reported(self, name: str) -> Array:
        values = self.columns[name]
        return values[~np.isnan(values) & ~self.derived.get(name, np.False_)]

    def span(self, name: str) -> tuple[float, float] | None:
        values = self.known(name)
        return (float(values.min()), float(values.max())) if values.size else None

    @cached_property
    def constants(self) -> dict[str, float]:
        """The median of each reported property of the soil and the binder."""
        reported = {name: self.reported(name) for name in CONSTANTS}
        return {name: float(np.median(values)) for name, values in reported.items() if values.size}

    @cached_property
    def parts(self) -> list[str]:
        return [name for name in PART_COLUMNS if (self.known(name) > 0).any()]

    @cached_property
    def shares(self) -> dict[str, float] | None:
        """Each part's share of the binder; None where the blends differ."""
        columns = self.treated.columns
        shares = {n: np.nan_to_num(columns[n] / columns["binder_pct"]) for n in self.parts}
        if any(np.ptp(values) > SAME_SHARE for values in shares.values()):
            return None
        return {name: float(values.mean()) for name, values in shares.items()}

    def by_binder(self, name: str) -> tuple[Array, Array]:
        """The tested binder contents, and the column's mean at each."""
        known = ~np.isnan(self.columns["binder_pct"] + self.columns[name])
        contents, group = np.unique(self.columns["binder_pct"][known], return_inverse=True)
        return contents, np.bincount(group, self.columns[name][known]) / np.bincount(group)

    def mix(self, given: Mapping[str, ArrayLike]) -> Completed:
        """Every column of a mix of this soil and binder, from those `given`."""
        values = {**self.constants, **given}
        for name in self.follow_binder:
            values[name] = np.interp(complete(values).columns["binder_pct"], *self.by_binder(name))
        if self.parts and not any(name in given for name in PART_COLUMNS):
            binder = given.get("binder_pct")
            if binder is None:
                binder = complete(values).columns["binder_pct"]
            # An unknown blend has no known volume, so laws that need one get NaN.
            shares = self.shares or {"other_binder_pct": 1.0}
            if not self.shares:
                values.pop("other_binder_gs", None)
            values |= {name: share * np.asarray(binder) for name, share in shares.items()}
        return complete(values, self.binder_type)


@dataclass(frozen=True)
class LawFit:
    """A law with coefficients for one dataset. `rows` are the specimens that it rests on."""

    fitted: FittedLaw
    response: str
    basis: str
    subset: str
    subset_days: float | None
    rows: Array
    fit_id: str | None = None
    printed_in: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def model_id(self) -> str:
        return self.fitted.law.model_id


def measured_curves(fits: Sequence[Fit]) -> list[LawFit]:
    return [
        LawFit(
            f.fitted, f.keys["response"], "measured", f.keys["subset"], f.sample.subset_days, f.rows
        )
        for f in fits
        if f.fitted and f.sample.series.basis == "measured"
    ]
