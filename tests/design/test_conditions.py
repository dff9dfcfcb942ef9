"""A stated binder, condition or temperature chooses the trials, or is refused or warned of."""

import io
import itertools
import json

import polars as pl
import pytest
import strengthdb

from tests.support import in_this_process

pytestmark = pytest.mark.filterwarnings("ignore::strengthdb.StrengthdbWarning")
MIX = ("--set", "binder_pct=12", "--set", "curing_days=28")


def generated(factor=1.0, **facts):
    """At 12 % and 28 days, the strength is 1,200 kPa times the factor."""
    rows = [
        {"binder_pct": c, "curing_days": t, "qu_kpa": factor * 100 * c * (t / 28) ** 0.3, **facts}
        for c, t in itertools.product((8, 12, 16), (7, 28, 90))
    ]
    return pl.DataFrame(rows)


def command(tmp_path, trials, *arguments, name="predict"):
    trials.write_csv(tmp_path / "lab.csv")
    return in_this_process(name, tmp_path / "lab.csv", *arguments, "--format", "json")


@pytest.mark.parametrize(
    ("column", "first", "second", "other"),
    [
        ("curing_temperature_c", 20, 5, 60),
        ("binder_type", "cement", "lime", "slag"),
        ("condition", "unsoaked", "soaked", "frozen"),
    ],
)
def test_a_condition_chooses_its_trials_and_another_is_refused(
    tmp_path, column, first, second, other
):
    trials = pl.concat([generated(**{column: first}), generated(0.4, **{column: second})])
    mixes = pl.DataFrame({column: [first, second, other], "binder_pct": 12, "curing_days": 28})

    found = strengthdb.predict(trials, mixes)
    chosen = command(tmp_path, trials, *MIX, "--set", f"{column}={second}")
    refused = command(tmp_path, generated(**{column: first}), *MIX, "--set", f"{column}={other}")

    assert found["qu_kpa"][:2].to_list() == pytest.approx([1200, 480], rel=0.04)
    assert found["qu_kpa"][2] is None
    assert "was not tested" in found["warnings"][2]
    assert json.loads(chosen.stdout)[0]["qu_kpa"] == pytest.approx(found["qu_kpa"][1])
    assert refused.returncode == 2
    assert f"another {column}" in refused.stderr


@pytest.mark.parametrize(
    ("column", "value"),
    [("curing_temperature_c", 60), ("binder_type", "lime"), ("condition", "soaked"), ("soil", "A")],
)
@pytest.mark.parametrize("model", ["informed", "ranked"])
def test_what_the_trials_do_not_state_is_named(tmp_path, column, value, model):
    mixes = pl.DataFrame({"binder_pct": 12, "curing_days": 28, column: [value]})
    one = command(tmp_path, generated(), *MIX, "--set", f"{column}={value}", "--model", model)
    for text in (strengthdb.predict(generated(), mixes, model)["warnings"][0], one.stderr):
        assert f"do not state their {column}" in text


def test_a_soil_property_that_no_model_reads_is_named():
    mixes = pl.DataFrame({"binder_pct": [12], "curing_days": 28, "compaction_energy_kj_m3": 600})
    assert "Setting compaction_energy" in strengthdb.predict(generated(), mixes)["warnings"][0]


def test_the_sheet_and_the_plan_state_the_conditions_of_the_trials(tmp_path):
    trials, page = generated(curing_temperature_c=7, condition="soaked"), tmp_path / "sheet.html"
    options = ("--target-kpa", 1000, "--solve", "binder_pct", *MIX[2:], "--sheet", page)
    command(tmp_path, trials, *options, name="design")
    command(
        tmp_path, trials, "--range", "binder_pct=5:20", "--out", tmp_path / "p.csv", name="plan"
    )

    text = page.read_text("utf-8")
    assert "Curing temperature of the trials</td><td><bdi>7 °C" in text
    assert "Test condition of the trials</td><td><bdi>soaked" in text
    planned = pl.read_csv(io.StringIO((tmp_path / "p.csv").read_text("utf-8-sig")))
    assert planned.select("curing_temperature_c", "condition").unique().rows() == [(7, "soaked")]


@pytest.mark.parametrize("setting", ["mix=plain 12", "binder_type=cement"])
def test_plain_cement_is_designed_from_trials_that_also_have_a_blend(tmp_path, setting):
    binder = pl.col("binder_pct")
    trials = pl.concat(
        generated(factor).with_columns(
            mix=f"{name} " + binder.cast(str),
            cement_pct=binder * share,
            slag_pct=binder * (1 - share),
        )
        for name, factor, share in (("plain", 1, 1.0), ("blend", 0.6, 0.5))
    ).drop("binder_pct")
    options = ("--target-kpa", 1400, "--solve", "binder_pct", *MIX[2:], "--set", setting)

    result = command(tmp_path, trials, *options, name="design")

    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)[0]["binder_pct"] == pytest.approx(14, rel=0.04)


@pytest.mark.parametrize("column", ["dataset", "soil"])
def test_a_condition_never_leads_to_the_trials_of_another_soil(column):
    first = generated(condition="soaked", **{column: "A"})
    trials = pl.concat([first, generated(2, condition="unsoaked", **{column: "B"})])
    stated = {"condition": "unsoaked", column: "A", "curing_days": 28}
    with pytest.raises(strengthdb.StrengthdbError, match=f"with {column} = 'A' have 'soaked'"):
        strengthdb.design(trials, 1200, settings=stated)


def test_a_trade_name_is_not_taken_for_cement():
    mix = pl.DataFrame({"binder_pct": [12], "curing_days": 28})
    both = pl.concat([generated(binder_type="cement"), generated(0.4, binder_type="lime")])
    with pytest.raises(strengthdb.StrengthdbError, match="several datasets"):
        strengthdb.predict(both, mix.with_columns(binder_type=pl.lit("Product 7")))
    trials = generated(binder_type="Product 7")
    found = strengthdb.predict(trials, mix.with_columns(binder_type=pl.lit("cement")))
    assert "The trials have 'Product 7'" in found["warnings"][0]
