"""The settings of signing in, from the ``PTT_REVIEW_SIGN_IN__*`` environment variables."""

import ipaddress
import json
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator
from pydantic_settings import NoDecode

from ptt_review.vocabulary import UserRole

MAX_TOKEN_DAYS = 3660


def is_loopback(host: str) -> bool:
    """Whether a host name or an address always means this machine."""
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class SignInConfig(BaseModel):
    """How users sign in. Every setting is optional, and docs/sign-in.md explains each."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    idle_minutes: float | None = Field(default=None, ge=1, le=24 * 60)
    token_days: float | None = Field(default=None, gt=0, le=MAX_TOKEN_DAYS)

    issuer: str | None = None
    client_id: str | None = None
    client_secret: SecretStr | None = None
    ca_file: Path | None = None
    provider_name: str = "your hospital account"
    scopes: str = "openid profile"
    name_claim: str = "preferred_username"
    role_claim: str = "roles"
    roles: Annotated[dict[str, UserRole], NoDecode] = {role.value: role for role in UserRole}
    teams_claim: str | None = None
    all_nights_team: str | None = None
    confirm_days: float = Field(default=30, gt=0, le=MAX_TOKEN_DAYS)

    @field_validator("issuer")
    @classmethod
    def _needs_tls(cls, issuer: str | None) -> str | None:
        if issuer is not None:
            parts = urlsplit(issuer)
            schemes = ("https", "http") if is_loopback(parts.hostname or "") else ("https",)
            if parts.scheme not in schemes or not parts.hostname:
                raise ValueError("give an address with https, such as https://login.example.org")
        return issuer

    @field_validator("roles", mode="before")
    @classmethod
    def _read_json(cls, roles: object) -> object:
        try:
            return json.loads(roles) if isinstance(roles, str) else roles
        except ValueError as error:
            raise ValueError('write it as JSON, such as {"sleep-doctors": "reviewer"}') from error

    @field_validator("scopes")
    @classmethod
    def _includes_openid(cls, scopes: str) -> str:
        return " ".join(dict.fromkeys(["openid", *scopes.replace(",", " ").split()]))

    @model_validator(mode="after")
    def _names_a_whole_client(self) -> Self:
        if (self.issuer or self.client_id or self.client_secret) and not (
            self.issuer and self.client_id
        ):
            raise ValueError(
                "single sign-on needs both PTT_REVIEW_SIGN_IN__ISSUER and "
                "PTT_REVIEW_SIGN_IN__CLIENT_ID"
            )
        return self
