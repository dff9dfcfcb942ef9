"""A law of one's own, through the commands and the Python interface. All data are generated."""

import json
import sys

import numpy as np
import polars as pl
import pytest
from scipy.optimize import curve_fit
from scipy.special import gamma

import pipelines
from pipelines import Law, StrengthdbError
from pipelines.cli.app import main
from tests.fitting.support import clay, grid

pytestmark = pytest.mark.filterwarnings("ignore::pipelines.StrengthdbWarning")

SATURATING = "A * (1 - exp(-k * curing_days)) / water_binder_ratio^m"
OF_TEMPERATURE = "A * binder_pct^b * curing_days^c * exp(k * curing_temperature_c)"
MIX = ("--set", "binder_pct=12", "--set", "curing_days=28")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """It gives the exit status, the rows that were printed, and the messages."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["strengthdb", *map(str, arguments), "--format", "json"])
        with pytest.raises(SystemExit) as stopped:
            main()
        output, messages = capsys.readouterr()
        return stopped.value.code, output and json.loads(output), messages

    return call


@pytest.fixture(scope="module")
def by_scipy():
    columns = clay()
    ratios = columns["water_pct_dry_soil"] / columns["binder_pct"]

    def log_kpa(_, A, k, m):
        return np.log(A * (1 - np.exp(-k * columns["curing_days"])) / ratios**m)

    estimates, covariance = curve_fit(log_kpa, None, np.log(columns["qu_kpa"]), (15000, 0.1, 2))
    return estimates, np.sqrt(np.diag(covariance))


def test_a_formula_and_a_file_give_scipys_fit(command, tmp_path, by_scipy):
    pl.DataFrame(clay()).write_csv(tmp_path / "lab.csv")
    (tmp_path / "mine.law.toml").write_text(f'formula = "{SATURATING}"')
    laws = ("--model", "mine.law.toml", "--formula", SATURATING)
    status, fits, _ = command("fit", "lab.csv", *laws, "--bootstrap", 99)
    on_log = [fit for fit in fits if fit["objective"] == "log"]
    assert (status, [fit["model_id"] for fit in on_log]) == (0, ["mine", "formula"])
    for rows in (fit["coefficients"] for fit in on_log):
        assert [row["estimate"] for row in rows] == pytest.approx(by_scipy[0], rel=1e-5)
        assert [row["std_error"] for row in rows] == pytest.approx(by_scipy[1], rel=1e-3)
        assert [row["unit"] for row in rows] == ["kPa", "1/d", "-"]
        assert all(row["boot_low"] < row["estimate"] < row["boot_high"] for row in rows)

    question = ("--target-kpa", 800, "--solve", "water_binder_ratio", "--set", "curing_days=20")
    _, (row,), messages = command("design", "lab.csv", "--formula", SATURATING, *question)
    A, k, m = by_scipy[0]
    ratio = (A * (1 - np.exp(-k * 20)) / 800) ** (1 / m)
    assert row["water_binder_ratio"] == pytest.approx(ratio, rel=1e-5)
    assert f"q = {SATURATING}" in messages


def traceable(water_binder_ratio, curing_days, A, k, m):
    return -A * np.expm1(-np.abs(k) * curing_days) / water_binder_ratio**m


def opaque(water_binder_ratio, curing_days, A, k, m):
    days = np.asarray(curing_days, dtype=float)
    return A * gamma(2) * (1 - np.exp(-k * days)) / water_binder_ratio**m


@pytest.mark.parametrize("function", [traceable, opaque])
def test_a_function_works_wherever_a_model_does(function, by_scipy):
    law, trials = Law.from_function(function), pl.DataFrame(clay())
    rows = pipelines.fit_frame(trials, law, bootstrap=0)["coefficients"].filter(objective="log")
    assert rows["estimate"].abs().to_list() == pytest.approx(by_scipy[0], rel=1e-5)
    mixes = pl.DataFrame({"water_binder_ratio": [5.0], "curing_days": [20.0]})
    (kpa,) = pipelines.predict(trials, mixes, law)["qu_kpa"]
    assert kpa == pytest.approx(function(5, 20, *by_scipy[0]), rel=1e-5)
    answer = pipelines.design(trials, kpa, "curing_days", {"water_binder_ratio": 5}, law)
    assert answer["curing_days"][0] == pytest.approx(20)


def test_a_bare_function_is_told_how_to_become_a_law():
    with pytest.raises(StrengthdbError, match=r"Law\.from_function"):
        pipelines.fit_frame(pl.DataFrame(clay()), traceable)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('\nformula = "A * binder_pct^"', "line 2: at character 16"),
        ("formula = A * binder_pct", "line 1: this is not valid TOML"),
        (
            'formular = "A * binder_pct"',
            "line 1: there is no entry 'formular'. Did you mean formula",
        ),
        ('formula = "A * binder_pct"\nscope = "soil"', "line 2: scope is 'soil'"),
        ('formula = "A * binder_pct"\n[coefficients]\nB = { start = 1 }', "line 3: B is not among"),
        ('formula = "A * binder_pct"\ncoefficients.A.unit = "MPa"', "line 2: a law gives kPa"),
        ('formula = "A * binder_pct"\n[coefficients.A]\nsign = "+"', "line 3: sign is '+'"),
    ],
)
def test_a_broken_file_names_its_line(command, tmp_path, text, message):
    (tmp_path / "mine.law.toml").write_text(text)
    status, _, messages = command("fit", "example:road_base.csv", "--model", "mine.law.toml")
    assert status == 2
    assert f"mine.law.toml, {message}" in messages


def test_a_law_of_temperature_needs_them_pooled(command, tmp_path):
    columns = grid(binder_pct=(8, 12, 16), curing_days=(7, 28), curing_temperature_c=(-5, 0, 20))
    terms = np.column_stack([np.ones(18), *map(np.log, list(columns.values())[:2])])
    terms = np.column_stack([terms, columns["curing_temperature_c"]])
    log_kpa = terms @ [3, 1.2, 0.3, 0.03] + 0.03 * np.random.default_rng(0).standard_normal(18)
    pl.DataFrame(columns | {"qu_kpa": np.exp(log_kpa)}).write_csv(tmp_path / "lab.csv")
    law = ("lab.csv", "--formula", OF_TEMPERATURE)
    fits = command("fit", *law, "--bootstrap", 0)[1]
    assert {fit["dataset_id"] for fit in fits} == {"lab/-5 °C", "lab/0 °C", "lab/20 °C"}
    assert all("pool_temperatures = true" in fit["reason"] for fit in fits)

    (tmp_path / "lab.toml").write_text("pool_temperatures = true")
    expected = np.linalg.lstsq(terms, log_kpa)[0]
    for celsius, is_outside in ((-5, False), (0, False), (12, False), (-10, True)):
        _, (row,), messages = command(
            "predict", *law, *MIX, "--set", f"curing_temperature_c={celsius}"
        )
        assert np.log(row["qu_kpa"]) == pytest.approx(
            expected @ [1, np.log(12), np.log(28), celsius]
        )
        assert ("outside the tested range" in messages) == is_outside
        assert "changes no strength" not in messages
        assert row["curing_temperature_c"] == celsius
    assert (
        "also needs --set curing_temperature_c (tested from -5 to 20)"
        in command("predict", *law, *MIX)[2]
    )
    # No other model may answer with the mean of all temperatures.
    for model in ((), ("--model", "ranked"), ("--model", "consoli2010")):
        status, _, messages = command(
            "predict", "lab.csv", *model, *MIX, "--set", "curing_temperature_c=0"
        )
        assert (status, "temperatures from -5 to 20 °C" in messages) == (2, True)
