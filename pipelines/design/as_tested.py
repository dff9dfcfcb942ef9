"""What the informed estimate takes from the trials when the user does not set it.

The estimate uses every quantity that the trials state. A quantity that they did not vary needs no
setting, because the answer is then for the value that was tested.
"""

from dataclasses import replace

import numpy as np

from pipelines.aliases import Array
from pipelines.design.case import AnyCase, Case, UnrelatedError, UnsetError
from pipelines.design.informed.estimate import Estimate
from pipelines.models import groups
from pipelines.models.dataset import Dataset
from pipelines.models.phases import RELATIVE_WATER
from pipelines.models.soils import COMPACTED, WET_MIXED
from schemas.quantities import DECLARED, VARIABLES, stating


def completed(case: Case[Estimate]) -> Case[Estimate]:
    """The case with every input that the estimate needs, or an error that says what to add."""
    if not case.reads_the_unknown():
        assert case.unknown is not None
        if (VARIABLES[case.unknown].states, case.fit.soil_family) == (
            "density",
            WET_MIXED,
        ):
            raise UnrelatedError(
                f"the mixes of {case.trials.dataset_id} are wet, so their density follows from "
                "their water. Solve for the water or the binder instead."
            )
        raise UnrelatedError(
            f"the trials of {case.trials.dataset_id} do not state the "
            f"{VARIABLES[case.unknown].states}, so the informed estimate cannot be solved for "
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


def as_tested(case: Case[Estimate], quantity: str) -> Case[Estimate] | None:
    """The case with one more quantity, if the trials leave no choice about it."""
    if quantity == "blend" or not stating(quantity):
        return None
    tested = case.tested.treated
    for name in tested.bases(quantity):
        values = tested.known(name)
        if values.size and _is_one_level(name, values):
            values_held = case.values | {name: float(np.median(values))}
            return replace(case, values=values_held, held=(*case.held, name))
    if quantity == "water" and RELATIVE_WATER in case.fit.inputs:
        at_optimum = case.values | {RELATIVE_WATER: 100.0}
        return replace(case, values=at_optimum, held=(*case.held, RELATIVE_WATER))
    name = stating(quantity)[0]
    is_compacted = case.fit.soil_family == COMPACTED
    if is_compacted and quantity in ("water", "density") and _follows_binder(tested, name):
        following = (*case.base.follow_binder, name)
        return replace(case, base=replace(case.base, follow_binder=following))
    return None


def notes(case: AnyCase) -> list[str]:
    """A sentence for each value that was taken from the tests."""
    found = [
        f"{name} is not set, so the optimum is used: 100."
        if (name, case.values[name]) == (RELATIVE_WATER, 100)
        else f"{name} is not set, so the tested value is used: {case.values[name]:.4g}."
        for name in case.held
    ]
    if following := case.base.follow_binder:
        found.append(
            f"{' and '.join(following)}: not set, so interpolated by binder content between the "
            "tested mixes, which are taken to be at their optimum."
        )
    return found


def _is_one_level(name: str, values: Array) -> bool:
    """Moulding scatters a little, so a small spread is not a planned change."""
    return bool(values.max() <= DECLARED[name].same_up_to(values.min()))


def _follows_binder(tested: Dataset, name: str) -> bool:
    """Each binder content was tested at one value, as it is at the Proctor optimum."""
    known = ~np.isnan(tested.columns[name] + tested.columns["binder_pct"])
    values, contents = tested.columns[name][known], tested.columns["binder_pct"][known]
    levels = groups.members(groups.cluster(contents, DECLARED["binder_pct"].same_up_to))
    return bool(levels) and all(_is_one_level(name, values[rows]) for rows in levels)
