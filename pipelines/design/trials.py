"""The trial mixes of one dataset. They supply the soil and the binder of a new mix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array
from pipelines.design.variables import CONSTANTS, VARIABLES, columns_of_quantity, quantities_in
from pipelines.errors import StrengthdbError
from pipelines.fitting.fit import Fit
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.dataset import Dataset
from pipelines.models.phases import Completed, complete
from schemas.parts import PART_COLUMNS

SAME_SHARE = 0.01
SAME_VALUE = 0.01
LABELS_SHOWN = 12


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


def mix_named(trials: Trials, label: str) -> Trials:
    labels = list(dict.fromkeys(trials.mixes))
    if label not in labels:
        shown = get_close_matches(label, labels, n=LABELS_SHOWN, cutoff=0)
        listed = ", ".join(f"'{name}'" for name in labels if name in shown)
        more = " and others; see specimens.mix_group" if len(shown) < len(labels) else ""
        raise StrengthdbError(
            f"{trials.dataset_id} has no mix '{label}'. Its mixes are {listed or 'not known'}{more}"
        )
    return trials.only(trials.mixes == label)


def matching_mixes(trials: Trials, values: Mapping[str, float]) -> list[str]:
    """The tested mixes whose specimens agree with every design variable in `values` but age."""
    compared = {n: v for n, v in values.items() if n in VARIABLES and n != "curing_days"}

    def agrees(label: str) -> bool:
        own = trials.mixes == label
        return all(
            (trials.columns[name][own] * (1 - SAME_VALUE) <= value).any()
            and (trials.columns[name][own] * (1 + SAME_VALUE) >= value).any()
            for name, value in compared.items()
        )

    return [label for label in dict.fromkeys(trials.mixes) if agrees(label)]


def values_of(mix: Trials, changed: set[str]) -> dict[str, float]:
    """What a tested mix supplies when the columns `changed` are set or solved for.

    Each quantity keeps the basis that it was reported on. What was measured on the mix, or would
    contradict a change, is taken only when nothing but age changes.
    """
    quantities = quantities_in(changed) - {"age"}
    names = [] if quantities & {"binder", "blend"} else ["binder_pct"]
    if "binder" not in quantities:
        names = list(mix.parts) or names
    for quantity in ("water", "density"):
        reported = [name for name in columns_of_quantity(quantity) if mix.reported(name).size]
        if quantity not in quantities:
            names += reported[:1] if quantities else reported
    if not quantities:
        names += [name for name in ("mix_ssa_m2_g", "cured_void_ratio") if mix.reported(name).size]
    known = {name: mix.known(name) for name in names if name not in changed}
    return {name: float(np.median(values)) for name, values in known.items() if values.size}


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
