"""Checks of the figures that Jia, Li and Guo (2020) print."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from duckdb import DuckDBPyConnection

from pipelines.aliases import Row
from pipelines.analysis.checks.figures import Figure, Printed, compared, recomputed
from pipelines.analysis.compaction import cylinder_mm3
from pipelines.analysis.mohr_coulomb import HIGHEST_RATIO, envelope
from pipelines.models.catalogue import law_named

SOURCE = "jia2020"
PER_AGE, WITH_AGE = "jia2020", "jia2020_age"
MEASURED_MIX = "II-3-D1.64"


def equation_6(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    for response in ("qu", "qt"):
        constants = printed.constants(SOURCE, printed.curve(SOURCE, WITH_AGE, response))
        per_age = [
            curve
            for curve in printed.curves[SOURCE]
            if (curve.model_id, curve.response) == (PER_AGE, response)
        ]
        growth = np.exp(constants["g"].value * np.array([c.subset_days for c in per_age], float))
        yield recomputed(
            f"Eq. 6, {response}: B from Table 5",
            replace(constants["B"], printed_in="Eq. 6"),
            lambda *scales, growth=growth: np.dot(scales, growth) / np.dot(growth, growth),
            [printed.constants(SOURCE, curve)["A"] for curve in per_age],
            "B is fitted by least squares to the A of each age, with the rate fixed as printed.",
        )


def failure_envelope(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    figure = partial(printed.figure, SOURCE, dataset_id=SOURCE)
    ratio = figure("tensile ratio")
    scales = [
        printed.constants(SOURCE, printed.curve(SOURCE, WITH_AGE, r))["B"] for r in ("qt", "qu")
    ]
    note = "Eq. 8 is divided by Eq. 7."
    yield recomputed("Section 4.4.2: tensile ratio", ratio, np.divide, scales, note)
    if not 1e-6 < ratio.value < HIGHEST_RATIO - ratio.rounding:
        return
    for index, name in enumerate(("friction angle", "cohesion ratio")):
        yield recomputed(
            f"{figure(name).printed_in}: {name}",
            figure(name),
            lambda value, index=index: envelope(value)[index],
            [ratio],
            "Eqs. 14 and 15 are evaluated at the printed ratio.",
        )


def equation_7(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    trials, law = printed.specimens(SOURCE), law_named(WITH_AGE)
    constants = printed.constants(SOURCE, printed.curve(SOURCE, WITH_AGE))
    for days in (7, 28):
        own = trials.only((trials.mixes == MEASURED_MIX) & (trials.columns["curing_days"] == days))
        for measured in own.known("qu_kpa")[:1]:
            yield recomputed(
                f"Eq. 7, II-3 at {days} days: strength",
                Figure(measured, 5, "Table 4", "kPa", SOURCE),
                lambda *values, own=own: law.strength_kpa(
                    dict(zip(constants, values, strict=True)), own.columns
                )[0],
                list(constants.values()),
                "The printed value was measured. Eq. 7 is evaluated at the maximum dry density.",
            )


def materials(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    figure = partial(printed.figure, SOURCE, dataset_id=SOURCE)
    trials = printed.specimens(SOURCE)
    gravity = trials.constants.get("fly_ash_gs", np.nan)
    note = "The computed value is that of Section 2.1, which the specimens use."
    yield compared(
        "Eq. 4: fly ash specific gravity", figure("fly ash specific gravity"), gravity, 0.005, note
    )
    mix = trials.only(trials.mixes == MEASURED_MIX).columns
    rest = mix["binder_pct"] - mix["lime_pct"] - mix["cement_pct"]
    for share in (100 * rest / (100 + mix["binder_pct"]))[:1]:
        note = "The computed value is the binder minus its lime and cement."
        yield compared("Table 3, II-3: fly ash", figure("fly ash in II-3"), share, 0.005, note)
    sizes = [figure("specimen diameter"), figure("specimen height")]
    note = "The volume is computed from the mould's size. The printed figure is in cm³."
    yield recomputed("Eq. 4: specimen volume", figure("specimen volume"), cylinder_mm3, sizes, note)


def equation_2(printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    figure = partial(printed.figure, SOURCE, dataset_id=SOURCE)
    angle, strip = figure("strip angle"), [figure("strip width"), figure("specimen diameter")]
    yield recomputed(
        "Eq. 2: strip angle",
        angle,
        lambda width, diameter: np.arcsin(np.divide(width, diameter)),
        strip,
        "The angle is computed as asin(a/d).",
    )
    standard = Figure(1, 0, "Section 3.3, which cites ASTM C496", "-", SOURCE)
    yield recomputed(
        "Eq. 2 as printed, over the standard formula",
        standard,
        lambda alpha, width, diameter: np.sin(2 * alpha) - np.divide(width, diameter),
        [angle, *strip],
        "The standard formula is 2P/(πdh).",
    )
    yield recomputed(
        "Eq. 2 mended, over the standard formula",
        standard,
        lambda width, diameter: _strip_factor(np.divide(width, diameter)),
        strip,
        "The corrected equation has asin(a/d) as the angle, and a in place of d in the "
        "denominator. A strip spreads the load, so a figure a little under 1 is right.",
    )


def _strip_factor(width_over_diameter: float) -> float:
    return float(np.sin(2 * np.arcsin(width_over_diameter)) / width_over_diameter - 1)


CHECKS = {SOURCE: (equation_6, failure_envelope, equation_7, materials, equation_2)}
