"""The desk page's main flows, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect

from app.shipped import EXAMPLES
from tests.support.browser import chromium, drop, go, shown, value_book, watched_page
from tests.support.requests import request, swap
from tests.support.servers import Deployment

pytestmark = pytest.mark.drill
KEY = "desk-key"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def service():
    with Deployment(arguments=["--demo"], api_keys=KEY) as deployment:
        deployment.client.headers["Authorization"] = f"Bearer {KEY}"
        yield deployment


@pytest.fixture
def page(service):
    """A page whose key has been entered."""
    with chromium() as browser, watched_page(browser, service.url) as page:
        page.goto(service.url)
        for key in ("wrong", KEY):
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
            expect(page.get_by_text("not accepted" if key == "wrong" else "Total XVA")).to_be_visible()
        yield page


def test_the_book_and_exposure_show_the_apis_figures(page, service):
    body = {"market": "demo", "model": "demo", "netting_set": "Boreal Bank"}
    body["bank"] = {"credit": "BANK", "funding_spread": 0.005}
    result = service.client.post("/v1/jobs/xva", json=body, headers={"Prefer": "wait=140"}).json()["result"]
    value_book(page)
    expect(page.get_by_role("row", name="Boreal Bank")).to_contain_text(shown(result["xva"]["total"]["value"]))
    go(page, "Exposure", "Boreal Bank")
    expect(page.locator("canvas")).to_have_count(4)
    expect(page.locator(".tiles")).to_contain_text(shown(result["peak_pfe"]))
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366


def test_a_trade_is_typed_quoted_and_booked_by_keyboard(page, service):
    go(page, "Quote", "Delta Shipping")
    book = page.get_by_role("button", name="Book trade")
    notional = page.get_by_label("Notional")
    expect(book).to_be_enabled()
    page.get_by_label("Fixed rate").fill("275")
    expect(page.get_by_label("Fixed rate")).to_have_accessible_description(re.compile("outside"))
    expect(book).to_be_disabled()
    page.get_by_label("Fixed rate").fill("2.75")
    notional.clear()
    notional.press_sequentially("12.5m")
    expect(book).to_be_enabled()
    page.get_by_role("button", name="Use break-even").press("Enter")
    expect(page.locator(".tile", has_text="Value after XVA").locator("strong")).to_have_text(re.compile(r"^\D?\d$"))
    expect(book).to_be_enabled()
    book.press("Enter")
    expect(page.get_by_text("Booked")).to_be_visible()
    assert service.client.get("/v1/netting-sets/Delta Shipping").json()["trades"][-1]["notional"] == 12.5e6


@pytest.mark.parametrize("product", ["swaption", "cap", "fx_forward"])
def test_each_products_first_ticket_gets_a_quote(page, service, product):
    go(page, "Quote")
    page.get_by_label("Product").select_option(product)
    figures = page.locator("#quote")
    expect(figures).to_have_attribute("data-quote", re.compile("."))
    quoted = service.client.get(f"/v1/quotes/{figures.get_attribute('data-quote')}").json()
    assert quoted["new_trades"][0]["type"] == product
    expect(figures).to_contain_text(shown(abs(quoted["upfront_charge"])))


def test_a_dropped_blotter_is_checked_then_imported_and_its_text_stays_text(page):
    blotter = (EXAMPLES / "blotter.csv").read_text().replace("B1", MARKUP)

    drop(page, blotter.replace("0.0231", "x"))
    expect(page.get_by_text("row 3, fixed_rate")).to_be_visible()
    drop(page, blotter)
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_role("cell", name=MARKUP)).to_be_visible()
    expect(page.locator("img")).to_have_count(0)


def test_the_collateral_what_if_and_cdo_risk(page):
    go(page, "Collateral", "Delta Shipping")
    expect(page.get_by_role("row", name="With initial margin above")).to_have_count(7)
    go(page, "CDO risk")
    expect(page.locator("canvas")).to_have_count(6)
    page.get_by_label("Horizon, years").fill("6")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Horizon, years")).to_have_accessible_description("is past maturity")


def test_a_job_is_followed_cancelled_and_exported(page, service):
    go(page, "Jobs")
    job = service.client.post("/v1/jobs/xva", json=request(swap(), paths=2**20, grid="1W")).json()
    row = page.get_by_role("row", name=job["id"][:8])
    expect(row).to_contain_text("running")
    row.get_by_role("button", name="Cancel").click()
    expect(row).to_contain_text("cancelled")
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").first.click()
    assert "provenance.request_hash" in download.value.path().read_text()


def test_the_api_reference_opens_with_no_outside_asset(page):
    page.get_by_role("link", name="API reference").click()
    expect(page.get_by_text("Quote a deal")).to_be_visible()
