"""Talking to the identity provider: OpenID Connect's code flow with PKCE, through Authlib.

Nothing is cached. Each step reads the provider's discovery document again, so the server starts
while the provider is down, and a new signing key is used at once.
"""

import secrets
import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import httpx2
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.base_client import BaseApp, FrameworkIntegration, OAuth2Mixin, OpenIDMixin
from authlib.integrations.httpx_client import OAuth2Client

from ptt_review.errors import InputError
from ptt_review.services.accounts.outside import lacks_claims
from ptt_review.services.accounts.refusals import Refusal, SingleSignOnError
from ptt_review.services.sign_in_config import SignInConfig

_TIMEOUT_S = 8
_CLOCK_TOLERANCE_S = 60
# A sign-in at the provider counts as new for this long.
_FRESH_S = 180


class SignInSecrets(NamedTuple):
    """The secrets of one sign-in, which the browser keeps while it visits the provider."""

    state: str
    nonce: str
    code_verifier: str
    redirect_uri: str


class _Client(OAuth2Mixin[httpx2.Response], OpenIDMixin, BaseApp[httpx2.Response]):
    """Authlib's client without a web framework."""

    client_cls = OAuth2Client


def begin(
    settings: SignInConfig, redirect_uri: str, *, ask_again: bool
) -> tuple[str, SignInSecrets]:
    """Return the provider's address to which the browser must go, and the attempt's secrets.

    With ``ask_again``, the provider asks who the user is even if it remembers them.
    """
    options: dict[str, Any] = {"prompt": "login"} if ask_again else {}
    # An idle sign-out would protect nothing if one click undid it.
    if settings.idle_minutes:
        options = {"prompt": "login", "max_age": _FRESH_S}
    with _explaining_failures():
        made = _client(settings).create_authorization_url(redirect_uri, **options)
    return made["url"], SignInSecrets(
        made["state"], made["nonce"], made["code_verifier"], redirect_uri
    )


def finish(
    settings: SignInConfig, attempt: SignInSecrets, answer: Mapping[str, str]
) -> dict[str, Any]:
    """Check the query with which the browser came back, and return the user's verified claims."""
    if not secrets.compare_digest(answer.get("state", "").encode(), attempt.state.encode()):
        raise SingleSignOnError(Refusal.NOT_STARTED_HERE, "The state is not this browser's.")
    if answer.get("iss", settings.issuer) != settings.issuer:  # RFC 9207
        raise SingleSignOnError(Refusal.INVALID_ANSWER, "The answer names another issuer.")
    if "error" in answer or "code" not in answer:
        cause = f"The provider answered {answer.get('error', 'without a code')[:60]!r}."
        raise SingleSignOnError(Refusal.PROVIDER_REFUSED, cause)
    with _explaining_failures():
        client = _client(settings)
        token = client.fetch_access_token(
            attempt.redirect_uri, code=answer["code"], code_verifier=attempt.code_verifier
        )
        claims = client.parse_id_token(token, attempt.nonce, leeway=_CLOCK_TOLERANCE_S)
        if not (claims and claims["sub"]):
            raise SingleSignOnError(Refusal.INVALID_ANSWER, "The provider sent no ID token.")
        if settings.idle_minutes:
            _require_fresh(claims)
        # Many providers keep the ID token small, and give the other claims only on request.
        if lacks_claims(settings, claims) and "userinfo_endpoint" in client.server_metadata:
            return {**client.userinfo(token={**token, "userinfo": claims}), **claims}
        return dict(claims)


def trusted_authorities(settings: SignInConfig) -> ssl.SSLContext:
    """The system's certificate authorities, and the hospital's own if it is configured."""
    context = ssl.create_default_context()
    if settings.ca_file:
        try:
            context.load_verify_locations(settings.ca_file)
        except OSError as error:
            raise InputError(
                f"PTT_REVIEW_SIGN_IN__CA_FILE names {settings.ca_file}, which cannot be read as a "
                "certificate. Give the path of a PEM file that the server may read."
            ) from error
    return context


def _client(settings: SignInConfig) -> _Client:
    issuer = settings.issuer or ""
    return _Client(
        FrameworkIntegration("provider"),
        client_id=settings.client_id,
        client_secret=settings.client_secret and settings.client_secret.get_secret_value(),
        issuer=issuer,
        server_metadata_url=f"{issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": settings.scopes,
            "code_challenge_method": "S256",
            "timeout": _TIMEOUT_S,
            "verify": trusted_authorities(settings),
        },
    )


def _require_fresh(claims: Mapping[str, Any]) -> None:
    # Whoever sits at the browser can take "prompt=login" out of the address.
    if claims.get("auth_time", 0) < time.time() - _FRESH_S - _CLOCK_TOLERANCE_S:
        raise SingleSignOnError(
            Refusal.INVALID_ANSWER,
            "The claim 'auth_time' is missing or old. With idle sign-out, the provider must ask "
            "for the user's credentials each time.",
        )


@contextmanager
def _explaining_failures() -> Iterator[None]:
    try:
        yield
    except SingleSignOnError:
        raise
    except httpx2.HTTPStatusError as error:
        cause = f"{error.request.url} answered with status {error.response.status_code}."
        raise SingleSignOnError(Refusal.PROVIDER_DOWN, cause) from error
    except httpx2.HTTPError as error:
        cause = f"The provider cannot be reached: {type(error).__name__}: {error}."
        if "certificate" in cause.lower():
            cause += " For your own certificate authority, set PTT_REVIEW_SIGN_IN__CA_FILE."
        raise SingleSignOnError(Refusal.PROVIDER_DOWN, cause) from error
    except (AuthlibBaseError, InputError) as error:
        raise SingleSignOnError(Refusal.INVALID_ANSWER, repr(str(error)[:400])) from error
    except Exception as error:  # Authlib raises errors of many types for a malformed document
        cause = f"The provider's answer cannot be read: {type(error).__name__}."
        raise SingleSignOnError(Refusal.INVALID_ANSWER, cause) from error
