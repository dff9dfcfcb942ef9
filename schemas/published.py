"""What the papers print about their own fits, and where they are wrong."""

from schemas.fits import OfLaw
from schemas.specimens import FromSource
from schemas.table import Table, View, column, optional


class PublishedKeys(FromSource, OfLaw):
    subset: str = column("all, or the age for a law with that scope.")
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


TABLES: tuple[type[Table], ...] = (PublishedCoefficients, PublishedMetrics)
VIEWS: tuple[View, ...] = ()
