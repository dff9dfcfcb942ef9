"""The informed estimate. The data are generated unless a dataset is named."""

from dataclasses import replace

import numpy as np
import pytest

from pipelines.design.informed.estimate import informed_estimate
from pipelines.design.informed.evidence import MOST_POINTS
from pipelines.design.informed.learning import Series, learn_prior
from pipelines.design.informed.planning import choose_mixes
from pipelines.design.informed.prior import Pairs, basis, shipped_prior
from pipelines.errors import StrengthdbError
from tests.benchmarks import batches
from tests.databases import ask, build_from, design, predict, table
from tests.fitting.support import clay, dataset_of, grid

NEW_MIX = {"binder_pct": 18.0, "water_pct_dry_soil": 80.0, "curing_days": 21.0}


def estimate_of(columns, **options):
    dataset = dataset_of(columns)
    return informed_estimate(dataset.columns, dataset.mixes, dataset.binder_type, **options)


def said(estimate):
    return " ".join(estimate.warnings)


def test_with_known_variances_it_is_the_textbook_gaussian_process():
    prior = replace(
        shipped_prior("wet_mixed"), scale_mean=np.zeros(4), scale_covariance=1e-10 * np.eye(4)
    )
    estimate = estimate_of(clay(), prior=prior)
    evidence = estimate.posterior.evidence
    places = evidence.points.places
    new = evidence.axes.place({name: np.array([value]) for name, value in NEW_MIX.items()})
    both = np.vstack([places, new])
    smooth = basis(both) @ prior.covariance @ basis(both).T
    smooth += prior.departure(Pairs.of(both[:, None], both))
    weights = np.linalg.solve(prior.parts(evidence.points).sum(axis=0), smooth[:-1, -1])
    mean = basis(new) @ prior.mean + weights @ (evidence.log_kpa - basis(places) @ prior.mean)
    scatter = prior.batch + prior.test_day(Pairs.of(new, new)) + prior.specimen
    deviation = np.sqrt(smooth[-1, -1] - weights @ smooth[:-1, -1] + scatter)
    expected = np.exp(mean + 1.959964 * deviation * np.array([0, -1, 1]))
    assert np.array(estimate.predict(NEW_MIX)) == pytest.approx(expected, rel=1e-3)


def test_trials_override_the_literature():
    truth = 4000 / (80 / 18) ** 1.8 * np.log(1.2 * 21)
    for factor in (0.2, 5):
        columns = clay(scatter=0.02)
        estimate = estimate_of(columns | {"qu_kpa": factor * columns["qu_kpa"]})
        assert estimate.strength_kpa(NEW_MIX) == pytest.approx(factor * truth, rel=0.04)


def test_one_strength_is_enough_and_none_is_refused():
    one = NEW_MIX | {"qu_kpa": [900]}
    median, low, high = estimate_of(one).predict(NEW_MIX | {"binder_pct": np.array([18, 30])})
    assert median[0] == pytest.approx(900, rel=0.05)
    assert median[1] > median[0]
    assert high[1] / low[1] > high[0] / low[0]
    with pytest.raises(StrengthdbError, match="at least one measured"):
        estimate_of(one | {"qu_kpa": [0]})


def test_a_stated_cv_sets_the_least_interval(examples):
    row = predict(examples, ask("three_means", "binder_pct=5")).row
    assert row["pi_low_kpa"] / row["qu_kpa"] < np.exp(-1.96 * np.sqrt(np.log1p(0.15**2)))


def test_a_mean_with_its_count_and_cv_equals_its_replicates():
    means = clay(scatter=0.1)
    singles = {name: np.repeat(values, 3) for name, values in means.items()}
    singles["qu_kpa"] = singles["qu_kpa"] * np.exp(np.tile([-0.1, 0, 0.1], 16))
    summary = means | {"replicates": 3, "qu_cv_pct": 100 * np.sqrt(np.expm1(0.01))}
    expected = np.array(estimate_of(singles).predict(NEW_MIX))
    assert np.array(estimate_of(summary).predict(NEW_MIX)) == pytest.approx(expected, rel=0.02)


def test_replicates_add_no_points_and_many_mixes_are_thinned():
    assert len(estimate_of(clay(replicate=range(200))).posterior.evidence.log_kpa) == 16
    levels = {"binder_pct": np.geomspace(5, 50, 20), "water_pct_dry_soil": (60, 80, 100, 120)}
    many = estimate_of(clay(**levels))
    assert len(many.posterior.evidence.log_kpa) == MOST_POINTS
    assert "300 of the 320" in said(many)


def test_the_order_of_the_rows_changes_nothing():
    columns = clay()
    turned = {name: values[::-1] for name, values in columns.items()}
    first, second = (np.array(estimate_of(own).predict(NEW_MIX)) for own in (columns, turned))
    assert first == pytest.approx(second)


def test_an_optimum_of_lime_is_followed():
    doses, strengths = np.array([2, 4, 6, 8, 10, 12]), [500, 1100, 1300, 1200, 1000, 800]
    lime = {"binder_type": "lime", "binder_pct": doses, "curing_days": 28, "qu_kpa": strengths}
    estimate = estimate_of(lime)
    curve = estimate.strength_kpa({"binder_pct": doses, "curing_days": 28})
    assert doses[curve.argmax()] == 6
    assert "falls with more binder" in said(estimate)


def test_the_parts_of_a_blend_count_separately():
    columns = grid(cement_pct=(3, 6, 9), fly_ash_pct=(0, 5, 10), curing_days=(28,))
    columns["qu_kpa"] = 300 * (columns["cement_pct"] + 0.1 * columns["fly_ash_pct"])
    mixes = {"cement_pct": np.array([8, 4]), "fly_ash_pct": np.array([3, 7]), "binder_pct": 11}
    found = estimate_of(columns).strength_kpa(mixes | {"curing_days": 28})
    assert found == pytest.approx([300 * 8.3, 300 * 4.7], rel=0.08)


