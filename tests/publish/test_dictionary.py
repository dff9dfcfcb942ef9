from tests.support import ROOT


def test_the_tracked_dictionary_is_current(empty):
    tracked, generated = (
        (folder / "README.md").read_text(encoding="utf-8")
        for folder in (ROOT / "curated", empty.folder)
    )
    assert tracked == generated, "`strengthdb run` in the project's folder rewrites it"


def test_it_names_every_column_of_the_database(empty):
    text = (empty.folder / "README.md").read_text(encoding="utf-8")
    sections = {part.split("\n")[0]: part for part in text.split("\n## ")}
    columns = empty.connection.sql(
        "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal"
    ).fetchall()
    assert ("specimens", "qu_kpa") in columns
    for table, column in columns:
        if table in sections:
            assert f"| `{column}` |" in sections[table]
        else:
            assert f"`{table}`" in sections["coefficients_law"]
            assert column.endswith("_p_value") or f"`{column}`" in sections["coefficients_law"]
