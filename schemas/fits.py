"""The laws, and what fitting them yields."""

from typing import Any

from schemas.responses import DESCRIBED, RESPONSES
from schemas.specimens import InDataset
from schemas.table import Table, column, optional

STATUSES = (
    "ok",
    "no_measurements",
    "missing_inputs",
    "insufficient_data",
    "unidentifiable",
    "not_converged",
)
# Each code of a warning, with its severity. A note informs, a caution weakens the intervals or
# limits their use, and a serious warning means that the curve itself cannot be trusted.
WARNINGS = {
    **dict.fromkeys(
        (
            "reconstructed",
            "other_response",
            "left_out",
            "assumed_values",
            "erratum",
            "no_age",
            "fewer_folds",
            "no_bootstrap",
        ),
        "note",
    ),
    **dict.fromkeys(
        (
            "outside_proctor",
            "outside_validated",
            "one_age",
            "wide_interval",
            "few_tests",
            "scatter_grows",
            "robust_differs",
            "batch_scatter_unknown",
            "outliers",
            "bootstrap_failures",
            "temperature_ignored",
        ),
        "caution",
    ),
    **dict.fromkeys(
        ("poor_fit", "worse_than_mean", "negative_strength", "shape_unchecked", "exact_fit"),
        "serious",
    ),
}
POOR_R2 = 0.5


def in_mpa(twin: str) -> Any:
    return optional(f"The same as {twin}, for a response that is stated in MPa.", "MPa")


class Models(Table):
    """One row per strength law, and one for the informed estimate."""

    model_id: str = column("The law's id.")
    equation: str = column("The law, with q in kPa and t in days.")
    citation: str = column("Where the law was published.")
    parameters: str = column("The law's coefficients, with their units.")
    inputs: str = column("The columns of specimens that the law reads.")
    responses: str = column("The strengths it describes: qu (compressive), qt (tensile).")
    scope: str = column("What one fit of the law covers.", isin=["dataset", "age", "mix"])
    validated_range: str = optional("The range over which its authors validated it.")
    note: str = optional("What else to know before using it.")
    formula: str = optional("The law's right side in the names of columns, as --formula reads it.")
    latex: str = optional("The equation in LaTeX.")
    definition: str = optional("For a law of your own, the entries of its file. NULL if built in.")

    class Config:
        name = "models"
        unique = ("model_id",)


class OfLaw(InDataset):
    model_id: str = column("The law's id.")
    response: str = column(f"What was measured: {DESCRIBED}.", isin=list(RESPONSES))


class FitKeys(OfLaw):
    objective: str = column(
        "What the fit minimises: squared errors in kPa (linear) or in ln kPa (log).",
        isin=["linear", "log"],
    )
    subset: str = column("The age or mix that the fit covers, or all for the whole dataset.")
    basis: str = column(
        "What was fitted. Reconstructed points lie on a published curve and are not measurements.",
        isin=["measured", "reconstructed"],
    )
    fit_id: str = column("The fit's id. It is a hash of the other keys, the same on every run.")


class Fits(FitKeys):
    """One row per attempt to fit a law to a dataset."""

    status: str = column(f"The outcome: one of {', '.join(STATUSES)}.", isin=STATUSES)
    reason: str = optional("Why there is no fit, and what data would give one.")
    warnings: str = optional("What to know before using the fit, separated by ' | '.")
    subset_days: float = optional("The age, for a law fitted per age.", "d")
    reference_kpa: float = optional("The measured strength that the law is scaled by.", "kPa")
    reference_water_binder_ratio: float = optional("The water/binder ratio of that mix.", "-")

    class Config:
        name = "fits"
        unique = ("fit_id",)


class FitWarnings(FitKeys):
    """One row per warning of a fit. fits.warnings holds the same texts in one cell."""

    warning_no: int = column("The warning's position among those of its fit.")
    code: str = column(f"The kind of warning: {', '.join(WARNINGS)}.", isin=list(WARNINGS))
    severity: str = column(
        "A note only informs. A caution weakens the intervals or limits their use. If it is "
        "serious, the curve itself cannot be trusted.",
        isin=["note", "caution", "serious"],
    )
    message: str = column("The warning in words.")

    class Config:
        name = "fit_warnings"
        unique = ("fit_id", "warning_no")


