"""Everything that a column can be read as: input columns and indirect measurements."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from pipelines.reading.notation import units
from pipelines.reading.notation.units import Unit
from schemas.inputs import Inputs
from schemas.parts import PART_COLUMNS
from schemas.table import Column, columns_of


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


def _input(column: Column) -> Quantity:
    if column.dtype == pl.String:
        return Quantity(column.name, "label")
    unit = units.unit_named(column.unit or "-")
    return _number(column.name, unit, column.bounds.low, column.bounds.high)


LABELS = ("dataset", "dataset_id", "soil", "uscs", "test_type")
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
INPUTS = {column.name: _input(column) for column in columns_of(Inputs)}
QUANTITIES = (
    INPUTS
    | {name: Quantity(name, "label") for name in LABELS}
    | {quantity.name: quantity for quantity in INDIRECT}
)

# Other inputs are calculated from these, so a bad cell matters only where it is needed.
SOIL_IN_PLACE = ("slurry_water_binder_ratio", "soil_water_pct", "soil_dry_density_g_cm3")
DIRECT = INPUTS.keys() - set(SOIL_IN_PLACE)
STRENGTHS = ("qu_kpa", "qt_kpa")
RESPONSES = (*STRENGTHS, "failure_load_n", "splitting_load_n")
AS_TENSILE = {"qu_kpa": "qt_kpa", "failure_load_n": "splitting_load_n"}
BINDERS = ("binder_pct", *PART_COLUMNS)
WATER_CONTENTS = ("water_pct", "water_pct_dry_soil")
# These may be weighed per batch or dosed per cubic metre.
INGREDIENTS = (*BINDERS, *WATER_CONTENTS, "soil_kg_m3")
# Several columns of one of these add up.
SUMMED = ("soil_kg_m3", "other_binder_pct")
# Several readings of one of these are averaged.
AVERAGED = ("diameter_mm", "height_mm")
# These may be repeated across the columns, for each age, condition or replicate.
PER_TEST = (
    *RESPONSES,
    *("stiffness_mpa", "qu_cv_pct", "replicates", "testing_date", "specimen_mass_g"),
    *("diameter_mm", "height_mm", "bulk_density_g_cm3", "dry_density_g_cm3"),
)
# What was mixed, and when it was tested. If one of these is unclear, the table is refused.
MIX_AND_AGE = (
    *INGREDIENTS,
    *("water_binder_ratio", "binder_water_ratio", "soil_binder_ratio", "curing_days"),
    *("dry_density_g_cm3", "porosity_pct", "porosity_binder_ratio", "slurry_water_binder_ratio"),
    *("binder_kg_m3", "solids_concentration_pct"),
)
# A header such as "w = 60 %" gives one of these for the results under it.
SETTABLE = (
    *(*BINDERS, "water_pct", "water_binder_ratio", "slurry_water_binder_ratio"),
    *("dry_density_g_cm3", "porosity_pct", "compaction_pct", "curing_temperature_c"),
)
GROUPS = ("dataset", "dataset_id", "soil", "condition", "binder_type", "mix")
# In these, "NA" or "X" is a name and not a missing value.
NAMES = ("dataset", "dataset_id", "specimen", "mix", "soil")
USUAL_MEDIANS = {
    "qu_kpa": (10, 100_000),
    "qt_kpa": (1, 10_000),
    "curing_days": (0.1, 1000),
    "dry_density_g_cm3": (0.1, 3),
    **dict.fromkeys(BINDERS, (0.25, 100)),
    **dict.fromkeys((*WATER_CONTENTS, "soil_water_pct"), (2, 1000)),
}


def usual_range(name: str) -> tuple[float, float]:
    """Where the median of a column lies. It is narrower than the range of a single value."""
    return USUAL_MEDIANS.get(name, (QUANTITIES[name].low, QUANTITIES[name].high))
