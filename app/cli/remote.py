"""Where a command finds what is stored: in the database itself, or through a service."""

import getpass
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.startup import migrate_database
from app.schemas.errors import FieldError, InputError
from app.settings import Settings, read_secret

if TYPE_CHECKING:
    from app.store.stores import Stores

_URL = "Of a service, whose key is read from XVADESK_API_KEY. Left out, the database that `serve` would use."
Url = Annotated[str | None, typer.Option(help=_URL)]


@contextmanager
def database(*, usual_log_level: str | None = None) -> Iterator["Stores"]:
    """`usual_log_level` holds unless the environment sets one."""
    from app.books.shelf import NotStoredError
    from app.books.versions import ChangedError
    from app.store.identity import Activity, Identity, acting
    from app.store.stores import Stores

    settings = Settings()
    if usual_log_level is not None and "log_level" not in settings.model_fields_set:
        settings = settings.model_copy(update={"log_level": usual_log_level})
    migrate_database(settings)
    try:
        with acting(Activity(Identity(f"local:{_user()}", "admin"))):
            yield Stores(settings)
    except (NotStoredError, ChangedError) as error:
        raise InputError("", str(error)) from None


def _user() -> str:
    try:
        return getpass.getuser()[:100]
    except (KeyError, OSError):  # a container's user may have no name
        return str(os.getuid())


def _key() -> str | None:
    key = os.environ.get("XVADESK_API_KEY")
    if not (path := os.environ.get("XVADESK_API_KEY_FILE")):
        return key
    if key:
        raise InputError("", "give XVADESK_API_KEY or XVADESK_API_KEY_FILE, and not both")
    try:
        return read_secret(Path(path), "XVADESK_API_KEY_FILE")
    except ValueError as error:
        raise InputError("", str(error)) from None


def send(url: str, path: str, *, headers: dict[str, str] | None = None, **request: Any) -> bytes:
    import httpx

    if key := _key():
        headers = {"Authorization": f"Bearer {key}"} | (headers or {})
    try:
        answer = httpx.request(url=f"{url.rstrip('/')}/v1/{path}", headers=headers, timeout=600, **request)
        found = answer.json() if answer.is_error or request["method"] == "POST" else {}
        if not answer.is_error:
            answer.raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        sys.exit(f"error: no xvadesk service answers at {url} ({type(error).__name__})")
    if answer.is_error:
        errors = found.get("errors", [{"pointer": "", "message": answer.reason_phrase}])
        raise InputError.of([FieldError(**each) for each in errors])
    return answer.content
