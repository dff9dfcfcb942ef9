"""`accept`, on generated cores whose figures were calculated independently."""

import json

import numpy as np
import polars as pl
import pytest
import strengthdb
from scipy import stats

from pipelines.design.acceptance import characteristic_kpa
from tests.support import EXAMPLES, in_this_process

pytestmark = pytest.mark.filterwarnings("ignore::strengthdb.StrengthdbWarning")
CORES, TRIALS = EXAMPLES / "cores.csv", EXAMPLES / "two_binders.csv"


def accept(*options, file=CORES):
    result = in_this_process("accept", file, *options, "--format", "json")
    return result.returncode, json.loads(result.stdout or "null"), result.stderr


def judged(strengths, *rule):
    return strengthdb.accept(pl.DataFrame({"qu_kpa": strengths}), *rule).to_dicts()[0]


def test_the_cores_fail_at_600_kpa_and_pass_at_500():
    status, (row, *columns), said = accept("--target-kpa", 600, "--fractile", 10, "--by", "column")
    assert (status, row["accepted"], row["n"], row["n_below"]) == (3, False, 60, 7)
    assert (row["mean_kpa"], row["characteristic_kpa"]) == pytest.approx((1060, 592.9), rel=5e-4)
    assert "height/diameter of 1.16: K4, K14, K24, K34, K44 and K54" in said
    assert "split_by" not in said
    strength = pl.col("UCS (kPa)")
    own = pl.read_csv(CORES).group_by("Column", maintain_order=True)
    own = own.agg(mean=strength.mean(), cv=100 * strength.std() / strength.mean())
    assert [one["group"] for one in columns] == own["Column"].to_list()
    np.testing.assert_allclose([(one["mean_kpa"], one["cv_pct"]) for one in columns], own[:, 1:])
    assert accept("--target-kpa", 500, "--fractile", 10)[0] == 0


def test_the_stated_share_of_new_results_falls_under_the_characteristic_value():
    samples = np.random.default_rng(0).lognormal(7, 0.4, (4000, 6))
    under = [one[0] < characteristic_kpa(one[1:], 10) for one in samples]
    assert np.mean(under) == pytest.approx(0.1, abs=0.012)


@pytest.mark.parametrize(
    ("strengths", "rule", "decided_by"),
    [
        ([*range(900, 1090, 10), 590], (600, 10), "all limits are met"),
        ([*range(900, 1090, 10), 590], (600, 10, 595), "minimum"),
        ([*range(900, 1090, 10), 590], (600, 4), "count under the target"),
        ([610, 900, 1500, 2400], (600, 10), "characteristic value"),
        ([900, 950], (600, 10), "too few results"),
        ([*range(900, 1080, 10), 0, 0], (600, 10), "characteristic value"),
    ],
)
def test_the_verdict_names_what_decided_it(strengths, rule, decided_by):
    row = judged(strengths, *rule)
    assert (row["decided_by"], row["accepted"]) == (decided_by, decided_by.startswith("all"))


def test_a_zero_uses_up_its_part_of_the_share():
    logs = np.log(others := [*range(900, 1090, 10)])
    spread = logs.std(ddof=1) * np.sqrt(1 + 1 / 19)
    expected = np.exp(stats.t.ppf(0.05 / 0.95, 18, logs.mean(), spread))
    assert judged([*others, 0], 600, 10)["characteristic_kpa"] == pytest.approx(expected)


def test_the_field_ratio_and_scatter_lead_design_back_to_the_cores_dose():
    _, (row,), said = accept("--target-kpa", 600, "--fractile", 10, "--trials", TRIALS)
    assert row["field_ratio"] == pytest.approx(0.72, abs=0.02)
    assert "taken to be cement" in said
    options = said.splitlines()[-1].partition("add: ")[2].split()
    asked = "--solve binder_kg_m3 --set curing_days=28 --set binder_type=cement --fractile 10"
    result = in_this_process(
        *("design", TRIALS, "--target-kpa", row["characteristic_kpa"], *asked.split()),
        *(*options, "--format", "json"),
    )
    assert json.loads(result.stdout)[0]["cautious_binder_kg_m3"] == pytest.approx(300, rel=0.03)


