"""`compare`, on generated soils whose true law is known."""

import json
from itertools import product

import numpy as np
import pytest
import strengthdb

from tests.databases import table, write_csv
from tests.support import in_this_process

TRUE_LAW = "A * exp(b * binder_pct) * ln(curing_days)"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Four studies with four binder contents, and one with a single content."""
    folder, noise = tmp_path_factory.mktemp("studies"), np.random.default_rng(1)
    for study, binders in enumerate([(4, 8, 16, 24)] * 4 + [(8,)]):
        rows = [
            {"binder_pct": c, "curing_days": t, "soil_family": "compacted"}
            | {"qu_kpa": round(50 * np.exp(0.15 * c) * np.log(t) * noise.lognormal(0, 0.03), 1)}
            for c, t in product(binders, (3, 7, 14, 28))
        ]
        write_csv(folder / f"study{study}.csv", rows)
    return folder


def test_the_true_law_wins_and_the_text_says_where_the_other_fails(data):
    text = in_this_process("compare", "--formula", TRUE_LAW, "--data", data).stdout
    assert (
        "For a new mix of compacted soil, formula beats power_regression. "
        "On 4 datasets from 4 studies"
    ) in text
    assert "power_regression loses most on study" in text
    assert "formula is fitted to 4 of 5 measured datasets." in text
    assert "On 1, it has no fit. The tests cannot determine all coefficients" in text


def test_an_error_by_dataset_is_that_of_numpy_with_each_mix_left_out(data, tmp_path):
    path = tmp_path / "mine.law.toml"
    path.write_text(f'formula = "{TRUE_LAW}"')
    rows = strengthdb.compare(path, by_dataset=True, data=data / "study0.csv")
    c, t, q = np.loadtxt(data / "study0.csv", delimiter=",", skiprows=1, usecols=(0, 1, 3)).T
    y = np.log(q / np.log(t))
    errors = [np.polyval(np.polyfit(c[c != x], y[c != x], 1), x) - y[c == x] for x in set(c)]
    (row,) = rows.filter(question="new_mix").to_dicts()
    assert (row["model_id"], row["rival_id"]) == ("mine", "power_regression")
    assert row["error"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_one_study_names_no_winner(data):
    text = in_this_process("compare", "--formula", TRUE_LAW, "--data", data / "study0.csv").stdout
    assert "no winner can be named" in text
    assert "beats" not in text


def test_laws_that_share_no_dataset_say_why(data):
    with pytest.warns(strengthdb.StrengthdbWarning, match="The law needs water_binder_ratio"):
        assert strengthdb.compare("ku2025", "lee2005", data=data / "study0.csv").is_empty()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "one law or two"),
        (("ku2025", "ku2025"), "both laws are ku2025"),
        (("ku2052",), "Did you mean ku2025"),
        (("ku2025", "--curated", "nowhere"), "there is no database"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    result = in_this_process("compare", *arguments)
    assert (result.returncode, message in result.stderr) == (2, True)


def test_stored_laws_give_their_rows_of_law_matches(literature, papers):
    arguments = ("compare", "xiao2014", "lee2005", "--curated", literature, "--format", "json")
    stored = table(papers, "law_matches", model_id="xiao2014", rival_id="lee2005")
    assert stored
    assert json.loads(in_this_process(*arguments).stdout) == stored
