"""How often the intervals hold the truth when the specimens of a mix come from one batch.

python -m tests.benchmarks.batches [SIMULATIONS]

The data are generated: six mixes at two ages with three replicates, from Ku's law with X = 3000,
m = 1.7 and a = 1.5. Each mix has a lognormal error, and each specimen a further one of 6 %.
"""

import sys
from dataclasses import replace

import numpy as np

from pipelines.design.informed.estimate import informed_estimate
from pipelines.fitting.fit import fit_dataset
from pipelines.models.catalogue import law_named
from tests.fitting.support import dataset_of, grid

TRUTH = {"X": 3000, "m": 1.7, "a": 1.5}
SOLIDS_KG_M3, WATER_KG_M3 = 930, 651
SPECIMEN_SD = 0.06


def true_kpa(ratio, days):
    return TRUTH["X"] * np.log(TRUTH["a"] * days) / ratio ** TRUTH["m"]


def programme():
    cells = grid(dose=(150, 250, 350), slurry=(0.8, 1.2), days=(7, 28), replicate=(1, 2, 3))
    ratio = WATER_KG_M3 / cells["dose"] + cells["slurry"]
    return {
        "binder_pct": 100 * cells["dose"] / SOLIDS_KG_M3,
        "water_binder_ratio": ratio,
        "curing_days": cells["days"],
        "qu_kpa": true_kpa(ratio, cells["days"]),
    }


def coverage(batch_sd, simulations, model_id="ku2025"):
    """The shares that each interval covers, by coefficient, and how new specimens fall."""
    law = replace(law_named(model_id), objectives=("log",))
    dataset, generator = dataset_of(programme()), np.random.default_rng(1)
    truth = np.array([TRUTH[name] for name in law.parameter_names])
    new_mix = {"water_binder_ratio": np.array([3.7]), "curing_days": np.array([28.0])}
    found = {"ci": [], "robust": [], "under": [], "inside": []}
    for _ in range(simulations):
        errors = np.repeat(generator.normal(0, batch_sd, 6), 6)
        errors += generator.normal(0, SPECIMEN_SD, 36)
        columns = dataset.columns | {"qu_kpa": dataset.columns["qu_kpa"] * np.exp(errors)}
        (fit,) = fit_dataset(replace(dataset, columns=columns), 0, [law])
        if fit.status != "ok":
            continue
        for kind in ("ci", "robust"):
            low, high = (fit.coefficients[f"{kind}_{end}"] for end in ("low", "high"))
            found[kind].append((low <= truth) & (truth <= high))
        _, low, high = fit.fitted.predict(new_mix)
        new = true_kpa(3.7, 28) * np.exp(generator.normal(0, np.hypot(batch_sd, SPECIMEN_SD), 200))
        found["under"].append(np.mean(new < low))
        found["inside"].append(np.mean((low <= new) & (new <= high)))
    return {name: np.mean(hits, axis=0) for name, hits in found.items()}


def informed_coverage(batch_sd, simulations):
    """The share of new specimens, of an untested mix, within the informed estimate's interval."""
    columns = programme()
    columns["water_pct_dry_soil"] = columns.pop("water_binder_ratio") * columns["binder_pct"]
    dataset, generator, inside = dataset_of(columns), np.random.default_rng(1), []
    new_mix = {"binder_pct": 25, "water_pct_dry_soil": 95, "curing_days": 28}
    for _ in range(simulations):
        errors = np.repeat(generator.normal(0, batch_sd, 6), 6)
        errors += generator.normal(0, SPECIMEN_SD, 36)
        trials = dataset.columns | {"qu_kpa": dataset.columns["qu_kpa"] * np.exp(errors)}
        _, low, high = informed_estimate(trials, dataset.mixes).predict(new_mix)
        new = true_kpa(3.8, 28) * np.exp(generator.normal(0, np.hypot(batch_sd, SPECIMEN_SD), 200))
        inside.append((low <= new) & (new <= high))
    return np.mean(inside)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    for model_id in ("ku2025", "ku2025_two_step"):
        for batch_sd in (0.15, 0.05, 0):
            shares = coverage(batch_sd, count, model_id)
            figures = ", ".join(f"{name} {np.round(100 * own, 1)}" for name, own in shares.items())
            names = law_named(model_id).parameter_names
            print(f"{model_id} {names}, batch scatter {batch_sd:.0%}: {figures}")
    for batch_sd in (0.15, 0.05, 0):
        inside = informed_coverage(batch_sd, count)
        print(f"informed, batch scatter {batch_sd:.0%}: inside {inside:.1%}")
