"""Learn a prior from many soils' series of tests, by their marginal likelihood."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from pipelines.aliases import Floats
from pipelines.design.informed.axes import SHARES
from pipelines.design.informed.evidence import Evidence
from pipelines.design.informed.posterior import Scales, Solution
from pipelines.design.informed.prior import (
    BATCH,
    DEPARTURE,
    SPECIMEN,
    TREND,
    Pairs,
    Prior,
    basis,
    terms,
)

NAMES = tuple(terms(np.zeros((1, SHARES.stop))))
# Assumed starting beliefs, which stand where the series say little: each coefficient's value, and
# its standard deviation between soils. The parts of a binder take OTHER_TERMS.
STARTING_TERMS = {
    "level": (7.0, 0.8),
    "dose": (1.2, 0.4),
    "water": (0.0, 0.4),
    "density": (3.0, 1.0),
    "age": (0.25, 0.1),
    "dose_bend": (0.0, 0.25),
    "water_bend": (0.0, 0.4),
    "age_bend": (0.0, 0.08),
    "dose_by_age": (0.0, 0.05),
    "low_dose": (0.0, 0.5),
    "early_age": (0.0, 0.2),
    "water_by_age": (0.0, 0.05),
    "untreated": (0.0, 1.0),
    "additions_by_age": (0.0, 0.15),
    "lime_by_dose": (0.0, 0.4),
    "lime_bend": (0.0, 0.5),
}
OTHER_TERMS = (0.0, 0.8)
STARTING_SHAPE = {
    "dose_length": 1.0,
    "water_length": 0.7,
    "density_length": 0.5,
    "blend_length": 0.7,
    "age_length": 2.0,
    "mix_sd": 0.12,
    "mix_gain_sd": 0.03,
    "age_sd": 0.06,
    "mix_age_sd": 0.06,
    "batch_sd": 0.06,
    "test_day_sd": 0.03,
    "specimen_sd": 0.05,
    "low_dose_factor": 1.0,
    "early_factor": 1.0,
}
# How far the logarithm of each is expected to lie from its starting value.
SHAPE_DOUBT = 0.5
STARTING_SCALES = np.diag([0.3, 0.6, 0.6, 0.6]) + np.outer(
    [0.3, 0.8, 0.8, 0.8], [0.3, 0.8, 0.8, 0.8]
)
# The starting covariances count as much as this many series.
STARTING_WEIGHT = 6.0
# Assumed: published series hardly ever repeat a batch, so they show too little of that scatter.
# These are added to the mean and the variance of the logarithm of its factor.
BATCH_SHIFT, BATCH_DOUBT = 0.5, 3.0
ROUNDS, STEPS = 3, 20


@dataclass(frozen=True)
class Series:
    """One soil with one binder. The series of one `study` share a laboratory."""

    study: str
    evidence: Evidence


def starting_prior() -> Prior:
    mean, deviation = np.array([STARTING_TERMS.get(name, OTHER_TERMS) for name in NAMES]).T
    return Prior(mean, np.diag(deviation**2), STARTING_SHAPE, np.zeros(4), STARTING_SCALES, {})


def learn_prior(series: Sequence[Series]) -> Prior:
    """Alternates between the soils' variance factors and all the other constants."""
    corpus, prior = _Corpus(series), starting_prior()
    values = np.zeros(corpus.size)
    for _ in range(ROUNDS):
        prior = corpus.with_scales(prior)
        values = minimize(
            corpus.cost, values, (prior,), "L-BFGS-B", jac=True, options={"maxiter": STEPS}
        ).x
        prior = corpus.prior_at(values, prior)
    prior = corpus.with_scales(prior)
    only_batch = np.eye(4)[BATCH]
    return replace(
        prior,
        covariance=prior.covariance + corpus.doubt_of_mean(prior),
        scale_mean=prior.scale_mean + BATCH_SHIFT * only_batch,
        scale_covariance=prior.scale_covariance + BATCH_DOUBT * np.diag(only_batch),
    )


