"""From an empty database to an explained change, through the page alone. The API is only read, to check the figures."""

import re

import pytest
from playwright.sync_api import expect

from app.shipped import EXAMPLES
from tests.support.browser import card, drop, fill_in, go, press, shown, tile

pytestmark = pytest.mark.drill
FRIDAY = "2026-12-18"
TUESDAY = "2026-12-22"
FIXING_DAY = "2026-12-21"  # of the first swap's first coupon
FRIDAYS_QUOTES = (EXAMPLES / "quotes.csv").read_text()
TUESDAYS_QUOTES = FRIDAYS_QUOTES.replace(FRIDAY, TUESDAY).replace("2.52%", "2.61%").replace("120bp", "135bp")
BLOTTER = """id,counterparty,desk,type,currency,notional,start,maturity,direction,fixed_rate,index
G1,GLOBEX,Rates,swap,EUR,20000000,2026-12-23,2031-12-23,pay_fixed,2.5%,EUR-EURIBOR-6M
A1,ACME,Corporates,swap,EUR,10000000,2027-03-17,2032-03-17,pay_fixed,2.4%,EUR-EURIBOR-6M
"""


def step(page, title):
    return page.get_by_role("listitem").filter(has=page.locator("summary", has_text=title))


def load_the_first_market(page):
    expect(page.locator("li .status")).to_have_text(["To do"] * 5)
    drop(page, FRIDAYS_QUOTES, "friday.csv")
    expect(page.locator("output")).to_contain_text(f"friday.csv: 30 quotes and 1 fixing for {FRIDAY}")
    expect(page.locator("output")).to_contain_text("Warning: the base currency is taken to be EUR")
    press(page, "Load the market")
    expect(step(page, "Load a market")).to_contain_text(f"Done: eod for {FRIDAY}")


def set_the_terms(page):
    page.get_by_label("Funding spread, bp").fill("45")
    press(page, "Store the setup")
    expect(page.get_by_label("EUR volatility, bp")).to_have_accessible_description("is required")
    fill_in(page, {"EUR mean reversion, %": "3", "EUR volatility, bp": "80"})
    press(page, "Store the setup")
    expect(step(page, "Set the desk's terms")).to_contain_text("Done: desk")
    expect(page.get_by_text("USD FX has no volatility")).to_be_visible()


def add_the_counterparty(page):
    page.get_by_label("Counterparty").select_option(label="a new name…")
    fill_in(page, {"Credit name": "GLOBEX", "Par spread, bp (1)": "150", "Par spread, bp (2)": "210"})
    page.get_by_label("Who posts collateral").select_option("both")
    press(page, "Add a limit by tenor")
    fill_in(page, {"Their threshold": "500k", "Up to tenor (1)": "2y", "Tenor's limit (1)": "100k"})
    press(page, "Add the counterparty")
    expect(step(page, "Add a counterparty")).to_contain_text("Done: GLOBEX")


def import_the_trades(page):
    page.get_by_label("Book into").select_option(label="the sets that the file names")
    page.locator("input[type=file]:visible").set_input_files(
        {"name": "blotter.csv", "mimeType": "text/csv", "buffer": BLOTTER.encode()}
    )
    expect(page.get_by_role("row", name="G1")).to_contain_text("We pay fixed 2.5%")
    expect(page.locator("output")).to_contain_text("New netting sets: ACME")
    press(page, "Import")
    expect(step(page, "Import trades")).to_contain_text("Done: 2 trades")


def run_the_end_of_day(page, date):
    go(page, "Book")
    press(page, f"Run end of day for {date}")
    expect(page.get_by_text(f"End-of-day run for {date}")).to_be_visible()


def total_of(run):
    return run["result"]["total"]["xva"]["total"]["value"]


def test_two_days_from_an_empty_database_to_an_explained_change(service, page):
    def read(path):
        return service.client.get(f"/v1/{path}").raise_for_status().json()

    page.goto(service.url)
    load_the_first_market(page)
    set_the_terms(page)
    add_the_counterparty(page)
    import_the_trades(page)
    assert read("setups/desk") == {"market": "eod", "model": "desk", "bank": {"funding_spread": 0.0045}}
    assert read("models/desk") == {"rates": {"EUR": {"mean_reversion": 0.03, "volatility": 0.008}}}
    assert read("markets/eod")["credit"]["GLOBEX"] == {"recovery": 0.4, "cds_par_spreads": {"1Y": 0.015, "5Y": 0.021}}
    terms = read("netting-sets/GLOBEX/terms")
    assert (terms["csa"]["threshold_counterparty"], terms["pfe_limits"]) == (500_000, {"2Y": 100_000})

    run_the_end_of_day(page, FRIDAY)
    friday = read(f"runs/{FRIDAY}")
    expect(tile(page, "Total XVA").locator("strong")).to_have_text(shown(total_of(friday)))
    expect(page.get_by_role("row", name="GLOBEX")).to_contain_text("breached at 2Y")

    go(page, "Market")
    drop(page, TUESDAYS_QUOTES, "tuesday.csv", within=card(page, "Load the next file"))
    press(page, "Load the market")
    expect(page.get_by_text(f"Market eod for {TUESDAY}")).to_be_visible()
    go(page, "Book")
    expect(page.get_by_text("Market eod has changed from version 2 to 3")).to_be_visible()

    run_the_end_of_day(page, TUESDAY)
    expect(tile(page, "Total XVA")).to_contain_text("partial")
    page.get_by_label(FIXING_DAY).fill("2.17")
    press(page, "Store and go on")
    expect(tile(page, "Total XVA")).not_to_contain_text("partial")
    assert read("fixings/EUR-EURIBOR-6M") == {FIXING_DAY: 0.0217}
    tuesday = read(f"runs/{TUESDAY}")
    expect(tile(page, "Total XVA").locator("strong")).to_have_text(shown(total_of(tuesday)))
    expect(page.get_by_text("Inputs have changed")).to_have_count(0)

    go(page, "Greeks")
    hedge = tuesday["result"]["hedges"]["cds"][0]
    expect(card(page, "CDS hedges")).to_contain_text(f"EUR {shown(hedge['notional'])}")

    go(page, "History")
    press(page, "Explain")
    expect(tile(page, "Change in XVA").locator("strong")).to_have_text(shown(total_of(tuesday) - total_of(friday)))
    explained = read(f"jobs/{read('jobs?kind=xva-explain')['items'][0]['id']}")["result"]
    lines = {
        f"Reported, {FRIDAY}": friday["result"]["total"]["xva"],
        "Rates": explained["parts"]["curves"],
        "Credit": explained["parts"]["credit"],
        f"Reported, {TUESDAY}": tuesday["result"]["total"]["xva"],
    }
    for label, xva in lines.items():
        cells = card(page, "By cause").get_by_role("row", name=label).get_by_role("cell")
        expect(cells.nth(1)).to_have_text(shown(round(-xva["cva"]["value"])))
        expect(cells.nth(-2)).to_have_text(shown(round(xva["total"]["value"])))
    expect(card(page, "The sets that moved most").get_by_role("row")).to_have_count(3)
    with page.expect_download() as download:
        press(page, "Export XLSX")
    assert re.search(f"explain.*{TUESDAY}.*xlsx$", download.value.suggested_filename)
