"""A specification: several requirements on one mix, and the user's prices and CO₂ factors."""

import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from pipelines.design.search import Target
from pipelines.design.variables import (
    CONDITIONS,
    SETTABLE,
    FixedValues,
    fixed_values,
    known_name,
    parse_unknown,
)
from pipelines.errors import StrengthdbError
from pipelines.text import listed
from schemas.quantities import VARIABLES
from schemas.responses import KPA_IN, RESPONSES

FIELD = {"fractile": "fractile_pct", "field_ratio": "field_ratio", "field_cv_pct": "field_cv_pct"}
CHOOSING = ("binder_type", "soil", "dataset")
ONE_MIX = "a specification compares every tested binder and blend, so it cannot start from one mix."
# Finding a line takes time with the square of its number.
MOST_LINES = 500
FACTORS = ("price_per_t", "co2_kg_per_t")
GOALS = {
    f"{name}_{unit.lower()}": (name, KPA_IN[unit]) for name in RESPONSES for unit in ("kPa", "MPa")
}
# The keys that lead to a value, such as ("require", 1, "qu_kpa").
Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class Requirement:
    """`settings` holds those of the whole specification, and `own` only this requirement's."""

    response: str
    target: Target
    settings: FixedValues
    own: dict[str, float | str]
    place: str

    @property
    def words(self) -> str:
        """`qu_kpa 1200 at 28 days`."""
        response = RESPONSES[self.response]
        text = f"{response.with_unit()} {self.target.kpa / response.kpa_per_unit:g}"
        if (days := self.settings.values.get("curing_days")) is not None:
            text += f" at {days:g} {'day' if days == 1 else 'days'}"
        others = [
            f"{name} {value if isinstance(value, str) else format(value, 'g')}"
            for name, value in self.own.items()
            if name != "curing_days"
        ]
        return f"{text} ({', '.join(others)})" if others else text


@dataclass(frozen=True)
class Specification:
    """`binders` holds the user's factors for each material, by its name."""

    solve: str
    settings: FixedValues
    requirements: list[Requirement]
    binders: dict[str, dict[str, float]]
    place: str


def check_use(has_trials: bool, kpa: float | None, mpa: float | None, response: str) -> None:
    if not has_trials:
        raise StrengthdbError(
            "a specification needs trials, because the literature alone cannot tell binders apart. "
            "To choose the first trials, give `design` one target and no specification."
        )
    if (kpa, mpa, response) != (None, None, "qu"):
        raise StrengthdbError(
            "the specification states the targets and their responses, so give no others beside it."
        )


def specification_of(
    source: str | Mapping[str, Any],
    place: str = "the specification",
    settings: FixedValues | None = None,
    **options: str | float | None,
) -> Specification:
    """`source` is TOML text, or what such text holds. `settings` and the `options` (solve,
    fractile, field_ratio and field_cv_pct) add to it, and may not contradict it."""
    reader = _Reader(source, place)
    document = dict(reader.document)
    reader.check_keys((), ("solve", *FIELD, "set", "require", "binders"))
    for name, value in options.items():
        if value is not None and document.setdefault(name, value) != value:
            raise reader.error((name,), f"{name} is {document[name]}, but {value} is also given.")
    shared = reader.settings(("set",), reader.table(("set",)), settings or FixedValues({}))
    if not isinstance(solve := document.get("solve"), str):
        raise reader.error(
            ("solve",), 'say what to find, with a line such as solve = "binder_pct".'
        )
    with reader.at("solve"):
        solve = parse_unknown(known_name(solve, tuple(VARIABLES), "solve"), shared)
    field = reader.field((), document, Target(1.0))
    blocks = document.get("require")
    if not (blocks and isinstance(blocks, list)):
        raise reader.error(
            ("require",),
            "start each requirement with the line [[require]], and put lines such as "
            "curing_days = 28 and qu_kpa = 1200 under it.",
        )
    requirements = [
        one for at in range(len(blocks)) for one in reader.requirements(at, solve, shared, field)
    ]
    return Specification(solve, shared, requirements, reader.binders(), place)


