"""Fit every law to one dataset. This is the entry point of the package."""

import hashlib
import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting import cautions, metrics, resampling
from pipelines.fitting.batches import Batches, Reported, lack_of_fit_p_value
from pipelines.fitting.curves import Curve, ExponentialCurve, curve_of
from pipelines.fitting.estimators import LeastSquares, TwoStep, paired_with_reference
from pipelines.fitting.fitted import FittedLaw, Scatter
from pipelines.fitting.inference import Estimate, UnboundedError, estimate, outliers
from pipelines.fitting.optional_terms import narrowed
from pipelines.fitting.programme import Programme, variables_of
from pipelines.fitting.samples import NoFitError, Sample, Series, samples_of
from pipelines.fitting.stacking import Searches, solve_together
from pipelines.models.catalogue import LAWS, law_named
from pipelines.models.dataset import Dataset
from pipelines.models.forms import Separable
from pipelines.models.law import Law
from pipelines.text import counted
from schemas.responses import RESPONSES

# Residuals under this share of the strengths are rounding, with no scatter to resample or flag.
EXACT = 1e-9
# A larger dataset is fitted one law at a time, so that the arrays of all laws never wait in memory.
MAX_SPECIMENS_TOGETHER = 2000
FAILURES = (NoFitError, UnboundedError, ArithmeticError, ValueError)


@dataclass
class Fit:
    """One attempt to fit a law. `coefficients`, `metrics` and `predictions` hold columns of those
    tables. `held_out` holds out-of-sample predictions of `rows`, by question, once the
    `pending` refits are solved."""

    sample: Sample
    status: str = "ok"
    reason: str | None = None
    warnings: list[cautions.Caution] = field(default_factory=list)
    fitted: FittedLaw | None = None
    classical: Scatter | None = None
    coefficients: dict[str, Array] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    predictions: dict[str, Array] = field(default_factory=dict)
    held_out: dict[str, Array] = field(default_factory=dict)
    pending: resampling.CrossValidation | None = None

    @cached_property
    def keys(self) -> dict[str, str]:
        sample = self.sample
        keys = {
            "dataset_id": sample.series.dataset.dataset_id,
            "model_id": sample.law.model_id,
            "response": sample.series.response,
            "objective": sample.objective,
            "subset": sample.subset,
            "basis": sample.series.basis,
        }
        return keys | {"fit_id": _digest(*keys.values())}

    @property
    def rows(self) -> Array:
        return self.sample.rows

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(cautions.caution(code, text))


@dataclass(frozen=True)
class _Problem:
    """A sample that can determine its law, with the searches for its optimum."""

    sample: Sample
    programme: Programme
    searches: Searches


def fit_dataset(
    dataset: Dataset,
    resamples: int,
    laws: Sequence[Law] = LAWS,
    responses: Collection[str] = RESPONSES,
    objectives: Collection[str] = ("linear", "log"),
) -> list[Fit]:
    # Searches pass through undefined points; whatever is reported is checked for being finite.
    with np.errstate(all="ignore"):
        pairs = [
            (series, narrowed(law, series))
            for series in series_of(dataset)
            for law in laws
            if series.response in responses and series.response in law.fitted_to
        ]
        groups = [pairs] if dataset.size <= MAX_SPECIMENS_TOGETHER else [[one] for one in pairs]
        return [fit for group in groups for fit in _fit_together(group, resamples, objectives)]


def series_of(dataset: Dataset) -> Iterator[Series]:
    for name, response in RESPONSES.items():
        # A dataset with no measurements still gets rows, which say what it lacks.
        if name == "qu" or dataset.has(name):
            yield Series(dataset, name, dataset.columns[response.column])
    for curve in dataset.curves:
        points = law_named(curve.model_id).strength_kpa(curve.coefficients, dataset.columns)
        if (points > 0).any():
            yield Series(dataset, curve.response, np.where(points > 0, points, np.nan), curve)


