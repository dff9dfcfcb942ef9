"""How strengths become parameters: once for the reported fit, and in batches for resampling."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import leastsq

from pipelines.aliases import Array
from pipelines.fitting.batch import Solutions, solve
from pipelines.fitting.curves import Curve, GeneralCurve
from pipelines.fitting.numerics import invert_each

# Of a curve's starts, so many of the most promising are followed to their end.
MAX_STARTS = 12
MAX_SCIPY_EVALUATIONS = 5000


@dataclass(frozen=True)
class Optimum:
    parameters: Array
    converged: bool


class LeastSquares:
    def __init__(self, curve: Curve, strengths: Array, logarithmic: bool) -> None:
        self.curve, self.strengths, self.logarithmic = curve, strengths, logarithmic
        self.targets = np.log(strengths) if logarithmic else strengths

    def optimum(self) -> Optimum:
        """The best of a batch of searches, finished by scipy."""
        starts = self.curve.starts(self.strengths, self.logarithmic)
        if starts.shape[1] > MAX_STARTS:
            errors = [self._sse(start) for start in starts.T]
            starts = starts[:, np.argsort(errors)[:MAX_STARTS]]
        found = solve(self.curve, self.logarithmic, self.targets[:, None], starts)
        # A limit that fits as well as any finite point is where a search was heading.
        sse = found.sse * np.where(self.on_bound(found.parameters), 1 - 1e-8, 1)
        best = np.argsort(sse)[0]
        parameters = found.parameters[:, best]
        if not np.isfinite(sse[best]) or self.on_bound(parameters[:, None])[0]:
            return Optimum(parameters, converged=bool(np.isfinite(sse[best])))
        candidates = [self._finish(parameters, len(parameters))]
        if isinstance(self.curve, GeneralCurve):
            # Its starts may be far out, where only a short first step avoids a plateau.
            candidates += [
                self._finish(start, len(start), reach) for start in starts.T for reach in (100, 1)
            ]
        return min(candidates, key=lambda found: self._sse(found.parameters))

    def refit(self, targets: Array, start: Array, keep: Array | None = None) -> Solutions:
        return solve(self.curve, self.logarithmic, targets, start[:, None], keep)

    def influence(self, parameters: Array) -> Array:
        """How each parameter moves with each target: (JᵀJ)⁻¹Jᵀ, without squaring J."""
        jacobian = self.curve.jacobian(parameters, self.logarithmic)
        norms = np.linalg.norm(jacobian, axis=0)
        left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
        return np.asarray((right.T / singular) @ left.T / norms[:, None])

    def unit_covariances(self, solutions: Solutions, targets: Array) -> Array:
        """The covariance of each refit, for residuals of variance 1."""
        return invert_each(solutions.normal)

    def on_bound(self, parameters: Array) -> Array:
        outside = (parameters <= self.curve.lower) | (parameters >= self.curve.upper)
        return np.asarray(outside.any(axis=0))

    def residuals(self, parameters: Array) -> Array:
        values = self.curve.evaluate(parameters[:, None], self.logarithmic).values
        return np.asarray(self.targets - values[:, 0])

    def _sse(self, parameters: Array) -> float:
        residuals = self.residuals(parameters)
        return float(np.nan_to_num(residuals @ residuals, nan=np.inf))

    def _finish(self, start: Array, n_free: int, reach: float = 100) -> Optimum:
        """MINPACK's optimum over the first `n_free` parameters."""

        def whole(free: Array) -> Array:
            return np.concatenate([free, start[n_free:]])

        def residuals(free: Array) -> Array:
            values = self.residuals(whole(free))
            return np.where(np.isfinite(values), values, 1e100)

        def slopes(free: Array) -> Array:
            return -self.curve.jacobian(whole(free), self.logarithmic)[:, :n_free]

        free, _, _, _, outcome = leastsq(
            residuals,
            start[:n_free],
            Dfun=slopes,
            full_output=True,
            ftol=1e-15,
            xtol=1e-13,
            factor=reach,
            maxfev=MAX_SCIPY_EVALUATIONS,
        )
        # MINPACK's 5 is "out of evaluations"; 6 to 8 mean that rounding allows no better.
        return Optimum(whole(free), converged=outcome != 5)
