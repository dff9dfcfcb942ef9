"""The design sheet, from generated trials whose true law is known."""

import math
import re
from dataclasses import replace
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest

from pipelines.errors import StrengthdbError
from pipelines.publish.sheet.chart import POINT_LIMIT, chart_spec
from pipelines.publish.sheet.content import DesignSheet, LawAnswer, StrengthCurve, Trial, written
from pipelines.publish.sheet.page import write_sheet
from tests.publish.support import AWKWARD_NAMES
from tests.support import EXAMPLES, in_this_process

DOSES = np.linspace(100, 400, 31)


def trial(mix, dose, ratio, days, scatter=1.0):
    """The law is 6 kPa for each kg/m³, at 28 days and a slurry ratio of 1."""
    measured = 6 * dose * scatter * (days / 28) ** 0.25 / ratio**0.4
    values = {"binder_kg_m3": dose, "slurry_water_binder_ratio": ratio, "soil_water_pct": 70}
    return Trial(mix, days, values, measured, 6 * dose * scatter)


SHEET = DesignSheet(
    title="Binder dose for 1,500 kPa",
    target_kpa=1500,
    solve="binder_kg_m3",
    fixed={"slurry_water_binder_ratio": 1.0, "curing_days": 28},
    method="The answers come from a generated law.",
    mean={"binder_kg_m3": 250, "binder_pct": 26.88},
    cautious={"binder_kg_m3": 312.5, "binder_pct": 33.6},
    curve=StrengthCurve(DOSES, 6 * DOSES, 4.8 * DOSES, 7.5 * DOSES, 4.8 * DOSES),
    trials=[
        trial(f"M{number}", dose, ratio, days, scatter)
        for number, (dose, ratio) in enumerate(product((150, 250, 350), (0.8, 1, 1.2)), 1)
        for days, scatter in product((7, 28), (0.9, 1, 1.1))
    ],
    laws=[LawAnswer("ku2025", 244.4, 290.1, 8.25), LawAnswer("lee2005", 251, None, 9, "A note.")],
    assumptions=["The first assumption.", "The second assumption."],
    warnings=["The only warning."],
    input_name="trials.csv",
    input_sha256="0123456789abcdef" * 4,
    version="9.8.7",
)


def marks(path, role):
    """The descriptions that Vega gives to the marks of one kind."""
    nodes = ElementTree.parse(path).iter()
    return [node.get("aria-label") for node in nodes if node.get("aria-roledescription") == role]


def test_trials_at_other_conditions_are_adjusted_and_marked(tmp_path):
    unadjusted = Trial("X", 28, {"binder_kg_m3": 200}, 999, None)
    no_dose = Trial("Y", 28, {}, 777, 777)
    write_sheet(replace(SHEET, trials=[*SHEET.trials, unadjusted, no_dose]), tmp_path / "chart.svg")
    points = marks(tmp_path / "chart.svg", "point")
    assert len(points) == 55
    assert sum("as measured" in point for point in points) == 9
    assert sum("adjusted" in point for point in points) == 45
    assert sum(": 250;" in point and "(kPa): 1500;" in point for point in points) == 6
    assert sum("999" in point and "does not use" in point for point in points) == 1


def test_a_slip_that_is_left_out_does_not_stretch_the_chart():
    slip = Trial("X", 28, {"binder_kg_m3": 200}, 12000, None)
    assert chart_spec(replace(SHEET, trials=[*SHEET.trials, slip])) == chart_spec(SHEET)


def test_the_chart_shows_only_the_answers_and_curves_that_exist(tmp_path):
    gaps = np.full_like(DOSES, np.nan)
    curve = StrengthCurve(DOSES, 6 * DOSES, gaps, gaps, gaps)
    sheet = replace(SHEET, curve=curve, cautious=None, trials=[], ratio_of_medians=0.5)
    write_sheet(sheet, tmp_path / "chart.svg")
    texts = set(ElementTree.parse(tmp_path / "chart.svg").getroot().itertext())
    assert {"mean", "250", "Median strength in the field", "Binder dose (kg/m³ of soil)"} < texts
    assert texts.isdisjoint({"cautious", "Cautious strength", "95 % prediction band"})


def test_an_age_axis_leaves_out_the_age_zero(tmp_path):
    sheet = replace(SHEET, solve="curing_days", mean={"curing_days": 180}, cautious=None)
    write_sheet(replace(sheet, trials=[trial("A", 150, 1, 0), *sheet.trials]), tmp_path / "a.svg")
    assert len(marks(tmp_path / "a.svg", "point")) == 54
    assert "NaN" not in (tmp_path / "a.svg").read_text("utf-8")


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(StrengthdbError, match=r"trials\.csv\. Give a name that ends in \.html"):
        write_sheet(SHEET, tmp_path / "trials.csv")
    with pytest.raises(StrengthdbError, match=r"cannot write the sheet to .*absent"):
        write_sheet(SHEET, tmp_path / "absent" / "sheet.html")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("value", "text"),
    [(240.26, "240"), (999.96, "1,000"), (12345.6, "12,300"), (0.8, "0.8"), (math.nan, "–")],
)
def test_numbers_keep_three_digits(value, text):
    assert written(value) == text


