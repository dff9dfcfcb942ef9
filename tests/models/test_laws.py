"""Expected strengths were worked out from the printed equations with a calculator."""

import re

import numpy as np
import pytest

from pipelines import StrengthdbError
from pipelines.models.catalogue import LAWS, law_named
from tests.benchmarks.bundled import dataset

MIX = {
    "binder_pct": 8,
    "soil_binder_ratio": 12.5,
    "curing_days": 28,
    "water_pct": 20,
    "water_binder_ratio": 6,
    "dry_density_g_cm3": 1.65,
    "mix_ssa_m2_g": 30,
    "porosity_pct": 36,
    "binder_volume_pct": 5,
    "cement_volume_pct": 2,
    "cured_void_ratio": 2.4,
    "q14_kpa": 400,
    "reference_kpa": 500,
    "reference_water_binder_ratio": 7.5,
}
WORKED = {
    "soltani2020": ((1e-3, -5, 0.3), 3011.838),
    "soltani2020_full": ((1e-3, 0.7, -0.4, 0.3), 990.4125),
    "linear_binder_age": ((-100, 50, 10), 580),
    "porosity_binder": ((3e8, 3.5, 0.25), 4381.888),
    "porosity_binder_020": ((3e8, 3.5), 3306.294),
    "porosity_binder_028": ((3e8, 3.5), 5188.635),
    "jia2020": ((1.19e8, 0.4), 1062.063),
    "jia2020_age": ((8.26e7, 0.053, 0.45), 760.1541),
    "ku2025": ((1633, 1.4, 1.28), 475.7119),
    "ku2025_two_step": ((1633, 1.4, 1.28), 475.7119),
    "subramanian2019": ((608.69, 1.27, 1.28), 519.2104),
    "chian2015": ((600, 1.3), 414.2121),
    "abrams1918": ((2000, 1.3), 414.3524),
    # 28 days lies one sigma above mu, and Φ(1) = 0.8413447.
    "bi2021": ((2000, 1.3, 1.332205, 2), 348.6132),
    "lee2005": ((4000, 0.2, 3), 225.6017),
    "yao2020": ((4000, 0.2, 3), 225.6017),
    "xiao2014": ((20000, 1300, 0.52, 0.3, 2.92), 2622.879),
    "horpibulsuk2003": ((1.24, 0.038, 0.281), 672.6936),
    "lorenzo2004": ((10.33, -4.6), 263.3241),
    "consoli2007": ((60, -100), 380),
    "consoli2010": ((12, 1.3), 179.1423),
    "nagaraj1998": ((-0.2, 0.458), 530.4599),
    "mitchell1974": ((700, 250), 700),
    "kaniraj1999": ((50, 0.002, 0.014), 450),
    "ahnberg2006": ((200,), 666.4409),
    # 10 × 22.62742 × 2.300327 × 0.2236068 × 2.7225
    "power_regression": ((10, 1.5, 0.25, -0.5, 2), 316.8670),
}


def strength(model_id, **changes):
    law = law_named(model_id)
    coefficients = dict(zip(law.parameter_names, WORKED[model_id][0], strict=True))
    return float(law.strength_kpa(coefficients, MIX | changes))


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.model_id)
def test_a_law_gives_the_worked_strength(law):
    assert strength(law.model_id) == pytest.approx(WORKED[law.model_id][1], rel=1e-6)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.model_id)
def test_a_laws_docstring_gives_its_result_and_every_coefficient(law):
    words = set(re.findall(r"\w+", law.function.__doc__))
    assert words >= {"kPa", *law.parameter_names}


def test_the_catalogue_has_each_law_once():
    assert sorted(law.model_id for law in LAWS) == sorted(WORKED)


def test_mitchell_gains_k_for_ten_times_the_age():
    assert strength("mitchell1974", curing_days=280) == pytest.approx(950)


def test_soltani_on_the_printed_s10():
    s10 = dataset("soltani2020/S10")
    kpa = law_named("soltani2020").strength_kpa(s10.curves[0].coefficients, s10.columns)
    binder, days = s10.columns["binder_pct"], s10.columns["curing_days"]
    assert kpa[(binder == 9) & (days == 28)] == pytest.approx([2563.55], abs=0.005)
    assert kpa[binder == 0] == pytest.approx([402.02], abs=0.005)


@pytest.mark.parametrize("days", [0, 28, np.nan])
def test_untreated_soil_takes_the_laws_own_age(days):
    assert strength("linear_binder_age", binder_pct=0, curing_days=days) == -100
    assert strength("soltani2020", binder_pct=0, curing_days=days) == pytest.approx(
        713.8323, rel=1e-6
    )


@pytest.mark.parametrize(
    ("model_id", "changes"),
    [
        ("ku2025", {"curing_days": 0}),
        ("ku2025", {"water_binder_ratio": np.nan}),
        ("jia2020", {"cement_volume_pct": 0}),
        ("porosity_binder", {"binder_volume_pct": 0}),
        ("soltani2020", {"binder_pct": 100}),
        ("soltani2020_full", {"binder_pct": 0}),
    ],
)
def test_a_law_has_no_value_outside_its_domain(model_id, changes):
    assert np.isnan(strength(model_id, **changes))
    assert not law_named(model_id).defined(MIX | changes)


def test_a_misspelt_law_gets_a_suggestion():
    with pytest.raises(StrengthdbError, match="Did you mean ku2025"):
        law_named("Ku2052")
