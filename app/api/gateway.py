"""All that one gateway process holds, and its routes work with."""

import threading

from app.access.callers import Callers
from app.access.refusals import Refusals
from app.api.metrics import Metrics
from app.books.bookkeeper import Bookkeeper
from app.books.fixings_keeper import FixingsKeeper
from app.books.given_quotes import GivenQuotes
from app.books.history import History
from app.books.quoted_deals import QuotedDeals
from app.books.quotes import Quotes
from app.books.resolver import DocumentResolver
from app.books.shelf import Shelf
from app.books.simm_versions import read_simm_versions
from app.imports.fixings import FixingsImporter
from app.imports.importer import Importer
from app.imports.markets import MarketImporter
from app.jobs.monitor import Monitor
from app.jobs.service import JobService
from app.jobs.warm import warm_up
from app.runtime import tune_process
from app.settings import Settings
from app.store.stores import Stores

_PARSED_BYTES = 200_000_000  # of stored documents, kept for the next request that names them


class Gateway:
    def __init__(self, settings: Settings, callers: Callers) -> None:
        self.settings = settings
        self.stores = Stores(settings)
        self.callers = callers
        self.refusals = Refusals(self.stores.audit)
        self.resolver = DocumentResolver(
            self.stores.documents, parsed_bytes=_PARSED_BYTES, simm_versions=read_simm_versions(settings.simm_dir)
        )
        self.bookkeeper = Bookkeeper(self.stores)
        self.shelf = Shelf(self.stores.documents)
        self.importer = Importer(self.shelf, self.bookkeeper, most_unpacked=settings.max_unpacked_bytes)
        self.market_importer = MarketImporter(self.shelf, self.bookkeeper, most_unpacked=settings.max_unpacked_bytes)
        self.fixings_keeper = FixingsKeeper(self.stores.documents, self.bookkeeper)
        self.fixings_importer = FixingsImporter(
            self.shelf, self.fixings_keeper, most_unpacked=settings.max_unpacked_bytes
        )
        self.quotes = Quotes(self.stores, self.resolver)
        self.given_quotes = GivenQuotes(self.stores)
        self.quoted_deals = QuotedDeals(self.stores.documents, self.bookkeeper, self.given_quotes)
        self.jobs = JobService(self.stores, self.resolver)
        self.history = History(self.stores.runs)
        self.monitor = Monitor(self.stores, self.jobs.queue)
        self.metrics = Metrics(self.stores.jobs, self.monitor)
        self._warm = threading.Event()

    def start(self) -> None:
        """Return as soon as requests can be taken; the kernels warm up behind that."""
        self.callers.start(self.stores.keys)
        self.jobs.start()
        threading.Thread(target=self._warm_up, daemon=True).start()

    def stop(self) -> None:
        self.quotes.stop()
        self.jobs.stop()
        self.refusals.stop()
        self.stores.database.close()

    @property
    def warm(self) -> bool:
        return self._warm.is_set()

    def _warm_up(self) -> None:
        warm_up(worker=False)
        tune_process()
        self._warm.set()
