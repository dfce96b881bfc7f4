"""Standard errors of 50-year receivers, whose discounted exposure has a tail that most runs miss."""

import numpy as np
import pytest
import QuantLib as ql

from app.quant.xva.statistics import estimate
from tests.support import quantlib
from tests.support.requests import ZERO_RATES, market, request, run, swap

INDEX = "EUR-EURIBOR-6M"
UNLAGGED = {"currency": "EUR", "kind": "term", "calendar": "TARGET", "day_count": "ACT/360"}
UNLAGGED |= {"float_frequency": "6M", "fixed_day_count": "30/360"}
WIDE = {"mean_reversion": 0.01, "volatility": 0.01}
RECEIVER = swap(maturity="50Y", fixed_rate=0.028, direction="receive_fixed")
DATES = list(quantlib.schedule(RECEIVER, "1Y", ql.TARGET()))[2::2]


def receiver_request(*trades, **simulation):
    one_curve = market(curves={INDEX: {"zero_rates": ZERO_RATES[INDEX]}}, indices={INDEX: UNLAGGED})
    grid = [each.ISO() for each in DATES]
    method = {"survival": "independent", "integration": "end_of_period"}
    return request(*trades, market=one_curve, model={"rates": {"EUR": WIDE}}, grid=grid, method=method, **simulation)


def jamshidian_cva():
    """Discounted exposure on a coupon date is a swaption on the rest of the swap (Sorensen and Bollier 1994)."""
    curve = quantlib.curve(INDEX)
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, WIDE["mean_reversion"], WIDE["volatility"]))
    exposures = []
    for when in DATES[:-1]:
        rest = quantlib.vanilla_swap(RECEIVER | {"start": when.ISO(), "maturity": "2076-03-18"})
        option = ql.Swaption(rest, ql.EuropeanExercise(when))
        option.setPricingEngine(engine)
        exposures.append(option.NPV())
    years = np.array([0, *(when - curve.referenceDate() for when in DATES[:-1])]) / 365
    return 0.6 * -np.diff(np.exp(-0.02 * years)) @ exposures


def test_the_errors_of_a_fifty_year_receiver_cover_the_closed_form():
    estimates = [run(receiver_request(RECEIVER, seed=seed)).xva.cva for seed in range(1, 121)]
    errors = np.array([each.value for each in estimates]) - jamshidian_cva()
    reported = np.array([each.standard_error for each in estimates])
    assert np.median(reported) == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=0.2)
    assert np.abs(errors / reported).max() < 3
    assert np.mean(np.abs(errors) > 2 * reported) < 0.05


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_quote_has_the_errors_of_its_jobs(seed):
    short = swap("short")
    quote = run(receiver_request(RECEIVER, seed=seed) | {"new_trades": [short]}, "quote")
    for quoted, trades in ((quote.after, [RECEIVER, short]), (quote.standalone, [short])):
        job = run(receiver_request(*trades, seed=seed)).xva
        assert quoted.cva.standard_error == pytest.approx(job.cva.standard_error, rel=1e-6)


def test_only_a_control_that_falls_short_widens_an_error():
    control = np.linspace(-1.0, 1.0, 16)
    sums = 5.0 + 3.0 * control
    plain = estimate(sums, 16)
    assert estimate(sums, 16, control[None] + 0.5) == plain
    widened = estimate(sums, 16, control[None] - 0.5)
    assert widened.value == plain.value
    assert widened.standard_error == pytest.approx(np.hypot(plain.standard_error, 3.0 * 0.5))
