"""A trade to quote, which may leave out its id, its start and its fixed rate."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Discriminator, GetJsonSchemaHandler, PlainSerializer, Tag, model_validator
from pydantic.json_schema import JsonSchemaValue

from app.schemas.base import Name, Schema
from app.schemas.trades import TRADE, TRADE_TYPES, CurrencyLeg, Trade

TermPath = tuple[str | int, ...]  # from a trade, such as ("pay", "fixed_rate")
Terms = dict[str, Any]  # a trade as JSON
_STAND_INS = {"id": "new", "start": "0D", "fixed_rate": 0.0}  # with which the other terms can be checked


class DraftTrade(Schema):
    """A trade to quote, with the fields of its `type`, except for some that the quote fills in.

    Without `id`, it is given one. Without `start`, or with `"start": "spot"`, it starts on its spot date. A swap or a
    FRA without `fixed_rate` is at par, and so is any trade whose one `fixed_rate` is `"par"`.
    """

    model_config = ConfigDict(extra="allow")

    type: Name
    """The product, such as `swap` or `fra`. The trade's other fields are those of that product."""

    @property
    def terms(self) -> Terms:
        return self.model_dump()

    def with_stand_ins(self) -> Trade:
        return TRADE.validate_python(
            with_terms(self.terms, {at: _STAND_INS[str(at[-1])] for at in open_terms(self.terms)})
        )

    @model_validator(mode="after")
    def _the_rest_is_valid(self) -> Self:
        self.with_stand_ins()
        return self


def open_terms(terms: Mapping[str, Any]) -> list[TermPath]:
    """Return the places of the terms that a trade leaves to its quote."""
    if not isinstance(kind := terms.get("type"), str) or kind not in TRADE_TYPES:
        return []
    fields = TRADE_TYPES[kind].model_fields
    words = {"id": None, "start": "spot", "fixed_rate": "par"}
    found: list[TermPath] = [(name,) for name in words if name in fields and terms.get(name) in (None, words[name])]
    for name, field in fields.items():
        leg = terms.get(name)
        if field.annotation is CurrencyLeg and isinstance(leg, dict) and leg.get("fixed_rate") == "par":
            found.append((name, "fixed_rate"))
    return found


def with_terms(terms: Any, values: Mapping[TermPath, object]) -> Any:
    """Return a trade's JSON, or a part of it, with values at some places. What is given stays as it was."""
    for (step, *rest), value in values.items():
        terms = terms.copy()
        terms[step] = with_terms(terms[step], {tuple(rest): value}) if rest else value
    return terms


def _whole_or_draft(trade: object) -> str:
    return "draft" if isinstance(trade, DraftTrade) or (isinstance(trade, dict) and open_terms(trade)) else "whole"


class _AsOneMoreProduct:
    """Lists a draft after the products in the OpenAPI document, so that clients still find each by its `type`."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        whole, draft = handler(schema)["oneOf"]
        handler.resolve_ref_schema(draft)["not"] = {"oneOf": whole["oneOf"]}
        return dict(whole, oneOf=[*whole["oneOf"], draft])


TradeToQuote = Annotated[
    Annotated[Trade, Tag("whole")] | Annotated[DraftTrade, Tag("draft")],
    Discriminator(_whole_or_draft),
    _AsOneMoreProduct(),
]


def in_brief(trade: Schema) -> Terms:
    """Return a trade's JSON without the fields that have their defaults."""
    return trade.model_dump(mode="json", exclude_defaults=True)


QuotedTrade = Annotated[Trade, PlainSerializer(in_brief, when_used="json")]
