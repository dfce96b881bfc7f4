"""Every product written from any date, and a market that rolls forward exactly as it predicts.

On that market a trade's value changes from one day to the next only by interest, time value and what it pays.
"""

import calendar
import math
from datetime import date, timedelta

from app.schemas.market import Market
from tests.support.requests import NOTIONAL, money, run

FIRST_DAY = date(2026, 3, 16)
TWO_YEARS = [FIRST_DAY + timedelta(days) for days in range(731)]
RATES = {"EUR-ESTR": 0.02, "EUR-EURIBOR-3M": 0.022, "EUR-EURIBOR-6M": 0.024, "USD-SOFR": 0.04}
DIVIDEND_YIELD = 0.03
MODEL = {
    "rates": {currency: {"mean_reversion": 0.03, "volatility": 0.008} for currency in ("EUR", "USD")},
    "fx": {"USD": {"volatility": 0.1}},
    "equities": {"SX5E": {"volatility": 0.2}},
    "correlations": [{"between": ["rates:EUR", "rates:USD"], "value": 0.5}],
}


def share_price(day):
    return 5000 * math.exp((RATES["EUR-ESTR"] - DIVIDEND_YIELD) * (day - FIRST_DAY).days / 365)


def dollars_per_euro(day):
    return 1.1 * math.exp((RATES["USD-SOFR"] - RATES["EUR-ESTR"]) * (day - FIRST_DAY).days / 365)


def _simple_rate(name):
    days = {"3M": 91, "6M": 182}.get(name[-2:], 1)
    return math.expm1(RATES[name] * days / 365) * 360 / days


def market_on(as_of):
    """Return the market as a model, since its fixings are too many to check again in every request."""
    past = [FIRST_DAY + timedelta(days) for days in range((as_of - FIRST_DAY).days)]
    fixings = {name: dict.fromkeys(past, _simple_rate(name)) for name in RATES}
    fixings["SX5E"] = {day: share_price(day) for day in past}
    share = {"currency": "EUR", "spot": share_price(as_of), "dividend_yield": DIVIDEND_YIELD, "kind": "index"}
    terms = {
        "as_of": as_of,
        "base_currency": "EUR",
        "curves": {name: {"flat_rate": rate} for name, rate in RATES.items()},
        "fx_rates": {"EURUSD": dollars_per_euro(as_of)},
        "equities": {"SX5E": share},
        "credit": {"ACME": {"recovery": 0.4, "hazard_rate": 0.02}},
    }
    return Market.model_validate(terms).model_copy(update={"fixings": fixings})


def months_after(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def products(start):
    """Return each product, and the variants whose dates have rules of their own, by id. All end within two years.

    The bank is in the money on each, by about 2% of the notional a year, so that a lost period would show.
    """

    def after(months):
        return str(months_after(start, months))

    life = {"start": str(start), "maturity": "1Y"}
    euros = life | {"currency": "EUR", "notional": NOTIONAL}
    payer = euros | {"direction": "pay_fixed", "fixed_rate": 0.004, "index": "EUR-EURIBOR-6M"}
    swap = payer | {"type": "swap"}
    later_payer = payer | {"start": after(6)}
    option = {"type": "swaption", "position": "long", "exercise_dates": [after(6)], "swap": later_payer}
    shares = {"position": "long", "underlying": "SX5E"}
    dollars = NOTIONAL * dollars_per_euro(start)
    terms = {
        "term swap": swap,
        "overnight swap": swap | {"index": "EUR-ESTR", "float_frequency": "6M"},
        "unadjusted swap": swap | {"business_day_convention": "unadjusted"},
        "preceding swap": swap | {"business_day_convention": "preceding", "stub": "long_back"},
        "month-end swap": swap | {"end_of_month": True, "stub": "long_back"},
        "amortising swap": swap | {"fixed_frequency": "6M", "notionals": {after(6): NOTIONAL / 4}},
        "compounding swap": swap | {"index": "EUR-EURIBOR-3M", "float_frequency": "1Y"},
        "quarterly 6M swap": swap | {"float_frequency": "3M"},
        "basis swap": euros
        | {"type": "basis_swap", "pay": {"index": "EUR-ESTR"}, "receive": {"index": "EUR-EURIBOR-3M", "spread": 0.02}},
        "cross-currency swap": life
        | {
            "type": "cross_currency_swap",
            "pay": {"currency": "USD", "notional": dollars, "index": "USD-SOFR"},
            "receive": {"currency": "EUR", "notional": NOTIONAL, "fixed_rate": 0.04},
        },
        "fx forward": {"type": "fx_forward", "maturity": after(12)}
        | {"buy": money("EUR", NOTIONAL), "sell": money("USD", dollars)},
        "fx option": {"type": "fx_option", "position": "long", "expiry": after(12)}
        | {"call": money("EUR", NOTIONAL), "put": money("USD", 0.95 * dollars)},
        "cap": euros | {"type": "cap", "position": "long", "index": "EUR-EURIBOR-6M", "strike": 0.004},
        "overnight floor": euros
        | {"type": "floor", "position": "long", "index": "EUR-ESTR", "strike": 0.04, "frequency": "6M"},
        "european": option,
        "cash european": option | {"settlement": "cash"},
        "bermudan": option | {"exercise_dates": [after(6), str(months_after(months_after(start, 6), 6))]},
        "equity option": shares
        | {"type": "equity_option", "option_type": "call", "strike": 4400, "quantity": 2000, "expiry": after(12)},
        "equity forward": shares | {"type": "equity_forward", "strike": 4700, "quantity": 2000, "maturity": after(12)},
        "equity swap": shares
        | life
        | {"type": "equity_swap", "notional": NOTIONAL, "frequency": "6M", "funding": {"fixed_rate": 0.004}},
    }
    return {name: each | {"id": name} for name, each in terms.items()}


NAMES = list(products(FIRST_DAY))


def prices(trades, market):
    return run({"market": market, "model": MODEL, "trades": trades, "cash_flows": True}, "prices")


def add_ons(trades, market):
    """Return each live trade's add-on as a netting set of its own, by id, and SA-CCR's whole answer."""
    netting_set = {"counterparty": "ACME", "trades": trades, "netting": False}
    result = run({"market": market, "model": MODEL, "netting_set": netting_set}, "sa-ccr")
    names = dict.fromkeys(row.id.partition("#")[0] for row in result.trades)
    return dict(zip(names, (each.add_on for each in result.hedging_sets), strict=True)), result


def peak_pfe(trade, market):
    """On the default grid, which is what a user gets."""
    netting_set = {"counterparty": "ACME", "trades": [trade]}
    return run({"market": market, "model": MODEL, "netting_set": netting_set, "simulation": {"paths": 256}}).peak_pfe
