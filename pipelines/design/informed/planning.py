"""Which mixes to make next: those that leave the informed estimate least uncertain."""

from collections.abc import Sequence

import numpy as np

from pipelines.aliases import Array, Columns, Floats
from pipelines.design.informed.axes import Axes, row_count
from pipelines.design.informed.estimate import Estimate
from pipelines.design.informed.evidence import Points
from pipelines.design.informed.prior import DEPARTURE, TREND, Pairs, Prior, basis, shipped_prior
from pipelines.errors import StrengthdbError
from pipelines.models import soils
from pipelines.text import counted

# The uncertainty is averaged over at most this many of the candidates.
MOST_JUDGED = 400
# Even a well-known curve is worth testing within about this share of the target.
NEAR_TARGET = 0.15
EXCHANGE_ROUNDS = 2


def choose_mixes(
    candidates: Columns,
    count: int,
    *,
    ages: Sequence[float] = (),
    estimate: Estimate | None = None,
    target_kpa: float | None = None,
    target_days: float | None = None,
    replicates: int = 1,
    binder_type: str | None = None,
    soil_family: str | None = None,
    prior: Prior | None = None,
) -> Array:
    """The indices of `count` different candidates, in rising order.

    `candidates` has one row for each mix, after the phase relations. Each mix is one batch, with
    `replicates` specimens at each of `ages`, or at its own `curing_days` if there are no `ages`.
    The choice minimises the variance of ln(strength), averaged over the candidates. With a target,
    a candidate counts by how likely it is to have that strength, at `target_days` if given.

    `estimate` holds the trials so far. Without it, `binder_type` names the binder, and
    `soil_family` and `prior` replace those that the candidates suggest.
    """
    size = row_count(candidates)
    if not 0 < count <= size:
        raise StrengthdbError(
            f"cannot choose {counted(count, 'mix', 'mixes')} from {counted(size, 'candidate')}; "
            "ask for at least one, and widen the ranges if you need more"
        )
    tests = [{**candidates, "curing_days": np.full(size, days)} for days in ages] or [
        {**candidates}
    ]
    if estimate:
        axes, belief = estimate.posterior.evidence.axes, _Belief.after(estimate)
    else:
        family = soil_family or soils.soil_family(candidates)
        axes = Axes.of(tests[0], family, binder_type)
        belief = _Belief.before_trials(prior or shipped_prior(family), axes.place(tests[0]))
    places = np.stack([axes.place(columns) for columns in tests], axis=1)
    if np.isnan(places).any():
        raise StrengthdbError(
            f"each planned mix needs {', '.join(axes.inputs)}, as the trials have"
        )

    judged = places.reshape(-1, places.shape[-1])
    if target_kpa and target_days is not None:
        judged = axes.place({**candidates, "curing_days": np.full(size, target_days)})
    weights = np.ones(len(judged))
    if target_kpa:
        weights = _near_target(judged, np.log(target_kpa), belief, estimate)
    search = _Search(belief, places, replicates, *_representative(judged, weights))
    chosen: list[int] = []
    for _ in range(count):
        chosen.append(search.best_after(chosen))
    # The first choices were made blind to the later ones, so each is made again.
    for _ in range(EXCHANGE_ROUNDS * count * (count > 1)):
        chosen = [*chosen[1:], search.best_after(chosen[1:])]
    return np.sort(chosen)


