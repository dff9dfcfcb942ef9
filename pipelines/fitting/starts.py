"""Where to start the search for a law of no special form, when nobody gives starting values.

Many sets of coefficients of about the right size are drawn. In each set, those in which the law is
linear or log-linear are then solved for exactly, so only the others have to be guessed.
"""

import numpy as np

from pipelines.aliases import Array, Columns
from pipelines.fitting.numerics import regressed_each
from pipelines.models.expressions import structure
from pipelines.models.law import Law
from pipelines.models.trial_points import trial_coefficients

TRIALS_PER_COEFFICIENT = 60
# The logarithm of the factor by which a guess typically differs from the size that was worked out.
SPREADS = (0.1, 0.7, 1.5, 3.0)
# The starts of a larger fit are chosen on this many of its specimens.
MAX_SPECIMENS = 300


def found_starts(law: Law, inputs: Columns, strengths: Array, logarithmic: bool) -> Array:
    """The printed coefficients, as (coefficients, starts), with the closest fit first. Only the
    user's own start comes before it."""
    step = -(-len(strengths) // MAX_SPECIMENS)
    inputs, strengths = {name: own[::step] for name, own in inputs.items()}, strengths[::step]
    names, term = law.parameter_names, law.term
    scales = structure.scales(term, set(names)) | {p.name for p in law.parameters if p.logged}
    by_scale = sorted(names, key=lambda name: name not in scales)
    linear = structure.most(by_scale, lambda some: structure.is_linear(term, some))
    log_linear = structure.most(by_scale, lambda some: structure.is_log_linear(term, some, scales))
    count = TRIALS_PER_COEFFICIENT * max(len(names) - len(linear | log_linear), 1) ** 2
    points = trial_coefficients(law, inputs, strengths, np.resize(SPREADS, min(count, 3000)))
    trials = _Trials(law, {name: own[:, None] for name, own in inputs.items()}, strengths[:, None])
    for row, parameter in zip(points, law.parameters, strict=True):
        if parameter.start is not None:
            row[::2] = parameter.start
    solved = [points]
    if log_linear - linear:
        solved = [trials.log_linear(points, log_linear, scales)]
    if linear:
        solved += [trials.linear(solved[0], linear, logarithmic)]
    points = np.hstack(solved)
    sse = trials.sse(points, logarithmic)
    order = np.argsort(sse)
    # Trials that differ only in what was solved for are one start.
    is_new = np.append(True, np.diff(sse[order]) > 1e-9 * sse[order][1:])
    best = points[:, order[is_new]]
    if all(parameter.start is None for parameter in law.parameters):
        return best
    own = [
        own if p.start is None else p.start
        for p, own in zip(law.parameters, best[:, 0], strict=True)
    ]
    return np.column_stack([own, best])


class _Trials:
    def __init__(self, law: Law, columns: Columns, strengths: Array) -> None:
        self.law, self.columns, self.strengths = law, columns, strengths

    def sse(self, points: Array, logarithmic: bool) -> Array:
        kpa = self.law.evaluate(self.columns, points)
        errors = np.log(kpa / self.strengths) if logarithmic else kpa - self.strengths
        sse = (errors * errors).sum(axis=0)
        return np.where(self.law.has_signs(points) & np.isfinite(sse), sse, np.nan)

    def linear(self, points: Array, names: frozenset[str], logarithmic: bool) -> Array:
        rows = self._rows(names)
        points = np.where(rows[:, None], 0.0, points)
        kpa, slopes = self._slopes(points, names)
        weights = 1 / self.strengths if logarithmic else 1
        points[rows] = regressed_each(slopes * weights, (self.strengths - kpa) * weights)
        return points

    def log_linear(self, points: Array, names: frozenset[str], scales: frozenset[str]) -> Array:
        rows = self._rows(names)
        points, is_logged = points.copy(), self._rows(scales)[rows, None]
        points[rows] = np.where(is_logged, np.sign(points[rows]), 0)
        kpa, slopes = self._slopes(points, names)
        slopes = slopes / kpa * np.where(is_logged, points[rows], 1)[:, None]
        steps = regressed_each(slopes, np.log(np.abs(self.strengths / kpa)))
        points[rows] = np.where(is_logged, points[rows] * np.exp(steps), steps)
        return points

    def _rows(self, names: frozenset[str]) -> Array:
        return np.array([name in names for name in self.law.parameter_names])

    def _slopes(self, points: Array, names: frozenset[str]) -> tuple[Array, Array]:
        values = dict(zip(self.law.parameter_names, points, strict=True))
        kpa, slopes = self.law.term.slopes({**self.columns, **values}, names)
        own = [np.broadcast_to(slopes[name], kpa.shape) for name in values if name in names]
        return kpa, np.array(own)
