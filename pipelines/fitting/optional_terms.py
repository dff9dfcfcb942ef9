"""Which of a law's optional powers the tests of one dataset can determine."""

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.programme import nominal_values
from pipelines.fitting.samples import Sample, Series
from pipelines.models.law import Law
from pipelines.models.phases import DENSITY

# Mixes that differ by less than this share count as one mix, so a smaller range is not a variable.
LEAST_RANGE = 0.03


def narrowed(law: Law, series: Series) -> Law:
    """The law with the powers of those inputs that vary apart from the inputs before them."""
    if not law.optional:
        return law
    columns = series.dataset.columns
    rows = series.tested[(series.strengths > 0)[series.tested]]
    rows = rows[columns["binder_pct"][rows] > 0]
    kept: dict[str, str] = {}
    for exponent, name in law.optional.items():
        known = rows[columns[name][rows] > 0]
        if len(known) <= len(rows) / 2 or (
            name == DENSITY and series.dataset.density_follows_water
        ):
            continue
        if _varies(Sample(series, law, "log", rows=known), name, list(kept.values())):
            kept[exponent], rows = name, known
    # With nothing to fit, the first power stays, so that the fit says which tests to add.
    return law.having(kept or list(law.optional)[:1])


def _varies(sample: Sample, name: str, earlier: list[str]) -> bool:
    def logarithm(column: str) -> Array:
        return np.asarray(np.log(nominal_values(sample, column, sample.column(column))))

    terms = [np.ones(len(sample.rows)), *map(logarithm, earlier)]
    # Water and density often follow the binder along a curve, as at the Proctor optimum.
    if "binder_pct" in earlier and name != "curing_days":
        terms.append(logarithm("binder_pct") ** 2)
    design, values = np.column_stack(terms), logarithm(name)
    return bool(np.ptp(values - design @ np.linalg.lstsq(design, values)[0]) > LEAST_RANGE)
