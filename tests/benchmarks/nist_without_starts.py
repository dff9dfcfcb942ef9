"""NIST's 27 nonlinear problems as bare formulas, beside lmfit's ExpressionModel.

python -m tests.benchmarks.nist_without_starts FOLDER_OF_DAT_FILES

A problem is solved if the sum of squares is the certified one to six digits. lmfit has no
defaults of its own for an expression, so it is tried from those that it fills in, and from 1.
"""

import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from lmfit.models import ExpressionModel

from pipelines.fitting.curves import curve_of
from pipelines.fitting.estimators import LeastSquares
from pipelines.models.expressions.terms import traced
from pipelines.models.expressions.typesetting import as_text
from pipelines.models.law import Law
from tests.benchmarks.nist import NONLINEAR
from tests.fitting.support import estimated_alone

# A formula's inputs must be columns. These two stand in, and their limits play no part.
COLUMNS = {"x": "binder_pct", "x1": "binder_pct", "x2": "curing_days"}


def problem(folder, name):
    """The formula, its inputs, the responses and the certified sum of squares."""
    text = (folder / f"{name}.dat").read_text()
    certified = float(re.search(r"Residual Sum of Squares: +(\S+)", text)[1])
    y, *xs = np.loadtxt(text.rsplit("Data:", 1)[1].splitlines()[1:]).T
    formula = re.sub(r"\bx\d?\b", lambda x: COLUMNS[x[0]], as_text(traced(NONLINEAR[name])))
    # Bennett5's responses are all negative, and a law gives a positive strength.
    y = -y if (y < 0).all() else y
    return formula, dict(zip(("binder_pct", "curing_days"), xs, strict=False)), y, certified


def is_solved(sse, certified):
    # Lanczos1 is exact to 1e-25, which double precision cannot repeat to six digits.
    return bool(sse <= certified * (1 + 1e-6) + 1e-22)


@np.errstate(all="ignore")
def by_us(folder, name):
    formula, inputs, y, certified = problem(folder, name)
    law = Law.from_formula(formula)
    estimator = LeastSquares(curve_of(law, inputs), y, logarithmic=name == "Nelson")
    try:
        return is_solved(estimated_alone(law, estimator).sse, certified)
    except Exception:  # noqa: BLE001 (any failure is a problem that was not solved)
        return False


def by_lmfit(folder, name, start):
    formula, inputs, y, certified = problem(folder, name)
    formula = formula.replace("^", "**").replace("atan", "arctan")
    formula, y = (f"log({formula})", np.log(y)) if name == "Nelson" else (formula, y)
    model = ExpressionModel(formula, independent_vars=list(inputs))
    parameters = model.make_params(**dict.fromkeys(model.param_names if start else (), start))
    try:
        with warnings.catch_warnings(action="ignore"):
            return is_solved(model.fit(y, parameters, **inputs).chisqr, certified)
    except Exception:  # noqa: BLE001
        return False


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for label, solves in {
        "strengthdb": lambda name: by_us(folder, name),
        "lmfit from its defaults": lambda name: by_lmfit(folder, name, None),
        "lmfit from 1": lambda name: by_lmfit(folder, name, 1.0),
    }.items():
        started = time.process_time()
        failed = [name for name in NONLINEAR if not solves(name)]
        print(
            f"{label}: {27 - len(failed)} of 27 in {time.process_time() - started:.1f} s.", end=" "
        )
        print("Not solved:", ", ".join(failed) or "none")
