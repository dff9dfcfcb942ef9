"""Python's own arithmetic and calculus by differences are the references."""

import math
import pickle
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipelines import Law, StrengthdbError
from pipelines.models.catalogue import LAWS, Registry, law_named
from pipelines.models.expressions.parser import FUNCTIONS, FormulaError, parse
from pipelines.models.expressions.terms import OPERATIONS, Term
from pipelines.models.expressions.typesetting import as_text
from pipelines.models.forms import Linear, LogLinear
from pipelines.models.law_checks import checked
from pipelines.models.own_laws import law_from_definition
from tests.models.test_laws import MIX, WORKED

quick = settings(max_examples=120, derandomize=True, deadline=None, database=None)
VALUES = {"A": 1.7, "b": 0.6, "binder_pct": 2.3}
IN_PYTHON = {"ln": math.log, "exp": math.exp, "tanh": math.tanh, "sqrt": math.sqrt, "min": min}
expressions = st.recursive(
    st.sampled_from([*VALUES, "2.0", ".5", "1e-1"]),
    lambda part: st.one_of(
        st.builds("{}{}{}".format, part, st.sampled_from(["+", " - ", "*", "/", "^", "**"]), part),
        st.builds("{}({})".format, st.sampled_from(["", "-", "ln", "exp", "tanh", "sqrt"]), part),
        st.builds("-{}".format, part),
        st.builds("min({}, {})".format, part, part),
    ),
    max_leaves=8,
)
PIECES = [
    *VALUES,
    *FUNCTIONS,
    *"+-*/^()[],=.'\"_:;\\ \n\0é²",
    "0",
    "1e999",
    "lambda",
    "__import__",
    "q",
]


@quick
@given(expressions)
@np.errstate(all="ignore")
def test_a_formula_means_what_it_does_in_python_and_survives_printing(text):
    term = parse(text).term
    assert parse(as_text(term)).term.value(VALUES) == pytest.approx(term.value(VALUES), nan_ok=True)
    try:
        expected = float(eval(text.replace("^", "**"), IN_PYTHON | VALUES))
    except (ArithmeticError, ValueError, TypeError):
        return
    assert term.value(VALUES) == pytest.approx(expected)


@quick
@given(st.text(max_size=40) | st.lists(st.sampled_from(PIECES)).map("".join) | expressions)
def test_any_text_gives_a_whole_law_or_a_clear_error(text):
    try:
        law = Law.from_formula(text)
    except StrengthdbError as error:
        assert not isinstance(error, FormulaError) or 1 <= error.position <= len(text) + 1  # noqa: PT017
        return
    ElementTree.fromstring(law.typeset.mathml)
    assert law.typeset.latex.count("{") == law.typeset.latex.count("}")
    assert pickle.loads(pickle.dumps(law)).formula == law.formula
    assert law_from_definition(law.definition, "again").parameters == law.parameters


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "character 1 .* expected"),
        ("A * binder_pct.real", r"character 15 .* '\.'"),
        ("A * open(binder_pct)", "'open' is not a function"),
        ("A binder_pct", r"Write \* for a product"),
        ("A * log(binder_pct)", "ln for base e"),
        ("0,5 * A * binder_pct", "decimals with a point"),
        ("A * (binder_pct", "character 5 .* never closed"),
        ("(" * 400 + "A" + ")" * 400, "inside one another"),
        ("A" + "+binder_pct" * 50, "inside one another"),
        ("A" + " " * 1000, "limit of 1000 characters"),
        ("A * binder^b", "Did you mean binder_pct"),
        ("A * Binder_Pct", "Did you mean binder_pct"),
        ("A * binder_pct * curing_dyas^b", "Did you mean curing_days"),
        ("A * binder_pct + ln(t)", "Did you mean curing_days"),
        ("A * binder_pct + density", "Did you mean dry_density_g_cm3"),
        ("A * qu_kpa", "is a result"),
        ("e50 = A * binder_pct", "must be q, qu or qt"),
        ("A * C^b", "has no input"),
        ("2 * binder_pct", "has 0 coefficients"),
        ("A * binder_pct / 0", "no value"),
        ("A * e^(b * binder_pct)", r"character 5 .*exp\(x\)"),
        ("A * (1 - e^(-0.1 * curing_days))", r"e would be fitted.*exp\(x\)"),
        ("A * B * binder_pct", "A and B, which act only together"),
    ],
)
def test_a_wrong_formula_is_explained(text, message):
    with pytest.raises(StrengthdbError, match=message):
        Law.from_formula(text)


