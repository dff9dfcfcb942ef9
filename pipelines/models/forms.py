"""The shape of a law as the solver sees it.

Printed coefficients are poor to search in: a scale of 1e8 trades against an exponent, and a limit
such as "no gain with age" lies at infinity. A form restates the law in well-behaved parameters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pipelines.aliases import Array, Columns, Floats


@dataclass(frozen=True)
class Linear:
    """The strength is linear in the coefficients."""


@dataclass(frozen=True)
class LogLinear:
    """Its logarithm is linear in the coefficients, the positive ones taken as logarithms."""


@dataclass(frozen=True)
class Gain:
    """Strength over the strength at a central age, and its derivatives in the shape parameters.

    `function` takes age over the central age, then the shape. A shape on one of its `bounds` is a
    limit that the printed coefficients reach only at zero or infinity.
    """

    function: Callable[..., tuple[Array, Sequence[Array]]]
    bounds: tuple[tuple[float, float], ...]
    starts: tuple[tuple[float, ...], ...]
    typical: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Separable:
    """strength = level · factor · exp(Σ exponent · term) · gain(age).

    `printed` gives the printed coefficients from the level and the exponents, followed, where
    there is a gain, by its shape and the central age in days.
    """

    printed: Callable[..., Sequence[Array]]
    terms: Callable[[Columns], Sequence[Array]] | None = None
    factor: Callable[[Columns], Array] | None = None
    gain: Gain | None = None


@dataclass(frozen=True)
class General:
    """Any other law, searched in its printed coefficients. Slower, and only as good as `starts`,
    which proposes sets of coefficients from the inputs and the strengths."""

    starts: Callable[[Columns, Floats], Sequence[Sequence[float]]]


Form = Linear | LogLinear | Separable | General
