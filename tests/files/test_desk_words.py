"""A trading system's export books what a person reads in it, or is refused where that is in doubt."""

import io

import openpyxl
import pytest

from app.files.blotter.mapping import check_mapping
from app.schemas.errors import InputError
from app.schemas.files import ColumnMapping
from tests.files.test_blotters import text
from tests.support.files import imported, read, refusal, warnings_of
from tests.support.requests import money

LIFE = {"id": "A", "currency": "EUR", "notional": 1e7, "start": "2027-03-17", "maturity": "2032-03-17"}
SWAP = LIFE | {"type": "swap", "direction": "pay_fixed", "fixed_rate": 0.0275, "index": "EUR-ESTR"}
RATES = {"Trade ID": "A", "Ccy": "EUR", "Nominal": "10m", "Effective Date": "17-Mar-27", "End Date": "17-Mar-32"}
IRS = RATES | {"Product": "OIS", "Pay/Rec": "Pay", "Rate (%)": "2.75", "Float Index": "EUR-ESTR"}
FX = {"Deal #": "A", "Instrument": "FX Fwd", "Value Date": "2028-06-21", "Ccy Pair": "EUR/USD", "B/S": "S"}
FX |= {"Amount": "2,000,000", "Rate": "1.1250"}
FORWARD = {"id": "A", "type": "fx_forward", "maturity": "2028-06-21"}
FORWARD |= {"buy": money("USD", 2.25e6), "sell": money("EUR", 2e6)}
FX_OPTION = {name: cell for name, cell in FX.items() if name != "Rate"}
FX_OPTION |= {"Instrument": "FX Option", "Call/Put": "P", "Strike": "1.1250", "Expiry": "2028-06-19"}
SWAPTION = IRS | {"Product": "Swaption", "Pay/Rec": "Payer", "Buy/Sell": "Buy", "Expiry Date": "15-Mar-27"}
PREMIUM = {"Premium": "85,000", "Premium Date": "2026-12-18"}
CAP = RATES | {"Product": "Cap/Floor", "Cap/Floor": "Floor", "Side": "Sell", "Strike": "1.5%", "Index": "EUR-ESTR"}


def blotter(*rows):
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return text(*([row.get(heading) or "" for heading in headings] for row in rows), headings=headings)


def without(row, *names):
    return {name: cell for name, cell in row.items() if name not in names}


def paid(amount, currency="EUR"):
    return {"payments": [{"date": "2026-12-18", "currency": currency, "amount": amount}]}


def two_legs(floating, **shared):
    leg = without(LIFE, "id") | shared
    legs = [
        leg | {"direction": "pay", "fixed_rate": 0.0275},
        leg | {"direction": "receive", "index": "EUR-ESTR"} | floating,
    ]
    return {"id": "A", "type": "leg_swap", "legs": legs}


