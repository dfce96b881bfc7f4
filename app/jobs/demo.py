"""The demo book: an invented market, a model and four netting sets."""

from contextlib import suppress

from app.jobs.books import Books, ChangedError, Writer
from app.jobs.library import MODELS
from app.jobs.stores import Stores
from app.schemas.parsing import validate
from app.settings import Settings
from app.shipped import example


def store_demo(settings: Settings) -> None:
    """Leave alone any document that already has one of its ids."""
    stores, demo = Stores(settings), example("desk/book")
    books = Books(stores)
    for collection, model in MODELS.items():
        for name, document in demo[collection].items():
            with suppress(ChangedError):
                books.put(collection, name, validate(model, document), Writer(only_new=True))
    stores.database.close()