def test_an_unusual_soil_is_named():
    assert "unlike" not in said(estimate_of(clay()))
    assert "its water_pct_dry_soil is 900" in said(estimate_of(clay(water_pct_dry_soil=(900,))))


@pytest.mark.parametrize(("batch_sd", "least"), [(0, 0.95), (0.15, 0.85)])
def test_the_interval_allows_for_the_scatter_between_batches(batch_sd, least):
    assert batches.informed_coverage(batch_sd, 60) > least


def test_a_prior_learns_the_slope_that_its_soils_share():
    def series(seed):
        columns = clay(seed=seed)
        columns["qu_kpa"] = columns["qu_kpa"] * (1 + seed) * (columns["binder_pct"] / 20) ** 0.7
        return Series(f"study {seed}", estimate_of(columns).posterior.evidence)

    prior = learn_prior([series(seed) for seed in range(6)])
    estimate = estimate_of(NEW_MIX | {"binder_pct": 12, "qu_kpa": [500]}, prior=prior)
    ends = estimate.strength_kpa(NEW_MIX | {"binder_pct": np.array([12, 24])})
    assert np.log2(ends[1] / ends[0]) == pytest.approx(1.8 + 0.7, abs=0.3)


def test_a_plan_spreads_its_mixes_and_draws_them_to_a_target():
    doses = np.arange(8.0, 41)
    candidates = {"binder_pct": doses, "water_pct_dry_soil": 80 + 0 * doses}
    spread = doses[choose_mixes(candidates, 3, ages=[28])]
    assert spread[0] < 14
    assert spread[-1] > 28
    estimate = estimate_of(clay(binder_pct=(10, 40)))
    target_kpa = 4000 / (80 / 25) ** 1.8 * np.log(1.2 * 28)
    near = choose_mixes(candidates, 1, ages=[28], estimate=estimate, target_kpa=target_kpa)
    assert doses[near] == pytest.approx([25], abs=3)


def test_the_dose_changes_smoothly_with_the_age(papers):
    def cautious(days):
        question = ask("tsuchida2013/hibiki", "water_pct_dry_soil=91.8", f"curing_days={days}")
        return design(papers, question, 2000, "binder_pct").row["cautious_binder_pct"]

    doses = [cautious(days) for days in (26, 28, 30)]
    assert doses == sorted(doses, reverse=True)
    assert doses[0] < 1.06 * doses[-1]


def test_a_disagreement_with_the_best_law_is_said(tmp_path):
    # The trials lie on a straight line, which is near zero at a binder content of 2.1 %.
    doses = (4, 5, 6, 7, 8)
    rows = [{"binder_pct": c, "curing_days": 28, "qu_kpa": 500 * (c - 2) + c % 2} for c in doses]
    connection = build_from(tmp_path, lab=rows)
    near, far = (predict(connection, ask("lab", f"binder_pct={c}")).warnings for c in (6, 2.1))
    assert not any("disagree" in text or "did not vary" in text for text in near)
    assert any("disagree" in text for text in far)
    later = predict(connection, ask("lab", "binder_pct=6", "curing_days=90")).warnings
    assert any("did not vary curing_days" in text for text in later)


def test_a_binder_content_means_the_blend_that_has_strengths(papers):
    """Jia describes six blends, and prints two strengths of one: 1,020 and 3,360 kPa."""
    row = predict(papers, ask("jia2020", "binder_pct=42.857", "curing_days=7")).row
    assert row["cement_pct"] == pytest.approx(5 / 0.7, rel=1e-3)
    assert 300 < row["pi_low_kpa"] < 1020 < row["pi_high_kpa"] < 3360
    assert table(papers, "field_strengths", dataset_id="jia2020") == []


def test_a_tensile_strength_of_the_usual_ratio_is_as_expected_as_its_compressive_one():
    """Soil-cement splits at about an eighth of its compressive strength. One trial does not quite
    replace the ratio that the estimate starts from, so a wrong ratio shows at another mix."""
    one = NEW_MIX | {"qu_kpa": [900], "qt_kpa": [900 / 8]}
    other = NEW_MIX | {"binder_pct": 30, "curing_days": 90}
    compressive, tensile = (estimate_of(one, response=name) for name in ("qu", "qt"))
    expected = np.array(compressive.predict(other)) / 8
    assert np.array(tensile.predict(other)) == pytest.approx(expected, rel=0.01)
    assert "unlike" not in said(tensile)


@pytest.mark.integration
def test_a_relative_water_content_is_used_and_never_taken_for_an_absolute_one(tmp_path):
    columns = grid(binder_pct=(3, 6), relative_water_pct=(80, 100, 120), curing_days=(7, 28))
    columns["qu_kpa"] = 300 * columns["binder_pct"] * (100 / columns["relative_water_pct"]) ** 1.5
    connection = build_from(tmp_path, lab=columns)
    mix = ("lab", "binder_pct=5", "curing_days=28")
    wet = predict(connection, ask(*mix, "relative_water_pct=115")).row
    assert wet["qu_kpa"] == pytest.approx(1500 / 1.15**1.5, rel=0.04)
    assert wet["water_pct"] is None
    assert "the optimum is used" in predict(connection, ask(*mix)).row["warnings"]
    with pytest.raises(StrengthdbError, match="Use relative_water_pct"):
        predict(connection, ask(*mix, "water_pct=12"))
