"""Quotes are listed and compared, and a booking that cites one fails once its inputs have moved."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest

from tests.support.requests import AS_OF, MODEL, ZERO_THRESHOLDS, market, swap

BARE = {name: value for name, value in swap().items() if name not in ("id", "start", "fixed_rate")}
CURVES = market()["curves"] | {"NOK-NOWA": {"flat_rate": 0.04}}  # whose stored fixings reach no other test's market


class Book:
    """A market, a model, a setup and a netting set, all with one id."""

    def __init__(self, client):
        self.client = client
        self.id = uuid4().hex
        self.documents = {
            "markets": market(curves=CURVES),
            "models": MODEL,
            "setups": {"market": self.id, "model": self.id, "simulation": {"paths": 64, "grid": "1Y"}},
            "netting-sets": {"counterparty": "ACME", "trades": [swap("old", direction="receive_fixed")]},
        }
        for collection in self.documents:
            self.store_again(collection)
        self.path = f"/v1/netting-sets/{self.id}"

    def store_again(self, collection):
        self.client.put(f"/v1/{collection}/{self.id}", json=self.documents[collection]).raise_for_status()

    def quote(self, *new_trades, **changes):
        body = {"setup": self.id, "netting_set": self.id, "new_trades": list(new_trades)} | changes
        return self.client.post("/v1/quotes", json=body).raise_for_status().json()

    def book(self, quote, **booking):
        return self.client.post(f"/v1/quotes/{quote['id']}/book", json=booking or None)

    def trades(self):
        return {trade["id"]: trade for trade in self.client.get(self.path).json()["trades"]}


@pytest.fixture
def book(client):
    yield Book(client)
    client.delete("/v1/fixings/NOK-NOWA")


def test_quotes_are_listed_newest_first_with_what_was_quoted_when_and_on_which_market(book):
    given = [book.quote(BARE), book.quote(removed_trades=["old"]), book.quote(BARE | {"maturity": "2Y"})]
    first = book.client.get("/v1/quotes", params={"limit": 2}).json()
    second = book.client.get("/v1/quotes", params={"limit": 1, "cursor": first["next_cursor"]}).json()
    listed = first["items"] + second["items"]
    assert all(each.items() <= quote.items() for each, quote in zip(listed, given[::-1], strict=True))

    Book(book.client).quote(BARE)
    assert book.client.get("/v1/quotes", params={"netting_set": book.id}).json()["items"] == listed

    oldest = listed[-1]
    assert oldest["new_trades"] == [
        BARE | {"id": "swap-20260316-1", "start": "2026-03-18", "fixed_rate": pytest.approx(oldest["par_rate"])}
    ]
    assert (oldest["as_of"], oldest["counterparty"], listed[1]["removed_trades"]) == (AS_OF, "ACME", ["old"])
    assert {"pointer": "/market", "id": book.id, "version": 1} in oldest["inputs"]
    assert abs(datetime.now(UTC) - datetime.fromisoformat(oldest["created_at"])) < timedelta(minutes=5)


def test_a_deal_is_booked_whole_once_and_leaves_the_set_as_it_was_quoted(book):
    quote = book.quote(BARE | {"start": "1M"}, BARE | {"maturity": "2Y"}, removed_trades=["old"])
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: book.book(quote, ids=["A", "old"]), range(4)))
    assert sorted(each.status_code for each in answers) == [200, 409, 409, 409]
    assert "this quote is booked" in book.book(quote).text
    assert [(name, trade["start"]) for name, trade in book.trades().items()] == [
        ("A", "2026-04-16"),
        ("old", "2026-03-18"),
    ]
    assert book.client.get(f"{book.path}/versions").json()["items"][0]["quote"] == quote["id"]
    assert book.quote(BARE)["before"]["cva"]["value"] == pytest.approx(quote["after"]["cva"]["value"])


def test_a_swap_booked_at_its_break_even_rate_pays_for_its_adjustments(book):
    quote = book.quote(BARE | {"maturity": "3Y", "notional": 3e7})
    booked = book.book(quote, fixed_rate="break_even").json()["booked"][0]
    assert booked["fixed_rate"] == quote["break_even_rate"] != quote["par_rate"]
    unwind = book.quote(removed_trades=[booked["id"]])
    assert unwind["removed_npv"] == pytest.approx(unwind["incremental"]["total"]["value"], abs=0.01)


@pytest.mark.parametrize(
    ("collection", "pointer"),
    [
        ("markets", "/market"),
        ("models", "/model"),
        ("setups", "/setup"),
        ("netting-sets", "/netting_set"),
        ("fixings", "/market/fixings/NOK-NOWA"),
    ],
)
def test_a_booking_fails_once_an_input_has_moved(book, collection, pointer):
    book.client.put("/v1/fixings/NOK-NOWA", json={"2026-03-12": 0.04})
    quote = book.quote(swap("N"))
    if collection == "fixings":
        book.client.delete("/v1/fixings/NOK-NOWA")
    else:
        book.store_again(collection)
    for answer in (book.book(quote), book.client.put(f"{book.path}/trades/N?quote={quote['id']}", json=swap("N"))):
        assert (answer.status_code, [each["pointer"] for each in answer.json()["errors"]]) == (409, [pointer])
    assert list(book.trades()) == ["old"]


def test_a_trade_that_cites_a_quote_must_be_the_one_that_was_quoted(book):
    quote = book.quote(BARE)

    def put(name, **changes):
        return book.client.put(f"{book.path}/trades/{name}?quote={quote['id']}", json=swap(name, **changes))

    assert put("N", notional=2e7).json()["errors"][0]["pointer"] == "/notional"
    assert "which the quote did not unwind" in put("old").text
    assert book.client.delete(f"{book.path}/trades/old?quote={quote['id']}").status_code == 422
    charge = [{"date": "2026-03-18", "currency": "EUR", "amount": quote["upfront_charge"]}]
    assert put("N", desk="rates", payments=charge).status_code == 201
    unwind = book.quote(removed_trades=["old"])
    assert book.client.delete(f"{book.path}/trades/old?quote={unwind['id']}").json()["quote"] == unwind["id"]


@pytest.mark.parametrize(
    ("changes", "booking", "words"),
    [
        ({"netting_set": {"counterparty": "ACME"}}, {}, "sent whole"),
        ({}, {"ids": ["A", "B"]}, "one id for each"),
        ({"new_trades": [], "removed_trades": ["old"]}, {"fixed_rate": 0.02}, "one new trade"),
    ],
)
def test_a_booking_that_does_not_fit_its_quote_is_refused(book, changes, booking, words):
    answer = book.book(book.quote(BARE, **changes), **booking)
    assert (answer.status_code, words in answer.text, list(book.trades())) == (422, True, ["old"])


def test_the_cheapest_of_several_stored_sets_can_be_booked(book):
    others = {f"{book.id}-plain": {}, f"{book.id}-csa": {"csa": ZERO_THRESHOLDS}}
    for name, terms in others.items():
        book.client.put(f"/v1/netting-sets/{name}", json={"counterparty": "ACME"} | terms)
    body = {"setup": book.id, "netting_sets": [*others, "nowhere", book.id], "new_trades": [BARE]}
    result = book.client.post("/v1/quotes/compare", json=body).json()
    assert [each["name"] for each in result["quotes"]] == [book.id, *reversed(others), "nowhere"]
    assert result["quotes"][0]["upfront_charge"] == book.quote(BARE)["upfront_charge"] < 0
    assert "/setup" in [
        each["pointer"] for each in book.client.get(f"/v1/quotes/{result['quotes'][0]['quote_id']}").json()["inputs"]
    ]
    assert book.book({"id": result["quotes"][0]["quote_id"]}).json()["id"] == result["cheapest"]
