"""How far the mean of a new batch may lie from the informed estimate by chance."""

from dataclasses import replace

import numpy as np

from pipelines.aliases import Columns
from pipelines.design.informed.estimate import Estimate, informed_estimate
from pipelines.design.informed.posterior import margin_of
from pipelines.design.informed.prior import (
    BATCH,
    DEPARTURE,
    SPECIMEN,
    TREND,
    Pairs,
    basis,
    shipped_prior,
)
from pipelines.models.dataset import Dataset
from pipelines.models.soils import soil_family

# Assumed: the usual scatter between the batches of one laboratory, and the standard deviation of
# its logarithm. A few trial mixes cannot show it, and the literature's wide range would hide a weak
# batch. Repeated batches correct it.
BATCH_SD = 0.05
BATCH_SD_DOUBT = 0.35
# Assumed: what a new batch is always allowed, as the earlier ones may all be of one day.
LEAST_BATCH_SD = 0.06


def estimate_for_batches(earlier: Dataset, response: str) -> Estimate:
    """The informed estimate, with each of `earlier.mixes` as one batch."""
    family = earlier.soil_family or soil_family(earlier.columns)
    prior = shipped_prior(family)
    mean, covariance = prior.scale_mean.copy(), prior.scale_covariance.copy()
    covariance[BATCH] = covariance[:, BATCH] = 0
    mean[BATCH] = np.log(BATCH_SD**2 / prior.batch)
    covariance[BATCH, BATCH] = (2 * BATCH_SD_DOUBT) ** 2
    shape = {**prior.shape, "test_day_sd": 0.0}  # The batch's scatter includes it here.
    prior = replace(prior, shape=shape, scale_mean=mean, scale_covariance=covariance)
    return informed_estimate(
        earlier.columns, earlier.mixes, earlier.binder_type, response, family, prior=prior
    )


def batch_margin(estimate: Estimate, columns: Columns, tail: float) -> float:
    """The mean of ln(measured / expected) exceeds this with the probability `tail`.

    `columns` holds the batch's specimens, which all share one error of mixing and curing.
    """
    posterior = estimate.posterior
    prior, factors, points = posterior.prior, posterior.solution.factors, posterior.evidence.points
    places, counts = np.unique(estimate.place(columns), axis=0, return_counts=True)
    shares = counts / counts.sum()

    trend = shares @ basis(places)
    own = [
        trend @ prior.covariance @ trend,
        shares @ prior.departure(Pairs.of(places[:, None], places)) @ shares,
    ]
    with_points = [
        trend @ prior.covariance @ basis(points.places).T,
        shares @ prior.departure(Pairs.of(places[:, None], points.places)),
    ]
    of_curve = factors[:, [TREND, DEPARTURE]]
    crossed = of_curve @ np.array(with_points)
    explained = np.einsum("ki,kij,kj->k", crossed, posterior.solution.inverses, crossed)
    shifts = (crossed * posterior.solution.solved).sum(axis=1)
    curve = of_curve @ own - explained + (shifts - posterior.solution.weights @ shifts) ** 2

    reported = np.log1p(posterior.evidence.reported_cv**2)
    replicates = np.fmax(columns.get("replicates", np.nan), 1)
    specimen = np.maximum(prior.specimen * factors[:, SPECIMEN], reported)
    of_specimens = specimen * np.mean(1 / replicates) / counts.sum()
    batch = np.maximum(prior.batch * factors[:, BATCH], LEAST_BATCH_SD**2)
    variances = (curve + batch + of_specimens)[:, None]
    return float(margin_of(posterior.solution.weights, variances, 1 - tail)[0])
