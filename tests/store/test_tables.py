import polars as pl
import pytest

from pipelines.store.query import session
from pipelines.store.writing import create_table, insert_by_dataset
from schemas.specimens import InDataset
from schemas.table import column

# Enough for DuckDB to read and write a table on several threads.
ROWS_EACH = 70_000


class Numbered(InDataset):
    number: int = column("Falls within each dataset, so that no sort would restore its order.")

    class Config:
        name = "numbered"


def rows_of(ids, start):
    numbers = pl.int_range(start, start - ROWS_EACH, -1, eager=True)
    return [pl.DataFrame({"dataset_id": one, "number": numbers}) for one in ids]


@pytest.mark.parametrize(
    ("fresh", "removed"), [("", ""), ("a", ""), ("z", ""), ("e", ""), ("cg", "f"), ("", "dh")]
)
def test_rows_are_in_the_order_of_a_full_run_however_they_were_split(tmp_path, fresh, removed):
    before = "bcdfhik"
    carried = sorted(set(before) - set(fresh) - set(removed))
    parts = [tmp_path / f"{one}.parquet" for one in fresh]
    for path, rows in zip(parts, rows_of(fresh, 1), strict=True):
        rows.write_parquet(path)
    pl.concat(rows_of(before, 0)).write_parquet(tmp_path / "before.parquet")
    with session(threads="4") as connection:
        connection.execute("ATTACH ':memory:' AS previous")
        connection.execute(
            "CREATE TABLE previous.numbered AS FROM read_parquet(?)",
            [str(tmp_path / "before.parquet")],
        )
        create_table(connection, Numbered)

        insert_by_dataset(connection, Numbered, parts, carried, {*fresh, *removed})

        found = pl.DataFrame(connection.table("numbered"))
    expected = pl.concat([*rows_of(carried, 0), *rows_of(fresh, 1)])
    assert found.equals(expected.sort("dataset_id", maintain_order=True))
