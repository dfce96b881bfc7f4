"""Each product in the terms of SA-CCR, CEM, the schedule and CVA capital, by hand from the rules."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import terms
from tests.support.requests import MODEL, PRODUCTS, ZERO_THRESHOLDS, market, money, price, request, run, swap, swaption

CURVES = {"EUR-ESTR": {"flat_rate": 0.02}, "EUR-EURIBOR-6M": {"flat_rate": 0.025}, "USD-SOFR": {"flat_rate": 0.04}}
DECEMBER = market(as_of="2026-12-18", curves=CURVES)
CAPITAL = {"risk_weight": 1, "cost_of_capital": 0.1}
BA_CVA = {"method": "ba_cva", "weight": 0.05}
SCHEDULE = ZERO_THRESHOLDS | {"initial_margin": {"method": "schedule"}}
TEN_YEARS = {"notional": 1e8, "start": "2026-12-22", "maturity": "10Y"}


def body(trades, on, csa):
    return {"market": on, "model": MODEL, "netting_set": {"counterparty": "ACME", "trades": list(trades), "csa": csa}}


def sa_ccr(*trades, on=DECEMBER, csa=None):
    """Return today's answer, having checked that the first date of a simulation has the same EAD."""
    result = run(body(trades, on, csa), "sa-ccr")
    on_paths = run(request(*trades, market=on, csa=csa, capital=CAPITAL, paths=16, grid="5Y"))
    assert on_paths.capital.ead[0] == pytest.approx(result.ead, rel=1e-7, abs=1e-3)
    return result


def schedule(*trades, on=DECEMBER):
    result = run(body(trades, on, SCHEDULE), "simm")
    profile = run(request(*trades, market=on, csa=SCHEDULE, paths=16, grid="5Y")).profile
    sides = result.collect.total, result.post.total
    assert (profile.expected_initial_margin_received[0], profile.expected_initial_margin[0]) == pytest.approx(sides)
    return sides


def duration(start_days, end_days):
    return (math.exp(-0.05 * start_days / 365) - math.exp(-0.05 * end_days / 365)) / 0.05


def test_a_cap_in_its_last_period_is_owed_its_payment():
    cap = PRODUCTS["cap"] | {"notional": 1e8, "start": "2025-03-30", "maturity": "2Y", "strike": 0.01}
    fixed = DECEMBER | {"fixings": {"EUR-EURIBOR-6M": {"2026-09-28": 0.025}}}
    owed = 1e8 * 0.015 * 181 / 360 * math.exp(-0.02 * 102 / 365)
    result = sa_ccr(cap, on=fixed)
    assert (result.value, result.add_on, result.ead) == pytest.approx((owed, 0, 1.4 * owed))
    assert schedule(cap, on=fixed) == pytest.approx((1e6, 1e6))


BERMUDAN = swaption(dates=[f"{year}-12-18" for year in range(2031, 2036)], **TEN_YEARS)


def test_a_bermudans_period_starts_at_its_first_exercise_date():
    result = sa_ccr(BERMUDAN)
    assert result.trades[0].supervisory_duration == pytest.approx(duration(1826, 3657))
    assert result.add_on == pytest.approx(1340356.6, abs=0.1)  # with QuantLib's forward swap rate


@pytest.mark.parametrize(
    ("trade", "later"),
    [
        (BERMUDAN | {"swap": BERMUDAN["swap"] | {"fixed_rate": 0.03}}, "2033-03-15"),
        (PRODUCTS["cap"] | {"start": "2027-01-15", "strike": 0.02}, "2027-09-15"),
    ],
    ids=["bermudan", "cap"],
)
def test_ead_on_a_still_path_is_that_of_a_request_made_on_that_date(trade, later):
    still = {"rates": {"EUR": {"mean_reversion": 0.03, "volatility": 0}}}
    on_path = run(request(trade, market=DECEMBER, model=still, capital=CAPITAL, paths=16, grid=[later])).capital
    fixings = {"EUR-EURIBOR-6M": {"2027-07-13": math.expm1(0.025 * 186 / 365) * 360 / 186}}
    then = run(body([trade], DECEMBER | {"as_of": later, "fixings": fixings}, None) | {"model": still}, "sa-ccr")
    assert on_path.ead[1] == pytest.approx(then.ead, rel=1e-6)


EQUITY_SWAP = PRODUCTS["equity swap"] | {"underlying": "SX5E", "funding": {"fixed_rate": 0.02}}


