"""The warnings of a fit, which are published in `fit_warnings` and in `fits.warnings`."""

from collections.abc import Iterator, Mapping

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.inference import Estimate
from pipelines.fitting.resampling import max_folds
from pipelines.fitting.samples import Sample
from pipelines.models.catalogue import law_named
from pipelines.models.groups import TEMPERATURE
from pipelines.models.law import Law
from pipelines.models.phases import describe_assumed
from pipelines.text import counted
from schemas.fits import POOR_R2
from schemas.responses import RESPONSES

WIDE_FACTOR = 10
WIDE_INTERVAL = "The fit has a wide interval"
ONE_SIDED_5_PCT = 1.645
SIGNIFICANCE = 0.05
BATCH_SCATTER_UNKNOWN = (
    "There are too few mixes to measure the scatter between batches, so the prediction interval "
    "leaves it out and is too narrow for a new mix."
)
OUTSIDE_PROCTOR = (
    "The law was derived for soil compacted at its Proctor optimum. These specimens were mixed "
    "wet, so it is used outside those conditions."
)


class Caution(str):
    """The text of a warning, with its `code` from schemas.fits.WARNINGS."""

    code: str


def caution(code: str, text: str) -> Caution:
    made = Caution(text)
    made.code = code
    return made


def about_sample(sample: Sample) -> Iterator[Caution]:
    law, curve, dataset = sample.law, sample.series.curve, sample.series.dataset
    laws = [law, law_named(curve.model_id)] if curve else [law]
    if curve:
        yield caution(
            "reconstructed",
            f"The law is fitted to the published {curve.model_id} curve, not to measurements.",
        )
    if sample.series.response not in law.responses:
        words = RESPONSES[sample.series.response].words.lower()
        yield caution(
            "other_response",
            f"The law is one of strength. Only its form is used here, for {words}.",
        )
    yield from (caution("left_out", text) for text in sample.exclusion_notes)
    bits = 0
    for name in {name for used in laws for name in used.inputs} & dataset.assumed.keys():
        bits |= int(np.bitwise_or.reduce(dataset.assumed[name][sample.rows]))
    if bits:
        yield caution(
            "assumed_values", f"The fit rests on assumed typical values: {describe_assumed(bits)}."
        )
    if law.at_proctor_optimum and dataset.density_from_water[sample.rows].any():
        yield caution("outside_proctor", OUTSIDE_PROCTOR)
    for name, (low, high) in law.validated.items():
        values = sample.column("age_group_days" if name == "curing_days" else name)
        if outside := int(((values < low) | (values > high)).sum()):
            count, extent = counted(outside, "specimen"), validated_range(name, low, high)
            yield caution(
                "outside_validated",
                f"The fit includes {count} outside the validated range, which is {extent}.",
            )
    if "curing_days" in law.inputs and not np.ptp(sample.series.age_of[sample.rows]):
        yield caution(
            "one_age",
            "Only one age was tested, so nothing checks how the law gains strength with age.",
        )
    if law.scope == "age" and sample.subset_days is None:
        yield caution(
            "no_age", "No age is stated, so all specimens are assumed to have the same age."
        )
    yield from _about_temperature(sample)
    yield from _errata(sample, laws)


def _about_temperature(sample: Sample) -> Iterator[Caution]:
    law, dataset = sample.law, sample.series.dataset
    if dataset.pooled_temperatures and TEMPERATURE not in law.inputs and law.scope != "mix":
        cured = f"The specimens were cured at temperatures {dataset.pooled_temperatures}"
        yield caution("temperature_ignored", f"{cured}, but the law ignores the temperature.")


def _errata(sample: Sample, laws: list[Law]) -> Iterator[Caution]:
    for erratum in sample.series.dataset.errata:
        applies = any(erratum.applies_to(used.model_id) for used in laws)
        if applies and (sample.series.curve or erratum.touches == "data"):
            yield caution("erratum", f"There is an erratum for {erratum.text}")


def validated_range(name: str, low: float, high: float) -> str:
    return f"{name} {low:g} or more" if np.isinf(high) else f"{name} {low:g} to {high:g}"


