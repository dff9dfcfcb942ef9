"""Short cores and differing ages. They are named, and corrected only by the user's own factors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import polars as pl

from pipelines.aliases import Array
from pipelines.errors import StrengthdbError
from pipelines.models.groups import is_age, nominal_ages
from pipelines.text import counted, listed

# The usual specimen is twice as high as it is wide. One under this ratio tests too strong.
SHORT_UNDER = 1.8
SAME_RATIO = 0.05
LEAST_FACTOR, MOST_FACTOR = 0.1, 5
Given = float | Mapping[float, float] | None


@dataclass(frozen=True)
class Factors:
    """Each multiplies a measured strength. `by_length` has them by height over diameter, or
    `short` one for every short core. `by_age` has them by age in days."""

    short: float | None = None
    by_length: dict[float, float] = field(default_factory=dict)
    by_age: dict[float, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        single = [] if self.short is None else [self.short]
        for factor in (*single, *self.by_length.values(), *self.by_age.values()):
            if not LEAST_FACTOR <= factor <= MOST_FACTOR:
                raise StrengthdbError(
                    f"a factor multiplies the measured strength, such as 0.9. It must lie between "
                    f"{LEAST_FACTOR} and {MOST_FACTOR}, so it cannot be {factor:g}."
                )
        if not all(0 < key < math.inf for key in (*self.by_length, *self.by_age)):
            raise StrengthdbError("the ratio or the age before a factor must be above 0.")

    @classmethod
    def of(cls, short: Given, age: Given) -> Self:
        if not isinstance(age, Mapping | None):
            raise StrengthdbError("an age factor needs its age, such as 1.4 for 7 days: 7=1.4.")
        if isinstance(short, Mapping):
            return cls(None, dict(short), dict(age or {}))
        return cls(short, {}, dict(age or {}))

    @property
    def are_given(self) -> bool:
        return bool(self.short or self.by_length or self.by_age)

    def applied(self, results: pl.DataFrame) -> tuple[pl.DataFrame, list[str], list[str]]:
        """The results with `full_length_kpa` and `corrected_kpa`, what was done, and warnings."""
        ratios = results["height_over_diameter"].to_numpy()
        days = results["curing_days"].to_numpy()
        of_length, of_age = self._of_length(ratios), np.full(len(days), np.nan)
        for age, factor in self.by_age.items():
            of_age[is_age(days, age)] = factor
        full_length = results["kpa"].to_numpy() * np.nan_to_num(of_length, nan=1.0)
        corrected = full_length * np.nan_to_num(of_age, nan=1.0)
        notes = [
            f"The factor {factor:.3g} for {words} multiplies "
            f"{places_of(results.filter(own == factor))}."
            for own, words in ((of_length.round(3), "length"), (of_age, "age"))
            for factor in np.unique(own[np.isfinite(own)])
        ]
        warnings = [
            *self._about_lengths(results, ratios, of_length),
            *self._about_ages(results, days, of_age),
        ]
        added = {"full_length_kpa": pl.Series(full_length), "corrected_kpa": pl.Series(corrected)}
        return results.with_columns(**added), notes, warnings

    def _of_length(self, ratios: Array) -> Array:
        """A straight line between the given ratios. Beyond them, nothing is corrected."""
        if not self.by_length:
            return np.where(ratios < SHORT_UNDER, self.short or np.nan, np.nan)
        known, factors = np.array(sorted(self.by_length.items())).T
        within = np.abs(ratios - np.clip(ratios, known[0], known[-1])) <= SAME_RATIO + 1e-9
        found = np.interp(ratios, known, factors)
        return np.where(within & ((found != 1) | (ratios < SHORT_UNDER)), found, np.nan)

    def _about_lengths(self, results: pl.DataFrame, ratios: Array, factors: Array) -> Iterator[str]:
        is_short = ratios < SHORT_UNDER
        for own, advice in (
            (is_short & np.isfinite(factors), "The corrected result uses your factors."),
            (
                is_short & np.isnan(factors),
                "No correction is made, unless --short-factor gives one.",
            ),
        ):
            if own.any():
                span = " to ".join(
                    dict.fromkeys(f"{r:.3g}" for r in (min(ratios[own]), max(ratios[own])))
                )
                yield (
                    f"{counted(int(own.sum()), 'specimen is', 'specimens are')} short, with a "
                    f"height/diameter of {span}: {places_of(results.filter(own))}. A short "
                    f"specimen tests stronger than one with a ratio of 2. {advice}"
                )
        if (self.short or self.by_length) and np.isnan(factors).all():
            why = (
                "no height and diameter are stated"
                if np.isnan(ratios).all()
                else "it fits no specimen"
            )
            yield f"--short-factor changes nothing, because {why}."

    def _about_ages(self, results: pl.DataFrame, days: Array, factors: Array) -> Iterator[str]:
        ages, counts = np.unique(nominal := nominal_ages(days), return_counts=True)
        if len(ages) > 1:
            groups = [
                f"{count:,} with no age" if np.isnan(age) else f"{count:,} at {age:g} days"
                for age, count in zip(ages, counts, strict=True)
            ]
            text = f"The results differ in age: {listed(groups, 12)}."
            usual = ages[counts.argmax()]
            if (left := (nominal != usual) & np.isfinite(nominal) & np.isnan(factors)).any():
                text += (
                    " Without an --age-factor, these are judged as they were measured: "
                    f"{places_of(results.filter(left))}."
                )
            yield text
        for age in self.by_age:
            if not is_age(days, age).any():
                yield f"--age-factor {age:g} changes nothing, because no result has that age."


def parse_factors(texts: Sequence[str], option: str, example: str) -> Given:
    """One plain factor, or a factor for each `KEY=FACTOR`."""
    try:
        pairs = [[float(piece) for piece in text.split("=")] for text in texts]
        if [len(pair) for pair in pairs] == [1]:
            return pairs[0][0]
        factors = {key: factor for key, factor in pairs}  # noqa: C416
    except ValueError:
        raise StrengthdbError(f"{option} {' '.join(texts)}: write it like {example}.") from None
    if len(factors) < len(pairs):
        raise StrengthdbError(f"{option} gives two factors for one value. Remove one of them.")
    return factors or None


def places_of(results: pl.DataFrame) -> str:
    """`K4 and K10` by the specimens' labels, or else `rows 5 and 11`."""
    if results["specimen"].count() == results.height == results["specimen"].n_unique():
        return listed(results["specimen"], 12)
    return f"{'row' if results.height == 1 else 'rows'} {listed(map(str, results['row']), 12)}"
