import numpy as np
import pytest

from pipelines.fitting.fit import fit_dataset
from pipelines.fitting.ranking import rank_laws
from pipelines.models.catalogue import LAWS, law_named
from tests.fitting.support import clay, dataset_of


def ranking(columns, question, *model_ids):
    laws = [law_named(model_id) for model_id in model_ids] or LAWS
    rows = rank_laws(fit_dataset(dataset_of(columns), 0, laws))
    return {row["model_id"]: row for row in rows if row["question"] == question}


def test_the_error_on_ln_q_is_that_of_a_plain_loop():
    columns = clay(curing_days=(28,), binder_pct=(8, 12, 16, 20, 30))
    x, y = np.log(columns["binder_pct"]), np.log(columns["qu_kpa"])
    misses = [
        np.polyval(np.polyfit(np.delete(x, at), np.delete(y, at), 1), x[at]) - y[at]
        for at in range(5)
    ]
    ranked = ranking(columns, "new_mix", "consoli2010", "abrams1918")
    assert ranked["consoli2010"]["cv_rmse_log"] == pytest.approx(
        np.sqrt(np.mean(np.square(misses)))
    )
    assert (ranked["consoli2010"]["rank_log"], ranked["abrams1918"]["rank_log"]) == (1, 2)


def test_the_true_law_wins_and_a_law_without_water_loses():
    ranked = ranking(clay(scatter=0.01, water_pct_dry_soil=(60, 80, 110)), "new_mix")
    assert ranked["ku2025"]["rank"] == 1
    assert ranked["consoli2010"]["rank"] > ranked["abrams1918"]["rank"] > 1


@pytest.mark.parametrize(
    ("question", "model_id", "within", "along"),
    [
        ("new_mix", "consoli2010", "curing_days", "binder_pct"),
        ("new_age", "ahnberg2006", "binder_pct", "curing_days"),
    ],
)
def test_fits_per_age_and_per_mix_are_pooled(question, model_id, within, along):
    # Without 14 and 28 days no law needs a reference, so all specimens are scored.
    columns = clay(curing_days=(3, 7, 21, 56))
    x, kpa, errors = np.log(columns[along]), columns["qu_kpa"], []
    for row in range(16):
        others = (columns[within] == columns[within][row]) & (x != x[row])
        if model_id == "consoli2010":
            predicted = np.exp(np.polyval(np.polyfit(x[others], np.log(kpa[others]), 1), x[row]))
        else:
            predicted = np.exp(np.log(kpa[others] / x[others]).mean()) * x[row]
        errors.append(kpa[row] - predicted)
    row = ranking(columns, question, model_id)[model_id]
    assert (row["n"], row["cv_rmse_kpa"]) == (
        16,
        pytest.approx(np.sqrt(np.mean(np.square(errors)))),
    )


def test_all_ranked_laws_are_scored_on_the_same_specimens():
    assert {row["n"] for row in ranking(clay(), "new_mix").values() if "rank" in row} == {15}


def test_equal_laws_tie():
    ranked = ranking(clay(binder_pct=(8, 12, 16, 20, 24)), "new_mix", "lee2005", "yao2020")
    assert ranked["lee2005"]["rank"] == ranked["yao2020"]["rank"]
    assert ranked["lee2005"]["tied"]


def test_a_law_that_cannot_answer_is_unranked_with_its_reason():
    new_mix, new_age = ranking(clay(), "new_mix"), ranking(clay(), "new_age", "abrams1918")
    assert "one mix at a time" in new_mix["mitchell1974"]["reason"]
    assert "14-day" in new_mix["nagaraj1998"]["reason"]
    assert "one age at a time" in new_age["abrams1918"]["reason"]
    assert "needs cured_void_ratio" in new_mix["lorenzo2004"]["reason"]


def test_a_law_that_predicts_few_specimens_does_not_shrink_the_set():
    columns = clay(curing_days=(3, 7, 21, 56))
    columns["cured_void_ratio"] = np.where(columns["curing_days"] == 56, 2.0, np.nan)
    ranked = ranking(columns, "new_mix", "lorenzo2004", "ku2025")
    assert "only 4 of 16" in ranked["lorenzo2004"]["reason"]
    assert ranked["ku2025"]["n"] == 16


def test_two_ages_cannot_rank_a_law_that_needs_both():
    assert "rank" not in ranking(clay(curing_days=(7, 28)), "new_age", "ku2025")["ku2025"]
