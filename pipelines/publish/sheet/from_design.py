"""Gathers what the design sheet shows from an answer of `design`."""

from collections.abc import Sequence
from importlib.metadata import version

import numpy as np

from pipelines.aliases import Array, Row
from pipelines.design import comparison
from pipelines.design.answers import Answer, number
from pipelines.design.conditions import tested_with
from pipelines.design.roots import Root
from pipelines.design.search import Search
from pipelines.design.variables import search_range
from pipelines.publish.sheet.content import (
    DesignSheet,
    LawAnswer,
    StrengthCurve,
    Trial,
    name_of,
    written,
)
from pipelines.text import finding_lines, rounded
from schemas.quantities import CONSTANTS, ON_SITE, SEPARATING, VARIABLES, stating

CURVE_STEPS = 80
ALSO_SHOWN = ("binder_pct", "water_pct_dry_soil", "dry_density_g_cm3")


@np.errstate(all="ignore")
def sheet_of(answer: Answer, checksums: dict[str, str], findings: Sequence[Row]) -> DesignSheet:
    """`checksums` holds the SHA-256 of each input, by name. `findings` are the source's rows of
    `reading_notes` and `rejections`."""
    search = answer.search
    assert search is not None
    case, target = search.case, search.target
    response = case.response
    aim = written(target.kpa / response.kpa_per_unit, 6)
    goal = f"{name_of(search.unknown)} for {aim} {response.unit}"
    return DesignSheet(
        title=f"{goal}: {case.trials.dataset_id}",
        target_kpa=target.kpa,
        solve=search.unknown,
        fixed={**({"mix": case.mix} if case.mix else {}), **case.values},
        response=case.fit.response,
        fractile_pct=target.fractile_pct,
        field_ratio=target.field_ratio,
        field_cv_pct=target.field_cv_pct,
        ratio_of_medians=search.ratio_of_medians,
        method=f"The answers come from {answer.used}.",
        mean=_mix(search, search.mean),
        cautious=_safely_rounded(search, search.cautious),
        curve=_curve(search),
        trials=_trials(search),
        laws=_laws(answer, search),
        assumptions=[*answer.assumptions, *about_reading(findings, warned=False)],
        warnings=[text for text in answer.warnings if text not in answer.assumptions]
        + about_reading(findings, warned=True),
        conditions={
            name_of(name): (tested_with(case.trials, name) or "not stated").strip("'")
            for name in SEPARATING
        },
        input_name=", ".join(checksums),
        input_sha256=", ".join(checksums.values()),
        version=version("strengthdb"),
    )


def about_reading(findings: Sequence[Row], warned: bool) -> list[str]:
    """What the reader assumed about the source, or else its warnings and the rows it rejected."""
    found = [row for row in findings if (row.get("kind") != "assumption") == warned]
    return [
        line.removeprefix("assumption: ").removeprefix("warning: ") for line in finding_lines(found)
    ]


def assumed_in_reading(findings: Sequence[Row]) -> list[str]:
    """Each assumption without its remedy, for a sheet that has no room for those."""
    assumed = [row for row in findings if row.get("kind") == "assumption"]
    brief = [
        row | {"message": row["message"].partition(". If ")[0].rstrip(".") + "."} for row in assumed
    ]
    return about_reading([row | {"source_id": None} for row in brief], warned=False)


def _mix(search: Search, root: Root | None) -> dict[str, float | None] | None:
    """The solved column, and the other columns that change with it."""
    if root is None:
        return None
    columns = search.columns(np.array([root.value, 1.1 * root.value]))
    shown = [*ALSO_SHOWN, *(name for name in ON_SITE if name in VARIABLES), "max_dry_density_g_cm3"]
    moving = [name for name in shown if np.ptp(columns.get(name, np.nan)) > 1e-9]
    return {search.unknown: root.value} | {name: number(columns[name][0]) for name in moving}


def _safely_rounded(search: Search, root: Root | None) -> dict[str, float | None] | None:
    """The solved quantity goes to its safe side in each of its units, as it does on the screen."""
    if root is None or (mix := _mix(search, root)) is None:
        return None
    solved = VARIABLES[search.unknown]
    for name, value in mix.items():
        if value is not None and name in stating(solved.states):
            mix[name] = rounded(value, root.slope * solved.trend * VARIABLES[name].trend)
    return mix


def _curve(search: Search) -> StrengthCurve:
    ends = [*(search.span or ()), *(root.value for root in (search.mean, search.cautious) if root)]
    low, high = min(ends), max(ends)
    margin = 0.08 * (high - low) or 0.2 * high
    least, most = search_range(search.unknown)
    spacing = np.geomspace if search.unknown == "curing_days" else np.linspace
    x: Array = spacing(max(low - margin, 0.8 * low, least), min(high + margin, most), CURVE_STEPS)
    fit = search.case.fit
    cautious = search.field_kpa(x, cautious=True) if fit.has_interval else np.nan * x
    lines = (x, *fit.predict(search.columns(x)), cautious)
    return StrengthCurve(*(line.tolist() for line in lines))


def _trials(search: Search) -> list[Trial]:
    fit, trials = search.case.fit, search.case.trials
    columns = trials.columns
    measured = trials.measured_kpa(fit.response)
    on_curve = fit.strength_kpa(search.columns(columns[search.unknown]))
    adjusted = measured * on_curve / fit.strength_kpa(columns)
    used = np.isin(np.arange(len(measured)), fit.rows)
    stated = [trials.bases(quantity)[0] for quantity in ("binder", "water", "density")]
    stated += [*trials.parts, *(name for name in ON_SITE if name in CONSTANTS)]
    names = [name for name in stated if trials.known(name).size]
    names = list(dict.fromkeys([search.unknown, *names]))
    return [
        Trial(
            mix=trials.mixes[at],
            curing_days=number(columns["curing_days"][at]),
            values={name: number(columns[name][at]) for name in names if name != "curing_days"},
            measured_kpa=float(measured[at]),
            adjusted_kpa=number(adjusted[at]) if used[at] else None,
            replicates=int(np.fmax(columns["replicates"][at], 1)),
        )
        for at in np.flatnonzero(np.isfinite(measured))
    ]


def _laws(answer: Answer, search: Search) -> list[LawAnswer]:
    case, question = search.case, answer.question
    ranking = question.fits.ranked(case.ranked_for)
    found = []
    for law, _ in comparison.best_laws(question, case):
        own, model_id = Search(law, search.target), law.fit.model_id
        mean = own.mean.value if own.mean else None
        cautious = rounded(own.cautious.value, own.cautious.slope) if own.cautious else None
        ignored = ", ".join(name_of(name).lower() for name in law.ignored(case.values))
        note = f"It ignores: {ignored}." if ignored else ""
        note += "" if law.fit.basis == "measured" else f" Its constants are {law.fit.basis}."
        error_pct = (
            ranking.get(model_id, {}).get("cv_error_pct") if law.fit.basis == "measured" else None
        )
        found.append(LawAnswer(model_id, mean, cautious, error_pct, note.strip()))
    return found
