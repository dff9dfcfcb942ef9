import pytest

from pipelines.models.soils import soil_family
from tests.benchmarks.bundled import collection


@pytest.mark.parametrize(
    ("columns", "family"),
    [
        ({"water_pct_dry_soil": [85, 110], "liquid_limit_pct": 90}, "wet_mixed"),
        ({"water_pct": 42, "binder_pct": 6, "liquid_limit_pct": 95}, "compacted"),
        ({"water_pct": 18, "binder_pct": 34, "liquid_limit_pct": 25}, "compacted"),
        ({"water_pct": 30, "liquid_limit_pct": 0}, "compacted"),
        ({"water_pct": 70}, "wet_mixed"),
        ({"water_pct": 22, "binder_pct": 20, "saturation_pct": 100}, "wet_mixed"),
        ({"water_pct": 22, "slurry_water_binder_ratio": 0.8}, "wet_mixed"),
        ({"water_pct": 45, "compaction_pct": 97}, "compacted"),
        ({"water_binder_ratio": [2, 3], "binder_pct": 4}, "compacted"),
        ({"water_binder_ratio": [2, 3]}, "wet_mixed"),
        ({"dry_density_g_cm3": 1.7, "binder_pct": 20}, "compacted"),
        ({"dry_density_g_cm3": 0.8}, "wet_mixed"),
        ({"porosity_binder_ratio": 20}, "compacted"),
        ({"binder_pct": [3, 5, 7], "curing_days": 7}, "compacted"),
        ({"binder_pct": [15, 25, 35]}, "wet_mixed"),
        ({}, "compacted"),
    ],
)
def test_the_family_follows_from_few_columns(columns, family):
    assert soil_family(columns) == family


def test_only_the_papers_on_compacted_soil_are_compacted():
    found = {one.source_id for one in collection().datasets if one.soil_family == "compacted"}
    assert found == {"soltani2020", "santana2021", "jia2020", "jia2020_table4"}
