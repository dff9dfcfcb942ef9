"""What a run did and what the database now holds, as values and as text."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from pipelines.aliases import Row
from pipelines.flows.law_text import CHANGED_LAWS, law_text
from pipelines.flows.new_results_text import ARRIVALS, REVISED, arrival_text, revision_text
from pipelines.flows.work_plan import Plan
from pipelines.store.delayed import Published, newest_folder
from pipelines.store.format import DATABASE, WRITE_AHEAD_LOG
from pipelines.store.manifest import is_whole
from pipelines.store.opening import connect
from pipelines.store.query import rows
from pipelines.text import counted, finding_lines, place_of

REJECTIONS_PER_FILE = 50
MOST_LINES = 5
LABEL_WIDTH = 10
REASONS = {
    "first run": "the first run",
    "full": "a full refit",
    "code": "strengthdb or one of its libraries changed",
    "settings": "the number of resamples changed",
    "data": "files changed",
    "database": "the database was changed by another program, or damaged",
    "exports": "exported files were missing, damaged or out of date",
}
SKIPS = {
    "no_measurements": "have no measured strength",
    "missing_inputs": "lack a column that the law needs",
    "insufficient_data": "have too few specimens",
    "unidentifiable": "have tests that are too similar to determine every coefficient",
    "not_converged": "did not converge",
}

TOTALS = """
    SELECT run_id, strftime(timezone('UTC', finished_at), '%Y-%m-%d %H:%M UTC') AS finished,
           n_sources, n_datasets, n_rejections,
           (SELECT coalesce(sum(n_measured), 0) FROM datasets) AS n_measured, fitted.*
    FROM runs, (
        SELECT count(*) FILTER (basis = 'measured') AS n_fits,
               count(DISTINCT dataset_id) FILTER (basis = 'measured') AS n_datasets_fitted,
               count(DISTINCT dataset_id) FILTER (basis = 'reconstructed')
                   AS n_datasets_reconstructed
        FROM fits WHERE status = 'ok'
    ) fitted
    ORDER BY run_id DESC LIMIT 1
"""
REJECTIONS = f"""
    SELECT file, sheet, "row", "column", value, reason FROM rejections
    QUALIFY row_number() OVER (PARTITION BY file ORDER BY "row" NULLS FIRST, rowid)
        <= {REJECTIONS_PER_FILE}
    ORDER BY rowid
"""
SKIPPED = """
    SELECT status, count(*) AS n FROM fits WHERE status <> 'ok' AND basis = 'measured'
    GROUP BY status ORDER BY n DESC, status
"""
# The reason of a law that had its inputs says more than a list of missing columns.
UNFITTED = """
    SELECT dataset_id, first(reason ORDER BY status IN ('missing_inputs', 'no_measurements'),
                             n DESC, reason) AS reason
    FROM (SELECT dataset_id, status, reason, count(*) AS n FROM fits WHERE basis = 'measured'
          GROUP BY ALL)
    JOIN datasets USING (dataset_id) JOIN sources USING (source_id)
    WHERE NOT literature AND list_contains($1, dataset_id)
    GROUP BY dataset_id HAVING NOT bool_or(status = 'ok') ORDER BY dataset_id
"""
NOTES = """
    SELECT file, sheet, "row", "column", message FROM reading_notes JOIN sources USING (source_id)
    WHERE NOT literature AND list_contains($1, source_id)
    ORDER BY kind DESC, reading_notes.rowid
"""
MOVED = """
    SELECT dataset_id, model_id, response, objective, subset, parameter, previous_estimate,
           previous_ci_low, previous_ci_high, estimate, files
    FROM coefficient_history WHERE run_id = $1 AND beyond_interval
    ORDER BY row_number() OVER (PARTITION BY dataset_id ORDER BY subset <> 'all',
                 (previous_ci_high - previous_ci_low) / abs(estimate - previous_estimate)),
             dataset_id
