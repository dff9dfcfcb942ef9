"""The columns that describe a mix, and how a user's `--set` and `--solve` are understood."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from pipelines.errors import StrengthdbError
from schemas.inputs import Inputs
from schemas.parts import PART_COLUMNS, PARTS
from schemas.table import column_named

SMALLEST_SEARCHED = 0.01


@dataclass(frozen=True)
class Variable:
    """Columns of one `quantity` state the same thing on different bases. `trend` is the usual sign
    of the change in strength. `probe` serves to find what a law reads, and enters no answer."""

    quantity: str
    trend: int
    probe: float


# The first column of each quantity is its usual basis.
VARIABLES = {
    "binder_pct": Variable("binder", 1, 10),
    **{name: Variable("blend", 1, 1) for name in PART_COLUMNS},
    "water_pct": Variable("water", -1, 15),
    "water_pct_dry_soil": Variable("water", -1, 15),
    "water_binder_ratio": Variable("water", -1, 2),
    "dry_density_g_cm3": Variable("density", 1, 1.2),
    "porosity_pct": Variable("density", -1, 45),
    "porosity_binder_ratio": Variable("density", -1, 10),
    "curing_days": Variable("age", 1, 28),
}
# Measured on the mix itself, so they can be set but not chosen.
MEASURED = {"mix_ssa_m2_g": 20.0, "cured_void_ratio": 1.0, "q14_kpa": 500.0}
CONSTANTS = (
    "fines_pct",
    "plasticity_index_pct",
    "liquid_limit_pct",
    "soil_ssa_m2_g",
    "binder_ssa_m2_g",
    "soil_gs",
    "binder_gs",
    *(f"{part}_gs" for part in PARTS),
)
SETTABLE = (*VARIABLES, *MEASURED, *CONSTANTS)


@dataclass(frozen=True)
class FixedValues:
    """What the user holds fixed. `mix` names a tested mix that supplies the rest."""

    values: dict[str, float]
    mix: str | None = None


def columns_of_quantity(quantity: str) -> list[str]:
    return [name for name, variable in VARIABLES.items() if variable.quantity == quantity]


def quantities_in(names: Iterable[str]) -> set[str]:
    return {VARIABLES[name].quantity for name in names if name in VARIABLES}


def parse_settings(texts: Sequence[str]) -> FixedValues:
    given: dict[str, str] = {}
    for text in texts:
        name, equals, value = (piece.strip() for piece in text.partition("="))
        if not equals or not value:
            raise StrengthdbError(f"--set {text}: write COLUMN=VALUE, such as binder_pct=8")
        name = _known(name, (*SETTABLE, "mix"), "--set")
        if name in given:
            raise StrengthdbError(f"--set gives {name} twice")
        given[name] = value
    mix = given.pop("mix", None)
    return FixedValues({name: _number(name, value) for name, value in given.items()}, mix)


def parse_unknown(name: str, settings: FixedValues) -> str:
    """The column to solve for. What is set must leave it free, and fix each quantity once."""
    name = _known(name, tuple(VARIABLES), "--solve")
    if name in settings.values:
        raise StrengthdbError(f"{name} is both set and solved for; drop its --set")
    names = [name, *(other for other in settings.values if other in VARIABLES)]
    for index, first in enumerate(names):
        for second in names[index + 1 :]:
            pair = quantities_in([first, second])
            if pair == {"binder", "blend"}:
                raise StrengthdbError(
                    f"binder_pct is the sum of the parts, so {first} and {second} cannot both be "
                    "given. Give the parts alone, or binder_pct with --set mix=LABEL"
                )
            if len(pair) == 1 and pair != {"blend"}:
                raise StrengthdbError(f"{first} and {second} both state the {pair.pop()}; drop one")
    return name


def search_range(name: str) -> tuple[float, float]:
    """The column's physical range. It leaves out zero, where a law can jump."""
    low, high = _limits(name)
    return max(low, SMALLEST_SEARCHED), high


def _limits(name: str) -> tuple[float, float]:
    """The lowest and highest value that a file may hold."""
    return column_named(Inputs, "qu_kpa" if name == "q14_kpa" else name).bounds.ends


def _known(name: str, names: Sequence[str], option: str) -> str:
    wanted = name.strip().lower()
    if wanted in names:
        return wanted
    close = [known for known in names if wanted and known.startswith(wanted)]
    close = close or get_close_matches(wanted, names, n=1, cutoff=0.6)
    usual = ", ".join(known for known in VARIABLES if known not in PART_COLUMNS)
    hint = f"Did you mean {close[0]}?" if close else f"The usual columns are {usual}."
    raise StrengthdbError(f"{option} cannot take '{name}'. {hint}")


def _number(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise StrengthdbError(
            f"--set {name}={text}: expected a plain number such as 7.5, in the column's own unit"
        )
    low, high = _limits(name)
    if not low <= value <= high:
        raise StrengthdbError(
            f"--set {name}={text} is physically impossible: "
            f"it lies between {round(low, 6):g} and {high:g}"
        )
    return value
