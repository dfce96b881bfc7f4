"""A trade for each of the less usual terms, as plain data. All start after the tests' valuation date."""

from tests.support.requests import NOTIONAL, PRODUCTS, money, swap, swaption

START = "2026-04-15"


def leg(direction="receive", currency="EUR", **terms):
    return {
        "direction": direction,
        "currency": currency,
        "notional": NOTIONAL,
        "start": START,
        "maturity": "3Y",
    } | terms


def legs(id, *own, **terms):
    return {"id": id, "type": "leg_swap", "legs": list(own)} | terms


def against_fixed(id, index="EUR-EURIBOR-6M", **terms):
    life = {name: terms[name] for name in ("start", "maturity") if name in terms}
    currency = index[:3]
    return legs(id, leg(currency=currency, index=index, **terms), leg("pay", currency, fixed_rate=0.025, **life))


def fra(id="fra", **changes):
    terms = {"currency": "EUR", "notional": NOTIONAL, "start": "2027-03-17", "maturity": "6M", "fixed_rate": 0.02}
    return {"id": id, "type": "fra", "direction": "pay_fixed", "index": "EUR-EURIBOR-6M"} | terms | changes


def exchange(maturity, buy=("USD", 1.14e7), sell=("EUR", 1e7)):
    return {"maturity": maturity, "buy": money(*buy), "sell": money(*sell)}


def renamed(name, id, **changes):
    return PRODUCTS[name] | {"id": id} | changes


EXCHANGES = {"initial_exchange": True, "intermediate_exchanges": True, "final_exchange": True}
FX_OPTION = {name: PRODUCTS["fx option"][name] for name in ("position", "expiry", "call", "put")}
BREAK = "2027-10-20"
LINEAR = (
    legs(
        "three legs",
        leg(index="EUR-EURIBOR-3M", gearing=1.5, spread=0.001, spreads={"2027-04-15": -0.002}, payment_lag=2),
        leg("pay", fixed_rate=0.03, fixed_rates={"2028-04-15": 0.04}, frequency="6M", day_count="ACT/ACT ICMA"),
        leg(
            "pay",
            index="EUR-ESTR",
            notional=4e6,
            start="2026-06-17",
            maturity="2028-09-20",
            frequency="3M",
            roll_day="IMM",
        ),
        payments=[{"date": "2026-09-01", "currency": "USD", "amount": -50_000}],
    ),
    against_fixed("in arrears", fixing="in_arrears"),
    against_fixed("paid in advance", paid_in_advance=True),
    against_fixed(
        "flat compounding",
        "EUR-EURIBOR-3M",
        frequency="1Y",
        calculation_frequency="3M",
        compounding="flat",
        spread=0.004,
    ),
    against_fixed("zero coupon", frequency="term", calculation_frequency="6M", compounding="straight", spread=0.002),
    against_fixed(
        "interpolated stub",
        maturity="2029-02-15",
        front_stub={"index": "EUR-EURIBOR-3M", "interpolated_index": "EUR-EURIBOR-6M"},
    ),
    against_fixed("averaged", "USD-SOFR", frequency="6M", averaged=True, lockout=2),
    against_fixed("lookback", "GBP-SONIA", frequency="6M", lookback=5, lockout=3),
    against_fixed("observation shift", "USD-SOFR", frequency="6M", lookback=2, observation_shift=True),
    swap("28 days", "USD-SOFR", start=START, maturity="1Y", fixed_frequency="28D", float_frequency="28D"),
    fra(),
    {"id": "fee", "type": "cash_payments", "payments": [{"date": "2027-01-04", "currency": "GBP", "amount": 1e6}]},
    {
        "id": "fx swap",
        "type": "fx_swap",
        "near": exchange("2026-09-16"),
        "far": exchange("2028-03-15", ("EUR", 1e7), ("USD", 1.15e7)),
    },
    renamed("fx forward", "ndf", settlement_currency="EUR"),
    renamed("fx forward", "ndf fixed early", settlement_currency="GBP", fixing_date="2027-11-15"),
    swap("non-deliverable swap", "USD-SOFR", start=START, maturity="2Y", fixed_rate=0.037, settlement_currency="EUR"),
    renamed("cross-currency swap", "resetting", resetting_leg="pay", maturity="3Y"),
    renamed("cross-currency swap", "resetting fixed leg", resetting_leg="receive", maturity="3Y"),
    legs(
        "resetting cross",
        leg(currency="GBP", index="GBP-SONIA", frequency="6M", **EXCHANGES),
        leg(
            "pay",
            index="EUR-EURIBOR-6M",
            notional=None,
            fx_reset={"currency": "GBP", "notional": NOTIONAL},
            **EXCHANGES,
        ),
        break_date="2028-06-01",
    ),
    legs("foreign rate", leg(index="USD-SOFR", notional=None, fx_reset={"currency": "USD", "notional": NOTIONAL})),
    swap("broken", start=START, break_date=BREAK),
    swap("broken overnight", "USD-SOFR", start=START, fixed_rate=0.037, break_date=BREAK),
)
OPTIONS = (
    against_fixed("capped and floored", gearing=-1.0, spread=0.05, cap=0.03, floor=0.02, floors={"2027-10-15": 0.015}),
    legs("cap in arrears", leg(index="EUR-EURIBOR-6M", fixing="in_arrears", cap=0.026, options_only=True)),
    against_fixed("floored average", "USD-SOFR", frequency="6M", averaged=True, floor=0.034),
    {name: each for name, each in PRODUCTS["cap"].items() if name != "strike"}
    | {"id": "collar", "type": "collar", "cap_strike": 0.03, "floor_strike": 0.02},
    swaption("straddle", maturity="2Y") | {"straddle": True},
    swaption("par yield", settlement="par_yield", maturity="5Y") | {"settlement_date": "2028-04-10"},
    swap("cancellable", start=START, maturity="3Y")
    | {"cancellation": {"position": "short", "dates": ["2027-04-13", "2028-04-12"], "fees": {"2027-04-13": 20_000}}},
    swap("long notice", start=START, maturity="3Y")
    | {
        "cancellation": {
            "position": "long",
            "dates": ["2026-12-15", "2027-08-16"],
            "effective_dates": {"2026-12-15": "2027-10-15", "2027-08-16": "2028-06-15"},
        }
    },
    {name: each for name, each in swaption().items() if name != "swap"}
    | {
        "id": "option on legs",
        "type": "leg_swaption",
        "legs": against_fixed("", start="2028-03-20", maturity="2Y", gearing=1.1)["legs"],
    },
    renamed("fx option", "settles later", settlement_date="2028-09-28", settlement_currency="USD"),
    {"id": "fx strategy", "type": "fx_strategy", "options": [FX_OPTION], "forwards": [exchange("2028-09-18")]},
)
BROKEN_OPTIONS = (
    renamed("cap", "broken cap", break_date=BREAK),
    renamed("bermudan", "broken bermudan", break_date="2028-09-01"),
    renamed("equity swap", "broken equity swap", break_date=BREAK),
)
TERMS = {trade["id"]: trade for trade in (*LINEAR, *OPTIONS, *BROKEN_OPTIONS)}
