"""Ku's procedure: the gain with age from strength over 28-day strength, then the rest."""

import numpy as np
from scipy.sparse import csr_array

from pipelines.aliases import Array
from pipelines.fitting.batch import Solutions, solve
from pipelines.fitting.curves import ExponentialCurve
from pipelines.fitting.estimators import LeastSquares, Optimum
from pipelines.fitting.numerics import solve_each
from pipelines.models.groups import is_age

REFERENCE_DAYS = 28


def paired_with_reference(mixes: Array, days: Array) -> Array:
    """The specimens of other ages whose mix was also tested at 28 days."""
    at_reference = is_age(days, REFERENCE_DAYS)
    return np.asarray(~at_reference & np.isin(mixes, mixes[at_reference]))


class TwoStep(LeastSquares):
    """Eq. 4 is q/q28 = 1 + ln(t/28) / ln(28 a), a line through (28, 1).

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

    def optimum(self) -> Optimum:
        start = self.curve.starts(self.strengths, self.logarithmic)[:, 0]
        found = self.refit(self.targets[:, None], start)
        parameters = found.parameters[:, 0]
        if not found.converged[0] or self.on_bound(found.parameters)[0]:
            return Optimum(parameters, converged=True)
        return self._finish(parameters, self.curve.n_terms)

    def refit(self, targets: Array, start: Array, keep: Array | None = None) -> Solutions:
        slope, _ = self._first_step(targets, keep)
        starts = np.vstack([np.repeat(start[:-1, None], len(slope), axis=1), slope])
        return solve(self.curve, self.logarithmic, targets, starts, keep, hold_shape=True)

    def influence(self, parameters: Array) -> Array:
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
        return np.where(
            at_centre > 0, np.maximum(slope, 0) / at_centre, np.nan
        ), moves / at_centre**2

    def _mix_sums(self, values: Array) -> Array:
        return np.asarray((self.by_mix @ values)[self.mix_of])

    def _influences(self, parameters: Array, targets: Array) -> Array:
        """(parameters, specimens, batch)."""
        _, on_slope = self._first_step(targets)
        at = self.curve.evaluate(parameters, self.logarithmic)
        scale = np.ones_like(at.values) if at.scale is None else at.scale
        jacobian = self.curve.basis.T[..., None] * scale
        direct = solve_each(np.einsum("jnb,knb->jkb", jacobian, jacobian), jacobian)
        through_slope = np.einsum("jnb,nb->jb", direct, at.shape_slopes[0])
        return np.concatenate([direct - through_slope[:, None] * on_slope, on_slope[None]])
