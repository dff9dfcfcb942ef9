"""Soltani's Eq. 21: the coefficients of the dimensional law, calibrated from three tests."""

from collections.abc import Iterator, Sequence

import numpy as np

from pipelines.aliases import Array, Row
from pipelines.errors import StrengthdbError
from pipelines.fitting.dataset_fits import fitted_laws
from pipelines.fitting.fit import fit_dataset
from pipelines.fitting.fitted import FittedLaw
from pipelines.fitting.metrics import nrmse_pct, r_squared
from pipelines.models.catalogue import law_named
from pipelines.models.dataset import Dataset
from pipelines.models.phases import describe_assumed
from schemas.analysis import ThreeTestCalibrations
from schemas.table import frame_of

LAW = law_named("soltani2020")
FULL_FIT = (LAW, "linear", "measured", "qu")
SUPPLIED_BY = {
    "binder_pct": "binder_pct",
    "curing_days": "curing_days",
    "water_pct": "the water content",
    "dry_density_g_cm3": "the dry density",
    "mix_ssa_m2_g": "fines_pct and plasticity_index_pct, or a surface area",
}


class NoThreeTestsError(StrengthdbError):
    """The dataset lacks one of the three tests, or something that the law reads."""


def calibrate_datasets(datasets: Sequence[Dataset]) -> tuple[list[Row], list[str]]:
    """The rows of `three_test_calibrations`, and warnings that name the datasets without one."""
    rows, warnings = [], []
    for dataset in datasets:
        curves = fitted_laws(fit_dataset(dataset, resamples=0, laws=[LAW]))
        try:
            rows.append(calibrate(dataset, curves))
        except NoThreeTestsError as error:
            warnings.append(str(error))
        else:
            warnings += [f"{dataset.dataset_id}: {text}" for text in _warnings(dataset, rows[-1])]
    return frame_of(ThreeTestCalibrations, rows).to_dicts(), warnings


def _warnings(dataset: Dataset, row: Row) -> Iterator[str]:
    assumed = [bits for name in LAW.inputs for bits in dataset.assumed.get(name, ())]
    if any(assumed):
        bits = int(np.bitwise_or.reduce(assumed))
        yield f"The calibration rests on typical values: {describe_assumed(bits)}."
    if row["beta1"] >= 0 or row["beta2"] <= 0:
        yield "Strength does not rise with both binder and age here. Check the tests."


def calibrate(trials: Dataset, curves: Sequence[FittedLaw]) -> Row:
    """Make a row of `three_test_calibrations`, and compare with the full fit in `curves`."""
    measured = trials.columns["qu_kpa"] > 0
    unit_law = LAW.strength_kpa(dict.fromkeys(LAW.parameter_names, 1.0), trials.columns)
    usable = trials.only(measured & (unit_law > 0))
    try:
        tests = [usable.only(rows) for rows in _three_tests(usable)]
    except NoThreeTestsError as error:
        raise NoThreeTestsError(f"{trials.dataset_id}: {_missing_input(trials) or error}") from None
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
            if (curve.law, curve.objective, curve.basis, curve.response) == FULL_FIT:
                against["full_fit"] = LAW.strength_kpa(curve.coefficients, usable.columns)
        for name, strengths in against.items():
            row[f"r2_vs_{name}"] = r_squared(strengths, predicted)
            row[f"nrmse_vs_{name}_pct"] = nrmse_pct(strengths, predicted)
    return row


def _three_tests(usable: Dataset) -> list[Array]:
    """Pick the untreated soil, and the first and last age of the richest mix that has two."""
    binder, age = usable.columns["binder_pct"], usable.columns["age_group_days"]
    if not (binder == 0).any():
        raise NoThreeTestsError("The calibration needs a strength of the soil without binder.")
    for content in np.unique(binder[binder > 0])[::-1]:
        ages = np.unique(age[binder == content])
        if len(ages) > 1:
            treated = [(binder == content) & (age == days) for days in (ages[0], ages[-1])]
            return [_densest(usable, rows) for rows in (binder == 0, *treated)]
    raise NoThreeTestsError("The calibration needs one binder content tested at two ages.")


def _densest(usable: Dataset, rows: Array) -> Array:
    """The law holds at Proctor optimum, so of several mixes the densest counts."""
    density = np.where(rows, usable.columns["dry_density_g_cm3"], 0)
    return np.flatnonzero(rows & (usable.mixes == usable.mixes[density.argmax()]))


def _solve(dataset_id: str, tests: Sequence[Dataset]) -> dict[str, float]:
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
    raise NoThreeTestsError(f"{dataset_id}: The tests are too alike. Use ages further apart.")


def _missing_input(trials: Dataset) -> str | None:
    measured = trials.only(trials.columns["qu_kpa"] > 0)
    if not len(measured.mixes):
        return "No specimen has a compressive strength."
    for name, values in LAW.arguments(measured.columns).items():
        if count := int(np.isnan(values).sum()):
            return f"The law needs {SUPPLIED_BY[name]}, which {count} of {len(values)} tests lack."
    return None
