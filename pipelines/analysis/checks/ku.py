"""Checks of Ku and Subramanian (2025), and of the water basis of the compiled clays."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from duckdb import DuckDBPyConnection

from pipelines.aliases import Array, Row
from pipelines.analysis.checks.figures import Figure, Printed, compared, propagated, recomputed
from pipelines.analysis.checks.refits import item_of
from pipelines.fitting.fit import fit_dataset
from pipelines.fitting.fitted import FittedLaw
from pipelines.fitting.metrics import r_squared
from pipelines.models.catalogue import law_named
from pipelines.models.phases import complete

SOURCE = "ku2025"
TABLE_2_LAW, TABLE_3_LAW = "subramanian2019", "ku2025"
FLORES = {f"{SOURCE}/flores_opc": "flores2010/opc", f"{SOURCE}/flores_pbfc": "flores2010/slag"}
R2_ALLOWANCE = 0.01
ARIAKE_RATIOS = (7.5, 15)
CORRECTED_WATER = ("xiao2008", "yao2020")
# This is the only law with a soil/binder term that also spans ages.
BASIS_LAW = replace(law_named("xiao2014"), objectives=("linear",))
BASES = {"dry soil": "water_pct_dry_soil", "dry solids": "water_pct"}


def flores_r2(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    for dataset_id, measured_id in FLORES.items():
        curve = printed.curve(dataset_id, TABLE_2_LAW)
        trials = printed.specimens(measured_id)
        columns = trials.only(trials.columns["qu_kpa"] > 0).columns
        if not columns["qu_kpa"].size:
            continue
        as_compiled = complete(
            {"binder_pct": columns["binder_pct"], "water_pct_dry_soil": columns["water_pct"]}
        ).columns
        figure = printed.metric(dataset_id, curve, "r2")
        figure = replace(figure, rounding=figure.rounding + R2_ALLOWANCE)
        constants = list(printed.constants(dataset_id, curve).values())
        item = item_of(dataset_id, curve, "R²")
        note = (
            f"The printed constants are applied to {measured_id}, with its water read over dry "
            "solids. That correction was inferred from this same check. The tolerance is "
            f"{R2_ALLOWANCE} wider than rounding, because others read the strengths from a figure."
        )
        yield recomputed(item, figure, partial(_r2, curve, columns), constants, note)
        note = f"The printed constants are applied to {measured_id}, with its water uncorrected."
        formula = partial(_r2, curve, {**columns, **as_compiled})
        yield recomputed(f"{item}, water as compiled", figure, formula, constants, note)


def ariake(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    dataset_id = f"{SOURCE}/ariake"
    earlier, later = (printed.curve(dataset_id, law) for law in (TABLE_2_LAW, TABLE_3_LAW))
    scale, m, a = printed.constants(dataset_id, later).values()
    for ratio in ARIAKE_RATIOS:
        mix = {"water_binder_ratio": np.array(ratio), "curing_days": np.array(28)}
        constants = list(printed.constants(dataset_id, earlier).values())
        table_2 = Figure(
            *propagated(partial(_strength, earlier, mix), constants), "Table 2", "kPa", dataset_id
        )
        for reading, order in (("as printed", [scale, m, a]), ("a and m swapped", [scale, a, m])):
            yield recomputed(
                f"Table 3, ariake {reading}: strength at w/c {ratio:g} and 28 days",
                table_2,
                partial(_strength, later, mix),
                order,
                "The printed value is from Table 2's curve for the same clay. Two laws need not "
                "agree closely, so the evidence is the size of the gap.",
            )


def one_day_strength(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    dataset_id = f"{SOURCE}/sand_opc"
    curve = printed.curve(dataset_id, TABLE_2_LAW)
    mix = {"water_binder_ratio": np.array(1), "curing_days": np.array([1, 28])}
    yield recomputed(
        "Eq. 3, sand_opc: strength at 1 day over 28 days",
        printed.figure(SOURCE, "strength at 1 day over 28 days", dataset_id),
        lambda *values: 100 * np.divide(*_strength(curve, mix, *values)),
        list(printed.constants(dataset_id, curve).values()),
        "The printed value was measured at 7 % cement. Eq. 3 is negative until 1/a days.",
    )


def r2_by_basis(source_id: str, printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    """The evidence that a compiled study states its water over dry solids, not over dry soil."""
    trials = printed.specimens(source_id)
    for basis, column in BASES.items():
        name = f"R² with water over {basis}"
        figure = printed.figure(source_id, name, source_id)
        given = {column: trials.columns["water_pct"]}
        mixes = complete(given | {"binder_pct": trials.columns["binder_pct"]}).columns
        ratios = {"water_binder_ratio": mixes["water_binder_ratio"]}
        groups = np.unique(trials.mixes, return_inverse=True)[1]
        columns = {**trials.columns, **ratios}
        from_water = np.zeros(trials.size, dtype=bool)
        dataset = replace(
            trials, columns=columns, mouldings=groups, density_from_water=from_water, errata=()
        )
        fits = fit_dataset(dataset, resamples=0, laws=[BASIS_LAW])
        r2 = fits[0].metrics.get("r2", np.nan)
        yield compared(name, figure, r2, 0, f"This is the linear fit of {BASIS_LAW.model_id}.")


def _strength(curve: FittedLaw, columns: Mapping[str, Array], *values: float) -> Array:
    law = curve.law
    return law.strength_kpa(dict(zip(law.parameter_names, values, strict=True)), columns)


def _r2(curve: FittedLaw, columns: Mapping[str, Array], *values: float) -> float:
    return r_squared(columns["qu_kpa"], _strength(curve, columns, *values))


CHECKS = {SOURCE: (flores_r2, ariake, one_day_strength)} | {
    source_id: (partial(r2_by_basis, source_id),) for source_id in CORRECTED_WATER
}
