import math

import numpy as np
import pytest

from pipelines.analysis.strength_gain import advise
from tests.databases import ask, build_from, design, predict, table

SANTANA = {"dataset_id": "santana2021"}
STRENGTHS_MPA = np.array([1.80, 2.35, 2.52, 3.37, 2.35, 2.65, 3.21, 3.86])
STIFFNESSES_MPA = np.array([111.4, 102.0, 137.4, 196.5, 136.4, 147.0, 172.4, 215.8])


def column(rows, name):
    return [row[name] for row in rows]


def test_sensitivity_matches_finite_differences_of_the_fitted_law(laboratory):
    keys = {"model_id": "soltani2020", "objective": "linear"}
    beta0, beta1, beta2 = column(table(laboratory, "coefficients", **keys), "estimate")
    specimens = table(laboratory, "specimens")
    c, t, w, area, density = (
        np.array(column(specimens, name))
        for name in ("binder_pct", "curing_days", "water_pct", "mix_ssa_m2_g", "dry_density_g_cm3")
    )

    def law(c, t):
        p2 = w / 100 * (1 + c / 100) * area * 1e3 * t * 86400 * np.sqrt(density * 1e3 * 101325)
        return beta0 * 101.325 * (1 - c / 100) ** beta1 * p2**beta2

    q, step = law(c, t), 1e-6
    by_hand = np.array(
        [np.mean(law(c + step, t) - q) * c.std(), np.mean(law(c, t + step) - q) * t.std()]
    )
    rows = table(laboratory, "sensitivities")
    assert column(rows, "sensitivity") == pytest.approx(by_hand / step / q.std(), rel=1e-5)
    assert column(rows, "positive_share_pct") == pytest.approx(
        100 * by_hand / by_hand.sum(), rel=1e-5
    )


def test_sensitivity_by_class_gives_soltanis_shares(papers):
    keys = {"basis": "published", "level": "plasticity_class", "plasticity_class": "low"}
    rows = table(papers, "sensitivities", **keys)
    assert [(row["n"], round(row["positive_share_pct"]), row["negative"]) for row in rows] == [
        (33, 54, 0),
        (33, 46, 0),
    ]
    assert len(table(papers, "sensitivities", basis="published", level="dataset")) == 30


def test_pooled_metrics_take_all_specimens_as_one_sample(papers):
    keys = {"model_id": "ku2025", "objective": "linear"}
    rows = table(papers, "predictions", **keys)
    measured, residuals = (np.array(column(rows, n)) for n in ("measured_kpa", "residual_kpa"))
    (pooled,) = table(papers, "pooled_metrics", source_id=None, **keys)
    assert pooled["r2"] == pytest.approx(1 - np.mean(residuals**2) / measured.var())
    assert pooled["nrmse_pct"] == pytest.approx(
        100 * np.mean(residuals**2) ** 0.5 / np.ptp(measured)
    )
    (hara,) = table(papers, "pooled_metrics", source_id="hara2022", **keys)
    assert (hara["r2"], hara["nrmse_pct"]) == pytest.approx((0.984882, 3.86691), rel=1e-5)


def test_the_seven_correlations_and_the_fits_are_normalised_at_30(papers):
    published = table(papers, "porosity_curves", basis="published")
    references = sorted(round(row["reference_kpa"] / 1000, 2) for row in published)
    assert references == [0.62, 0.88, 1.00, 1.17, 1.72, 2.00, 3.02]
    (master,) = table(papers, "porosity_master_curves", basis="published")
    assert master["exponent"] == pytest.approx((3.32 + 4.266 + 3 * 3.85 + 2.64 + 3.585) / 7)
    keys = {"model_id": "porosity_binder_020", "specimen_no": 2}
    (point,) = table(papers, "porosity_points", **SANTANA, **keys)
    assert point["porosity_index"] == pytest.approx(39.8 / (16.1 / 3.15 / 1.1) ** 0.2)
    assert point["normalised_strength"] == pytest.approx(
        1800 / (3.47346e8 * 30**-3.59503), rel=1e-4
    )


