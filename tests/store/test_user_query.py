import json

import pytest

from pipelines.errors import StrengthdbError
from pipelines.store.user_query import run_query
from tests.support import strengthdb


def test_the_command_prints_rows_alone_on_standard_output(literature):
    query = "SELECT count(*) AS n FROM specimens WHERE source_id = 'soltani2020'"
    result = strengthdb("sql", query, "--format", "json", "--curated", literature)
    assert (json.loads(result.stdout), result.stderr) == ([{"n": 171}], "")


def test_without_a_database_the_command_says_how_to_make_one(tmp_path):
    result = strengthdb("sql", "SELECT 1", cwd=tmp_path)
    assert result.returncode == 2
    assert "strengthdb run" in result.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "query",
    [
        "SHOW TABLES",
        "DESCRIBE fits",
        "SUMMARIZE coefficients",
        "EXPLAIN FROM fits",
        "FROM runs; -- with times",
        "SELECT [started_at] AS a, {'at': started_at} AS b, now() - started_at AS c FROM runs",
        "PIVOT (SELECT basis, status FROM fits) ON status USING count(*)",
        "SELECT 'infinity'::TIMESTAMPTZ AS t, 'infinity'::DATE AS d, 'a'::BLOB AS b, uuid() AS u",
        "PRAGMA table_info('fits')",
    ],
)
def test_every_kind_of_question_is_answered(literature, query):
    columns, rows = run_query(literature, query)
    assert list(rows[0]) == columns


def test_columns_of_one_name_are_all_shown(literature):
    assert run_query(literature, "SELECT 1 AS a, 2 AS a, 3 AS a_1")[1] == [
        {"a": 1, "a_2": 2, "a_1": 3}
    ]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("DELETE FROM fits", "read-only"),
        ("CREATE TABLE mine AS SELECT 1", "read-only"),
        ("COPY fits TO 'out.csv'", "read-only"),
        ("ATTACH 'out.duckdb'", "read-only"),
        ("EXPLAIN ANALYZE COPY fits TO 'out.csv'", "no other file"),
        ("FROM 'mine.csv'", "no other file"),
        ("SELECT 1; SELECT 2", "exactly one query"),
        ("", "exactly one query"),
        ("SELEC 1", "syntax error"),
        ("FROM fit", "The tables and views are: .*coefficients"),
    ],
)
def test_anything_else_is_refused(literature, tmp_path, monkeypatch, query, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("a\n1\n")
    with pytest.raises(StrengthdbError, match=message):
        run_query(literature, query)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.csv"]
