import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.special
import vl_convert

from pipelines.models.catalogue import law_named
from pipelines.models.expressions.terms import OPERATIONS, Term
from pipelines.publish.report.equations import VEGA, in_vega, index_of


def test_each_function_means_the_same_in_vega():
    """A new law may use any of them."""
    values = {"x": 0.7, "y": -1.3, "z": 2.0}
    expected, marks = [], []
    for name in OPERATIONS:
        function = getattr(np, name, None) or getattr(scipy.special, name)
        names = list(values)[: len(set(re.findall(r"\{\d\}", VEGA[name])))]
        expected.append(float(function(*(values[each] for each in names))))
        term = function(*map(Term, names))
        expression = in_vega(term, {each: f"({value})" for each, value in values.items()})
        text = {"signal": f"format(+{expression}, '.12e')"}
        marks.append({"type": "text", "encode": {"enter": {"text": text}}})
    texts = re.findall(r">([^<]+)</text>", vl_convert.vega_to_svg({"marks": marks}))
    assert [float(text.replace("−", "-")) for text in texts] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("model_id", "title"),
    [
        ("ku2025", ["Total water/binder w/c (-)"]),
        ("horpibulsuk2003", ["Total water/binder w/c (-)"]),
        ("porosity_binder_020", ["η / Civ^0.2", "(η in %, Civ in %)"]),
        ("lorenzo2004", ["e_ot / C", "(C in %)"]),
        ("xiao2014", ["exp(m s/c) / (w/c)^n (-)"]),
    ],
)
def test_the_index_is_found_in_the_equation(model_id, title):
    assert index_of(law_named(model_id)).title == title


def test_a_law_of_age_alone_has_no_index():
    assert index_of(law_named("mitchell1974")) is None


def test_a_new_law_needs_no_report_code():
    def strength(fines_pct, curing_days, A, B):
        return np.asarray(A * np.tanh(curing_days / 28) + B / np.sqrt(fines_pct))

    law = replace(law_named("consoli2010"), function=strength)
    assert index_of(law).title == ["Fines fines_pct (%)"]
