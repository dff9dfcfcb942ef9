"""Each quantity of a specimen, declared once. Every list of columns is derived from here."""

import math
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from functools import cached_property, partial
from typing import Literal


class Role(StrEnum):
    LABEL = "names a specimen"
    MIX = "is part of the mix, or its age"
    SEPARATES = "separates datasets"
    SOIL = "describes the soil or the binder"
    RESULT = "is a result"


@dataclass(frozen=True)
class Variable:
    """Something that a designer chooses. Columns that `state` the same differ only in their basis.
    `trend` is the usual sign of the change in strength."""

    states: Literal["binder", "blend", "water", "density", "age"]
    trend: int


@dataclass(frozen=True)
class Quantity:
    """A number has `limits` such as "(0, 100]", where a square bracket includes its end.

    `words`, `symbol` and `basis` show it to people. A law is undefined outside its `domain`.
    Two values are the same if they differ by no more than the share `tolerance`, or by `margin`.
    The median of a column lies in `usual`. `probe` serves to find what a model reads, and enters no
    answer. `on_site` marks the units that are used on site.
    """

    role: Role
    name: str
    words: str
    description: str
    unit: str | None = None
    limits: str | None = None
    variable: Variable | None = None
    _: KW_ONLY
    symbol: str | None = None
    basis: str | None = None
    domain: Literal["positive", "any"] = "positive"
    tolerance: float = 0.0
    margin: float = 0.0
    usual: tuple[float, float] | None = None
    probe: float | None = None
    on_site: bool = False
    whole: bool = False

    @cached_property
    def bounds(self) -> tuple[float, float]:
        low, high = (self.limits or "(-inf, inf)")[1:-1].split(",")
        return float(low), float(high)

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The lowest and the highest value that is allowed."""
        (low, high), limits = self.bounds, self.limits or "()"
        return (
            low if limits[0] == "[" else math.nextafter(low, math.inf),
            high if limits[-1] == "]" else math.nextafter(high, -math.inf),
        )

    def same_up_to(self, lowest: float) -> float:
        return lowest + max(self.margin, abs(lowest) * (self.tolerance + 1e-12))


PARTS = ("cement", "lime", "fly_ash", "slag", "silica_fume", "kiln_dust", "gypsum", "other_binder")
PART_COLUMNS = tuple(f"{part}_pct" for part in PARTS)

_label, _mix, _separates, _soil, _result = (partial(Quantity, role) for role in Role)
_BINDER, _BLEND, _AGE = Variable("binder", 1), Variable("blend", 1), Variable("age", 1)
_WATER, _DENSITY, _VOIDS = Variable("water", -1), Variable("density", 1), Variable("density", -1)
# A tolerance is the whole spread within one mix. Laboratories commonly mould to ±0.5 points of
# water and ±1 % of dry density; measured water contents of slurries scatter more.
_content = partial(_mix, basis="dry soil", tolerance=0.005, usual=(0.25, 100))
_water = partial(_mix, variable=_WATER, tolerance=0.03, margin=0.999, usual=(2, 1000), probe=15)
_packing = partial(_mix, tolerance=0.02)


def _specific_gravity(name: str, material: str) -> Quantity:
    words = f"Specific gravity of the {material}"
    return _soil(f"{name}_gs", words, f"{words}.", "-", "[1, 6]")


def _part(name: str) -> tuple[Quantity, Quantity]:
    words = name.replace("_", " ")
    about = f"Mass of {words.replace('other', 'any other')} over dry soil mass."
    content = _content(f"{name}_pct", words.capitalize(), about, "%", "[0, 1000]", _BLEND, probe=1)
    return content, _specific_gravity(name, words)


# fmt: off
# The inputs of the first release. They keep their positions in `specimens`.
FIRST_INPUTS = (
    _label("specimen", "Specimen", "The specimen's label."),
    _label("mix", "Mix", "The mix's label."),
    _separates("binder_type", "Binder", "The binder's name."),
    _separates("condition", "Test condition",
               "The test condition, such as soaked. Each is its own dataset."),
    _content("binder_pct", "Binder content", "Mass of all binder over dry soil mass.",
             "%", "[0, 1000]", _BINDER, symbol="C", probe=10),
    _water("water_pct", "Water content", "Water mass over dry solids (soil and binder).",
           "%", "[0, 3000]", symbol="w", basis="dry solids"),
    _water("water_pct_dry_soil", "Water content", "Water mass over dry soil mass.",
           "%", "[0, 3000]", basis="dry soil"),
    _mix("water_binder_ratio", "Total water/binder", "Water mass over binder mass.",
         "-", "(0, 1000]", _WATER, symbol="w/c", tolerance=0.03, probe=2),
    _mix("curing_days", "Age", "Age at testing.",
         "d", "[0, 36525]", _AGE, symbol="t", tolerance=0.05, usual=(0.1, 1000), probe=28),
    _packing("dry_density_g_cm3", "Dry density", "Dry solids over total volume.",
             "g/cm³", "[0.03, 4]", _DENSITY, symbol="ρd", usual=(0.1, 3), probe=1.2),
    _packing("porosity_pct", "Porosity", "Volume of voids over total volume.",
             "%", "(0, 100)", _VOIDS, symbol="η", probe=45),
    _packing("porosity_binder_ratio", "Porosity/binder volume",
             "Volume of voids over volume of binder, η/Civ.", "-", "(0, 10000]", _VOIDS, probe=10),
    _mix("cured_void_ratio", "Void ratio after curing", "Void ratio after curing.",
         "-", "(0, 50]", symbol="e_ot", probe=1),
    _mix("mix_ssa_m2_g", "Specific surface area", "Specific surface area of the mixture.",
         "m²/g", "(0, 1000]", symbol="Sa", probe=20),
    _result("qu_kpa", "Compressive strength",
            "Unconfined compressive strength; 0 if the specimen fell apart.",
            "kPa", "[0, 250000]", usual=(10, 100_000)),
    _result("qt_kpa", "Tensile strength", "Splitting tensile strength.",
            "kPa", "[0, 25000]", usual=(1, 10_000)),
    _result("replicates", "Specimens", "Number of specimens averaged in this row.",
            None, "[1, 1000]", whole=True),
    _result("qu_cv_pct", "Scatter", "Coefficient of variation of those specimens.",
            "%", "[0, 200]"),
    _result("stiffness_mpa", "Secant stiffness", "Secant modulus.", "MPa", "(0, 100000]"),
    _mix("compaction_energy_kj_m3", "Compaction energy", "Compaction energy.",
         "kJ/m³", "(0, 50000]"),
    _label("read_from", "Read from", "Whether the strength was read from a table or a figure."),
    _soil("liquid_limit_pct", "Liquid limit", "Liquid limit of the soil.", "%", "[0, 1500]"),
    _soil("plasticity_index_pct", "Plasticity index", "Plasticity index of the soil.",
          "%", "[0, 1500]"),
    _soil("fines_pct", "Fines", "Share of the soil finer than 75 µm.", "%", "[0, 100]"),
    _specific_gravity("soil", "soil"),
    _specific_gravity("binder", "binder"),
    _soil("soil_ssa_m2_g", "Surface area of the soil", "Specific surface area of the soil.",
          "m²/g", "(0, 1000]"),
    _soil("binder_ssa_m2_g", "Surface area of the binder", "Specific surface area of the binder.",
          "m²/g", "(0, 100]"),
    *(quantity for part in PARTS for quantity in _part(part)),
)
# These follow all the columns of the first release.
LATER_INPUTS = (
    _mix("saturation_pct", "Saturation",
         "Volume of water over volume of voids at mixing, where reported.",
         "%", "(1, 100]", tolerance=0.05),
    _mix("max_dry_density_g_cm3", "Proctor maximum", "The Proctor maximum dry density of this mix.",
         "g/cm³", "[0.3, 4]", tolerance=0.01, on_site=True),
    _packing("compaction_pct", "Compaction", "Dry density over that maximum.",
             "%", "[30, 130]", _DENSITY, basis="maximum", probe=95, on_site=True),
    # A curing room is held within about 2 °C, and studies of temperature step by 5 °C or more.
    _separates("curing_temperature_c", "Curing temperature",
               "Curing temperature. Each nominal value is its own dataset, unless pooled.",
               "°C", "[-50, 250]", symbol="T", domain="any", margin=3),
    _mix("binder_kg_m3", "Binder dose", "Binder mass over the volume of the untreated soil.",
         "kg/m³", "[0, 3000]", _BINDER, basis="soil", tolerance=0.005, probe=150, on_site=True),
    _mix("slurry_water_binder_ratio", "Slurry water/binder",
         "Water added with the binder over binder mass; 0 for dry mixing.",
         "-", "[0, 10]", _WATER, tolerance=0.03, probe=1, on_site=True),
    _soil("soil_water_pct", "Natural water content",
          "Water content of the untreated soil, over dry soil mass.",
          "%", "[0, 3000]", usual=(2, 1000), on_site=True),
    _soil("soil_dry_density_g_cm3", "Dry density of the soil in place",
          "Dry density of the untreated soil.", "g/cm³", "[0.03, 4]", on_site=True),
)
# A new input goes at the end of these. They follow all the other columns.
NEWEST_INPUTS = (
    _mix("relative_water_pct", "Relative water content",
         "Water content over the optimum water content of the Proctor test.",
         "%", "[10, 400]", _WATER, basis="optimum", tolerance=0.04, probe=100, on_site=True),
)
# Laws read these too, but they are worked out and never stored as reported.
WORKED_OUT = (
    _mix("soil_binder_ratio", "Soil/binder ratio", "Dry soil mass over binder mass.",
         "-", "[0, inf)", symbol="s/c"),
    _mix("binder_volume_pct", "Binder volume", "Volume of all binder over total volume, Civ.",
         "%", "[0, inf)", symbol="Civ"),
    _mix("cement_volume_pct", "Cement volume", "Volume of the cement over total volume.",
         "%", "[0, inf)", symbol="Cv"),
    _result("q14_kpa", "Strength at 14 days", "The mix's mean compressive strength at 14 days.",
            "kPa", "[0, 250000]", symbol="q14", probe=500),
)
# fmt: on

INPUTS = {quantity.name: quantity for quantity in (*FIRST_INPUTS, *LATER_INPUTS, *NEWEST_INPUTS)}
DECLARED = INPUTS | {quantity.name: quantity for quantity in WORKED_OUT}
NUMBERS = tuple(name for name, quantity in INPUTS.items() if quantity.limits)


def with_role(role: Role) -> tuple[str, ...]:
    return tuple(name for name, quantity in INPUTS.items() if quantity.role is role)


def stating(*kinds: str, on_site: bool = True) -> tuple[str, ...]:
    """The columns that state each kind of variable, with its usual basis first."""
    return tuple(
        name
        for kind in kinds
        for name, one in INPUTS.items()
        if one.variable and one.variable.states == kind and (on_site or not one.on_site)
    )


_KINDS = ("binder", "blend", "water", "density", "age")
# What can be solved for, with the units of the site last.
VARIABLES = {
    name: variable
    for name in (*stating(*_KINDS, on_site=False), *stating(*_KINDS))
    if (variable := INPUTS[name].variable)
}
# What is measured on the mix itself. It can be set, but not solved for.
MEASURED = tuple(name for name, one in DECLARED.items() if one.probe and not one.variable)
# What a new mix takes from the trials, unless it is set.
CONSTANTS = tuple(
    name for name in (*with_role(Role.SOIL), *with_role(Role.MIX)) if not INPUTS[name].probe
)
ON_SITE = tuple(name for name in (*VARIABLES, *CONSTANTS) if INPUTS[name].on_site)
SEPARATING = with_role(Role.SEPARATES)