def about_estimate(sample: Sample, found: Estimate, predicted: Array) -> Iterator[Caution]:
    law, (low, high) = sample.law, found.interval
    wide = np.where(
        law.logged, np.abs(np.log(high / low)) > np.log(WIDE_FACTOR), (low < 0) & (high > 0)
    )
    for index in np.flatnonzero(wide):
        name = law.parameter_names[index]
        yield caution(
            "wide_interval",
            f"{WIDE_INTERVAL} for {name}, from {low[index]:.3g} to {high[index]:.3g}.",
        )
    n_tests = len(np.unique(sample.series.replicate_group_of[sample.rows]))
    if n_tests <= len(law.parameters):
        yield caution(
            "shape_unchecked",
            "The law has as many coefficients as distinct tests, so nothing checks its shape.",
        )
    if n_tests > (folds := max_folds(len(sample.rows))):
        yield caution(
            "fewer_folds",
            f"To save time, loo_rmse_kpa comes from {folds} folds of whole replicate groups.",
        )
    if sample.objective == "linear" and _scatter_grows(found.residuals, predicted):
        yield caution(
            "scatter_grows",
            "The scatter grows with strength, so the intervals mislead. Use the log objective.",
        )
    if negative := int((predicted <= 0).sum()):
        yield caution(
            "negative_strength",
            f"The law predicts a strength of zero or less for {counted(negative, 'specimen')}.",
        )


def about_statistics(
    sample: Sample, coefficients: Mapping[str, Array], metrics: Mapping[str, float]
) -> Iterator[Caution]:
    if worse := [name for name in ("r2", "r2_log") if metrics.get(name, 0) < -1e-6]:
        figure = f"{worse[0]} is {metrics[worse[0]]:.3g}"
        yield caution(
            "worse_than_mean", f"The law fits worse than the mean of the strengths does: {figure}."
        )
    elif metrics.get("r2", 1) < POOR_R2:
        yield caution(
            "poor_fit",
            f"The law explains less than half of the variance: r2 is {metrics['r2']:.3g}.",
        )
    if (freedom := int(metrics["n"] - metrics["n_parameters"])) <= 2:
        yield caution(
            "few_tests",
            f"The fit has only {counted(freedom, 'degree')} of freedom, so a close fit may be "
            "chance, and its intervals are unreliable.",
        )
    if "robust_low" not in coefficients:
        return
    classical, robust = coefficients["p_value"], coefficients["robust_p_value"]
    lost = (classical < SIGNIFICANCE) & (robust >= SIGNIFICANCE)
    gained = (classical >= SIGNIFICANCE) & (robust < SIGNIFICANCE)
    wider = _widths(sample, coefficients, "robust") > 2 * _widths(sample, coefficients, "ci")
    for chosen, finding in (
        (lost, "the test of {} is no longer significant at 5 %"),
        (gained, "the test of {} becomes significant at 5 %"),
        (wider & ~lost, "the interval of {} is over twice as wide"),
    ):
        if chosen.any():
            names = " and of ".join(np.array(sample.law.parameter_names)[chosen])
            yield caution(
                "robust_differs",
                "The robust statistics contradict the classical ones: with the mix as the "
                f"independent unit, {finding.format(names)}.",
            )


def _widths(sample: Sample, coefficients: Mapping[str, Array], kind: str) -> Array:
    low, high = coefficients[f"{kind}_low"], coefficients[f"{kind}_high"]
    return np.where(sample.law.logged, np.abs(np.log(high / low)), high - low)


def _scatter_grows(residuals: Array, predicted: Array) -> bool:
    """Glejser's test: whether the size of the residuals rises with the fitted strength."""
    sizes, strengths = np.abs(residuals) - np.abs(residuals).mean(), predicted - predicted.mean()
    correlation = sizes @ strengths / np.sqrt((sizes @ sizes) * (strengths @ strengths))
    return bool(correlation * np.sqrt(len(sizes)) > ONE_SIDED_5_PCT)
