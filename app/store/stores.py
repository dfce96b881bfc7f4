"""The stores that one process works with."""

from app.settings import Settings
from app.store.audit import AuditTrail
from app.store.cache import Cache, MemoryCache, RedisCache
from app.store.database import Database, database_url
from app.store.documents import DocumentStore
from app.store.faults import FaultLog
from app.store.jobs import JobStore
from app.store.keys import KeyStore
from app.store.quotes import QuoteStore
from app.store.redis_address import RedisAddress
from app.store.runs import RunStore
from app.store.workers import WorkerStore


class Stores:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(
            database_url(settings), longest_silence=settings.database_timeout_seconds, faults=FaultLog()
        )
        self.jobs = JobStore(self.database)
        self.documents = DocumentStore(self.database)
        self.quotes = QuoteStore(self.database)
        self.runs = RunStore(self.database)
        self.workers = WorkerStore(self.database)
        self.keys = KeyStore(self.database)
        self.audit = AuditTrail(self.database)
        size = settings.cache_megabytes << 20
        address = cache_address(settings)
        self.shared_cache: Cache | None = None if address is None else RedisCache(address.client(), size)
        self.cache: Cache = self.shared_cache or MemoryCache(size)


def cache_address(settings: Settings) -> RedisAddress | None:
    for setting, url in (("XVADESK_CACHE_URL", settings.cache_url), ("XVADESK_REDIS_URL", settings.redis_url)):
        if url is not None:
            return RedisAddress.read(url.get_secret_value(), setting)
    return None
