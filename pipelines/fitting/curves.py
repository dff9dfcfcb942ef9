"""A law on given specimens, restated in the parameters that the solver searches."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pipelines.aliases import Array, Columns
from pipelines.fitting.numerics import regressed_each
from pipelines.fitting.starts import found_starts
from pipelines.models.forms import Gain, General, Linear, LogLinear, Separable
from pipelines.models.law import Law
from pipelines.models.trial_points import best_determined, slopes_at

# Far above this size, the inverse sinh of a coefficient is its logarithm.
LEAST_SCALE = 1e-100
FURTHER_STARTS = 100


@dataclass(slots=True)
class Evaluation:
    """Values and slopes, each (specimens, stack), on the scale that is minimised.

    The slopes in the first parameters are the columns of the curve's `basis`, which the whole
    stack shares, times `scale`. That turns most of the solver's work into matrix products.
    """

    values: Array
    scale: Array | None
    shape_slopes: list[Array]


class Curve(ABC):
    """`basis` has orthonormal columns, so collinear or badly scaled inputs do not slow a search."""

    def __init__(self, terms: Array, shape_bounds: Sequence[tuple[float, float]] = ()) -> None:
        self.basis, triangle = np.linalg.qr(terms)
        self.from_basis = np.linalg.inv(triangle)
        self.n_terms = terms.shape[1]
        products = self.basis.T[:, None] * self.basis.T
        self.basis_products = products.reshape(self.n_terms**2, len(terms))
        bounds = np.array([*[(-np.inf, np.inf)] * self.n_terms, *shape_bounds])
        self.lower, self.upper = bounds[:, :1], bounds[:, 1:]

    @abstractmethod
    def evaluate(self, parameters: Array, logarithmic: bool) -> Evaluation: ...

    @abstractmethod
    def starts(self, strengths: Array, logarithmic: bool) -> Array:
        """Where to search from, (parameters, starts). Some may be undefined."""

    @abstractmethod
    def printed(self, parameters: Array) -> Array:
        """Convert searched parameters to the coefficients of the printed equation."""

    def further_starts(self, strengths: Array, logarithmic: bool) -> Array:
        """Many more, for strengths that scatter so widely that there may be several optima."""
        return np.empty((len(self.lower), 0))

    def is_linear(self, logarithmic: bool) -> bool:
        """Whether the minimised values are the basis times the parameters, plus a constant."""
        return False

    def jacobian(self, parameters: Array, logarithmic: bool) -> Array:
        """The slopes at one point, as (specimens, parameters)."""
        at = self.evaluate(parameters[:, None], logarithmic)
        shared = self.basis if at.scale is None else self.basis * at.scale
        return np.concatenate([shared, *at.shape_slopes], axis=1)

    def _regress(self, targets: Array, weights: Array) -> Array:
        weighted = self.basis.T * (weights / weights.max())
        ridge = 1e-14 * np.eye(self.n_terms)
        return np.linalg.solve(weighted @ self.basis + ridge, weighted @ targets)


class LinearCurve(Curve):
    def is_linear(self, logarithmic: bool) -> bool:
        return not logarithmic

    def evaluate(self, parameters: Array, logarithmic: bool) -> Evaluation:
        kpa = self.basis @ parameters
        return Evaluation(np.log(kpa), 1 / kpa, []) if logarithmic else Evaluation(kpa, None, [])

    def starts(self, strengths: Array, logarithmic: bool) -> Array:
        column = strengths[:, None]
        plain, flat = self.basis.T @ column, self.basis.T @ np.full_like(column, np.median(column))
        return np.hstack([plain, self._regress(column, strengths**-2), flat])

    def printed(self, parameters: Array) -> Array:
        return np.asarray(self.from_basis @ parameters)


class ExponentialCurve(Curve):
    """factor · exp(terms · parameters) · gain(age). `to_printed` takes the terms' coefficients,
    then the gain's shape and the central age."""

    def __init__(
        self,
        terms: Array,
        to_printed: Callable[..., Sequence[Array]],
        factor: Array | None,
        gain: Gain | None = None,
        days: Array | None = None,
    ) -> None:
        super().__init__(terms, gain.bounds if gain else ())
        self.to_printed, self.gain = to_printed, gain
        self.factor = None if factor is None else factor[:, None]
        if days is not None:
            ages, self.age_of = np.unique(days, return_inverse=True)
            self.central_days = _central_days(days)
            self.age_ratios = ages[:, None] / self.central_days

    def is_linear(self, logarithmic: bool) -> bool:
        return logarithmic and not self.gain

    def evaluate(self, parameters: Array, logarithmic: bool) -> Evaluation:
        values = self.basis @ parameters[: self.n_terms]
        if not logarithmic:
            np.exp(values, out=values)
        if self.factor is not None and logarithmic:
            values += np.log(self.factor)
        elif self.factor is not None:
            values *= self.factor
        slopes: list[Array] = []
        if self.gain:
            # A gain is worked out once for each age, then spread over the specimens.
            gain, by_age = self.gain.function(self.age_ratios, *parameters[self.n_terms :])
            if logarithmic:
                slopes = [(slope / gain).take(self.age_of, axis=0) for slope in by_age]
                values += np.log(gain).take(self.age_of, axis=0)
            else:
                slopes = [values * slope.take(self.age_of, axis=0) for slope in by_age]
                values *= gain.take(self.age_of, axis=0)
        return Evaluation(values, None if logarithmic else values, slopes)

    def starts(self, strengths: Array, logarithmic: bool) -> Array:
        """For each trial shape of the gain, regress ln(q / gain) on the terms."""
        shapes = np.array(self.gain.starts).T if self.gain else np.empty((0, 1))
        left, usable = self._without_gain(strengths, shapes)

        def regressed(weights: Array) -> Array:
            return np.concatenate([self._regress(left, weights), shapes])

        if logarithmic:
            return regressed(usable)
        # Weights of q² make a regression in logarithms resemble least squares in kPa.
        usual = np.hstack([regressed(usable), regressed(usable * strengths**2)])
        # Where the law suits the data badly, the best curve may follow only the strongest
        # specimens. Such a start is usually wild, so it is kept only if it fits best already.
        steep = regressed(usable * (strengths >= np.sort(strengths)[-self.n_terms]))
        starts = np.hstack([usual, steep])
        errors = self.evaluate(starts, logarithmic).values - strengths[:, None]
        best = np.argsort((errors * errors).sum(axis=0))[0]
        return usual if best < usual.shape[1] else np.hstack([usual, starts[:, [best]]])

    def further_starts(self, strengths: Array, logarithmic: bool) -> Array:
        """Regressions with random weights, each of which follows a few strong specimens."""
        gain = self.gain
        shapes = np.array([*gain.starts, *gain.further]).T if gain else np.empty((0, 1))
        if not logarithmic:
            shapes = shapes[:, np.arange(FURTHER_STARTS) % shapes.shape[1]]
        left, usable = self._without_gain(strengths, shapes)
        if logarithmic:
            return np.vstack([self._regress(left, usable), shapes])
        draws = np.random.default_rng(0).standard_normal(left.shape)
        roots = (usable * strengths)[:, None] * np.exp(2 * draws)
        terms = regressed_each(self.basis.T[..., None] * roots, left * roots)
        kpa = self.evaluate(np.vstack([terms, shapes]), logarithmic).values
        best_level = np.log(strengths @ kpa / (kpa * kpa).sum(axis=0))
        return np.vstack([terms + self.basis.sum(axis=0)[:, None] * best_level, shapes])

    def _without_gain(self, strengths: Array, shapes: Array) -> tuple[Array, Array]:
        """ln(q / gain) for each shape, and 1 for each specimen where that exists."""
        bare = np.vstack([np.zeros((self.n_terms, shapes.shape[1])), shapes])
        usable = 1.0 * (strengths > 0) * (1 if self.factor is None else self.factor[:, 0] > 0)
        left = np.log(strengths)[:, None] - self.evaluate(bare, logarithmic=True).values
        left[usable == 0] = 0
        return left, usable

    def printed(self, parameters: Array) -> Array:
        exponents = self.from_basis @ parameters[: self.n_terms]
        shape = (*parameters[self.n_terms :], self.central_days) if self.gain else ()
        return np.array(self.to_printed(*exponents, *shape))