class Coefficients(FitKeys):
    """One row per coefficient of an ok fit. A reconstructed fit has estimates only."""

    parameter: str = column("The coefficient's name in the law's equation.")
    unit: str = column("The coefficient's unit, or - if it has none.")
    estimate: float = column("The least-squares estimate.")
    std_error: float = optional("The asymptotic standard error of the estimate.")
    t_value: float = optional("The estimate divided by its standard error.")
    p_value: float = optional("The two-sided p-value of t, with n - p degrees of freedom.")
    ci_low: float = optional("The lower end of the 95 % t interval.")
    ci_high: float = optional("The upper end of the 95 % t interval.")
    boot_low: float = optional("The lower end of the 95 % studentised bootstrap interval.")
    boot_high: float = optional("The upper end of the 95 % studentised bootstrap interval.")
    robust_low: float = optional("The lower end of the 95 % interval with mixes as the units.")
    robust_high: float = optional("The upper end of the 95 % interval with mixes as the units.")
    robust_p_value: float = optional("The two-sided p-value with mixes as the independent units.")
    robust_reason: str = optional("Why a measured fit has no robust interval.")
    parameter_key: str = optional(
        "The law and the coefficient, such as ku2025.a. Unlike parameter, no two differ only in "
        "case, so tools that ignore case keep a and A apart."
    )

    class Config:
        name = "coefficients"
        unique = ("fit_id", "parameter")


class FitMetrics(FitKeys):
    """One row per ok fit. A reconstructed fit has counts and curve_mismatch_pct only."""

    n: int = column("The number of specimens in the fit.")
    n_excluded: int = column("The number of strengths left out. fits.warnings says why.")
    n_parameters: int = column("The number of fitted coefficients, called p.")
    r2: float = optional("R², the share of the variance in kPa that the law explains.")
    r2_log: float = optional("R² of ln kPa. Only the log objective has it.")
    rmse_kpa: float = optional("The root mean square error (RMSE) of the fit.", "kPa")
    nrmse_pct: float = optional("RMSE divided by the range of the measured strengths.", "%")
    f_value: float = optional("The F statistic against a constant, on the objective's scale.")
    f_p_value: float = optional("The p-value of that statistic, from F(p - 1, n - p).")
    aicc: float = optional("The corrected Akaike criterion, from the likelihood of kPa.")
    loo_rmse_kpa: float = optional(
        "RMSE when each specimen is predicted by a refit without it and its replicates.", "kPa"
    )
    n_outliers: int = optional("The count of predictions.outlier. Outliers stay in the fit.")
    curve_mismatch_pct: float = optional(
        "A reconstructed fit's RMSE from the published curve, divided by that curve's range.",
        "%",
    )
    lack_of_fit_p_value: float = optional(
        "The p-value of the law's misfit against the scatter of replicates, if there are any."
    )
    rmse_mpa: float = in_mpa("rmse_kpa")
    loo_rmse_mpa: float = in_mpa("loo_rmse_kpa")

    class Config:
        name = "fit_metrics"
        unique = ("fit_id",)


class FitCovariance(InDataset):
    """One row per measured ok fit: what a prediction interval needs."""

    fit_id: str = column("The fit's id.")
    degrees_of_freedom: int = column("The number of specimens minus that of coefficients.")
    residual_sd: float = column(
        "The residuals' standard deviation, in the response's unit (kPa or MPa) or its logarithm."
    )
    covariance: str = column(
        "A JSON matrix in the order of models.parameters. A coefficient that must be positive "
        "enters as its logarithm."
    )
    batch_degrees_of_freedom: int = optional("The degrees of freedom of batch_sd.")
    batch_sd: float = optional(
        "The standard deviation of a specimen from a new batch. Where the mixes show scatter "
        "between batches, prediction intervals use the batch columns in place of the three above."
    )
    batch_covariance: str = optional("The covariance, allowing for scatter between batches.")
    reported_cv: float = optional(
        "The root mean square of the stated qu_cv_pct, as a share. It sets the least interval."
    )

    class Config:
        name = "fit_covariance"
        unique = ("fit_id",)


