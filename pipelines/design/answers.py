"""The strength of a mix, and the mix for a strength, by any law."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from pipelines.aliases import Array
from pipelines.design import cautions
from pipelines.design.choice import Case, describe_span
from pipelines.design.questions import ChosenFit, Question, choose_fit
from pipelines.design.roots import Root, roots_of, scan_grid
from pipelines.design.variables import CONSTANTS, SETTABLE, VARIABLES, parse_unknown, search_range
from pipelines.errors import StrengthdbError

MEAN, LOWER_BOUND = 0, 1


@dataclass(frozen=True)
class Answer:
    """`row` holds the fit's keys, the whole mix and the results; `headline` names those of its
    columns that a person reads first."""

    row: dict[str, Any]
    headline: list[str]
    used: str
    warnings: list[str]


@np.errstate(all="ignore")
def predict(connection: DuckDBPyConnection, question: Question) -> Answer:
    chosen = choose_fit(connection, question)
    case = chosen.case
    strength = float(_strengths(case, case.values)[MEAN])
    if not strength > 0:
        gives = f"{strength:.4g} kPa" if math.isfinite(strength) else "no value"
        raise StrengthdbError(
            f"{case.curve.model_id} gives {gives} here: the mix or its age is outside the range "
            "where the law means anything"
        )
    return _answer(question, chosen, case.values, {}, [])


@np.errstate(all="ignore")
def design(
    connection: DuckDBPyConnection, question: Question, target_kpa: float, solve: str
) -> Answer:
    """The mean answer, and the cautious one at which the lower prediction bound is the target."""
    if not 0 < target_kpa < math.inf:
        raise StrengthdbError("--target-kpa must be a strength above 0")
    unknown = parse_unknown(solve, question.settings)
    chosen = choose_fit(connection, question, unknown)
    search = _Search(chosen.case, unknown, target_kpa)
    mean, failure = search.best(MEAN)
    warnings = search.remarks(mean) if mean else [f"there is no mean answer: {failure}"]
    cautious = None
    if chosen.case.curve.fitted.scatter is not None:
        cautious, why_not = search.best(LOWER_BOUND, beyond=mean)
        warnings += search.cautious_remarks(cautious, why_not, mean)
    if mean is None and cautious is None:
        raise StrengthdbError(f"{failure}\n  using {chosen.used}")
    results = {
        f"cautious_{unknown}": cautious.value if cautious else None,
        "target_kpa": target_kpa,
    }
    values = chosen.case.values | {unknown: mean.value if mean else math.nan}
    return _answer(question, chosen, values, results, warnings)


class _Search:
    """The roots of one case along its unknown."""

    def __init__(self, case: Case, unknown: str, target_kpa: float) -> None:
        self.case, self.unknown, self.target_kpa = case, unknown, target_kpa
        self.grid = scan_grid(*search_range(unknown))
        self.span = case.trials.only(case.curve.rows).treated.span(unknown)
        self.trend = VARIABLES[unknown].trend
        if self.span:
            rise = np.diff(self.strength(np.array(self.span), MEAN))[0]
            self.trend = int(np.sign(rise)) if abs(rise) > 0 else self.trend

    def strength(self, at: Array, which: int) -> Array:
        return _strengths(self.case, {**self.case.values, self.unknown: at})[which]

    def mix(self, root: Root) -> dict[str, Array]:
        return self.case.base.mix(self.case.values | {self.unknown: root.value}).columns

    def roots(self, which: int) -> list[Root]:
        """Nearest to the tests first."""
        roots = roots_of(lambda at: self.strength(at, which), self.grid, self.target_kpa)
        return sorted(roots, key=lambda root: (self._distance(root), root.slope != self.trend))

    def best(self, which: int, beyond: Root | None = None) -> tuple[Root | None, str]:
        """The root to use, or why there is none.

        Outside the tests, a root where the law has turned against its own trend is an artefact.
        """
        roots = self.roots(which)
        if beyond:
            roots = [r for r in roots if (r.value - beyond.value) * beyond.slope >= 0]
            roots = [r for r in roots if r.slope == beyond.slope]
            roots.sort(key=lambda root: abs(root.value - beyond.value))
        else:
            roots = [r for r in roots if r.slope == self.trend or self._distance(r) == 0]
        reasons = [cautions.impossibility(self.case.trials, self.mix(root)) for root in roots]
        if None in reasons:
            return roots[reasons.index(None)], ""
        if roots:
            return None, (
                f"{self.target_kpa:g} kPa needs {self.unknown} = {roots[0].value:.4g}, and that "
                f"mix is physically impossible: {reasons[0]}"
            )
        return None, self._unmet(which)

    def remarks(self, mean: Root) -> list[str]:
        model_id, warnings = self.case.curve.model_id, []
        if others := [f"{root.value:.4g}" for root in self.roots(MEAN) if root != mean]:
            warnings.append(
                f"{model_id} is not monotonic: it also meets the target at {self.unknown} = "
                + ", ".join(others)
            )
        return warnings + self._against_the_usual(mean)

    def cautious_remarks(self, cautious: Root | None, why_not: str, mean: Root | None) -> list[str]:
        if cautious is None:
            return [f"there is no cautious answer: {why_not}"]
        outside = cautions.outside_the_tests(self.case, self.mix(cautious), [self.unknown])
        if not outside and not (mean and self._untested(mean)):
            outside = self._untested(cautious)
        warnings = [f"cautious answer: {text}" for text in outside]
        return warnings if mean else warnings + self._against_the_usual(cautious)

    def _untested(self, root: Root) -> list[str]:
        values = self.case.values | {self.unknown: root.value}
        return cautions.untested_combinations(self.case, values)

    def _against_the_usual(self, root: Root) -> list[str]:
        if root.slope == VARIABLES[self.unknown].trend:
            return []
        change, limit = ("rises", "least") if root.slope > 0 else ("falls", "most")
        return [
            f"by this fit strength {change} with {self.unknown}, which is unusual: "
            f"{root.value:.4g} is the {limit} that meets the target"
        ]

    def _distance(self, root: Root) -> float:
        if self.span is None:
            return math.inf
        if not cautions.beyond_span(root.value, self.span):
            return 0
        return min(abs(root.value - end) / (root.value + end) for end in self.span)

    def _unmet(self, which: int) -> str:
        curve = self.case.curve.model_id + ("'s lower bound" if which == LOWER_BOUND else "")
        tested = self.strength(np.linspace(*self.span, 50) if self.span else self.grid, which)
        tested = tested[np.isfinite(tested)]
        if not tested.size:
            return f"the target cannot be reached: {curve} has no value for such a mix"
        gives = f"{curve} gives {tested.min():.0f} to {tested.max():.0f} kPa"
        where = f"with {self.unknown} {describe_span(self.span or search_range(self.unknown))}"
        if np.median(tested) > self.target_kpa:
            mixes = "every treated mix" if self.unknown == "binder_pct" else "the mix"
            return (
                f"by this law {mixes} is already stronger than {self.target_kpa:g} kPa, "
                f"whatever its {self.unknown}; {gives} {where}. Only tests can confirm that beyond "
                "this range"
            )
        return f"{self.target_kpa:g} kPa cannot be reached by any {self.unknown}; {gives} {where}"


def _strengths(case: Case, values: Mapping[str, float | Array]) -> tuple[Array, Array, Array]:
    return case.curve.fitted.predict(case.base.mix(values).columns)


def _answer(
    question: Question,
    chosen: ChosenFit,
    values: dict[str, float],
    results: dict[str, float | None],
    warnings: list[str],
) -> Answer:
    case, curve = chosen.case, chosen.case.curve
    mean, low, high = map(_number, _strengths(case, values))
    ignored = [
        f"{curve.model_id} does not use {name}, so setting it changes no strength"
        for name in case.ignored(question.settings.values)
    ]
    warnings = [*ignored, *cautions.about_the_mix(case, values), *warnings, *chosen.warnings]
    if low is not None and low < 0:
        warnings.append("the lower bound is negative; --objective log keeps it above zero")
    columns = case.base.mix(values).columns
    shown = [n for n in SETTABLE if n in values or (n in columns and n not in CONSTANTS)]
    strength = f"{curve.response}_kpa"
    results = {strength: mean, "pi_low_kpa": low, "pi_high_kpa": high, **results}
    row = {
        "dataset_id": question.dataset_id,
        "model_id": curve.model_id,
        "response": curve.response,
        "objective": None if curve.basis == "published" else curve.fitted.objective,
        "subset": curve.subset,
        "basis": curve.basis,
        "fit_id": curve.fit_id,
        "mix": question.settings.mix or case.mix,
        **{name: _number(columns[name]) for name in shown},
        "qu_kpa": None,
        **results,
        "warnings": " | ".join(warnings) or None,
    }
    headline = [name for name in shown if name in values or name in curve.fitted.law.inputs]
    headline += [name for name in results if name != "target_kpa"]
    return Answer(row, headline, chosen.used, warnings)


def _number(value: Array) -> float | None:
    return float(value) if np.isfinite(value) else None
