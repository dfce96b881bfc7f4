"""No row of another counterparty or netting set, and no dead trade, is booked in silence."""

import random

import pytest

from app.files.formats import read_trades
from app.imports.importer import checked
from app.imports.placing import into_named_sets
from app.schemas.errors import InputError
from app.schemas.files import BookImportOptions
from tests.files.test_blotters import HEADINGS, row, text, workbook
from tests.support.files import imported, read, refusal, warnings_of

# Headings; and values that belong in NS-1.1 of North Bank, that end a trade, and that are refused.
COLUMNS = [
    (
        ["Counterparty", "CPTY", "counter_party", "Counterparty Name", "CounterpartyId", "Client"],
        ["North Bank", "NORTH_BANK", "north bank", ""],
        [],
        ["SOUTH", "North Bank AG", "North", "#N/A"],
    ),
    (
        ["Netting Set", "netting_set_id", "NettingSetId"],
        ["NS-1.1", "ns 1 1", ""],
        [],
        ["NS-11", "NS-1.2", "North Bank"],
    ),
    (
        ["Status", "Trade Status", "state", "DEAL_STATE"],
        ["Live", "ACTIVE", "confirmed", "Pending Confirmation", ""],
        ["Cancelled", "CANCELED", "terminated", "Void", "Matured", "Inactive", "not live", "CXL"],
        ["Novated", "Exercised", "Partially Terminated", "7"],
    ),
    (["Confirmation Status"], ["Matched"], [], ["Cancelled"]),
    (["Active", "Is Live"], ["Y", "TRUE"], ["N", "false"], ["maybe"]),
    (["Cancelled"], ["N", "0"], ["Y"], ["2026-03-01"]),
]
each_heading = pytest.mark.parametrize(
    ("heading", "good", "dead", "bad"), [(heading, *values) for headings, *values in COLUMNS for heading in headings]
)


def with_column(heading, values):
    rows = [[value, *row(id=f"T{number}")] for number, value in enumerate(values)]
    return text(*rows, headings=[heading, *HEADINGS])


@each_heading
def test_rows_that_belong_are_imported_and_the_others_refused_by_value(heading, good, dead, bad):
    assert (len(read(with_column(heading, good))), warnings_of(with_column(heading, good))) == (len(good), [])

    values = random.Random(heading).sample(good + dead + bad, k=len(good + dead + bad))
    errors = refusal(with_column(heading, values))
    expected = [(number, value) for number, value in enumerate(values, start=2) if value in bad]
    assert len(errors) == len(expected)
    for error, (number, value) in zip(errors, expected, strict=True):
        assert error.pointer.startswith(f"/rows/{number}/")
        assert f"'{value}'" in error.message
        assert "ignore_columns" not in error.message


@each_heading
def test_a_trade_that_has_ended_is_not_booked_and_is_listed(heading, good, dead, bad):
    found = imported(with_column(heading, dead + good))
    ids = [f"T{number}" for number in range(len(dead))]
    assert (len(found.amendments[0].trades), found.amendments[0].ended) == (len(good), set(ids))
    assert [each.id for each in found.report["not_live"]] == ids


@each_heading
def test_an_ignored_column_warns_of_what_it_would_have_kept_out(heading, good, dead, bad):
    assert warnings_of(with_column(heading, good), ignore_columns=heading) == []
    body = with_column(heading, good + dead[:3] + bad)
    (warning,) = warnings_of(body, ignore_columns=heading.lower())
    assert len(read(body, ignore_columns=heading)) == len(good + dead[:3] + bad)
    assert [value for value in dead[:3] + bad if f"'{value}'" not in warning] == []


def test_a_workbook_with_all_the_columns_and_a_short_row():
    headings = [*HEADINGS, "Cpty", "Netting Set", "Status", "Live"]
    rows = [[*row(id="A"), "North Bank", "NS-1.1", "Live", True], row(id="B")]
    assert [trade["id"] for trade in read(workbook(Trades=[headings, *rows]))] == ["A", "B"]
    errors = refusal(workbook(Trades=[headings, *rows, [*row(id="C"), 1001, "NS-1.1", "Live", False]]))
    assert [error.pointer for error in errors] == ["/rows/4/counterparty"]


def test_an_id_that_is_both_live_and_dead_and_a_file_of_two_entities_are_refused():
    twice = text([*row(), "Cancelled"], [*row(), "Live"], headings=[*HEADINGS, "Status"])
    assert "also the id of row 2" in refusal(twice)[0].message
    assert len(read(with_column("Legal Entity", ["Bank plc", "BANK PLC"]))) == 2
    assert "do not net" in refusal(with_column("Legal Entity", ["Bank plc", "Bank AG"]))[0].message


STORED = {"north": "North Bank", "south rates": "SOUTH", "south fx": "SOUTH", "WEST": "Someone"}


def placed(*owners):
    rows = [[*owner, *row(id=f"T{number}")] for number, owner in enumerate(owners)]
    options = BookImportOptions()
    body = text(*rows, headings=["Cpty", "Netting Set", *HEADINGS])
    found = read_trades(body, options, mapping=None, counterparty=None, most_unpacked=2**24)
    ready = checked(found, into_named_sets(found, STORED), options)
    return {each.netting_set: (each.counterparty, [trade.id for trade in each.trades]) for each in ready.amendments}


def test_a_trade_goes_into_the_netting_set_that_it_names_or_its_counterpartys_only_one():
    assert placed(("NORTH_BANK", ""), ("", "South FX"), ("EAST", ""), ("east", ""), ("SOUTH", "south credit")) == {
        "north": ("North Bank", ["T0"]),
        "south fx": ("SOUTH", ["T1"]),
        "EAST": ("EAST", ["T2", "T3"]),
        "south credit": ("SOUTH", ["T4"]),
    }


def test_a_slash_in_a_counterpartys_name_is_a_hyphen_in_its_new_netting_sets():
    assert placed(("Bank A/S", "")) == {"Bank A-S": ("Bank A/S", ["T0"])}


@pytest.mark.parametrize(
    ("owner", "cause"),
    [
        (("SOUTH", ""), "south fx, south rates"),
        (("SOUTH", "north"), "not the counterparty of 'north'"),
        (("", ""), "neither"),
        (("", "new"), "no counterparty"),
        (("WEST", ""), "another's"),
        (("Bank@Home", ""), "cannot be the id"),
    ],
)
def test_a_trade_whose_netting_set_is_in_doubt_is_refused(owner, cause):
    with pytest.raises(InputError, match=cause):
        placed(("North Bank", ""), owner)
