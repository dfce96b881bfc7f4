"""The CSA: Saito (2016) eq. (3) to (7)."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.requests import MODEL, PRODUCTS, ZERO_THRESHOLDS, price, request, run, swap

STILL = {"rates": {"EUR": {"mean_reversion": 0, "volatility": 0}}}


def weekly_paths(**csa):
    """Return value and collateral by path, on weekly dates that all lie before the last flow."""
    body = request(swap(maturity="2Y"), csa=csa, grid=[f"{n}W" for n in range(1, 80)], paths=16)
    body["simulation"]["sample_paths"] = 16
    samples = run(body).samples
    return np.array(samples.value), np.array(samples.collateral)


amounts = st.sampled_from([0, 1e4, 5e4])


@given(amounts, amounts, amounts, amounts, st.integers(0, 3), st.integers(1, 4), st.sampled_from([None, 0, -7e4]))
@settings(max_examples=30)
def test_the_exact_recursion_call_by_call(theirs, ours, their_minimum, our_minimum, lag, every, opening):
    value, collateral = weekly_paths(
        threshold_counterparty=theirs,
        threshold_bank=ours,
        minimum_transfer_amount=their_minimum,
        minimum_transfer_amount_bank=our_minimum,
        margin_period_of_risk=f"{5 * lag}BD",
        call_frequency=f"{every}W",
        collateral_balance=opening,
    )
    for path, held in zip(value, collateral, strict=True):
        due = np.maximum(path - theirs, 0) - np.maximum(-path - ours, 0)
        balances = [due[0] if opening is None else opening]
        for week in range(1, len(path)):
            change = due[week] - balances[-1]
            is_met = week % every == 0 and (change > their_minimum or -change > our_minimum)
            balances.append(due[week] if is_met else balances[-1])
        assert held == pytest.approx([balances[max(week - lag, 0)] for week in range(len(path))], abs=1e-6)


def test_the_shortcut_adds_the_minimum_to_the_thresholds():
    _, shortcut = weekly_paths(**ZERO_THRESHOLDS, minimum_transfer_amount=3e4, minimum_transfer_method="shortcut")
    assert shortcut == pytest.approx(weekly_paths(threshold_counterparty=3e4, threshold_bank=3e4)[1])


def test_one_way_collateral_with_an_independent_amount_and_a_haircut():
    terms = {"threshold_counterparty": 0, "threshold_bank": "never", "margin_period_of_risk": "0D"}
    value, collateral = weekly_paths(**terms, independent_amount=2e4, haircut=0.2)
    assert collateral == pytest.approx((np.maximum(value, 0) + 2e4) / 0.8)


@pytest.mark.parametrize("flows", ["paid", "withheld"])
def test_a_payment_in_the_margin_period_is_a_spike_unless_it_is_withheld(flows):
    due = [
        flow for flow in price(swap(), cash_flows=True).trades[0].cash_flows if str(flow.payment_date) == "2027-03-18"
    ]
    csa = ZERO_THRESHOLDS | {"flows_in_margin_period": flows}
    days = [str(due[0].payment_date + timedelta(n)) for n in (-1, 0, 13, 14)]
    profile = run(request(swap(), csa=csa, model=STILL, grid=days, paths=16)).profile
    spike = -sum(flow.amount for flow in due) * (flows == "paid")
    assert profile.expected_exposure[1:] == pytest.approx([0, spike, spike, 0], abs=300)


@pytest.mark.parametrize("name", list(PRODUCTS))
def test_withholding_flows_leaves_only_the_market_move_for_every_product(name):
    """Over a margin period of one day, no product's exposure is anywhere near the size of its payments."""
    csa = ZERO_THRESHOLDS | {"flows_in_margin_period": "withheld", "margin_period_of_risk": "1D"}
    model = {
        "rates": {currency: {"mean_reversion": 0.03, "volatility": 1e-6} for currency in MODEL["rates"]},
        "fx": {currency: {"volatility": 1e-6} for currency in MODEL["fx"]},
        "equities": {equity: {"volatility": 1e-6} for equity in MODEL["equities"]},
    }
    profile = run(request(PRODUCTS[name], csa=csa, model=model, grid=None, paths=16)).profile
    assert max(profile.discounted_epe + profile.discounted_ene) < 300


def test_collateral_goes_back_after_the_last_flow():
    csa = ZERO_THRESHOLDS | {"minimum_transfer_amount": 1e9, "collateral_balance": 5e4, "independent_amount": 1e4}
    profile = run(request(swap(maturity="1Y"), csa=csa, grid=["6M", "2Y"], paths=16)).profile
    assert profile.expected_collateral == [6e4, 6e4, 0]
