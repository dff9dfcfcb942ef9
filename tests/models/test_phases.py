import numpy as np
import pytest

from pipelines.models.binders import kind_of
from pipelines.models.phases import complete, describe_assumed
from tests.benchmarks.bundled import dataset

# 100 g of soil and 10 g of cement fill 40 + 3.2 cm³ of 68.75 cm³, with 22 g of water.
GRAVITIES = {"soil_gs": 2.5, "binder_gs": 3.125}
MIX = {
    "binder_pct": 10,
    "water_pct": 20,
    "water_pct_dry_soil": 22,
    "water_binder_ratio": 2.2,
    "soil_binder_ratio": 10,
    "dry_density_g_cm3": 1.6,
    "porosity_pct": 100 * 25.55 / 68.75,
    "binder_volume_pct": 100 * 3.2 / 68.75,
    "cement_volume_pct": 100 * 3.2 / 68.75,
    "porosity_binder_ratio": 25.55 / 3.2,
}


@pytest.mark.parametrize("packing", ["dry_density_g_cm3", "porosity_pct", "porosity_binder_ratio"])
@pytest.mark.parametrize(
    "proportions",
    [
        ("binder_pct", "water_pct"),
        ("binder_pct", "water_pct_dry_soil"),
        ("binder_pct", "water_binder_ratio"),
        ("water_pct", "water_binder_ratio"),
        ("water_pct_dry_soil", "water_binder_ratio"),
    ],
)
def test_every_way_to_state_a_mix_gives_the_rest(proportions, packing):
    completed = complete({name: MIX[name] for name in (*proportions, packing)} | GRAVITIES)
    assert {name: float(completed.columns[name]) for name in MIX} == pytest.approx(MIX)
    assert not any(completed.assumed.values())


def test_santanas_printed_porosities_follow_from_the_densities():
    columns = dataset("santana2021").columns
    names = ("binder_pct", "dry_density_g_cm3", "soil_gs", "binder_gs")
    derived = complete({name: columns[name][1:] for name in names}).columns["porosity_pct"]
    assert derived == pytest.approx([39.8, 37.4, 35.8, 35.1, 40.7, 38.2, 36.6, 35.3], abs=0.2)


def test_a_blend_is_summed_by_volume():
    parts = {"cement_pct": 3, "cement_gs": 3, "lime_pct": 5, "lime_gs": 2.5}
    parts |= {"fly_ash_pct": 12, "fly_ash_gs": 2, "soil_gs": 2.5, "dry_density_g_cm3": 1.5}
    columns = complete(parts).columns
    # 1 + 2 + 6 cm³ of binder and 40 of soil, in 80 cm³.
    assert columns["binder_pct"] == 20
    assert columns["binder_volume_pct"] == pytest.approx(11.25)
    assert columns["cement_volume_pct"] == pytest.approx(1.25)
    assert columns["porosity_pct"] == pytest.approx(38.75)


def test_a_reported_value_wins():
    completed = complete(
        {"binder_pct": 10, "dry_density_g_cm3": 1.6, "porosity_pct": 30} | GRAVITIES
    )
    assert completed.columns["porosity_pct"] == 30
    assert not completed.derived["porosity_pct"]


def test_each_value_names_only_the_typical_values_that_it_needs():
    completed = complete({"binder_pct": [10, 0], "dry_density_g_cm3": 1.6, "water_pct": 20}, "lime")
    described = {
        name: list(map(describe_assumed, bits)) for name, bits in completed.assumed.items()
    }
    assert described["porosity_pct"] == ["soil_gs = 2.65, lime_gs = 2.35", "soil_gs = 2.65"]
    assert described["binder_volume_pct"] == ["lime_gs = 2.35", ""]
    assert described["water_binder_ratio"] == ["", ""]
    assert "soil_gs" not in completed.columns


def test_a_blend_without_its_parts_gets_no_volumes():
    columns = complete({"binder_pct": 10, "dry_density_g_cm3": 1.6}, "lime and fly ash").columns
    assert np.isnan([columns["porosity_pct"], columns["cement_volume_pct"]]).all()


