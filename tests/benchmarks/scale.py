"""How a run grows with the number of datasets, and what one more dataset costs.

python -m tests.benchmarks.scale [200 2000] [--bootstrap 100]

Each generated dataset is one file of 25 specimens: five mixes at five ages. Start-up is the time
of a whole run on one dataset, nearly all of it Prefect's server and imports.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import run

MIXES = ((8, 60), (12, 75), (16, 55), (20, 80), (25, 65))
AGES_DAYS = (3, 7, 14, 28, 90)


def write_dataset(raw, number):
    random = np.random.default_rng(number)
    scale_kpa, exponent, gain = random.uniform((2000, 1.0, 0.15), (6000, 1.8, 0.35))
    lines = ["binder_pct,water_pct_dry_soil,curing_days,qu_kpa"]
    for binder_pct, water_pct in MIXES:
        for days in AGES_DAYS:
            mean_kpa = scale_kpa * (binder_pct / water_pct) ** exponent * (days / 28) ** gain
            lines.append(
                f"{binder_pct},{water_pct},{days},{mean_kpa * random.lognormal(0, 0.08):.1f}"
            )
    (raw / f"generated{number:05}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def run_on(folder, count, bootstrap, *flags):
    """Add datasets until there are `count`, and run."""
    raw = folder / "raw"
    raw.mkdir(exist_ok=True)
    for number in range(len(list(raw.iterdir())), count):
        write_dataset(raw, number)
    return run(folder, "--no-literature", "--bootstrap", bootstrap, *flags)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("small", type=int, nargs="?", default=200)
    parser.add_argument("large", type=int, nargs="?", default=2000)
    parser.add_argument("--bootstrap", type=int, default=100)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:

        def step(label, count, curated, *flags):
            cost = run_on(Path(name), count, options.bootstrap, "--curated", curated, *flags)
            print(f"{label:24}{cost}", flush=True)
            return cost.seconds

        step("new Prefect home", 1, "first")
        start_up = step("start-up", 1, "one")
        small = step(f"{options.small} datasets", options.small, "small")
        large = step(f"{options.large} datasets", options.large, "large")
        added = step("one more dataset", options.large + 1, "large")
        step("nothing changed", options.large + 1, "large")

    times_the_data = options.large / options.small
    growth = (large - start_up) / (small - start_up)
    print(f"Net of start-up, {times_the_data:g} times the data took {growth:.1f} times as long")
    print(
        f"One more dataset took {(added - start_up) / (large - start_up):.3f} of the full run "
        f"net of start-up, and {added / large:.3f} with it"
    )


if __name__ == "__main__":
    main()
