"""One Excel workbook of the summary tables."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import xlsxwriter

from pipelines.publish.relations import ExportColumn, Relation
from pipelines.publish.sheet_rows import save_with_rows
from pipelines.store.query import identifier

SHEETS = (
    "sources",
    "datasets",
    "best_laws",
    "data_gaps",
    "models",
    "coefficients",
    "fit_metrics",
    "model_ranking",
    "published_vs_refitted",
    "published_checks",
    "errata",
    "rejections",
    "arrivals",
)
# Excel holds far more rows, but every run would then spend minutes writing them. A table that is
# too long to be whole gives only a short sheet.
ROW_LIMIT = 10_000
WHOLE_UP_TO_LIMITS = 5
WIDEST_COLUMN = 60
LITERATURE = "SELECT dataset_id FROM datasets JOIN sources USING (source_id) WHERE literature"


@dataclass(frozen=True)
class ExportSheet:
    relation: Relation
    rows: list[tuple[Any, ...]]
    total: int

    @property
    def cut_notice(self) -> str | None:
        if self.total == len(self.rows):
            return None
        return (
            f"Cut at {len(self.rows):,} of {self.total:,} rows. "
            f"All are in {self.relation.name}.csv and {self.relation.name}.parquet."
        )


def read_sheets(
    connection: duckdb.DuckDBPyConnection, relations: Sequence[Relation]
) -> list[ExportSheet]:
    by_name = {relation.name: relation for relation in relations}
    sheets = []
    for name in SHEETS:
        total = len(connection.sql(f"FROM {identifier(name)}"))
        limit = total if total <= WHOLE_UP_TO_LIMITS * ROW_LIMIT else ROW_LIMIT
        rows = connection.execute(_first_rows(connection, by_name[name], limit)).fetchall()
        sheets.append(ExportSheet(by_name[name], rows, total))
    return sheets


def _first_rows(connection: duckdb.DuckDBPyConnection, relation: Relation, limit: int) -> str:
    """The user's own datasets come first, so that a cut takes the literature."""
    order = ["_position"]
    if any(field.name == "dataset_id" for field in relation.fields):
        order.insert(0, f"(dataset_id IN ({LITERATURE})) IS NOT FALSE")
    return f"""
        SELECT * EXCLUDE (_position)
        FROM (SELECT *, row_number() OVER () AS _position FROM ({relation.rows_sql(connection)}))
        ORDER BY {", ".join(order)} LIMIT {limit}"""


def write_workbook(sheets: Sequence[ExportSheet], path: Path) -> None:
    layout = io.BytesIO()
    book = xlsxwriter.Workbook(layout, {"in_memory": True})
    header = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEF1F4"})
    notice = book.add_format({"bold": True, "font_color": "#B3261E"})
    every_sheet = (_contents(sheets), *sheets, _columns(sheets))
    for sheet in every_sheet:
        _lay_out(book.add_worksheet(sheet.relation.name), sheet, header, notice)
    book.close()
    save_with_rows(layout, [sheet.rows for sheet in every_sheet], path)


def _contents(sheets: Sequence[ExportSheet]) -> ExportSheet:
    rows = [(s.relation.name, len(s.rows), s.relation.description, s.cut_notice) for s in sheets]
    return _text_sheet("contents", ("sheet", "rows", "holds", "note"), rows)


def _columns(sheets: Sequence[ExportSheet]) -> ExportSheet:
    rows = [
        (sheet.relation.name, field.name, field.unit, field.description)
        for sheet in sheets
        for field in sheet.relation.fields
    ]
    return _text_sheet("columns", ("sheet", "column", "unit", "meaning"), rows)


def _text_sheet(name: str, headers: Sequence[str], rows: list[tuple[Any, ...]]) -> ExportSheet:
    fields = tuple(ExportColumn(header, "VARCHAR", "") for header in headers)
    return ExportSheet(Relation(name, "", fields), rows, len(rows))


def _lay_out(page: Any, sheet: ExportSheet, header: Any, notice: Any) -> None:
    for column, field in enumerate(sheet.relation.fields):
        texts = (row[column] for row in sheet.rows[:500] if isinstance(row[column], str))
        width = max(10, len(field.name) + 3, *map(len, texts))
        page.set_column(column, column, min(width + 1, WIDEST_COLUMN))
        page.write_string(0, column, field.name, header)
    page.freeze_panes(1, 1)
    page.autofilter(0, 0, len(sheet.rows), len(sheet.relation.fields) - 1)
    if sheet.cut_notice:
        page.set_tab_color("#B3261E")
        page.write_string(len(sheet.rows) + 2, 0, sheet.cut_notice, notice)
