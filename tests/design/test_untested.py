"""Answers that the tests do not support, on programmes that laboratories really run."""

import numpy as np
import pytest
from scipy.optimize import linprog

from pipelines.design.coverage import span_at
from pipelines.models.dataset import Dataset
from tests.databases import ask_law, build_from, design, predict, table

# At Proctor optimum: water rises and density falls with the binder.
PROCTOR_KPA = {3: (730, 770), 6: (1130, 1190), 9: (1560, 1630), 12: (2080, 2160)}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    proctor = [
        {
            "binder_pct": binder,
            "water_pct": 18 + binder / 4,
            "dry_density_g_cm3": 1.7 - 0.006 * binder,
            "curing_days": 28,
            "qu_kpa": kpa,
        }
        for binder, strengths in PROCTOR_KPA.items()
        for kpa in strengths
    ]
    blend = [
        {"cement_pct": 0.3 * total, "slag_pct": 0.7 * total, "curing_days": 28, "qu_kpa": kpa}
        for total, kpa in ((4, 720), (8, 1280), (12, 1930), (16, 2480))
    ]
    blends = [
        {"cement_pct": cement, "slag_pct": slag, "curing_days": 28, "qu_kpa": kpa}
        for cement, slag, kpa in ((2, 2, 600), (6, 0, 1500), (2, 8, 900), (6, 8, 1900))
    ]
    lime = [
        {"binder_type": "lime", "binder_pct": binder, "curing_days": 28, "qu_kpa": kpa}
        for binder, kpa in ((2, 500), (4, 1100), (6, 1300), (8, 1200), (10, 1000))
    ]
    files = {"proctor": proctor, "blend": blend, "blends": blends, "lime": lime}
    return build_from(tmp_path_factory.mktemp("site"), **files)


def warnings_of(answer):
    return " | ".join(answer.warnings)


def test_the_range_at_a_binder_content_is_that_of_any_blend_of_the_tests():
    noise = np.random.default_rng(0)
    binder, water = noise.integers(2, 20, 30).astype(float), noise.uniform(40, 90, 30)
    tested = Dataset("", {"binder_pct": binder, "water_pct_dry_soil": water}, np.zeros(30))
    for at in (binder.min(), 7.5, 16):
        weights = {"A_eq": [np.ones(30), binder], "b_eq": [1, at]}
        ends = [sign * linprog(sign * water, **weights).fun for sign in (1, -1)]
        assert span_at(tested, "water_pct_dry_soil", at) == pytest.approx(ends)


@pytest.mark.parametrize(
    ("dataset", "settings", "there"),
    [
        ("proctor", ("binder_pct=7.5", "dry_density_g_cm3=1.655", "water_pct=19.9"), None),
        ("proctor", ("binder_pct=4", "dry_density_g_cm3=1.63"), "at 1.676"),
        ("proctor", ("binder_pct=3", "dry_density_g_cm3=1.682", "water_pct=20.5"), "at 19.31"),
        ("blend", ("cement_pct=3", "slag_pct=7"), None),
        ("blend", ("cement_pct=4.5", "slag_pct=3"), "at 2.25"),
        ("blends", ("mix=C 10 %, cement 2 %, slag 8 %", "binder_pct=6"), "from 2 to 6"),
        ("blends", ("mix=C 6 %, cement 6 %, slag 0 %", "binder_pct=12"), "from 6 to 8"),
    ],
)
def test_values_in_range_can_make_an_untested_mix(site, dataset, settings, there):
    warnings = warnings_of(predict(site, ask_law(dataset, *settings, model_id="consoli2010")))
    assert f"(tested {there} there)" in warnings if there else "outside" not in warnings


def test_an_untested_age_does_not_hide_an_untested_ratio(papers):
    settings = ("binder_pct=11", "water_pct_dry_soil=85", "curing_days=90")
    answer = predict(papers, ask_law("nevarez2017", *settings, model_id="ku2025"))
    assert f"water_binder_ratio = {85 / 11:.3g} is outside" in warnings_of(answer)


def test_the_cautious_mix_is_checked_as_a_whole(site):
    question = ask_law("proctor", "dry_density_g_cm3=1.664", model_id="consoli2007")
    answer = design(site, question, 1500, "binder_pct")
    # 1 % over the line of the tested densities.
    limit = (1.7 - 1.664 / 1.01) / 0.006
    assert answer.row["binder_pct"] < limit < answer.row["cautious_binder_pct"]
    assert "cautious answer: dry_density_g_cm3 = 1.664 is outside" in warnings_of(answer)


def test_tables_never_say_that_a_looser_layer_is_stronger(site):
    keys = {"dataset_id": "proctor", "model_id": "porosity_binder", "objective": "log"}
    assert table(site, "coefficients", **keys, parameter="B")[0]["estimate"] < 0
    rows = table(site, "field_strengths", dataset_id="proctor", binder_pct=6)
    rows.sort(key=lambda row: row["compaction_pct"])
    assert (np.diff([row["expected_kpa"] for row in rows]) > 0).all()
    assert [row["compaction_pct"] for row in rows if not row["extrapolated"]] == [100]


def test_an_answer_against_the_usual_trend_is_called_a_limit(site):
    question = ask_law("proctor", "binder_pct=6", model_id="porosity_binder")
    answer = design(site, question, 1300, "dry_density_g_cm3")
    assert "is the most that meets the target" in warnings_of(answer)


def test_a_loss_of_strength_that_the_law_does_not_follow_is_named(site):
    answer = design(site, ask_law("lime"), 1200, "binder_pct")
    assert "1300 kPa at binder_pct = 6 but only 1000 kPa at 10" in warnings_of(answer)
    assert "loss" not in warnings_of(design(site, ask_law("blend"), 1200, "binder_pct"))


def test_a_law_that_takes_different_blends_for_one_binder_says_so(site):
    assert "only the total" in warnings_of(predict(site, ask_law("blends", "binder_pct=8")))
    assert "only the total" not in warnings_of(predict(site, ask_law("blend", "binder_pct=8")))


def test_a_specific_gravity_set_after_the_fit_is_no_correction(site):
    model = {"model_id": "porosity_binder_028"}
    keys = {"dataset_id": "proctor", "objective": "log", "parameter": "B"}
    exponent = table(site, "coefficients", **keys, **model)[0]["estimate"]
    old, new = (1 - 1.664 / 1.06 * (1 / gs + 0.06 / 3.15) for gs in (2.65, 2.75))
    mix = ("proctor", "binder_pct=6", "dry_density_g_cm3=1.664")
    answer = predict(site, ask_law(*mix, "soil_gs=2.75", **model))
    assert f"by {100 * ((new / old) ** -exponent - 1):+.0f} %" in warnings_of(answer)
    assert "changes the" not in warnings_of(predict(site, ask_law(*mix, "soil_gs=2.65", **model)))
