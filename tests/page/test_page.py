"""The web page in headless Chromium, on a gateway without keys and on one with them."""

import csv
import io
import zipfile

import pytest
from playwright.sync_api import expect

from gridfare_contracts.v1.analyses import ANALYSES
from tests.page.visitor import BOLD, FORMULA, GRID, KEYS, PRICES, write
from tests.platform.scripted import scripted
from tests.support.browser import BROWSER_GROUP

pytestmark = BROWSER_GROUP

CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
NAMES = "fields => fields.map(field => field.dataset.option)"


def cells(locator):
    expect(locator.locator("tbody tr").first).to_be_visible()
    return locator.locator("tbody tr").evaluate_all(CELLS)


def assert_safe_prices(content):
    assert content.startswith(b"\xef\xbb\xbf")
    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    safe = {f"'{bus}" if bus == FORMULA else bus: price for bus, price in PRICES.items()}
    assert {row["bus"]: float(row["price"]) for row in rows} == pytest.approx(safe)


def test_a_folder_becomes_a_study_with_charts_and_tables_and_ids_stay_text(
    platform, visitor, tmp_path
):
    page = visitor.page
    page.goto(platform.url)
    folder = write(tmp_path / "<b>ağ", GRID | {".DS_Store": "litter"})
    write(folder / "old", {"buses.csv": "bus\nstale\n"})
    visitor.give("Choose a folder", folder)
    expect(page.locator(".counts")).to_contain_text("Buses3Branches2Generators3Loads2")
    visitor.option("counts").fill("2")
    page.get_by_label("contiguous", exact=True).check()
    visitor.run()
    visitor.sees_status("Succeeded")

    page.reload()
    expect(page.locator("h1")).to_have_text("Study: <b>ağ")
    expect(page.locator(".headline")).to_contain_text("2,700.00")  # 120 MW × 10 + 50 MW × 30
    expect(page.get_by_text("Losses: skipped.")).to_be_visible()
    page.locator(".part summary", has_text="Prices").press("Enter")
    visitor.press("Preview prices/prices")
    assert {row[1]: float(row[2]) for row in cells(page.locator(".scroll"))} == PRICES
    assert page.locator("main b").count() == 0
    name, content = visitor.download("prices/prices as CSV")
    assert name == "prices-prices.csv"
    assert_safe_prices(content)
    assert zipfile.is_zipfile(io.BytesIO(visitor.download("Save study.xlsx")[1]))
    assert visitor.fits_a_phone()

    report = visitor.open_report()
    expect(report.locator("main")).to_contain_text(BOLD)


def test_a_bad_upload_lists_its_findings_and_may_be_mended(platform, visitor, tmp_path):
    page = visitor.page
    page.goto(platform.url)
    visitor.press("Try the Turkey example")
    visitor.drop(GRID | {"loads.csv": f"load,bus,mw\ntown,İzmr,150\nport,İzmir,{BOLD}\n"})
    found = sorted(cells(page.get_by_role("table", name="Findings")))
    assert [row[:4] for row in found] == [
        ["loads.csv", "2", "bus", "İzmr"],
        ["loads.csv", "3", "mw", BOLD],
    ]
    assert found[0][5] == 'Did you mean "İzmir"?'
    visitor.was_refused(422)
    visitor.run()  # The example that was chosen before must not run in its place.
    expect(page.locator("#grid-error")).to_contain_text("refused")

    visitor.drag(write(tmp_path / "outer" / "mended", GRID).parent)
    expect(page.get_by_role("alert")).to_contain_text("no files directly inside")
    visitor.drag(tmp_path / "outer" / "mended")
    expect(page.locator(".counts")).to_contain_text("Buses3")
    with_curl = io.BytesIO()
    with zipfile.ZipFile(with_curl, "w") as archive:
        for name, text in GRID.items():
            archive.writestr(name, text)
    uploaded = platform.http.post("/v1/datasets", files={"file": ("a.zip", with_curl.getvalue())})
    assert page.locator("#grid").input_value() == uploaded.json()["id"]


def test_every_option_has_a_field_and_its_errors_stand_beside_it(platform, visitor, tmp_path):
    page = visitor.page
    page.goto(platform.url)
    for name, analysis in ANALYSES.items():
        visitor.pick(name)
        shown = page.locator("[data-option]").evaluate_all(NAMES)
        assert sorted(shown) == sorted(analysis.request.model_fields.keys() - {"version", "grid"})

    page.locator("#grid").select_option("example:turkey-2008-03-23")
    expect(page.locator("[value=game]")).to_be_checked()
    more = page.locator(".more summary")
    more.click()
    visitor.option("segments").fill("0")
    more.click()
    visitor.option("up").fill("1,5")
    visitor.run()
    expect(page.locator("#option-up-error")).to_contain_text("Give MW")
    expect(visitor.option("up")).to_be_focused()
    expect(page.locator("#option-segments-error")).to_be_visible()
    visitor.was_refused(422)

    visitor.press("Try the Turkey example")
    visitor.pick("prices")
    more.click()
    visitor.option("look_ahead").fill("2")
    visitor.run()
    expect(page.locator("#option-look_ahead-error")).to_contain_text("add horizon")
    visitor.option("look_ahead").fill("")
    folder = write(tmp_path / "side", {"costs.csv": "fuel,cost_per_mwh\nlignite,dear\n"})
    visitor.give("Upload a file for Costs", folder / "costs.csv")
    assert cells(page.locator("[data-option=costs]"))[0][:4] == [
        *("costs.csv", "2", "cost_per_mwh", "dear")
    ]
    visitor.run()  # It must not run without the file.
    expect(page.locator("#option-costs-error")).to_contain_text("refused")
    visitor.was_refused(422, 422)
    assert visitor.fits_a_phone()


