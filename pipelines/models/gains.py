"""The ways in which the laws let strength grow with age, each equal to 1 at the central age."""

from itertools import product
from math import inf

import numpy as np
from scipy.special import ndtr

from pipelines.aliases import Array
from pipelines.models.forms import Gain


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
)
PROBIT = Gain(
    _probit,
    # Beyond a score of -6, the final strength is over a billion times the tested ones.
    bounds=((-6.0, 4.0), (0.0, inf)),
    starts=tuple(product((-6.0, -1.0, 0.5, 1.5), (0.1, 0.3, 0.8))),
    typical=(0.0, 0.3),
)
HYPERBOLA = Gain(
    _hyperbola,
    bounds=((-inf, inf), (0.0, 1.0)),
    starts=((0.3, 0.0), (0.6, 0.3), (0.9, 0.7), (1.0, 0.95)),
    typical=(0.8, 0.5),
)