SWAPTION_TRADE = {"id": "A", "type": "swaption", "position": "long", "exercise_dates": ["2027-03-15"]}
SWAPTION_TRADE["swap"] = without(SWAP, "id", "type")
READINGS = {
    "swap": (IRS, SWAP),
    "remarks": (IRS | {"Trade Date": "14-Dec-26", "Trader": "T1", "MTM (EUR)": "(1,200)", "Strike": ""}, SWAP),
    "two ids and desks": (IRS | {"Ticket": "99", "Portfolio": "P", "Desk": "Rates"}, SWAP | {"desk": "Rates"}),
    "receiving the float": (IRS | {"Pay/Rec": "Receive Float", "B/S": "B"}, SWAP),
    "tenor": (without(IRS, "End Date") | {"Tenor": "5y"}, SWAP | {"maturity": "5Y"}),
    "millions in the heading": (without(IRS, "Nominal") | {"Notional (mm)": "10"}, SWAP),
    "conventions": (
        IRS | {"Fixed Leg Freq": "Semi-Annual", "Float DCF": "A/365", "BDC": "MF", "Business Centers": "EUTA, GBLO"},
        SWAP
        | {"fixed_frequency": "6M", "float_day_count": "ACT/365F"}
        | {"business_day_convention": "modified_following", "calendar": "TARGET+UK"},
    ),
    "one frequency": (IRS | {"Pay Frequency": "Q"}, SWAP | {"fixed_frequency": "3M", "float_frequency": "3M"}),
    "tenor of the index": (
        IRS | {"Float Index": "EUR-EURIBOR-Reuters", "DesignatedMaturity": "3M", "DayCountFraction": "30E/360"},
        SWAP | {"index": "EUR-EURIBOR-Reuters 3M", "fixed_day_count": "30E/360"},
    ),
    "a leg each": (RATES | {"Type": "IRS", "Pay Rate": "2.75%", "Rec Index": "EUR-ESTR"}, SWAP),
    "fee": (IRS | {"Upfront Fee": "-5000", "Fee Date": "2026-12-18"}, SWAP | paid(-5000)),
    "fra": (
        without(IRS, "Pay/Rec")
        | {"Product": "FRA", "B/S": "Sell", "End Date": "17-Sep-27", "Float Index": "EUR-EURIBOR-6M"},
        SWAP | {"type": "fra", "direction": "receive_fixed", "maturity": "2027-09-17", "index": "EUR-EURIBOR-6M"},
    ),
    "swaption": (SWAPTION | PREMIUM, SWAPTION_TRADE | paid(-85_000)),
    "sides in the product": (without(SWAPTION, "Pay/Rec") | {"Product": "European Payer Swaption"}, SWAPTION_TRADE),
    "sold floor": (
        CAP | PREMIUM,
        LIFE | {"type": "floor", "position": "short", "strike": 0.015, "index": "EUR-ESTR"} | paid(85_000),
    ),
    "straddle from its expiry": (
        without(SWAPTION, "Effective Date") | {"Pay/Rec": "Straddle"},
        SWAPTION_TRADE | {"straddle": True},
    ),
    "tenors that agree": (
        IRS | {"Tenor": "5Y", "Roll Convention": "17", "Lookback": "0", "Gearing": "1"},
        SWAP,
    ),
    "tenor that is the index's": (IRS | {"Float Index": "EURIBOR", "Tenor": "3M"}, SWAP | {"index": "EURIBOR 3M"}),
    "terms of a full leg": (
        IRS | {"Roll Convention": "IMM", "Lookback": "5D", "Floor (%)": "0"},
        two_legs(roll_day="IMM", floating={"lookback": 5, "floor": 0.0}),
    ),
    "numbered legs": (
        without(RATES, "Nominal")
        | {"Notional (000s)": "10000", "Product": "IRS", "Leg 1 Side": "Pay", "Leg 1 Coupon": "2.75%"}
        | {"Leg 1 Index": "Fixed", "Leg 2 Side": "Rec", "Leg 2 Coupon": "0", "Leg 2 Index": "EUR-ESTR"},
        two_legs(floating={}),
    ),
    "mark to market": (
        without(RATES, "Ccy", "Nominal")
        | {"Product": "MTM XCCY", "Pay Ccy": "USD", "Pay Notional": "-11m", "Pay Index": "USD-SOFR", "Pay Rate": "0"}
        | {"Rec Ccy": "EUR", "Rec Notional": "10m", "Rec Rate": "2%"},
        without(LIFE, "currency", "notional")
        | {"type": "cross_currency_swap", "resetting_leg": "pay"}
        | {"pay": {"currency": "USD", "notional": 1.1e7, "index": "USD-SOFR"}}
        | {"receive": {"currency": "EUR", "notional": 1e7, "fixed_rate": 0.02}},
    ),
    "forward": (FX | {"Spread": "0", "Float Index": "N/A"}, FORWARD),
    "dealt in the second": (FX | {"Ccy": "USD", "Amount": "2,250,000", "B/S": "Buy"}, FORWARD),
    "ndf": (
        FX | {"Instrument": "NDF", "Fixing Date": "2028-06-19"},
        FORWARD | {"settlement_currency": "USD", "fixing_date": "2028-06-19"},
    ),
    "fx option": (
        FX_OPTION | PREMIUM | {"Premium Ccy": "USD"},
        {"id": "A", "type": "fx_option", "position": "short", "expiry": "2028-06-19", "settlement_date": "2028-06-21"}
        | {"call": FORWARD["buy"], "put": FORWARD["sell"]}
        | paid(85_000, "USD"),
    ),
    "fx swap": (
        without(FX, "Rate", "Value Date")
        | {"Instrument": "FX Swap", "B/S": "Sell/Buy", "Near Date": "2028-06-21", "Near Rate": "1.1250"}
        | {"Far Date": "2029-06-21", "Far Rate": "1.14"},
        {"id": "A", "type": "fx_swap", "near": without(FORWARD, "id", "type")}
        | {"far": {"maturity": "2029-06-21", "buy": money("EUR", 2e6), "sell": money("USD", 2.28e6)}},
    ),
}


@pytest.mark.parametrize(("row", "trade"), READINGS.values(), ids=READINGS)
def test_a_row_is_read_as_a_person_would(row, trade):
    assert read(blotter(row)) == [trade]


