"""A laboratory's other series inform the chosen one. All the data are generated."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import strengthdb

from pipelines.design.informed.estimate import Estimate
from tests.fitting.support import clay, dataset_of
from tests.support import in_this_process


def soil(seed, level=1.0, steeper=0.0, faster=0.0):
    columns = clay(scatter=0.04, seed=seed)
    shape = (columns["binder_pct"] / 20) ** steeper * (columns["curing_days"] / 28) ** faster
    return columns | {"qu_kpa": level * shape * columns["qu_kpa"]}


def error_and_coverage(chosen, others, count):
    whole, noise = dataset_of(chosen), np.random.default_rng(0)
    others = [replace(dataset_of(one), dataset_id=str(at)) for at, one in enumerate(others)]
    errors, covered = [], []
    for _ in range(6):
        known, rest = map(whole.only, np.split(noise.permutation(whole.size), [count]))
        median, low, high = Estimate.of(known, "qu", others).predict(rest.columns)
        measured = rest.columns["qu_kpa"]
        errors.extend(np.abs(median / measured - 1))
        covered.extend((low < measured) & (measured < high))
    return np.mean(errors), np.mean(covered)


def test_series_of_one_shape_help_whatever_their_levels():
    shape = {"steeper": -0.9, "faster": 0.2}
    others = [soil(seed, level, **shape) for seed, level in enumerate((0.5, 1.3, 2))]
    alone, _ = error_and_coverage(soil(9, **shape), [], 2)
    informed, covered = error_and_coverage(soil(9, **shape), others, 2)
    assert informed < 0.6 * alone
    assert covered > 0.9


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("shape", [{"steeper": -2.5, "faster": -0.5}, {"steeper": 2, "level": 9}])
def test_an_unrelated_series_does_no_harm(shape, count):
    alone, _ = error_and_coverage(soil(9), [], count)
    informed, covered = error_and_coverage(soil(9), [soil(1, **shape)], count)
    assert informed < alone + 0.01
    assert covered > 0.9


@pytest.mark.filterwarnings("ignore::strengthdb.StrengthdbWarning")
@pytest.mark.integration
def test_the_answer_names_the_series_that_it_used(tmp_path):
    parts = {
        "east": pl.DataFrame(soil(1)).head(2).with_columns(binder_type=pl.lit("cement")),
        "west": pl.DataFrame(soil(2, 2)).with_columns(binder_type=pl.lit("cement")),
        "north": pl.DataFrame(soil(3)).with_columns(binder_type=pl.lit("lime")),
    }
    frame = pl.concat(part.with_columns(soil=pl.lit(name)) for name, part in parts.items())
    frame.write_csv(tmp_path / "lab.csv")
    mix = {"binder_pct": 20, "curing_days": 28, "soil": "east"}
    options = [part for name, value in mix.items() for part in ("--set", f"{name}={value}")]
    result = in_this_process("predict", tmp_path / "lab.csv", *options, "--format", "json")
    (row,) = json.loads(result.stdout)
    assert "lab/west" in row["warnings"]
    assert "north" not in row["warnings"]
    together, alone = (
        strengthdb.predict(trials, pl.DataFrame(mix))["qu_kpa"].item()
        for trials in (frame, frame.filter(soil="east"))
    )
    assert together == pytest.approx(row["qu_kpa"])
    assert together != pytest.approx(alone, rel=0.005)
