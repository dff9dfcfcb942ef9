"""What can be wrong with a mix or an answer: impossible, contradictory or beyond the tests."""

from collections.abc import Iterable, Mapping

import numpy as np

from pipelines.analysis.choice import Case, describe_span
from pipelines.analysis.trials import Trials
from pipelines.analysis.variables import CONSTANTS, PART_COLUMNS, VARIABLES
from pipelines.errors import StrengthdbError
from pipelines.fitting.cautions import validated_range
from pipelines.models.binders import kind_of
from pipelines.models.forms import Array
from pipelines.models.phases import describe_assumed

# Scatter in water, density and specific gravity puts real specimens a little over 100 %.
SATURATION_LIMIT_PCT = 105.0
CONSISTENT_WITHIN = 0.03
IN_RANGE_WITHIN = 0.005


def saturation_pct(columns: Mapping[str, Array]) -> Array:
    with np.errstate(all="ignore"):
        water_volume_pct = columns["water_pct"] * columns["dry_density_g_cm3"]
        return np.asarray(100 * water_volume_pct / columns["porosity_pct"])


def saturation_limit_pct(trials: Trials) -> float:
    """A mix as wet as one that was tested is possible, whatever the specific gravities say."""
    tested = saturation_pct(trials.columns)
    return float(np.nanmax(tested + 1, initial=SATURATION_LIMIT_PCT))


def impossibility(trials: Trials, columns: Mapping[str, Array]) -> str | None:
    porosity, saturation = float(columns["porosity_pct"]), float(saturation_pct(columns))
    if porosity <= 0:
        return f"it is denser than its own solids (porosity {porosity:.3g} %)"
    if saturation > saturation_limit_pct(trials):
        return f"its water does not fit in its voids (saturation {saturation:.0f} %)"
    return None


def check_parts(trials: Trials, names: set[str]) -> None:
    """A blend is stated by all of the dataset's parts or by none."""
    given = [name for name in PART_COLUMNS if name in names]
    parts = trials.parts or [f"{kind_of(trials.binder_type)}_pct"]
    for name in given:
        if name not in parts:
            tested = ", ".join(trials.parts) or "binder_pct"
            raise StrengthdbError(f"{trials.dataset_id} was not tested with {name}; use {tested}")
    if given and (absent := [name for name in parts if name not in given]):
        raise StrengthdbError(f"a blend needs all its parts: also set {' and '.join(absent)}")


def check_consistency(trials: Trials, values: Mapping[str, float]) -> None:
    """A column that follows from the others must agree with them."""
    for name in [name for name in values if name in VARIABLES and name not in PART_COLUMNS]:
        others = {other: value for other, value in values.items() if other != name}
        implied = float(trials.mix(others).columns.get(name, np.nan)) if others else np.nan
        if abs(implied - values[name]) > CONSISTENT_WITHIN * values[name]:
            raise StrengthdbError(
                f"{name}={values[name]:g} contradicts the other settings, which give "
                f"{implied:.4g}; drop one"
            )


def outside_the_tests(case: Case, columns: Mapping[str, Array], names: Iterable[str]) -> list[str]:
    """Untreated soil does not show what a little binder does, so it counts only for itself."""
    tested, untreated = case.trials.only(case.curve.rows), columns["binder_pct"] == 0
    warnings = []
    for name in names:
        if name == "curing_days" and (untreated or case.curve.subset_days is not None):
            continue
        value, span = (
            float(columns.get(name, np.nan)),
            (tested if untreated else tested.treated).span(name),
        )
        if span and (side := side_of(value, span)):
            end = "under the lowest" if side < 0 else "above the highest"
            warnings.append(
                f"{name} = {value:.4g} is outside the tested range, {end} value "
                f"(tested {describe_span(span)})"
            )
        low, high = case.curve.fitted.law.validated.get(name, (-np.inf, np.inf))
        if value < low or value > high:
            extent = validated_range(name, low, high)
            warnings.append(f"{name} = {value:.4g} is outside the law's validated range, {extent}")
    return warnings


def side_of(value: float, span: tuple[float, float] | None) -> int:
    """-1 under the span, 1 above it, and 0 inside it or without one."""
    if span is None:
        return 0
    low, high = span[0] * (1 - IN_RANGE_WITHIN), span[1] * (1 + IN_RANGE_WITHIN)
    return int(value > high) - int(value < low)


def about_the_mix(case: Case, values: Mapping[str, float]) -> list[str]:
    """Warnings about one complete mix."""
    mix, law = case.base.mix(values), case.curve.fitted.law
    warnings = outside_the_tests(case, mix.columns, values)
    # Values that are each within their range can still combine into an untested ratio.
    warnings = warnings or outside_the_tests(case, mix.columns, law.inputs)
    if not case.curve.rows.size:
        warnings.append("the range that these constants were tested over is not known")
    warnings += _saturation(case, mix.columns)
    bits = int(np.bitwise_or.reduce([0, *(int(mix.assumed.get(n, 0)) for n in law.inputs)]))
    if bits and not any(describe_assumed(bits) in text for text in case.curve.warnings):
        warnings.append(f"the answer rests on typical values: {describe_assumed(bits)}")
    if law.never_solve_for and law.note:
        warnings.append(f"{law.model_id}: {law.note}")
    if following := case.base.follow_binder:
        warnings.append(
            f"{' and '.join(following)}: not set, so interpolated by binder content between the "
            "tested mixes, which are taken to be at their optimum"
        )
    return warnings + _varying_constants(case, values) + _derivation_gap(case, values)


def _saturation(case: Case, columns: Mapping[str, Array]) -> list[str]:
    saturation = float(saturation_pct(columns))
    if saturation > 100.5:
        return [f"the mix is more than saturated ({saturation:.0f} %), so it may be impossible"]
    water = case.base.treated.span("water_pct")
    if np.isnan(columns["water_pct"]) and water:
        room = float(columns["porosity_pct"] / columns["dry_density_g_cm3"])
        if room < water[0]:
            return [
                f"the mix is saturated at a water_pct of {room:.3g}, so it cannot be compacted at "
                f"the water tested ({describe_span(water)})"
            ]
    return []


def _varying_constants(case: Case, values: Mapping[str, float]) -> list[str]:
    constants = case.base.constants
    return [
        f"{name} varies among the specimens; their median, {constants[name]:.4g}, is used"
        for name in CONSTANTS
        if name in constants
        and name not in values
        and np.ptp(case.base.reported(name)) > 0
        and case.reads(name, {**values, name: constants[name]})
    ]


def _derivation_gap(case: Case, values: Mapping[str, float]) -> list[str]:
    """The fit used reported values. Warn where deriving them, as here, would give others."""
    tested = case.base.treated
    known = {n: tested.columns[n] for n in values if n in tested.columns and n not in CONSTANTS}
    if not known:
        return []
    derived = tested.mix(known).columns
    warnings = []
    for name in case.curve.fitted.law.inputs:
        if name not in values and name in derived:
            with np.errstate(all="ignore"):
                gap = np.nanmax(np.abs(derived[name] / tested.columns[name] - 1), initial=0)
            if gap > CONSISTENT_WITHIN:
                warnings.append(
                    f"{name} is derived here; derived so, it is up to {100 * gap:.0f} % off the "
                    "values that the fit used"
                )
    return warnings
