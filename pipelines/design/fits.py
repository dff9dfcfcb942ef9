"""The two kinds of model that can answer a question. Both offer the same attributes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from pipelines.aliases import Array, Columns
from pipelines.design.informed.estimate import Estimate, informed_estimate
from pipelines.design.trials import Trials
from pipelines.fitting.fit import Fit
from pipelines.fitting.fitted import FittedLaw

INFORMED, RANKED = "informed", "ranked"


@dataclass(frozen=True)
class LawFit:
    """A law with coefficients for one dataset. `rows` are the specimens that it rests on."""

    fitted: FittedLaw
    response: str
    basis: str
    subset: str
    subset_days: float | None
    rows: Array
    fit_id: str | None = None
    printed_in: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def model_id(self) -> str:
        return self.fitted.law.model_id

    @property
    def name(self) -> str:
        return self.model_id

    @property
    def has_interval(self) -> bool:
        return self.fitted.scatter is not None

    @property
    def objective(self) -> str | None:
        return None if self.basis == "published" else self.fitted.objective

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.fitted.law.inputs

    @property
    def is_of_one_mix(self) -> bool:
        return self.fitted.law.scope == "mix" or "q14_kpa" in self.inputs

    def arguments(self, columns: Columns) -> dict[str, Array]:
        return self.fitted.law.arguments({**columns, **self.fitted.reference})

    def strength_kpa(self, columns: Columns) -> Array:
        return self.fitted.law.strength_kpa(self.fitted.coefficients, self.arguments(columns))


@dataclass(frozen=True)
class InformedFit:
    """The informed estimate of one dataset."""

    fitted: Estimate
    response: str

    model_id: ClassVar[str] = INFORMED
    name: ClassVar[str] = "the informed estimate"
    has_interval: ClassVar[bool] = True
    objective: ClassVar[str] = "log"
    basis: ClassVar[str] = "measured"
    subset: ClassVar[str] = "all"
    subset_days: ClassVar[None] = None
    fit_id: ClassVar[None] = None
    is_of_one_mix: ClassVar[bool] = False

    @classmethod
    def of(cls, trials: Trials, response: str) -> Self:
        estimate = informed_estimate(
            trials.columns,
            trials.mixes,
            trials.binder_type,
            response,
            soil_family=trials.soil_family,
        )
        return cls(estimate, response)

    @property
    def rows(self) -> Array:
        return self.fitted.rows

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(self.fitted.inputs)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.fitted.warnings)

    def arguments(self, columns: Columns) -> dict[str, Array]:
        given = (np.asarray(columns.get(name, np.nan), dtype=float) for name in self.inputs)
        return dict(zip(self.inputs, np.broadcast_arrays(*given), strict=True))

    def strength_kpa(self, columns: Columns) -> Array:
        return self.fitted.median_kpa(columns)


def measured_curves(fits: Sequence[Fit]) -> list[LawFit]:
    return [
        LawFit(
            f.fitted, f.keys["response"], "measured", f.keys["subset"], f.sample.subset_days, f.rows
        )
        for f in fits
        if f.fitted and f.sample.series.basis == "measured"
    ]
