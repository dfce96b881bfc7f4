"""Booking a deal on its quote. That fails if any stored input of the quote has moved since."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from app.books.bookkeeper import Bookkeeper
from app.books.given_quotes import GivenQuotes
from app.books.resolver import collection_at
from app.books.storable import check_trades
from app.books.versions import ChangedError, Writer, expected_version
from app.quant.dates.days import to_day
from app.quant.products.drafts import place_of_fixed_rate, with_dates_for_tenors
from app.schemas.documents import DocumentVersion
from app.schemas.draft_trades import Terms, in_brief, with_terms
from app.schemas.errors import FieldError, InputError
from app.schemas.index_names import with_standard_indices
from app.schemas.jobs import StoredInput, stored_netting_set
from app.schemas.quotes import BookedQuote, QuoteBooking, QuoteSummary
from app.schemas.trades import TRADE, Trade
from app.store.documents import DocumentStore

_AGREED_LATER = ("id", "desk", "payments")  # and the fixed rate: the charge is paid through one of the last two


class MovedError(InputError):
    """A quote is out of date."""


class _Deal(NamedTuple):
    quote: QuoteSummary
    netting_set: StoredInput
    new_trades: list[Trade]  # with dates in place of tenors


class QuotedDeals:
    def __init__(self, documents: DocumentStore, bookkeeper: Bookkeeper, quotes: GivenQuotes) -> None:
        self._documents = documents
        self._bookkeeper = bookkeeper
        self._quotes = quotes

    def book(self, quote_id: str, booking: QuoteBooking, writer: Writer) -> BookedQuote:
        """Book all of a quote's new trades and unwinds, as one version."""
        deal = self._deal(quote_id)
        trades = _with_ids(_at_agreed_rate(deal, booking), booking.ids)
        check_trades(trades, [f"/new_trades/{number}" for number in range(len(trades))])
        info = self._store(deal, trades, writer)
        return BookedQuote(**dict(info), booked=trades, removed=deal.quote.removed_trades)

    def book_trade(self, quote_id: str, name: str, trade: Trade, *, writer: Writer) -> DocumentVersion:
        """Book a trade that has been checked, if it is the whole of a quoted deal."""
        deal = self._deal(quote_id, name)
        if len(deal.new_trades) != 1 or deal.quote.removed_trades not in ([], [trade.id]):
            raise _is_more(quote_id)
        quoted, booked = (_quoted_terms(each) for each in (deal.new_trades[0], trade))
        if others := [field for field in quoted | booked if quoted.get(field) != booked.get(field)]:
            raise InputError(
                f"/{others[0]}", f"is not as in the quote, which has {quoted.get(others[0], 'its default')}"
            )
        return self._store(deal, [trade], writer)

    def remove_trade(self, quote_id: str, name: str, trade_id: str, *, writer: Writer) -> DocumentVersion:
        deal = self._deal(quote_id, name)
        if trade_id not in deal.quote.removed_trades:
            raise InputError("", f"the quote {quote_id} does not unwind '{trade_id}'")
        if deal.new_trades or len(deal.quote.removed_trades) > 1:
            raise _is_more(quote_id)
        return self._store(deal, [], writer)

    def _deal(self, quote_id: str, name: str | None = None) -> _Deal:
        quote = QuoteSummary.model_validate(self._quotes.answer(quote_id))
        netting_set = stored_netting_set(quote.inputs)
        if netting_set is None:
            raise InputError("", f"the quote {quote_id} is of a netting set that was sent whole, and not a stored one")
        if name not in (None, netting_set.id):
            raise InputError("", f"the quote {quote_id} is of the netting set '{netting_set.id}'")
        self._check_unmoved(quote)
        assert quote.as_of is not None
        return _Deal(
            quote, netting_set, [with_dates_for_tenors(each, to_day(quote.as_of)) for each in quote.new_trades]
        )

    def _store(self, deal: _Deal, trades: Sequence[Trade], writer: Writer) -> DocumentVersion:
        name = deal.netting_set.id
        expected_version(name, self._documents.head("netting-sets", name), writer)
        on_the_quoted_version = replace(writer, versions=[str(deal.netting_set.version)], quote=deal.quote.id)
        try:
            return self._bookkeeper.book(name, trades, on_the_quoted_version, removed=deal.quote.removed_trades)[0]
        except ChangedError:  # another booking came first, a moment ago
            self._check_unmoved(deal.quote)
            raise

    def _check_unmoved(self, quote: QuoteSummary) -> None:
        if moves := list(self._moves(quote)):
            raise MovedError.of(moves)

    def _moves(self, quote: QuoteSummary) -> Iterator[FieldError]:
        for used in quote.inputs:
            last = self._documents.last(collection_at(used.pointer), used.id)
            assert last is not None
            if last.info.quote == quote.id:
                yield FieldError(pointer=used.pointer, message=f"this quote is booked, in version {last.info.version}")
            elif last.info.version != used.version:
                now = "has been retired" if last.info.retired else f"is now at version {last.info.version}"
                message = f"the quote used version {used.version} of '{used.id}', which {now}: quote again"
                yield FieldError(pointer=used.pointer, message=message)


def _at_agreed_rate(deal: _Deal, booking: QuoteBooking) -> list[Trade]:
    if booking.fixed_rate is None:
        return deal.new_trades
    place = place_of_fixed_rate(deal.new_trades[0]) if len(deal.new_trades) == 1 else None
    if place is None:
        raise InputError("/fixed_rate", "is for a quote of one new trade that has one fixed rate")
    rate = deal.quote.break_even_rate if booking.fixed_rate == "break_even" else booking.fixed_rate
    if rate is None:
        raise InputError("/fixed_rate", "the quote has no break-even rate")
    return [TRADE.validate_python(with_terms(in_brief(deal.new_trades[0]), {place: rate}))]


def _with_ids(trades: list[Trade], ids: Sequence[str] | None) -> list[Trade]:
    if ids is None:
        return trades
    if len(ids) != len(trades):
        raise InputError("/ids", f"needs one id for each of the quote's new trades, of which there are {len(trades)}")
    return [trade.model_copy(update={"id": name}) for trade, name in zip(trades, ids, strict=True)]


def _quoted_terms(trade: Trade) -> Terms:
    """Return the terms that a booking must share with its quote."""
    terms = in_brief(with_standard_indices(trade, ()))
    if (place := place_of_fixed_rate(trade)) is not None:
        terms = with_terms(terms, {place: None})
    return {field: value for field, value in terms.items() if field not in _AGREED_LATER}


def _is_more(quote_id: str) -> InputError:
    return InputError("", f"the quoted deal is not this one trade: book it whole, with POST /v1/quotes/{quote_id}/book")