class GeneralCurve(Curve):
    """The law in its printed coefficients. One with a known sign is searched as its logarithm. So
    is any other scale, by way of sinh, which keeps the sign of its start."""

    def __init__(self, law: Law, form: General, inputs: Columns) -> None:
        super().__init__(np.empty((_size(inputs), 0)), [(-np.inf, np.inf)] * len(law.parameters))
        self.law, self.form, self.inputs = law, form, inputs
        self.columns = {name: values[:, None] for name, values in inputs.items()}
        self.names = frozenset(law.parameter_names)
        self.signs = (1 * law.positive - law.negative)[:, None]
        self.is_scale = law.logged[:, None]

    def evaluate(self, parameters: Array, logarithmic: bool) -> Evaluation:
        printed = self.printed(parameters)
        values = dict(zip(self.law.parameter_names, printed, strict=True))
        kpa, by_name = self.law.term.slopes(self.columns | values, self.names)
        steps = self.law.working_steps(printed)
        per_kpa = 1 / kpa if logarithmic else np.ones_like(kpa)
        slopes = [by_name[name] * step * per_kpa for name, step in zip(values, steps, strict=True)]
        return Evaluation(np.log(kpa) if logarithmic else kpa, None, slopes)

    def starts(self, strengths: Array, logarithmic: bool) -> Array:
        if self.form.starts:
            printed = np.array(self.form.starts(self.inputs, strengths), dtype=float).T
        else:
            printed = found_starts(self.law, self.inputs, strengths, logarithmic)
        others = np.where(self.is_scale, np.arcsinh(printed / LEAST_SCALE), printed)
        return np.where(self.signs, self.signs * np.log(printed * self.signs), others)

    def printed(self, parameters: Array) -> Array:
        others = np.where(self.is_scale, LEAST_SCALE * np.sinh(parameters), parameters)
        return np.where(self.signs, self.signs * np.exp(self.signs * parameters), others)


