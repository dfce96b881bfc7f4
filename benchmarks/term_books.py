"""A benchmark book with a third of its trades rewritten on the less usual terms. Each keeps its size and its life."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from itertools import cycle

from benchmarks.books import AS_OF, PER_EUR, Json, add_months, fixings, weekday

Rewrite = Callable[[Json], Json]


def _years_on(swap: Json, share: float) -> date:
    """Return an anniversary of the start, so far through the life that is left."""
    start = date.fromisoformat(swap["start"])
    past = max(AS_OF.year - start.year, 0) + 1
    years = int(swap["maturity"][:-1])
    return add_months(start, 12 * min(past + int(share * (years - past)), years - 1 or 1))


def _legs(swap: Json, fixed: Json | None = None, **floating: object) -> Json:
    life = {name: swap[name] for name in ("currency", "notional", "start", "maturity")}
    sides = ("pay", "receive") if swap["direction"] == "pay_fixed" else ("receive", "pay")
    legs = [
        life | {"direction": sides[0], "fixed_rate": swap["fixed_rate"]} | (fixed or {}),
        life | {"direction": sides[1], "index": swap["index"]} | floating,
    ]
    return {"type": "leg_swap", "legs": legs}


def _stepped(swap: Json) -> Json:
    step = str(_years_on(swap, 0.5))
    notionals = {"notionals": {step: swap["notional"] / 2}}
    return _legs(swap, notionals | {"fixed_rates": {step: swap["fixed_rate"] + 0.002}}, gearing=1.1, **notionals)


def _compounded(swap: Json) -> Json:
    period = swap["index"][-2:]
    return _legs(swap, frequency="1Y", calculation_frequency=period, compounding="flat", spread=0.001)


def _zero_coupon(swap: Json) -> Json:
    return _legs(swap, {"frequency": "term", "compounding": "annual"})


def _with_a_stub(swap: Json) -> Json:
    end = add_months(date.fromisoformat(swap["start"]), 12 * int(swap["maturity"][:-1]) - 2)
    stub = {"index": "EUR-EURIBOR-3M", "interpolated_index": "EUR-EURIBOR-6M"}
    return _legs(swap | {"maturity": str(end), "index": "EUR-EURIBOR-6M"}, stub="short_back", back_stub=stub)


def _with_a_fee(swap: Json) -> Json:
    return swap | {"payments": [{"date": str(_years_on(swap, 0)), "currency": swap["currency"], "amount": 25_000}]}


def _broken(swap: Json) -> Json:
    return swap | {"break_date": str(weekday(max(_years_on(swap, 0.4), AS_OF) + timedelta(20)))}


def _fra(swap: Json) -> Json:
    start = weekday(min(_years_on(swap, 0), add_months(AS_OF, 24)) + timedelta(30))
    return swap | {"type": "fra", "start": str(max(start, add_months(AS_OF, 2))), "maturity": swap["index"][-2:]}


def _fx_swap(forward: Json) -> Json:
    far = {name: forward[name] for name in ("maturity", "buy", "sell")}
    near = {"maturity": str(AS_OF + timedelta(16)), "buy": far["sell"], "sell": far["buy"]}
    return {"type": "fx_swap", "near": near, "far": far}


def _resetting(swap: Json) -> Json:
    return swap | {"resetting_leg": "receive" if swap["pay"]["currency"] == "EUR" else "pay"}


def _collar(swap: Json) -> Json:
    terms = {name: swap[name] for name in ("currency", "notional", "start", "maturity", "index")}
    return terms | {"type": "collar", "position": "long", "cap_strike": 0.04, "floor_strike": 0.015}


def _cancellable(option: Json) -> Json:
    terms = {"position": option["position"], "dates": option["exercise_dates"]}
    return {"type": "swap", **option["swap"], "cancellation": terms}


def _par_yield(option: Json) -> Json:
    return option | {"settlement": "par_yield", "exercise_dates": option["exercise_dates"][:1]}


def _with_a_premium(option: Json) -> Json:
    return option | {"payments": [{"date": str(AS_OF + timedelta(30)), "currency": "EUR", "amount": -50_000}]}


def _settled_late(option: Json) -> Json:
    return option | {"settlement_date": str(weekday(date.fromisoformat(option["expiry"]) + timedelta(2)))}


# For each kind of trade in a benchmark book, what it is rewritten as, in turn.
_LINEAR: dict[str, list[Rewrite]] = {
    "term swap": [
        _stepped,
        partial(_legs, fixing="in_arrears"),
        _compounded,
        _with_a_stub,
        _fra,
        _broken,
        _zero_coupon,
    ],
    "overnight swap": [
        partial(_legs, averaged=True),
        partial(_legs, lookback=5),
        partial(_legs, lookback=2, observation_shift=True),
        partial(_legs, lockout=2),
        _broken,
        _with_a_fee,
    ],
    "fx_forward": [_fx_swap, lambda forward: forward | {"settlement_currency": "EUR"}],
    "cross_currency_swap": [_resetting],
}
_OPTIONS: dict[str, list[Rewrite]] = {
    "term swap": [*_LINEAR["term swap"], partial(_legs, floor=0.0), _collar],
    "swaption": [lambda option: option | {"straddle": True}, _par_yield, _cancellable, _with_a_premium],
    "fx_option": [_settled_late, lambda option: option | {"settlement_currency": "USD"}],
}


def with_terms(request: Json, *, options: bool) -> Json:
    """Return a copy in which every third trade is rewritten. With `options`, some swaps get a floor or are collars."""
    turns = {kind: cycle(rewrites) for kind, rewrites in (_LINEAR | (_OPTIONS if options else {})).items()}
    trades = list(request["netting_set"]["trades"])
    for place in range(2, len(trades), 3):
        trade = trades[place]
        kind = (
            trade["type"] if "index" not in trade else "term swap" if "EURIBOR" in trade["index"] else "overnight swap"
        )
        trades[place] = next(turns[kind])(trade) | {"id": trade["id"]}
    rates = {f"EUR{currency}": dict.fromkeys(fixings("EUR-ESTR"), PER_EUR[currency]) for currency in ("USD", "GBP")}
    market = request["market"] | {"fixings": request["market"]["fixings"] | rates}
    return request | {"market": market, "netting_set": request["netting_set"] | {"trades": trades}}
