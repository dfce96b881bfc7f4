"""A comparison as one quote for each netting set, all on the same versions of the stored inputs."""

from collections.abc import Sequence
from typing import Any

from app.analytics.comparison import common_trades, ranked
from app.books.resolver import DocumentResolver, pinned_name
from app.schemas.comparison import ComparisonRequest, ComparisonResult
from app.schemas.errors import InputError
from app.schemas.quotes import QuoteRequest, QuoteResult
from app.schemas.xva import XvaSettings


class Comparison:
    def __init__(self, request: ComparisonRequest, resolver: DocumentResolver) -> None:
        """Each quote names the setup, and does not copy it, so that its booking can tell if that has moved."""
        resolved = resolver.resolve(request)
        pinned = resolved.pinned
        given = request.model_fields_set & XvaSettings.model_fields.keys()
        shared: dict[str, Any] = {name: getattr(request, name) for name in given}
        shared |= {"market": pinned.market, "model": pinned.model, "stored_fixings": pinned.stored_fixings or ()}
        if "/setup" in resolved.heads:
            shared["setup"] = pinned_name(resolved.heads["/setup"])
        shared["new_trades"] = common_trades(resolved.request)

        self.requests = [QuoteRequest(**shared, netting_set=each) for each in pinned.netting_sets]
        self._names = request.names
        self._inputs = resolved.inputs

    def result(self, outcomes: Sequence[bytes | InputError], warnings: Sequence[str]) -> ComparisonResult:
        """`outcomes` has each request's quote as JSON, or its refusal."""
        quotes = [QuoteResult.model_validate_json(each) if isinstance(each, bytes) else each for each in outcomes]
        result = ranked(self._names, quotes)
        return result.model_copy(update={"inputs": self._inputs, "warnings": [*warnings, *result.warnings]})
