"""The Book and Limits views show the last valuation, say what has changed since, and value only when asked."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import SlowAnswer, card, fill_in, go, press, shown, tile, value_book
from tests.support.requests import WITH_SIMM, market, swap

pytestmark = pytest.mark.drill
NAMES = "tbody tr:not(.total) td:first-child"


def jobs_submitted(page):
    submitted = []
    page.on("request", lambda sent: sent.method == "POST" and "/v1/jobs" in sent.url and submitted.append(sent.url))
    return submitted


def last_result(desk):
    return desk.read(f"jobs/{desk.read('jobs?kind=end-of-day')['items'][0]['id']}")["result"]


def test_a_valuation_outlasts_a_visit_and_says_what_has_changed_since(desk, page):
    desk.open("book")
    value_book(page)
    total = shown(last_result(desk)["total"]["xva"]["total"]["value"])
    submitted = jobs_submitted(page)
    page.reload()
    expect(tile(page, "Total XVA")).to_contain_text(total)
    expect(page.get_by_text("Inputs have changed")).to_have_count(0)

    desk.store("markets/monday", market())
    desk.store_set("South", swap("S1", maturity="3Y"))
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.get_by_text("out of date. Market monday has changed")).to_be_visible()
    press(page, "Refresh")
    page.get_by_label("Capital").select_option("50")
    notice = page.get_by_text("Inputs have changed")
    expect(notice).to_contain_text(re.compile("Market monday has changed.*South has changed.*top bar has other terms"))
    expect(page.get_by_role("row", name="South")).to_contain_text("changed since")
    expect(tile(page, "Total XVA")).to_contain_text(total)
    assert submitted == []

    press(page, "Revalue")
    expect(page.get_by_role("columnheader", name="KVA")).to_be_visible()
    expect(notice).to_have_count(0)
    assert desk.read("runs")["items"] == []


def test_the_book_sorts_and_is_totalled_by_counterparty_and_by_desk(desk, page):
    desk.store_set("South", swap("S1", desk="Options", maturity="9Y"), counterparty="BANK")
    desk.open("book")
    page.get_by_label("Own credit").select_option("")
    value_book(page)
    result = last_result(desk)
    book = card(page, "The book")
    press(book, "CVA")
    expect(book.locator(NAMES)).to_have_text(["South", "North"])
    press(book, "CVA")
    expect(book.locator(NAMES)).to_have_text(["North", "South"])

    page.get_by_label("Totals by").select_option("counterparties")
    for each in result["counterparties"]:
        expect(book.get_by_role("row", name=each["counterparty"])).to_contain_text(shown(-each["xva"]["cva"]["value"]))
    page.get_by_label("Totals by").select_option("desks")
    for each in result["desks"]:
        expect(book.get_by_role("row", name=each["id"] or "No desk")).to_contain_text(shown(each["total"]))


def test_trades_are_paged_and_searched(desk, page):
    desk.store_set("North", *(swap(f"T{number}", maturity="1Y") for number in range(60)))
    desk.open("book")
    trades = card(page, "North")
    expect(trades.locator(NAMES)).to_have_count(25)
    press(trades, "Next")
    expect(trades.locator(NAMES).first).to_have_text("T25")
    page.get_by_label("Search trade ids").fill("t59")
    expect(trades.locator(NAMES)).to_have_text(["T59"])


def test_new_terms_keep_those_that_have_no_field_and_never_overwrite_anothers(desk, page):
    csa = WITH_SIMM | {"haircut": 0.02, "independent_amount": -1500.5}
    desk.store_set("North", swap(), csa=csa, pfe_limit=5e6, pfe_limits={"1Y": 1e6})
    desk.open("book")
    press(page, "Change terms")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Who posts collateral").select_option("counterparty")
    dialog.get_by_label("Counterparty").select_option("BANK")
    fill_in(dialog, {"Their threshold": "2m", "Tenor's limit (1)": ""})
    press(dialog, "Save")
    expect(card(page, "Terms")).to_contain_text("Threshold banknever")
    terms = desk.read("netting-sets/North/terms")
    assert {name: terms["csa"][name] for name in csa} == csa | {
        "threshold_counterparty": 2e6,
        "threshold_bank": "never",
    }
    assert (terms["counterparty"], terms["pfe_limit"], terms.get("pfe_limits")) == ("BANK", 5e6, None)

    press(page, "Change terms")
    dialog.get_by_label("Limit on peak PFE").fill("1")
    desk.store_set("North", swap(), pfe_limit=7e6)
    press(dialog, "Save")
    expect(dialog).to_contain_text("someone has changed this netting set")
    assert desk.read("netting-sets/North/terms")["pfe_limit"] == 7e6


def test_a_set_is_retired_only_once_that_is_confirmed(desk, page):
    desk.open("book")
    value_book(page)
    press(page, "Retire the set North")
    expect(page.get_by_role("dialog")).to_contain_text("leave the book with it")
    page.keyboard.press("Escape")
    assert len(desk.read("netting-sets")["items"]) == 2
    press(page, "Retire the set North")
    press(page, "Retire North")
    expect(page.get_by_role("row", name="North")).to_contain_text("retired since")
    assert [each["id"] for each in desk.read("netting-sets")["items"]] == ["South"]


def test_a_run_is_followed_again_on_coming_back_and_can_be_cancelled(desk, page):
    desk.store("setups/slow", {"market": "monday", "model": "usual", "simulation": {"paths": 2**20, "grid": "1W"}})
    desk.open("book")
    with page.expect_response("**/v1/jobs/end-of-day"):
        press(page, "Run end of day for 2026-03-16")
    expect(page.get_by_text("Valuing the book").or_(page.get_by_text("Waiting for a worker"))).to_be_visible()
    page.reload()
    expect(page.get_by_role("button", name="Value the book")).to_be_disabled()
    press(page, "Cancel")
    expect(page.get_by_text("The job was cancelled.")).to_be_visible()
    desk.service.client.delete("/v1/setups/slow").raise_for_status()
    assert desk.read("runs")["items"] == []


def test_a_late_answer_for_one_set_is_not_shown_for_another(desk, page):
    desk.open("book")
    expect(page.get_by_role("cell", name="N1")).to_be_visible()
    terms = SlowAnswer(page, "**/South/terms*")
    press(page, "South")
    terms.wait_until_asked()
    press(page, "North")
    terms.deliver()
    expect(page.get_by_role("cell", name="N1")).to_be_visible()
    expect(page.get_by_role("cell", name="S1")).to_have_count(0)


def test_limits_put_breaches_first_and_are_edited(desk, page):
    desk.store_set("North", swap(), pfe_limit=1e9)
    desk.store_set("South", swap(), pfe_limits={"1Y": 50_000, "5Y": 1e8})
    desk.open("limits")
    value_book(page)
    limits = card(page, "PFE limits")
    expect(limits.locator(NAMES)).to_have_text(["South", "North"])
    peak = last_result(desk)["netting_sets"][1]["pfe_limits"][0]["peak_pfe"]
    expect(limits.locator(".bucket.bad")).to_have_text([f"to 1Y{shown(peak)} of 50,000{shown(peak / 500)}%"])

    press(page, "Edit the limits of South")
    page.get_by_label("Tenor's limit (1)").fill("50m")
    page.keyboard.press("Enter")
    expect(limits.get_by_role("row", name="South")).to_contain_text("changed since")
    press(page, "Revalue")
    expect(tile(page, "Sets in breach").locator("strong")).to_have_text("0")
    go(page, "Book")
    expect(page.get_by_text("Revaluation for")).to_be_visible()


def test_a_book_of_a_thousand_sets_draws_few_rows_and_submits_no_job(desk, page):
    """It is the module's last test, since the sets stay."""
    rows = (f"T{n},Set {n:04},ACME,swap,EUR,1e6,2026-03-18,2027-03-18,pay_fixed,2%,EUR-ESTR" for n in range(998))
    headings = "id,netting set,counterparty,type,currency,notional,start,maturity,direction,fixed_rate,index"
    desk.service.client.post("/v1/trades/import", content="\n".join([headings, *rows])).raise_for_status()
    submitted = jobs_submitted(page)
    desk.open("book")
    book = card(page, "The book")
    expect(book).to_contain_text("1\u201320 of 1,000")
    expect(book.locator(NAMES)).to_have_count(20)
    in_the_bar = page.get_by_label("Netting set")
    expect(in_the_bar.locator("option")).to_have_count(100)

    page.get_by_label("Search the book").fill("0777")
    press(book, "Set 0777")
    expect(page.get_by_role("cell", name="T777")).to_be_visible()
    expect(in_the_bar).to_have_value("Set 0777")
    page.get_by_label("Find a set").fill("0900")
    in_the_bar.select_option("Set 0900")
    expect(page.get_by_role("cell", name="T900")).to_be_visible()
    go(page, "Limits")
    expect(card(page, "PFE limits").locator(NAMES)).to_have_count(20)
    assert submitted == []
