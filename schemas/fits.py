"""The laws, and what fitting them yields."""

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


class Models(Table):
    """One row per strength law."""

    model_id: str = column("The law's id.")
    equation: str = column("The law, with q in kPa and t in days.")
    citation: str = column("Where the law was published.")
    parameters: str = column("Its coefficients, with their units.")
    inputs: str = column("The specimen columns that it reads.")
    responses: str = column("The strengths that it describes: qu, qt.")
    scope: str = column("What one fit covers.", isin=["dataset", "age", "mix"])
    validated_range: str = optional("The range over which its authors validated it.")
    note: str = optional("What else to know before using it.")

    class Config:
        name = "models"
        unique = ("model_id",)


class OfLaw(InDataset):
    model_id: str = column("The law's id.")
    response: str = column("qu (compressive) or qt (tensile).", isin=["qu", "qt"])


class FitKeys(OfLaw):
    objective: str = column(
        "linear (least squares on kPa) or log (on ln kPa).", isin=["linear", "log"]
    )
    subset: str = column("all, or the age or mix for a law with that scope.")
    basis: str = column(
        "measured, or reconstructed: points on a published curve, no evidence about soil.",
        isin=["measured", "reconstructed"],
    )
    fit_id: str = column("A hash of the other keys; the same on every run.")


class Fits(FitKeys):
    """One row per attempt to fit a law to a dataset."""

    status: str = column(f"One of {', '.join(STATUSES)}.", isin=STATUSES)
    reason: str = optional("Why there is no fit, and what data would give one.")
    warnings: str = optional("What to know before using the fit, separated by ' | '.")
    subset_days: float = optional("The age, for a law fitted per age.", "d")
    reference_kpa: float = optional("The measured strength that the law is scaled by.", "kPa")
    reference_water_binder_ratio: float = optional("The w/c of that reference mix.", "-")

    class Config:
        name = "fits"
        unique = ("fit_id",)


class Coefficients(FitKeys):
    """One row per parameter of an ok fit. A reconstructed fit has estimates only."""

    parameter: str = column("The coefficient's name in the law's equation.")
    unit: str = column("Its unit; - for none.")
    estimate: float = column("The least-squares estimate.")
    std_error: float = optional("Its asymptotic standard error.")
    t_value: float = optional("Estimate over standard error.")
    p_value: float = optional("Two-sided p-value of t, with n - p degrees of freedom.")
    ci_low: float = optional("Lower end of the 95 % t interval.")
    ci_high: float = optional("Upper end of the 95 % t interval.")
    boot_low: float = optional("Lower end of the 95 % studentised bootstrap interval.")
    boot_high: float = optional("Upper end of the 95 % studentised bootstrap interval.")

    class Config:
        name = "coefficients"
        unique = ("fit_id", "parameter")


class FitMetrics(FitKeys):
    """One row per ok fit. A reconstructed fit has counts and curve_mismatch_pct only."""

    n: int = column("Specimens fitted.")
    n_excluded: int = column("Specimens with a strength that were left out; see fits.warnings.")
    n_parameters: int = column("Free coefficients, p.")
    r2: float = optional("1 - SSE/SST, on kPa.")
    r2_log: float = optional("The same on ln kPa, for the log objective.")
    rmse_kpa: float = optional("sqrt(SSE/n).", "kPa")
    nrmse_pct: float = optional("RMSE over the range of the measured strengths.", "%")
    f_value: float = optional("F statistic against a constant, on the scale that was minimised.")
    f_p_value: float = optional("Its p-value, from F(p - 1, n - p).")
    aicc: float = optional("Corrected Akaike criterion, on the likelihood of kPa.")
    loo_rmse_kpa: float = optional(
        "RMSE when each specimen is predicted by a refit without it and its replicates.", "kPa"
    )
    n_outliers: int = optional("Specimens flagged in predictions.outlier. They stay in the fit.")
    curve_mismatch_pct: float = optional(
        "For a reconstructed fit, its RMS distance from the published curve, over its range.",
        "%",
    )

    class Config:
        name = "fit_metrics"
        unique = ("fit_id",)


class FitCovariance(InDataset):
    """One row per measured ok fit: what a prediction interval needs."""

    fit_id: str = column("The fit.")
    degrees_of_freedom: int = column("n - p.")
    residual_sd: float = column("sqrt(SSE/(n - p)), in kPa or ln kPa as the objective is.")
    covariance: str = column(
        "JSON matrix, in the order of models.parameters; a coefficient that must be positive "
        "enters as its logarithm."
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
    residual_kpa: float = column("Measured minus predicted.", "kPa")
    pi_low_kpa: float = optional("Lower end of the 95 % prediction interval.", "kPa")
    pi_high_kpa: float = optional("Upper end of the 95 % prediction interval.", "kPa")
    outlier: bool = column("True where the studentised residual fails a 5 % Bonferroni test.")

    class Config:
        name = "predictions"
        unique = ("fit_id", "specimen_no")


class ModelRanking(OfLaw):
    """One row per dataset, strength, question and law: how well the law predicts unseen tests."""

    question: str = column(
        "new_mix leaves out a whole mix, new_age a whole age.", isin=["new_mix", "new_age"]
    )
    objective: str = column("The objective of the refits: log, as predict and design use.")
    rank: int = optional("1 is best; near ties share a rank. NULL where the law is unranked.")
    tied: bool = optional("True where another law shares the rank.")
    n: int = optional("Specimens scored, the same for every ranked law.")
    cv_rmse_kpa: float = optional("Out-of-sample RMSE, which sets the rank.", "kPa")
    cv_error_pct: float = optional("Out-of-sample mean absolute error over measured strength.", "%")
    reason: str = optional("Why the law is unranked.")

    class Config:
        name = "model_ranking"
        unique = ("dataset_id", "response", "question", "model_id")


class ReconstructedPoints(OfLaw):
    """One row per point computed from a published curve. None of them is a measurement."""

    specimen_no: int = column("The described specimen at which the curve was evaluated.")
    basis: str = column("Always reconstructed.", isin=["reconstructed"])
    reconstructed_kpa: float = column("The published curve's value.", "kPa")

    class Config:
        name = "reconstructed_points"
        unique = ("dataset_id", "response", "specimen_no")


DATASET_TABLES: tuple[type[Table], ...] = (
    Fits,
    Coefficients,
    FitMetrics,
    FitCovariance,
    Predictions,
    ModelRanking,
    ReconstructedPoints,
)
