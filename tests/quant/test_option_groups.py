"""Options that are resolved and valued together, against the same options alone and against plain formulas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from app.quant.simulation.bridge import StateOnDays
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.timeline import Timeline
from app.quant.valuation import portfolio as pricers
from app.quant.valuation.caplet_loops import CapletPairs, add_on_paths
from app.quant.valuation.linear import LinearPricer
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.valuation.quadrature import add_expectation, cubic_pieces
from app.quant.valuation.variances import remaining_variances
from app.quant.vector_math import exponential
from app.schemas.errors import InputError
from app.schemas.netting import Csa
from tests.support.oracle import first_block, prepared
from tests.support.requests import NOTIONAL, PRODUCTS, ZERO_THRESHOLDS, price, request, swap, swaption

ON_PERIOD_STARTS = ("2027-03-18", "2027-09-20", "2028-03-20", "2029-03-19")  # two days after their rates fix
SWAPTIONS = [
    swaption("term", ON_PERIOD_STARTS, start="2027-03-18", maturity="12Y"),
    swaption("overnight", ON_PERIOD_STARTS, "short", start="2027-03-18", index="EUR-ESTR"),
    swaption("compounded", ON_PERIOD_STARTS, start="2027-03-18", index="EUR-EURIBOR-3M", float_frequency="1Y"),
    swaption("today", ("2026-03-16", "2027-03-16"), start="2026-03-18", fixed_rate=0.01),
    swaption("dollar", index="USD-SOFR", fixed_rate=0.037, direction="receive_fixed"),
]
OPTIONS = [
    *SWAPTIONS,
    swaption("cash", ON_PERIOD_STARTS, settlement="cash", start="2027-03-18"),
    *(PRODUCTS[name] for name in ("cap", "overnight floor", "european", "fx option", "equity option")),
    PRODUCTS["cap"] | {"id": "long cap", "maturity": "6Y", "position": "short"},
    PRODUCTS["fx option"] | {"id": "brief", "expiry": "3D", "position": "short"},
]
WITHHELD = Csa(**ZERO_THRESHOLDS, flows_in_margin_period="withheld", margin_period_of_risk="3W")


def pricer_and_block(trades, csa=None, grid="2M"):
    setup = prepared(request(*trades, grid=grid))
    timeline = Timeline.of(setup.timeline.dates, csa, setup.market)
    model = SimulationModel(setup.market, setup.calibrated.dynamics, timeline)
    return PortfolioPricer(setup.portfolio, model), first_block(model, 48)


@pytest.mark.parametrize(("csa", "group_size"), [(None, 10**9), (WITHHELD, 10**9), (WITHHELD, 1500)])
def test_options_are_worth_together_what_they_are_worth_alone(csa, group_size, monkeypatch):
    monkeypatch.setattr(pricers, "_GROUP_SIZE", group_size)
    pricer, block = pricer_and_block(OPTIONS, csa)
    alone = sum(values for _, values in pricer.trade_values(block))
    assert np.abs(pricer.values(block) - alone).max() < 1e-12 * NOTIONAL


def test_todays_price_of_a_trade_does_not_depend_on_the_others():
    trades = [*OPTIONS, swap("first"), swap("second", start="2026-09-30", spread=0.002, direction="receive_fixed")]
    together = [trade.npv for trade in price(*trades).trades]
    assert together == pytest.approx([price(trade).trades[0].npv for trade in trades], abs=1e-13 * NOTIONAL)


@pytest.mark.parametrize("csa", [None, WITHHELD])
def test_after_its_last_date_a_swaption_is_the_swap_that_each_path_took(csa):
    portfolio, block = pricer_and_block(SWAPTIONS, csa)
    for pricer in portfolio.claims:
        expected = np.zeros(block.shape)
        for decision in pricer.decisions(block):
            flows = pricer.delivered(pricer.exercises[decision.number])
            delivered = LinearPricer.of(pricer.claim.currency, flows, block.model).values(block)
            expected[: len(delivered)] += delivered * decision.exercised
        values = pricer.values(block)
        assert np.abs(values - expected[: len(values)])[pricer.live_rows :].max() < 1e-11 * NOTIONAL


def test_each_faulty_option_is_named_in_the_order_of_the_trades():
    late = swaption("late", ("2040-01-02",))
    seasoned_cap = PRODUCTS["cap"] | {"start": "2026-01-05"}  # its fixing is missing
    unknown_fee = swaption("unknown fee") | {"exercise_fees": {"2026-01-05": 1}}
    with pytest.raises(InputError) as caught:
        price(SWAPTIONS[0], late, swap(index="EUR-NOTHING"), seasoned_cap, unknown_fee)
    assert [error.pointer for error in caught.value.errors] == [
        "/trades/1/exercise_dates/0",
        "/trades/2/index",
        "/market/fixings/EUR-EURIBOR-6M/2025-12-31",
        "/trades/4/exercise_fees/2026-01-05",
    ]


def test_states_on_many_days_are_those_of_each_day():
    _, block = pricer_and_block([SWAPTIONS[-1]], grid=["1D", "3D", "7M", "3Y"])
    rates = block.model.rates["USD"]
    days = np.concatenate([np.arange(260), np.arange(rates.days[-1], 260, -37)])
    states = StateOnDays(rates.factor, rates.days, days)
    drawn = states.draw(block.paths, x=block.x("USD"), integral=block.integral("USD"))
    assert np.abs(drawn - [block.x_on("USD", day) for day in days.tolist()]).max() < 1e-15


def test_variances_to_many_expiries_are_those_of_each_expiry():
    dynamics = prepared(request(PRODUCTS["equity option"], PRODUCTS["fx option"])).calibrated.dynamics
    weights = {"integral:USD": -1.0, "fx:USD": 1.0, "integral:GBP": 1.0, "equities:SPX": -1.0}
    days = np.array([0, 10, 10, 400, 3000])
    expiries = np.array([4000, 1, 400, 900])
    expected = np.stack([dynamics.remaining_variance(weights, days, expiry) for expiry in expiries], axis=1)
    variances = remaining_variances(weights, days=days, expiries=expiries, dynamics=dynamics)
    assert variances == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("interval", [(-np.inf, np.inf), (0.02, np.inf), (-np.inf, -0.1), (-0.1, 0.05)])
@pytest.mark.parametrize("deviation", [0.05, 0.004])
def test_the_expectation_of_a_cubic_equals_adaptive_quadrature(interval, deviation):
    cubic = np.polynomial.Polynomial([0.3, -1.0, 2.0, 0.7])
    pieces = np.empty((62, 4))
    cubic_pieces(cubic(np.linspace(-1, 1, 65)), pieces)
    means = np.linspace(-0.5, 0.5, 513)
    found = np.zeros(len(means))
    add_expectation(pieces, 1.0, means, deviation, interval, found)
    for mean, value in zip(means[::16], found[::16], strict=True):
        low, high = np.clip((np.array(interval) - mean) / deviation, -9, 9)
        expected, _ = integrate.quad(lambda z, m=mean: cubic(m + deviation * z) * np.exp(-z * z / 2), low, high)
        assert value == pytest.approx(expected / np.sqrt(2 * np.pi), abs=1e-9)


@settings(deadline=None, derandomize=True)
@given(log_forward=st.floats(-12, 12), deviation=st.floats(1e-9, 20), direction=st.sampled_from([1.0, -1.0]))
def test_blacks_formula_in_the_loops_equals_scipys(log_forward, deviation, direction):
    one = np.ones(1)
    pairs = CapletPairs(
        row=np.zeros(1, dtype=np.int64),
        direction=direction * one,
        strike=one,
        log_amount=log_forward * one,
        growth_slope=0 * one,
        log_discount=0 * one,
        discount_slope=0 * one,
        deviation=deviation * one,
    )
    value = np.zeros((1, 1))
    add_on_paths(pairs, np.zeros((1, 1)), np.zeros((1, 1)), value)
    forward = np.exp(log_forward)
    d1 = log_forward / deviation + deviation / 2
    black = direction * (forward * stats.norm.cdf(direction * d1) - stats.norm.cdf(direction * (d1 - deviation)))
    assert value[0, 0] == pytest.approx(black, abs=5e-15 * max(forward, 1))


def test_the_exponential_equals_numpys_and_keeps_what_is_not_finite():
    exponents = np.linspace(-700, 700, 100_001)
    assert (np.abs(exponential(exponents) / np.exp(exponents) - 1) < 3e-16 * (2 + np.abs(exponents))).all()
    zero, missing, huge, tiny = exponential(np.array([0.0, np.nan, 800.0, -np.inf]))
    assert (zero, np.isnan(missing), huge) == (1.0, True, np.inf)
    assert 0 <= tiny < 1e-307