def test_a_fit_with_an_implausible_alpha_stays_out_of_the_master_curve(tmp_path):
    specimens = [
        {"dataset": f"alpha {alpha}", "porosity_pct": n, "porosity_binder_ratio": n / civ}
        | {"binder_pct": 2 * civ, "qu_kpa": 100 * (n / civ**alpha / 30) ** -exponent}
        for alpha, exponent in ((0.3, 3), (2, 1))
        for n in (30, 35, 40)
        for civ in (2, 4)
    ]
    database = build_from(tmp_path, lab=specimens)
    assert len(table(database, "porosity_curves", model_id="porosity_binder")) == 2
    (master,) = table(database, "porosity_master_curves", model_id="porosity_binder")
    assert (master["n"], master["exponent"]) == (6, pytest.approx(3))


def test_published_design_curves_hold_santanas_example(papers):
    rows = table(papers, "published_design_curves", target_kpa=3500, **SANTANA)
    densities = {
        row["binder_pct"]: (round(row["dry_density_g_cm3"], 3), row["extrapolated"]) for row in rows
    }
    assert (densities[8], densities[14]) == ((1.795, True), (1.723, False))


def test_tabulated_answers_agree_with_the_commands(laboratory):
    curve = table(laboratory, "design_curves", response="qt", curing_days=28, binder_pct=10)[0]
    water = f"water_pct={curve['water_pct']}"
    question = ask("lab", "binder_pct=10", "curing_days=28", water, response="qt")
    solved = design(laboratory, question, curve["target_kpa"], "dry_density_g_cm3").row
    for name in ("dry_density_g_cm3", "cautious_dry_density_g_cm3"):
        assert curve[name] == pytest.approx(solved[name], abs=2e-4)
    age = table(
        laboratory, "ages_to_strength", response="qu", mix_group="10-14-1.65", target_kpa=2000
    )[0]
    question = ask("lab", "mix=10-14-1.65")
    solved = design(laboratory, question, 2000, "curing_days").row
    for name in ("curing_days", "cautious_curing_days"):
        assert age[name] == pytest.approx(solved[name], abs=0.06)
    keys = {"response": "qu", "curing_days": 7, "binder_pct": 6, "compaction_pct": 92}
    (field,) = table(laboratory, "field_strengths", **keys)
    settings = ("binder_pct=6", "curing_days=7", f"dry_density_g_cm3={0.92 * 1.65}")
    expected = predict(laboratory, ask("lab", *settings, f"water_pct={field['water_pct']}")).row
    assert (field["model_id"], field["compaction_of"]) == ("informed", "densest_specimen")
    assert (field["expected_kpa"], field["pi_low_kpa"]) == pytest.approx(
        (expected["qu_kpa"], expected["pi_low_kpa"])
    )


def test_tests_at_one_age_give_no_age_to_strength(papers):
    assert table(papers, "fits", **SANTANA, model_id="chian2015", status="ok")
    assert table(papers, "ages_to_strength", **SANTANA) == []


def test_published_ages_carry_their_errata(papers):
    keys = {"mix_group": "II-3-D1.64", "response": "qu", "target_kpa": 700}
    (row,) = table(papers, "published_ages_to_strength", **keys)
    assert row["curing_days"] == pytest.approx(28 + math.log(700 / 647.3) / 0.053, abs=0.06)
    assert (row["errata"], row["extrapolated"]) == ("Eq. 7", True)


def test_stiffness_against_strength_leaves_out_the_untreated_soil(papers):
    (row,) = table(papers, "stiffness_fits", **SANTANA)
    slope = STRENGTHS_MPA @ STIFFNESSES_MPA / (STRENGTHS_MPA @ STRENGTHS_MPA)
    correlation = np.corrcoef(STRENGTHS_MPA, STIFFNESSES_MPA)[0, 1]
    assert (row["n"], row["modulus_ratio"], row["correlation"]) == pytest.approx(
        (8, slope, correlation)
    )


