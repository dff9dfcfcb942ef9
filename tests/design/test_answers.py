import math

import numpy as np
import pytest
from scipy import stats

from pipelines.design.roots import roots_of
from pipelines.errors import StrengthdbError
from tests.databases import ask_law, design, predict, table

S10 = ("soltani2020/S10", "curing_days=28", "water_pct=16.4", "dry_density_g_cm3=1.815")
PUBLISHED = {"basis": "published"}


def warned(answer, text):
    return any(text in warning for warning in answer.warnings)


def estimates(connection, dataset_id, model_id, **where):
    keys = {"dataset_id": dataset_id, "model_id": model_id, "objective": "log", "response": "qu"}
    found = table(connection, "coefficients", **keys, **where)
    return {row["parameter"]: row["estimate"] for row in found}


@pytest.mark.parametrize(("cement", "density"), [(8, 1.795), (14, 1.723)])
def test_santanas_example_from_the_published_constants(papers, cement, density):
    question = ask_law("santana2021", f"binder_pct={cement}", **PUBLISHED)
    answer = design(papers, question, 3500, "dry_density_g_cm3")
    assert answer.row["dry_density_g_cm3"] == pytest.approx(density, abs=5e-4)
    assert answer.row["pi_low_kpa"] is answer.row["cautious_dry_density_g_cm3"] is None
    assert warned(answer, "under the lowest") == (cement == 8)


def test_soltanis_water_and_density_follow_the_tested_optima_unless_set(papers):
    def answer(*settings):
        return predict(papers, ask_law("soltani2020/S10", "curing_days=28", *settings, **PUBLISHED))

    assert answer("binder_pct=9").row["qu_kpa"] == pytest.approx(2563.55, abs=0.1)
    between = answer("binder_pct=7.5", "water_pct=15")
    assert (between.row["water_pct"], between.row["dry_density_g_cm3"]) == (
        15,
        pytest.approx(1.805),
    )
    assert warned(between, "dry_density_g_cm3: not set, so interpolated")


def test_the_cautious_answer_is_where_a_regression_by_hand_has_its_lower_bound(papers):
    binder, strength = np.log([10, 15, 20, 25]), []
    for row in table(papers, "specimens", dataset_id="liang2014", curing_days=28):
        strength.append(math.log(row["qu_kpa"]))
    slope, level = np.polyfit(binder, strength, 1)
    deviation = np.linalg.norm(strength - level - slope * binder) / math.sqrt(2)
    question = ask_law("liang2014", "curing_days=28", model_id="consoli2010")
    row = design(papers, question, 800, "binder_pct").row
    at = math.log(row["cautious_binder_pct"])
    leverage = 1 / 4 + (at - binder.mean()) ** 2 / (4 * binder.var())
    lower = level + slope * at - stats.t.ppf(0.975, 2) * deviation * math.sqrt(1 + leverage)
    assert math.exp(lower) == pytest.approx(800)
    assert row["binder_pct"] == pytest.approx(math.exp((math.log(800) - level) / slope))


@pytest.mark.parametrize("basis", ["water_pct_dry_soil", "water_pct"])
def test_water_is_held_on_the_basis_that_it_was_given_in(papers, basis):
    k = estimates(papers, "hara2022", "ku2025")
    ratio = (k["X"] * math.log(k["a"] * 28) / 800) ** (1 / k["m"])
    by_hand = 180 / ratio if basis == "water_pct_dry_soil" else 180 / (ratio - 1.8)
    question = ask_law("hara2022", f"{basis}=180", "curing_days=28", model_id="ku2025")
    row = design(papers, question, 800, "binder_pct").row
    assert (row["binder_pct"], row[basis]) == (pytest.approx(by_hand), 180)


@pytest.mark.parametrize(
    ("solve", "question", "laws_without"),
    [
        ("binder_pct", "new_mix", {"nagaraj1998"}),
        ("water_pct", "new_mix", {"soltani2020", "soltani2020_full", "lorenzo2004"}),
        ("curing_days", "new_age", set()),
    ],
)
def test_the_best_ranked_law_with_the_variable_is_used(laboratory, solve, question, laws_without):
    values = {"binder_pct": 10, "water_pct": 14, "dry_density_g_cm3": 1.65, "curing_days": 28}
    settings = [f"{name}={value}" for name, value in values.items() if name != solve]
    used = design(laboratory, ask_law("lab", *settings), 2500, solve).row["model_id"]
    ranks = {
        row["model_id"]: row["rank"]
        for row in table(laboratory, "model_ranking", response="qu", question=question)
        if row["rank"] and row["model_id"] not in laws_without
    }
    if solve == "water_pct":
        ranks = {name: rank for name, rank in ranks.items() if not name.startswith(("poro", "jia"))}
    assert ranks[used] == min(ranks.values())


def test_of_several_roots_the_tested_one_is_given_and_the_others_named(papers):
    settings = ("curing_days=28", "water_pct_dry_soil=110")
    k = estimates(papers, "tsuchida2012", "lee2005", subset="28 d")
    target = k["q0"] * math.exp(k["m"] * 5) / 5.5 ** k["n"]
    question = ask_law("tsuchida2012", *settings, model_id="lee2005")
    answer = design(papers, question, target, "binder_pct")
    assert answer.row["binder_pct"] == pytest.approx(20)
    assert warned(answer, "not monotonic")


