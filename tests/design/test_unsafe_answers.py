"""Trials that invite an unsafe answer. All the data are generated."""

import json

import numpy as np
import polars as pl
import pytest

from pipelines.design import answers
from pipelines.design.informed.estimate import informed_estimate
from pipelines.design.questions import Question
from pipelines.design.search import Target
from pipelines.design.variables import FixedValues
from pipelines.errors import StrengthdbError
from tests.databases import ask, build, design
from tests.fitting.support import clay, dataset_of
from tests.support import ROOT, in_this_process

TRIALS = ROOT / "tests" / "fixtures" / "generated-trials"
ONE_SLIP = ("design", TRIALS / "one_slip.csv", "--target-kpa", 1000, "--solve", "binder_pct")
AT_28_DAYS = {"curing_days": 28, "water_pct_dry_soil": 80}


def dose(columns, target_kpa, settings=AT_28_DAYS, model=None):
    question = Question([dataset_of(columns)], FixedValues(settings), model)
    return answers.design(question, Target(target_kpa), "binder_pct")


def strength(columns, **settings):
    return answers.predict(Question([dataset_of(columns)], FixedValues(settings)))


def estimate_of(columns):
    columns = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    return informed_estimate(columns, columns["binder_pct"], "cement")


def series(strengths, doses=(5, 10, 15, 20, 25), days=28):
    return {"binder_pct": doses, **AT_28_DAYS, "curing_days": days, "qu_kpa": strengths}


@pytest.mark.parametrize("model", ["informed", "consoli2010"])
def test_no_dose_is_offered_at_which_the_specimens_fell_apart(model):
    result = in_this_process(
        *("design", TRIALS / "fell_apart.csv", "--target-kpa", 150, "--solve", "binder_pct"),
        *("--model", model, "--format", "json"),
    )
    (row,) = json.loads(result.stdout)
    assert 10 < row["binder_pct"] <= row["cautious_binder_pct"] <= 15
    assert "row 3 of fell_apart.csv" in row["warnings"]


@pytest.mark.parametrize(
    ("strengths", "target_kpa"),
    [((0, 0, 600, 900, 1250), 20), ((120, 0, 600, 900, 1250), 200), ((0, 0, 0, 0, 1250), 150)],
)
def test_that_holds_for_other_trials(strengths, target_kpa):
    failed = 5 * (1 + np.flatnonzero(np.array(strengths) == 0).max())
    row = dose(series(strengths), target_kpa).row
    assert failed < row["binder_pct"] <= row["cautious_binder_pct"]


@pytest.mark.parametrize("model", ["informed", "consoli2010"])
def test_no_dose_is_offered_beyond_the_richest_that_held_if_richer_ones_fell_apart(model):
    columns = series((100, 200, 350, 500, 0, 0), (4, 6, 8, 10, 12, 14))
    assert 6 < dose(columns, 300, model=model).row["cautious_binder_pct"] < 10
    with pytest.raises(StrengthdbError, match="the richest mix fell apart"):
        dose(columns, 800, model=model)


def test_a_law_warns_of_a_mix_as_lean_as_one_that_fell_apart():
    def warnings(binder_pct):
        settings = FixedValues(AT_28_DAYS | {"binder_pct": binder_pct})
        trials = dataset_of(series((0, 0, 600, 900, 1250)))
        return answers.predict(Question([trials], settings, "consoli2010")).row["warnings"]

    assert "no strength at all" in warnings(8)
    assert "no strength at all" not in warnings(15)


