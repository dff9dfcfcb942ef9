"""Field cores or works specimens, judged against a stated rule. No standard is claimed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import stdtrit

from pipelines.aliases import Array, Row
from pipelines.design import field_factors
from pipelines.design.core_factors import Factors, places_of
from pipelines.design.questions import Question
from pipelines.design.search import Target
from pipelines.errors import StrengthdbError
from pipelines.text import counted, listed, rounded, rounded_row
from schemas.responses import RESPONSES, Response

FEWEST_RESULTS = 3
ALL, MEASURED, CORRECTED = "all", "as measured", "corrected"
INCOMPLETE = "A part of the input is not counted, and it may change the verdict."
MET, MET_IN_PART = "all limits are met", "all limits are met, but not all rows are counted"
TOO_FEW = "too few results"


@dataclass(frozen=True)
class Rule:
    """At most the target's fractile may be under it, and no result under the minimum."""

    target: Target
    minimum_kpa: float | None = None
    response_name: str = "qu"

    def __post_init__(self) -> None:
        if self.response_name not in RESPONSES:
            known = " or ".join(map(repr, RESPONSES))
            raise StrengthdbError(f"response must be {known}, not {self.response_name!r}")
        if self.minimum_kpa is not None and not 0 < self.minimum_kpa <= self.target.kpa:
            raise StrengthdbError(
                "--minimum-kpa is the least that any one result may be. It must be above 0, and "
                "at most the target."
            )

    @property
    def response(self) -> Response:
        return RESPONSES[self.response_name]

    @property
    def words(self) -> str:
        written = self.response.written
        text = f"at most {self.target.fractile_pct:g} % of the results may be under "
        text += written(self.target.kpa, form="g")
        return text + (
            f", and none under {written(self.minimum_kpa, form='g')}" if self.minimum_kpa else ""
        )


@dataclass(frozen=True)
class Acceptance:
    """`rows` holds all the results and then each group, as measured and then corrected. `decisive`
    is the row of all the results, corrected if the user gave factors. `results` has a row for each
    specimen, with `kpa` and `corrected_kpa`. `design_options` are options for `design`."""

    rule: Rule
    rows: list[Row]
    decisive: Row
    results: pl.DataFrame
    notes: list[str]
    warnings: list[str]
    design_options: str | None = None

    @property
    def accepted(self) -> bool:
        return bool(self.decisive["accepted"])

    @property
    def outcome(self) -> str:
        if not self.accepted:
            return "not accepted"
        return "provisionally accepted" if INCOMPLETE in self.warnings else "accepted"

    def word_for(self, row: Row) -> str:
        return {MET: "yes", MET_IN_PART: "provisional"}.get(row["decided_by"], "no")

    @property
    def verdict(self) -> str:
        row, response, lead = self.decisive, self.rule.response, self.outcome.capitalize()
        if row["strengths"] == CORRECTED:
            measured = "accepted" if self.rows[0]["accepted"] else "not accepted"
            lead += f" with the given factors ({measured} as measured)"
        shown = self.rounded(row)
        facts = [
            f"{row['n_below']:,} of {row['n']:,} are under the target ({shown['below_pct']:g} %)"
        ]
        for stem, words in (
            ("characteristic", "the characteristic value"),
            ("lowest", "the lowest"),
        ):
            if (value := shown[response.with_unit(stem)]) is not None:
                facts.append(f"{words} is {value:g} {response.unit}")
        text = f"{lead}. The rule: {self.rule.words}. {listed(facts)}."
        text += f" Decided by: {row['decided_by']}."
        return f"{text} {INCOMPLETE}" if INCOMPLETE in self.warnings else text

    @property
    def shown(self) -> list[Row]:
        """Without the columns that say nothing here."""
        hidden = {
            "warnings",
            "fractile_pct",
            *map(self.rule.response.with_unit, ("target", "minimum")),
        }
        hidden |= {n for n in ("group", "strengths") if len({row[n] for row in self.rows}) == 1}
        hidden |= {n for n in ("field_ratio", "field_cv_pct") if self.rows[0][n] is None}
        return [
            {name: value for name, value in self.rounded(row).items() if name not in hidden}
            | {"accepted": self.word_for(row)}
            for row in self.rows
        ]

    def rounded(self, row: Row) -> Row:
        """A figure that fails a limit must not be rounded onto that limit."""
        shown, name = rounded_row(row), self.rule.response.with_unit
        for stem, limit in (
            ("characteristic", "target"),
            ("lowest", "minimum"),
            ("lowest", "target"),
        ):
            value, least = row[name(stem)], row[name(limit)]
            if value and least and value < least <= shown[name(stem)]:
                shown[name(stem)] = rounded(value, -1)
        if shown["below_pct"] <= row["fractile_pct"] < row["below_pct"]:
            shown["below_pct"] = rounded(row["below_pct"], 1)
        return shown


