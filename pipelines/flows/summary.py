"""What a run did and what the database now holds, gathered for a person to read."""

from dataclasses import dataclass, field
from pathlib import Path

from pipelines.aliases import Row
from pipelines.flows import summary_text
from pipelines.flows.plan import Plan
from pipelines.store.query import connect, rows

REJECTIONS_PER_FILE = 50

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
    """What the stages did: the ids of the sources read and of the datasets refitted."""

    reason: str
    read: list[str] = field(default_factory=list)
    changed_while_read: list[str] = field(default_factory=list)
    refitted: list[str] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """`print` it for the text that `strengthdb run` ends with.

    The counts named `n_...` describe the database; `n_fits` and `n_datasets_fitted` count ok fits
    to measured strengths only. `read`, `removed` and `waiting` hold source ids, and `refitted`
    dataset ids. `reason` is None if the run found nothing to do; `run_id` is then the last run's.
    `rejections` holds the first 50 of each file, `n_rejections` counts all.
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

    @property
    def changed(self) -> bool:
        return self.reason is not None

    def rejection_lines(self) -> list[str]:
        return summary_text.rejection_lines(self)

    def __str__(self) -> str:
        return summary_text.text_of(self)


def summarise(plan: Plan, work: Work | None = None) -> RunSummary:
    with connect(plan.options.curated) as connection:
        facts: Row = rows(connection, TOTALS)[0] | {
            "curated": plan.options.curated,
            "rejections": rows(connection, REJECTIONS),
            "ignored": plan.ignored,
        }
        if work is None:
            return RunSummary(**facts, reason=None, waiting=sorted(plan.waiting))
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
            set_aside=work.set_aside,
        )
