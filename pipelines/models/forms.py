"""The forms in which the solver sees a law, and the ways in which strength can gain with age.

A search in the printed coefficients works badly: a scale of 1e8 offsets an exponent, and a limit
such as "no gain with age" lies at infinity. A form restates the law in well-behaved parameters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from math import inf

import numpy as np
from scipy.special import ndtr

from pipelines.aliases import Array, Columns, Floats

GainFunction = Callable[..., tuple[Array, Sequence[Array]]]


@dataclass(frozen=True)
class Linear:
    """The strength is linear in the coefficients."""


@dataclass(frozen=True)
class LogLinear:
    """ln q is linear in the coefficients, if the positive ones are replaced by their logarithms."""


@dataclass(frozen=True)
class Gain:
    """Strength over the strength at a central age, and its derivatives in the shape parameters.

    `function` takes age over the central age, then the shape. A shape on one of its `bounds` is a
    limit that the printed coefficients reach only at zero or infinity. `further` shapes, with
    sudden rises, are tried where the strengths scatter widely.
    """

    function: GainFunction
    bounds: tuple[tuple[float, float], ...]
    starts: tuple[tuple[float, ...], ...]
    typical: tuple[float, ...]
    further: tuple[tuple[float, ...], ...] = ()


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
    """Any other law. The search runs in its printed coefficients, which is slower. It finds its
    own starts, unless `starts` proposes sets of coefficients from the inputs and the strengths."""

    starts: Callable[[Columns, Floats], Sequence[Sequence[float]]] | None = None


Form = Linear | LogLinear | Separable | General


def _log_time(age_ratio: Array, slope: Array) -> tuple[Array, list[Array]]:
    log_age = np.log(age_ratio)
    return 1 + slope * log_age, [log_age]


def _logistic(age_ratio: Array, unreached: Array, rate: Array) -> tuple[Array, list[Array]]:
    """`unreached` is the share of the final strength that is still to come at the central age."""
    log_age = np.log(age_ratio)
    decay = np.exp(-rate * log_age)
    gain = 1 / (1 + unreached * (decay - 1))
    squared = gain * gain
    return gain, [squared * (1 - decay), squared * decay * unreached * log_age]


def _density(score: Array) -> Array:
    return np.asarray(np.exp(-0.5 * score * score) / np.sqrt(2 * np.pi))


def probit_steepness(score: Array, slope: Array) -> Array:
    """1/sigma, from the normal score and the slope of ln q on ln t at the central age."""
    return np.asarray(slope * ndtr(score) / _density(score))


def _probit(age_ratio: Array, score: Array, slope: Array) -> tuple[Array, list[Array]]:
    reached = ndtr(score)
    hazard = _density(score) / reached
    per_slope = np.log(age_ratio) / hazard
    shift = slope * per_slope
    gain, density = ndtr(score + shift) / reached, _density(score + shift) / reached
    return gain, [density * (1 + shift * (score + hazard)) - gain * hazard, density * per_slope]


def _hyperbola(age_ratio: Array, rise: Array, bend: Array) -> tuple[Array, list[Array]]:
    per_rise = (age_ratio - 1) / (1 + bend * (age_ratio - 1))
    gain = 1 + (rise - bend) * per_rise
    return gain, [per_rise, -gain * per_rise]


LOG_TIME = Gain(_log_time, ((-inf, inf),), ((0.0,), (0.15,), (0.4,)), typical=(0.05,))
RISING_LOG_TIME = Gain(_log_time, ((0.0, inf),), LOG_TIME.starts, LOG_TIME.typical)
LOGISTIC = Gain(
    _logistic,
    bounds=((0.0, 1.0), (0.0, 20.0)),
    starts=tuple(product((0.02, 0.2, 0.6, 1.0), (0.3, 1.0, 3.0))),
    typical=(0.5, 0.7),
    further=tuple(product((1e-6, 1e-4, 0.01, 0.1, 0.5, 0.9, 0.99), (2.0, 5.0, 12.0))),
)
PROBIT = Gain(
    _probit,
    # Beyond a score of -6, the final strength is over a billion times the tested ones.
    bounds=((-6.0, 4.0), (0.0, inf)),
    starts=tuple(product((-6.0, -1.0, 0.5, 1.5), (0.1, 0.3, 0.8))),
    typical=(0.0, 0.3),
    further=tuple(product((-2.0, 0.0, 1.0, 2.0, 3.0), (0.003, 0.03, 0.3, 1.5, 4.0))),
)
HYPERBOLA = Gain(
    _hyperbola,
    bounds=((-inf, inf), (0.0, 1.0)),
    starts=((0.3, 0.0), (0.6, 0.3), (0.9, 0.7), (1.0, 0.95)),
    typical=(0.8, 0.5),
)
