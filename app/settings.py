"""Settings, read from XVADESK_* environment variables."""

import ipaddress
import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.cores import usable_cores

_OWN_PATHS = ("/v1", "/desk", "/docs", "/openapi.json", "/healthz", "/readyz", "/metrics", "/static-offline-docs")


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


class Settings(BaseSettings):
    """docs/operations.md describes each one."""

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

    lease_seconds: float = Field(20, gt=0)
    max_attempts: int = Field(3, ge=1)
    drain_seconds: float = Field(25, ge=0)
    retention_days: float | None = Field(None, gt=0)

    api_keys: Annotated[list[SecretStr], NoDecode] = []
    read_only_api_keys: Annotated[list[SecretStr], NoDecode] = []
    cors_origins: Annotated[list[str], NoDecode] = []

    max_body_megabytes: float = Field(64, gt=0)
    max_unpacked_megabytes: float = Field(256, gt=0)
    max_job_cost: float = Field(3e11, gt=0)
    max_request_cost: float = Field(5e9, gt=0)
    max_queued_jobs: int = Field(10_000, ge=1)
    max_waiting_quotes: int = Field(32, ge=0)
    max_wait_seconds: float = Field(20, gt=0)
    requests_per_second: float = Field(1000, gt=0)

    @field_validator("api_keys", "read_only_api_keys", "cors_origins", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value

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

    @property
    def max_unpacked_bytes(self) -> float:
        return self.max_unpacked_megabytes * 2**20

    @model_validator(mode="after")
    def _workers_share_a_database(self) -> Self:
        if self.redis_url is not None and self.database_url is None:
            raise ValueError("XVADESK_REDIS_URL needs XVADESK_DATABASE_URL, which the workers share")
        return self
