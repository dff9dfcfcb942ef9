"""A law's equation in the charts, from its tree, so that it has no second copy.

The page computes its own curves from the coefficients. To store the curves of every fit would
take longer than the rest of a run, and fill hundreds of megabytes.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import reduce

from pipelines.fitting.fitted import REFERENCE_COLUMNS
from pipelines.fitting.numerics import NORMAL_CRITICAL
from pipelines.models.expressions.terms import Term
from pipelines.models.law import Law, Parameter
from pipelines.publish.report.style import Spec, calculate, where
from schemas.quantities import DECLARED

STEP = 1e-6
AGE = "curing_days"
SIGNS = {"add": " + ", "subtract": " − ", "multiply": " ", "divide": " / ", "power": "^"}
PRECEDENCE = {"add": 1, "subtract": 1, "multiply": 2, "divide": 2, "power": 3}
# The operations of a term, in Vega's expression language.
VEGA = {
    "add": "({0} + {1})",
    "subtract": "({0} - {1})",
    "multiply": "({0} * {1})",
    "divide": "({0} / {1})",
    "negative": "(-{0})",
    "power": "pow({0}, {1})",
    "sqrt": "sqrt({0})",
    "exp": "exp({0})",
    "log": "log({0})",
    "log10": "(log({0}) / LN10)",
    "absolute": "abs({0})",
    "minimum": "min({0}, {1})",
    "maximum": "max({0}, {1})",
    "sin": "sin({0})",
    "cos": "cos({0})",
    "tan": "tan({0})",
    "arctan": "atan({0})",
    "tanh": "(1 - 2 / (exp(2 * {0}) + 1))",
    # Each argument stands once. Otherwise the text would double at each level of a formula.
    "sinh": "tan(2 * atan(exp({0})) - PI / 2)",
    "cosh": "(1 / sin(2 * atan(exp(-abs({0})))))",
    "ndtr": "cumulativeNormal({0})",
    "erf": "(2 * cumulativeNormal(SQRT2 * {0}) - 1)",
}


def in_vega(term: Term, names: Mapping[str, str]) -> str:
    """`names` gives the expression of each input and coefficient."""
    if not term.parts:
        return names.get(term.head, f"({term.head})")
    return VEGA[term.head].format(*(in_vega(part, names) for part in term.parts))


def own_inputs(law: Law) -> list[str]:
    """The law's inputs that differ from specimen to specimen."""
    return [name for name in law.inputs if name not in REFERENCE_COLUMNS]


def predicted(law: Law, index: Term | None = None) -> list[Spec]:
    """Vega-Lite steps that add `predicted`, and `index` if asked, to rows that hold the law's
    inputs and a `fit`. Rows for which the law is undefined are dropped."""
    names = _names(law)
    return [
        *where("isValid(datum.fit)"),
        *calculate(**{f"x_{name}": _argument(law, name) for name in law.inputs}),
        *calculate(predicted=in_vega(law.term, names)),
        *(calculate(index=in_vega(index, names)) if index is not None else []),
        *where(f"isFinite(datum.predicted + {' + '.join(names[n] for n in law.inputs)})"),
    ]


def interval(law: Law) -> list[Spec]:
    """Steps that add `low` and `high`, the 95 % prediction interval, as FittedLaw.predict does."""
    spread = " + ".join(
        f"{1 if i == j else 2} * datum.slope{i} * datum.slope{j} * datum.fit.covariance[{i}][{j}]"
        for i in range(len(law.parameters))
        for j in range(i + 1)
    )
    on_log = "datum.fit.objective == 'log'"
    return [
        *where(f"isValid(datum.fit.covariance) && (datum.predicted > 0 || !({on_log}))"),
        *calculate(**{f"slope{i}": _slope(law, each) for i, each in enumerate(law.parameters)}),
        *calculate(
            variance=f"max({spread}, 0) / ({on_log} ? pow(datum.predicted, 2) : 1)",
            stated=f"(datum.fit.reported_cv || 0) * ({on_log} ? 1 : abs(datum.predicted))",
            margin=f"max(datum.fit.t * datum.fit.residual_sd, {NORMAL_CRITICAL} * datum.stated)"
            " * sqrt(1 + datum.variance / (pow(datum.fit.residual_sd, 2) || 1))",
            low=f"{on_log} ? datum.predicted / exp(datum.margin) : datum.predicted - datum.margin",
            high=f"{on_log} ? datum.predicted * exp(datum.margin) : datum.predicted + datum.margin",
        ),
    ]


