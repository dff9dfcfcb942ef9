"""Which specimens a fit takes, when there is no fit, and what the engineer is told."""

from dataclasses import replace

import numpy as np
import pytest

from pipelines.fitting.fit import fit_dataset
from pipelines.fitting.fit_tables import fit_tables
from pipelines.models.catalogue import LAWS, law_named
from pipelines.models.forms import General
from schemas.fits import Coefficients, FitMetrics, Fits, ModelRanking, Predictions
from tests.benchmarks.bundled import dataset
from tests.fitting.support import clay, dataset_of, fit_of, fits_of, grid

PROCTOR = {
    "binder_pct": [0, 3, 6, 9, 12],
    "water_pct": [20, 21, 21.5, 23, 24],
    "dry_density_g_cm3": [1.7, 1.66, 1.6, 1.58, 1.52],
    "mix_ssa_m2_g": [30, 29, 28, 27, 26],
    "curing_days": [0, 28, 28, 28, 28],
    "qu_kpa": [200, 700, 1100, 1700, 2100],
}


@pytest.mark.parametrize(
    ("columns", "model_id", "advice"),
    [
        (clay(curing_days=(28,)), "ku2025", "more ages"),
        (clay(curing_days=(6.8, 7)), "ku2025", "more ages"),
        (clay(curing_days=(7, 28)), "xiao2014", "more ages"),
        (clay(curing_days=(7, 28)), "bi2021", "more ages"),
        (clay(binder_pct=(10,)), "ku2025", "more water/binder ratios"),
        (clay(binder_pct=(10,), water_pct_dry_soil=(80, 80.5, 81)), "ku2025", "more water/binder"),
        (
            clay(binder_pct=(10,), water_pct_dry_soil=(60, 80, 99)),
            "xiao2014",
            "more binder contents",
        ),
        (PROCTOR, "soltani2020", "more ages"),
        (
            PROCTOR | {"curing_days": [0, 6, 12, 18, 24]},
            "linear_binder_age",
            "binder contents or ages",
        ),
    ],
)
@pytest.mark.parametrize("objective", ["linear", "log"])
def test_a_programme_that_cannot_determine_a_law_says_what_to_add(
    columns, model_id, advice, objective
):
    fit = fit_of(columns, model_id, objective)
    assert (fit.status, fit.coefficients) == ("unidentifiable", {})
    assert advice in fit.reason


def test_half_a_day_and_a_day_are_two_ages():
    assert fit_of(clay(curing_days=(0.9, 1.8)), "ku2025").status == "ok"


@pytest.mark.parametrize(
    ("model_id", "gain"),
    [
        ("ku2025", lambda t: t**-0.1),
        ("ku2025_two_step", lambda t: t**-0.1),
        ("ku2025", lambda t: t**0),
        ("xiao2014", lambda t: 50 + t),
        ("bi2021", lambda t: 50 + t),
        ("xiao2014", lambda t: np.where(t > 7, 2, 1)),
    ],
)
def test_a_coefficient_of_zero_or_infinity_is_not_reported(model_id, gain):
    columns = clay()
    columns["qu_kpa"] = columns["binder_pct"] ** 1.8 * gain(columns["curing_days"])
    assert [(f.status, "later ages" in f.reason) for f in fits_of(columns, model_id)] == [
        ("unidentifiable", True)
    ] * 2


@pytest.mark.parametrize("power", [0.118, 0.13, 0.194, 0.223, 0.283, 0.479])
def test_strengths_that_lie_exactly_on_a_limit_of_the_law_give_no_coefficients(power):
    # A power of age is Xiao's law with an infinite final strength.
    columns = clay(water_pct_dry_soil=(60, 80, 100))
    ratio = columns["water_pct_dry_soil"] / columns["binder_pct"]
    columns["qu_kpa"] = 4000 / ratio**1.8 * columns["curing_days"] ** power
    assert [fit.status for fit in fits_of(columns, "xiao2014")] == ["unidentifiable"] * 2


def test_a_wide_interval_is_a_warning():
    fit = fit_dataset(dataset("santana2021"), 0, [law_named("porosity_binder_020")])[0]
    assert fit.status == "ok"
    assert any("wide interval for A" in warning for warning in fit.warnings)
    assert fit_of(clay(scatter=0.01, binder_pct=range(10, 30, 2)), "ku2025", "log").warnings == []


def test_a_linear_fit_warns_of_scatter_that_grows_with_strength():
    def warns(columns, objective):
        return "scatter grows" in " ".join(fit_of(columns, "ku2025", objective).warnings)

    growing, even = clay(replicate=(1, 2, 3)), clay(scatter=0, replicate=(1, 2))
    even["qu_kpa"] += np.resize([20, -20], 32) + even["binder_pct"] % 2
    assert warns(growing, "linear")
    assert not warns(growing, "log")
    assert not warns(even, "linear")


