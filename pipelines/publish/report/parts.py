"""The rows that the charts of one dataset need, as queries."""

from collections.abc import Mapping
from dataclasses import dataclass

from pipelines.fitting.fitted import REFERENCE_COLUMNS
from pipelines.models.catalogue import LAWS
from pipelines.models.groups import AGE_TOLERANCE
from schemas.specimens import Specimens
from schemas.table import dtypes_of

# A browser draws no more than this in a moment. The page says where it shows only a part.
SPECIMEN_LIMIT = 3000
FIT_LIMIT = 100
DESIGN_LIMIT = 1000


@dataclass(frozen=True)
class Part:
    """`columns` maps names to expressions over the query `source`, which may narrow its tables
    to the datasets in hand with the condition `{chosen}`."""

    source: str
    columns: Mapping[str, str]
    order: str


def rounded(column: str, digits: int = 4) -> str:
    """To significant digits, which halves the page. JSON has no infinity."""
    places = f"({digits - 1} - floor(log10(abs({column}))))::INTEGER"
    return (
        f"CASE WHEN {column} = 0 THEN 0 WHEN isfinite({column}) THEN round({column}, {places}) END"
    )


def plain(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


def figures(names: str, digits: int = 4) -> dict[str, str]:
    return {name: rounded(name, digits) for name in names.split()}


def _with_published(table: str) -> str:
    return f"""
        SELECT * FROM (
            SELECT *, 'measured' AS basis, rowid AS position FROM {table} WHERE {{chosen}}
            UNION ALL BY NAME
            SELECT *, 'published' AS basis, rowid AS position
            FROM published_{table} WHERE {{chosen}}
        ) QUALIFY row_number() OVER (PARTITION BY dataset_id, basis ORDER BY position)
            <= {DESIGN_LIMIT}"""


def _at_14_days(strength: str) -> str:
    """The mix's own reference strength, as in fitting/references.py."""
    return f"""avg({strength})
        FILTER (abs(curing_days - 14) <= {AGE_TOLERANCE * 14!r}::DOUBLE AND {strength} > 0)
        OVER (PARTITION BY dataset_id, mix_group)"""


_INPUTS = [name for name in dtypes_of(Specimens) if any(name in law.inputs for law in LAWS)]
SPECIMENS = Part(
    f"""
    WITH curve AS (
        SELECT dataset_id, specimen_no,
               min(reconstructed_kpa) FILTER (response = 'qu') AS reconstructed_qu,
               min(reconstructed_kpa) FILTER (response = 'qt') AS reconstructed_qt
        FROM reconstructed_points GROUP BY dataset_id, specimen_no
    )
    SELECT *, qu_kpa AS measured_qu, qt_kpa AS measured_qt,
           {_at_14_days("qu_kpa")} AS measured_q14,
           {_at_14_days("reconstructed_qu")} AS reconstructed_q14
    FROM specimens LEFT JOIN curve USING (dataset_id, specimen_no)
    WHERE {{chosen}} AND coalesce(qu_kpa, qt_kpa, reconstructed_qu, reconstructed_qt) IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY dataset_id ORDER BY hash(specimen_no))
        <= {SPECIMEN_LIMIT}
    """,
    plain("specimen_no specimen mix_group age_group_days")
    | figures("measured_qu measured_qt reconstructed_qu reconstructed_qt", 7)
    | figures(" ".join(("measured_q14", "reconstructed_q14", *_INPUTS)), 7),
    "specimen_no",
)

# What `fit.coefficients[name]` lists.
COEFFICIENT = (
    figures("estimate", 7)
    | figures("ci_low ci_high boot_low boot_high")
    | figures("std_error", 3)
    | figures("p_value", 2)
)
FITS = Part(
    f"""
    WITH estimates AS (
        SELECT fit_id,
               json_group_object(parameter, [{", ".join(COEFFICIENT.values())}]) AS coefficients
        FROM coefficients WHERE {{chosen}} GROUP BY fit_id
    ), metrics AS (
        SELECT * EXCLUDE (dataset_id, model_id, response, objective, subset, basis)
        FROM fit_metrics WHERE {{chosen}}
    ), partial AS (
        SELECT fit_id, list_sort(list(specimen_no)) AS only_specimens
        FROM predictions SEMI JOIN (FROM metrics WHERE n_excluded > 0) USING (fit_id)
        WHERE {{chosen}} GROUP BY fit_id
    ), flagged AS (
        SELECT fit_id, list_sort(list(specimen_no)) AS outliers
        FROM predictions WHERE outlier AND {{chosen}} GROUP BY fit_id
    )
    FROM (SELECT *, rowid AS position FROM fits WHERE {{chosen}})
    LEFT JOIN metrics USING (fit_id)
    LEFT JOIN (SELECT * EXCLUDE (dataset_id) FROM fit_covariance WHERE {{chosen}}) USING (fit_id)
    LEFT JOIN (SELECT unnest(getvariable('critical_values'), recursive := true))
        USING (degrees_of_freedom)
    LEFT JOIN estimates USING (fit_id)
    LEFT JOIN partial USING (fit_id)
    LEFT JOIN flagged USING (fit_id)
    QUALIFY row_number() OVER (
        PARTITION BY dataset_id, model_id, response, objective, basis
        ORDER BY status <> 'ok', position
    ) <= {FIT_LIMIT}
    """,
    plain("model_id response objective basis subset subset_days status reason warnings")
    | plain("n only_specimens outliers coefficients")
    | figures("r2 rmse_kpa nrmse_pct loo_rmse_kpa curve_mismatch_pct")
    | figures(" ".join(("t", "residual_sd", *REFERENCE_COLUMNS)), 6)
    # The lower triangle, in enough digits for strongly correlated coefficients.
    | {
        "covariance": "list_transform(covariance::JSON::DOUBLE[][], "
        f"lambda line, i: list_transform(line[:i], lambda x: {rounded('x', 9)}))"
    },
    "position",
)

# For each strength, the law to show first: the best ranked, or that of the published curve.
PREFERRED = Part(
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
    "ranking": Part(
        "FROM model_ranking",
        plain("model_id response question rank n reason") | figures("cv_rmse_kpa cv_error_pct"),
        "question DESC, cv_rmse_kpa, model_id",
    ),
    "published": Part(
        """SELECT *, rowid AS position FROM published_coefficients""",
        plain("model_id response subset subset_days printed_in fitted_on")
        | plain("parameter unit estimate printed p_value"),
        "position",
    ),
    "published_metrics": Part(
        "FROM published_metrics",
        plain("model_id response subset r2 rmse_kpa nrmse_pct"),
        "model_id, response, subset",
    ),
    "errata": Part(
        """
        SELECT dataset_id, errata.*, errata.rowid AS position
        FROM errata JOIN datasets AS touched USING (source_id)
        WHERE datasets IS NULL OR contains(', ' || datasets || ', ', ', ' || dataset_id || ', ')
        """,
        plain("item issue touches models printed correction inferred"),
        "position",
    ),
    "densities": Part(
        _with_published("design_curves"),
        plain("basis model_id response curing_days target_kpa extrapolated errata")
        | figures("binder_pct dry_density_g_cm3 cautious_dry_density_g_cm3"),
        "basis, position",
    ),
    "ages": Part(
        _with_published("ages_to_strength"),
        plain("basis model_id response mix_group target_kpa extrapolated errata")
        | figures("curing_days cautious_curing_days", 3),
        "basis, position",
    ),
    "gains": Part(
        "FROM strength_gain WHERE basis = 'published' AND curve_ratio IS NOT NULL",
        plain("model_id age_group_days") | figures("curve_ratio"),
        "model_id, age_group_days",
    ),
}