def estimator_of(sample: Sample, curve: Curve) -> LeastSquares:
    logarithmic = sample.objective == "log"
    if not (sample.law.two_step and isinstance(curve, ExponentialCurve)):
        return LeastSquares(curve, sample.strengths, logarithmic)
    mixes, days = sample.series.mix_of[sample.rows], sample.inputs["curing_days"]
    if not paired_with_reference(mixes, days).any():
        raise NoFitError("missing_inputs", "The law needs a mix tested at 28 days and another age.")
    return TwoStep(curve, sample.strengths, logarithmic, mixes, days)


def _fit_together(
    pairs: Sequence[tuple[Series, Law]], resamples: int, objectives: Collection[str]
) -> list[Fit]:
    """The searches for all optima are solved together, and later those of cross-validation."""
    attempts = [attempt for series, law in pairs for attempt in _attempts(series, law, objectives)]
    solve_together(one.searches for one in attempts if isinstance(one, _Problem))
    fits = [one if isinstance(one, Fit) else _outcome(one, resamples) for one in attempts]
    solve_together(fit.pending.refits for fit in fits if fit.pending)
    for fit in fits:
        _add_held_out(fit)
    return fits


def _attempts(series: Series, law: Law, objectives: Collection[str]) -> list[_Problem | Fit]:
    """A problem for each subset and objective, or else the fit that says why there is none."""
    try:
        samples = [one for one in samples_of(series, law) if one.objective in objectives]
    except NoFitError as error:
        return [_failed(Sample(series, law, objective), error) for objective in law.objectives]
    attempts: list[_Problem | Fit] = []
    # The objectives nearly always take the same rows.
    by_rows: dict[bytes, tuple[Programme, Curve]] = {}
    for sample in samples:
        try:
            if (rows := sample.rows.tobytes()) not in by_rows:
                by_rows[rows] = Programme(sample), curve_of(law, sample.inputs)
            programme, curve = by_rows[rows]
            estimator = estimator_of(sample, curve)
            attempts.append(_Problem(sample, programme, Searches(estimator, estimator.starts)))
        except FAILURES as error:
            attempts.append(_failed(sample, error))
    return attempts


def _outcome(problem: _Problem, resamples: int) -> Fit:
    try:
        return _fit(problem, resamples)
    except FAILURES as error:
        return _failed(problem.sample, error)


def _failed(sample: Sample, error: Exception) -> Fit:
    if isinstance(error, NoFitError):
        return Fit(sample, error.status, error.reason)
    if isinstance(error, UnboundedError):
        return Fit(sample, "unidentifiable", _unbounded_reason(sample.law))
    reason = f"The arithmetic failed ({error}). Look for extreme values in the inputs."
    return Fit(sample, "not_converged", reason)


def _fit(problem: _Problem, resamples: int) -> Fit:
    sample, estimator = problem.sample, problem.searches.estimator
    law, measured = sample.law, sample.strengths
    found = estimate(law, estimator, estimator.optimum(problem.searches.solutions()))
    coefficients = dict(zip(law.parameter_names, found.coefficients.tolist(), strict=True))
    fitted = FittedLaw(
        law, sample.objective, coefficients, sample.reference, response=sample.series.response
    )
    predicted = law.strength_kpa(coefficients, sample.inputs)
    low, high = found.interval
    if not np.isfinite([*predicted, *low, *high]).all() or 0 in (
        *low[law.logged],
        *high[law.logged],
    ):
        raise UnboundedError
    fit = Fit(
        sample,
        warnings=list(cautions.about_sample(sample)),
        fitted=fitted,
        coefficients={"estimate": found.coefficients},
        metrics={
            "n": len(measured),
            "n_excluded": sum(sample.left_out.values()),
            "n_parameters": len(coefficients),
        },
    )
    if sample.series.curve:
        fit.metrics["curve_mismatch_pct"] = metrics.nrmse_pct(measured, predicted)
        return fit
    _add_batch_statistics(fit, found)
    fit.pending = resampling.CrossValidation(sample, problem.programme, estimator, found.parameters)
    if fit.pending.refits.kind is None:
        # A large fit shares no stack, and its arrays should not wait in memory.
        _add_held_out(fit)
    scattered = found.residual_sd > EXACT * np.abs(estimator.targets).max()
    _add_statistics(fit, found, scattered)
    if law.scope == "dataset" and resamples and scattered:
        _add_bootstrap(fit, estimator, found, resamples)
    return fit


