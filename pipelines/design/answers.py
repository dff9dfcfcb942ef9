"""The strength of a mix, and the mix for a strength."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pipelines.aliases import Array, Row
from pipelines.design import cautions, comparison, single_mix
from pipelines.design.case import AnyCase
from pipelines.design.informed.estimate import INFORMED
from pipelines.design.questions import Question
from pipelines.design.search import Search, Target
from pipelines.design.variables import SETTABLE, FixedValues, parse_unknown
from pipelines.errors import StrengthdbError
from pipelines.models.phases import DOSE
from pipelines.text import listed, rounded, rounded_row
from schemas.quantities import CONSTANTS, ON_SITE, SEPARATING


@dataclass(frozen=True)
class Answer:
    """`row` holds the model's keys, the whole mix and the results. `headline` names those of its
    columns that a person reads first. `warnings` includes the `assumptions`."""

    row: Row
    headline: list[str]
    assumptions: list[str]
    warnings: list[str]
    question: Question
    case: AnyCase
    search: Search | None = None

    @property
    def used(self) -> str:
        return self.case.used

    @property
    def shown(self) -> Row:
        """The headline as people read it. A cautious answer is rounded to its safe side."""
        exact = [name for name in self.question.settings.values if name in self.headline]
        shown = rounded_row({name: self.row[name] for name in self.headline}, exact)
        if self.search and (root := self.search.cautious):
            for name in shown:
                if name.startswith("cautious_") and shown[name] is not None:
                    shown[name] = rounded(self.row[name], root.slope)
        return shown


@np.errstate(all="ignore")
def predict(question: Question, settings: FixedValues | None = None) -> Answer:
    """`settings` replace the question's own, so that one question can serve many mixes."""
    settings = settings or question.settings
    case = question.choose(settings)
    strength = _strength_kpa(case)
    if not strength > 0:
        raise StrengthdbError(no_strength(case, strength))

    def figures(asked: Question) -> str:
        return case.response.written(rounded(_strength_kpa(asked.choose(settings))), form="g")

    return _answer(question, settings, case, case.values, _effect_of_slips(question, figures))


@np.errstate(all="ignore")
def design(question: Question, target: Target, solve: str) -> Answer:
    """The mean answer, and the cautious one that only the target's fractile falls short of."""
    unknown = parse_unknown(solve, question.settings)
    case = question.choose(question.settings, unknown)
    single_mix.check(question, case)
    search = Search(case, target)
    mean, cautious = search.mean, search.cautious
    if mean is None and cautious is None:
        raise StrengthdbError(f"{search.failure}\n  using {case.used}")
    values = case.values | {unknown: mean.value if mean else math.nan}
    results = {f"cautious_{unknown}": cautious.value if cautious else None}

    def figures(asked: Question) -> str:
        own = Search(asked.choose(asked.settings, unknown), target)
        first = f"{rounded(own.mean.value):g}" if own.mean else "none"
        second = f"{rounded(own.cautious.value, own.cautious.slope):g}" if own.cautious else "none"
        return f"{unknown} = {first} (cautious: {second})"

    warnings = _effect_of_slips(question, figures) + search.warnings() + target.warnings
    if not case.fit.has_interval and (target.fractile_pct, target.field_cv_pct) != (2.5, 0):
        warnings.append(
            f"--fractile and --field-cv-pct change nothing, because {case.fit.basis} constants "
            "have no known scatter, and so give no cautious answer."
        )
    goal = case.response.named(target=target.kpa)
    answer = _answer(question, question.settings, case, values, warnings, results | goal)
    if unknown == DOSE:
        binder = search.columns(cautious.value)["binder_pct"] if cautious else math.nan
        results["cautious_binder_pct"] = number(binder)
    field = {
        "fractile_pct": target.fractile_pct,
        "field_ratio": target.field_ratio,
        "field_cv_pct": target.field_cv_pct,
    }
    assumptions = answer.assumptions
    if search.ratio_of_medians != 1:
        ratios = f"{target.field_ratio:g} times the mean laboratory strength"
        if search.ratio_of_medians != target.field_ratio:
            ratios += f", so the ratio of their medians is {search.ratio_of_medians:.3g}"
        assumptions = [
            *assumptions,
            f"The mean field strength is taken as {ratios}. "
            f"{case.response.with_unit()} and its interval are laboratory strengths.",
        ]
    warnings = list(dict.fromkeys(answer.warnings + assumptions))
    return replace(
        answer,
        row=answer.row | results | field | {"warnings": " | ".join(warnings) or None},
        headline=[*answer.headline, *results],
        assumptions=assumptions,
        warnings=warnings,
        search=search,
    )


