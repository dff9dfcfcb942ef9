"""The trial mixes of one dataset. They supply the soil and the binder of a new mix."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array
from pipelines.design.informed.axes import SAME_SHARE
from pipelines.design.site import (
    DOSE,
    SLURRY,
    SOIL_DENSITY,
    SOIL_WATER,
    slurry_ratio_of,
    soil_dry_density_at,
)
from pipelines.design.variables import (
    CONSTANTS,
    SITE_COLUMNS,
    SITE_VARIABLES,
    VARIABLES,
    columns_of_quantity,
    quantities_in,
)
from pipelines.errors import StrengthdbError
from pipelines.models.dataset import Dataset
from pipelines.models.phases import MAX_DENSITY, Completed, complete
from schemas.parts import PART_COLUMNS

SAME_VALUE = 0.01
LABELS_SHOWN = 12


@dataclass(frozen=True)
class Trials:
    """`columns` has NaN for NULL. `derived` marks the values that were computed, not reported.

    Saturated mixes have `density_follows_water`. The columns in `follow_binder` take, in a new
    mix, the value that the tests had at its binder content. `whole` is the dataset that a single
    tested mix belongs to.
    """

    dataset_id: str
    binder_type: str | None
    columns: Mapping[str, Array]
    mixes: Array
    derived: Mapping[str, Array] = field(default_factory=dict)
    soil_family: str | None = None
    density_follows_water: bool = False
    follow_binder: tuple[str, ...] = ()
    whole: "Trials | None" = None

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        trials = cls(dataset.dataset_id, dataset.binder_type, dataset.columns, dataset.mixes)
        trials = replace(trials, soil_family=dataset.soil_family)
        return trials.saturated_at(dataset.density_from_water)

    def saturated_at(self, rows: Array) -> Self:
        """`rows` marks the specimens whose density was computed from their water."""
        measured = ~rows & ~np.isnan(self.columns["dry_density_g_cm3"])
        return replace(self, density_follows_water=bool(rows.any() and not measured.any()))

    def only(self, rows: Array) -> Self:
        return replace(
            self,
            columns={name: values[rows] for name, values in self.columns.items()},
            mixes=self.mixes[rows],
            derived={name: marks[rows] for name, marks in self.derived.items()},
            follow_binder=(),
        )

    @cached_property
    def treated(self) -> Self:
        return self.only(self.columns["binder_pct"] != 0)

    def known(self, name: str) -> Array:
        values = self.columns.get(name, np.empty(0))
        return values[~np.isnan(values)]

    def reported(self, name: str) -> Array:
        values = self.columns.get(name, np.empty(0))
        return values[~np.isnan(values) & ~self.derived.get(name, np.False_)]

    def span(self, name: str) -> tuple[float, float] | None:
        values = self.known(name)
        return (float(values.min()), float(values.max())) if values.size else None

    def bases(self, quantity: str) -> list[str]:
        """The columns that can state a quantity, with the laboratory's own choice first."""
        names = columns_of_quantity(quantity)
        names = [name for name in names if name not in SITE_VARIABLES or self.known(name).size]
        return sorted(names, key=lambda n: (not self.reported(n).size, n not in SITE_VARIABLES))

    @cached_property
    def constants(self) -> dict[str, float]:
        """The median of each reported property of the soil and the binder."""
        found = {name: self.reported(name) for name in CONSTANTS}
        del found[MAX_DENSITY]
        # Only a wet mix keeps its saturation. That of a compacted mix follows from its density.
        saturation = found.pop("saturation_pct")
        if self.density_follows_water:
            found["saturation_pct"] = saturation if saturation.size else np.array([100.0])
        return {name: float(np.median(values)) for name, values in found.items() if values.size}

    @cached_property
    def parts(self) -> list[str]:
        return [name for name in PART_COLUMNS if (self.known(name) > 0).any()]

    @cached_property
    def shares(self) -> dict[str, float] | None:
        """Each part's share of the binder. It is None where the blends differ."""
        columns = self.treated.columns
        shares = {n: np.nan_to_num(columns[n] / columns["binder_pct"]) for n in self.parts}
        if any(np.ptp(values) > SAME_SHARE for values in shares.values()):
            return None
        return {name: float(values.mean()) for name, values in shares.items()}

    def by_binder(self, name: str) -> tuple[Array, Array]:
        """The tested binder contents, and the column's mean at each."""
        values = self.columns.get(name, np.full(len(self.mixes), np.nan))
        known = ~np.isnan(self.columns["binder_pct"] + values)
        contents, group = np.unique(self.columns["binder_pct"][known], return_inverse=True)
        return contents, np.bincount(group, values[known]) / np.bincount(group)

    @cached_property
    def maxima(self) -> tuple[Array, Array]:
        """The Proctor maximum by binder content. A single mix borrows the dataset's trend."""
        own = self.by_binder(MAX_DENSITY)
        if self.whole is None:
            return own
        contents, maxima = self.whole.maxima
        if own[0].size:
            maxima = maxima * np.mean(own[1] / np.interp(own[0], contents, maxima))
        return contents, maxima

    def mix(self, given: Mapping[str, ArrayLike]) -> Completed:
        """Every column of a mix of this soil and binder, from those `given`."""
        values = {**self.constants, **given}
        if SOIL_WATER in given and SOIL_DENSITY not in given:
            values[SOIL_DENSITY] = soil_dry_density_at(self.constants, given[SOIL_WATER])
        following = {name: self.by_binder(name) for name in self.follow_binder}
        if self.maxima[0].size and MAX_DENSITY not in given:
            following[MAX_DENSITY] = self.maxima
        needs_parts = self.parts and not any(name in given for name in PART_COLUMNS)
        if following or needs_parts:
            stated = values if "binder_pct" in values else complete(values).columns
            binder = np.asarray(stated["binder_pct"], dtype=float)
            values |= {name: np.interp(binder, *curve) for name, curve in following.items()}
        if needs_parts:
            # An unknown blend has no known volume, so laws that need one get NaN.
            shares = self.shares or {"other_binder_pct": 1.0}
            if not self.shares:
                values.pop("other_binder_gs", None)
            values |= {name: share * binder for name, share in shares.items()}
        mix = complete(values, self.binder_type)
        return replace(mix, columns={SLURRY: slurry_ratio_of(mix.columns), **mix.columns})


