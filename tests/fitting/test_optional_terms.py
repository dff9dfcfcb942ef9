"""The baseline has the powers of what the tests vary, and equals a plain regression in them."""

from itertools import product

import numpy as np
import polars as pl
import pytest
import strengthdb

pytestmark = pytest.mark.filterwarnings("ignore::strengthdb.StrengthdbWarning")
INPUTS = {"b": "binder_pct", "c": "curing_days", "d": "water_pct", "e": "dry_density_g_cm3"}
BINDERS = (4, 6, 9, 12, 16)
PROGRAMMES = {
    "all vary": ("bcde", product(BINDERS, (7, 28), (14, 18), (1.5, 1.7))),
    "no density is given": ("bcd", product(BINDERS, (7, 28), (14, 18), [None])),
    "one age": ("bde", product(BINDERS, [28], (14, 18), (1.5, 1.7))),
    "one mix and untreated soil": ("c", product((0, 8), (3, 7, 14, 28), [15], [1.6])),
    "at the optimum": ("bc", [(c, t, 14 + c / 4, 1.8 - c / 90) for c in BINDERS for t in (7, 28)]),
    "moulding scatter": (
        "bc",
        [(c, t, 15 + x, 1.6 + x / 40) for c in BINDERS for t in (7, 28) for x in (-0.3, 0.3)],
    ),
}


@pytest.mark.parametrize("name", PROGRAMMES)
def test_the_fit_is_numpys_regression_on_what_varies(name):
    exponents, tests = PROGRAMMES[name]
    frame = pl.DataFrame(list(tests), dict.fromkeys(INPUTS.values(), pl.Float64), orient="row")
    scatter = np.random.default_rng(0).lognormal(0, 0.1, frame.height)
    frame = frame.with_columns(
        qu_kpa=(20 + 50 * pl.col("binder_pct")) * pl.col("curing_days") ** 0.3 * scatter
    )
    treated = frame.filter(pl.col("binder_pct") > 0)
    terms = [np.ones(treated.height), *(treated[INPUTS[one]].log() for one in exponents)]
    level, *slopes = np.linalg.lstsq(np.column_stack(terms), treated["qu_kpa"].log())[0]

    tables = strengthdb.fit_frame(frame, "power_regression", bootstrap=0)
    found = dict(tables["coefficients"].filter(objective="log")["parameter", "estimate"].rows())
    assert found == pytest.approx({"A": np.exp(level), **dict(zip(exponents, slopes, strict=True))})


def test_a_prediction_needs_only_the_inputs_that_were_fitted():
    trials = pl.DataFrame({"binder_pct": [4, 9, 16, 25], "qu_kpa": [200, 300, 400, 500]})
    row = strengthdb.predict(trials, pl.DataFrame({"binder_pct": [12.25]}), "power_regression")
    assert row["qu_kpa"][0] == pytest.approx(350)
