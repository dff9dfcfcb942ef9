"""What the papers print about their own fits, and where they are wrong."""

from schemas.fits import OfLaw
from schemas.specimens import FromSource
from schemas.table import Table, View, column, optional


class PublishedKeys(FromSource, OfLaw):
    subset: str = column("all, or the age or mix for a law with that scope.")
    subset_days: float = optional("The age, for a law fitted per age.", "d")
    printed_in: str = column("The table or equation of the paper.")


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
    """One row per doubt about a source. The files in raw/ keep the printed values."""

    item: str = column("The table, equation or value in doubt.")
    issue: str = column("What is wrong.")
    touches: str = column(
        "data or constants, which fits and predictions warn of, or only the text.",
        isin=["data", "constants", "text"],
    )
    datasets: str = optional("The datasets touched, separated by commas; NULL for all.")
    models: str = optional("The laws touched, separated by commas; NULL for all.")
    printed: str = optional("The printed value, where it is corrected.")
    correction: str = optional("What is read in its place; NULL where it is only flagged.")
    inferred: bool = optional("True where the correction rests on inference, not on the source.")

    class Config:
        name = "errata"


TABLES: tuple[type[Table], ...] = (
    PublishedCoefficients,
    PublishedMetrics,
    PublishedFigures,
    Errata,
)
VIEWS: tuple[View, ...] = ()
