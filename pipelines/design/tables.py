"""Design curves, field strengths and ages to strength, tabulated for one dataset."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from pipelines.aliases import Array, Row
from pipelines.design.cautions import beyond_span, saturation_limit_pct, saturation_pct
from pipelines.design.coverage import untested
from pipelines.design.roots import first_rise
from pipelines.design.trials import LawFit, Trials

POROSITIES_PCT = np.geomspace(95, 5, 160)
AGES_DAYS = np.geomspace(1, 365, 100)
COMPACTIONS_PCT = np.array([90.0, 92.0, 95.0, 98.0, 100.0])
# The strength at which Jia's road base may be opened to traffic.
TRAFFIC_KPA = 700.0


def design_curves(trials: Trials, curves: Sequence[LawFit]) -> Iterator[Row]:
    chosen = _porosity_curves(trials, curves)
    span = trials.treated.span("binder_pct")
    if not chosen or span is None:
        return
    binders = round_values(0.75 * span[0], 1.25 * span[1], most=10)
    given = {"binder_pct": binders[:, None], "porosity_pct": POROSITIES_PCT}
    mixes = trials.mix(given).columns
    densities = _compactable(trials, mixes)
    for curve in chosen:
        tested = trials.only(curve.rows)
        targets = _targets(tested, curve)
        mean, cautious = _reaching(curve, mixes, densities, targets)
        outside = _extrapolated(tested, "dry_density_g_cm3", binders[:, None], mean)
        for i, j in zip(*np.nonzero(~np.isnan(mean)), strict=True):
            yield _keys(trials, curve, binders[i], bool(outside[i, j])) | {
                "curing_days": curve.subset_days,
                "target_kpa": float(targets[j]),
                "dry_density_g_cm3": _rounded(mean[i, j], 4),
                "cautious_dry_density_g_cm3": _rounded(cautious[i, j], 4),
            }


def field_strengths(trials: Trials, curves: Sequence[LawFit]) -> Iterator[Row]:
    chosen = _porosity_curves(trials, curves)
    if not chosen:
        return
    treated = trials.treated
    binders, group = np.unique(treated.columns["binder_pct"].round(6), return_inverse=True)
    highest = np.full(len(binders), np.nan)
    np.fmax.at(highest, group, treated.columns["dry_density_g_cm3"])
    densities = highest[:, None] * COMPACTIONS_PCT / 100
    mixes = trials.mix({"binder_pct": binders[:, None], "dry_density_g_cm3": densities}).columns
    for curve in chosen:
        mean, low, high = curve.fitted.predict(mixes)
        tested = trials.only(curve.rows)
        outside = _extrapolated(tested, "dry_density_g_cm3", binders[:, None], densities)
        for i, j in zip(*np.nonzero(mean > 0), strict=True):
            yield _keys(trials, curve, binders[i], bool(outside[i, j])) | {
                "curing_days": curve.subset_days,
                "compaction_pct": float(COMPACTIONS_PCT[j]),
                "dry_density_g_cm3": _rounded(densities[i, j], 6),
                "expected_kpa": float(mean[i, j]),
                "pi_low_kpa": float(low[i, j]),
                "pi_high_kpa": float(high[i, j]),
            }


def ages_to_strength(trials: Trials, curves: Sequence[LawFit]) -> Iterator[Row]:
    for curve in _closest([curve for curve in curves if _spans_mixes_and_ages(trials, curve)]):
        tested = trials.only(curve.rows).treated
        labels, group = np.unique(tested.mixes, return_inverse=True)
        mixes = {
            name: (np.bincount(group, tested.columns[name]) / np.bincount(group))[:, None]
            for name in ("binder_pct", *curve.fitted.law.inputs)
            if name in tested.columns
        }
        targets = _targets(tested, curve)
        if curve.response == "qu":
            targets = np.union1d(targets, [TRAFFIC_KPA])
        mixes["curing_days"] = np.broadcast_to(AGES_DAYS, (len(labels), len(AGES_DAYS)))
        mean, cautious = _reaching(curve, mixes, mixes["curing_days"], targets)
        first = curve.fitted.predict(mixes | {"curing_days": AGES_DAYS[:1]})[0][:, 0]
        beyond = _extrapolated(tested, "curing_days", mixes["binder_pct"], mean)
        for i, j in product(range(len(labels)), range(len(targets))):
            reason = _why_no_age(first[i], mean[i, j], targets[j])
            outside = bool(reason or beyond[i, j])
            yield _keys(trials, curve, mixes["binder_pct"][i, 0], outside) | {
                "mix_group": str(labels[i]),
                "target_kpa": float(targets[j]),
                "curing_days": _rounded(mean[i, j], 1),
                "cautious_curing_days": _rounded(cautious[i, j], 1),
                "reason": reason,
            }


def round_values(low: float, high: float, most: int) -> Array:
    """Multiples of 1, 2 or 5 times a power of ten from `low` to `high`, and above zero."""
    if not high > low * (1 + 1e-6):
        return np.array([float(f"{high:.2g}")])
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(s * power for s in (1, 2, 5, 10) if (high - low) / (s * power) < most)
    counts = np.arange(max(1, math.ceil(low / step)), math.floor(high / step) + 1)
    values = np.unique(np.round(counts * step, 6))
    return np.asarray(values[values > 0])


def _extrapolated(tested: Trials, name: str, binders: Array, values: Array) -> Array:
    outside = untested(tested, name, binders, values)
    for column, own in (("binder_pct", binders), (name, values)):
        outside = outside | beyond_span(own, tested.span(column))
    return outside


def _porosity_curves(trials: Trials, curves: Sequence[LawFit]) -> list[LawFit]:
    return _closest(
        [c for c in curves if c.fitted.law.scope == "age" and _gains_by_compaction(trials, c)]
    )


def _gains_by_compaction(trials: Trials, curve: LawFit) -> bool:
    """Where density falls as binder is added, a fit can give the binder's credit to the voids."""
    law, coefficients = curve.fitted.law, curve.fitted.coefficients
    if "porosity_pct" not in law.inputs:
        return False
    inputs = {name: trials.columns[name][curve.rows] for name in law.inputs}
    looser = {name: 0.99 * values for name, values in inputs.items()}
    looser["porosity_pct"] += 1
    gains = law.strength_kpa(coefficients, inputs) - law.strength_kpa(coefficients, looser)
    return not (gains <= 0).any()


