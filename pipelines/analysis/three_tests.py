"""Soltani's Eq. 21: the coefficients of his law from three tests."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipelines.aliases import Array
from pipelines.analysis.agreement import nrmse_pct, r_squared
from pipelines.design.trials import LawFit, Trials
from pipelines.errors import StrengthdbError
from pipelines.models.catalogue import law_named

LAW = law_named("soltani2020")
WHAT_GIVES = {
    "binder_pct": "binder_pct",
    "curing_days": "curing_days",
    "water_pct": "the water content",
    "dry_density_g_cm3": "the dry density",
    "mix_ssa_m2_g": "fines_pct and plasticity_index_pct, or a surface area",
}


class NoThreeTestsError(StrengthdbError):
    """The dataset lacks one of the three tests, or something that the law reads."""


def calibrate(trials: Trials, curves: Sequence[LawFit]) -> dict[str, Any]:
    """A row of `three_test_calibrations`. Among `curves` may be the full fit to compare with."""
    measured = trials.columns["qu_kpa"] > 0
    unit_law = LAW.strength_kpa(dict.fromkeys(LAW.parameter_names, 1.0), trials.columns)
    usable = trials.only(measured & (unit_law > 0))
    try:
        tests = [usable.only(rows) for rows in _three_tests(usable)]
    except NoThreeTestsError as error:
        raise NoThreeTestsError(f"{trials.dataset_id}: {_lacking(trials) or error}") from None
    coefficients = _solve(trials.dataset_id, tests)
    row = {
        "dataset_id": trials.dataset_id,
        **coefficients,
        "binder_pct": float(tests[1].columns["binder_pct"][0]),
        "short_days": float(tests[1].columns["age_group_days"][0]),
        "long_days": float(tests[2].columns["age_group_days"][0]),
        "n": len(usable.mixes),
    }
    if len(usable.mixes) > len(tests):
        predicted = LAW.strength_kpa(coefficients, usable.columns)
        against = {"measured": usable.columns["qu_kpa"]}
        for curve in curves:
            if curve.fitted.law is LAW and curve.fitted.objective == "linear":
                against["full_fit"] = LAW.strength_kpa(curve.fitted.coefficients, usable.columns)
        for name, strengths in against.items():
            row[f"r2_vs_{name}"] = r_squared(strengths, predicted)
            row[f"nrmse_vs_{name}_pct"] = nrmse_pct(strengths, predicted)
    return row


def _three_tests(usable: Trials) -> list[Array]:
    """The untreated soil, and the richest content with two ages at its shortest and longest."""
    binder, age = usable.columns["binder_pct"], usable.columns["age_group_days"]
    if not (binder == 0).any():
        raise NoThreeTestsError("the calibration needs a strength of the soil without binder")
    for content in np.unique(binder[binder > 0])[::-1]:
        ages = np.unique(age[binder == content])
        if len(ages) > 1:
            treated = [(binder == content) & (age == days) for days in (ages[0], ages[-1])]
            return [_densest(usable, rows) for rows in (binder == 0, *treated)]
    raise NoThreeTestsError("the calibration needs one binder content tested at two ages")


def _densest(usable: Trials, rows: Array) -> Array:
    """The law holds at Proctor optimum, so of several mixes the densest counts."""
    density = np.where(rows, usable.columns["dry_density_g_cm3"], 0)
    return np.flatnonzero(rows & (usable.mixes == usable.mixes[density.argmax()]))


def _solve(dataset_id: str, tests: Sequence[Trials]) -> dict[str, float]:
    """ln q is linear in ln beta0, beta1 and beta2, so the law itself gives the matrix of Eq. B1."""
    inputs = {name: np.array([t.columns[name].mean() for t in tests]) for name in LAW.inputs}
    strengths = np.array([test.columns["qu_kpa"].mean() for test in tests])

    def logarithm(beta1: float, beta2: float) -> Array:
        return np.log(LAW.strength_kpa({"beta0": 1, "beta1": beta1, "beta2": beta2}, inputs))

    base = logarithm(0, 0)
    matrix = np.column_stack([np.ones(3), logarithm(1, 0) - base, logarithm(0, 1) - base])
    if np.linalg.cond(matrix) < 1e12:
        level, beta1, beta2 = np.linalg.solve(matrix, np.log(strengths) - base)
        if abs(level) < 500:
            return {"beta0": float(np.exp(level)), "beta1": float(beta1), "beta2": float(beta2)}
    raise NoThreeTestsError(f"{dataset_id}: the three tests are too alike; use ages further apart")


def _lacking(trials: Trials) -> str | None:
    measured = trials.only(trials.columns["qu_kpa"] > 0)
    if not len(measured.mixes):
        return "no specimen has a compressive strength"
    for name, values in LAW.arguments(measured.columns).items():
        if count := int(np.isnan(values).sum()):
            return f"the law needs {WHAT_GIVES[name]}, which {count} of {len(values)} tests lack"
    return None