@pytest.fixture
def opened(browser, tmp_path):
    page = browser.new_page()
    requests = []
    page.on("request", lambda request: requests.append(request.url))

    def open_sheet(sheet):
        write_sheet(sheet, tmp_path / "sheet.html")
        page.goto((tmp_path / "sheet.html").as_uri())
        assert set(requests) == {page.url}
        assert page.evaluate("document.body.scrollWidth <= document.body.clientWidth")
        return page

    yield open_sheet
    page.close()


def printed_sizes(page):
    """The width and height of each printed page, in mm."""
    boxes = re.findall(rb"/MediaBox \[0 0 (\S+) (\S+)\]", page.pdf(prefer_css_page_size=True))
    return [tuple(round(float(side) * 25.4 / 72) for side in box) for box in boxes]


def cells(page, section, first):
    row = page.locator(f"#{section} tr", has_text=first).first
    return [text.strip() for text in row.locator("td").all_text_contents()]


@pytest.mark.integration
def test_the_sheet_holds_the_whole_design_on_one_a4_page(opened):
    page = opened(SHEET)
    assert printed_sizes(page) == [(210, 297)]
    assert page.locator("figure svg").count() == 1
    assert cells(page, "answer", "Binder dose")[1:] == ["250", "313"]
    assert cells(page, "answer", "Binder content")[1:] == ["26.9", "33.6"]
    assert cells(page, "laws", "lee2005")[1:] == ["251", "–", "9 %", "A note."]
    assert cells(page, "trials", "M5")[:3] == ["M5", "250", "1"]
    assert cells(page, "trials", "M5")[5:] == ["1,500", "1,350; 1,500; 1,650"]
    text = " ".join(page.locator("body").text_content().split())
    facts = [SHEET.input_sha256, "strengthdb 9.8.7", "trials.csv", SHEET.method]
    for fact in (*facts, *SHEET.assumptions, *SHEET.warnings, "natural water content 70 %"):
        assert fact in text


@pytest.mark.integration
def test_long_inputs_continue_on_further_pages(opened):
    ages = (1, 3, 7, 14, 28, 56, 90, 180, 365)
    trials = [trial(f"mix {n}", 100 + 3 * n, 1, days) for n in range(80) for days in ages]
    trials.append(replace(trials[0], mix="x" * 300, curing_days=None, replicates=3))
    warnings = [f"Warning {number}. " + "Many words. " * 20 for number in range(40)]
    page = opened(replace(SHEET, trials=trials, warnings=warnings, mean=None, laws=[]))
    assert len(printed_sizes(page)) > 3
    assert page.locator("#trials b").filter(has_text=re.compile(r"\d")).count() == len(trials)
    assert page.locator("#warnings li").count() == 40
    assert page.locator("[aria-roledescription=point]").count() <= POINT_LIMIT
    text = page.locator("body").text_content()
    for words in ("an even sample", "no mean answer", "Age not stated", "mean of 3"):
        assert words in text


@pytest.mark.integration
def test_users_text_stays_text(opened):
    text = " ".join([*AWKWARD_NAMES, "{{ 7 * 7 }} </title></style>"])
    fields = dict.fromkeys(("title", "method", "input_name"), text)
    lists = {"warnings": [text], "assumptions": [text], "laws": [LawAnswer("x", 1, 2, 3, text)]}
    trials = [trial(name, 150, 1, 28) for name in (text, "items")]
    page = opened(replace(SHEET, **fields, **lists, trials=trials, fixed={"mix": text}))
    assert page.title() == text
    assert page.locator("body").text_content().count(text) == 8
    assert page.locator("script, img").count() == 0


@pytest.mark.integration
@pytest.mark.parametrize(
    ("asked", "texts"),
    [
        (
            "design {trials} --spec example:two_binders.spec.toml",
            ["cement 40 % + slag 60 %", "qu_kpa 600 at 7 days", "within the uncertainty"],
        ),
        (
            "accept {cores} --target-kpa 600 --fractile 10 --by Column --trials {trials} "
            "--short-factor 0.9",
            ["not accepted", "593", "K4*: 660 → 594", "<img src=x>", "--field-ratio 0.7"],
        ),
    ],
)
def test_a_specification_and_an_acceptance_each_fit_one_page(browser, tmp_path, asked, texts):
    cores, sheet = tmp_path / "cores.csv", tmp_path / "sheet.html"
    cores.write_text((EXAMPLES / "cores.csv").read_text().replace("DM3", "<img src=x>"))
    files = {"trials": "example:two_binders.csv", "cores": cores}
    in_this_process(*(word.format(**files) for word in asked.split()), "--sheet", sheet)
    with browser.new_page() as page:
        page.goto(sheet.as_uri())
        assert printed_sizes(page) == [(210, 297)]
        assert page.locator("figure svg").count() == 1
        assert page.locator("script, img").count() == 0
        shown = " ".join(page.locator("body").text_content().split())
    assert [text for text in (*texts, "conformity with no standard") if text not in shown] == []
