import numpy as np

from pipelines.models.groups import nominal_ages
from tests.fitting.support import dataset_of


def test_ages_within_five_percent_of_the_first_are_one():
    days = np.array([7, 6.8, 0.5, 1, 28, 29, 30, np.nan, 0])
    np.testing.assert_equal(nominal_ages(days), [7, 7, 0.5, 1, 28, 28, 30, np.nan, 0])


def test_moulding_scatter_is_one_mix_and_a_designed_step_is_another():
    mixes = dataset_of(
        {
            "binder_pct": [5, 5, 5, 5, 5, 6],
            "water_pct": [9.7, 10.3, 10, 12, 10, 10],
            "dry_density_g_cm3": [1.69, 1.71, 1.7, 1.7, 1.8, 1.7],
        }
    ).mixes.tolist()
    assert mixes[:3] == ["C 5 %, w 10 %, ρd 1.7"] * 3
    assert len(set(mixes)) == 4


def test_blends_of_equal_total_are_different_mixes():
    assert len(set(dataset_of({"cement_pct": [2, 4], "lime_pct": [4, 2]}).mixes)) == 2


def test_a_label_is_the_mix():
    mixes = dataset_of({"mix": ["A", "B", "B", None], "binder_pct": [5, 5, 5, 5]}).mixes
    assert mixes.tolist() == ["A", "B", "B", "C 5 %"]


def test_a_density_that_follows_from_the_water_does_not_name_or_split_a_mix():
    wet = {"binder_pct": [10.0] * 2, "water_pct": [200, 205.9], "liquid_limit_pct": [90] * 2}
    assert set(dataset_of(wet).mixes) == {"C 10 %, w 202.9 %"}


def test_saturation_and_compaction_tell_mixes_apart():
    same = {"binder_pct": [10] * 3, "water_pct": [20] * 3}
    for varied in ({"saturation_pct": [70, 71, 90]}, {"compaction_pct": [95, 95.4, 97]}):
        first, second, third = dataset_of(same | varied).mixes
        assert first == second != third
