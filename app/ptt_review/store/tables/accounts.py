"""Accounts, their credentials, and the audit log."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import JSON, ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from ptt_review.store.tables.base import CreatedAt, Numbered
from ptt_review.vocabulary import UserRole


class CredentialKind(StrEnum):
    """What a secret may be used for."""

    TOKEN = "token"  # noqa: S105
    COOKIE = "cookie"
    SETUP = "setup"


class AuditAction(StrEnum):
    """What an entry of the audit log records."""

    UPLOADED = "uploaded"
    OPENED = "opened"
    CHANGED = "changed"
    EXPORTED = "exported"
    DELETED = "deleted"
    SIGNED_OFF = "signed_off"
    REOPENED = "reopened"
    SIGNED_IN = "signed_in"
    ADMINISTERED = "administered"


class Shown(StrEnum):
    """How much of a night someone was shown. The events include the signals."""

    SIGNALS = "signals"
    EVENTS = "events"


class NightChange(StrEnum):
    """What a new revision of a night changed."""

    EVENT = "event"
    REGION = "region"
    SCORING = "scoring"
    LABELS = "labels"
    ANALYSIS = "analysis"
    NAME = "name"
    PATIENT = "patient"
    PATIENT_RECORD = "patient_record"
    REFERRAL = "referral"
    EARLIER_NIGHT = "earlier_night"
    PAP = "pap"
    ASSIGNMENT = "assignment"
    TEAM = "team"
    INTERPRETATION = "interpretation"
    EXAMPLES = "examples"
    SIGNATURE = "signature"


class UserRow(Numbered):
    """An account. It can be disabled but not deleted, so its name stays with its verdicts."""

    __tablename__ = "users"

    name: Mapped[str] = mapped_column(unique=True)
    role: Mapped[UserRole]
    # This is empty for an account of the identity provider, which has no password here.
    password_hash: Mapped[str]
    disabled: Mapped[bool] = mapped_column(default=False)
    preferences: Mapped[dict[str, Any]] = mapped_column(default=dict)
    # The teams whose nights the account is limited to. Null means every night of the lab.
    teams: Mapped[list[Any] | None] = mapped_column(JSON(none_as_null=True))
    # The only name under which the account may sign a report. Null leaves the name to the user.
    signs_as: Mapped[str | None]
    # The identity provider and its id for the person. Both are null for a local account.
    issuer: Mapped[str | None]
    subject: Mapped[str | None]
    # When the provider last gave the account a role. Null if it has since given it none.
    confirmed_at: Mapped[datetime | None]
    created_at: Mapped[CreatedAt]

    @property
    def single_sign_on(self) -> bool:
        return self.subject is not None


Index("ix_users_issuer_subject", UserRow.issuer, UserRow.subject, unique=True)


class CredentialRow(Numbered):
    """An API token, a browser's cookie or the set-up link. Only the secret's hash is kept."""

    __tablename__ = "credentials"

    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"), index=True)
    kind: Mapped[CredentialKind]
    secret_sha256: Mapped[str] = mapped_column(unique=True)
    label: Mapped[str] = mapped_column(default="")
    created_at: Mapped[CreatedAt]
    expires_at: Mapped[datetime | None]
    # When somebody last used a cookie's browser. Cookies of earlier releases have null.
    active_at: Mapped[datetime | None]


class SignInAttemptRow(Numbered):
    """A recent sign-in that failed. The name is hashed, as people type passwords there."""

    __tablename__ = "sign_in_attempts"

    name_sha256: Mapped[str] = mapped_column(index=True)
    address: Mapped[str]
    created_at: Mapped[CreatedAt]


class AuditRow(Numbered):
    """An entry of the audit log. It names a recording by id alone, and outlives it."""

    __tablename__ = "audit_entries"

    created_at: Mapped[CreatedAt]
    user_name: Mapped[str]
    action: Mapped[AuditAction]
    recording_id: Mapped[int | None] = mapped_column(index=True)
    # The detail is text for people. Programs use the other columns.
    detail: Mapped[str]
    # Second scoring uses this to know who is still blind to a night.
    shown: Mapped[Shown | None]
    # Set if the entry made a new revision of its night.
    change: Mapped[NightChange | None]
    revision: Mapped[int | None]
