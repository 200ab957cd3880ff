"""How this installation is set up, from ``PTT_REVIEW_*`` environment variables."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from ptt_review.errors import InputError
from ptt_review.formats.limits import Limits
from ptt_review.services.sign_in_config import SignInConfig
from ptt_review.shapes import describe_problems

_PREFIX, _NESTING = "PTT_REVIEW_", "__"


def _default_workers() -> int:
    # One core is left to the server, so that reviewers do not wait for a batch.
    return min(max((os.cpu_count() or 1) - 1, 1), 4)


class Config(BaseSettings):
    """The settings of an installation. docs/deployment.md explains each."""

    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_nested_delimiter=_NESTING, env_ignore_empty=True, frozen=True
    )

    data_dir: Path = Path("ptt-review-data")
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    workers: int = Field(default_factory=_default_workers, ge=0)
    worker_niceness: int = Field(default=10, ge=0, le=19)
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    import_folders: Annotated[tuple[Path, ...], NoDecode] = ()
    trusted_proxies: Annotated[tuple[str, ...], NoDecode] = ("127.0.0.1", "::1")
    sign_in_hours: float = Field(default=12, gt=0, le=24 * 366)
    sign_in: SignInConfig = SignInConfig()
    job_lease_s: float = Field(default=60, ge=1, le=24 * 3600)
    job_attempts: int = Field(default=3, ge=1)
    report_font: Path | None = None
    metrics_token: SecretStr | None = None
    inbox: Path | None = None
    inbox_quiet_s: float = Field(default=10, ge=0, le=24 * 3600)
    inbox_patience_s: float = Field(default=180, ge=0, le=7 * 24 * 3600)
    inbox_teams: bool = False
    outbox: Path | None = None
    deidentify: bool = False
    limits: Limits = Limits()

    @field_validator("allowed_hosts", "import_folders", "trusted_proxies", mode="before")
    @classmethod
    def _split_at_commas(cls, value: object) -> object:
        if isinstance(value, str):
            return [part.strip() for part in value.split(",") if part.strip()]
        return value

    @field_validator("allowed_hosts")
    @classmethod
    def _names_alone(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        if any("/" in host or "*" in host or host.count(":") == 1 for host in hosts):
            raise ValueError("give full host names without scheme or port, such as ptt.example.org")
        return tuple(host.lower().strip("[]") for host in hosts)

    @field_validator("broker_url")
    @classmethod
    def _redis_only(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://")):
            raise ValueError("write it as redis://:password@host:6379/0")
        return url

    @field_validator("metrics_token")
    @classmethod
    def _hard_to_guess(cls, token: SecretStr | None) -> SecretStr | None:
        if token and not re.fullmatch("[!-~]{16,}", token.get_secret_value()):
            raise ValueError("use at least 16 ASCII characters and no spaces")
        return token


def load_config(**overrides: Any) -> Config:
    """Read the environment. An override that is not None takes precedence."""
    try:
        return Config(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        problems = [problem | {"loc": [_variable(problem["loc"])]} for problem in error.errors()]
        raise InputError(
            f"The environment cannot be used. {describe_problems(problems)}"
        ) from error


def _variable(path: tuple[int | str, ...]) -> str:
    return _PREFIX + _NESTING.join(map(str, path)).upper()
