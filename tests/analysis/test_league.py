"""The matches and the league of laws, on generated errors and on the literature."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from pipelines.analysis.league import league_rows
from pipelines.analysis.matches import match_rows
from tests.databases import table

BASELINE = "power_regression"
EFFECTS = {"good": -0.4, BASELINE: 0, "poor": 0.3}


def frame_of(effects_on, sizes, seed=0, study_sd=0.0, dataset_sd=0.0):
    """`effects_on(rich)` gives the effect of each law that is ranked. Every other study is rich,
    and a rich dataset is much harder."""
    (liking, noise), rows = np.random.default_rng(seed).spawn(2), []
    for study, size in enumerate(sizes):
        rich = study % 2
        own = {law: effect + liking.normal(0, study_sd) for law, effect in effects_on(rich).items()}
        for dataset in range(size):
            rows += [
                {"study": f"s{study}", "dataset_id": f"s{study}/{dataset}", "model_id": law}
                | {"fit": law, "error": np.exp(-3 + 2 * rich + noise.normal(effect, dataset_sd))}
                for law, effect in own.items()
            ]
    return pl.DataFrame(rows)


def errors(studies=8, each=2, **noise):
    """The good law is ranked only on the hardest datasets, so its plain mean is the worst."""
    return frame_of(
        lambda rich: {law: x for law, x in EFFECTS.items() if rich or law != "good"},
        [each] * studies,
        **noise,
    )


def league(frame):
    return {row["model_id"]: row for row in league_rows(frame)}


def matches(frame):
    return {(row["model_id"], row["rival_id"]): row for row in match_rows(frame)}


def contradictions(rows, played):
    ratios = {row["model_id"]: row["error_ratio"] for row in rows if row["error_ratio"]}
    return [
        match
        for match in played
        if match["ratio_low"] and {match["model_id"], match["rival_id"]} <= ratios.keys()
        if not match["ratio_low"] - 1e-7
        <= ratios[match["model_id"]] / ratios[match["rival_id"]]
        <= match["ratio_high"] + 1e-7
    ]


def test_with_one_dataset_a_study_a_match_is_the_paired_t_test():
    frame = errors(each=1, study_sd=0.3)
    both = frame.pivot("model_id", index="dataset_id", values="error").drop_nulls()
    test = stats.ttest_rel(both["good"].log(), both["poor"].log())
    there, back = (matches(frame)[pair] for pair in (("good", "poor"), ("poor", "good")))
    assert [there["ratio_low"], there["ratio_high"]] == pytest.approx(
        np.exp(test.confidence_interval())
    )
    assert there["error_ratio"] == pytest.approx(stats.gmean(both["good"] / both["poor"]))
    assert (there["n_datasets"], there["n_wins"]) == (4, (both["good"] < both["poor"]).sum())
    assert back["ratio_low"] == pytest.approx(1 / there["ratio_high"])


def test_more_datasets_of_the_same_studies_do_not_narrow_the_interval():
    few, many = (matches(errors(each=each, study_sd=0.2))["poor", BASELINE] for each in (1, 10))
    assert few["ratio_high"] / few["ratio_low"] > 1.1
    assert many["ratio_low"] == pytest.approx(few["ratio_low"])


def test_the_interval_holds_the_truth_where_two_studies_have_most_datasets():
    sizes = [10, 8, 1, 1, 1, 1, 2, 2, 1, 1]
    frames = (frame_of(lambda _: EFFECTS, sizes, seed, 0.2, 0.2) for seed in range(200))
    rows = [matches(frame)["good", BASELINE] for frame in frames]
    assert 180 <= sum(row["ratio_low"] < np.exp(-0.4) < row["ratio_high"] for row in rows) <= 198


def test_laws_of_equal_skill_tie_whatever_their_appetite_for_data():
    """On thin datasets, the modest law has twice the baseline's error. The hungry law would have
    too, but it is not ranked there. A mean over each law's own datasets puts it 41 % ahead."""

    def effects_on(rich):
        return {BASELINE: 0, "modest": 0, "hungry": 0} if rich else {BASELINE: 0, "modest": 0.69}

    winners = 0
    for seed in range(40):
        frame = frame_of(effects_on, [2] * 20, seed, 0.1, 0.1)
        found = league(frame)
        assert contradictions(found.values(), match_rows(frame)) == []
        assert (found["hungry"]["answered_pct"], found["modest"]["answered_pct"]) == (50, 100)
        winners += found["hungry"]["n_beats"] > 0
        if found["hungry"]["error_ratio"]:
            assert found["modest"]["error_ratio"] / found["hungry"]["error_ratio"] < 1.35
    assert winners <= 5


def test_a_better_law_is_found_although_it_has_only_the_hard_datasets():
    found = league(errors(20, study_sd=0.05))
    assert list(found) == list(EFFECTS)
    ratios = [row["error_ratio"] for row in found.values()]
    assert ratios == pytest.approx(np.exp(list(EFFECTS.values())), rel=0.05)
    assert [(row["n_beats"], row["n_beaten_by"]) for row in found.values()] == [
        (2, 0),
        (1, 1),
        (0, 2),
    ]


def test_a_law_whose_matches_fit_no_scale_gets_no_ratio():
    def effects_on(rich):
        return {BASELINE: 0, "modest": 0, "hungry": 0} if rich else {BASELINE: 0, "modest": 1}

    found = league(frame_of(effects_on, [1] * 40))
    assert found["modest"]["error_ratio"] == pytest.approx(np.exp(0.5))
    assert found["hungry"]["error_ratio"] is None
    assert "law_matches" in found["hungry"]["reason"]


def test_laws_that_are_one_fit_count_once():
    frame = errors(study_sd=0.05)
    twin = frame.filter(model_id="poor").with_columns(model_id=pl.lit("twin"))
    found = league(pl.concat([frame, twin]))
    assert (found["twin"]["same_as"], found["poor"]["same_as"]) == ("poor", None)
    assert found["twin"]["error_ratio"] == found["poor"]["error_ratio"]
    assert found["good"]["n_beats"] == 2


def test_two_studies_give_no_interval_and_no_place():
    frame = errors(studies=4)
    assert matches(frame)["good", "poor"]["ratio_low"] is None
    assert league(frame)["good"]["error_ratio"] is None
    assert league(frame)["poor"]["error_ratio"] == pytest.approx(np.exp(0.3))


def test_a_law_that_had_no_rival_is_marked(papers):
    rows = papers.sql("""
        SELECT had_rival, count(DISTINCT round(ranked.cv_rmse_kpa, 1)) > 1
        FROM best_laws JOIN model_ranking AS ranked USING (dataset_id, response, question)
        WHERE rank IS NOT NULL GROUP BY dataset_id, response, question, had_rival
    """).fetchall()
    assert set(rows) == {(True, True), (False, False)}


@pytest.mark.parametrize("question", ["new_mix", "new_age"])
def test_the_league_of_the_literature_agrees_with_its_matches(papers, question):
    keys = {"question": question, "soil_family": "wet_mixed"}
    rows = table(papers, "law_league", **keys)
    assert sum(row["error_ratio"] is not None for row in rows) > 10
    assert contradictions(rows, table(papers, "law_matches", **keys)) == []
    if question == "new_mix":
        assert {row["model_id"]: row["same_as"] for row in rows}["yao2020"] == "lee2005"
