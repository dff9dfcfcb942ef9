"""For each option, the mix that meets a whole specification, and the requirement that governs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pipelines.design import answers, cautions, single_mix
from pipelines.design.answers import Answer
from pipelines.design.case import UnsetError
from pipelines.design.comparison import DISAGREE
from pipelines.design.coverage import beyond_span
from pipelines.design.options import OfOption, Option, candidates
from pipelines.design.questions import Question
from pipelines.design.search import Search
from pipelines.design.specification import Requirement, Specification
from pipelines.design.variables import describe_span
from pipelines.errors import StrengthdbError
from pipelines.fitting.dataset_fits import DatasetFits
from pipelines.models.dataset import Dataset
from pipelines.models.groups import is_age
from pipelines.text import listed
from schemas.quantities import PART_COLUMNS
from schemas.responses import RESPONSES

ROUNDING = 1e-4
TELL_BLENDS_APART = {*PART_COLUMNS, "cement_volume_pct"}


@dataclass(frozen=True)
class Need:
    """What one requirement alone asks of one option. `failure` says why nothing meets it."""

    requirement: Requirement
    question: Question | None = None
    search: Search | None = None
    failure: str | None = None

    def surplus(self, at: float, cautious: bool) -> float:
        """The share by which the field strength exceeds the requirement."""
        assert self.search is not None
        return float(self.search.field_kpa(np.array(at), cautious)) / self.search.target.kpa - 1


@dataclass(frozen=True)
class Solution:
    """`slope` is 1 if this is the least value that meets every requirement, and -1 if the most."""

    value: float
    slope: int
    governing: Need


@dataclass(frozen=True)
class Offer:
    """`reason` says why a solution is missing. `at_mean` holds the prediction for each need."""

    option: Option
    needs: list[Need]
    mean: Solution | None = None
    cautious: Solution | None = None
    reason: str | None = None
    at_mean: list[Answer] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@np.errstate(all="ignore")
def offers_for(
    options: Sequence[Option], specification: Specification, asked: Question
) -> list[Offer]:
    """`asked` supplies the model. The laws are fitted once for all the blends of a dataset."""
    fitted: dict[tuple[str, str], DatasetFits] = {}

    def fits(dataset: Dataset, response: str) -> DatasetFits:
        if (key := (dataset.dataset_id, response)) not in fitted:
            alone = replace(asked, datasets=[dataset], response=response)
            fitted[key] = replace(alone, settings=replace(asked.settings, conditions={})).fits
        return fitted[key]

    return [
        _offer(
            option,
            [
                _need(option, one, specification.solve, asked, fits)
                for one in specification.requirements
            ],
        )
        for option in options
    ]


def _need(
    option: Option,
    requirement: Requirement,
    solve: str,
    asked: Question,
    fits: Callable[[Dataset, str], DatasetFits],
) -> Need:
    response, settings = RESPONSES[requirement.response], requirement.settings
    try:
        if not (datasets := candidates(option, requirement)):
            raise StrengthdbError(f"it has no trials of {response.words.lower()}.")
        dataset, rows = datasets[0], option.rows_in(datasets[0])
        _check_age(dataset.only(rows & np.isfinite(dataset.columns[response.column])), requirement)
        arguments: dict[str, Any] = {name: getattr(asked, name) for name in asked.__match_args__}
        arguments |= {
            "settings": replace(
                settings, conditions=settings.conditions | {"dataset": dataset.dataset_id}
            ),
            "response": response.name,
            "stored": fits,
        }
        question = OfOption(**arguments, blend_rows=rows)
        case = question.choose(question.settings, solve)
        single_mix.check(question, case)
        if case.tested.shares is None and not TELL_BLENDS_APART & set(case.fit.inputs):
            raise StrengthdbError(f"{case.fit.name} cannot tell this blend from the others.")
        search = Search(case, requirement.target)
    except UnsetError as error:
        text = str(error).replace("--set ", "a value of ")
        raise StrengthdbError(f"{requirement.place}: {text} Add it here, or under [set].") from None
    except StrengthdbError as error:
        return Need(requirement, failure=" ".join(str(error).split()))
    need = Need(requirement, question, search)
    # A requirement that every tested mix exceeds has no root, and can never govern.
    if search.mean is None and not all(
        need.surplus(end, False) > 0 for end in search.span or [np.nan]
    ):
        return replace(need, failure=search.failure)
    return need


def _check_age(tested: Dataset, requirement: Requirement) -> None:
    """Binders differ most in their gain with age, so another binder's trials cannot stand in."""
    days, span = requirement.settings.values.get("curing_days"), tested.span("curing_days")
    if days is not None and span and not is_age(np.clip(days, *span), days):
        raise StrengthdbError(f"it has no trials at this age (tested {describe_span(span)} days).")


