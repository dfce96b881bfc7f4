"""The less usual terms written from any date, for the market of `sweeps.py`. All end within two years."""

from datetime import timedelta

import numpy as np

from tests.support.requests import NOTIONAL, money
from tests.support.sweeps import FIRST_DAY, dollars_per_euro, market_on, months_after, products


def market_with_fx_fixings(as_of):
    market = market_on(as_of)
    past = [FIRST_DAY + timedelta(days) for days in range((as_of - FIRST_DAY).days)]
    spot_dates = np.busday_offset(np.array(past, dtype="M8[D]"), 2, roll="backward").tolist()
    fixings = {day: dollars_per_euro(spot) for day, spot in zip(past, spot_dates, strict=True)}
    return market.model_copy(update={"fixings": market.fixings | {"EURUSD": fixings}})


def terms_from(start):
    """The bank is in the money on each, by about 2% of the notional a year, so that a lost period would show."""
    usual = products(start)

    def after(months, days=0):
        return str(months_after(start, months) + timedelta(days))

    def receiving(index="EUR-EURIBOR-6M", **terms):
        leg = {"direction": "receive", "currency": "EUR", "notional": NOTIONAL, "start": str(start), "maturity": "1Y"}
        return {"type": "leg_swap", "legs": [leg | {"index": index} | terms]}

    forward = {name: usual["fx forward"][name] for name in ("maturity", "buy", "sell")}
    fx_option = {name: usual["fx option"][name] for name in ("position", "expiry", "call", "put")}
    back = {"maturity": after(1), "buy": forward["sell"], "sell": forward["buy"]}
    option = {name: each for name, each in usual["european"].items() if name != "swap"}
    fra = {name: each for name, each in usual["term swap"].items() if name != "maturity"}
    cap = {name: each for name, each in usual["cap"].items() if name != "strike"}
    stub = {"index": "EUR-EURIBOR-3M", "interpolated_index": "EUR-EURIBOR-6M"}
    terms = {
        "stepped": receiving(gearing=0.5, spread=0.01, spreads={after(6): 0.012}, payment_lag=3),
        "in arrears": receiving(fixing="in_arrears"),
        "capped": receiving(cap=0.01, floor=0.0),
        "flat compounding": receiving(
            "EUR-EURIBOR-3M", frequency="6M", calculation_frequency="3M", compounding="flat", spread=0.002
        ),
        "zero coupon": receiving(maturity="14M", frequency="term", calculation_frequency="6M", compounding="straight"),
        "interpolated stub": receiving(maturity="10M", front_stub=stub),
        "averaged": receiving("EUR-ESTR", frequency="6M", averaged=True, lockout=2),
        "lookback": receiving("EUR-ESTR", frequency="6M", lookback=5, lockout=2),
        "observation shift": receiving("EUR-ESTR", frequency="6M", lookback=5, observation_shift=True),
        "28 days": receiving("EUR-ESTR", frequency="28D"),
        "icma": receiving(None, fixed_rate=0.02, maturity="10M", frequency="6M", day_count="ACT/ACT ICMA"),
        "business days": receiving(None, fixed_rate=0.02, frequency="term", day_count="BUS/252"),
        "fra": fra | {"type": "fra", "start": after(6), "maturity": "6M"},
        "fee": {"type": "cash_payments", "payments": [money("USD", 0.02 * NOTIONAL) | {"date": after(6)}]},
        "fx swap": {"type": "fx_swap", "near": back, "far": forward},
        "ndf": usual["fx forward"] | {"settlement_currency": "EUR"},
        "ndf fixed early": usual["fx forward"] | {"settlement_currency": "EUR", "fixing_date": after(11)},
        "non-deliverable swap": usual["term swap"]
        | {"currency": "USD", "index": "USD-SOFR", "settlement_currency": "EUR"},
        "resetting": usual["cross-currency swap"]
        | {"resetting_leg": "pay", "pay": usual["cross-currency swap"]["pay"] | {"frequency": "3M"}},
        "broken": usual["term swap"] | {"break_date": after(8)},
        "collar": cap | {"type": "collar", "cap_strike": 0.004, "floor_strike": 0.0},
        "cancellable": usual["term swap"]
        | {"fixed_frequency": "6M", "cancellation": {"position": "long", "dates": [after(6, -5)]}},
        "expires unmarked": usual["european"] | {"straddle": True},
        "par yield": usual["european"] | {"settlement": "par_yield", "settlement_date": after(6, 4)},
        "option on legs": option | {"type": "leg_swaption", "legs": receiving(start=after(6))["legs"]},
        "settles later": {"type": "fx_strategy", "options": [fx_option | {"settlement_date": after(12, 4)}]},
    }
    return {name: each | {"id": name} for name, each in terms.items()}
