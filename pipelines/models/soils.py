"""Which of the two families a soil belongs to: mixed wet and poured, or compacted."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array
from pipelines.models.phases import complete
from schemas.specimens import SOIL_FAMILIES

WET_MIXED, COMPACTED = SOIL_FAMILIES
ONLY_FOR_COMPACTED = (
    "max_dry_density_g_cm3",
    "compaction_pct",
    "compaction_energy_kj_m3",
    "relative_water_pct",
)
ONLY_FOR_WET_MIXED = ("slurry_water_binder_ratio", "soil_water_pct")


def soil_family(columns: Mapping[str, ArrayLike]) -> str:
    """`wet_mixed` or `compacted`, from whichever numeric columns of one dataset are known."""
    return family_of_completed(complete(columns).columns)


def family_of_completed(known: Mapping[str, Array]) -> str:
    """The first sign that the columns give decides, by its median over the specimens.

    The limits are our own; docs/laws.md lists them. With no sign, the soil counts as compacted.
    """

    def values(name: str) -> Array:
        return known.get(name, np.array(np.nan))

    for family, names in ((COMPACTED, ONLY_FOR_COMPACTED), (WET_MIXED, ONLY_FOR_WET_MIXED)):
        if any(np.isfinite(values(name)).any() for name in names):
            return family
    water = np.fmax(values("water_pct_dry_soil"), values("water_pct"))
    liquid_limit = values("liquid_limit_pct")
    liquid_limit = np.where(liquid_limit > 0, liquid_limit, np.nan)
    with np.errstate(all="ignore"):
        # Each sign is positive for a wet mix.
        signs = (
            water - np.clip(0.9 * liquid_limit, 28, 70),
            values("saturation_pct") - 97,
            water - 40,
            1.15 - values("dry_density_g_cm3"),
            values("porosity_pct") - 57,
            np.where(np.isfinite(values("porosity_binder_ratio")), -1, np.nan),
            values("water_binder_ratio"),
            values("binder_kg_m3"),
            values("binder_pct") - 15,
        )
    for sign in signs:
        if (found := np.asarray(sign)[np.isfinite(sign)]).size:
            return WET_MIXED if np.median(found) >= 0 else COMPACTED
    return COMPACTED
