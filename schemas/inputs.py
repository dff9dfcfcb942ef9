"""The columns that a file may supply, with their physical ranges."""

from typing import Any

from schemas.table import Table, optional


def _part(name: str) -> Any:
    return optional(f"Mass of {name} over dry soil mass.", "%", ge=0, le=1000)


def _specific_gravity(name: str) -> Any:
    return optional(f"Specific gravity of {name}.", "-", ge=1, le=6)


class Inputs(Table):
    """What is known about one specimen."""

    specimen: str = optional("The specimen's label.")
    mix: str = optional("The mix's label.")
    binder_type: str = optional("The binder's name.")
    condition: str = optional("Soaked, unsoaked and the like; each is its own dataset.")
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