@pytest.mark.integration
def test_failures_in_a_series_that_informs_the_chosen_one_are_named(tmp_path):
    columns = series((0, 0, 600, 900, 1250, 550, 850), (5, 10, 15, 20, 25, 15, 20))
    pl.DataFrame(columns | {"soil": list("AAAAABB")}).write_csv(tmp_path / "lab.csv")
    mixes = tmp_path / "mixes.csv"
    mixes.write_text("soil,binder_pct\nB,8\nA,20\nA,8\n", "utf-8")
    result = in_this_process("predict", tmp_path / "lab.csv", "--mixes", mixes, "--format", "json")
    other, held, failed = (row["warnings"] for row in json.loads(result.stdout))
    assert "In lab/A, specimens with up to 10 % of binder fell apart" in other
    assert ["no strength at all" in text for text in (other, held, failed)] == [False, False, True]


def test_a_mix_that_fell_apart_has_no_measurable_strength_and_the_others_keep_theirs():
    columns = series((0, 0, 600, 900, 1250))
    assert strength(columns, binder_pct=8).row["pi_high_kpa"] <= 10
    assert strength(columns, binder_pct=20).row["qu_kpa"] == pytest.approx(900, rel=0.05)
    assert dose(columns, 100, AT_28_DAYS | {"curing_days": 180}).row["binder_pct"] > 10


@pytest.mark.integration
def test_a_failure_at_an_early_age_does_not_rule_out_a_dose_that_held_later():
    columns = clay(curing_days=(1, 7, 28))
    columns["qu_kpa"][columns["curing_days"] == 1] = 0
    truth_kpa = 4000 / (80 / 12) ** 1.8 * np.log(1.2 * 28)
    assert dose(columns, truth_kpa).row["binder_pct"] == pytest.approx(12, rel=0.05)
    assert strength(columns, binder_pct=20, curing_days=1).row["qu_kpa"] <= 10


@pytest.mark.integration
def test_one_failed_replicate_rules_out_only_the_cautious_dose_of_the_leanest_mix():
    doses = np.repeat([10, 15, 20], 3)
    lean = dose(series((0, 310, 290, 600, 620, 590, 900, 930, 880), doses), 200).row
    assert lean["binder_pct"] < 10 < lean["cautious_binder_pct"]
    rich = dose(series((300, 310, 290, 600, 620, 590, 900, 0, 880), doses), 450)
    assert rich.row["cautious_binder_pct"] < 16
    assert "row 9 of lab.csv" in rich.row["warnings"]


@pytest.mark.integration
def test_a_slip_is_named_by_each_command_and_on_the_sheet(tmp_path):
    sheet, setting = tmp_path / "sheet.html", ("--set", "curing_days=28")
    designed = in_this_process(*ONE_SLIP, *setting, "--format", "json", "--sheet", sheet)
    (row,) = json.loads(designed.stdout)
    assert row["binder_pct"] == pytest.approx(15.7, rel=0.01)
    assert row["cautious_binder_pct"] < 18
    without = "Without row 20 of one_slip.csv, the answer is"
    assert f"{without} binder_pct = 15.7" in designed.stderr
    assert without in sheet.read_text("utf-8")
    predicted = in_this_process("predict", ONE_SLIP[1], *setting, "--set", "binder_pct=14")
    assert without in predicted.stderr
    assert in_this_process("check", ONE_SLIP[1]).stderr.count("one_slip.csv, row 20") == 1


@pytest.mark.integration
def test_check_names_a_slip_that_has_no_replicates(tmp_path):
    pl.DataFrame(series((150, 340, 6000, 900, 1250))).write_csv(tmp_path / "lab.csv")
    assert "row 4: The compressive" in in_this_process("check", tmp_path / "lab.csv").stderr


@pytest.mark.integration
def test_a_stored_law_is_fitted_again_without_the_slip():
    question = ask("one_slip", "curing_days=28", "water_pct_dry_soil=70", model_id="ku2025")
    answer = design(build(TRIALS), question, 1000, "binder_pct")
    assert answer.row["binder_pct"] == pytest.approx(15.7, rel=0.02)
    assert "Without row 20 of one_slip.csv" in answer.row["warnings"]


