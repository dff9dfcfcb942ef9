"""Design curves, field strengths and ages to strength, tabulated for one dataset.

Measured strengths are tabulated from the informed estimate, as `predict` and `design` use it.
Published constants are tabulated from their own law.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
import polars as pl

from pipelines.aliases import Array, Row
from pipelines.design.as_tested import as_tested
from pipelines.design.case import AnyCase, Case
from pipelines.design.coverage import beyond_span, untested
from pipelines.design.informed.estimate import Estimate
from pipelines.design.refusals import saturation_limit_pct
from pipelines.design.roots import first_rise
from pipelines.errors import StrengthdbError
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.dataset import Dataset
from pipelines.models.phases import MAX_DENSITY, saturation_pct
from schemas import design
from schemas.responses import STRENGTHS

DENSITY = "dry_density_g_cm3"
POROSITIES_PCT = np.geomspace(95, 5, 160)
AGES_DAYS = np.geomspace(1, 365, 100)
COMPACTIONS_PCT = np.array([90.0, 92.0, 95.0, 98.0, 100.0])
# The strength at which Jia's road base may be opened to traffic.
TRAFFIC_KPA = 700.0
# This many mixes are evaluated together, which bounds the memory.
MIXES_AT_ONCE = 200

Fits = Sequence[FittedLaw | Estimate]


def informed_fits(trials: Dataset) -> list[Estimate]:
    """One for each kind of strength that was measured."""
    fits = []
    for response in sorted(STRENGTHS):
        if trials.treated.has(response):
            with suppress(StrengthdbError):  # For example, every specimen fell apart.
                fits.append(Estimate.of(trials, response))
    return fits


def design_curves(trials: Dataset, fits: Fits) -> Iterator[Row]:
    for case, days in _by_age(trials, fits):
        low, high = trials.treated.span("binder_pct") or (np.nan, np.nan)
        binders = round_values(0.75 * low, 1.25 * high, most=10)
        given = {"binder_pct": binders[:, None], "porosity_pct": POROSITIES_PCT}
        mixes = case.columns({**case.values, **given})
        tested = _at_age(case, days)
        targets = _targets(tested, case.fit)
        mean, cautious = _reaching(case.fit, mixes, _compactable(trials, mixes), targets)
        outside = _extrapolated(tested, DENSITY, binders[:, None], mean)
        for i, j in zip(*np.nonzero(~np.isnan(mean)), strict=True):
            yield _keys(trials, case.fit, binders[i], bool(outside[i, j])) | {
                "curing_days": days,
                "target_kpa": float(targets[j]),
                DENSITY: _rounded(mean[i, j], 4),
                "cautious_dry_density_g_cm3": _rounded(cautious[i, j], 4),
                "water_pct": _rounded(mixes["water_pct"][i, 0], 6),
            }


def field_strengths(trials: Dataset, fits: Fits) -> Iterator[Row]:
    for case, days in _by_age(trials, fits):
        binders, full, compaction_of = _full_densities(trials)
        densities = full[:, None] * COMPACTIONS_PCT / 100
        mixes = case.columns({**case.values, "binder_pct": binders[:, None], DENSITY: densities})
        mean, low, high = case.fit.predict(mixes)
        outside = _extrapolated(_at_age(case, days), DENSITY, binders[:, None], densities)
        for i, j in zip(*np.nonzero(mean > 0), strict=True):
            yield _keys(trials, case.fit, binders[i], bool(outside[i, j])) | {
                "curing_days": days,
                "compaction_pct": float(COMPACTIONS_PCT[j]),
                DENSITY: _rounded(densities[i, j], 6),
                "expected_kpa": float(mean[i, j]),
                "pi_low_kpa": float(low[i, j]),
                "pi_high_kpa": float(high[i, j]),
                "compaction_of": compaction_of,
                "water_pct": _rounded(mixes["water_pct"][i, j], 6),
            }


def ages_to_strength(trials: Dataset, fits: Fits) -> Iterator[Row]:
    for fit in _first_of_each([fit for fit in fits if _spans_mixes_and_ages(trials, fit)]):
        tested = trials.only(fit.rows).treated
        targets = _targets(tested, fit)
        if fit.response == "qu":
            targets = np.union1d(targets, [TRAFFIC_KPA])
        names = [name for name in {"binder_pct", *fit.inputs} if name in tested.columns]
        specimens = pl.DataFrame({n: tested.columns[n] for n in names}, nan_to_null=True)
        labels = pl.Series("mix_group", tested.mixes.tolist())
        medians = specimens.with_columns(labels).group_by("mix_group").median().sort("mix_group")
        for some in medians.iter_slices(MIXES_AT_ONCE):
            mixes = {name: some[name].to_numpy()[:, None] for name in names}
            yield from _ages(tested, fit, some["mix_group"].to_list(), mixes, targets)


def round_values(low: float, high: float, most: int) -> Array:
    """Multiples of 1, 2 or 5 times a power of ten from `low` to `high`, and above zero."""
    if not high > low * (1 + 1e-6):
        return np.array([float(f"{high:.2g}")])
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(s * power for s in (1, 2, 5, 10) if (high - low) / (s * power) < most)
    counts = np.arange(max(1, math.ceil(low / step)), math.floor(high / step) + 1)
    values = np.unique(np.round(counts * step, 6))
    return np.asarray(values[values > 0])


def _by_age(trials: Dataset, fits: Fits) -> Iterator[tuple[AnyCase, float | None]]:
    """A case for each age of each fit by which compaction adds strength."""
    if trials.density_follows_water or not trials.treated.known("binder_pct").size:
        return
    for fit in _first_of_each([fit for fit in fits if _gains_by_compaction(trials, fit)]):
        if isinstance(fit, FittedLaw):
            yield Case(trials, trials, fit, {}), fit.subset_days
            continue
        if trials.shares is None:  # A binder content alone does not say which blend is meant.
            continue
        case = Case(trials, trials, fit, {})
        water = case.tested.treated.known("water_pct")
        usual = {"water_pct": float(np.median(water))} if water.size else {}
        case = as_tested(case, "water") or replace(case, values=usual)
        ages = np.unique(case.tested.treated.known("age_group_days")).tolist()
        for days in ages:
            yield replace(case, values=case.values | {"curing_days": days}), days
        if not ages:
            yield case, None


def _at_age(case: AnyCase, days: float | None) -> Dataset:
    tested = case.tested
    if days is None or isinstance(case.fit, FittedLaw):
        return tested
    return tested.only(tested.columns["age_group_days"] == days).treated


def _full_densities(trials: Dataset) -> tuple[Array, Array, str]:
    """The tested binder contents, the density that counts as 100 % at each, and what it is."""
    treated = trials.treated
    binders, group = np.unique(treated.columns["binder_pct"].round(6), return_inverse=True)
    if treated.known(MAX_DENSITY).size:
        return binders, np.interp(binders, *trials.maxima), "proctor_maximum"
    highest = np.full(len(binders), np.nan)
    np.fmax.at(highest, group, treated.columns[DENSITY])
    return binders, highest, "densest_specimen"


def _ages(
    tested: Dataset,
    fit: FittedLaw | Estimate,
    labels: list[str],
    mixes: dict[str, Array],
    targets: Array,
) -> Iterator[Row]:
    ages = np.broadcast_to(AGES_DAYS, (len(labels), len(AGES_DAYS)))
    mean, cautious = _reaching(fit, mixes | {"curing_days": ages}, ages, targets)
    first = fit.strength_kpa(mixes | {"curing_days": ages[:, :1]})[:, 0]
    beyond = _extrapolated(tested, "curing_days", mixes["binder_pct"], mean)
    for i, j in product(range(len(labels)), range(len(targets))):
        reason = _why_no_age(first[i], mean[i, j], targets[j])
        yield _keys(tested, fit, mixes["binder_pct"][i, 0], bool(reason or beyond[i, j])) | {
            "mix_group": labels[i],
            "target_kpa": float(targets[j]),
            "curing_days": _rounded(mean[i, j], 1),
            "cautious_curing_days": _rounded(cautious[i, j], 1),
            "reason": reason,
        }


def _extrapolated(tested: Dataset, name: str, binders: Array, values: Array) -> Array:
    outside = untested(tested, name, binders, values)
    for column, own in (("binder_pct", binders), (name, values)):
        outside = outside | beyond_span(own, tested.span(column))
    return outside


def _gains_by_compaction(trials: Dataset, fit: FittedLaw | Estimate) -> bool:
    """Where density falls as binder is added, a fit can give the binder's credit to the voids."""
    if isinstance(fit, FittedLaw) and fit.law.scope != "age":
        return False
    if not {"porosity_pct", DENSITY} & set(fit.inputs):
        return False
    inputs = {name: trials.columns[name][fit.rows] for name in fit.inputs}
    looser = {
        name: 0.99 * values if name == DENSITY or name.endswith("_volume_pct") else values
        for name, values in inputs.items()
    }
    looser["porosity_pct"] = 1 + 0.99 * trials.columns["porosity_pct"][fit.rows]
    return not (fit.strength_kpa(inputs) <= fit.strength_kpa(looser)).any()