def test_a_jump_across_the_target_is_no_root():
    grid = np.linspace(1, 9, 9)
    assert roots_of(lambda x: np.where(x < 4.5, 1.0, 3.0), grid, 2) == []
    assert [root.value for root in roots_of(lambda x: (x - 5) ** 2, grid, 4)] == [3, 7]


def test_a_target_inside_the_jump_at_zero_binder_is_refused(papers):
    with pytest.raises(StrengthdbError, match="every treated mix is already stronger than 450"):
        design(papers, ask_law(*S10, **PUBLISHED), 450, "binder_pct")


def test_published_constants_carry_their_errata(papers):
    answer = predict(papers, ask_law(*S10, "binder_pct=9", "mix_ssa_m2_g=20.06", **PUBLISHED))
    assert answer.row["qu_kpa"] == pytest.approx(2563.55, abs=0.005)
    assert warned(answer, "Table 1, beta0")
    ariake = ("ku2025/ariake", "water_binder_ratio=10", "curing_days=2")
    answer = predict(papers, ask_law(*ariake, model_id="ku2025", **PUBLISHED))
    assert warned(answer, "swapped")
    assert warned(answer, "validated range")
    answer = predict(papers, ask_law(*ariake, model_id="subramanian2019", **PUBLISHED))
    assert not warned(answer, "swapped")


def test_a_reconstructed_fit_is_used_only_when_asked_for(papers):
    with pytest.raises(StrengthdbError, match=r"no measured.*--published.*--reconstructed"):
        predict(papers, ask_law(*S10, "binder_pct=9"))
    answer = predict(papers, ask_law(*S10, "binder_pct=9", basis="reconstructed"))
    assert answer.row["qu_kpa"] == pytest.approx(2563.55, rel=1e-3)
    assert (answer.row["basis"], answer.row["pi_low_kpa"]) == ("reconstructed", None)
    assert "not measurements" in answer.used


def jia_index(lime, fly_ash, cement, density):
    solids = 100 + lime + fly_ash + cement
    volumes = (
        100 * density / solids * np.array([100 / 2.71, lime / 2.49, fly_ash / 2.28, cement / 3.15])
    )
    return (100 - volumes.sum()) / (volumes[3] ** 0.03 * volumes[1:].sum() ** 0.12)


def test_the_age_at_which_a_tested_blend_reaches_a_strength(papers):
    index = jia_index(8.33 / 0.7, 16.67 / 0.7, 5 / 0.7, 1.64)
    row = design(papers, ask_law("jia2020", "mix=II-3-D1.64", **PUBLISHED), 500, "curing_days").row
    assert row["curing_days"] == pytest.approx((math.log(500 / 8.26e7) + 0.52 * index) / 0.053)


def test_a_blend_is_solved_for_one_part_or_in_tested_proportions(papers):
    tensile = 2.93e7 * math.exp(-0.52 * jia_index(10, 20, 4, 1.6))
    held = ("dry_density_g_cm3=1.6", "curing_days=28")
    options = {"model_id": "jia2020", "response": "qt", **PUBLISHED}
    question = ask_law("jia2020", "lime_pct=10", "fly_ash_pct=20", *held, **options)
    row = design(papers, question, tensile, "cement_pct").row
    assert [row[name] for name in ("cement_pct", "binder_pct", "qt_kpa")] == pytest.approx(
        [4, 34, tensile]
    )
    tensile = 2.93e7 * math.exp(-0.52 * jia_index(8, 16, 8, 1.6))
    row = design(
        papers, ask_law("jia2020", "mix=I-3-D1.68", *held, **options), tensile, "binder_pct"
    ).row
    assert (row["binder_pct"], row["cement_pct"]) == pytest.approx((32, 8))


def test_a_tested_mix_is_predicted_as_the_fit_predicted_it(papers):
    row = predict(papers, ask_law("santana2021", "mix=C10-E1", model_id="porosity_binder")).row
    (stored,) = table(papers, "predictions", fit_id=row["fit_id"], specimen="C10-E1")
    assert (row["qu_kpa"], row["pi_low_kpa"]) == pytest.approx(
        (stored["predicted_kpa"], stored["pi_low_kpa"])
    )


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        (("dry_density_g_cm3=1.7", "water_pct=12"), "does not use water_pct"),
        (("dry_density_g_cm3=1.7", "fines_pct=50"), "does not use fines_pct"),
        (("dry_density_g_cm3=1.9",), "dry_density_g_cm3 = 1.9 is outside the tested range"),
        (("dry_density_g_cm3=1.7", "water_pct=22"), "more than saturated (102 %)"),
        (("dry_density_g_cm3=2.2",), "cannot be compacted at the water tested"),
    ],
)
def test_doubtful_settings_are_warned_of(papers, settings, warning):
    question = ask_law("santana2021", "binder_pct=10", *settings, model_id="porosity_binder_020")
    assert warned(predict(papers, question), warning)


