"""The informed estimate of a soil's strength, from its trial mixes and a prior."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pipelines.aliases import Array, Columns, Floats
from pipelines.design.informed import cautions
from pipelines.design.informed.axes import SOURCES, Axes
from pipelines.design.informed.evidence import READ, Evidence, gather
from pipelines.design.informed.failures import Failures
from pipelines.design.informed.mixture import Mixture
from pipelines.design.informed.posterior import Posterior
from pipelines.design.informed.prior import Prior, shipped_prior
from pipelines.design.informed.related import comparable, informed_by
from pipelines.design.informed.slips import Slip, find_slips
from pipelines.errors import StrengthdbError
from pipelines.fitting.numerics import TAIL
from pipelines.models import soils
from pipelines.models.dataset import Dataset
from pipelines.models.phases import complete
from schemas.quantities import PART_COLUMNS
from schemas.responses import RESPONSES

INFORMED = "informed"
SAME_VALUE = 0.03


@dataclass(frozen=True)
class Estimate:
    """`rows` are the indices of the trials used, and `inputs` the columns that a mix must have.
    `unvaried` holds, for each input that the trials held fixed, its value and its warning.
    `posterior` is that of these trials alone, in their likelier family. The answers come from
    `mixture` if there is one. `informed_by` holds the ids of the other series behind it.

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
    mixture: Mixture | None = None
    failures: Failures | None = None
    slips: tuple[Slip, ...] = ()
    informed_by: tuple[str, ...] = ()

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
    def of(
        trials: Dataset,
        response: str,
        others: Sequence[Dataset] = (),
        left_out: Sequence[int] | None = None,
    ) -> "Estimate":
        if trials.pooled_temperatures:
            raise StrengthdbError(why_not_informed(trials))
        return informed_estimate(
            trials.columns,
            trials.mixes,
            trials.binder_type,
            response,
            trials.soil_family,
            wet_mixed_weight=trials.wet_mixed_weight,
            others=others,
            left_out=left_out,
        )

    def arguments(self, columns: Columns) -> dict[str, Array]:
        given = (np.asarray(columns.get(name, np.nan), dtype=float) for name in self.inputs)
        return dict(zip(self.inputs, np.broadcast_arrays(*given), strict=True))

    def strength_kpa(self, columns: Columns) -> Floats:
        return self._kpa(self._beliefs.mean(self._flat(columns)), columns, 0.5)

    def predict(self, columns: Columns) -> tuple[Floats, Floats, Floats]:
        """The median, and the 95 % interval for one specimen of a new batch."""
        mean, margin = self._beliefs.mean_and_margin(self._flat(columns), TAIL)
        sides = ((0, 0.5), (1, TAIL), (-1, 1 - TAIL))
        median, low, high = (self._kpa(mean + side * margin, columns, p) for side, p in sides)
        return median, low, high

    def lower_bound_kpa(self, columns: Columns, fractile: float, extra_cv: float = 0.0) -> Floats:
        """The strength that the share `fractile` of specimens from new batches fall short of.

        `extra_cv` is the coefficient of variation, as a share, of further lognormal scatter.
        """
        if not 0 < fractile < 1:
            raise StrengthdbError(f"the fractile must lie between 0 and 1, and it is {fractile:g}")
        extra = float(np.log1p(extra_cv**2))
        mean, margin = self._beliefs.mean_and_margin(self._flat(columns), fractile, extra)
        return self._kpa(mean + margin, columns, fractile)

    def needless_warnings(self, columns: Columns) -> list[str]:
        """The warnings about unvaried inputs that one mix keeps at their tested value."""
        return [
            text
            for name, (tested, text) in self.unvaried.items()
            if abs(columns[name] - tested) <= SAME_VALUE * tested
        ]

    def place(self, columns: Columns) -> Floats:
        """One row for each mix, on the axes of `posterior`."""
        return self.posterior.evidence.axes.place(self._flat(columns))

    @property
    def _beliefs(self) -> Mixture:
        return self.mixture or Mixture(np.ones(1), (self.posterior,))

    def _flat(self, columns: Columns) -> dict[str, Array]:
        names, shape = {*self.inputs, *PART_COLUMNS, "binder_pct"}, _shape(columns)
        return {n: np.broadcast_to(columns.get(n, np.nan), shape).ravel() for n in names}

    def _kpa(self, logs: Floats, columns: Columns, share: float) -> Floats:
        kpa = np.exp(logs)
        if self.failures:
            kpa = self.failures.cut_off(kpa, self.place(columns), share)
        return kpa.reshape(_shape(columns))


def _shape(columns: Columns) -> tuple[int, ...]:
    return np.broadcast_shapes(*{np.shape(values) for values in columns.values()})


def why_not_informed(trials: Dataset) -> str:
    return (
        f"{trials.dataset_id} pools temperatures {trials.pooled_temperatures}, which the informed "
        "estimate cannot read. Such trials need a law that takes curing_temperature_c, with --set "
        "for it. Without pool_temperatures, each temperature would be its own dataset."
    )


