"""What the user says that a figure shows, and the values that follow for each point."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from pipelines.errors import StrengthdbError
from pipelines.reading.notation import units
from pipelines.reading.notation.marks import is_untreated
from pipelines.reading.notation.numbers import read_number
from pipelines.reading.notation.quantities import BINDERS, QUANTITIES
from pipelines.reading.report import suggestion

# A number that is part of a word, as in S4 or Curve1, is no value.
VALUE = re.compile(
    r"(?:(?<![\w.,])|(?<=_)|(?=[\d.,]+ ?%)(?<![\d.,]))(\d+(?:[.,]\d+)?)[ _-]?(%|[^\W\d_]+(?:/\w+)?)"
)
# A bound, a range, a fraction, a sum, and a comma that may stand for thousands.
NOT_ONE_VALUE = re.compile(r"[<>≤≥]|(?<![\w.,])(?:\d[\d.,]* ?[-–/+] ?\d|[1-9]\d*,\d{3})")
STATED = re.compile(r"(?:.*[=:] ?)?(\d+(?:[.,]\d+)?)")


@dataclass(frozen=True)
class Axis:
    """An input column. `factor` and `offset` change the figure's unit to the column's."""

    column: str
    unit: str
    factor: float = 1.0
    offset: float = 0.0

    @property
    def is_number(self) -> bool:
        return QUANTITIES[self.column].form == "number"

    def converted(self, value: float) -> float:
        return value * self.factor + self.offset

    def value_in(self, name: str) -> float | str | None:
        """What a name such as "5%" or "28 days" gives, in the column's unit."""
        target = QUANTITIES[self.column].unit
        if target is None:
            return name or None
        if NOT_ONE_VALUE.search(name):
            return None
        values = [
            float(number.replace(",", ".")) * factor
            for number, written in VALUE.findall(name)
            if (unit := units.spelled_unit(written)) and unit.kind == target.kind
            if (factor := units.factor(unit, target))
        ]
        if not values and (stated := STATED.fullmatch(name.strip())):
            return self.converted(float(stated[1].replace(",", ".")))
        if not values and self.column in BINDERS and is_untreated(name):
            return 0.0
        return values.pop() if len(values) == 1 else None


@dataclass(frozen=True)
class Meaning:
    """`x_values` are the values that were tested, in the unit of the x axis."""

    x: Axis
    y: Axis
    series: Sequence[Axis] = ()
    settings: dict[str, float | str] = field(default_factory=dict)
    x_values: Sequence[float] = ()


def meaning_of(
    x: str, y: str, series: Sequence[str] = (), settings: Sequence[str] = (), x_values: str = ""
) -> Meaning:
    """From the command's options: COLUMN[:UNIT] for the axes and series, and COLUMN=VALUE."""
    axes = [_axis("--x", x), _axis("--y", y), *(_axis("--series", one) for one in series)]
    given = list(map(_setting, settings))
    names = [axis.column for axis in axes] + [name for name, _ in given]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise StrengthdbError(f"{twice} is named twice. Give it in only one option.")
    if not axes[1].is_number:
        raise StrengthdbError(f"--y {y}: This axis must be a number, such as qu_kpa.")
    try:
        listed = [float(one) for one in re.split(r"[,;\s]+", x_values.strip()) if one]
    except ValueError as error:
        raise StrengthdbError(f"--x-values {x_values}: Give numbers, as in 3,7,28.") from error
    return Meaning(axes[0], axes[1], axes[2:], dict(given), listed)


def _axis(option: str, text: str) -> Axis:
    column, _, written = (part.strip() for part in text.partition(":"))
    if column not in QUANTITIES or column == "dataset_id" or QUANTITIES[column].form == "date":
        hint = suggestion(column, QUANTITIES) or " Examples are curing_days and qu_kpa:MPa."
        raise StrengthdbError(f"{option} {text}: No input column has this name.{hint}")
    target = QUANTITIES[column].unit
    if not written:
        return Axis(column, target.name if target else "")
    unit = units.unit_named(written)
    if not (target and (factor := units.factor(unit, target))):
        raise StrengthdbError(f"{option} {text}: {column} cannot be in the unit '{written}'.")
    return Axis(column, unit.name, factor, units.offset(unit, target))


def _setting(text: str) -> tuple[str, float | str]:
    name, _, written = text.partition("=")
    axis = _axis("--set", name)
    number = read_number(written.strip()) if axis.is_number else None
    if number and not number.unit and not number.is_ambiguous:
        return axis.column, axis.converted(number.value(number.mark or ".") or 0.0)
    value = axis.value_in(written.strip()) if "," not in written or not number else None
    if value is None:
        raise StrengthdbError(f"--set {text}: Give a column and its value, as in binder_pct=5.")
    return axis.column, value
