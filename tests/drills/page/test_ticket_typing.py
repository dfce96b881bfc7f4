"""The ticket reads dates and numbers as traders type them, says how, and refuses what has two readings."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.ticket import Ticket

pytestmark = pytest.mark.drill
TWO_WAYS = re.compile("can be read two ways")
NO_NUMBER = re.compile("^give a number")
NO_SUCH_DAY = re.compile("no such day")
# By a field's kind: each text, and its value or its refusal.
READINGS = {
    "date": {
        "spot": "spot",
        "SPOT": "spot",
        "5y": "5Y",
        "5 years": "5Y",
        "18m": "18M",
        "1y6m": "1Y6M",
        "1Y 6M": "1Y6M",
        "2w": "2W",
        "22-Dec-26": "2026-12-22",
        "22dec26": "2026-12-22",
        "22 dec 2026": "2026-12-22",
        "2 September 2027": "2027-09-02",
        "Dec 22, 2026": "2026-12-22",
        "2026-12-22": "2026-12-22",
        "2027/3/4": "2027-03-04",
        "29-Feb-28": "2028-02-29",
        "03/04/27": TWO_WAYS,
        "3.4.2027": TWO_WAYS,
        "27-03-04": TWO_WAYS,
        "5": TWO_WAYS,
        "2d": TWO_WAYS,
        "Dec-26": re.compile("the day, the month and the year"),
        "22 dec": re.compile("the day, the month and the year"),
        "29-Feb-27": NO_SUCH_DAY,
        "2027-13-01": NO_SUCH_DAY,
        "0-Jan-27": NO_SUCH_DAY,
        "22-Dex-26": NO_SUCH_DAY,
        "1.5y": re.compile("1y6m"),
        "6m1y": re.compile("1y6m"),
        "-1y": re.compile("give a tenor"),
    },
    "notional": {
        "1b": 1e9,
        "1bn": 1e9,
        "0.125bn": 125e6,
        "50m": 50e6,
        "50MM": 50e6,
        "250k": 250e3,
        "1.5m": 1.5e6,
        "1,5m": 1.5e6,
        "1.250m": 1.25e6,
        "250,000": 250e3,
        "1,000,000": 1e6,
        "1.000.000": 1e6,
        "1 000 000": 1e6,
        "1,000,000.50": 1_000_000.5,
        "250.000": TWO_WAYS,
        "1,250m": TWO_WAYS,
        "25,00": NO_NUMBER,
        "1,00,000": NO_NUMBER,
        "1e6": NO_NUMBER,
        "5%": NO_NUMBER,
        "m": NO_NUMBER,
        "-5m": re.compile("above zero"),
    },
    "rate": {
        "2.85": 0.0285,
        "2,85": 0.0285,
        "2.85%": 0.0285,
        "2,85 %": 0.0285,
        "2.850": 0.0285,
        "2,8512": 0.028512,
        "0,125": 0.00125,
        "12bp": 0.0012,
        "\u22120.1": -0.001,
        "1,000": TWO_WAYS,
        "2,850": TWO_WAYS,
        "2.85m": NO_NUMBER,
        "2,8,5": NO_NUMBER,
    },
    "spread": {"12": 0.0012, "12bp": 0.0012, "-12,5 bps": -0.00125, "0.5%": 0.005, "1,250": TWO_WAYS},
    "price": {"1.105": 1.105, "1,1025": 1.1025, "5,000.5": 5000.5, "1,105": TWO_WAYS, "12bp": NO_NUMBER},
    "amounts": {"1m, 5m": [1e6, 5e6], "1,5m": TWO_WAYS},
}
READ = """async ([kind, text]) => {
    const { READERS } = await import("./desk/readers.js");
    try {
        return READERS[kind](text);
    } catch (error) {
        return `refused: ${error.message}`;
    }
}"""


@pytest.mark.parametrize("kind", READINGS)
def test_each_text_is_read_or_refused(service, page, kind):
    page.goto(f"{service.url}/#jobs")
    for text, wanted in READINGS[kind].items():
        read = page.evaluate(READ, [kind, text])
        if isinstance(wanted, re.Pattern):
            assert str(read).startswith("refused: ") and wanted.search(read.removeprefix("refused: ")), text
        else:
            assert read == wanted, text


def test_what_was_read_is_said_beside_each_field_and_is_what_is_quoted(desk):
    ticket = Ticket(desk)
    typed = {"Fixed rate, %": "2,85", "Notional": "1.5mm", "Start": "22-Dec-26", "Maturity": "1y6m"}
    [trade] = ticket.quote(typed)["new_trades"]
    assert [trade[name] for name in ("fixed_rate", "notional", "start", "maturity")] == [
        0.0285,
        1.5e6,
        "2026-12-22",
        "1Y6M",
    ]
    said = [re.compile(r"^2\.85%"), "1,500,000", "Tue 22 Dec 2026", "Thu 22 Jun 2028, 1Y6M from the start"]
    for label, words in zip(typed, said, strict=True):
        expect(ticket.field(label)).to_have_accessible_description(words)


def test_a_text_with_two_readings_stops_the_quote_and_says_how_to_write_it(desk):
    ticket = Ticket(desk)
    ticket.enter({"Start": "03/04/27", "Fixed rate, %": "1,000"})
    expect(ticket.field("Start")).to_have_accessible_description(re.compile("name the month, as in 22-Dec-26"))
    expect(ticket.field("Fixed rate, %")).to_have_accessible_description(re.compile(r"give 1\.000 or 1000"))
    expect(ticket.figures).to_have_text("No quote until the ticket is corrected.")
    expect(ticket.book_button).to_be_disabled()


def test_a_figure_that_looks_like_another_unit_is_doubted(desk, page):
    Ticket(desk).quote({"Fixed rate, %": "0.0285", "Notional": "50"})
    expect(page.get_by_text("Read as 0.0285%, not 2.85%")).to_be_visible()
    expect(page.get_by_text("Read as 50, not 50m")).to_be_visible()
    page.get_by_label("Funding spread").fill("0.5")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Read as 0.5 bp")).to_be_visible()


def test_a_forward_start_counts_from_the_indexs_own_spot_date(desk):
    ticket = Ticket(desk)
    for index, typed, start, words in [
        ("EUR-EURIBOR-6M", "spot", "2026-03-18", "Wed 18 Mar 2026"),
        ("GBP-SONIA", "1y", "2027-03-16", "Tue 16 Mar 2027, 1Y from spot"),
        ("EUR-EURIBOR-6M", "2y", "2028-03-18", "Mon 20 Mar 2028, 2Y from spot, rolled from Sat 18 Mar 2028"),
        ("EUR-EURIBOR-6M", "1y", "2027-03-18", "Thu 18 Mar 2027, 1Y from spot"),
    ]:
        assert ticket.quote({"Index": index, "Start": typed})["new_trades"][0]["start"] == start
        expect(ticket.field("Start")).to_have_accessible_description(words)
    assert ticket.book()["start"] == "2027-03-18"


def test_a_maturity_that_has_passed_is_refused(desk):
    ticket = Ticket(desk)
    ticket.enter({"Maturity": "22-Dec-25"})
    expect(ticket.field("Maturity")).to_have_accessible_description(re.compile("is not after the market's date"))
    expect(ticket.book_button).to_be_disabled()
