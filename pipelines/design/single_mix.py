"""Results of a single mix, such as the cores of a site, say nothing about another dose."""

import numpy as np

from pipelines.aliases import Array
from pipelines.design.case import AnyCase
from pipelines.design.informed.estimate import INFORMED
from pipelines.design.questions import Question
from pipelines.design.variables import quantities_in
from pipelines.errors import StrengthdbError
from pipelines.models.dataset import Dataset
from pipelines.models.groups import members
from schemas.quantities import DECLARED, stating

# Of one trial mix at one age, a laboratory usually tests up to the first number, and seldom more
# than the second. Between them, the standard deviation of ln(strength) tells cores from a batch.
USUAL_IN_A_TRIAL, MOST_IN_A_TRIAL, MOST_SCATTER_IN_A_TRIAL = 6, 15, 0.25
# A rig's log gives many doses around the one that was ordered, within this scatter.
FEWEST_LOGGED, LOGGED_SCATTER = 5, 0.05
ACCEPT = "To judge cores or works specimens against a target, use `strengthdb accept`."


def check(question: Question, case: AnyCase) -> None:
    """One trial mix still improves on the literature, so it gets an answer with a warning."""
    if _asks_for_a_dose(case) and question.model_id is None and _is_production(case):
        raise StrengthdbError(
            f"all {case.tested.treated.size:,} results of {case.trials.dataset_id} are of a single "
            f"mix, so they cannot show how the strength changes with the dose. {ACCEPT} To find a "
            "dose, test more doses, which `strengthdb plan` chooses. With --model informed, the "
            "slope is taken from the literature."
        )


def warnings(case: AnyCase) -> list[str]:
    if case.fit.model_id != INFORMED:
        return []
    if _asks_for_a_dose(case) and _is_one_level(case.tested.treated, "binder"):
        return [
            "The results are of a single dose, so the slope of strength with dose comes from the "
            f"literature. Use this answer to choose the next trials, and not to design. {ACCEPT}"
        ]
    if _is_production(case):
        return [f"The results are of a single mix, and are taken as one laboratory batch. {ACCEPT}"]
    return []


def _asks_for_a_dose(case: AnyCase) -> bool:
    return bool(quantities_in([case.unknown or ""]) & {"binder", "blend"})


def _is_production(case: AnyCase) -> bool:
    tested = case.tested.treated
    if case.fit.model_id != INFORMED or not _is_one_level(tested, "binder"):
        return False
    kpa = tested.measured_kpa(case.fit.response)
    ages = np.unique(tested.columns["age_group_days"][kpa > 0], return_inverse=True)[1]
    is_too_many = any(
        logs.size > (MOST_IN_A_TRIAL if logs.std() < MOST_SCATTER_IN_A_TRIAL else USUAL_IN_A_TRIAL)
        for logs in (np.log(kpa[kpa > 0][rows]) for rows in members(ages))
    )
    one_mix = len(set(tested.mixes)) == 1 or _is_one_level(tested, "water")
    return one_mix and tested.shares is not None and is_too_many


def _is_one_level(tested: Dataset, quantity: str) -> bool:
    """On any basis: one dose in kg/m³ is several percentages where the soil's density varies."""
    spans = [(name, span) for name in stating(quantity) if (span := tested.span(name))]
    if quantity == "water" and not spans:
        return True
    return any(
        high <= DECLARED[name].same_up_to(low)
        or (quantity == "binder" and _is_logged(tested.known(name)))
        for name, (low, high) in spans
    )


def _is_logged(doses: Array) -> bool:
    return bool(
        np.unique(doses).size >= FEWEST_LOGGED and doses.std() < LOGGED_SCATTER * doses.mean()
    )
