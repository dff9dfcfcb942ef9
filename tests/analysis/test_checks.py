"""Expected figures are the papers' own, or were recomputed with plain scipy."""

import shutil

import numpy as np
import polars as pl
import pytest

from tests.databases import build, table, write_csv
from tests.support import ROOT

SOILS = [f"S{number}" for number in range(1, 16)]


@pytest.fixture(scope="module")
def checks(papers):
    return {row["item"]: row for row in table(papers, "published_checks")}


@pytest.mark.parametrize(
    ("item", "printed", "computed", "within"),
    [
        ("Eq. 13, S10: strength at 9 % and 28 days", 2563.55, 2563.55, 0.005),
        ("Eq. 13, S10: untreated strength", 402.02, 402.02, 0.005),
        ("Table 2, low plasticity: sensitivity to binder_pct", 0.63, 0.625, 5e-4),
        ("Table 2, low plasticity: sensitivity to curing_days", 0.53, 0.531, 5e-4),
        ("Section 3.3, low plasticity: specimens", 33, 33, 0),
        ("Eq. 5, santana2021, 7 d: A of porosity_binder_020", 3.4e8, 3.473e8, 5e4),
        ("Eq. 5, santana2021, 7 d: B of porosity_binder_020", 3.585, 3.595, 5e-4),
        ("Section 5.1: dry density at 8 % cement", 1.79, 1.795, 5e-4),
        ("Section 5.1: dry density at 14 % cement", 1.72, 1.723, 5e-4),
        ("Eq. 6, qu: B from Table 5", 8.26e7, 8.262e7, 5e3),
        ("Eq. 6, qt: B from Table 5", 6.77e6, 6.768e6, 500),
        ("Eq. 16: friction angle", 53.4, 53.50, 0.005),
        ("Eq. 17: cohesion ratio", 0.1652, 0.1649, 5e-5),
        ("Table 2, flores_opc: R² of subramanian2019", 0.98, 0.961, 5e-4),
        ("Table 2, flores_pbfc: R² of subramanian2019", 0.96, 0.956, 5e-4),
    ],
)
def test_a_figure_that_reproduces(checks, item, printed, computed, within):
    row = checks[item]
    assert (row["printed"], row["verdict"]) == (printed, "reproduced")
    assert row["computed"] == pytest.approx(computed, abs=within)


@pytest.mark.parametrize(
    ("ending", "count", "within"),
    [(": soil surface area", 15, 0.005), ("by the F p-value", 15, 0.0015), (": porosity", 8, 0.2)],
)
def test_a_printed_column_that_reproduces(checks, ending, count, within):
    rows = [row for item, row in checks.items() if item.endswith(ending)]
    assert [row["verdict"] for row in rows] == ["reproduced"] * count
    assert max(abs(row["computed"] - row["printed"]) for row in rows) <= within


@pytest.mark.parametrize(
    ("item", "printed", "computed", "within"),
    [
        ("Eq. 13, S13: lowest measured strength", 790, 5500, 50),
        ("Eq. 13, S13: highest measured strength", 2510, 16400, 50),
        ("Section 3.3, low plasticity: sensitivity to binder_pct", 0.64, 0.625, 5e-4),
        ("Table 2, intermediate plasticity: sensitivity to binder_pct", 0.86, 0.823, 5e-4),
        ("Table 2, intermediate plasticity: sensitivity to curing_days", 0.46, 0.507, 5e-4),
        ("Table 2, high plasticity: sensitivity to binder_pct", 1.13, 1.159, 5e-4),
        ("Table 2, high plasticity: sensitivity to curing_days", 0.33, 0.467, 5e-4),
        ("Section 3.2: lowest R²", 0.95, 0.949, 0),
        ("Table A2, S13: mixture surface area", 12.13, 12.13 - 0.053, 5e-4),
        ("Table A2, S15: mixture surface area", 16.5, 16.461, 5e-4),
        ("Table 6, paraguay_clay: reference strength", 0.80, 0.88, 0.005),
        ("Table 6, red_silty_clay: reference strength", 1.19, 1.00, 0.005),
        ("Eq. 14: dry density at 8 % cement", 16.93 / 9.81, 1.795, 5e-4),
        ("Eq. 1: compaction energy", 2.5, 2.82, 0.005),
        ("Eq. 4: fly ash specific gravity", 2.89, 2.28, 0),
        ("Table 3, II-3: fly ash", 16.57, 16.67, 1e-9),
        ("Eq. 4: specimen volume", 375, 375_000, 500),
        ("Eq. 7, II-3 at 7 days: strength", 1020, 213, 0.5),
        ("Eq. 7, II-3 at 28 days: strength", 3360, 647, 0.5),
        ("Eq. 2: strip angle", 0.127, 0.207, 5e-4),
        ("Eq. 2 as printed, over the standard formula", 1, 0.046, 5e-4),
        ("Eq. 2 mended, over the standard formula", 1, 0.957, 5e-4),
        ("Eq. 3, sand_opc: strength at 1 day over 28 days", 15, -7.6, 0.05),
        ("Table 2, flores_opc: R² of subramanian2019, water as compiled", 0.98, 0.565, 5e-4),
        ("Table 2, flores_pbfc: R² of subramanian2019, water as compiled", 0.96, -0.48, 0.005),
    ],
)
def test_an_erratum_shows_as_a_difference(checks, item, printed, computed, within):
    row = checks[item]
    assert (row["printed"], row["verdict"]) == (pytest.approx(printed), "differs")
    assert row["computed"] == pytest.approx(computed, abs=within)