def _spans_mixes_and_ages(trials: Trials, curve: LawFit) -> bool:
    """A law with a fixed gain fits a single age too, but such data say nothing of other ages."""
    law = curve.fitted.law
    own_reference = law.reference == "own_mix_14_days"
    if law.scope != "dataset" or "curing_days" not in law.inputs or own_reference:
        return False
    return len(set(trials.only(curve.rows).treated.known("age_group_days"))) > 1


def _closest(curves: Sequence[LawFit]) -> list[LawFit]:
    """For each response and subset, the fit with the least scatter, or the first printed."""
    best: dict[tuple[str, str], LawFit] = {}
    for curve in sorted(
        curves, key=lambda c: round(c.fitted.scatter.sd if c.fitted.scatter else 0, 9)
    ):
        if curve.rows.size:
            best.setdefault((curve.response, curve.subset), curve)
    return sorted(best.values(), key=lambda curve: (curve.response, curve.subset_days or 0))


def _targets(tested: Trials, curve: LawFit) -> Array:
    strengths = curve.fitted.law.strength_kpa(
        curve.fitted.coefficients, {**tested.columns, **curve.fitted.reference}
    )
    strengths = strengths[strengths > 0]
    return round_values(strengths.min(), strengths.max(), most=5) if strengths.size else strengths


def _compactable(trials: Trials, mixes: dict[str, Array]) -> Array:
    """The mixes' densities; NaN where even the driest tested water would not fit in the voids."""
    driest, _ = trials.treated.span("water_pct") or (0.0, 0.0)
    saturation = saturation_pct(mixes | {"water_pct": np.array(driest)})
    return np.where(saturation <= saturation_limit_pct(trials), mixes["dry_density_g_cm3"], np.nan)


def _reaching(curve: LawFit, mixes: dict[str, Array], grid: Array, targets: Array) -> list[Array]:
    """Where along `grid` the mean and the lower bound reach each target.

    Logarithms are nearly straight between grid points, which keeps the interpolation close.
    """
    with np.errstate(all="ignore"):
        return [
            np.exp(first_rise(np.log(grid), np.log(np.maximum(kpa, 1e-9)), np.log(targets)))
            for kpa in curve.fitted.predict(mixes)[:2]
        ]


def _why_no_age(first_day_kpa: float, days: float, target_kpa: float) -> str | None:
    if not math.isnan(days):
        return None
    if math.isnan(first_day_kpa):
        return "the law has no value for this mix"
    return "reached within a day" if first_day_kpa >= target_kpa else "not reached within a year"


def _keys(trials: Trials, curve: LawFit, binder_pct: float, extrapolated: bool) -> Row:
    return {
        "dataset_id": trials.dataset_id,
        "model_id": curve.model_id,
        "response": curve.response,
        "binder_pct": _rounded(binder_pct, 6),
        "extrapolated": extrapolated,
    }


def _rounded(value: float, digits: int) -> float | None:
    return None if math.isnan(value) else round(float(value), digits)