def test_options_reach_the_job_and_come_back_to_be_changed(platform, visitor):
    page = visitor.page
    page.goto(platform.url)
    page.locator("#grid").select_option("example:contracts4")
    visitor.pick("losses")
    visitor.option("contracts").select_option("example:contracts4.contracts")
    visitor.option("loss_price").fill("42.5")
    visitor.option("distribution").select_option("actual")
    visitor.run()
    visitor.sees_status("Succeeded")
    assert platform.job(page.url.rpartition("/")[2])["request"] == {
        "grid": "example:contracts4",
        "contracts": "example:contracts4.contracts",
        "loss_price": 42.5,
        "distribution": "actual",
    }
    page.reload()
    visitor.press("Change the options and run again", "link")
    expect(page.locator("#grid")).to_have_value("example:contracts4")
    expect(visitor.option("contracts")).to_have_value("example:contracts4.contracts")
    expect(visitor.option("loss_price")).to_have_value("42.5")
    expect(visitor.option("distribution")).to_have_value("actual")


def test_a_key_is_asked_for_and_the_report_cannot_reach_it(keyed, visitor):
    page = visitor.page
    page.goto(keyed.url)
    page.get_by_label("API key").fill("not-the-key")
    visitor.press("Use this key")
    expect(page.get_by_role("alert")).to_have_text("This API key is not known.")
    visitor.was_refused(401)
    addresses = []
    page.on("request", lambda request: addresses.append(request.url))
    visitor.enter(keyed.url, KEYS["desk"])
    visitor.drop(GRID)
    expect(page.locator(".counts")).to_contain_text("Buses3")
    visitor.pick("prices")
    visitor.run()
    visitor.sees_status("Succeeded")
    assert_safe_prices(visitor.download("prices as CSV")[1])

    inside = visitor.open_report().locator("body")
    assert inside.evaluate("() => origin") == "null"
    for store in ("sessionStorage", "parent.sessionStorage"):
        reach = f"() => {{ try {{ return {store}.length }} catch (error) {{ return error.name }} }}"
        assert inside.evaluate(reach) == "SecurityError"
    assert b"Gridfare report" in visitor.download("Save as a file")[1]
    assert not any(KEYS["desk"] in address for address in addresses)

    visitor.press("Back to the job", "link")
    expect(page.get_by_role("link", name="prices as CSV")).to_be_visible()
    visitor.press("Forget key")
    assert page.evaluate("sessionStorage.length") == 0
    page.get_by_label("API key").fill(KEYS["planning"])
    visitor.press("Use this key")
    expect(page.locator("h1")).to_have_text("This cannot be shown")  # The job is another's.
    visitor.was_refused(404)


def test_a_job_is_followed_through_an_outage_and_cancelled(keyed, visitor):
    page = visitor.page
    id = keyed.submit(**scripted("hold", 300))["id"]
    visitor.enter(f"{keyed.url}/#/jobs/{id}", KEYS["desk"])
    expect(page.get_by_text("50% done.")).to_be_visible()
    page.route("**/v1/jobs/*", lambda route: route.fulfill(status=503), times=1)
    expect(page.get_by_role("alert")).to_contain_text("Trying again")
    expect(page.get_by_role("alert")).to_have_count(0)
    visitor.was_refused(503)
    visitor.press("Cancel the job")
    visitor.sees_status("Cancelled")
    assert keyed.job(id)["status"] == "cancelled"


def test_past_jobs_are_paged_and_a_failure_says_why(keyed, visitor):
    page = visitor.page
    failed = [keyed.submit(wait=120, **scripted("refuse"))["id"] for _ in range(21)]
    visitor.enter(f"{keyed.url}/#/jobs", KEYS["desk"])
    visitor.press("Failed", "link")
    expect(page.locator(".filters [aria-current]")).to_have_text("Failed")
    links = page.locator("tbody a")
    expect(links).to_have_count(20)
    visitor.press("Older", "link")
    page.reload()
    expect(links).to_have_attribute("href", f"#/jobs/{failed[0]}")
    visitor.press("Newer", "link")
    expect(links).to_have_count(20)
    assert visitor.fits_a_phone()
    links.first.press("Enter")
    findings = cells(page.get_by_role("table", name="Findings"))
    assert findings == [["x.csv", "3", "mw", "Wrong on cue.", "Mend it."]]

    page.goto(f"{keyed.url}/#/jobs/{keyed.submit(wait=120, **scripted('infeasible'))['id']}")
    expect(page.locator(".box.bad")).to_have_text("Short on cue.")
    visitor.press("Preview shortfall")
    ids = [row[0] for row in cells(page.locator(".scroll"))]
    assert ids == ["007", "=1+1", 'İzmir, "x"\n', ""]


def test_the_page_needs_no_key_and_has_a_strict_policy(keyed):
    def get(path):
        return keyed.http.get(path, headers={"X-API-Key": ""})

    policy = get("/").headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert "unsafe" not in policy
    sandbox = get("/web/frame.html").headers["Content-Security-Policy"]
    assert sandbox.startswith("sandbox ")
    assert "allow-same-origin" not in sandbox
    assert get("/web/page.py").json()["code"] == "not_found"
