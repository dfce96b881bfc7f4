"""The Greeks, the history and a job's own view show the API's figures, with costs negative."""

import json
import re

import pytest
from playwright.sync_api import expect

from app.shipped import EXAMPLES
from tests.support.browser import card, press, shown, tile
from tests.support.requests import market, request, swap

pytestmark = pytest.mark.drill


@pytest.fixture
def runs(desk):
    """Friday's run and Monday's. In between, ACME's credit worsens. South is another counterparty's."""
    desk.store_set("North", swap("N1", start="2026-04-15", maturity="2031-04-15"))
    desk.store_set("South", swap("S1", maturity="2029-03-18"), counterparty="BANK")
    desk.store("markets/eod", market())
    desk.store("setups/desk", {"market": "eod", "model": "usual"})
    made = []
    for as_of, spread in {"2026-03-13": 0.012, "2026-03-16": 0.018}.items():
        credit = market()["credit"] | {"ACME": {"recovery": 0.4, "cds_par_spreads": {"5Y": spread}}}
        desk.store("markets/eod", market(as_of=as_of, credit=credit))
        made.append(desk.run("end-of-day", setup="desk", risks=["credit"], simulation={"paths": 256}))
    yield made
    for run in desk.read("runs?superseded=true")["items"]:
        desk.service.client.delete(f"/v1/runs/{run['job_id']}").raise_for_status()


def xva_of(run, name):
    return next(each for each in run["result"]["netting_sets"] if each["name"] == name)["xva"]["total"]["value"]


def test_a_name_by_proxy_moves_once_when_all_credit_moves(desk, page, runs):
    credit = market()["credit"] | {"SMALL": {"recovery": 0.4, "proxy": "ACME"}}
    desk.store("markets/eod", market(as_of="2026-03-16", credit=credit))
    desk.store_set("South", swap("S1", maturity="2029-03-18"), counterparty="SMALL")
    run = desk.run("end-of-day", setup="desk", risks=["credit"], simulation={"paths": 256})
    by_name = {row["name"]: row["xva"]["total"]["value"] for row in run["result"]["sensitivities"]}
    assert by_name["SMALL"] < -1
    desk.open("greeks")
    expect(tile(page, "on all credit").locator("strong")).to_have_text(f"\u2212{-by_name['ACME']:,.1f}")


def test_greeks_have_the_pages_signs_and_say_when_they_are_stale_or_partial(desk, page, runs):
    desk.open("greeks")
    risk = next(each for each in runs[1]["result"]["hedges"]["risks"] if each["name"] == "ACME")
    loss = f"\u2212{risk['net']:,.1f}"
    expect(card(page, "By risk and name").get_by_role("row", name="ACME")).to_contain_text(loss)
    expect(card(page, "Left unhedged").get_by_role("row", name="ACME")).to_contain_text(loss)
    expect(card(page, "CDS hedges")).to_contain_text("Buy protection")

    desk.store_set("South", swap(), counterparty="UNKNOWN")
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.get_by_text("Netting set South has changed")).to_be_visible()
    desk.run("end-of-day", setup="desk", risks=["credit"])
    page.reload()
    expect(page.get_by_text("partial. They leave out South")).to_be_visible()
    desk.run("end-of-day", setup="desk", risks=[])
    page.reload()
    expect(page.get_by_text("This run has no Greeks")).to_be_visible()


@pytest.mark.parametrize(
    ("scope", "name", "netting_set"), [("netting_set", "South", "South"), ("counterparty", "ACME", "North")]
)
def test_a_part_of_the_book_has_its_own_history_and_an_explain_that_ties_to_it(
    desk, page, runs, scope, name, netting_set
):
    desk.open("history")
    page.get_by_label("Figures of").select_option(scope)
    page.get_by_label("Name").fill(name)
    page.keyboard.press("Enter")
    by_date = card(page, f"{name} by date")
    expect(by_date.locator("td b")).to_have_text([shown(xva_of(run, netting_set)) for run in reversed(runs)])
    press(page, "Explain")
    before, after = (shown(xva_of(run, netting_set)) for run in runs)
    expect(tile(page, "Change in XVA")).to_contain_text(f"from {before} to {after}")
    page.get_by_label("From run").select_option(runs[1]["id"])
    expect(page.locator(".tiles")).to_have_count(0)


def test_a_mistaken_run_is_taken_out_and_the_one_before_stands_again(desk, page, runs):
    mistaken = desk.run("end-of-day", setup="desk", risks=[], bank={"funding_spread": 0.05})
    desk.open("history")
    monday = page.get_by_role("row", name="2026-03-16")
    expect(monday).to_contain_text(shown(mistaken["result"]["total"]["xva"]["total"]["value"]))
    press(page, "Take out the run for 2026-03-16")
    press(page, "Take it out")
    expect(monday).to_contain_text(shown(runs[1]["result"]["total"]["xva"]["total"]["value"]))
    assert desk.read("runs/2026-03-16")["id"] == runs[1]["id"]


def test_a_job_opens_from_the_list_and_from_a_runs_entry_and_is_run_again(desk, page, runs):
    friday = runs[0]
    desk.open("jobs")
    page.get_by_role("link", name=friday["id"][:8]).click()
    expect(card(page, "Stored inputs").get_by_role("row", name="Market eod")).to_contain_text("now version")
    card(page, "The book").get_by_role("row", name="North").get_by_role("link").click()
    entry = friday["result"]["netting_sets"][0]
    expect(tile(page, "Peak PFE").locator("strong")).to_have_text(shown(entry["peak_pfe"]))
    assert page.url.endswith(f"#jobs/{entry['job_id']}")

    press(page, "Run again")
    expect(page).not_to_have_url(re.compile(entry["job_id"]))
    expect(tile(page, "Total XVA").locator("strong")).to_have_text(shown(xva_of(friday, "North")))


def test_a_job_is_cancelled_at_its_own_address(desk, page):
    job = desk.service.client.post("/v1/jobs/xva", json=request(swap(), paths=2**20, grid="1W")).json()
    desk.open(f"jobs/{job['id']}")
    press(page, "Cancel")
    expect(card(page, "Status")).to_contain_text("cancelled")
    desk.open("jobs/unknown")
    expect(page.get_by_text("No such job")).to_be_visible()


@pytest.mark.parametrize(
    "kind", ["xva-batch", "xva-sensitivities", "collateral-study", "cdo-risk", "bond-risk", "cva-capital"]
)
def test_each_kind_of_result_is_readable(desk, page, kind):
    job = desk.run(kind, **json.loads((EXAMPLES / f"{kind}.json").read_text()))
    desk.open(f"jobs/{job['id']}")
    expect(page.locator("main > .stack > .card table, main > .stack > .card dl").first).to_be_visible()
    expect(page.locator("main")).not_to_contain_text(re.compile(r"undefined|NaN|\[object"))
    expect(page.get_by_role("alert")).to_have_count(0)


def test_the_views_fit_a_narrow_screen(desk, page, runs):
    page.set_viewport_size({"width": 400, "height": 800})
    last_drawn = {
        "book": "Import trades",
        "limits": "PFE limits",
        "greeks": "Left unhedged",
        "history": "Explain a change",
        "market": "Quotes, repriced",
        "start": "Set up the desk",
        f"jobs/{runs[1]['id']}": "Stored inputs",
    }
    for view, heading in last_drawn.items():
        desk.open(view)
        expect(page.get_by_role("heading", name=heading)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 400, view