def curve_of(law: Law, inputs: Columns) -> Curve:
    match law.form:
        case Linear():
            return LinearCurve(_slopes_at_origin(law, inputs))
        case LogLinear():
            return ExponentialCurve(
                _slopes_at_origin(law, inputs),
                lambda *u: [np.exp(v) if up else v for v, up in zip(u, law.positive, strict=True)],
                law.evaluate(inputs, 1.0 * law.positive),
            )
        case Separable() as form:
            return ExponentialCurve(
                _terms(form, inputs),
                lambda log_level, *others: form.printed(np.exp(log_level), *others),
                form.factor(inputs) if form.factor else None,
                form.gain,
                inputs["curing_days"] if form.gain else None,
            )
        case General():
            return GeneralCurve(law, law.form, inputs)


def design_matrix(law: Law, inputs: Columns, strengths: Array) -> Array:
    """Columns that are independent only when these inputs can determine every coefficient."""
    match law.form:
        case Linear() | LogLinear():
            return _slopes_at_origin(law, inputs)
        case Separable(gain=gain, factor=factor):
            columns = _terms(law.form, inputs)
            if gain:
                age_ratios = inputs["curing_days"] / _central_days(inputs["curing_days"])
                value, slopes = gain.function(age_ratios, *np.array(gain.typical))
                columns = np.column_stack([columns * value[:, None], *slopes])
            return columns * factor(inputs)[:, None] if factor else columns
        case General():
            point = best_determined(law, inputs, strengths)
            if point is None:
                raise ArithmeticError("the law has no value for some of the specimens")
            return slopes_at(law, inputs, point)


def _slopes_at_origin(law: Law, inputs: Columns) -> Array:
    """The terms of a linear or log-linear law, which are its slopes anywhere."""
    origin = dict(zip(law.parameter_names, 1.0 * law.positive, strict=True))
    term = law.factors[1] if isinstance(law.form, LogLinear) else law.term
    kpa, slopes = term.slopes({**inputs, **origin}, frozenset(origin))
    divisor = kpa if isinstance(law.form, LogLinear) else np.ones(_size(inputs))
    return np.column_stack([slopes[name] / divisor * np.ones(_size(inputs)) for name in origin])


def _terms(form: Separable, inputs: Columns) -> Array:
    return np.column_stack([np.ones(_size(inputs)), *(form.terms(inputs) if form.terms else ())])


def _central_days(days: Array) -> float:
    return float(np.exp(np.log(days[days > 0]).mean())) if days.any() else 1.0


def _size(inputs: Columns) -> int:
    return len(next(iter(inputs.values())))
