"""Phase relations: every quantity of a mix that follows from those reported.

Masses and volumes are per 100 g of dry soil, and water weighs 1 g/cm³.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array, Columns
from pipelines.models import binders
from pipelines.models.binders import kind_of
from schemas.quantities import PART_COLUMNS, PARTS

BINDER = "binder_pct"
WATER, WATER_OF_SOIL, WATER_RATIO = "water_pct", "water_pct_dry_soil", "water_binder_ratio"
DENSITY, POROSITY, POROSITY_RATIO = "dry_density_g_cm3", "porosity_pct", "porosity_binder_ratio"
MAX_DENSITY, COMPACTION, SATURATION = "max_dry_density_g_cm3", "compaction_pct", "saturation_pct"
RELATIVE_WATER = "relative_water_pct"
DOSE, SLURRY = "binder_kg_m3", "slurry_water_binder_ratio"
SOIL_WATER, SOIL_DENSITY = "soil_water_pct", "soil_dry_density_g_cm3"
DERIVABLE = (
    *(BINDER, WATER, WATER_OF_SOIL, WATER_RATIO, "soil_binder_ratio"),
    *(DENSITY, POROSITY, POROSITY_RATIO, "binder_volume_pct", "cement_volume_pct"),
    *("soil_ssa_m2_g", "mix_ssa_m2_g", MAX_DENSITY, COMPACTION, "binder_kg_m3"),
)
# A set of typical values is held as an integer, with one bit for each of these.
TYPICAL = (
    ("soil_gs", binders.TYPICAL_SOIL_GS),
    ("binder_ssa_m2_g", binders.TYPICAL_BINDER_SSA_M2_G),
    *((f"{part}_gs", value) for part, value in binders.TYPICAL_GS.items()),
    (SATURATION, 100),
    ("fines_pct", binders.TYPICAL_CLAY_FINES_PCT),
)
# The Unified Soil Classification System calls fines a clay only above this plasticity index.
CLAY_PLASTICITY_PCT = 7
# A soil whose voids are this full is taken to lie below the water table.
SATURATED = 0.9


@dataclass(frozen=True)
class Completed:
    """`derived` marks the computed values of each column; `assumed` holds the typical values that
    each rests on, for `describe_assumed`. The typical values themselves are not in `columns`.
    `density_from` holds the values of that column of `specimens`, with "" for NULL."""

    columns: dict[str, Array]
    derived: dict[str, Array]
    assumed: dict[str, Array]
    density_from: Array


def describe_assumed(bits: int) -> str:
    return ", ".join(
        f"{name} = {value}" for i, (name, value) in enumerate(TYPICAL) if bits >> i & 1
    )


def soil_surface_area_m2_g(fines_pct: Array, plasticity_index_pct: Array) -> Array:
    """The soil's specific surface area, by Soltani et al. (2020), Eq. 9."""
    return fines_pct / 100 * (10 / 7 * plasticity_index_pct + 5)


def mix_surface_area_m2_g(binder_pct: Array, soil_ssa_m2_g: Array, binder_ssa_m2_g: Array) -> Array:
    """The mixture's specific surface area, by Soltani et al. (2020), Eq. 8."""
    return (1 - binder_pct / 100) * soil_ssa_m2_g + binder_pct / 100 * binder_ssa_m2_g


def soil_dry_density_at(tested: Mapping[str, float], water_pct: ArrayLike) -> Array:
    """The dry density of the tested soil in place, where it holds another amount of water.

    The volume of a saturated soil changes by that of the water. Any other soil keeps its volume
    until its voids are full.
    """
    volume = 1 / tested.get(SOIL_DENSITY, np.nan)
    water, tested_water = np.asarray(water_pct) / 100, tested.get(SOIL_WATER, np.nan) / 100
    solids = 1 / tested.get("soil_gs", binders.TYPICAL_SOIL_GS)
    if tested_water >= SATURATED * (volume - solids):
        return np.asarray(1 / (volume + water - tested_water))
    return np.asarray(1 / np.maximum(volume, solids + water))


def slurry_ratio_of(columns: Columns) -> Array:
    """The water that a mix holds beyond the soil's own, over its binder. NaN if it has none."""
    binder = columns["binder_pct"]
    added = columns["water_pct_dry_soil"] - columns.get(SOIL_WATER, np.nan)
    with np.errstate(all="ignore"):
        return np.where((added >= 0) & (binder > 0), added / binder, np.nan)


def without_pct(whole: Array, added_pct: Array) -> Array:
    """A dry density from a bulk one and its water, or water over solids from that over soil."""
    return whole / (1 + added_pct / 100)


def binder_pct_of_dose(binder_kg_m3: Array, soil_dry_density_g_cm3: Array) -> Array:
    return binder_kg_m3 / soil_dry_density_g_cm3 / 10


@np.errstate(all="ignore")
def saturation_pct(columns: Columns) -> Array:
    return np.asarray(100 * (columns[WATER] * columns[DENSITY]) / columns[POROSITY])


