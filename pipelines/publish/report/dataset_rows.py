"""The rows that the charts of one dataset need, packed as one JSON text for each dataset.

The text maps each query's name to its rows. A row is a list, in the order of the query's columns.
A text must depend only on its dataset and its source, since later runs reuse it until they change.
"""

import json
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import polars as pl

from pipelines.fitting.fitted import REFERENCE_COLUMNS
from pipelines.fitting.numerics import t_critical
from pipelines.fitting.samples import q14_kpa
from pipelines.models.symbols import LAW_INPUTS
from pipelines.store.query import frame
from pipelines.store.writing import registered
from schemas import responses
from schemas.quantities import stating
from schemas.responses import RESPONSES
from schemas.specimens import Specimens
from schemas.table import dtypes_of

# A browser draws this much in a moment. The page says where it shows only a part.
SPECIMEN_LIMIT = 3000
FIT_LIMIT = 100
DESIGN_LIMIT = 1000
# This limits the memory that the texts take.
DATASETS_AT_ONCE = 250
BUILT_IN_NAMES = (
    "__[a-zA-Z]+__|constructor|hasOwnProperty|isPrototypeOf|propertyIsEnumerable"
    "|to(Locale)?String|valueOf"
)
CHOSEN = "dataset_id BETWEEN $1 AND $2"


@dataclass(frozen=True)
class Query:
    """`columns` maps names to SQL expressions over `source`. In `source`, the condition `{chosen}`
    selects the datasets that are being packed."""

    source: str
    columns: Mapping[str, str]
    order: str


def rounded(column: str, digits: int = 4) -> str:
    """SQL that rounds to significant digits, which halves the page. Infinity becomes NULL.

    Give the digits that the page shows, or else seven or more. Rounding twice turns 10.45 into 11.
    """
    places = f"({digits - 1} - floor(log10(abs({column}))))::INTEGER"
    return (
        f"CASE WHEN {column} = 0 THEN 0 WHEN isfinite({column}) THEN round({column}, {places}) END"
    )


def as_key(column: str) -> str:
    """SQL for a label by which Vega groups rows. Vega keeps its groups in JavaScript objects, and
    loses one that is named like a property of all objects. An invisible character prevents that."""
    return (
        f"CASE WHEN regexp_full_match({column}, '{BUILT_IN_NAMES}') "
        f"THEN {column} || chr(8203) ELSE {column} END"
    )


