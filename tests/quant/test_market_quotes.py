"""Curves and volatilities fitted to quotes."""

import math

import numpy as np
import pytest
import QuantLib as ql

from app.quant.curves.market_view import MarketView
from app.schemas.errors import InputError
from app.schemas.market import Market
from tests.support import quantlib
from tests.support.requests import MODEL, NOTIONAL, PRODUCTS, market, money, price, swap, swaption

QUOTES = {"1Y": -0.002, "2Y": 0.004, "5Y": 0.015, "10Y": 0.024, "30Y": 0.021}


def view(**changes):
    return MarketView(Market.model_validate(market(**changes)))


@pytest.mark.parametrize("index", list(quantlib.INDICES))
def test_every_swap_quote_reprices(index):
    curves = {
        name: {"swap_rates": {k: v + 0.003 * ("IBOR" in name) for k, v in QUOTES.items()}} for name in quantlib.INDICES
    }
    spot = "2026-03-16" if index == "GBP-SONIA" else "2026-03-18"
    result = price(*(swap(tenor, index, start=spot, maturity=tenor) for tenor in QUOTES), market=market(curves=curves))
    assert [trade.par_rate for trade in result.trades] == pytest.approx(
        list(curves[index]["swap_rates"].values()), abs=1e-10
    )


def test_the_bootstrapped_curve_is_quantlibs():
    index = quantlib.index("USD-SOFR")
    helpers = [ql.OISRateHelper(2, ql.Period(tenor), rate, index, paymentLag=2) for tenor, rate in QUOTES.items()]
    helpers.append(
        ql.DepositRateHelper(
            0.001, ql.Period("3M"), 0, index.fixingCalendar(), ql.ModifiedFollowing, False, ql.Actual360()
        )
    )
    theirs = ql.PiecewiseLogLinearDiscount(quantlib.TODAY, helpers, ql.Actual365Fixed())
    ours = view(curves={"USD-SOFR": {"swap_rates": QUOTES, "deposit_rates": {"3M": 0.001}}}).curve("USD-SOFR")
    days = range(1, 10900, 97)
    assert ours(np.array(days)) == pytest.approx([theirs.discount(quantlib.TODAY + day) for day in days], abs=1e-10)


@pytest.mark.parametrize(
    "spreads", [{"1Y": 0.005, "3Y": 0.009, "2031-06-21": 0.014}, {"6M": 0.9, "1Y": 0.75, "5Y": 0.6}]
)
def test_cds_quotes_reprice_in_quantlib(spreads):
    survival = view(credit={"X": {"recovery": 0.25, "cds_spreads": spreads}}).credit("X", "").survival
    dates = [quantlib.TODAY + int(day) for day in survival.days]
    hazards = -np.diff(survival.logs) / np.diff(survival.days) * 365
    curve = ql.DefaultProbabilityTermStructureHandle(
        ql.HazardRateCurve(dates, [hazards[0], *hazards], ql.Actual365Fixed())
    )
    for end, spread in zip(dates[1:], spreads.values(), strict=True):
        rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        schedule = ql.Schedule(quantlib.TODAY, end, ql.Period("3M"), *rules)
        cds = ql.CreditDefaultSwap(ql.Protection.Buyer, 1.0, spread, schedule, ql.Unadjusted, ql.Actual360())
        cds.setPricingEngine(ql.IntegralCdsEngine(ql.Period("1D"), curve, 0.25, quantlib.curve("EUR-ESTR")))
        # QuantLib accrues to each day's end and we to its middle, which is worth hazard x half a day.
        assert cds.fairSpread() == pytest.approx(spread, rel=1e-4 + max(hazards) / 600)


def test_a_bond_spread_less_liquidity_pays_for_default():
    credit = view(credit={"X": {"recovery": 0.4, "bond_spread": 0.02, "liquidity_spread": 0.005}}).credit("X", "")
    assert credit.survival(3650) == pytest.approx(math.exp(-10 * 0.015 / 0.6))


def test_hazard_rates_are_flat_up_to_each_date():
    credit = view(credit={"X": {"recovery": 0, "hazard_rates": {"730D": 0.05, "365D": 1.5}}}).credit("X", "")
    assert credit.survival.log(np.array([365, 1095])) == pytest.approx([-1.5, -1.6])


