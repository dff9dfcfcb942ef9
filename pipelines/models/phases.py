"""Phase relations: every quantity of a mix that follows from those reported.

Masses and volumes are per 100 g of dry soil, and water weighs 1 g/cm³.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array
from pipelines.models.binders import TYPICAL_BINDER_SSA_M2_G, TYPICAL_GS, TYPICAL_SOIL_GS, kind_of
from schemas.parts import PART_COLUMNS, PARTS

BINDER = "binder_pct"
WATER, WATER_OF_SOIL, WATER_RATIO = "water_pct", "water_pct_dry_soil", "water_binder_ratio"
DENSITY, POROSITY, POROSITY_RATIO = "dry_density_g_cm3", "porosity_pct", "porosity_binder_ratio"
DERIVABLE = (
    *(BINDER, WATER, WATER_OF_SOIL, WATER_RATIO, "soil_binder_ratio"),
    *(DENSITY, POROSITY, POROSITY_RATIO, "binder_volume_pct", "cement_volume_pct"),
    *("soil_ssa_m2_g", "mix_ssa_m2_g"),
)
# A set of typical values is held as an integer, with one bit for each of these.
TYPICAL = (
    ("soil_gs", TYPICAL_SOIL_GS),
    ("binder_ssa_m2_g", TYPICAL_BINDER_SSA_M2_G),
    *((f"{part}_gs", value) for part, value in TYPICAL_GS.items()),
)


@dataclass(frozen=True)
class Completed:
    """`derived` marks the computed values of each column; `assumed` holds the typical values that
    each rests on, for `describe_assumed`. The typical values themselves are not in `columns`."""

    columns: dict[str, Array]
    derived: dict[str, Array]
    assumed: dict[str, Array]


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


def complete(
    reported: Mapping[str, ArrayLike], binder_type: str | Sequence[str | None] | None = None
) -> Completed:
    """Work out what follows from `reported`, where NaN means absent. A reported value wins."""
    arrays = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in reported.values()))
    given = dict(zip(reported, arrays, strict=True))
    mix = _Mix(given, arrays[0].shape if arrays else ())
    with np.errstate(all="ignore"):
        _split_binder(mix, binder_type)
        _derive_water(mix)
        _derive_volumes(mix)
        _derive_surface_areas(mix)
        for bit, (name, value) in enumerate(TYPICAL):
            mix.assume(name, value, 1 << bit)
        _derive_volumes(mix)
        _derive_surface_areas(mix)
    columns = {name: mix.values[name] for name in DERIVABLE}
    return Completed(
        columns=given | columns,
        derived={n: np.isnan(given.get(n, np.nan)) & ~np.isnan(v) for n, v in columns.items()},
        assumed={name: mix.assumed[name] for name in DERIVABLE},
    )


class _Mix:
    def __init__(self, given: Mapping[str, Array], shape: tuple[int, ...]) -> None:
        self.values = defaultdict(lambda: np.full(shape, np.nan), given)
        self.assumed: dict[str, Array] = defaultdict(lambda: np.zeros(shape, dtype=int))

    def fill(self, name: str, sources: Sequence[str], formula: Callable[..., Array]) -> None:
        """Compute `name` from the columns named in `sources`, where it is still absent."""
        absent = np.isnan(self.values[name])
        if absent.any():
            value = formula(*(self.values[source] for source in sources))
            bits = np.bitwise_or.reduce([self.assumed[source] for source in sources])
            self._set(name, absent & np.isfinite(value), value, bits)

    def assume(self, name: str, value: float, bit: int) -> None:
        self._set(name, np.isnan(self.values[name]), value, bit)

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
    mix.fill(WATER, (WATER_OF_SOIL, BINDER), lambda w, c: w / (1 + c / 100))
    mix.fill(WATER_RATIO, (WATER_OF_SOIL, BINDER), np.divide)
    mix.fill("soil_binder_ratio", (BINDER,), lambda c: 100 / c)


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
    mix.fill("total_cm3", (BINDER, DENSITY), lambda c, density: (100 + c) / density)
    mix.fill("total_cm3", ("solids_cm3", POROSITY), lambda solids, n: solids / (1 - n / 100))
    mix.fill(
        "total_cm3",
        ("solids_cm3", "binder_cm3", POROSITY_RATIO),
        lambda solids, binder, ratio: _only(binder > 0, solids + ratio * binder),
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


def _derive_surface_areas(mix: _Mix) -> None:
    mix.fill("soil_ssa_m2_g", ("fines_pct", "plasticity_index_pct"), soil_surface_area_m2_g)
    mix.fill("mix_ssa_m2_g", (BINDER, "soil_ssa_m2_g"), lambda c, soil: _only(c == 0, soil))
    mix.fill("mix_ssa_m2_g", (BINDER, "soil_ssa_m2_g", "binder_ssa_m2_g"), mix_surface_area_m2_g)
