"""An FpML trade is worth what its twin is in ORE, from either party's side, and none of its terms is dropped."""

import pytest
import QuantLib as ql

from app.engine.schedule import schedule_of_trade
from app.schemas.trades import TRADE
from tests.files.test_ore import ORE_VALUES, model_and_tolerance
from tests.support import fpml_files as f
from tests.support.files import imported, read, refusal, warnings_of
from tests.support.requests import price
from tests.support.xml import document

PLAIN = f.AS_IN_ORE["plain"]


def one(product):
    (trade,) = read(f.fpml(product))
    return trade


@pytest.mark.parametrize("name", f.AS_IN_ORE)
def test_a_trade_is_worth_what_its_twin_is_in_ore(name):
    model, tolerance = model_and_tolerance(name)
    body = f.fpml(f.AS_IN_ORE[name])
    for party, sign in (("us", 1), ("NORTH-LEI", -1)):
        trades = read(body, party=party, one_set=True)
        assert price(*trades, model=model).npv == pytest.approx(sign * ORE_VALUES[name], abs=tolerance)


def test_the_bank_is_the_side_that_is_not_the_counterparty_or_else_must_be_named():
    body = f.fpml(PLAIN)
    assert read(body) == read(body, party="BANK-LEI")
    assert "option party" in refusal(body, into=("NS", "Someone"))[0].message
    assert "none of a trade's parties" in refusal(body, party="nobody")[0].message
    assert "'NORTH-LEI' is not the counterparty" in refusal(body, into=("NS", "Someone"), party="us")[0].message


def test_a_wrapper_a_version_and_an_encoding_change_nothing():
    inner = {"@xmlns": "http://www.fpml.org/2009/FpML-4-6", "trade": f.trade(PLAIN), "party": f.PARTIES}
    wrapped = document("FIXML", {"TrdCaptRpt": {"Instrmt": {"SecXML": {"FpML": inner}}}})
    as_utf16 = wrapped.decode().replace("utf-8", "utf-16").encode("utf-16")
    assert read(wrapped) == read(as_utf16) == read(b"\xef\xbb\xbf" + wrapped) == [one(PLAIN)]


def test_stubs_and_rolls_give_quantlibs_dates():
    stubs = {"firstRegularPeriodStartDate": "2026-08-31", "lastRegularPeriodEndDate": "2029-08-31"}
    stream = f.fixed("us", tenor="6M", end="2029-12-10", roll="EOM", stubs=stubs, centres=("GBLO", "USNY"), lag="3D")
    flows = schedule_of_trade(TRADE.validate_python(one(f.swap(stream)))).flows

    calendar = ql.JointCalendar(ql.UnitedKingdom(), ql.UnitedStates(ql.UnitedStates.FederalReserve))
    month_ends = [ql.Date.endOfMonth(ql.Date(1, 8, 2026) + ql.Period(6 * count, ql.Months)) for count in range(7)]
    ends = [calendar.adjust(day, ql.ModifiedFollowing) for day in (*month_ends, ql.Date(10, 12, 2029))]
    assert [flow.accrual_end for flow in flows] == [day.to_date() for day in ends]
    assert [flow.payment_date for flow in flows] == [calendar.advance(day, 3, ql.Days).to_date() for day in ends]
    days = ql.Thirty360(ql.Thirty360.BondBasis)
    amounts = [-250_000 * days.yearFraction(*each) for each in zip([ql.Date(17, 6, 2026), *ends], ends, strict=False)]
    assert [flow.amount for flow in flows] == pytest.approx(amounts)


def test_fees_breaks_and_rights_to_cancel_are_booked():
    mandatory = {"mandatoryEarlyTermination": {"mandatoryEarlyTerminationDate": f.adjustable("2028-06-17")}}
    cancellable = f.bought_by("them") | f.european("2027-06-15")
    more = {
        "earlyTerminationProvision": mandatory,
        "cancelableProvision": cancellable,
        "additionalPayment": f.payment("them"),
    }
    trade = one(f.swap(f.fixed("us"), f.floating("them"), **more))
    assert trade["break_date"] == "2028-06-19"
    assert trade["cancellation"] == {"position": "short", "dates": ["2027-06-15"]}
    assert trade["payments"] == [{"date": "2026-09-16", "currency": "EUR", "amount": 90_000}]


