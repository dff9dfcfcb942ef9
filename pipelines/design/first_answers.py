"""`predict` and `design` before any trial: a wide range, and the `plan` command that follows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pipelines.aliases import Row
from pipelines.design import refusals, untried
from pipelines.design.answers import Answer, number
from pipelines.design.case import AnyCase, Case
from pipelines.design.informed.cautions import other_response
from pipelines.design.informed.estimate import INFORMED
from pipelines.design.informed.prior import shipped_prior
from pipelines.design.many_mixes import Predictions, check_stated_once, tabulated
from pipelines.design.questions import Question
from pipelines.design.roots import roots_of
from pipelines.design.search import Search, Target
from pipelines.design.variables import (
    CONDITIONS,
    SETTABLE,
    FixedValues,
    parse_unknown,
    quantities_in,
    search_range,
)
from pipelines.errors import StrengthdbError
from pipelines.models.phases import (
    DOSE,
    MAX_DENSITY,
    SLURRY,
    SOIL_DENSITY,
    SOIL_WATER,
    WATER_OF_SOIL,
)
from pipelines.models.soils import COMPACTED, WET_MIXED
from pipelines.text import listed, rounded
from schemas.quantities import VARIABLES, stating

PURPOSE = "It serves to choose trial doses, and not to design."


@dataclass(frozen=True)
class FirstAnswer(Answer):
    """`summary` gives the range in a sentence, and `plan` is the command for the first trials.
    They are also the first and the last of the row's warnings."""

    summary: str = ""
    plan: str = ""

    @property
    def shown(self) -> Row:
        """The range leads the headline, and is rounded outwards."""
        ends = zip(self.headline, (-1, 1), strict=False)
        return super().shown | {n: self.row[n] and rounded(self.row[n], side) for n, side in ends}


def first_question(settings: FixedValues, dataset: str | None = None, **asked: Any) -> Question:
    """`asked` holds the other arguments of a Question."""
    is_informed = asked.pop("model_id", None) in (None, INFORMED)
    question = Question([], settings, place="the literature", **asked)
    if not (is_informed and question.wants_informed):
        raise StrengthdbError(
            "a published law needs trials, or a dataset with published constants. Name one first, "
            "or remove the option that chooses the model."
        )
    if settings.mix is not None or dataset is not None or "dataset" in settings.conditions:
        raise StrengthdbError("mix and dataset choose among trials, and no trials are given.")
    return question


@np.errstate(all="ignore")
def predict(question: Question, settings: FixedValues | None = None) -> FirstAnswer:
    settings = settings or question.settings
    case = _case(question, settings, None)
    row, warnings = _row(case, settings, case.values)
    response = case.response
    middle, low, high = (response.with_unit(stem) for stem in (None, "pi_low", "pi_high"))
    summary = (
        f"From the literature alone, expect {_span(row[low], row[high])} {response.unit} "
        f"(95 % range), with {rounded(row[middle]):g} as the middle value. {PURPOSE}"
    )
    plan = _plan_command(case, settings, case.values, {})
    return _answer(question, case, row, [low, high, middle], warnings, summary, plan)


@np.errstate(all="ignore")
def design(question: Question, target: Target, solve: str) -> FirstAnswer:
    settings = question.settings
    unknown = parse_unknown(solve, settings)
    case = _case(question, settings, unknown)
    search, response = Search(case, target), case.response
    goal = response.written(target.kpa, form="g")
    if search.mean is None:
        raise StrengthdbError(
            f"by the literature alone, no {unknown} gives {goal} in such a soil. Only trials can "
            "show what yours does, and `strengthdb plan` chooses them."
        )
    values = case.values | {unknown: search.mean.value}
    row, warnings = _row(case, settings, values)
    cautious = search.cautious.value if search.cautious else None
    low, high = range_of(search)
    lowest, highest = f"lowest_{unknown}", f"highest_{unknown}"
    row |= {
        f"cautious_{unknown}": cautious,
        **response.named(target=target.kpa),
        "fractile_pct": target.fractile_pct,
        "field_ratio": target.field_ratio,
        "field_cv_pct": target.field_cv_pct,
        lowest: low,
        highest: high,
    }
    summary = (
        f"From the literature alone, the {100 - 2 * target.fractile_pct:g} % range of {unknown} "
        f"for {goal} is {_span(low, high)}, with {rounded(search.mean.value):g} as the middle "
        f"value. {PURPOSE}"
    )
    warnings += target.warnings
    if cautious is None:
        warnings.append(f"In some such soils, no {unknown} reaches the target.")
    if search.ratio_of_medians != 1:
        warnings.append(
            f"The mean field strength is taken as {target.field_ratio:g} times the mean laboratory "
            f"strength. {response.with_unit()} and its interval are laboratory strengths."
        )
    ends = {unknown: (low or 0, high or np.inf)}
    plan = _plan_command(case, settings, values, ends)
    if response.name == "qu":
        plan += f" --target-kpa {rounded(row['qu_kpa']):g}"
    answer = _answer(question, case, row, [lowest, highest, unknown], warnings, summary, plan)
    return replace(answer, search=search)


