"""Secrets: Argon2 for passwords, and random keys for tokens, cookies and the set-up link."""

import hashlib
import secrets
from datetime import timedelta

from pwdlib import PasswordHash
from sqlalchemy import ColumnElement, and_, or_, select
from sqlalchemy.orm import Session

from ptt_review.errors import NotSignedInError
from ptt_review.services.lab import Actor, Lab
from ptt_review.store.tables.accounts import CredentialKind, CredentialRow, UserRow
from ptt_review.store.tables.base import now

PASSWORDS = PasswordHash.recommended()


def sha256_of(text: str) -> str:
    """Hash a text. A fast hash is enough for a secret of 256 random bits."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def issue(
    session: Session,
    kind: CredentialKind,
    user_id: int | None,
    *,
    label: str = "",
    lifetime: timedelta | None = None,
) -> tuple[CredentialRow, str]:
    """Store a new credential, and return it with its secret, which cannot be had again."""
    secret = f"ptt_{secrets.token_urlsafe(32)}"
    row = CredentialRow(
        kind=kind,
        user_id=user_id,
        label=label,
        secret_sha256=sha256_of(secret),
        expires_at=None if lifetime is None else now() + lifetime,
    )
    session.add(row)
    session.flush()
    return row, secret


def matches(kind: CredentialKind, secret: str) -> ColumnElement[bool]:
    """The condition for the credential with this secret, while it lasts."""
    return and_(
        CredentialRow.secret_sha256 == sha256_of(secret),
        CredentialRow.kind == kind,
        or_(CredentialRow.expires_at.is_(None), CredentialRow.expires_at > now()),
    )


def authenticate(lab: Lab, kind: CredentialKind, secret: str) -> Actor:
    """Find whose token or cookie this is. Nothing is cached, so revoking acts at once."""
    query = (
        select(UserRow.name, UserRow.role, UserRow.id, UserRow.teams)
        .join(CredentialRow)
        .where(matches(kind, secret), ~UserRow.disabled)
    )
    with lab.database.reading() as session:
        found = session.execute(query).one_or_none()
    if found is None:
        raise NotSignedInError(
            "This token is unknown or revoked, or its account is disabled. Make a new token."
            if kind is CredentialKind.TOKEN
            else "You are signed out. Sign in again."
        )
    name, role, user_id, teams = found
    return Actor(name, role, user_id, teams=None if teams is None else frozenset(teams))
