"""What raw/ holds, against the papers' own counts and the compilation that it was copied from."""

from collections import Counter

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
    assert sum(count for source, count in counts if source not in own) == 698 + 476


def test_the_compiled_strengths_are_copied_exactly(papers):
    if not (SHARED / "measured").is_dir():
        pytest.skip("the compilation in ../shared/measured is absent")
    columns = ["binder_pct", "curing_days", "qu_kpa", "replicates", "liquid_limit_pct", "read_from"]
    compiled = pl.read_csv(SHARED / "measured" / "clays.csv", infer_schema_length=None)
    stored = papers.sql(f"""
        SELECT m.source_id, soil, m.binder_type,
            if(m.source_id IN ('flores2010', 'xiao2008', 'yao2020'), water_pct, water_pct_dry_soil),
            {", ".join(f"m.{name}" for name in columns)}
        FROM measurements m JOIN datasets USING (dataset_id)
    """).fetchall()
    expected = compiled.select(
        "study", "soil", "binder_type", "water_pct_dry_soil", *columns
    ).rows()
    assert not Counter(expected) - Counter(stored)


def test_blends_and_organic_soils_are_copied_exactly(papers):
    if not (SHARED / "measured").is_dir():
        pytest.skip("the compilation in ../shared/measured is absent")
    files = [
        pl.read_csv(SHARED / "measured" / name, infer_schema_length=None)
        for name in ("clays.csv", "more_clays.csv")
    ]
    expected = [row for file in files for row in file["study", "curing_days", "qu_kpa"].rows()]
    stored = papers.sql("SELECT source_id, curing_days, qu_kpa, binder_pct FROM measurements")
    stored = [row for row in stored.fetchall() if row[0] in {one[0] for one in expected}]
    assert Counter(row[:3] for row in stored) == Counter(expected)
    # A pozzolan that is "added" comes on top of the cement. Otherwise it is a part of the binder.
    added = pl.when(pl.col("pozzolan_is") == "added").then("pozzolan_pct").otherwise(0)
    whole = files[1].select(pl.col("binder_pct") * (1 + added / 100)).to_series().sum()
    assert sum(row[3] for row in stored) == pytest.approx(files[0]["binder_pct"].sum() + whole)


def test_the_laws_of_every_paper_fit_many_measured_datasets(papers):
    counts = papers.sql("""
        SELECT count(DISTINCT dataset_id) FROM fits
        WHERE status = 'ok' AND basis = 'measured'
            AND regexp_matches(model_id, '^(soltani|porosity_binder|jia)')
        GROUP BY model_id
    """).fetchall()
    assert len(counts) == 7
    assert min(counts) >= (14,)


def test_soltanis_law_on_a_wet_mix_names_its_assumptions(papers):
    for fit in table(papers, "fits", dataset_id="tsuchida2013/hibiki", model_id="soltani2020"):
        assert fit["status"] == "ok"
        assert all(word in fit["warnings"] for word in ("saturation", "fines", "Proctor optimum"))
