"""What follows from the fits."""

from schemas.table import Table, View

DATASET_TABLES: tuple[type[Table], ...] = ()
TABLES: tuple[type[Table], ...] = ()
VIEWS: tuple[View, ...] = ()
