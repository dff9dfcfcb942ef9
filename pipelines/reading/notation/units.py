"""Units as laboratories spell them. This module finds them; pint converts them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, Literal

from pipelines.reading.notation.vocabulary import folded, pattern
from schemas.responses import KPA_IN

Kind = Literal[
    "ratio", "stress", "density", "time", "force", "mass", "length", "area", "surface", "energy",
    "temperature",
]  # fmt: skip


@dataclass(frozen=True)
class Unit:
    """`name` is for people and `expression` for pint. pint may know a unit that has no `kind`."""

    name: str
    expression: str
    kind: Kind | None
    scale: float = 1.0


PERCENT = Unit("%", "percent", "ratio")
FRACTION = Unit("fraction", "dimensionless", "ratio")
DAYS = Unit("d", "day", "time")
KPA = Unit("kPa", "kPa", "stress")
MPA = Unit("MPa", "MPa", "stress")
G_CM3 = Unit("g/cm³", "g/cm**3", "density")
KG_M3 = Unit("kg/m³", "kg/m**3", "density")
KN_M3 = Unit("kN/m³", "kN/m**3", "density")
PCF = Unit("pcf", "lb/ft**3", "density")
M2_G = Unit("m²/g", "m**2/g", "surface")
KJ_M3 = Unit("kJ/m³", "kJ/m**3", "energy")
NEWTON = Unit("N", "N", "force")
GRAM = Unit("g", "g", "mass")
MM = Unit("mm", "mm", "length")
CELSIUS = Unit("°C", "degC", "temperature")
MM2 = Unit("mm²", "mm**2", "area")

# Spellings are in lower case: no laboratory means millipascals by "mPa".
SIMPLE = {
    r"(?:wt\.? ?)?%(?: ?w/w| ?wt\b\.?)?|per ?cent(?:age)?|pct|perc": PERCENT,
    r"fraction|decimal|g/g|kg/kg|dimensionless|-|–|—": FRACTION,
    r"k ?pa|kilo ?pascals?|кпа": KPA,
    r"m ?pa|mega ?pascals?|мпа": MPA,
    r"g ?pa": Unit("GPa", "GPa", "stress"),
    r"pa|pascals?": Unit("Pa", "Pa", "stress"),
    r"bars?": Unit("bar", "bar", "stress"),
    r"psi|p\.s\.i\.?": Unit("psi", "psi", "stress"),
    r"ksi": Unit("ksi", "ksi", "stress"),
    r"psf": Unit("psf", "lbf/ft**2", "stress"),
    r"ksf": Unit("ksf", "kip/ft**2", "stress"),
    r"tsf|(?:tons?|tonf|t) ?/ ?(?:ft\^?2|sq\.? ?ft)": Unit("tsf", "force_ton/ft**2", "stress"),
    r"ksc": Unit("kgf/cm²", "kgf/cm**2", "stress"),
    r"sq\.? ?in\.?": Unit("in²", "inch**2", "area"),
    r"pcf": PCF,
    r"pcy": Unit("lb/yd³", "lb/yd**3", "density"),
    r"(?:g|gm)(?: ?/ ?|_)(?:cc|ml)|gcc|gcm3": G_CM3,
    r"kg in a m\^?3 mixture|kgm3": KG_M3,
    r"m\^?2 ?[/_ ] ?g": M2_G,
    r"m\^?2 ?[/_ ] ?kg": Unit("m²/kg", "m**2/kg", "surface"),
    r"cm\^?2 ?[/_ ] ?g": Unit("cm²/g", "cm**2/g", "surface"),
    r"(?:kj|kn[-·. ]?m) ?[/_ ] ?m\^?3": KJ_M3,
    r"(?:mj|mn[-·. ]?m) ?[/_ ] ?m\^?3": Unit("MJ/m³", "MJ/m**3", "energy"),
    r"ft[-·. ]?lbf? ?/ ?ft\^?3": Unit("ft·lbf/ft³", "ft*lbf/ft**3", "energy"),
    r"(?:°|deg(?:rees?)?\.?)[ _]?c(?:elsius)?|celsius": CELSIUS,
    r"(?:°|deg(?:rees?)?\.?)[ _]?f(?:ahrenheit)?|fahrenheit": Unit("°F", "degF", "temperature"),
    r"° ?k|kelvins?": Unit("K", "kelvin", "temperature"),
    r"minutes?|mins": Unit("min", "minute", "time"),
    rf"day\(s\)|{pattern('days')}": DAYS,
    pattern("hours"): Unit("h", "hour", "time"),
    **{pattern(f"{name}s"): Unit(name, name, "time") for name in ("week", "month", "year")},
}
FORCES = {
    r"n|newtons?": NEWTON,
    r"dan": Unit("daN", "daN", "force"),
    r"k ?n": Unit("kN", "kN", "force"),
    r"mn": Unit("MN", "MN", "force"),
    r"kgf|kp": Unit("kgf", "kgf", "force"),
    r"tf": Unit("tf", "force_metric_ton", "force"),
    r"lbf": Unit("lbf", "lbf", "force"),
    r"kips?": Unit("kip", "kip", "force"),
}
MASSES = {
    r"g|gm|gr|grams?": GRAM,
    r"kg": Unit("kg", "kg", "mass"),
    r"lbs?": Unit("lb", "lb", "mass"),
    r"tonnes?": Unit("t", "metric_ton", "mass"),
}
# These are masses only over a metric area or volume, as in t/m² and Mg/m³.
TONNES = {r"t|tons?|mg": Unit("t", "metric_ton", "mass")}
LENGTHS = {
    r"mm": MM,
    r"cm": Unit("cm", "cm", "length"),
    r"m": Unit("m", "m", "length"),
    r"in|inch(?:es)?": Unit("in", "inch", "length"),
    r"ft": Unit("ft", "ft", "length"),
}
DIVISORS = LENGTHS | {r"dm": Unit("dm", "dm", "length"), r"yd": Unit("yd", "yd", "length")}
PER = r"(?: ?/ ?| per |_per_|_)"

# The commonest units, over one of their kind. To load pint takes longer than a whole design.
METRIC = {
    **KPA_IN,
    **{"g/cm**3": 1, "metric_ton/m**3": 1, "kg/m**3": 1e-3, "kN/m**3": 1 / 9.80665},
    **{"N": 1, "kN": 1e3, "g": 1, "kg": 1e3, "mm": 1, "cm": 10, "m": 1e3},
    **{"day": 1, "week": 7, "hour": 1 / 24},
}


def _any(spellings: dict[str, Unit]) -> str:
    return "|".join(spellings)


QUOTIENT = (
    rf"(?P<top>{_any(FORCES | MASSES | TONNES)})(?:"
    rf"{PER}(?P<a>{_any(DIVISORS)})\.?(?:\^|\*\*)?(?P<power_a>[23])"
    rf"|[ .·*]?(?P<b>{_any(DIVISORS)})\^?-(?P<power_b>[23])"
    rf"|{PER}(?P<power_c>sq|cu)\.? ?(?P<c>{_any(DIVISORS)}))"
)
AREA = rf"(?P<side>{_any(LENGTHS)})\^?2"
PLAIN = SIMPLE | FORCES | MASSES | LENGTHS
# A unit stands alone: "n" in "tension", "cm" in "w/cm" and "m" in "m/s" are not units.
SPELLING = re.compile(
    rf"(?:(?<![^\W\d_])(?<!w/)|(?=[%°]))(?:{QUOTIENT}|{_any(SIMPLE)}|{AREA}"
    rf"|{_any(FORCES | MASSES | LENGTHS)})"
    r"(?:(?<=[%-])|(?![^\W_]|[/^]))"
)


def spellings_in(folded_text: str) -> Iterator[re.Match[str]]:
    return SPELLING.finditer(folded_text)


@lru_cache(maxsize=4096)
def spelled_unit(text: str) -> Unit | None:
    """The unit that is the whole of `text`, if it is a usual one."""
    text = folded(text)
    match = SPELLING.fullmatch(text) or SPELLING.fullmatch(text.strip("()[]. "))
    if match is None:
        return None
    if re.fullmatch(_any(PLAIN), match[0]):
        return _named(match[0], PLAIN)
    if match["side"]:
        side = _named(match["side"], LENGTHS)
        return Unit(f"{side.name}²", f"{side.expression}**2", "area")
    top = _named(match["top"], FORCES | MASSES | TONNES)
    bottom = _named(match["a"] or match["b"] or match["c"], DIVISORS)
    if top.name == "t" and bottom.name in ("in", "ft", "yd"):
        return None  # This could be a long, a short or a metric ton.
    name, expression = f"{top.name}/{bottom.name}", f"{top.expression}/{bottom.expression}"
    if (match["power_a"] or match["power_b"] or match["power_c"]) in ("2", "sq"):
        return Unit(f"{name}²", f"{expression}**2", "stress")
    return Unit(f"{name}³", f"{expression}**3", "density")


def unit_named(text: str) -> Unit:
    """A usual unit, or one that is left for pint to know."""
    return spelled_unit(text) or Unit(text, text, None)


@lru_cache(maxsize=4096)
def factor(unit: Unit, target: Unit) -> float | None:
    """Returns the factor from `unit` to `target`, or None if there is none.

    Temperatures need `offset` too. Laboratories give weights for masses and masses for forces:
    standard gravity links them.
    """
    if unit.scale != 1:
        plain = factor(replace(unit, scale=1.0), target)
        return plain and plain * unit.scale
    if unit.expression == target.expression:
        return 1.0
    if {unit, target} == {PERCENT, FRACTION}:
        return 100.0 if target == PERCENT else 0.01
    if unit.kind and (unit.kind == "ratio") != (target.kind == "ratio"):
        return None
    if unit.kind == target.kind and {unit.expression, target.expression} <= METRIC.keys():
        return float(f"{METRIC[unit.expression] / METRIC[target.expression]:.15g}")
    if target == CELSIUS:
        return {"°F": 5 / 9, "K": 1.0}.get(unit.name)
    return _by_pint(unit, target)


def _by_pint(unit: Unit, target: Unit) -> float | None:
    if unit.kind is None and not re.fullmatch(
        r"[^\W\d]{2,20}(/[^\W\d]{1,20}(\^[23])?)?", unit.name
    ):
        return None
    from pint import PintError

    registry = _registry()
    try:
        one = registry.Quantity(1.0, unit.expression)
    except (PintError, ValueError, AttributeError):
        return None
    gravity = registry.Quantity(1.0, "standard_gravity")
    for amount in (one, one * gravity, one / gravity) if one.dimensionality else ():
        if amount.is_compatible_with(target.expression):
            return float(f"{amount.to(target.expression).magnitude:.15g}")
    return None


def offset(unit: Unit | None, target: Unit) -> float:
    """What is added to a value before `factor` multiplies it: 50 °F is (50 - 32) × 5/9 °C."""
    return {"°F": -32, "K": -273.15}.get(unit.name, 0) if unit and target == CELSIUS else 0


@cache
def _registry() -> Any:
    from pint import UnitRegistry

    return UnitRegistry(autoconvert_offset_to_baseunit=True)


def _named(text: str, spellings: dict[str, Unit]) -> Unit:
    return next(unit for spelling, unit in spellings.items() if re.fullmatch(spelling, text))
