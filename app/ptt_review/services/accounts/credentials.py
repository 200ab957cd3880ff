"""Secrets: Argon2 for passwords, and random keys for tokens, cookies and the set-up link."""

import hashlib
import secrets
from datetime import datetime, timedelta
from typing import NamedTuple

from pwdlib import PasswordHash
from sqlalchemy import ColumnElement, and_, or_, select
from sqlalchemy.orm import Session, defer

from ptt_review.errors import NotSignedInError
from ptt_review.services.lab import Actor, Lab
from ptt_review.store.tables.accounts import CredentialKind, CredentialRow, UserRow
from ptt_review.store.tables.base import now
from ptt_review.vocabulary import UserRole

PASSWORDS = PasswordHash.recommended()
SIGNED_OUT = "You are signed out. Sign in again."


class Caller(NamedTuple):
    """Who sent a request, and with which credential."""

    actor: Actor
    kind: CredentialKind
    credential_id: int
    ends_at: datetime | None


def sha256_of(text: str) -> str:
    """Hash a text. A fast hash is enough for a secret of 256 random bits."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def issue(
    session: Session,
    kind: CredentialKind,
    user_id: int | None,
    *,
    label: str = "",
    expires_at: datetime | None = None,
) -> tuple[CredentialRow, str]:
    """Store a new credential, and return it with its secret, which is not stored."""
    secret = f"ptt_{secrets.token_urlsafe(32)}"
    row = CredentialRow(
        kind=kind,
        user_id=user_id,
        label=label,
        secret_sha256=sha256_of(secret),
        expires_at=expires_at,
        active_at=now() if kind is CredentialKind.COOKIE else None,
    )
    session.add(row)
    session.flush()
    return row, secret


def matches(kind: CredentialKind, secret: str) -> ColumnElement[bool]:
    """The SQL condition for the unexpired credential with this secret."""
    return and_(
        CredentialRow.secret_sha256 == sha256_of(secret),
        CredentialRow.kind == kind,
        or_(CredentialRow.expires_at.is_(None), CredentialRow.expires_at > now()),
    )


def authenticate(lab: Lab, kind: CredentialKind, secret: str) -> Caller:
    """Find the owner of a token or cookie. Nothing is cached, so revoking works immediately."""
    query = (
        select(CredentialRow, UserRow)
        .join(UserRow)
        .where(CredentialRow.secret_sha256 == sha256_of(secret), CredentialRow.kind == kind)
        .where(~UserRow.disabled)
        .options(defer(UserRow.preferences))
    )
    is_token = kind is CredentialKind.TOKEN
    with lab.database.reading() as session:
        found = session.execute(query).one_or_none()
        if found is None:
            raise NotSignedInError(
                "This token is unknown or revoked, or its account is disabled. Make a new token."
                if is_token
                else SIGNED_OUT
            )
        credential, user = found
        ends_at = _end_of(lab, credential)
        if ends_at and ends_at <= now():
            raise NotSignedInError(
                f"This token expired on {ends_at:%Y-%m-%d at %H:%M} UTC. Make a new token."
                if is_token
                else SIGNED_OUT
            )
        if is_token and not is_confirmed(lab, user):
            raise NotSignedInError(
                "This token is paused, because the identity provider has not recently confirmed "
                "its account. Sign in once with a browser, and the token works again."
            )
        return Caller(_actor_of(user, ends_at if is_token else None), kind, credential.id, ends_at)


def is_confirmed(lab: Lab, user: UserRow) -> bool:
    """Whether an account is local, or its identity provider has recently given it a role.

    The provider does not tell us when somebody leaves, so their tokens must stop by themselves.
    """
    oldest = now() - timedelta(days=lab.config.sign_in.confirm_days)
    return not user.single_sign_on or (user.confirmed_at is not None and user.confirmed_at > oldest)


def _end_of(lab: Lab, credential: CredentialRow) -> datetime | None:
    idle_minutes = lab.config.sign_in.idle_minutes
    if credential.kind is not CredentialKind.COOKIE or idle_minutes is None:
        return credential.expires_at
    idle_at = (credential.active_at or credential.created_at) + timedelta(minutes=idle_minutes)
    return min(idle_at, credential.expires_at or idle_at)


def _actor_of(user: UserRow, token_expires_at: datetime | None) -> Actor:
    teams = None if user.teams is None or user.role is UserRole.ADMIN else frozenset(user.teams)
    return Actor(user.name, user.role, user.id, teams=teams, token_expires_at=token_expires_at)
