"""Several posteriors weighed into one belief, where it is not known which of them applies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipelines.aliases import Columns, Floats
from pipelines.design.informed.posterior import Posterior, margin_of

# A posterior with less weight than this costs time and changes nothing.
LEAST_WEIGHT = 0.002


@dataclass(frozen=True)
class Mixture:
    """Each method takes flat columns, because each posterior may have axes of its own."""

    weights: Floats
    posteriors: tuple[Posterior, ...]

    @classmethod
    def of(cls, weighed: Sequence[tuple[float, Posterior]]) -> "Mixture":
        weights, posteriors = zip(*(one for one in weighed if one[0] > LEAST_WEIGHT), strict=True)
        return cls(np.array(weights) / sum(weights), posteriors)

    def mean(self, columns: Columns) -> Floats:
        means = [one.mean(one.evidence.axes.place(columns)) for one in self.posteriors]
        return np.asarray(self.weights @ means)

    def mean_and_margin(
        self, columns: Columns, share: float, extra_variance: float = 0.0
    ) -> tuple[Floats, Floats]:
        """The margin is the quantile `share` of one specimen of a new batch, less the mean.
        Where the posteriors disagree, it grows by their disagreement."""
        placed = [(one, one.evidence.axes.place(columns)) for one in self.posteriors]
        means = np.array([one.mean(places) for one, places in placed])
        mean = self.weights @ means
        variances = [
            one.variances(places) + (own - mean) ** 2 + extra_variance
            for (one, places), own in zip(placed, means, strict=True)
        ]
        weights = self.weights[:, None] * [one.solution.weights for one in self.posteriors]
        return mean, margin_of(weights.ravel(), np.vstack(variances), share)
