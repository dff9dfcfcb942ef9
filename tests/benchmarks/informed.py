"""How well a few measured strengths predict the rest of their series.

strengthdb fetch && python -m tests.benchmarks.informed [--raw DIR] [--ranked-draws N] [--cache DIR]

Each series is predicted with a prior that was learned without its deposit and its laboratory.
docs/informed-estimate.md has the protocol and the results.
"""

import json
import re
import zlib
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl
import typer
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

from pipelines.cli.priors import prior_from, public_data, usable
from pipelines.design.informed.estimate import informed_estimate, without_results
from pipelines.design.informed.planning import choose_mixes
from pipelines.design.informed.prior import Prior
from pipelines.fitting.dataset_fits import DatasetFits
from pipelines.fitting.fit import fit_dataset
from pipelines.models.catalogue import LAWS
from pipelines.models.dataset import Dataset
from pipelines.models.groups import is_age
from schemas.specimens import SOIL_FAMILIES

DRAWS = 40
COUNTS = (1, 3, 5, 8)
PLANNED = 5
# With other series an estimate takes longer, so these are the first of the draws.
DRAWS_WITH_OTHERS = 10
RIVALS = ("power_regression", "porosity_binder", "xiao2014", "lee2005", "ranked")
ORGANIC = ("organic", "tannic", "peat")
# The artificial clays of one laboratory go by two names.
SAME_DEPOSIT = {"VT": "Artificial"}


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


def columns_at(dataset, rows):
    return dataset.only(rows).columns


def laboratories(datasets):
    """Series that share a deposit or a first author count as one laboratory."""
    words = [(one.soil or one.study).split()[0] for one in datasets]
    deposits = np.array([SAME_DEPOSIT.get(word, word) for word in words])
    authors = np.array([re.sub(r"\d{4}[a-z]?$", "", one.study) for one in datasets])
    return connected_components((deposits == deposits[:, None]) | (authors == authors[:, None]))[1]


@dataclass
class Series:
    """`prior` knows nothing of the laboratory. `strangers` are series of other laboratories."""

    dataset: Dataset
    laboratory: str
    prior: Prior
    same_study: list
    strangers: list

    def draws(self, count, draws=DRAWS):
        noise = np.random.default_rng([count, zlib.crc32(self.dataset.dataset_id.encode())])
        return [np.split(noise.permutation(treated(self.dataset)), [count]) for _ in range(draws)]

    def whole_mixes(self, most=10):
        rows = treated(self.dataset)
        own = self.dataset.mixes[rows]
        mixes = np.unique(own)
        chosen = mixes[:: len(mixes) // most + 1] if len(mixes) > 1 else ()
        return [(rows[own != mix], rows[own == mix]) for mix in chosen]

    def predict(self, known, rest, others=(), family=None):
        """Unless the family is stated, it is judged from the known rows alone."""
        trials, priors = self.dataset.only(known), {self.dataset.soil_family: self.prior}
        estimate = informed_estimate(
            trials.columns, trials.mixes, trials.binder_type, "qu", family, priors, others=others
        )
        return estimate.predict(columns_at(self.dataset, rest))

    def errors_pct(self, predicted, rows):
        return 100 * np.abs(predicted / self.dataset.columns["qu_kpa"][rows] - 1)

    def score(self, splits, others=(), family=None):
        found = defaultdict(list)
        for known, rest in splits:
            median, low, high = self.predict(known, rest, others, family)
            measured = self.dataset.columns["qu_kpa"][rest]
            found["mean"].extend(self.errors_pct(median, rest))
            found["covered"].extend(100 * ((low <= measured) & (measured <= high)))
            found["under"].extend(100 * (measured < low))
        means = {name: np.mean(values) for name, values in found.items()}
        return means | {"median": np.median(found["mean"])}


def held_out(collection, cache=None):
    for family in SOIL_FAMILIES:
        datasets = usable(collection.datasets, family)
        folds = laboratories(datasets)
        for fold in np.unique(folds):
            own = [one for one, number in zip(datasets, folds, strict=True) if number == fold]
            others = [one for one, number in zip(datasets, folds, strict=True) if number != fold]
            if scored := [one for one in own if group_of(one)]:
                prior = learned(others, family, cache)
                for one in scored:
                    same = [other for other in own if other.study == one.study and other is not one]
                    yield Series(one, own[0].study, prior, same, list(filter(group_of, others)))


def learned(datasets, family, cache):
    """The cache knows the data but not the code, so empty it after a change to the model."""
    key = zlib.crc32("".join(one.content_hash for one in datasets).encode())
    path = cache and cache / f"{family}-{key}.json"
    if path and path.exists():
        return Prior.from_json(json.loads(path.read_text()))
    stored = prior_from(datasets, family).to_json()
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(stored))
    return Prior.from_json(stored)