def _strength_kpa(case: AnyCase) -> float:
    return float(case.fit.strength_kpa(case.columns(case.values)))


def _effect_of_slips(question: Question, figures: Callable[[Question], str]) -> list[str]:
    if not question.slips:
        return []
    found = []
    for asked in question.with_and_without_slips:
        try:
            found.append(figures(asked))
        except StrengthdbError:
            found.append("not defined")
    rows = listed(question.trials.origin(slip.row) for slip in question.slips)
    return [f"Without {rows}, the answer is {found[1]}. With every row, it is {found[0]}."]


def no_strength(case: AnyCase, strength_kpa: float) -> str:
    gives = (
        case.response.written(strength_kpa, form=".4g")
        if math.isfinite(strength_kpa)
        else "no value"
    )
    return (
        f"{case.fit.name} gives {gives} here. The mix or its age is outside the range in which it "
        "has a meaning."
    )


def ignored_settings(case: AnyCase, names: list[str]) -> list[str]:
    return [
        f"Setting {name} changes no strength, because {case.fit.name} does not use {name} here."
        for name in case.ignored(name for name in names if name in case.values)
    ]


def number(value: float | Array) -> float | None:
    return float(value) if np.isfinite(value) else None


def _answer(
    question: Question,
    settings: FixedValues,
    case: AnyCase,
    values: dict[str, float],
    warnings: list[str],
    design_results: dict[str, float | None] | None = None,
) -> Answer:
    fit, response = case.fit, case.response
    columns = case.columns(values)
    mean, low, high = map(number, fit.predict(columns))
    assumptions = cautions.assumptions(case, values)
    warnings = [
        *single_mix.warnings(case),
        *ignored_settings(case, list(settings.values)),
        *cautions.about_the_mix(case, values),
        *warnings,
        *cautions.about_the_model(case, values),
        # The cautious answer moves the unknown, so a warning about it always matters.
        *case.warnings_at(columns | {case.unknown or "": np.array(np.nan)}),
        *assumptions,
    ]
    if fit.model_id == INFORMED and low and high:
        laws = comparison.first_ranked(comparison.best_laws(question, case))
        strengths = {law.fit.model_id: float(comparison.strength_by(law, values)) for law in laws}
        warnings += comparison.disagreement(response, strengths, low, high)
    if low is not None and low < 0:
        warnings.append("The lower bound is negative. With --objective log it stays above zero.")
    shown = [n for n in SETTABLE if n in values or (n in columns and n not in CONSTANTS)]
    on_site = [n for n in ON_SITE if n in values or np.isfinite(columns.get(n, np.nan))]
    results = response.named(**{response.name: mean}, pi_low=low, pi_high=high)
    row = {
        "dataset_id": case.trials.dataset_id,
        "model_id": fit.model_id,
        "response": fit.response,
        "objective": None if fit.basis == "published" else fit.objective,
        "subset": fit.subset,
        "basis": fit.basis,
        "fit_id": fit.fit_id,
        "mix": settings.mix or case.mix,
        **{name: number(columns[name]) for name in shown if name not in ON_SITE},
        "qu_kpa": None,
        **results,
        **(design_results or {}),
        "warnings": " | ".join(warnings) or None,
        # These come last, so that the other columns have the same positions for every dataset.
        **{name: number(columns[name]) for name in on_site},
        **{name: value for name, value in values.items() if name in SEPARATING},
    }
    read = [name for name in shown if name in values or name in fit.inputs]
    read += [name for name in SEPARATING if name in values]
    headline = list(dict.fromkeys([*(name for name in ON_SITE if name in values), *read]))
    return Answer(row, [*headline, *results], assumptions, warnings, question, case)
