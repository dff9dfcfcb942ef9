"""Inference by batch, against textbook formulas and simulation. The data are generated."""

import numpy as np
import pytest
from scipy import linalg, stats

from pipelines.fitting.fit import fit_dataset
from pipelines.models.catalogue import law_named
from tests.benchmarks.batches import coverage
from tests.benchmarks.bundled import dataset
from tests.fitting.support import clay, fit_of, grid


def batches(doses=(4, 6, 8, 10, 12, 15)):
    columns, noise = grid(binder_pct=doses, replicate=(1, 2, 3)), np.random.default_rng(2)
    errors = np.repeat(noise.normal(0, 150, len(doses)), 3) + noise.normal(0, 20, 3 * len(doses))
    return columns | {"curing_days": 28, "qu_kpa": 300 + 200 * columns["binder_pct"] + errors}


@pytest.mark.parametrize("batch_sd", [0.15, 0])
def test_the_intervals_hold_with_and_without_batch_scatter(batch_sd):
    shares = coverage(batch_sd, 300)
    assert ((shares["robust"] >= 0.90) & (shares["robust"] <= 0.98)).all()
    assert (shares["ci"][1] < 0.65) == (batch_sd > 0)
    assert 0.015 < shares["under"] < 0.04


# In the second programme, the last mix has a leverage within a millionth of 1.
@pytest.mark.parametrize("doses", [(4, 6, 8, 10, 12, 15), (4, 4.001, 4.002, 4.003, 4.004, 15)])
def test_the_robust_interval_is_bell_and_mccaffreys(doses):
    columns = batches(doses) | {"mix": np.repeat(list("abcdef"), 3)}
    design, kpa = np.column_stack([np.ones(18), columns["binder_pct"]]), columns["qu_kpa"]
    inverse = np.linalg.pinv(design)
    remainder = np.eye(18) - design @ inverse
    mixes = np.arange(18).reshape(6, 3)
    parts = np.column_stack(
        [
            remainder[:, own]
            @ linalg.inv(linalg.sqrtm(remainder[np.ix_(own, own)]))
            @ inverse[1, own]
            for own in mixes
        ]
    )
    error, values = np.linalg.norm(kpa @ parts), np.linalg.eigvalsh(parts.T @ parts)
    student, slope = stats.t(values.sum() ** 2 / (values**2).sum()), inverse[1] @ kpa
    fit = fit_of(columns, "consoli2007")
    at = np.argmin(np.abs(fit.coefficients["estimate"] - slope))
    assert fit.coefficients["robust_low"][at] == pytest.approx(slope - student.ppf(0.975) * error)
    assert fit.coefficients["robust_p_value"][at] == pytest.approx(2 * student.sf(slope / error))
    assert any("contradict" in warning for warning in fit.warnings)


def test_a_new_batch_has_the_interval_of_the_batch_means_or_a_wider_one():
    columns = batches()
    x, means = columns["binder_pct"][::3], columns["qu_kpa"].reshape(6, 3).mean(axis=1)
    line = stats.linregress(x, means)
    deviation = np.sqrt(np.sum((means - line.intercept - line.slope * x) ** 2) / 4)
    margin = stats.t.ppf(0.975, 4) * deviation * np.sqrt(1 + 1 / 6)
    middle, low, _ = fit_of(columns, "consoli2007").fitted.predict({"binder_pct": x.mean()})
    assert margin <= middle - low < 1.03 * margin


def test_lack_of_fit_is_the_f_test_against_pure_error():
    columns = batches()
    x, kpa = columns["binder_pct"], columns["qu_kpa"]
    total = np.sum((kpa - np.polyval(np.polyfit(x, kpa, 1), x)) ** 2)
    pure = 3 * kpa.reshape(6, 3).var(axis=1).sum()
    expected = stats.f.sf((total - pure) / 4 / (pure / 12), 4, 12)
    found = fit_of(columns, "consoli2007").metrics["lack_of_fit_p_value"]
    assert found == pytest.approx(expected, rel=1e-6, abs=0)
    assert np.isnan(fit_of(clay(), "ku2025").metrics["lack_of_fit_p_value"])


def test_three_mixes_are_too_few_and_the_reason_is_given():
    found = fit_of(batches((4, 8, 12)), "consoli2007").coefficients
    assert "robust_low" not in found
    assert "At least 4 mixes" in found["robust_reason"][0]


@pytest.mark.parametrize("objective", ["linear", "log"])
def test_means_that_line_up_keep_their_stated_scatter(objective):
    columns = {"binder_pct": [4, 6, 8], "qu_kpa": [1400, 2101, 2800], "curing_days": 7}
    fit = fit_of(columns | {"replicates": 3, "qu_cv_pct": 15}, "consoli2007", objective)
    middle, low, high = fit.fitted.predict({"binder_pct": 6})
    assert high / middle > 1 + 1.96 * 0.15
    assert low / middle < np.exp(-1.96 * 0.15)
    assert any("only 1 degree of freedom" in warning for warning in fit.warnings)


def test_a_fit_that_is_worse_than_the_mean_says_so():
    fits = fit_dataset(dataset("liang2014"), 0, [law_named("ahnberg2006")])
    worse = [fit for fit in fits if fit.status == "ok" and fit.metrics["r2"] < 0]
    assert worse
    assert all(any("worse than the mean" in text for text in fit.warnings) for fit in worse)
