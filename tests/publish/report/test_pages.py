"""The pages of the literature and the laws, as a reader uses them: by keyboard and on a phone."""

import numpy as np
import pytest

from pipelines.store.opening import connect
from pipelines.store.query import rows
from tests.publish.report.browsing import Report

pytestmark = pytest.mark.integration
MANY_PARTS = "horpibulsuk2011a/cement_ba"
# The texts of charts that reach beyond their place, or are shortened.
CUT = """() => [...document.querySelectorAll(".drawing text")].filter((text) => {
    const [own, frame] = [text, text.closest(".drawing")].map((one) => one.getBoundingClientRect());
    const isOutside = own.left < frame.left - 1 || own.right > frame.right + 1;
    return text.textContent && text.getAttribute("opacity") !== "0"
        && (isOutside || text.textContent.includes("…"));
}).map((text) => text.textContent)"""


@pytest.fixture(scope="module")
def report(browser, literature):
    return Report(browser, literature / "report.html")


@pytest.fixture(scope="module")
def phone(browser, literature):
    return Report(browser, literature / "report.html", width=390, has_touch=True)


@pytest.fixture(scope="module")
def query(literature):
    with connect(literature) as connection:
        yield lambda sql, *parameters: rows(connection, sql, parameters)


def test_search_and_filters_find_what_sql_finds_and_back_restores_them(report, query):
    report.go(page="literature")
    report.page.get_by_label("Soil, author or other words").fill("ahnberg GYTTJA")
    assert len(report.saved_rows("[data-table='Datasets found']")) == 8

    report.page.get_by_label("Soil, author or other words").fill("")
    report.choose("Family", "wet_mixed")
    report.choose("Binder contains", "fly_ash")
    report.page.get_by_label("Liquid limit from").fill("80,5")
    report.page.get_by_label("Water content to").fill("150")
    expected = query(
        """SELECT any_value(datasets.liquid_limit_pct) AS liquid FROM datasets JOIN specimens
        USING (dataset_id) WHERE soil_family = 'wet_mixed' AND datasets.liquid_limit_pct >= 80.5
        GROUP BY dataset_id HAVING max(fly_ash_pct) > 0 AND min(water_pct_dry_soil) <= 150"""
    )
    found = report.saved_rows("[data-table='Datasets found']")
    assert len(found) > 1
    assert sorted(float(row["Liquid limit (%)"]) for row in found) == sorted(
        row["liquid"] for row in expected
    )

    report.page.get_by_role("button", name="Liquid limit (%)").press("Enter")
    before = report.text
    report.after(report.page.locator("tbody a").first.click)
    report.after(report.page.go_back)
    assert report.text == before
    assert report.page.get_by_label("Liquid limit from").input_value() == "80,5"


def test_a_wrong_number_is_named_beside_its_field(report):
    report.go(page="literature", liquid_limit_from="1,500", water_from=90, water_to=20)
    errors = report.page.locator(".field:has([aria-invalid=true])").all_text_contents()
    assert len(errors) == 2
    assert "Liquid limit from" in errors[0]
    assert "less than the lower end" in errors[1]


def test_compared_laws_have_the_stored_predictions_and_metrics(report, query):
    laws = {"ku2025": "Ku (2025)", "abrams1918": "Abrams (1918)", "ahnberg2006": "Åhnberg (2006)"}
    report.go(dataset="chan2016", compare="ku2025,abrams1918", against="binder_pct", at_age=28)
    report.after(lambda: report.page.get_by_role("checkbox", name="Åhnberg").press("Space"))
    assert report.page.evaluate("document.activeElement.checked")
    lines = report.saved_rows("[data-chart=comparison]")
    metrics = report.saved_rows("[data-table='Metrics of the compared fits']")
    chosen = "dataset_id = 'chan2016' AND objective = 'log' AND model_id = ?"
    for law, name in laws.items():
        stored = query(
            f"""SELECT predicted_kpa FROM predictions JOIN specimens USING (dataset_id, specimen_no)
            WHERE {chosen} AND curing_days = 28 ORDER BY binder_pct""",
            law,
        )
        drawn = [float(row["Predicted (kPa)"]) for row in lines if row["Law"] == name]
        assert drawn == pytest.approx([row["predicted_kpa"] for row in stored], rel=1e-5)
        shown = {row["Fitted to"]: row for row in metrics if row["Law"] == name}
        for fit in query(f"FROM fit_metrics WHERE {chosen}", law):
            for heading, column, digits in (("F", "f_value", 4), ("p of F", "f_p_value", 2)):
                cell, value = shown[fit["subset"]][heading], fit[column]
                assert (float(cell) if cell else None) == (value and float(f"{value:.{digits}g}"))

    report.choose("Against", "curing_days")
    assert {row["law"] for row in report.drawn("comparison", "line")} == set(laws.values())


def test_a_dataset_shows_its_own_soil_its_specimens_and_its_neighbours(report, query):
    report.go(dataset="ahnberg2003/holma_opc")
    assert report.page.title().startswith("Holma clayey gyttja with ordinary Portland cement")
    stored = query("SELECT qu_kpa FROM specimens WHERE dataset_id = 'ahnberg2003/holma_opc'")
    saved = report.saved_rows("section:has(h2:text-is('Specimens'))")
    assert [float(row["Compressive strength (kPa)"]) for row in saved] == [
        row["qu_kpa"] for row in stored
    ]
    others = report.saved_rows("[data-table='Other datasets of Åhnberg (2003)']")
    assert len(others) == len(query("FROM datasets WHERE source_id = 'ahnberg2003'")) - 1


