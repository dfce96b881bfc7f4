"""What every product must answer, and what every kind of claim must have."""

import copy
import inspect
import json
import math

import pytest

from app.engine.markets import build_market
from app.quant.products import claims
from app.quant.products.cap_floor import CapFloorProduct
from app.quant.products.catalogue import PRODUCTS as CATALOGUE
from app.quant.products.catalogue import product_of
from app.quant.products.consistency import ProductError
from app.quant.products.margin_terms import Exemption
from app.quant.products.resolution import resolve_trades
from app.schemas.prices import PriceRequest
from tests.support import sweeps
from tests.support.requests import AS_OF, CAPITAL, MARKET, MODEL, PRODUCTS, price, request, run
from tests.support.term_sweeps import terms_from
from tests.support.terms import TERMS

each_product = pytest.mark.parametrize("name", PRODUCTS)


def resolved(*trades):
    body = PriceRequest.model_validate({"market": MARKET, "trades": trades})
    market = build_market(body.market)
    return resolve_trades(body.trades, market, "/trades"), market


def test_the_shared_fixtures_have_every_product_and_every_kind_of_claim():
    """Through them a new product meets the oracle, the martingale tests and the properties."""
    portfolio, _ = resolved(*PRODUCTS.values(), *TERMS.values())
    assert {type(trade) for trade in portfolio.trades} == set(CATALOGUE)
    swept = sweeps.products(sweeps.FIRST_DAY) | terms_from(sweeps.FIRST_DAY)
    assert {each["type"] for each in swept.values()} >= {trade.type for trade in portfolio.trades}
    kinds = {each for _, each in inspect.getmembers(claims, inspect.isclass) if hasattr(each, "workload")}
    assert {type(claim) for claim in portfolio.claims} == kinds - {claims.Claim, claims.Option}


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


@each_product
def test_sa_ccr_is_long_of_what_the_trade_gains_from(name):
    """Against the price itself: a wrong direction, or a call taken for a put, has the other sign."""
    trade = PRODUCTS[name]
    if name == "equity swap":  # which holds no shares until it has started
        trade = trade | {"start": AS_OF}
    portfolio, market = resolved(trade)
    key = next(portfolio.supervisory_positions(market)).hedging_key
    netting_set = {"counterparty": "ACME", "trades": [trade]}
    rows = run({"market": MARKET, "model": MODEL, "netting_set": netting_set}, "sa-ccr").trades
    gain = price(trade, market=with_a_rise_in(key)).npv - price(trade).npv
    assert gain * sum(row.effective_notional for row in rows) > 0


def with_a_rise_in(key):
    risen = copy.deepcopy(MARKET)
    if key.asset_class == "equity":
        risen["fixings"] = {key.name: {AS_OF: risen["equities"][key.name]["spot"]}}
        risen["equities"][key.name]["spot"] *= 1.01
    elif key.asset_class == "fx":  # the pair's first currency
        for pair in risen["fx_rates"]:
            risen["fx_rates"][pair] *= 1.01 ** ((pair[:3] == key.name[:3]) - (pair[3:] == key.name[:3]))
    else:  # all of a currency's curves, or the first index of a basis
        for curve_name, curve in risen["curves"].items():
            if curve_name.startswith(key.name.partition("/")[0]):
                curve["zero_rates"] = {tenor: rate + 0.001 for tenor, rate in curve["zero_rates"].items()}
    return risen


@each_product
def test_a_product_with_a_fixed_rate_is_worth_nothing_at_its_par_rate(name):
    portfolio, _ = resolved(PRODUCTS[name])
    fixed_rate = product_of(portfolio.trades[0]).fixed_rate
    (priced,) = price(PRODUCTS[name]).trades
    assert (priced.par_rate is None) == (fixed_rate is None)
    if fixed_rate is not None:
        at_par = json.dumps(PRODUCTS[name]).replace(f'"fixed_rate": {fixed_rate}', f'"fixed_rate": {priced.par_rate}')
        assert price(json.loads(at_par)).npv == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda positions: [], "is_in_gross, and gave 0"),
        (lambda positions: [positions[0], *positions], "is_in_gross, and gave 2"),
        (lambda positions: positions[:-1], "for each option"),
        (lambda positions: [*positions[:-1], positions[1]], "for each option"),
        (lambda positions: [each._replace(option=None) for each in positions], "for each option"),
        (lambda positions: [each._replace(direction=-each.direction) for each in positions], "claim's sign"),
    ],
)
def test_a_slip_in_supervisory_terms_stops_the_run(slip, message, monkeypatch):
    correct = CapFloorProduct.supervisory_terms
    monkeypatch.setattr(CapFloorProduct, "supervisory_terms", lambda *arguments: slip(list(correct(*arguments))))
    with pytest.raises(ProductError, match=message):
        run(request(PRODUCTS["cap"], paths=16, capital=CAPITAL))


def test_a_fixed_rate_with_no_fixed_leg_stops_the_run(monkeypatch):
    monkeypatch.setattr(CapFloorProduct, "fixed_rate", 0.025)
    with pytest.raises(ProductError, match="exactly one fixed leg"):
        price(PRODUCTS["cap"])
