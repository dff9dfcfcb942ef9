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
    return next(iter(family_weights(wet_mixed_weight(known))))


def family_weights(wet_mixed_weight: float) -> dict[str, float]:
    """The families that have a weight, with the likelier one first."""
    weights = {WET_MIXED: wet_mixed_weight, COMPACTED: 1 - wet_mixed_weight}
    return {name: w for name, w in sorted(weights.items(), key=lambda one: -one[1]) if w > 0}


def wet_mixed_weight(known: Mapping[str, Array]) -> float:
    """From 0 for a compacted soil to 1 for a wet mix. It rises smoothly, and is 0.5 at a limit.

    The first sign that the columns give decides, by its median over the specimens. The limits are
    our own; docs/laws.md lists them. With no sign, the soil counts as compacted.
    """

    def values(name: str) -> Array:
        return known.get(name, np.array(np.nan))

    def beyond(found: Array, limit: Array | float, factor: float) -> Array:
        return np.asarray(np.log(np.maximum(found, 1e-9) / limit) / np.log(factor))

    for weight, names in ((0.0, ONLY_FOR_COMPACTED), (1.0, ONLY_FOR_WET_MIXED)):
        if any(np.isfinite(values(name)).any() for name in names):
            return weight
    water = np.fmax(values("water_pct_dry_soil"), values("water_pct"))
    liquid_limit = values("liquid_limit_pct")
    liquid_limit = np.where(liquid_limit > 0, liquid_limit, np.nan)
    # Each sign is 1 or more for a clear wet mix, and -1 or less for a clear compacted soil.
    signs = (
        beyond(water, np.clip(0.9 * liquid_limit, 28, 70), 1.15),
        (values("saturation_pct") - 97) / 3,
        beyond(water, 40, 1.3),
        (1.15 - values("dry_density_g_cm3")) / 0.15,
        (values("porosity_pct") - 57) / 6,
        0 * values("porosity_binder_ratio") - 1,
        0 * values("water_binder_ratio") + 1,
        0 * values("binder_kg_m3") + 1,
        beyond(values("binder_pct"), 15, 1.4),
    )
    for sign in signs:
        if (found := np.asarray(sign)[np.isfinite(sign)]).size:
            weight = (1 + np.sin(np.pi / 2 * np.clip(np.median(found), -1, 1))) / 2
            return round(float(weight), 3)
    return 0.0
