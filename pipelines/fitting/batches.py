"""Inference that takes the mix, not the specimen, as the independent unit.

The specimens of one mix come from one batch, and so share its errors of dosing and mixing.
Everything here is computed on the law linearised at its optimum; docs/statistics.md has the method.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from pipelines.aliases import Array
from pipelines.fitting.fitted import Scatter
from pipelines.fitting.inference import Estimate
from pipelines.fitting.numerics import NORMAL_CRITICAL, TAIL
from pipelines.fitting.samples import Sample

MIN_MIXES = 4
TOO_FEW_MIXES = f"At least {MIN_MIXES} mixes are needed, and the fit has {{}}."
ONE_MIX_DECIDES = "One mix alone determines this coefficient, so more mixes are needed."
ROUNDING = 1e-8


@dataclass(frozen=True)
class Reported:
    """The scatter that a file states for rows that are means, on the objective's scale.

    `sd` is that of one specimen, and 0 where none is stated. `counts` are the specimens in a row.
    """

    sd: Array
    counts: Array
    cv: float | None

    @classmethod
    def of(cls, sample: Sample) -> "Reported":
        cvs = sample.column("qu_cv_pct") / 100
        stated = (cvs > 0) & (sample.series.response == "qu")
        counts = np.where(stated, np.nan_to_num(sample.column("replicates"), nan=1), 1)
        sd = np.where(stated, cvs, 0) * (1 if sample.objective == "log" else sample.strengths)
        typical = float(np.sqrt(np.mean(cvs[stated] ** 2))) if stated.any() else None
        return cls(sd, counts, typical)


class Batches:
    """The residuals and slopes of one fit, summed over each mix."""

    def __init__(self, found: Estimate, mix_of: Array) -> None:
        self.found = found
        _, self.mix_of, self.sizes = np.unique(mix_of, return_inverse=True, return_counts=True)
        self.order = np.argsort(self.mix_of, kind="stable")
        self.starts = np.cumsum(self.sizes) - self.sizes
        # This changes only the residuals of the two-step procedure, which is not least squares.
        self.residuals = found.residuals - found.basis @ (found.residuals @ found.basis)

    def sums(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values[self.order], self.starts))

    def robust_columns(self, reported: Reported) -> dict[str, Array]:
        """The columns `robust_*` of `coefficients`."""
        found, n_mixes = self.found, len(self.sizes)
        if n_mixes < MIN_MIXES:
            return {"robust_reason": np.full(len(found.moves), TOO_FEW_MIXES.format(n_mixes))}
        errors, freedom = self._robust_errors()
        # Residuals can be small by chance. The stated scatter of each mean sets a least error.
        least = np.sqrt(found.moves**2 @ (reported.sd**2 / reported.counts))
        steps = np.maximum(-stdtrit(freedom, TAIL) * errors, NORMAL_CRITICAL * least)
        size = np.abs(np.where(found.law.logged, 1, found.coefficients))
        p_values = np.maximum(stdtr(freedom, -size / errors), stdtr(np.inf, -size / least))
        return {
            "robust_low": found.moved(-steps / found.working_errors),
            "robust_high": found.moved(steps / found.working_errors),
            "robust_p_value": 2 * p_values,
            "robust_reason": np.array([ONE_MIX_DECIDES if np.isnan(e) else None for e in errors]),
        }

    def _robust_errors(self) -> tuple[Array, Array]:
        """Bell and McCaffrey's (2002) cluster-robust errors, and their degrees of freedom."""
        basis, moves = self.found.basis, self.found.moves.T
        leverages, axes = np.linalg.eigh(self.sums(basis[:, :, None] * basis[:, None]))
        along = axes.mT @ self.sums(basis[:, :, None] * moves[:, None])
        alone = leverages > 1 - ROUNDING
        hidden = (alone[..., None] * along**2).sum(axis=(0, 1))
        # Each mix's residuals are enlarged by (1 - leverage)^-1/2 along each of its axes.
        roots = np.sqrt(np.where(alone, 1, 1 - leverages))
        added = axes @ (along / (roots * (1 + roots))[..., None])
        weights = moves + np.einsum("np,npc->nc", basis, added[self.mix_of])
        variances = (self.sums(weights * self.residuals[:, None]) ** 2).sum(axis=0)
        own, shared = self.sums(weights**2), self.sums(basis[:, :, None] * weights[:, None])
        spreads = own - (shared**2).sum(axis=1)
        freedom = spreads.sum(axis=0) ** 2 / ((spreads**2).sum(axis=0) + _between_mixes(shared))
        determined = hidden < ROUNDING * (moves**2).sum(axis=0)
        return np.where(determined, np.sqrt(variances), np.nan), freedom

    def scatter(self) -> Scatter | None:
        """The scatter of a specimen from a new batch, by Henderson's method of fitting constants.

        It is None where the law passes through the mean of every mix, which hides that scatter.
        """
        found, sizes = self.found, self.sizes
        if len(sizes) == len(self.residuals):
            return found.scatter
        both = np.column_stack([found.basis, self.residuals])
        totals = self.sums(both)
        centred = both - (totals / sizes[:, None])[self.mix_of]
        axes, singular, _ = np.linalg.svd(centred[:, :-1], full_matrices=False)
        # Moulding scatter moves the inputs a little within a mix. That is no test of the law.
        axes = axes[:, singular > 0.1]
        free_within = len(both) - len(sizes) - axes.shape[1]
        free_between = found.degrees_of_freedom - free_within
        if free_between < 1:
            return None
        if free_within < 1:
            return found.scatter
        left = centred[:, -1] - axes @ (centred[:, -1] @ axes)
        within = left @ left / free_within
        mean_square = (self.residuals @ self.residuals - left @ left) / free_between
        per_batch = (len(both) - (totals[:, :-1] ** 2).sum()) / free_between
        between = (mean_square - within) / per_batch
        if not between > 0:
            return found.scatter
        shifts = self.sums(found.moves.T)
        covariance = within * found.moves @ found.moves.T + between * shifts.T @ shifts
        # Satterthwaite's degrees of freedom, for the variance of a typical prediction.
        of_within = 1 + len(found.moves) / len(both)
        of_between = (1 + (totals[:, :-1] ** 2).sum() / len(both)) / per_batch
        parts = np.array([of_between * mean_square, (of_within - of_between) * within])
        freedom = parts.sum() ** 2 / (parts**2 / [free_between, free_within]).sum()
        freedom = min(max(round(freedom), 1), found.degrees_of_freedom)
        return Scatter(float(np.sqrt(within + between)), covariance, freedom)


