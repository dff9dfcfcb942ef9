"""What a design sheet shows, as plain data. Values are keyed by their column's name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeGuard

from pipelines.text import rounded
from schemas.quantities import DECLARED


@dataclass(frozen=True)
class StrengthCurve:
    """Strength along the solved column, with the other values fixed. A gap is NaN.

    `mean_kpa` and its 95 % prediction band are laboratory strengths. The mean answer is where
    that median times `ratio_of_medians` meets the target, and the cautious one where `cautious_kpa`
    does, so that curve includes the fractile, the field ratio and the field scatter.
    """

    x: Sequence[float]
    mean_kpa: Sequence[float]
    low_kpa: Sequence[float]
    high_kpa: Sequence[float]
    cautious_kpa: Sequence[float]


@dataclass(frozen=True)
class Trial:
    """One tested specimen, or one mean of `replicates` specimens.

    `values` holds the columns that describe the mix, which should include the solved one.
    `adjusted_kpa` is the strength moved to the conditions of the design: the measured strength,
    times the curve at the trial's value of the solved column, over the estimate for the trial
    itself. It is None where the estimate cannot move it.
    """

    mix: str
    curing_days: float | None
    values: Mapping[str, float | None]
    measured_kpa: float
    adjusted_kpa: float | None
    replicates: int = 1


@dataclass(frozen=True)
class LawAnswer:
    """What one published law gives for the solved column. `error_pct` is out of sample."""

    model_id: str
    mean: float | None
    cautious: float | None
    error_pct: float | None = None
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class DesignSheet:
    """`mean` and `cautious` hold the solved column, and then the same mix in other units. Either
    is None where there is no such answer. `method` says in a sentence what gave the answers.
    `conditions` says, by column, how the trials were cured and tested."""

    title: str
    target_kpa: float
    solve: str
    fixed: Mapping[str, float | str]
    response: str = "qu"
    fractile_pct: float = 2.5
    field_ratio: float = 1.0
    field_cv_pct: float = 0.0
    ratio_of_medians: float = 1.0
    method: str
    mean: Mapping[str, float | None] | None
    cautious: Mapping[str, float | None] | None
    curve: StrengthCurve
    trials: Sequence[Trial]
    laws: Sequence[LawAnswer] = ()
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()
    conditions: Mapping[str, str] = field(default_factory=dict)
    input_name: str
    input_sha256: str
    version: str


def name_of(column: str) -> str:
    return DECLARED[column].words if column in DECLARED else column


def unit_of(column: str) -> str:
    """The unit, or an empty text for a pure number."""
    one = DECLARED.get(column)
    if one is None or one.unit in (None, "-"):
        return ""
    return (
        "days" if one.unit == "d" else f"{one.unit} of {one.basis}" if one.basis else str(one.unit)
    )


def heading_of(column: str) -> str:
    return f"{name_of(column)} ({unit_of(column)})" if unit_of(column) else name_of(column)


def is_known(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


def written(value: float | str | None, digits: int = 3) -> str:
    """A number to `digits` significant digits."""
    if isinstance(value, str):
        return value
    return f"{rounded(value, digits=digits):,.12g}" if is_known(value) else "–"
