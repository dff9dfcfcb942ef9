"""One soil with one binder: its specimens, and what follows from them for a new mix."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array, Row
from pipelines.models.groups import TEMPERATURE, temperature_steps
from pipelines.models.phases import (
    DENSITY,
    MAX_DENSITY,
    SLURRY,
    SOIL_DENSITY,
    SOIL_WATER,
    Completed,
    complete,
    slurry_ratio_of,
    soil_dry_density_at,
)
from schemas.quantities import CONSTANTS, ON_SITE, PART_COLUMNS, stating
from schemas.responses import RESPONSES

# Blends whose parts have the same share of the binder, to within this, are one blend.
SAME_SHARE = 0.01
ORIGINS = ("file", "sheet", "row", "strength_from")
# A run fits no larger dataset: each specimen would have a prediction from each fit.
MAX_DATASET_SPECIMENS = 200_000


@dataclass(frozen=True)
class PublishedCurve:
    """A paper's fitted curve, to be evaluated on its test programme."""

    model_id: str
    response: str
    coefficients: dict[str, float]


@dataclass(frozen=True)
class DatasetErratum:
    """A known problem in the `data` or the published `constants`. Empty `models` means all laws."""

    touches: str
    models: tuple[str, ...]
    item: str
    issue: str

    @property
    def text(self) -> str:
        return f"{self.item}: {self.issue}"

    def applies_to(self, model_id: str) -> bool:
        return not self.models or model_id in self.models


@dataclass(frozen=True)
class Dataset:
    """Each array has one entry per specimen, in the order of `specimen_no`.

    `columns` holds every numeric column of `specimens`, with NaN for NULL. `mixes` holds
    `mix_group`. `mouldings` numbers the groups of one mix whose specimens differ only by moulding
    scatter. `assumed` holds the typical values behind each derived column; see models/phases.py.
    `derived` marks the values that were computed, and `density_from_water` the specimens whose
    density follows from their water and its saturation. Where all do, `density_follows_water`.
    `printed` holds the dataset's rows of `published_coefficients`. `origins` holds the columns of
    `specimens` that say where each was read. `wet_mixed_weight` is as in `datasets`.

    In a new mix, the columns in `follow_binder` take the value that the tests had at its binder
    content. `whole` is the dataset that a choice of tested mixes belongs to.
    """

    dataset_id: str
    columns: dict[str, Array]
    mixes: Array
    source_id: str = ""
    content_hash: str = ""
    specimens: Array = field(default_factory=lambda: np.empty(0, dtype=object))
    mouldings: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    density_from_water: Array = field(default_factory=lambda: np.empty(0, dtype=bool))
    density_follows_water: bool = False
    study: str | None = None
    soil: str | None = None
    soil_family: str | None = None
    binder_type: str | None = None
    condition: str | None = None
    derived: dict[str, Array] = field(default_factory=dict)
    assumed: dict[str, Array] = field(default_factory=dict)
    curves: tuple[PublishedCurve, ...] = ()
    printed: tuple[Row, ...] = ()
    errata: tuple[DatasetErratum, ...] = ()
    follow_binder: tuple[str, ...] = ()
    whole: "Dataset | None" = None
    wet_mixed_weight: float | None = None
    origins: Mapping[str, Array] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.mixes)

    def measured_kpa(self, response: str) -> Array:
        return self.columns[RESPONSES[response].column] * RESPONSES[response].kpa_per_unit

    def has(self, response: str) -> bool:
        return bool(self.known(RESPONSES[response].column).size)

    def only(self, rows: Array) -> Self:
        """Those specimens alone. They serve for designs, and cannot be fitted."""
        return replace(
            self,
            columns={name: values[rows] for name, values in self.columns.items()},
            mixes=self.mixes[rows],
            derived={name: marks[rows] for name, marks in self.derived.items()},
            origins={name: values[rows] for name, values in self.origins.items()},
            follow_binder=(),
        )

    def origin(self, at: int) -> str:
        """Where a specimen's results were read, such as "row 20 of lab.csv"."""
        if not self.origins:
            return f"specimen {at + 1}"
        file, sheet, row, overlay = (self.origins[name][at] for name in ORIGINS)
        return str(overlay or f"row {row} of {file}" + (f", sheet '{sheet}'" if sheet else ""))

    @cached_property
    def treated(self) -> Self:
        return self.only(self.columns["binder_pct"] != 0)

    @cached_property
    def pooled_temperatures(self) -> str | None:
        """Their range in words, if the dataset holds several curing temperatures."""
        celsius = self.known(TEMPERATURE)
        if not temperature_steps(celsius).any():
            return None
        return f"from {celsius.min():g} to {celsius.max():g} °C"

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
        names = [name for name in stating(quantity) if name not in ON_SITE or self.known(name).size]
        return sorted(names, key=lambda n: (not self.reported(n).size, n not in ON_SITE))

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
            shares = dict.fromkeys(self.whole.parts if self.whole else (), 0.0) | shares
            values |= {name: share * binder for name, share in shares.items()}
        if self.whole and values.keys() & set(PART_COLUMNS):
            values = dict.fromkeys(self.whole.parts, 0.0) | values
        mix = complete(values, self.binder_type)
        return replace(mix, columns={SLURRY: slurry_ratio_of(mix.columns), **mix.columns})


def follows_water(columns: Mapping[str, Array], density_from_water: Array) -> bool:
    """Whether the density cannot be chosen apart from the water, as in a saturated mix."""
    measured = ~density_from_water & ~np.isnan(columns[DENSITY])
    return bool(density_from_water.any() and not measured.any())


def covers(stated_id: str, dataset_id: str) -> bool:
    """A name also covers the datasets split from it: `clay` covers `clay/soaked`."""
    return f"{dataset_id}/".startswith(f"{stated_id}/")