def characteristic_kpa(strengths_kpa: Array, fractile_pct: float) -> float:
    """The value that the given share of new results fall under: exp(m + t · s · √(1 + 1/n)).

    m and s are the mean and the standard deviation of ln(strength), and t is Student's quantile.
    Results of zero have no logarithm. They use up their part of the share, and the others the rest.
    """
    logs = np.log(strengths_kpa[strengths_kpa > 0])
    zeros = 1 - logs.size / strengths_kpa.size
    if zeros >= fractile_pct / 100 - 1e-12:
        return 0.0
    t = stdtrit(logs.size - 1, (fractile_pct / 100 - zeros) / (1 - zeros))
    return float(np.exp(logs.mean() + t * logs.std(ddof=1) * math.sqrt(1 + 1 / logs.size)))


@np.errstate(all="ignore")
def accept(
    cores: pl.DataFrame,
    rule: Rule,
    factors: Factors | None = None,
    trials: Question | None = None,
    n_unread: int = 0,
) -> Acceptance:
    """`cores` is what `read_cores` gives. `trials` holds the laboratory's results, and the settings
    that the cores do not state of their mix. `n_unread` counts what could not be read."""
    response, factors = rule.response, factors or Factors()
    cores = cores.with_columns(kpa=pl.col(response.column) * response.kpa_per_unit)
    results = cores.drop_nulls("kpa")
    if results.is_empty():
        raise StrengthdbError(f"there is no result to judge: no row has a {response.column}.")
    if response.name == "qt":  # The shape of a specimen matters only in compression.
        if factors.short or factors.by_length:
            raise StrengthdbError("--short-factor is for compression, and not for splitting tests.")
        results = results.with_columns(height_over_diameter=pl.lit(None, pl.Float64))
    results, notes, warnings = factors.applied(results)
    lacking = _without_a_result(cores, response)
    warnings = [*_about_results(lacking, results), *warnings, *rule.target.warnings]
    if is_partial := bool(n_unread or lacking.height):
        warnings.insert(0, INCOMPLETE)
    laboratory = field_factors.laboratory_for(results, trials) if trials else None
    if laboratory:
        notes, warnings = notes + laboratory.notes, warnings + laboratory.warnings
    groups = [(ALL, np.full(results.height, True))]
    if "group" in results.columns:
        labels = results["group"].to_numpy()
        groups += [(label, labels == label) for label in dict.fromkeys(labels)]
    # The laboratory strength is already that of each result's own age.
    bases = [(MEASURED, "kpa", "kpa")]
    bases += [(CORRECTED, "corrected_kpa", "full_length_kpa")] if factors.are_given else []
    rows = []
    for label, own in groups:
        for basis, judged, compared in bases:
            field = laboratory.achieved(results[compared].to_numpy(), own) if laboratory else {}
            figures = _judged(results[judged].to_numpy()[own], rule, field, is_partial)
            rows.append({"group": label, "strengths": basis, **figures})
    overall, *by_group = rows[len(bases) - 1 :: len(bases)]
    warnings += _about_counts(overall, by_group, rule)
    rows = [row | {"warnings": " | ".join(warnings + notes) or None} for row in rows]
    options = field_factors.as_options(overall) if laboratory else None
    return Acceptance(rule, rows, rows[len(bases) - 1], results, notes, warnings, options)


