"""Solves the searches of many small fits as one stack.

A small fit has about ten searches, so most of its time would go on calling numpy, not on
arithmetic.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.curves import ExponentialCurve, LinearCurve
from pipelines.fitting.estimators import LeastSquares, TwoStep
from pipelines.fitting.solver import Solutions, search
from pipelines.models.forms import GainFunction

# Above this number of specimens times searches, a fit is quicker alone, since its basis is shared.
MAX_STACKED = 3000
# Every fit of a stack is padded to the size of the largest, so this bounds the memory.
MAX_FITS = 200
# The layers of a stack's specimens. `ON_LOG` is 1 for the log objective.
TARGET, LEFT_OUT, ON_LOG, FACTOR, AGE_RATIO, FIRST_TERM = range(6)

# Whether the curves are exponential, and the function of their gain.
Kind = tuple[bool, GainFunction | None]


@dataclass
class Searches:
    """One fit's searches: from each column of `starts`, on the specimens in that column of `keep`.

    A single start serves every column of `keep`. Without `keep`, every specimen is used.
    """

    estimator: LeastSquares
    starts: Array
    keep: Array | None = None
    found: Solutions | None = None

    @property
    def count(self) -> int:
        return int((self.starts if self.keep is None else self.keep).shape[1])

    @property
    def kind(self) -> Kind | None:
        """Searches of one kind can share a stack. Those of no kind are solved alone."""
        curve, size = self.estimator.curve, len(self.estimator.targets)
        if isinstance(self.estimator, TwoStep) or size * self.count > MAX_STACKED:
            return None
        if isinstance(curve, ExponentialCurve):
            return True, curve.gain.function if curve.gain else None
        return (False, None) if isinstance(curve, LinearCurve) else None

    def solutions(self) -> Solutions:
        """Those that `solve_together` has found. Otherwise the searches are solved alone."""
        if not self.count:
            return Solutions.unsolved(len(self.starts), 0)
        targets = self.estimator.targets[:, None]
        return self.found or self.estimator.refit(targets, self.starts, self.keep)


@dataclass(slots=True)
class Stack:
    """Problems of one kind, each with its own specimens. `layers` is (layer, specimens, stack)."""

    kind: Kind
    layers: Array

    @property
    def targets(self) -> Array:
        return np.asarray(self.layers[TARGET])

    def narrowed(self, chosen: Array) -> Self:
        return type(self)(self.kind, self.layers.take(chosen, axis=2))

    def system(self, parameters: Array) -> Array:
        (is_exponential, gain_of), layers = self.kind, self.layers
        terms, on_log = layers[FIRST_TERM:], layers[ON_LOG] > 0
        columns, k = np.empty((len(parameters) + 1, *on_log.shape)), len(terms)
        kpa = np.einsum("knb,kb->nb", terms, parameters[:k])
        if is_exponential:
            kpa = layers[FACTOR] * np.exp(kpa)
            if gain_of:
                gain, by_shape = gain_of(layers[AGE_RATIO], *parameters[k:])
                np.multiply(by_shape, kpa, out=columns[k:-1])
                kpa *= gain
        np.multiply(terms, kpa if is_exponential else 1.0, out=columns[:k])
        columns[:-1] /= np.where(on_log, kpa, 1.0)
        np.subtract(layers[TARGET], np.where(on_log, np.log(kpa), kpa), out=columns[-1])
        np.copyto(columns, 0.0, where=layers[LEFT_OUT] > 0)
        return np.asarray(np.einsum("inb,jnb->ijb", columns, columns))


def solve_together(searches: Iterable[Searches]) -> None:
    """Set `found` of all the searches that can share a stack."""
    kinds = defaultdict(list)
    for own in searches:
        if own.count and (kind := own.kind):
            kinds[kind].append(own)
    for kind, alike in kinds.items():
        for first in range(0, len(alike), MAX_FITS):
            _solve_stack(kind, alike[first : first + MAX_FITS])


def _solve_stack(kind: Kind, searches: Sequence[Searches]) -> None:
    """Shorter fits are padded with specimens that are left out, and with terms of zero."""
    widest = max((own.estimator.curve for own in searches), key=lambda curve: curve.n_terms)
    size = max(len(own.estimator.targets) for own in searches)
    counts = [own.count for own in searches]
    layers = np.zeros((FIRST_TERM + widest.n_terms, size, len(searches)))
    layers[[FACTOR, AGE_RATIO]] = 1
    lower, upper = np.full((2, len(widest.lower), len(searches)), [[[-np.inf]], [[np.inf]]])
    starts, keep = np.zeros((len(lower), sum(counts))), np.zeros((size, sum(counts)), dtype=bool)
    places, first = [], 0
    for at, (own, count) in enumerate(zip(searches, counts, strict=True)):
        curve, rows = own.estimator.curve, len(own.estimator.targets)
        # A fit's terms come last among the terms, so that its parameters are one slice.
        used, columns = slice(widest.n_terms - curve.n_terms, None), slice(first, first + count)
        _describe(own.estimator, layers[:, :rows, at])
        starts[used, columns] = own.starts
        keep[:rows, columns] = True if own.keep is None else own.keep
        lower[used, at], upper[used, at] = curve.lower[:, 0], curve.upper[:, 0]
        places.append((used, columns))
        first += count
    layers, lower, upper = (own.repeat(counts, axis=-1) for own in (layers, lower, upper))
    layers[LEFT_OUT] = ~keep
    found = search(Stack(kind, layers), first, starts, lower, upper)
    for own, place in zip(searches, places, strict=True):
        own.found = found.part(*place)


def _describe(estimator: LeastSquares, layers: Array) -> None:
    curve = estimator.curve
    layers[TARGET], layers[ON_LOG] = estimator.targets, estimator.logarithmic
    layers[-curve.n_terms :] = curve.basis.T
    if isinstance(curve, ExponentialCurve) and curve.factor is not None:
        layers[FACTOR] = curve.factor[:, 0]
    if isinstance(curve, ExponentialCurve) and curve.gain:
        layers[AGE_RATIO] = curve.age_ratios[curve.age_of, 0]