class _Corpus:
    """The series, with the pairs of points of all of them in one array.

    The solver's values are 0 at the starting beliefs: the mean and the root of the covariance in
    starting standard deviations, and the shape in logarithms.
    """

    def __init__(self, series: Sequence[Series]) -> None:
        self.evidence = [one.evidence for one in series]
        # A study with many soils counts as more than one, but not as that many.
        sizes = Counter(one.study for one in series)
        self.weights = np.array([sizes[one.study] ** -0.5 for one in series])
        self.bases = [basis(one.points.places) for one in self.evidence]
        counts = [len(trend) for trend in self.bases]
        first, second = np.hstack(
            [
                start + np.indices((count, count)).reshape(2, -1)
                for start, count in zip(np.cumsum([0, *counts]), counts, strict=False)
            ]
        )
        places = np.vstack([one.points.places for one in self.evidence])
        batches = np.concatenate([one.points.batches for one in self.evidence])
        specimens = np.concatenate([one.points.specimens for one in self.evidence])
        self.pairs = Pairs.of(places[first], places[second])
        self.same_batch, self.same_point = batches[first] == batches[second], first == second
        self.per_specimen = self.same_point / specimens[first]
        self.ends = np.cumsum(np.square(counts))[:-1]
        self.start = starting_prior()
        self.deviations = np.sqrt(np.diag(self.start.covariance))
        self.lower = np.tril_indices(len(NAMES))
        self.size = len(NAMES) + len(self.lower[0]) + len(STARTING_SHAPE)
        self.scales: list[Scales] = []

    def prior_at(self, values: Floats, prior: Prior) -> Prior:
        mean, root, shape = self._unpacked(values)
        root = self.deviations[:, None] * root
        return replace(
            prior,
            mean=self.start.mean + self.deviations * mean,
            covariance=root @ root.T,
            shape={
                name: float(start * np.exp(log))
                for (name, start), log in zip(STARTING_SHAPE.items(), shape, strict=True)
            },
        )

    def with_scales(self, prior: Prior) -> Prior:
        """Estimate how the variance factors differ between soils, and place each soil's nodes."""
        parts, misfits = self._parts(prior, self._scatter(prior)), self._misfits(prior)
        for turn in range(3):
            if turn:
                moments = [
                    (scales.logs.T * found.weights) @ scales.logs
                    for scales, found in zip(self.scales, self._solve(prior, parts), strict=True)
                ]
                total = np.tensordot(self.weights, moments, 1) + STARTING_WEIGHT * STARTING_SCALES
                spread = total / (self.weights.sum() + STARTING_WEIGHT)
                prior = replace(prior, scale_covariance=spread)
            self.scales = [
                Scales.around_likeliest(prior, *one)
                for one in zip(parts, misfits, self.evidence, strict=True)
            ]
        return prior

    def cost(self, values: Floats, prior: Prior) -> tuple[float, Floats]:
        """Minus the log of the likelihood times the starting beliefs, and its gradient."""
        prior = self.prior_at(values, prior)
        scatter = self._scatter(prior)
        solutions = self._solve(prior, self._parts(prior, scatter))
        by_mean, by_covariance, by_pair = np.zeros(len(NAMES)), 0 * prior.covariance, []
        likelihood = by_specimen = 0.0
        for weight, found, trend, one in zip(
            self.weights, solutions, self.bases, self.evidence, strict=True
        ):
            slopes = found.solved[:, :, None] * found.solved[:, None] - found.inverses
            by_part = np.tensordot(found.factors.T * found.weights * weight / 2, slopes, 1)
            likelihood += weight * found.log_likelihood
            by_mean += weight * found.weights @ found.solved @ trend
            by_covariance += trend.T @ by_part[TREND] @ trend
            by_pair.append(by_part[[DEPARTURE, BATCH, SPECIMEN]].reshape(3, -1))
            squares = one.squares.sum() / (prior.specimen * found.factors[:, SPECIMEN])
            by_specimen += weight * (found.weights @ squares - one.freedom.sum())
        by_shape = self._by_shape(prior, scatter, np.hstack(by_pair))
        by_shape["specimen_sd"] += by_specimen

        mean, root, shape = self._unpacked(values)
        by_root = 2 * (self.deviations[:, None] * by_covariance * self.deviations) @ root
        # The divergence of the covariance from the starting one, as in an inverse Wishart prior.
        inverse = np.linalg.inv(root)
        divergence = np.log(np.diag(root)).sum() + (inverse**2).sum() / 2
        by_root -= STARTING_WEIGHT * (inverse.T - inverse.T @ inverse @ inverse.T)
        by_root[np.diag_indices_from(root)] *= np.diag(root)
        penalty = (mean @ mean + shape @ shape / SHAPE_DOUBT**2) / 2 + STARTING_WEIGHT * divergence
        gradient = [
            mean - self.deviations * by_mean,
            -by_root[self.lower],
            shape / SHAPE_DOUBT**2 - list(by_shape.values()),
        ]
        return penalty - likelihood, np.concatenate(gradient)

    def doubt_of_mean(self, prior: Prior) -> Floats:
        """The covariance of the learned mean, which a new soil's coefficients inherit."""
        precision = np.diag(self.deviations**-2)
        solutions = self._solve(prior, self._parts(prior, self._scatter(prior)))
        for weight, found, trend in zip(self.weights, solutions, self.bases, strict=True):
            precision += weight * trend.T @ np.tensordot(found.weights, found.inverses, 1) @ trend
        return np.asarray(np.linalg.inv(precision), dtype=float)

    def _unpacked(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        mean, entries, shape = np.split(values, [len(NAMES), -len(STARTING_SHAPE)])
        root = np.zeros((len(NAMES), len(NAMES)))
        root[self.lower] = entries
        np.fill_diagonal(root, np.exp(np.diag(root)))
        return mean, root, shape

    def _scatter(self, prior: Prior) -> Floats:
        own = prior.specimen * self.per_specimen + self.same_point * prior.test_day(self.pairs)
        return np.array([prior.departure(self.pairs), prior.batch * self.same_batch, own])

    def _by_shape(self, prior: Prior, scatter: Floats, by_pair: Floats) -> dict[str, float]:
        step = 1e-6

        def slope(changed: Mapping[str, float]) -> float:
            moved = self._scatter(replace(prior, shape={**prior.shape, **changed}))
            return float(np.vdot(moved - scatter, by_pair) / step)

        return {name: slope({name: value * (1 + step)}) for name, value in prior.shape.items()}

    def _parts(self, prior: Prior, scatter: Floats) -> list[Floats]:
        return [
            np.array([trend @ prior.covariance @ trend.T, *own.reshape(3, len(trend), -1)])
            for trend, own in zip(self.bases, np.split(scatter, self.ends, axis=1), strict=True)
        ]

    def _misfits(self, prior: Prior) -> list[Floats]:
        pairs = zip(self.evidence, self.bases, strict=True)
        return [one.log_kpa - trend @ prior.mean for one, trend in pairs]

    def _solve(self, prior: Prior, parts: Sequence[Floats]) -> list[Solution]:
        every = zip(parts, self._misfits(prior), self.evidence, self.scales, strict=True)
        return [Solution.of(prior, *one) for one in every]
