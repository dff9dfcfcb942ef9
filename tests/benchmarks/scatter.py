"""The built-in laws on widely scattered strengths, with and without their further starts.

python -m tests.benchmarks.scatter

The bundled strengths are multiplied by generated log-normal noise. A fit is local if the same law,
searched as a formula is, has a smaller sum of squares.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from pipelines.fitting import estimators
from pipelines.fitting.fit import fit_dataset
from pipelines.models.catalogue import LAWS
from pipelines.models.forms import General
from tests.benchmarks.bundled import collection
from tests.benchmarks.formulas import SAME, sse

SCATTER = 1.0
SEARCHED = [law for law in LAWS if not (law.two_step or law.optional or law.scope == "mix")]


def sums_of_squares(dataset, laws):
    fits = fit_dataset(dataset, 0, laws, ["qu"])
    return {fit.keys["fit_id"]: sse(fit) for fit in fits if fit.status == "ok"}


if __name__ == "__main__":
    generator, limit, counts = (
        np.random.default_rng(7),
        estimators.MAX_SPECIMENS_FOR_MORE,
        Counter(),
    )
    for dataset in (one for one in collection().datasets if one.known("qu_kpa").size > 6):
        kpa = dataset.columns["qu_kpa"] * np.exp(SCATTER * generator.standard_normal(dataset.size))
        noisy = replace(dataset, curves=(), columns=dataset.columns | {"qu_kpa": kpa})
        general = sums_of_squares(noisy, [replace(law, form=General()) for law in SEARCHED])
        for label, estimators.MAX_SPECIMENS_FOR_MORE in (("without", 0), ("with", limit)):
            for fit_id, own in sums_of_squares(noisy, SEARCHED).items():
                counts[label, "ok"] += 1
                counts[label, "local"] += own > general.get(fit_id, np.inf) * (1 + SAME) + 1e-12
    for label in ("without", "with"):
        print(
            f"{label} further starts: {counts[label, 'local']} of {counts[label, 'ok']} are local"
        )
