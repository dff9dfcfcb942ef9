"""Samples of what the benchmarks `formulas` and `nist_without_starts` measure in full."""

import numpy as np
import pytest

from pipelines.fitting.fit import fit_dataset
from pipelines.models.catalogue import law_named
from pipelines.models.law import Law
from tests.benchmarks.formulas import outcomes
from tests.benchmarks.nist_without_starts import by_us
from tests.fitting.support import clay, dataset_of, fit_of


def log_fit(text, columns, **options):
    return fit_dataset(
        dataset_of(columns), 99, [Law.from_formula(text, **options)], objectives=["log"]
    )[0]


@pytest.mark.parametrize("model_id", ["ku2025", "bi2021", "xiao2014", "chian2015"])
def test_a_typed_law_reaches_the_built_in_optimum(model_id):
    found = outcomes(law_named(model_id), [dataset_of(clay(water_pct_dry_soil=(60, 90)))])
    assert {outcome for _, outcome in found} == {"same"}


@pytest.mark.parametrize("name", ["BoxBOD", "Eckerle4", "MGH10", "Rat43", "Thurber"])
def test_nists_difficult_problems_need_no_start(public, name):
    assert by_us(public / "nist", name)


def test_a_search_that_heads_for_a_limit_is_no_fit():
    columns = clay(0)
    columns["qu_kpa"] = columns["binder_pct"] * columns["curing_days"] ** 1.2
    fit = log_fit("A * binder_pct * tanh(curing_days / h)", columns)
    assert fit.status == "unidentifiable"


def test_a_negative_scale_mirrors_a_positive_one():
    up, down = (
        log_fit(f"A * binder_pct^b * ({gain})", clay()).coefficients
        for gain in ("1 - exp(-k * curing_days)", "exp(-k * curing_days) - 1")
    )
    for low, high in (("ci_low", "ci_high"), ("boot_low", "boot_high")):
        assert 0 < up[low][0] < up[high][0]
        assert [down[low][0], down[high][0]] == pytest.approx([-up[high][0], -up[low][0]])
    assert down["std_error"] == pytest.approx(up["std_error"])


def test_a_sign_and_a_start_are_kept_to():
    text = "A * binder_pct^b * curing_days^c"
    assert (
        log_fit(text, clay(), coefficients={"b": {"sign": "negative"}}).status == "unidentifiable"
    )
    assert log_fit(text, clay(), coefficients={"b": {"sign": "positive"}}).status == "ok"
    # At whole days, these frequencies give the same curve, so only the start chooses among them.
    columns = clay(0, curing_days=(1, 2, 3, 5, 8))
    columns["qu_kpa"] = 500 + 100 * np.sin(0.4 * columns["curing_days"]) + np.arange(20) % 3
    start = {"f": {"start": 0.4 + 200 * np.pi}}
    fit = log_fit("a + b * sin(f * curing_days)", columns, scope="dataset", coefficients=start)
    assert fit.coefficients["estimate"][2] == pytest.approx(0.4 + 200 * np.pi, abs=0.05)


def test_a_built_in_law_leaves_a_local_optimum():
    columns = clay(0, binder_pct=(5, 8, 10, 12, 20, 21), curing_days=(28,))
    kpa, powers = np.array([900.0, 60, 700, 1500, 300, 2600]), np.arange(-5, 60, 0.01)[:, None]
    shapes = (columns["binder_pct"] / 20) ** powers
    least_on_grid = kpa @ kpa - ((shapes @ kpa) ** 2 / (shapes**2).sum(axis=1)).max()
    residuals = fit_of(columns | {"qu_kpa": kpa}, "consoli2010").predictions["residual_kpa"]
    assert residuals @ residuals == pytest.approx(least_on_grid, rel=1e-5)
