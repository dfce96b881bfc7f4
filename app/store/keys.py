"""Named API keys. Only a hash of each is stored, so a copy of the database opens nothing."""

import hashlib
import secrets
from datetime import UTC, datetime
from typing import NamedTuple

import orjson
from sqlalchemy import exc, insert, select, update

from app.schemas.errors import InputError, suggest
from app.store.audit import AuditTrail, Event
from app.store.database import Database
from app.store.identity import Identity
from app.store.tables import api_keys

CACHED_SECONDS = 1.0  # how long a gateway goes by the keys that it last read
_PREFIX = "xva_"  # for scanners of secrets to know one by
_IN_USE = api_keys.c.revoked_at.is_(None)


class StoredKey(NamedTuple):
    digest: str
    identity: Identity
    created_at: datetime
    revoked_at: datetime | None


def digest_of(key: str) -> str:
    """A key that we make has 256 random bits, so it needs no salt and no slow hash."""
    return hashlib.sha256(key.encode()).hexdigest()


def groups_in_words(identity: Identity) -> str:
    return "all groups" if identity.groups is None else ", ".join(sorted(identity.groups)) or "no group"


class KeyStore:
    def __init__(self, database: Database) -> None:
        self._db = database
        self._audit = AuditTrail(database)

    def create(self, identity: Identity) -> str:
        """Return the new key, which can never be read again. The name of a revoked key may be given to another."""
        key = _PREFIX + secrets.token_hex(32)
        row = {
            "digest": digest_of(key),
            "name": identity.name,
            "role": identity.role,
            "groups": None if identity.groups is None else orjson.dumps(sorted(identity.groups)).decode(),
            "created_at": self._db.now,
        }
        powers = f"{identity.role}; {groups_in_words(identity)}"
        try:
            with self._db.write() as connection:
                connection.execute(insert(api_keys).values(row))
                self._audit.record(connection, [Event("wrote", "keys", identity.name, detail=powers)])
        except exc.IntegrityError:
            raise InputError("", f"a key named '{identity.name}' is in use: revoke it, or choose another") from None
        return key

    def revoke(self, name: str) -> None:
        revocation = update(api_keys).where(api_keys.c.name == name, _IN_USE).values(revoked_at=self._db.now)
        with self._db.write() as connection:
            if not connection.execute(revocation).rowcount:
                in_use = connection.scalars(select(api_keys.c.name).where(_IN_USE))
                raise InputError("", f"no key named '{name}' is in use{suggest(name, in_use)}")
            self._audit.record(connection, [Event("revoked", "keys", name)])

    def every_key(self) -> list[StoredKey]:
        """Return those that are revoked too, from the oldest."""
        with self._db.read() as connection:
            rows = connection.execute(select(api_keys).order_by(api_keys.c.created_at)).all()
        return [
            StoredKey(
                digest=row.digest,
                identity=Identity(row.name, row.role, row.groups and frozenset(orjson.loads(row.groups))),
                created_at=datetime.fromtimestamp(row.created_at, UTC),
                revoked_at=row.revoked_at and datetime.fromtimestamp(row.revoked_at, UTC),
            )
            for row in rows
        ]
