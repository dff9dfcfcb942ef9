"""Whether one law beats another, where each fails, and why a law answers only some datasets."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl
from duckdb import DuckDBPyConnection

from pipelines.aliases import Row
from pipelines.analysis.matches import MIN_STUDIES, contests, match_rows
from pipelines.store.query import rows
from pipelines.text import counted, listed
from schemas.analysis import LawMatches
from schemas.table import frame_of

LOSSES_SHOWN = 3
REASONS_SHOWN = 4
BY_DATASET = {
    **dict.fromkeys(("question", "soil_family", "model_id", "rival_id"), pl.String),
    **dict.fromkeys(("dataset_id", "study"), pl.String),
    **dict.fromkeys(("error", "rival_error", "error_ratio"), pl.Float64),
}
ATTEMPTS = """
    SELECT dataset_id, status, reason FROM fits
    WHERE model_id = ? AND response = 'qu' AND basis = 'measured' AND objective = 'log'
        AND status <> 'no_measurements'
    ORDER BY dataset_id, subset
"""
RANKS = """
    SELECT question, dataset_id, rank, reason FROM model_ranking
    WHERE model_id = ? AND response = 'qu' ORDER BY question DESC, dataset_id
"""
# These reasons hold counts that differ from dataset to dataset.
TOO_FEW = "There are too few specimens for the law's coefficients."
TOO_THIN = "Without the {} that is left out, the other tests do not determine the law."


@dataclass(frozen=True)
class Verdict:
    """`matches` are rows of `law_matches`, and `by_dataset` holds the errors behind them."""

    matches: pl.DataFrame
    by_dataset: pl.DataFrame
    lines: list[str]


def verdict_on(connection: DuckDBPyConnection, law: str, rival: str) -> Verdict:
    """The connection needs the tables `datasets`, `fits` and `model_ranking`."""
    matches, by_dataset, lines = [], [], []
    for keys, errors in contests(connection):
        both = errors.filter(pl.col("model_id").is_in([law, rival]))
        for match in (keys | row for row in match_rows(both) if row["model_id"] == law):
            own = _paired(both, match)
            matches.append(match)
            by_dataset += own
            lines += [sentence(match), *_losses(own, law, rival), ""]
    if not matches:
        lines += [f"{law} and {rival} cannot be compared, because no dataset ranks both.", ""]
    lines += [*reach(connection, law), *reach(connection, rival)]
    return Verdict(frame_of(LawMatches, matches), pl.DataFrame(by_dataset, BY_DATASET), lines)


def contest_words(row: Row) -> str:
    """`a new mix of wet-mixed soil`."""
    return f"a {row['question'].replace('_', ' ')} of {row['soil_family'].replace('_', '-')} soil"


def sentence(match: Row) -> str:
    """It names a winner only if the whole interval is on one side of 1."""
    law, rival, low, high = (match[n] for n in ("model_id", "rival_id", "ratio_low", "ratio_high"))
    start = f"For {contest_words(match)}"
    studies = counted(match["n_studies"], "study", "studies")
    extent = f"{counted(match['n_datasets'], 'dataset')} from {studies}"
    if match["error_ratio"] == 1 and not match["n_wins"]:
        return f"{start}, {law} and {rival} have the same error on {extent}."
    ratio = f"{law} has {match['error_ratio']:.2f} times the error of {rival}"
    wins = f"and the smaller error on {match['n_wins']}"
    if low is None:
        return (
            f"{start}, no winner can be named, because that needs {MIN_STUDIES} studies. "
            f"On {extent}, {ratio}, {wins}."
        )
    finding = f"the data show no difference between {law} and {rival}"
    if high < 1 or low > 1:
        finding = f"{law} beats {rival}" if high < 1 else f"{rival} beats {law}"
    interval = f"95 % interval {_ratio(low)} to {_ratio(high)}"
    return f"{start}, {finding}. On {extent}, {ratio} ({interval}), {wins}."


def _ratio(value: float) -> str:
    """An end of an interval must not seem to touch 1."""
    return f"{value:.4f}" if round(value, 2) == 1 and value != 1 else f"{value:.2f}"


def _paired(both: pl.DataFrame, match: Row) -> list[Row]:
    own, other = (both.filter(model_id=match[name]) for name in ("model_id", "rival_id"))
    pairs = own.join(other.select("dataset_id", rival_error="error"), on="dataset_id")
    pairs = pairs.with_columns(
        rival_id=pl.lit(match["rival_id"]), error_ratio=pl.col("error") / pl.col("rival_error")
    )
    return pairs.sort("error_ratio", "dataset_id").select(*BY_DATASET).to_dicts()


def _losses(paired: list[Row], law: str, rival: str) -> Iterator[str]:
    """`paired` runs from the law's best dataset to its worst."""
    for name, ordered, own, other in (
        (law, paired[::-1], "error", "rival_error"),
        (rival, paired, "rival_error", "error"),
    ):
        lost = [row for row in ordered[:LOSSES_SHOWN] if row[own] > row[other]]
        worst = [f"{row['dataset_id']} ({row[own]:.2f} against {row[other]:.2f})" for row in lost]
        if worst:
            yield f"  {name} loses most on {listed(worst)}."


def reach(connection: DuckDBPyConnection, law: str) -> Iterator[str]:
    """On how many datasets the law is fitted and ranked, and why not on the others."""
    attempts = defaultdict(list)
    for row in rows(connection, ATTEMPTS, [law]):
        attempts[row["dataset_id"]].append(row)
    fitted = {name for name, own in attempts.items() if any(r["status"] == "ok" for r in own)}
    yield f"{law} is fitted to {len(fitted)} of {counted(len(attempts), 'measured dataset')}."
    failed = [own[0] for name, own in attempts.items() if name not in fitted]
    yield from _tally([why_not_fitted(row["status"], row["reason"]) for row in failed], "no fit")
    ranks = [row for row in rows(connection, RANKS, [law]) if row["dataset_id"] in fitted]
    for question in dict.fromkeys(row["question"] for row in ranks):
        left_out = question.removeprefix("new_")
        reasons = [
            TOO_THIN.format(left_out) if row["reason"].startswith("When their") else row["reason"]
            for row in ranks
            if row["question"] == question and row["rank"] is None
        ]
        yield from _tally(reasons, f"no rank for a new {left_out}")


def why_not_fitted(status: str, reason: str) -> str:
    return TOO_FEW if status == "insufficient_data" and reason.startswith("The fit") else reason


def _tally(reasons: list[str], lack: str) -> Iterator[str]:
    common = Counter(reasons).most_common()
    for reason, count in common[:REASONS_SHOWN]:
        yield f"  On {count}, it has {lack}. {reason}"
    if others := sum(count for _, count in common[REASONS_SHOWN:]):
        yield f"  On {others}, it has {lack} for other reasons."