def test_an_equity_swaps_notional_is_its_shares_at_todays_price():
    trade = EQUITY_SWAP | {"start": "2026-09-30", "maturity": "1Y", "frequency": "1Y"}
    result = sa_ccr(trade, on=DECEMBER | {"fixings": {"SX5E": {"2026-09-30": 4000}}})
    assert result.add_on == pytest.approx(0.32 * 1.25e7 * math.sqrt(286 / 365))


def test_on_paths_its_shares_are_counted_again_at_each_reset():
    """With no volatility the price grows at 2% less 3%. Leverage exposure is 1.4 x (value + add-on)."""
    still = {"rates": {"EUR": {"mean_reversion": 0, "volatility": 0}}, "equities": {"SX5E": {"volatility": 0}}}
    trade = EQUITY_SWAP | {"start": "2027-03-15", "maturity": "4Y", "frequency": "1Y", "funding": {"fixed_rate": 0.5}}
    grid = ["2027-02-15", "2028-02-15", "2028-04-14"]
    capital = CAPITAL | {"leverage": {}}
    result = run(request(trade, market=DECEMBER, model=still, capital=capital, paths=16, grid=grid)).capital
    since_reset = np.array([0, 0, 337, 30]) / 365
    assert result.leverage_exposure == pytest.approx(1.4 * 0.32 * 1e7 * np.exp(-0.01 * since_reset))


@pytest.mark.parametrize(
    "legs",
    [
        ({"index": "EUR-ESTR", "frequency": "3M"}, {"index": "EUR-ESTR"}),
        ({"index": "EUR-ESTR", "frequency": "12M"}, {"index": "EUR-ESTR", "spread": 0.001}),
        ({"index": "EUR-ESTR"}, {"index": "EUR-EURIBOR-6M"}),
    ],
)
def test_mirrored_basis_swaps_have_no_add_on(legs):
    one = PRODUCTS["basis swap"] | TEN_YEARS | {"pay": legs[0], "receive": legs[1]}
    assert sa_ccr(one, one | {"id": "mirror", "pay": legs[1], "receive": legs[0]}).add_on == 0
    has_basis = "spread" not in legs[1]
    assert sa_ccr(one).add_on == pytest.approx(has_basis * 0.0025 * 1e8 * duration(4, 3657))


@given(st.dates(date(2026, 1, 1), date(2029, 1, 1)))
@settings(max_examples=25)
def test_maturity_buckets_go_by_the_calendar(as_of):
    def anniversary(years):
        return as_of.replace(year=as_of.year + years, day=min(as_of.day, 28) if as_of.month == 2 else as_of.day)

    ends = [anniversary(1) - timedelta(1), anniversary(1), anniversary(5), anniversary(5) + timedelta(1)]
    if (as_of.month, as_of.day) != (2, 29):
        for end, bucket in zip(ends, ["under 1y", "1y to 5y", "1y to 5y", "over 5y"], strict=True):
            trade = swap(index="EUR-ESTR", start="1M", maturity=str(end))
            result = sa_ccr(trade, on=DECEMBER | {"as_of": str(as_of)})
            assert result.hedging_sets[0].components[0].name == bucket


def test_cems_band_of_one_to_five_years_holds_exactly_five():
    trade = swap(index="EUR-ESTR", start="1M", maturity="2031-12-18", fixed_rate=0.05)
    result = run(request(trade, market=DECEMBER, capital=CAPITAL | {"ead_method": "cem"}, paths=16)).capital
    assert result.ead[0] == pytest.approx(0.005 * trade["notional"])


@pytest.mark.parametrize(("rate", "factor"), [(0.04, 1.08 / 0.92), (0.01, 1.0)], ids=["posted", "held"])
def test_a_haircut_raises_what_the_bank_has_posted(rate, factor):
    csa = ZERO_THRESHOLDS | {"haircut": 0.08, "collateral_type": "securities"}
    result = sa_ccr(swap(fixed_rate=rate, **TEN_YEARS), csa=csa)
    assert result.collateral == pytest.approx(factor * result.value)
    assert sa_ccr(swap(**TEN_YEARS), csa=csa | {"collateral_balance": 0, "independent_amount": -920}).collateral == (
        pytest.approx(-1080)
    )


def test_the_schedule_takes_the_notional_outstanding():
    steps = {"2028-12-22": 7.5e7, "2030-12-22": 5e7}
    trade = swap(notionals=steps, **TEN_YEARS)
    assert schedule(trade) == pytest.approx((4e6, 4e6))
    profile = run(request(trade, market=DECEMBER, csa=SCHEDULE, paths=16, grid=["3Y", "7Y"])).profile
    assert profile.expected_initial_margin == pytest.approx([4e6, 0.04 * 7.5e7, 0.02 * 5e7])


