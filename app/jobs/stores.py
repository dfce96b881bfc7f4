"""The stores that one process works with."""

from app.settings import Settings
from app.store.cache import Cache, MemoryCache, RedisCache
from app.store.database import Database, database_url
from app.store.documents import DocumentStore
from app.store.faults import FaultLog
from app.store.jobs import JobStore
from app.store.quotes import QuoteStore


class Stores:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(
            database_url(settings), longest_silence=settings.database_timeout_seconds, faults=FaultLog()
        )
        self.jobs, self.documents, self.quotes = (
            JobStore(self.database),
            DocumentStore(self.database),
            QuoteStore(self.database),
        )
        size, url = settings.cache_megabytes << 20, settings.cache_url or settings.redis_url
        self.shared_cache: Cache | None = None if url is None else RedisCache(url.get_secret_value(), size)
        self.cache: Cache = self.shared_cache or MemoryCache(size)
