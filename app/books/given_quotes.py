"""Reading the quotes that were given: one, a page of them, or the request that computes one again."""

from datetime import UTC, datetime

import orjson

from app.books.shelf import NotStoredError
from app.schemas.draft_trades import in_brief
from app.schemas.parsing import validate
from app.schemas.quotes import QuoteListOptions, QuoteRequest, QuoteSummary
from app.schemas.references import split_reference
from app.store.changes import Json
from app.store.quotes import StoredQuote
from app.store.stores import Stores
from app.version import ENGINE_VERSION


class GivenQuotes:
    def __init__(self, stores: Stores) -> None:
        self._quotes = stores.quotes
        self._documents = stores.documents

    def answer(self, quote_id: str) -> Json:
        return self._in_full(self._find(quote_id))

    def page(self, options: QuoteListOptions) -> Json:
        """Return the fields of a `QuotePage`."""
        before = None
        if options.cursor is not None:
            seconds, _, quote_id = options.cursor.partition("_")
            before = float(seconds), quote_id
        found = self._quotes.newest(before=before, limit=options.limit + 1, netting_set=options.netting_set)
        listed = found[: options.limit]
        return {
            "items": [{name: each[name] for name in QuoteSummary.model_fields} for each in map(self._in_full, listed)],
            "next_cursor": f"{listed[-1].created_at!r}_{listed[-1].id}" if len(found) > options.limit else None,
        }

    def request_to_rerun(self, quote_id: str) -> QuoteRequest:
        """Another release may have chosen other dates and paths, so those are named."""
        stored = self._find(quote_id)
        body = orjson.loads(stored.request)
        body.setdefault("stored_fixings", [])  # it lists those that it took
        answer = orjson.loads(stored.result)
        if answer["provenance"]["engine_version"] != ENGINE_VERSION:
            simulation = body.setdefault("simulation", {})
            simulation.pop("tolerance", None)
            simulation["paths"] = answer["provenance"]["paths"]
            simulation.setdefault("grid", answer["profile"]["dates"])
        return validate(QuoteRequest, body)

    def _find(self, quote_id: str) -> StoredQuote:
        if (stored := self._quotes.get(quote_id)) is None:
            raise NotStoredError(f"there is no quote {quote_id}")
        return stored

    def _in_full(self, stored: StoredQuote) -> Json:
        """An earlier release's answer does not say what was quoted, or when. Its request and its row do."""
        answer: Json = orjson.loads(stored.result)
        if "new_trades" in answer:
            return answer
        request = validate(QuoteRequest, orjson.loads(stored.request))
        if isinstance(request.netting_set, str):
            head = self._documents.head("netting-sets", *split_reference(request.netting_set))
            counterparty = None if head is None else head.info.counterparty
        else:
            counterparty = request.netting_set.counterparty
        return answer | {
            "as_of": answer["profile"]["dates"][0],
            "created_at": datetime.fromtimestamp(stored.created_at, UTC).isoformat(),
            "counterparty": counterparty,
            "new_trades": [in_brief(trade) for trade in request.new_trades],
            "removed_trades": list(request.removed_trades),
        }
