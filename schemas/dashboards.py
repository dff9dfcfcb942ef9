"""Wide, readable views for the common questions."""

from collections.abc import Mapping

from schemas.fits import POOR_R2, FitMetrics, Fits, ModelRanking
from schemas.specimens import Datasets
from schemas.table import View, columns_of

GOOD_ERROR_PCT, POOR_ERROR_PCT = 15, 30
FEWEST_SPECIMENS = 6
# Each rule has a grade, its condition and its reason. The first that holds is used.
GRADES = (
    ("poor", f"cv_error_pct > {POOR_ERROR_PCT}", f"The mean error is over {POOR_ERROR_PCT} %."),
    ("poor", f"highest_r2 < {POOR_R2}", f"No fit of the law has an R² of {POOR_R2} or more."),
    ("doubtful", f"cv_error_pct > {GOOD_ERROR_PCT}", f"The mean error is over {GOOD_ERROR_PCT} %."),
    ("doubtful", "is_serious", "A fit of the law has a serious warning."),
    (
        "doubtful",
        f"n < {FEWEST_SPECIMENS}",
        f"Fewer than {FEWEST_SPECIMENS} specimens were scored.",
    ),
    (
        "doubtful",
        "NOT EXISTS (FROM fit_warnings) AND EXISTS (FROM fits WHERE warnings IS NOT NULL)",
        "An earlier release made the fits. The next run checks their warnings.",
    ),
)
_GRADE = " ".join(f"WHEN {condition} THEN '{grade}'" for grade, condition, _ in GRADES)
_GRADE_REASON = " ".join(f"WHEN {condition} THEN '{reason}'" for _, condition, reason in GRADES)

BEST_LAWS = View(
    name="best_laws",
    description="One row per dataset, strength and question: the law that best predicts tests "
    "that it was not fitted to, and the laws that are nearly as good.",
    sql=f"""
        WITH fitted AS (
            SELECT dataset_id, response, model_id, max(r2) AS highest_r2,
                   bool_or(fit_id IN (SELECT fit_id FROM fit_warnings WHERE severity = 'serious'))
                       AS is_serious
            FROM fit_metrics
            WHERE objective = 'log' AND basis = 'measured'
            GROUP BY dataset_id, response, model_id
        ), ranked AS (
            SELECT dataset_id, response, question, count(*) AS n_laws_ranked,
                   list(model_id ORDER BY cv_rmse_kpa, model_id) FILTER (rank = 1) AS leaders,
                   count(*) FILTER (same_as IS NULL) > 1 AS had_rival,
                   first(model_id ORDER BY cv_rmse_log, model_id)
                       FILTER (rank_log = 1 AND same_as IS NULL) AS best_by_log,
                   min(cv_rmse_log) AS best_cv_rmse_log
            FROM model_ranking
            WHERE rank IS NOT NULL
            GROUP BY dataset_id, response, question
        )
        SELECT dataset_id, soil, binder_type, response, question, model_id,
               cv_rmse_kpa, cv_error_pct, n, n_laws_ranked,
               nullif(array_to_string(leaders[2:], ', '), '') AS tied_with,
               had_rival, best_by_log, best_cv_rmse_log,
               CASE {_GRADE} ELSE 'good' END AS grade, CASE {_GRADE_REASON} END AS grade_reason
        FROM model_ranking
        JOIN ranked USING (dataset_id, response, question)
        JOIN datasets USING (dataset_id)
        LEFT JOIN fitted USING (dataset_id, response, model_id)
        WHERE model_id = leaders[1]
        ORDER BY dataset_id, response, question
    """,
    like=(ModelRanking, Datasets),
    columns={
        "n_laws_ranked": "The number of laws that were compared.",
        "tied_with": "The other laws of rank 1, best first, separated by commas.",
        "had_rival": "False where no different fit was ranked, so that the law won by default.",
        "best_by_log": "The best law by the error on ln q, in which all mixes count alike.",
        "best_cv_rmse_log": "That law's out-of-sample RMSE of ln q. 0.1 is about 10 %.",
        "grade": f"poor if cv_error_pct is over {POOR_ERROR_PCT}, or no log fit of the law has an "
        f"R² of {POOR_R2}. Otherwise good if it is at most {GOOD_ERROR_PCT}, n is at least "
        f"{FEWEST_SPECIMENS} and no log fit has a serious warning. Otherwise doubtful.",
        "grade_reason": "Why the grade is not good.",
    },
)

