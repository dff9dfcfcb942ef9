"""Warnings about an answer: where it goes beyond the tests, and what it rests on."""

from collections.abc import Iterable, Mapping

import numpy as np

from pipelines.aliases import Array, Columns
from pipelines.design import as_tested
from pipelines.design.case import AnyCase
from pipelines.design.coverage import TOLERANCES, beyond_span, span_at, untested
from pipelines.design.refusals import CONSISTENT_WITHIN
from pipelines.design.variables import describe_span, quantities_in
from pipelines.fitting.cautions import validated_range
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.binders import kind_of
from pipelines.models.phases import (
    DOSE,
    MAX_DENSITY,
    SOIL_DENSITY,
    SOIL_WATER,
    describe_assumed,
    saturation_pct,
)
from pipelines.text import rounded
from schemas.quantities import CONSTANTS, DECLARED, ON_SITE, VARIABLES, Role

NOTABLE_LOSS = 0.1
MUCH_OLDER = 1.5


def about_the_mix(case: AnyCase, values: Mapping[str, float]) -> list[str]:
    """Warnings about one complete mix."""
    columns = case.columns(values)
    return [
        *about_falling_apart(case, columns),
        *outside_the_tests(case, columns, values),
        *untested_combinations(case, values, columns),
        *about_saturation(case, columns),
        *_changed_constants(case, values),
    ]


def about_the_model(case: AnyCase, values: Mapping[str, float]) -> list[str]:
    """Warnings that hold for every mix that is stated in the columns of `values`."""
    warnings = _losses(case) + _varying_constants(case, values)
    if not case.fit.rows.size:
        warnings.append("The range over which these constants were tested is not known.")
    if isinstance(case.fit, FittedLaw):
        law = case.fit.law
        if law.never_solve_for and law.note:
            warnings.append(f"{law.model_id}: {law.note}")
        if case.tested.shares is None and not {"cement_volume_pct", "q14_kpa"} & set(law.inputs):
            warnings.append(
                f"{law.model_id} counts only the total binder, but the tested blends differ in "
                "their proportions."
            )
    return warnings + _derivation_gap(case, values)


def assumptions(case: AnyCase, values: Mapping[str, float]) -> list[str]:
    """The values that the answer rests on, although the user did not set them."""
    mix, notes = case.base.mix(values), as_tested.notes(case)
    bits = int(np.bitwise_or.reduce([0, *(int(mix.assumed.get(n, 0)) for n in case.fit.inputs)]))
    if bits and not any(describe_assumed(bits) in text for text in case.fit.warnings):
        notes.append(f"The answer rests on typical values: {describe_assumed(bits)}.")
    density = float(mix.columns.get(SOIL_DENSITY, np.nan))
    tested = case.base.constants.get(SOIL_DENSITY, np.nan)
    if DOSE in values and SOIL_DENSITY not in values and abs(density - tested) > 1e-3:
        notes.append(
            f"With {SOIL_WATER} = {values[SOIL_WATER]:g}, the soil in place is taken to have a dry "
            f"density of {density:.3f} g/cm³ in place of the tested {tested:.3f}, because its "
            f"volume changes with its water. If you measured the density, set {SOIL_DENSITY}."
        )
    if "compaction_pct" in values and MAX_DENSITY not in values:
        notes += _about_the_maximum(case, mix.columns)
    return notes


def outside_the_tests(case: AnyCase, columns: Columns, names: Iterable[str]) -> list[str]:
    """Untreated soil does not show what a little binder does, so it counts only for itself."""
    untreated = columns["binder_pct"] == 0
    validated = case.fit.law.validated if isinstance(case.fit, FittedLaw) else {}
    warnings = []
    for name in names:
        if name == "curing_days" and (untreated or case.fit.subset_days is not None):
            continue
        value = float(columns.get(name, np.nan))
        span = (case.tested if untreated else case.tested.treated).span(name)
        if span and beyond_span(value, span):
            end = "under the lowest" if value < span[0] else "above the highest"
            shown = value if name in case.values else rounded(value)
            warnings.append(
                f"{name} = {shown:.4g} is outside the tested range, {end} value "
                f"(tested {describe_span(span)}).{_hidden_risk(case, name, value, span)}"
            )
        low, high = validated.get(name, (-np.inf, np.inf))
        if value < low or value > high:
            extent = validated_range(name, low, high)
            warnings.append(f"{name} = {value:.4g} is outside the law's validated range, {extent}.")
    return warnings


def _hidden_risk(case: AnyCase, name: str, value: float, span: tuple[float, float]) -> str:
    """Where measured series have fallen under the interval more often than it allows."""
    if name == "curing_days" and value >= MUCH_OLDER * span[1]:
        return (
            " The interval assumes that the soil goes on hardening, but peat and other organic "
            "soils can stop or lose most of their strength. Test at this age before you rely on it."
        )
    if value >= span[0] or not quantities_in([name]) & {"binder", "blend"}:
        return ""
    has_lime = "lime_pct" in case.trials.parts or kind_of(case.trials.binder_type) == "lime"
    why = (
        "A clay takes up the first lime without hardening"
        if has_lime
        else "Strength can collapse at low doses"
    )
    return (
        f" {why}, so a lean mix is under the lower bound more often than stated. Test this dose "
        "before you rely on it."
    )


