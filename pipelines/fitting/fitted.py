"""A law with its coefficients, ready to predict."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pipelines.aliases import Array
from pipelines.fitting.numerics import derivatives, t_critical
from pipelines.models.catalogue import law_named
from pipelines.models.law import Law

REFERENCE_COLUMNS = ("reference_kpa", "reference_water_binder_ratio")


@dataclass(frozen=True)
class FittedLaw:
    """`covariance` takes each positive coefficient as its logarithm. Published constants and
    reconstructed fits have no covariance. `reference` holds the inputs that the fit fixed."""

    law: Law
    objective: str
    coefficients: Mapping[str, float]
    reference: Mapping[str, float] = field(default_factory=dict)
    covariance: Array | None = None
    residual_sd: float | None = None
    degrees_of_freedom: int | None = None

    @classmethod
    def from_rows(
        cls,
        fit: Mapping[str, Any],
        coefficients: Sequence[Mapping[str, Any]],
        covariance: Mapping[str, Any] | None = None,
    ) -> Self:
        """Rebuild a fit from its rows of `fits`, `coefficients` and `fit_covariance`."""
        return cls(
            law_named(fit["model_id"]),
            fit["objective"],
            {row["parameter"]: row["estimate"] for row in coefficients},
            {name: fit[name] for name in REFERENCE_COLUMNS if fit.get(name) is not None},
            np.array(json.loads(covariance["covariance"])) if covariance else None,
            covariance["residual_sd"] if covariance else None,
            covariance["degrees_of_freedom"] if covariance else None,
        )

    def predict(self, inputs: Mapping[str, ArrayLike]) -> tuple[Array, Array, Array]:
        """Give the strength in kPa, and the ends of the 95 % interval for one new specimen."""
        inputs = {**inputs, **self.reference}
        strength = self.law.strength_kpa(self.coefficients, inputs)
        if self.covariance is None or self.residual_sd is None or not self.degrees_of_freedom:
            return strength, np.full_like(strength, np.nan), np.full_like(strength, np.nan)
        with np.errstate(all="ignore"):
            slopes = self._slopes(inputs)
            if self.objective == "log":
                slopes = slopes / np.where(strength > 0, strength, np.nan)
            variance = np.einsum("j...,jk,k...->...", slopes, self.covariance, slopes)
            margin = t_critical(self.degrees_of_freedom) * np.sqrt(self.residual_sd**2 + variance)
            if self.objective == "log":
                return strength, strength * np.exp(-margin), strength * np.exp(margin)
        return strength, strength - margin, strength + margin

    def _slopes(self, inputs: Mapping[str, ArrayLike]) -> Array:
        law, arguments = self.law, self.law.arguments(inputs)
        estimates = np.array([self.coefficients[name] for name in law.parameter_names])
        scales = np.where(law.positive, estimates, 1)
        return derivatives(lambda values: law.evaluate(arguments, values), estimates, scales)