"""


@dataclass
class Work:
    """What the tasks did. `gone` gives the new id of each dataset that was renamed, and None for
    each that was removed."""

    reason: str
    read: list[str] = field(default_factory=list)
    changed_while_read: list[str] = field(default_factory=list)
    refitted: list[str] = field(default_factory=list)
    gone: dict[str, str | None] = field(default_factory=dict)
    new_rejections: list[Row] = field(default_factory=list)
    published: Published = field(default_factory=Published)
    laws: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """The result of a run. `print` it to see the text that `strengthdb run` ends with.

    The counts named `n_...` describe the database; `n_fits` and `n_datasets_fitted` count ok fits
    to measured strengths only. `read`, `removed` and `waiting` hold source ids, and `refitted`,
    `removed_datasets` and `renamed_datasets` dataset ids. `reason` is None if the run found nothing
    to do; `run_id` is then the last run's. `rejections` holds the first 50 of each file,
    `n_rejections` counts all. `set_aside` gives the new names of the files that the run kept, and
    `lost_history` the tables of a damaged database that it could not read. `exported` is false if
    the exports are behind the database.

    `arrivals` holds this run's rows of that table, without the literature, and `revised` counts the
    changed and removed results of each dataset. `new_rejections` holds those that the last run did
    not have. `held` names the files that another program has open, so that their new versions
    wait for a later run. `caught_up` is true if this run only published what had waited.
    `kept_history` names the copies of a history's exports that the new database does not continue.
    `laws` describes each of your laws that was added, changed or removed.
    """

    curated: Path
    run_id: int
    finished: str
    reason: str | None
    n_sources: int
    n_datasets: int
    n_measured: int
    n_fits: int
    n_datasets_fitted: int
    n_datasets_reconstructed: int
    n_rejections: int
    rejections: list[Row]
    waiting: list[str]
    ignored: list[tuple[str, str]]
    read: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    refitted: list[str] = field(default_factory=list)
    skipped: dict[str, int] = field(default_factory=dict)
    unfitted: list[Row] = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)
    moved: list[Row] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)
    removed_datasets: list[str] = field(default_factory=list)
    renamed_datasets: dict[str, str] = field(default_factory=dict)
    lost_history: list[str] = field(default_factory=list)
    exported: bool = True
    arrivals: list[Row] = field(default_factory=list)
    revised: list[Row] = field(default_factory=list)
    new_rejections: list[Row] = field(default_factory=list)
    held: tuple[str, ...] = ()
    caught_up: bool = False
    kept_history: tuple[str, ...] = ()
    laws: list[Row] = field(default_factory=list)

    @property
    def changed(self) -> bool:
        return self.reason is not None

    def rejection_lines(self) -> list[str]:
        lines = finding_lines(self.rejections, limit=len(self.rejections))
        if more := self.n_rejections - len(lines):
            lines.append(f"rejected: {more:,} more, which are in the table rejections")
        return lines

    def __str__(self) -> str:
        return _text_of(self)


def summarise(plan: Plan, work: Work | None = None) -> RunSummary:
    with connect(newest_folder(plan.options.curated)) as connection:
        facts: Row = rows(connection, TOTALS)[0] | {
            "curated": plan.options.curated,
            "rejections": rows(connection, REJECTIONS),
            "ignored": plan.ignored,
        }
        facts["exported"] = plan.options.exports or is_whole(plan.options.curated, facts["run_id"])
        if work is None:
            return RunSummary(
                **facts, **asdict(plan.earlier), reason=None, waiting=sorted(plan.waiting)
            )
        present = connection.sql("SELECT source_id FROM internal.readings").fetchall()
        return RunSummary(
            **facts,
            reason=work.reason,
            waiting=sorted(plan.waiting.union(work.changed_while_read)),
            read=work.read,
            removed=sorted(plan.previous.source_hashes.keys() - {key for (key,) in present}),
            refitted=work.refitted,
            skipped=dict(connection.sql(SKIPPED).fetchall()),
            unfitted=rows(connection, UNFITTED, [work.refitted]),
            notes=rows(connection, NOTES, [work.read]),
            moved=rows(connection, MOVED, [facts["run_id"]]),
            set_aside=work.published.set_aside,
            held=work.published.held,
            kept_history=work.published.kept_history,
            arrivals=rows(connection, ARRIVALS, [facts["run_id"]]),
            revised=rows(connection, REVISED, [facts["run_id"]]),
            new_rejections=work.new_rejections,
            laws=rows(connection, CHANGED_LAWS, [work.laws]),
            removed_datasets=[old for old, new in work.gone.items() if new is None],
            renamed_datasets={old: new for old, new in work.gone.items() if new is not None},
            lost_history=plan.previous.lost,
        )


def _text_of(summary: RunSummary) -> str:
    if summary.reason is None:
        heading = f"Nothing changed since run {summary.run_id}, {summary.finished}."
        if summary.caught_up:
            heading += " Its delayed results are now published."
        sections = {"Renamed": _renamed(summary), "Database": _database(summary)}
    else:
        heading = f"Run {summary.run_id}: {REASONS[summary.reason]}."
        notes = [f"{place_of(row)}: {row['message']}" for row in summary.notes]
        sections = {
            "Unusual": _arrivals(summary, unusual=True),
            "New": _arrivals(summary, unusual=False),
            "Revised": _first(list(map(revision_text, summary.revised)), "specimen_history"),
            "Read": _read(summary),
            "Removed": _removed(summary),
            "Noted": _first(notes, "reading_notes"),
            "Fitted": _fitted(summary),
            "Laws": list(map(law_text, summary.laws)),
            "Skipped": _skipped(summary),
            "Moved": _moved(summary.moved),
            "Renamed": _renamed(summary),
            "Database": _database(summary),
        }
    sections |= {
        "Waiting": [f"for {_names(summary.waiting)} to stop changing"] * any(summary.waiting),
        "Ignored": _first([f"{name}: {why}" for name, why in summary.ignored]),
        "Rejected": _rejected(summary),
        "Delayed" if summary.held else "Results": _results(summary),
    }
    lines = [
        f"{label if number == 0 else '':{LABEL_WIDTH}}{line}"
        for label, section in sections.items()
        for number, line in enumerate(section)
    ]
    return "\n".join([heading, *lines])


def _arrivals(summary: RunSummary, unusual: bool) -> list[str]:
    """Every unusual one is named. On a first run, there is nothing to compare with."""
    chosen = [row for row in summary.arrivals if row["unusual"] == unusual and summary.run_id > 1]
    lines = list(map(arrival_text, chosen))
    return lines if unusual else _first(lines, "arrivals")


def _results(summary: RunSummary) -> list[str]:
    database = summary.curated / DATABASE
    if summary.held:
        return [
            f"cannot replace {_names(list(summary.held))} in {summary.curated}. Close the "
            "dashboard, database tool or spreadsheet that has it open, or check its "
            "permissions",
            f"the results of run {summary.run_id} are kept, and the next run publishes what is "
            "missing without fitting again",
        ]
    if summary.exported:
        return [f"{database}, with the exports and report.html in the same folder"]
    return [
        f"{database}. The exports and the report do not show this run until you use "
        "`strengthdb export`"
    ]


def _read(summary: RunSummary) -> list[str]:
    sources = counted(summary.n_sources, "source")
    holds = (
        f"{counted(summary.n_datasets, 'dataset')}, "
        f"{counted(summary.n_measured, 'specimen')} with a measured strength"
    )
    if len(summary.read) == summary.n_sources:
        return [f"{sources}: {holds}"]
    return [f"{_names(summary.read) or 'nothing new'}; the database has {sources}, {holds}"]


def _removed(summary: RunSummary) -> list[str]:
    """Every id is named, since each may be in a user's filter."""
    renamed = summary.renamed_datasets.keys()
    ids = sorted({*summary.removed, *summary.removed_datasets} - renamed)
    return [f"{', '.join(ids)} (still in the history)"] if ids else []


