"""Inputs and coefficients at which a law is tried, to check it and to start a search.

They are drawn with a fixed seed, so results repeat. None of them is a measurement.
"""

from collections.abc import Sequence

import numpy as np

from pipelines.aliases import Array, Columns
from pipelines.models.law import Law
from schemas.quantities import DECLARED

TRIAL_MIXES = 60


def trial_inputs(names: Sequence[str]) -> dict[str, Array]:
    """Each input varies on its own, within a factor of five of a usual value."""
    generator, found = np.random.default_rng(0), {}
    for name in names:
        one = DECLARED.get(name)
        low, high = one.bounds if one else (0, np.inf)
        usual = (one and one.probe) or min(10, (low + high) / 2)
        ends = np.log([max(usual / 5, low), min(usual * 5, high)])
        found[name] = np.exp(generator.uniform(ends[0], ends[1], TRIAL_MIXES))
    return found


def trial_coefficients(law: Law, inputs: Columns, strengths: Array, spreads: Array) -> Array:
    """Coefficients of about the right size, as (coefficients, trials).

    Each trial takes the size of each coefficient from a specimen of its own, and multiplies it by
    a random factor whose logarithm has the trial's spread.
    """
    generator, dimensions = np.random.default_rng(0), law.dimensions
    parts = np.broadcast_arrays(strengths, *(part.value(inputs) for part in dimensions.parts))
    sizes = np.abs(np.array(parts, dtype=float))
    typical = sizes.mean(axis=1, keepdims=True)
    sizes = np.log(np.where(sizes > 0, sizes, np.where(typical > 0, typical, 1)))
    shape = len(law.parameters), len(spreads)
    chosen = np.take_along_axis(
        dimensions.powers @ sizes, generator.integers(len(strengths), size=shape), axis=1
    )
    # Most laws are written so that their coefficients are positive.
    is_negative = generator.random(shape) < np.resize([0, 0.5, 0.25], len(spreads))
    is_negative = is_negative & ~law.positive[:, None] | law.negative[:, None]
    values = np.exp(chosen + spreads * generator.standard_normal(shape))
    return np.asarray(np.where(is_negative, -values, values))


def slopes_at(law: Law, inputs: Columns, coefficients: Array) -> Array:
    """The slopes as (specimens, coefficients), or for a stack as (stack, specimens, ...)."""
    values = dict(zip(law.parameter_names, coefficients[..., None], strict=True))
    kpa, slopes = law.term.slopes({**inputs, **values}, frozenset(values))
    columns = [np.where(np.isfinite(kpa), slopes.get(name, 0.0), np.nan) for name in values]
    return np.stack(columns, axis=-1)


def best_determined(
    law: Law, inputs: Columns, strengths: Array, anywhere: bool = False
) -> Array | None:
    """Coefficients at which the slopes are most clearly independent, so that a lack of rank there
    is due to the law or the inputs. The law has a value for every specimen, or else `anywhere`."""
    for count, spread in ((12, 0.5), (300, 3.0)):
        count = max(min(count, 1_000_000 // len(strengths)), 3)
        points = trial_coefficients(law, inputs, strengths, np.full(count, spread))
        slopes = slopes_at(law, inputs, points)
        finite = np.asarray(np.isfinite(slopes).all(axis=2))
        enough = finite.sum(axis=1) > len(points) if anywhere else finite.all(axis=1)
        slopes = np.where(finite[..., None], slopes, 0)
        largest = np.abs(slopes).max(axis=1, keepdims=True)
        singular = np.linalg.svd(slopes / np.where(largest, largest, 1), compute_uv=False)
        if enough.any():
            clarity = np.log(np.maximum(singular, 1e-12)).sum(axis=1)
            return np.asarray(points[:, np.argmax(np.where(enough, clarity, -np.inf))])
    return None
