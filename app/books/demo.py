"""The demo book: an invented market, a model and four netting sets."""

from contextlib import suppress
from typing import Any

from app.books.bookkeeper import Bookkeeper
from app.books.parsed_documents import MODELS
from app.books.versions import ChangedError, Writer
from app.schemas.parsing import validate
from app.settings import Settings
from app.shipped import example
from app.store.stores import Stores


def demo_documents() -> dict[str, dict[str, Any]]:
    """Return each document by its collection and its id."""
    return {"markets": {"demo": example("desk/market")}, **example("desk/book")}


def store_demo(settings: Settings) -> None:
    """Leave alone any document that already has one of its ids."""
    stores = Stores(settings)
    demo = demo_documents()
    bookkeeper = Bookkeeper(stores)
    for collection, model in MODELS.items():
        for name, document in demo.get(collection, {}).items():
            with suppress(ChangedError):
                bookkeeper.put(collection, name=name, document=validate(model, document), writer=Writer(only_new=True))
    stores.database.close()
