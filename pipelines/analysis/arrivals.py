"""Scores new strengths against the informed estimate from the dataset's earlier strengths."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pipelines.aliases import Array, Columns, Row
from pipelines.design.informed.estimate import Estimate
from pipelines.design.informed.new_batch import batch_margin, estimate_for_batches
from pipelines.errors import StrengthdbError
from pipelines.fitting.numerics import TAIL
from pipelines.models.dataset import Dataset
from pipelines.text import counted, place_of
from schemas.responses import RESPONSES

EXPECTED = ("expected_kpa", "pi_low_kpa", "pi_high_kpa")
# The chance that any one of several normal batches of one arrival is named.
ANY_BATCH = 0.01
# The work grows with the square of the number of specimens, so more than this are sampled.
MOST_SCORED = 1000
BATCH = ("file", "sheet", "day", "mix_group", "response")
NO_EARLIER = "The dataset has no earlier strengths that can predict these."

Estimates = dict[str, Estimate]


@dataclass(frozen=True)
class Earlier:
    """A dataset as it was before the run. For each specimen, `batches` labels the file, day and
    run that it came with, and `unusual` says whether that arrival was unusual."""

    dataset: Dataset
    batches: Array
    unusual: Array

    def estimate(self, response: str) -> Estimate | None:
        """An unusual batch must not hide the next one. It counts once such are the majority."""
        trials = replace(self.dataset, mixes=self.dataset.mixes + " | " + self.batches)
        measured = np.isfinite(trials.measured_kpa(response))
        if 2 * self.unusual[measured].sum() < measured.sum():
            trials = trials.only(~self.unusual)
        with suppress(StrengthdbError, np.linalg.LinAlgError):
            return estimate_for_batches(trials, response)
        return None

    def fell_apart(self, response: str) -> Array:
        """The binder contents at which a specimen had no strength."""
        return self.dataset.columns["binder_pct"].compress(self.dataset.measured_kpa(response) == 0)


@np.errstate(all="ignore")
def scored(earlier: Earlier, now: Dataset, changes: pl.DataFrame) -> tuple[pl.DataFrame, Row]:
    """One dataset's `changes` with what was expected of each strength, and the columns of
    `arrivals` that judge the new ones."""
    responses = changes.drop_nulls("measured_kpa")["response"].unique().sort()
    estimates = {name: found for name in responses if (found := earlier.estimate(name))}
    expected = np.full((len(EXPECTED), changes.height), np.nan)
    for name, estimate in estimates.items():
        wanted = changes["response"].eq_missing(name) & changes["measured_kpa"].is_not_null()
        rows = _sampled(wanted.arg_true().to_numpy())
        expected[:, rows] = estimate.predict(_columns(now, changes[rows]))
    changes = changes.with_columns(
        pl.Series(name, values, nan_to_null=True)
        for name, values in zip(EXPECTED, expected, strict=True)
    )
    return changes, _judged(changes.filter(is_new()), estimates, earlier, now)


def is_new() -> pl.Expr:
    """A specimen that was only described before also brings a new strength."""
    return pl.col("measured_kpa").is_not_null() & pl.col("previous_kpa").is_null()


def _sampled(rows: Array) -> Array:
    return rows.take(np.linspace(0, len(rows) - 1, min(len(rows), MOST_SCORED)).round().astype(int))


def _columns(now: Dataset, changes: pl.DataFrame) -> Columns:
    return now.only(changes["specimen_no"].to_numpy() - 1).columns


def _judged(new: pl.DataFrame, estimates: Estimates, earlier: Earlier, now: Dataset) -> Row:
    known = new.drop_nulls("expected_kpa")
    if known.is_empty():
        return {"note": NO_EARLIER}
    standing = known.filter(pl.col("measured_kpa") > 0, pl.col("expected_kpa") > 0)
    notes = _fallen(known, earlier)
    row: Row = {"n_scored": known.height, "unusual": bool(notes)}
    if standing.height:
        ratio, low, high = _ratio(standing, estimates, now, TAIL)
        notes += _odd_batches(standing, estimates, now)
        row |= {"strength_ratio": ratio, "ratio_low": low, "ratio_high": high}
        row["unusual"] = bool(notes) or not low <= 1 <= high
    if left := new.height - known.height:
        too_many = new.height > MOST_SCORED
        why = "only a sample is scored" if too_many else "of a missing input or earlier strength"
        notes.append(f"{left:,} of the {new.height:,} were not compared, because {why}.")
    return row | {"note": " ".join(notes) or None}


def _ratio(
    strengths: pl.DataFrame, estimates: Estimates, now: Dataset, tail: float
) -> Sequence[float]:
    """Measured over expected, with its interval. Both kinds of strength share their errors."""
    centre = np.log(strengths["measured_kpa"] / strengths["expected_kpa"]).mean()
    margins = (
        batch_margin(estimates[name], _columns(now, part), tail) * part.height
        for (name,), part in strengths.group_by("response", maintain_order=True)
    )
    margin = sum(margins) / strengths.height
    return [float(np.exp(centre + side * margin)) for side in (0, -1, 1)]


def _odd_batches(strengths: pl.DataFrame, estimates: Estimates, now: Dataset) -> list[str]:
    """The normal batches of an arrival would hide a weak one in their mean. Names the worst."""
    batches = strengths.partition_by(BATCH)
    if len(batches) == 1:
        return []
    tail = ANY_BATCH / 2 / len(batches)
    ratios = ((batch, _ratio(batch, estimates, now, tail)) for batch in batches)
    odd = [(ratio, batch) for batch, (ratio, low, high) in ratios if not low <= 1 <= high]
    if not odd:
        return []
    ratio, batch = max(odd, key=lambda one: abs(np.log(one[0])))
    first = batch.row(0, named=True)
    others = f" {counted(len(odd) - 1, 'more batch is', 'more batches are')} unusual."
    return [
        f"The batch of {first['mix_group']} that starts at {place_of(first)} has {ratio:.2f} of "
        f"the expected {RESPONSES[first['response']].words.lower()}.{others * (len(odd) > 1)}"
    ]


def _fallen(strengths: pl.DataFrame, earlier: Earlier) -> list[str]:
    """A strength of zero has no logarithm. It is normal only where it was seen before."""
    fallen = [
        row
        for row in strengths.filter(pl.col("measured_kpa") == 0).iter_rows(named=True)
        if row["binder_pct"] != 0
        and row["expected_kpa"] > 0
        and not (earlier.fell_apart(row["response"]) >= (row["binder_pct"] or 0)).any()
    ]
    if not fallen:
        return []
    return [f"{counted(len(fallen), 'specimen')} had no strength, first at {place_of(fallen[0])}."]