@pytest.mark.parametrize(
    "name", ["C", "alpha", "lambda", "beta0", "q_inf", "k_water", "b_age", "rate", "slope", "β"]
)
def test_a_usual_name_is_a_coefficient(name):
    assert Law.from_formula(f"A * binder_pct^{name}").parameter_names == ("A", name)


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_has_its_slopes(name):
    values = dict(zip("xy"[: len(OPERATIONS[name].slopes)], (0.7, 1.3), strict=False))
    term = Term(name, tuple(map(Term, values)))
    for key, slope in term.slopes(values, frozenset(values))[1].items():
        above, below, aside = (
            term.value(values | {key: values[key] + h}) for h in (1e-6, -1e-6, 1e-30j)
        )
        assert [slope, np.imag(aside) * 1e30] == pytest.approx([(above - below) / 2e-6] * 2)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.model_id)
def test_a_built_in_law_passes_the_checks_and_can_be_typed(law):
    typed = Law.from_formula(checked(law).formula)
    coefficients, kpa = WORKED[law.model_id]
    named = dict(zip(law.parameter_names, coefficients, strict=True))
    assert typed.strength_kpa(named, MIX) == pytest.approx(kpa, rel=1e-6)
    assert typed.scope == law.scope
    assert isinstance(typed.form, type(law.form)) or not isinstance(law.form, Linear | LogLinear)
    assert {one.name for one in law.typeset.symbols} >= {*law.inputs, *law.parameter_names}


def test_an_equation_is_typeset_with_its_symbols():
    law = Law.from_formula("ln(q) = beta0 − m·ln(water_binder_ratio) + C / binder_pct^2")
    assert law.typeset.latex == (
        r"q = \exp\left({\beta}_{0} - m\,\ln\left(w/c\right) + "
        r"\frac{C}{\mathrm{binder\ pct}^{2}}\right)"
    )
    assert [one.unit for one in law.typeset.symbols] == ["kPa", "-", "%", "-", "-", "%^2"]


@pytest.mark.parametrize(
    ("model_id", "changes", "message"),
    [
        ("ku2025", {"form": LogLinear()}, "does not have the form LogLinear"),
        ("consoli2010", {"form": Linear()}, "does not have the form Linear"),
        ("ku2025", {"form": law_named("subramanian2019").form}, "does not have the form Separable"),
        (
            "consoli2010",
            {"function": lambda binder, A, B: A * binder**B},
            "Did you mean binder_pct",
        ),
        (
            "consoli2010",
            {"function": lambda binder_pct, A, B: A * math.log(B)},
            "cannot be computed",
        ),
        (
            "consoli2010",
            {"function": lambda binder_pct, A, B: A * binder_pct ** abs(B)},
            "wrong slope",
        ),
        ("consoli2010", {"model_id": "KU2025"}, "already has the id"),
        ("consoli2010", {"model_id": "x'; --"}, "needs another id"),
    ],
)
def test_the_registry_refuses_a_law_that_would_mislead(model_id, changes, message):
    with pytest.raises(StrengthdbError, match=message):
        Registry((replace(law_named(model_id), **{"model_id": "mine"} | changes),))


@pytest.mark.parametrize("unit", ["MPa", "N/mm2", "MN/m²", "kgf/cm2", "ksi"])
def test_a_coefficient_in_kpa_cannot_be_labelled_with_another_stress(unit):
    with pytest.raises(StrengthdbError, match="a law gives kPa"):
        Law.from_formula("A * binder_pct^b", coefficients={"A": {"unit": unit}})
    assert Law.from_formula("A * binder_pct^b", coefficients={"A": {"unit": "kN/m2"}})


@pytest.mark.parametrize("left", ["ln(q)", "log10(q)"])
def test_a_law_for_the_logarithm_is_fitted_to_tensile_strength_too(left):
    assert Law.from_formula(f"{left} = a + b * ln(binder_pct)").responses == ("qu", "qt")
    assert Law.from_formula(f"{left} = 3 + b * ln(binder_pct)").responses == ("qu",)
