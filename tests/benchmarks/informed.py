"""How well a few measured strengths predict the rest of their series.

strengthdb fetch && python -m tests.benchmarks.informed [--raw DIR] [--ranked-draws N]

Each series is predicted with a prior that was learned without its deposit and without its study.
docs/informed-estimate.md has the protocol and the results.
"""

import warnings
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np
import polars as pl
import typer
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

import pipelines
from pipelines.cli.priors import prior_from, public_data, usable
from pipelines.design.informed.estimate import informed_estimate
from pipelines.design.informed.planning import choose_mixes
from schemas.specimens import SOIL_FAMILIES, Datasets, Specimens

DRAWS = 40
COUNTS = (1, 3, 5, 8)
PLANNED = 5
# The laws answer one row at a time, which is slow.
MOST_RANKED = 12
ORGANIC = ("organic", "tannic", "peat")
# The artificial clays of one laboratory go by two names.
SAME_DEPOSIT = {"VT": "Artificial"}
STATED = (
    *("binder_pct", "cement_pct", "lime_pct", "fly_ash_pct", "other_binder_pct", "curing_days"),
    *("water_pct", "water_pct_dry_soil", "dry_density_g_cm3", "porosity_binder_ratio"),
)


def treated(dataset):
    return np.flatnonzero((dataset.columns["qu_kpa"] > 0) & (dataset.columns["binder_pct"] != 0))


def group_of(dataset):
    size = len(treated(dataset))
    if dataset.source_id == "gajurel2021":
        return "compacted, lime" if size >= 10 and dataset.binder_type == "lime" else None
    if size < 16:
        return None
    if dataset.soil_family == "compacted":
        return "compacted"
    is_plain = dataset.binder_type in ("OPC", "PCC") and not any(
        word in dataset.dataset_id for word in ORGANIC
    )
    return "clays" if is_plain else "other wet mixes"


def held_out(collection):
    """Each scored series, with a prior that knows nothing of its deposit or its study."""
    soils = dict(collection.tables[Datasets]["dataset_id", "soil"].rows())
    for family in SOIL_FAMILIES:
        datasets = usable(collection.datasets, family)
        words = [(soils[one.dataset_id] or one.source_id).split()[0] for one in datasets]
        deposits = np.array([SAME_DEPOSIT.get(word, word) for word in words])
        studies = np.array([one.study or one.source_id for one in datasets])
        folds = connected_components(
            (deposits == deposits[:, None]) | (studies == studies[:, None])
        )[1]
        for fold in np.unique(folds):
            scored = [one for one, own in zip(datasets, folds, strict=True) if own == fold]
            if scored := [one for one in scored if group_of(one)]:
                others = [one for one, own in zip(datasets, folds, strict=True) if own != fold]
                prior = prior_from(others, family)
                yield from ((dataset, prior) for dataset in scored)


def columns_at(dataset, rows):
    return {name: values[rows] for name, values in dataset.columns.items()}


def informed(dataset, prior, known, rest):
    """The family is judged from the known rows alone, as it is for a user's file."""
    estimate = informed_estimate(
        columns_at(dataset, known), dataset.mixes[known], dataset.binder_type, prior=prior
    )
    return estimate.predict(columns_at(dataset, rest))


def ranked(specimens, dataset, known, rest):
    """Through the public function. It is NaN where no law answers."""
    derived = set(", ".join(specimens["derived"].drop_nulls()).split(", "))
    stated = [n for n in STATED if n not in derived and specimens[n].is_not_null().any()]
    soil = [
        n
        for n in ("liquid_limit_pct", "plasticity_index_pct", "fines_pct", "soil_gs")
        if n not in derived and specimens[n].is_not_null().any()
    ]
    trials = specimens[known].select(
        *stated, *soil, "qu_kpa", binder_type=pl.lit(dataset.binder_type)
    )
    try:
        with warnings.catch_warnings(action="ignore"):
            found = pipelines.predict(
                trials, specimens[rest].select(stated), "ranked", strict=False
            )
    except pipelines.StrengthdbError:
        return np.full(len(rest), np.nan)
    return found["qu_kpa"].to_numpy()


def errors_pct(predicted, dataset, rows):
    return 100 * np.abs(predicted / dataset.columns["qu_kpa"][rows] - 1)