def test_a_straddle_at_the_par_yield_and_a_non_deliverable_forward():
    cash = {"parYieldCurveUnadjustedMethod": {"cashSettlementCurrency": "EUR"}}
    straddle = one(f.swaption("us", "us", swaptionStraddle=True, cashSettlement=cash))
    assert (straddle["straddle"], straddle["settlement"]) == (True, "par_yield")
    settlement = {"settlementCurrency": "USD", "fixing": {"fixingDate": "2028-03-13"}}
    forward = one({"fxSingleLeg": f.exchange("us", "2028-03-15") | {"nonDeliverableSettlement": settlement}})
    assert (forward["settlement_currency"], forward["fixing_date"]) == ("USD", "2028-03-13")


def exercised_with(**terms):
    return {"europeanExercise": {"@id": "exercise"} | f.european()["europeanExercise"] | terms}


def exercise_fee(payer, **terms):
    return exercised_with(exerciseFee=f.sides(payer) | {"feeAmount": 50_000} | terms)


@pytest.mark.parametrize(
    ("relevant", "effective"),
    [
        ({"adjustableDates": f.adjustable("2030-03-20")}, "2030-03-20"),
        ({"relativeDates": f.period("1Y") | {"dateRelativeTo": {"@href": "exercise"}}}, "2029-03-16"),
    ],
)
def test_the_relevant_underlying_date_is_when_exercise_takes_effect(relevant, effective):
    exercise = exercised_with(relevantUnderlyingDate=relevant)
    assert one(f.swaption("us", "us", exercise))["effective_dates"] == {"2028-03-16": effective}
    cancellable = f.swap(f.fixed("us"), f.floating("them"), cancelableProvision=f.bought_by("us") | exercise)
    assert one(cancellable)["cancellation"]["effective_dates"] == {"2028-03-16": effective}


@pytest.mark.parametrize("buyer", ["us", "them"])
def test_an_exercise_fee_is_paid_by_its_payer(buyer):
    for payer in ("us", "them"):
        fees = one(f.swaption(buyer, "us", exercise_fee(payer)))["exercise_fees"]
        assert fees == {"2028-03-16": 50_000 if payer == buyer else -50_000}


def test_a_first_payment_that_comes_late_is_for_all_the_periods_before_it():
    stream = f.fixed("us")
    stream["paymentDates"]["firstPaymentDate"] = "2028-06-17"
    flows = schedule_of_trade(TRADE.validate_python(one(f.swap(stream)))).flows
    assert [flow.payment_date.year for flow in flows] == [2028, 2028, 2029, 2030]


def test_a_forward_whose_rate_is_not_that_of_its_amounts_is_warned_of():
    def forward_at(rate):
        return f.fpml({"fxSingleLeg": f.exchange("us", "2027-03-17") | {"exchangeRate": {"rate": rate}}})

    assert "its rate of 1.5 is not the ratio" in warnings_of(forward_at(1.5))[0]
    assert not warnings_of(forward_at(1.14))


IN_DOLLARS = {"exerciseFeeSchedule": {"feeAmountSchedule": f.schedule(50_000) | {"currency": "USD"}}}
STUB_IN_DOLLARS = {"stubCalculationPeriodAmount": {"initialStub": {"stubAmount": f.money("USD", 30_000)}}}


