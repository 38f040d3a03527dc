"""Configuration, read from `VOLSCORE_` environment variables."""

import ipaddress
import os
import re
from typing import Annotated, Any, Literal, NamedTuple

from platformdirs import user_data_path
from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

MEBIBYTE = 2**20
MOST_DEFAULT_WORKERS = 8


class ApiKey(NamedTuple):
    owner: str
    secret: SecretStr


def _default_database_url() -> SecretStr:
    return SecretStr(f"sqlite:///{user_data_path('volscore', appauthor=False) / 'volscore.sqlite'}")


def _default_workers() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MOST_DEFAULT_WORKERS)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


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
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    workers: int = Field(default_factory=_default_workers, ge=0, le=1024)
    poll_seconds: float = Field(default=0.05, ge=0.01, le=10)
    worker_timeout_seconds: float = Field(default=10, ge=1, le=3600)

    max_body_bytes: int = Field(default=32 * MEBIBYTE, gt=0)
    max_upload_bytes: int = Field(default=256 * MEBIBYTE, gt=0, le=1024 * MEBIBYTE)
    max_immediate_seconds: float = Field(default=60, gt=0)
    max_run_seconds: float = Field(default=7200, gt=0)
    max_queued_runs: int = Field(default=50, gt=0)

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

    @field_validator("allowed_hosts", "cors_origins", mode="before")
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

    @field_validator("log_level", mode="before")
    @classmethod
    def _lower(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value
