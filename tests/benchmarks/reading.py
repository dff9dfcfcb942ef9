"""Reading takes time and memory in proportion to a file's size, and a refusal is quick.

Run with `python -m tests.benchmarks.reading [ROWS]`; ROWS is 1,000,000 by default.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import xlsxwriter

from pipelines.curation.discover import source_at
from pipelines.curation.one_file import check_path, collect
from pipelines.curation.source import read_source
from pipelines.reading.limits import MAX_FILE_BYTES, MAX_ROWS

MOST_GROWTH = 1.3
SLOWEST_REFUSAL = 0.1


def table(rows):
    dice = np.random.default_rng(0)
    return pl.DataFrame(
        {
            "Sample": [f"S{number}" for number in range(rows)],
            "Cement (%)": dice.integers(3, 30, rows),
            "w/c": dice.uniform(2, 12, rows).round(2),
            "Age (days)": dice.choice([3, 7, 14, 28, 90], rows),
            "UCS (kPa)": dice.uniform(100, 5000, rows).round(1),
            "Remarks": dice.choice(["", "cracked"], rows),
        }
    )


def save(frame, path):
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate([frame.columns, *frame.rows()]):
                sheet.write_row(number, 0, row)
    elif path.suffix == ".parquet":
        frame.write_parquet(path)
    else:
        frame.write_csv(path, separator=";", decimal_comma=True)
    return path


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def read(path, warm_up):
    check_path(warm_up)
    before, start = peak_mb(), time.process_time()
    specimens = check_path(path).n_specimens
    return time.process_time() - start, peak_mb() - before, specimens


def measure(path, warm_up):
    """CPU seconds, added peak memory and specimens, in a process of its own."""
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        return pool.apply(read, (path, warm_up))


def main(rows, folder):
    passed, seconds_for = True, {}
    for suffix in ("csv", "parquet", "xlsx"):
        small = save(table(25), folder / f"small.{suffix}")
        measure(small, small)
        costs = []
        for size in (rows // 10, rows):
            seconds, mb, specimens = measure(save(table(size), folder / f"large.{suffix}"), small)
            print(f"{suffix:8}{size:>10,} rows {seconds:7.2f} s {mb:7.0f} MB")
            passed &= specimens == size
            costs.append((seconds, max(mb, 1)))
        growth = np.divide(costs[1], costs[0])
        print(f"{suffix:8}ten times the rows: time × {growth[0]:.1f}, memory × {growth[1]:.1f}")
        passed &= max(growth) <= 10 * MOST_GROWTH
        seconds_for[suffix] = costs[1][0]
    for name, path in oversized(folder).items():
        seconds, _, specimens = measure(path, folder / f"small{path.suffix}")
        share = seconds / seconds_for["csv"]
        print(f"refusing {name}: {seconds:.3f} s, {share:.3f} of reading the large CSV")
        passed &= specimens == 0 and share <= SLOWEST_REFUSAL
    passed &= soils_cost_in_proportion(folder)
    print(f"a file of 25 rows: {small_file_ms(folder / 'small.csv'):.1f} ms")
    return passed


def soils_cost_in_proportion(folder):
    seconds = []
    for soils in (640, 6400):
        named = table(6 * soils).with_columns(Soil=pl.format("S{}", pl.int_range(pl.len()) // 6))
        path, start = save(named, folder / "soils.csv"), time.process_time()
        assert len(collect(path).datasets) == soils
        seconds.append(time.process_time() - start)
    print(f"ten times the soils: time × {seconds[1] / seconds[0]:.1f}")
    return seconds[1] / seconds[0] <= 10 * MOST_GROWTH


def oversized(folder):
    with (folder / "heavy.csv").open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    (folder / "long.csv").write_bytes(b"binder_pct,qu_kpa\n" + b"5,200\n" * (3 * MAX_ROWS))
    with xlsxwriter.Workbook(folder / "wide.xlsx") as book:
        book.add_worksheet().write("XFD1048576", 1)
    return {
        "too many bytes": folder / "heavy.csv",
        "too many rows": folder / "long.csv",
        "too many cells": folder / "wide.xlsx",
    }


def small_file_ms(path, repeats=100):
    read_source(source_at(path))
    start = time.process_time()
    for _ in range(repeats):
        read_source(source_at(path))
    return 1000 * (time.process_time() - start) / repeats


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        passed = main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000, Path(scratch))
    sys.exit(0 if passed else "a target was missed")