@pytest.mark.parametrize(
    ("product", "named"),
    [
        (
            f.swap(f.stream("us", {"inflationRateCalculation": {"floatingRateIndex": "UK-RPI"}}, tenor="1Y")),
            "inflation",
        ),
        (f.swap(f.floating("us", {"floatingRateIndex": "EUR-ISDA-EURIBOR Swap Rate-11:00"})), "CMS"),
        (f.swap(f.floating("us", {"floatingRateIndex": "EUR-TEC10-CNO"})), "CMS"),
        (f.swap(f.floating("us", {"floatingRateIndex": "EUR-EXT-CPI"})), "inflation"),
        (f.swaption("us", "us", exercised_with(**IN_DOLLARS)), "an exercise fee in USD"),
        (f.swaption("us", "us", exercise_fee("us", feePaymentDate=f.period("5Y"))), "feePaymentDate"),
        (f.swap(f.fixed("us", more=STUB_IN_DOLLARS)), "stubAmount in another currency"),
        ({"creditDefaultSwap": {"generalTerms": f.bought_by("us")}}, "credit"),
        ({"commoditySwap": {"fixedLeg": f.sides("us")}}, "commodity"),
        (f.fx_option("us", features={"barrier": {"triggerRate": 1.2}}), "barrier"),
        (f.fx_option("us", features={"asian": {"precision": 4}}), "Asian"),
        (f.swaption("us", "us", {"americanExercise": {"commencementDate": "2027-03-16"}}), "American"),
        (f.swap(f.sofr("us", observationFloorRate=0.0)), "each daily rate"),
        (f.swap(f.fixed("us", more={"formula": {"formulaDescription": "range accrual"}})), "swapStream/formula"),
    ],
)
def test_what_is_not_supported_is_refused_by_name_or_skipped(product, named):
    body = f.fpml(PLAIN, product)
    (error,) = refusal(body)
    assert (error.pointer, named in error.message) == ("/trades/T2", True)
    assert [trade["id"] for trade in read(body, skip_unsupported=True)] == ["T1"]
    assert "'T2'" in warnings_of(body, skip_unsupported=True)[0]


def test_a_trade_that_its_header_calls_terminated_is_not_booked():
    body = document("FpML", {"trade": f.trade(PLAIN, status="TERMINATED"), "party": f.PARTIES})
    amendment = imported(body).amendments[0]
    assert (amendment.trades, amendment.ended) == ([], {"T1"})


TRADE_ALONE = {"trade": f.trade(PLAIN), "party": f.PARTIES}
XSI_TYPE = "@{http://www.w3.org/2001/XMLSchema-instance}type"


@pytest.mark.parametrize(
    ("root", "content"),
    [
        ("FpML", {XSI_TYPE: "TradeCancelled"} | TRADE_ALONE),
        ("executionRetracted", TRADE_ALONE),
        ("FIXML", {"TrdCaptRpt": {"@TransTyp": "1", "FpML": TRADE_ALONE}}),
    ],
)
def test_a_message_that_cancels_a_trade_ends_it(root, content):
    amendment = imported(document(root, content)).amendments[0]
    assert (amendment.trades, amendment.ended) == ([], {"T1"})


@pytest.mark.parametrize(
    ("root", "content", "event"),
    [
        ("clearingRefused", TRADE_ALONE, "clearingRefused"),
        ("executionAdvice", TRADE_ALONE | {"termination": {"effectiveDate": "2026-12-16"}}, "termination"),
        ("requestQuote", {"trade": f.trade(PLAIN), "party": f.PARTIES}, "requestQuote"),
        ("executionAdvice", {"novation": {"oldTrade": f.trade(PLAIN)}, "party": f.PARTIES}, "novation"),
    ],
)
def test_an_event_that_is_not_applied_is_refused_by_name(root, content, event):
    assert f"the event {event}" in refusal(document(root, content))[0].message


def test_an_amendment_is_booked_with_its_fee():
    content = {"amendment": {"trade": f.trade(PLAIN), "payment": f.payment("us")}, "party": f.PARTIES}
    fee = {"date": "2026-09-16", "currency": "EUR", "amount": -90_000}
    assert read(document("executionAdvice", content)) == [one(PLAIN) | {"payments": [fee]}]