def _names(law: Law) -> dict[str, str]:
    inputs = {name: f"datum.x_{name}" for name in law.inputs}
    return inputs | {name: f"datum.fit.coefficients['{name}'][0]" for name in law.parameter_names}


def _argument(law: Law, name: str) -> str:
    value = f"datum.fit.{name}" if name in REFERENCE_COLUMNS else f"datum.{name}"
    if name == "curing_days" and law.untreated_days is not None:
        value = f"(datum.binder_pct === 0 ? {law.untreated_days} : {value})"
    if name in DECLARED and DECLARED[name].domain == "any":
        return f"isValid({value}) ? {value} : NaN"
    return (
        f"isValid({value}) && {value} {'>=' if name in law.may_be_zero else '>'} 0 ? {value} : NaN"
    )


def _slope(law: Law, parameter: Parameter) -> str:
    """A central difference. Like the covariance, it takes a positive coefficient's logarithm."""
    names, term = _names(law), law.term
    value = names[parameter.name]
    position = law.parameters.index(parameter)
    scale = f"(abs({value}) + sqrt(datum.fit.covariance[{position}][{position}]) / 1000 || 1)"
    size = f"abs({value})"
    step = f"{STEP} * {size if parameter.logged else scale}"
    above, below = (in_vega(term, names | {parameter.name: f"({value} {s} {step})"}) for s in "+-")
    return f"({above} - {below}) / (2 * {STEP if parameter.logged else step})"


@dataclass(frozen=True)
class Index:
    """The smallest part of a law's equation through which the mix acts, such as w/c."""

    term: Term
    title: list[str]

    @property
    def holds_age(self) -> bool:
        return AGE in self.term.leaves


def index_of(law: Law) -> Index | None:
    """A law that depends only on age has no index."""
    of_mix = set(law.inputs) - {AGE, *REFERENCE_COLUMNS}
    if not of_mix:
        return None
    term = _narrowed(law.term, of_mix)
    return Index(term, _title(term, [name for name in law.inputs if name in term.leaves]))


def _narrowed(term: Term, of_mix: Set[str]) -> Term:
    acting = [part for part in term.parts if part.leaves & of_mix]
    if len(acting) == 1:
        return _narrowed(acting[0], of_mix)
    return _without_factors(term, of_mix)


def _without_factors(term: Term, needed: Set[str]) -> Term:
    """Drop the factors that hold no `needed` input: they only scale the index."""
    if term.head in ("power", "sqrt") and not any(p.leaves & needed for p in term.parts[1:]):
        base = _without_factors(term.parts[0], needed | {AGE})
        return Term(term.head, (base, *term.parts[1:]))
    if term.head not in ("multiply", "divide"):
        return term
    kept = [_without_factors(part, needed) for part in term.parts if part.leaves & needed]
    if term.head == "divide" and not term.parts[0].leaves & needed:
        kept.insert(0, Term("1"))
    return reduce(lambda left, right: Term(term.head, (left, right)), kept)


def _title(term: Term, inputs: list[str]) -> list[str]:
    known = {name: DECLARED[name] for name in (term.head, *inputs) if name in DECLARED}
    if not term.parts:
        one = known.get(term.head)
        return [f"{one.words} {_symbol(one.name)} ({one.unit})" if one else term.head]
    with_unit = [name for name in inputs if name in known and known[name].unit != "-"]
    units = ", ".join(f"{_symbol(name)} in {known[name].unit}" for name in with_unit)
    return [_written(term), f"({units})"] if units else [f"{_written(term)} (-)"]


def _symbol(name: str) -> str:
    return (DECLARED[name].symbol if name in DECLARED else None) or name


def _written(term: Term, precedence: float = 0) -> str:
    """The term as text, with brackets where the order of operations needs them."""
    if not term.parts:
        symbol = _symbol(term.head)
        return (
            f"({symbol})" if "/" in symbol and precedence > PRECEDENCE["divide"] + 0.25 else symbol
        )
    if term.head not in SIGNS:
        name = {"sqrt": "√", "log": "ln", "negative": "−"}.get(term.head, term.head)
        return f"{name}({', '.join(map(_written, term.parts))})"
    own, (left, right) = PRECEDENCE[term.head], term.parts
    on_left = own + 0.5 if term.head == "power" else own
    on_right = own if term.head in ("add", "multiply") else own + 0.5
    text = _written(left, on_left) + SIGNS[term.head] + _written(right, on_right)
    return f"({text})" if own < precedence else text