def by_laws(dataset, known, rest):
    """Each law's strengths, with NaN where it has none. `ranked` takes the best that has one."""
    hidden = np.setdiff1d(np.arange(dataset.size), known)
    trials = replace(dataset, columns=without_results(dataset.columns, "qu", hidden), curves=())
    fits = DatasetFits.of(fit_dataset(trials, 0, LAWS, ["qu"], ["log"]))
    columns, found = columns_at(dataset, rest), defaultdict(lambda: np.full(len(rest), np.nan))
    for fit in fits.best_first("log", "measured", "new_mix"):
        if not fit.is_of_one_mix:
            kpa = fit.strength_kpa(columns)
            able = (kpa > 0) & np.isfinite(kpa)
            if fit.subset_days is not None:
                able &= is_age(columns["curing_days"], fit.subset_days)
            for name in (fit.model_id, "ranked"):
                found[name] = np.where(able & np.isnan(found[name]), kpa, found[name])
    return found


def against_laws(series, splits):
    """The root mean square errors of ln(strength), on the strengths that each rival answers."""
    gaps = defaultdict(list)
    for known, rest in splits:
        laws, own = by_laws(series.dataset, known, rest), series.predict(known, rest)[0]
        for rival in RIVALS:
            measured = series.dataset.columns["qu_kpa"][rest, None]
            gaps[rival].extend(np.log(np.column_stack([own, laws[rival]]) / measured))
    for rival, both in gaps.items():
        answered = np.isfinite(both).all(axis=1)
        own, other = np.sqrt(np.mean(np.square(both)[answered], 0)) if answered.any() else (1, 0)
        ratio = np.log(own / other) if other else None
        yield {"rival": rival, "answers": 100 * answered.mean(), "log_ratio": ratio}


def planned(series):
    """Five strengths are planned at once, before any is known. Replicates are one candidate."""
    dataset, noise, tests = series.dataset, np.random.default_rng(0), defaultdict(list)
    for row in (rows := treated(dataset)):
        tests[dataset.mixes[row], dataset.columns["age_group_days"][row]].append(row)
    tests = list(tests.values())
    candidates = columns_at(dataset, [own[0] for own in tests])
    del candidates["qu_kpa"]
    chosen = choose_mixes(candidates, PLANNED, binder_type=dataset.binder_type, prior=series.prior)
    known = [np.array([noise.choice(tests[at]) for at in chosen]) for _ in range(DRAWS)]
    return [(some, np.setdiff1d(rows, some)) for some in known]


def extrapolations(dataset):
    rows = treated(dataset)
    days, doses = (dataset.columns[name][rows] for name in ("curing_days", "binder_pct"))
    rich = doses >= np.median(doses)
    for name, known, rest in (("old", days <= 14, days >= 56), ("lean", rich, ~rich)):
        if known.any() and rest.any():
            yield name, [(rows[known], rows[rest])]