def mix_named(trials: Trials, label: str) -> Trials:
    labels = list(dict.fromkeys(trials.mixes))
    if label not in labels:
        shown = get_close_matches(label, labels, n=LABELS_SHOWN, cutoff=0)
        listed = ", ".join(f"'{name}'" for name in labels if name in shown)
        more = ", and others in specimens.mix_group" if len(shown) < len(labels) else ""
        raise StrengthdbError(
            f"{trials.dataset_id} has no mix '{label}'. "
            f"Its mixes are {listed or 'not known'}{more}."
        )
    return replace(trials.only(trials.mixes == label), whole=trials)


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

    Each quantity keeps the basis that it was reported on. A question in the units of the site is
    answered in them. What was measured on the mix, or would contradict a change, is taken only
    when nothing but age changes.
    """
    quantities = quantities_in(changed) - {"age"}
    on_site = bool(changed & set(SITE_COLUMNS))
    is_new_mix = bool(quantities) or on_site
    names = []
    if "binder" not in quantities:
        names = list(mix.parts) or ([] if "blend" in quantities else ["binder_pct"])
        if on_site and "blend" not in quantities and mix.known(DOSE).size:
            names = [DOSE]
    for quantity in [name for name in ("water", "density") if name not in quantities]:
        reported = [name for name in mix.bases(quantity) if mix.reported(name).size]
        if not on_site:
            reported = [name for name in reported if name not in SITE_VARIABLES] or reported
        names += reported[:1] if is_new_mix else reported
    if not is_new_mix:
        names += [name for name in ("mix_ssa_m2_g", "cured_void_ratio") if mix.reported(name).size]
    known = {name: mix.known(name) for name in names if name not in changed}
    return {name: float(np.median(values)) for name, values in known.items() if values.size}