def _judged(kpa: Array, rule: Rule, field: Row, is_partial: bool) -> Row:
    n, target, named = kpa.size, rule.target, rule.response.named
    # A factor or a change of unit must not move a result that equals a limit to under it.
    level = kpa * (1 + 1e-12)
    n_below = int((level < target.kpa).sum())
    characteristic = characteristic_kpa(kpa, target.fractile_pct) if n >= FEWEST_RESULTS else None
    failed = {
        "minimum": level.min() < (rule.minimum_kpa or 0),
        TOO_FEW: characteristic is None,
        "count under the target": 100 * n_below > target.fractile_pct * n + 1e-9,
        "characteristic value": characteristic is not None
        and characteristic * (1 + 1e-12) < target.kpa,
    }
    mean = float(kpa.mean())
    return {
        "n": n,
        **named(mean=mean),
        "cv_pct": 100 * float(kpa.std(ddof=1)) / mean if n > 1 and mean else None,
        "n_below": n_below,
        "below_pct": 100 * n_below / n,
        **named(characteristic=characteristic, lowest=float(kpa.min())),
        "field_ratio": field.get("field_ratio"),
        "field_cv_pct": field.get("field_cv_pct"),
        "accepted": not any(failed.values()),
        "decided_by": listed(name for name, fails in failed.items() if fails)
        or (MET_IN_PART if is_partial else MET),
        **named(target=target.kpa, minimum=rule.minimum_kpa),
        "fractile_pct": target.fractile_pct,
    }


def _without_a_result(cores: pl.DataFrame, response: Response) -> pl.DataFrame:
    """A specimen that was broken in another kind of test lacks nothing."""
    others = [one.column for one in RESPONSES.values() if one.is_strength and response.is_strength]
    return cores.filter(pl.all_horizontal(pl.col("kpa", *others).is_null()))


def _about_results(lacking: pl.DataFrame, results: pl.DataFrame) -> Iterator[str]:
    if lacking.height:
        yield (
            f"No result is given for {places_of(lacking)}, so the verdict does not count them. If "
            "one was too weak to test, enter 0."
        )
    if (zeros := results.filter(kpa=0)).height:
        yield f"There is no strength in {places_of(zeros)}. A zero counts as under every limit."
    if (means := results.filter(pl.col("replicates") > 1)).height:
        yield (
            f"There are means of several specimens in {places_of(means)}. Each counts as one "
            "result, so the scatter is too small. Give the single results."
        )
    dose = "binder_kg_m3" if results["binder_kg_m3"].count() else "binder_pct"
    doses = [f"{rounded(value):g}" for value in results[dose].drop_nulls().unique().sort()]
    datasets = results["dataset_id"].unique(maintain_order=True).to_list()
    for name, values in ((dose, list(dict.fromkeys(doses))), ("dataset", datasets)):
        if len(values) > 1:
            yield (
                f"The results differ in their {name} ({listed(values)}), and are judged together. "
                f"--by {name} also judges each."
            )


def _about_counts(overall: Row, by_group: list[Row], rule: Rule) -> Iterator[str]:
    needed = math.ceil(100 / rule.target.fractile_pct - 1e-9)
    share = f"{rule.target.fractile_pct:g} %"
    if overall["n"] < FEWEST_RESULTS:
        yield f"There are too few results for a verdict. At least {FEWEST_RESULTS} are needed."
    elif overall["n"] < needed:
        yield (
            f"There are too few results to count a share of {share}, which takes {needed:,}. One "
            "result under the target fails, and a pass rests on the assumed lognormal scatter."
        )
    if few := [row["group"] for row in by_group if row["n"] < max(needed, FEWEST_RESULTS)]:
        yield (
            f"There are too few results to count a share of {share} in "
            f"{counted(len(few), 'group')} ({listed(few)}). With few results, the characteristic "
            "value is low."
        )
    if overall["accepted"] and (
        failed := [row["group"] for row in by_group if not row["accepted"]]
    ):
        yield (
            "The verdict is on all the results together. Not accepted on their own: "
            f"{listed(failed)}."
        )
