"""The report in a real browser."""

from collections import defaultdict

import numpy as np
import pytest

from pipelines.analysis.refit import refit
from pipelines.curation.assemble import assemble
from pipelines.curation.discover import source_at
from pipelines.curation.source import read_source
from pipelines.fitting.fit_tables import models_table
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.catalogue import BUILT_IN, LAWS
from pipelines.models.law import Law
from pipelines.publish.report.build import write_report
from pipelines.publish.report.overview_rows import overview
from pipelines.store.opening import connect
from pipelines.store.query import rows
from schemas.fits import Models
from tests.publish.report.browsing import Report
from tests.publish.support import (
    AWKWARD_NAMES,
    BUILT_IN_NAMES,
    database_of,
    empty_database,
    generated_rows,
    write_csv,
)

pytestmark = pytest.mark.integration


@pytest.fixture(scope="module")
def papers(browser, literature):
    return Report(browser, literature / "report.html")


@pytest.fixture(scope="module")
def lab(browser, awkward):
    return Report(browser, awkward.folder / "report.html")


def test_the_overview_shows_the_literature(papers, literature):
    papers.go()
    assert papers.charts == {"league", "plasticity", "porosity", "sensitivities"}
    with connect(literature) as connection:
        (measured,) = connection.execute("SELECT count(*) FROM measurements").fetchone()
    assert f"{measured:,}measured specimens" in papers.text
    assert "Run 1 (first run) refitted" in papers.text


def test_the_map_is_searched_and_paged_and_opens_a_fit(papers, literature):
    papers.go()
    names = papers.page.locator(".map tbody tr a:not(.cell)")
    first_page = names.all_text_contents()
    papers.page.locator("section:has(.map)").get_by_role("button", name="Next").first.click()
    assert len(first_page) == 25
    # A dataset with both kinds of strength has two rows, which may lie on different pages.
    assert set(names.all_text_contents()).isdisjoint(first_page[:-1])

    papers.page.get_by_label("Search datasets").fill("almada")
    strength, stiffness = names.all_text_contents()
    assert strength.endswith("Santana (2021)")
    assert stiffness == f"{strength} (secant stiffness)"
    cell = papers.page.locator(".map a[href*='law=porosity_binder_020']").first
    with connect(literature) as connection:
        (unseen,) = connection.execute(
            "SELECT cv_error_pct FROM model_ranking WHERE model_id = 'porosity_binder_020' "
            "AND dataset_id = 'santana2021' AND question = 'new_mix' AND response = 'qu'"
        ).fetchone()
        (nrmse,) = connection.execute(
            "SELECT nrmse_pct FROM coefficients_porosity_binder_020 "
            "WHERE dataset_id = 'santana2021' AND objective = 'log' AND response = 'qu'"
        ).fetchone()
    assert cell.text_content() == f"{unseen:.3g}"
    papers.choose("Show", "log")
    assert cell.text_content() == f"{nrmse:.3g}"
    papers.after(cell.click)
    assert papers.charts >= {"index", "parity", "residuals", "coefficients", "ranking", "densities"}
    assert "3.585" in papers.page.locator("tr", has_text="3.595").text_content()


def test_choosing_a_dataset_and_a_law_draws_its_chart(papers):
    search = papers.page.get_by_label("Search the literature")
    search.fill("tok bali")
    papers.after(lambda: search.press("Enter"))
    papers.after(papers.page.get_by_role("link", name="Tok Bali").click)
    papers.choose("Law", "subramanian2019")
    assert len(papers.drawn("age", "symbol")) >= 25
    assert len({row["mix_group"] for row in papers.drawn("age", "line")}) == 5
    assert "Measured compressive strength qu (kPa)" in papers.text
    assert "Total water/binder w/c (-)" in papers.text

    papers.choose("Mix", papers.drawn("age", "line")[0]["mix_group"])
    assert len({row["mix_group"] for row in papers.drawn("age", "line")}) == 1
    papers.choose("Age", "28")
    assert {row["age_group_days"] for row in papers.drawn("index", "area")} == {28}