def test_an_exempt_forward_is_not_in_the_net_to_gross_ratio():
    forward = PRODUCTS["fx forward"] | {"maturity": "6M", "buy": money("EUR", 1e8), "sell": money("USD", 1.2e8)}
    trade = swap(fixed_rate=0.02, **TEN_YEARS)
    assert price(forward, market=DECEMBER).npv < -price(trade, market=DECEMBER).npv < 0
    assert schedule(trade, forward) == pytest.approx((4e6, 4e6))


def test_swaps_of_one_sign_get_no_netting_credit_on_any_path():
    trades = [swap(name, notional=notional, fixed_rate=-0.05) for name, notional in (("A", 3e7), ("B", 7e7))]
    profile = run(request(*trades, csa=SCHEDULE, paths=256, grid=["9M", "18M", "27M"])).profile
    assert profile.expected_initial_margin[1:] == pytest.approx([2e6] * 3, rel=1e-12)


@pytest.mark.parametrize("method", ["cem", "imm"])
@pytest.mark.parametrize("charge", [BA_CVA, {"method": "standardised_2010", "weight": 0.01}])
def test_cva_capital_uses_the_ead_of_default_risk_capital_unless_told_otherwise(method, charge):
    def result(**named):
        return run(request(swap(), capital=CAPITAL | {"ead_method": method, "cva_capital": charge | named}, paths=64))

    assert result().capital == result(ead_method=method).capital
    other = result(ead_method="sa_ccr")
    assert other.capital.cva_capital != result().capital.cva_capital
    assert any("MAR50.15" in each for each in other.warnings) == (charge is BA_CVA)


def test_an_amortising_swap_has_the_effective_maturity_of_the_bullets_that_it_adds_up_to():
    def weighted_maturity(*trades):
        capital = run(request(*trades, market=DECEMBER, capital=CAPITAL | {"cva_capital": BA_CVA}, paths=16)).capital
        return capital.cva_capital[0] / (0.65 * 0.05 / 1.4 * capital.ead[0])

    amortising = swap(notionals={"2028-12-22": 1e7}, **TEN_YEARS)
    bullets = swap("A", **TEN_YEARS | {"notional": 1e7}), swap("B", **TEN_YEARS | {"notional": 9e7, "maturity": "2Y"})
    by_hand = duration(0, 0.1 * 3657 + 0.9 * 735)
    assert [weighted_maturity(amortising), weighted_maturity(*bullets)] == pytest.approx([by_hand] * 2, rel=5e-3)


def test_only_the_2010_formula_caps_imms_maturity_at_the_contracts():
    """Out of the money at first, the swap has most of its exposure after a year, so CRE53.20 gives a long M."""

    def job(charge):
        capital = CAPITAL | {"ead_method": "imm", "cva_capital": charge}
        return run(request(swap(fixed_rate=0.04, **TEN_YEARS), market=DECEMBER, capital=capital, grid="73D"))

    basic = job(BA_CVA)
    exposure = np.array(basic.profile.expected_exposure)
    discount = np.exp(-0.02 * 0.2 * np.arange(len(exposure)))
    maturity = 1 + (exposure * discount)[6:].sum() / (np.maximum.accumulate(exposure) * discount)[1:6].sum()
    assert maturity > 20
    assert basic.capital.cva_capital[0] == pytest.approx(0.65 * 0.05 / 1.4 * maturity * basic.capital.ead[0])
    old = job({"method": "standardised_2010", "weight": 0.01}).capital
    assert old.cva_capital[0] == pytest.approx(2.33 * 0.01 * 3657 / 365 * old.ead[0])


@pytest.mark.parametrize(("tenor", "month_end"), [("6M", "2027-10-29"), ("9M", "2028-01-31"), ("13M", "2028-05-31")])
def test_a_tenor_from_a_month_end_is_supervised_to_the_month_end(tenor, month_end):
    by_tenor = sa_ccr(swap(start="2027-04-30", maturity=tenor, end_of_month=True))
    start, end = ((date.fromisoformat(day) - date(2026, 12, 18)).days for day in ("2027-04-30", month_end))
    assert by_tenor.trades[0].supervisory_duration == pytest.approx(duration(start, end))


def leg(direction, **changes):
    return terms.leg(direction, **TEN_YEARS | changes)


