"""How well the literature alone predicts the strengths of a soil that it has not seen.

strengthdb fetch && python -m tests.benchmarks.no_trials [--raw DIR] [--folds N]

Studies that share a deposit stay together, and are dealt into folds. Each fold is predicted with a
prior that was learned from the others. docs/before-trials.md has the results.
"""

from pathlib import Path

import numpy as np
import polars as pl
import typer
from scipy.sparse.csgraph import connected_components

from pipelines.cli.priors import prior_from, public_data, usable
from pipelines.design.case import Case
from pipelines.design.first_answers import range_of
from pipelines.design.search import Search, Target
from pipelines.design.untried import is_named_organic, literature_estimate, untried_soil
from pipelines.models.binders import kind_of
from schemas.specimens import SOIL_FAMILIES
from tests.benchmarks.informed import SAME_DEPOSIT, columns_at, treated


def group_of(dataset):
    if dataset.soil_family == "compacted":
        return "compacted soils"
    is_cement = kind_of(dataset.binder_type) == "cement" and len(dataset.parts) < 2
    return "clays with cement" if is_cement and not is_named_organic(dataset.soil) else "other wet"


def folds_of(datasets, count):
    words = [(one.soil or one.source_id).split()[0] for one in datasets]
    deposits = np.array([SAME_DEPOSIT.get(word, word) for word in words])
    studies = np.array([one.study or one.source_id for one in datasets])
    linked = (deposits == deposits[:, None]) | (studies == studies[:, None])
    return connected_components(linked)[1] % count


def doses_in_range(dataset, estimate, mixes):
    """Whether `design`'s range for a measured strength holds the dose that gave it."""
    soil, found = untried_soil("soil", dataset.binder_type), []
    for at in np.linspace(0, len(mixes["qu_kpa"]) - 1, 3).astype(int):
        values = {name: mixes[name][at] for name in ("water_pct_dry_soil", "curing_days")}
        values = {name: value for name, value in values.items() if np.isfinite(value)}
        with np.errstate(all="ignore"):
            case = Case(soil, soil, estimate, values, "binder_pct")
            search = Search(case, Target(mixes["qu_kpa"][at]))
        if search.mean:
            low, high = range_of(search)
            found.append(100.0 * ((low or 0) <= mixes["binder_pct"][at] <= (high or np.inf)))
    return np.mean(found) if found else None


def scores(dataset, prior, others):
    """The baseline is the median strength of the other studies, whatever the mix."""
    mixes = columns_at(dataset, treated(dataset))
    estimate = literature_estimate(
        mixes, {dataset.soil_family: 1.0}, dataset.binder_type, prior=prior
    )
    median, low, high = estimate.predict(mixes)
    baseline = np.median([np.median(one.columns["qu_kpa"][treated(one)]) for one in others])
    measured = mixes["qu_kpa"]
    return (
        pl.DataFrame(
            {
                "group": group_of(dataset),
                "study": dataset.study or dataset.source_id,
                "series": dataset.dataset_id,
                "error_pct": 100 * np.abs(median / measured - 1),
                "miss": np.abs(np.log(median / measured)),
                "baseline_miss": np.abs(np.log(baseline / measured)),
                "half_width": np.log(high / median),
                "covered_pct": 100.0 * ((low <= measured) & (measured <= high)),
                "under_pct": 100.0 * (measured < low),
            }
        )
        .drop_nans()
        .with_columns(dose_covered_pct=pl.lit(doses_in_range(dataset, estimate, mixes), float))
    )


def summary(table):
    """Each series counts alike within its study, and each study alike within its group."""
    table = pl.concat([table, table.with_columns(group=pl.lit("all"))])
    series = table.group_by("group", "study", "series").agg(pl.all().mean(), n=pl.len())
    studies = series.group_by("group", "study").agg(pl.exclude("series", "n").mean(), pl.sum("n"))
    return studies.group_by("group").agg(
        pl.len().alias("studies"),
        pl.sum("n").alias("strengths"),
        pl.mean("error_pct"),
        pl.col("miss", "baseline_miss", "half_width").mean().exp().name.suffix("_factor"),
        pl.mean("covered_pct", "under_pct", "dose_covered_pct"),
        covered_pooled_pct=(pl.col("covered_pct") * pl.col("n")).sum() / pl.sum("n"),
    )


def main(raw: Path = Path("raw"), folds: int = 8):
    collection, tables = public_data(raw), []
    for family in SOIL_FAMILIES:
        datasets = usable(collection.datasets, family)
        numbers = folds_of(datasets, folds)
        for fold in np.unique(numbers):
            others = [one for one, own in zip(datasets, numbers, strict=True) if own != fold]
            prior = prior_from(others, family)
            held_out = (one for one, own in zip(datasets, numbers, strict=True) if own == fold)
            tables += [scores(one, prior, others) for one in held_out]
    with pl.Config(tbl_cols=-1, float_precision=2, tbl_width_chars=200):
        print(summary(pl.concat(tables)).sort("group"))


if __name__ == "__main__":
    typer.run(main)
