#!/usr/bin/env python3
"""Prints a seeded XVA request for timing: one netting set on a quarterly grid to 30 years.

The market is invented, at about mid-2025 levels. A larger book extends a smaller one.
"""

from __future__ import annotations

import argparse
import calendar
import json
import math
import random
from datetime import date, timedelta
from typing import Any

Json = dict[str, Any]

AS_OF = date(2025, 6, 30)
FIRST_FIXING = date(2024, 6, 17)  # before the start of any coupon still running
HOLIDAYS = {  # from FIRST_FIXING to AS_OF
    "EUR": "2024-12-25 2024-12-26 2025-01-01 2025-04-18 2025-04-21 2025-05-01",
    "USD": "2024-06-19 2024-07-04 2024-09-02 2024-10-14 2024-11-11 2024-11-28 2024-12-25 "
    "2025-01-01 2025-01-20 2025-02-17 2025-04-18 2025-05-26 2025-06-19",
    "GBP": "2024-08-26 2024-12-25 2024-12-26 2025-01-01 2025-04-18 2025-04-21 2025-05-05 2025-05-26",
}
CURVES = {  # zero rate at the short end and the long end; the fixing at FIRST_FIXING
    "EUR-ESTR": (0.0185, 0.0275, 0.0366),
    "EUR-EURIBOR-3M": (0.0198, 0.0286, 0.0371),
    "EUR-EURIBOR-6M": (0.0208, 0.0293, 0.0372),
    "USD-SOFR": (0.0400, 0.0375, 0.0533),
    "GBP-SONIA": (0.0385, 0.0450, 0.0520),
}
OVERNIGHT = {"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA"}
PER_EUR = {"EUR": 1.0, "USD": 1.17, "GBP": 0.855}
RATE_MODELS = {"EUR": (0.03, 0.0075), "USD": (0.04, 0.0095), "GBP": (0.035, 0.009)}
FX_VOLATILITIES = {"USD": 0.085, "GBP": 0.06}
CORRELATIONS = (
    ("rates:EUR", "rates:USD", 0.55),
    ("rates:EUR", "rates:GBP", 0.6),
    ("rates:USD", "rates:GBP", 0.6),
    ("rates:USD", "fx:USD", 0.2),
    ("rates:GBP", "fx:GBP", 0.1),
    ("fx:USD", "fx:GBP", 0.4),
)
PILLARS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 40)


def zero_rate(index: str, years: float) -> float:
    short, long, _ = CURVES[index]
    return long + (short - long) * math.exp(-years / 7)


def add_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def weekday(day: date) -> date:
    return day + timedelta(days=7 - day.weekday()) if day.weekday() > 4 else day


def fixings(index: str) -> dict[str, float]:
    """Every business day's fixing, drifting from last year's level to today's."""
    today, _, first = CURVES[index]
    span = (AS_OF - FIRST_FIXING).days
    days = {n: FIRST_FIXING + timedelta(days=n) for n in range(span)}
    return {
        str(day): round(first + (today - first) * n / span, 5)
        for n, day in days.items()
        if day.weekday() < 5 and str(day) not in HOLIDAYS[index[:3]]
    }


def start_date(rng: random.Random, years: int) -> date:
    """Two thirds are seasoned, by up to half their life; the rest start within three months."""
    days = -rng.randint(7, years * 182) if rng.random() < 2 / 3 else rng.randint(7, 90)
    return weekday(AS_OF + timedelta(days=days))


def swap(rng: random.Random, currencies: list[str], years: int, index: str | None = None) -> Json:
    ccy = rng.choices(currencies, (5, 3, 2)[: len(currencies)])[0]
    euro = rng.choices(("EUR-EURIBOR-6M", "EUR-EURIBOR-3M", "EUR-ESTR"), (5, 2, 3))[0]
    index = index or (euro if ccy == "EUR" else OVERNIGHT[ccy])
    start = start_date(rng, years)
    if years == 30 and start > AS_OF:  # must end inside the grid
        years = 29
    return {
        "type": "swap",
        "currency": index[:3],
        "notional": rng.choice((1, 2, 5, 10, 10, 20, 25, 50)) * 1e6,
        "start": str(start),
        "maturity": f"{years}Y",
        "direction": rng.choice(("pay_fixed", "receive_fixed")),
        "fixed_rate": round(zero_rate(index, years) + rng.gauss(0, 0.006 if start < AS_OF else 0.0005), 5),
        "index": index,
    }


def fx_forward(rng: random.Random) -> Json:
    ccy = rng.choice(("USD", "GBP"))
    days = rng.randint(30, 1825)
    euros = rng.choice((1, 2, 5, 10, 20)) * 1e6
    carry = (zero_rate(OVERNIGHT[ccy], days / 365) - zero_rate("EUR-ESTR", days / 365)) * days / 365
    foreign = round(euros * PER_EUR[ccy] * math.exp(carry + rng.gauss(0, 0.03)), -3)
    buy, sell = rng.sample([{"currency": "EUR", "amount": euros}, {"currency": ccy, "amount": foreign}], 2)
    return {
        "type": "fx_forward",
        "maturity": str(weekday(AS_OF + timedelta(days))),
        "buy": buy,
        "sell": sell,
    }


