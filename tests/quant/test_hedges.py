"""The hedges, valued in QuantLib, gain what a move of each quote adds to CVA."""

import pytest
import QuantLib as ql

from app.engine.hedges import hedges_of
from app.quant.curves.market_view import MarketView
from app.schemas.market import Market
from app.schemas.standard_indices import STANDARD_INDICES
from tests.support import quantlib
from tests.support.desk_market import desk_market
from tests.support.requests import AS_OF, MODEL, PRODUCTS, market, run, swap

BASIS_POINT = 1e-4
SOFR = {"1Y": 0.04, "2Y": 0.038, "5Y": 0.037, "10Y": 0.039}
SPREADS = {"1Y": 0.006, "3Y": 0.009, "5Y": 0.012, "10Y": 0.016}
BOOK = [
    swap("A", "USD-SOFR", maturity="8Y", fixed_rate=0.036),
    swap("B", "USD-SOFR", direction="receive_fixed", maturity="3Y"),
]
SETTINGS = {"model": MODEL, "simulation": {"paths": 1024, "grid": "3M"}}


def document(sofr=SOFR, credit=None):
    credit = {"cds_par_spreads": SPREADS} if credit is None else credit
    curves = market()["curves"] | {"EUR-ESTR": {"flat_rate": 0.03}, "USD-SOFR": {"swap_rates": sofr}}
    return market(curves=curves, credit=market()["credit"] | {"ACME": {"recovery": 0.4} | credit})


def cva(on):
    return run(SETTINGS | {"market": on, "netting_set": {"counterparty": "ACME", "trades": BOOK}}).xva.cva.value


def hedges(on, *sets, **changes):
    sets = sets or [{"counterparty": "ACME", "trades": BOOK}]
    body = SETTINGS | {"market": on, "netting_sets": sets, "risks": ["curves", "credit"]}
    return run(body | changes, "end-of-day").hedges


def central(function, quotes, tenor):
    up, down = (function(quotes | {tenor: quotes[tenor] + step}) for step in (BASIS_POINT, -BASIS_POINT))
    return (up - down) / 2


def swaps_in_quantlib(swaps, rates):
    ql.Settings.instance().evaluationDate = quantlib.TODAY
    helpers = [ql.OISRateHelper(2, ql.Period(tenor), rate, ql.Sofr(), paymentLag=2) for tenor, rate in rates.items()]
    curve = ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(quantlib.TODAY, helpers, ql.Actual365Fixed()))
    index = ql.Sofr(curve)
    index.clearFixings()
    value = 0.0
    for each in swaps:
        built = ql.MakeOIS(
            ql.Period(each.maturity),
            index,
            each.fixed_rate,
            effectiveDate=quantlib.day(str(each.start)),
            nominal=each.notional,
            receiveFixed=each.direction == "receive_fixed",
            paymentLag=2,
        )
        value += built.NPV()
    return value / market()["fx_rates"]["EURUSD"]


def test_the_swaps_are_at_par_and_offset_each_quote():
    swaps = [each for each in hedges(document()).swaps if each.index == "USD-SOFR"]
    assert {each.tenor: each.fixed_rate for each in swaps} == pytest.approx(SOFR)
    for each in swaps:
        gain = central(lambda rates: swaps_in_quantlib(swaps, rates), SOFR, each.tenor)
        assert gain == pytest.approx(central(lambda rates: cva(document(sofr=rates)), SOFR, each.tenor), rel=1e-3)
        assert gain == pytest.approx(each.dv01, rel=1e-4)


def cds_in_quantlib(contracts, default_curve, engine):
    value = 0.0
    for each in contracts:
        side = ql.Protection.Buyer if each.side == "buy_protection" else ql.Protection.Seller
        contract = engine.contract(side, each)
        contract.setPricingEngine(
            engine.pricer(ql.DefaultProbabilityTermStructureHandle(default_curve), 0.4, discount())
        )
        value += contract.NPV()
    return value


def discount():
    ql.Settings.instance().evaluationDate = quantlib.TODAY
    return ql.YieldTermStructureHandle(ql.FlatForward(quantlib.TODAY, 0.03, ql.Actual365Fixed()))


class Standard:
    pricer = ql.IsdaCdsEngine

    @staticmethod
    def contract(side, hedge):
        rules = ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.CDS2015, False
        schedule = ql.Schedule(quantlib.TODAY, quantlib.day(str(hedge.maturity)), ql.Period("3M"), *rules)
        terms = ql.Following, ql.Actual360(), True, True, quantlib.TODAY, ql.FaceValueClaim(), ql.Actual360(True)
        return ql.CreditDefaultSwap(side, hedge.notional, hedge.coupon, schedule, *terms, True, quantlib.TODAY)

    @staticmethod
    def curve(spreads):
        rules = ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360(), 0.4
        terms = discount(), True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA
        helpers = [ql.SpreadCdsHelper(spread, ql.Period(tenor), 0, *rules, *terms) for tenor, spread in spreads.items()]
        built = ql.PiecewiseFlatHazardRate(quantlib.TODAY, helpers, ql.Actual365Fixed())
        built.enableExtrapolation()
        return built