def predict_each(question: Question, given: pl.DataFrame, mixes: pl.DataFrame) -> Predictions:
    """As `predict_mixes`. Each row has its own soil, and so its own family."""
    check_stated_once(question, mixes)
    result, settings = Predictions(), question.settings
    result.warnings[f"Each strength comes from the literature alone. {PURPOSE}"] = None
    rows: list[Row] = []
    for mix in mixes.to_dicts():
        stated = {name: value for name, value in mix.items() if value is not None}
        values = {name: stated[name] for name in SETTABLE if name in stated}
        conditions = {name: stated[name] for name in CONDITIONS if name in stated}
        if quantities_in(values) >= {"binder", "blend"}:
            values = {
                name: value for name, value in values.items() if name not in stating("binder")
            }
        own = FixedValues(settings.values | values, None, settings.conditions | conditions)
        try:
            answer = predict(question, own)
        except StrengthdbError as error:
            rows.append({"model_id": None, "warnings": [str(error)]})
        else:
            result.used[answer.used] = None
            rows.append(answer.row | {"warnings": [*result.warnings, *answer.warnings]})
    return tabulated(result, given, rows, question.response)


def _case(question: Question, settings: FixedValues, unknown: str | None) -> AnyCase:
    values, names = settings.values, [*settings.values, *filter(None, [unknown])]
    stated = quantities_in(names)
    if not stated & {"binder", "blend"}:
        raise StrengthdbError(
            "with no trials, the answer needs the binder and the soil's water. Add options such as "
            "--set binder_pct=15 --set soil_water_pct=70, or name a file of trials first."
        )
    families = untried.families_of(settings, unknown == DOSE)
    family = next(iter(families))
    has_water = SOIL_WATER in names or bool(quantities_in(set(names) - {SLURRY}) & {"water"})
    is_known_compacted = family == COMPACTED and (
        "density" in stated or untried.stated_family(settings)
    )
    if not (has_water or is_known_compacted):
        raise StrengthdbError(
            "with no trials, the answer needs the soil's water content. Add an option such as "
            f"--set {SOIL_WATER}=70, or name a file of trials first."
        )
    assumed = untried.assumed_values(values, names, family)
    values = values | {name: value for name, (value, _) in assumed.items()}
    binder_type = settings.conditions.get("binder_type")
    soil = untried.untried_soil("this soil", str(binder_type) if binder_type else None, family)
    if DOSE in names and SOIL_DENSITY not in values:
        raise StrengthdbError(
            f"{DOSE} needs the soil in place. Add --set {SOIL_DENSITY}=VALUE or, for a saturated "
            f"soil, its natural water content with --set {SOIL_WATER}=VALUE."
        )
    refusals.check_site_columns(soil, {*names, *assumed} - {"compaction_pct"})
    refusals.check_values(soil, soil, values)
    probe = {unknown: np.array([10.0, 20.0])} if unknown else {}
    fit = untried.literature_estimate(
        soil.mix(values | probe).columns, families, soil.binder_type, question.response
    )
    used = f"the literature on {family.replace('_', '-')} soils alone, since there are no trials"
    notes = [text for _, text in assumed.values()]
    if not untried.stated_family(settings):
        other = COMPACTED if family == WET_MIXED else WET_MIXED
        used += f" (for the other family, add --set soil_family={other})"
    if not binder_type and "blend" not in stated:
        notes.append("binder_type is not set, so the binder is taken to be cement.")
    case = Case(soil, soil, fit, values, unknown, held=(*assumed,), used=used, warnings=(*notes,))
    if unknown and not case.reads(unknown, case.probe):
        raise StrengthdbError(
            f"the literature alone cannot be solved for {unknown}, because its effect differs too "
            "much between such soils. Make trials with `strengthdb plan`, or solve for the binder."
        )
    return case


