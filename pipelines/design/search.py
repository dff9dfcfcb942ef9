"""The value of one column at which a mix reaches a target strength."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pipelines.aliases import Array
from pipelines.design import cautions
from pipelines.design.case import AnyCase
from pipelines.design.coverage import beyond_span
from pipelines.design.informed.estimate import INFORMED
from pipelines.design.refusals import impossibility
from pipelines.design.roots import Root, roots_of, scan_grid
from pipelines.design.variables import describe_span, search_range
from pipelines.errors import StrengthdbError
from pipelines.text import rounded
from schemas.quantities import VARIABLES
from schemas.responses import KPA_IN

# A ratio above this is much more likely to be a percentage.
HIGHEST_FIELD_RATIO = 3


@dataclass(frozen=True)
class Target:
    """The strength to reach in the field, and how sure the cautious answer must be of it.
    `field_ratio` is the mean strength in the field over the mean strength in the laboratory."""

    kpa: float
    fractile_pct: float = 2.5
    field_ratio: float = 1.0
    field_cv_pct: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < self.kpa < math.inf:
            raise StrengthdbError("--target-kpa or --target-mpa must be a strength above 0.")
        if not 0 < self.fractile_pct <= 50:
            raise StrengthdbError(
                "--fractile is the percentage of strengths that may fall short of the target, such "
                "as 5. It must be above 0 and at most 50."
            )
        if not 0 < self.field_ratio <= HIGHEST_FIELD_RATIO:
            raise StrengthdbError(
                "--field-ratio is the mean field strength divided by the mean laboratory strength, "
                f"such as 0.5. It must be above 0 and at most {HIGHEST_FIELD_RATIO}."
            )
        if not 0 <= self.field_cv_pct <= 200:
            raise StrengthdbError(
                "--field-cv-pct is a coefficient of variation in percent, such as 30. It must lie "
                "between 0 and 200."
            )

    @classmethod
    def of(cls, kpa: float | None, mpa: float | None, *field: float | None) -> Self:
        """`field` follows the order of the attributes, and None keeps a default."""
        if (kpa is None) == (mpa is None):
            raise StrengthdbError("give the target once: with --target-kpa, or with --target-mpa.")
        names = ("fractile_pct", "field_ratio", "field_cv_pct")
        given = {name: one for name, one in zip(names, field, strict=False) if one is not None}
        return cls(kpa if kpa is not None else KPA_IN["MPa"] * (mpa or 0), **given)

    @property
    def warnings(self) -> list[str]:
        shares = {"--fractile": self.fractile_pct, "--field-cv-pct": self.field_cv_pct}
        return [
            f"{option} is in percent, so {value:g} means {value:g} % and not {100 * value:g} %."
            for option, value in shares.items()
            if 0 < value < 1
        ]


class Search:
    """`mean` is where half of the field strengths reach the target. `cautious` is where all but
    the fractile do. Either is None where there is no such mix, and `failure` then says why."""

    def __init__(self, case: AnyCase, target: Target) -> None:
        assert case.unknown is not None
        self.case, self.unknown, self.target = case, case.unknown, target
        self._goal = case.response.written(target.kpa, form="g")
        self.grid = scan_grid(*search_range(self.unknown))
        self.span = case.tested.treated.span(self.unknown)
        self.trend = VARIABLES[self.unknown].trend
        if self.span:
            rise = np.diff(self.field_kpa(np.array(self.span), cautious=False))[0]
            self.trend = int(np.sign(rise)) if abs(rise) > 0 else self.trend
        self._moved: list[str] = []
        self._unmoved: float | None = None
        self._mean_roots = self._roots(cautious=False)
        self.mean, self.failure = self._best(self._mean_roots, cautious=False)
        self.cautious, self._cautious_failure = None, ""
        if case.fit.has_interval:
            roots = self._roots(cautious=True)
            self.cautious, self._cautious_failure = self._best(roots, cautious=True)
        if self._moved and self.mean and self.cautious:  # It must not stay behind a moved mean.
            self.cautious = max(self.mean, self.cautious, key=lambda root: root.value * root.slope)

    def columns(self, at: float | Array) -> dict[str, Array]:
        return self.case.columns({**self.case.values, self.unknown: at})

    @property
    def ratio_of_medians(self) -> float:
        """Of field to laboratory. Lognormal scatter puts a median below its mean."""
        fit, target = self.case.fit, self.target
        is_lognormal = fit.has_interval and fit.objective == "log"
        return target.field_ratio / math.hypot(1, is_lognormal * target.field_cv_pct / 100)

    def field_kpa(self, at: Array, cautious: bool) -> Array:
        fit, target, columns = self.case.fit, self.target, self.columns(at)
        if not cautious:
            return self.ratio_of_medians * fit.strength_kpa(columns)
        fractile, extra_cv = target.fractile_pct / 100, target.field_cv_pct / 100
        return self.ratio_of_medians * fit.lower_bound_kpa(columns, fractile, extra_cv)

    def warnings(self) -> list[str]:
        mean, cautious = self.mean, self.cautious
        warnings = self._other_roots() if mean else [f"There is no mean answer: {self.failure}"]
        warnings += self._moved
        if root := mean or cautious:
            warnings += self._against_the_usual(root)
        if self._cautious_failure:
            warnings.append(f"There is no cautious answer: {self._cautious_failure}")
        if cautious:
            columns = self.columns(rounded(cautious.value, cautious.slope))
            outside = cautions.outside_the_tests(self.case, columns, [self.unknown])
            if not outside and not (mean and self._untested(mean)):
                outside = self._untested(cautious)
            warnings += [f"cautious answer: {text}" for text in outside]
        return warnings

    def _roots(self, cautious: bool) -> list[Root]:
        """Those nearest to the tests come first."""
        roots = roots_of(lambda at: self.field_kpa(at, cautious), self.grid, self.target.kpa)
        return sorted(roots, key=lambda root: (self._distance(root), root.slope != self.trend))

    def _best(self, roots: list[Root], cautious: bool) -> tuple[Root | None, str]:
        """The root to use, or why there is none.

        Outside the tested range, a root is ignored if the curve's slope has reversed.
        """
        if cautious and (mean := self.mean):
            # At a fractile of 50 % the two roots are the same, apart from rounding.
            start = self._unmoved or mean.value
            roots = [r for r in roots if (r.value / start - 1) * mean.slope >= -1e-6]
            roots = [r for r in roots if r.slope == mean.slope]
            roots.sort(key=lambda root: abs(root.value - mean.value))
        else:
            roots = [r for r in roots if r.slope == self.trend or self._distance(r) == 0]
        reasons = [impossibility(self.case.trials, self.columns(root.value)) for root in roots]
        if None in reasons:
            return self._clear_of_failures(roots[reasons.index(None)], cautious)
        if roots:
            return None, (
                f"{self._goal} needs {self.unknown} = {rounded(roots[0].value):g}, and that "
                f"mix is physically impossible: {reasons[0]}."
            )
        return None, self._unmet(cautious)

    def _clear_of_failures(self, root: Root, cautious: bool) -> tuple[Root | None, str]:
        """A mix with no more binder than one that fell apart gives way to the next tested one."""
        failures = self.case.failures
        if not failures or not (why := failures.objection(self.columns(root.value), cautious)):
            return root, ""
        problem = f"{self.case.fit.name} gives {self.unknown} = {rounded(root.value):g}, but {why}."
        tested = np.unique(self.case.tested.treated.known(self.unknown))[:: root.slope]
        able = ((tested - root.value) * root.slope > 0) & (
            self.field_kpa(tested, cautious) >= self.target.kpa
        )
        for value in tested[able & ~failures.rules_out(self.columns(tested), cautious)].tolist():
            if not impossibility(self.case.trials, self.columns(value)):
                kind, self._unmoved = "cautious" if cautious else "mean", root.value
                self._moved.append(
                    f"For the {kind} answer, {problem} So the nearest tested value that held is "
                    f"given: {value:.4g}."
                )
                return Root(value, root.slope), ""
        return None, problem

    def _other_roots(self) -> list[str]:
        """Far from the tests the informed estimate has no shape worth reporting."""
        others = [root for root in self._mean_roots if root != self.mean and not self._moved]
        if self.case.fit.model_id == INFORMED:
            others = [root for root in others if self._distance(root) == 0]
        if not others:
            return []
        return [
            f"The curve of {self.case.fit.name} is not monotonic. It also meets the target at "
            f"{self.unknown} = {', '.join(f'{rounded(root.value):g}' for root in others)}."
        ]

    def _untested(self, root: Root) -> list[str]:
        values = self.case.values | {self.unknown: root.value}
        return cautions.untested_combinations(self.case, values, self.columns(root.value))

    def _against_the_usual(self, root: Root) -> list[str]:
        if root.slope == VARIABLES[self.unknown].trend:
            return []
        change, limit = ("rises", "least") if root.slope > 0 else ("falls", "most")
        return [
            f"Here the strength {change} with {self.unknown}, which is unusual. So "
            f"{rounded(root.value):g} is the {limit} that meets the target."
        ]

    def _distance(self, root: Root) -> float:
        if self.span is None:
            return math.inf
        if not beyond_span(root.value, self.span):
            return 0
        return min(abs(root.value - end) / (root.value + end) for end in self.span)

    def _unmet(self, cautious: bool) -> str:
        curve = ("the lower bound of " if cautious else "") + self.case.fit.name
        tested = self.field_kpa(np.linspace(*self.span, 50) if self.span else self.grid, cautious)
        tested = tested[np.isfinite(tested)]
        if not tested.size:
            return f"the target cannot be reached, because {curve} has no value for such a mix."
        in_field = "" if self.ratio_of_medians == 1 else " in the field"
        gives = (
            f"With {self.unknown} {describe_span(self.span or search_range(self.unknown))}, "
            f"{curve} gives {self.case.response.written(tested.min(), tested.max())}{in_field}."
        )
        if np.median(tested) > self.target.kpa:
            is_binder = VARIABLES[self.unknown].states == "binder"
            return (
                f"by {curve}, {'every treated mix' if is_binder else 'the mix'} is already "
                f"stronger than {self._goal}, whatever its {self.unknown}. {gives} "
                "Only tests can confirm that outside this range."
            )
        return f"{self._goal} cannot be reached by any {self.unknown}. {gives}"
