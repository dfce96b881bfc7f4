"""Named keys for a service that a test has started."""

import time
from contextlib import closing

import httpx

from app.settings import Settings
from app.store.database import Database, database_url
from app.store.identity import Identity
from app.store.keys import CACHED_SECONDS, KeyStore


def database_of(service):
    folder = service.settings.get("data_dir", service.folder / "data")
    settings = Settings(data_dir=folder, database_url=service.settings.get("database_url"))
    return closing(Database(database_url(settings)))


def new_keys(service, **callers):
    """Return a key for each name, once the gateway takes them. A caller is a role and its groups, or None for all."""
    with database_of(service) as database:
        keys = {
            name: KeyStore(database).create(Identity(name, role, None if groups is None else frozenset(groups)))
            for name, (role, groups) in callers.items()
        }
    time.sleep(CACHED_SECONDS)
    return keys


def client_with(service, credential):
    headers = {"Authorization": f"Bearer {credential}"}
    return httpx.Client(base_url=service.url, headers=headers, timeout=150, trust_env=False)


def new_clients(service, **callers):
    return {name: client_with(service, key) for name, key in new_keys(service, **callers).items()}
