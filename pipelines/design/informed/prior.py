"""What is believed of ln(strength) before any trial of a soil: its mean and its covariance.

It is the sum of four parts: a trend whose coefficients differ from soil to soil, a smooth
departure from that trend, the scatter between batches, and the scatter between specimens.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from pipelines.aliases import Floats
from pipelines.design.informed.axes import AGE, DENSITY, DOSE, SHARES, UNTREATED, WATER
from pipelines.design.informed.evidence import Points
from schemas.quantities import PARTS

PRIORS_FILE = Path(__file__).with_name("priors.json")
TREND, DEPARTURE, BATCH, SPECIMEN = range(4)
LIME = SHARES.start + PARTS.index("lime")
CEMENT = SHARES.start + PARTS.index("cement")
SLAG = SHARES.start + PARTS.index("slag")


def terms(places: Floats) -> dict[str, Floats]:
    """The terms of the trend. A bend is straight far from zero, so that it extrapolates calmly."""
    dose, water, density, age = (places[:, axis] for axis in (DOSE, WATER, DENSITY, AGE))
    lime, additions = places[:, LIME], 1 - places[:, CEMENT]
    treated = 1 - places[:, UNTREATED]
    return {
        "level": np.ones(len(places)),
        "dose": dose,
        "water": water,
        "density": density,
        "age": age,
        "dose_bend": np.hypot(dose, 1) - 1,
        "water_bend": np.hypot(water, 0.3) - 0.3,
        "age_bend": np.hypot(age, 2) - 2,
        "dose_by_age": np.tanh(dose) * 2 * np.tanh(age / 2),
        # Strength can collapse at the lowest doses and in the first days.
        "low_dose": treated * np.logaddexp(0, -3 * (dose + 1)) / 3,
        "early_age": np.logaddexp(0, -2 * (age + 2)) / 2,
        "water_by_age": water * 2 * np.tanh(age / 2),
        "untreated": places[:, UNTREATED],
        "additions_by_age": additions * age,
        "lime_by_dose": lime * dose,
        "lime_bend": lime * (np.hypot(dose, 1) - 1),
        **{
            part: treated * places[:, SHARES.start + index]
            for index, part in enumerate(PARTS)
            if part != "cement"
        },
    }


def basis(places: Floats) -> Floats:
    return np.column_stack(list(terms(places).values()))


@dataclass(frozen=True)
class Pairs:
    """What the covariance needs to know of pairs of places, in arrays of any one shape.

    `gaps` are the squared distances in dose, water, density, blend and age. `levels` are the sums
    of the two doses and of the two ages, and `ages` their product, all levelled off at the ends.
    """

    gaps: Floats
    levels: Floats
    ages: Floats

    @classmethod
    def of(cls, first: Floats, second: Floats) -> Self:
        """The places broadcast against each other, but for their last dimension."""
        gaps = [(first[..., axis] - second[..., axis]) ** 2 for axis in (DOSE, WATER, DENSITY, AGE)]
        gaps.insert(3, ((first[..., SHARES] - second[..., SHARES]) ** 2).sum(axis=-1))
        doses = [np.tanh(places[..., DOSE] / 1.5) for places in (first, second)]
        ages = [np.tanh(places[..., AGE] / 3) for places in (first, second)]
        return cls(np.array(gaps), np.array([sum(doses), sum(ages)]), 9 * ages[0] * ages[1])


@dataclass(frozen=True)
class Prior:
    """`mean` and `covariance` are those of the trend's coefficients. `shape` holds the other
    standard deviations, and the lengths over which the departure changes. A soil's variances are
    those of the four parts times factors of its own, whose logarithms have `scale_mean` and
    `scale_covariance`. `ranges` are those of the soils that the prior was learned from."""

    mean: Floats
    covariance: Floats
    shape: Mapping[str, float]
    scale_mean: Floats
    scale_covariance: Floats
    ranges: Mapping[str, tuple[float, float]]

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            mean=np.array(list(stored["mean"].values())),
            covariance=np.array(stored["covariance"]),
            shape=stored["shape"],
            scale_mean=np.array(stored["scale_mean"]),
            scale_covariance=np.array(stored["scale_covariance"]),
            ranges={name: (low, high) for name, (low, high) in stored["ranges"].items()},
        )

    def to_json(self) -> dict[str, Any]:
        names = terms(np.zeros((1, SHARES.stop)))
        return {
            "mean": dict(zip(names, self.mean.round(5).tolist(), strict=True)),
            "covariance": self.covariance.round(6).tolist(),
            "shape": {name: round(value, 5) for name, value in self.shape.items()},
            "scale_mean": self.scale_mean.round(4).tolist(),
            "scale_covariance": self.scale_covariance.round(4).tolist(),
            "ranges": dict(self.ranges),
        }

    def spread(self, pairs: Pairs) -> Floats:
        """Weak mixes, with little binder or at an early age, stray further from the trend."""
        shape = self.shape
        return np.asarray(
            shape["low_dose_factor"] ** -pairs.levels[0] * shape["early_factor"] ** -pairs.levels[1]
        )

    def departure(self, pairs: Pairs) -> Floats:
        shape = self.shape
        lengths = [shape[f"{axis}_length"] for axis in ("dose", "water", "density", "blend")]
        of_mix = _matern(np.tensordot(np.power(lengths, -2.0), pairs.gaps[:4], 1))
        of_age = _matern(pairs.gaps[4] / shape["age_length"] ** 2)
        with_mix = shape["mix_sd"] ** 2 + shape["mix_gain_sd"] ** 2 * pairs.ages
        with_age = shape["age_sd"] ** 2 + shape["mix_age_sd"] ** 2 * of_mix
        return np.asarray(self.spread(pairs) * (of_mix * with_mix + of_age * with_age))

    @property
    def batch(self) -> float:
        return self.shape["batch_sd"] ** 2

    def test_day(self, pairs: Pairs) -> Floats:
        """The error that the replicates of one batch and age share. It scales with theirs."""
        return self.spread(pairs) * self.shape["test_day_sd"] ** 2

    @property
    def specimen(self) -> float:
        return self.shape["specimen_sd"] ** 2

    def parts(self, points: Points) -> Floats:
        """The covariance matrix of the points under each of the four parts."""
        trend, pairs = basis(points.places), Pairs.of(points.places[:, None], points.places)
        same_batch = points.batches[:, None] == points.batches
        return np.array(
            [
                trend @ self.covariance @ trend.T,
                self.departure(pairs),
                self.batch * same_batch,
                np.diag(self.specimen / points.specimens + np.diag(self.test_day(pairs))),
            ]
        )


def _matern(squared_distance: Floats) -> Floats:
    """Matérn's correlation of order 3/2, which gives curves with a continuous slope."""
    distance = np.sqrt(3 * squared_distance)
    return np.asarray((1 + distance) * np.exp(-distance))


@cache
def shipped_prior(soil_family: str) -> Prior:
    return Prior.from_json(json.loads(PRIORS_FILE.read_text(encoding="utf-8"))[soil_family])