FIT_SUMMARY = View(
    name="fit_summary",
    description="One row per dataset, law, strength, objective and basis, with the fits of "
    "each age or mix taken together. These errors are in-sample: compare laws in model_ranking.",
    sql="""
        WITH attempts AS (
            SELECT dataset_id, model_id, response, objective, basis,
                   CASE WHEN bool_or(status = 'ok') THEN 'ok' ELSE min(status) END AS status,
                   count(*) AS n_attempts, count(*) FILTER (status = 'ok') AS n_ok
            FROM fits
            GROUP BY dataset_id, model_id, response, objective, basis
        ), errors AS (
            SELECT dataset_id, model_id, response, objective, basis, count(*) AS n,
                   sqrt(avg(residual_kpa * residual_kpa)) AS rmse_kpa,
                   100 * rmse_kpa / nullif(max(measured_kpa) - min(measured_kpa), 0) AS nrmse_pct
            FROM predictions
            GROUP BY dataset_id, model_id, response, objective, basis
        )
        FROM attempts LEFT JOIN errors USING (dataset_id, model_id, response, objective, basis)
        ORDER BY dataset_id, model_id, response, objective, basis
    """,
    like=(FitMetrics,),
    columns={
        "status": "ok if any fit is ok. Otherwise, the first of their statuses in the alphabet.",
        "n_attempts": "The number of fits tried. Some laws have one for each age or each mix.",
        "n_ok": "The number of those fits that have the status ok.",
        "n": "The number of measured specimens in the ok fits.",
    },
)

DATA_GAPS = View(
    name="data_gaps",
    description="One row per dataset, strength and reason: the laws that have no fit to "
    "measurements there, and the data that would give one.",
    sql="""
        WITH unfitted AS (
            SELECT dataset_id, response, status, reason, model_id
            FROM fits
            WHERE basis = 'measured'
            QUALIFY NOT bool_or(status = 'ok') OVER (PARTITION BY dataset_id, model_id, response)
        ), gaps AS (
            SELECT dataset_id, response, status, reason,
                   list_sort(list_distinct(list(model_id))) AS laws
            FROM unfitted
            GROUP BY dataset_id, response, status, reason
        )
        SELECT dataset_id, response, status, reason,
               len(laws) AS n_laws, array_to_string(laws, ', ') AS models
        FROM gaps
        ORDER BY dataset_id, response, n_laws DESC, status, reason
    """,
    like=(Fits,),
    columns={
        "n_laws": "The number of laws that have no fit for this reason.",
        "models": "The ids of those laws, separated by commas.",
    },
)

VIEWS: tuple[View, ...] = (BEST_LAWS, FIT_SUMMARY, DATA_GAPS)


def coefficients_view(model_id: str, units: Mapping[str, str], plain_id: str) -> View:
    """A law's fits in the layout of Soltani's Table 1. `units` maps its parameters to theirs."""
    selects, columns = [], {"n_specimens": "Specimens fitted, or points on the published curve."}
    taken = {one.name for table in (FitMetrics, Datasets) for one in columns_of(table)} - {"n"}
    for parameter, unit in units.items():
        of_parameter, name = f"FILTER (parameter = '{parameter}')", parameter
        # Names of columns ignore case, and a user's law may have both A and a.
        while {name.lower(), f"{name.lower()}_p_value"} & taken:
            name += "_"
        taken |= {name.lower(), f"{name.lower()}_p_value"}
        selects.append(f'min(estimate) {of_parameter} AS "{name}"')
        selects.append(f'min(p_value) {of_parameter} AS "{name}_p_value"')
        columns[name] = f"The estimate of {parameter}."
        if "kPa" in unit:
            columns[name] += " Where the response is stated in MPa, so is this."
        columns[name] += "" if unit == "-" else f" [{unit}]"
        columns[f"{name}_p_value"] = f"The p-value of the t test of {parameter}."
    return View(
        name=f"coefficients_{plain_id}",
        description=f"One row per ok fit of {model_id}, with a column for each coefficient.",
        sql=f"""
            WITH wide AS (
                SELECT fit_id, {", ".join(selects)}
                FROM coefficients
                WHERE model_id = '{model_id}'
                GROUP BY fit_id
            )
            SELECT dataset_id, soil, binder_type, response, objective, subset, basis,
                   metrics.n AS n_specimens, wide.* EXCLUDE (fit_id),
                   r2, rmse_kpa, nrmse_pct, f_p_value, curve_mismatch_pct, fit_id
            FROM fit_metrics AS metrics
            JOIN wide USING (fit_id)
            JOIN datasets USING (dataset_id)
            WHERE model_id = '{model_id}'
            ORDER BY dataset_id, response, basis, objective, metrics.rowid
        """,
        like=(FitMetrics, Datasets),
        columns=columns,
    )
