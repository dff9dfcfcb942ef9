"""How often a generated batch of four is called unusual: `python -m tests.benchmarks.arrivals`.

Each trial has a new soil, new earlier results and one new batch. The batch is scored as it is, and
again at 0.78 of its strengths. The baseline calls a batch unusual if any specimen is outside its
own 95 % interval.
"""

import argparse
from itertools import product

import numpy as np
import polars as pl
from scipy.stats import binomtest

from pipelines.analysis.arrivals import Earlier, scored
from pipelines.models.dataset import Dataset

WEAK = 0.78
BINDERS = (8.0, 12.0, 16.0, 20.0)
AGES = (7.0, 28.0, 90.0)
# Each batch is a list of specimens, by binder content and age.
TRIALS = [[(binder, age) for age in AGES for _ in range(3)] for binder in BINDERS]
EARLIER = {
    "4 mixes, 3 ages, 3 specimens": TRIALS,
    "4 mixes, 3 ages, 1 specimen": [[(binder, age) for age in AGES] for binder in BINDERS],
    "10 weekly batches": [[(12.0, 28.0)] * 4] * 10,
}
NEW = {"one mix": [(12.0, 28.0)] * 4, "four mixes": [(binder, 28.0) for binder in BINDERS]}
# The scatter of specimens and of batches.
SCATTERS = ((0.06, 0.0), (0.06, 0.06), (0.06, 0.12))


def generated(batches, soil, scatter, noise):
    binder, days = np.array([specimen for batch in batches for specimen in batch]).T
    numbers = np.repeat(range(len(batches)), [len(batch) for batch in batches])
    level, power, gain = soil
    errors = (
        noise.normal(0, scatter[0], len(days)) + noise.normal(0, scatter[1], len(batches))[numbers]
    )
    strengths = level * (binder / 12) ** power * (days / 28) ** gain * np.exp(errors)
    columns = {"binder_pct": binder, "curing_days": days, "qu_kpa": strengths}
    columns["water_pct_dry_soil"] = np.full(len(days), 80.0)
    mixes = binder.astype(str).astype(object)
    return Dataset("lab", columns, mixes, soil_family="wet_mixed"), numbers.astype(str)


def verdicts(earlier, new, factor):
    """That of `arrivals`, and that of the baseline."""
    changes = pl.DataFrame(
        {"measured_kpa": new.columns["qu_kpa"] * factor, "mix_group": new.mixes.tolist()}
    ).with_columns(
        specimen_no=pl.int_range(1, pl.len() + 1),
        previous_kpa=pl.lit(None, pl.Float64),
        response=pl.lit("qu"),
        **dict.fromkeys(("file", "sheet", "day"), pl.lit("")),
    )
    changes, row = scored(earlier, new, changes)
    inside = changes.select(pl.col("measured_kpa").is_between("pi_low_kpa", "pi_high_kpa").all())
    return row["unusual"], not inside.item()


def flagged(earlier_batches, batch, scatter, n_trials, seed):
    """The counts by batch (normal, weak) and by method (arrivals, baseline)."""
    noise, counts = np.random.default_rng(seed), np.zeros((2, 2), dtype=int)
    for _ in range(n_trials):
        soil = noise.uniform((300, 0.8, 0.15), (3000, 1.8, 0.4))
        dataset, numbers = generated(earlier_batches, soil, scatter, noise)
        earlier = Earlier(dataset, numbers.astype(object), np.zeros(dataset.size, dtype=bool))
        new, _ = generated([batch], soil, scatter, noise)
        counts += [verdicts(earlier, new, factor) for factor in (1, WEAK)]
    return counts


def with_interval(count, n_trials):
    low, high = binomtest(int(count), n_trials).proportion_ci()
    return f"{100 * count / n_trials:.1f} ({100 * low:.0f} to {100 * high:.0f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--seed", type=int, default=2)
    options = parser.parse_args()
    print("batch scatter | earlier results | new batch | normal | weak | baseline: normal, weak")
    cases = product(SCATTERS, EARLIER.items(), NEW.items())
    for number, (scatter, (before, batches), (name, batch)) in enumerate(cases):
        if name == "one mix" or batches is TRIALS:
            counts = flagged(batches, batch, scatter, options.trials, [options.seed, number])
            own = (with_interval(count, options.trials) for count in counts[:, 0])
            plain = ", ".join(f"{100 * count / options.trials:.0f}" for count in counts[:, 1])
            print(f"{100 * scatter[1]:g} %", before, name, *own, plain, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
