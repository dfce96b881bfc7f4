"""A setup's terms reach every valuation whole, and outlast the forms that show only some of them."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import card, fill_in, press, shown, tile
from tests.support.requests import CAPITAL, MODEL

pytestmark = pytest.mark.drill
RICH = {
    "market": "monday",
    "model": "usual",
    "bank": {"credit": "BANK", "funding_spread": 0.0035, "lending_spread": 0.001},
    "simulation": {"paths": 512, "seed": 7, "pfe_quantile": 0.99},
    "method": {"survival": "independent", "funding_benefit": True},
    "capital": CAPITAL,
}


@pytest.fixture(autouse=True)
def setups(desk):
    desk.store("setups/rich", RICH)
    yield
    for each in desk.read("setups")["items"]:
        desk.service.client.delete(f"/v1/setups/{each['id']}").raise_for_status()


def expect_the_figures_of(desk, page, **body):
    result = desk.run("xva", netting_set="North", **body)["result"]
    expect(tile(page, "Total XVA").locator("strong")).to_have_text(shown(result["xva"]["total"]["value"]))
    expect(tile(page, "Peak PFE").locator("strong")).to_have_text(shown(result["peak_pfe"]))


def test_terms_that_the_bar_has_no_field_for_are_honoured(desk, page):
    desk.open("exposure")
    expect_the_figures_of(desk, page, setup="rich")
    expect(tile(page, "Peak PFE")).to_contain_text("99%")
    headings = ["Trade", "CVA", "FBA", "FCA", "KVA", "XVA"]
    expect(card(page, "Largest contributors").get_by_role("columnheader")).to_have_text(headings)


def test_an_emptied_field_overrides_the_setup_until_a_setup_is_chosen(desk, page):
    pinned = f"friday@{desk.read('markets/friday/versions')['items'][0]['version']}"
    desk.store("setups/whole", {"market": pinned, "model": MODEL, "simulation": {"paths": 256}})
    desk.open("exposure")
    page.get_by_label("Own credit").select_option("")
    page.get_by_label("Capital").select_option("")
    page.get_by_label("Funding spread").fill("")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Changed here: credit, funding, capital.")).to_be_visible()
    expect_the_figures_of(desk, page, setup="rich", capital=None, bank={"credit": None, "funding_spread": None})

    page.get_by_label("Setup").select_option("whole")
    expect_the_figures_of(desk, page, setup="whole")
    expect(page.get_by_text("not the latest market")).to_be_visible()
    expect(page.get_by_text("Changed here")).to_have_count(0)


def test_the_bar_is_saved_as_a_setup_with_the_terms_that_it_does_not_show(desk, page):
    desk.store("setups/taken", {})
    desk.open("book")
    page.get_by_label("Funding spread").fill("80")
    page.keyboard.press("Enter")
    expect(page.get_by_text("runs on setup rich as it is stored")).to_be_visible()
    press(page, "Save as setup")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Name").fill("taken")
    press(dialog, "Save")
    expect(dialog).to_contain_text("exists already")
    dialog.get_by_label("Name").fill("stressed")
    press(dialog, "Save")
    expect(page.get_by_label("Setup", exact=True)).to_have_value("stressed")
    stored = desk.read("setups/stressed")
    assert stored == desk.read("setups/rich") | {"bank": RICH["bank"] | {"funding_spread": 0.008}}


def test_a_run_is_current_only_if_it_had_the_setups_own_terms(desk, page):
    desk.run("end-of-day", setup="rich", risks=[])
    desk.open("book")
    expect(page.get_by_text("Own credit BANK, funding 35.00 bp, with capital, 512 paths.")).to_be_visible()
    expect(page.get_by_text("Inputs have changed")).to_have_count(0)
    desk.run("end-of-day", setup="rich", risks=[], capital=None, method={"survival": "first_to_default"})
    page.reload()
    expect(page.get_by_text("The top bar has other terms: method; capital.")).to_be_visible()


def test_a_change_of_the_setup_marks_the_figures(desk, page):
    desk.open("exposure")
    expect(page.locator(".tiles")).to_be_visible()
    desk.store("setups/rich", RICH | {"method": None})
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.get_by_text("out of date. Setup rich has changed")).to_be_visible()


def test_the_desks_terms_are_edited_without_losing_any_and_a_mistake_stores_nothing(desk, page):
    before = desk.read("setups/rich")
    desk.open("start")
    page.get_by_text("Set the desk's terms").click()
    fill_in(page, {"Cost of capital, %": "12", "SPX volatility, %": "25", "EUR volatility, bp": "90000"})
    press(page, "Store the setup")
    expect(page.get_by_label("EUR volatility, bp")).to_have_attribute("aria-invalid", "true")
    assert (desk.read("setups/rich"), desk.read("models/usual")) == (before, MODEL)

    fill_in(page, {"EUR volatility, bp": "80"})
    press(page, "Store the setup")
    expect(page.get_by_text("Setup rich is stored")).to_be_visible()
    assert desk.read("models/usual") == MODEL | {"equities": MODEL["equities"] | {"SPX": {"volatility": 0.25}}}
    capital = before["capital"] | {"cost_of_capital": 0.12, "ead_method": "sa_ccr"}
    assert desk.read("setups/rich") == before | {"capital": capital}
