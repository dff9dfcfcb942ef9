"""strength_curves, fit_warnings, the grade of a best law, and the key of a coefficient."""

from itertools import product

import numpy as np
import polars as pl
import pytest
import strengthdb

from pipelines.fitting.fit_tables import parameter_keys
from pipelines.store.query import frame, rows
from tests.publish.support import database_of, tables_of, write_csv

pytestmark = pytest.mark.filterwarnings("ignore::strengthdb.StrengthdbWarning")


def true_kpa(binder_pct, water_pct_dry_soil, curing_days):
    return 2500 * (binder_pct / water_pct_dry_soil) ** 1.3 * np.log(1 + curing_days)


def programme(scatter, binders=(10, 20, 30), waters=(80, 110), ages=(7, 28, 90)):
    random = np.random.default_rng(3)
    names = ("binder_pct", "water_pct_dry_soil", "curing_days")
    return [
        dict(zip(names, mix, strict=True))
        | {"qu_kpa": true_kpa(*mix) * random.lognormal(0, scatter)}
        for mix in product(binders, waters, ages)
    ]


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    write_csv(folder / "clean.csv", programme(0.02))
    write_csv(folder / "few.csv", programme(0.01, (10, 15, 20, 30), (80,), (28,)))
    level = zip((10, 11, 12, 13, 14, 15), (500, 540, 490, 545, 505, 535), strict=True)
    write_csv(folder / "level.csv", [{"binder_pct": c, "qu_kpa": q} for c, q in level])
    write_csv(folder / "wild.csv", programme(0.9, (10, 15, 20, 25, 30, 35), (80,), (28,)))
    pairs = ((10, 80), (20, 80), (20, 95), (20, 110), (30, 110))
    write_csv(folder / "slanted.csv", [programme(0, [c], [w], [28])[0] for c, w in pairs])
    return folder


@pytest.fixture(scope="module")
def database(raw):
    with database_of(tables_of(raw)) as connection:
        yield connection


def test_curves_span_the_tests_and_follow_the_truth(database):
    curves = frame(database, "FROM strength_curves WHERE dataset_id = 'clean'")
    best = dict(
        database.sql(
            "SELECT question, model_id FROM best_laws WHERE dataset_id = 'clean'"
        ).fetchall()
    )
    tested = {"binder_pct": (10, 30), "water_pct_dry_soil": (80, 110), "curing_days": (7, 90)}
    assert set(curves["variable"]) == set(tested)
    for (variable,), own in curves.group_by("variable"):
        question = "new_age" if variable == "curing_days" else "new_mix"
        assert set(own["model_id"]) == {"informed", best[question]}
        assert (own["value"].min(), own["value"].max()) == tested[variable]
        assert own["value"].n_unique() == 11
        assert own["value"].to_list() == own[variable].to_list()
    truth = true_kpa(*(curves[name].to_numpy() for name in tested))
    np.testing.assert_allclose(curves["expected_kpa"], truth, rtol=0.08)
    assert ((curves["pi_low_kpa"] < truth) & (curves["pi_high_kpa"] > truth)).all()
    assert not curves["extrapolated"].any()


def test_a_curve_gives_what_predict_gives(database, raw):
    curves = frame(
        database, "FROM strength_curves WHERE dataset_id = 'clean' AND variable <> 'curing_days'"
    )
    trials = strengthdb.read_file(raw / "clean.csv")
    for (model_id,), own in curves.gather_every(7).group_by("model_id"):
        mixes = own.select("binder_pct", "water_pct_dry_soil", "curing_days")
        found = strengthdb.predict(trials, mixes, None if model_id == "informed" else model_id)
        np.testing.assert_allclose(
            own.select("expected_kpa", "pi_low_kpa", "pi_high_kpa"),
            found.select("qu_kpa", "pi_low_kpa", "pi_high_kpa"),
            rtol=1e-4,
        )


def test_a_combination_that_was_not_tested_is_marked(database):
    """10 % of binder was tested only with 80 % of water, and 30 % only with 110 %."""
    chosen = "dataset_id = 'slanted' AND variable = 'binder_pct' AND model_id = 'informed'"
    found = frame(database, f"FROM strength_curves WHERE {chosen}")
    assert set(found["water_pct_dry_soil"]) == {95}
    assert found.filter("extrapolated")["value"].to_list() == [10, 12, 14, 26, 28, 30]


def test_each_warning_has_one_row_and_a_code(database):
    fits = rows(database, "SELECT fit_id, warnings FROM fits WHERE warnings IS NOT NULL")
    listed = frame(database, "FROM fit_warnings ORDER BY fit_id, warning_no")
    joined = listed.group_by("fit_id").agg(pl.col("message").str.join(" | "))
    assert dict(joined.rows()) == {fit["fit_id"]: fit["warnings"] for fit in fits}
    wide = listed.filter(pl.col("message").str.contains("wide interval"))
    assert set(wide.select("code", "severity").rows()) == {("wide_interval", "caution")}


def test_a_fit_that_explains_under_half_has_a_serious_warning(database):
    found = rows(
        database,
        """SELECT r2, list(code) FILTER (severity = 'serious') AS codes
        FROM fit_metrics LEFT JOIN fit_warnings USING (fit_id) GROUP BY fit_id, r2""",
    )
    assert sum(0 < fit["r2"] < 0.5 for fit in found) > 2
    for fit in found:
        assert bool({"poor_fit", "worse_than_mean"} & set(fit["codes"] or ())) == (fit["r2"] < 0.5)


def test_grades(database):
    found = rows(database, "FROM best_laws WHERE question = 'new_mix' AND dataset_id <> 'slanted'")
    assert {row["dataset_id"]: (row["grade"], row["grade_reason"]) for row in found} == {
        "clean": ("good", None),
        "few": ("doubtful", "Fewer than 6 specimens were scored."),
        "level": ("poor", "No fit of the law has an R² of 0.5 or more."),
        "wild": ("poor", "The mean error is over 30 %."),
    }


def test_no_law_is_good_until_the_warnings_of_an_earlier_release_have_codes(database):
    database.execute("BEGIN; DELETE FROM fit_warnings")
    grades = {row["grade"] for row in rows(database, "FROM best_laws")}
    database.rollback()
    assert grades == {"doubtful", "poor"}


def test_keys_of_coefficients_differ_when_case_is_ignored(database):
    found = frame(database, "SELECT DISTINCT model_id, parameter, parameter_key FROM coefficients")
    assert {"a", "A"} <= set(found["parameter"])
    assert "ku2025.a" in found["parameter_key"]
    assert found["parameter_key"].str.to_lowercase().n_unique() == found.height


def test_a_law_with_both_cases_of_a_letter_gets_two_keys():
    law = strengthdb.Law.from_formula("A * binder_pct^a", model_id="mine")
    assert parameter_keys(law) == ["mine.A.1", "mine.a.2"]
