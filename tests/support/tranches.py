"""Requests for dated tranches."""

import itertools

from tests.support.requests import run

GAUSSIAN = {"type": "gaussian", "correlation": 0.3}
TWO_STATES = {"type": "implied", "multipliers": [0.5, 3.0], "probabilities": [0.8, 0.2]}


def base_curve(points):
    curve = [{"detachment": detachment, "correlation": correlation} for detachment, correlation in points]
    return {"type": "base_correlation", "curve": curve}


def slices(*strikes, coupon=0.01):
    pairs = itertools.pairwise(strikes)
    return [{"attachment": low, "detachment": high, "running_spread": coupon} for low, high in pairs]


def name(hazard_rate, notional=1.0, recovery=0.4, **more):
    return {"notional": notional, "recovery": recovery, "credit": {"hazard_rate": hazard_rate}} | more


def dated(pool, tranches, **more):
    terms = {"as_of": "2026-10-14", "maturity": "2031-12-20", "rates": {"flat_rate": 0.03}, "copula": GAUSSIAN}
    return terms | {"pool": pool, "tranches": tranches} | more


def price(body):
    return run(body, "cdo")
