"""predict and design, for each law, against its equation and the phase relations written anew."""

from math import erf, exp, log, log10, sqrt
from types import SimpleNamespace

import pytest

from pipelines.design.answers import design, predict
from pipelines.errors import StrengthdbError
from pipelines.models.catalogue import LAWS
from tests.databases import ask, table

TESTED_MIX = "10-14-1.65"
PA = 101.325


def mix_of(binder_pct, water_pct, dry_density_g_cm3, curing_days):
    c, density = binder_pct / 100, dry_density_g_cm3
    area = (1 - c) * 0.8 * (10 / 7 * 21 + 5) + c * 0.4
    return SimpleNamespace(
        C=binder_pct,
        t=curing_days,
        wc=water_pct / 100 * (1 + c) / c,
        n=100 * (1 - density / (1 + c) * (1 / 2.7 + c / 3.1)),
        civ=100 * c * density / (3.1 * (1 + c)),
        d2=water_pct / 100 * (1 + c),
        d3=area * 1e3 * curing_days * 86400 * sqrt(density * 1e3 * 101325),
    )


def ku(k, x):
    return k.X / x.wc**k.m * log(k.a * x.t)


def lee(k, x):
    return k.q0 * exp(k.m * 100 / x.C) / x.wc**k.n


# Each law by hand, and the variables that it can be solved for.
BY_HAND = {
    "soltani2020": (
        lambda k, x: k.beta0 * PA * (1 - x.C / 100) ** k.beta1 * (x.d2 * x.d3) ** k.beta2,
        "binder age",
    ),
    "soltani2020_full": (
        lambda k, x: k.beta0 * PA * (x.C / 100) ** k.beta1 * x.d2**k.beta2 * x.d3**k.beta3,
        "binder age",
    ),
    "linear_binder_age": (lambda k, x: k.a0 + k.a1 * x.C + k.a2 * x.t, "binder age"),
    "porosity_binder": (lambda k, x: k.A * (x.n / x.civ**k.alpha) ** -k.B, "binder density"),
    "porosity_binder_020": (lambda k, x: k.A * (x.n / x.civ**0.2) ** -k.B, "binder density"),
    "porosity_binder_028": (lambda k, x: k.A * (x.n / x.civ**0.28) ** -k.B, "binder density"),
    "jia2020": (lambda k, x: k.A * exp(-k.k * x.n / x.civ**0.15), "binder density"),
    "jia2020_age": (
        lambda k, x: k.B * exp(k.g * x.t - k.k * x.n / x.civ**0.15),
        "binder density age",
    ),
    "ku2025": (ku, "binder water age"),
    "ku2025_two_step": (ku, "binder water age"),
    "subramanian2019": (lambda k, x: k.X / k.Y**x.wc * log(k.a * x.t), "binder water age"),
    "chian2015": (lambda k, x: k.X / k.Y**x.wc * log(x.t), "binder water age"),
    "abrams1918": (lambda k, x: k.X / k.Y**x.wc, "binder water"),
    "bi2021": (
        lambda k, x: k.X / k.Y**x.wc * (1 + erf((log(x.t) - k.mu) / k.sigma / sqrt(2))) / 2,
        "binder water age",
    ),
    "lee2005": (lee, "binder water"),
    "yao2020": (lee, "binder water"),
    "xiao2014": (
        lambda k, x: (
            k.q_inf
            * (1 - 1 / (1 + (k.alpha * x.t / k.q_inf) ** k.r))
            * exp(k.m * 100 / x.C)
            / x.wc**k.n
        ),
        "binder water age",
    ),
    "horpibulsuk2003": (
        lambda k, x: k.q_ref * k.B ** (k.wc_ref - x.wc) * (k.X + k.Y * log(x.t)),
        "binder water age",
    ),
    "lorenzo2004": (lambda k, x: k.A * PA * exp(k.B * 0.7 / x.C), "binder"),
    "consoli2007": (lambda k, x: k.A * x.C + k.B, "binder"),
    "consoli2010": (lambda k, x: k.A * x.C**k.B, "binder"),
    "nagaraj1998": (lambda k, x: k.q14 * (k.a + k.b * log(x.t)), "age"),
    "mitchell1974": (lambda k, x: k.q28 + k.K * log10(x.t / 28), "age"),
    "kaniraj1999": (lambda k, x: k.q0 + x.t / (k.m * x.t + k.c), "age"),
    "ahnberg2006": (lambda k, x: k.R * log(x.t), "age"),
}
COLUMNS = {
    "binder": "binder_pct",
    "water": "water_pct",
    "density": "dry_density_g_cm3",
    "age": "curing_days",
}


def constants_of(laboratory, law):
    subset = {"dataset": "all", "age": "28 d", "mix": TESTED_MIX}[law.scope]
    keys = {"model_id": law.model_id, "response": "qu", "objective": "log", "subset": subset}
    (fit,) = table(laboratory, "fits", **keys)
    (at_14_days,) = table(laboratory, "specimens", mix=TESTED_MIX, curing_days=14)
    return SimpleNamespace(
        **{row["parameter"]: row["estimate"] for row in table(laboratory, "coefficients", **keys)},
        q_ref=fit["reference_kpa"],
        wc_ref=fit["reference_water_binder_ratio"],
        q14=at_14_days["qu_kpa"],
    )


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.model_id)
def test_a_law_predicts_and_is_solved_for_what_it_allows(laboratory, law):
    formula, solvable = BY_HAND[law.model_id]
    chosen = (10, 14, 1.65, 20) if solvable == "age" else (9, 15, 1.6, 28)
    values = dict(zip(COLUMNS.values(), chosen, strict=True))
    expected = formula(constants_of(laboratory, law), mix_of(**values))

    def question(without=None):
        settings = [f"{name}={value}" for name, value in values.items() if name != without]
        return ask("lab", *settings, "cured_void_ratio=0.7", model_id=law.model_id)

    row = predict(laboratory, question()).row
    assert row["qu_kpa"] == pytest.approx(expected, rel=1e-9)
    assert row["pi_low_kpa"] < expected < row["pi_high_kpa"]
    for quantity, column in COLUMNS.items():
        if quantity in solvable:
            row = design(laboratory, question(column), expected, column).row
            assert row[column] == pytest.approx(values[column], rel=1e-6)
        else:
            with pytest.raises(StrengthdbError, match=r"cannot be solved|does not depend"):
                design(laboratory, question(column), expected, column)
