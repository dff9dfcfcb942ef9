"""Vega-Lite transforms that evaluate a fit on each row, as `FittedLaw.predict` does.

Curves for every fit would take longer to compute than a run may, and fill hundreds of megabytes.
A row holds the law's inputs, and in `fit` a row of the `fits` in parts.py.
"""

from pipelines.fitting.fitted import REFERENCE_COLUMNS
from pipelines.models.law import Law, Parameter
from pipelines.publish.report.style import Spec, calculate, where
from pipelines.publish.report.tracing import Term, traced

STEP = 1e-6


def own_inputs(law: Law) -> list[str]:
    """Those that differ from specimen to specimen."""
    return [name for name in law.inputs if name not in REFERENCE_COLUMNS]


def predicted(law: Law, index: Term | None = None) -> list[Spec]:
    """Keeps the rows where the law is defined, and adds `predicted` and, if asked, `index`."""
    names = _names(law)
    return [
        *where("isValid(datum.fit)"),
        *calculate(**{f"x_{name}": _argument(law, name) for name in law.inputs}),
        *calculate(predicted=traced(law).in_vega(names)),
        *(calculate(index=index.in_vega(names)) if index is not None else []),
        *where(f"isFinite(datum.predicted + {' + '.join(names[n] for n in law.inputs)})"),
    ]


def interval(law: Law) -> list[Spec]:
    """Adds `low` and `high`, the 95 % prediction interval, to rows that have `predicted`."""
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
            margin="datum.fit.t * sqrt(pow(datum.fit.residual_sd, 2) + datum.variance)",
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
    return (
        f"isValid({value}) && {value} {'>=' if name in law.may_be_zero else '>'} 0 ? {value} : NaN"
    )


def _slope(law: Law, parameter: Parameter) -> str:
    """A central difference; in the logarithm of a positive coefficient, as its covariance is."""
    names, term = _names(law), traced(law)
    value = names[parameter.name]
    position = law.parameters.index(parameter)
    scale = f"(abs({value}) + sqrt(datum.fit.covariance[{position}][{position}]) / 1000 || 1)"
    step = f"{STEP} * {value if parameter.positive else scale}"
    above, below = (term.in_vega(names | {parameter.name: f"({value} {s} {step})"}) for s in "+-")
    return f"({above} - {below}) / (2 * {STEP if parameter.positive else step})"