def test_only_the_users_factors_correct_and_both_results_are_given(tmp_path):
    file = tmp_path / "cores.csv"
    file.write_text(
        "Core;Age (days);Diameter (cm);Length (mm);UCS (kPa)\n"
        "A;28;8,0;160;900\nB;14;8,0;160;580\nC;28;8,0;100;1000\nD;56;8,0;160;1100\n"
    )
    _, (row,), said = accept("--target-kpa", 600, file=file)
    assert (row["mean_kpa"], "as they were measured: B and D" in said) == (895, True)
    assert "too few results" in said
    factors = "--age-factor 14=1.5 --short-factor 1=0.8 --short-factor 1.5=1 --age-factor 7=2"
    status, rows, said = accept("--target-kpa", 600, *factors.split(), file=file)
    assert [row["mean_kpa"] for row in rows] == pytest.approx([895, (900 + 870 + 900 + 1100) / 4])
    assert (status, [row["accepted"] for row in rows]) == (0, [False, True])
    assert "--age-factor 7 changes nothing" in said


def test_a_verdict_on_part_of_a_file_says_so(tmp_path):
    file = tmp_path / "cubes.csv"
    file.write_text("Age (days),UCS (kPa)\n7,900\n7,910\n7,9x0\n7,920\n7,\n")
    status, (row,), said = accept("--target-kpa", 600, file=file)
    assert (status, row["n"], "No result is given for row 6" in said) == (1, 3, True)
    assert said.splitlines()[-1].endswith("may change the verdict.")


@pytest.mark.parametrize(
    ("last", "descriptor", "named"),
    [
        ("<50", "", "row 7"),
        ("n/a", "", "No result is given for K6"),
        ("300", "skip_rows = [7]", "skipped by the descriptor: 7"),
    ],
)
def test_a_pass_without_some_rows_is_provisional_everywhere(tmp_path, last, descriptor, named):
    file, sheet = tmp_path / "cores.csv", tmp_path / "record.html"
    results = enumerate([900, 950, 1010, 980, 1040, last], 1)
    file.write_text("Core,Age (days),UCS (kPa)\n" + "".join(f"K{n},28,{q}\n" for n, q in results))
    file.with_suffix(".toml").write_text(descriptor)
    result = in_this_process("accept", file, "--target-kpa", 600, "--sheet", sheet)
    assert ("provisional" in result.stdout, "yes" in result.stdout) == (True, False)
    assert "not all rows are counted" in accept("--target-kpa", 600, file=file)[1][0]["decided_by"]
    for text in (result.stderr, sheet.read_text(encoding="utf-8")):
        assert ("Provisionally accepted" in text, named in text) == (True, True)


def test_a_weak_core_is_not_advised_away_and_a_column_of_retests_is_named(tmp_path):
    file = tmp_path / "cores.csv"
    rows = "".join(f"28,{q},\n" for q in range(900, 1000, 10))
    file.write_text(f"Age (days),UCS (kPa),Retest (kPa)\n{rows}28,300,280\n")
    said = accept("--target-kpa", 600, file=file)[2]
    assert ("It is counted" in said, "skip_rows" in said) == (True, False)
    assert "'Retest (kPa)': The values of this column are not judged" in said


def test_a_failing_figure_is_not_rounded_onto_its_limit():
    shown = in_this_process("accept", CORES, "--target-kpa", 593, "--fractile", 10).stderr
    assert "the characteristic value is 592 kPa" in shown


def test_design_on_a_single_mix_points_to_accept():
    result = in_this_process("design", CORES, "--target-kpa", 600, "--solve", "binder_kg_m3")
    assert (result.returncode, result.stdout, "strengthdb accept" in result.stderr) == (2, "", True)
    one_trial = pl.DataFrame({"binder_pct": 15, "water_pct": 70, "qu_kpa": range(850, 950, 10)})
    assert "single dose" in strengthdb.design(one_trial, 1200)["warnings"][0]
    cores = pl.read_csv(CORES)
    logged = cores.with_columns(pl.Series("Binder (kg/m3)", np.linspace(285, 315, 60)))
    for results in (cores.head(10), logged):
        with pytest.raises(strengthdb.StrengthdbError, match="single mix"):
            strengthdb.design(results, 600, "binder_kg_m3")
