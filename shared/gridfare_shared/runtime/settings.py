"""The platform's settings. Each is an environment variable: GRIDFARE_ and the name in capitals."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError

MB = 1024**2
ANONYMOUS = "anonymous"
"""The one caller of a gateway that has no keys."""


class Settings(BaseSettings):
    """docs/operations.md describes each setting."""

    model_config = SettingsConfigDict(
        env_prefix="GRIDFARE_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    redis_url: str | None = Field(default=None, pattern=r"^(rediss?|unix)://", repr=False)
    data: Path = Path("gridfare-data")
    store: str | None = None
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    worker_host: str = "127.0.0.1"
    worker_port: int = Field(default=0, ge=0, le=65535)
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    api_keys: Annotated[dict[str, str], NoDecode] = Field(default={}, repr=False)
    """The caller's name, by key."""
    allow_anonymous: bool = False
    solvers: Annotated[list[str], NoDecode] = ["highs"]

    max_upload_mb: float = Field(default=512, gt=0)
    max_unpacked_mb: float = Field(default=2048, gt=0)
    max_read_s: float = Field(default=600, gt=0)
    max_read_memory_mb: float = Field(default=8192, gt=0)
    max_bus_periods: int = Field(default=100_000_000, gt=0)
    max_requests_per_s: float = Field(default=500, gt=0)
    max_open_jobs: int = Field(default=10_000, gt=0)
    max_job_s: float = Field(default=6 * 3600, gt=0)
    max_worker_memory_mb: float | None = Field(default=None, gt=0)
    min_free_mb: float = Field(default=100, ge=0)
    retention_days: float = Field(default=30, ge=0)

    lease_s: float = Field(default=20, ge=1)
    max_attempts: int = Field(default=3, ge=1)
    kill_grace_s: float = Field(default=30, ge=0)
    stop_grace_s: float = Field(default=5, ge=0)

    @field_validator("log_level", mode="before")
    @classmethod
    def _capitals(cls, value: object) -> str:
        return str(value).upper()

    @field_validator("solvers", mode="before")
    @classmethod
    def _names(cls, value: object) -> object:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("api_keys", mode="before")
    @classmethod
    def _callers_by_key(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        callers: dict[str, str] = {}
        for entry in value.replace(",", " ").split():
            if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,63}:[!-~]{16,}", entry):
                raise ValueError(
                    "Give name:key pairs with commas between. A name holds small letters, digits, "
                    "- and _, and a key has at least 16 characters"
                )
            name, _, key = entry.partition(":")
            if callers.setdefault(key, name) != name:
                raise ValueError(f"{name} and {callers[key]} have the same key")
        if not callers:
            raise ValueError("It is set, and holds no key")
        return callers

    @property
    def redis_address(self) -> str:
        return self.redis_url or "redis://127.0.0.1:6379/0"

    @property
    def store_address(self) -> str:
        return self.store or str(self.data.resolve() / "store")


def load_settings(**flags: Any) -> Settings:
    """The settings, with any flags that were given in front. No value is echoed: some are keys."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        raise InputError(
            Finding(
                column=f"GRIDFARE_{str(fault['loc'][0]).upper()}",
                message=fault["msg"].removeprefix("Value error, ") + ".",
            )
            for fault in error.errors()
        ) from None
