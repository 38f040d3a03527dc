"""Configuration, read from `VOLSCORE_` environment variables."""

import ipaddress
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from platformdirs import user_data_path
from pydantic import Field, IPvAnyNetwork, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app import container

MEBIBYTE = 2**20
MOST_DEFAULT_WORKERS = 8

# What a server holds at rest, with the process that its children fork from, and a child at work.
_SERVER_BYTES = 512 * MEBIBYTE
_CHILD_BYTES = 256 * MEBIBYTE
# A forecast was measured at 250 bytes a row, and two can be computed at once.
_ROW_BYTES = 512
# With less memory than this, the limits on a body and on a file shrink in proportion.
_MEMORY_FOR_USUAL_LIMITS = 4096 * MEBIBYTE
_OWN_ROUTES = ("v1", "docs", "static", "metrics", "healthz", "readyz")


class ApiKey(NamedTuple):
    owner: str
    secret: SecretStr


def data_folder() -> Path:
    return user_data_path("volscore", appauthor=False)


def _default_database_url() -> SecretStr:
    return SecretStr(f"sqlite:///{data_folder() / 'volscore.sqlite'}")


def pool_size(wanted: int) -> int:
    """As many of the `wanted` children as fit in half the spare memory: a server has two pools."""
    cap = container.memory_limit()
    if cap is None:
        return wanted
    return max(1, min(wanted, (cap - _SERVER_BYTES) // 2 // _CHILD_BYTES))


def rows_that_fit() -> int | None:
    """The most rows in one run under a memory cap."""
    cap = container.memory_limit()
    return cap and max(cap - _SERVER_BYTES, _CHILD_BYTES) // _ROW_BYTES


def largest_inputs_at_once() -> float:
    """How many inputs of the largest default size there is memory for."""
    memory = container.memory_limit() or container.machine_memory() or 0
    return max(1, memory / _MEMORY_FOR_USUAL_LIMITS)


def _default_workers() -> int:
    return pool_size(min(container.cores(), MOST_DEFAULT_WORKERS))


def _default_size(usual: int) -> Callable[[], int]:
    """The `usual` limit on an input, or so small a share of the memory that it can be parsed."""
    full = _MEMORY_FOR_USUAL_LIMITS
    return lambda: usual * min(container.memory_limit() or full, full) // full


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def as_path_prefix(text: str) -> str:
    """As in `/risk/volscore`, or empty. It is written into headers and pages as it stands."""
    prefix = text.removesuffix("/")
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", prefix, re.ASCII):
        raise ValueError("write a path in letters, digits and _.~-, as in /risk/volscore")
    if prefix and prefix.split("/")[1] in _OWN_ROUTES:
        raise ValueError("it must not begin as one of the service's own routes does")
    return prefix


def _entries(text: str) -> list[str]:
    return [entry.strip() for entry in text.split(",") if entry.strip()]


class Settings(BaseSettings):
    """Every setting. docs/operations.md describes each."""

    model_config = SettingsConfigDict(
        env_prefix="VOLSCORE_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    database_url: SecretStr = Field(default_factory=_default_database_url)
    api_keys: Annotated[list[ApiKey], NoDecode] = []
    allow_unauthenticated: bool = False
    allowed_hosts: Annotated[list[str], NoDecode] = []
    cors_origins: Annotated[list[str], NoDecode] = []
    path_prefix: str = ""
    trusted_proxies: Annotated[list[IPvAnyNetwork], NoDecode] = []
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    workers: int = Field(default_factory=_default_workers, ge=0, le=1024)
    poll_seconds: float = Field(default=0.05, ge=0.01, le=10)
    worker_timeout_seconds: float = Field(default=10, ge=1, le=3600)

    max_body_bytes: int = Field(default_factory=_default_size(32 * MEBIBYTE), gt=0)
    max_upload_bytes: int = Field(
        default_factory=_default_size(256 * MEBIBYTE), gt=0, le=1024 * MEBIBYTE
    )
    max_immediate_seconds: float = Field(default=60, gt=0)
    max_run_seconds: float = Field(default=7200, gt=0)
    max_queued_runs: int = Field(default=50, gt=0)

    quota_bytes: int | None = Field(default=None, gt=0)
    retention_days: float | None = Field(default=None, gt=0, le=36_500)

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        keys: dict[str, ApiKey] = {}
        for position, entry in enumerate(value.split(","), start=1):
            match = re.fullmatch(r"([\w.@-]{1,100}):([!-~]+)", entry.strip(), re.ASCII)
            if not match:
                raise ValueError(
                    f"entry {position} must be owner:secret, the owner in letters, digits and "
                    "_.@-, the secret in printable ASCII without spaces or commas"
                )
            owner, secret = match.groups()
            if secret in keys:
                raise ValueError(f"entry {position} repeats an earlier secret")
            keys[secret] = ApiKey(owner, SecretStr(secret))
        return list(keys.values())

    @field_validator("allowed_hosts", "cors_origins", "trusted_proxies", mode="before")
    @classmethod
    def _split_list(cls, value: Any) -> Any:
        return _entries(value.lower()) if isinstance(value, str) else value

    @field_validator("cors_origins")
    @classmethod
    def _check_origins(cls, origins: list[str]) -> list[str]:
        for origin in origins:
            if not re.fullmatch(r"https?://[^/*\s]+", origin):
                raise ValueError(
                    f"{origin!r} is not an origin; write scheme and host with no path or "
                    "wildcard, as in https://risk.example.com"
                )
        return origins

    @field_validator("path_prefix")
    @classmethod
    def _check_prefix(cls, prefix: str) -> str:
        return as_path_prefix(prefix)

    @field_validator("log_level", mode="before")
    @classmethod
    def _lower(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value
