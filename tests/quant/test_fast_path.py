"""The compressed valuation against the slow oracle, and the simulation against its martingales."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from app.quant.simulation.model import SimulationModel
from app.quant.simulation.normals import draw
from app.quant.simulation.timeline import Timeline
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.xva.statistics import Integrand, estimate
from app.schemas.netting import Csa
from tests.support import quantlib
from tests.support.oracle import Oracle, event_days, fine_block, first_block, prepared, thinned
from tests.support.requests import MODEL, NOTIONAL, PRODUCTS, ZERO_THRESHOLDS, market, price, request, run, swap
from tests.support.terms import against_fixed

FIXINGS = {name: quantlib.past_fixings(name, 400) for name in quantlib.INDICES}
SWAPS = [
    swap("seasoned", start="2024-11-04", maturity="4Y", payment_lag=3, spread=0.002),
    swap(
        "stub",
        "EUR-EURIBOR-3M",
        start="2026-08-07",
        maturity="2028-09-29",
        stub="long_front",
        direction="receive_fixed",
    ),
    swap("amortising", "EUR-ESTR", start="2025-10-01", maturity="4Y", notionals={"2027-01-01": 4e6}),
    swap("sterling", "GBP-SONIA", maturity="2Y", float_frequency="6M", direction="receive_fixed"),
    swap("yen", "JPY-TONA", notional=1.6e9, maturity="3Y", fixed_rate=0.001),
]
# Options are read from tables in x, and the oracle sums a Bermudan's kinked payoff on a plain grid.
TABULATED = ("cap", "overnight floor", "european", "cash european", "bermudan")


def errors(setup, block, model, every=1):
    """Return the fast values on a model's rows less the oracle's, per unit of notional."""
    fast = PortfolioPricer(setup.portfolio, model).values(thinned(block, model))
    oracle = Oracle(block)
    timeline = model.timeline
    rows = range(0, len(timeline.days), every)
    return (
        np.array([fast[r] - oracle.value(setup.portfolio, timeline.days[r], timeline.cutoffs[r]) for r in rows])
        / NOTIONAL
    )


@pytest.mark.parametrize("name", list(PRODUCTS))
def test_each_product_equals_the_oracle_when_the_grid_holds_every_fixing(name):
    setup, block = fine_block(request(PRODUCTS[name], grid="5M"), paths=32)
    assert np.abs(errors(setup, block, block.model)).max() < (2e-6 if name in TABULATED else 1e-9)


@pytest.mark.parametrize(
    ("reversion", "volatility"), [(0.03, 0.008), (0.0, 0.02), (1.5, 0.03), (-0.02, 0.005), (0.03, 0.0)]
)
def test_a_book_of_swaps_equals_the_oracle(reversion, volatility):
    rates = MODEL["rates"] | {"EUR": {"mean_reversion": reversion, "volatility": volatility}}
    body = request(
        *SWAPS, swap("long", maturity="30Y"), grid="2Y", market=market(fixings=FIXINGS), model=MODEL | {"rates": rates}
    )
    setup, block = fine_block(body, paths=32)
    assert np.abs(errors(setup, block, block.model, every=5)).max() < 1e-9


def test_withheld_flows_equal_the_oracle():
    csa = Csa(**ZERO_THRESHOLDS, flows_in_margin_period="withheld", margin_period_of_risk="3W")
    setup = prepared(request(*SWAPS[:3], market=market(fixings=FIXINGS)))
    dates = np.unique([0, *event_days(setup.portfolio), *(setup.portfolio.flows["EUR"].pay + 9)])
    model = SimulationModel(setup.market, setup.calibrated.dynamics, Timeline.of(dates, csa, setup.market))
    assert np.abs(errors(setup, first_block(model, 32), model)).max() < 1e-9


@pytest.mark.parametrize(("index", "largest"), [("EUR-EURIBOR-6M", 8e-4), ("EUR-ESTR", 1e-4)])
def test_the_bridges_error_on_a_quarterly_grid(index, largest):
    """docs/validation.md quotes these figures: fixings fall in the middle of each step, the worst place."""
    setup, block = fine_block(request(swap(index=index, start="2026-05-04")), paths=4096)
    error = errors(setup, block, setup.model)
    exact = PortfolioPricer(setup.portfolio, setup.model).values(thinned(block, setup.model)) / NOTIONAL - error
    bias = np.maximum(exact + error, 0).sum() / np.maximum(exact, 0).sum() - 1
    assert 0 < error.std(axis=1).max() < largest
    assert abs(bias) < 1e-3


def test_an_average_moves_with_the_rate_as_on_a_daily_grid():
    """Under a CSA, exposure is the move over ten days. The months that have accrued must add nothing to it."""
    dates = [date(2026, 6, 1) + timedelta(45 * step + days) for step in range(30) for days in (0, 10)]
    average = against_fixed("average", "EUR-ESTR", averaged=True, maturity="4Y")
    setup, block = fine_block(request(average, grid=[str(each) for each in dates]), paths=256)
    fast = PortfolioPricer(setup.portfolio, setup.model).values(thinned(block, setup.model)) / NOTIONAL
    exact = fast - errors(setup, block, setup.model)
    fast_moves, exact_moves = ((values[2::2] - values[1::2]).std(axis=1) for values in (fast, exact))
    assert fast_moves.sum() == pytest.approx(exact_moves.sum(), rel=0.005)


@pytest.mark.parametrize("name", ["european", "bermudan", "cap", "overnight floor", "equity swap"])
def test_events_between_grid_dates_leave_exposure_unbiased(name):
    coarse = run(request(PRODUCTS[name], grid=["10M", "20M", "30M", "40M"], paths=131072)).profile
    setup, block = fine_block(request(PRODUCTS[name], grid=["10M", "20M", "30M", "40M"]), paths=131072)
    rows = np.searchsorted(block.model.timeline.days, setup.timeline.days)
    fine = (np.maximum(PortfolioPricer(setup.portfolio, block.model).values(block), 0) * block.discount).mean(axis=1)[
        rows
    ]
    assert coarse.discounted_epe == pytest.approx(fine, abs=0.008 * fine.max())


def test_deflated_bonds_fx_and_shares_are_martingales_over_long_steps():
    trades = [PRODUCTS[name] for name in ("fx option", "equity option")] + [
        PRODUCTS["equity forward"] | {"underlying": "SX5E"}
    ]
    setup = prepared(request(*trades, grid=["1M", "3Y", "15Y"]))
    block = first_block(setup.model, 65536)
    oracle = Oracle(block)
    market_view = setup.market
    for day in setup.timeline.days[1:]:
        deflator = 1 / oracle.account("EUR", day)
        for currency in ("EUR", "USD", "GBP"):
            bond = deflator * oracle.fx(currency, day) * oracle.bond(currency, day, day + 3650)
            assert bond.mean() == pytest.approx(
                market_view.fx_spot(currency) * market_view.discount(currency)(day + 3650), rel=1e-3
            )
        for name, currency, today in (
            ("SX5E", "EUR", 5000 * np.exp(-0.03 * day / 365)),
            ("SPX", "USD", 6000 / 1.1 * np.exp(-0.015 * day / 365)),
        ):
            assert (deflator * oracle.fx(currency, day) * oracle.share(name, day)).mean() == pytest.approx(
                today, rel=2e-3
            )


@pytest.mark.parametrize("name", list(PRODUCTS))
def test_expected_discounted_value_is_todays_value_of_the_flows_to_come(name):
    """Just before a trade's first payment, nothing has left it."""
    setup = prepared(request(PRODUCTS[name]))
    tables = setup.portfolio.flow_tables
    first = min([flows.pay.min() for flows in tables] + [claim.last_day for claim in setup.portfolio.claims])
    events = event_days(setup.portfolio)
    model = SimulationModel(
        setup.market, setup.calibrated.dynamics, Timeline.plain(np.unique([0, *events[events < first], first - 1]))
    )
    block = first_block(model, 32768)
    mean = estimate(Integrand(PortfolioPricer(setup.portfolio, model).values(block)).sums(block.discount)[-1], 32768)
    assert mean.standard_error < 2e-4 * NOTIONAL
    # A payment lag's convexity, which the market convention leaves out, is worth up to 1e-6 of notional here.
    assert mean.value == pytest.approx(price(PRODUCTS[name]).npv, abs=4 * mean.standard_error + 1e-6 * NOTIONAL)


def test_normals_are_normal_stratified_and_independent_of_the_blocks():
    streams = np.arange(4)
    dimensions = np.array([0, 1, 700, -1])
    normals = draw(7, streams, dimensions, 0, 65536)
    assert np.array_equal(normals[:, 512:1024], draw(7, streams, dimensions, 512, 512))
    assert min(stats.kstest(row, "norm").pvalue for row in normals) > 0.001
    assert np.abs(np.corrcoef(normals) - np.eye(4)).max() < 0.02
    assert np.array_equal(np.sort(np.floor(stats.norm.cdf(normals[2, 5:1024:16]) * 64)), np.arange(64))
