"""Bounded caches of bytes. Nothing is lost with one, and any fault in one is a miss."""

import hashlib
import math
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import redis

from app.store.outage import Outage

T = TypeVar("T")
_IN_USE_SECONDS = 2.0
_SMALL_SHARE = 1 / 8  # of a cache
_PREFIX = "xvadesk:cache:"
# Store a value, then evict the least recently used until the total fits. Redis's own eviction could take the queue.
_PUT = """
local old = redis.call('HGET', KEYS[2], KEYS[4])
redis.call('SET', KEYS[4], ARGV[1])
redis.call('HSET', KEYS[2], KEYS[4], #ARGV[1])
redis.call('ZADD', KEYS[1], ARGV[2], KEYS[4])
local total = redis.call('INCRBY', KEYS[3], #ARGV[1] - tonumber(old or 0))
while total > tonumber(ARGV[3]) do
  local oldest = redis.call('ZPOPMIN', KEYS[1])[1]
  if not oldest then redis.call('SET', KEYS[3], 0) break end
  total = redis.call('DECRBY', KEYS[3], redis.call('HGET', KEYS[2], oldest) or 0)
  redis.call('HDEL', KEYS[2], oldest)
  redis.call('DEL', oldest)
end
"""


class Cache(Protocol):
    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, value: bytes) -> None: ...


@dataclass(slots=True)
class _Entry(Generic[T]):
    value: T
    size: int
    last_read: float = -math.inf


class Recent(Generic[T]):
    """The most recently used values in this process whose sizes fit a bound. Safe across threads."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        self._total = 0
        self._entries: OrderedDict[str, _Entry[T]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: str) -> T | None:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
            entry.last_read = time.monotonic()
            return entry.value

    def keep(self, key: str, value: T, size: int) -> None:
        with self._lock:
            self._remove(key)
            if size > self.most_bytes:
                return
            self._total += size
            self._entries[key] = _Entry(value, size)
            while self._total > self.most_bytes:
                self._remove(next(iter(self._entries)))

    def forget(self, key: str) -> None:
        with self._lock:
            self._remove(key)

    def make_room(self, least_bytes: int = 0) -> None:
        """Evict now what a large new value would evict, so that the two are not in memory together.

        A small value that is in use stays, since it will have been read again by then.

        Args:
            least_bytes: what the new value is known to take. It may also be as large as the largest that is here.
        """
        with self._lock:
            largest = max((entry.size for entry in self._entries.values()), default=0)
            room = max(least_bytes, min(largest, self.most_bytes // 4))
            in_use_since = time.monotonic() - _IN_USE_SECONDS
            for key, entry in list(self._entries.items()):
                if self._total <= self.most_bytes - room:
                    return
                if entry.last_read < in_use_since or entry.size > _SMALL_SHARE * self.most_bytes:
                    self._remove(key)

    def _remove(self, key: str) -> None:
        if key in self._entries:
            self._total -= self._entries.pop(key).size


class MemoryCache(Recent[bytes]):
    def put(self, key: str, value: bytes) -> None:
        self.keep(key, value, len(value))


class RedisCache:
    """Each value is sealed with a digest of itself and its key, so a corrupt or misplaced one is a miss."""

    def __init__(self, client: redis.Redis, most_bytes: int) -> None:
        self._client = client
        self._most = most_bytes
        self._put = self._client.register_script(_PUT)
        self._outage = Outage(client)

    def get(self, key: str) -> bytes | None:
        if self._outage.goes_on:
            return None
        try:
            pipeline = self._client.pipeline(transaction=False)
            pipeline.get(_PREFIX + key)
            pipeline.zadd(_PREFIX + "used", {_PREFIX + key: time.time()}, xx=True)
            sealed = pipeline.execute(raise_on_error=False)[0]
        except redis.RedisError:
            self._outage.begin()
            return None
        if isinstance(sealed, bytes) and sealed[:32] == _seal(key, sealed[32:]):
            return sealed[32:]
        return None

    def put(self, key: str, value: bytes) -> None:
        if self._outage.goes_on or len(value) > self._most // 4:
            return
        names = [_PREFIX + name for name in ("used", "sizes", "total", key)]
        try:
            self._put(names, [_seal(key, value) + value, time.time(), self._most])
        except redis.ResponseError:  # full, or the books of the cache are themselves corrupt
            self._forget(names[:3])
        except redis.RedisError:
            self._outage.begin()

    def _forget(self, books: list[str]) -> None:
        try:
            self._client.delete(*books, *self._client.scan_iter(_PREFIX + "*", count=1000))
        except redis.RedisError:
            self._outage.begin()


def _seal(key: str, value: bytes) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(value)
    return digest.digest()
