"""What is declared about a strength law. Fits, ranking, design and the report follow from it."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array
from pipelines.models.forms import Form
from schemas.quantities import DECLARED
from schemas.responses import RESPONSES, STRENGTHS

ATMOSPHERE_KPA = 101.325


@dataclass(frozen=True)
class Parameter:
    """A coefficient of a law. If it must be `positive`, its interval is found on its logarithm."""

    name: str
    unit: str = "-"
    positive: bool = False

    def unit_for(self, response: str) -> str:
        return self.unit.replace("kPa", RESPONSES[response].unit)


@dataclass(frozen=True, kw_only=True, eq=False)
class Law:
    """A strength law. Its `function` takes columns and coefficients by name, and returns kPa.

    docs/extending.md explains each field.
    """

    model_id: str
    function: Callable[..., Array]
    equation: str
    citation: str
    parameters: tuple[Parameter, ...]
    form: Form
    scope: Literal["dataset", "age", "mix"]
    responses: tuple[str, ...] = ("qu",)
    objectives: tuple[str, ...] = ("linear", "log")
    may_be_zero: tuple[str, ...] = ()
    untreated_days: float | None = None
    must_vary: tuple[str, ...] = ()
    validated: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    never_solve_for: tuple[str, ...] = ()
    at_proctor_optimum: bool = False
    reference: Literal["own_mix_14_days", "median_mix_28_days"] | None = None
    two_step: bool = False
    note: str | None = None
    optional: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def positive(self) -> Array:
        return np.array([parameter.positive for parameter in self.parameters])

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        names = inspect.signature(self.function).parameters
        return tuple(name for name in names if name not in self.parameter_names)

    @cached_property
    def fitted_to(self) -> tuple[str, ...]:
        """The strengths that the law was published for. Where a coefficient alone sets its level,
        the same form is also fitted to the responses that are not strengths."""
        is_free = self.reference is None and any("kPa" in one.unit for one in self.parameters)
        return (*self.responses, *(name for name in RESPONSES if is_free and name not in STRENGTHS))

    def having(self, coefficients: Collection[str]) -> "Law":
        """The law as one fit has it: without the `optional` powers whose exponents are absent."""
        absent = [name for name in self.optional if name not in coefficients]
        if not absent:
            return self
        fixed = dict.fromkeys(absent, 0.0) | {self.optional[name]: 1.0 for name in absent}
        function = partial(self.function, **fixed)
        kept = [
            one for n, one in inspect.signature(self.function).parameters.items() if n not in fixed
        ]
        vars(function)["__signature__"] = inspect.Signature(kept)
        parameters = tuple(one for one in self.parameters if one.name not in absent)
        return replace(self, function=function, parameters=parameters)

    def arguments(self, columns: Mapping[str, ArrayLike]) -> dict[str, Array]:
        """The law's inputs as arrays of one shape; NaN where absent or outside its domain."""
        given = [np.asarray(columns.get(name, np.nan), dtype=float) for name in self.inputs]
        values = dict(zip(self.inputs, np.broadcast_arrays(*given), strict=True))
        if self.untreated_days is not None:
            untreated = values["binder_pct"] == 0
            values["curing_days"] = np.where(untreated, self.untreated_days, values["curing_days"])
        return {
            name: np.where(self._in_domain(name, value), value, np.nan)
            for name, value in values.items()
        }

    def _in_domain(self, name: str, values: Array) -> Array:
        if name in DECLARED and DECLARED[name].domain == "any":
            return np.isfinite(values)
        return values >= 0 if name in self.may_be_zero else values > 0

    def strength_kpa(
        self, coefficients: Mapping[str, float], inputs: Mapping[str, ArrayLike]
    ) -> Array:
        """The strength for each row of `inputs`, or NaN where the law is undefined.

        It is in kPa, unless the coefficients are those of a fit in another unit.
        """
        arguments = self.arguments(inputs)
        chosen = {name: np.float64(coefficients[name]) for name in self.parameter_names}
        with np.errstate(all="ignore"):
            strength = self.function(**arguments, **chosen)
        return np.where(np.isfinite(strength + sum(arguments.values())), strength, np.nan)

    def defined(self, inputs: Mapping[str, ArrayLike]) -> Array:
        """Where the law has a value, whatever its coefficients."""
        # A small negative power overflows nowhere, and fails for a base of zero or less.
        trial = {p.name: 1.0 if p.positive else -0.001 for p in self.parameters}
        return np.asarray(np.isfinite(self.strength_kpa(trial, inputs)))

    def evaluate(self, arguments: Mapping[str, Array], coefficients: Array) -> Array:
        """Call the function with no checks, with the coefficients in their declared order."""
        return self.function(
            **arguments, **dict(zip(self.parameter_names, coefficients, strict=True))
        )