def test_the_errata_that_are_ratios(checks):
    def ratios(text):
        return [row["computed"] / row["printed"] for item, row in checks.items() if text in item]

    spans = ratios("range of strength")
    assert (len(spans), round(min(spans), 1), round(max(spans), 1)) == (15, 1.2, 5.5)
    assert np.round(ratios("ariake as printed"), 1).tolist() == [2.5, 5.4]
    assert round(max(abs(ratio - 1) for ratio in ratios("swapped")), 2) == 0.37


@pytest.mark.parametrize(
    ("source", "r2"), [("xiao2008", [0.4238, 0.8131]), ("yao2020", [0.9787, 0.9964])]
)
def test_the_evidence_for_a_suspected_water_basis(papers, source, r2):
    rows = table(papers, "published_checks", source_id=source)
    assert [row["computed"] for row in rows] == pytest.approx(r2, abs=1e-4)


def test_yaos_water_gives_round_mixes(papers):
    """At 50 % cement, two parts of soil and one of cement take 3, 3.5, ... parts of water."""
    rows = table(papers, "specimens", dataset_id="yao2020", binder_pct=50)
    assert {round(row["water_binder_ratio"], 1) for row in rows} == {3, 3.5, 4, 4.5, 5, 5.5}


def test_santanas_exponent_differs_under_the_linear_objective(papers):
    keys = {"dataset_id": "santana2021", "parameter": "B", "objective": "linear"}
    (row,) = table(papers, "published_vs_refitted", **keys)
    assert (row["published"], round(row["refitted"], 3), row["within_interval"]) == (
        3.585,
        3.718,
        True,
    )


def test_a_reconstructed_fit_stands_beside_the_printed_metrics(papers):
    keys = {"dataset_id": "soltani2020/S10", "model_id": "ku2025", "objective": "linear"}
    (row,) = table(papers, "reconstructed_fits", **keys)
    assert (row["published_model_id"], row["printed_r2"], row["printed_rmse_kpa"]) == (
        "soltani2020",
        0.999,
        19.04,
    )


def test_metrics_without_their_strengths_need_data(checks):
    assert "12 of its 16 strengths" in checks["Table 1, S13: R² of soltani2020"]["note"]
    for item in (
        *(f"Table 1, {soil}: RMSE of soltani2020" for soil in SOILS),
        "Section 3.2: pooled R², soltani2020",
        "Table 3, kaolin: R² of ku2025",
        "Table 2, bangkok: R² of subramanian2019",
    ):
        assert (checks[item]["verdict"], checks[item]["computed"]) == ("needs_data", None)


def test_an_overlay_turns_them_into_verdicts(tmp_path, papers):
    """Strengths on the printed curves give back the constants, but not the printed scatter."""
    shutil.copytree(ROOT / "raw" / "soltani2020", tmp_path / "soltani2020")
    descriptor = tmp_path / "soltani2020" / "source.toml"
    descriptor.write_bytes(descriptor.read_bytes().replace(b"reconstruct = true", b""))
    points = papers.sql("""
        SELECT dataset_id, specimen, round(reconstructed_kpa, 1) AS qu_kpa
        FROM reconstructed_points JOIN specimens USING (dataset_id, specimen_no)
        WHERE source_id = 'soltani2020'
    """)
    write_csv(tmp_path / "filled.csv", pl.DataFrame(points))
    database = build(tmp_path)
    checks = {row["item"]: row for row in table(database, "published_checks")}
    assert not [item for item, row in checks.items() if row["verdict"] == "needs_data"]
    for soil in SOILS:
        assert checks[f"Table 1, {soil}: beta1 of soltani2020"]["verdict"] == "reproduced"
        assert checks[f"Table 1, {soil}: RMSE of soltani2020"]["verdict"] == "differs"
    for item in ("3.2: pooled R², soltani2020", "3.4: three-test R² against the full fit"):
        assert checks[f"Section {item}"]["computed"] == pytest.approx(1, abs=1e-5)
    assert len(table(database, "three_test_calibrations")) == 15


def test_a_replaced_source_loses_only_its_own_checks(tmp_path):
    specimens = [{"binder_pct": 5, "curing_days": days, "qu_kpa": 90 + days} for days in (7, 28)]
    shutil.copytree(ROOT / "raw" / "ku2025", tmp_path / "ku2025")
    for name in ("soltani2020", "santana2021", "jia2020", "flores2010", "xiao2008"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "source.toml").write_text('title = "Mine"')
        write_csv(tmp_path / name / "mine.csv", specimens)
    checks = table(build(tmp_path), "published_checks")
    assert {row["source_id"] for row in checks} == {"ku2025"}
    assert {row["verdict"] for row in checks if "flores" in row["item"]} == {"needs_data"}


def test_there_are_no_checks_without_the_literature(laboratory):
    assert table(laboratory, "published_checks") == []


def test_every_erratum_can_be_queried(papers):
    found = {(row["source_id"], row["item"].split(",")[0]) for row in table(papers, "errata")}
    assert found >= {
        *(("soltani2020", item) for item in ("Table 1", "Table 2", "Section 3.2", "Table A2")),
        *(("santana2021", item) for item in ("Eq. 1", "Eq. 14")),
        ("santana2021_table6", "Table 6"),
        *(
            ("jia2020", item)
            for item in ("Fly ash specific gravity", "Table 3", "Eq. 2", "Eq. 4", "Eq. 7")
        ),
        *(("ku2025", item) for item in ("Table 3", "Eq. 3")),
        *((source, "Water content") for source in ("flores2010", "xiao2008", "yao2020")),
    }
    (flores,) = table(papers, "errata", source_id="flores2010")
    assert (flores["printed"], flores["correction"], flores["inferred"]) == (
        "115",
        "water_pct",
        True,
    )
