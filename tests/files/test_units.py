"""A rate is booked as its cell shows it, whatever unit its heading has."""

import io
import random

import openpyxl
import pytest

from tests.files.test_blotters import HEADINGS, row, text
from tests.support.files import read, refusal, warnings_of

CAP = {"id": "C", "type": "cap", "currency": "EUR", "notional": 1e7, "start": "2026-06-18", "maturity": "3Y"}
CAP |= {"position": "long", "index": "EUR-ESTR"}
SWAP = dict(zip(HEADINGS, row(), strict=True))
FORWARD = {"id": "F", "type": "equity_forward", "position": "long", "underlying": "SPX", "quantity": 10}
FORWARD |= {"maturity": "2028-03-17"}
# What a cell holds for each unit of the decimal that it shows, by its format.
SHOWING_A_UNIT = {
    "0%": 1,
    "0.00%": 1,
    "0.000%;[Red]-0.000%": 1,
    "#,##0.00\\ %": 1,
    '0.00"%"': 100,
    "0.00\\%": 100,
    '0" bp"': 10_000,
    "0.0\\b\\p": 10_000,
}
SHOWING_NO_UNIT = ["General", "0.00", "0.00_%", '#,##0.00" GBP"', "[$€-407]0.00"]


def sheet(trade, heading, value, number_format):
    book = openpyxl.Workbook()
    book.active.append([heading, *trade])
    book.active.append([value, *trade.values()])
    book.active["A2"].number_format = number_format
    book.save(out := io.BytesIO())
    return out.getvalue()


def without(trade, field):
    return {name: value for name, value in trade.items() if name != field}


@pytest.mark.parametrize(("unit", "per_unit"), [("", 1), (" (%)", 100), (" (bp)", 10_000)])
@pytest.mark.parametrize(("trade", "field"), [(SWAP, "fixed_rate"), (SWAP, "spread"), (CAP, "strike")])
def test_a_cells_own_unit_wins_and_a_bare_number_takes_its_headings(trade, field, unit, per_unit):
    chance = random.Random(field + unit)
    cells = list(SHOWING_A_UNIT.items())
    cells += [(number_format, per_unit) for number_format in SHOWING_NO_UNIT]
    for number_format, held in cells:
        rate = chance.choice([-1, 1]) * chance.randint(10, 450) / 10_000
        body = sheet(without(trade, field), field + unit, rate * held, number_format)
        assert read(body)[0][field] == pytest.approx(rate, rel=1e-12), number_format
    for written in ("2.75%", "275bp"):
        assert read(sheet(without(trade, field), field + unit, written, "0.00%"))[0][field] == 0.0275


@pytest.mark.parametrize(
    ("heading", "value", "number_format"), [("strike", 1.05, "0%"), ("Strike (%)", 105, "0"), ("strike", "105%", "@")]
)
def test_a_price_is_refused_in_percent(heading, value, number_format):
    (error,) = refusal(sheet(FORWARD, heading, value, number_format))
    assert (error.pointer, "percent" in error.message) == ("/rows/2/strike", True)


def test_a_decimal_under_a_heading_in_percent_is_warned_of():
    headings = [name.replace("fixed_rate", "Fixed Rate (%)") for name in HEADINGS]
    rows = [row(id=str(number), fixed_rate=rate) for number, rate in enumerate(["2.75", "0.0275", "0.05%", "0"])]
    (warning,) = warnings_of(text(*rows, headings=headings))
    assert warning.startswith("row 3, fixed_rate: is read as only 0.0275%")


def test_a_percentage_under_a_heading_in_basis_points_is_warned_of():
    headings = [name.replace("fixed_rate", "Fixed Rate (bp)") for name in HEADINGS]
    rows = [row(id=str(number), fixed_rate=rate) for number, rate in enumerate(["275", "2.75", "5bp", "0"])]
    (warning,) = warnings_of(text(*rows, headings=headings))
    assert warning.startswith("row 3, fixed_rate: is read as only 0.0275%")


@pytest.mark.parametrize("heading", ["notional", "notional (m)"])
@pytest.mark.parametrize(
    ("held", "number_format"),
    [(10, '0"m"'), (10, '0.0" mm"'), (1e7, '0.0,,"m"'), (1e7, '#,##0,"k";(#,##0,"k")'), (1e4, "0\\k")],
)
def test_an_amount_is_as_large_as_its_format_shows_it(heading, held, number_format):
    (trade,) = read(sheet(without(CAP, "notional") | {"strike": 0.03}, heading, held, number_format))
    assert trade["notional"] == 1e7
