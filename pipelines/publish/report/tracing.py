"""A law's Python function as a tree, so that a chart can evaluate it without a second copy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from pipelines.models.law import Law

# NumPy's and SciPy's functions, in Vega's expression language.
VEGA = {
    "add": "({0} + {1})",
    "subtract": "({0} - {1})",
    "multiply": "({0} * {1})",
    "divide": "({0} / {1})",
    "negative": "(-{0})",
    "power": "pow({0}, {1})",
    "square": "pow({0}, 2)",
    "sqrt": "sqrt({0})",
    "cbrt": "pow({0}, 1 / 3)",
    "exp": "exp({0})",
    "expm1": "(exp({0}) - 1)",
    "log": "log({0})",
    "log1p": "log(1 + {0})",
    "log2": "(log({0}) / LN2)",
    "log10": "(log({0}) / LN10)",
    "absolute": "abs({0})",
    "minimum": "min({0}, {1})",
    "maximum": "max({0}, {1})",
    "sin": "sin({0})",
    "cos": "cos({0})",
    "tan": "tan({0})",
    "arctan": "atan({0})",
    "tanh": "(1 - 2 / (exp(2 * {0}) + 1))",
    "expit": "(1 / (1 + exp(-{0})))",
    "ndtr": "cumulativeNormal({0})",
    "erf": "(2 * cumulativeNormal(SQRT2 * {0}) - 1)",
    "less": "({0} < {1})",
    "less_equal": "({0} <= {1})",
    "greater": "({0} > {1})",
    "greater_equal": "({0} >= {1})",
    "equal": "({0} == {1})",
    "where": "({0} ? {1} : {2})",
}


@dataclass(frozen=True, eq=False)
class Term(NDArrayOperatorsMixin):
    """A function of its `parts`; without parts, a name or a number. Arithmetic builds more."""

    head: str
    parts: tuple["Term", ...] = ()

    def __array_ufunc__(self, function: np.ufunc, method: str, *values: Any, **_: Any) -> Any:
        return _applied(function.__name__, values) if method == "__call__" else NotImplemented

    def __array_function__(self, function: Callable[..., Any], _: Any, values: Any, __: Any) -> Any:
        return _applied(function.__name__, values)

    def __bool__(self) -> bool:
        raise TypeError("a law that branches on its inputs must do so with numpy.where")

    @property
    def leaves(self) -> set[str]:
        return set().union(*(part.leaves for part in self.parts)) if self.parts else {self.head}

    def in_vega(self, names: Mapping[str, str]) -> str:
        """`names` gives the expression of each input and coefficient."""
        if not self.parts:
            return names.get(self.head, f"({self.head})")
        return VEGA[self.head].format(*(part.in_vega(names) for part in self.parts))


def traced(law: Law) -> Term:
    names = (*law.inputs, *law.parameter_names)
    return _term(law.function(**{name: Term(name) for name in names}))


def _term(value: Any) -> Term:
    value = np.asarray(value).item()
    return value if isinstance(value, Term) else Term(repr(float(value)).removesuffix(".0"))


def _applied(name: str, values: tuple[Any, ...]) -> Term:
    if name not in VEGA:
        raise TypeError(f"the charts cannot evaluate {name}; add it to VEGA in {__name__}")
    return Term(name, tuple(map(_term, values)))