@pytest.mark.parametrize(
    ("row", "field", "cause"),
    [
        (without(IRS, "Pay/Rec") | {"B/S": "Buy"}, "direction", "Pay or Receive"),
        (IRS | {"Fixed Rate": "3%"}, "fixed_rate", "another 0.03"),
        (IRS | {"Float Index": "EURIBOR 6M", "Index Tenor": "3M"}, "index_tenor", "EUR-EURIBOR-6M"),
        (IRS | {"Quantity": "4"}, "quantity", "a swap does not have"),
        (IRS | {"Tenor": "10Y"}, "tenor", "neither"),
        (IRS | {"Nominal": "-10m"}, "notional", "has no sign"),
        (IRS | {"Product": "Amortising Swap"}, "notionals", "amortising"),
        (IRS | {"Product": "Zero Coupon Swap"}, "type", "leg by leg"),
        (FX | {"Ccy Pair": "JPY/USD", "Rate": "150"}, "fx_rate", "inverted"),
        (without(FX, "Rate") | {"Spot Rate": "1.12", "Fwd Points": "35"}, "fx_rate", "all-in"),
        (IRS | {"Product": "Zero Coupon Inflation Swap"}, "type", "inflation"),
        (IRS | {"Product": "Callable IRS"}, "cancellation/dates", "callable"),
        (IRS | {"Product": "Bermudan Swap"}, "style", "a swap does not have"),
        (SWAPTION | {"Style": "American"}, "type", "American"),
        (SWAPTION | {"Style": "Bermudan"}, "exercise_dates", "lists all"),
        (SWAPTION | {"Call/Put": "Call"}, "option_type", "a swaption does not have"),
        (SWAPTION | {"Premium": "85000"}, "premium", "Premium Date"),
        (FX | {"Counter Amount": "2,500,000"}, "fx_rate", "1.25"),
        (FX | {"Buy Ccy": "EUR"}, "sell/currency", "one column makes it"),
        (FX | {"Fwd Points": "35"}, "fx_rate", "points"),
        (FX | {"Instrument": "NDF", "Ccy Pair": "EURKRW"}, "settlement_currency", "is required"),
        (FX_OPTION | {"Ccy": "USD"}, "option_type", "Call Currency"),
        (without(IRS, "Rate (%)") | {"Rate": "2.75", "Spread": "0.15"}, "spread", "(bp)"),
    ],
)
def test_what_is_in_doubt_is_refused(row, field, cause):
    (error,) = refusal(blotter(row))
    assert (error.pointer, cause in error.message) == (f"/rows/2/{field}", True)


@pytest.mark.parametrize(
    ("heading", "currency", "cells", "rates"),
    [
        ("Rate", "EUR", ["2.75", "-0.3", "0.15"], [0.0275, -0.003, 0.0015]),
        ("Fixed Rate", "JPY", ["0.85", "0.125"], [0.0085, 0.00125]),
        ("Rate", "EUR", ["0.0275", "0.11"], [0.0275, 0.11]),
        ("Rate", "TRY", ["0.41", "0.38"], [0.41, 0.38]),
        ("fixed_rate", "JPY", ["0.85"], [0.85]),
    ],
)
def test_a_column_with_no_unit_is_in_percent_only_if_it_cannot_be_decimals(heading, currency, cells, rates):
    row = without(IRS, "Rate (%)") | {"Ccy": currency, "Float Index": "OWN"}
    body = blotter(*(row | {"Trade ID": cell, heading: cell} for cell in cells))
    assert [trade["fixed_rate"] for trade in read(body)] == rates
    assert any("read in percent" in each for each in warnings_of(body)) == (rates[0] != float(cells[0]))


def test_a_forwards_price_does_not_put_the_swaps_rates_into_percent():
    swap = without(IRS, "Rate (%)") | {"Rate": "0.0275"}
    forward = {"Trade ID": "F", "Product": "FX Fwd"} | without(FX, "Deal #", "Instrument")
    assert read(blotter(swap, forward, forward | {"Trade ID": "G"}))[0] == SWAP


def test_a_spread_with_no_unit_beside_a_rate_with_one_is_warned_of():
    assert "0.025 is 250 bp" in warnings_of(blotter(IRS | {"Spread": "0.025"}))[0]


def test_pay_on_a_sold_swaption_is_warned_of():
    assert warnings_of(blotter(SWAPTION | {"Buy/Sell": "Sell"})) == []
    assert "for the holder" in warnings_of(blotter(SWAPTION | {"Buy/Sell": "Sell", "Pay/Rec": "Pay"}))[0]


