"""The columns that describe a mix, and how a user's `--set` and `--solve` are understood."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from pipelines.errors import StrengthdbError
from schemas.quantities import (
    CONSTANTS,
    DECLARED,
    MEASURED,
    NUMBERS,
    PART_COLUMNS,
    SEPARATING,
    VARIABLES,
)

SMALLEST_SEARCHED = 0.01
# Only a slip of the keyboard is this close. A looser match may be another quantity.
SAME_NAME = 0.9
SETTABLE = (*VARIABLES, *MEASURED, *CONSTANTS)
# These describe no mix. They say which dataset is meant.
CONDITIONS = (*SEPARATING, "soil", "dataset", "soil_family")


@dataclass(frozen=True)
class FixedValues:
    """What the user holds fixed. `mix` names a tested mix that supplies the rest."""

    values: dict[str, float]
    mix: str | None = None
    conditions: dict[str, str | float] = field(default_factory=dict)


def quantities_in(names: Iterable[str]) -> set[str]:
    return {VARIABLES[name].states for name in names if name in VARIABLES}


def split_options(texts: Sequence[str], option: str, example: str) -> dict[str, str]:
    """The value that each `COLUMN=VALUE` gives to its column."""
    given: dict[str, str] = {}
    for text in texts:
        name, equals, value = (piece.strip() for piece in text.partition("="))
        if not equals or not value:
            raise StrengthdbError(f"{option} {text}: write COLUMN=VALUE, such as {example}")
        if name.lower() in given:
            raise StrengthdbError(f"{option} gives {name} twice")
        given[name.lower()] = value
    return given


def parse_settings(texts: Sequence[str]) -> FixedValues:
    return fixed_values(split_options(texts, "--set", "binder_pct=8"))


def fixed_values(settings: Mapping[str, object], option: str = "--set") -> FixedValues:
    given = {
        known_name(name, (*SETTABLE, *CONDITIONS, "mix"), option): v for name, v in settings.items()
    }
    mix = given.pop("mix", None)
    values = {n: parse_number(n, v, option) for n, v in given.items() if n not in CONDITIONS}
    conditions: dict[str, str | float] = {
        name: parse_number(name, value, option) if name in NUMBERS else str(value)
        for name, value in given.items()
        if name in CONDITIONS
    }
    return FixedValues(values, None if mix is None else str(mix), conditions)


def parse_unknown(name: str, settings: FixedValues) -> str:
    """The column to solve for. What is set must leave it free."""
    name = known_name(name, tuple(VARIABLES), "--solve")
    if name in settings.values:
        raise StrengthdbError(f"{name} is both set and solved for. Remove its --set.")
    check_each_stated_once([name, *settings.values])
    return name


def check_each_stated_once(columns: Sequence[str]) -> None:
    names = [name for name in columns if name in VARIABLES]
    for index, first in enumerate(names):
        for second in names[index + 1 :]:
            pair = quantities_in([first, second])
            if pair == {"binder", "blend"}:
                raise StrengthdbError(
                    f"the binder is the sum of its parts, so {first} and {second} cannot both be "
                    "given. Give only the parts, or give the whole binder with --set mix=LABEL."
                )
            if len(pair) == 1 and pair != {"blend"}:
                raise StrengthdbError(
                    f"{first} and {second} both state the {pair.pop()}. Remove one of them."
                )


def search_range(name: str) -> tuple[float, float]:
    """The column's physical range. It leaves out zero, where a law can jump."""
    low, high = DECLARED[name].ends
    return max(low, SMALLEST_SEARCHED), high


def known_name(name: str, names: Sequence[str], option: str) -> str:
    wanted = str(name).strip().lower()
    if wanted in names:
        return wanted
    if wanted.startswith("organic") and "soil" in names:
        raise StrengthdbError(
            f"{option} cannot take '{name}', because the data do not record it. If the soil is "
            "organic and has no trials yet, set soil=organic."
        )
    close = [known for known in names if wanted and known.startswith(wanted)]
    close = [known for known in close if known not in CONDITIONS] or close
    close = close or get_close_matches(wanted, names, n=1, cutoff=SAME_NAME)
    if len(close) == 1 or not DECLARED.keys() >= set(close):
        raise StrengthdbError(f"{option} cannot take '{name}'. Did you mean {close[0]}?")
    usual = [known for known in VARIABLES if known not in PART_COLUMNS]
    listed = "".join(f"\n  {known}: {DECLARED[known].description}" for known in close or usual)
    lead = "Did you mean one of these?" if close else "These are the usual columns:"
    raise StrengthdbError(f"{option} cannot take '{name}'. {lead}{listed}")


def parse_number(name: str, given: object, option: str) -> float:
    try:
        value = float(str(given))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise StrengthdbError(
            f"{option} {name}={given}: write a plain number such as 7.5, in the column's own unit"
        )
    low, high = DECLARED[name].ends
    if not low <= value <= high:
        raise StrengthdbError(
            f"{option} {name}={given} is physically impossible. "
            f"The value must lie between {round(low, 6):g} and {high:g}."
        )
    return value


def describe_span(span: tuple[float, float]) -> str:
    low, high = (f"{float(f'{end:.4g}'):g}" for end in span)
    return f"at {low}" if low == high else f"from {low} to {high}"
