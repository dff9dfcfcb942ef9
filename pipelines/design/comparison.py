"""What the best published laws give for a question that the informed estimate answered."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pipelines.aliases import Array
from pipelines.design.case import AnyCase, Case
from pipelines.design.choice import LawCase, each_law
from pipelines.design.questions import Question
from schemas.responses import Response

LAWS_COMPARED = 3
DISAGREE = "The published laws that fit these trials best disagree with this answer"


def best_laws(question: Question, asked: AnyCase) -> list[tuple[LawCase, int | None]]:
    """The best laws that can answer the same question, each with its rank."""
    fits, ranks = question.laws(asked.ranked_for)
    cases = [
        Case(asked.trials, asked.base, fit, asked.values, asked.unknown, asked.mix) for fit in fits
    ]
    able = (outcome for _, outcome in each_law(cases) if isinstance(outcome, Case))
    return [(case, ranks.get(case.fit.model_id)) for case in islice(_distinct(able), LAWS_COMPARED)]


def first_ranked(laws: list[tuple[LawCase, int | None]]) -> list[LawCase]:
    """The best law, and those that tie with it."""
    return [case for case, rank in laws if case is laws[0][0] or rank == (laws[0][1] or np.nan)]


def disagreement(
    response: Response, strengths_kpa: dict[str, float], low_kpa: float, high_kpa: float
) -> list[str]:
    outside = [
        f"{model_id} gives {response.written(kpa)}"
        for model_id, kpa in strengths_kpa.items()
        if 0 < kpa < low_kpa or kpa > high_kpa
    ]
    if not outside:
        return []
    return [
        f"{DISAGREE}: for this mix "
        f"{' and '.join(outside)}, outside its interval of "
        f"{response.written(low_kpa, high_kpa)}. Test this mix before you rely on it."
    ]


def strength_by(case: LawCase, values: dict[str, float] | dict[str, Array]) -> Array:
    return case.fit.strength_kpa(case.columns({**case.values, **values}))


def _distinct(cases: Iterator[LawCase]) -> Iterator[LawCase]:
    """Two laws can be the same curve in other symbols. Only the first is kept."""
    seen: list[Array] = []
    for case in cases:
        strengths = case.fit.strength_kpa(case.trials.treated.columns)
        if not any(np.allclose(strengths, other, rtol=1e-4, equal_nan=True) for other in seen):
            seen.append(strengths)
            yield case