class _Reader:
    def __init__(self, source: str | Mapping[str, Any], place: str) -> None:
        if isinstance(source, str):  # Text that was pasted from a document can hold these.
            source = re.sub("\r\n?", "\n", source).replace("\N{NO-BREAK SPACE}", " ")
        self.place, self.lines = place, source.split("\n") if isinstance(source, str) else []
        try:
            self.document = tomllib.loads(source) if isinstance(source, str) else source
        except (ValueError, RecursionError) as error:
            line = re.search(r"line (\d+)", str(error))
            number = int(line[1]) if line else len("\n".join(self.lines).rstrip().split("\n"))
            raise StrengthdbError(
                f"{place}, line {number}: this is not valid TOML: "
                f"{str(error).partition(' (at ')[0]}. Write a number with a decimal point and "
                "without its unit, put text in quotation marks, and give each key once."
            ) from None

    @cached_property
    def beginnings(self) -> list[tuple[int, dict[str, Any]]]:
        """What the text holds up to each line that ends a statement."""
        found = []
        for count in range(1, min(len(self.lines), MOST_LINES) + 1):
            with suppress(ValueError):
                found.append((count, tomllib.loads("\n".join([*self.lines[:count], ""]))))
        return found

    def error(self, keys: Keys, message: str) -> StrengthdbError:
        return StrengthdbError(f"{self.place_of(keys)}: {message}")

    def place_of(self, keys: Keys) -> str:
        """A value's line is the first at which the text so far holds it."""
        for count, document in self.beginnings:
            if _value(document, keys) is not None:
                return f"{self.place}, line {count}"
        where = f", requirement {keys[1] + 1}" if keys[1:] and isinstance(keys[1], int) else ""
        return self.place + where

    @contextmanager
    def at(self, *keys: str | int) -> Iterator[None]:
        """The checks that the command's options share speak of those options."""
        try:
            yield
        except StrengthdbError as error:
            text = str(error).replace("its --set", "one of them")
            text = re.sub(r"--([a-z-]+)", lambda found: found[1].replace("-", "_"), text)
            raise self.error(keys, text) from None

    def table(self, keys: Keys) -> Mapping[str, Any]:
        table = _value(self.document, keys)
        if not isinstance(table, Mapping | None):
            name = ".".join(key for key in keys if isinstance(key, str))
            header = "[[require]]" if name == "require" else f"[{name}]"
            raise self.error(keys, f"{name} must be a section that starts with {header}.")
        return table or {}

    def check_keys(self, keys: Keys, known: tuple[str, ...], usual: tuple[str, ...] = ()) -> None:
        for key in self.table(keys):
            if key not in known:
                close = get_close_matches(str(key).lower(), known, n=1, cutoff=0.7)
                hint = f"Did you mean {close[0]}?" if close else ""
                hint = hint or f"It takes {listed(usual or known, 10)}."
                raise self.error((*keys, key), f"'{key}' is not known in this section. {hint}")

    def number(self, keys: Keys, value: object) -> float:
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not abs(value) < math.inf
        ):
            raise self.error(
                keys, f"{keys[-1]} must be a plain number, with no unit and no quotation marks."
            )
        return float(value)

    def settings(self, keys: Keys, table: Mapping[str, Any], shared: FixedValues) -> FixedValues:
        """A requirement's own value replaces the shared one."""
        values, conditions = dict(shared.values), dict(shared.conditions)
        for key, value in table.items():
            with self.at(*keys, key):
                own = fixed_values({key: value}, "[set]" if keys == ("set",) else "[[require]]")
                for name, stated in (own.values | own.conditions).items():
                    other = (shared.values | shared.conditions).get(name, stated)
                    if keys == ("set",) and other != stated:
                        raise StrengthdbError(f"{name} is {value}, but {other} is also given.")
                if own.mix is not None:
                    raise StrengthdbError(ONE_MIX)
            values, conditions = values | own.values, conditions | own.conditions
        if shared.mix is not None:
            raise StrengthdbError(ONE_MIX)
        return FixedValues(values, None, conditions)

    def field(self, keys: Keys, table: Mapping[str, Any], target: Target) -> Target:
        for key, name in FIELD.items():
            if key in table:
                value = self.number((*keys, key), table[key])
                with self.at(*keys, key):
                    target = replace(target, **{name: value})
        return target

    def requirements(
        self, at: int, solve: str, shared: FixedValues, field: Target
    ) -> Iterator[Requirement]:
        keys = ("require", at)
        usual = (*(one.with_unit() for one in RESPONSES.values()), "curing_days", "condition")
        self.check_keys(keys, (*GOALS, *FIELD, *SETTABLE, *CONDITIONS), usual)
        table = self.table(keys)
        if not GOALS.keys() & table.keys():
            raise self.error(keys, f"this requirement has none of {listed(usual[:-2])}.")
        own = {key: value for key, value in table.items() if key not in GOALS}
        settings = self.settings(keys, {k: v for k, v in own.items() if k not in FIELD}, shared)
        for key in own.keys() - FIELD.keys():
            with self.at(*keys, key):
                if key in CHOOSING:
                    raise StrengthdbError(f"{key} chooses among the options. Put it under [set].")
                parse_unknown(solve, shared if key in CONDITIONS else _only(settings, shared, key))
        field = self.field(keys, table, field)
        for key in (key for key in table if key in GOALS):
            response, kpa_per_unit = GOALS[key]
            kpa = kpa_per_unit * self.number((*keys, key), table[key])
            if not 0 < kpa < math.inf:
                raise self.error((*keys, key), f"{key} must be above 0.")
            yield Requirement(response, replace(field, kpa=kpa), settings, own, self.place_of(keys))

    def binders(self) -> dict[str, dict[str, float]]:
        found: dict[str, dict[str, float]] = {}
        for name in self.table(("binders",)):
            if name in FACTORS:
                message = f"put {name} under the name of its binder, such as [binders.cement]."
                raise self.error(("binders", name), message)
            self.check_keys(("binders", name), FACTORS)
            found[name] = {}
            for key, value in self.table(("binders", name)).items():
                found[name][key] = self.number(("binders", name, key), value)
                if value < 0:
                    raise self.error(("binders", name, key), f"{key} cannot be negative.")
        return found


def _only(settings: FixedValues, shared: FixedValues, name: str) -> FixedValues:
    return FixedValues(shared.values | {name: settings.values[name]})


def _value(document: Any, keys: Keys) -> Any:
    try:
        for key in keys:
            document = document[key]
    except (LookupError, TypeError):
        return None
    return document
