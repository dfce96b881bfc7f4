"""Each product starts from its fair level, and the ticket's figures are the API's."""

import math
import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import shown
from tests.support.requests import ZERO_THRESHOLDS, market, money, swap
from tests.support.ticket import Ticket

pytestmark = pytest.mark.drill
RATE = "Fixed rate, %"
CROSS_CURRENCY = {"Product": "cross_currency_swap"}


@pytest.fixture
def ticket(desk):
    return Ticket(desk)


def test_an_untouched_rate_is_par_and_follows_the_terms_until_one_is_typed(ticket, page):
    rates = []
    for maturity in ("10y", "3y"):
        [trade] = ticket.quote({"Maturity": maturity})["new_trades"]
        assert ticket.prices(trade)[0]["npv"] == pytest.approx(0, abs=0.01)
        expect(ticket.field(RATE)).to_have_attribute("placeholder", f"{100 * trade['fixed_rate']:.5f}")
        expect(ticket.field(RATE)).to_have_accessible_description(re.compile("^Par: "))
        rates.append(trade["fixed_rate"])
    assert rates[0] != rates[1]
    assert ticket.quote({RATE: "3", "Maturity": "10y"})["new_trades"][0]["fixed_rate"] == 0.03
    page.get_by_role("button", name="Back to par").press("Enter")
    expect(ticket.field(RATE)).to_be_focused()
    assert ticket.quote()["new_trades"][0]["fixed_rate"] == rates[0]


def test_the_charge_is_said_with_its_payer_and_signed_figures_are_values_to_the_bank(desk):
    desk.store_set("North", swap("N1", notional=25e6, maturity="10Y", fixed_rate=0.028))
    ticket = Ticket(desk)
    for direction, sign, words, label in [
        ("pay_fixed", 1, "the client pays us", "Client pays for XVA"),
        ("receive_fixed", -1, "we can pay the client", "We can pay for XVA"),
    ]:
        quote = ticket.quote({"Direction": direction})
        charge = sign * quote["upfront_charge"]
        change = quote["incremental"]
        assert charge > 0
        expect(ticket.figures.locator(".charge")).to_have_text(
            f"For XVA, {words} EUR {shown(charge)} upfront, or {sign * 1e4 * quote['running_spread']:.2f} bp a year "
            f"running. With nothing paid upfront, the all-in rate is {quote['break_even_rate']:.5%}."
        )
        expect(ticket.tile(label)).to_have_text(shown(charge))
        expect(ticket.tile("Value after XVA")).to_have_text(shown(change["total"]["value"]))
        signed = {"CVA": -change["cva"]["value"], "DVA": change["dva"]["value"], "FCA": -change["fca"]["value"]}
        signed["Total"] = sum(signed.values())
        for name, value in signed.items():
            expect(ticket.figures.get_by_role("row", name=name).get_by_role("cell").nth(3)).to_have_text(shown(value))
        steps = ", ".join(f"{name} {shown(value)}" for name, value in signed.items())
        expect(ticket.figures.get_by_role("img", name=f"The change in XVA: {steps}")).to_be_visible()


def test_the_indices_are_the_markets_own(desk):
    curves = {name: {"flat_rate": 0.02} for name in ("EUR-ESTR", "EUR-FUNDING", "CHF-SARON", "HOUSE")}
    house = {"currency": "EUR", "kind": "overnight", "calendar": "TARGET", "day_count": "ACT/360"}
    own = market(curves=curves, indices={"HOUSE": house}, fx_rates={"EURCHF": 0.95}, equities={})
    desk.store("markets/monday", own | {"discounting": {"EUR": "EUR-ESTR"}})
    desk.store_set("North")
    ticket = Ticket(desk)
    expect(ticket.field("Index").locator("option")).to_have_text(["EUR-ESTR", "HOUSE", "CHF-SARON"])
    assert ticket.quote({"Index": "HOUSE"})["new_trades"][0]["currency"] == "EUR"


def test_a_strike_starts_at_the_money(ticket):
    [cap] = ticket.quote({"Product": "cap"})["new_trades"]
    assert ticket.prices(cap)[0]["npv"] == pytest.approx(ticket.prices(cap | {"type": "floor"})[0]["npv"], abs=15)

    [swaption] = ticket.quote({"Product": "swaption"})["new_trades"]
    [underlying] = ticket.prices(swaption["swap"] | {"type": "swap"})
    assert swaption["swap"]["fixed_rate"] == pytest.approx(underlying["par_rate"], abs=1e-7)

    [call] = ticket.quote({"Product": "fx_option"})["new_trades"]
    values = ticket.prices(call, call | {"call": call["put"], "put": call["call"]})
    assert values[0]["npv"] == pytest.approx(values[1]["npv"], abs=5)

    [call] = ticket.quote({"Product": "equity_option"})["new_trades"]
    values = ticket.prices(call, call | {"option_type": "put"})
    assert values[0]["npv"] == pytest.approx(values[1]["npv"], abs=1)


