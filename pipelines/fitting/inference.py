"""Coefficients with their errors, from an estimator's optimum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtr

from pipelines.aliases import Array
from pipelines.fitting.estimators import LeastSquares, Optimum
from pipelines.fitting.fitted import Scatter
from pipelines.fitting.numerics import derivatives, t_critical
from pipelines.fitting.samples import NoFitError
from pipelines.models.forms import General, Separable
from pipelines.models.law import Law

# Where the slopes are this nearly dependent, the search has ended on a plateau.
MAX_CONDITION = 1e9


class UnboundedError(Exception):
    """The best fit needs a coefficient of zero or infinity."""


@dataclass(frozen=True)
class Estimate:
    """The working scale is the logarithm of a `logged` coefficient, and the value of any other.

    `moves` says how each coefficient moves on that scale with each target. `basis` has orthonormal
    columns that span the law's slopes.
    """

    law: Law
    parameters: Array
    coefficients: Array
    moves: Array
    basis: Array
    residuals: Array
    leverages: Array

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.residuals) - len(self.coefficients)

    @cached_property
    def sse(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def residual_sd(self) -> float:
        return float(np.sqrt(self.sse / self.degrees_of_freedom))

    @cached_property
    def scatter(self) -> Scatter:
        """The classical figures, which take every specimen as independent."""
        covariance = self.sse / self.degrees_of_freedom * self.moves @ self.moves.T
        return Scatter(self.residual_sd, covariance, self.degrees_of_freedom)

    @cached_property
    def working_errors(self) -> Array:
        return np.asarray(np.sqrt(np.diag(self.scatter.covariance)))

    @property
    def std_errors(self) -> Array:
        return np.asarray(self.working_errors * self.law.working_steps(self.coefficients))

    @property
    def t_values(self) -> Array:
        return np.asarray(self.coefficients / self.std_errors)

    @property
    def p_values(self) -> Array:
        return np.asarray(2 * stdtr(self.degrees_of_freedom, -np.abs(self.t_values)))

    @cached_property
    def interval(self) -> tuple[Array, Array]:
        critical = t_critical(self.degrees_of_freedom)
        return self.moved(-critical), self.moved(critical)

    def moved(self, errors: Array | float) -> Array:
        """The coefficients, moved by this number of standard errors on the working scale."""
        shift = errors * self.working_errors
        scaled = self.coefficients * np.exp(shift * np.sign(self.coefficients))
        return np.where(self.law.logged, scaled, self.coefficients + shift)


def estimate(law: Law, estimator: LeastSquares, optimum: Optimum) -> Estimate:
    point = optimum.parameters[:, None]
    coefficients = estimator.curve.printed(point)
    residuals = estimator.residuals(optimum.parameters)
    if not (admissible(law, estimator, point, coefficients)[0] and np.isfinite(residuals).all()):
        raise UnboundedError
    jacobian = estimator.curve.jacobian(optimum.parameters, estimator.logarithmic)
    norms = np.linalg.norm(jacobian, axis=0)
    scaled = jacobian / norms
    if not np.isfinite(scaled).all():
        raise UnboundedError
    basis, singular, axes = np.linalg.svd(scaled, full_matrices=False)
    if singular[0] > MAX_CONDITION * singular[-1]:
        raise UnboundedError
    if not optimum.converged:
        # Only these forms have the long, flat valleys in which a search never ends.
        if isinstance(law.form, General) or (isinstance(law.form, Separable) and law.form.gain):
            raise UnboundedError
        raise NoFitError("not_converged", "The search did not converge. Look for extreme values.")
    inverse_jacobian = (axes.T / singular) @ basis.T / norms[:, None]
    influence = estimator.influence(optimum.parameters, inverse_jacobian)
    moves = working_slopes(law, estimator, point, coefficients)[..., 0].T @ influence
    return Estimate(
        law,
        optimum.parameters,
        coefficients[:, 0],
        moves,
        basis,
        residuals,
        np.einsum("np,pn->n", jacobian, influence),
    )


def admissible(law: Law, estimator: LeastSquares, parameters: Array, coefficients: Array) -> Array:
    """Which of a stack of optima have finite coefficients of the right sign."""
    allowed = np.isfinite(coefficients).all(axis=0) & law.has_signs(coefficients)
    return np.asarray(allowed & ~estimator.on_bound(parameters))


def working_slopes(
    law: Law, estimator: LeastSquares, parameters: Array, coefficients: Array
) -> Array:
    """Slopes, as (searched parameter, coefficient on its working scale, stack)."""
    slopes = derivatives(estimator.curve.printed, parameters)
    return np.asarray(slopes / law.working_steps(coefficients))


def outliers(found: Estimate) -> Array:
    """Flag the externally studentised residuals that exceed the 5 % Bonferroni limit."""
    size, others = len(found.residuals), found.degrees_of_freedom - 1
    if others < 1:
        return np.zeros(size, dtype=bool)
    own = np.where(found.leverages < 1 - 1e-8, found.residuals**2 / (1 - found.leverages), 0)
    limit = t_critical(others, 0.05 / size)
    return np.asarray(own * others > limit**2 * (found.sse - own))
