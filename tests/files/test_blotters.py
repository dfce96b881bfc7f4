"""A blotter saved in any of the usual ways holds the same trades; one in doubt is refused."""

import csv
import io
import zipfile
from datetime import date, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.files.dates import Dates
from app.files.numbers import Numbers
from app.schemas.errors import TooLargeError
from tests.support.files import read, refusal
from tests.support.requests import PRODUCTS

HEADINGS = ["id", "type", "desk", "currency", "notional", "start", "maturity", "direction", "fixed_rate", "index"]
ROW = ["A1", "swap", "Rates", "EUR", "12500000.5", "2026-03-17", "2036-04-03", "pay_fixed", "0.0275", "EUR-ESTR"]
TRADE = dict(zip(HEADINGS, ROW, strict=True)) | {"notional": 12500000.5, "fixed_rate": 0.0275}


def row(**changes):
    return list((dict(zip(HEADINGS, ROW, strict=True)) | changes).values())


def text(*rows, delimiter=",", encoding="utf-8", headings=HEADINGS, above=()):
    csv.writer(out := io.StringIO(), delimiter=delimiter).writerows([*above, headings, *rows])
    return out.getvalue().encode(encoding)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for each in rows:
            sheet.append(each)
    book.save(out := io.BytesIO())
    return out.getvalue()


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("encoding", "desk"),
    [
        *((each, "金利 Zürich") for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be")),
        *(("cp1252", each) for each in ("Société Générale", "Zürich", "Été €")),
        *(("shift_jis", each) for each in ("金利デスク", "東京", "スワップ")),
    ],
)
def test_encodings_and_delimiters(encoding, desk, delimiter):
    assert read(text(row(desk=desk), delimiter=delimiter, encoding=encoding)) == [TRADE | {"desk": desk}]


@pytest.mark.parametrize(
    "changes",
    [
        {"notional": "12,500,000.50", "fixed_rate": "2.75%"},
        {"notional": "12.500.000,50", "fixed_rate": "0,0275"},
        {"notional": "12\u202f500\u202f000,5", "fixed_rate": "2,750 %"},
        {"notional": "12'500'000.5", "fixed_rate": "275bp"},
        {"notional": "1.25000005E+07", "fixed_rate": "2.75E-2"},
        {"start": "17.03.2026", "maturity": "03.04.2036"},
        {"start": "17/03/2026", "maturity": "03/04/2036"},
        {"start": "3/17/2026", "maturity": "4/3/2036 12:00:00 AM"},
        {"start": "17-Mar-26", "maturity": "April 3, 2036"},
        {"start": "46098", "maturity": "20360403"},
        {"start": "2026年3月17日", "maturity": "2036/4/3"},
        {"type": "SWAP", "direction": "Pay Fixed", "currency": " eur "},
    ],
)
def test_numbers_dates_and_words(changes):
    assert read(text(row(**changes), delimiter=";")) == [TRADE]


def test_titles_empty_rows_and_headings_in_any_case():
    headings = [name.replace("_", " ").title() for name in HEADINGS]
    body = text([], ROW, [""] * 10, headings, headings=headings, above=[["Blotter; as of 17.03.2026"], []])
    assert read(body) == [TRADE]


def test_a_unit_in_a_heading_is_honoured():
    headings = [name.replace("fixed_rate", "Fixed Rate (%)") for name in HEADINGS]
    assert read(text(row(fixed_rate="0.5"), headings=headings))[0]["fixed_rate"] == 0.005


def test_a_workbook_with_typed_cells():
    cells = row(id=1001, notional=12500000.5, start=date(2026, 3, 17), maturity=49768, fixed_rate=0.0275)
    assert read(workbook(Notes=[["nothing"]], Trades=[["Title"], [], HEADINGS, cells])) == [TRADE | {"id": "1001"}]


def flat(node, prefix=""):
    for name, value in node.items():
        if name == "notionals":
            yield prefix + name, "; ".join(f"{day}={amount}" for day, amount in value.items())
        elif isinstance(value, dict):
            yield from flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, "|".join(value) if isinstance(value, list) else value


