"""The jobs, in Chromium against the real server, and what the server refuses."""

import io
import json
import socket
import time
import zipfile

import httpx
import polars as pl
import psutil
import pytest
import strengthdb
from playwright.sync_api import expect

from pipelines.app.uploads import safe_name
from pipelines.errors import StrengthdbError
from pipelines.flows.runtime.workers import Workers
from tests.app.running import TOKEN
from tests.flows.lab import table_text
from tests.support import LAB_FILES, ROOT, in_this_process

pytestmark = pytest.mark.integration
expect.set_options(timeout=60_000)
FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture
def page(app, browser):
    with browser.new_context() as context:
        page, errors = context.new_page(), []
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(app.address)
        yield page
    assert not errors


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Tab")


def test_only_its_owner_and_its_own_pages_get_in(app):
    def status(method="GET", **headers):
        return httpx.request(method, url, headers=headers, trust_env=False).status_code

    url, bearer = app.client.base_url.join("/run"), {"authorization": f"Bearer {TOKEN}"}
    cookie = httpx.get(app.address, trust_env=False).headers["set-cookie"].split(";")[0]
    assert (status(), status(authorization="Bearer other"), status(**bearer)) == (401, 401, 200)
    assert status(**bearer, host="example.org") == status(**bearer, origin="null") == 403
    assert (status(cookie=cookie), status("POST", cookie=cookie)) == (200, 401)
    assert status(cookie=cookie, **{"sec-fetch-site": "same-site"}) == 401
    listening = [one for one in psutil.Process(app.pid).net_connections() if one.status == "LISTEN"]
    assert [one.laddr.ip for one in listening] == ["127.0.0.1"]
    with socket.create_connection(("127.0.0.1", url.port)) as stream:
        stream.sendall(
            f"POST /uploads?name=a.csv HTTP/1.1\r\nHost: 127.0.0.1:{url.port}\r\n"
            f"Authorization: Bearer {TOKEN}\r\nContent-Length: 999999999\r\n\r\n".encode()
        )
        assert b" 413 " in stream.recv(100)


def test_a_name_from_the_browser_is_never_a_path(app):
    names = ["../../x.csv", "C:\\data\\lab.xlsx", "con.csv", ".hidden.csv", "a:b?.csv"]
    assert list(map(safe_name, names)) == [
        "x.csv",
        "lab.xlsx",
        "_con.csv",
        "hidden.csv",
        "a_b_.csv",
    ]
    upload = app.upload("lab.csv", table_text())
    assert app.client.post(f"/trials/{upload}/add", params={"name": "../out"}).status_code == 422


def test_slow_work_is_stopped_and_the_next_is_done():
    with Workers(1) as workers:
        with pytest.raises(StrengthdbError, match="took over"):
            workers.call(time.sleep, 600, timeout_s=0.1)
        assert workers.call(abs, -2) == 2


def test_an_example_is_designed_as_by_the_command(page):
    press(page, "A deep-mixed clay")
    press(page, "Design from these trials")
    enter(page, "Value to reach", "1500")
    slurry = page.get_by_label("Slurry water/binder", exact=True)
    expect(slurry).to_have_attribute("aria-invalid", "true")
    enter(page, "Slurry water/binder", "1")
    result = in_this_process(
        *("design", "example:deep_mixing.xlsx", "--target-kpa", 1500, "--solve", "binder_kg_m3"),
        *("--set", "slurry_water_binder_ratio=1", "--set", "curing_days=28", "--format", "json"),
    )
    dose, shown = f"{json.loads(result.stdout)[0]['binder_kg_m3']:.0f}", page.locator(".totals b")
    expect(shown.first).to_have_text(dose)
    expect(page.locator(".result figure svg")).to_be_visible()
    with page.expect_download() as saved:
        press(page, "Save the sheet")
    assert "are not measurements" in saved.value.path().read_text("utf-8")

    enter(page, "Value to reach", "1,500")
    expect(page.get_by_text("Type a number")).to_be_visible()
    expect(shown).to_have_count(0)
    page.go_back()
    expect(shown.first).to_have_text(dose)
    assert "token" not in page.url

    page.get_by_label("What to find").select_option("curing_days")
    page.locator("[name='set.binder_kg_m3']").fill("260")
    press(page, "Find the dose")
    expect(page.locator(".totals")).to_contain_text("Cautious age")

    page.get_by_role("link", name="Plan trials").click()
    enter(page, "Binder dose (kg/m³)", "150:300")
    page.locator("[name='range.slurry_water_binder_ratio']").fill("0.8,1")
    press(page, "Plan trials")
    with page.expect_download() as saved:
        press(page, "Save the file for the laboratory")
    assert pl.read_csv(saved.value.path())["qu_kpa"].null_count() > 0


