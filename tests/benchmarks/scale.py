"""How a run grows with the number of datasets, and what one more dataset costs.

python -m tests.benchmarks.scale [200 2000] [--bootstrap 100]
python -m tests.benchmarks.scale --one-dataset

Each generated dataset is one file of 25 specimens: five mixes at five ages. Start-up is the time
of a whole run on one dataset, nearly all of it Prefect's server and imports. With --one-dataset,
it runs one dataset of the greatest size that is allowed, and then one that is larger.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from pipelines.models.dataset import MAX_DATASET_SPECIMENS
from tests.benchmarks.measure import run

MIXES = ((8, 60), (12, 75), (16, 55), (20, 80), (25, 65))
AGES_DAYS = (3, 7, 14, 28, 90)
TESTS = [(*mix, days) for mix in MIXES for days in AGES_DAYS]


def write_dataset(raw, number, suffix="", n_specimens=None):
    random = np.random.default_rng(number)
    scale_kpa, exponent, gain = random.uniform((2000, 1.0, 0.15), (6000, 1.8, 0.35))
    lines = ["binder_pct,water_pct_dry_soil,curing_days,qu_kpa"]
    for row in range(n_specimens or len(TESTS)):
        binder_pct, water_pct, days = TESTS[row % len(TESTS)]
        mean_kpa = scale_kpa * (binder_pct / water_pct) ** exponent * (days / 28) ** gain
        lines.append(f"{binder_pct},{water_pct},{days},{mean_kpa * random.lognormal(0, 0.08):.1f}")
    path = raw / f"generated{number:05}{suffix}.csv"
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def step(label, folder, curated, bootstrap, *more, status=0):
    flags = ["--no-literature", "--bootstrap", bootstrap, "--curated", curated]
    cost = run(folder, *flags, *more, status=status)
    print(f"{label:24}{cost}", flush=True)
    return cost


def many_datasets(folder, options):
    def with_datasets(label, count, curated):
        for number in range(len(list((folder / "raw").iterdir())), count):
            write_dataset(folder / "raw", number)
        return step(label, folder, curated, options.bootstrap)

    with_datasets("new Prefect home", 1, "first")
    start_up = with_datasets("start-up", 1, "one")
    bare_start_up = step("start-up, no exports", folder, "bare", options.bootstrap, "--no-exports")
    small = with_datasets(f"{options.small} datasets", options.small, "small")
    large = with_datasets(f"{options.large} datasets", options.large, "large")
    write_dataset(folder / "raw", options.large // 2, "b", len(TESTS) + 1)
    added = step("one more dataset", folder, "large", options.bootstrap)
    step("nothing changed", folder, "large", options.bootstrap)
    write_dataset(folder / "raw", options.large // 3, "b", len(TESTS) + 1)
    bare = step("one more, no exports", folder, "large", options.bootstrap, "--no-exports")

    def net_ratio(part, whole, measure="seconds"):
        base = getattr(start_up, measure)
        return (getattr(part, measure) - base) / (getattr(whole, measure) - base)

    times_the_data = options.large / options.small
    growth = net_ratio(large, small)
    print(f"Net of start-up, {times_the_data:g} times the data took {growth:.1f} times as long")
    print(
        f"One more dataset took {net_ratio(added, large):.3f} of the full run net of start-up "
        f"({net_ratio(added, large, 'cpu_seconds'):.3f} in CPU time), "
        f"and {added.seconds / large.seconds:.3f} with it"
    )
    share = (bare.seconds - bare_start_up.seconds) / (large.seconds - start_up.seconds)
    print(f"Without exports it took {share:.3f}, net of a start-up without exports")


def one_dataset(folder, options):
    write_dataset(folder / "raw", 0, n_specimens=MAX_DATASET_SPECIMENS)
    largest = step(f"{MAX_DATASET_SPECIMENS:,} specimens", folder, "largest", options.bootstrap)
    written_gb = sum(path.stat().st_size for path in (folder / "largest").iterdir()) / 1e9
    write_dataset(folder / "raw", 0, n_specimens=MAX_DATASET_SPECIMENS + 1)
    stored = step("one specimen more", folder, "stored", options.bootstrap)
    print(f"The first run wrote {written_gb:.2f} GB")
    print(f"Storing alone took {stored.seconds / largest.seconds:.2f} of its time, with start-up")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("small", type=int, nargs="?", default=200)
    parser.add_argument("large", type=int, nargs="?", default=2000)
    parser.add_argument("--bootstrap", type=int, default=100)
    parser.add_argument("--one-dataset", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        Path(name, "raw").mkdir()
        (one_dataset if options.one_dataset else many_datasets)(Path(name), options)


if __name__ == "__main__":
    main()
