"""The prior updated by one soil's trials.

Given the four variance factors of the soil, this is a Gaussian process. The factors are unknown,
so it is averaged over 25 sets of them, placed around the likeliest (adaptive quadrature). That
gives the predictions heavy tails while the trials are few.
"""

from dataclasses import dataclass
from itertools import combinations, product
from typing import Protocol, Self

import numpy as np
from scipy.special import ndtr, ndtri

from pipelines.aliases import Floats
from pipelines.design.informed.evidence import Evidence
from pipelines.design.informed.prior import (
    BATCH,
    DEPARTURE,
    SPECIMEN,
    TREND,
    Pairs,
    Prior,
    basis,
)

# Stroud's rule of degree five for a standard normal in four dimensions.
NODES = np.array(
    [
        np.zeros(4),
        *(
            np.sqrt(3) * np.array(signs) @ np.eye(4)[list(pair)]
            for pair in combinations(range(4), 2)
            for signs in product((-1, 1), repeat=2)
        ),
    ]
)
NODE_WEIGHTS = np.array([1 / 3, *[1 / 36] * 24])
# Keeps the matrices well conditioned when the trials lie exactly on a curve.
JITTER = 1e-6
MIXES_AT_ONCE = 256


@dataclass(frozen=True)
class Scales:
    """Sets of the four factors' logarithms, and the log of each set's weight before the trials."""

    logs: Floats
    log_weights: Floats

    @classmethod
    def around_likeliest(
        cls, prior: Prior, parts: Floats, misfit: Floats, evidence: Evidence
    ) -> Self:
        precision = np.linalg.inv(prior.scale_covariance)
        logs = prior.scale_mean.copy()
        for _ in range(20):
            slope, curvature = _slope_and_curvature(prior, parts, misfit, evidence, logs)
            curvature += precision
            step = np.linalg.solve(curvature, slope - precision @ (logs - prior.scale_mean))
            logs += step / max(1.0, np.abs(step).max())
            if np.abs(step).max() < 0.05:
                break
        root = np.linalg.cholesky(np.linalg.inv(curvature))
        nodes = logs + NODES @ root.T
        offsets = nodes - prior.scale_mean
        density = (NODES**2).sum(axis=1) - ((offsets @ precision) * offsets).sum(axis=1)
        volume = np.log(np.diag(root)).sum() + np.linalg.slogdet(precision)[1] / 2
        return cls(nodes, np.log(NODE_WEIGHTS) + density / 2 + volume)


def _total(parts: Floats, logs: Floats) -> Floats:
    return np.asarray(np.tensordot(np.exp(logs), parts, 1) + JITTER * np.eye(parts.shape[1]))


def _slope_and_curvature(
    prior: Prior, parts: Floats, misfit: Floats, evidence: Evidence, logs: Floats
) -> tuple[Floats, Floats]:
    """Of the log likelihood. The curvature is the mean of the expected one and of the average
    information, which keeps the steps short whether the misfit is large or small."""
    inverse = np.linalg.inv(_total(parts, logs))
    scaled = np.exp(logs)[:, None, None] * parts
    solved, shares = inverse @ misfit, inverse @ scaled
    explained = scaled @ solved
    slope = (explained @ solved - np.trace(shares, axis1=1, axis2=2)) / 2
    curvature = (np.einsum("aij,bji->ab", shares, shares) + explained @ inverse @ explained.T) / 4
    squares = evidence.squares.sum() / (prior.specimen * np.exp(logs[SPECIMEN]))
    slope[SPECIMEN] += (squares - evidence.freedom.sum()) / 2
    curvature[SPECIMEN, SPECIMEN] += (squares + evidence.freedom.sum()) / 4
    return slope, curvature


@dataclass(frozen=True)
class Solution:
    """For each set of factors: its weight after the trials, the inverse of the points' covariance,
    and that inverse times their misfit."""

    factors: Floats
    weights: Floats
    inverses: Floats
    solved: Floats
    log_likelihood: float

    @classmethod
    def of(
        cls, prior: Prior, parts: Floats, misfit: Floats, evidence: Evidence, scales: Scales
    ) -> Self:
        totals, factors = _total(parts, scales.logs), np.exp(scales.logs)
        inverses = np.asarray(np.linalg.inv(totals), dtype=float)
        solved = inverses @ misfit
        specimen = prior.specimen * factors[:, SPECIMEN]
        within = evidence.squares.sum() / specimen + evidence.freedom.sum() * np.log(specimen)
        logs = scales.log_weights - (solved @ misfit + np.linalg.slogdet(totals)[1] + within) / 2
        total = float(np.logaddexp.reduce(logs))
        return cls(factors, np.exp(logs - total), inverses, solved, total)


