"""The risk job on a dated contract, against the exact distribution: every outcome up to the horizon is counted."""

import itertools
from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.requests import run
from tests.support.tranches import TWO_STATES, dated, name, slices

TODAY = date(2026, 10, 14)
RATE = 0.03
COUPON = 0.05
NOTIONALS = np.array([1.0, 2.0, 3.0, 2.0])
RECOVERIES = np.array([0.4, 0.7, 0.2, 0.5])
HAZARD_RATES = np.array([0.05, 0.07, 0.03, 0.06])
PAST_DEFAULT = {"notional": 2, "recovery": 0.35}
STRIKES = np.array([0, 0.2, 0.4, 0.8, 1])  # losses reach the lower three, and recoveries the upper two
SETS = np.array(list(itertools.product([0, 1], repeat=4)))  # of names that have defaulted


def premium_periods():
    """Return the first day, the last day and the payment of each period, in days from today."""
    twentieths = [date(year, month, 20) for year in range(2026, 2032) for month in (3, 6, 9, 12)][2:]
    paid = np.array([(day + timedelta({5: 2, 6: 1}.get(day.weekday(), 0)) - TODAY).days for day in twentieths])
    return paid[:-1], np.append(paid[1:-1] - 1, (twentieths[-1] - TODAY).days), paid[1:]


def lost_and_left():
    """Return each tranche's loss and outstanding notional, for each set of defaults."""
    low, high = 10 * STRIKES[:-1], 10 * STRIKES[1:]
    loss = (1.3 + SETS @ (NOTIONALS * (1 - RECOVERIES)))[:, None]
    recovered = (0.7 + SETS @ (NOTIONALS * RECOVERIES))[:, None]
    return np.clip(loss, low, high), np.maximum(np.minimum(high, 10 - recovered) - np.maximum(low, loss), 0)


def outcomes(horizon):
    """Return each outcome's chance, and the tranches' values at the horizon but for their upfronts.

    An outcome is a state of the copula, and for each name the period in which it defaults or that it survives.
    """
    starts, ends, payments = premium_periods()
    lost, left = lost_and_left()
    days = np.append(0, ends)
    middles = (days[:-1] + days[1:]) / 2
    at_default, at_payment = (np.exp(RATE * (horizon - each) / 365) for each in (middles, payments))
    last_days = np.append(ends[ends < horizon], horizon)
    fates = np.array(list(itertools.product(range(len(last_days) + 1), repeat=4)))
    gone_by = np.append(last_days, np.inf)[fates]

    chances, values = [], []
    for multiplier, probability in zip(TWO_STATES["multipliers"], TWO_STATES["probabilities"], strict=True):
        pd, early_pd = (multiplier * -np.expm1(-np.outer(each / 365, HAZARD_RATES)) for each in (days, last_days))
        by_fate = np.diff(early_pd, axis=0, prepend=0, append=1)
        chances.append(probability * by_fate[fates, range(4)].prod(axis=1))

        if_it_survives = np.maximum(pd - early_pd[-1], 0) / (1 - early_pd[-1])
        is_gone = np.where(gone_by[:, None] <= days[:, None], 1.0, if_it_survives)  # (outcomes, days, names)
        of_sets = np.where(SETS, is_gone[:, :, None], 1 - is_gone[:, :, None]).prod(axis=3)
        outstanding = of_sets @ left
        premiums = (at_payment * (ends + 1 - starts) / 360) @ outstanding[:, 1:]
        premiums -= (at_default * (middles + 1.5 - starts) / 360) @ np.diff(outstanding, axis=1)
        values.append(COUPON * premiums - at_default @ np.diff(of_sets @ lost, axis=1))
    return np.concatenate(chances), np.concatenate(values)


def exact_figures(chances, values, level):
    """Return the standard deviation, VaR and ES, the last two from the mean."""
    order = np.argsort(values)
    deviations = values[order] - chances @ values
    reached = np.cumsum(chances[order])
    in_tail = np.diff(np.minimum(reached, 1 - level), prepend=0)
    quantile = deviations[np.searchsorted(reached, 1 - level)]
    return np.sqrt(chances[order] @ deviations**2), -quantile, -in_tail @ deviations / (1 - level)


@pytest.mark.parametrize("horizon", ["2027-12-19", "2027-11-03"], ids=["at a period's end", "within a period"])
def test_var_and_es_are_those_of_every_outcome_counted(horizon):
    pool = [name(*terms) for terms in zip(HAZARD_RATES.tolist(), NOTIONALS.tolist(), RECOVERIES.tolist(), strict=True)]
    positions = [{"tranche": 0, "side": "long"}, {"tranche": 2, "side": "short", "notional": 1}]
    body = dated(pool, slices(*STRIKES.tolist(), coupon=COUPON), copula=TWO_STATES, defaulted=[PAST_DEFAULT])
    found = run(body | {"horizon": horizon, "positions": positions, "simulation": {"paths": 400_000}}, "cdo-risk")

    chances, values = outcomes((date.fromisoformat(horizon) - TODAY).days)
    holdings = [*np.eye(4), np.array([1, 0, -1 / 4, 0])]
    for risk, holding in zip([*found.tranches, found.portfolio], holdings, strict=True):
        errors = risk.standard_error
        for level in ("0.95", "0.99"):
            std, var, es = exact_figures(chances, values @ holding, float(level))
            assert risk.std == pytest.approx(std, abs=3.5 * errors.std)
            assert risk.var[level] == pytest.approx(var, abs=3.5 * errors.var[level])
            assert risk.es[level] == pytest.approx(es, abs=3.5 * errors.es[level])