def test_a_fit_needs_more_specimens_than_coefficients():
    fit = fit_of({name: values[[0, 5, 10]] for name, values in clay().items()}, "ku2025")
    assert fit.status == "insufficient_data"
    assert "3 usable specimens where 4 are needed" in fit.reason


def test_missing_inputs_are_named_as_a_user_would_supply_them():
    reasons = {
        fit.keys["model_id"]: (fit.status, fit.reason) for fit in fit_dataset(dataset_of(clay()), 0)
    }
    assert reasons["porosity_binder"] == (
        "missing_inputs",
        "The law needs dry_density_g_cm3 (or porosity_pct).",
    )
    assert reasons.keys() == {law.model_id for law in LAWS}


def test_rows_are_left_out_only_where_the_law_is_undefined():
    columns = clay()
    columns["binder_pct"][0] = columns["curing_days"][1] = columns["qu_kpa"][2] = 0
    columns["curing_days"][3] = 2
    ku, plane = fit_of(columns, "ku2025"), fit_of(columns, "linear_binder_age")
    assert (ku.metrics["n"], ku.metrics["n_excluded"]) == (13, 3)
    assert (plane.metrics["n"], plane.metrics["n_excluded"]) == (15, 1)
    assert ku.warnings[:4] == [
        "The fit leaves out 1 specimen because the strength is 0.",
        "The fit leaves out 1 specimen because there is no binder.",
        "The fit leaves out 1 specimen because curing_days is 0.",
        "The fit includes 1 specimen outside the validated range, which is curing_days 3 or more.",
    ]


def test_a_reference_strength_is_not_scored():
    columns = clay(binder_pct=(10, 15, 20), replicate=(1, 2))
    is_reference = (columns["binder_pct"] == 15) & (columns["curing_days"] == 28)
    fit = fit_of(columns, "horpibulsuk2003")
    assert sorted(fit.rows) == np.flatnonzero(~is_reference).tolist()
    assert fit.fitted.reference == pytest.approx(
        {
            "reference_kpa": columns["qu_kpa"][is_reference].mean(),
            "reference_water_binder_ratio": 80 / 15,
        }
    )
    assert (
        sorted(fit_of(columns, "nagaraj1998").rows)
        == np.flatnonzero(columns["curing_days"] != 14).tolist()
    )


def test_tensile_strength_of_a_blend_is_fitted_and_says_what_it_assumed():
    columns = grid(
        cement_pct=(2, 4), lime_pct=(5, 10), dry_density_g_cm3=(1.5, 1.6), curing_days=(7,)
    )
    total = (100 + columns["cement_pct"] + columns["lime_pct"]) / columns["dry_density_g_cm3"] / 100
    cement, lime = columns["cement_pct"] / 3.15 / total, columns["lime_pct"] / 2.35 / total
    index = (100 - 100 / 2.65 / total - cement - lime) / cement**0.03 / (cement + lime) ** 0.12
    fit = fit_of(columns | {"qt_kpa": 5e4 * np.exp(-0.2 * index)}, "jia2020", response="qt")
    assert fit.coefficients["estimate"] == pytest.approx([5e4, 0.2])
    assert "soil_gs = 2.65, cement_gs = 3.15, lime_gs = 2.35" in fit.warnings[0]


def test_one_failed_fit_does_not_stop_the_others():
    broken = replace(law_named("ku2025"), model_id="broken", form=General(lambda *_: [[1 / 0]]))
    fits = fit_dataset(dataset_of(clay()), 0, [broken, law_named("ku2025")])
    assert [fit.status for fit in fits] == ["not_converged", "not_converged", "ok", "ok"]


def test_a_law_of_general_form_needs_only_a_start():
    general = replace(law_named("ku2025"), form=General(lambda _, kpa: [[kpa.mean(), 1, 1]]))
    for fit in fit_dataset(dataset_of(clay(scatter=0)), 0, [general]):
        assert fit.coefficients["estimate"] == pytest.approx([4000, 1.8, 1.2])


def test_reconstructed_fits_carry_no_statistics():
    tables = fit_tables([dataset("soltani2020/S10")], 50)
    own = {"model_id": "soltani2020", "objective": "linear", "basis": "reconstructed"}
    printed = dataset("soltani2020/S10").curves[0].coefficients
    assert dict(
        tables[Coefficients].filter(**own)["parameter", "estimate"].rows()
    ) == pytest.approx(printed)
    assert "erratum for Table 1, beta0" in tables[Fits].filter(**own)["warnings"].item()

    def filled(table):
        return {
            column.name for column in tables[table] if column.dtype.is_float() and column.count()
        }

    assert (filled(Coefficients), filled(FitMetrics)) == ({"estimate"}, {"curve_mismatch_pct"})
    assert tables[Predictions].is_empty()
    assert tables[ModelRanking].is_empty()
    assert set(tables[Fits].filter(basis="measured")["status"]) == {"no_measurements"}
