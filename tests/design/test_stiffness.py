"""Stiffness is a response like any other, in its own unit."""

import itertools
import json

import numpy as np
import polars as pl
import pytest
import strengthdb

from tests.support import in_this_process

pytestmark = pytest.mark.filterwarnings("ignore::strengthdb.StrengthdbWarning")


@pytest.fixture
def trials():
    """Generated: 100 kPa for each percent of binder at 28 days. E50 is 200 times the strength."""
    noise = np.random.default_rng(1)
    frame = pl.DataFrame(
        {
            "binder_pct": c,
            "water_pct_dry_soil": w,
            "curing_days": t,
            "qu_kpa": 100 * c * 80 / w * (t / 28) ** 0.3 * noise.lognormal(0, 0.02),
        }
        for c, w, t in itertools.product((8, 12, 16), (60, 80), (7, 28, 90))
    )
    return frame.with_columns(stiffness_mpa=pl.col("qu_kpa") * 0.2)


def test_a_fit_is_in_mpa_and_columns_named_kpa_are_in_kpa(trials):
    tables = strengthdb.fit_frame(trials, "ku2025", bootstrap=0)
    for name, column, ratio in (
        ("fit_metrics", "rmse_kpa", 200),
        ("fit_metrics", "loo_rmse_kpa", 200),
        ("fit_metrics", "r2", 1),
        ("predictions", "pi_low_kpa", 200),
        ("model_ranking", "cv_rmse_kpa", 200),
    ):
        qu, e50 = (tables[name].filter(response=one) for one in ("qu", "e50"))
        assert e50[column].to_list() == pytest.approx((ratio * qu[column]).to_list(), rel=1e-4)
        if ratio > 1:
            in_mpa = e50[column.replace("_kpa", "_mpa")].to_list()
            assert in_mpa == pytest.approx((0.2 * qu[column]).to_list(), rel=1e-4)
    qu, e50 = (tables["coefficients"].filter(unit=unit)["estimate"] for unit in ("kPa", "MPa"))
    assert len(qu) == 2
    assert e50.to_list() == pytest.approx((0.2 * qu).to_list(), rel=1e-4)


@pytest.mark.parametrize("model", ["informed", "ranked"])
def test_it_is_predicted_and_designed_for_in_mpa(tmp_path, trials, model):
    mixes = pl.DataFrame({"binder_pct": [12], "water_pct_dry_soil": 80, "curing_days": 28})
    (row,) = strengthdb.predict(trials, mixes, model, response="e50").to_dicts()
    assert 180 < row["pi_low_mpa"] < row["e50_mpa"] < row["pi_high_mpa"] < 320
    assert row["e50_mpa"] == pytest.approx(240, rel=0.04)

    trials.write_csv(tmp_path / "lab.csv")
    for target in (("--target-mpa", 280), ("--target-kpa", 280_000)):
        result = in_this_process(
            *("design", tmp_path / "lab.csv", "--response", "e50", *target, "--model", model),
            *("--solve", "binder_pct", "--set", "water_pct_dry_soil=80", "--set", "curing_days=28"),
            *("--format", "json", "--sheet", tmp_path / "sheet.html"),
        )
        (row,) = json.loads(result.stdout)
        assert (row["binder_pct"], row["e50_mpa"]) == pytest.approx((14, 280), rel=0.04)
    page = (tmp_path / "sheet.html").read_text("utf-8")
    assert "<b>280</b> MPa" in page
    assert "Secant stiffness (MPa)" in page


def test_the_picture_of_its_fit_is_in_mpa(tmp_path, trials):
    trials.write_csv(tmp_path / "lab.csv")
    picture = tmp_path / "fits.svg"
    result = in_this_process("fit", tmp_path / "lab.csv", "--model", "ku2025", "--plot", picture)
    assert "rmse_mpa" in result.stdout
    assert "Measured secant stiffness e50 (MPa)" in picture.read_text("utf-8")
