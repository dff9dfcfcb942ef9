"""The informed estimate of a soil's strength, from its trial mixes and a prior."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipelines.aliases import Array, Columns, Floats
from pipelines.design.informed import cautions
from pipelines.design.informed.evidence import READ, gather
from pipelines.design.informed.posterior import Posterior
from pipelines.design.informed.prior import Prior, shipped_prior
from pipelines.errors import StrengthdbError
from pipelines.fitting.numerics import TAIL
from pipelines.models import soils
from pipelines.models.dataset import Dataset
from schemas.quantities import PART_COLUMNS
from schemas.responses import RESPONSES

INFORMED = "informed"
SAME_VALUE = 0.03


@dataclass(frozen=True)
class Estimate:
    """`rows` are the indices of the trials used, and `inputs` the columns that a mix must have.
    `unvaried` holds, for each input that the trials held fixed, its value and its warning.

    Each method takes a mapping of column names to arrays, and gives NaN where an input is NaN.
    A mix without the binder's parts has the trials' blend, if they all had the same.
    """

    soil_family: str
    rows: Array
    inputs: tuple[str, ...]
    warnings: tuple[str, ...]
    unvaried: dict[str, tuple[float, str]]
    posterior: Posterior
    response: str = "qu"

    # With these, an estimate can answer wherever a FittedLaw can.
    model_id: ClassVar[str] = INFORMED
    name: ClassVar[str] = "the informed estimate"
    has_interval: ClassVar[bool] = True
    objective: ClassVar[str] = "log"
    basis: ClassVar[str] = "measured"
    subset: ClassVar[str] = "all"
    subset_days: ClassVar[None] = None
    fit_id: ClassVar[None] = None
    is_of_one_mix: ClassVar[bool] = False

    @staticmethod
    def of(trials: Dataset, response: str) -> "Estimate":
        return informed_estimate(
            trials.columns, trials.mixes, trials.binder_type, response, trials.soil_family
        )

    def arguments(self, columns: Columns) -> dict[str, Array]:
        given = (np.asarray(columns.get(name, np.nan), dtype=float) for name in self.inputs)
        return dict(zip(self.inputs, np.broadcast_arrays(*given), strict=True))

    def strength_kpa(self, columns: Columns) -> Floats:
        return self._kpa(self.posterior.mean(self._place(columns)), columns)

    def predict(self, columns: Columns) -> tuple[Floats, Floats, Floats]:
        """The median, and the 95 % interval for one specimen of a new batch."""
        places = self._place(columns)
        mean, margin = self.posterior.mean(places), self.posterior.margin(places, TAIL)
        median, low, high = (self._kpa(mean + side * margin, columns) for side in (0, 1, -1))
        return median, low, high

    def lower_bound_kpa(self, columns: Columns, fractile: float, extra_cv: float = 0.0) -> Floats:
        """The strength that the share `fractile` of specimens from new batches fall short of.

        `extra_cv` is the coefficient of variation, as a share, of further lognormal scatter.
        """
        if not 0 < fractile < 1:
            raise StrengthdbError(f"the fractile must lie between 0 and 1, and it is {fractile:g}")
        places = self._place(columns)
        margin = self.posterior.margin(places, fractile, float(np.log1p(extra_cv**2)))
        return self._kpa(self.posterior.mean(places) + margin, columns)

    def needless_warnings(self, columns: Columns) -> list[str]:
        """The warnings about unvaried inputs that one mix keeps at their tested value."""
        return [
            text
            for name, (tested, text) in self.unvaried.items()
            if abs(columns[name] - tested) <= SAME_VALUE * tested
        ]

    def _place(self, columns: Columns) -> Floats:
        axes = self.posterior.evidence.axes
        names, shape = {*axes.inputs, *PART_COLUMNS, "binder_pct"}, _shape(columns)
        return axes.place(
            {n: np.broadcast_to(columns.get(n, np.nan), shape).ravel() for n in names}
        )

    @staticmethod
    def _kpa(logs: Floats, columns: Columns) -> Floats:
        return np.exp(logs).reshape(_shape(columns))


def _shape(columns: Columns) -> tuple[int, ...]:
    return np.broadcast_shapes(*{np.shape(values) for values in columns.values()})


def informed_estimate(
    columns: Columns,
    mixes: Array,
    binder_type: str | None = None,
    response: str = "qu",
    soil_family: str | None = None,
    prior: Prior | None = None,
) -> Estimate:
    """Update the prior of the soil's family with its trials.

    `columns` holds the trials after the phase relations, with NaN for a missing value, and `mixes`
    labels each row's mix. `soil_family` replaces the one that the
    columns suggest. `prior` replaces the shipped one, so that a benchmark can leave a deposit out.
    """
    family = soil_family or soils.soil_family(columns)
    evidence = gather(columns, mixes, family, binder_type, response)
    declared = RESPONSES[response]
    log_ratio = float(np.log(declared.typical_ratio))
    posterior = Posterior(prior or shipped_prior(family), evidence, log_ratio)

    axes, rows = evidence.axes, evidence.rows
    treated = (
        rows[np.asarray(columns["binder_pct"])[rows] != 0] if "binder_pct" in columns else rows
    )
    used = {name: np.asarray(columns[name], float)[treated] for name in READ if name in columns}
    unvaried = cautions.unvaried(axes, used)
    warnings = (
        *cautions.other_response(declared),
        *cautions.unlike_the_prior(posterior, used),
        *cautions.left_out(evidence, columns, np.asarray(columns[declared.column], float)),
        *cautions.not_read(axes, used),
        *(text for _, text in unvaried.values()),
        *cautions.in_step(axes, used),
        *cautions.falling(posterior, used),
    )
    return Estimate(family, rows, axes.inputs, warnings, unvaried, posterior, response)
