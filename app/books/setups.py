"""Is a setup fit to be stored, and which setups name a document?"""

from typing import Any

from app.books.parsed_documents import MODELS
from app.books.shelf import why_absent
from app.books.storable import check_market
from app.books.stored_fixings import StoredFixings
from app.engine.markets import build_market
from app.quant.simulation.calibrated_model import calibrate_model
from app.schemas.documents import Collection
from app.schemas.errors import InputError
from app.schemas.market import Market
from app.schemas.references import split_reference
from app.schemas.setups import Setup
from app.schemas.unlikely_rates import wide_spread_warnings
from app.schemas.wording import some_of
from app.store.documents import DocumentStore

_FIELD_OF: dict[Collection, str] = {"markets": "market", "models": "model"}


def check_setup(setup: Setup, documents: DocumentStore, fixings: StoredFixings) -> list[str]:
    """Refuse a setup with which every request would be refused today, and return what to warn of."""
    market = _document(setup.market, "markets", documents)
    model = _document(setup.model, "models", documents)
    spreads = {f"bank.{name}": value for name, value in setup.bank or () if name.endswith("_spread")}
    warnings = wide_spread_warnings(spreads)
    if market is None:
        return warnings
    market, _ = fixings.add_to(market)
    view = build_market(market)
    if isinstance(setup.market, Market):
        warnings += check_market(market)
    if model is not None:
        calibrate_model(model, market=view, currencies=(), equities=())
    if setup.bank is not None and setup.bank.credit is not None:
        view.credit(setup.bank.credit, "/bank/credit")
    return warnings


def setup_warnings(collection: Collection, name: str, documents: DocumentStore) -> list[str]:
    """Name the setups that follow the latest version of a document which is being retired."""
    if (field := _FIELD_OF.get(collection)) is None:
        return []
    setups = documents.latest("setups")
    names = [each.id for each in setups if documents.pieces("setups", each).document().get(field) == name]
    return [f"these setups name it, and cannot be used until they name another: {some_of(names)}"] if names else []


def _document(given: Any, collection: Collection, documents: DocumentStore) -> Any:
    if not isinstance(given, str):
        return given
    name, version = split_reference(given)
    if (head := documents.head(collection, name, version)) is None:
        raise InputError(f"/{_FIELD_OF[collection]}", why_absent(documents, collection, name, version=version))
    return MODELS[collection].model_validate_json(documents.content(collection, head.info))