def untested_combinations(
    case: AnyCase, values: Mapping[str, float], columns: Columns
) -> list[str]:
    """Values that are each within their range can still combine into an untested mix."""
    tested = case.tested.treated
    outside = [n for n, value in values.items() if beyond_span(value, tested.span(n))]
    # An input needs no warning of its own where something that it follows from has one.
    explained = quantities_in(outside) - {"age"}
    inputs = [name for name in case.fit.inputs if name not in values]
    warnings = [] if explained else outside_the_tests(case, columns, inputs)
    binder = float(columns["binder_pct"])
    if warnings or explained & {"binder", "blend"} or not binder > 0:
        return warnings
    to_check = quantities_in([*values, *(case.base.shares or ())]) - quantities_in(outside)
    for name in TOLERANCES:
        quantity = VARIABLES[name].states
        if quantity not in to_check or (quantity == "blend" and name not in tested.parts):
            continue
        value = float(columns.get(name, 0))  # A blend can lack one of the dataset's parts.
        if untested(tested, name, binder, value):
            low, high = span_at(tested, name, binder)
            warnings.append(
                f"{name} = {value:.4g} is outside the tested range for binder_pct = "
                f"{binder:.4g} (tested {describe_span((float(low), float(high)))} there)."
            )
    return warnings


def about_falling_apart(case: AnyCase, columns: Columns) -> list[str]:
    why = case.failures and case.failures.objection(columns, cautious=False)
    return [f"This mix may have no strength at all, because {why}."] if why else []


def about_saturation(case: AnyCase, columns: Columns) -> list[str]:
    saturation = float(saturation_pct(columns))
    if saturation > 100.5:
        return [f"The mix is more than saturated ({saturation:.0f} %), so it may be impossible."]
    water = case.base.treated.span("water_pct")
    if np.isnan(columns["water_pct"]) and water:
        room = float(columns["porosity_pct"] / columns["dry_density_g_cm3"])
        if room < water[0]:
            return [
                f"The mix is saturated at a water_pct of {room:.3g}, so it cannot be compacted at "
                f"the water tested ({describe_span(water)})."
            ]
    return []


def _about_the_maximum(case: AnyCase, columns: Columns) -> list[str]:
    contents, maxima = case.base.maxima
    maximum, binder = float(columns[MAX_DENSITY]), float(columns["binder_pct"])
    if np.isnan(maximum):
        return []
    within = contents[0] <= binder <= contents[-1]
    origin = "interpolated between the tested binder contents"
    origin = origin if within else "the one at the nearest tested binder content"
    notes = [f"The Proctor maximum of this mix is {maximum:.4g} g/cm³, {origin}."]
    tested = case.base.columns
    gaps = np.abs(tested[MAX_DENSITY] / np.interp(tested["binder_pct"], contents, maxima) - 1)
    if (gaps > DECLARED[MAX_DENSITY].tolerance).any():
        notes.append(
            "The trials state several Proctor maxima at one binder content, and their mean is "
            f"used. To use another, set {MAX_DENSITY}."
        )
    return notes


def _losses(case: AnyCase) -> list[str]:
    """Most laws rise without end, but lime has an optimum, and sulphates undo curing."""
    tested = case.tested.treated
    if case.fit.basis != "measured" or not tested.mixes.size:
        return []
    strengths = tested.measured_kpa(case.fit.response)
    fitted = case.fit.strength_kpa(tested.columns)
    warnings, written = [], case.response.written
    for name, column in (("binder_pct", "binder_pct"), ("curing_days", "age_group_days")):
        levels, group = np.unique(tested.columns[column].round(6), return_inverse=True)
        means, by_model = (np.bincount(group, q) / np.bincount(group) for q in (strengths, fitted))
        peak = means.argmax()
        lost = means[-1] < (1 - NOTABLE_LOSS) * means[peak] and not np.isnan(levels[-1])
        if lost and by_model[-1] >= by_model[peak]:
            warnings.append(
                f"The tests average {written(means[peak])} at {name} = {levels[peak]:.4g} but only "
                f"{written(means[-1])} at {levels[-1]:.4g}. That loss is not followed by "
                f"{case.fit.name}, so a higher value may not give more strength."
            )
    return warnings


def _changed_constants(case: AnyCase, values: Mapping[str, float]) -> list[str]:
    """A new fit would absorb a corrected specific gravity. This one takes it for a new soil."""
    names = [name for name in values if DECLARED[name].role is Role.SOIL and name not in ON_SITE]
    if case.fit.basis != "measured" or not names:
        return []
    changed, own = (
        float(case.fit.strength_kpa(case.columns(given)))
        for given in (values, {name: values[name] for name in values if name not in names})
    )
    if not (own > 0 and abs(change_pct := 100 * (changed / own - 1)) > 1):
        return []
    return [
        f"Setting {' and '.join(names)} changes the strength by {change_pct:+.0f} %, as for a "
        "material that was not tested. To correct the tested material, put the value in its file "
        "and run again."
    ]


def _varying_constants(case: AnyCase, values: Mapping[str, float]) -> list[str]:
    constants = case.base.constants
    return [
        f"{name} varies among the specimens, so their median is used: {constants[name]:.4g}."
        for name in CONSTANTS
        if name in constants
        and name not in values
        and np.unique(case.base.reported(name)).size > 1
        and case.reads(name, {**values, name: constants[name]})
    ]


def _derivation_gap(case: AnyCase, values: Mapping[str, float]) -> list[str]:
    """The fit used reported values. Warn where computing them, as is done here, gives others."""
    tested = case.base.treated
    known: dict[str, Array] = {
        name: tested.columns[name]
        for name in values
        if name in VARIABLES and name in tested.columns
    }
    if not known:
        return []
    derived = tested.mix(known).columns
    warnings = []
    for name in case.fit.inputs:
        if name not in values and name not in CONSTANTS and name in derived:
            with np.errstate(all="ignore"):
                gap = np.nanmax(np.abs(derived[name] / tested.columns[name] - 1), initial=0)
            if gap > CONSISTENT_WITHIN:
                warnings.append(
                    f"{name} is computed from the settings. For the tested mixes, the same "
                    f"computation differs by up to {100 * gap:.0f} % from the reported values."
                )
    return warnings
