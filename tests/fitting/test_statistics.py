"""Each statistic against a textbook calculation with numpy and scipy."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import curve_fit

from tests.fitting.support import clay, fit_of, grid

CLAY = clay(replicate=(1, 2))
RATIO, DAYS, KPA = (
    CLAY["water_pct_dry_soil"] / CLAY["binder_pct"],
    CLAY["curing_days"],
    CLAY["qu_kpa"],
)
SCALES = {"linear": np.asarray, "log": np.log}
both_objectives = pytest.mark.parametrize("objective", SCALES)


def ku(x, X, m, a):
    return X / x[0] ** m * np.log(a * x[1])


def by_scipy(objective, rows=slice(None), kpa=KPA):
    scale = SCALES[objective]
    x = (RATIO[rows], DAYS[rows])
    return curve_fit(
        lambda *a: scale(ku(*a)), x, scale(kpa[rows]), (4000, 1.8, 1.2), xtol=1e-13, ftol=1e-13
    )


@both_objectives
def test_t_intervals_are_on_the_logarithm_of_positive_coefficients(objective):
    (X, m, _), covariance = by_scipy(objective)
    margins = stats.t.ppf(0.975, 29) * np.sqrt(np.diag(covariance))
    found = fit_of(CLAY, "ku2025", objective).coefficients
    assert found["ci_low"][:2] == pytest.approx([X / np.exp(margins[0] / X), m - margins[1]])
    assert found["ci_high"][:2] == pytest.approx([X * np.exp(margins[0] / X), m + margins[1]])


@both_objectives
def test_aicc_is_on_the_likelihood_of_kpa(objective):
    fitted = ku((RATIO, DAYS), *by_scipy(objective)[0])
    deviation = np.sqrt(np.mean((SCALES[objective](KPA) - SCALES[objective](fitted)) ** 2))
    density = (
        stats.lognorm(deviation, scale=fitted)
        if objective == "log"
        else stats.norm(fitted, deviation)
    )
    expected = -2 * density.logpdf(KPA).sum() + 2 * 4 + 2 * 4 * 5 / (32 - 4 - 1)
    assert fit_of(CLAY, "ku2025", objective).metrics["aicc"] == pytest.approx(expected)


@both_objectives
def test_leave_one_out_drops_the_replicates_too(objective):
    errors = []
    for ratio, days, kpa in zip(RATIO, DAYS, KPA, strict=True):
        others = (ratio != RATIO) | (days != DAYS)
        errors.append(kpa - ku((ratio, days), *by_scipy(objective, others)[0]))
    found = fit_of(CLAY, "ku2025", objective).metrics["loo_rmse_kpa"]
    assert found == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-4)


@pytest.mark.parametrize(
    ("model_id", "objective"), [("consoli2007", "linear"), ("consoli2010", "log")]
)
def test_prediction_intervals_of_a_straight_line(model_id, objective):
    columns, scale = clay(curing_days=(28,), binder_pct=range(10, 26, 2)), SCALES[objective]
    x, y = scale(columns["binder_pct"]), scale(columns["qu_kpa"])
    line, at = stats.linregress(x, y), scale(30.0)
    deviation = np.sqrt(np.sum((y - line.intercept - line.slope * x) ** 2) / 6)
    spread = np.sqrt(1 + 1 / 8 + (at - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2))
    expected = (
        line.intercept
        + line.slope * at
        + np.array([0, -1, 1]) * stats.t.ppf(0.975, 6) * deviation * spread
    )
    found = fit_of(columns, model_id, objective).fitted.predict({"binder_pct": 30})
    assert scale(found) == pytest.approx(expected)


def test_the_bootstrap_agrees_with_a_plain_loop_on_skewed_scatter():
    generator = np.random.default_rng(3)
    columns = grid(binder_pct=(4, 5, 6, 20), curing_days=(7, 14, 90))
    design = np.column_stack([np.ones(12), *columns.values()])
    kpa = design @ (100, 50, 5) + generator.exponential(40, 12) ** 1.5
    inverse = np.linalg.pinv(design)
    estimate, hat = inverse @ kpa, design @ inverse

    def errors(y):
        return np.sqrt(np.sum((y - hat @ y) ** 2) / 9 * np.diag(inverse @ inverse.T))

    pool = (kpa - hat @ kpa) / np.sqrt(1 - np.diag(hat))
    draws = hat @ kpa + generator.choice(pool - pool.mean(), (20_000, 12))
    low, high = np.quantile(
        [(inverse @ y - estimate) / errors(y) for y in draws], [0.025, 0.975], axis=0
    )
    found = fit_of(columns | {"qu_kpa": kpa}, "linear_binder_age", resamples=20_000).coefficients
    assert np.abs(low + high).max() > 0.5, (
        "the scatter must be skewed enough to tell the ends apart"
    )
    assert (estimate - found["boot_low"]) / errors(kpa) == pytest.approx(high, abs=0.15)
    assert (estimate - found["boot_high"]) / errors(kpa) == pytest.approx(low, abs=0.15)


def test_only_fits_of_dataset_scope_are_bootstrapped():
    assert (
        "boot_low" not in fit_of(clay(curing_days=(28,)), "abrams1918", resamples=50).coefficients
    )


def two_steps(kpa, objective):
    q28 = np.array([kpa[(ratio == RATIO) & (DAYS == 28)].mean() for ratio in RATIO])
    tight, scale = {"xtol": 1e-14, "ftol": 1e-14}, SCALES[objective]
    (a,), _ = curve_fit(
        lambda t, a: np.log(a * t) / np.log(a * 28), DAYS, kpa / q28, [1.2], **tight
    )
    (X, m), _ = curve_fit(
        lambda x, X, m: scale(ku(x, X, m, a)), (RATIO, DAYS), scale(kpa), (4000, 1.8), **tight
    )
    return np.array([X, m, a])


@both_objectives
def test_the_two_step_procedure_and_its_errors(objective):
    fit = fit_of(CLAY, "ku2025_two_step", objective)
    steps = np.diag(KPA * 1e-3)
    moves = np.array([two_steps(KPA + h, objective) - two_steps(KPA - h, objective) for h in steps])
    moves /= 2e-3 * (1 if objective == "log" else KPA[:, None])
    assert fit.coefficients["estimate"] == pytest.approx(two_steps(KPA, objective), rel=1e-5)
    expected = fit.classical.sd * np.linalg.norm(moves, axis=0)
    assert fit.coefficients["std_error"] == pytest.approx(expected, rel=0.03)


def test_an_outlier_is_flagged_and_stays_in_the_fit():
    kpa = KPA * np.where(np.arange(32) == 5, 2, 1)
    fit = fit_of(CLAY | {"qu_kpa": kpa}, "ku2025", "log")
    assert fit.rows[fit.predictions["outlier"]].tolist() == [5]
    assert fit.coefficients["estimate"] == pytest.approx(by_scipy("log", kpa=kpa)[0], rel=1e-5)
    assert fit_of(CLAY, "ku2025", "log").metrics["n_outliers"] == 0


def test_a_fit_worse_than_the_mean_has_an_f_p_value_of_one():
    columns = clay() | {"qu_kpa": 500 + np.arange(16.0)}
    metrics = fit_of(columns, "chian2015").metrics
    assert metrics["r2"] < 0
    assert metrics["f_p_value"] == 1


def test_one_coefficient_has_no_f_test():
    assert "f_value" not in fit_of(clay(binder_pct=(10,)), "ahnberg2006").metrics