def cross_currency_swap(rng: random.Random) -> Json:
    ccy = rng.choice(("USD", "GBP"))
    years = rng.randint(2, 15)
    euros = rng.choice((5, 10, 20, 50)) * 1e6
    start = start_date(rng, years)
    foreign = {
        "currency": ccy,
        "notional": round(euros * PER_EUR[ccy] * math.exp(rng.gauss(0, 0.05 if start < AS_OF else 0)), -3),
        "index": OVERNIGHT[ccy],
        "spread": round(rng.uniform(0, 0.002), 5),
    }
    euro = {
        "currency": "EUR",
        "notional": euros,
        "fixed_rate": round(zero_rate("EUR-ESTR", years) + rng.gauss(0.001, 0.003), 5),
        "frequency": "1Y",
        "day_count": "30/360",
    }
    pay, receive = rng.sample([foreign, euro], 2)
    return {
        "type": "cross_currency_swap",
        "start": str(start),
        "maturity": f"{years}Y",
        "pay": pay,
        "receive": receive,
    }


def make_trades(count: int, currencies: list[str], seed: int) -> list[Json]:
    rng = random.Random(seed)
    trades = [swap(rng, currencies, 30, "EUR-EURIBOR-6M")]  # so that a one-trade book is a long swap
    while len(trades) < count:
        place = len(trades) % 20 if len(currencies) > 1 else 0
        if place in (3, 10, 16):
            trades.append(fx_forward(rng))
        elif place in (6, 13):
            trades.append(cross_currency_swap(rng))
        else:
            trades.append(swap(rng, currencies, rng.randint(2, 30)))
    return [{"id": f"T{i + 1:04}"} | trade for i, trade in enumerate(trades)]


def option(rng: random.Random, turn: int, has_fx: bool) -> Json:
    """A European swaption, a Bermudan and an FX option in turn, each with its own dates and strike."""
    expiry = weekday(AS_OF + timedelta(days=rng.randint(60, 1825)))
    position = rng.choice(("long", "short"))
    if turn % 3 == 2 and has_fx:
        dollars = {"currency": "USD", "amount": round(1e7 * rng.uniform(1.1, 1.35), -3)}
        call, put = rng.sample([dollars, {"currency": "EUR", "amount": 1e7}], 2)
        terms = {"expiry": str(expiry), "call": call, "put": put}
        return {"type": "fx_option", "position": position} | terms
    expiry = expiry.replace(day=min(expiry.day, 15))
    exercises = [weekday(add_months(expiry, 12 * n)) for n in range(4 if turn % 3 == 1 else 1)]
    underlying = {
        "currency": "EUR",
        "notional": 1e7,
        "start": str(expiry + timedelta(days=7)),
        "maturity": f"{rng.randint(5, 10)}Y",
        "direction": rng.choice(("pay_fixed", "receive_fixed")),
        "fixed_rate": round(rng.gauss(0.028, 0.004), 5),
        "index": "EUR-EURIBOR-6M",
    }
    terms = {"exercise_dates": [str(day) for day in exercises], "swap": underlying}
    return {"type": "swaption", "position": position} | terms


def with_options(request: Json, every: int, seed: int) -> Json:
    """Make one trade in `every` an option."""
    rng = random.Random(seed)
    trades = request["netting_set"]["trades"]
    for turn, place in enumerate(range(every - 1, len(trades), every)):
        trades[place] = {"id": trades[place]["id"]} | option(rng, turn, "fx" in request["model"])
    return request


def make_request(count: int, currency_count: int, csa: bool, paths: int, seed: int) -> Json:
    currencies = list(OVERNIGHT)[:currency_count]
    indices = [index for index in CURVES if index[:3] in currencies]
    market: Json = {
        "as_of": str(AS_OF),
        "base_currency": "EUR",
        "curves": {i: {"zero_rates": {f"{y}Y": round(zero_rate(i, y), 6) for y in PILLARS}} for i in indices},
        "discounting": {ccy: OVERNIGHT[ccy] for ccy in currencies},
        "credit": {
            "ACME": {"recovery": 0.4, "hazard_rate": 0.02},
            "BANK": {"recovery": 0.4, "hazard_rate": 0.008},
        },
        "fixings": {index: fixings(index) for index in indices},
    }
    model: Json = {
        "rates": {c: {"mean_reversion": RATE_MODELS[c][0], "volatility": RATE_MODELS[c][1]} for c in currencies}
    }
    if currency_count > 1:
        market["fx_rates"] = {f"EUR{ccy}": PER_EUR[ccy] for ccy in FX_VOLATILITIES}
        model["fx"] = {ccy: {"volatility": value} for ccy, value in FX_VOLATILITIES.items()}
        model["correlations"] = [{"between": [a, b], "value": value} for a, b, value in CORRELATIONS]
    netting_set: Json = {"counterparty": "ACME", "trades": make_trades(count, currencies, seed)}
    if csa:
        netting_set["csa"] = {
            "threshold_counterparty": 0,
            "threshold_bank": 0,
            "minimum_transfer_amount": 50000,
            "margin_period_of_risk": "2W",
        }
    grid = [str(add_months(AS_OF, 3 * quarter)) for quarter in range(1, 121)]
    return {
        "market": market,
        "model": model,
        "bank": {"credit": "BANK", "funding_spread": 0.005},
        "netting_set": netting_set,
        "simulation": {"paths": paths, "seed": seed, "grid": grid},
        "method": {"survival": "independent", "integration": "end_of_period"},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, required=True)
    parser.add_argument("--currencies", type=int, choices=(1, 3), default=1)
    parser.add_argument("--csa", action="store_true")
    parser.add_argument("--options", type=int, metavar="N", help="make one trade in N an option")
    parser.add_argument("--paths", type=int, default=2048)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.trades < 1 or args.paths < 1:
        parser.error("--trades and --paths must be at least 1")
    request = make_request(args.trades, args.currencies, args.csa, args.paths, args.seed)
    if args.options:
        request = with_options(request, args.options, args.seed)
    print(json.dumps(request, indent=1))


if __name__ == "__main__":
    main()
