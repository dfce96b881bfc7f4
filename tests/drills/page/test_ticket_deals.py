"""Booking on a quote, limits, unwinds, the comparison of netting sets, and the list of quotes."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import SlowAnswer, shown
from tests.support.requests import ZERO_THRESHOLDS, swap
from tests.support.ticket import Ticket

pytestmark = pytest.mark.drill


@pytest.mark.parametrize(("choice", "rate"), [("quoted", "par_rate"), ("break-even", "break_even_rate")])
def test_a_booking_cites_its_quote_at_the_chosen_rate(desk, page, choice, rate):
    ticket = Ticket(desk)
    quote = ticket.quote()
    page.get_by_label(f"At the {choice} rate {quote[rate]:.5%}").check()
    assert ticket.book()["fixed_rate"] == pytest.approx(quote[rate], abs=1e-12)
    assert desk.read("netting-sets/North/versions?limit=1")["items"][0]["quote"] == quote["id"]
    expect(page.get_by_text(f"in North at {quote[rate]:.5%}")).to_be_visible()


def test_a_breach_of_a_limit_by_tenor_must_be_accepted_for_each_quote(desk, page):
    desk.store_set("North", swap("N1", maturity="2Y"), pfe_limits={"1Y": 1e8, "10Y": 1e6})
    ticket = Ticket(desk)
    peak = ticket.quote()["peak_pfe"]
    after = shown(peak["by_tenor"][1]["peak_pfe"])
    before = shown(peak["by_tenor_before"][1]["peak_pfe"])
    expect(page.get_by_role("row", name="Up to 1Y")).to_contain_text("Within")
    expect(page.get_by_role("row", name=f"1Y to 10Y Breached 1,000,000 {before} {after}")).to_be_visible()
    expect(page.get_by_text(f"1Y to 10Y: PFE of EUR {after} is above the limit of 1,000,000")).to_be_visible()
    expect(ticket.book_button).to_be_disabled()
    page.get_by_label("Book above the limit").check()
    expect(ticket.book_button).to_be_enabled()
    ticket.quote({"Notional": "30m"})
    expect(ticket.book_button).to_be_disabled()
    page.get_by_label("Book above the limit").check()
    assert ticket.book()["notional"] == 30e6


def test_trades_are_found_among_many_and_unwound(desk, page):
    trades = [swap(f"T{number:04}", maturity="2Y", notional=1e5) for number in range(1200)]
    ours, theirs = swap("ours", fixed_rate=0.01), swap("theirs", fixed_rate=0.06)
    desk.store_set("North", *trades, ours, theirs)
    ticket = Ticket(desk)
    ticket.enter({"Product": "unwind"})
    expect(page.get_by_text("25 of 1,202 trades")).to_be_visible()
    expect(ticket.book_button).to_be_disabled()
    page.get_by_role("button", name="Show more").click()
    expect(page.get_by_text("50 of 1,202 trades")).to_be_visible()

    for name, payer in {"ours": "the client pays us", "theirs": "we can pay the client"}.items():
        ticket.enter({"Search by id": name})
        page.get_by_role("checkbox", name=name).check()
        quote = ticket.quote()
        total = abs(quote["removed_npv"] + quote["upfront_charge"])
        expect(ticket.figures).to_contain_text(f"In all, {payer} EUR {shown(total)}.")
        expect(ticket.tile("Mark-to-market")).to_have_text(shown(quote["removed_npv"]))
        expect(ticket.tile("Change in XVA")).to_have_text(shown(quote["incremental"]["total"]["value"]))
    expect(ticket.figures.get_by_role("row", name="ours")).to_contain_text(shown(ticket.prices(ours)[0]["npv"]))

    assert quote["removed_trades"] == ["ours", "theirs"]
    assert ticket.book()["id"] == "T1199"
    expect(ticket.figures).to_have_text("Choose the trades to unwind.")


def test_the_trades_to_unwind_do_not_follow_to_another_set(desk, page):
    desk.store_set("South", swap("N1"))
    ticket = Ticket(desk)
    ticket.enter({"Product": "unwind"})
    page.get_by_role("checkbox", name="N1").check()
    assert ticket.quote()["removed_trades"] == ["N1"]
    page.get_by_label("Netting set").select_option("South")
    expect(ticket.figures).to_have_text("Choose the trades to unwind.")
    expect(page.get_by_role("checkbox", name="N1")).not_to_be_checked()


def compare(page):
    with page.expect_response("**/v1/quotes/compare") as answer:
        page.get_by_role("button", name="Compare", exact=True).click()
    return answer.value.json()["quotes"]


def test_the_counterpartys_sets_are_compared_with_others_and_one_is_taken(desk, page):
    desk.store_set("West", swap("W1"), counterparty="BANK", csa=ZERO_THRESHOLDS)
    desk.store_set("Without credit", swap("W1"), counterparty="NOBODY")
    ticket = Ticket(desk)
    expect(page.locator(".chip")).to_contain_text(["North", "South"])
    expect(page.locator(".chip")).to_have_count(2)
    for text, name in {"ban": "West", "nobo": "Without credit"}.items():
        page.get_by_label("Add a set").fill(text)
        page.get_by_role("button", name=f"Add {name}").click()

    *quotes, refused = compare(page)
    rows = page.locator("#comparison tbody tr")
    assert [quote["cost"] for quote in quotes] == sorted(quote["cost"] for quote in quotes)
    expect(rows).to_contain_text([re.compile(f"^{each['name']}.*{shown(abs(each['cost']))}") for each in quotes])
    expect(rows.last).to_contain_text(re.compile(f"{refused['name']}.*No quote"))

    page.get_by_role("button", name="Take West").click()
    expect(ticket.figures).to_contain_text("netting set West")
    [compared] = [each for each in quotes if each["name"] == "West"]
    assert ticket.quote()["upfront_charge"] == pytest.approx(compared["upfront_charge"])
    assert ticket.book("West")["notional"] == 25e6


def test_a_comparison_goes_when_the_ticket_or_one_of_its_sets_changes(desk, page):
    ticket = Ticket(desk)
    table = page.locator("#comparison table")
    compare(page)
    expect(table).to_be_visible()
    desk.store_set("South", swap("S2"))
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.get_by_text("South changed after the comparison")).to_be_visible()
    expect(table).to_have_count(0)

    compare(page)
    expect(table).to_be_visible()
    ticket.enter({"Notional": "3m"})
    assert table.count() == 0

    ticket.quote()
    late = SlowAnswer(page, "**/v1/quotes/compare")
    page.get_by_role("button", name="Compare", exact=True).click()
    late.wait_until_asked()
    ticket.quote({"Notional": "4m"})
    late.deliver()
    assert table.count() == 0


def test_a_recent_quote_is_listed_opened_and_exported(desk, page):
    ticket = Ticket(desk)
    quote = ticket.quote({"Notional": "17m"})
    ticket.quote({"Notional": "18m"})
    rows = page.locator("#recent-quotes tbody tr")
    expect(rows.first).to_contain_text("EUR 18,000,000")
    [market] = [each for each in quote["inputs"] if each["pointer"] == "/market"]
    for text in ("North", "ACME", "17,000,000", f"monday version {market['version']}", shown(quote["upfront_charge"])):
        expect(rows.nth(1)).to_contain_text(text)

    rows.nth(1).get_by_role("button", name="Open").click()
    opened = page.get_by_role("dialog")
    expect(opened).to_contain_text("EUR 17,000,000")
    expect(opened.locator(".charge")).to_contain_text(shown(quote["upfront_charge"]))
    with page.expect_download() as download:
        opened.get_by_role("button", name="CSV").click()
    assert quote["id"] in download.value.path().read_text()
    page.keyboard.press("Escape")
    expect(opened).to_be_hidden()
    expect(ticket.figures).to_contain_text("EUR 18,000,000")


def test_a_missing_fixing_is_asked_for(desk):
    ticket = Ticket(desk)
    ticket.enter({"Start": "15-Jan-26"})
    expect(ticket.figures).to_contain_text("EUR-EURIBOR-6M")
    expect(ticket.figures).to_contain_text("No quote")
    expect(ticket.figures.locator("input").first).to_be_visible()


def test_the_view_fits_a_narrow_screen(desk, page):
    page.set_viewport_size({"width": 390, "height": 800})
    Ticket(desk).quote({"Product": "cross_currency_swap"})
    compare(page)
    expect(page.locator("#comparison table")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