class Predictions(FitKeys):
    """One row per specimen in a measured ok fit."""

    specimen_no: int = column("The specimen's position in its dataset.")
    specimen: str = optional("The specimen's label.")
    measured_kpa: float = column("The measured strength.", "kPa")
    predicted_kpa: float = column("The fitted strength.", "kPa")
    residual_kpa: float = column("The measured minus the predicted strength.", "kPa")
    pi_low_kpa: float = optional("The lower end of the 95 % prediction interval.", "kPa")
    pi_high_kpa: float = optional("The upper end of the 95 % prediction interval.", "kPa")
    outlier: bool = column("True where the studentised residual fails a 5 % Bonferroni test.")
    measured_mpa: float = in_mpa("measured_kpa")
    predicted_mpa: float = in_mpa("predicted_kpa")
    residual_mpa: float = in_mpa("residual_kpa")
    pi_low_mpa: float = in_mpa("pi_low_kpa")
    pi_high_mpa: float = in_mpa("pi_high_kpa")

    class Config:
        name = "predictions"
        unique = ("fit_id", "specimen_no")


class ModelRanking(OfLaw):
    """One row per dataset, strength, question and law: how well the law predicts unseen tests."""

    question: str = column(
        "new_mix leaves out a whole mix, new_age a whole age.", isin=["new_mix", "new_age"]
    )
    objective: str = column("The objective of the refits, which is always log.")
    rank: int = optional("The rank, or NULL if unranked. 1 is best, and near ties share a rank.")
    tied: bool = optional("True where another law shares the rank.")
    n: int = optional("The number of specimens scored, which is the same for every ranked law.")
    cv_rmse_kpa: float = optional("The out-of-sample RMSE, which sets the rank.", "kPa")
    cv_error_pct: float = optional("The mean out-of-sample error, relative to the strength.", "%")
    reason: str = optional("Why the law is unranked.")
    cv_rmse_log: float = optional(
        "The out-of-sample RMSE of ln q, in which weak and strong mixes count alike. 0.1 is about "
        "10 %. It is NULL if the law predicts a strength of zero or less."
    )
    rank_log: int = optional("The rank by cv_rmse_log. 1 is best, and near ties share a rank.")
    same_as: str = optional("An earlier law of the catalogue that makes the same predictions here.")
    cv_rmse_mpa: float = in_mpa("cv_rmse_kpa")

    class Config:
        name = "model_ranking"
        unique = ("dataset_id", "response", "question", "model_id")


class ReconstructedPoints(OfLaw):
    """One row per point computed from a published curve. None of them is a measurement."""

    specimen_no: int = column("The described specimen at which the curve was evaluated.")
    basis: str = column("This is always reconstructed.", isin=["reconstructed"])
    reconstructed_kpa: float = column("The published curve's value.", "kPa")

    class Config:
        name = "reconstructed_points"
        unique = ("dataset_id", "response", "specimen_no")


class HeldOut(Table):
    """One row per law and ranking: what the ranking was made from. Not for queries."""

    dataset_id: str = column("The dataset.")
    response: str = column("The response.")
    model_id: str = column("The law.")
    question: str = column("Either new_mix or new_age.")
    reason: str = optional("Why the law cannot be ranked.")
    predicted_kpa: bytes = optional("Each specimen as predicted without its fold, as doubles.")

    class Config:
        name = "held_out"


DATASET_TABLES: tuple[type[Table], ...] = (
    Fits,
    Coefficients,
    FitMetrics,
    FitCovariance,
    Predictions,
    ModelRanking,
    ReconstructedPoints,
    FitWarnings,
)