def informed_estimate(
    columns: Columns,
    mixes: Array,
    binder_type: str | None = None,
    response: str = "qu",
    soil_family: str | None = None,
    prior: Prior | Mapping[str, Prior] | None = None,
    *,
    wet_mixed_weight: float | None = None,
    others: Sequence[Dataset] = (),
    left_out: Sequence[int] | None = None,
) -> Estimate:
    """Update the prior of the soil's family with its trials.

    `columns` holds the trials after the phase relations, with NaN for a missing value, and `mixes`
    labels each row's mix. `soil_family` replaces the one that the columns suggest, and is certain
    unless `wet_mixed_weight` is given too. `prior` replaces the shipped one, or those of the
    families that it names, so that a benchmark can leave a deposit out. `others` are more series of
    the same laboratory. `left_out` holds rows to leave out, in place of the slips that are found.
    """
    if wet_mixed_weight is None and soil_family is None:
        wet_mixed_weight = soils.wet_mixed_weight(complete(columns).columns)
    weights = {} if wet_mixed_weight is None else soils.family_weights(wet_mixed_weight)
    if soil_family and soil_family != next(iter(weights), None):
        weights = {soil_family: 1.0}
    family, declared = next(iter(weights)), RESPONSES[response]
    given = {family: prior} if isinstance(prior, Prior) else prior or {}
    priors = {name: given.get(name) or shipped_prior(name) for name in weights}
    trials = _Trials(columns, mixes, binder_type, response)
    trials, posterior, slips = trials.without_slips(family, priors[family], left_out)
    evidence = posterior.evidence
    axes, rows = evidence.axes, evidence.rows

    related = _related(others, posterior, weights, response)
    weighed = []
    for name, weight in weights.items():
        alone = posterior if name == family else trials.reading(axes).posterior(name, priors[name])
        series = [one.evidence(name) for one in related.values()]
        weighed += [(weight * share, one) for share, one in informed_by(alone, series)]

    treated = (
        rows[np.asarray(columns["binder_pct"])[rows] != 0] if "binder_pct" in columns else rows
    )
    used = {name: np.asarray(columns[name], float)[treated] for name in READ if name in columns}
    unvaried = cautions.unvaried(axes, used, bool(related))
    warnings = (
        *cautions.other_response(declared),
        *cautions.between_families(weights),
        *cautions.other_series(list(related)),
        *cautions.unlike_the_prior(posterior, used),
        *cautions.left_out(evidence, np.asarray(trials.columns[declared.column], float)),
        *cautions.not_read(axes, used),
        *(text for _, text in unvaried.values()),
        *cautions.in_step(axes, used),
        *cautions.falling(posterior, used),
    )
    return Estimate(
        *(family, rows, axes.inputs, warnings, unvaried, posterior, response),
        mixture=Mixture.of(weighed),
        failures=Failures.of(trials.columns, family, binder_type, response),
        slips=tuple(slips),
        informed_by=tuple(related),
    )


@dataclass(frozen=True)
class _Trials:
    columns: Columns
    mixes: Array
    binder_type: str | None
    response: str

    def evidence(self, family: str) -> Evidence:
        return gather(self.columns, self.mixes, family, self.binder_type, self.response)

    def posterior(self, family: str, prior: Prior) -> Posterior:
        log_ratio = float(np.log(RESPONSES[self.response].typical_ratio))
        return Posterior(prior, self.evidence(family), log_ratio)

    def reading(self, axes: Axes) -> "_Trials":
        """Without a density that `axes` do not read, so that both families need the same inputs."""
        unread = () if "density" in axes.sources else SOURCES["density"]
        return replace(self, columns={n: v for n, v in self.columns.items() if n not in unread})

    def without(self, rows: Sequence[int]) -> "_Trials":
        return replace(self, columns=without_results(self.columns, self.response, rows))

    def without_slips(
        self, family: str, prior: Prior, left_out: Sequence[int] | None = None
    ) -> tuple["_Trials", Posterior, list[Slip]]:
        slips: list[Slip] = []
        if left_out is None:
            whole, declared = self.posterior(family, prior), RESPONSES[self.response]
            kpa = np.asarray(self.columns[declared.column], float) * declared.kpa_per_unit
            slips = find_slips(
                whole,
                whole.evidence.axes.place({n: self.columns[n] for n in READ if n in self.columns}),
                np.log(np.where(kpa > 0, kpa, np.nan)),
                lambda rows: self.without(rows).posterior(family, prior),
            )
            if not (left_out := [slip.row for slip in slips if slip.left_out]):
                return self, whole, slips
        rest = self.without(left_out)
        return rest, rest.posterior(family, prior), slips


def without_results(columns: Columns, response: str, rows: Sequence[int]) -> dict[str, Array]:
    name = RESPONSES[response].column
    results = np.array(columns[name], dtype=float)
    results[list(rows)] = np.nan
    return {**columns, name: results}


def _related(
    others: Sequence[Dataset], chosen: Posterior, families: Mapping[str, float], response: str
) -> dict[str, _Trials]:
    """The series that can inform the chosen one, by their ids, and each without its own slips."""
    axes, found = chosen.evidence.axes, []
    for other in others:
        if other.soil_family in families:
            trials = _Trials(other.columns, other.mixes, other.binder_type, response).reading(axes)
            with suppress(StrengthdbError):  # It has no such strength.
                found.append((other.dataset_id, trials, trials.evidence(axes.soil_family)))
    nearest = (found[at] for at in comparable(chosen.evidence, [one[2] for one in found]))
    return {
        name: trials.without_slips(axes.soil_family, chosen.prior)[0] for name, trials, _ in nearest
    }
