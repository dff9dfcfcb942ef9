"""predict and design with each law, against phase relations that are written anew here.

The equations themselves are checked against worked values in tests/models/test_laws.py.
"""

import pytest

from pipelines.errors import StrengthdbError
from pipelines.models.catalogue import LAWS
from tests.databases import ask, design, predict, table

TESTED_MIX = "10-14-1.65"
VARIABLES = ("binder_pct", "water_pct", "dry_density_g_cm3", "curing_days")


def columns_of(binder_pct, water_pct, dry_density_g_cm3, curing_days):
    c, density = binder_pct / 100, dry_density_g_cm3
    binder_volume_pct = 100 * c * density / (3.1 * (1 + c))
    return {
        "binder_pct": binder_pct,
        "water_pct": water_pct,
        "water_pct_dry_soil": water_pct * (1 + c),
        "dry_density_g_cm3": density,
        "curing_days": curing_days,
        "water_binder_ratio": water_pct / 100 * (1 + c) / c,
        "soil_binder_ratio": 1 / c,
        "porosity_pct": 100 * (1 - density / (1 + c) * (1 / 2.7 + c / 3.1)),
        "binder_volume_pct": binder_volume_pct,
        "cement_volume_pct": binder_volume_pct,
        "mix_ssa_m2_g": (1 - c) * 0.8 * (10 / 7 * 21 + 5) + c * 0.4,
        "cured_void_ratio": 0.7,
    }


def strength_by(laboratory, law):
    subset = {"dataset": "all", "age": "28 d", "mix": TESTED_MIX}[law.scope]
    keys = {"model_id": law.model_id, "response": "qu", "objective": "log", "subset": subset}
    (fit,) = table(laboratory, "fits", **keys)
    (at_14_days,) = table(laboratory, "specimens", mix=TESTED_MIX, curing_days=14)
    estimates = {r["parameter"]: r["estimate"] for r in table(laboratory, "coefficients", **keys)}

    def strength(values):
        known = fit | columns_of(**values) | {"q14_kpa": at_14_days["qu_kpa"]}
        return law.function(**{name: known[name] for name in law.inputs}, **estimates)

    return strength


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.model_id)
def test_a_law_predicts_and_is_solved_for_what_it_depends_on(laboratory, law):
    of_one_mix = law.scope == "mix" or "q14_kpa" in law.inputs
    values = dict(
        zip(VARIABLES, (10, 14, 1.65, 20) if of_one_mix else (9, 15, 1.6, 28), strict=True)
    )
    strength = strength_by(laboratory, law)
    expected = strength(values)

    def question(without=None):
        settings = [f"{name}={value}" for name, value in values.items() if name != without]
        return ask("lab", *settings, "cured_void_ratio=0.7", model_id=law.model_id)

    row = predict(laboratory, question()).row
    assert row["qu_kpa"] == pytest.approx(expected, rel=1e-9)
    assert row["pi_low_kpa"] < expected < row["pi_high_kpa"]
    for column in VARIABLES:
        matters = strength(values | {column: 1.1 * values[column]}) != expected
        only_at_optimum = law.model_id.startswith("soltani") and column in VARIABLES[1:3]
        if matters and not only_at_optimum:
            row = design(laboratory, question(column), expected, column).row
            assert row[column] == pytest.approx(values[column], rel=1e-6)
        else:
            with pytest.raises(StrengthdbError, match=r"cannot be solved|does not depend"):
                design(laboratory, question(column), expected, column)
