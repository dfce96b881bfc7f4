"""Markets and fixings are loaded, read and retired on the page."""

import pytest
from playwright.sync_api import expect

from app.shipped import EXAMPLES
from tests.support.browser import card, drop, fill_in, go, press, tile
from tests.support.requests import market, swap

pytestmark = pytest.mark.drill
BARE_QUOTES = "Name,Instrument,Tenor,Quote\nEUR-ESTR,swap,1Y,1.99\nEUR-ESTR,swap,5Y,2.29\n"


def test_every_view_of_an_empty_database_says_what_to_do(service, page):
    """It is the module's first test, since the others store documents."""
    page.goto(service.url)
    expect(page.get_by_role("heading", name="Set up the desk")).to_be_visible()
    texts = dict.fromkeys(["Book", "Exposure", "Quote", "Collateral", "Limits"], "Nothing to value yet")
    texts |= {"Greeks": "No Greeks yet", "History": "No runs yet", "Market": "No market yet", "Jobs": "No jobs yet"}
    for view, text in texts.items():
        go(page, view)
        expect(page.locator(f"[data-view={view.lower()}]")).to_contain_text(text)


def test_a_file_with_no_date_or_units_is_loaded_once_they_are_given_and_then_retired(desk, page):
    desk.open("market")
    loading = card(page, "Load the next file")
    loading.get_by_label("Store under the id").fill("bare")
    drop(page, BARE_QUOTES, within=loading)
    expect(loading).to_contain_text("the file has no date")
    fill_in(loading, {"Date, if the file has none": "2026-03-02", "Base currency": "eur"})
    loading.get_by_label("Numbers with no unit").select_option("market")
    press(page, "Load the market")
    expect(page.get_by_text("Market bare for 2026-03-02")).to_be_visible()
    point = desk.read("markets/bare/curves")["curves"][0]["points"][-1]
    expect(card(page, "Rate curves").get_by_role("row", name=point["date"])).to_contain_text(
        f"{point['zero_rate']:.3%}"
    )
    expect(card(page, "Quotes, repriced").get_by_role("row", name="5Y")).to_contain_text("0.0229")

    press(page, "Retire the market bare")
    press(page, "Retire bare")
    expect(page.get_by_text("Market monday for")).to_be_visible()
    assert "bare" not in [each["id"] for each in desk.read("markets")["items"]]


def test_a_credit_curve_is_not_written_over_a_market_that_has_changed(desk, page):
    desk.open("market")
    press(page, "Add a credit curve")
    fill_in(page, {"Par spread, bp (2)": "100"})
    page.get_by_role("dialog").get_by_label("Credit name").fill("GLOBEX")
    desk.store("markets/monday", market())
    press(page, "Add the curve")
    expect(page.get_by_role("dialog")).to_contain_text("someone has changed the market monday")
    assert "GLOBEX" not in desk.read("markets/monday")["credit"]


def test_fixings_are_typed_and_imported(desk, page):
    desk.open("market")
    fixings = card(page, "Stored fixings")
    drop(page, (EXAMPLES / "fixings.csv").read_text(), within=fixings)
    press(page, "Import fixings")
    expect(page.get_by_role("row", name="EUR-EURIBOR-12M")).to_contain_text("2024-01-04")
    fill_in(fixings, {"Index, equity or pair": "EUR-EURIBOR-12M", "Fixing date": "2024-01-05", "Fixed at": "3.55"})
    press(page, "Add the fixing")
    expect(page.get_by_role("row", name="EUR-EURIBOR-12M")).to_contain_text("2024-01-05")
    assert desk.read("fixings/EUR-EURIBOR-12M")["2024-01-05"] == 0.0355


def test_a_valuation_lists_all_its_missing_fixings_and_goes_on_once_they_are_loaded(desk, page):
    desk.store_set("North", swap(index="EUR-ESTR", start="2026-02-02", maturity="2028-02-02"))
    body = {"market": "monday", "model": "usual", "netting_set": "North"}
    dates = desk.service.client.post("/v1/jobs/xva", json=body).json()["missing_fixings"]["EUR-ESTR"]
    desk.open("exposure")
    expect(card(page, "Missing fixings").locator(".group input")).to_have_count(len(dates))
    drop(page, "index,date,fixing\n" + "".join(f"EUR-ESTR,{date},2%\n" for date in dates))
    press(page, "Import fixings")
    expect(tile(page, "Total XVA")).to_be_visible()
