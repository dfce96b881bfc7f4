"""Trades in FpML, between the bank (`us`) and its counterparty (`them`)."""

from tests.support.xml import document

NAMESPACE = "http://www.fpml.org/FpML-5/confirmation"
PARTIES = [{"@id": "us", "partyId": "BANK-LEI"}, {"@id": "them", "partyId": "NORTH-LEI", "partyName": "North Bank"}]
OTHER = {"us": "them", "them": "us"}


def sides(first, roles=("payer", "receiver")):
    return {f"{role}PartyReference": {"@href": party} for role, party in zip(roles, (first, OTHER[first]), strict=True)}


def bought_by(party):
    return sides(party, ("buyer", "seller"))


def adjustments(centres=("EUTA",), convention="MODFOLLOWING"):
    return {"businessDayConvention": convention, "businessCenters": {"businessCenter": list(centres)}}


def adjustable(day, **terms):
    return {"unadjustedDate": day, "dateAdjustments": adjustments(**terms)}


def period(tenor):
    return {"periodMultiplier": tenor[:-1], "period": tenor[-1]}


def money(currency, amount):
    return {"currency": currency, "amount": amount}


def schedule(first, **steps):
    return {"initialValue": first, "step": [{"stepDate": day, "stepValue": value} for day, value in steps.items()]}


def stream(payer, calculation, *, tenor, start="2026-06-17", end="2030-06-17", currency="EUR", **terms):
    centres = terms.get("centres", ("EUTA",))
    frequency = period(tenor) | {"rollConvention": terms.get("roll", int(end[-2:]))}
    notional = {"notionalStepSchedule": terms.get("notional", schedule(1e7)) | {"currency": currency}}
    return sides(payer) | {
        "calculationPeriodDates": {
            "effectiveDate": adjustable(start, centres=centres),
            "terminationDate": adjustable(end, centres=centres),
            "calculationPeriodDatesAdjustments": adjustments(centres),
            **terms.get("stubs", {}),
            "calculationPeriodFrequency": frequency,
        },
        "paymentDates": {
            "paymentFrequency": period(terms.get("paid", tenor)),
            "payRelativeTo": "CalculationPeriodEndDate",
            "paymentDaysOffset": terms.get("lag") and period(terms["lag"]) | {"dayType": "Business"},
            "paymentDatesAdjustments": adjustments(centres),
        },
        "calculationPeriodAmount": {"calculation": {"notionalSchedule": notional} | calculation},
        **terms.get("more", {}),
    }


def fixed(payer, rate=0.025, tenor="1Y", **terms):
    rates = rate if isinstance(rate, dict) else schedule(rate)
    return stream(payer, {"fixedRateSchedule": rates, "dayCountFraction": "30/360"}, tenor=tenor, **terms)


def floating(payer, rate=(), tenor="6M", *, fixed_at="Start", compounding=None, **terms):
    index = {"floatingRateIndex": "EUR-EURIBOR-Reuters", "indexTenor": period(tenor)} | dict(rate)
    resets = {
        "resetRelativeTo": f"CalculationPeriod{fixed_at}Date",
        "fixingDates": period("-2D") | {"dayType": "Business"} | adjustments(convention="NONE"),
        "resetFrequency": period(tenor),
    }
    calculation = {"floatingRateCalculation": index, "dayCountFraction": "ACT/360", "compoundingMethod": compounding}
    return stream(payer, calculation, tenor=tenor, **terms) | {"resetDates": resets}


def sofr(payer, **parameters):
    rate = {"floatingRateIndex": "USD-SOFR", "calculationParameters": {"calculationMethod": "Compounding"} | parameters}
    calculation = {"floatingRateCalculation": rate, "dayCountFraction": "ACT/360"}
    return stream(payer, calculation, tenor="3M", currency="USD", centres=("USNY",), lag="2D")


def swap(*streams, **more):
    return {"swap": {"swapStream": list(streams)} | more}


def payment(payer, amount=90_000, day="2026-09-16"):
    return sides(payer) | {"paymentAmount": money("EUR", amount), "paymentDate": adjustable(day)}


def european(day="2028-03-16"):
    return {"europeanExercise": {"expirationDate": {"adjustableDate": adjustable(day)}}}


