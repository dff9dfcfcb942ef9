"""The units of deep mixing: a dose for each cubic metre of soil in place, added as a slurry."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array, Columns
from pipelines.models.binders import TYPICAL_SOIL_GS

DOSE, SLURRY = "binder_kg_m3", "slurry_water_binder_ratio"
SOIL_WATER, SOIL_DENSITY = "soil_water_pct", "soil_dry_density_g_cm3"
# A soil whose voids are this full is taken to lie below the water table.
SATURATED = 0.9


def soil_dry_density_at(tested: Mapping[str, float], water_pct: ArrayLike) -> Array:
    """The dry density of the tested soil in place, where it holds another amount of water.

    The volume of a saturated soil changes by that of the water. Any other soil keeps its volume
    until its voids are full.
    """
    volume = 1 / tested.get(SOIL_DENSITY, np.nan)
    water, tested_water = np.asarray(water_pct) / 100, tested.get(SOIL_WATER, np.nan) / 100
    solids = 1 / tested.get("soil_gs", TYPICAL_SOIL_GS)
    if tested_water >= SATURATED * (volume - solids):
        return np.asarray(1 / (volume + water - tested_water))
    return np.asarray(1 / np.maximum(volume, solids + water))


def slurry_ratio_of(columns: Columns) -> Array:
    """The water that a mix holds beyond the soil's own, over its binder. NaN if it has none."""
    binder = columns["binder_pct"]
    added = columns["water_pct_dry_soil"] - columns.get(SOIL_WATER, np.nan)
    with np.errstate(all="ignore"):
        return np.where((added >= 0) & (binder > 0), added / binder, np.nan)
