"""Runs on the literature against a one-task Prefect flow: a first, an idle, and two for a law.

python -m tests.benchmarks.full_run [--repeats 3]
"""

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path

from tests.benchmarks.measure import Cost, one_task_flow, run

FORMULAS = {
    "A * curing_days^b / water_binder_ratio^m": "new law",
    "A * (1 - exp(-k * curing_days)) / water_binder_ratio^m": "changed law",
}


def typical(costs):
    return Cost(
        statistics.median(cost.seconds for cost in costs),
        statistics.median(cost.cpu_seconds for cost in costs),
        max(cost.peak_gb for cost in costs),
    )


def one_round(folder):
    shutil.rmtree(folder / "curated", ignore_errors=True)
    shutil.rmtree(folder / "raw", ignore_errors=True)
    costs = [one_task_flow(folder), run(folder), run(folder)]
    (folder / "raw").mkdir()
    for formula in FORMULAS:
        (folder / "raw" / "mine.law.toml").write_text(f'formula = "{formula}"', encoding="utf-8")
        costs.append(run(folder))
    return costs


def report(title, flow, *costs):
    print(title)
    print(f"  one-task flow  {flow}")
    for label, cost in zip(
        ("default run", "unchanged run", *FORMULAS.values()), costs, strict=True
    ):
        print(f"  {label:13}  {cost}  {cost.seconds / flow.seconds:.3f} of the flow")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as folder:
        report("With a new Prefect home", *one_round(Path(folder)))
        if rounds := [one_round(Path(folder)) for _ in range(repeats)]:
            title = f"After that: median time and greatest memory of {repeats}"
            report(title, *map(typical, zip(*rounds, strict=True)))


if __name__ == "__main__":
    main()
