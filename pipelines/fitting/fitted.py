"""A law with its coefficients, ready to predict."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pipelines.aliases import Array, Columns, Row
from pipelines.fitting.numerics import TAIL, derivatives, t_critical
from pipelines.models.catalogue import BUILT_IN, Registry
from pipelines.models.law import Law
from schemas.responses import RESPONSES

KEYS = ("response", "basis", "subset", "subset_days", "fit_id")
REFERENCE_COLUMNS = ("reference_kpa", "reference_water_binder_ratio")


@dataclass(frozen=True)
class Scatter:
    """The standard deviation of one specimen about the law, on the objective's scale, and the
    covariance of the coefficients, which takes each positive one as its logarithm."""

    sd: float
    covariance: Array
    degrees_of_freedom: int

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> Self:
        """Read a row of `fit_covariance`. Its `batch_*` columns are used where they are filled."""
        names = ("batch_sd", "batch_covariance", "batch_degrees_of_freedom")
        if row.get("batch_sd") is None:
            names = ("residual_sd", "covariance", "degrees_of_freedom")
        sd, covariance, freedom = (row[name] for name in names)
        return cls(sd, np.array(json.loads(covariance)), freedom)


@dataclass(frozen=True)
class FittedLaw:
    """`reference` holds the inputs that the fit fixed. Published constants and reconstructed fits
    have no `scatter`. `reported_cv` is the coefficient of variation that the file states. `rows`
    are the specimens that the fit rests on, and `metrics` its columns of `fit_metrics`.

    The coefficients are in the response's own unit, and every method gives kPa.
    """

    law: Law
    objective: str
    coefficients: Mapping[str, float]
    reference: Mapping[str, float] = field(default_factory=dict)
    scatter: Scatter | None = None
    reported_cv: float | None = None
    response: str = "qu"
    basis: str = "measured"
    subset: str = "all"
    subset_days: float | None = None
    rows: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    fit_id: str | None = None
    printed_in: str | None = None
    warnings: tuple[str, ...] = ()
    metrics: Row = field(default_factory=dict)

    @classmethod
    def from_rows(
        cls,
        fit: Mapping[str, Any],
        coefficients: Sequence[Mapping[str, Any]],
        covariance: Mapping[str, Any] | None = None,
        registry: Registry = BUILT_IN,
    ) -> Self:
        """Rebuild a fit from its rows of `fits`, `coefficients` and `fit_covariance`."""
        return cls(
            registry.named(fit["model_id"]).having([row["parameter"] for row in coefficients]),
            fit["objective"],
            {row["parameter"]: row["estimate"] for row in coefficients},
            {name: fit[name] for name in REFERENCE_COLUMNS if fit.get(name) is not None},
            Scatter.from_row(covariance) if covariance else None,
            covariance.get("reported_cv") if covariance else None,
            **{name: fit[name] for name in KEYS if name in fit},
            warnings=tuple(fit["warnings"].split(" | ")) if fit.get("warnings") else (),
            metrics=dict(fit),
        )

    @property
    def model_id(self) -> str:
        return self.law.model_id

    @property
    def name(self) -> str:
        return self.model_id

    @property
    def has_interval(self) -> bool:
        return self.scatter is not None

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.law.inputs

    @property
    def is_of_one_mix(self) -> bool:
        return self.law.scope == "mix" or "q14_kpa" in self.inputs

    def arguments(self, columns: Columns) -> dict[str, Array]:
        return self.law.arguments({**columns, **self.reference})

    def strength_kpa(self, columns: Columns) -> Array:
        return self._moved(self.law.strength_kpa(self.coefficients, self.arguments(columns)), 0)

    def predict(self, inputs: Mapping[str, ArrayLike]) -> tuple[Array, Array, Array]:
        """Give the strength in kPa, and the 95 % interval for one specimen of a new batch."""
        strength, margin = self._strength_and_margin(inputs, TAIL)
        return (
            self._moved(strength, 0),
            self._moved(strength, -margin),
            self._moved(strength, margin),
        )

    def lower_bound_kpa(
        self, inputs: Mapping[str, ArrayLike], fractile: float, extra_cv: float = 0.0
    ) -> Array:
        """The strength that the share `fractile` of specimens from new batches fall short of.

        `extra_cv` is the coefficient of variation, as a share, of further scatter.
        """
        strength, margin = self._strength_and_margin(inputs, fractile)
        extra = np.sqrt(np.log1p(extra_cv**2)) if self.objective == "log" else extra_cv * strength
        side = ndtri(fractile)
        return self._moved(strength, np.sign(side) * np.hypot(margin, side * extra))

    @np.errstate(all="ignore")
    def _moved(self, strength: Array, shift: Array | float) -> Array:
        moved = strength * np.exp(shift) if self.objective == "log" else strength + shift
        return np.asarray(moved * RESPONSES[self.response].kpa_per_unit)

    @np.errstate(all="ignore")
    def _strength_and_margin(
        self, inputs: Mapping[str, ArrayLike], tail: float
    ) -> tuple[Array, Array]:
        inputs = {**inputs, **self.reference}
        strength, scatter = self.law.strength_kpa(self.coefficients, inputs), self.scatter
        if scatter is None:
            return strength, np.full_like(strength, np.nan)
        slopes, reported = self._slopes(inputs), (self.reported_cv or 0) * np.abs(strength)
        if self.objective == "log":
            slopes, reported = (
                slopes / np.where(strength > 0, strength, np.nan),
                reported / strength,
            )
        variance = np.einsum("j...,jk,k...->...", slopes, scatter.covariance, slopes)
        own = abs(t_critical(scatter.degrees_of_freedom, 2 * tail)) * scatter.sd
        # Residuals can be small by chance, so the stated scatter sets the least margin.
        margin = np.maximum(own, abs(ndtri(tail)) * reported)
        return strength, margin * np.sqrt(1 + variance / (scatter.sd**2 or 1))

    def _slopes(self, inputs: Mapping[str, ArrayLike]) -> Array:
        law, arguments = self.law, self.law.arguments(inputs)
        estimates = np.array([self.coefficients[name] for name in law.parameter_names])
        scales = law.working_steps(estimates)
        return derivatives(lambda values: law.evaluate(arguments, values), estimates, scales)
