"""Signing in and out of a browser, and setting up the first administrator."""

import re
from datetime import timedelta
from functools import cache
from typing import Annotated

from pydantic import ConfigDict, StringConstraints
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, ForbiddenError, NotSignedInError, ThrottledError
from ptt_review.services import audit
from ptt_review.services.accounts import users
from ptt_review.services.accounts.credentials import PASSWORDS, issue, matches, sha256_of
from ptt_review.services.lab import Actor, Lab
from ptt_review.shapes import Request, ShortText
from ptt_review.store.tables.accounts import (
    AuditAction,
    CredentialKind,
    CredentialRow,
    SignInAttemptRow,
    UserRow,
)
from ptt_review.store.tables.base import now
from ptt_review.vocabulary import UserRole

SIGN_IN_PATH = "/sign-in"
THROTTLE_MINUTES = 5
# The strict limit applies to a name from one address, so that a stranger cannot easily lock the
# account.
_MAX_FAILURES_BY_NAME_AND_ADDRESS = 5
_MAX_FAILURES_BY_NAME_OR_ADDRESS = 30
_SETUP_LINK_LIFETIME = timedelta(hours=24)

_TypedPassword = Annotated[str, StringConstraints(max_length=200, strip_whitespace=False)]


class SignIn(Request):
    """A name and its password."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"name": "night-lab", "password": "a long phrase"}]}
    )

    name: ShortText
    password: _TypedPassword


class Setup(Request):
    """The account of the first administrator."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"secret": "ptt_…", "name": "admin", "password": "a long phrase"}]
        }
    )

    secret: ShortText
    """The secret from the link that the server printed when it started."""
    name: users.UserName
    password: users.Password


class PasswordChange(Request):
    """The user's current password and the new one."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"password": "a long phrase", "new_password": "a longer one"}]
        }
    )

    password: _TypedPassword
    new_password: users.Password


def sign_in(lab: Lab, attempt: SignIn, *, address: str) -> str:
    """Check a password, and return the secret for the browser's cookie."""
    user = _verify(lab, attempt.name, attempt.password, address)
    if user is not None:
        with lab.database.writing(alone=True) as session:
            # Checking a password is slow, so the password may have been reset in the meantime.
            if users.user_row(session, user.id).password_hash == user.password_hash:
                return start_sign_in(lab, session, user)
    raise NotSignedInError("The name or the password is wrong, or the account is disabled.")


def sign_out(lab: Lab, cookie: str) -> None:
    """Invalidate a sign-in cookie."""
    with lab.database.writing() as session:
        session.execute(delete(CredentialRow).where(matches(CredentialKind.COOKIE, cookie)))


def change_password(lab: Lab, actor: Actor, change: PasswordChange, *, address: str) -> str:
    """Change one's own password, sign out all browsers, and return a new cookie for this one."""
    if users.own_account(lab, actor).single_sign_on:
        raise ConflictError("Your account uses single sign-on. Change its password there.")
    if _verify(lab, actor.name, change.password, address) is None:
        raise ForbiddenError("The current password is wrong. An administrator can reset it.")
    password_hash = PASSWORDS.hash(change.new_password)
    with lab.database.writing(alone=True) as session:
        user = users.user_row(session, actor.user_id)
        user.password_hash = password_hash
        users.sign_out_everywhere(session, user.id)
        audit.record(session, actor, AuditAction.ADMINISTERED, "changed own password")
        return start_sign_in(lab, session, user)


def offer_setup(lab: Lab) -> str | None:
    """Return the secret of a new set-up link, unless a local administrator exists."""
    with lab.database.writing(alone=True) as session:
        if users.has_local_admin(session):
            return None
        session.execute(delete(CredentialRow).where(CredentialRow.kind == CredentialKind.SETUP))
        expires_at = now() + _SETUP_LINK_LIFETIME
        return issue(session, CredentialKind.SETUP, None, expires_at=expires_at)[1]


def needs_setup(lab: Lab) -> bool:
    """Whether the lab has no account that can sign in yet."""
    if lab.config.sign_in.issuer:
        return False
    with lab.database.reading() as session:
        return session.scalar(select(UserRow.id).limit(1)) is None


def set_up(lab: Lab, setup: Setup) -> str:
    """Create the first administrator, invalidate the link, and return a cookie's secret."""
    with lab.database.writing(alone=True) as session:
        link = session.scalar(
            select(CredentialRow).where(matches(CredentialKind.SETUP, setup.secret))
        )
        if link is None or users.has_local_admin(session):
            raise ForbiddenError(
                "This set-up link has been used or is out of date. Sign in, or restart the "
                "server for a new link."
            )
        admin = Actor(setup.name, UserRole.ADMIN)
        password_hash = PASSWORDS.hash(setup.password)
        user = users.insert_user(session, admin, admin.name, admin.role, password_hash)
        return start_sign_in(lab, session, user)


def start_sign_in(lab: Lab, session: Session, user: UserRow) -> str:
    """Sign in a user whose identity has been checked, and return the secret for their cookie."""
    # Expired tokens stay, so that their owners can see why a program has stopped.
    session.execute(
        delete(CredentialRow).where(
            CredentialRow.expires_at < now(), CredentialRow.kind != CredentialKind.TOKEN
        )
    )
    how = "single sign-on" if user.single_sign_on else ""
    audit.record(session, Actor(user.name, user.role), AuditAction.SIGNED_IN, how)
    expires_at = now() + timedelta(hours=lab.config.sign_in_hours)
    return issue(session, CredentialKind.COOKIE, user.id, expires_at=expires_at)[1]


def own_page(address: str) -> str:
    """The address to open after signing in. One that could lead to another site becomes "/"."""
    return address if re.fullmatch(r"/(?![/\\])[^\x00-\x1f]*", address) else "/"


def _verify(lab: Lab, name: str, password: str, address: str) -> UserRow | None:
    name = users.normal_name(name)
    # An attempt counts as failed until it succeeds, because otherwise parallel guesses would all
    # pass the limit.
    with lab.database.writing(alone=True) as session:
        _count_attempt(session, sha256_of(name), address)
        user = session.scalar(select(UserRow).filter_by(name=name, disabled=False, subject=None))
    right = PASSWORDS.verify(password, user.password_hash if user else _decoy_hash())
    if not (user and right):
        return None
    with lab.database.writing() as session:
        session.execute(
            delete(SignInAttemptRow).filter_by(name_sha256=sha256_of(name), address=address)
        )
    return user


def _count_attempt(session: Session, name_sha256: str, address: str) -> None:
    forgotten = now() - timedelta(minutes=THROTTLE_MINUTES)
    session.execute(delete(SignInAttemptRow).where(SignInAttemptRow.created_at < forgotten))
    recent = session.scalars(select(SignInAttemptRow)).all()
    by_name = {row.id for row in recent if row.name_sha256 == name_sha256}
    by_address = {row.id for row in recent if row.address == address}
    if (
        len(by_name & by_address) >= _MAX_FAILURES_BY_NAME_AND_ADDRESS
        or max(len(by_name), len(by_address)) >= _MAX_FAILURES_BY_NAME_OR_ADDRESS
    ):
        raise ThrottledError(
            f"Too many wrong passwords. Try again in {THROTTLE_MINUTES} minutes, or ask an "
            "administrator to reset your password."
        )
    session.add(SignInAttemptRow(name_sha256=name_sha256, address=address))


@cache
def _decoy_hash() -> str:
    """Return a hash to check for unknown names, so that timing does not reveal who exists."""
    return PASSWORDS.hash("")
