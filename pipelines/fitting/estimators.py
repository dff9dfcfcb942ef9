"""Two ways to estimate a law's parameters: least squares, and Ku's two-step procedure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import leastsq
from scipy.sparse import csr_array

from pipelines.aliases import Array
from pipelines.fitting.curves import Curve, ExponentialCurve, GeneralCurve
from pipelines.fitting.numerics import invert_each, solve_each
from pipelines.fitting.solver import Solutions, solve
from pipelines.models.groups import is_age

# Only this many of the most promising starting points are searched.
MAX_STARTS = 12
# Above this standard deviation of ln q about the best start, many more starts are tried.
WIDE_SCATTER = 0.3
MAX_SPECIMENS_FOR_MORE = 1000
# For a general law: the searches for each coefficient in a round, and the steps that they take.
ROUNDS = ((12, 6), (3, 12))
MAX_ROUND_SIZE = 200_000
FINALISTS, CLOSE_BEHIND = 3, 1.1
MAX_SCIPY_EVALUATIONS = 5000
# A general law is searched in logarithms, so a search that takes longer is heading for a limit.
MAX_EVALUATIONS_WITHOUT_STARTS = 300
REFERENCE_DAYS = 28
# Where the data lie exactly on a limit of the law, rounding decides on which side a search ends.
NEAR_BOUND = 1e-9


@dataclass(frozen=True)
class Optimum:
    parameters: Array
    converged: bool


class LeastSquares:
    def __init__(self, curve: Curve, strengths: Array, logarithmic: bool) -> None:
        self.curve, self.strengths, self.logarithmic = curve, strengths, logarithmic
        self.targets = np.log(strengths) if logarithmic else strengths

    @cached_property
    def starts(self) -> Array:
        """Where to search from, as (parameters, starts). A linear problem needs no search."""
        if self.curve.is_linear(self.logarithmic):
            return np.empty((self.curve.n_terms, 0))
        starts = self.curve.starts(self.strengths, self.logarithmic)
        if isinstance(self.curve, GeneralCurve):
            return starts if self.curve.form.starts else self._survivors(starts)
        closest = self._closest(starts, MAX_STARTS)
        if len(self.targets) > MAX_SPECIMENS_FOR_MORE or not self._scatters_widely(closest[:, 0]):
            return starts if starts.shape[1] <= MAX_STARTS else closest
        further = self.curve.further_starts(self.strengths, self.logarithmic)
        return np.hstack([closest, self._closest(further, MAX_STARTS)])

    def _closest(self, starts: Array, count: int) -> Array:
        errors = self.curve.evaluate(starts, self.logarithmic).values - self.targets[:, None]
        return starts[:, np.argsort((errors * errors).sum(axis=0))[:count]]

    def _scatters_widely(self, start: Array) -> bool:
        ratios = (
            self.curve.evaluate(start[:, None], logarithmic=False).values[:, 0] / self.strengths
        )
        return not np.sum(np.log(ratios) ** 2) < WIDE_SCATTER**2 * (len(ratios) - len(start))

    def _survivors(self, starts: Array) -> Array:
        """Many searches take a few steps, and only the best go on, since most of the time would go
        on those that lead nowhere."""
        for count, steps in ROUNDS:
            count = min(count * len(starts), max(MAX_ROUND_SIZE // len(self.targets), FINALISTS))
            targets = self.targets[:, None]
            found = solve(
                self.curve, self.logarithmic, targets, starts[:, :count], iterations=steps
            )
            order = np.argsort(found.sse)
            is_new = np.append(True, np.diff(found.sse[order]) > 1e-7 * found.sse[order][1:])
            starts, sse = found.parameters[:, order[is_new]], found.sse[order[is_new]]
        return starts[:, :FINALISTS][:, ~(sse[:FINALISTS] > CLOSE_BEHIND * sse[0])]

    def optimum(self, found: Solutions) -> Optimum:
        """Let scipy finish the best of the searches that were `found` from `starts`."""
        if self.curve.is_linear(self.logarithmic):
            return Optimum(self.residuals(np.zeros(self.curve.n_terms)) @ self.curve.basis, True)
        # If a bound fits as well as any point inside it, the search was heading for that bound.
        sse = found.sse * np.where(self.on_bound(found.parameters), 1 - 1e-8, 1)
        best = np.argsort(sse)[0]
        parameters = found.parameters[:, best]
        if not np.isfinite(sse[best]) or self.on_bound(parameters[:, None])[0]:
            return Optimum(parameters, converged=bool(np.isfinite(sse[best])))
        if isinstance(self.curve, GeneralCurve) and not self.curve.form.starts:
            limit = MAX_EVALUATIONS_WITHOUT_STARTS
            finished = self._finish(parameters, len(parameters), evaluations=limit)
            return Optimum(finished.parameters, self._is_stationary(finished))
        finished = self._finish(parameters, len(parameters))
        if not isinstance(self.curve, GeneralCurve):
            return finished
        # Its starts may be far out, where only a short first step avoids a plateau.
        others = [self._finish(x, len(x), reach) for x in self.starts.T for reach in (100, 1)]
        return min([finished, *others], key=lambda optimum: self._sse(optimum.parameters))

    def refit(self, targets: Array, starts: Array, keep: Array | None = None) -> Solutions:
        return solve(self.curve, self.logarithmic, targets, starts, keep)

    def influence(self, parameters: Array, inverse_jacobian: Array) -> Array:
        """How each parameter moves with each target. For least squares, that is (JᵀJ)⁻¹Jᵀ."""
        return inverse_jacobian

    def unit_covariances(self, solutions: Solutions, targets: Array) -> Array:
        """The covariance of each refit, for residuals of variance 1."""
        return invert_each(solutions.normal)

    def on_bound(self, parameters: Array) -> Array:
        room = np.minimum(parameters - self.curve.lower, self.curve.upper - parameters)
        return np.asarray((room <= NEAR_BOUND).any(axis=0))

    def residuals(self, parameters: Array) -> Array:
        values = self.curve.evaluate(parameters[:, None], self.logarithmic).values
        return np.asarray(self.targets - values[:, 0])

    def _sse(self, parameters: Array) -> float:
        residuals = self.residuals(parameters)
        return float(np.nan_to_num(residuals @ residuals, nan=np.inf))

    def _is_stationary(self, found: Optimum) -> bool:
        """On the way to a limit, the sum of squares stops falling but a full step stays long."""
        assert isinstance(self.curve, GeneralCurve)
        law, point = self.curve.law, found.parameters
        slopes = self.curve.jacobian(point, self.logarithmic)
        norms = np.linalg.norm(slopes, axis=0)
        if law.term.has_kink or not np.isfinite(slopes / norms).all():
            return found.converged
        step = np.linalg.lstsq(slopes / norms, self.residuals(point))[0] / norms
        size = np.maximum(np.abs(point), 1e-4 * np.linalg.norm(self.targets) / norms)
        return bool((np.abs(step) < 0.01 * np.where(law.logged, 1, size)).all())

    def _finish(
        self,
        start: Array,
        n_free: int,
        reach: float = 100,
        evaluations: int = MAX_SCIPY_EVALUATIONS,
    ) -> Optimum:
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
            maxfev=evaluations,
        )
        # MINPACK's 5 is "out of evaluations"; 6 to 8 mean that rounding allows no better.
        return Optimum(whole(free), converged=outcome != 5)


def paired_with_reference(mixes: Array, days: Array) -> Array:
    """The specimens of other ages whose mix was also tested at 28 days."""
    at_reference = is_age(days, REFERENCE_DAYS)
    return np.asarray(~at_reference & np.isin(mixes, mixes[at_reference]))


class TwoStep(LeastSquares):
    """First fit Ku's Eq. 4, q/q28 = 1 + ln(t/28) / ln(28 a), and then the other coefficients.

    Step 1 is not least squares on the strengths, so (JᵀJ)⁻¹ would understate the errors. They are
    carried through both steps instead.
    """

    curve: ExponentialCurve

    def __init__(
        self,
        curve: ExponentialCurve,
        strengths: Array,
        logarithmic: bool,
        mixes: Array,
        days: Array,
    ) -> None:
        super().__init__(curve, strengths, logarithmic)
        self.mix_of = np.unique(mixes, return_inverse=True)[1]
        self.by_mix = csr_array((np.ones(len(mixes)), (self.mix_of, np.arange(len(mixes)))))
        self.at_reference = is_age(days, REFERENCE_DAYS)[:, None]
        self.log_age = np.where(self.at_reference, 0, np.log(days / REFERENCE_DAYS)[:, None])

    @cached_property
    def starts(self) -> Array:
        return self.curve.starts(self.strengths, self.logarithmic)[:, :1]

    def optimum(self, found: Solutions) -> Optimum:
        parameters = found.parameters[:, 0]
        if not found.converged[0] or self.on_bound(found.parameters)[0]:
            return Optimum(parameters, converged=True)
        return self._finish(parameters, self.curve.n_terms)

    def refit(self, targets: Array, starts: Array, keep: Array | None = None) -> Solutions:
        slope, _ = self._first_step(targets, keep)
        starts = np.vstack([np.repeat(starts[:-1], len(slope), axis=1), slope])
        return solve(self.curve, self.logarithmic, targets, starts, keep, hold_shape=True)

    def influence(self, parameters: Array, inverse_jacobian: Array) -> Array:
        return self._influences(parameters[:, None], self.targets[:, None])[..., 0]

    def unit_covariances(self, solutions: Solutions, targets: Array) -> Array:
        influences = self._influences(solutions.parameters, targets)
        return np.asarray(np.einsum("jnb,knb->jkb", influences, influences))

    def _first_step(self, targets: Array, keep: Array | None = None) -> tuple[Array, Array]:
        """The gain's slope at the curve's central age, and how it moves with each target."""
        kpa = np.exp(targets) if self.logarithmic else targets
        kept = np.ones((len(kpa), 1), dtype=bool) if keep is None else keep
        references = kept & self.at_reference
        counts = self._mix_sums(1.0 * references)
        q28 = np.where(counts > 0, self._mix_sums(references * kpa) / counts, 1)
        log_age = np.where(kept & (counts > 0), self.log_age, 0)
        weights = log_age / (log_age * log_age).sum(axis=0)
        slope = (weights * (kpa / q28 - 1)).sum(axis=0)
        through_q28 = self._mix_sums(weights * kpa) / (q28 * np.maximum(counts, 1))
        moves = (weights - references * through_q28) / q28 * (kpa if self.logarithmic else 1)
        at_centre = 1 + slope * np.log(self.curve.central_days / REFERENCE_DAYS)
        central_slope = np.where(at_centre > 0, np.maximum(slope, 0) / at_centre, np.nan)
        return central_slope, moves / at_centre**2

    def _mix_sums(self, values: Array) -> Array:
        return np.asarray((self.by_mix @ values)[self.mix_of])

    def _influences(self, parameters: Array, targets: Array) -> Array:
        """The influence of each refit, as (parameters, specimens, stack)."""
        _, on_slope = self._first_step(targets)
        at = self.curve.evaluate(parameters, self.logarithmic)
        scale = np.ones_like(at.values) if at.scale is None else at.scale
        jacobian = self.curve.basis.T[..., None] * scale
        direct = solve_each(np.einsum("jnb,knb->jkb", jacobian, jacobian), jacobian)
        through_slope = np.einsum("jnb,nb->jb", direct, at.shape_slopes[0])
        return np.concatenate([direct - through_slope[:, None] * on_slope, on_slope[None]])
