"""The ticket books only what was quoted and is shown, and says which side the bank has."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import SlowAnswer, go
from tests.support.requests import MODEL, market, swap
from tests.support.ticket import Ticket

pytestmark = pytest.mark.drill
CHANGES = {
    "Market monday has changed": ("markets/monday", market(fx_rates={"EURUSD": 1.2, "EURGBP": 0.8, "USDJPY": 140})),
    "A later market is stored": ("markets/thursday", market(as_of="2026-03-17")),
    "Model usual has changed": ("models/usual", MODEL | {"correlations": []}),
    "Netting set North has changed": ("netting-sets/North/trades/N1", swap("N1", maturity="3Y")),
}


@pytest.fixture
def book(desk):
    return Ticket(desk).book_button


def book_and_wait(page, book):
    book.click()
    expect(page.get_by_text(re.compile("^Booked"))).to_be_visible()


def test_the_page_opens_on_the_latest_market_whatever_was_chosen_before(page, book):
    expect(page.get_by_label("Market")).to_have_value("monday")
    page.get_by_label("Market").select_option("friday")
    expect(page.get_by_text("not the latest market: monday")).to_be_visible()
    page.reload()
    expect(page.get_by_label("Market")).to_have_value("monday")


def test_a_quote_names_the_versions_that_the_service_used(desk, page, book):
    with page.expect_response("**/v1/quotes") as answer:
        page.get_by_label("Notional").fill("3m")
    used = {each["pointer"]: each["version"] for each in answer.value.json()["inputs"]}
    expect(page.locator("#quote")).to_contain_text(
        f"market monday version {used['/market']} (2026-03-16), model usual version {used['/model']}, "
        f"netting set North version {used['/netting_set']}"
    )


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_through_the_api_stops_the_booking_until_quoted_again(desk, page, book, change):
    page.get_by_label("Notional").fill("7m")
    expect(book).to_be_enabled()
    desk.store(*CHANGES[change])
    book.click()
    expect(page.get_by_text(f"Not booked. {change}")).to_be_visible()
    expect(book).to_be_disabled()
    assert desk.booked() == []
    page.get_by_role("button", name="Quote again").click()
    book_and_wait(page, book)
    assert [trade["notional"] for trade in desk.booked()] == [7e6]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("Netting set North has changed", "Netting set: the quote used version"),
        ("Market monday has changed", "Market: the quote used version"),
    ],
)
def test_a_change_after_the_last_check_is_refused_by_the_service_and_quoted_again(desk, page, book, change, message):
    booking = SlowAnswer(page, "**/book")
    book.click()
    booking.wait_until_asked()
    desk.store(*CHANGES[change])
    booking.deliver()
    expect(page.get_by_text(f"Not booked, as the price may have moved. {message}")).to_be_visible()
    expect(book).to_be_disabled()
    assert desk.booked() == []
    page.get_by_role("button", name="Quote again").click()
    book_and_wait(page, book)
    assert len(desk.booked()) == 1


def test_a_booking_whose_answer_is_lost_is_not_made_twice(desk, page, book):
    page.route("**/book", lambda route: (route.fetch(), route.abort()))
    book.click()
    expect(page.get_by_text("did not confirm the booking")).to_be_visible()
    page.get_by_role("button", name="Quote again").click()
    expect(page.get_by_label("Trade id")).to_have_accessible_description(re.compile("already in the netting set"))
    expect(book).to_be_disabled()
    assert len(desk.booked()) == 1


def test_a_quote_left_on_the_screen_goes_out_of_date_by_itself(desk, page):
    desk.open("quote")
    book = page.get_by_role("button", name="Book trade")
    expect(book).to_be_enabled()
    desk.store(*CHANGES["Market monday has changed"])
    expect(page.get_by_text("This quote is out of date")).to_be_visible()
    expect(book).to_be_disabled()


def test_an_edit_is_quoted_on_the_newest_version(desk, page, book):
    version = desk.store(*CHANGES["Market monday has changed"])
    page.get_by_label("Notional").fill("3m")
    expect(page.locator("#quote")).to_contain_text(f"market monday version {version} ")
    expect(book).to_be_enabled()


def test_nothing_is_booked_when_the_market_cannot_be_checked(desk, page, book):
    page.route("**/v1/markets?*", lambda route: route.abort())
    book.click()
    expect(page.get_by_text("Not booked. The market was not checked")).to_be_visible()
    assert desk.booked() == []


def test_an_edit_during_the_check_stops_the_booking(desk, page, book):
    check = SlowAnswer(page, "**/v1/markets?*")
    book.click()
    check.wait_until_asked()
    page.get_by_label("Notional").fill("3m")
    check.deliver()
    expect(page.get_by_text("Not booked")).to_be_visible()
    assert desk.booked() == []


def test_the_top_bar_keeps_the_ticket_and_disables_book_until_it_is_quoted(desk, page, book):
    page.get_by_label("Product").select_option("cap")
    page.get_by_label("Position").select_option("short")
    page.get_by_label("Notional").fill("7m")
    trade_id = page.get_by_label("Trade id").input_value()
    choices = {"Netting set": "South", "Market": "friday", "Own credit": "", "Capital": "50", "Paths": "8192"}
    for label, choice in choices.items():
        expect(book).to_be_enabled()
        quote = SlowAnswer(page, "**/v1/quotes")
        page.get_by_label(label).select_option(choice)
        quote.wait_until_asked()
        assert book.is_disabled()
        quote.deliver()
    go(page, "Jobs")
    go(page, "Quote")
    book_and_wait(page, book)
    [trade] = desk.booked("South")
    assert (trade["id"], trade["type"], trade["position"], trade["notional"]) == (trade_id, "cap", "short", 7e6)
    assert trade["start"] == "2026-03-17"  # spot, on the chosen market


def test_a_funding_spread_that_is_being_typed_disables_book(page, book):
    page.get_by_label("Funding spread").fill("80")
    assert book.is_disabled()
    with page.expect_request("**/v1/quotes") as sent:
        page.get_by_label("Notional").click()
    assert sent.value.post_data_json["bank"]["funding_spread"] == 0.008
    expect(book).to_be_enabled()
    expect(page.get_by_label("Notional")).to_be_focused()


def test_a_late_answer_is_not_shown_for_a_ticket_that_has_changed(page, book):
    quote = SlowAnswer(page, "**/v1/quotes")
    page.get_by_label("Notional").fill("3m")
    quote.wait_until_asked()
    page.get_by_label("Notional").fill("3x")
    quote.deliver()
    expect(page.locator("#quote")).to_have_text("No quote until the ticket is corrected.")
    expect(book).to_be_disabled()


def test_a_market_without_the_tickets_index_does_not_put_another_in_its_place(desk, page, book):
    curves = {name: curve for name, curve in market()["curves"].items() if name != "EUR-EURIBOR-3M"}
    desk.store("markets/friday", market(as_of="2026-03-13", curves=curves))
    page.get_by_label("Index").select_option("EUR-EURIBOR-3M")
    page.get_by_label("Market").select_option("friday")
    expect(page.locator("#quote")).to_contain_text("refused")
    expect(page.get_by_label("Index")).to_have_value("EUR-EURIBOR-3M")
    expect(book).to_be_disabled()


@pytest.mark.parametrize(("position", "kind", "held"), [("long", "Payer", "pay"), ("short", "Receiver", "receive")])
def test_a_swaptions_label_gives_our_side_and_the_api_gets_the_holders(desk, page, book, position, kind, held):
    page.get_by_label("Product").select_option("swaption")
    page.get_by_label("Position").select_option(position)
    page.get_by_label("Direction").select_option(label=f"{kind}: if exercised, we pay fixed")
    book_and_wait(page, book)
    [trade] = desk.booked()
    assert (trade["position"], trade["swap"]["direction"]) == (position, f"{held}_fixed")


def test_a_swaptions_start_follows_its_exercise_until_it_is_typed(page, book):
    page.get_by_label("Product").select_option("swaption")
    exercise = page.get_by_label("Exercise", exact=True)
    start = page.get_by_label("Start")
    # Good Friday and Easter Monday follow 25 March 2027.
    for text, day in {"2031-06-13": "Tue 17 Jun 2031", "18m": "Mon 20 Sep 2027", "25mar27": "Wed 31 Mar 2027"}.items():
        exercise.fill(text)
        expect(start).to_have_accessible_description(day)
    start.fill("2y")
    expect(start).to_have_accessible_description(re.compile("can be read two ways"))
    start.fill("2027-09-21")
    exercise.fill("2029-09-17")
    expect(page.get_by_text("the swap starts before the exercise")).to_be_visible()
    expect(start).to_have_value("2027-09-21")


def test_no_figure_is_seen_while_the_next_quote_is_awaited(page, book):
    rate = page.get_by_label("Fixed rate")
    expect(page.locator(".charge")).to_be_visible()
    quote = SlowAnswer(page, "**/v1/quotes")
    page.get_by_label("Maturity").fill("7y")
    quote.wait_until_asked()
    assert page.locator("#quote").inner_text().strip() == ""
    assert rate.get_attribute("placeholder") == "par"
    assert "%" not in page.locator(".booking").inner_text()
    quote.deliver()
    expect(page.locator("#quote")).to_contain_text("for 7Y")