def complete(
    reported: Mapping[str, ArrayLike],
    binder_type: str | Sequence[str | None] | None = None,
    coarse: ArrayLike = False,
) -> Completed:
    """Work out what follows from `reported`, where NaN means absent. A reported value wins.

    `coarse` marks the soils that are known to be sands or gravels, whatever their plasticity.
    """
    arrays = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in reported.values()))
    given = dict(zip(reported, arrays, strict=True))
    mix = _Mix(given, arrays[0].shape if arrays else ())
    with np.errstate(all="ignore"):
        _split_binder(mix, binder_type)
        _derive_water(mix)
        _derive_volumes(mix)
        _derive_surface_areas(mix)
        for name, _ in TYPICAL:
            if name not in (SATURATION, "fines_pct"):
                mix.assume(name)
        mix.assume(SATURATION, where=_is_liquid(mix))
        _derive_volumes(mix)
        _derive_surface_areas(mix)
        _assume_fines(mix, coarse)
    columns = {name: mix.values[name] for name in DERIVABLE}
    return Completed(
        columns=given | columns,
        derived={n: np.isnan(given.get(n, np.nan)) & ~np.isnan(v) for n, v in columns.items()},
        assumed={name: mix.assumed[name] for name in DERIVABLE},
        density_from=np.select(
            [mix.density_reported, mix.compaction_reported, np.isfinite(mix.values["total_cm3"])],
            ["reported", "compaction", "saturation"],
            "",
        ),
    )


class _Mix:
    def __init__(self, given: Mapping[str, Array], shape: tuple[int, ...]) -> None:
        self.values = defaultdict(lambda: np.full(shape, np.nan), given)
        self.assumed: dict[str, Array] = defaultdict(lambda: np.zeros(shape, dtype=int))
        self.density_reported = self.has(DENSITY) | self.has(POROSITY) | self.has(POROSITY_RATIO)
        self.compaction_reported = self.has(MAX_DENSITY) & self.has(COMPACTION)

    def has(self, name: str) -> Array:
        return np.asarray(~np.isnan(self.values[name]))

    def fill(self, name: str, sources: Sequence[str], formula: Callable[..., Array]) -> None:
        """Compute `name` from the columns named in `sources`, where it is still absent."""
        absent = np.isnan(self.values[name])
        if absent.any():
            value = formula(*(self.values[source] for source in sources))
            if (filled := absent & np.isfinite(value)).any():
                bits = np.bitwise_or.reduce([self.assumed[source] for source in sources])
                self._set(name, filled, value, bits)

    def assume(self, name: str, where: ArrayLike = True) -> None:
        """Give `name` its typical value, where it is still absent."""
        typical = dict(TYPICAL)
        bit = 1 << list(typical).index(name)
        self._set(name, np.logical_and(where, ~self.has(name)), typical[name], bit)

    def _set(self, name: str, where: Array, value: ArrayLike, bits: ArrayLike) -> None:
        self.values[name] = np.where(where, value, self.values[name])
        self.assumed[name] = np.where(where, bits, self.assumed[name])


def _only(condition: ArrayLike, value: ArrayLike) -> Array:
    return np.where(condition, value, np.nan)


def _percent(part: Array, whole: Array) -> Array:
    return np.asarray(100 * part / whole)


def _split_binder(mix: _Mix, binder_type: str | Sequence[str | None] | None) -> None:
    """If a binder's parts are not given, all of it is the material that its name says."""
    blended = ~np.isnan([mix.values[name] for name in PART_COLUMNS]).all(axis=0)
    mix.fill(BINDER, PART_COLUMNS, lambda *parts: _only(blended, np.nansum(parts, axis=0)))
    mix.fill(BINDER, (DOSE, SOIL_DENSITY), binder_pct_of_dose)
    mix.fill(BINDER, (WATER_OF_SOIL, WATER_RATIO), np.divide)
    mix.fill(BINDER, (WATER, WATER_RATIO), lambda w, r: _only(r > w / 100, w / (r - w / 100)))
    if binder_type is None or isinstance(binder_type, str):
        kinds = np.array(kind_of(binder_type) or "other_binder")
    else:
        kinds = np.array([kind_of(name) or "other_binder" for name in binder_type])
    binder = mix.values[BINDER]
    for part, name in zip(PARTS, PART_COLUMNS, strict=True):
        whole = np.where(kinds == part, binder, 0 * binder)
        mix.values[name] = np.where(blended, np.nan_to_num(mix.values[name]), whole)
    # Binder that the listed parts leave over is of an unknown kind.
    unlisted = binder - sum(mix.values[name] for name in PART_COLUMNS)
    mix.values["other_binder_pct"] += np.where(unlisted > 0.02 * binder, unlisted, 0)
    unsplit = ~blended & (kinds == "other_binder") & (binder > 0)
    mix.values["cement_pct"] = _only(~unsplit, mix.values["cement_pct"])


