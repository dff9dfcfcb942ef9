"""A default run on the literature, and a run with nothing changed, against a one-task Prefect flow.

python -m tests.benchmarks.full_run [--repeats 3]
"""

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path

from tests.benchmarks.measure import Cost, one_task_flow, run


def typical(costs):
    return Cost(
        statistics.median(cost.seconds for cost in costs),
        statistics.median(cost.cpu_seconds for cost in costs),
        max(cost.peak_gb for cost in costs),
    )


def one_round(folder):
    shutil.rmtree(folder / "curated", ignore_errors=True)
    return one_task_flow(folder), run(folder), run(folder)


def report(title, flow, full, unchanged):
    print(title)
    print(f"  one-task flow  {flow}")
    for label, cost in (("default run", full), ("unchanged run", unchanged)):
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
