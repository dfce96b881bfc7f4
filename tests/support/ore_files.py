"""Trades in ORE's own format, with a term each that is easily misread.

`python -m tests.support.ore_files FOLDER` writes them, and the tests' market, for `benchmarks/peer/ore_values.py`.
"""

import json
import sys
from pathlib import Path

from tests.support.requests import PRODUCTS, money, request, swap
from tests.support.xml import document

ENVELOPE = {"CounterParty": "ACME", "NettingSetId": "NS"}


def rules(tenor="6M", start="2026-06-17", end="2030-06-17", calendar="TARGET", **more):
    terms = {"StartDate": start, "EndDate": end, "Tenor": tenor, "Calendar": calendar, "Convention": "MF"}
    return {"Rules": terms | {"TermConvention": "MF", "Rule": "Forward"} | more}


def leg(kind, data, *, payer=False, currency="EUR", notional=1e7, day_count="A360", schedule=None, **more):
    return {
        "LegType": kind,
        "Payer": payer,
        "Currency": currency,
        "Notionals": notional if isinstance(notional, dict) else {"Notional": notional},
        "DayCounter": day_count,
        "PaymentConvention": "MF",
        "ScheduleData": schedule or rules(),
        f"{kind}LegData": data,
    } | more


def fixed(rate=0.025, **terms):
    return leg("Fixed", {"Rates": {"Rate": rate}}, **{"day_count": "30/360", "schedule": rules("1Y")} | terms)


def floating(index="EUR-EURIBOR-6M", data=(), **terms):
    return leg("Floating", {"Index": index} | dict(data), **{"currency": index[:3]} | terms)


def sofr(**data):
    return of_legs(floating("USD-SOFR", data, schedule=rules("3M", calendar="US"), PaymentLag=2))


def trade(kind, data, **more):
    return {"TradeType": kind, "Envelope": ENVELOPE, f"{kind}Data": data} | more


def of_legs(*legs):
    return trade("Swap", {"LegData": list(legs)})


def amortising(kind, value, **more):
    rule = {"Type": kind, "Value": value, "StartDate": "2027-06-17", "Frequency": "1Y", "Underflow": False} | more
    return of_legs(fixed(schedule=rules(), Amortizations={"AmortizationData": rule}))


def option(style, *dates, position="Long", **more):
    terms = {"LongShort": position, "OptionType": "Call", "Style": style, "Settlement": "Physical"}
    return terms | {"PayOffAtExpiry": False, "ExerciseDates": {"ExerciseDate": list(dates)}} | more


def swaption(option_data, pays_fixed=True):
    life = {"start": "2028-03-20", "end": "2032-03-20"}
    legs = [
        fixed(0.028, payer=pays_fixed, schedule=rules("1Y", **life)),
        floating(payer=not pays_fixed, schedule=rules(**life)),
    ]
    return trade("Swaption", {"OptionData": option_data, "LegData": legs})


def cap_floor(position, index="EUR-EURIBOR-6M", **strikes):
    return trade("CapFloor", {"LongShort": position, "LegData": floating(index, payer=True)} | strikes)


def exchanged(notional, **more):
    flags = dict.fromkeys(("NotionalInitialExchange", "NotionalFinalExchange"), True)
    flags["NotionalAmortizingExchange"] = isinstance(notional, list)
    return {"Notional": notional, "Exchanges": flags} | more


def portfolio(trades):
    return document("Portfolio", {"Trade": [{"@id": name} | each for name, each in trades.items()]})