def test_the_lowest_energy_gives_the_92_percent_that_santana_reports(papers):
    rows = table(papers, "compaction_effects", binder_pct=14, **SANTANA)
    assert [round(row["compaction_pct"]) for row in rows] == [92, 96, 98, 100]
    assert rows[0]["strength_pct"] == pytest.approx(100 * 2.35 / 3.86)


def test_replicates_are_held_to_20_percent_of_their_mean(tmp_path, papers):
    singles = {"edge": (80, 100, 120), "wide": (100, 100, 140), "alone": (100,)}
    specimens = [{"mix": mix, "qu_kpa": q} for mix, group in singles.items() for q in group]
    specimens += [
        {"mix": f"cv {cv}", "qu_kpa": 100, "replicates": 3, "qu_cv_pct": cv} for cv in (17, 19, 30)
    ]
    rows = table(build_from(tmp_path, lab=specimens), "replicate_checks")
    assert {row["mix_group"]: row["verdict"] for row in rows} == {
        "edge": "within",
        "wide": "outside",
        "cv 17": "within",
        "cv 19": "unknown",
        "cv 30": "outside",
    }
    assert column(table(papers, "replicate_checks", **SANTANA), "verdict") == ["within"] * 8


def test_the_envelope_touches_both_circles_or_is_refused(tmp_path):
    def pair(dataset, tensile_kpa, days=7):
        mix = {"dataset": dataset, "binder_pct": 5}
        return [
            mix | {"curing_days": 7, "qu_kpa": 1000},
            mix | {"curing_days": days, "qt_kpa": tensile_kpa},
        ]

    specimens = pair("usual", 120) + pair("high", 300) + pair("higher", 500) + pair("apart", 90, 28)
    database = build_from(tmp_path, lab=specimens)
    (usual,) = table(database, "cohesions")
    angle, cohesion = math.radians(usual["friction_angle_deg"]), usual["cohesion_kpa"]
    for centre, radius in ((500, 500), (120, 240)):
        assert cohesion * math.cos(angle) + centre * math.sin(angle) == pytest.approx(radius)
    reasons = {row["dataset_id"]: row["reason"] for row in table(database, "mohr_coulomb")}
    assert "above 0.25" in reasons["lab/high"]
    assert "above 0.25" in reasons["lab/higher"]
    assert "No mix has both" in reasons["lab/apart"]


def test_jias_ratio_follows_from_the_published_laws(papers):
    (row,) = table(papers, "mohr_coulomb", model_id="jia2020_age")
    assert (row["tensile_ratio"], round(row["friction_angle_deg"], 1)) == (
        pytest.approx(6.77 / 82.6),
        53.5,
    )


def test_strength_gain_is_relative_to_28_days(papers):
    week = table(papers, "strength_gain", dataset_id="flores2010/slag")[0]
    assert week["measured_ratio"] == pytest.approx(260.6 / 656.2)
    (curve,) = table(papers, "strength_gain", dataset_id="ku2025/sand_csa", age_group_days=7)
    assert curve["curve_ratio"] == pytest.approx(math.log(3.9 * 7) / math.log(3.9 * 28))


def test_kus_own_programme_meets_his_advice(papers):
    (row,) = table(papers, "programme_advice", dataset_id="ku2025/kaolin")
    assert (row["counted"], row["n_ages"], row["enough"], row["advice"]) == (
        "described",
        4,
        True,
        None,
    )


@pytest.mark.parametrize(
    ("ages", "ratios", "advice"),
    [
        ([1, 7, 28], [2, 4, 8], "1 more age"),
        ([3, 7, 28], [2, 2.05, 8], "1 more water/binder ratio"),
        ([3, 7, 28], [4, 5, 6], "Widen the ratios"),
    ],
)
def test_a_thin_programme_is_told_what_to_add(ages, ratios, advice):
    row = advise(ages, ratios)
    assert not row["enough"]
    assert advice in row["advice"]