@pytest.mark.parametrize("factor", [0.001, 0.1, 0.5, 2, 10])
@pytest.mark.parametrize("replicates", [1, 2, 3])
def test_one_slip_moves_the_strength_little(replicates, factor):
    columns = clay(replicate=range(replicates), scatter=0.04)
    del columns["replicate"]
    mix = {"binder_pct": 15.0, **AT_28_DAYS}
    before = estimate_of(columns)
    columns["qu_kpa"][6 * replicates] *= factor  # It is a specimen of that mix.
    after = estimate_of(columns)
    assert (before.slips, [slip.row for slip in after.slips]) == ((), [6 * replicates])
    assert after.strength_kpa(mix) == pytest.approx(before.strength_kpa(mix), rel=0.03)


def test_two_slips_do_not_hide_each_other():
    columns = pl.read_csv(TRIALS / "one_slip.csv").cast(float).to_dict(as_series=False)
    columns["qu_kpa"][40] /= 10
    assert [slip.row for slip in estimate_of(columns).slips] == [18, 40]


@pytest.mark.integration
def test_real_scatter_is_kept_and_widens_the_cautious_dose():
    even, rough = (dose(clay(s, replicate=range(3)), 900) for s in (0.04, 0.3))
    assert "mistyped" not in (rough.row["warnings"] or "")
    # The truth is exp(1.96 × scatter / 1.8), which is 1.04 and 1.39.
    assert even.row["cautious_binder_pct"] / even.row["binder_pct"] < 1.1
    assert rough.row["cautious_binder_pct"] / rough.row["binder_pct"] > 1.3


def test_a_weakest_mix_that_may_be_real_is_kept():
    columns = clay(scatter=0.02)
    columns["qu_kpa"][0] /= 20
    estimate = estimate_of(columns)
    assert [(slip.row, slip.left_out) for slip in estimate.slips] == [(0, False)]
    assert 0 in estimate.rows


def test_the_effect_of_water_changes_smoothly_between_the_families():
    def wetter(water):
        columns = series((800, 1300, 1900), (8, 12, 16)) | {"water_pct_dry_soil": water}
        mixes = {"binder_pct": 12, "curing_days": 28, "water_pct_dry_soil": water * np.r_[1, 1.3]}
        tested, wet = estimate_of(columns).strength_kpa(mixes)
        return wet / tested

    assert np.abs(np.diff([wetter(water) for water in range(29, 56, 2)])).max() < 0.08


@pytest.mark.integration
def test_an_assumed_family_is_said_and_a_stated_one_is_obeyed(tmp_path):
    def output(**more):
        columns = series((800, 1300, 1900), (8, 12, 16)) | {"water_pct_dry_soil": 41} | more
        pl.DataFrame(columns).write_csv(tmp_path / "lab.csv")
        return in_this_process("predict", tmp_path / "lab.csv", "--set", "binder_pct=10").stderr

    assert "57 % as wet-mixed and 43 % as compacted" in output()
    assert "not stated" not in output(soil_family="wet_mixed")
    assert "literature on compacted soils" in output(soil_family="compacted")


@pytest.mark.integration
def test_the_risks_of_old_ages_and_of_lean_lime_are_said():
    young = clay(curing_days=(7, 14))
    assert "peat" in strength(young, binder_pct=15, curing_days=180).row["warnings"]
    assert "peat" not in strength(young, binder_pct=15, curing_days=14).row["warnings"]
    lime = {"binder_type": "lime", "binder_pct": (6, 8, 12), "qu_kpa": (900, 1000, 1050)}
    assert "first lime" in strength(lime, binder_pct=2).row["warnings"]
    assert "first lime" not in (strength(lime, binder_pct=7).row["warnings"] or "")


@pytest.mark.integration
def test_an_erratum_of_the_data_is_named():
    mix = ("--set", "binder_pct=20", "--set", "curing_days=28")
    result = in_this_process("predict", ROOT / "raw" / "chan2016", *mix)
    assert "informed estimate" in result.stderr
    assert "erratum, chan2016 Identical strengths" in result.stderr
