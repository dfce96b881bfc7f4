"""The API keys that a gateway knows: those of its settings, and a copy of the named ones that is never old."""

import hashlib
import time
from contextlib import suppress
from typing import NamedTuple

from app.access.errors import NotIdentifiedError
from app.jobs.monitor import Probe
from app.schemas.access import Role
from app.settings import Settings
from app.store.faults import SILENT, DatabaseUnavailableError
from app.store.identity import Identity
from app.store.keys import CACHED_SECONDS, KeyStore, StoredKey, digest_of

_OLDEST_SECONDS = 4.0  # of a copy that was slow to read. A revoked key must fail within five


def fingerprint(key: str) -> str:
    """Name a key of the settings in records and logs. The hash is slow, so that it is no help in guessing the key."""
    return hashlib.pbkdf2_hmac("sha256", key.encode(), b"xvadesk", 100_000, 6).hex()


class _Copy(NamedTuple):
    keys: dict[str, StoredKey]  # by digest
    asked_at: float

    @property
    def age(self) -> float:
        return time.monotonic() - self.asked_at


class Keyring:
    """Keys are looked up by their hashes, so the time that a lookup takes says nothing about a key."""

    def __init__(self, settings: Settings) -> None:
        roles: dict[str, Role] = {key.get_secret_value(): "admin" for key in settings.api_keys}
        roles |= {key.get_secret_value(): "viewer" for key in settings.read_only_api_keys}
        self._of_settings = {digest_of(key): Identity(fingerprint(key), role) for key, role in roles.items()}
        self._store: KeyStore | None = None  # until the gateway has started, nothing stored can be reached
        self._copy: _Copy | None = None
        self._reading = Probe(self._read)

    def start(self, store: KeyStore) -> None:
        self._store = store
        self._copy = None
        with suppress(DatabaseUnavailableError):  # the first request tries again
            self._read()

    def of_settings(self, key: str) -> Identity | None:
        """These need no database."""
        return self._of_settings.get(digest_of(key))

    async def named(self, key: str) -> Identity | None:
        """Return None for a key that was never made. Without the database, none is taken on trust."""
        stored = (await self._fresh_copy()).keys.get(digest_of(key))
        if stored is not None and stored.revoked_at is not None:
            raise NotIdentifiedError("this key has been revoked", stored.identity.name)
        return None if stored is None else stored.identity

    async def has_named_keys(self) -> bool:
        """Revoked ones count. While the database is down, nothing stored can be reached, and the last answer stands."""
        if self.had_named_keys:
            return True
        try:
            return bool((await self._fresh_copy()).keys)
        except DatabaseUnavailableError:
            if self._copy is None:
                raise
            return False

    @property
    def had_named_keys(self) -> bool:
        """When they were last read."""
        return self._copy is not None and bool(self._copy.keys)

    async def _fresh_copy(self) -> _Copy:
        if self._copy is None or self._copy.age > CACHED_SECONDS:
            await self._reading.result()
        if self._copy is None or self._copy.age > _OLDEST_SECONDS:
            raise DatabaseUnavailableError(SILENT, "the keys could not be read in time")
        return self._copy

    def _read(self) -> None:
        asked_at = time.monotonic()
        keys = [] if self._store is None else self._store.every_key()
        self._copy = _Copy({key.digest: key for key in keys}, asked_at)