def _row(
    case: AnyCase, settings: FixedValues, values: Mapping[str, float]
) -> tuple[Row, list[str]]:
    """The row has the columns that an answer from trials has."""
    columns, family = case.columns(values), str(case.trials.soil_family)
    if why := refusals.impossibility(case.trials, columns):
        raise StrengthdbError(f"this mix is physically impossible: {why}.")
    if not columns["binder_pct"] > 0:
        raise StrengthdbError(
            "with no trials, the answer needs a binder content above 0. Set binder_pct."
        )
    middle, low, high = map(number, case.fit.predict(columns))
    warnings = [*untried.beyond_the_literature(columns, family), *case.fit.warnings]
    warnings += [untried.ORGANIC] * untried.may_be_organic(settings)
    warnings += other_response(case.response)
    unused = [name for name in settings.values if not case.reads(name, values)]
    unused += [name for name in settings.conditions if name not in ("binder_type", "soil_family")]
    if unused:
        reads = "the binder, the water" if WATER_OF_SOIL in case.fit.inputs else "the binder"
        warnings.append(
            f"Within this family, the literature alone uses only {reads} and the age. So setting "
            f"{listed(unused)} changes no strength."
        )
    response = case.response
    row = {
        "dataset_id": None,
        "model_id": INFORMED,
        "response": response.name,
        "objective": "log",
        "subset": None,
        "basis": "literature",
        "fit_id": None,
        "mix": None,
        **{n: number(columns[n]) for n in SETTABLE if np.isfinite(columns.get(n, np.nan))},
        "qu_kpa": None,
        **response.named(**{response.name: middle}, pi_low=low, pi_high=high),
    }
    return row, warnings


def _answer(
    question: Question,
    case: AnyCase,
    row: Row,
    leading: list[str],
    warnings: list[str],
    summary: str,
    plan: str,
) -> FirstAnswer:
    strengths = [case.response.with_unit(stem) for stem in (None, "pi_low", "pi_high")]
    mix = [name for name in case.values if name in VARIABLES or name == SOIL_WATER]
    headline = list(dict.fromkeys([*leading, *mix, "binder_pct", *strengths]))
    warnings = [*warnings, *case.warnings]
    row = row | {"warnings": " | ".join([summary, *warnings, f"Next: {plan}"])}
    return FirstAnswer(
        row, headline, [*case.warnings], warnings, question, case, summary=summary, plan=plan
    )


def range_of(search: Search) -> tuple[float | None, float | None]:
    """From the cautious answer to the one for a soil that is as much stronger than usual.

    The interval's own upper end will not do: it flares at low doses, where few tests were made.
    """
    assert search.mean is not None
    mean = search.mean
    weaker_kpa = float(search.field_kpa(np.array(mean.value), cautious=True))
    roots = roots_of(lambda at: search.field_kpa(at, cautious=False), search.grid, weaker_kpa)
    hopeful = min(
        (root.value for root in roots if root.slope == mean.slope),
        key=lambda value: abs(value - mean.value),
        default=None,
    )
    cautious = search.cautious.value if search.cautious else None
    return (hopeful, cautious) if mean.slope > 0 else (cautious, hopeful)


def _span(low: float | None, high: float | None) -> str:
    first, last = (f"{rounded(end or 0, side):g}" for end, side in ((low, -1), (high, 1)))
    if low and high:
        return f"{first} to {last}"
    return f"{first} or more" if low else f"{last} or less" if high else "without limits"


def _plan_command(
    case: AnyCase,
    settings: FixedValues,
    values: Mapping[str, float],
    ends: dict[str, tuple[float, float]],
) -> str:
    """The dose varies, within a factor of 2 and within the doses that the literature has."""
    dose = next(
        n for n in [*ends, *values] if quantities_in([n]) & {"binder", "blend"} and values[n]
    )
    middle, family = values[dose], str(case.trials.soil_family)
    low, high = ends.get(dose, (middle / 2, middle * 1.5))
    most = shipped_prior(family).ranges["binder_pct"][1] / case.columns(values)["binder_pct"]
    low, high = max(low, middle / 2), min(high, middle * float(np.clip(most, 1, 2)))
    low, high = min(low, middle / 1.25), max(high, middle * 1.25)
    high = min(rounded(high, 1, digits=2), search_range(dose)[1])
    words = ["strengthdb plan", f"--range {dose}={rounded(low, -1, digits=2):g}:{high:g}"]
    held: dict[str, str | float] = {
        name: rounded(value) if name == case.unknown else value
        for name, value in values.items()
        if name != dose
        and (name != "compaction_pct" or MAX_DENSITY in values)
        and (name not in (SOIL_DENSITY, SLURRY) or name not in case.held)
    }
    for name, value in (held | settings.conditions).items():
        text = f"{name}={value if isinstance(value, str) else format(value, 'g')}"
        is_plain = text.replace("=", "").replace(".", "").isidentifier()
        words.append(f"--set {text}" if is_plain else f'--set "{text}"')
    return " ".join(words)