def plain(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


def figures(names: str, digits: int = 4) -> dict[str, str]:
    return {name: rounded(name, digits) for name in names.split()}


def to_places(names: str, places: int) -> dict[str, str]:
    return {name: f"round({name}, {places})" for name in names.split()}


def _with_published(table: str) -> str:
    return f"""
        SELECT * FROM (
            SELECT *, 'measured' AS basis, rowid AS position FROM {table} WHERE {{chosen}}
            UNION ALL BY NAME
            SELECT *, 'published' AS basis, rowid AS position
            FROM published_{table} WHERE {{chosen}}
        ) QUALIFY row_number() OVER (PARTITION BY dataset_id, basis ORDER BY position)
            <= {DESIGN_LIMIT}"""


_INPUTS = [name for name in dtypes_of(Specimens) if name in LAW_INPUTS]
# The columns of the table of specimens, apart from the strengths.
LISTED = [
    *stating("binder", "blend", "water", "density", "age"),
    "curing_temperature_c",
    *("compaction_energy_kj_m3", "cured_void_ratio", "replicates", "qu_cv_pct"),
]
# The page shows each response in its own unit.
_KPA_PER_UNIT = " ".join(
    f"WHEN '{n}' THEN {one.kpa_per_unit}::DOUBLE" for n, one in RESPONSES.items()
)
_VALUES = {f"measured_{name}": one.column for name, one in RESPONSES.items()}
_RECONSTRUCTED = {
    f"reconstructed_{name}": f"min(reconstructed_kpa) FILTER (response = '{name}')"
    for name in responses.STRENGTHS
}
STRENGTHS = f"""
    SELECT *, {", ".join(f"{sql} AS {name}" for name, sql in _VALUES.items())}
    FROM specimens LEFT JOIN (
        SELECT dataset_id, specimen_no,
               {", ".join(f"{sql} AS {name}" for name, sql in _RECONSTRUCTED.items())}
        FROM reconstructed_points GROUP BY dataset_id, specimen_no
    ) USING (dataset_id, specimen_no)
    WHERE {{chosen}} AND coalesce({", ".join(_VALUES | _RECONSTRUCTED)}) IS NOT NULL"""


def _in_own_unit(names: str) -> dict[str, str]:
    scaled = {name: f"({name}_kpa / CASE response {_KPA_PER_UNIT} END)" for name in names.split()}
    return {name: rounded(sql) for name, sql in scaled.items()}


SPECIMENS = Query(
    f"""FROM ({STRENGTHS}) JOIN reference_strengths USING (dataset_id, specimen_no)
    QUALIFY row_number() OVER (PARTITION BY dataset_id ORDER BY hash(specimen_no))
        <= {SPECIMEN_LIMIT}""",
    plain("specimen_no specimen age_group_days derived assumed read_from")
    | {"mix_group": as_key("mix_group")}
    | figures(" ".join(_VALUES | _RECONSTRUCTED), 7)
    | figures("measured_q14 reconstructed_q14", 7)
    | {name: rounded(name, 7) for name in (*_INPUTS, *LISTED)},
    "specimen_no",
)

# The values that `fit.coefficients[name]` lists.
COEFFICIENT = (
    figures("estimate", 7)
    | figures("ci_low ci_high boot_low boot_high robust_low robust_high")
    | figures("std_error", 3)
    | figures("p_value robust_p_value", 2)
    | plain("robust_reason")
)
FITS = Query(
    f"""
    WITH estimates AS (
        SELECT fit_id,
               json_group_object(parameter, json_array({", ".join(COEFFICIENT.values())}))
                   AS coefficients
        FROM coefficients WHERE {{chosen}} GROUP BY fit_id
    ), metrics AS (
        SELECT * EXCLUDE (dataset_id, model_id, response, objective, subset, basis)
        FROM fit_metrics WHERE {{chosen}}
    ), scatter AS (
        SELECT fit_id, reported_cv, coalesce(batch_sd, residual_sd) AS residual_sd,
               coalesce(batch_degrees_of_freedom, degrees_of_freedom) AS degrees_of_freedom,
               coalesce(batch_covariance, covariance) AS covariance
        FROM fit_covariance WHERE {{chosen}}
    ), partial AS (
        SELECT fit_id, list_sort(list(specimen_no)) AS only_specimens
        FROM predictions SEMI JOIN (FROM metrics WHERE n_excluded > 0) USING (fit_id)
        WHERE {{chosen}} GROUP BY fit_id
    ), warned AS (
        SELECT fit_id, list(severity ORDER BY warning_no) AS severities
        FROM fit_warnings WHERE {{chosen}} GROUP BY fit_id
    ), flagged AS (
        SELECT fit_id, list_sort(list(specimen_no)) AS outliers
        FROM predictions WHERE outlier AND {{chosen}} GROUP BY fit_id
    )
    FROM (SELECT *, rowid AS position FROM fits WHERE {{chosen}})
    LEFT JOIN metrics USING (fit_id)
    LEFT JOIN scatter USING (fit_id)
    LEFT JOIN (SELECT unnest(getvariable('critical_values'), recursive := true))
        USING (degrees_of_freedom)
    LEFT JOIN estimates USING (fit_id)
    LEFT JOIN partial USING (fit_id)
    LEFT JOIN warned USING (fit_id)
    LEFT JOIN flagged USING (fit_id)
    QUALIFY row_number() OVER (
        PARTITION BY dataset_id, model_id, response, objective, basis
        ORDER BY status <> 'ok', position
    ) <= {FIT_LIMIT}
    """,
    plain("model_id response objective basis subset_days status reason warnings severities")
    | {"subset": as_key("subset")}
    | plain("n n_parameters n_outliers only_specimens outliers coefficients")
    | to_places("r2 r2_log", 3)
    | to_places("curve_mismatch_pct", 2)
    | to_places("aicc", 1)
    | figures("f_value")
    | figures("nrmse_pct", 3)
    | figures("f_p_value lack_of_fit_p_value", 2)
    | _in_own_unit("rmse loo_rmse")
    | {name: rounded(name, 6) for name in ("t", "residual_sd", "reported_cv", *REFERENCE_COLUMNS)}
    # This is the lower triangle, with enough digits for strongly correlated coefficients.
    | {
        "covariance": "list_transform(covariance::JSON::DOUBLE[][], "
        f"lambda line, i: list_transform(line[:i], lambda x: {rounded('x', 9)}))"
    },
    "position",
)

# The law to show first for each strength: the best ranked, or else that of the published curve.
PREFERRED = Query(
    """
    WITH fitted AS (
        SELECT dataset_id, model_id, response, basis, max(objective) AS objective,
               sum(n) / count(DISTINCT objective) AS n, count(DISTINCT subset) AS n_subsets,
               avg(nrmse_pct) AS nrmse_pct
        FROM fit_metrics WHERE {chosen} GROUP BY dataset_id, model_id, response, basis
    ), ranked AS (
        SELECT dataset_id, model_id, response, 'measured' AS basis,
               min(cv_rmse_kpa) FILTER (question = 'new_mix') AS new_mix,
               min(cv_rmse_kpa) FILTER (question = 'new_age') AS new_age
        FROM model_ranking WHERE rank IS NOT NULL AND {chosen}
        GROUP BY dataset_id, model_id, response
    ), printed AS (
        SELECT DISTINCT dataset_id, model_id, response, basis, true AS is_printed
        FROM reconstructed_points
    )
    FROM fitted
    LEFT JOIN ranked USING (dataset_id, model_id, response, basis)
    LEFT JOIN printed USING (dataset_id, model_id, response, basis)
    QUALIFY 1 = row_number() OVER (
        PARTITION BY dataset_id, response
        ORDER BY basis, new_mix, new_age, is_printed, n DESC, n_subsets, nrmse_pct, model_id
    )
    """,
    plain("model_id response objective basis"),
    "basis, response DESC",
)

FOR_PLOTS = {"specimens": SPECIMENS, "fits": FITS, "preferred": PREFERRED}
FOR_REPORT = FOR_PLOTS | {
    "ranking": Query(
        "FROM model_ranking",
        plain("model_id response question rank n reason same_as")
        | figures("cv_error_pct cv_rmse_log", 3)
        | _in_own_unit("cv_rmse"),
        "question DESC, cv_rmse_kpa, model_id",
    ),
    "published": Query(
        "SELECT *, rowid AS position FROM published_coefficients",
        plain("model_id response subset subset_days printed_in fitted_on")
        | plain("parameter unit estimate printed p_value"),
        "position",
    ),
    "published_metrics": Query(
        "FROM published_metrics",
        plain("model_id response subset r2 nrmse_pct") | {"rmse": "rmse_kpa"},
        "model_id, response, subset",
    ),
    "errata": Query(
        """
        SELECT dataset_id, errata.*, errata.rowid AS position
        FROM errata JOIN datasets AS touched USING (source_id)
        WHERE datasets IS NULL OR contains(', ' || datasets || ', ', ', ' || dataset_id || ', ')
        """,
        plain("item issue touches models printed correction inferred"),
        "position",
    ),
    "densities": Query(
        _with_published("design_curves"),
        plain("basis model_id response curing_days target_kpa extrapolated errata")
        | figures("binder_pct dry_density_g_cm3 cautious_dry_density_g_cm3"),
        "basis, position",
    ),
    "ages": Query(
        _with_published("ages_to_strength"),
        plain("basis model_id response target_kpa extrapolated errata")
        | {"mix_group": as_key("mix_group")}
        | figures("curing_days cautious_curing_days"),
        "basis, position",
    ),
    "gains": Query(
        "FROM strength_gain WHERE basis = 'published' AND curve_ratio IS NOT NULL",
        plain("model_id age_group_days") | figures("curve_ratio"),
        "model_id, age_group_days",
    ),
}


def packed(
    connection: duckdb.DuckDBPyConnection,
    queries: Mapping[str, Query],
    skipped: Container[str] = (),
) -> Iterator[tuple[str, str]]:
    """Each dataset's id and text, in the order of the ids, but for those that are `skipped`."""
    ids = frame(connection, "SELECT dataset_id FROM datasets ORDER BY 1").to_series().to_list()
    for start in range(0, len(ids), DATASETS_AT_ONCE):
        group = [one for one in ids[start : start + DATASETS_AT_ONCE] if one not in skipped]
        if group:
            yield from texts_of(connection, queries, group).items()


def texts_of(
    connection: duckdb.DuckDBPyConnection, queries: Mapping[str, Query], ids: Sequence[str]
) -> dict[str, str]:
    """`ids` are in order."""
    ends = [ids[0], ids[-1]]
    _set_critical_values(connection)
    with registered(connection, "reference_strengths", _reference_strengths(connection, ends)):
        texts = {
            name: dict(connection.execute(_sql(query), ends).fetchall())
            for name, query in queries.items()
        }
    return {
        one: "{" + ",".join(f'"{n}":[{rows.get(one, "")}]' for n, rows in texts.items()) + "}"
        for one in ids
    }


def unpacked(text: str, queries: Mapping[str, Query]) -> dict[str, list[dict[str, Any]]]:
    return {
        name: [dict(zip(queries[name].columns, row, strict=True)) for row in rows]
        for name, rows in json.loads(text).items()
    }


def _sql(query: Query) -> str:
    row = f"json_array({', '.join(query.columns.values())})"
    return f"""
        SELECT dataset_id, string_agg({row}, ',' ORDER BY {query.order})
        FROM ({query.source.replace("{chosen}", CHOSEN)})
        WHERE {CHOSEN} GROUP BY dataset_id"""


def _reference_strengths(connection: duckdb.DuckDBPyConnection, ends: list[str]) -> pl.DataFrame:
    """Each specimen's q14. It is an input of Nagaraj's law, but no table stores it."""
    sql = f"""SELECT dataset_id, specimen_no, curing_days, measured_qu, reconstructed_qu,
        dense_rank() OVER (ORDER BY dataset_id, mix_group) - 1 AS mix FROM ({STRENGTHS})"""
    rows = frame(connection, sql.replace("{chosen}", CHOSEN), ends)
    days, mixes = rows["curing_days"].to_numpy(), rows["mix"].to_numpy()
    return rows.select("dataset_id", "specimen_no").with_columns(
        pl.Series(f"{basis}_q14", q14_kpa(days, rows[f"{basis}_qu"].to_numpy(), mixes))
        for basis in ("measured", "reconstructed")
    )


def _set_critical_values(connection: duckdb.DuckDBPyConnection) -> None:
    """Neither DuckDB nor Vega has Student's t distribution."""
    found = connection.sql(
        "SELECT DISTINCT coalesce(batch_degrees_of_freedom, degrees_of_freedom) FROM fit_covariance"
    ).fetchall()
    connection.execute(
        "SET VARIABLE critical_values = ?::STRUCT(degrees_of_freedom BIGINT, t DOUBLE)[]",
        [[{"degrees_of_freedom": degrees, "t": t_critical(degrees)} for (degrees,) in found]],
    )
