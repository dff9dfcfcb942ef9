"""Digits of agreement with NIST's Statistical Reference Datasets.

python -m tests.benchmarks.nist FOLDER_OF_DAT_FILES
"""

import re
import sys
from pathlib import Path

import numpy as np
from numpy import arctan, cos, exp, pi, sin

from pipelines.fitting.curves import curve_of
from pipelines.fitting.estimators import LeastSquares
from pipelines.models.forms import General, Linear
from pipelines.models.law import Law, Parameter
from tests.fitting.support import estimated_alone


def saturation(x, b1, b2):
    return b1 * (1 - exp(-b2 * x))


def chwirut(x, b1, b2, b3):
    return exp(-b1 * x) / (b2 + b3 * x)


def lanczos(x, b1, b2, b3, b4, b5, b6):
    return b1 * exp(-b2 * x) + b3 * exp(-b4 * x) + b5 * exp(-b6 * x)


def gauss(x, b1, b2, b3, b4, b5, b6, b7, b8):
    return b1 * exp(-b2 * x) + b3 * exp(-(((x - b4) / b5) ** 2)) + b6 * exp(-(((x - b7) / b8) ** 2))


def cubics(x, b1, b2, b3, b4, b5, b6, b7):
    return (b1 + b2 * x + b3 * x**2 + b4 * x**3) / (1 + b5 * x + b6 * x**2 + b7 * x**3)


def enso(x, b1, b2, b3, b4, b5, b6, b7, b8, b9):
    cycles = ((12, b2, b3), (b4, b5, b6), (b7, b8, b9))
    return b1 + sum(a * cos(2 * pi * x / t) + b * sin(2 * pi * x / t) for t, a, b in cycles)


def longley(x1, x2, x3, x4, x5, x6, b0, b1, b2, b3, b4, b5, b6):
    return b0 + b1 * x1 + b2 * x2 + b3 * x3 + b4 * x4 + b5 * x5 + b6 * x6


NONLINEAR = {
    "Bennett5": lambda x, b1, b2, b3: b1 * (b2 + x) ** (-1 / b3),
    "BoxBOD": saturation,
    "Chwirut1": chwirut,
    "Chwirut2": chwirut,
    "DanWood": lambda x, b1, b2: b1 * x**b2,
    "ENSO": enso,
    "Eckerle4": lambda x, b1, b2, b3: b1 / b2 * exp(-0.5 * ((x - b3) / b2) ** 2),
    "Gauss1": gauss,
    "Gauss2": gauss,
    "Gauss3": gauss,
    "Hahn1": cubics,
    "Kirby2": lambda x, b1, b2, b3, b4, b5: (b1 + b2 * x + b3 * x**2) / (1 + b4 * x + b5 * x**2),
    "Lanczos1": lanczos,
    "Lanczos2": lanczos,
    "Lanczos3": lanczos,
    "MGH09": lambda x, b1, b2, b3, b4: b1 * (x**2 + x * b2) / (x**2 + x * b3 + b4),
    "MGH10": lambda x, b1, b2, b3: b1 * exp(b2 / (x + b3)),
    "MGH17": lambda x, b1, b2, b3, b4, b5: b1 + b2 * exp(-x * b4) + b3 * exp(-x * b5),
    "Misra1a": saturation,
    "Misra1b": lambda x, b1, b2: b1 * (1 - (1 + b2 * x / 2) ** -2),
    "Misra1c": lambda x, b1, b2: b1 * (1 - (1 + 2 * b2 * x) ** -0.5),
    "Misra1d": lambda x, b1, b2: b1 * b2 * x / (1 + b2 * x),
    "Nelson": lambda x1, x2, b1, b2, b3: exp(b1 - b2 * x1 * exp(-b3 * x2)),
    "Rat42": lambda x, b1, b2, b3: b1 / (1 + exp(b2 - b3 * x)),
    "Rat43": lambda x, b1, b2, b3, b4: b1 / (1 + exp(b2 - b3 * x)) ** (1 / b4),
    "Roszman1": lambda x, b1, b2, b3, b4: b1 - b2 * x - arctan(b3 / (x - b4)) / pi,
    "Thurber": cubics,
}
LINEAR = {
    "Longley": longley,
    "Norris": lambda x, b0, b1: b0 + b1 * x,
    "Pontius": lambda x, b0, b1, b2: b0 + b1 * x + b2 * x**2,
}
CASES = [(name, start) for name in NONLINEAR for start in (1, 2)] + [(name, 0) for name in LINEAR]


def digits(folder, name, start):
    """The fewest correct digits among the estimates, and among the standard errors."""
    text = (folder / f"{name}.dat").read_text()
    found = re.findall(r"^ +([bB]\d) +=?((?: *[-\d.E+e]+){2,4}) *$", text, re.MULTILINE)
    figures = np.array([numbers.split() for _, numbers in found], dtype=float)
    y, *xs = np.loadtxt(text.rsplit("Data:", 1)[1].splitlines()[1:]).T
    law = Law(
        model_id=name,
        function=(NONLINEAR | LINEAR)[name],
        equation="",
        citation="",
        parameters=tuple(Parameter(label.lower()) for label, _ in found),
        form=General(lambda *_: [figures[:, start - 1]]) if start else Linear(),
        scope="dataset",
    )
    curve = curve_of(law, dict(zip(law.inputs, xs, strict=True)))
    with np.errstate(all="ignore"):
        result = estimated_alone(law, LeastSquares(curve, y, logarithmic=name == "Nelson"))
        errors = np.array([result.coefficients, result.std_errors]) / figures[:, -2:].T - 1
        return tuple(np.minimum(-np.log10(np.abs(errors).max(axis=1)), 11))


if __name__ == "__main__":
    print("problem   start  estimates  standard errors")
    for name, start in CASES:
        estimates, errors = digits(Path(sys.argv[1]), name, start)
        print(f"{name:10}{start:5}{estimates:11.1f}{errors:17.1f}")