def _between_mixes(shared: Array) -> Array:
    """The squared products of the vectors (mix, term, coefficient), summed over pairs of mixes.

    A mix with a leverage near 1 has so long a vector that its product with itself, if it were
    added and taken away again, would leave only rounding.
    """
    earlier = shared[:-1, :, None] * shared[:-1, None]
    earlier.cumsum(axis=0, out=earlier)
    return np.asarray(2 * np.einsum("gjc,gjkc,gkc->c", shared[1:], earlier, shared[1:]))


def lack_of_fit_p_value(found: Estimate, replicate_group_of: Array, reported: Reported) -> float:
    """The F test of the law's misfit against the scatter of replicates, or NaN without either."""
    groups, counts = np.unique(replicate_group_of, return_inverse=True)[1], reported.counts
    sizes = np.bincount(groups, counts)
    free_misfit, free_pure = len(sizes) - len(found.coefficients), counts.sum() - len(sizes)
    if free_misfit < 1 or free_pure < 1:
        return np.nan
    means = np.bincount(groups, counts * found.residuals) / sizes
    pure = counts @ (found.residuals - means[groups]) ** 2 + (counts - 1) @ reported.sd**2
    if pure <= ROUNDING**2 * found.sse:
        return np.nan
    return float(fdtrc(free_misfit, free_pure, sizes @ means**2 / free_misfit / (pure / free_pure)))
