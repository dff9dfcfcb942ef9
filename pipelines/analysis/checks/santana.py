"""Checks of the figures that Santana et al. (2021) print."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from duckdb import DuckDBPyConnection

from pipelines.aliases import Row
from pipelines.analysis.checks.figures import Figure, Printed, recomputed
from pipelines.analysis.compaction import compaction_energy_kj_m3
from pipelines.analysis.porosity_index import reference_kpa
from pipelines.design.roots import roots_of
from pipelines.models.catalogue import law_named
from pipelines.models.dataset import Dataset
from pipelines.models.phases import complete

SOURCE, QUOTED = "santana2021", "santana2021_table6"
LAW = law_named("porosity_binder_020")
GRAVITY = 9.81
DESIGN_CEMENT_PCT = (8, 14)
DENSITIES_G_CM3 = np.linspace(0.5, 3, 26)


def porosities(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    treated = printed.specimens(SOURCE).treated

    def porosity(binder_pct: float, density: float, soil_gs: float, binder_gs: float) -> float:
        given = {"dry_density_g_cm3": density, "soil_gs": soil_gs, "binder_gs": binder_gs}
        return float(complete(given | {"binder_pct": binder_pct}).columns["porosity_pct"])

    for row, mix in enumerate(treated.mixes):
        value = {name: float(values[row]) for name, values in treated.columns.items()}
        yield recomputed(
            f"Table 4, {mix}: porosity",
            Figure(value["porosity_pct"], 0.05, "Table 4", "%", SOURCE),
            partial(porosity, value["binder_pct"]),
            [Figure(value[name], 0.005) for name in ("dry_density_g_cm3", "soil_gs", "binder_gs")],
            "Eq. 8 is evaluated at the printed dry density.",
        )


def design_example(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    figure = partial(printed.figure, SOURCE, dataset_id=SOURCE)
    constants = list(printed.constants(SOURCE, printed.curve(SOURCE, LAW.model_id)).values())
    target_kpa = 1000 * figure("design strength").value
    for cement in DESIGN_CEMENT_PCT:
        name = f"dry density at {cement} % cement"
        density = partial(_density, printed.specimens(SOURCE), cement, target_kpa)
        note = "Eq. 5 is solved for the density."
        yield recomputed(f"Section 5.1: {name}", figure(name), density, constants, note)
        a1, a2, a3 = (figure(f"polynomial a{order}") for order in (1, 2, 3))
        polynomial = (a1.value * cement**2 + a2.value * cement + a3.value) / GRAVITY
        yield recomputed(
            f"Eq. 14: {name}",
            Figure(polynomial, figure(name).rounding, a1.printed_in, "g/cm³", SOURCE),
            density,
            constants,
            "The printed polynomial is read as kN/m³ from C in %, and compared with the solution "
            "of Eq. 5. The rounding of its first coefficient, 0.01, could explain the gap.",
        )


def reference_strengths(source_id: str, printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    for (source, name, dataset_id), figure in printed.figures.items():
        if (source, name) == (source_id, "reference strength") and dataset_id:
            model_id = LAW.model_id if source_id == SOURCE else "porosity_binder"
            constants = printed.constants(dataset_id, printed.curve(dataset_id, model_id))
            yield recomputed(
                f"Table 6, {dataset_id.split('/')[-1]}: reference strength",
                figure,
                lambda scale, exponent: reference_kpa(scale, exponent) / 1000,
                [constants["A"], constants["B"]],
                "The printed correlation is evaluated at an index of 30.",
            )


def compaction_energy(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    figure = partial(printed.figure, SOURCE, dataset_id=SOURCE)
    counts = [replace(figure(name), rounding=0) for name in ("blows per layer", "layers")]
    sizes = map(figure, ("hammer weight", "drop height", "mould diameter", "mould height"))
    yield recomputed(
        "Eq. 1: compaction energy",
        figure("compaction energy"),
        lambda *inputs: compaction_energy_kj_m3(*map(np.float64, inputs)) / 1000,
        [*counts, *sizes],
        "The energy is computed from the stated hammer and mould.",
    )


def _density(trials: Dataset, cement: float, target_kpa: float, a: float, b: float) -> float:
    roots = roots_of(
        lambda density: LAW.strength_kpa(
            {"A": a, "B": b},
            trials.mix({"binder_pct": cement, "dry_density_g_cm3": density}).columns,
        ),
        DENSITIES_G_CM3,
        target_kpa,
    )
    return roots[0].value if roots else np.nan


CHECKS = {
    SOURCE: (porosities, design_example, partial(reference_strengths, SOURCE), compaction_energy),
    QUOTED: (partial(reference_strengths, QUOTED),),
}
