"""What the informed estimate takes from the trials when the user does not set it.

The estimate uses every quantity that the trials state. A quantity that they did not vary needs no
setting, because the answer is then for the value that was tested.
"""

from dataclasses import replace

import numpy as np

from pipelines.aliases import Array
from pipelines.design.case import AnyCase, Case, UnrelatedError, UnsetError
from pipelines.design.fits import InformedFit
from pipelines.design.trials import Trials
from pipelines.design.variables import VARIABLES, columns_of_quantity
from pipelines.models import groups
from pipelines.models.soils import COMPACTED, WET_MIXED

# Moulding scatters this much, so a smaller spread is not a planned change.
SCATTER = {
    "binder": groups.BINDER_TOLERANCE,
    "water": groups.WATER_TOLERANCE,
    "density": groups.DENSITY_TOLERANCE,
    "age": groups.AGE_TOLERANCE,
}


def completed(case: Case[InformedFit]) -> Case[InformedFit]:
    """The case with every input that the estimate needs, or an error that says what to add."""
    if not case.reads_the_unknown():
        assert case.unknown is not None
        if (VARIABLES[case.unknown].quantity, case.fit.fitted.soil_family) == (
            "density",
            WET_MIXED,
        ):
            raise UnrelatedError(
                f"the mixes of {case.trials.dataset_id} are wet, so their density follows from "
                "their water. Solve for the water or the binder instead."
            )
        raise UnrelatedError(
            f"the trials of {case.trials.dataset_id} do not state the "
            f"{VARIABLES[case.unknown].quantity}, so the informed estimate cannot be solved for "
            f"{case.unknown}. Add that column to the file."
        )
    if case.base.shares is None and case.tested.shares:
        # Other blends are described, but only this one has strengths.
        case = replace(case, base=case.tested)
    missing = []
    for quantity in case.needs:
        if supplied := as_tested(case, quantity):
            case = supplied
        else:
            missing.append(case.how_to_set(quantity))
    if missing:
        raise UnsetError(f"the informed estimate also needs {'; '.join(missing)}.")
    return case


def as_tested(case: Case[InformedFit], quantity: str) -> Case[InformedFit] | None:
    """The case with one more quantity, if the trials leave no choice about it."""
    if quantity not in SCATTER:
        return None
    tested = case.tested.treated
    for name in tested.bases(quantity):
        values = tested.known(name)
        if values.size and _is_one_level(name, values):
            values_held = case.values | {name: float(np.median(values))}
            return replace(case, values=values_held, held=(*case.held, name))
    name = columns_of_quantity(quantity)[0]
    is_compacted = case.fit.fitted.soil_family == COMPACTED
    if is_compacted and quantity in ("water", "density") and _follows_binder(tested, name):
        following = (*case.base.follow_binder, name)
        return replace(case, base=replace(case.base, follow_binder=following))
    return None


def notes(case: AnyCase) -> list[str]:
    """A sentence for each value that was taken from the tests."""
    found = [
        f"{name} is not set, so the tested value is used: {case.values[name]:.4g}."
        for name in case.held
    ]
    if following := case.base.follow_binder:
        found.append(
            f"{' and '.join(following)}: not set, so interpolated by binder content between the "
            "tested mixes, which are taken to be at their optimum."
        )
    return found


def _is_one_level(name: str, values: Array) -> bool:
    allowed = SCATTER[VARIABLES[name].quantity] * values.min()
    if name in ("water_pct", "water_pct_dry_soil"):
        allowed = max(allowed, groups.WATER_TOLERANCE_POINTS)
    return bool(np.ptp(values) <= allowed)


def _follows_binder(tested: Trials, name: str) -> bool:
    """Each binder content was tested at one value, as it is at the Proctor optimum."""
    known = ~np.isnan(tested.columns[name] + tested.columns["binder_pct"])
    values, contents = tested.columns[name][known], tested.columns["binder_pct"][known]
    levels = groups.members(groups.cluster(contents, groups.within(groups.BINDER_TOLERANCE)))
    return bool(levels) and all(_is_one_level(name, values[rows]) for rows in levels)
