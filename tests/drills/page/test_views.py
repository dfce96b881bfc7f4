"""No view shows a stale, partial or mislabelled figure without a sign of it."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import SlowAnswer, drop, go, press, tile, value_book
from tests.support.fpml_files import AS_IN_ORE, fpml
from tests.support.requests import PRODUCTS, ZERO_THRESHOLDS, market, swap
from tests.support.terms import TERMS

pytestmark = pytest.mark.drill
TRADES_PER_PAGE = 25
HEADINGS = "id,type,currency,notional,start,maturity,direction,fixed_rate,index\n"


def blotter(count):
    rows = (f"I{number},swap,EUR,1000000,2026-03-18,1Y,pay_fixed,0.02,EUR-ESTR\n" for number in range(count))
    return HEADINGS + "".join(rows)


def add_warning(page, address, text):
    """Put a warning into the service's real answers."""

    def answer(route):
        response = route.fetch(headers=route.request.headers | {"prefer": "wait=140"})
        body = response.json()
        (body.get("result") or body).setdefault("warnings", []).append(text)
        route.fulfill(response=response, json=body)

    page.route(address, answer)


def test_the_book_shows_a_breach_and_only_where_there_is_one(desk, page):
    desk.store_set("North", swap(), pfe_limit=1e9)
    desk.store_set("South", swap(maturity="2Y"), pfe_limit=1000)
    desk.open("book")
    value_book(page)
    expect(page.get_by_role("row", name="South")).to_contain_text("1,000, breached")
    expect(page.get_by_role("row", name="North")).to_contain_text("1,000,000,000")
    expect(page.get_by_role("row", name="North")).not_to_contain_text("breached")
    expect(tile(page, "PFE limits breached")).to_contain_text(re.compile("1South$"))


def test_a_partial_total_is_marked_and_a_total_of_nothing_is_no_number(desk, page):
    desk.store_set("South", swap(), counterparty="UNKNOWN")
    desk.open("book")
    value_book(page)
    expect(page.locator(".tile")).to_contain_text([re.compile("partial.*only 1 of 2 netting sets")] * 4)
    expect(page.get_by_role("row", name="Partial total").get_by_role("cell").nth(3)).to_have_text("1")
    desk.store_set("North", swap(), counterparty="UNKNOWN")
    page.reload()
    page.get_by_role("button", name="Revalue").click()
    expect(page.locator(".tile strong")).to_have_text(["\u2013"] * 4)
    expect(page.locator("tr.total")).to_have_count(0)


def test_every_product_is_described_from_the_banks_side(desk, page):
    described = {
        "overnight swap": "We pay fixed 3.7% against USD-SOFR + 10 bp on USD 10,000,000",
        "basis swap": "We pay EUR-EURIBOR-6M and receive EUR-EURIBOR-3M + 10 bp on EUR 10,000,000",
        "cross-currency swap": "We pay USD-SOFR + 10 bp on USD 11,000,000 and receive fixed 2.4% on EUR 10,000,000",
        "fx forward": "We buy USD 11,400,000 and sell EUR 10,000,000",
        "fx option": "We buy a call on USD 13,000,000, put on GBP 10,000,000",
        "overnight floor": "We buy a floor on USD-SOFR at 3.6%",
        "cash european": "We sell a cash-settled receiver swaption: if exercised on 2028-03-16, we pay fixed 2.5%",
        "bermudan": "We buy a payer swaption: if exercised on one of 3 dates from 2027-03-16, we pay fixed 2.5%",
        "equity option": "We buy a put on 1,500 SPX at 6,100",
        "equity forward": "We buy 1,500 SPX at 6,300",
        "equity swap": "We receive the total return of SPX against USD-SOFR on 10,000,000",
    }
    csa = ZERO_THRESHOLDS | {"haircut": 0.02, "collateral_spread": 0.001}
    desk.store_set("North", *(PRODUCTS[name] for name in described), csa=csa, counterparty="UNKNOWN")
    desk.open("book")
    expect(page.locator("td .wrapped")).to_contain_text(list(described.values()))
    expect(page.locator("dl")).to_contain_text("Haircut2.00%")
    expect(page.locator("dl")).to_contain_text("Collateral spread10.00 bp")


def test_every_term_is_described_and_none_as_undefined(desk, page):
    described = {
        "three legs": "We receive 1.5 \u00d7 EUR-EURIBOR-3M + 10 bp on EUR 10,000,000, and pay fixed 3% on EUR",
        "fee": "we receive GBP 1,000,000 on 2027-01-04",
        "resetting": "the USD notional resets",
        "broken": "breaks on 2027-10-20",
        "cap in arrears": "We receive a cap at 2.6% on EUR-EURIBOR-6M",
        "straddle": "We buy a straddle",
        "cancellable": "they may cancel from 2027-04-13",
    }
    desk.store_set("North", *TERMS.values(), counterparty="UNKNOWN")
    desk.open("book")
    descriptions = []
    for first in range(0, len(TERMS), TRADES_PER_PAGE):
        if first:
            press(page, "Next")
        expect(page.locator(".pager:visible")).to_contain_text(f"{first + 1}\u2013")
        descriptions += page.locator("td .wrapped").all_inner_texts()
    assert len(descriptions) == len(TERMS)
    assert [text for text in described.values() if not any(text in each for each in descriptions)] == []
    assert [each for each in descriptions if not each or re.search("undefined|NaN", each)] == []


