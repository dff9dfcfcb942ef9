"""`strengthdb sql`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.output import CuratedOption, Format, FormatOption, print_rows


def sql(
    query: Annotated[str, typer.Argument(help="One query in DuckDB's SQL; try 'SHOW TABLES'.")],
    form: FormatOption = Format.TABLE,
    curated: CuratedOption = Path("curated"),
) -> None:
    """Run a read-only query on the database."""
    from pipelines.store.user_query import run_query

    columns, rows = run_query(curated, query)
    print_rows(rows, form, columns)


COMMANDS = (sql,)
