"""A file of quotes or fixings, imported into a stored market or a new one: all of it, or none."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from app.books.bookkeeper import Bookkeeper, as_sent
from app.books.shelf import Shelf
from app.books.versions import ChangedError, Writer, expected_version
from app.files.market.draft import Json, MarketDraft
from app.files.market.rows import each_row, unit_warnings
from app.files.market.tables import QuoteFile, read_quotes
from app.files.market.writing import write_row
from app.imports.market_changes import change_warnings, new_entries
from app.imports.market_moves import move_warnings
from app.schemas.errors import FieldError, InputError
from app.schemas.files import MarketImportOptions, MarketImportResult
from app.schemas.market import Market
from app.schemas.parsing import validate
from app.schemas.wording import some_of


class MarketImporter:
    def __init__(self, shelf: Shelf, bookkeeper: Bookkeeper, *, most_unpacked: float) -> None:
        self._shelf = shelf
        self._bookkeeper = bookkeeper
        self._most_unpacked = most_unpacked

    def run(self, name: str, body: bytes, options: MarketImportOptions, *, writer: Writer) -> MarketImportResult:
        """Write the file into the latest version, and again if another writer came first."""
        while True:
            stored, head = self._shelf.market_document(name)
            version = expected_version(name, head, writer)
            on_this_version = replace(
                writer, versions=[str(version)] if version else None, only_new=not version, dry_run=options.dry_run
            )
            try:
                return self._import(name, body, options, stored=stored, writer=on_this_version)
            except ChangedError:
                continue

    def _import(
        self, name: str, body: bytes, options: MarketImportOptions, *, stored: Json, writer: Writer
    ) -> MarketImportResult:
        known = {*stored.get("indices", ()), *stored.get("equities", ()), *stored.get("credit", ())}
        found = read_quotes(body, options, known=known, most_unpacked=self._most_unpacked)
        draft = MarketDraft(
            stored, _valuation_date(found, options, stored), keeps_other_instruments=options.other_instruments == "keep"
        )
        each_row(found.rows, partial(write_row, draft))
        draft.finish()
        warnings = [
            *found.warnings,
            *unit_warnings(found.rows),
            *_settle_base_currency(draft, options),
            *_check_value_dates(draft),
            *move_warnings(draft),
            *change_warnings(draft),
            *_title_date_warnings(found, draft.document["as_of"]),
        ]
        try:
            market = validate(Market, draft.document)
            info = self._bookkeeper.put("markets", name=name, document=market, writer=writer)
        except InputError as error:
            raise InputError.of([_at_its_row(each, draft) for each in error.errors]) from None
        added = new_entries(draft)
        return MarketImportResult(
            id=name,
            version=info.version,
            created=not stored,
            dry_run=options.dry_run,
            as_of=market.as_of,
            quotes=len(found.rows) - draft.fixings,
            fixings=draft.fixings,
            added=["/".join(each) for each in added],
            replaced=["/".join(each) for each in draft.replaced if each not in added],
            ignored_columns=list(dict.fromkeys(found.ignored_columns)),
            warnings=info.warnings + warnings,
            market=as_sent(market) if options.dry_run else None,
        )


def _valuation_date(found: QuoteFile, options: MarketImportOptions, stored: Json) -> str:
    """All the rows that give a date must give the same."""
    as_of = None if options.as_of is None else options.as_of.isoformat()
    for row in found.rows:
        own = row.read("as_of", row.dates.read)
        as_of = as_of or own
        if own is not None and (own != as_of or "-" not in own):
            raise row.refusal("as_of", f"is {own}, and the market's is {as_of}" if "-" in own else "is not a date")
    if as_of is None and not stored:
        raise InputError("", "the market is new, and the file has no date: set the option as_of")
    return as_of or str(stored["as_of"])


def _title_date_warnings(found: QuoteFile, as_of: str) -> Iterator[str]:
    if found.dates_in_titles and as_of not in found.dates_in_titles:
        yield f"a title has the date {found.dates_in_titles[0]}, and the market's is {as_of}: the option as_of sets it"


def _settle_base_currency(draft: MarketDraft, options: MarketImportOptions) -> Iterator[str]:
    document = draft.document
    if options.base_currency is not None:
        document["base_currency"] = options.base_currency
    if "base_currency" not in document:
        currency = next(filter(None, map(draft.currency_of, document.get("curves", ()))), None)
        if currency is None:
            raise InputError("", "the market is new, so it needs a curve, and the option base_currency")
        document["base_currency"] = currency
        yield f"the base currency is taken to be {currency}, that of the first curve: the option base_currency sets it"


def _check_value_dates(draft: MarketDraft) -> Iterator[str]:
    """A market's FX rates are all for their spot dates, or all for today."""
    was, now = (each.get("fx_rates_for", "today") for each in (draft.stored, draft.document))
    if was == now:
        return
    word = "fx spot" if was == "spot" else "fx rate"
    if kept := [pair for pair in draft.document["fx_rates"] if ("fx_rates", pair) not in draft.replaced]:
        message = f"the file's FX rates are for {now}, and the stored {some_of(kept)} for {was}"
        raise InputError("", f"{message}: give a rate for each, or call them {word}")
    if draft.stored.get("fx_rates"):
        yield f"fx_rates were for {was}, and are now for {now}; the instrument {word} would keep that"


def with_unit_hint(message: str) -> str:
    is_about_units = "it is a decimal" in message or "a rate is a decimal" in message
    return message + "; state its unit, or set the option units to market" * is_about_units


def _at_its_row(error: FieldError, draft: MarketDraft) -> FieldError:
    """Point an error in the market at the row that its field came from, if one did."""
    place = error.pointer
    while place and place not in draft.rows:
        place = place.rpartition("/")[0]
    message = with_unit_hint(error.message)
    if not place:
        return FieldError(pointer=error.pointer, message=f"in the market, {error.pointer}: {message}")
    return draft.rows[place].error("", f"{error.pointer.lstrip('/')}: {message}")
