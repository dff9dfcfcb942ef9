"""Gathers what the design sheet shows from an answer of `design`."""

from importlib.metadata import version

import numpy as np

from pipelines.aliases import Array
from pipelines.design import comparison
from pipelines.design.answers import Answer, number
from pipelines.design.roots import Root
from pipelines.design.search import Search
from pipelines.design.variables import SITE_CONSTANTS, SITE_VARIABLES, search_range
from pipelines.publish.sheet.content import (
    DesignSheet,
    LawAnswer,
    StrengthCurve,
    Trial,
    name_of,
    written,
)
from pipelines.store.query import rows
from pipelines.text import finding_lines

CURVE_STEPS = 80
ALSO_SHOWN = ("binder_pct", "water_pct_dry_soil", "dry_density_g_cm3")
LAW_ERRORS = """
    SELECT model_id, cv_error_pct FROM model_ranking
    WHERE (dataset_id, response, question) = (?, ?, ?)
"""


@np.errstate(all="ignore")
def sheet_of(answer: Answer, checksums: dict[str, str]) -> DesignSheet:
    """`checksums` holds the SHA-256 of each input file, by name. A stored dataset has none."""
    search = answer.search
    assert search is not None
    case, target = search.case, search.target
    checksums = checksums or _stored_checksum(answer)
    goal = f"{name_of(search.unknown)} for {written(target.kpa, 6)} kPa"
    return DesignSheet(
        title=f"{goal}: {case.trials.dataset_id}",
        target_kpa=target.kpa,
        solve=search.unknown,
        fixed={**({"mix": case.mix} if case.mix else {}), **case.values},
        response=case.fit.response,
        fractile_pct=target.fractile_pct,
        field_ratio=target.field_ratio,
        field_cv_pct=target.field_cv_pct,
        method=f"The answers come from {answer.used}.",
        mean=_mix(search, search.mean),
        cautious=_mix(search, search.cautious),
        curve=_curve(search),
        trials=_trials(search),
        laws=_laws(answer, search),
        assumptions=[*answer.assumptions, *_about_reading(answer, warned=False)],
        warnings=[text for text in answer.warnings if text not in answer.assumptions]
        + _about_reading(answer, warned=True),
        input_name=", ".join(checksums),
        input_sha256=", ".join(checksums.values()),
        version=version("strengthdb"),
    )


def _about_reading(answer: Answer, warned: bool) -> list[str]:
    """What the reader assumed about the source, or else its warnings and the rows it rejected."""
    connection, keys = answer.models.connection, [answer.row["dataset_id"]]
    own = "WHERE source_id = (SELECT source_id FROM datasets WHERE dataset_id = ?)"
    notes = rows(connection, f"FROM reading_notes {own}", keys)
    found = [note for note in notes if note["kind"] == ("warning" if warned else "assumption")]
    found += rows(connection, f"FROM rejections {own}", keys) if warned else []
    return [
        line.removeprefix("assumption: ").removeprefix("warning: ") for line in finding_lines(found)
    ]


def _stored_checksum(answer: Answer) -> dict[str, str]:
    sql = "SELECT source_id, file_hash FROM datasets JOIN sources USING (source_id)"
    (row,) = rows(
        answer.models.connection, f"{sql} WHERE dataset_id = ?", [answer.row["dataset_id"]]
    )
    return {f"the files of the stored source {row['source_id']}": row["file_hash"]}


def _mix(search: Search, root: Root | None) -> dict[str, float | None] | None:
    """The solved column, and the other columns that change with it."""
    if root is None:
        return None
    columns = search.columns(np.array([root.value, 1.1 * root.value]))
    shown = [*ALSO_SHOWN, *SITE_VARIABLES, "max_dry_density_g_cm3"]
    moving = [name for name in shown if np.ptp(columns.get(name, np.nan)) > 1e-9]
    return {search.unknown: root.value} | {name: number(columns[name][0]) for name in moving}


def _curve(search: Search) -> StrengthCurve:
    ends = [*(search.span or ()), *(root.value for root in (search.mean, search.cautious) if root)]
    low, high = min(ends), max(ends)
    margin = 0.08 * (high - low) or 0.2 * high
    least, most = search_range(search.unknown)
    spacing = np.geomspace if search.unknown == "curing_days" else np.linspace
    x: Array = spacing(max(low - margin, 0.8 * low, least), min(high + margin, most), CURVE_STEPS)
    fit = search.case.fit
    cautious = search.field_kpa(x, cautious=True) if fit.has_interval else np.nan * x
    lines = (x, *fit.fitted.predict(search.columns(x)), cautious)
    return StrengthCurve(*(line.tolist() for line in lines))


def _trials(search: Search) -> list[Trial]:
    fit, trials = search.case.fit, search.case.trials
    columns = trials.columns
    measured = columns[f"{fit.response}_kpa"]
    on_curve = fit.strength_kpa(search.columns(columns[search.unknown]))
    adjusted = measured * on_curve / fit.strength_kpa(columns)
    used = np.isin(np.arange(len(measured)), fit.rows)
    stated = [trials.bases(quantity)[0] for quantity in ("binder", "water", "density")]
    names = [name for name in (*stated, *trials.parts, *SITE_CONSTANTS) if trials.known(name).size]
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
    case, models = search.case, answer.models
    keys = [case.trials.dataset_id, case.fit.response, answer.chosen.ranked_for]
    errors = {r["model_id"]: r["cv_error_pct"] for r in rows(models.connection, LAW_ERRORS, keys)}
    found = []
    for law, _ in comparison.best_laws(models, answer.chosen):
        own, model_id = Search(law, search.target), law.fit.model_id
        mean, cautious = (root.value if root else None for root in (own.mean, own.cautious))
        ignored = ", ".join(name_of(name).lower() for name in law.ignored(case.values))
        note = f"It ignores: {ignored}." if ignored else ""
        note += "" if law.fit.basis == "measured" else f" Its constants are {law.fit.basis}."
        error_pct = errors.get(model_id) if law.fit.basis == "measured" else None
        found.append(LawAnswer(model_id, mean, cautious, error_pct, note.strip()))
    return found
