import struct

from pipelines.store.opening import connect


def test_every_table_view_and_column_has_a_comment(literature):
    with connect(literature) as connection:
        comments = connection.sql(
            """
            SELECT table_name, comment FROM duckdb_tables()
            UNION ALL SELECT view_name, comment FROM duckdb_views() WHERE NOT internal
            UNION ALL SELECT table_name || '.' || column_name, comment
                      FROM duckdb_columns() WHERE NOT internal
            """
        ).fetchall()
    assert "measurements.qu_kpa" in dict(comments)
    assert [name for name, comment in comments if not comment] == []


def test_the_file_has_the_storage_version_that_duckdb_1_1_reads(literature):
    """See duckdb.org/docs/stable/internals/storage: releases 0.9 to 1.1 write version 64."""
    header = (literature / "strength.duckdb").read_bytes()[:20]
    assert struct.unpack("<8x4sQ", header) == (b"DUCK", 64)