def test_a_quote_that_no_curve_matches_is_named():
    with pytest.raises(InputError, match="/market/credit/X/cds_spreads/2Y: no curve"):
        view(credit={"X": {"recovery": 0.4, "cds_spreads": {"1Y": 0.2, "2Y": 0.01}}}).credit("X", "")
    with pytest.raises(InputError, match="/market/curves/EUR-ESTR/swap_rates/11Y: no curve"):
        view(curves={"EUR-ESTR": {"swap_rates": {"10Y": 0.02, "11Y": 0.4}}}).check()


def quoted_swaption(expiry, start, tenor):
    """Return the at-the-money swaption, and the factor that turns its price into a normal volatility."""
    forward = swap(index="EUR-ESTR", start=start, maturity=tenor)
    at_the_money = price(forward).trades[0].par_rate
    annuity = price(forward | {"fixed_rate": at_the_money - 0.5}).npv / 0.5
    terms = {"start": start, "maturity": tenor, "fixed_rate": at_the_money, "direction": "receive_fixed"}
    trade = swaption(dates=[expiry], index="EUR-ESTR", **terms)
    return trade, 1 / annuity / math.sqrt(quantlib.years(quantlib.day(expiry)) / (2 * math.pi))


SWAPTIONS = [("2027-03-16", "2027-03-18"), ("2029-03-16", "2029-03-20"), ("2033-03-16", "2033-03-18")]


def test_calibration_recovers_the_model_that_made_the_quotes():
    volatility = {"2027-03-16": 0.011, "2029-03-16": 0.008, "2033-03-16": 0.009}
    model = {"rates": {"EUR": {"mean_reversion": 0.07, "volatility": volatility}}}
    quotes = []
    for expiry, start in SWAPTIONS:
        for tenor in ("2Y", "10Y"):
            trade, to_volatility = quoted_swaption(expiry, start, tenor)
            quotes.append(
                {"expiry": expiry, "tenor": tenor, "volatility": price(trade, model=model).npv * to_volatility}
            )
    result = price(swaption(), market=market(swaption_volatilities={"EUR": quotes}), model={})
    fit = result.calibration[0]
    assert fit.mean_reversion == pytest.approx(0.07, abs=1e-5)
    assert list(fit.volatility.values()) == pytest.approx(list(volatility.values()), rel=1e-4)
    assert max(abs(quote.residual) for quote in fit.quotes) < 1e-7
    assert result.warnings == []


def test_a_poor_fit_is_reported():
    quotes = [{"expiry": "1Y", "tenor": "5Y", "volatility": 0.02}, {"expiry": "2Y", "tenor": "5Y", "volatility": 0.005}]
    result = price(
        swaption(),
        market=market(swaption_volatilities={"EUR": quotes}),
        model={"rates": {"EUR": {"mean_reversion": 0.03}}},
    )
    assert result.calibration[0].quotes[1].residual > 0.005
    assert "poor fit of rates:EUR: 2Y into 5Y" in result.warnings[0]


@pytest.mark.parametrize(("expiry", "volatility"), [("2027-03-16", 0.09), ("2036-03-16", 0.13)])
def test_fx_and_equity_options_reprice_their_quotes(expiry, volatility):
    quotes = {"1Y": 0.09, "10Y": 0.13}
    quoted = market(fx_volatilities={"EURUSD": quotes}, equity_volatilities={"SX5E": quotes})
    years = quantlib.years(quantlib.day(expiry))
    eur, usd = (quantlib.curve(name).discount(years) for name in ("EUR-ESTR", "USD-SOFR"))
    strike = 5000 * math.exp(-0.03 * years) / eur
    fx = PRODUCTS["fx option"] | {
        "expiry": expiry,
        "call": money("USD", NOTIONAL * 1.1 * eur / usd),
        "put": money("EUR", NOTIONAL),
    }
    equity = PRODUCTS["equity option"] | {
        "expiry": expiry,
        "underlying": "SX5E",
        "strike": strike,
        "quantity": NOTIONAL / strike,
    }
    model = MODEL | {"fx": {"GBP": {"volatility": 0.1}}, "equities": {"SPX": {"volatility": 0.2}}}
    black = NOTIONAL * ql.blackFormula(ql.Option.Call, 1, 1, volatility * math.sqrt(years), eur)
    assert [trade.npv for trade in price(fx, equity, market=quoted, model=model).trades] == pytest.approx(
        [black] * 2, rel=1e-10
    )