def _spans_mixes_and_ages(trials: Dataset, fit: FittedLaw | Estimate) -> bool:
    """Tests at a single age say nothing about other ages, whatever gain the model assumes."""
    if fit.is_of_one_mix or "curing_days" not in fit.inputs:
        return False
    return len(set(trials.only(fit.rows).treated.known("age_group_days"))) > 1


def _first_of_each(fits: Fits) -> list[FittedLaw | Estimate]:
    """One fit for each response and subset."""
    first = {(fit.response, fit.subset): fit for fit in reversed(fits) if fit.rows.size}
    return sorted(first.values(), key=lambda fit: (fit.response, fit.subset_days or 0))


def _targets(tested: Dataset, fit: FittedLaw | Estimate) -> Array:
    strengths = fit.strength_kpa(tested.columns)
    strengths = strengths[strengths > 0]
    return round_values(strengths.min(), strengths.max(), most=5) if strengths.size else strengths


def _compactable(trials: Dataset, mixes: dict[str, Array]) -> Array:
    """The mixes' densities, with NaN where the water would not fit in the voids. Where the water
    is not set, the driest tested is used."""
    driest, _ = trials.treated.span("water_pct") or (0.0, 0.0)
    saturation = saturation_pct(mixes | {"water_pct": np.fmax(mixes["water_pct"], driest)})
    return np.where(saturation <= saturation_limit_pct(trials), mixes[DENSITY], np.nan)