RECEIVED = leg("receive", index="EUR-EURIBOR-6M")
FIXED = {"fixed_rate": 0.025}
FORWARD = {"start": "2027-12-22", "maturity": "9Y"}
BASIS = {
    "id": "B",
    "type": "basis_swap",
    "currency": "EUR",
    "receive": {"index": "EUR-EURIBOR-6M"},
    "pay": {"index": "EUR-ESTR"},
} | TEN_YEARS


@pytest.mark.parametrize(
    ("legs", "plain"),
    [
        pytest.param([RECEIVED, leg("pay", **FIXED)], [swap(**TEN_YEARS)], id="a plain swap"),
        pytest.param(
            [RECEIVED, leg("pay", index="EUR-EURIBOR-6M", maturity="1Y"), leg("pay", **FIXED, **FORWARD)],
            [swap(**TEN_YEARS | FORWARD)],
            id="floating, then fixed",
        ),
        pytest.param(
            [RECEIVED, leg("pay", index="EUR-ESTR", maturity="1Y"), leg("pay", **FIXED, **FORWARD)],
            [swap(**TEN_YEARS | FORWARD), BASIS | {"maturity": "1Y"}],
            id="a basis, then fixed",
        ),
        pytest.param(
            [RECEIVED, leg("pay", index="EUR-ESTR", notional=1e7), leg("pay", **FIXED, notional=9e7)],
            [swap(**TEN_YEARS | {"notional": 9e7}), BASIS | {"notional": 1e7}],
            id="partly a basis",
        ),
        pytest.param([RECEIVED | {"maturity": "3Y"}, leg("pay", **FIXED)], [swap(**TEN_YEARS)], id="fixed for longer"),
        pytest.param(
            [RECEIVED | {"gearing": 0, "gearings": {"2027-12-22": 1}}, leg("pay", **FIXED)],
            [swap(**TEN_YEARS | FORWARD)],
            id="geared from next year",
        ),
    ],
)
def test_legs_have_the_add_on_of_the_plain_trades_that_they_add_up_to(legs, plain):
    trade = terms.legs("L", *legs)
    assert sa_ccr(trade).add_on == pytest.approx(sa_ccr(*plain).add_on)
    assert max(schedule(trade)) == pytest.approx(0.04 * 1e8)


def test_a_leg_that_turns_from_floating_to_fixed_is_at_risk_from_then():
    turning = [leg("pay", index="EUR-EURIBOR-6M", maturity="1Y"), leg("pay", **FIXED, **FORWARD)]
    start, end = ((date(year, 12, 22) - date(2026, 12, 18)).days for year in (2027, 2036))
    assert sa_ccr(terms.legs("L", RECEIVED, *turning)).add_on == pytest.approx(0.005 * 1e8 * duration(start, end))


def test_of_two_steps_before_a_legs_start_the_later_counts():
    stepped = RECEIVED | {"gearings": {"2026-12-01": 3, "2026-12-22": 2}}
    end = (date(2036, 12, 22) - date(2026, 12, 18)).days
    assert sa_ccr(terms.legs("L", stepped)).add_on == pytest.approx(0.005 * 2e8 * duration(4, end))


def test_every_leg_in_another_currency_counts():
    dollars = leg("pay", currency="USD", index="USD-SOFR")
    whole = sa_ccr(terms.legs("L", RECEIVED, dollars)).add_on
    halves = [each | {"notional": 5e7} for each in (RECEIVED, RECEIVED, dollars, dollars)]
    assert sa_ccr(terms.legs("L", *halves)).add_on == pytest.approx(whole)
    assert max(schedule(terms.legs("L", *halves))) == pytest.approx(max(schedule(terms.legs("L", RECEIVED, dollars))))

    pounds = leg("pay", currency="GBP", **FIXED)
    on = market(as_of="2026-12-18")
    apart = sa_ccr(terms.legs("A", RECEIVED, dollars), terms.legs("B", RECEIVED, pounds), on=on)
    together = sa_ccr(terms.legs("L", RECEIVED, RECEIVED, dollars, pounds), on=on)
    assert together.add_on == pytest.approx(apart.add_on)


def test_an_amortising_swap_that_can_be_cancelled_is_in_the_schedule_once():
    amortising = swap(**TEN_YEARS, notionals={"2031-12-22": 5e7})
    cancellable = amortising | {"cancellation": {"position": "long", "dates": ["2029-12-20"]}}
    assert max(schedule(cancellable)) == pytest.approx(0.04 * 1e8)
