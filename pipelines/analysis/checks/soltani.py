"""Checks of the figures that Soltani et al. (2020) print."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from duckdb import DuckDBPyConnection
from scipy.special import betaincinv

from pipelines.aliases import Array, Row
from pipelines.analysis.calibration import LAW
from pipelines.analysis.checks.figures import (
    AbsentError,
    Figure,
    Printed,
    compared,
    lacking,
    recomputed,
    strength_rounding_kpa,
)
from pipelines.analysis.sensitivity import sensitivity_of
from pipelines.fitting.metrics import nrmse_pct, r_squared
from pipelines.models.phases import mix_surface_area_m2_g, soil_surface_area_m2_g
from pipelines.store.query import rows

SOURCE = "soltani2020"
CLASSES = ("low", "intermediate", "high")
# The surface areas are printed with two decimals.
AREA_ROUNDING = 0.005
R2_ALLOWANCE = 0.001


def surface_areas(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    for name, dataset_id in _datasets(printed):
        columns = printed.specimens(dataset_id).columns
        area = Figure(columns["soil_ssa_m2_g"][0], AREA_ROUNDING, "Table A1", "m²/g", dataset_id)
        computed = soil_surface_area_m2_g(columns["fines_pct"], columns["plasticity_index_pct"])
        note = "The area is computed with Eq. 9."
        yield compared(f"Table A1, {name}: soil surface area", area, computed[0], 0, note)
        mixes = mix_surface_area_m2_g(columns["binder_pct"], computed, columns["binder_ssa_m2_g"])
        worst = np.argmax(np.abs(mixes - columns["mix_ssa_m2_g"]))
        area = replace(area, value=columns["mix_ssa_m2_g"][worst], printed_in="Table A2")
        note = f"Eqs. 8 and 9 differ from it most at {columns['binder_pct'][worst]:g} % binder."
        item = f"Table A2, {name}: mixture surface area"
        yield compared(item, area, mixes[worst], AREA_ROUNDING, note)


def table_1(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    for name, dataset_id in _datasets(printed):
        curve, trials = printed.curve(dataset_id, LAW.model_id), printed.specimens(dataset_id)
        metric = partial(printed.metric, dataset_id, curve)
        n, p = len(trials.mixes), len(LAW.parameters)
        implied = 1 - betaincinv((n - p) / 2, (p - 1) / 2, metric("f_p_value").value)
        note = (
            f"R² follows from the printed p-value and F({p - 1}, {n - p}). The paper has no "
            f"definition of a nonlinear R², so the tolerance is {R2_ALLOWANCE} wider than rounding."
        )
        item = f"Table 1, {name}: R² implied by the F p-value"
        yield compared(item, metric("r2"), float(implied), R2_ALLOWANCE, note)
        rmse, nrmse = metric("rmse_kpa"), metric("nrmse_pct")
        span = 100 * np.float64(rmse.value) / nrmse.value
        rounding = span * (rmse.rounding / rmse.value + nrmse.rounding / nrmse.value)
        yield recomputed(
            f"Table 1, {name}: range of strength",
            replace(rmse, value=span, rounding=rounding + 2 * rmse.value),
            lambda *betas, own=trials.columns: np.ptp(_strength(own, *betas)),
            list(printed.constants(dataset_id, curve).values()),
            "The printed RMSE/NRMSE is compared with the range of Eq. 13 in SI units over the test "
            "programme. The tolerance adds one RMSE at each end.",
        )


def lowest_r2(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    claim = replace(printed.figure(SOURCE, "lowest R²"), rounding=0)
    values = [
        printed.metric(dataset_id, printed.curve(dataset_id, LAW.model_id), "r2")
        for _, dataset_id in _datasets(printed)
    ]
    lowest = min(values, key=lambda figure: figure.value)
    note = "The text says that every R² exceeds this. It is compared with the lowest in Table 1."
    row = compared("Section 3.2: lowest R²", claim, lowest.value, lowest.rounding, note)
    yield row | {"verdict": "reproduced"} if lowest.value > claim.value else row


def worked_strengths(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    dataset_id = f"{SOURCE}/S10"
    columns = printed.specimens(dataset_id).columns
    strengths = printed.curve(dataset_id, LAW.model_id).predict(columns)[0]
    for name, chosen in (
        (
            "strength at 9 % and 28 days",
            (columns["binder_pct"] == 9) & (columns["curing_days"] == 28),
        ),
        ("untreated strength", columns["binder_pct"] == 0),
    ):
        figure = printed.figure(SOURCE, name, dataset_id)
        for strength in strengths[chosen][:1]:
            note = "Eq. 13 is evaluated in SI units, with the printed constants and areas."
            yield compared(f"Eq. 13, S10: {name}", figure, strength, 0, note)


def s13_strengths(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    dataset_id = f"{SOURCE}/S13"
    trials, curve = printed.specimens(dataset_id), printed.curve(dataset_id, LAW.model_id)
    scatter = 2 * printed.metric(dataset_id, curve, "rmse_kpa").value
    measured = trials.columns["qu_kpa"]
    if not (measured > 0).any():
        return
    for name, row in (("lowest", np.nanargmin(measured)), ("highest", np.nanargmax(measured))):
        specimen = {column: values[row] for column, values in trials.columns.items()}
        yield recomputed(
            f"Eq. 13, S13: {name} measured strength",
            Figure(measured[row], scatter, "the measured strengths", "kPa", dataset_id),
            partial(_strength, specimen),
            list(printed.constants(dataset_id, curve).values()),
            "Eq. 13 has the printed constants and SI units. The tolerance adds twice the RMSE.",
        )


def table_2(printed: Printed, connection: DuckDBPyConnection) -> Iterator[Row]:
    query = "SELECT dataset_id, plasticity_class FROM datasets WHERE source_id = ?"
    classes = dict(connection.execute(query, [SOURCE]).fetchall())
    for name in CLASSES:
        members = [key for _, key in _datasets(printed) if classes.get(key) == name]
        if not members:
            continue
        count = sum(len(printed.specimens(key).mixes) for key in members)
        figure = printed.figure(SOURCE, f"specimens, {name} plasticity")
        note = f"By liquid limit, it has {', '.join(key.partition('/')[2] for key in members)}."
        yield compared(f"Section 3.3, {name} plasticity: specimens", figure, count, 0, note)
        for index, variable in enumerate(("binder_pct", "curing_days")):
            value = _class_sensitivity(printed, members, index)
            note = "Eq. 17 is evaluated with the printed constants and the table's own derivatives."
            for place in ("", " in the text"):
                key = (SOURCE, f"sensitivity to {variable}{place}, {name} plasticity", None)
                if own := printed.figures.get(key):
                    item = f"{own.printed_in}, {name} plasticity: sensitivity to {variable}"
                    yield compared(item, own, *value, note)


def _class_sensitivity(printed: Printed, members: list[str], index: int) -> tuple[float, float]:
    """The value, and the standard deviation that rounding of the many constants gives it.

    They will not all be at their limits at once, so their effects add in quadrature.
    """
    specimens = [printed.specimens(key) for key in members]
    sizes = [len(trials.mixes) for trials in specimens]
    inputs = {n: np.concatenate([trials.columns[n] for trials in specimens]) for n in LAW.inputs}
    constants = [printed.constants(k, printed.curve(k, LAW.model_id)).values() for k in members]
    values = np.array([[figure.value for figure in own] for own in constants])
    roundings = np.array([[figure.rounding for figure in own] for own in constants])

    def sensitivity(betas: Array) -> float:
        points = dict(zip(LAW.parameter_names, np.repeat(betas, sizes, axis=0).T, strict=True))
        found = sensitivity_of(inputs | points)
        return found[index]["sensitivity"] if found else np.nan

    value = sensitivity(values)
    steps = np.eye(values.size).reshape(-1, *values.shape) * roundings
    return value, float(np.linalg.norm([sensitivity(values + s) - value for s in steps]) / 3**0.5)


def pooled_figures(printed: Printed, connection: DuckDBPyConnection) -> Iterator[Row]:
    strengths, why_not = _pooled_strengths(printed, connection)
    comparisons = {
        "pooled {}, soltani2020": ("measured", "soltani2020"),
        "pooled {}, linear_binder_age": ("measured", "linear_binder_age"),
        "three-test {} against the full fit": ("soltani2020", "three tests"),
        "three-test {} against the measurements": ("measured", "three tests"),
    }
    metrics: dict[str, Callable[[Array, Array], float]] = {"R²": r_squared, "NRMSE": nrmse_pct}
    for pattern, (actual, predicted) in comparisons.items():
        for name, metric in metrics.items():
            figure = printed.figure(SOURCE, pattern.format(name))
            item = f"{figure.printed_in}: {pattern.format(name)}"
            if why_not:
                yield lacking(item, figure, why_not)
                continue
            first, second = strengths[actual], strengths[predicted]
            value = metric(first, second)
            rounding = strength_rounding_kpa(strengths["measured"])
            farther = second + rounding * np.sign(second - first)
            note = "This covers all datasets. The tolerance allows for rounded strengths."
            yield compared(item, figure, value, abs(metric(first, farther) - value), note)


def _pooled_strengths(
    printed: Printed, connection: DuckDBPyConnection
) -> tuple[dict[str, Array], str | None]:
    """Each specimen's strength as measured, as fitted and by the three-test calibration."""
    specimens = [printed.specimens(dataset_id) for _, dataset_id in _datasets(printed)]
    measured = np.concatenate([trials.columns["qu_kpa"] for trials in specimens])
    if absent := int(np.isnan(measured).sum()):
        return {}, f"{absent} of {len(measured)} strengths are absent. An overlay can supply them."
    query = """
        SELECT dataset_id, specimen_no, model_id, predicted_kpa FROM predictions
        WHERE objective = 'linear' AND starts_with(dataset_id, ?)
    """
    fitted = {row[:3]: row[3] for row in connection.execute(query, [f"{SOURCE}/"]).fetchall()}
    keys = [(t.dataset_id, number) for t in specimens for number in t.columns["specimen_no"]]
    found = {"measured": measured}
    for model_id in (LAW.model_id, "linear_binder_age"):
        found[model_id] = np.array([fitted.get((*key, model_id), np.nan) for key in keys])
    calibrated = {r["dataset_id"]: r for r in rows(connection, "FROM three_test_calibrations")}
    none = dict.fromkeys(LAW.parameter_names, np.nan)
    found["three tests"] = np.concatenate(
        [LAW.strength_kpa(calibrated.get(t.dataset_id, none), t.columns) for t in specimens]
    )
    return {name: values[measured > 0] for name, values in found.items()}, None


def _datasets(printed: Printed) -> list[tuple[str, str]]:
    """Give the short names and ids, with S2 before S10."""
    ids = sorted((key for key in printed.curves if key.startswith(f"{SOURCE}/")), key=len)
    if not ids:
        raise AbsentError
    return [(dataset_id.partition("/")[2], dataset_id) for dataset_id in ids]


def _strength(columns: dict[str, Array], *betas: float) -> Array:
    return LAW.strength_kpa(dict(zip(LAW.parameter_names, betas, strict=True)), columns)


CHECKS = {
    SOURCE: (
        surface_areas,
        table_1,
        lowest_r2,
        worked_strengths,
        s13_strengths,
        table_2,
        pooled_figures,
    )
}
