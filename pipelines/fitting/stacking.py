"""Solves the refits of many small fits as one stack.

A small fit has about ten refits, so most of its time would go on calling numpy, not on arithmetic.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.curves import Evaluation, ExponentialCurve, LinearCurve
from pipelines.fitting.estimators import LeastSquares, TwoStep
from pipelines.fitting.solver import solve
from pipelines.models.forms import Gain

# Above this number of specimens times refits, a fit is quicker alone, since its basis is shared.
MAX_STACKED = 1500


@dataclass(frozen=True)
class Refits:
    """The refits of one fit, from its optimum `start`. Each column of `keep` is one refit."""

    estimator: LeastSquares
    start: Array
    keep: Array

    @property
    def kind(self) -> tuple[object, ...] | None:
        """Refits of one kind can share a stack. Those of no kind are solved alone."""
        curve = self.estimator.curve
        if isinstance(self.estimator, TwoStep) or self.keep.size > MAX_STACKED:
            return None
        if isinstance(curve, ExponentialCurve):
            return self.estimator.logarithmic, curve.gain
        return (self.estimator.logarithmic,) if isinstance(curve, LinearCurve) else None


@dataclass(frozen=True)
class StackedCurve:
    """Curves of one kind, each with its own specimens. `terms` is (terms, specimens, stack).

    A linear curve has no `factor`. To the solver, every parameter is one of shape.
    """

    terms: Array
    factor: Array | None
    gain: Gain | None
    age_ratios: Array
    lower: Array
    upper: Array
    n_terms: int = 0

    def narrowed(self, chosen: Array) -> Self:
        return replace(
            self,
            terms=self.terms.take(chosen, axis=2),
            factor=None if self.factor is None else self.factor.take(chosen, axis=1),
            age_ratios=self.age_ratios.take(chosen, axis=1),
        )

    def evaluate(self, parameters: Array, logarithmic: bool) -> Evaluation:
        sums = np.einsum("knb,kb->nb", self.terms, parameters[: len(self.terms)])
        if self.factor is None:
            kpa, slopes = sums, [*self.terms]
        else:
            kpa = self.factor * np.exp(sums)
            gain: Array | float = 1.0
            by_shape: Sequence[Array] = ()
            if self.gain:
                gain, by_shape = self.gain.function(self.age_ratios, *parameters[len(self.terms) :])
            slopes = [*(self.terms * (kpa * gain)), *(kpa * slope for slope in by_shape)]
            kpa = kpa * gain
        if logarithmic:
            return Evaluation(np.log(kpa), None, [slope / kpa for slope in slopes])
        return Evaluation(kpa, None, slopes)


def solve_together(refits: Sequence[Refits]) -> list[tuple[Array, Array]]:
    """For each of `refits`, the parameters of its refits, and which of them converged."""
    solved, kinds = {}, defaultdict(list)
    for index, own in enumerate(refits):
        if not own.keep.size:
            solved[index] = np.empty((len(own.start), 0)), np.empty(0, dtype=bool)
        elif own.kind is None:
            found = own.estimator.refit(own.estimator.targets[:, None], own.start, own.keep)
            solved[index] = found.parameters, found.converged
        else:
            kinds[own.kind].append(index)
    for indices in kinds.values():
        solved.update(zip(indices, _solve_stack([refits[at] for at in indices]), strict=True))
    return [solved[index] for index in range(len(refits))]


def _solve_stack(refits: Sequence[Refits]) -> list[tuple[Array, Array]]:
    """Shorter fits are padded with specimens that are left out, and with terms of zero."""
    widest = max((own.estimator.curve for own in refits), key=lambda curve: curve.n_terms)
    size, n_terms = max(len(own.keep) for own in refits), widest.n_terms
    terms = np.zeros((n_terms, size, len(refits)))
    factor, age_ratios, targets = np.ones((3, size, len(refits)))
    starts = np.zeros((len(widest.lower), len(refits)))
    ends = np.cumsum([own.keep.shape[1] for own in refits]).tolist()
    keep, places = np.zeros((size, ends[-1]), dtype=bool), []
    for at, (own, end) in enumerate(zip(refits, ends, strict=True)):
        curve, (rows, count) = own.estimator.curve, own.keep.shape
        used = [*range(curve.n_terms), *range(n_terms, len(starts))]
        places.append((used, slice(end - count, end)))
        terms[: curve.n_terms, :rows, at], starts[used, at] = curve.basis.T, own.start
        targets[:rows, at], keep[:rows, end - count : end] = own.estimator.targets, own.keep
        if isinstance(curve, ExponentialCurve) and curve.factor is not None:
            factor[:rows, at] = curve.factor[:, 0]
        if isinstance(curve, ExponentialCurve) and curve.gain:
            age_ratios[:rows, at] = curve.age_ratios[curve.age_of, 0]
    scale, gain = (factor, widest.gain) if isinstance(widest, ExponentialCurve) else (None, None)
    fit_of = np.repeat(np.arange(len(refits)), np.diff(ends, prepend=0))
    stack = StackedCurve(terms, scale, gain, age_ratios, widest.lower, widest.upper)
    stack = stack.narrowed(fit_of)
    logarithmic = refits[0].estimator.logarithmic
    found = solve(stack, logarithmic, targets[:, fit_of], starts[:, fit_of], keep)
    return [(found.parameters[used, own], found.converged[own]) for used, own in places]
