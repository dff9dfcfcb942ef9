"""The rows of the report's first page. A long list is cut short, and the page says so."""

from typing import Any

import duckdb

from pipelines.publish.report.dataset_rows import rounded
from pipelines.publish.report.plain_names import with_names
from pipelines.store.query import rows
from schemas.quantities import PARTS

LIST_LIMIT = 200
POINT_LIMIT = 1500
CURVE_LIMIT = 60
LAST_RUN = "run_id = (SELECT max(run_id) FROM runs)"
RATIOS = ("error_ratio", "ratio_low", "ratio_high")

COMPLETE_LISTS = {
    "run": f"""
        SELECT strftime(finished_at AT TIME ZONE 'UTC', '%Y-%m-%d %H:%M UTC') AS finished,
               run_id, reason, version, n_datasets_refitted,
               (SELECT count(DISTINCT dataset_id) FROM dataset_changes WHERE {LAST_RUN}) AS n_moved
        FROM runs WHERE {LAST_RUN}""",
    "totals": """
        SELECT count(*) FILTER (basis = 'measured') AS measured_fits,
               count(*) FILTER (basis = 'reconstructed') AS reconstructed_fits,
               EXISTS (FROM law_league WHERE answered_pct IS NULL) AS lacks_matches
        FROM fit_metrics""",
    # The league of an earlier release has no answered_pct, and its 1 is not the baseline.
    "league": """
        SELECT league.*, twins
        FROM law_league AS league LEFT JOIN (
            SELECT question, soil_family, same_as AS model_id,
                   list(model_id ORDER BY model_id) AS twins
            FROM law_league WHERE error_ratio IS NOT NULL GROUP BY ALL
        ) USING (question, soil_family, model_id)
        WHERE (same_as IS NULL OR error_ratio IS NULL) AND answered_pct IS NOT NULL
        ORDER BY question DESC, soil_family DESC, error_ratio, model_id""",
    "matches": f"""
        SELECT * REPLACE ({", ".join(f"{rounded(name, 7)} AS {name}" for name in RATIOS)})
        FROM law_matches ORDER BY question DESC, soil_family DESC, error_ratio DESC, rival_id""",
    "grades": """
        SELECT dataset_id, response, question, model_id, grade, grade_reason
        FROM best_laws ORDER BY dataset_id, response, question DESC""",
    "sources": """
        SELECT source_id, title, citation, doi, licence, obtained, literature
        FROM sources ORDER BY 1""",
}
LIMITED_LISTS = {
    "rejections": ("SELECT * EXCLUDE (source_id) FROM rejections", LIST_LIMIT),
    "files": (f"SELECT file, change FROM file_history WHERE {LAST_RUN} ORDER BY file", LIST_LIMIT),
    "changes": (
        f"""SELECT * EXCLUDE (changed_at, run_id) FROM dataset_changes WHERE {LAST_RUN}
        ORDER BY n_beyond_interval DESC, n_changed DESC, dataset_id""",
        LIST_LIMIT,
    ),
    "sensitivities": (
        f"""SELECT basis, dataset_id, plasticity_class, variable,
                   {rounded("sensitivity")} AS sensitivity
        FROM sensitivities ORDER BY level DESC, basis DESC, hash(dataset_id), variable""",
        POINT_LIMIT,
    ),
}
SOIL = ("liquid_limit_pct", "plasticity_index_pct", "fines_pct", "soil_gs", "soil_ssa_m2_g")
RANGES = ("binder_kg_m3", "binder_pct", "water_pct_dry_soil", "curing_days", "qu_kpa")
_ENDS = f"[{rounded('min({0})')}, {rounded('max({0})')}]"
DATASETS = f"""
    SELECT dataset_id, source_id, soil, uscs, binder_type, condition, soil_family,
           {", ".join(f"{rounded(name)} AS {name}" for name in SOIL)},
           n_specimens, n_measured, n_mixes, n_ages, tested.* EXCLUDE (dataset_id)
    FROM datasets LEFT JOIN (
        SELECT dataset_id, {rounded("avg(soil_water_pct)")} AS soil_water_pct,
               {", ".join(f"{_ENDS.format(name)} AS {name}" for name in RANGES)},
               [{", ".join(f"if(max({part}_pct) > 0, '{part}', NULL)" for part in PARTS)}] AS parts
        FROM specimens GROUP BY dataset_id
    ) AS tested USING (dataset_id)
    ORDER BY dataset_id"""
