"""Everything that a run writes beside the database."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb

from pipelines.publish.dictionary import dictionary
from pipelines.publish.files import write_files
from pipelines.publish.package import write_package
from pipelines.publish.relations import public_relations
from pipelines.publish.report.build import LastReport, write_report
from pipelines.publish.workbook import read_sheets, write_workbook

REPORT = "report.html"


def publish(
    connection: duckdb.DuckDBPyConnection, folder: Path, last_report: LastReport | None = None
) -> None:
    relations = public_relations(connection)
    sheets = read_sheets(connection, relations)
    # The workbook is pure Python and the rest is mostly DuckDB, so they overlap well.
    with ThreadPoolExecutor(max_workers=1) as pool:
        workbook = pool.submit(write_workbook, sheets, folder / "strength.xlsx")
        write_files(connection, relations, folder)
        write_package(connection, relations, folder / "datapackage.json")
        (folder / "README.md").write_text(dictionary(relations), encoding="utf-8", newline="\n")
        write_report(connection, folder / REPORT, last_report)
        workbook.result()
