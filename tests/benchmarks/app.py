"""The time that the app takes to answer a changed setting, over that of the same command.

python -m tests.benchmarks.app
"""

import statistics
import tempfile
import time
from pathlib import Path

from tests.app.running import running_app
from tests.benchmarks.design import DESIGN, REPEATS, seconds


def main():
    with tempfile.TemporaryDirectory() as folder, running_app(Path(folder)) as app:
        file = app.upload("example:deep_mixing.xlsx", b"")

        def answered(target_kpa):
            form = {"file": file, "solve": "binder_kg_m3", "target.1": target_kpa, "days.1": 28}
            form["set.slurry_water_binder_ratio"] = 1
            start = time.perf_counter()
            app.client.get("/design/dose/answer", params=form).raise_for_status()
            return time.perf_counter() - start

        answered(1500)
        pairs = [(answered(1400 + 10 * at), seconds(DESIGN, folder)) for at in range(REPEATS)]
    in_app, command = map(statistics.median, zip(*pairs, strict=True))
    print(f"app {in_app:.3f} s, command {command:.2f} s: {in_app / command:.3f} of its time")


if __name__ == "__main__":
    main()
