"""Samples of what tests/benchmarks measures in full."""

import numpy as np
import pytest

from pipelines.fitting.curves import curve_of
from pipelines.fitting.inference import admissible
from tests.benchmarks.bundled import dataset, ok_fits
from tests.benchmarks.coverage import coverage
from tests.benchmarks.optima import excess
from tests.benchmarks.resampling import by_curve_fit, one_problem, stacks
from tests.fitting.support import fit_of, grid

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:Covariance")


@pytest.fixture(scope="module")
def fits():
    """One fit of each law and objective that the literature allows."""
    names = ("soltani2020/S6", "jia2020", "santana2021", "flores2010/opc", "nevarez2017")
    found = ok_fits([dataset(name) for name in names])
    return list({(fit.sample.law, fit.sample.objective): fit for fit in found}.values())


def test_no_random_start_does_better(fits):
    generator = np.random.default_rng(0)
    excesses = [excess(fit, generator, 8) for fit in fits if not fit.sample.law.two_step]
    assert len(excesses) > 40
    assert max(excesses) < 1e-6


def test_a_best_curve_through_only_the_strongest_specimens_is_found():
    # The usual regressions lead to a local optimum here, with a sum of squares of 198,578.
    columns = grid(binder_pct=(10, 15, 20), water_pct_dry_soil=(60, 80, 100), curing_days=(28,))
    kpa, binders = np.array([390.0, 180, 80, 160, 60, 100, 2250, 250, 60]), columns["binder_pct"]
    rates, powers = np.mgrid[-10:10:0.05, -50:50:0.25].reshape(2, -1, 1)
    shapes = np.exp(rates * 100 / binders) * (columns["water_pct_dry_soil"] / binders) ** powers
    least_on_grid = kpa @ kpa - ((shapes @ kpa) ** 2 / (shapes**2).sum(axis=1)).max()
    residuals = fit_of(columns | {"qu_kpa": kpa}, "lee2005").predictions["residual_kpa"]
    assert 0.99 * least_on_grid < residuals @ residuals <= least_on_grid < 120_000


def test_a_fit_is_the_same_alone_and_in_a_stack_with_others(fits):
    for fit in fits:
        alone = stacks(fit, 1)[1].coefficients
        assert fit.coefficients["estimate"] == pytest.approx(alone, rel=1e-5), fit.keys


def test_the_searched_curve_is_the_printed_law_and_has_its_slopes(fits):
    for fit in fits:
        sample, logarithmic = fit.sample, fit.sample.objective == "log"
        curve = curve_of(sample.law, sample.inputs)
        point = stacks(fit, 1)[1].parameters

        def printed_law(at, sample=sample, curve=curve, logarithmic=logarithmic):
            kpa = sample.law.evaluate(sample.inputs, curve.printed(at[:, None])[:, 0])
            return np.log(kpa) if logarithmic else kpa

        steps = 1e-6 * np.diag(np.maximum(np.abs(point), 0.1))
        slopes = [(printed_law(point + h) - printed_law(point - h)) / (2 * h.sum()) for h in steps]
        jacobian = curve.jacobian(point, logarithmic)
        assert curve.evaluate(point[:, None], logarithmic).values[:, 0] == pytest.approx(
            printed_law(point)
        )
        assert np.transpose(slopes) == pytest.approx(jacobian, abs=1e-5 * np.abs(jacobian).max())


def test_stacks_end_where_scipy_does(fits):
    same = compared = 0
    for fit in fits:
        if fit.sample.series.curve or fit.sample.law.two_step:
            continue
        estimator, found, work = stacks(fit, 8)
        for _, targets, keep in work:
            refits = estimator.refit(targets, found.parameters[:, None], keep)
            printed = estimator.curve.printed(refits.parameters)
            finite = admissible(fit.sample.law, estimator, refits.parameters, printed)
            for index in np.flatnonzero(finite & refits.converged)[:8]:
                model, own = one_problem(fit, targets, keep, index)
                ours = np.sum((model(None, *printed[:, index]) - own) ** 2)
                theirs = np.sum(
                    (model(None, *by_curve_fit(model, own, found.coefficients)) - own) ** 2
                )
                assert not ours > theirs * (1 + 1e-6) + 1e-12, fit.keys
                same += ours == pytest.approx(theirs, rel=1e-6, abs=1e-12)
                compared += 1
    assert same > 0.98 * compared > 300


@pytest.mark.parametrize(
    ("model_id", "dataset_id"),
    [
        ("soltani2020", "soltani2020/S6"),
        ("porosity_binder_020", "santana2021"),
        ("ku2025", "hara2022"),
    ],
)
def test_intervals_cover_the_truth(model_id, dataset_id):
    by_t, by_bootstrap, _ = coverage(model_id, dataset_id, "log", simulations=250, resamples=199)
    # This is 2.4 standard errors of a share of 250.
    assert by_t == pytest.approx(0.95, abs=0.033)
    assert by_bootstrap == pytest.approx(0.95, abs=0.05)