def test_reconstructed_points_look_unlike_measured_ones(papers):
    papers.go(dataset="soltani2020/S13", law="soltani2020", basis="measured")
    measured = papers.drawn("age", "symbol")
    assert len(measured) == 4
    assert "RECONSTRUCTED" not in papers.text

    papers.choose("Basis", "reconstructed")
    for chart in ("age", "index", "parity", "residuals"):
        points = papers.drawn(chart, "symbol")
        assert len(points) == 16
        assert {row["shape"] for row in points}.isdisjoint(row["shape"] for row in measured)
        assert papers.drawn(chart, "area") == []
        label = papers.page.locator(f"[data-chart={chart}] svg.marks").text_content()
        assert "RECONSTRUCTED" in label
        assert "Measured" not in label


@pytest.mark.parametrize(
    ("view", "charts", "text"),
    [
        ({"dataset": "ku2025/ariake", "law": "ku2025"}, {"gains"}, "constants are in doubt"),
        ({"dataset": "jia2020_table4/fly_ash"}, {"age"}, "This law has no fit here"),
        ({"dataset": "jia2020", "response": "qt"}, {"index"}, "tensile strength qt (kPa)"),
        ({"dataset": "no such thing"}, set(), 'no dataset "no such thing"'),
    ],
)
def test_other_kinds_of_dataset(papers, view, charts, text):
    papers.go(**view)
    assert papers.charts >= charts
    assert text in papers.text


def fitted_laws(connection, law, objective):
    """The product's own fits of `full`, by the age, mix or word that names their subset."""
    chosen = "dataset_id = 'full' AND model_id = ? AND objective = ? AND status = 'ok'"
    return {
        fit["subset_days"] or fit["subset"]: FittedLaw.from_rows(
            fit,
            rows(connection, "FROM coefficients WHERE fit_id = ?", [fit["fit_id"]]),
            rows(connection, "FROM fit_covariance WHERE fit_id = ?", [fit["fit_id"]])[0],
        )
        for fit in rows(connection, f"FROM fits WHERE {chosen}", [law.model_id, objective])
    }


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.model_id)
def test_the_page_draws_the_products_own_numbers(lab, awkward, law):
    objective = law.objectives[LAWS.index(law) % len(law.objectives)]
    fitted = fitted_laws(awkward.connection, law, objective)
    assert fitted, "generated_rows must let every law be fitted"
    lab.go(dataset="full", law=law.model_id, objective=objective, compare=law.model_id)
    assert lab.drawn("comparison", "line")

    stored = awkward.connection.execute(
        """SELECT specimen_no, measured_kpa, predicted_kpa, pi_low_kpa, pi_high_kpa
        FROM predictions WHERE dataset_id = 'full' AND model_id = ? AND objective = ?
        ORDER BY specimen_no""",
        [law.model_id, objective],
    ).fetchall()
    drawn = sorted(
        [row[name] for name in ("specimen_no", "value", "predicted", "low", "high")]
        for row in lab.drawn("parity", "rule")
        if "value" in row
    )
    np.testing.assert_allclose(drawn, stored, rtol=2e-5, atol=0.02)

    for chart in lab.charts & {"age", "index"}:
        by_subset = defaultdict(list)
        for row in lab.drawn(chart, "area"):
            by_subset[row["subset"]].append(row)
        assert by_subset
        for subset, band in by_subset.items():
            inputs = {name: [row.get(name) for row in band] for name in law.inputs}
            drawn = [[row[name] for row in band] for name in ("predicted", "low", "high")]
            np.testing.assert_allclose(drawn, fitted[subset].predict(inputs), rtol=2e-5, atol=0.02)


@pytest.mark.parametrize("law", ["linear_binder_age", "ahnberg2006"])
def test_a_mix_with_the_name_of_a_javascript_property_gets_its_curve(lab, law):
    lab.go(dataset="mixes", law=law)
    drawn = {row["mix_group"].rstrip("\u200b") for row in lab.drawn("age", "line")}
    assert drawn == set(BUILT_IN_NAMES)


