"""Regenerate tests/fixtures/reference_fits.csv with plain scipy.

python tests/fitting/make_reference_fits.py

This script imports nothing from the project. It reads the raw tables itself, writes each law out
from its paper, and keeps the best of many `least_squares` searches from random starting points.
"""

import csv
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.optimize import least_squares
from scipy.special import ndtr

ROOT = Path(__file__).resolve().parents[2]
STARTS = 40
FITS = [
    ("santana2021", "porosity_binder_020", "linear"),
    ("santana2021", "porosity_binder_020", "log"),
    ("santana2021", "porosity_binder", "linear"),
    ("santana2021", "porosity_binder", "log"),
    ("soltani2020/S13", "soltani2020", "linear"),
    ("hara2022", "ku2025", "linear"),
    ("hara2022", "subramanian2019", "linear"),
    ("hara2022", "chian2015", "linear"),
    ("liang2014", "ku2025", "linear"),
    ("liang2014", "linear_binder_age", "linear"),
    ("tsuchida2012", "ku2025", "linear"),
    ("tsuchida2012", "bi2021", "linear"),
    ("tsuchida2012", "xiao2014", "linear"),
    ("nevarez2017", "xiao2014", "linear"),
    ("liang2014", "ku2025", "log"),
]


def porosity_binder(x, A, B, alpha=0.2):
    return A * (x["porosity_pct"] / x["civ"] ** alpha) ** -B


def soltani2020(x, beta0, beta1, beta2):
    binder, seconds = x["binder_pct"] / 100, x["t"] * 86400
    group = x["water_pct"] / 100 * (1 + binder) * x["mix_ssa_m2_g"] * 1e3 * seconds
    group = group * np.sqrt(x["dry_density_g_cm3"] * 1e3 * 101325)
    return beta0 * 101.325 * (1 - binder) ** beta1 * group**beta2


def xiao2014(x, q_inf, alpha, r, m, n):
    gain = 1 - 1 / (1 + (alpha * x["t"] / q_inf) ** r)
    return q_inf * gain * np.exp(m * 100 / x["binder_pct"]) / x["w/c"] ** n


# Each law's function, and the rough size of its coefficients. A positive size is searched as a
# logarithm; 0 stands for a coefficient of either sign.
LAWS = {
    "porosity_binder_020": (porosity_binder, {"A": 1e8, "B": 0}),
    "porosity_binder": (porosity_binder, {"A": 1e8, "B": 0, "alpha": 0}),
    "soltani2020": (soltani2020, {"beta0": 1e-3, "beta1": 0, "beta2": 0.2}),
    "ku2025": (
        lambda x, X, m, a: X / x["w/c"] ** m * np.log(a * x["t"]),
        {"X": 1e4, "m": 0, "a": 2},
    ),
    "subramanian2019": (
        lambda x, X, Y, a: X / Y ** x["w/c"] * np.log(a * x["t"]),
        {"X": 1e3, "Y": 1.5, "a": 2},
    ),
    "chian2015": (lambda x, X, Y: X / Y ** x["w/c"] * np.log(x["t"]), {"X": 1e3, "Y": 1.5}),
    "linear_binder_age": (
        lambda x, a0, a1, a2: a0 + a1 * x["binder_pct"] + a2 * x["t"],
        {"a0": 0, "a1": 0, "a2": 0},
    ),
    "bi2021": (
        lambda x, X, Y, mu, sigma: X / Y ** x["w/c"] * ndtr((np.log(x["t"]) - mu) / sigma),
        {"X": 1e4, "Y": 1.5, "mu": 0, "sigma": 2},
    ),
    "xiao2014": (xiao2014, {"q_inf": 1e4, "alpha": 1e3, "r": 1, "m": 0, "n": 0}),
}


def specimens(dataset_id):
    """The treated specimens that have a strength, as columns."""
    source, _, dataset = dataset_id.partition("/")
    name = "specimens.csv" if source in ("santana2021", "soltani2020") else "strengths.csv"
    with (ROOT / "raw" / source / name).open(encoding="utf-8") as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if row.get("dataset", "") == dataset
            and (row.get("qu_kpa") or row.get("qu_mpa"))
            and float(row["binder_pct"])
        ]

    def column(name):
        return np.array([float(row.get(name) or "nan") for row in rows])

    names = ("binder_pct", "water_pct", "dry_density_g_cm3", "porosity_pct", "mix_ssa_m2_g")
    x = {name: column(name) for name in names}
    return x | {
        "t": column("curing_days"),
        "w/c": column("water_pct_dry_soil") / x["binder_pct"],
        # Santana's cement has a specific gravity of 3.15.
        "civ": 100 * x["dry_density_g_cm3"] * x["binder_pct"] / (100 + x["binder_pct"]) / 3.15,
        "kpa": np.fmax(column("qu_kpa"), 1000 * column("qu_mpa")),
    }


def reference_rows(dataset_id, model_id, objective):
    x, (law, sizes) = specimens(dataset_id), LAWS[model_id]
    scale, size = np.log if objective == "log" else np.asarray, np.array(list(sizes.values()))
    targets, generator = scale(x["kpa"]), np.random.default_rng(0)

    def coefficients(searched):
        return np.where(size > 0, size * np.exp(searched), searched)

    def residuals(searched):
        values = scale(law(x, *coefficients(searched))) - targets
        return np.where(np.isfinite(values), values, 1e30)

    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    points = generator.normal(size=(STARTS, len(size)))
    with np.errstate(all="ignore"):
        searches = [least_squares(residuals, at, "3-point", method="lm", **tight) for at in points]
    best = min(searches, key=lambda search: search.cost)
    estimates, n, p = coefficients(best.x), len(targets), len(size)
    sse, sst = 2 * best.cost, n * targets.var()
    covariance = sse / (n - p) * np.linalg.inv(best.jac.T @ best.jac)
    errors = np.sqrt(np.diag(covariance)) * np.where(size > 0, estimates, 1)
    rmse = np.sqrt(np.mean((law(x, *estimates) - x["kpa"]) ** 2))
    f_value = (sst - sse) / (p - 1) / (sse / (n - p))
    for name, estimate, error in zip(sizes, estimates, errors, strict=True):
        yield {
            "data": dataset_id,
            "model_id": model_id,
            "objective": objective,
            "n": n,
            "r2": 1 - rmse**2 / x["kpa"].var(),
            "rmse_kpa": rmse,
            "nrmse_pct": 100 * rmse / np.ptp(x["kpa"]),
            "f_value": f_value,
            "f_p_value": stats.f.sf(f_value, p - 1, n - p),
            "parameter": name,
            "estimate": estimate,
            "std_error": error,
            "p_value": 2 * stats.t.sf(abs(estimate / error), n - p),
        }


if __name__ == "__main__":
    rows = [row for fit in FITS for row in reference_rows(*fit)]
    with (ROOT / "tests" / "fixtures" / "reference_fits.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()})