def _derive_water(mix: _Mix) -> None:
    mix.fill(WATER_OF_SOIL, (WATER, BINDER), lambda w, c: w * (1 + c / 100))
    mix.fill(WATER_OF_SOIL, (WATER_RATIO, BINDER), lambda r, c: _only(c > 0, r * c))
    mix.fill(
        WATER_OF_SOIL,
        ("soil_water_pct", "slurry_water_binder_ratio", BINDER),
        lambda natural, slurry, c: natural + slurry * c,
    )
    mix.fill(WATER, (WATER_OF_SOIL, BINDER), without_pct)
    mix.fill(WATER_RATIO, (WATER_OF_SOIL, BINDER), np.divide)
    mix.fill("soil_binder_ratio", (BINDER,), lambda c: 100 / c)
    mix.fill("binder_kg_m3", (BINDER, "soil_dry_density_g_cm3"), lambda c, soil: 10 * c * soil)


def _derive_solids(mix: _Mix) -> None:
    mix.fill("binder_cm3", (BINDER,), lambda c: _only(c == 0, 0))
    mix.fill("binder_cm3", (BINDER, "binder_gs"), np.divide)
    volumes = [f"{part}_cm3" for part in PARTS]
    for part, mass, volume in zip(PARTS, PART_COLUMNS, volumes, strict=True):
        mix.fill(volume, (mass,), lambda m: _only(m == 0, 0))
        mix.fill(volume, (mass, BINDER, "binder_cm3"), lambda m, c, v: _only(m == c, v))
        mix.fill(volume, (mass, f"{part}_gs"), np.divide)
    mix.fill("binder_cm3", volumes, lambda *parts: np.sum(parts, axis=0))
    mix.fill("solids_cm3", ("soil_gs", "binder_cm3"), lambda gs, binder: 100 / gs + binder)


def _derive_volumes(mix: _Mix) -> None:
    """Santana's Eqs. 8 and 13, and Jia's Eqs. 4 and 5. The results agree with a reported η/Civ."""
    _derive_solids(mix)
    mix.fill(
        DENSITY,
        (MAX_DENSITY, COMPACTION),
        lambda most, share: _only(~mix.density_reported, most * share / 100),
    )
    mix.fill("total_cm3", (BINDER, DENSITY), lambda c, density: (100 + c) / density)
    mix.fill("total_cm3", ("solids_cm3", POROSITY), lambda solids, n: solids / (1 - n / 100))
    mix.fill(
        "total_cm3",
        ("solids_cm3", "binder_cm3", POROSITY_RATIO),
        lambda solids, binder, ratio: _only(binder > 0, solids + ratio * binder),
    )
    mix.fill(
        "total_cm3",
        ("solids_cm3", WATER_OF_SOIL, SATURATION),
        lambda solids, w, s: _only((w > 0) & ~mix.density_reported, solids + 100 * w / s),
    )
    mix.fill("binder_volume_pct", (POROSITY, POROSITY_RATIO), np.divide)
    mix.fill("binder_volume_pct", ("binder_cm3", "total_cm3"), _percent)
    mix.fill(POROSITY, (POROSITY_RATIO, "binder_volume_pct"), np.multiply)
    mix.fill(POROSITY, ("solids_cm3", "total_cm3"), lambda part, total: 100 - _percent(part, total))
    mix.fill(POROSITY_RATIO, (POROSITY, "binder_volume_pct"), np.divide)
    mix.fill(DENSITY, (BINDER, "total_cm3"), lambda c, total: (100 + c) / total)
    mix.fill(
        "cement_volume_pct",
        ("cement_pct", BINDER, "binder_volume_pct"),
        lambda cement, binder, volume: _only(cement == binder, volume),
    )
    mix.fill("cement_volume_pct", ("cement_cm3", "total_cm3"), _percent)
    mix.fill(COMPACTION, (DENSITY, MAX_DENSITY), _percent)
    mix.fill(MAX_DENSITY, (DENSITY, COMPACTION), _percent)


def _is_liquid(mix: _Mix) -> Array:
    """Soil at or above its liquid limit holds little air. A limit of 0 means that it has none."""
    limit = mix.values["liquid_limit_pct"]
    return np.asarray((limit > 0) & (mix.values[WATER_OF_SOIL] >= limit * (1 - 1e-9)))


def _derive_surface_areas(mix: _Mix) -> None:
    mix.fill("soil_ssa_m2_g", ("fines_pct", "plasticity_index_pct"), soil_surface_area_m2_g)
    mix.fill("mix_ssa_m2_g", (BINDER, "soil_ssa_m2_g"), lambda c, soil: _only(c == 0, soil))
    mix.fill("mix_ssa_m2_g", (BINDER, "soil_ssa_m2_g", "binder_ssa_m2_g"), mix_surface_area_m2_g)


def _assume_fines(mix: _Mix, coarse: ArrayLike) -> None:
    """Only where Soltani's law lacks nothing else. The soil's own surface area stays unknown."""
    clay = (mix.values["plasticity_index_pct"] > CLAY_PLASTICITY_PCT) & np.logical_not(coarse)
    mix.assume("fines_pct", where=clay & mix.has(WATER) & mix.has(DENSITY))
    soil = "assumed_soil_ssa_m2_g"
    mix.fill(soil, ("fines_pct", "plasticity_index_pct"), soil_surface_area_m2_g)
    mix.fill("mix_ssa_m2_g", (BINDER, soil, "binder_ssa_m2_g"), mix_surface_area_m2_g)