class Plain:
    pricer = ql.MidPointCdsEngine

    @staticmethod
    def contract(side, hedge):
        rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        schedule = ql.Schedule(quantlib.TODAY, quantlib.day(str(hedge.maturity)), ql.Period("3M"), *rules)
        terms = ql.Unadjusted, ql.Actual360(), True, True, quantlib.TODAY
        return ql.CreditDefaultSwap(side, hedge.notional, hedge.coupon, schedule, *terms)

    @staticmethod
    def curve(rates):
        days = [quantlib.TODAY + ql.Period(tenor) for tenor in ("0D", *rates)]
        built = ql.HazardRateCurve(days, [next(iter(rates.values())), *rates.values()], ql.Actual365Fixed())
        built.enableExtrapolation()
        return built


@pytest.mark.parametrize(("form", "engine"), [("cds_par_spreads", Standard), ("hazard_rates", Plain)])
def test_the_cds_offset_each_quote(form, engine):
    contracts = hedges(document(credit={form: SPREADS})).cds
    assert [each.tenor for each in contracts] == list(SPREADS)
    for tenor in SPREADS:
        gain = central(lambda quotes: cds_in_quantlib(contracts, engine.curve(quotes), engine), SPREADS, tenor)
        rise = central(lambda quotes: cva(document(credit={form: quotes})), SPREADS, tenor)
        assert gain == pytest.approx(rise, rel=2e-3)


def test_every_standard_index_has_swaps_that_offset_its_risk():
    for name, index in STANDARD_INDICES.items():
        curves = {name: {"zero_rates": {"2Y": 0.03, "7Y": 0.035}}}
        on = MarketView(Market(as_of=AS_OF, base_currency=index.currency, curves=curves))
        found = hedges_of({("curves", name, "2Y"): 50.0, ("curves", name, "7Y"): -200.0}, on, own_credit=None)
        assert [each.direction for each in found.swaps] == ["pay_fixed", "receive_fixed"], name
        assert found.risks[0].gross_after == pytest.approx(0, abs=1e-6), name


def test_a_name_with_a_proxy_is_hedged_in_the_proxy_and_the_bank_in_nothing():
    on = document()
    on["credit"]["SMALL"] = {"recovery": 0.4, "proxy": "ACME", "proxy_multiple": 2}
    found = hedges(on, {"counterparty": "SMALL", "trades": BOOK}, bank={"credit": "BANK"})
    assert {each.name for each in found.cds} == {"ACME"}
    left = {each.name: each.gross_after / each.gross for each in found.risks if each.risk == "credit"}
    assert left == pytest.approx({"ACME": 0, "BANK": 1, "SMALL": 1}, abs=1e-6)


@pytest.mark.parametrize("on", [market(), desk_market()], ids=["zero rates", "mixed instruments"])
def test_swaps_leave_little_of_any_index_curves_risk(on):
    trades = [swap(maturity="10Y"), swap("3M", "EUR-EURIBOR-3M", start="2026-06-17"), PRODUCTS["overnight swap"]]
    found = hedges(on, {"counterparty": "ACME", "trades": trades})
    risks = [each for each in found.risks if each.name in ("EUR-EURIBOR-6M", "EUR-EURIBOR-3M", "EUR-ESTR", "USD-SOFR")]
    assert len(risks) == 4
    assert sum(each.gross_after for each in risks) < 0.05 * sum(each.gross for each in risks)
    assert max(each.notional for each in found.swaps) < 1e6  # none is there only to offset another


def test_a_market_that_cannot_price_a_hedge_still_gives_its_run():
    """Its euros have a curve for dollar collateral, and two term rates, but none for a cleared swap."""
    basis = {"currency": "EUR", "collateral_currency": "USD", "flat_rate": 0.02}
    curves = {name: {"flat_rate": 0.03} for name in ("USD-SOFR", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M")}
    on = market(curves=curves | {"EUR-IN-USD": basis}, discounting={"EUR": "EUR-IN-USD"})
    body = SETTINGS | {"market": on, "netting_sets": [{"counterparty": "ACME", "trades": [swap()]}]}
    result = run(body, "end-of-day")
    assert (result.hedges, result.partial, "there are no hedges" in result.warnings[0]) == (None, False, True)