def _add_held_out(fit: Fit) -> None:
    if fit.pending:
        series, held_out, fit.pending = fit.sample.series, fit.pending.held_out(), None
        fit.held_out = {name: own * series.kpa_per_unit for name, own in held_out.items()}
        measured = series.strengths_kpa[fit.rows]
        fit.metrics["loo_rmse_kpa"] = metrics.rmse_kpa(measured, fit.held_out["loo"])


def _add_batch_statistics(fit: Fit, found: Estimate) -> None:
    assert fit.fitted is not None
    series, reported = fit.sample.series, Reported.of(fit.sample)
    batches = Batches(found, series.mix_of[fit.rows])
    scatter = batches.scatter()
    fit.classical = found.scatter
    fit.fitted = replace(fit.fitted, scatter=scatter or found.scatter, reported_cv=reported.cv)
    fit.coefficients |= batches.robust_columns(reported)
    groups = series.replicate_group_of[fit.rows]
    fit.metrics["lack_of_fit_p_value"] = lack_of_fit_p_value(found, groups, reported)
    if scatter is None and fit.sample.law.scope != "mix":
        fit.warn("batch_scatter_unknown", cautions.BATCH_SCATTER_UNKNOWN)


def _add_statistics(fit: Fit, found: Estimate, scattered: bool) -> None:
    assert fit.fitted is not None
    sample, measured = fit.sample, fit.sample.series.strengths_kpa[fit.rows]
    predicted, low, high = fit.fitted.predict(sample.inputs)
    flagged = outliers(found) & scattered
    fit.coefficients |= {
        "std_error": found.std_errors,
        "t_value": found.t_values,
        "p_value": found.p_values,
        "ci_low": found.interval[0],
        "ci_high": found.interval[1],
    }
    fit.metrics |= metrics.goodness(
        measured, predicted, len(found.coefficients), sample.objective == "log"
    )
    fit.metrics["n_outliers"] = int(flagged.sum())
    fit.predictions = {
        "measured_kpa": measured,
        "predicted_kpa": predicted,
        "residual_kpa": measured - predicted,
        "pi_low_kpa": low,
        "pi_high_kpa": high,
        "outlier": flagged,
    }
    fit.warnings += cautions.about_estimate(sample, found, predicted)
    fit.warnings += cautions.about_statistics(sample, fit.coefficients, fit.metrics)
    if flagged.any():
        fit.warn(
            "outliers", f"The fit includes {counted(int(flagged.sum()), 'outlying specimen')}."
        )
    if not scattered:
        fit.warn("exact_fit", "The law fits exactly, so the intervals say nothing about scatter.")


def _add_bootstrap(fit: Fit, estimator: LeastSquares, found: Estimate, resamples: int) -> None:
    if len(fit.rows) > (limit := resampling.MAX_SPECIMENS):
        fit.warn("no_bootstrap", f"There is no bootstrap for a fit of over {limit:,} specimens.")
        return
    # The seed leaves out the dataset's name, so that renaming a file changes no number.
    seed = _digest(*(fit.keys[name] for name in ("model_id", "response", "objective")))
    low, high, n_failed = resampling.bootstrap(estimator, found, resamples, int(seed, 16))
    fit.coefficients |= {"boot_low": low, "boot_high": high}
    if n_failed > 0.05 * resamples:
        fit.warn(
            "bootstrap_failures",
            f"{n_failed} of {resamples} bootstrap resamples gave no finite fit.",
        )


def _unbounded_reason(law: Law) -> str:
    problem = "The best fit needs a coefficient of zero or infinity"
    if isinstance(law.form, Separable) and law.form.gain:
        return (
            f"{problem}, because strength does not rise and level off with age as this law "
            "requires. Add tests at earlier and later ages."
        )
    return f"{problem}. Add tests at more {variables_of(law)}, over a wider range."


def _digest(*keys: str) -> str:
    return hashlib.sha256(json.dumps(keys).encode()).hexdigest()[:16]