def test_a_doubtful_row_is_left_out_and_back_undoes_it(page):
    page.set_input_files("input[type=file]", FIXTURES / "generated-trials" / "one_slip.csv")
    count = page.locator(".totals b").first
    expect(count).to_have_text("48")
    press(page, "To leave them out")
    expect(count).to_have_text("47")
    page.go_back()
    expect(count).to_have_text("48")


def test_cores_are_judged(page):
    page.get_by_role("link", name="Design", exact=True).click()
    page.get_by_role("link", name="Judge cores").click()
    cores = "binder_pct,curing_days,qu_kpa\n" + "".join(
        f"20,28,{q}\n" for q in range(900, 1200, 20)
    )
    file = {"name": "cores.csv", "mimeType": "text/csv", "buffer": cores.encode()}
    page.get_by_label("The file of cores").set_input_files(file)
    expect(page.get_by_text("See how it was read")).to_be_visible()
    for target, verdict in (("600", "Accepted"), ("1000", "Not accepted")):
        enter(page, "Specified strength (kPa)", target)
        expect(page.locator(".result h2")).to_have_text(verdict)


def test_a_papers_table_is_shown_beside_its_picture(page):
    page.get_by_role("link", name="Papers").click()
    expect(page.locator("h1")).to_have_text("Papers")
    page.set_input_files("input[type=file]", FIXTURES / "generated-documents" / "latex.pdf")
    expect(page.locator("details[open] .evidence img").first).to_be_visible()
    press(page, "Go on to check the columns")
    expect(page.get_by_text("How each column was read")).to_be_visible()


def test_pasted_cells_are_corrected_added_and_served(app, page):
    (app.folder / "raw").mkdir(exist_ok=True)
    (app.folder / "raw" / "north.csv").write_text(table_text(rows=3))
    strengthdb.run(
        app.folder / "raw", app.folder / "curated", literature=False, bootstrap=0, exports=False
    )
    assert len(app.client.get("/tables/measurements.json").json()) == 3
    clean = pl.read_csv(LAB_FILES / "clean.csv")
    pasted = clean.with_columns(pl.nth(3) / 1000).rename({clean.columns[3]: "<b>Result</b>"})
    page.get_by_label("Or paste cells from Excel").fill(pasted.write_csv(separator="\t"))
    press(page, "Read the cells")
    page.get_by_label("Meaning of <b>Result</b>").select_option("qu_kpa")
    page.get_by_label("Unit of <b>Result</b>").select_option("MPa")
    expect(page.get_by_text("× 1000 to kPa")).to_be_visible()
    enter(page, "Name in the database", "North")
    press(page, "Add to the database")
    expect(page.get_by_text("already has north.csv")).to_be_visible()
    assert (app.folder / "raw" / "north.csv").read_text() == table_text(rows=3)
    press(page, "Replace it")
    expect(page.get_by_text("The run is done.")).to_be_visible(timeout=300_000)

    assert [path.name for path in (app.folder / "raw" / ".replaced").rglob("*.csv")] == [
        "north.csv"
    ]
    for suffix, read in (
        ("csv", pl.read_csv),
        ("json", pl.read_json),
        ("parquet", pl.read_parquet),
    ):
        served = read(io.BytesIO(app.client.get(f"/tables/measurements.{suffix}").content))
        assert served["qu_kpa"].to_list() == pytest.approx(clean[:, 3].to_list())
    assert app.client.head("/tables/fits.csv").status_code == 200
    assert app.client.get("/tables/absent.csv").status_code == 404
    assert "/tables/{name}.{suffix}" in app.client.get("/openapi.json").json()["paths"]
    assert not [one for one in psutil.Process(app.pid).open_files() if "duckdb" in one.path]

    page.get_by_role("link", name="Laws", exact=True).click()
    press(page, "Try a law of your own")
    page.get_by_label("Trials").select_option("stored=North")
    page.wait_for_url("**stored=North*")
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")
    enter(page, "Strength in kPa", "A * binder_pct^b * ln(curing_days)")
    expect(page.get_by_text("How well it fits")).to_be_visible()
    with page.expect_download() as saved:
        press(page, "Download the tables and figures")
    assert "references.bib" in zipfile.ZipFile(saved.value.path()).namelist()
