"""What a laboratory's other series say about the shape of this soil's curve.

The share `likeness` of a curve's variance, apart from its level, is common to the laboratory. The
other series show that common part, and how alike they are. The chosen soil may be one of them or
not, so its posterior alone always keeps a weight, which its own trials update.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from pipelines.aliases import Array, Floats
from pipelines.design.informed.axes import DENSITY, WATER
from pipelines.design.informed.cautions import chance_of_trend
from pipelines.design.informed.evidence import Evidence, Points
from pipelines.design.informed.posterior import JITTER, Posterior
from pipelines.design.informed.prior import DEPARTURE, TREND, Pairs, Prior, basis

# Assumed: before the series are seen, each of these is as likely as the others.
LIKENESSES = (0.0, 0.5, 0.85, 0.98)
# A lone series whose trend is rarer than this in the literature is trusted less, in proportion.
RARE = 0.2
# Another binder gives another curve. This is the largest difference in the share of any part.
OTHER_BLEND = 0.35
MOST_SERIES = 8
MOST_SHARED_POINTS = 200
AXES_OF = {"water": WATER, "density": DENSITY}


@dataclass(frozen=True)
class CommonShape:
    """The common part of the curves, given the other series' `places`. `whitening` is the inverse
    of the root of their covariance, and `misfit` is already multiplied by it."""

    prior: Prior
    trend: Floats
    departure: float
    places: Floats
    whitening: Floats
    misfit: Floats

    def mean(self, places: Floats) -> Floats:
        return self._before(places, self.places) @ (self.whitening.T @ self.misfit)

    def covariance(self, first: Floats, second: Floats) -> Floats:
        return np.asarray(self._before(first, second) - self._known(first) @ self._known(second).T)

    def variance(self, places: Floats) -> Floats:
        terms = basis(places)
        before = ((terms @ self.trend) * terms).sum(axis=1)
        before += self.departure * self.prior.departure(Pairs.of(places, places))
        return np.asarray(before - (self._known(places) ** 2).sum(axis=1))

    def _before(self, first: Floats, second: Floats) -> Floats:
        departure = self.prior.departure(Pairs.of(first[:, None], second))
        return np.asarray(basis(first) @ self.trend @ basis(second).T + self.departure * departure)

    def _known(self, places: Floats) -> Floats:
        return self._before(places, self.places) @ self.whitening.T


def comparable(chosen: Evidence, others: Sequence[Evidence]) -> list[int]:
    """The positions of the series that can inform `chosen`, with the nearest in water first."""
    own = chosen.axes
    able = [
        at
        for at, other in enumerate(others)
        if len(other.log_kpa) > 1 and np.abs(other.axes.shares - own.shares).max() < OTHER_BLEND
    ]
    return sorted(able, key=lambda at: abs(others[at].axes.centre[0] - own.centre[0]))[:MOST_SERIES]


def informed_by(alone: Posterior, others: Sequence[Evidence]) -> list[tuple[float, Posterior]]:
    """The posteriors of the chosen soil, each with its weight. The first is `alone`."""
    if not others:
        return [(1.0, alone)]
    prior, most = alone.prior, MOST_SHARED_POINTS // len(others)
    series = [Posterior(prior, other.thinned(most), alone.log_ratio) for other in others]
    shapes, fits = zip(*(_common_shape(alone, series, one) for one in LIKENESSES), strict=True)
    # The more series are alike, the likelier it is that one more is.
    belongs = len(series) / (len(series) + 1)
    if len(series) == 1:
        belongs *= min(1.0, chance_of_trend(series[0]) / RARE)
    before = belongs * softmax(fits)
    before[0] += 1 - belongs
    posteriors = [alone]
    for likeness, shape in zip(LIKENESSES[1:], shapes[1:], strict=True):
        scale_mean = prior.scale_mean + np.log(1 - likeness) * np.eye(4)[DEPARTURE]
        own = replace(prior, covariance=prior.covariance - shape.trend, scale_mean=scale_mean)
        posteriors.append(Posterior(own, alone.evidence, alone.log_ratio, shape))
    after = np.log(before + 1e-300) + [one.solution.log_likelihood for one in posteriors]
    return list(zip(softmax(after).tolist(), posteriors, strict=True))


def _common_shape(
    chosen: Posterior, series: Sequence[Posterior], likeness: float
) -> tuple[CommonShape, float]:
    """Also gives the log likelihood of the series. Each keeps its own level and scatter."""
    prior = chosen.prior
    with_level = np.outer(prior.covariance[0], prior.covariance[0]) / prior.covariance[0, 0]
    trend = likeness * (prior.covariance - with_level)
    logs = np.array([one.solution.weights @ np.log(one.solution.factors) for one in series])
    points = [_seen_from(chosen.evidence, one.evidence) for one in series]
    places = np.vstack([own.places for own in points])
    departure = likeness * float(np.exp(logs[:, DEPARTURE].mean()))
    shape = CommonShape(prior, trend, departure, places, np.empty((0, len(places))), np.empty(0))
    total = shape.covariance(places, places) + JITTER * np.eye(len(places))
    own_prior, start = replace(prior, covariance=prior.covariance - trend), 0
    for own, factors in zip(points, np.exp(logs), strict=True):
        factors[DEPARTURE] *= 1 - likeness
        factors[TREND] = max(factors[TREND], 1)
        block = slice(start, start := start + len(own.places))
        total[block, block] += np.tensordot(factors, own_prior.parts(own), 1)
    whitening = np.linalg.inv(np.linalg.cholesky(total))
    measured = np.concatenate([one.evidence.log_kpa for one in series]) - chosen.log_ratio
    misfit = whitening @ (measured - basis(places) @ prior.mean)
    fit = np.log(np.diag(whitening)).sum() - misfit @ misfit / 2
    return replace(shape, whitening=whitening, misfit=misfit), float(fit)


def _seen_from(chosen: Evidence, other: Evidence) -> Points:
    """Water and density are measured from each soil's own mean. Where the other series tested the
    chosen soil's mean too, they are measured from that, so that equal mixes have equal places."""
    places: Array = other.points.places.copy()
    for at, (quantity, axis) in enumerate(AXES_OF.items()):
        if chosen.axes.sources.get(quantity) == other.axes.sources.get(quantity):
            gap = chosen.axes.centre[at] - other.axes.centre[at]
            places[:, axis] -= np.clip(gap, places[:, axis].min(), places[:, axis].max())
    return replace(other.points, places=places)