def swaption(buyer, fixed_payer, exercise=None, **more):
    life = {"start": "2028-03-20", "end": "2032-03-20"}
    underlying = swap(fixed(fixed_payer, 0.028, **life), floating(OTHER[fixed_payer], **life))
    return {"swaption": bought_by(buyer) | {"premium": payment(buyer)} | (exercise or european()) | more | underlying}


def exchange(euro_payer, day, dollars=1.14e7):
    return {
        "exchangedCurrency1": sides(euro_payer) | {"paymentAmount": money("EUR", 1e7)},
        "exchangedCurrency2": sides(OTHER[euro_payer]) | {"paymentAmount": money("USD", dollars)},
        "valueDate": day,
    }


def fx_option(buyer, **more):
    terms = {"europeanExercise": {"expiryDate": "2028-09-18"}, "premium": payment(buyer)}
    amounts = {"putCurrencyAmount": money("USD", 1.14e7), "callCurrencyAmount": money("EUR", 1e7)}
    return {"fxOption": bought_by(buyer) | terms | amounts | more}


def trade(product, id="T1", **header):
    return {"tradeHeader": {"partyTradeIdentifier": {"tradeId": id}, "tradeDate": "2026-03-13"} | header} | product


def fpml(*products):
    trades = [trade(product, f"T{number}") for number, product in enumerate(products, start=1)]
    return document("dataDocument", {"@xmlns": NAMESPACE, "trade": trades, "party": PARTIES})


def cap_floor(seller, **strikes):
    rates = {f"{name}RateSchedule": schedule(strike) | {"buyer": buyer} for name, (strike, buyer) in strikes.items()}
    return {"capFloor": {"capFloorStream": floating(seller, rates)}}


FRA = {
    "adjustedEffectiveDate": "2027-03-17",
    "adjustedTerminationDate": "2027-09-17",
    "paymentDate": adjustable("2027-03-17"),
    "fixingDateOffset": period("-2D") | {"dayType": "Business"} | adjustments(convention="NONE"),
    "dayCountFraction": "ACT/360",
    "notional": money("EUR", 1e7),
    "fixedRate": 0.02,
    "floatingRateIndex": "EUR-EURIBOR-Reuters",
    "indexTenor": period("6M"),
    "fraDiscounting": "ISDA",
}
# The trades of the same names in `ore_files`, whose values ORE has given.
AS_IN_ORE = {
    "plain": swap(fixed("us"), floating("them")),
    "steps by period": swap(
        fixed(
            "them",
            schedule(0.02, **{"2027-06-17": 0.03}),
            notional=schedule(1e7, **{"2027-06-17": 8e6, "2028-06-17": 5e6}),
        )
    ),
    "geared": swap(
        floating("them", {"floatingRateMultiplierSchedule": schedule(-1.5), "spreadSchedule": schedule(0.06)})
    ),
    "in arrears": swap(floating("them", fixed_at="End")),
    "sub-periods with spread": swap(
        floating("them", {"spreadSchedule": schedule(0.01)}, "3M", paid="1Y", compounding="Straight")
    ),
    "overnight shifted": swap(sofr("them", observationShift={"offsetDays": 5})),
    "overnight fixed early": swap(sofr("them", lookback={"offsetDays": 5})),
    "overnight cut off": swap(sofr("them", lockout={"offsetDays": 5})),
    "overnight averaged": swap(sofr("them", calculationMethod="Averaging")),
    "collared coupons": swap(
        floating(
            "them",
            {
                "spreadSchedule": schedule(0.001),
                "capRateSchedule": schedule(0.027),
                "floorRateSchedule": schedule(0.025),
            },
        )
    ),
    "sold floor": cap_floor("us", floor=(0.03, "Receiver")),
    "collar": cap_floor("them", cap=(0.026, "Receiver"), floor=(0.0255, "Payer")),
    "fra": {"fra": bought_by("them") | FRA},
    "fx forward": {"fxSingleLeg": exchange("them", "2028-03-15")},
    "fx swap": {"fxSwap": {"nearLeg": exchange("them", "2026-09-16"), "farLeg": exchange("us", "2028-03-15", 1.15e7)}},
    "payer": swaption("us", "us"),
    "sold receiver": swaption("them", "us"),
    "fx call": fx_option("us"),
}
