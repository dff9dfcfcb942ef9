"""The warnings of a fit, which are published in `fits.warnings`."""

from collections.abc import Iterator

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.inference import Estimate
from pipelines.fitting.resampling import max_folds
from pipelines.fitting.samples import Sample
from pipelines.models.catalogue import law_named
from pipelines.models.phases import describe_assumed
from pipelines.text import counted

WIDE_FACTOR = 10
WIDE_INTERVAL = "The fit has a wide interval"
ONE_SIDED_5_PCT = 1.645


def about_sample(sample: Sample) -> Iterator[str]:
    law, curve, dataset = sample.law, sample.series.curve, sample.series.dataset
    laws = [law, law_named(curve.model_id)] if curve else [law]
    if curve:
        yield f"The law is fitted to the published {curve.model_id} curve, not to measurements."
    yield from sample.exclusion_notes
    bits = 0
    for name in {name for used in laws for name in used.inputs} & dataset.assumed.keys():
        bits |= int(np.bitwise_or.reduce(dataset.assumed[name][sample.rows]))
    if bits:
        yield f"The fit rests on assumed typical values: {describe_assumed(bits)}."
    for name, (low, high) in law.validated.items():
        values = sample.column("age_group_days" if name == "curing_days" else name)
        if outside := int(((values < low) | (values > high)).sum()):
            count, extent = counted(outside, "specimen"), validated_range(name, low, high)
            yield f"The fit includes {count} outside the validated range, which is {extent}."
    if "curing_days" in law.inputs and not np.ptp(sample.series.age_of[sample.rows]):
        yield "Only one age was tested, so nothing checks how the law gains strength with age."
    if law.scope == "age" and sample.subset_days is None:
        yield "No age is stated, so all specimens are assumed to have the same age."
    for erratum in dataset.errata:
        applies = not erratum.models or any(used.model_id in erratum.models for used in laws)
        if applies and (curve or erratum.touches == "data"):
            yield f"There is an erratum for {erratum.text}"


def validated_range(name: str, low: float, high: float) -> str:
    return f"{name} {low:g} or more" if np.isinf(high) else f"{name} {low:g} to {high:g}"


def about_estimate(sample: Sample, found: Estimate, predicted: Array) -> Iterator[str]:
    law, (low, high) = sample.law, found.interval
    wide = np.where(law.positive, high > WIDE_FACTOR * low, (low < 0) & (high > 0))
    for index in np.flatnonzero(wide):
        name = law.parameter_names[index]
        yield f"{WIDE_INTERVAL} for {name}, from {low[index]:.3g} to {high[index]:.3g}."
    n_tests = len(np.unique(sample.series.replicate_group_of[sample.rows]))
    if n_tests <= len(law.parameters):
        yield "The law has as many coefficients as distinct tests, so nothing checks its shape."
    if n_tests > (folds := max_folds(len(sample.rows))):
        yield f"To save time, loo_rmse_kpa comes from {folds} folds of whole replicate groups."
    if sample.objective == "linear" and _scatter_grows(found.residuals, predicted):
        yield "The scatter grows with strength, so the intervals mislead. Use the log objective."
    if negative := int((predicted <= 0).sum()):
        yield f"The law predicts a strength of zero or less for {counted(negative, 'specimen')}."


def _scatter_grows(residuals: Array, predicted: Array) -> bool:
    """Glejser's test: whether the size of the residuals rises with the fitted strength."""
    sizes, strengths = np.abs(residuals) - np.abs(residuals).mean(), predicted - predicted.mean()
    correlation = sizes @ strengths / np.sqrt((sizes @ sizes) * (strengths @ strengths))
    return bool(correlation * np.sqrt(len(sizes)) > ONE_SIDED_5_PCT)
