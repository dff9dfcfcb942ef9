"""The time of `strengthdb design FILE`, over that of importing the libraries that it needs.

python -m tests.benchmarks.design
"""

import compileall
import statistics
import subprocess
import sys
import tempfile
import time

from tests.support import ROOT

REPEATS = 9
LIBRARIES = ["-c", "import polars, numpy, scipy.special, pandera.polars, typer"]
DESIGN = [
    *("-m", "pipelines", "design", "example:deep_mixing.xlsx", "--target-kpa", "1500"),
    *("--solve", "binder_kg_m3", "--set", "slurry_water_binder_ratio=1", "--set", "curing_days=28"),
]


def seconds(arguments, folder):
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    for package in ("pipelines", "schemas"):  # As an installer does.
        compileall.compile_dir(ROOT / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        pairs = [(seconds(LIBRARIES, folder), seconds(DESIGN, folder)) for _ in range(REPEATS)]
    libraries, design = map(statistics.median, zip(*pairs, strict=True))
    print(f"libraries {libraries:.2f} s, design {design:.2f} s: {design / libraries:.2f} times")


if __name__ == "__main__":
    main()
