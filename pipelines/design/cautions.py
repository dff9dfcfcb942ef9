"""What can be wrong with a mix or an answer: impossible, contradictory or beyond the tests."""

from collections.abc import Iterable, Mapping

import numpy as np

from pipelines.aliases import Array
from pipelines.design.choice import Case, describe_span
from pipelines.design.coverage import TOLERANCES, span_at, untested
from pipelines.design.trials import Trials
from pipelines.design.variables import CONSTANTS, VARIABLES, quantities_in
from pipelines.errors import StrengthdbError
from pipelines.fitting.cautions import validated_range
from pipelines.models.binders import kind_of
from pipelines.models.phases import describe_assumed
from schemas.parts import PART_COLUMNS

# Scatter in water, density and specific gravity puts real specimens a little over 100 %.
SATURATION_LIMIT_PCT = 105.0
CONSISTENT_WITHIN = 0.03
IN_RANGE_WITHIN = 0.005
NOTABLE_LOSS = 0.1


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
        if span and beyond_span(value, span):
            end = "under the lowest" if value < span[0] else "above the highest"
            warnings.append(
                f"{name} = {value:.4g} is outside the tested range, {end} value "
                f"(tested {describe_span(span)})"
            )
        low, high = case.curve.fitted.law.validated.get(name, (-np.inf, np.inf))
        if value < low or value > high:
            extent = validated_range(name, low, high)
            warnings.append(f"{name} = {value:.4g} is outside the law's validated range, {extent}")
    return warnings


def untested_combinations(case: Case, values: Mapping[str, float]) -> list[str]:
    """Values that are each within their range can still combine into an untested mix."""
    columns, tested = case.base.mix(values).columns, case.trials.only(case.curve.rows).treated
    outside = [n for n, value in values.items() if beyond_span(value, tested.span(n))]
    # An input needs no warning of its own where something that it follows from has one.
    explained = quantities_in(outside) - {"age"}
    inputs = [name for name in case.curve.fitted.law.inputs if name not in values]
    warnings = [] if explained else outside_the_tests(case, columns, inputs)
    binder = float(columns["binder_pct"])
    if warnings or explained & {"binder", "blend"} or not binder > 0:
        return warnings
    to_check = quantities_in([*values, *(case.base.shares or ())]) - quantities_in(outside)
    for name in TOLERANCES:
        quantity = VARIABLES[name].quantity
        if quantity not in to_check or (quantity == "blend" and name not in tested.parts):
            continue
        value = float(columns.get(name, 0))  # A blend can lack one of the dataset's parts.
        if untested(tested, name, binder, value):
            low, high = span_at(tested, name, binder)
            warnings.append(
                f"{name} = {value:.4g} is outside the tested range for binder_pct = "
                f"{binder:.4g} (tested {describe_span((float(low), float(high)))} there)"
            )
    return warnings


def beyond_span(values: float | Array, span: tuple[float, float] | None) -> Array:
    """Nothing is beyond a span that is not known."""
    low, high = span or (np.nan, np.nan)
    return np.asarray(
        (values < low * (1 - IN_RANGE_WITHIN)) | (values > high * (1 + IN_RANGE_WITHIN))
    )


def about_the_mix(case: Case, values: Mapping[str, float]) -> list[str]:
    """Warnings about one complete mix."""
    mix, law = case.base.mix(values), case.curve.fitted.law
    warnings = outside_the_tests(case, mix.columns, values) + untested_combinations(case, values)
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
    tells_blends_apart = {"cement_volume_pct", "q14_kpa"} & set(law.inputs)
    if case.trials.only(case.curve.rows).shares is None and not tells_blends_apart:
        warnings.append(
            f"{law.model_id} counts only the total binder, but the tested blends differ in their "
            "proportions"
        )
    warnings += _losses(case) + _changed_constants(case, values)
    return warnings + _varying_constants(case, values) + _derivation_gap(case, values)


def _losses(case: Case) -> list[str]:
    """The laws rise without end, but lime has an optimum, and sulphates undo curing."""
    tested = case.trials.only(case.curve.rows).treated
    if case.curve.basis != "measured" or not tested.mixes.size:
        return []
    strengths = tested.columns[f"{case.curve.response}_kpa"]
    fitted = case.curve.fitted.predict(tested.columns)[0]
    warnings = []
    for name, column in (("binder_pct", "binder_pct"), ("curing_days", "age_group_days")):
        levels, group = np.unique(tested.columns[column].round(6), return_inverse=True)
        means, by_law = (np.bincount(group, q) / np.bincount(group) for q in (strengths, fitted))
        peak = means.argmax()
        lost = means[-1] < (1 - NOTABLE_LOSS) * means[peak] and not np.isnan(levels[-1])
        if lost and by_law[-1] >= by_law[peak]:
            warnings.append(
                f"the tests average {means[peak]:.0f} kPa at {name} = {levels[peak]:.4g} but only "
                f"{means[-1]:.0f} kPa at {levels[-1]:.4g}; {case.curve.model_id} does not follow "
                "that loss, so more may not give more strength"
            )
    return warnings


def _changed_constants(case: Case, values: Mapping[str, float]) -> list[str]:
    """A refit would absorb a corrected specific gravity; the stored fit takes it for a new soil."""
    names = [name for name in values if name in CONSTANTS]
    if case.curve.basis != "measured" or not names:
        return []
    changed, own = (
        float(case.curve.fitted.predict(case.base.mix(given).columns)[0])
        for given in (values, {name: values[name] for name in values if name not in names})
    )
    if not (own > 0 and abs(change_pct := 100 * (changed / own - 1)) > 1):
        return []
    return [
        f"setting {' and '.join(names)} changes the strength by {change_pct:+.0f} %, as for a "
        "material that was not tested. To correct the tested one, put the value in its file and "
        "run again"
    ]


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
