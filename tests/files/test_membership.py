"""No row of another counterparty or netting set, and no dead trade, is booked in silence."""

import random

import pytest

from tests.files.test_blotters import HEADINGS, blotter, read, refusal, row, text, workbook

# Headings, values that belong in the netting set NS-1.1 of North Bank, and values that do not.
COLUMNS = [
    (
        ["Counterparty", "CPTY", "counter_party", "Counterparty Name", "CounterpartyId", "Client"],
        ["North Bank", "NORTH_BANK", "north bank", ""],
        ["SOUTH", "North Bank AG", "North", "#N/A"],
    ),
    (["Netting Set", "netting_set_id", "NettingSetId"], ["NS-1.1", "ns 1 1", ""], ["NS-11", "NS-1.2", "North Bank"]),
    (
        ["Status", "Trade Status", "state", "DEAL_STATE"],
        ["Live", "ACTIVE", "confirmed", "Pending Confirmation", ""],
        ["Cancelled", "CANCELED", "terminated", "Void", "Matured", "Inactive", "not live", "CXL"],
    ),
    (["Active", "Is Live"], ["Y", "TRUE"], ["N", "false"]),
    (["Cancelled"], ["N", "0"], ["Y", "2026-03-01"]),
]
each_heading = pytest.mark.parametrize(
    ("heading", "good", "bad"), [(heading, good, bad) for headings, good, bad in COLUMNS for heading in headings]
)


def with_column(heading, values):
    rows = [[value, *row(id=f"T{number}")] for number, value in enumerate(values)]
    return text(*rows, headings=[heading, *HEADINGS])


@each_heading
def test_rows_that_belong_are_imported_and_the_others_refused_by_value(heading, good, bad):
    matching = blotter(with_column(heading, good))
    assert (len(matching.trades), matching.warnings) == (len(good), [])

    values = random.Random(heading).sample(good + bad, k=len(good + bad))
    errors = refusal(with_column(heading, values))
    expected = [(number, value) for number, value in enumerate(values, start=2) if value in bad]
    assert len(errors) == len(expected)
    for error, (number, value) in zip(errors, expected, strict=True):
        assert error.pointer.startswith(f"/rows/{number}/")
        assert f"'{value}'" in error.message
        assert "ignore_columns" not in error.message


@each_heading
def test_an_ignored_column_warns_of_what_it_would_have_refused(heading, good, bad):
    assert blotter(with_column(heading, good), ignore_columns=heading).warnings == []
    found = blotter(with_column(heading, good + bad), ignore_columns=heading.lower())
    (warning,) = found.warnings
    assert len(found.trades) == len(good + bad)
    assert [value for value in bad if f"'{value}'" not in warning] == []


def test_a_workbook_with_all_the_columns_and_a_short_row():
    headings = [*HEADINGS, "Cpty", "Netting Set", "Status", "Live"]
    rows = [[*row(id="A"), "North Bank", "NS-1.1", "Live", True], row(id="B")]
    assert [trade["id"] for trade in read(workbook(Trades=[headings, *rows]))] == ["A", "B"]
    errors = refusal(workbook(Trades=[headings, *rows, [*row(id="C"), 1001, "NS-1.1", "Live", False]]))
    assert [error.pointer for error in errors] == ["/rows/4/counterparty", "/rows/4/status"]
