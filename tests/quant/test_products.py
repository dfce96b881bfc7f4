"""What every product must answer, and what every kind of claim must have."""

import inspect
import math

import pytest

from app.engine.resolve import build_market
from app.quant.products import claims
from app.quant.products.catalogue import PRODUCTS as CATALOGUE
from app.quant.products.catalogue import product_of
from app.quant.products.margin_terms import Exemption
from app.quant.products.resolution import resolve_trades
from app.schemas.prices import PriceRequest
from tests.support import sweeps
from tests.support.requests import MARKET, MODEL, PRODUCTS, price, request, run

each_product = pytest.mark.parametrize("name", PRODUCTS)


def resolved(*trades):
    body = PriceRequest.model_validate({"market": MARKET, "trades": trades})
    market = build_market(body.market)
    return resolve_trades(body.trades, market, "/trades"), market


def test_the_shared_fixtures_have_every_product_and_every_kind_of_claim():
    """Through them a new product meets the oracle, the martingale tests and the properties."""
    portfolio, _ = resolved(*PRODUCTS.values())
    assert {type(trade) for trade in portfolio.trades} == set(CATALOGUE)
    assert {each["type"] for each in sweeps.products(sweeps.FIRST_DAY).values()} >= {
        trade.type for trade in portfolio.trades
    }
    kinds = {each for _, each in inspect.getmembers(claims, inspect.isclass) if hasattr(each, "workload")}
    assert {type(claim) for claim in portfolio.claims} == kinds - {claims.Claim}


@each_product
def test_a_live_trade_counts_once_in_the_gross_measures(name):
    portfolio, market = resolved(PRODUCTS[name])
    positions = list(portfolio.supervisory_positions(market))
    assert [each.maturity for each in positions if each.is_in_gross] == [portfolio.last_day]
    assert all(each.notional > 0 and each.start < each.end for each in positions)


@each_product
def test_the_default_grid_has_a_date_on_each_side_of_every_event(name):
    portfolio, _ = resolved(PRODUCTS[name])
    events = {day for each in portfolio.event_dates for day in each.days.tolist()}
    assert {claim.last_day for claim in portfolio.claims} <= events
    events.update(day for flows in portfolio.flows.values() for day in flows.pay.tolist())
    dates = run(request(PRODUCTS[name], grid=None, paths=16)).profile.dates
    days = {(date - dates[0]).days for date in dates}
    assert events | {day - 1 for day in events} <= days


@each_product
@pytest.mark.parametrize("method", ["simm", "schedule"])
def test_only_a_product_that_says_so_is_exempt_from_margin(name, method):
    def margin(include_principal):
        netting_set = {"counterparty": "ACME", "trades": [PRODUCTS[name]]}
        body = {"market": MARKET, "model": MODEL, "netting_set": netting_set, "method": method}
        return run(body | {"include_principal": include_principal}, "simm").collect.total

    portfolio, _ = resolved(PRODUCTS[name])
    exemption = product_of(portfolio.trades[0]).margin_terms.exemption
    assert margin(True) > 0
    assert (margin(False) == 0) == (exemption is Exemption.WHOLE_TRADE)
    assert math.isclose(margin(False), margin(True)) == (exemption is Exemption.NONE)


def test_a_product_with_a_fixed_rate_is_worth_nothing_at_its_par_rate():
    par_rates = {trade.id: trade.par_rate for trade in price(*PRODUCTS.values()).trades if trade.par_rate is not None}
    assert set(par_rates) == {"term swap", "overnight swap", "cross-currency swap"}
    currencies = PRODUCTS["cross-currency swap"]
    at_par = [PRODUCTS[name] | {"fixed_rate": par_rates[name]} for name in ("term swap", "overnight swap")]
    at_par.append(currencies | {"receive": currencies["receive"] | {"fixed_rate": par_rates["cross-currency swap"]}})
    assert [trade.npv for trade in price(*at_par).trades] == pytest.approx([0, 0, 0], abs=1e-6)
