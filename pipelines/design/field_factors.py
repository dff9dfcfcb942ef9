"""The field ratio and the field scatter that were achieved, in the form that `design` takes."""

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pipelines.aliases import Array, Row
from pipelines.design import answers
from pipelines.design.case import AnyCase
from pipelines.design.comparison import DISAGREE
from pipelines.design.questions import Question
from pipelines.design.variables import FixedValues, quantities_in
from pipelines.errors import StrengthdbError
from pipelines.models.binders import kind_of
from pipelines.models.dataset import Dataset
from pipelines.models.groups import members
from pipelines.text import rounded
from schemas.quantities import CONSTANTS, ON_SITE, PART_COLUMNS, stating

MOST_WARNINGS = 6


@dataclass(frozen=True)
class Laboratory:
    """`mean_kpa` is the mean laboratory strength of each result's mix at its age. `variance` is
    that of ln(strength) between the laboratory's replicates."""

    mean_kpa: Array
    variance: float
    notes: list[str]
    warnings: list[str]

    def achieved(self, field_kpa: Array, rows: Array) -> Row:
        """`design` adds the field scatter to the laboratory's own, so that is taken out here."""
        field, laboratory = field_kpa[rows], self.mean_kpa[rows]
        logs = np.log((field / laboratory)[field > 0])
        further = max(logs.var(ddof=1) - self.variance, 0) if logs.size > 2 else None
        return {
            "field_ratio": float(field.mean() / laboratory.mean()),
            "field_cv_pct": None if further is None else 100 * math.sqrt(math.expm1(further)),
        }


def laboratory_for(results: pl.DataFrame, question: Question) -> Laboratory:
    binders, notes = _binders(results, question)
    found: dict[object, answers.Answer] = {}
    questions: dict[object, Question] = {}
    medians = []
    for result, binder in zip(results.to_dicts(), binders, strict=True):
        settings = _mix_of(result, binder, question)
        conditions = tuple(settings.conditions.items())
        own = questions.setdefault(conditions, replace(question, settings=settings))
        if (key := (*settings.values.items(), settings.mix, conditions)) not in found:
            try:
                found[key] = answers.predict(own, settings)
            except StrengthdbError as error:
                raise StrengthdbError(
                    f"the trials give no laboratory strength for the mix of row {result['row']}: "
                    f"{error}"
                ) from None
        response = found[key].case.response
        medians.append(found[key].row[response.with_unit()] * response.kpa_per_unit)
    first = next(iter(found.values()))
    variance = _replicate_variance(first.case)
    mean_kpa = np.array(medians) * math.exp(variance / 2)
    notes.append(
        "The mean laboratory value for the mix and age of these results is "
        f"{response.written(mean_kpa.mean())}, by {first.used}."
    )
    if not variance:
        notes.append("The trials have no replicates, so all the scatter counts as the field's.")
    texts = list(dict.fromkeys(text for one in found.values() for text in one.warnings))
    texts = [text for text in texts if not text.startswith(DISAGREE)]
    warnings = [f"laboratory strength: {text}" for text in texts[:MOST_WARNINGS]]
    if len(texts) > MOST_WARNINGS:
        warnings.append(
            f"laboratory strength: there are {len(texts) - MOST_WARNINGS} more warnings."
        )
    return Laboratory(mean_kpa, variance, notes, warnings)


def as_options(row: Row) -> str:
    options = f"--field-ratio {rounded(row['field_ratio']):g}"
    if row["field_cv_pct"] is None:
        return options
    return f"{options} --field-cv-pct {rounded(row['field_cv_pct']):g}"


def _binders(results: pl.DataFrame, question: Question) -> tuple[list[str | None], list[str]]:
    """As everywhere, a binder with no name is cement. That matters if the trials have others."""
    settings = question.settings
    names: list[str | None] = results["binder_type"].to_list()
    has_choice = len({one.binder_type for one in question.datasets}) > 1 or any(
        one.shares is None for one in question.datasets
    )
    is_chosen = bool(settings.mix or {"binder_type", "dataset"} & settings.conditions.keys())
    is_chosen = is_chosen or "blend" in quantities_in(settings.values)
    labels = {label for one in question.datasets for label in one.mixes}
    unnamed = results.filter(
        pl.all_horizontal(pl.col("binder_type", *PART_COLUMNS).is_null()),
        ~pl.col("mix").is_in(labels).fill_null(False),
    )
    if is_chosen:
        return [None] * len(names), []
    if not has_choice or unnamed.height < results.height:
        return names, []
    note = (
        "The results do not name their binder, so it is taken to be cement. For another, add "
        "--set binder_type=NAME, or --set mix=LABEL of a trial mix with that blend."
    )
    return [kind_of(None)] * len(names), [note]


def _mix_of(result: Row, binder_type: str | None, question: Question) -> FixedValues:
    """Each quantity once, in the units of the site where it has them. The user's settings win."""
    settings, derived = question.settings, (result["derived"] or "").split(", ")
    stated = {n: v for n, v in result.items() if isinstance(v, float) and n not in derived}
    given = quantities_in(settings.values)
    values = {name: stated[name] for name in ON_SITE if name in CONSTANTS and name in stated}
    parts = {name: stated[name] for name in PART_COLUMNS if name in stated}
    if parts and not given & {"binder", "blend"}:
        values |= parts
    for quantity in ("binder", "water", "density", "age"):
        names = sorted(
            (n for n in stating(quantity) if n in stated), key=lambda n: n not in ON_SITE
        )
        is_blended = quantity == "binder" and (parts or "blend" in given)
        if names and quantity not in given and not is_blended:
            values[names[0]] = stated[names[0]]
    labels = {label for one in question.datasets for label in one.mixes}
    label = settings.mix or (result["mix"] if result["mix"] in labels else None)
    conditions: dict[str, str | float] = {"binder_type": binder_type} if binder_type else {}
    if result["condition"] and len(question.datasets) > 1:
        conditions["condition"] = result["condition"]
    return FixedValues(values | settings.values, label, conditions | settings.conditions)


def _replicate_variance(case: AnyCase) -> float:
    tested: Dataset = case.tested.treated
    kpa = tested.measured_kpa(case.fit.response)
    tests = np.array(
        [
            f"{mix} {age}"
            for mix, age in zip(tested.mixes, tested.columns["age_group_days"], strict=True)
        ]
    )
    logs = np.log(kpa / case.fit.strength_kpa(tested.columns))
    known = np.isfinite(logs)
    groups = [
        logs[known][rows] for rows in members(np.unique(tests[known], return_inverse=True)[1])
    ]
    freedom = sum(one.size - 1 for one in groups)
    return float(sum(one.var() * one.size for one in groups) / freedom) if freedom else 0.0