PREMIUM = {"Premiums": {"Premium": {"Amount": 90_000, "Currency": "EUR", "PayDate": "2026-09-16"}}}
AMOUNTS = {"BoughtCurrency": "EUR", "BoughtAmount": 1e7, "SoldCurrency": "USD", "SoldAmount": 1.14e7}
FX_RESET = {"ForeignCurrency": "EUR", "ForeignAmount": 1e7, "FXIndex": "FX-ECB-EUR-USD", "FixingDays": 2}
QUARTERS = rules("3M", calendar="TARGET,US")
SHARES = {"Name": "SX5E", "Currency": "EUR", "Strike": 5100, "Quantity": 1000}
# ORE values these with no volatility.
WITHOUT_VOLATILITY = {
    "plain": of_legs(fixed(payer=True), floating()),
    "steps by period": of_legs(fixed([0.02, 0.03], notional=[1e7, 8e6, 5e6])),
    "steps by date": of_legs(floating(data={"Spreads": {"Spread": [0.001, {"@startDate": "2028-01-01", "#": 0.004}]}})),
    "back stub": of_legs(fixed(schedule=rules(end="2030-02-28"))),
    "front stub": of_legs(fixed(day_count="ActActISMA", schedule=rules(end="2030-02-28", Rule="Backward"))),
    "two stubs": of_legs(fixed(schedule=rules(FirstDate="2026-08-31", LastDate="2030-02-28", EndOfMonth=True))),
    "third wednesdays": of_legs(
        floating("EUR-EURIBOR-3M", schedule=rules("3M", end="2028-09-20", Rule="ThirdWednesday"))
    ),
    "listed dates": of_legs(fixed(schedule={"Dates": {"Dates": {"Date": ["2026-05-02", "2027-01-31", "2029-08-04"]}}})),
    "unadjusted": of_legs(
        fixed(schedule=rules(Convention="U", TermConvention="U"), PaymentLag=3, PaymentCalendar="UK")
    ),
    "fixed amount": amortising("FixedAmount", 3e6),
    "share of the first": amortising("RelativeToInitialNotional", 0.1, EndDate="2029-01-01"),
    "share of the last": amortising("RelativeToPreviousNotional", 0.1, Frequency="6M"),
    "linear to maturity": amortising("LinearToMaturity", None, Frequency="6M"),
    "annuity": amortising("Annuity", 1e6),
    "zero coupon": of_legs(
        leg("ZeroCouponFixed", {"Rates": {"Rate": 0.03}, "Compounding": "Compounded"}, schedule=rules("0D"))
    ),
    "zero coupons": of_legs(
        leg("ZeroCouponFixed", {"Rates": {"Rate": 0.03}, "Compounding": "Simple"}, schedule=rules("1Y"))
    ),
    "geared": of_legs(floating(data={"Gearings": {"Gearing": -1.5}, "Spreads": {"Spread": 0.06}})),
    "in arrears": of_legs(floating(data={"IsInArrears": True, "FixingDays": 2})),
    **{
        f"sub-periods {name}": of_legs(
            floating(
                "EUR-EURIBOR-3M", {"HasSubPeriods": True, "Spreads": {"Spread": 0.01}} | flags, schedule=rules("1Y")
            )
        )
        for name, flags in {
            "compounded": {},
            "with spread": {"IncludeSpread": True},
            "averaged": {"IsAveraged": True},
        }.items()
    },
    "overnight": sofr(Spreads={"Spread": 0.002}),
    "overnight with its spread": sofr(Spreads={"Spread": 0.02}, IncludeSpread=True),
    "overnight shifted": sofr(Lookback="5D"),
    "overnight fixed early": sofr(FixingDays=5),
    "overnight cut off": sofr(RateCutoff=4),
    "overnight averaged": sofr(IsAveraged=True),
    "overnight in advance": of_legs(
        floating("USD-SOFR", {"IsInArrears": False}, schedule=rules("3M", "2026-09-17", calendar="US"))
    ),
    "collared coupons": of_legs(
        floating(data={"Caps": {"Cap": 0.028}, "Floors": {"Floor": 0.026}, "Spreads": {"Spread": 0.001}})
    ),
    "naked cap": of_legs(floating(data={"Caps": {"Cap": 0.024}, "NakedOption": True})),
    "naked collar": of_legs(floating(data={"Caps": {"Cap": 0.026}, "Floors": {"Floor": 0.0255}, "NakedOption": True})),
    "cap": cap_floor("Long", Caps={"Cap": [0.02, 0.024]}, **PREMIUM),
    "sold floor": cap_floor("Short", Floors={"Floor": 0.03}),
    "collar": cap_floor("Long", Caps={"Cap": 0.026}, Floors={"Floor": 0.0255}),
    "cross-currency": of_legs(
        fixed(notional=exchanged([1e7, 6e6])),
        floating("USD-SOFR", payer=True, notional=exchanged(1.1e7), schedule=QUARTERS),
    ),
    "resetting": of_legs(
        floating("EUR-EURIBOR-3M", notional=exchanged(1e7), schedule=QUARTERS),
        floating("USD-SOFR", payer=True, notional=exchanged(1.08e7, FXReset=FX_RESET), schedule=QUARTERS),
    ),
    "amounts": of_legs(
        fixed(),
        {"LegType": "Cashflow", "Payer": True, "Currency": "EUR"}
        | {
            "CashflowData": {
                "Cashflow": {"Amount": [{"@date": "2027-02-01", "#": 4e5}, {"@date": "2028-02-01", "#": -1e5}]}
            }
        },
    ),
    "fra": trade(
        "ForwardRateAgreement",
        {"StartDate": "2027-03-17", "EndDate": "2027-09-17", "Currency": "EUR", "Index": "EUR-EURIBOR-6M"}
        | {"LongShort": "Short", "Strike": 0.02, "Notional": 1e7},
    ),
    "fx forward": trade("FxForward", {"ValueDate": "2028-03-15"} | AMOUNTS),
    "fx forward in cash": trade("FxForward", {"ValueDate": "2028-03-15", "Settlement": "Cash"} | AMOUNTS),
    "fx swap": trade(
        "FxSwap",
        {"NearDate": "2026-09-16", "FarDate": "2028-03-15", "FarBoughtAmount": 1.15e7, "FarSoldAmount": 1e7}
        | {f"Near{name}": value for name, value in AMOUNTS.items()},
    ),
    "equity forward": trade("EquityForward", {"LongShort": "Short", "Maturity": "2028-03-15"} | SHARES),
}
WITH_VOLATILITY = {
    "payer": swaption(option("European", "2028-03-16", **PREMIUM)),
    "sold receiver": swaption(option("European", "2028-03-16", position="Short", **PREMIUM), pays_fixed=False),
    "bermudan": swaption(
        option("Bermudan", "2028-03-20", "2029-03-20", "2030-03-20", NoticePeriod="5D", NoticeCalendar="TARGET")
    ),
    "with a fee": swaption(
        option("European", "2028-03-16", ExerciseFees={"ExerciseFee": {"@type": "Percentage", "#": 0.005}})
    ),
    "fx call": trade("FxOption", {"OptionData": option("European", "2028-09-18", **PREMIUM)} | AMOUNTS),
    "fx put": trade(
        "FxOption", {"OptionData": option("European", "2028-09-18", position="Short", OptionType="Put")} | AMOUNTS
    ),
    "equity put": trade("EquityOption", {"OptionData": option("European", "2028-03-15", OptionType="Put")} | SHARES),
}


def ore_request():
    """Return a request with a trade for each part of the market that the portfolio needs."""
    swaps = [swap(index, index) for index in ("EUR-EURIBOR-6M", "EUR-EURIBOR-3M", "EUR-ESTR", "USD-SOFR")]
    fx_option = PRODUCTS["fx option"] | {"put": money("EUR", 1e7)}
    equity_option = PRODUCTS["equity option"] | {"underlying": "SX5E", "expiry": "2028-03-15"}
    method = {"survival": "independent", "integration": "end_of_period"}
    whole = request(*swaps, PRODUCTS["european"], fx_option, equity_option, method=method)
    whole["model"]["rates"]["USD"]["volatility"] = 0.01
    whole["model"]["fx"]["USD"]["volatility"] = 0.09
    return whole


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "portfolio.xml").write_bytes(portfolio(WITHOUT_VOLATILITY | WITH_VOLATILITY))
    (folder / "request.json").write_text(json.dumps(ore_request()))