def test_surface_areas_by_soltanis_equations():
    soil = {"fines_pct": 98, "plasticity_index_pct": 40, "binder_ssa_m2_g": 0.93}
    columns = complete(soil | {"binder_pct": 13}).columns
    # S1, in Tables A1 and A2.
    assert (columns["soil_ssa_m2_g"], columns["mix_ssa_m2_g"]) == pytest.approx(
        (60.90, 53.10), abs=0.005
    )


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        (None, "cement"),
        ("CEM IV/A(V) 32.5R-SR", "cement"),
        ("slag cement", "cement"),
        ("Portland-limestone cement", "cement"),
        ("cement kiln dust", "kiln_dust"),
        ("Quicklime", "lime"),
        ("class C fly-ash", "fly_ash"),
        ("GGBS", "slag"),
        ("cement + lime", None),
        ("lime-fly ash", None),
    ],
)
def test_a_binders_kind(name, kind):
    assert kind_of(name) == kind


def test_saturation_gives_the_density_of_a_mix():
    # 22 cm³ of water in 25.55 cm³ of voids.
    given = {"binder_pct": 10, "water_pct": 20, "saturation_pct": 100 * 22 / 25.55}
    completed = complete(given | GRAVITIES)
    assert {name: float(completed.columns[name]) for name in MIX} == pytest.approx(MIX)
    assert completed.density_from == "saturation"
    assert not any(completed.assumed.values())


def test_soil_at_its_liquid_limit_is_taken_as_saturated():
    waters = {"water_pct_dry_soil": [80, 79, 80], "liquid_limit_pct": [80, 80, 0]}
    completed = complete({"binder_pct": 10} | waters | GRAVITIES)
    # 110 g of solids in 40 + 3.2 + 80 cm³.
    assert completed.columns["dry_density_g_cm3"] == pytest.approx(
        [110 / 123.2, np.nan, np.nan], nan_ok=True
    )
    assert completed.columns["porosity_pct"][0] == pytest.approx(100 * 80 / 123.2)
    assert describe_assumed(completed.assumed["porosity_pct"][0]) == "saturation_pct = 100"
    assert completed.density_from.tolist() == ["saturation", "", ""]


@pytest.mark.parametrize("packing", ["dry_density_g_cm3", "porosity_pct", "porosity_binder_ratio"])
def test_a_reported_density_wins_over_saturation_and_compaction(packing):
    given = {name: MIX[name] for name in ("binder_pct", "water_pct", packing)}
    given |= {"saturation_pct": 100, "max_dry_density_g_cm3": 2, "compaction_pct": 95}
    completed = complete(given | GRAVITIES)
    assert {name: float(completed.columns[name]) for name in MIX} == pytest.approx(MIX)
    assert completed.density_from == "reported"


@pytest.mark.parametrize("absent", ["dry_density_g_cm3", "max_dry_density_g_cm3", "compaction_pct"])
def test_two_of_density_maximum_and_compaction_give_the_third(absent):
    three = {"dry_density_g_cm3": 1.9, "max_dry_density_g_cm3": 2, "compaction_pct": 95}
    completed = complete(three | {absent: np.nan})
    assert completed.columns[absent] == pytest.approx(three[absent])
    assert (completed.density_from == "compaction") == (absent == "dry_density_g_cm3")


def test_a_dose_and_a_slurry_give_the_mix():
    # 930 kg of soil with 651 kg of water, and 186 kg of binder with as much water.
    soil = {"soil_dry_density_g_cm3": 0.93, "soil_water_pct": 70, "slurry_water_binder_ratio": 1}
    columns = complete(soil | {"binder_kg_m3": 186}).columns
    assert columns["binder_pct"] == pytest.approx(20)
    assert columns["water_binder_ratio"] == pytest.approx(837 / 186)
    assert complete(soil | {"binder_pct": 20}).columns["binder_kg_m3"] == pytest.approx(186)


def test_fines_are_assumed_only_for_a_clay_that_lacks_nothing_else():
    given = {"binder_pct": 10, "water_pct": 20, "binder_ssa_m2_g": 1}
    given |= {"plasticity_index_pct": [21, 7, 21, 21], "dry_density_g_cm3": [1.6, 1.6, np.nan, 1.6]}
    completed = complete(given, coarse=[False, False, False, True])
    # The soil has 0.8 × (30 + 5) m²/g.
    assert completed.columns["mix_ssa_m2_g"] == pytest.approx([25.3, *[np.nan] * 3], nan_ok=True)
    assert describe_assumed(completed.assumed["mix_ssa_m2_g"][0]) == "fines_pct = 80"
    assert np.isnan(completed.columns["soil_ssa_m2_g"]).all()