MASTER_CURVES = """
    SELECT basis, model_id, n_curves, n, exponent
    FROM porosity_master_curves WHERE response = 'qu' ORDER BY model_id"""

# One cell of the map for each dataset, strength and law: its status, or its errors.
MAP = f"""
    WITH fitted AS (
        SELECT dataset_id, response, model_id,
               CASE WHEN bool_or(status = 'ok' AND basis = 'measured') THEN 'ok'
                    WHEN bool_or(status = 'ok') THEN 'reconstructed'
                    ELSE min(status) FILTER (basis = 'measured') END AS status,
               min(nrmse_pct) FILTER (objective = 'log') AS log,
               min(nrmse_pct) FILTER (objective = 'linear') AS linear,
               bool_or(status = 'ok' AND n_ok < n_attempts AND basis = 'measured') AS partly
        FROM fit_summary GROUP BY dataset_id, response, model_id
    ), ranked AS (
        SELECT dataset_id, response, model_id,
               min(cv_error_pct) FILTER (question = 'new_mix') AS new_mix,
               min(cv_error_pct) FILTER (question = 'new_age') AS new_age,
               min(rank) FILTER (question = 'new_mix') AS rank_mix,
               min(rank) FILTER (question = 'new_age') AS rank_age
        FROM model_ranking WHERE rank IS NOT NULL GROUP BY dataset_id, response, model_id
    )
    SELECT dataset_id, response, json_group_object(model_id, json_array(
        status, partly, {", ".join(rounded(n, 3) for n in ("log", "linear", "new_mix", "new_age"))},
        rank_mix, rank_age
    )) AS cells
    FROM fitted LEFT JOIN ranked USING (dataset_id, response, model_id)
    GROUP BY dataset_id, response
    HAVING response = 'qu' OR bool_or(status IN ('ok', 'reconstructed'))
    ORDER BY dataset_id, response DESC
"""


def overview(connection: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    lists = {name: rows(connection, query) for name, query in COMPLETE_LISTS.items()}
    return {
        **lists,
        **with_names(lists["sources"], rows(connection, DATASETS)),
        **{
            name: _first_rows(connection, query, limit)
            for name, (query, limit) in LIMITED_LISTS.items()
        },
        "map": rows(connection, MAP),
        "porosity": [_porosity(connection, master) for master in rows(connection, MASTER_CURVES)],
    }


def _first_rows(
    connection: duckdb.DuckDBPyConnection, query: str, limit: int, *values: Any
) -> dict[str, Any]:
    (count,) = rows(connection, f"SELECT count(*) AS total FROM ({query})", values)
    return {**count, "rows": rows(connection, f"{query} LIMIT {limit}", values)}


def _porosity(connection: duckdb.DuckDBPyConnection, master: dict[str, Any]) -> dict[str, Any]:
    """The curves and points behind one row of porosity_master_curves."""
    curves = """
        SELECT dataset_id, exponent, lowest_index, highest_index FROM porosity_curves
        WHERE response = 'qu' AND basis = $1 AND model_id = coalesce($2, model_id)
        ORDER BY hash(dataset_id, subset_days), model_id"""
    points = f"""
        SELECT dataset_id, {rounded("porosity_index")} AS porosity_index,
               {rounded("normalised_strength")} AS normalised_strength
        FROM porosity_points WHERE response = 'qu' AND model_id = $1::VARCHAR
        ORDER BY hash(dataset_id, specimen_no)"""
    return {
        **master,
        "curves": _first_rows(connection, curves, CURVE_LIMIT, master["basis"], master["model_id"]),
        "points": _first_rows(connection, points, POINT_LIMIT, master["model_id"]),
    }