def _renamed(summary: RunSummary) -> list[str]:
    return [
        *(
            f"dataset {old} to {new}; its earlier history is under the old id"
            for old, new in summary.renamed_datasets.items()
        ),
        *(
            f"{old} to {new}: an export needed its name"
            for old, new in summary.set_aside.items()
            if old not in (DATABASE, WRITE_AHEAD_LOG)
        ),
    ]


def _database(summary: RunSummary) -> list[str]:
    lines = []
    if copy := summary.set_aside.get(DATABASE):
        lines.append(f"was rebuilt; the changed or damaged one is kept as {summary.curated / copy}")
    if summary.kept_history:
        lines.append(
            "lacks earlier history, whose exports are kept as " + ", ".join(summary.kept_history)
        )
    if summary.lost_history:
        lines.append(f"the earlier rows of {', '.join(summary.lost_history)} could not be read")
    return lines


def _fitted(summary: RunSummary) -> list[str]:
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


def _skipped(summary: RunSummary) -> list[str]:
    if not summary.skipped:
        return []
    attempts = counted(sum(summary.skipped.values()), "attempt")
    width = len(f"{max(summary.skipped.values()):,}")
    return [
        f"{attempts}; the column fits.reason says what data each one needs",
        *(f"  {count:{width},} {SKIPS[status]}" for status, count in summary.skipped.items()),
        *_first(
            [f"no law fits {r['dataset_id']}: {r['reason']}" for r in summary.unfitted], "fits"
        ),
    ]


def _moved(moved: list[Row]) -> list[str]:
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


def _fit_kind(row: Row) -> str:
    subset = [] if row["subset"] == "all" else [row["subset"]]
    return ", ".join([row["response"], row["objective"], *subset])


def _rejected(summary: RunSummary) -> list[str]:
    if not summary.n_rejections:
        return []
    files = list(dict.fromkeys(row["file"] for row in summary.rejections))
    return [
        f"{counted(summary.n_rejections, 'fault')} in {_names(files)}; see the table rejections"
    ]


def _names(names: list[str]) -> str:
    more = len(names) - MOST_LINES
    return ", ".join(names[:MOST_LINES]) + (f" and {more:,} more" if more > 0 else "")


def _first(lines: list[str], table: str | None = None) -> list[str]:
    if len(lines) <= MOST_LINES:
        return lines
    where = f", in the table {table}" if table else ""
    return [*lines[:MOST_LINES], f"  and {len(lines) - MOST_LINES:,} more{where}"]