def test_a_law_has_its_equation_its_matches_and_its_worst_datasets_first(report, query):
    report.go(law="ku2025")
    assert report.page.locator(".equation mfrac").is_visible()
    assert "water mass over binder mass" in report.text
    matches = query(
        """FROM law_matches WHERE model_id = 'ku2025' AND question = 'new_mix'
        AND soil_family = 'wet_mixed' AND ratio_low IS NOT NULL"""
    )
    drawn = {row["rival_id"]: row["error_ratio"] for row in report.drawn("matches", "symbol")}
    assert drawn == pytest.approx({row["rival_id"]: row["error_ratio"] for row in matches})
    stored = query(
        """SELECT cv_error_pct FROM model_ranking WHERE model_id = 'ku2025' AND rank IS NOT NULL
        AND question = 'new_mix' AND response = 'qu' ORDER BY 1 DESC"""
    )
    saved = report.saved_rows("[data-table='Errors in compressive strength by dataset']")
    errors = [float(row["Mean error for a new mix (%)"]) for row in saved[: len(stored)]]
    np.testing.assert_allclose(errors, [row["cv_error_pct"] for row in stored], rtol=5e-3)


def test_the_keyboard_saves_a_chart_under_a_telling_name_and_title(report):
    report.go(dataset="chan2016", law="ku2025")
    name, picture = report.saved("[data-chart=age]", "PNG")
    assert picture.startswith(b"\x89PNG")
    for words in ("tok-bali", "chan-2016", "strength-against-age", "ku-2025"):
        assert words in name
    picture = report.saved("[data-chart=age]", "SVG")[1].decode()
    assert "Tok Bali dredged marine clay" in picture
    assert "Ku (2025), log fit" in picture
    saved = report.saved_rows("[data-chart=age]")
    assert sum(bool(row["Measured (kPa)"]) for row in saved) == 25
    assert {row["Drawn as"] for row in saved} == {"point", "line", "band"}

    report.page.locator("[data-chart=age] .drawing").press("ArrowRight")
    readout = report.page.locator("[data-chart=age] .readout").text_content()
    assert "Measured" in readout
    assert "null" not in readout
    note = report.page.locator("p", has_text="†").text_content()
    assert "found on its logarithm" in note


@pytest.mark.parametrize(
    ("view", "text"),
    [
        ({"dataset": "ahnberg2003/holma_opc", "law": "nosuch"}, 'asks for the law "nosuch"'),
        ({"dataset": "ahnberg2003/holma_opc", "response": "qt"}, 'asks for the response "qt"'),
        ({"dataset": "ahnberg2003/holma_opc", "compare": "nosuch"}, "compared here: nosuch"),
        ({"law": "nosuch"}, 'no law "nosuch"'),
        ({"page": "nosuch"}, 'no page "nosuch"'),
    ],
)
def test_an_unknown_choice_in_the_address_is_named(report, view, text):
    report.go(**view)
    assert text in report.text


def test_the_map_is_one_tab_stop_and_marks_the_other_question(report):
    report.go(words="tok bali")
    assert report.page.locator(".map a[tabindex='0']").count() == 1
    report.page.locator(".map a[tabindex='0']").press("ArrowRight")
    assert report.page.evaluate("document.activeElement.href").count("law=soltani2020") == 1
    # Åhnberg's law is fitted to each mix, so it can only predict an age.
    marked = report.page.locator(".map a.by-age").evaluate_all("all => all.map((a) => a.href)")
    assert any("law=ahnberg2006" in address for address in marked)
    assert not any("law=ku2025" in address for address in marked)


def test_no_dataset_is_hidden_in_the_plasticity_chart(report, query):
    report.go(words="tok bali")
    dots = report.drawn("plasticity", "symbol")
    stored = query("FROM datasets WHERE liquid_limit_pct + plasticity_index_pct IS NOT NULL")
    assert sum(dot["n_datasets"] for dot in dots) == len(stored) > len(dots)
    assert len({(dot["liquid_limit_pct"], dot["plasticity_index_pct"]) for dot in dots}) == len(
        dots
    )


@pytest.mark.parametrize(
    "view", [{}, {"page": "literature"}, {"law": "soltani2020"}, {"dataset": MANY_PARTS}], ids=str
)
def test_nothing_is_cut_on_a_phone(phone, view):
    phone.go(**view)
    assert phone.page.evaluate("document.documentElement.scrollWidth") == 390
    assert phone.page.evaluate(CUT) == []


def test_a_tap_shows_a_value_below_the_chart(phone):
    phone.go(dataset=MANY_PARTS)
    chart = phone.page.locator("[data-chart=age]")
    chart.locator("[aria-roledescription=point]").last.tap(force=True)
    assert " kPa" in chart.locator(".readout").text_content()
    drawing, readout = (chart.locator(part).bounding_box() for part in (".drawing", ".readout"))
    assert readout["y"] >= drawing["y"] + drawing["height"]
    labels = chart.locator(".role-legend-label").all_text_contents()
    assert len(set(labels)) == len(labels) == 6