def test_fpml_is_imported_once_the_bank_is_named(desk, page):
    desk.open("book")
    drop(page, fpml(AS_IN_ORE["plain"]).decode(), "trade.xml")
    page.get_by_label("Our party, in FpML").fill("us")
    page.get_by_label("Trades of other names").select_option("true")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_role("row", name="T1")).to_contain_text("2030-06-17")


@pytest.mark.parametrize(
    ("view", "route"),
    [
        ("book", "prices"),
        ("exposure", "jobs/xva"),
        ("quote", "quotes"),
        ("collateral", "jobs/collateral-study"),
        ("cdo", "jobs/cdo-risk"),
    ],
)
def test_each_view_shows_its_warnings_without_scrolling(desk, page, view, route):
    add_warning(page, f"**/v1/{route}", "mind the gap")
    desk.open(view)
    expect(page.get_by_text("Warning: mind the gap")).to_be_in_viewport()


def test_the_books_warnings_are_shown_without_scrolling(desk, page):
    desk.store_set("South", swap(), pfe_limit=1)
    desk.open("book")
    value_book(page)
    expect(page.get_by_text(re.compile("Warning: .*South"))).to_be_in_viewport()


def test_the_warnings_of_an_import_and_of_a_booking_outlast_the_redrawing(desk, page):
    add_warning(page, re.compile("/trades/import|/quotes/.+/book"), "mind the gap")
    warning = page.get_by_text("Warning: mind the gap")
    desk.open("book")
    drop(page, blotter(1))
    expect(warning).to_be_visible()
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_role("cell", name="I0")).to_be_visible()
    expect(warning).to_be_visible()
    go(page, "Quote")
    page.get_by_role("button", name="Book trade").click()
    expect(page.get_by_text(re.compile("^Booked"))).to_be_visible()
    expect(page.get_by_role("button", name="Book trade")).to_be_enabled()
    expect(warning).to_be_visible()


@pytest.mark.parametrize("view", ["exposure", "collateral"])
def test_figures_are_marked_once_their_market_has_changed(desk, page, view):
    desk.open(view)
    expect(page.locator(".tiles")).to_be_visible()
    desk.store("markets/monday", market())
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.get_by_text("out of date. Market monday has changed")).to_be_visible()
    page.get_by_role("button", name="Refresh").click()
    expect(page.locator(".tiles")).to_be_visible()
    expect(page.get_by_text("out of date")).to_have_count(0)


@pytest.mark.parametrize(("view", "label"), [("collateral", "Minimum transfer"), ("cdo", "Horizon")])
def test_a_study_is_not_shown_beside_terms_that_it_was_not_run_on(desk, page, view, label):
    study = SlowAnswer(page, "**/v1/jobs/*")
    desk.open(view)
    study.wait_until_asked()
    page.get_by_label(label).fill("2")
    study.deliver()
    expect(page.get_by_text("The terms have changed")).to_be_visible()
    expect(page.locator("canvas")).to_have_count(0)


def test_the_collateral_terms_outlast_the_top_bar_and_spaces_do_not_split_an_amount(desk, page):
    desk.open("collateral")
    thresholds = page.get_by_label("Initial margin thresholds")
    thresholds.fill("3m")
    page.get_by_label("Netting set").select_option("South")
    expect(page.get_by_role("row", name="With initial margin above")).to_have_text([re.compile("above 3M")])
    thresholds.fill("250 000")
    thresholds.press("Enter")
    expect(thresholds).to_have_accessible_description(re.compile("a space starts a new amount"))


def test_the_late_dry_run_of_an_earlier_file_is_not_taken_for_the_later_ones(desk, page):
    desk.open("book")
    held = []
    page.route("**/trades/import?*", lambda route: route.fallback() if held else held.append(route))
    drop(page, blotter(1), "first.csv")
    drop(page, blotter(2), "second.csv")
    expect(page.locator("output")).to_contain_text("second.csv: 2 trades")
    held[0].fulfill(response=held[0].fetch(post_data=blotter(1)))
    page.wait_for_timeout(300)
    assert "second.csv: 2 trades" in page.locator("output").inner_text()


def test_enter_in_a_reading_option_checks_the_file_and_does_not_import_it(desk, page):
    desk.open("book")
    drop(page, blotter(1))
    confirm = page.get_by_role("button", name="Import", exact=True)
    expect(confirm).to_be_visible()
    page.get_by_text("How to read it").click()
    with page.expect_response("**/trades/import?*"):
        page.get_by_label("Columns to ignore").press("Enter")
    assert desk.booked() == []
    expect(confirm).to_be_visible()