def _reaching(
    fit: FittedLaw | Estimate, mixes: dict[str, Array], grid: Array, targets: Array
) -> list[Array]:
    """Where along `grid` the mean and the lower bound reach each target.

    Logarithms are nearly straight between grid points, which keeps the interpolation close.
    """
    with np.errstate(all="ignore"):
        return [
            np.exp(first_rise(np.log(grid), np.log(np.maximum(kpa, 1e-9)), np.log(targets)))
            for kpa in fit.predict(mixes)[:2]
        ]


def _why_no_age(first_day_kpa: float, days: float, target_kpa: float) -> str | None:
    if not math.isnan(days):
        return None
    if math.isnan(first_day_kpa):
        return "the law has no value for this mix"
    return "reached within a day" if first_day_kpa >= target_kpa else "not reached within a year"


def _keys(trials: Dataset, fit: FittedLaw | Estimate, binder_pct: float, extrapolated: bool) -> Row:
    return {
        "dataset_id": trials.dataset_id,
        "model_id": fit.model_id,
        "response": fit.response,
        "binder_pct": _rounded(binder_pct, 6),
        "extrapolated": extrapolated,
    }


def _rounded(value: float, digits: int) -> float | None:
    return None if math.isnan(value) else round(float(value), digits)


# Each makes the rows of a table of fits, and of the same table for published constants.
DESIGN_TABLES = (
    (design_curves, design.DesignCurves, design.PublishedDesignCurves),
    (field_strengths, design.FieldStrengths, design.PublishedFieldStrengths),
    (ages_to_strength, design.AgesToStrength, design.PublishedAgesToStrength),
)