class Shared(Protocol):
    """A further part of the curve, which other soils have shown. It scales with the trend."""

    def mean(self, places: Floats) -> Floats: ...
    def covariance(self, first: Floats, second: Floats) -> Floats: ...
    def variance(self, places: Floats) -> Floats: ...


class Posterior:
    """Beliefs about ln(strength in kPa) at any places on the axes."""

    def __init__(
        self, prior: Prior, evidence: Evidence, log_ratio: float = 0.0, shared: Shared | None = None
    ) -> None:
        """`log_ratio` shifts the prior's mean, for a strength other than the compressive."""
        self.prior, self.evidence, self.log_ratio, self._shared = prior, evidence, log_ratio, shared
        places = evidence.points.places
        trend, parts = basis(places), prior.parts(evidence.points)
        misfit = evidence.log_kpa - trend @ prior.mean - log_ratio
        if shared:
            parts[TREND] += shared.covariance(places, places)
            misfit -= shared.mean(places)
        scales = Scales.around_likeliest(prior, parts, misfit, evidence)
        self.solution = found = Solution.of(prior, parts, misfit, evidence, scales)
        self._to_points = prior.covariance @ trend.T
        self._pulls = (found.weights[:, None] * found.factors).T @ found.solved
        self.coefficients = prior.mean + self._to_points @ self._pulls[TREND]

    def mean(self, places: Floats) -> Floats:
        return np.concatenate([self._mean(some) for some in _in_pieces(places)])

    def variances(self, places: Floats) -> Floats:
        """Of one specimen of a new batch about `mean`, with a row for each set of factors."""
        return np.hstack([self._variances(some) for some in _in_pieces(places)])

    def margin(self, places: Floats, share: float, extra_variance: float = 0.0) -> Floats:
        """The quantile `share` of one specimen of a new batch, less the mean."""
        return margin_of(self.solution.weights, self.variances(places) + extra_variance, share)

    def _mean(self, places: Floats) -> Floats:
        mean = basis(places) @ self.coefficients + self._departure(places) @ self._pulls[DEPARTURE]
        if shared := self._shared:
            with_points = shared.covariance(places, self.evidence.points.places)
            mean += shared.mean(places) + with_points @ self._pulls[TREND]
        return np.asarray(mean + self.log_ratio)

    def _departure(self, places: Floats) -> Floats:
        return self.prior.departure(Pairs.of(places[:, None], self.evidence.points.places))

    def _variances(self, places: Floats) -> Floats:
        prior, found, trend = self.prior, self.solution, basis(places)
        alone, factors = Pairs.of(places, places), found.factors
        with_points = np.array([trend @ self._to_points, self._departure(places)])
        own = [
            ((trend @ prior.covariance) * trend).sum(axis=1),
            prior.departure(alone),
            np.full(len(places), prior.batch),
            prior.test_day(alone),
        ]
        if self._shared:
            with_points[TREND] += self._shared.covariance(places, self.evidence.points.places)
            own[TREND] += self._shared.variance(places)
        crossed = np.tensordot(factors[:, :BATCH], with_points, 1)
        reported = np.log1p(self.evidence.reported_cv**2)
        specimen = np.maximum(prior.specimen * factors[:, SPECIMEN], reported)
        explained = ((crossed @ found.inverses) * crossed).sum(axis=2)
        shifts = (crossed @ found.solved[:, :, None])[..., 0]
        disagreement = (shifts - found.weights @ shifts) ** 2
        return np.asarray(factors @ own + specimen[:, None] - explained + disagreement)


def margin_of(weights: Floats, variances: Floats, share: float) -> Floats:
    """The quantile `share` of a mixture of normal distributions about zero, one for each row."""
    deviations = np.sqrt(variances)
    # Newton's method on the normal score, which is nearly straight in the margin.
    wanted = ndtri(min(share, 1 - share))
    margin = wanted * np.sqrt(weights @ variances)
    for _ in range(6):
        scores = margin / deviations
        score = ndtri(weights @ ndtr(scores))
        slope = weights @ (np.exp((score**2 - scores**2) / 2) / deviations)
        margin = margin - (score - wanted) / slope
    return np.asarray(margin if share < 0.5 else -margin)


def _in_pieces(places: Floats) -> list[Floats]:
    return np.array_split(places, len(places) // MIXES_AT_ONCE + 1)
