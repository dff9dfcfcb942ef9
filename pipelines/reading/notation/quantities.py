"""Everything that a column can be read as: input columns and indirect measurements."""

from dataclasses import dataclass
from typing import Literal

from pipelines.reading.notation import units
from pipelines.reading.notation.units import Unit
from schemas import quantities
from schemas.quantities import stating
from schemas.responses import STRENGTH_COLUMNS
from schemas.specimens import DATASET_FACTS


@dataclass(frozen=True)
class Quantity:
    """A number has the `unit` that it is stored in, and lies between `low` and `high`."""

    name: str
    form: Literal["number", "label", "date"]
    unit: Unit | None = None
    low: float = 0.0
    high: float = 0.0


def _number(name: str, unit: Unit, low: float, high: float) -> Quantity:
    return Quantity(name, "number", unit, low, high)


def _input(declared: quantities.Quantity) -> Quantity:
    if declared.limits is None:
        return Quantity(declared.name, "label")
    return _number(declared.name, units.unit_named(declared.unit or "-"), *declared.bounds)


LABELS = ("dataset", "dataset_id", *DATASET_FACTS, "test_type")
INDIRECT = (
    _number("failure_load_n", units.NEWTON, 0, 1e7),
    _number("splitting_load_n", units.NEWTON, 0, 1e7),
    _number("diameter_mm", units.MM, 5, 1500),
    _number("height_mm", units.MM, 5, 3000),
    _number("side_mm", units.MM, 5, 1500),
    _number("area_mm2", units.MM2, 20, 2e6),
    _number("specimen_mass_g", units.GRAM, 0.1, 1e7),
    _number("bulk_density_g_cm3", units.G_CM3, 0.3, 4),
    _number("solids_concentration_pct", units.PERCENT, 3, 100),
    _number("void_ratio", units.FRACTION, 0.01, 50),
    _number("plastic_limit_pct", units.PERCENT, 0, 1500),
    _number("soil_binder_ratio", units.FRACTION, 0.1, 1000),
    _number("binder_water_ratio", units.FRACTION, 0, 100),
    _number("soil_kg_m3", units.KG_M3, 0, 3000),
    _number("optimum_water_pct", units.PERCENT, 1, 300),
    _number("soil_bulk_density_g_cm3", units.G_CM3, 0.3, 4),
    Quantity("casting_date", "date"),
    Quantity("testing_date", "date"),
)
INPUTS = {name: _input(declared) for name, declared in quantities.INPUTS.items()}
QUANTITIES = (
    INPUTS
    | {name: Quantity(name, "label") for name in LABELS}
    | {quantity.name: quantity for quantity in INDIRECT}
)

# Other inputs are calculated from these, so a bad cell matters only where it is needed.
SOIL_IN_PLACE = ("slurry_water_binder_ratio", "soil_water_pct", "soil_dry_density_g_cm3")
DIRECT = INPUTS.keys() - set(SOIL_IN_PLACE)
RESULTS = (*STRENGTH_COLUMNS, "failure_load_n", "splitting_load_n")
AS_TENSILE = {"qu_kpa": "qt_kpa", "failure_load_n": "splitting_load_n"}
BINDERS = stating("binder", "blend", on_site=False)
WATER_CONTENTS = ("water_pct", "water_pct_dry_soil")
# These may be weighed per batch or dosed per cubic metre.
INGREDIENTS = (*BINDERS, *WATER_CONTENTS, "soil_kg_m3")
# Several columns of one of these add up.
SUMMED = ("soil_kg_m3", "other_binder_pct")
# Several readings of one of these are averaged.
AVERAGED = ("diameter_mm", "height_mm")
# These may be repeated across the columns, for each age, condition or replicate.
PER_TEST = (
    *RESULTS,
    *("stiffness_mpa", "qu_cv_pct", "replicates", "testing_date", "specimen_mass_g"),
    *("diameter_mm", "height_mm", "bulk_density_g_cm3", "dry_density_g_cm3"),
)
# What was mixed, and when it was tested. If one of these is unclear, the table is refused.
MIX_AND_AGE = (
    *(name for name in quantities.VARIABLES if name != "compaction_pct"),
    *("soil_kg_m3", "binder_water_ratio", "soil_binder_ratio", "solids_concentration_pct"),
)
# A header such as "w = 60 %" gives one of these for the results under it.
SETTABLE = (
    *(*BINDERS, "water_pct", "water_binder_ratio", "slurry_water_binder_ratio"),
    *("dry_density_g_cm3", "porosity_pct", "compaction_pct", "curing_temperature_c"),
)
GROUPS = ("dataset", "dataset_id", "soil", "condition", "binder_type", "mix")
# In these, "NA" or "X" is a name and not a missing value.
NAMES = ("dataset", "dataset_id", "specimen", "mix", "soil")


def usual_range(name: str) -> tuple[float, float]:
    """Where the median of a column lies. It is narrower than the range of a single value."""
    usual = quantities.INPUTS[name].usual if name in INPUTS else None
    return usual or (QUANTITIES[name].low, QUANTITIES[name].high)
