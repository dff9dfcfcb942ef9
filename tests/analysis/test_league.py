"""The league of laws, on generated errors and on the literature."""

import numpy as np
import polars as pl
import pytest

from pipelines.analysis.league import league_rows
from tests.databases import table

EFFECTS = {"good": -0.4, "middle": 0.1, "poor": 0.3}


def errors(studies=8, each=2, seed=0, study_sd=0.0):
    """The good law is ranked only on the hardest datasets, so its plain mean is the worst."""
    noise, rows = np.random.default_rng(seed), []
    for study in range(studies):
        liking = {law: noise.normal(0, study_sd) for law in EFFECTS}
        hard = study % 2
        for dataset in range(each):
            rows += [
                {"study": f"s{study}", "dataset_id": f"s{study}/{dataset}", "model_id": law}
                | {"fit": law, "log_error": -3 + 3 * hard + effect + liking[law]}
                for law, effect in EFFECTS.items()
                if hard or law != "good"
            ]
    return pl.DataFrame(rows)


def league(frame):
    return {row["model_id"]: row for row in league_rows(frame)}


def test_the_ratios_are_those_of_a_regression_on_law_and_dataset():
    frame = errors(study_sd=0.2)
    design = frame.select("model_id", "dataset_id").to_dummies().to_numpy()
    effects = np.linalg.lstsq(design.astype(float), frame["log_error"].to_numpy())[0][:3]
    found = league(frame)
    assert next(iter(found)) == "good"
    ratios = [found[law]["error_ratio"] for law in EFFECTS]
    assert ratios == pytest.approx(np.exp(effects - effects.mean()), rel=1e-5)
    assert (found["good"]["n_datasets"], found["good"]["n_studies"]) == (8, 4)


def test_more_datasets_of_the_same_studies_do_not_narrow_the_interval():
    few, many = (league(errors(each=each, study_sd=0.2))["poor"] for each in (1, 10))
    assert few["ratio_high"] / few["ratio_low"] > 1.1
    assert many["ratio_low"] == pytest.approx(few["ratio_low"], rel=1e-3)


def test_the_interval_holds_the_truth():
    rows = [league(errors(12, 1, seed, 0.2))["good"] for seed in range(100)]
    assert 90 <= sum(row["ratio_low"] < np.exp(-0.4) < row["ratio_high"] for row in rows) <= 100
    assert np.mean([row["ratio_high"] / row["ratio_low"] for row in rows]) < 1.7


def test_laws_that_are_one_fit_count_once():
    frame = errors()
    twin = frame.filter(model_id="poor").with_columns(model_id=pl.lit("twin"))
    found = league(pl.concat([frame, twin]))
    assert (found["twin"]["same_as"], found["poor"]["same_as"]) == ("poor", None)
    assert found["good"]["error_ratio"] == pytest.approx(np.exp(-0.4), rel=1e-5)


def test_a_law_on_two_studies_gets_no_ratio():
    found = league(errors(studies=4))
    assert np.isnan(found["good"]["error_ratio"])
    assert found["poor"]["error_ratio"] == pytest.approx(np.exp(0.1), rel=1e-5)


def test_a_law_that_had_no_rival_is_marked(papers):
    rows = papers.sql("""
        SELECT had_rival, count(DISTINCT round(ranked.cv_rmse_kpa, 1)) > 1
        FROM best_laws JOIN model_ranking AS ranked USING (dataset_id, response, question)
        WHERE rank IS NOT NULL GROUP BY dataset_id, response, question, had_rival
    """).fetchall()
    assert set(rows) == {(True, True), (False, False)}


def test_the_literature_counts_lee_and_yao_as_one_law(papers):
    rows = table(papers, "law_league", question="new_mix", soil_family="wet_mixed")
    assert {row["model_id"]: row["same_as"] for row in rows}["yao2020"] == "lee2005"
    rated = [row["error_ratio"] for row in rows if row["error_ratio"] and not row["same_as"]]
    assert np.prod(rated) == pytest.approx(1, abs=1e-4)
