"""Generated panels of Soltani's Figure A1, as WebPlotDigitizer would save them.

We do not have the figure. These strengths are built so that least squares gives exactly the
exponents, R² and RMSE of Table 1. They are not the paper's measurements.
"""

import csv
import io
import json
import tarfile

import numpy as np

from tests.support import ROOT

SOURCE = ROOT / "raw" / "soltani2020"
SOILS = [f"S{number}" for number in range(1, 16)]
PIXELS = 500


def rows_of(file, soil):
    with (SOURCE / file).open(encoding="utf-8") as stream:
        return [row for row in csv.DictReader(stream) if row["dataset"] == soil]


def strengths(soil):
    """(binder, age, kPa). Residuals at right angles to the law's slopes leave its optimum alone."""
    paper = {
        key: float(text) for key, text in rows_of("table1.csv", soil)[0].items() if key != "dataset"
    }
    names = ("binder_pct", "curing_days", "water_pct", "dry_density_g_cm3", "mix_ssa_m2_g")
    rows = rows_of("specimens.csv", soil)
    binder, age, water, density, area = (np.array([float(row[n]) for row in rows]) for n in names)
    logs = np.column_stack([
        np.ones(len(rows)),
        np.log(1 - binder / 100),
        np.log(water * (1 + binder / 100) * area * np.maximum(age, 1) * np.sqrt(density)),
    ])  # fmt: skip
    law = np.exp(logs @ [0, paper["beta1"], paper["beta2"]])
    slopes = logs * law[:, None]
    noise = np.random.default_rng(int(soil[1:])).normal(size=len(rows)) * law
    residuals = noise - slopes @ np.linalg.lstsq(slopes, noise)[0]
    residuals *= paper["rmse_kpa"] / np.sqrt(np.mean(residuals**2))
    scale = paper["rmse_kpa"] * np.sqrt(paper["r2"] / (1 - paper["r2"])) / law.std()
    return list(zip(binder, age, scale * law + residuals, strict=True))


def panel(soil, kpa_per_unit=1.0, names=None, seed=0):
    """The top of the axis, and the series. A click has a standard error of 0.7 pixels."""
    points, random = strengths(soil), np.random.default_rng(seed)
    top = 1.1 * max(kpa for _, _, kpa in points) / kpa_per_unit
    series = {}
    for binder, age, kpa in points:
        off = random.normal(scale=0.7, size=2) * (30, top) / PIXELS
        name = f"{binder:g}%"
        series.setdefault((names or {}).get(name, name), []).append(
            (age + off[0], kpa / kpa_per_unit + off[1])
        )
    return top, series


def project(panels):
    """`panels` maps the name of each set of axes to its top and its series. x runs to 30."""
    axes, datasets = [], []
    for name, (top, series) in panels.items():
        marks = [(0, PIXELS, 0, 0), (PIXELS, PIXELS, 30, 0), (0, PIXELS, 0, 0), (0, 0, 30, top)]
        marks = [{"px": a, "py": b, "dx": str(x), "dy": str(y)} for a, b, x, y in marks]
        axes.append({"name": name, "type": "XYAxes", "calibrationPoints": marks})
        datasets += [
            {"name": key, "axesName": name, "data": [{"value": list(one)} for one in points]}
            for key, points in series.items()
        ]
    return json.dumps({"version": [4, 2], "axesColl": axes, "datasetColl": datasets})


def archive(path, members):
    with tarfile.open(path, "w") as tar:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return path