def test_an_equity_forward_starts_at_its_forward_price(ticket):
    [trade] = ticket.quote({"Product": "equity_forward"})["new_trades"]
    assert trade["strike"] == pytest.approx(5000 * math.exp(0.02 - 0.03), abs=1e-3)
    assert ticket.quote({"Forward price": "4,900.5"})["new_trades"][0]["strike"] == 4900.5


def test_an_fx_forward_starts_fair_with_its_amount_in_either_currency(ticket):
    quote = ticket.quote({"Product": "fx_forward"})
    [trade] = quote["new_trades"]
    assert (trade["buy"], trade["maturity"]) == (money("EUR", 10e6), "2027-03-18")
    assert quote["npv"] == pytest.approx(0, abs=5)

    terms = {"Pair": "USDJPY", "Direction": "second", "Currency": "second", "Amount": "1.5b", "Forward rate": "150"}
    quote = ticket.quote(terms)
    [trade] = quote["new_trades"]
    assert (trade["buy"], trade["sell"]) == (money("JPY", 1.5e9), money("USD", 10e6))

    ticket.enter({"Forward rate": "0.0067"})
    expect(ticket.field("Forward rate")).to_have_accessible_description(re.compile("far from"))


@pytest.mark.parametrize("direction", ["first", "second"])
def test_at_an_fx_forwards_all_in_rate_its_value_pays_the_charge(ticket, direction):
    quote = ticket.quote({"Product": "fx_forward", "Direction": direction, "Maturity": "5y"})
    at_all_in = ticket.quote({"Forward rate": ticket.tile("All-in").inner_text()})
    assert at_all_in["npv"] == pytest.approx(quote["upfront_charge"], abs=5)


def test_two_floating_legs_start_at_the_fair_spread_under_the_sets_collateral(desk):
    basis = {"currency": "USD", "collateral_currency": "EUR", "cross_currency_spreads": {"5Y": -0.002}}
    desk.store("markets/monday", market(curves=market()["curves"] | {"USD-IN-EUR": basis}))
    desk.store_set("South", swap("S1"), csa=ZERO_THRESHOLDS | {"currency": "USD"})
    ticket = Ticket(desk)
    [trade] = ticket.quote(CROSS_CURRENCY)["new_trades"]
    assert trade["pay"]["spread"] == pytest.approx(-0.002, abs=1e-7)  # the market's own quote
    assert (trade["pay"]["notional"], trade["receive"]["notional"]) == (25e6, 27.5e6)

    desk.page.get_by_label("Netting set").select_option("South")
    quote = ticket.quote({"Receive spread, bp": "100", "Resetting leg": "receive"})
    assert quote["npv"] == pytest.approx(0, abs=10)
    trade = ticket.book("South")
    assert (trade["receive"]["spread"], trade["resetting_leg"]) == (0.01, "receive")


def test_a_notional_follows_the_other_legs_at_spot_unless_it_is_typed(ticket):
    [trade] = ticket.quote(CROSS_CURRENCY | {"We receive": "JPY-TONA", "Receive notional": "3.3b"})["new_trades"]
    assert (trade["pay"]["notional"], trade["receive"]["notional"]) == (20e6, 3.3e9)
    [trade] = ticket.quote({"Pay notional": "30m"})["new_trades"]
    assert (trade["pay"]["notional"], trade["receive"]["notional"]) == (30e6, 3.3e9)
    expect(ticket.field("Receive notional")).to_have_accessible_description(re.compile("EURJPY 110: 33% from spot"))


def test_a_fixed_leg_starts_at_par_and_two_need_one_rate(ticket, page):
    quote = ticket.quote(CROSS_CURRENCY | {"We pay": "EUR fixed"})
    assert quote["new_trades"][0]["pay"]["fixed_rate"] == pytest.approx(quote["par_rate"])
    expect(ticket.field("Pay spread, bp")).to_be_hidden()
    page.get_by_label("At the break-even rate").check()
    assert ticket.book()["pay"]["fixed_rate"] == quote["break_even_rate"]

    ticket.enter({"We receive": "USD fixed"})
    expect(ticket.field("Pay rate, %")).to_have_accessible_description(re.compile("type one leg's rate"))
    quote = ticket.quote({"Pay rate, %": "2"})
    assert quote["npv"] == pytest.approx(0, abs=10)
    assert ticket.book()["pay"]["fixed_rate"] == 0.02

    ticket.enter({"We receive": "EUR-ESTR"})
    expect(ticket.field("We receive")).to_have_accessible_description("the two legs need different currencies")
