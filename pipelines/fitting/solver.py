"""The Levenberg-Marquardt method, for a stack of many small problems at once."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.curves import Curve, Evaluation
from pipelines.fitting.numerics import solve_each

# A search ends when a step promises to lower the sum of squares by less than this share.
TOLERANCE = 1e-9
MAX_ITERATIONS = 200
# Arrays of this many numbers stay in the processor's cache.
CHUNK_SIZE = 40_000
MAX_DAMPING = 1e12


class Problems(Protocol):
    """What the solver needs of a curve. Only a `Curve` has terms that the whole stack shares."""

    @property
    def n_terms(self) -> int: ...
    @property
    def lower(self) -> Array: ...
    @property
    def upper(self) -> Array: ...
    def evaluate(self, parameters: Array, logarithmic: bool) -> Evaluation: ...
    def narrowed(self, chosen: Array) -> Self: ...


@dataclass
class Solutions:
    """The end of each search. `normal` is JᵀJ at `parameters`, where J is the Jacobian."""

    parameters: Array
    sse: Array
    normal: Array
    converged: Array


def solve(
    curve: Problems,
    logarithmic: bool,
    targets: Array,
    starts: Array,
    keep: Array | None = None,
    hold_shape: bool = False,
) -> Solutions:
    """Fit each column of `targets` from its column of `starts`, on its specimens in `keep`.

    One column of targets or of starts may serve the whole stack.
    """
    size, n_parameters = len(targets), len(starts)
    count = max(targets.shape[1], starts.shape[1], 0 if keep is None else keep.shape[1])
    found = Solutions(
        np.empty((n_parameters, count)),
        np.empty(count),
        np.empty((n_parameters, n_parameters, count)),
        np.zeros(count, dtype=bool),
    )
    width = max(CHUNK_SIZE // size, 1)
    for first in range(0, count, width):
        chunk = np.arange(first, min(first + width, count))
        search = _Search(curve, logarithmic, hold_shape, chunk, targets, starts, keep)
        search.run(found)
    return found


class _Search:
    """A problem leaves the arrays when it ends. `system` is [J r]ᵀ[J r], with residuals r."""

    def __init__(
        self,
        curve: Problems,
        logarithmic: bool,
        hold_shape: bool,
        chunk: Array,
        targets: Array,
        starts: Array,
        keep: Array | None,
    ) -> None:
        self.curve = curve.narrowed(chunk)
        self.logarithmic, self.hold_shape = logarithmic, hold_shape
        self.open = chunk
        self.targets = _columns(targets, chunk)
        self.left_out = None if keep is None else ~keep[:, chunk]
        self.bounded = np.flatnonzero(np.isfinite(curve.lower) | np.isfinite(curve.upper))
        self.identity = np.eye(len(starts))[..., None]
        # An exact fit leaves only rounding, which no step can lower.
        self.rounding = 1e-26 * float(self.targets[:, 0] @ self.targets[:, 0])
        start = _columns(starts, chunk)
        self.system = self._system(start)
        self.parameters = np.broadcast_to(start, (len(start), len(chunk)))
        self.damping = np.zeros(len(chunk))

    def run(self, found: Solutions) -> None:
        for iteration in range(MAX_ITERATIONS + 1):
            step, promised = self._step()
            sse = self.system[-1, -1]
            settled = promised * (1 + self.damping) <= TOLERANCE * sse + self.rounding
            settled |= self.damping > MAX_DAMPING
            ended = settled | ~np.isfinite(sse) | (iteration == MAX_ITERATIONS)
            if ended.any():
                self._record(found, np.flatnonzero(ended), settled & np.isfinite(sse))
                going = np.flatnonzero(~ended)
                if not len(going):
                    return
                self._narrow(going)
                step, promised = step.take(going, axis=1), promised[going]
            self._try(step, promised)

    def _system(self, parameters: Array) -> Array:
        curve, k = self.curve, self.curve.n_terms
        at = curve.evaluate(parameters, self.logarithmic)
        scale, others = at.scale, [*at.shape_slopes, self.targets - at.values]
        if not isinstance(curve, Curve):
            columns = np.where(self.left_out, 0.0, others) if self.left_out is not None else others
            return np.asarray(np.einsum("inb,jnb->ijb", columns, columns))
        if self.left_out is not None:
            scale = np.where(self.left_out, 0.0, 1.0 if scale is None else scale)
            others = [np.where(self.left_out, 0.0, column) for column in others]
        system = np.empty((k + len(others), k + len(others), others[-1].shape[1]))
        if scale is None:
            system[:k, :k] = self.identity[:k, :k]
        else:
            products = curve.basis_products @ (scale * scale)
            system[:k, :k] = products.reshape(k, k, products.shape[1])
        for i, column in enumerate(others, start=k):
            scaled = column if scale is None else scale * column
            system[:k, i] = system[i, :k] = curve.basis.T @ scaled
            for j in range(k, i + 1):
                system[i, j] = system[j, i] = np.einsum("nb,nb->b", column, others[j - k])
        return system

    def _step(self) -> tuple[Array, Array]:
        """The damped Gauss-Newton step, and the fall in the sum of squares that it promises."""
        gradient = self.system[:-1, -1]
        matrix = self.system[:-1, :-1] * (1 + self.identity * (self.damping + 1e-14))
        for index in range(self.curve.n_terms, len(gradient)):
            if self.hold_shape:
                matrix[index, index] = np.inf
            elif index in self.bounded:
                value, pull = self.parameters[index], gradient[index]
                low, high = value <= self.curve.lower[index], value >= self.curve.upper[index]
                # An infinite stiffness holds a parameter that is pressed against its bound.
                matrix[index, index, np.where(pull < 0, low, high)] = np.inf
        # It also holds a parameter that has no effect.
        diagonal = np.einsum("ppb->pb", matrix)
        diagonal[diagonal == 0] = np.inf
        step = solve_each(matrix, gradient[:, None])[:, 0]
        promised = np.einsum("pb,pb->b", step, gradient)
        return step, np.where(promised >= 0, promised, np.nan)

    def _try(self, step: Array, promised: Array) -> None:
        trial = self.parameters + step
        if len(self.bounded):
            trial = np.minimum(np.maximum(trial, self.curve.lower), self.curve.upper)
        system = self._system(trial)
        delivered = (self.system[-1, -1] - system[-1, -1]) / promised
        better = delivered > 0
        if better.all():
            self.parameters, self.system = trial, system
        else:
            self.parameters = np.where(better, trial, self.parameters)
            self.system = np.where(better, system, self.system)
        eased = np.where(delivered > 0.75, self.damping / 5, self.damping)
        self.damping = np.where(delivered > 0.25, eased, np.maximum(self.damping * 6, 0.002))

    def _record(self, found: Solutions, ended: Array, converged: Array) -> None:
        places, system = self.open[ended], self.system.take(ended, axis=2)
        found.parameters[:, places] = self.parameters.take(ended, axis=1)
        found.sse[places] = system[-1, -1]
        found.normal[..., places] = system[:-1, :-1]
        found.converged[places] = converged[ended]

    def _narrow(self, going: Array) -> None:
        self.curve = self.curve.narrowed(going)
        self.open, self.damping = self.open[going], self.damping[going]
        self.parameters = self.parameters.take(going, axis=1)
        self.system = self.system.take(going, axis=2)
        self.targets = _columns(self.targets, going)
        if self.left_out is not None:
            self.left_out = self.left_out.take(going, axis=1)


def _columns(array: Array, chosen: Array) -> Array:
    return array if array.shape[1] == 1 else array.take(chosen, axis=1)
