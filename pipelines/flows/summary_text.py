"""A run's summary in words."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pipelines.store.format import DATABASE
from pipelines.text import counted, finding_lines, place_of

if TYPE_CHECKING:
    from pipelines.flows.summary import RunSummary

MOST_LINES = 5
LABEL_WIDTH = 10
REASONS = {
    "first run": "the first run",
    "full": "a full refit",
    "code": "strengthdb or one of its libraries changed",
    "settings": "the number of resamples changed",
    "data": "files changed",
    "exports": "exports were missing or damaged",
}
SKIPS = {
    "no_measurements": "have no measured strength",
    "missing_inputs": "lack a column that the law needs",
    "insufficient_data": "have too few specimens",
    "unidentifiable": "have tests too alike to fix every coefficient",
    "not_converged": "did not converge",
}


def text_of(summary: "RunSummary") -> str:
    if summary.reason is None:
        heading = f"Nothing changed since run {summary.run_id}, {summary.finished}."
        sections = {}
    else:
        heading = f"Run {summary.run_id}: {REASONS[summary.reason]}."
        sections = {
            "Read": _read(summary),
            "Removed": [f"{_names(summary.removed)} (still in the history)"] * any(summary.removed),
            "Noted": _first(list(map(_note, summary.notes)), "reading_notes"),
            "Fitted": _fitted(summary),
            "Skipped": _skipped(summary),
            "Moved": _moved(summary.moved),
            "Renamed": [
                f"{old} to {new}: it was in the way" for old, new in summary.set_aside.items()
            ],
        }
    sections |= {
        "Waiting": [f"for {_names(summary.waiting)} to stop changing"] * any(summary.waiting),
        "Ignored": _first([f"{name}: {why}" for name, why in summary.ignored]),
        "Rejected": _rejected(summary),
        "Results": [f"{summary.curated / DATABASE}, with exports and report.html beside it"],
    }
    lines = [
        f"{label if number == 0 else '':{LABEL_WIDTH}}{line}"
        for label, section in sections.items()
        for number, line in enumerate(section)
    ]
    return "\n".join([heading, *lines])


def rejection_lines(summary: "RunSummary") -> list[str]:
    lines = finding_lines(summary.rejections, limit=len(summary.rejections))
    if more := summary.n_rejections - len(lines):
        lines.append(f"rejected: {more:,} more, which are in the table rejections")
    return lines


def _read(summary: "RunSummary") -> list[str]:
    sources = counted(summary.n_sources, "source")
    holds = (
        f"{counted(summary.n_datasets, 'dataset')}, "
        f"{counted(summary.n_measured, 'specimen')} with a measured strength"
    )
    if len(summary.read) == summary.n_sources:
        return [f"{sources}: {holds}"]
    return [f"{_names(summary.read) or 'nothing new'}; the database has {sources}, {holds}"]


def _fitted(summary: "RunSummary") -> list[str]:
    lines = [
        f"{counted(summary.n_fits, 'fit')} to the measured strengths of "
        f"{counted(summary.n_datasets_fitted, 'dataset')}"
    ]
    if len(summary.refitted) < summary.n_datasets:
        lines = [f"{_names(summary.refitted) or 'nothing new'}; the database has {lines[0]}"]
    if summary.n_datasets_reconstructed:
        lines.append(
            f"not counted: fits to the published curves of "
            f"{counted(summary.n_datasets_reconstructed, 'dataset')}, marked reconstructed"
        )
    return lines


def _skipped(summary: "RunSummary") -> list[str]:
    if not summary.skipped:
        return []
    attempts = counted(sum(summary.skipped.values()), "attempt")
    width = len(f"{max(summary.skipped.values()):,}")
    return [
        f"{attempts}; fits.reason says what data each needs",
        *(f"  {count:{width},} {SKIPS[status]}" for status, count in summary.skipped.items()),
        *_first(
            [f"no law fits {r['dataset_id']}: {r['reason']}" for r in summary.unfitted], "fits"
        ),
    ]


def _moved(moved: Sequence[Mapping[str, Any]]) -> list[str]:
    if not moved:
        return []
    lines = [
        f"  {row['dataset_id']} {row['model_id']} ({_fit_kind(row)}) {row['parameter']}: "
        f"{row['previous_estimate']:.4g} to {row['estimate']:.4g}, outside "
        f"[{row['previous_ci_low']:.4g}, {row['previous_ci_high']:.4g}]"
        + (f", after {row['files']}" if row["files"] else "")
        for row in moved
    ]
    heading = f"{counted(len(moved), 'coefficient')} beyond the previous 95 % interval"
    return [heading, *_first(lines, "coefficient_history")]


def _fit_kind(row: Mapping[str, Any]) -> str:
    subset = [] if row["subset"] == "all" else [row["subset"]]
    return ", ".join([row["response"], row["objective"], *subset])


def _rejected(summary: "RunSummary") -> list[str]:
    if not summary.n_rejections:
        return []
    files = list(dict.fromkeys(row["file"] for row in summary.rejections))
    return [
        f"{counted(summary.n_rejections, 'fault')} in {_names(files)}; see the table rejections"
    ]


def _note(row: Mapping[str, Any]) -> str:
    return f"{place_of(row)}: {row['message']}"


def _names(names: Sequence[str]) -> str:
    more = len(names) - MOST_LINES
    return ", ".join(names[:MOST_LINES]) + (f" and {more:,} more" if more > 0 else "")


def _first(lines: list[str], table: str | None = None) -> list[str]:
    if len(lines) <= MOST_LINES:
        return lines
    where = f", in the table {table}" if table else ""
    return [*lines[:MOST_LINES], f"  and {len(lines) - MOST_LINES:,} more{where}"]
