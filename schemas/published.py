"""What the papers print about their own fits, and where they are wrong."""

from schemas.fits import Coefficients, FitMetrics, Fits, OfLaw
from schemas.specimens import FromSource
from schemas.table import Table, View, column, optional


class PublishedKeys(FromSource, OfLaw):
    subset: str = column("The age or the mix, for a law fitted to one of them; otherwise all.")
    subset_days: float = optional("The age, for a law fitted per age.", "d")
    printed_in: str = column("The table or equation of the paper.")
    fitted_on: str = column("The paper's objective: linear or log.", isin=["linear", "log"])


class PublishedCoefficients(PublishedKeys):
    """One row per printed coefficient."""

    parameter: str = column("The coefficient's name in the law's equation.")
    unit: str = column("The unit of estimate, as in coefficients.")
    estimate: float = column("The printed value, in that unit.")
    printed: str = column("The value as the paper prints it.")
    p_value: float = optional("The printed p-value of its t test.")

    class Config:
        name = "published_coefficients"
        unique = ("dataset_id", "model_id", "response", "subset", "parameter")


class PublishedMetrics(PublishedKeys):
    """One row per printed fit that comes with metrics."""

    r2: float = optional("The printed R².")
    rmse_kpa: float = optional("The printed RMSE.", "kPa")
    nrmse_pct: float = optional("The printed NRMSE.", "%")
    f_p_value: float = optional("The printed p-value of the F test.")
    printed: str = column("These values as the paper prints them, as a JSON object.")

    class Config:
        name = "published_metrics"
        unique = ("dataset_id", "model_id", "response", "subset")


class PublishedFigures(FromSource):
    """One row per other printed number that published_checks compares with or starts from."""

    figure: str = column("What the number is.")
    dataset_id: str = optional("The dataset that it describes; NULL for several.")
    printed_in: str = column("The table, equation or section of the paper.")
    value: float = column("The printed value, in the printed unit.")
    unit: str = column("That unit; - for none.")
    printed: str = column("The value as the paper prints it.")

    class Config:
        name = "published_figures"


class Errata(FromSource):
    """One row per suspected error in a source. The raw files keep the printed values."""

    item: str = column("The table, equation or value in doubt.")
    issue: str = column("What is wrong.")
    touches: str = column(
        "What it affects: data, constants or text. Fits and predictions warn of the first two.",
        isin=["data", "constants", "text"],
    )
    datasets: str = optional("The datasets affected, separated by commas; NULL for all.")
    models: str = optional("The laws affected, separated by commas; NULL for all.")
    printed: str = optional("The printed value, where it is corrected.")
    correction: str = optional("What is read in its place; NULL where it is only flagged.")
    inferred: bool = optional("True where the correction rests on inference, not on the source.")

    class Config:
        name = "errata"


class PublishedChecks(FromSource):
    """One row per printed figure that can be recomputed, which every run does again."""

    item: str = column("The figure.")
    dataset_id: str = optional("The dataset that it describes; NULL for several.")
    printed_in: str = column("Where it is printed, or where it comes from if the paper omits it.")
    printed: float = column("The paper's value.")
    computed: float = optional("The value recomputed from the files in raw/.")
    tolerance: float = optional(
        "The distance that rounding of the printed figure and its inputs allows; see note."
    )
    unit: str = column("The unit of all three; - for none.")
    verdict: str = column(
        "Either reproduced or differs; or needs_data while a strength behind it is missing.",
        isin=["reproduced", "differs", "needs_data"],
    )
    note: str = optional("How the figure was recomputed, or what is missing.")

    class Config:
        name = "published_checks"
        unique = ("source_id", "item")


PUBLISHED_VS_REFITTED = View(
    name="published_vs_refitted",
    description=(
        "One row per printed coefficient and refit of its law; the refit's columns are NULL where "
        "there is none. A reconstructed refit only restates the printed curve."
    ),
    sql="""
        WITH refit AS (
            SELECT coefficients.*, subset_days, n
            FROM coefficients JOIN fits USING (fit_id) JOIN fit_metrics USING (fit_id)
        )
        SELECT p.dataset_id, p.model_id, p.response, p.subset, p.parameter, p.unit, p.printed_in,
            p.fitted_on, p.estimate AS published, r.estimate AS refitted, r.basis, r.objective,
            r.n, r.ci_low, r.ci_high,
            100 * (r.estimate - p.estimate) / nullif(abs(p.estimate), 0) AS difference_pct,
            p.estimate BETWEEN r.ci_low AND r.ci_high AS within_interval
        FROM published_coefficients p LEFT JOIN refit r
            ON (r.dataset_id, r.model_id, r.response, r.parameter)
                = (p.dataset_id, p.model_id, p.response, p.parameter)
            AND (r.subset = p.subset OR abs(r.subset_days - p.subset_days) <= 0.05 * p.subset_days)
        ORDER BY p.dataset_id, p.model_id, p.response, p.subset_days, p.subset, r.basis,
            r.objective, p.parameter
    """,
    like=(PublishedCoefficients, Coefficients, FitMetrics),
    columns={
        "published": "The printed value, in unit.",
        "refitted": "The refit's estimate, in unit.",
        "difference_pct": "Refitted minus published, over published, in %.",
        "within_interval": "True where the refit's 95 % interval holds the printed value.",
    },
)

RECONSTRUCTED_FITS = View(
    name="reconstructed_fits",
    description=(
        "One row per ok fit to points on a published curve, beside the metrics that the paper "
        "prints for that curve against its own measurements."
    ),
    sql="""
        WITH curve AS (
            SELECT DISTINCT dataset_id, response, model_id AS published_model_id
            FROM reconstructed_points
        )
        SELECT f.fit_id, f.dataset_id, f.model_id, f.response, f.objective, f.subset, f.basis,
            m.n, m.curve_mismatch_pct, c.published_model_id, p.r2 AS printed_r2,
            p.rmse_kpa AS printed_rmse_kpa, p.nrmse_pct AS printed_nrmse_pct,
            p.f_p_value AS printed_f_p_value, f.warnings
        FROM fits f JOIN fit_metrics m USING (fit_id)
        JOIN curve c ON (c.dataset_id, c.response) = (f.dataset_id, f.response)
        LEFT JOIN published_metrics p ON (p.dataset_id, p.response, p.model_id)
            = (c.dataset_id, c.response, c.published_model_id)
        WHERE f.basis = 'reconstructed'
        ORDER BY f.dataset_id, f.model_id, f.response, f.objective, f.subset_days, f.subset
    """,
    like=(Fits, FitMetrics),
    columns={
        "published_model_id": "The law of the published curve.",
        "printed_r2": "The paper's R² for its own curve, not for this fit.",
        "printed_rmse_kpa": "The paper's RMSE for its own curve, in kPa.",
        "printed_nrmse_pct": "The paper's NRMSE for its own curve, in %.",
        "printed_f_p_value": "The paper's p-value of the F test for its own curve.",
    },
)

TABLES: tuple[type[Table], ...] = (
    PublishedCoefficients,
    PublishedMetrics,
    PublishedFigures,
    Errata,
)
VIEWS: tuple[View, ...] = (PUBLISHED_VS_REFITTED, RECONSTRUCTED_FITS)