class _Belief:
    """The covariance of the true curve, at the soil's likely variance factors, and the points
    that were already tested. Strengths play no part in it, so it can look ahead."""

    def __init__(self, prior: Prior, factors: Floats, tested: Points) -> None:
        self.prior, self.factors, self.tested = prior, factors, tested

    @classmethod
    def after(cls, estimate: Estimate) -> "_Belief":
        posterior = estimate.posterior
        factors = np.exp(posterior.solution.weights @ np.log(posterior.solution.factors))
        return cls(posterior.prior, factors, posterior.evidence.points)

    @classmethod
    def before_trials(cls, prior: Prior, places: Floats) -> "_Belief":
        nothing = Points(places[:0], np.empty(0, dtype=int), np.empty(0))
        return cls(prior, np.exp(prior.scale_mean), nothing)

    def between(self, first: Floats, second: Floats) -> Floats:
        trend = basis(first) @ self.prior.covariance @ basis(second).T
        departure = self.prior.departure(Pairs.of(first[:, None], second))
        return np.asarray(self.factors[TREND] * trend + self.factors[DEPARTURE] * departure)

    def of_tests(self, points: Points) -> Floats:
        return np.asarray(np.tensordot(self.factors, self.prior.parts(points), 1))


class _Search:
    """`places` has a row for each candidate and a column for each of its ages."""

    def __init__(
        self, belief: _Belief, places: Floats, replicates: int, judged: Floats, weights: Floats
    ) -> None:
        self.belief, self.places, self.replicates = belief, places, replicates
        self.flat = places.reshape(-1, places.shape[-1])
        self.judged, self.roots = judged, np.sqrt(weights)
        self.to_judged = belief.between(self.flat, judged) * self.roots
        self.own = np.array([belief.of_tests(self._points([mix])) for mix in range(len(places))])
        self.from_tested = belief.between(belief.tested.places, self.flat)

    def best_after(self, chosen: list[int]) -> int:
        """The candidate that would remove the most variance, were the `chosen` tested too."""
        belief, tested, planned = self.belief, self.belief.tested, self._points(chosen)
        known = Points(
            np.vstack([tested.places, planned.places]),
            np.concatenate([tested.batches, planned.batches]),
            np.concatenate([tested.specimens, planned.specimens]),
        )
        links = np.vstack([self.from_tested, belief.between(planned.places, self.flat)])
        solved = np.linalg.solve(belief.of_tests(known), links).T
        mixes, ages = self.places.shape[:2]
        explained = solved @ (belief.between(known.places, self.judged) * self.roots)
        to_judged = (self.to_judged - explained).reshape(mixes, ages, -1)
        shape = (mixes, ages, len(links))
        own = self.own - solved.reshape(shape) @ links.T.reshape(shape).mT
        gains = np.trace(np.linalg.solve(own, to_judged @ to_judged.mT), axis1=1, axis2=2)
        gains[chosen] = -np.inf
        return int(np.argmax(gains))

    def _points(self, mixes: list[int]) -> Points:
        # Negative numbers keep the new batches apart from those of the trials.
        batches = np.repeat(-1 - np.array(mixes, dtype=int), self.places.shape[1])
        places = self.places[mixes].reshape(-1, self.places.shape[-1])
        return Points(places, batches, np.full(len(batches), float(self.replicates)))


def _near_target(
    places: Floats, log_target: float, belief: _Belief, estimate: Estimate | None
) -> Floats:
    """How likely each place is to have the target strength, the likeliest being 1."""
    if estimate:
        posterior = estimate.posterior
        mean = posterior.mean(places)
        variance = posterior.solution.weights @ posterior.variances(places)
    else:
        trend = basis(places)
        mean = trend @ belief.prior.mean
        variance = ((trend @ belief.prior.covariance) * trend).sum(axis=1)
    variance = variance + NEAR_TARGET**2
    logs = -((mean - log_target) ** 2 / variance + np.log(variance)) / 2
    return np.asarray(np.exp(logs - logs.max()))


def _representative(places: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """At most MOST_JUDGED of the places, taken in proportion to their weights."""
    if len(places) <= MOST_JUDGED:
        return places, weights
    # Steps of the golden ratio cannot fall into step with a grid of candidates.
    shares = np.arange(1, MOST_JUDGED + 1) * (np.sqrt(5) - 1) / 2 % 1
    taken = np.searchsorted(np.cumsum(weights), shares * weights.sum())
    return places[taken], np.ones(MOST_JUDGED)
