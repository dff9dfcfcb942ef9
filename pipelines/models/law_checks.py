"""What is checked of a law before it is fitted. A wrong law must not give plausible numbers."""

import re
import warnings
from collections.abc import Iterator, Sequence
from weakref import WeakSet

import numpy as np

from pipelines.aliases import Array
from pipelines.errors import StrengthdbError
from pipelines.models.catalogue import RESERVED_IDS
from pipelines.models.forms import Linear, LogLinear, Separable
from pipelines.models.law import Law
from pipelines.models.near_misses import column_meant
from pipelines.models.symbols import LAW_INPUTS
from pipelines.models.trial_points import best_determined, slopes_at, trial_inputs
from schemas.responses import RESPONSES

MAX_COEFFICIENTS = 12
NO_VALUE = "has no value for any usual mix. Look for a division by zero, or a logarithm of it."
_CHECKED: WeakSet[Law] = WeakSet()


def checked(law: Law) -> Law:
    """The law itself, or else StrengthdbError."""
    if law not in _CHECKED:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            problem = next(_declaration(law), None) or _behaviour(law)
        if problem:
            raise StrengthdbError(f"the law {law.model_id!r} {problem}")
        _CHECKED.add(law)
    return law


def _declaration(law: Law) -> Iterator[str]:
    if not re.fullmatch(r"\w[\w .+-]{0,59}", str(law.model_id)):
        yield "needs another id, of at most 60 letters, digits, spaces and the signs _ . + -"
    if law.model_id.lower() in RESERVED_IDS:
        yield "needs another id, because --model gives that word a meaning of its own."
    for name in (name for name in law.inputs if name not in LAW_INPUTS):
        hint = f" Did you mean {column}?" if (column := column_meant(name)) else ""
        yield f"takes {name}, which is neither an input column nor one of its coefficients.{hint}"
    if not law.inputs:
        yield "has no input. Name at least one column, such as binder_pct or curing_days."
    if not 0 < len(law.parameters) <= MAX_COEFFICIENTS:
        yield f"has {len(law.parameters)} coefficients, but it needs from 1 to {MAX_COEFFICIENTS}."
    for field, given, allowed in (
        ("scope", [law.scope], ("dataset", "age", "mix")),
        ("responses", law.responses, tuple(RESPONSES)),
        ("objectives", law.objectives, ("linear", "log")),
    ):
        if not given or not set(given) <= set(allowed):
            yield f"has {field} {', '.join(map(repr, given))}. Choose from {', '.join(allowed)}."
    if law.untreated_days is not None and not {"binder_pct", "curing_days"} <= set(law.inputs):
        yield "has untreated_days, so it must take both binder_pct and curing_days."


def _behaviour(law: Law) -> str | None:
    if not np.isfinite([one.value({}) for one in law.term.nodes() if not one.names]).all():
        return NO_VALUE
    inputs = trial_inputs(law.inputs)
    usable = law.defined(inputs)
    inputs = {name: values[usable] for name, values in inputs.items()}
    try:
        law.evaluate(inputs, np.full(len(law.parameters), 0.5 + 0j))
        point = best_determined(law, inputs, np.full(usable.sum(), 1000.0), anywhere=True)
    except (TypeError, ValueError, ArithmeticError, AttributeError) as error:
        if usable.any():
            return (
                f"cannot be computed ({error}). It must take each coefficient, and work on NumPy "
                "arrays of real or complex numbers."
            )
        point = None
    if point is None:
        return NO_VALUE
    usable = np.isfinite(slopes_at(law, inputs, point).sum(axis=1) + law.evaluate(inputs, point))
    inputs = {name: values[usable] for name, values in inputs.items()}
    return _slopes(law, inputs, point) or _redundancy(law, inputs, point) or _form(law, inputs)


def _slopes(law: Law, inputs: dict[str, Array], point: Array) -> str | None:
    """Errors and intervals come from complex steps, which some functions silently spoil."""
    for name, step in zip(law.parameter_names, np.diag(1e-6 * np.abs(point)), strict=True):
        real = (law.evaluate(inputs, point + step) - law.evaluate(inputs, point - step)) / 2
        gaps = np.abs(np.imag(law.evaluate(inputs, point + 1j * step)) - real)
        if np.mean(gaps > 1e-3 * np.abs(real) + 1e-13 * np.abs(law.evaluate(inputs, point))) > 0.1:
            return (
                f"gives a wrong slope in {name} for complex numbers, as numpy.abs does. Make it "
                "with Law.from_formula, or use other functions."
            )
    return None


def _redundancy(law: Law, inputs: dict[str, Array], point: Array) -> str | None:
    # A kink, as in min(a, x), hides a coefficient at some points only.
    if law.term.has_kink or not (names := _dependent(law, inputs, point)):
        return None
    if len(names) == 1:
        return f"does not change with its coefficient {names[0]}. Remove it."
    hints = {"e": " Write exp(x) for e^x.", "pa": " Write 101.325 for pa."}
    return (
        f"has the coefficients {' and '.join(names)}, which act only together, so no tests can "
        "tell them apart. Replace one with a number, or with a column if you meant one."
        + "".join(hints.get(name, "") for name in names)
    )


def _dependent(law: Law, inputs: dict[str, Array], point: Array) -> Sequence[str]:
    slopes = slopes_at(law, inputs, point)
    # Each mix and each coefficient counts the same, whatever its size.
    slopes = np.nan_to_num(slopes * point / np.abs(slopes * point).max(axis=1, keepdims=True))
    norms = np.linalg.norm(slopes, axis=0)
    _, singular, axes = np.linalg.svd(slopes / np.where(norms, norms, 1), full_matrices=False)
    if singular[-1] > 1e-13:
        return []
    return [name for name, at in zip(law.parameter_names, axes[-1], strict=True) if abs(at) > 1e-6]


def _form(law: Law, inputs: dict[str, Array]) -> str | None:
    """The solver trusts the form, so it must give the function's own values."""
    form, origin = law.form, 1.0 * law.positive
    steps = np.linspace(0.011, 0.029, len(law.parameters))
    slopes = slopes_at(law, inputs, origin)
    if isinstance(form, Linear):
        point = origin + 20 * steps
        expected = slopes @ point
    elif isinstance(form, LogLinear):
        point, level = np.where(law.positive, np.exp(steps), steps), law.evaluate(inputs, origin)
        expected = np.where(level == 0, 0, level * np.exp(slopes @ steps / level))
    elif isinstance(form, Separable):
        point, expected = _separable(form, inputs)
    else:
        return None
    if len(point) == len(origin) and np.allclose(law.evaluate(inputs, point), expected, 1e-7, 0):
        return None
    return (
        f"does not have the form {type(form).__name__}, so its fits would be wrong. Correct the "
        "form and the positive coefficients, or leave the form out."
    )


def _separable(form: Separable, inputs: dict[str, Array]) -> tuple[Array, Array]:
    terms = form.terms(inputs) if form.terms else ()
    exponents = np.linspace(0.011, 0.029, len(terms))
    expected = 700 * np.exp(sum(a * term for a, term in zip(exponents, terms, strict=True)))
    expected = expected * (form.factor(inputs) if form.factor else 1)
    shape: tuple[float, ...] = ()
    if form.gain:
        shape = (*form.gain.typical, 20.0)
        expected = expected * form.gain.function(inputs["curing_days"] / 20, *shape[:-1])[0]
    return np.array(form.printed(700.0, *exponents, *shape)), expected
