import polars as pl
import pytest

from pipelines.publish import relations
from pipelines.publish.relations import Relation
from pipelines.store.draft import Draft
from pipelines.store.query import session
from pipelines.store.writing import create_table, insert_parts
from schemas.specimens import InDataset
from schemas.table import column

# Enough for DuckDB to read and write a table on several threads.
ROWS_EACH = 70_000


class Numbered(InDataset):
    number: int = column("Falls within each dataset, so that no sort would restore its order.")

    class Config:
        name = "predictions"


def rows_of(ids, start):
    numbers = pl.int_range(start, start - ROWS_EACH, -1, eager=True)
    return [pl.DataFrame({"dataset_id": one, "number": numbers}) for one in ids]


@pytest.mark.parametrize(("is_copy", "stretches"), [(True, 20), (True, 1), (False, 20)])
@pytest.mark.parametrize(("fresh", "removed"), [("", ""), ("a", ""), ("cg", "f"), ("", "dh")])
def test_an_export_is_in_the_order_of_a_full_run(
    tmp_path, monkeypatch, fresh, removed, is_copy, stretches
):
    monkeypatch.setattr(relations, "MOST_STRETCHES", stretches)
    before, export = "bcdfhik", str(tmp_path / "export.parquet")
    carried = sorted(set(before) - set(fresh) - set(removed))
    parts = [tmp_path / f"{one}.parquet" for one in fresh]
    for path, rows in zip(parts, rows_of(fresh, 1), strict=True):
        rows.write_parquet(path)
    pl.concat(rows_of(before, 0)).write_parquet(tmp_path / "before.parquet")
    with session(threads="4") as connection:
        connection.execute("ATTACH ':memory:' AS previous")
        create_table(connection, Numbered, "previous")
        create_table(connection, Numbered)
        filled = "memory.predictions" if is_copy else "previous.predictions"
        connection.execute(f"INSERT INTO {filled} FROM '{tmp_path / 'before.parquet'}'")

        Draft(connection, is_copy).keep("predictions", "dataset_id", carried)
        insert_parts(connection, "predictions", parts)
        connection.sql(Relation("predictions", "", ()).rows_sql(connection)).write_parquet(export)

    expected = pl.concat([*rows_of(carried, 0), *rows_of(fresh, 1)])
    assert pl.read_parquet(export).equals(expected.sort("dataset_id", maintain_order=True))
