"""Every public table and view, in the order of the data dictionary."""

from schemas import analysis, dashboards, fits, history, published, specimens
from schemas.table import Table, View

# Rows of these depend on one dataset alone, so an unchanged dataset keeps them from run to run.
DATASET_TABLES: tuple[type[Table], ...] = (*fits.DATASET_TABLES, *analysis.DATASET_TABLES)

TABLES: tuple[type[Table], ...] = (
    *specimens.TABLES,
    fits.Models,
    *DATASET_TABLES,
    *published.TABLES,
    *analysis.TABLES,
    *history.TABLES,
)

VIEWS: tuple[View, ...] = (
    *specimens.VIEWS,
    *published.VIEWS,
    *analysis.VIEWS,
    *history.VIEWS,
    *dashboards.VIEWS,
)
