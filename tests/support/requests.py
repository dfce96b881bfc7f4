"""Small requests, as plain data."""

import copy

from app.analytics.context import Context
from app.analytics.kinds import IMMEDIATE, KINDS
from app.schemas.parsing import validate

AS_OF = "2026-03-16"
ZERO_RATES = {
    "EUR-ESTR": {"1Y": 0.020, "5Y": 0.023, "10Y": 0.026, "30Y": 0.027},
    "EUR-EURIBOR-6M": {"1Y": 0.023, "5Y": 0.0255, "10Y": 0.028, "30Y": 0.0285},
    "EUR-EURIBOR-3M": {"1Y": 0.022, "5Y": 0.0245, "10Y": 0.027, "30Y": 0.028},
    "USD-SOFR": {"1Y": 0.040, "5Y": 0.036, "10Y": 0.038, "30Y": 0.039},
    "GBP-SONIA": {"1Y": 0.041, "5Y": 0.039, "10Y": 0.042, "30Y": 0.045},
    "JPY-TONA": {"1Y": -0.001, "5Y": 0.002, "10Y": 0.007, "30Y": 0.015},
}
MARKET = {
    "as_of": AS_OF,
    "base_currency": "EUR",
    "curves": {name: {"zero_rates": rates} for name, rates in ZERO_RATES.items()},
    "fx_rates": {"EURUSD": 1.1, "EURGBP": 0.85, "USDJPY": 150},
    "equities": {
        "SX5E": {"currency": "EUR", "spot": 5000, "dividend_yield": 0.03},
        "SPX": {"currency": "USD", "spot": 6000, "dividend_yield": 0.015},
    },
    "credit": {"ACME": {"recovery": 0.4, "hazard_rate": 0.02}, "BANK": {"recovery": 0.3, "hazard_rate": 0.008}},
}
MODEL = {
    "rates": {
        "EUR": {"mean_reversion": 0.03, "volatility": 0.008},
        "USD": {"mean_reversion": 0.06, "volatility": {"2Y": 0.012, "10Y": 0.009}},
        "GBP": {"mean_reversion": 0.0, "volatility": 0.009},
        "JPY": {"mean_reversion": 0.2, "volatility": 0.003},
    },
    "fx": {"USD": {"volatility": {"1Y": 0.08, "5Y": 0.11}}, "GBP": {"volatility": 0.07}, "JPY": {"volatility": 0.1}},
    "equities": {"SX5E": {"volatility": 0.2}, "SPX": {"volatility": 0.18}},
    "correlations": [
        {"between": ["rates:EUR", "rates:USD"], "value": 0.5},
        {"between": ["rates:USD", "fx:USD"], "value": 0.4},
        {"between": ["rates:EUR", "fx:USD"], "value": -0.2},
        {"between": ["fx:USD", "fx:GBP"], "value": 0.3},
        {"between": ["equities:SPX", "fx:USD"], "value": -0.4},
        {"between": ["equities:SX5E", "rates:EUR"], "value": 0.25},
    ],
}
NOTIONAL = 1e7
ZERO_THRESHOLDS = {"threshold_counterparty": 0, "threshold_bank": 0}
WITH_SIMM = ZERO_THRESHOLDS | {"initial_margin": {"method": "simm", "version": "2.6"}}
CAPITAL = {
    "risk_weight": 0.5,
    "capital_ratio": 0.12,
    "cost_of_capital": 0.08,
    "cva_capital": {"method": "standardised_2010", "weight": 0.01},
    "leverage": {"ratio": 0.04},
}


def market(**changes):
    return copy.deepcopy(MARKET) | changes


def swap_terms(index="EUR-EURIBOR-6M", **changes):
    terms = {"currency": index[:3], "notional": NOTIONAL, "start": "2026-03-18", "maturity": "5Y"}
    return terms | {"direction": "pay_fixed", "fixed_rate": 0.025, "index": index} | changes


