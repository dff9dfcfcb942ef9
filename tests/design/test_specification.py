"""`design --spec`, on generated trials whose true answers are known."""

import json

import polars as pl
import pytest
import strengthdb

from pipelines.design.specification import specification_of
from tests.support import EXAMPLES, in_this_process

pytestmark = pytest.mark.filterwarnings("ignore::strengthdb.StrengthdbWarning")
SPEC = (EXAMPLES / "two_binders.spec.toml").read_text("utf-8")
BLEND = "cement 40 % + slag 60 %"


@pytest.fixture(scope="module")
def trials():
    return strengthdb.read_file(EXAMPLES / "two_binders.csv")


def design(trials, *requirements, **more):
    spec = {"solve": "binder_kg_m3", "set": {"slurry_water_binder_ratio": 0.8}} | more
    return strengthdb.design(trials, spec=spec | {"require": list(requirements)}).to_dicts()


def test_each_binder_gets_its_dose_its_governing_requirement_and_its_rank(tmp_path):
    (tmp_path / "job.toml").write_text(SPEC, "utf-16", newline="\r\n")
    asked = ("design", "example:two_binders.csv", "--spec", tmp_path / "job.toml")
    result = in_this_process(*asked, "--format", "json")
    rows = {row["option"]: row for row in json.loads(result.stdout)}
    truths = {"cement": (253, "28 days", 120, 850), BLEND: (272, "7 days", 114, 388)}
    assert (result.returncode, rows.keys()) == (0, truths.keys())
    for name, (dose, age, price, co2) in truths.items():
        row = rows[name]
        assert row["binder_kg_m3"] == pytest.approx(dose, rel=0.03)
        assert 1.03 < row["cautious_binder_kg_m3"] / row["binder_kg_m3"] < 1.2
        assert row["governed_by"].endswith(age)
        assert row["cost_per_m3"] == pytest.approx(row["binder_kg_m3"] * price / 1000)
        assert row["co2_kg_m3"] == pytest.approx(row["binder_kg_m3"] * co2 / 1000)
    # E50 is 170 times the strength, so 1,200 kPa comes with 204 MPa, where 150 are required.
    assert rows["cement"]["margin_e50_28d_pct"] == pytest.approx(36, abs=8)
    assert (rows["cement"]["margin_qu_28d_pct"], rows[BLEND]["co2_rank"]) == (0, 1)
    cost, co2 = result.stderr.splitlines()[-2:]
    assert "within the uncertainty" in cost
    assert "more than the trials leave in doubt" in co2


def test_one_requirement_gives_what_design_gives(trials):
    field = {"fractile": 5, "field_ratio": 0.7, "field_cv_pct": 20}
    first, _ = design(trials, {"curing_days": 28, "qu_mpa": 0.7}, **field)
    held = {"slurry_water_binder_ratio": 0.8, "curing_days": 28, "binder_type": "cement"}
    alone = strengthdb.design(trials, 700, "binder_kg_m3", held, **field)
    for name in ("binder_kg_m3", "cautious_binder_kg_m3"):
        assert first[name] == pytest.approx(alone[name][0])
    assert first["cost_per_m3"] is None


def test_an_option_without_an_answer_stays_with_its_reason(trials):
    early = trials.filter((pl.col("curing_days") == 7) | pl.col("mix").str.starts_with("C"))
    easy, usual = {"curing_days": 7, "qu_kpa": 0.01}, {"curing_days": 28, "qu_kpa": 1200}
    cement, blend = design(early, easy, usual)
    assert cement["binder_kg_m3"] == pytest.approx(253, rel=0.03)
    assert (blend["binder_kg_m3"], "no trials at this age" in blend["reason"]) == (None, True)
    for row in design(trials, {"curing_days": 28, "qu_kpa": 90_000, "qt_kpa": 100}):
        assert "cannot be reached" in row["reason"]
        assert "no trials of tensile strength" in row["reason"]
    spec = {"solve": "binder_kg_m3", "set": {"slurry_water_binder_ratio": 0.8}, "require": [usual]}
    by_law = strengthdb.design(trials, model="ku2025", spec=spec)
    assert set(by_law["reason"].str.contains("cannot tell this blend")) == {True}


def test_datasets_are_options_unless_they_differ_only_in_their_condition():
    """The strength is 100 kPa for each percent of binder, times a factor."""
    factors = {("cement", "dry"): 3, ("cement", "soaked"): 2, ("lime", "dry"): 1.5}
    trials = pl.DataFrame(
        {"binder_type": binder, "condition": condition, "binder_pct": pct, "curing_days": 7}
        | {"dry_density_g_cm3": 2.0, "qu_kpa": 100 * factor * pct * scatter}
        for (binder, condition), factor in factors.items()
        for pct in (3, 5, 7)
        for scatter in (0.98, 1.02)
    )
    spec = {
        "require": [{"condition": "dry", "qu_kpa": 1200}, {"condition": "soaked", "qu_kpa": 1000}],
        "binders": {"cement": {"price_per_t": 100}},
    }
    cement, lime = strengthdb.design(trials, solve="binder_pct", spec=spec).to_dicts()
    assert cement["binder_pct"] == pytest.approx(5, rel=0.03)
    assert "soaked" in cement["governed_by"]
    assert cement["cost_per_m3"] == pytest.approx(2000 * 5 / 105 * 0.1, rel=0.03)
    assert "'soaked' was not tested" in lime["reason"]


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("fractile = 10", "fractile = 90", "line 2: fractile is the percentage"),
        ("fractile = 10", "fractil = 10", "line 2: .* Did you mean fractile"),
        ('"binder_kg_m3"', '"dose"', "line 1: solve cannot take 'dose'"),
        ("ratio = 0.8", "ratio = 80", "line 5: .* physically impossible"),
        ("qu_kpa = 600\n", "", "line 7: this requirement has none of qu_kpa"),
        ("curing_days = 28", "binder_pct = 28", "line 12: .* both state the binder"),
        ("qu_kpa = 1200", "qu_kpa = 1,200", "line 13: this is not valid TOML"),
        ("qu_kpa = 1200", 'qu_kpa = "1200 kPa"', "line 13: qu_kpa must be a plain number"),
        ("e50_mpa = 150", "e50 = 150", "line 14: 'e50' is not known"),
        ("price_per_t = 110", "price_per_t = -1", "line 22: price_per_t cannot be negative"),
    ],
)
def test_a_mistake_names_its_line(old, new, error):
    with pytest.raises(strengthdb.StrengthdbError, match=f"job.toml, {error}"):
        specification_of(SPEC.replace(old, new), "job.toml")


def test_nothing_beside_a_specification_is_ignored(trials):
    path = EXAMPLES / "two_binders.spec.toml"
    with pytest.raises(strengthdb.StrengthdbError, match="line 2: fractile is 10, but 5 is also"):
        strengthdb.design(trials, spec=path, fractile=5)
    with pytest.raises(strengthdb.StrengthdbError, match="states the targets"):
        strengthdb.design(trials, 900, spec=path)
    with pytest.raises(strengthdb.StrengthdbError, match=r"requirement 1: .* curing_days"):
        design(trials, {"qu_kpa": 900})
