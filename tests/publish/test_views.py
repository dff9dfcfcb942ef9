import numpy as np
import pytest

from pipelines.models.catalogue import LAWS
from pipelines.store.opening import connect
from pipelines.store.query import rows


@pytest.fixture(scope="module")
def query(literature):
    with connect(literature) as connection:
        yield lambda sql, *parameters: rows(connection, sql, parameters)


def test_soltanis_view_restates_his_table_1(query):
    table = query(
        "FROM coefficients_soltani2020 WHERE basis = 'reconstructed' AND objective = 'log'"
        " AND dataset_id LIKE 'soltani2020/%'"
    )
    assert sorted(row["dataset_id"] for row in table) == sorted(
        f"soltani2020/S{number}" for number in range(1, 16)
    )
    (s10,) = (row for row in table if row["dataset_id"] == "soltani2020/S10")
    assert [s10["beta0"], s10["beta1"], s10["beta2"]] == pytest.approx([0.183, -15.85, 0.106])
    assert (s10["n_specimens"], s10["r2"], s10["beta1_p_value"]) == (13, None, None)


def test_each_laws_view_holds_its_coefficients(awkward):
    for law in LAWS:
        wide = rows(awkward.connection, f"FROM coefficients_{law.model_id}")
        long = rows(awkward.connection, "FROM coefficients WHERE model_id = ?", [law.model_id])
        assert {
            (row["fit_id"], name, row[name], row[f"{name}_p_value"])
            for row in wide
            for name in law.parameter_names
            if row[name] is not None or name not in law.optional
        } == {(row["fit_id"], row["parameter"], row["estimate"], row["p_value"]) for row in long}


def test_best_laws_names_the_lowest_error_and_its_ties(query):
    expected = {}
    for row in query("FROM model_ranking WHERE rank = 1 ORDER BY cv_rmse_kpa, model_id"):
        key = (row["dataset_id"], row["response"], row["question"])
        expected.setdefault(key, []).append(row["model_id"])
    best = query("FROM best_laws")
    assert len(best) == len(expected) > 20
    for row in best:
        ties = row["tied_with"].split(", ") if row["tied_with"] else []
        key = (row["dataset_id"], row["response"], row["question"])
        assert [row["model_id"], *ties] == expected[key]


def test_fit_summary_pools_the_fits_of_each_age(query):
    chosen = "dataset_id = 'chan2016' AND model_id = 'abrams1918' AND objective = 'log'"
    (pooled,) = query(f"FROM fit_summary WHERE {chosen}")
    ages = query(f"FROM fit_metrics WHERE {chosen}")
    (spread,) = query(
        "SELECT max(qu_kpa) - min(qu_kpa) AS kpa FROM measurements WHERE dataset_id = 'chan2016'"
    )
    rmse = np.sqrt(sum(age["n"] * age["rmse_kpa"] ** 2 for age in ages) / 25)
    assert (pooled["status"], pooled["n_ok"], pooled["n"]) == ("ok", 5, 25)
    assert pooled["nrmse_pct"] == pytest.approx(100 * rmse / spread["kpa"])


def test_every_law_is_either_fitted_or_a_gap(query):
    gaps = query("FROM data_gaps WHERE dataset_id = 'chan2016' AND response = 'qu'")
    fitted = query("SELECT DISTINCT model_id FROM fit_metrics WHERE dataset_id = 'chan2016'")
    lacking = {law: gap["reason"] for gap in gaps for law in gap["models"].split(", ")}
    assert "cured_void_ratio" in lacking["lorenzo2004"]
    assert sorted([*lacking, *(row["model_id"] for row in fitted)]) == sorted(
        law.model_id for law in LAWS
    )
