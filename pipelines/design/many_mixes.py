"""One prediction for each row of a table of mixes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import cast

import numpy as np
import polars as pl

from pipelines.aliases import Array, Columns, Row
from pipelines.design import as_tested, cautions, comparison, refusals
from pipelines.design.answers import ignored_settings, no_strength, number, predict
from pipelines.design.case import AnyCase
from pipelines.design.informed.estimate import INFORMED, Estimate
from pipelines.design.questions import Question
from pipelines.design.variables import CONDITIONS, SETTABLE, FixedValues, quantities_in
from pipelines.errors import StrengthdbError
from pipelines.models.groups import is_age
from schemas.responses import RESPONSES

# Few soils have heavier grains than this.
HEAVY_SOIL_GS = 2.9
LINES_SHOWN = 20


@dataclass
class Predictions:
    """`table` has a row for each mix. `failures` says, by position, why a row has no strength.
    `used` names the models, and `warnings` holds what applies to all the rows of a model."""

    table: pl.DataFrame = field(default_factory=pl.DataFrame)
    failures: dict[int, str] = field(default_factory=dict)
    row_warnings: list[list[str]] = field(default_factory=list)
    used: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)

    def failure_lines(self, file: str, row_numbers: Sequence[int]) -> list[str]:
        found = ((row_numbers[at], reason) for at, reason in self.failures.items())
        return [f"no answer: {file}, {line}" for line in _by_text(found)]

    def warning_lines(self, row_numbers: Sequence[int]) -> list[str]:
        """The warnings that apply to some rows only."""
        return _by_text(
            (row_numbers[at], text)
            for at, texts in enumerate(self.row_warnings)
            for text in texts
            if at not in self.failures and text not in self.warnings
        )


@np.errstate(all="ignore")
def predict_mixes(question: Question, given: pl.DataFrame, mixes: pl.DataFrame) -> Predictions:
    """`given` is the user's table, and `mixes` holds the same rows in the standard columns.

    The question's settings apply to every row. A row that cannot be answered gets no strength,
    and its `warnings` say why.
    """
    check_stated_once(question, mixes)
    result = Predictions()
    answers: dict[int, Row] = {}
    for own, positions in _by_conditions(question, mixes):
        try:
            groups = list(_alike(own, mixes[positions]))
        except StrengthdbError as error:
            answers |= dict.fromkeys(positions, _failure(str(error)))
            continue
        for among, label, values in groups:
            try:
                rows = list(_answers(own, label, values, len(among), result))
            except StrengthdbError as error:
                rows = [_failure(str(error))] * len(among)
            answers.update(zip((positions[at] for at in among), rows, strict=True))
    ordered = [answers[position] for position in range(mixes.height)]
    return tabulated(result, given, ordered, question.response)


def check_stated_once(question: Question, mixes: pl.DataFrame) -> None:
    stated = {*question.settings.values, *question.settings.conditions} - {"binder_type"}
    if twice := [name for name in mixes.columns if name in stated and mixes[name].count()]:
        raise StrengthdbError(f"{twice[0]} is given by --set and by the mixes. Remove one of them.")


def tabulated(
    result: Predictions, given: pl.DataFrame, ordered: list[Row], response_name: str
) -> Predictions:
    """Completes `result` with one answer for each row. A failed one has no `model_id`."""
    result.row_warnings = [row["warnings"] for row in ordered]
    result.failures = {at: r["warnings"][0] for at, r in enumerate(ordered) if not r["model_id"]}
    ordered = [row | {"warnings": " | ".join(row["warnings"]) or None} for row in ordered]
    response = RESPONSES[response_name]
    figures = dict.fromkeys(map(response.with_unit, (None, "pi_low", "pi_high")), pl.Float64)
    added = pl.DataFrame(ordered, pl.Schema({**figures, "model_id": str, "warnings": str}))
    # A filled column of the user's is kept beside ours, because it may hold measurements.
    clashing = [name for name in added.columns if name in given.columns]
    kept = {name: f"given_{name}" for name in clashing if given[name].is_not_null().any()}
    given = given.drop([*kept.values(), *set(clashing) - set(kept)], strict=False).rename(kept)
    result.table = pl.DataFrame([*given, *added])
    return result


def _by_conditions(question: Question, mixes: pl.DataFrame) -> Iterator[tuple[Question, list[int]]]:
    """The question for each binder, condition or temperature in the table, with its rows."""
    names, settings = [name for name in CONDITIONS if name in mixes.columns], question.settings
    groups = defaultdict(list)
    for at, values in enumerate(mixes.select(names).rows() or [()] * mixes.height):
        groups[values].append(at)
    for values, positions in groups.items():
        own = {name: value for name, value in zip(names, values, strict=True) if value is not None}
        stated = replace(settings, conditions=settings.conditions | own)
        yield replace(question, settings=stated), positions


def _alike(
    question: Question, mixes: pl.DataFrame
) -> Iterator[tuple[list[int], str | None, dict[str, Array]]]:
    """Rows that fill the same columns, and share a tested age or mix, are answered together."""
    settings, trials = question.settings, question.trials
    columns = {n: mixes[n].cast(float).to_numpy() for n in SETTABLE if n in mixes.columns}
    columns = {name: values for name, values in columns.items() if not np.isnan(values).all()}
    columns |= {name: np.full(mixes.height, value) for name, value in settings.values.items()}
    days = columns.get("curing_days", np.full(mixes.height, np.nan))
    tested_age = np.full(mixes.height, -1.0)
    for age in np.unique(trials.known("age_group_days")):
        tested_age[is_age(days, age)] = age
    labels = mixes["mix"].to_list() if "mix" in mixes.columns else [None] * mixes.height
    groups = defaultdict(list)
    for at, label in enumerate(labels):
        row = _row(columns, at)
        absent = refusals.absent_parts(trials, row)
        names = tuple(name for name in row if not np.isnan(row[name]) and name not in absent)
        # Beside a binder content, a label only names the row.
        if label is None or quantities_in(names) & {"binder", "blend"}:
            label = settings.mix
        groups[names, label, tested_age[at]].append(at)
    for (names, label, _), positions in groups.items():
        yield positions, label, {name: columns[name][positions] for name in names}


def _answers(
    question: Question, label: str | None, values: Columns, count: int, result: Predictions
) -> Iterator[Row]:
    conditions = question.settings.conditions
    first, notes = question.usable(FixedValues(_row(values, 0), label, conditions), None)
    base, supplied = question.base(first, set(first.values))
    if question.wants_informed:
        case = question.for_values(base, supplied, set(first.values), None, label)
        if case.fit.model_id == INFORMED:
            stated = {name: values[name] for name in first.values}
            yield from _by_informed(question, case, stated, notes, count, result)
            return
    for at in range(count):
        try:
            answer = predict(question, FixedValues(_row(values, at), label, conditions))
        except StrengthdbError as error:
            yield _failure(str(error))
        else:
            result.used[answer.used] = None
            yield answer.row | {"warnings": answer.warnings}


def _by_informed(
    question: Question,
    case: AnyCase,
    stated: Columns,
    notes: list[str],
    count: int,
    result: Predictions,
) -> Iterator[Row]:
    values = {name: np.full(count, value) for name, value in case.values.items()} | dict(stated)
    columns = case.columns(values)
    means, lows, highs = case.fit.predict(columns)
    laws = comparison.first_ranked(comparison.best_laws(question, case))
    by_law = {
        law.fit.model_id: comparison.strength_by(law, values)
        for law in laws
        if not law.fit.is_of_one_mix
    }
    implied = refusals.implied_values(case.base, stated)
    # A mix is refused only if it is impossible whatever the soil's unstated specific gravity is.
    lenient = case.columns({"soil_gs": case.base.constants.get("soil_gs", HEAVY_SOIL_GS), **values})
    shared = [*notes, *_shared_warnings(case, list(stated))]
    result.used[case.used] = None
    result.warnings |= dict.fromkeys(shared)
    unvaried = [text for _, text in cast(Estimate, case.fit).unvaried.values()]
    result.warnings |= dict.fromkeys(text for text in case.warnings if text not in unvaried)
    for at in range(count):
        own, mix = _row(values, at), _at(columns, at)
        if why := _refusal(case, own, _at(lenient, at), means[at]):
            yield _failure(why)
            continue
        warnings = [
            *refusals.contradictions(own, _at(implied, at)),
            *cautions.about_falling_apart(case, mix),
            *cautions.outside_the_tests(case, mix, own),
            *cautions.untested_combinations(case, own, mix),
            *cautions.about_saturation(case, mix),
            *comparison.disagreement(case.response, _row(by_law, at), lows[at], highs[at]),
            *case.warnings_at(mix),
            *shared,
        ]
        figures = {case.fit.response: means[at], "pi_low": lows[at], "pi_high": highs[at]}
        yield case.response.named(**{stem: number(kpa) for stem, kpa in figures.items()}) | {
            "model_id": INFORMED,
            "warnings": warnings,
        }


def _shared_warnings(case: AnyCase, stated: Sequence[str]) -> list[str]:
    # A table may state a quantity twice, and then only one of the two columns is read.
    used = quantities_in(set(stated) - set(case.ignored(stated)))
    unused = [name for name in stated if not quantities_in([name]) & used]
    return [
        *ignored_settings(case, [name for name in unused if name != "binder_pct"]),
        *cautions.about_the_model(case, case.values),
        *as_tested.notes(case),
    ]


def _refusal(case: AnyCase, values: dict[str, float], mix: Columns, kpa: float) -> str | None:
    try:
        refusals.check_water_ratio(case.trials, values.get("water_binder_ratio", np.nan))
    except StrengthdbError as error:
        return str(error)
    if why := refusals.impossibility(case.trials, mix):
        return f"this mix is physically impossible: {why}."
    return None if kpa > 0 else no_strength(case, kpa)


def _by_text(found: Iterable[tuple[int, str]]) -> list[str]:
    """Each text once, after the rows that it applies to."""
    rows = defaultdict(list)
    for row, text in found:
        rows[text].append(row)
    lines = [
        f"row {first}{f' and {len(others):,} more' if others else ''}: {text}"
        for text, (first, *others) in islice(rows.items(), LINES_SHOWN)
    ]
    return lines + (["The column warnings holds more."] if len(rows) > LINES_SHOWN else [])


def _failure(reason: str) -> Row:
    return {"model_id": None, "warnings": [" ".join(reason.split())]}


def _at(columns: Columns, at: int) -> dict[str, Array]:
    return {name: values[at] for name, values in columns.items()}


def _row(columns: Columns, at: int) -> dict[str, float]:
    return {name: float(values[at]) for name, values in columns.items()}
