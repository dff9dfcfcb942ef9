"""What each run did."""

from schemas.table import Table, View

TABLES: tuple[type[Table], ...] = ()
VIEWS: tuple[View, ...] = ()