def test_a_soil_constant_can_be_set_and_a_typical_one_is_owned_up_to(papers):
    silt = ("santana2021_table6/silt", "binder_pct=5", "dry_density_g_cm3=1.6")
    assert warned(predict(papers, ask_law(*silt, **PUBLISHED)), "soil_gs = 2.65")
    answer = predict(papers, ask_law(*silt, "soil_gs=2.8", "binder_gs=3", **PUBLISHED))
    porosity, volume = 100 - 160 / 1.05 * (1 / 2.8 + 0.05 / 3), 160 / 1.05 * 0.05 / 3
    assert answer.row["qu_kpa"] == pytest.approx(1.47e9 * (porosity / volume**0.28) ** -3.85)
    assert not warned(answer, "typical")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("S13",), {}, "Did you mean soltani2020/S13"),
        (("hara2022", "binder=5"), {}, r"Did you mean one of these\?\s+binder_pct"),
        (("hara2022", "binder_pct"), {}, "COLUMN=VALUE"),
        (("hara2022", "binder_pct=nan"), {}, "plain number"),
        (("hara2022", "binder_pct=-1"), {}, "physically impossible"),
        (("hara2022", "binder_pct=1", "binder_pct=2"), {}, "twice"),
        (("hara2022", "mix=nope"), {}, "has no mix 'nope'"),
        (("hara2022", "lime_pct=5"), {}, "not tested with lime_pct"),
        (("hara2022", "binder_pct=20", "water_pct=90", "water_binder_ratio=9"), {}, "contradicts"),
        (("hara2022", "binder_pct=20", "curing_days=7"), {"model_id": "ku2025"}, "tested at 207"),
        (("hara2022", "water_binder_ratio=9"), {"model_id": "ku2025"}, "--set curing_days"),
        (("hara2022", "curing_days=7"), {"model_id": "mitchell1974"}, "4 mixes match"),
        (("hara2022", "binder_pct=20"), {"model_id": "lorenzo2004"}, "cured_void_ratio"),
        (("hara2022", "binder_pct=20"), {"model_id": "ku2025", "response": "qt"}, "describe qt"),
        (("liang2014", "binder_pct=20"), {"model_id": "consoli2010"}, "--set curing_days"),
        (
            ("liang2014", "binder_pct=20", "curing_days=20"),
            {"model_id": "consoli2010"},
            "not at 20",
        ),
        (("santana2021", "binder_pct=10"), {}, "dry_density_g_cm3.*ranks lower"),
        (("santana2021", "binder_pct=10", "dry_density_g_cm3=2.8"), {}, "porosity -4.5"),
        (("santana2021", "mix=C10-E4", "water_pct=30"), {}, "saturation 149"),
        (("santana2021", "mix=C10-E4", "curing_days=28"), {}, "no law of santana2021"),
        (("santana2021", "binder_pct=0", "porosity_pct=35"), PUBLISHED, "undefined"),
        (("jia2020", "binder_pct=25", "porosity_pct=35", "curing_days=7"), PUBLISHED, "the blend"),
        (("jia2020", "cement_pct=5"), PUBLISHED, "also set lime_pct and fly_ash_pct"),
        (("ku2025/kaolin", "water_binder_ratio=5", "curing_days=1"), PUBLISHED, "-32.17 kPa"),
    ],
)
def test_a_question_without_an_answer_says_why(papers, arguments, options, message):
    with pytest.raises(StrengthdbError, match=message):
        predict(papers, ask_law(*arguments, **options))


@pytest.mark.parametrize(
    ("settings", "model_id", "target_kpa", "solve", "message"),
    [
        (("mix=10-14-1.65",), "kaniraj1999", 9000, "curing_days", "cannot be reached"),
        (("mix=10-14-1.65", "curing_days=28"), "jia2020", 30000, "porosity_pct", "impossible"),
        (("water_binder_ratio=2", "curing_days=7"), "ku2025", 900, "binder_pct", "is held"),
        (("water_binder_ratio=2",), None, 900, "water_pct", "both state the water"),
        (("binder_pct=8",), None, 900, "binder_pct", "both set and solved"),
        (("binder_pct=8",), None, 900, "soil_gs", "--solve cannot take"),
        (("binder_pct=8",), None, math.nan, "curing_days", "above 0"),
    ],
)
def test_a_design_without_an_answer_says_why(
    laboratory, settings, model_id, target_kpa, solve, message
):
    with pytest.raises(StrengthdbError, match=message):
        design(laboratory, ask_law("lab", *settings, model_id=model_id), target_kpa, solve)


def test_a_mean_answer_stands_where_the_lower_bound_never_gets_there(laboratory):
    k = estimates(laboratory, "lab", "kaniraj1999", subset="10-14-1.65")
    question = ask_law("lab", "mix=10-14-1.65", model_id="kaniraj1999")
    answer = design(laboratory, question, k["q0"] + 900 / (k["m"] * 900 + k["c"]), "curing_days")
    assert answer.row["curing_days"] == pytest.approx(900)
    assert answer.row["cautious_curing_days"] is None
    assert warned(answer, "no cautious answer")
