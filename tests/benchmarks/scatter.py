"""The built-in laws on generated strengths of very high scatter, against scipy's random starts.

python -m tests.benchmarks.scatter
"""

from collections import Counter

import numpy as np

from pipelines.fitting.fit import fit_dataset
from tests.benchmarks.optima import excess
from tests.fitting.support import clay, dataset_of

SCATTERS = (0.5, 1.0, 1.5)
LEVELS = {
    "binder_pct": (10, 15, 25),
    "water_pct_dry_soil": (60, 80, 110),
    "curing_days": (7, 28, 90),
}


def fits_at(scatter, seed):
    """`scatter` is the standard deviation of ln q. Real tests have about 0.1 to 0.3."""
    columns = clay(scatter, seed, **LEVELS)
    columns["mix_ssa_m2_g"] = np.full(len(columns["qu_kpa"]), 30.0)
    fits = fit_dataset(dataset_of(columns), 0)
    return [fit for fit in fits if fit.status == "ok" and not fit.sample.law.two_step]


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    for scatter in SCATTERS:
        fits = [fit for seed in range(6) for fit in fits_at(scatter, seed)]
        local = [fit.keys for fit in fits if excess(fit, generator, 20) > 1e-6]
        which = Counter(f"{keys['model_id']} ({keys['objective']})" for keys in local)
        print(
            f"scatter {scatter}: scipy does better in {len(local)} of {len(fits)} fits", dict(which)
        )
