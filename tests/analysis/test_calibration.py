import math

import numpy as np
import pytest

from pipelines.analysis.calibration import calibrate_datasets
from pipelines.curation.one_file import collect
from tests.databases import build_from, table, write_csv

# Binder, age, water, dry density, surface area and a made-up strength.
UNTREATED = (0, 0, 15.6, 1.815, 22.01, 400)
SHORT, LONG = (9, 3, 16.4, 1.815, 20.06, 1500), (9, 28, 16.4, 1.815, 20.06, 2100)
OTHERS = [
    (3, 3, 15.6, 1.785, 21.36, 650),
    (3, 28, 15.6, 1.785, 21.36, 900),
    (9, 7, *LONG[2:5], 1800),
]
COLUMNS = ("binder_pct", "curing_days", "water_pct", "dry_density_g_cm3", "mix_ssa_m2_g", "qu_kpa")


def specimens(*tests):
    return [dict(zip(COLUMNS, test, strict=True)) for test in tests]


def groups(binder, days, water, density, area, strength):
    """ln P1, ln P2 and ln(q/pa)."""
    p2 = water / 100 * (1 + binder / 100) * area * 1e3 * max(days, 1) * 86400
    p2 *= math.sqrt(density * 1e3 * 101325)
    return math.log(1 - binder / 100), math.log(p2), math.log(strength / 101.325)


def by_hand():
    """The treated tests differ only in age, so Eq. 21 solves one line at a time."""
    soil, short, long = groups(*UNTREATED), groups(*SHORT), groups(*LONG)
    beta2 = math.log(2100 / 1500) / math.log(28 / 3)
    level = soil[2] - beta2 * soil[1]
    assert short[0] == long[0]
    return math.exp(level), (long[2] - level - beta2 * long[1]) / long[0], beta2


def calibrated(tmp_path, rows):
    write_csv(tmp_path / "trial.csv", rows)
    return calibrate_datasets(collect(tmp_path / "trial.csv").datasets)


def test_three_tests_give_the_coefficients_and_no_error(tmp_path):
    (row,), _ = calibrated(tmp_path, specimens(LONG, UNTREATED, SHORT))
    assert (row["beta0"], row["beta1"], row["beta2"]) == pytest.approx(by_hand())
    assert row["r2_vs_measured"] is row["r2_vs_full_fit"] is None


def test_replicates_are_averaged(tmp_path):
    twins = [(*LONG[:5], 2000), (*LONG[:5], 2200)]
    (row,), _ = calibrated(tmp_path, specimens(UNTREATED, SHORT, *twins))
    assert (row["beta0"], row["beta1"], row["beta2"]) == pytest.approx(by_hand())


def test_a_larger_dataset_shows_the_error_against_its_full_fit(tmp_path):
    tests = [*OTHERS, UNTREATED, SHORT, LONG]
    database = build_from(tmp_path, lab=specimens(*tests))
    beta0, beta1, beta2 = by_hand()
    p1, p2, _ = np.array([groups(*test) for test in tests]).T
    three = beta0 * 101.325 * np.exp(beta1 * p1 + beta2 * p2)
    fitted = table(database, "predictions", model_id="soltani2020", objective="linear")
    full = np.array([row["predicted_kpa"] for row in fitted])
    measured = np.array([test[5] for test in tests])
    (row,) = table(database, "three_test_calibrations")
    assert row["nrmse_vs_full_fit_pct"] == pytest.approx(
        100 * np.mean((three - full) ** 2) ** 0.5 / np.ptp(full)
    )
    assert row["r2_vs_measured"] == pytest.approx(
        1 - np.mean((three - measured) ** 2) / measured.var()
    )


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (specimens(SHORT, LONG), "soil without binder"),
        (specimens(UNTREATED, SHORT, OTHERS[1]), "two ages"),
        ([row | {"mix_ssa_m2_g": None} for row in specimens(UNTREATED, SHORT, LONG)], "fines_pct"),
    ],
)
def test_what_is_missing_is_named(tmp_path, rows, reason):
    calibrations, warnings = calibrated(tmp_path, rows)
    assert calibrations == []
    assert reason in warnings[0]
