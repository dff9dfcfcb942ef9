"""What is declared about a strength law. Fits, ranking, design and the report follow from it."""

import inspect
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array
from pipelines.models.expressions import structure, typesetting
from pipelines.models.expressions.dimensions import Dimensions, dimensions_of
from pipelines.models.expressions.terms import Term, traced
from pipelines.models.forms import Form, General
from pipelines.models.symbols import equation_of
from schemas.quantities import DECLARED
from schemas.responses import RESPONSES, STRENGTHS

ATMOSPHERE_KPA = 101.325


@dataclass(frozen=True)
class Parameter:
    """A coefficient of a law. If it has a known sign, or `scales` the law and so is never zero, its
    interval is found on the logarithm of its size. `start` joins the starts of the search."""

    name: str
    unit: str = "-"
    positive: bool = False
    negative: bool = False
    scales: bool = False
    start: float | None = None

    @property
    def logged(self) -> bool:
        return self.positive or self.negative or self.scales

    def unit_for(self, response: str) -> str:
        return self.unit.replace("kPa", RESPONSES[response].unit)


@dataclass(frozen=True, kw_only=True, eq=False)
class Law:
    """A strength law. Its `function` takes columns and coefficients by name, and returns kPa.

    Make one with `Law.from_formula` or `Law.from_function`, and pass it as `model=`.
    docs/extending.md explains each field.
    """

    model_id: str
    function: Callable[..., Array]
    equation: str = ""
    citation: str = "Not published"
    parameters: tuple[Parameter, ...]
    form: Form = field(default_factory=General)
    scope: Literal["dataset", "age", "mix"] = "dataset"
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
    definition: str | None = None

    @staticmethod
    def from_formula(text: str, model_id: str = "formula", **options: Any) -> "Law":
        """Make a law from a formula, such as "A * binder_pct^b * ln(curing_days)".

        Args:
            text: The strength in kPa. Names of columns are inputs, and other names are
                coefficients. It is parsed, and never run as code.
            model_id: The law's id in the tables.
            options: Any other entry of a law file, such as `citation`, `scope` or
                `coefficients={"A": {"unit": "kPa", "sign": "positive", "start": 100}}`.

        Returns:
            A law that works wherever `model=` does. docs/extending.md gives the rules.
        """
        from pipelines.models.own_laws import law_from_formula

        return law_from_formula(text, model_id, options)

    @staticmethod
    def from_function(
        function: Callable[..., Any], model_id: str | None = None, **options: Any
    ) -> "Law":
        """Make a law from a Python function of NumPy arrays, which returns the strength in kPa.

        Arguments that are named as columns are inputs, and the others are coefficients. The id is
        the function's name, unless `model_id` gives one. `options` are as in `from_formula`.
        """
        from pipelines.models.own_laws import law_from_function

        return law_from_function(function, model_id, options)

    @property
    def plain_id(self) -> str:
        """The id in lower-case ASCII, for the names of views and files."""
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", self.model_id))
        plain = re.sub(r"[ .+-]", "_", plain.lower())
        return re.sub(r"[^a-z0-9_]", lambda other: f"u{ord(other[0]):x}", plain)

    @cached_property
    def term(self) -> Term:
        return traced(self.function)

    @property
    def formula(self) -> str:
        """The right side of the law, as `from_formula` reads it."""
        return typesetting.as_text(self.term)

    @cached_property
    def typeset(self) -> typesetting.Equation:
        """The equation in LaTeX and MathML, with the meaning and unit of each symbol."""
        units = {one.name: one.unit for one in self.parameters}
        return equation_of(self.term, self.inputs, units, {ATMOSPHERE_KPA: "Atmospheric pressure"})

    @cached_property
    def dimensions(self) -> Dimensions:
        return dimensions_of(self.term, self.parameter_names)

    @cached_property
    def factors(self) -> tuple[Term, Term]:
        """The factor of the law that holds no coefficient, and the rest."""
        return structure.split(self.term, set(self.parameter_names))

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def positive(self) -> Array:
        return np.array([parameter.positive for parameter in self.parameters])

    @cached_property
    def logged(self) -> Array:
        return np.array([parameter.logged for parameter in self.parameters])

    @cached_property
    def negative(self) -> Array:
        return np.array([parameter.negative for parameter in self.parameters])

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        is_typed = isinstance(self.function, Term)
        names = self.term.names if is_typed else inspect.signature(self.function).parameters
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

    @np.errstate(all="ignore")
    def defined(self, inputs: Mapping[str, ArrayLike]) -> Array:
        """Where the law has a value, whatever its coefficients."""
        arguments, (fixed, guarded) = self.arguments(inputs), self._conditions
        usable = np.isfinite(sum(arguments.values()) + sum(part.value(arguments) for part in fixed))
        for part, is_positive in guarded:
            usable &= part.value(arguments) > 0 if is_positive else part.value(arguments) != 0
        return np.asarray(usable)

    def gives_no_strength(self, arguments: Mapping[str, Array]) -> Array:
        """Where a factor such as ln t is zero, or has the sign that the law is not meant for."""
        factor = self.factors[0].value(arguments)
        return np.asarray(factor * (1 if self.positive.any() else np.sign(factor)) <= 0)

    @cached_property
    def _conditions(self) -> tuple[list[Term], list[tuple[Term, bool]]]:
        names = set(self.parameter_names)
        fixed = [part for part in structure.fixed_parts(self.term, names) if part.parts]
        return fixed, [one for one in structure.guarded_parts(self.term, names) if one[0].names]

    def working_steps(self, coefficients: Array) -> Array:
        """How far each coefficient, or each of a stack, moves for one step on its working scale."""
        return np.where(self.logged, np.abs(coefficients.T), 1).T

    def has_signs(self, coefficients: Array) -> Array:
        """Which of a stack of coefficients have the signs that are declared."""
        wrong = (coefficients.T <= 0) & self.positive | (coefficients.T >= 0) & self.negative
        return np.asarray(~wrong.any(axis=-1))

    def evaluate(self, arguments: Mapping[str, Array], coefficients: Array) -> Array:
        """Call the function with no checks, with the coefficients in their declared order."""
        return self.function(
            **arguments, **dict(zip(self.parameter_names, coefficients, strict=True))
        )
