"""The built-in laws on widely scattered strengths, with and without their further starts.

python -m tests.benchmarks.scatter

The bundled strengths are multiplied by generated log-normal noise. A fit is local if either search,
or the best of six by scipy from random starts, has a smaller sum of squares. Laws of one mix are
left out, since scipy finds curves with a pole there, which break the signs of the coefficients.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from pipelines.fitting import estimators
from pipelines.fitting.fit import fit_dataset
from pipelines.models.catalogue import LAWS
from tests.benchmarks.bundled import collection
from tests.benchmarks.formulas import SAME, sse
from tests.benchmarks.optima import excess

SCATTER = 1.2
SEARCHED = [law for law in LAWS if not (law.two_step or law.optional or law.scope == "mix")]


def ok_fits(dataset, most_specimens):
    estimators.MAX_SPECIMENS_FOR_MORE = most_specimens
    fits = fit_dataset(dataset, 0, SEARCHED, ["qu"], ["linear"])
    return {fit.keys["fit_id"]: fit for fit in fits if fit.status == "ok"}


if __name__ == "__main__":
    generator, limit, counts = (
        np.random.default_rng(7),
        estimators.MAX_SPECIMENS_FOR_MORE,
        Counter(),
    )
    for dataset in (one for one in collection().datasets if one.known("qu_kpa").size > 6):
        kpa = dataset.columns["qu_kpa"] * np.exp(SCATTER * generator.standard_normal(dataset.size))
        noisy = replace(dataset, curves=(), columns=dataset.columns | {"qu_kpa": kpa})
        without, further = ok_fits(noisy, 0), ok_fits(noisy, limit)
        counts["now unidentifiable"] += len(without.keys() - further.keys())
        for before, fit in ((without[key], further[key]) for key in without if key in further):
            least = min(sse(before), sse(fit) / (1 + max(excess(fit, generator, 6), 0)))
            counts["fits"] += 1
            counts["local without further starts"] += sse(before) > least * (1 + SAME) + 1e-9
            counts["local with them"] += sse(fit) > least * (1 + SAME) + 1e-9
    print({label: int(count) for label, count in counts.items()})
