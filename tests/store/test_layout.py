"""A database of an earlier release reads as if it had every table and column of this one."""

import gzip
import json

import duckdb
import pytest

from pipelines.store.layout import ALL_TABLES, views_of
from pipelines.store.opening import connect
from schemas.table import columns_of, name_of
from tests.flows.store_format import stored_database
from tests.support import in_this_process


@pytest.fixture
def released(tmp_path):
    path = tmp_path / "strength.duckdb"
    path.write_bytes(gzip.decompress(stored_database(1).read_bytes()))
    return path


def contents(connection, table, columns="*"):
    return connection.sql(f"SELECT COLUMNS(*)::VARCHAR FROM (SELECT {columns} FROM {table})")


def test_old_rows_are_whole_new_columns_are_null_and_new_tables_are_empty(released):
    with duckdb.connect(released) as writer:  # So that there is always one of each kind.
        writer.execute("DROP TABLE sensitivities; ALTER TABLE fit_metrics DROP r2")
        writer.execute("DROP VIEW best_laws")
    before = released.read_bytes()

    with connect(released.parent) as new, duckdb.connect(released, read_only=True) as old:
        stored = old.sql("SELECT schema_name || '.' || table_name FROM duckdb_tables()").fetchall()
        for schema, table in ALL_TABLES:
            name = f"{schema}.{name_of(table)}"
            known = old.sql(f"FROM {name}").columns if (name,) in stored else []
            if known:
                listed = ", ".join(f'"{column}"' for column in known)
                assert contents(new, name, listed).fetchall() == contents(old, name).fetchall()
            else:
                assert new.sql(f"FROM {name}").fetchall() == []
            for added in {column.name for column in columns_of(table)} - set(known):
                assert new.sql(f'FROM {name} WHERE "{added}" IS NOT NULL').fetchall() == []
        for view in views_of(new):
            contents(new, view.name).fetchall()
        assert new.sql("SELECT DISTINCT dataset_id FROM best_laws").fetchall() == [("north",)]
        with pytest.raises(duckdb.Error, match="read-only"):
            new.execute("DELETE FROM runs")
    assert released.read_bytes() == before
    assert list(released.parent.iterdir()) == [released]


def test_the_commands_answer_from_a_released_database(released):
    def answer(*arguments):
        result = in_this_process(*arguments, "--format", "json", "--curated", released.parent)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    assert answer("sql", "SELECT dataset_id, study FROM datasets") == [
        {"dataset_id": "north", "study": None}
    ]
    mix = ["north", "--set", "curing_days=28", "--set", "water_pct_dry_soil=75"]
    (designed,) = answer("design", *mix, "--target-kpa", 1500, "--solve", "binder_pct")
    (predicted,) = answer("predict", *mix, "--set", f"binder_pct={designed['binder_pct']}")
    assert predicted["qu_kpa"] == pytest.approx(1500, rel=1e-3)
