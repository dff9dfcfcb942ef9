"""Deep mixing and road bases, in the units of the site, on generated trials with known answers."""

import numpy as np
import pytest
from scipy import stats

from pipelines.errors import StrengthdbError
from tests.databases import ask, design, predict, table

SLURRY = ("deep_mixing", "slurry_water_binder_ratio=1", "curing_days=28")
ROAD = ("road_base", "curing_days=7")


@pytest.mark.parametrize("model_id", [None, "ranked", "ku2025"])
def test_a_dose_is_solved_with_the_water_growing_with_it(examples, model_id):
    row = design(examples, ask(*SLURRY, model_id=model_id), 1500, "binder_kg_m3").row
    dose = row["binder_kg_m3"]
    assert dose == pytest.approx(240, rel=0.05)
    assert row["cautious_binder_kg_m3"] > dose
    # A cubic metre of this soil has 930 kg of solids and 651 kg of water.
    assert row["binder_pct"] == pytest.approx(dose / 9.3)
    assert row["water_binder_ratio"] == pytest.approx(651 / dose + 1)


def test_a_wetter_soil_has_fewer_solids_and_needs_more_binder(examples):
    usual = design(examples, ask(*SLURRY), 1500, "binder_kg_m3").row
    wetter = design(examples, ask(*SLURRY, "soil_water_pct=80"), 1500, "binder_kg_m3")
    solids_kg = 1000 / (1 / 0.93 + 0.1)
    assert wetter.row["binder_pct"] == pytest.approx(100 * wetter.row["binder_kg_m3"] / solids_kg)
    assert wetter.row["binder_kg_m3"] > usual["binder_kg_m3"]
    assert any("0.851 g/cm³" in text for text in wetter.assumptions)


def test_a_wet_mix_has_no_free_density(examples):
    with pytest.raises(StrengthdbError, match="density follows from their water"):
        design(examples, ask(*SLURRY, "binder_kg_m3=200"), 1500, "dry_density_g_cm3")
    assert table(examples, "design_curves", dataset_id="deep_mixing") == []


def test_compaction_is_of_the_interpolated_proctor_maximum(examples):
    row = design(examples, ask(*ROAD, "compaction_pct=97"), 2100, "binder_pct").row
    assert row["binder_pct"] == pytest.approx(6.6, abs=0.2)
    maximum = np.interp(row["binder_pct"], [3, 5, 7], [2.02, 2.04, 2.06])
    assert row["dry_density_g_cm3"] == pytest.approx(0.97 * maximum)


def test_the_table_fails_the_layer_that_fails(examples):
    keys = {"dataset_id": "road_base", "binder_pct": 7, "compaction_pct": 95}
    (row,) = table(examples, "field_strengths", **keys)
    assert row["compaction_of"] == "proctor_maximum"
    assert row["expected_kpa"] == pytest.approx(1845, rel=0.03)
    asked = predict(examples, ask(*ROAD, "binder_pct=7", "compaction_pct=95")).row
    assert (row["expected_kpa"], row["pi_low_kpa"]) == pytest.approx(
        (asked["qu_kpa"], asked["pi_low_kpa"])
    )


@pytest.mark.parametrize("model_id", [None, "ku2025"])
def test_by_default_the_cautious_mix_has_its_lower_bound_at_the_target(examples, model_id):
    row = design(examples, ask(*SLURRY, model_id=model_id), 1500, "binder_kg_m3").row
    at = ask(*SLURRY, f"binder_kg_m3={row['cautious_binder_kg_m3']}", model_id=model_id)
    assert predict(examples, at).row["pi_low_kpa"] == pytest.approx(1500)


@pytest.mark.parametrize("model_id", [None, "ku2025"])
def test_the_field_options_follow_their_formula(examples, model_id):
    def doses(target_kpa, **field):
        question = ask(*SLURRY, model_id=model_id)
        row = design(examples, question, target_kpa, "binder_kg_m3", **field).row
        return row["binder_kg_m3"], row["cautious_binder_kg_m3"]

    assert doses(750, field_ratio=0.5) == pytest.approx(doses(1500))
    assert doses(1500, fractile_pct=50) == pytest.approx([doses(1500)[0]] * 2)
    assert doses(1500, fractile_pct=10)[1] < doses(1500)[1]
    cautious = doses(1000, field_cv_pct=30)[1]
    row = predict(examples, ask(*SLURRY, f"binder_kg_m3={cautious}", model_id=model_id)).row
    field = stats.norm.ppf(0.975) * np.sqrt(np.log(1 + 0.3**2))
    margin = np.hypot(np.log(row["qu_kpa"] / row["pi_low_kpa"]), field)
    assert row["qu_kpa"] / np.sqrt(1.09) * np.exp(-margin) == pytest.approx(1000, rel=0.02)


def test_the_field_ratio_is_a_ratio_of_means(examples):
    """Cores are drawn with half the laboratory's mean strength and 60 % of further scatter."""
    field = {"field_ratio": 0.5, "field_cv_pct": 60, "fractile_pct": 10}
    answer = design(examples, ask(*SLURRY), 400, "binder_kg_m3", **field).row
    noise = np.random.default_rng(0)
    factors = noise.lognormal(0, np.sqrt(np.log(1.36)), 100_000)
    factors *= 0.5 / factors.mean()
    for name, share in (("binder_kg_m3", 0.5), ("cautious_binder_kg_m3", 0.1)):
        row = predict(examples, ask(*SLURRY, f"binder_kg_m3={answer[name]}")).row
        spread = np.log(row["pi_high_kpa"] / row["qu_kpa"]) / 1.96
        cores = factors * noise.lognormal(np.log(row["qu_kpa"]), spread, factors.size)
        assert (cores < 400).mean() == pytest.approx(share, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "solve", "message"),
    [
        (("deep_mixing", "curing_days=28"), "binder_kg_m3", "--set slurry_water_binder_ratio"),
        (("deep_mixing", "water_binder_ratio=1"), "binder_pct", "slurry_water_binder_ratio=1"),
        ((*SLURRY, "binder_pct=20"), "binder_kg_m3", "both state the binder"),
        (ROAD, "binder_kg_m3", "soil_dry_density_g_cm3"),
        (("three_means", "compaction_pct=97"), "binder_pct", "max_dry_density_g_cm3"),
        ((*ROAD, "compaction_pct=0.97"), "binder_pct", "physically impossible"),
    ],
)
def test_an_incomplete_request_says_what_to_add(examples, arguments, solve, message):
    with pytest.raises(StrengthdbError, match=message):
        design(examples, ask(*arguments), 1500, solve)


@pytest.mark.parametrize("field", [{"fractile_pct": 95}, {"field_ratio": 50}, {"field_cv_pct": -1}])
def test_a_field_option_out_of_range_is_refused(examples, field):
    with pytest.raises(StrengthdbError, match="such as"):
        design(examples, ask(*SLURRY), 1500, "binder_kg_m3", **field)
