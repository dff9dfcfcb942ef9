"""The tree of an equation. It gives the numbers, their slopes, the charts and the typeset form.

A typed formula is parsed into it, and a Python function is traced into it.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from pipelines.aliases import Array

_ROOT_PI = np.sqrt(np.pi)
_COMPLEX_STEP = 1e-30


@dataclass(frozen=True)
class Operation:
    """`value` also takes complex numbers. There is a function in `slopes` for each argument, which
    takes the value and then all arguments. `typed` is the name in a formula."""

    value: Callable[..., Any]
    slopes: tuple[Callable[..., Any], ...]
    typed: str | None = None


def _unary(value: Callable[..., Any], slope: Callable[..., Any], typed: str) -> Operation:
    return Operation(value, (slope,), typed)


def _chosen(is_first: Callable[..., Any], typed: str) -> Operation:
    return Operation(
        lambda a, b: np.where(is_first(np.real(a), np.real(b)) | np.isnan(a), a, b),
        (lambda _, a, b: 1.0 * is_first(a, b), lambda _, a, b: 1.0 - is_first(a, b)),
        typed,
    )


# The keys are the names that NumPy and SciPy use.
OPERATIONS = {
    "add": Operation(np.add, (lambda *_: 1.0, lambda *_: 1.0)),
    "subtract": Operation(np.subtract, (lambda *_: 1.0, lambda *_: -1.0)),
    "multiply": Operation(np.multiply, (lambda _, a, b: b, lambda _, a, b: a)),
    "divide": Operation(np.divide, (lambda _, a, b: 1 / b, lambda y, a, b: -y / b)),
    "negative": Operation(np.negative, (lambda *_: -1.0,)),
    "power": Operation(
        np.power,
        (lambda _, a, b: b * a ** (b - 1), lambda y, a, b: y * np.log(np.where(a == 0, 1, a))),
    ),
    "exp": _unary(np.exp, lambda y, _: y, "exp"),
    "log": _unary(np.log, lambda _, x: 1 / x, "ln"),
    "log10": _unary(np.log10, lambda _, x: 1 / (x * np.log(10)), "log10"),
    "sqrt": _unary(np.sqrt, lambda y, _: 0.5 / y, "sqrt"),
    "tanh": _unary(np.tanh, lambda y, _: 1 - y * y, "tanh"),
    "sinh": _unary(np.sinh, lambda _, x: np.cosh(x), "sinh"),
    "cosh": _unary(np.cosh, lambda _, x: np.sinh(x), "cosh"),
    "sin": _unary(np.sin, lambda _, x: np.cos(x), "sin"),
    "cos": _unary(np.cos, lambda _, x: -np.sin(x), "cos"),
    "tan": _unary(np.tan, lambda y, _: 1 + y * y, "tan"),
    "arctan": _unary(np.arctan, lambda _, x: 1 / (1 + x * x), "atan"),
    "erf": _unary(special.erf, lambda _, x: 2 * np.exp(-x * x) / _ROOT_PI, "erf"),
    "ndtr": _unary(special.ndtr, lambda _, x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi), "normcdf"),
    "absolute": _unary(lambda x: np.where(np.real(x) < 0, -x, x), lambda _, x: np.sign(x), "abs"),
    "minimum": _chosen(np.less_equal, "min"),
    "maximum": _chosen(np.greater_equal, "max"),
}
# Other functions that a Python law may call, in terms of those above.
_RESTATED: dict[str, Callable[..., Any]] = {
    "positive": lambda x: x,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "float_power": lambda a, b: a**b,
    "expm1": lambda x: np.exp(x) - 1,
    "log1p": lambda x: np.log(1 + x),
    "log2": lambda x: np.log(x) / np.log(2),
    "expit": lambda x: 1 / (1 + np.exp(-x)),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
}


@dataclass(frozen=True, eq=False)
class Term(NDArrayOperatorsMixin):
    """A node of the tree: an operation on its `parts`, or else a name or a number.

    A Python function that cannot be traced is one node, with that function as its `opaque`.
    """

    head: str
    parts: tuple["Term", ...] = ()
    opaque: Callable[..., Any] | None = None

    def __array_ufunc__(self, function: np.ufunc, method: str, *values: Any, **_: Any) -> Any:
        return _applied(function.__name__, values) if method == "__call__" else NotImplemented

    def __array_function__(self, function: Callable[..., Any], _: Any, values: Any, __: Any) -> Any:
        return _applied(function.__name__, values)

    def __bool__(self) -> bool:
        raise TypeError("a term has no truth value")

    def __call__(self, /, **values: Any) -> Any:
        return self.value(values)

    @cached_property
    def number(self) -> np.float64 | None:
        return None if self.parts or self.head.isidentifier() else np.float64(self.head)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """In the order in which they are written."""
        if self.parts:
            return tuple(dict.fromkeys(name for part in self.parts for name in part.names))
        return (self.head,) if self.number is None else ()

    @cached_property
    def leaves(self) -> frozenset[str]:
        return frozenset(self.names)

    @property
    def operation(self) -> Operation:
        return _by_complex_step(self.opaque, self.names) if self.opaque else OPERATIONS[self.head]

    @property
    def has_kink(self) -> bool:
        """Whether the slopes may jump. That is unknown inside an opaque function."""
        kinks = ("minimum", "maximum", "absolute")
        return any(one.opaque or (one.parts and one.head in kinks) for one in self.nodes())

    def nodes(self) -> Iterator["Term"]:
        yield self
        for part in self.parts:
            yield from part.nodes()

    def value(self, values: Mapping[str, Any]) -> Any:
        if self.parts:
            return self.operation.value(*[part.value(values) for part in self.parts])
        return values[self.head] if self.number is None else self.number

    def slopes(self, values: Mapping[str, Any], names: frozenset[str]) -> tuple[Array, Any]:
        """The value, and its slope in each of `names`, by name. It takes real numbers only."""
        steps: list[tuple[Term, Any, list[Any]]] = []
        value = self._forward(values, names, steps)
        slopes: dict[str, Any] = {}
        # The chain rule, from the root down. The steps come back with the last part first.
        waiting: list[Any] = [1.0]
        for term, result, arguments in reversed(steps):
            outer = waiting.pop()
            if not term.parts:
                slopes[term.head] = slopes[term.head] + outer if term.head in slopes else outer
                continue
            for part, slope in zip(term.parts, term.operation.slopes, strict=True):
                if not part.leaves.isdisjoint(names):
                    waiting.append(_product(outer, slope(result, *arguments)))
        return value, slopes

    def _forward(self, values: Mapping[str, Any], names: frozenset[str], steps: list[Any]) -> Any:
        if self.leaves.isdisjoint(names):
            return self.value(values)
        arguments = [part._forward(values, names, steps) for part in self.parts]
        result = self.operation.value(*arguments) if arguments else values[self.head]
        steps.append((self, result, arguments))
        return result


def term_of(value: Any) -> Term:
    value = np.asarray(value).item()
    return value if isinstance(value, Term) else Term(repr(float(value)).removesuffix(".0"))


def traced(function: Callable[..., Any]) -> Term:
    if isinstance(function, Term):
        return function
    arguments = {name: Term(name) for name in inspect.signature(function).parameters}
    # A user's function may fail in any way when it is given terms in place of numbers.
    with suppress(Exception):
        return term_of(function(**arguments))
    return Term("f", tuple(arguments.values()), function)


def _applied(name: str, values: tuple[Any, ...]) -> Term:
    if name in _RESTATED:
        return term_of(_RESTATED[name](*values))
    if name not in OPERATIONS:
        raise TypeError(f"{name} is not among the operations of a term")
    return Term(name, tuple(map(term_of, values)))


def _product(outer: Any, inner: Any) -> Any:
    """Many slopes are 1, and to multiply an array by that would only take time."""
    if isinstance(inner, float) and inner == 1:
        return outer
    return inner if isinstance(outer, float) and outer == 1 else outer * inner


def _by_complex_step(function: Callable[..., Any], names: tuple[str, ...]) -> Operation:
    def value(*arguments: Any) -> Any:
        return function(**dict(zip(names, arguments, strict=True)))

    def slope_in(at: int) -> Callable[..., Any]:
        def slope(_: Any, *arguments: Any) -> Any:
            shifted = arguments[at] + 1j * _COMPLEX_STEP
            return np.imag(value(*arguments[:at], shifted, *arguments[at + 1 :])) / _COMPLEX_STEP

        return slope

    return Operation(value, tuple(map(slope_in, range(len(names)))))
