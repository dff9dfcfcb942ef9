"""The columns that a file may supply, with their physical ranges."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.parts import PART_COLUMNS
from schemas.table import Table, optional


def _part(name: str) -> Any:
    return optional(f"Mass of {name} over dry soil mass.", "%", ge=0, le=1000)


def _specific_gravity(name: str) -> Any:
    return optional(f"Specific gravity of {name}.", "-", ge=1, le=6)


class FirstInputs(Table):
    """The inputs of the first release. They keep their positions in `specimens`."""

    specimen: str = optional("The specimen's label.")
    mix: str = optional("The mix's label.")
    binder_type: str = optional("The binder's name.")
    condition: str = optional("The test condition, such as soaked. Each is its own dataset.")
    binder_pct: float = _part("all binder")
    water_pct: float = optional("Water mass over dry solids (soil and binder).", "%", ge=0, le=3000)
    water_pct_dry_soil: float = optional("Water mass over dry soil mass.", "%", ge=0, le=3000)
    water_binder_ratio: float = optional("Water mass over binder mass.", "-", gt=0, le=1000)
    curing_days: float = optional("Age at testing.", "d", ge=0, le=36525)
    dry_density_g_cm3: float = optional("Dry solids over total volume.", "g/cm³", ge=0.03, le=4)
    porosity_pct: float = optional("Volume of voids over total volume.", "%", gt=0, lt=100)
    porosity_binder_ratio: float = optional(
        "Volume of voids over volume of binder, η/Civ.", "-", gt=0, le=10000
    )
    cured_void_ratio: float = optional("Void ratio after curing.", "-", gt=0, le=50)
    mix_ssa_m2_g: float = optional("Specific surface area of the mixture.", "m²/g", gt=0, le=1000)
    qu_kpa: float = optional(
        "Unconfined compressive strength; 0 if the specimen fell apart.", "kPa", ge=0, le=250000
    )
    qt_kpa: float = optional("Splitting tensile strength.", "kPa", ge=0, le=25000)
    replicates: int = optional("Number of specimens averaged in this row.", ge=1, le=1000)
    qu_cv_pct: float = optional("Coefficient of variation of those specimens.", "%", ge=0, le=200)
    stiffness_mpa: float = optional("Secant modulus.", "MPa", gt=0, le=100000)
    compaction_energy_kj_m3: float = optional("Compaction energy.", "kJ/m³", gt=0, le=50000)
    read_from: str = optional("Whether the strength was read from a table or a figure.")
    liquid_limit_pct: float = optional("Liquid limit of the soil.", "%", ge=0, le=1500)
    plasticity_index_pct: float = optional("Plasticity index of the soil.", "%", ge=0, le=1500)
    fines_pct: float = optional("Share of the soil finer than 75 µm.", "%", ge=0, le=100)
    soil_gs: float = _specific_gravity("the soil")
    binder_gs: float = _specific_gravity("the binder")
    soil_ssa_m2_g: float = optional("Specific surface area of the soil.", "m²/g", gt=0, le=1000)
    binder_ssa_m2_g: float = optional("Specific surface area of the binder.", "m²/g", gt=0, le=100)
    cement_pct: float = _part("cement")
    cement_gs: float = _specific_gravity("the cement")
    lime_pct: float = _part("lime")
    lime_gs: float = _specific_gravity("the lime")
    fly_ash_pct: float = _part("fly ash")
    fly_ash_gs: float = _specific_gravity("the fly ash")
    slag_pct: float = _part("slag")
    slag_gs: float = _specific_gravity("the slag")
    silica_fume_pct: float = _part("silica fume")
    silica_fume_gs: float = _specific_gravity("the silica fume")
    kiln_dust_pct: float = _part("kiln dust")
    kiln_dust_gs: float = _specific_gravity("the kiln dust")
    gypsum_pct: float = _part("gypsum")
    gypsum_gs: float = _specific_gravity("the gypsum")
    other_binder_pct: float = _part("any other binder")
    other_binder_gs: float = _specific_gravity("the other binder")


class LaterInputs(Table):
    """The inputs that were added since. They follow all the columns of the first release."""

    saturation_pct: float = optional(
        "Volume of water over volume of voids at mixing, where reported.", "%", gt=1, le=100
    )
    max_dry_density_g_cm3: float = optional(
        "The Proctor maximum dry density of this mix.", "g/cm³", ge=0.3, le=4
    )
    compaction_pct: float = optional("Dry density over that maximum.", "%", ge=30, le=130)
    curing_temperature_c: float = optional(
        "Curing temperature. Each nominal value is its own dataset.", "°C", ge=-50, le=250
    )
    binder_kg_m3: float = optional(
        "Binder mass over the volume of the untreated soil.", "kg/m³", ge=0, le=3000
    )
    slurry_water_binder_ratio: float = optional(
        "Water added with the binder over binder mass; 0 for dry mixing.", "-", ge=0, le=10
    )
    soil_water_pct: float = optional(
        "Water content of the untreated soil, over dry soil mass.", "%", ge=0, le=3000
    )
    soil_dry_density_g_cm3: float = optional(
        "Dry density of the untreated soil.", "g/cm³", ge=0.03, le=4
    )


class Inputs(LaterInputs, FirstInputs):
    """What is known about one specimen."""


@dataclass(frozen=True)
class Rule:
    """`holds` is false where the rule is broken. The first of its `columns` is reported."""

    columns: tuple[str, ...]
    holds: pl.Expr
    reason: str


_binder = pl.col("binder_pct")
_parts = pl.col(f"^({'|'.join(PART_COLUMNS)})$")
_dry_density = pl.col("dry_density_g_cm3")
# Printed shares are rounded, and specimens are weighed and measured with some error.
PARTS_TOLERANCE = 1.02
_WATER_VOLUME_TOLERANCE = 1.05

RELATIONS = (
    *(
        Rule(
            ("binder_pct", part),
            pl.sum_horizontal(_parts) <= _binder * PARTS_TOLERANCE + 0.1,
            "the binder's parts add up to more than the binder content",
        )
        for part in PART_COLUMNS
    ),
    Rule(
        ("water_binder_ratio", "binder_pct"),
        pl.col("water_binder_ratio").is_null() | (_binder > 0),
        "a specimen with no binder has no water/binder ratio",
    ),
    Rule(
        ("water_pct", "water_pct_dry_soil"),
        pl.col("water_pct") <= pl.col("water_pct_dry_soil") + 0.5,
        "water over dry solids cannot exceed water over dry soil",
    ),
    Rule(
        ("dry_density_g_cm3", "water_pct"),
        _dry_density * (pl.col("water_pct") / 100 + 1 / 4) <= _WATER_VOLUME_TOLERANCE,
        "at this dry density the water does not fit in the specimen. Is it a bulk density?",
    ),
    Rule(
        ("dry_density_g_cm3", "soil_gs"),
        _dry_density < pl.max_horizontal("soil_gs", pl.lit(3.15)),
        "the dry density exceeds the density of the solids",
    ),
    Rule(
        ("qt_kpa", "qu_kpa"),
        (pl.col("qt_kpa") <= pl.col("qu_kpa")) | (pl.col("qu_kpa") == 0),
        "the tensile strength exceeds the compressive strength. Check their units",
    ),
    Rule(
        ("plasticity_index_pct", "liquid_limit_pct"),
        pl.col("plasticity_index_pct") <= pl.col("liquid_limit_pct"),
        "the plasticity index exceeds the liquid limit",
    ),
)
