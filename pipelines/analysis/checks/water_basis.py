"""The evidence that two compiled studies state their water over dry solids, not over dry soil."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from duckdb import DuckDBPyConnection

from pipelines.aliases import Row
from pipelines.analysis.checks.figures import Printed, compared
from pipelines.fitting.fit import fit_dataset
from pipelines.models.catalogue import law_named
from pipelines.models.dataset import Dataset
from pipelines.models.phases import complete

# The one law with a soil/binder term that spans ages.
LAW = replace(law_named("xiao2014"), objectives=("linear",))
BASES = {"dry soil": "water_pct_dry_soil", "dry solids": "water_pct"}


def r2_by_basis(source_id: str, printed: Printed, _: DuckDBPyConnection) -> Iterator[Row]:
    trials = printed.specimens(source_id)
    for basis, column in BASES.items():
        name = f"R² with water over {basis}"
        figure = printed.figure(source_id, name, source_id)
        given = {column: trials.columns["water_pct_dry_soil"]}
        mixes = complete(given | {"binder_pct": trials.columns["binder_pct"]}).columns
        ratios = {"water_binder_ratio": mixes["water_binder_ratio"]}
        labels: list[str | None] = [None] * len(trials.mixes)
        groups = np.unique(trials.mixes, return_inverse=True)[1]
        columns = {**trials.columns, **ratios}
        dataset = Dataset(source_id, source_id, "", columns, labels, trials.mixes, groups)
        fits = fit_dataset(dataset, resamples=0, laws=[LAW])
        r2 = fits[0].metrics.get("r2", np.nan)
        yield compared(name, figure, r2, 0, f"The linear fit of {LAW.model_id}.")


CHECKS = {source_id: (partial(r2_by_basis, source_id),) for source_id in ("xiao2008", "yao2020")}
