"""What differs between the previous database and the new one, added to the history tables."""

from collections.abc import Collection, Mapping
from typing import Any

import duckdb

from pipelines.aliases import Row
from pipelines.curation.discover import LAW_SUFFIX
from pipelines.store.query import frame, rows
from pipelines.store.writing import insert, listed
from schemas import history
from schemas.table import frame_of, name_of

# Reordering a file's rows moves an estimate by the solver's tolerance, which is no change.
RELATIVE_TOLERANCE = 1e-6

FILE_CHANGES = """
    SELECT $1 AS run_id, $2 AS changed_at, source_id, file,
           CASE WHEN old.file_hash IS NULL THEN 'added'
                WHEN new.file_hash IS NULL THEN 'removed' ELSE 'changed' END AS change,
           new.file_hash, old.file_hash AS previous_file_hash
    FROM internal.read_files new
    FULL JOIN previous.internal.read_files old USING (source_id, file)
    WHERE new.file_hash IS DISTINCT FROM old.file_hash
    ORDER BY source_id, file
"""

# A dataset is changed by the files that hold its rows or overlay them, and by its source's files
# that hold no rows: the descriptor and the published tables.
COEFFICIENT_CHANGES = f"""
    WITH changed AS (SELECT source_id, file FROM file_history WHERE run_id = $1),
    owners AS (
        SELECT dataset_id, source_id, new.data_hash IS DISTINCT FROM old.data_hash AS data_differ
        FROM datasets new FULL JOIN previous.datasets old USING (dataset_id, source_id)
    ),
    holders AS (
        SELECT dataset_id, held_by AS source_id, file FROM internal.read_rows
        UNION SELECT dataset_id, held_by, file FROM previous.internal.read_rows
    ),
    blamed AS (
        SELECT dataset_id, file FROM holders JOIN changed USING (source_id, file)
        UNION
        SELECT dataset_id, file FROM owners JOIN changed USING (source_id)
        WHERE file NOT IN (SELECT file FROM holders)
    ),
    laws AS (
        SELECT model_id, model_id || '{LAW_SUFFIX}' AS law_file
        FROM models new FULL JOIN previous.models old USING (model_id)
        WHERE new.definition IS DISTINCT FROM old.definition
    ),
    causes AS (
        SELECT dataset_id, any_value(source_id) AS source_id,
               string_agg(DISTINCT file, ', ' ORDER BY file) FILTER (data_differ) AS files
        FROM owners LEFT JOIN blamed USING (dataset_id) GROUP BY dataset_id
    )
    SELECT $1 AS run_id, $2 AS changed_at, source_id, dataset_id, model_id, response, objective,
           subset, basis, fit_id, parameter, coalesce(new.unit, old.unit) AS unit,
           CASE WHEN old.estimate IS NULL THEN 'added'
                WHEN new.estimate IS NULL THEN 'removed' ELSE 'changed' END AS change,
           new.estimate, new.ci_low, new.ci_high, old.estimate AS previous_estimate,
           old.ci_low AS previous_ci_low, old.ci_high AS previous_ci_high,
           coalesce(new.estimate < old.ci_low OR new.estimate > old.ci_high, false)
               AND law_file IS NULL AS beyond_interval,
           CASE WHEN coalesce(files, law_file) IS NULL THEN 'code' ELSE 'data' END AS cause,
           nullif(concat_ws(', ', files, law_file), '') AS files
    FROM (FROM coefficients ANTI JOIN listed ON dataset_id = id) new
    FULL JOIN (FROM previous.coefficients ANTI JOIN listed ON dataset_id = id) old
        USING (dataset_id, model_id, response, objective, subset, basis, fit_id, parameter)
    JOIN causes USING (dataset_id) LEFT JOIN laws USING (model_id)
    WHERE coalesce(
        abs(new.estimate - old.estimate) > {RELATIVE_TOLERANCE} * abs(old.estimate), true
    )
    ORDER BY dataset_id, model_id, response, objective, subset, basis, parameter
"""

# A dataset counts as renamed if one with a new id holds most of its tests.
SAME_TESTS = 0.75
GONE = f"""
    WITH gone AS (SELECT dataset_id FROM previous.datasets ANTI JOIN datasets USING (dataset_id)),
    come AS (SELECT dataset_id FROM datasets ANTI JOIN previous.datasets USING (dataset_id)),
    old AS (
        SELECT DISTINCT dataset_id, [binder_pct, curing_days, qu_kpa, qt_kpa]::VARCHAR AS test
        FROM previous.internal.read_rows SEMI JOIN gone USING (dataset_id)
        WHERE role = 'specimens'
    ), new AS (
        SELECT DISTINCT dataset_id, [binder_pct, curing_days, qu_kpa, qt_kpa]::VARCHAR AS test
        FROM internal.read_rows SEMI JOIN come USING (dataset_id)
        WHERE role = 'specimens'
    ), shared AS (
        SELECT old.dataset_id, new.dataset_id AS new_id, count(*) / any_value(n_tests) AS share
        FROM (SELECT *, count(*) OVER (PARTITION BY dataset_id) AS n_tests FROM old) AS old
        JOIN new USING (test) GROUP BY ALL HAVING share >= {SAME_TESTS}
    )
    SELECT dataset_id, first(new_id ORDER BY share DESC, new_id)
    FROM gone LEFT JOIN shared USING (dataset_id) GROUP BY ALL ORDER BY dataset_id
"""
# A fault is not new because rows were added above it, so row numbers are left out of the match.
NUMBERED = r"""
    SELECT *, rowid AS position, regexp_replace(reason, '\d+', '', 'g') AS cause,
           row_number() OVER (PARTITION BY file, sheet, "column", value, cause ORDER BY "row") AS n
"""
NEW_REJECTIONS = f"""
    SELECT file, sheet, "row", "column", value, reason FROM ({NUMBERED} FROM rejections) new
    ANTI JOIN ({NUMBERED} FROM previous.rejections) old
    ON (new.file, new.sheet, new."column", new.value, new.cause, new.n)
        IS NOT DISTINCT FROM (old.file, old.sheet, old."column", old.value, old.cause, old.n)
    ORDER BY position
"""


def new_rejections(connection: duckdb.DuckDBPyConnection) -> list[Row]:
    """The rejections that the previous database does not have."""
    return rows(connection, NEW_REJECTIONS)


def datasets_gone(connection: duckdb.DuckDBPyConnection) -> dict[str, str | None]:
    """Each id that only the previous database has, with the new id if the dataset was renamed."""
    return dict(connection.sql(GONE).fetchall())


def next_run_id(connection: duckdb.DuckDBPyConnection) -> int:
    """A recovered database may have the changes of runs whose own rows are lost."""
    lasts = (f"(SELECT max(run_id) FROM previous.{name_of(table)})" for table in history.TABLES)
    return int(connection.sql(f"SELECT greatest(0, {', '.join(lasts)}) + 1").fetchall()[0][0])


def record_run(
    connection: duckdb.DuckDBPyConnection, run: Mapping[str, Any], carried: Collection[str]
) -> None:
    """Add `run` and what it changed to the history.

    The coefficients of the `carried` datasets were copied, so they need no comparing.
    """
    insert(connection, history.Runs, frame_of(history.Runs, [run]))
    stamp = [run["run_id"], run["finished_at"]]
    insert(connection, history.FileHistory, frame(connection, FILE_CHANGES, stamp))
    with listed(connection, carried):
        changes = frame(connection, COEFFICIENT_CHANGES, stamp)
    insert(connection, history.CoefficientHistory, changes)
