"""What raw/ holds, against the papers' own counts and the compilation that it was copied from."""

import polars as pl
import pytest

from tests.databases import table
from tests.support import SHARED


def test_soltanis_datasets_have_the_sizes_of_table_a2(papers):
    sizes = {row["dataset_id"]: row["n_specimens"] for row in table(papers, "datasets")}
    printed = [10, 10, 10, 16, 13, 10, 13, 13, 13, 13, 10, 7, 16, 10, 7]
    assert [sizes[f"soltani2020/S{number}"] for number in range(1, 16)] == printed


def test_only_printed_strengths_are_measurements(papers):
    counts = papers.sql("SELECT source_id, count(*) FROM measurements GROUP BY ALL").fetchall()
    own = {"soltani2020": 4, "santana2021": 9, "jia2020": 2, "jia2020_table4": 7}
    assert {source: count for source, count in counts if source in own} == own
    assert sum(count for source, count in counts if source not in own) == 698


def test_the_compiled_strengths_are_copied_exactly(papers):
    if not (SHARED / "measured").is_dir():
        pytest.skip("the compilation in ../shared/measured is absent")
    columns = ["binder_pct", "curing_days", "qu_kpa", "replicates", "liquid_limit_pct", "read_from"]
    compiled = pl.read_csv(SHARED / "measured" / "clays.csv", infer_schema_length=None)
    stored = papers.sql(f"""
        SELECT m.source_id, soil, m.binder_type,
            if(m.source_id = 'flores2010', water_pct, water_pct_dry_soil),
            {", ".join(f"m.{name}" for name in columns)}
        FROM measurements m JOIN datasets USING (dataset_id)
    """).fetchall()
    expected = compiled.select(
        "study", "soil", "binder_type", "water_pct_dry_soil", *columns
    ).rows()
    studies = set(compiled["study"])
    assert sorted(row for row in stored if row[0] in studies) == sorted(expected)