def score(dataset, prior, specimens, count, ranked_draws):
    noise = np.random.default_rng([count, zlib.crc32(dataset.dataset_id.encode())])
    found = defaultdict(list)
    for draw in range(DRAWS):
        known, rest = np.split(noise.permutation(treated(dataset)), [count])
        median, low, high = informed(dataset, prior, known, rest)
        measured, errors = dataset.columns["qu_kpa"][rest], errors_pct(median, dataset, rest)
        found["mean"].extend(errors)
        found["covered"].extend(100 * ((low <= measured) & (measured <= high)))
        found["under"].extend(100 * (measured < low))
        if count > 1 and draw < ranked_draws:
            some, errors = rest[:MOST_RANKED], errors[:MOST_RANKED]
            by_law = errors_pct(ranked(specimens, dataset, known, some), dataset, some)
            answered = np.isfinite(by_law)
            found["ranked answers"].extend(100 * answered)
            found["ranked"].extend(by_law[answered])
            found["informed there"].extend(errors[answered])
    means = {name: np.mean(values) for name, values in found.items() if values}
    return {"k": count, "median": np.median(found["mean"]), **means}


def score_whole_mixes(dataset, prior):
    """Each mix in turn is predicted from all the others."""
    rows, errors, covered = treated(dataset), [], []
    mixes = np.unique(dataset.mixes[rows])
    for mix in mixes[:: len(mixes) // 10 + 1]:
        known, rest = rows[dataset.mixes[rows] != mix], rows[dataset.mixes[rows] == mix]
        median, low, high = informed(dataset, prior, known, rest)
        measured = dataset.columns["qu_kpa"][rest]
        errors.extend(errors_pct(median, dataset, rest))
        covered.extend(100 * ((low <= measured) & (measured <= high)))
    return {
        "k": None,
        "median": np.median(errors),
        "mean": np.mean(errors),
        "covered": np.mean(covered),
    }


def planned_error(dataset, prior):
    """Five strengths are planned at once, before any is known. Replicates are one candidate."""
    rows, noise = treated(dataset), np.random.default_rng(0)
    tests = defaultdict(list)
    for row in rows:
        tests[dataset.mixes[row], dataset.columns["age_group_days"][row]].append(row)
    tests = list(tests.values())
    candidates = columns_at(dataset, [own[0] for own in tests])
    del candidates["qu_kpa"]
    chosen = choose_mixes(candidates, PLANNED, binder_type=dataset.binder_type, prior=prior)
    errors = []
    for _ in range(DRAWS):
        known = np.array([noise.choice(tests[at]) for at in chosen])
        rest = np.setdiff1d(rows, known)
        errors.append(errors_pct(informed(dataset, prior, known, rest)[0], dataset, rest))
    return np.mean(errors)


def main(raw: Path = Path("raw"), ranked_draws: int = 5):
    collection, rows = public_data(raw), []
    with threadpool_limits(1):
        for dataset, prior in held_out(collection):
            specimens = collection.tables[Specimens].filter(dataset_id=dataset.dataset_id)
            names = {"group": group_of(dataset), "series": dataset.dataset_id}
            if len(set(dataset.mixes[treated(dataset)])) > 1:
                rows.append(names | score_whole_mixes(dataset, prior))
            for count in COUNTS:
                row = score(dataset, prior, specimens.sort("specimen_no"), count, ranked_draws)
                if count == PLANNED:
                    row["planned"] = planned_error(dataset, prior)
                rows.append(names | row)
    table = pl.DataFrame(rows, infer_schema_length=None)
    summary = table.group_by("group", "k").agg(
        pl.len(),
        pl.exclude("series").mean(),
        ranked_median=pl.median("ranked"),
        informed_median=pl.median("informed there"),
        least_covered=pl.min("covered"),
        plan_wins=(pl.col("planned") < pl.col("mean")).sum(),
    )
    with pl.Config(
        tbl_rows=-1, tbl_cols=-1, float_precision=1, tbl_width_chars=240, fmt_str_lengths=50
    ):
        print(table.sort("group", "series", "k"))
        print(summary.sort("group", "k"))


if __name__ == "__main__":
    typer.run(main)