def test_every_product_can_be_imported():
    amortising = TRADE | {"notionals": {"2030-04-03": 5e6, "2032-04-03": 1e6}, "end_of_month": True, "payment_lag": 2}
    trades = [*PRODUCTS.values(), amortising]
    rows = [dict(flat(trade)) for trade in trades]
    headings = list(dict.fromkeys(name for each in rows for name in each))
    assert read(text(*([each.get(name, "") for name in headings] for each in rows), headings=headings)) == trades


@pytest.mark.parametrize(
    ("body", "option", "field", "value"),
    [
        (text(row(start="03/04/2026")), {"date_order": "mdy"}, "start", "2026-03-04"),
        (text(row(start="26/03/17")), {"date_order": "ymd"}, "start", "2026-03-17"),
        (text(row(notional="1.250", fixed_rate="3%")), {"decimal": "comma"}, "notional", 1250),
        (text(row(desk="Ставки"), encoding="cp1251"), {"encoding": "cp1251"}, "desk", "Ставки"),
        (workbook(A=[HEADINGS, ROW], B=[HEADINGS, row(id="B")]), {"sheet": "B"}, "id", "B"),
        (text([*ROW, "x"], headings=[*HEADINGS, "Colour"]), {"ignore_columns": "colour"}, "id", "A1"),
    ],
    ids=lambda each: "" if isinstance(each, bytes) else None,
)
def test_what_is_in_doubt_is_refused_with_the_option_that_settles_it(body, option, field, value):
    assert f"option {next(iter(option))}" in refusal(body)[0].message
    assert read(body, **option)[0][field] == value


def test_every_bad_row_is_listed_by_its_number():
    rows = [
        ROW,
        row(id="B", fixed_rate="2.75"),
        [],
        row(id="C", type="swop"),
        row(id="D", start="31.02.2026", notional="lots"),
        ROW,
        row(id="E", start="1Y"),
        [*row(id="F"), "extra"],
        row(id="G", desk="#N/A"),
        ["Total", "", "", "", "1"],
    ]
    errors = refusal(text(*rows))
    assert [error.pointer.removeprefix("/rows/") for error in errors] == [
        "3/fixed_rate", "5/type", "6/notional", "6/start", "7/id", "8/start", "9", "10/desk", "11/type",
    ]  # fmt: skip
    assert "0.0275" in errors[0].message
    assert "'swap'" in errors[1].message
    assert "row 2" in errors[4].message


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "no row of headings"),
        (text(row(desk="Zürich")) + b"\xe9", "encoding is unclear"),
        (text(), "has 0 rows"),
        (text(ROW, above=[row(id="Z")]), "above the headings"),
        (text(ROW) + b'"A2,swap\r\nA3', "quotation mark"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable"),
        (workbook(A=[HEADINGS, row(desk="=A1")]), "C2 has no value"),
    ],
    ids=lambda each: "" if isinstance(each, bytes) else None,
)
def test_unreadable_files_say_why(body, cause):
    assert cause in refusal(body)[0].message


def test_a_workbook_is_refused_by_its_unpacked_size():
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(2**25))
    with pytest.raises(TooLargeError):
        read(out.getvalue())


@given(st.integers(-(10**14), 10**14), st.sampled_from(["", ",", ".", " ", "'"]), st.sampled_from(".,"))
def test_a_number_is_read_rightly_or_refused(thousandths, group, mark):
    written = f"{thousandths / 1000:_.3f}".replace(".", mark).replace("_", "" if group == mark else group)
    assert Numbers([written], "point" if mark == "." else "comma").read(written) == thousandths / 1000
    try:
        assert Numbers([written], None).read(written) == thousandths / 1000
    except ValueError:
        assert 1 <= abs(thousandths / 1000) < 1000


@given(
    st.lists(st.integers(0, 20_000), min_size=1, max_size=4),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%y/%m/%d", "%d.%m.%y", "%d%b%y"]),
)
def test_a_date_is_read_rightly_or_refused(offsets, form):
    days = [date(2020, 1, 1) + timedelta(each) for each in offsets]
    cells = [day.strftime(form) for day in days]
    try:
        assert [Dates(cells, None).read(cell) for cell in cells] == [day.isoformat() for day in days]
    except ValueError as error:
        assert "/" in form
        assert "date_order" in str(error)
