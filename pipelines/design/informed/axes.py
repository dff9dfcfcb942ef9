"""Where a mix lies on the model's axes: dose, water, density, age and blend.

An axis is near 0 for an ordinary mix, and stays at 0 if the trials do not report its input.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipelines.aliases import Array, Columns, Floats
from pipelines.models.binders import kind_of
from pipelines.models.dataset import SAME_SHARE
from schemas.quantities import PART_COLUMNS, PARTS

# The columns of an array of places. SHARES are those of the binder's parts.
DOSE, WATER, DENSITY, AGE, UNTREATED = range(5)
SHARES = slice(5, 5 + len(PARTS))

# The columns that can supply each quantity, the preferred one first.
SOURCES = {
    "binder": ("binder_pct", "water_binder_ratio", "porosity_binder_ratio"),
    "water": ("water_pct_dry_soil", "water_pct", "relative_water_pct"),
    "density": ("dry_density_g_cm3", "porosity_pct", "compaction_pct"),
    "age": ("curing_days",),
}
# Assumed: what a part is worth as cement, before the prior and the trials correct it.
WORTH_AS_CEMENT = {"cement": 1.0, "lime": 0.7, "slag": 0.7}
WORTH_OF_OTHER_PARTS = 0.3
USUAL_DAYS = 28.0
# Strength is taken to level off over years, since few series go beyond one.
LEVELLING_DAYS = 2000.0
# Below about this binder content, a soil behaves as untreated.
TRACE_PCT = 0.3


@dataclass(frozen=True)
class Family:
    """An ordinary mix of a family of soils. The margins keep the logarithms finite at zero."""

    binder_pct: float
    water_pct: float
    binder_margin_pct: float
    age_margin_days: float


FAMILIES = {
    "wet_mixed": Family(binder_pct=20, water_pct=90, binder_margin_pct=0.5, age_margin_days=0.25),
    "compacted": Family(binder_pct=6, water_pct=15, binder_margin_pct=1, age_margin_days=1),
}


@dataclass(frozen=True)
class Axes:
    """`sources` names the column that supplies each quantity. `centre` holds the trials' mean
    water and density on their axes, and `shares` their mean blend."""

    soil_family: str
    sources: dict[str, str]
    binder_type: str | None
    shares: Floats
    blend_varies: bool
    solids_g_cm3: float
    centre: Floats

    @classmethod
    def of(cls, columns: Columns, soil_family: str, binder_type: str | None) -> Self:
        """The axes for the mixes in `columns`, which must all be treated."""
        sources = {}
        for quantity, names in SOURCES.items():
            known = [name for name in names if 2 * _count(columns, name) >= row_count(columns)]
            # The density of a wet mix follows from its water.
            if known and (quantity, soil_family) != ("density", "wet_mixed"):
                sources[quantity] = known[0]
        shares = _shares(columns, _whole(binder_type))
        varies = bool(np.ptp(shares, axis=0).max() > SAME_SHARE)
        densest = np.nanmax(columns.get("dry_density_g_cm3", 0.0), initial=0.0)
        solids = max(2.7, 1.15 * float(densest))
        axes = cls(soil_family, sources, binder_type, shares.mean(0), varies, solids, np.zeros(2))
        axes.centre[:] = [np.nanmean(axis) for axis in axes._water_and_density(columns)]
        return axes

    @property
    def inputs(self) -> tuple[str, ...]:
        parts = [name for name, share in zip(PART_COLUMNS, self.shares, strict=True) if share > 0]
        return (*self.sources.values(), *(parts if self.blend_varies else ()))

    def place(self, columns: Columns) -> Floats:
        """One row for each mix. It holds NaN if an input is missing."""
        family = FAMILIES[self.soil_family]
        binder = self._binder_pct(columns)
        shares = _shares(columns, self.shares * (np.nan if self.blend_varies else 1))
        shares[binder == 0] = self.shares
        worth = shares @ [WORTH_AS_CEMENT.get(part, WORTH_OF_OTHER_PARTS) for part in PARTS]
        water, density = self._water_and_density(columns)
        margin = family.binder_margin_pct
        places = np.empty((len(binder), SHARES.stop))
        places[:, DOSE] = np.log((worth * binder + margin) / (family.binder_pct + margin))
        if self.soil_family == "wet_mixed":
            places[:, DOSE] -= water
        places[:, WATER] = water - self.centre[0]
        places[:, DENSITY] = density - self.centre[1]
        places[:, UNTREATED] = np.exp(-binder / TRACE_PCT)
        days = self._read(columns, "age", USUAL_DAYS)
        age = _log_age(days, family) - _log_age(np.array(USUAL_DAYS), family)
        places[:, AGE] = age * (1 - places[:, UNTREATED])
        places[:, SHARES] = shares
        return places

    def _read(self, columns: Columns, quantity: str, otherwise: float) -> Floats:
        if quantity not in self.sources:
            return np.full(row_count(columns), otherwise)
        values = _column(columns, self.sources[quantity])
        return np.where((values >= 0) & np.isfinite(values), values, np.nan)

    def _binder_pct(self, columns: Columns) -> Floats:
        family = FAMILIES[self.soil_family]
        values = self._read(columns, "binder", family.binder_pct)
        # A ratio alone stands for the content that gives it in an ordinary mix.
        match self.sources.get("binder"):
            case "water_binder_ratio":
                return family.water_pct / np.maximum(values, 1e-3)
            case "porosity_binder_ratio":
                return 64 / np.maximum(values, 1e-3)
        return values

    def _water_and_density(self, columns: Columns) -> tuple[Floats, Floats]:
        usual = FAMILIES[self.soil_family].water_pct
        if self.sources.get("water") == "relative_water_pct":
            usual = 100
        water = np.log((self._read(columns, "water", usual) / usual + 0.05) / 1.05)
        values = self._read(columns, "density", 1.8)
        match self.sources.get("density"):
            case "porosity_pct":
                porosity = values / 100
            case "compaction_pct":
                porosity = 1 - 1.8 * values / 100 / 2.7
            case _:
                porosity = 1 - values / self.solids_g_cm3
        # Strength follows a power of the porosity, which is kept above zero.
        return water, -np.log(1.5 * (porosity + np.hypot(porosity, 0.04)))


def row_count(columns: Columns) -> int:
    return max((np.size(values) for values in columns.values()), default=0)


def _column(columns: Columns, name: str) -> Floats:
    values = np.ravel(np.asarray(columns.get(name, np.nan), dtype=float))
    return np.asarray(np.broadcast_to(values, row_count(columns)))


def _count(columns: Columns, name: str) -> int:
    return int(np.isfinite(_column(columns, name)).sum())


def _log_age(days: Array, family: Family) -> Floats:
    return np.asarray(np.log(days / (1 + days / LEVELLING_DAYS) + family.age_margin_days))


def _whole(binder_type: str | None) -> Floats:
    """The shares of a binder that is known only by its name."""
    return np.array([float(part == (kind_of(binder_type) or "other_binder")) for part in PARTS])


def _shares(columns: Columns, otherwise: Floats) -> Floats:
    """Each part's share of the binder. What the listed parts leave over is of an unknown kind."""
    shares = np.tile(otherwise, (row_count(columns), 1))
    if not any(name in columns for name in PART_COLUMNS):
        return shares
    parts = np.nan_to_num(np.column_stack([_column(columns, name) for name in PART_COLUMNS]))
    listed = parts.sum(axis=1)
    parts[:, -1] += np.fmax(_column(columns, "binder_pct") - listed, 0)
    blended = listed > 0
    shares[blended] = parts[blended] / parts[blended].sum(axis=1, keepdims=True)
    return shares