def test_legs_may_be_counted_from_one_and_an_error_keeps_that_number():
    leg = {"Direction": "Rec", "Ccy": "EUR", "Notional": "1e7", "Start": "2027-03-17", "Maturity": "5Y"}
    row = {"id": "A", "type": "leg swap"} | {f"Leg {number} {name}": leg[name] for number in (1, 2) for name in leg}
    row |= {"Leg 1 Index": "EUR-ESTR", "Leg 1 Roll Day": "imm", "Leg 2 Fixed Rate (%)": "2"}
    first, second = read(blotter(row))[0]["legs"]
    assert (first["roll_day"], second["fixed_rate"], second["direction"]) == ("IMM", 0.02, "receive")
    assert refusal(blotter(row | {"Leg 2 Notional": "-1"}))[0].pointer == "/rows/2/legs/2/notional"


def test_hidden_rows_are_left_out_and_named():
    book = openpyxl.Workbook()
    for row in (IRS, IRS.values(), (IRS | {"Trade ID": "B"}).values()):
        book.active.append(list(row))
    book.active.row_dimensions[3].hidden = True
    book.save(out := io.BytesIO())
    found = imported(out.getvalue())
    assert ([trade.id for trade in found.amendments[0].trades], found.amendments[0].skipped) == (["A"], {"B"})
    assert "'B'" in found.report["warnings"][0]
    assert len(read(out.getvalue(), hidden_rows="read")) == 2


def test_a_mapping_gives_headings_words_constants_and_options():
    mapping = ColumnMapping(
        columns={"Nr.": "id", "Betrag": "notional (m)", "Von": "start", "Bis": "maturity", "Zins": "rate (%)"}
        | {"Seite": "side", "Kunde": "counterparty", "Rate": None},
        values={"Seite": {"1": "receive", "-1": "pay"}, "kunde": {"NB AG": "North Bank"}},
        constants={"type": "swap", "currency": "EUR", "index": "EUR-ESTR"},
        decimal="comma",
    )
    row = {"Nr.": "A", "Betrag": "10,000", "Von": "17.03.2027", "Bis": "17.03.2032", "Zins": "2,750", "Seite": "-1"}
    check_mapping(mapping)
    assert read(blotter(row | {"Kunde": "nb ag", "Rate": "AA"}), columns=mapping) == [SWAP]
    with pytest.raises(InputError, match=r"/columns/Zins.*fixed_rate"):
        check_mapping(ColumnMapping(columns={"Zins": "fixd_rte"}))


def test_a_cell_that_is_merged_over_rows_is_on_each_of_them():
    book = openpyxl.Workbook()
    book.active.append([*IRS, "Spread (bp)", "Status"])
    for name, own in {"A": [25, "Live"], "B": [], "C": [None, "Cancelled"], "D": []}.items():
        book.active.append([*(IRS | {"Trade ID": name}).values(), *own])
    book.active.merge_cells("J2:J3")
    book.active.merge_cells("K4:K5")
    book.save(out := io.BytesIO())
    assert read(out.getvalue()) == [SWAP | {"id": name, "spread": 0.0025} for name in "AB"]


@pytest.mark.parametrize("row", [IRS | {"Nominal": "£10,000,000"}, FX | {"Amount": "¥2,000,000"}])
def test_a_symbol_of_another_currency_is_refused(row):
    assert "but its currency is" in refusal(blotter(row))[0].message


def test_words_that_change_nothing_are_read():
    wordy = IRS | {"Nominal": "€10m", "Trade Type": "New", "Roll Convention": "Modified Following", "Barrier": "None"}
    assert read(blotter(wordy)) == [SWAP | {"business_day_convention": "modified_following"}]


@pytest.mark.parametrize(
    ("row", "named"),
    [
        (IRS | {"Float Index": "EUR CMS 10Y"}, "CMS"),
        (IRS | {"Float Index": "HICPxT"}, "inflation"),
        (IRS | {"Barrier": "4%"}, "barrier"),
    ],
)
def test_a_row_that_only_a_term_shows_to_be_unsupported_is_refused_by_name_or_skipped(row, named):
    body = blotter(IRS, row | {"Trade ID": "B"})
    assert named in refusal(body)[0].message
    assert read(body, skip_unsupported=True) == [SWAP]


def test_a_barrier_that_is_ignored_is_warned_of():
    assert "booked with no barrier: 2" in warnings_of(blotter(IRS | {"Barrier": "4%"}), ignore_columns="Barrier")[0]


def test_one_frequency_is_that_of_both_legs_of_a_cross_currency_swap():
    sides = {"Pay Ccy": "EUR", "Pay Notional": "10m", "Pay Index": "EUR-ESTR"}
    sides |= {"Rec Ccy": "USD", "Rec Notional": "11m", "Rec Index": "USD-SOFR"}
    (trade,) = read(blotter(without(RATES, "Ccy", "Nominal") | sides | {"Product": "XCCY", "Frequency": "Q"}))
    assert (trade["pay"]["frequency"], trade["receive"]["frequency"]) == ("3M", "3M")