def _offer(option: Option, needs: list[Need]) -> Offer:
    by_failure: dict[str, list[str]] = {}
    for need in (need for need in needs if need.failure):
        by_failure.setdefault(str(need.failure), []).append(need.requirement.words)
    if by_failure:
        reasons = (f"For {listed(words)}: {failure}" for failure, words in by_failure.items())
        return Offer(option, needs, reason=" ".join(reasons))
    mean, reason = _solution(needs, cautious=False)
    if mean is None:
        return Offer(option, needs, reason=reason)
    cautious, reason = _solution(needs, cautious=True)
    try:
        at_mean = [_predicted(need, mean.value) for need in needs]
    except StrengthdbError as error:
        return Offer(option, needs, reason=str(error))
    offer = Offer(option, needs, mean, cautious, reason, at_mean)
    return replace(offer, warnings=_warnings(offer))


def _solution(needs: list[Need], cautious: bool) -> tuple[Solution | None, str | None]:
    """Of the requirements' own answers, the mildest at which all the others are met too."""
    searches = [(need, need.search) for need in needs if need.search]
    lead = "There is no cautious answer. " if cautious else ""
    if cautious and not all(search.case.fit.has_interval for _, search in searches):
        return None, f"{lead}These constants have no known scatter."
    roots = [(need, search.cautious if cautious else search.mean) for need, search in searches]
    found = [Solution(root.value, root.slope, need) for need, root in roots if root]
    found.sort(key=lambda one: (-one.slope, one.slope * one.value))
    for solution in found:
        if all(need.surplus(solution.value, cautious) > -ROUNDING for need in needs):
            return solution, None
    tested = [end for _, search in searches for end in search.span or ()]
    unknown = searches[0][1].unknown
    unmet = [
        need.requirement.words
        for need, root in roots
        if not root and not all(need.surplus(end, cautious) > 0 for end in tested)
    ]
    if unmet:
        return None, f"{lead}No {unknown} meets {listed(unmet)} with that certainty."
    if found:
        return None, f"{lead}No single {unknown} meets all the requirements at once."
    return None, f"{lead}Every {unknown} exceeds all the requirements, so none governs."


def _predicted(need: Need, value: float) -> Answer:
    assert need.question is not None
    assert need.search is not None
    settings = need.question.settings
    values = settings.values | {need.search.unknown: value}
    return answers.predict(need.question, replace(settings, values=values))


def _warnings(offer: Offer) -> list[str]:
    governing = [one.governing for one in (offer.mean, offer.cautious) if one]
    warnings = [
        text
        for need, answer in zip(offer.needs, offer.at_mean, strict=True)
        for text in answer.warnings
        if any(need is one for one in governing) or not text.startswith(DISAGREE)
    ]
    for name, solution in (("", offer.mean), ("cautious answer: ", offer.cautious)):
        if solution and (search := solution.governing.search):
            case, unknown = search.case, search.unknown
            warnings += single_mix.warnings(case) + search.warnings()
            span = case.trials.only(offer.option.rows_in(case.trials)).span(unknown)
            is_named = cautions.outside_the_tests(case, search.columns(solution.value), [unknown])
            if span and beyond_span(solution.value, span) and not is_named:
                warnings.append(
                    f"{name}{unknown} = {solution.value:.3g} is outside the range in which this "
                    f"blend was tested ({describe_span(span)}), so it rests on the other blends."
                )
    sources = {one.case.trials.dataset_id: one.case.trials for one in offer.at_mean}
    if len(sources) > 1:
        tests = [
            f"{one.case.trials.dataset_id} for {need.requirement.words}"
            for one, need in zip(offer.at_mean, offer.needs, strict=True)
        ]
        warnings.append(
            f"These datasets are taken to be one soil with one binder: {listed(tests)}."
        )
    return list(dict.fromkeys(warnings))