def test_the_league_draws_the_tables_ratios(papers, literature):
    papers.go()
    with connect(literature) as connection:
        stored = connection.sql("""SELECT model_id, error_ratio FROM law_league
            WHERE (question, soil_family) = ('new_mix', 'wet_mixed') AND same_as IS NULL
                AND error_ratio IS NOT NULL""").fetchall()
    drawn = {row["model_id"]: row["error_ratio"] for row in papers.drawn("league", "symbol")}
    assert drawn == pytest.approx(dict(stored), rel=1e-3)


def test_a_specimen_left_out_of_the_fit_is_hollow(lab):
    lab.go(dataset="full", law="ku2025")
    hollow = [row for row in lab.drawn("age", "symbol") if row["fill"] in (None, "transparent")]
    assert [row["mix_group"] for row in hollow if not row["outlier"]] == ["soil"]


def test_users_text_stays_text(lab):
    lab.go()
    assert "=cmd|'/c calc'!A1" in lab.text
    links = lab.page.locator(".map tbody th a")
    assert set(links.all_text_contents()) > {f"{name} – lab" for name in AWKWARD_NAMES}
    lab.after(links.filter(has_text="粘土").click)
    assert lab.page.locator("h1").text_content() == f"{AWKWARD_NAMES[-1]} – lab"
    for name in (name for name in AWKWARD_NAMES if "<" in name):
        lab.go(dataset=f"lab/{name}")
        assert lab.page.locator("h1").text_content() == f"{name} – lab"
        lab.page.locator("[data-chart=age] [aria-roledescription=point]").first.hover(force=True)
        assert "<b>C" in lab.page.locator("[data-chart=age] .readout").text_content()
        assert lab.page.locator("img, main script, .drawing b, .readout b b").count() == 0
    assert lab.page.evaluate("window.ran") is None


def test_an_empty_database_gives_a_working_page(browser, empty):
    assert "0datasets" in Report(browser, empty.folder / "report.html").text


def test_the_league_of_an_earlier_release_names_no_winner(browser, tmp_path):
    with empty_database() as connection:
        connection.execute("""CREATE OR REPLACE TABLE law_league AS FROM law_league;
            INSERT INTO law_league (question, soil_family, model_id, error_ratio, ratio_high)
            VALUES ('new_mix', 'wet_mixed', 'porosity_binder', 0.6, 0.8)""")
        write_report(connection, tmp_path / "report.html")
    text = Report(browser, tmp_path / "report.html").text
    assert "An earlier release made this database" in text
    assert "beaten by" not in text


def test_a_dataset_that_changed_for_two_causes_counts_once():
    with empty_database() as connection:
        connection.execute("""CREATE OR REPLACE TABLE runs AS FROM runs;
            CREATE OR REPLACE TABLE coefficient_history AS FROM coefficient_history;
            INSERT INTO runs (run_id) VALUES (1);
            INSERT INTO coefficient_history (run_id, dataset_id, files)
            VALUES (1, 'lab', 'lab.csv'), (1, 'lab', 'mine.law.toml')""")
        shown = overview(connection)
    assert (shown["changes"]["total"], shown["run"][0]["n_moved"]) == (2, 1)


def test_a_users_law_has_its_page_and_its_curves(browser, tmp_path):
    formula = "A * binder_pct^b * ln(1 + curing_days) * water_pct_dry_soil^n"
    registry = BUILT_IN.including([Law.from_formula(formula, model_id="mine")])
    write_csv(tmp_path / "trials.csv", generated_rows()[1:])
    collection = assemble([read_source(source_at(tmp_path / "trials.csv"))])
    tables = collection.tables | refit(collection.datasets, 0, registry)
    with database_of(tables | {Models: models_table(registry.laws)}) as connection:
        write_report(connection, tmp_path / "report.html")
        stored = rows(connection, "FROM predictions WHERE model_id = 'mine' AND objective = 'log'")
    report = Report(browser, tmp_path / "report.html")
    report.go(law="mine")
    assert report.page.locator(".equation msup").count() == 2
    report.after(report.page.get_by_role("link", name="trials").click)
    drawn = [row["predicted"] for row in report.drawn("parity", "rule") if "value" in row]
    assert sorted(drawn) == pytest.approx(sorted(row["predicted_kpa"] for row in stored), rel=2e-5)
