"""The Levenberg-Marquardt method, for a stack of many small problems at once."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.curves import Curve
from pipelines.fitting.numerics import diagonals, solve_in_place

# A search ends when a step promises to lower the sum of squares by less than this share.
TOLERANCE = 1e-9
# An exact fit leaves this share of the targets' squares as rounding, which no step can lower.
ROUNDING = 1e-26
MAX_ITERATIONS = 200
# Arrays of this many numbers stay in the processor's cache.
CHUNK_SIZE = 40_000
MAX_DAMPING = 1e12


class Problems(Protocol):
    """A stack of problems. An array may have one column, which then serves the whole stack."""

    @property
    def targets(self) -> Array: ...

    def system(self, parameters: Array) -> Array:
        """[J r]ᵀ[J r] for each problem, where J is the Jacobian and r the residuals."""

    def narrowed(self, chosen: Array) -> Self: ...


@dataclass
class Solutions:
    """The end of each search. `normal` is JᵀJ at `parameters`."""

    parameters: Array
    sse: Array
    normal: Array
    converged: Array

    @classmethod
    def unsolved(cls, size: int, count: int) -> Self:
        """Room for `count` searches of `size` parameters."""
        parameters, normal = np.empty((size, count)), np.empty((size, size, count))
        return cls(parameters, np.empty(count), normal, np.zeros(count, dtype=bool))

    def part(self, parameters: slice, searches: slice) -> Self:
        return type(self)(
            self.parameters[parameters, searches],
            self.sse[searches],
            self.normal[parameters, parameters, searches],
            self.converged[searches],
        )


@dataclass(slots=True)
class OnOneCurve:
    """Problems that differ only in their targets, or in the specimens that they leave out."""

    curve: Curve
    logarithmic: bool
    targets: Array
    left_out: Array | None

    def narrowed(self, chosen: Array) -> Self:
        left_out = None if self.left_out is None else self.left_out.take(chosen, axis=1)
        return replace(self, targets=_columns(self.targets, chosen), left_out=left_out)

    def system(self, parameters: Array) -> Array:
        curve, k = self.curve, self.curve.n_terms
        at = curve.evaluate(parameters, self.logarithmic)
        scale, others = at.scale, [*at.shape_slopes, self.targets - at.values]
        if self.left_out is not None:
            scale = np.where(self.left_out, 0.0, 1.0 if scale is None else scale)
            others = [np.where(self.left_out, 0.0, column) for column in others]
        system = np.empty((k + len(others), k + len(others), others[-1].shape[1]))
        if scale is None:
            system[:k, :k] = np.eye(k)[..., None]
        else:
            products = curve.basis_products @ (scale * scale)
            system[:k, :k] = products.reshape(k, k, products.shape[1])
        for i, column in enumerate(others, start=k):
            scaled = column if scale is None else scale * column
            system[:k, i] = system[i, :k] = curve.basis.T @ scaled
            for j in range(k, i + 1):
                system[i, j] = system[j, i] = np.einsum("nb,nb->b", column, others[j - k])
        return system


def solve(
    curve: Curve,
    logarithmic: bool,
    targets: Array,
    starts: Array,
    keep: Array | None = None,
    hold_shape: bool = False,
    iterations: int = MAX_ITERATIONS,
) -> Solutions:
    """Fit each column of `targets` from its column of `starts`, on its specimens in `keep`.

    One column of targets or of starts may serve the whole stack.
    """
    lower, upper = curve.lower, curve.upper
    if hold_shape:
        is_shape = np.arange(len(starts))[:, None] >= curve.n_terms
        lower, upper = np.where(is_shape, starts, lower), np.where(is_shape, starts, upper)
    count = max(targets.shape[1], starts.shape[1], 0 if keep is None else keep.shape[1])
    problems = OnOneCurve(curve, logarithmic, targets, None if keep is None else ~keep)
    return search(problems, count, starts, lower, upper, iterations)


def search(
    problems: Problems,
    count: int,
    starts: Array,
    lower: Array,
    upper: Array,
    iterations: int = MAX_ITERATIONS,
) -> Solutions:
    """Solve `count` problems, whose parameters must stay from `lower` to `upper`."""
    found = Solutions.unsolved(len(starts), count)
    is_bounded = np.isfinite(lower).any() or np.isfinite(upper).any()
    width = max(CHUNK_SIZE // len(problems.targets), 1)
    for first in range(0, count, width):
        chunk = np.arange(first, min(first + width, count))
        own = problems if count <= width else problems.narrowed(chunk)
        bounds = [_columns(lower, chunk), _columns(upper, chunk)] if is_bounded else []
        _Search(own, chunk, _columns(starts, chunk), bounds).run(found, iterations)
    return found


class _Search:
    """The problems that are still `open`. Each leaves the arrays when it ends."""

    def __init__(
        self, problems: Problems, chunk: Array, starts: Array, bounds: list[Array]
    ) -> None:
        self.problems, self.open, self.bounds = problems, chunk, bounds
        self.system = problems.system(starts)
        self.parameters = np.broadcast_to(starts, (len(starts), len(chunk)))
        self.damping = np.zeros(len(chunk))
        squares = np.einsum("nb,nb->b", problems.targets, problems.targets)
        self.rounding = np.full(len(chunk), ROUNDING * squares)

    def run(self, found: Solutions, iterations: int) -> None:
        for iteration in range(iterations + 1):
            step, promised = self._step()
            sse = self.system[-1, -1]
            settled = promised * (1 + self.damping) <= TOLERANCE * sse + self.rounding
            settled |= self.damping > MAX_DAMPING
            finite = np.isfinite(sse)
            is_going = finite & ~settled & (iteration < iterations)
            going = is_going.nonzero()[0]
            if len(going) < len(sse):
                self._record(found, (~is_going).nonzero()[0], settled & finite)
                if not len(going):
                    return
                self._narrow(going)
                step, promised = step.take(going, axis=1), promised[going]
            self._try(step, promised)

    def _step(self) -> tuple[Array, Array]:
        """The damped Gauss-Newton step, and the fall in the sum of squares that it promises."""
        rows, gradient = self.system[:-1].copy(), self.system[:-1, -1]
        diagonal = diagonals(rows)
        diagonal *= 1 + 1e-14 + self.damping
        # An infinite stiffness holds a parameter that has no effect, or presses against a bound.
        held = diagonal == 0
        if self.bounds:
            lower, upper = self.bounds
            held |= np.where(gradient < 0, self.parameters <= lower, self.parameters >= upper)
        diagonal[held] = np.inf
        step = solve_in_place(rows)[:, 0]
        promised = np.add.reduce(step * gradient)
        promised[promised < 0] = np.nan
        return step, promised

    def _try(self, step: Array, promised: Array) -> None:
        trial = self.parameters + step
        if self.bounds:
            trial = np.minimum(np.maximum(trial, self.bounds[0]), self.bounds[1])
        system = self.problems.system(trial)
        delivered = (self.system[-1, -1] - system[-1, -1]) / promised
        better = delivered > 0
        if np.count_nonzero(better) == len(better):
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
        self.problems = self.problems.narrowed(going)
        self.open, self.damping = self.open[going], self.damping[going]
        self.rounding = self.rounding[going]
        self.parameters = self.parameters.take(going, axis=1)
        self.system = self.system.take(going, axis=2)
        self.bounds = [_columns(bound, going) for bound in self.bounds]


def _columns(array: Array, chosen: Array) -> Array:
    return array if array.shape[1] == 1 else array.take(chosen, axis=1)