def scores(series):
    for count in COUNTS:
        yield {"test": f"k = {count}"} | series.score(series.draws(count))
    # The descriptors of all these sources state their family, so a user's answer has it too.
    for count in (3, 5, 8) if group_of(series.dataset) == "compacted" else ():
        stated = series.score(series.draws(count), family="compacted")
        yield {"test": f"k = {count}, family stated"} | stated
    splits = {"whole mix": series.whole_mixes(), "planned": planned(series)}
    for name, own in (splits | dict(extrapolations(series.dataset))).items():
        if own:
            yield {"test": name} | series.score(own)


def with_other_series(series):
    """The strangers show what unrelated series in the same file would do."""
    noise = np.random.default_rng(zlib.crc32(series.dataset.dataset_id.encode()))
    strangers = [series.strangers[at] for at in noise.permutation(len(series.strangers))]
    kinds = {
        "own study": series.same_study,
        "1 stranger": strangers[:1],
        "3 strangers": strangers[:3],
    }
    for kind, others in kinds.items():
        for count in (1, 3, 8) if others else ():
            splits = series.draws(count, DRAWS_WITH_OTHERS)
            alone = {f"{name} alone": value for name, value in series.score(splits).items()}
            yield {"others": kind, "k": count} | alone | series.score(splits, others)


def by_laboratory(table, *keys):
    numbers = pl.selectors.float()
    laboratories = table.group_by(*keys, "laboratory").agg(numbers.mean(), series=pl.len())
    means = laboratories.group_by(keys).agg(numbers.mean(), pl.sum("series"), laboratories=pl.len())
    return means.sort(keys)


def ratios(table):
    """The informed error over the rival's, with a 95 % interval from resampling laboratories."""
    for (test, rival), own in table.group_by("test", "rival", maintain_order=True):
        means = own.group_by("laboratory").agg(pl.mean("answers", "log_ratio")).sort("laboratory")
        logs = means["log_ratio"].drop_nulls().to_numpy()
        row = {"test": test, "rival": rival, "answers": means["answers"].mean(), "labs": len(logs)}
        if len(logs) > 1:
            resampled = np.random.default_rng(0).choice(logs, (2000, len(logs))).mean(axis=1)
            ends = np.exp([logs.mean(), *np.percentile(resampled, [2.5, 97.5])])
            row |= dict(zip(("ratio", "low", "high"), ends, strict=True))
        yield row


@np.errstate(all="ignore")
def main(
    raw: Path = Path("raw"), ranked_draws: int = 5, others: bool = True, cache: Path | None = None
):
    alone, together, matches = [], [], []
    with threadpool_limits(1):
        for series in held_out(public_data(raw), cache):
            names = {"group": group_of(series.dataset), "laboratory": series.laboratory}
            names["dataset"] = series.dataset.dataset_id
            alone += [names | row for row in scores(series)]
            together += [names | row for row in with_other_series(series)] if others else []
            splits = {f"k = {count}": series.draws(count, ranked_draws) for count in (3, 8)}
            splits["whole mix"] = series.whole_mixes(ranked_draws) if ranked_draws else []
            for test, own in splits.items():
                matches += [names | {"test": test} | row for row in against_laws(series, own)]
    table = pl.DataFrame(alone)
    with pl.Config(
        tbl_rows=-1, tbl_cols=-1, float_precision=2, tbl_width_chars=240, fmt_str_lengths=50
    ):
        print(table.filter(pl.col("test").is_in(["k = 3", "k = 8"])).sort("group", "dataset"))
        print("Each laboratory counts alike:", by_laboratory(table, "group", "test"))
        each = table.group_by("group", "test").agg(
            pl.selectors.float().mean(), worst=pl.min("covered")
        )
        print("Each series counts alike:", each.sort("group", "test"))
        if together:
            print("With other series:", by_laboratory(pl.DataFrame(together), "others", "k"))
        if matches:
            found = ratios(pl.DataFrame(matches, infer_schema_length=None))
            print("Against the laws:", pl.DataFrame(list(found)))


if __name__ == "__main__":
    typer.run(main)