def swap(id="S", index="EUR-EURIBOR-6M", **changes):
    return {"id": id, "type": "swap"} | swap_terms(index, **changes)


def swaption(id="O", dates=("2028-03-16",), position="long", settlement="physical", **changes):
    terms = swap_terms(**{"start": "2028-03-20"} | changes)
    option = {"position": position, "exercise_dates": list(dates), "settlement": settlement}
    return {"id": id, "type": "swaption", "swap": terms} | option


def money(currency, amount):
    return {"currency": currency, "amount": amount}


def _equity(id, kind, **terms):
    return {"id": id, "type": kind, "position": "long", "underlying": "SPX"} | terms


def _strip(id, kind, index, **terms):
    life = {"currency": index[:3], "notional": NOTIONAL, "start": "2026-06-18", "maturity": "3Y"}
    return {"id": id, "type": kind, "position": "long", "index": index} | life | terms


PRODUCTS = {
    trade["id"]: trade
    for trade in (
        swap("term swap"),
        swap("overnight swap", "USD-SOFR", fixed_rate=0.037, maturity="3Y", spread=0.001),
        {
            "id": "basis swap",
            "type": "basis_swap",
            "currency": "EUR",
            "notional": NOTIONAL,
            "start": "2026-05-06",
            "maturity": "3Y",
            "pay": {"index": "EUR-EURIBOR-6M"},
            "receive": {"index": "EUR-EURIBOR-3M", "spread": 0.001},
        },
        {
            "id": "cross-currency swap",
            "type": "cross_currency_swap",
            "start": "2026-04-15",
            "maturity": "4Y",
            "pay": {"currency": "USD", "notional": 1.1e7, "index": "USD-SOFR", "spread": 0.001},
            "receive": {"currency": "EUR", "notional": 1e7, "fixed_rate": 0.024, "day_count": "30/360"},
        },
        {"id": "fx forward", "type": "fx_forward", "maturity": "2028-06-19"}
        | {"buy": money("USD", 1.14e7), "sell": money("EUR", 1e7)},
        {"id": "fx option", "type": "fx_option", "position": "long", "expiry": "2028-09-18"}
        | {"call": money("USD", 1.3e7), "put": money("GBP", 1e7)},
        _strip("cap", "cap", "EUR-EURIBOR-6M", strike=0.025),
        _strip("overnight floor", "floor", "USD-SOFR", strike=0.036, frequency="6M"),
        swaption("european", maturity="3Y"),
        swaption("cash european", settlement="cash", position="short", direction="receive_fixed", maturity="3Y"),
        swaption("bermudan", ("2027-03-16", "2028-03-16", "2029-03-15"), start="2027-03-18", maturity="4Y"),
        _equity("equity option", "equity_option", option_type="put", strike=6100, quantity=1500, expiry="2028-03-17"),
        _equity("equity forward", "equity_forward", strike=6300, quantity=1500, maturity="2028-03-17"),
        _equity("equity swap", "equity_swap", notional=NOTIONAL, start="2026-04-15", maturity="2Y", frequency="6M")
        | {"funding": {"index": "USD-SOFR"}},
    )
}


def request(*trades, csa=None, netting=True, paths=2048, grid="3M", seed=1, **changes):
    return {
        "market": market(),
        "model": copy.deepcopy(MODEL),
        "bank": {"credit": "BANK", "funding_spread": 0.005},
        "netting_set": {"counterparty": "ACME", "trades": list(trades), "netting": netting, "csa": csa},
        "simulation": {"paths": paths, "seed": seed, "grid": grid},
    } | changes


def run(body, kind="xva"):
    chosen = (KINDS | IMMEDIATE)[kind]
    return chosen.run(validate(chosen.request, body), Context())


def price(*trades, **changes):
    return run({"market": MARKET, "model": MODEL, "trades": list(trades)} | changes, "prices")


def mirrored(trade):
    return trade | {"direction": "receive_fixed" if trade["direction"] == "pay_fixed" else "pay_fixed"}
