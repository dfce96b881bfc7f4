"""The signing keys of an OpenID provider, found through its discovery document."""

import asyncio
import math
import time
from typing import Any

import httpx
import structlog

from app.access.errors import ProviderUnavailableError
from app.settings import is_safe_from_tampering

_PATIENCE_SECONDS = 5
_BETWEEN_READS_SECONDS = 5  # so that tokens with invented key ids cannot flood the provider
_FRESH_SECONDS = 300  # so a key that the provider withdraws is trusted for about this long
_USABLE_SECONDS = 3600  # while the provider cannot be reached
log = structlog.get_logger()


class SigningKeys:
    def __init__(self, issuer: str) -> None:
        self._issuer = issuer
        self._keys: list[dict[str, Any]] = []  # as JSON Web Keys
        self._read_at = -math.inf
        self._tried_at = -math.inf
        self._reading: asyncio.Task[None] | None = None

    async def with_id(self, key_id: str | None) -> list[dict[str, Any]]:
        """Return the keys that may have signed a token. An unknown id may be of a new key, so they are read again."""
        age = time.monotonic() - self._read_at
        is_needed = age > _USABLE_SECONDS or not self._matching(key_id)
        if is_needed or age > _FRESH_SECONDS:
            reading = self._start_reading()
            if is_needed:
                await asyncio.shield(reading)
        is_too_old = time.monotonic() - self._read_at > _USABLE_SECONDS
        if is_too_old or (not self._matching(key_id) and self._tried_at > self._read_at):
            raise ProviderUnavailableError
        return self._matching(key_id)

    def _matching(self, key_id: str | None) -> list[dict[str, Any]]:
        return [key for key in self._keys if key_id in (None, key.get("kid")) and key.get("use", "sig") == "sig"]

    def _start_reading(self) -> asyncio.Task[None]:
        """Return the reading that is under way, or that ended a moment ago, or else a new one."""
        is_due = time.monotonic() - self._tried_at > _BETWEEN_READS_SECONDS
        if self._reading is None or (self._reading.done() and is_due):
            self._reading = asyncio.create_task(self._read())
        return self._reading

    async def _read(self) -> None:
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                self._keys = await self._download()
            self._read_at = time.monotonic()
            self._tried_at = self._read_at
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError, LookupError, TypeError) as error:
            self._tried_at = time.monotonic()
            log.error("the OpenID provider's keys cannot be read", issuer=self._issuer, cause=repr(error))

    async def _download(self) -> list[dict[str, Any]]:
        async with await asyncio.to_thread(httpx.AsyncClient) as client:  # which reads the trusted certificates
            discovery = await _json_at(f"{self._issuer.rstrip('/')}/.well-known/openid-configuration", client)
            if discovery["issuer"] != self._issuer:
                raise ValueError(f"it calls itself {discovery['issuer']}, which XVADESK_OIDC_ISSUER must match exactly")
            if not is_safe_from_tampering(str(discovery["jwks_uri"])):
                raise ValueError("its jwks_uri is not an https URL")
            return [dict(key) for key in (await _json_at(discovery["jwks_uri"], client))["keys"]]


async def _json_at(url: str, client: httpx.AsyncClient) -> Any:
    return (await client.get(url)).raise_for_status().json()
