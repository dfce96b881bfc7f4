"""Settings, read from XVADESK_* environment variables."""

import ipaddress
import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.cores import usable_cores

_OWN_PATHS = ("/v1", "/desk", "/docs", "/openapi.json", "/healthz", "/readyz", "/metrics", "/static-offline-docs")
_SECRET_URLS = ("database_url", "redis_url", "cache_url")
_LISTS_OF_KEYS = ("api_keys", "read_only_api_keys")
Listed = Annotated[list[str], NoDecode]  # separated by commas


def _default_data_dir() -> Path:
    try:
        return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "xvadesk"
    except RuntimeError:  # a container's user may have no home
        return Path("/var/lib/xvadesk")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_safe_from_tampering(url: str) -> bool:
    """Whether nobody on the network could change what is read from a URL."""
    parts = urlsplit(url)
    return bool(parts.hostname) and (
        parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname or ""))
    )


def read_secret(path: Path, setting: str) -> str:
    """Return a file's text without the space around it. An empty one is refused: as keys, it would open the service."""
    try:
        text = path.read_text(encoding="utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        raise ValueError(f"{setting}: {path} cannot be read: {getattr(error, 'strerror', 'it is not UTF-8')}") from None
    if not _items(text):
        raise ValueError(f"{setting}: {path} is empty")
    return text


def _items(text: str) -> list[str]:
    return [part.strip() for part in re.split("[,\n]", text) if part.strip()]


class Settings(BaseSettings):
    """docs/operations.md and docs/access.md describe each one."""

    model_config = SettingsConfigDict(env_prefix="XVADESK_", env_ignore_empty=True, hide_input_in_errors=True)

    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: SecretStr | None = None
    database_timeout_seconds: float = Field(10, gt=0)
    redis_url: SecretStr | None = None
    cache_url: SecretStr | None = None
    workers: int = Field(default_factory=lambda: min(usable_cores(), 4), ge=1)
    cache_megabytes: int = Field(256, ge=0)
    quote_cache_megabytes: int = Field(1024, ge=0)
    quote_processes: int = Field(default_factory=lambda: min(usable_cores(), 4), ge=1)
    simm_dir: Path | None = None
    root_path: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    traces_url: str | None = None

    lease_seconds: float = Field(20, gt=0)
    max_attempts: int = Field(3, ge=1)
    drain_seconds: float = Field(25, ge=0)
    retention_days: float | None = Field(None, gt=0)

    api_keys: Annotated[list[SecretStr], NoDecode] = []
    read_only_api_keys: Annotated[list[SecretStr], NoDecode] = []
    cors_origins: Listed = []

    oidc_issuer: str | None = None
    oidc_audience: str | None = None
    oidc_name_claim: str = "sub"
    oidc_groups_claim: str = "groups"
    oidc_roles_claim: str = "roles"
    oidc_admin_roles: Listed = ["admin"]
    oidc_trader_roles: Listed = ["trader"]
    oidc_viewer_roles: Listed = ["viewer"]

    database_url_file: Path | None = None
    redis_url_file: Path | None = None
    cache_url_file: Path | None = None
    api_keys_file: Path | None = None
    read_only_api_keys_file: Path | None = None

    max_body_megabytes: float = Field(64, gt=0)
    max_unpacked_megabytes: float = Field(256, gt=0)
    max_job_cost: float = Field(3e11, gt=0)
    max_request_cost: float = Field(5e9, gt=0)
    max_queued_jobs: int = Field(10_000, ge=1)
    max_waiting_quotes: int = Field(32, ge=0)
    max_wait_seconds: float = Field(20, gt=0)
    requests_per_second: float = Field(1000, gt=0)

    @field_validator(
        *_LISTS_OF_KEYS, "cors_origins", "oidc_admin_roles", "oidc_trader_roles", "oidc_viewer_roles", mode="before"
    )
    @classmethod
    def _split(cls, value: object) -> object:
        return _items(value) if isinstance(value, str) else value

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send_them(cls, origins: list[str]) -> list[str]:
        return [origin.lower().rstrip("/") for origin in origins]

    @field_validator("root_path")
    @classmethod
    def _a_prefix_of_its_own(cls, prefix: str) -> str:
        prefix = prefix.rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", prefix, re.ASCII):
            raise ValueError("give a path such as /xva")
        if prefix in _OWN_PATHS:  # a request could not then be told to have the prefix, or to lack it
            raise ValueError(f"{prefix} is one of the service's own paths: choose another prefix")
        return prefix

    @field_validator("oidc_issuer")
    @classmethod
    def _a_provider_to_trust(cls, issuer: str | None) -> str | None:
        if issuer is not None and not is_safe_from_tampering(issuer):
            raise ValueError("give the https URL that the provider's tokens have as iss")
        return issuer

    @field_validator("traces_url")
    @classmethod
    def _a_collectors_route(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError("give the URL of an OTLP collector over HTTP, such as http://collector:4318")
        return url if parts.path.strip("/") else parts._replace(path="/v1/traces").geturl()

    @property
    def asks_for_credentials(self) -> bool:
        """Keys in the database also close the service."""
        return bool(self.api_keys or self.read_only_api_keys or self.oidc_issuer)

    @property
    def max_unpacked_bytes(self) -> float:
        return self.max_unpacked_megabytes * 2**20

    @model_validator(mode="after")
    def _read_secrets_from_files(self) -> Self:
        for name in (*_SECRET_URLS, *_LISTS_OF_KEYS):
            if (path := getattr(self, f"{name}_file")) is not None:
                setting = f"XVADESK_{name.upper()}"
                if getattr(self, name):
                    raise ValueError(f"give {setting} or {setting}_FILE, and not both")
                text = read_secret(path, f"{setting}_FILE")
                setattr(self, name, list(map(SecretStr, _items(text))) if name in _LISTS_OF_KEYS else SecretStr(text))
        return self

    @model_validator(mode="after")
    def _tokens_are_for_this_service(self) -> Self:
        if (self.oidc_issuer is None) != (self.oidc_audience is None):
            raise ValueError("XVADESK_OIDC_ISSUER and XVADESK_OIDC_AUDIENCE go together")
        return self

    @model_validator(mode="after")
    def _workers_share_a_database(self) -> Self:
        if self.redis_url is not None and self.database_url is None:
            raise ValueError("XVADESK_REDIS_URL needs XVADESK_DATABASE_URL, which the workers share")
        return self
