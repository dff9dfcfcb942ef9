"""Water that is added to the soil's own, directly or in a slurry."""

import pytest

from tests.reading.saving import assert_holds, read_text, refusal, said


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Cement (%),Water added (%)", "10,15"),
        ("Cement (%),Added water (% of dry soil)", "10,15"),
        ("Cement (%),Slurry w/c", "10,1.5"),
        ("Cement (%),Water/cement ratio of grout", "10,3:2"),
        ("Dry soil (g),Cement (g),Added water (ml)", "2000,200,300"),
        ("Soil dry density (kg/m3),Cement (kg/m3),Water added (L/m3)", "1000,100,150"),
    ],
)
def test_added_water_comes_on_top_of_the_soils_own(tmp_path, names, cells):
    reading = read_text(tmp_path, f"Natural water content (%),{names},UCS (kPa) ¶ 60,{cells},200")
    assert_holds(reading, binder_pct=[10], water_pct_dry_soil=[75])


def test_a_ratio_that_may_be_the_slurrys_is_asked_about(tmp_path):
    header = "Natural water content (%),Cement (%),w/c,UCS (kPa)"
    content = f"{header} ¶ 60,10,1.5,200"
    slurry, total = (
        f'columns."w/c".column = "{kind}water_binder_ratio"' for kind in ("slurry_", "")
    )
    reason = refusal(read_text(tmp_path, content)).reason
    assert slurry in reason
    assert total in reason
    assert_holds(read_text(tmp_path, f"{header} ¶ 60,10,7.5,200"), water_binder_ratio=[7.5])
    assert_holds(read_text(tmp_path, content, slurry), water_pct_dry_soil=[75])
    assert_holds(read_text(tmp_path, content, total), water_binder_ratio=[1.5])


def test_a_slurrys_ratio_alone_is_not_the_mixs(tmp_path):
    reading = read_text(tmp_path, "Cement (%),Slurry w/c,UCS (kPa) ¶ 10,1.5,200")
    assert_holds(reading, water_binder_ratio=[None], water_pct_dry_soil=[None])
    assert "needs soil_water_pct" in said(reading)


@pytest.mark.parametrize(
    ("names", "cells", "line", "water_pct_dry_soil"),
    [
        ("Water (%),Slurry w/c", "60,1.5", 'columns."Water (%)".column = "soil_water_pct"', 75),
        ("Soil water content (%)", "60", "constants.slurry_water_binder_ratio = 0", 60),
    ],
)
def test_water_that_may_be_the_soils_or_the_mixs_is_pointed_out(
    tmp_path, names, cells, line, water_pct_dry_soil
):
    content = f"{names},Cement (%),UCS (kPa) ¶ {cells},10,200"
    assert line in said(read_text(tmp_path, content))
    assert_holds(read_text(tmp_path, content, line), water_pct_dry_soil=[water_pct_dry_soil])
