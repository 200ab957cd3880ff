"""Accounts and their roles."""

from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, ConfigDict, Field, StringConstraints
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, NotFoundError
from ptt_review.services import audit
from ptt_review.services.accounts.credentials import PASSWORDS
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.shapes import Page, Paging, Request, View
from ptt_review.store.tables.accounts import AuditAction, CredentialKind, CredentialRow, UserRow
from ptt_review.vocabulary import UserRole

MIN_PASSWORD_LENGTH = 8


def normal_name(name: str) -> str:
    """Names are the same in any letter case."""
    return name.strip().casefold()


def _checked_name(name: str) -> str:
    name = normal_name(name)
    if not (name[:1].isalnum() and all(letter.isalnum() or letter in " .-_@'" for letter in name)):
        raise ValueError("start with a letter or a digit, and use only those, spaces and . - _ @ '")
    return name


UserName = Annotated[str, Field(max_length=100), AfterValidator(_checked_name)]
Password = Annotated[
    str, StringConstraints(min_length=MIN_PASSWORD_LENGTH, max_length=200, strip_whitespace=False)
]


class User(View):
    """An account."""

    id: int
    name: str
    role: UserRole
    disabled: bool
    created_at: datetime


class NewUser(Request):
    """An account to be made."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"name": "night-lab", "role": "reviewer", "password": "a long phrase"}]
        }
    )

    name: UserName
    role: UserRole
    password: Password


class UserChange(Request):
    """What to change in an account. What is left out stays."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"disabled": True}]})

    role: UserRole | None = None
    disabled: bool | None = None
    password: Password | None = None


def add_user(lab: Lab, actor: Actor, new: NewUser) -> User:
    """Make an account."""
    actor.require(UserRole.ADMIN)
    password_hash = PASSWORDS.hash(new.password)
    with lab.database.writing(alone=True) as session:
        return User.model_validate(insert_user(session, actor, new.name, new.role, password_hash))


def insert_user(
    session: Session, actor: Actor, name: str, role: UserRole, password_hash: str
) -> UserRow:
    """Add an account to a transaction that writes alone."""
    if session.scalar(select(UserRow.id).where(UserRow.name == name)):
        raise ConflictError(f"There is already a user named {name}. Choose another name.")
    user = UserRow(name=name, role=role, password_hash=password_hash)
    session.add(user)
    if role is UserRole.ADMIN:
        session.execute(delete(CredentialRow).where(CredentialRow.kind == CredentialKind.SETUP))
    audit.record(session, actor, AuditAction.ADMINISTERED, f"added {name} as {role}")
    session.flush()
    return user


def list_users(lab: Lab, actor: Actor, paging: Paging) -> Page[User]:
    """List the accounts by name."""
    actor.require(UserRole.ADMIN)
    with lab.database.reading() as session:
        rows, total = fetch_page(session, select(UserRow).order_by(UserRow.name), paging)
        return Page(items=[User.model_validate(row) for (row,) in rows], total=total)


def own_account(lab: Lab, actor: Actor) -> User:
    """The account of whoever is asking."""
    with lab.database.reading() as session:
        return User.model_validate(user_row(session, actor.user_id))


def find_user(lab: Lab, actor: Actor, name: str) -> User:
    """Look an account up by name."""
    actor.require(UserRole.ADMIN)
    with lab.database.reading() as session:
        user = session.scalar(select(UserRow).where(UserRow.name == normal_name(name)))
        if user is None:
            raise NotFoundError(
                f"There is no user named {name} in {lab.data_dir}. "
                "Check --data-dir, or make one with 'ptt-review user add'."
            )
        return User.model_validate(user)


def change_user(lab: Lab, actor: Actor, user_id: int, change: UserChange) -> User:
    """Change a role, reset a password, or disable or enable an account."""
    actor.require(UserRole.ADMIN)
    password_hash = change.password and PASSWORDS.hash(change.password)
    with lab.database.writing(alone=True) as session:
        user = user_row(session, user_id)
        had_admin = has_admin(session)
        deeds = []
        if change.role is not None:
            user.role = change.role
            deeds.append(f"made {change.role}")
        if change.disabled is not None:
            user.disabled = change.disabled
            deeds.append("disabled" if change.disabled else "enabled")
        if password_hash:
            user.password_hash = password_hash
            deeds.append("password reset")
        if password_hash or change.disabled:
            sign_out_everywhere(session, user.id)
        if had_admin and not has_admin(session):
            raise ConflictError("That would leave no administrator. Make another one first.")
        if deeds:
            audit.record(
                session, actor, AuditAction.ADMINISTERED, f"{user.name}: {', '.join(deeds)}"
            )
        return User.model_validate(user)


def user_row(session: Session, user_id: int | None) -> UserRow:
    """Fetch an account that must exist."""
    user = None if user_id is None else session.get(UserRow, user_id)
    if user is None:
        raise NotFoundError(f"There is no user {user_id}.")
    return user


def has_admin(session: Session) -> bool:
    """Whether someone can administer this lab from a browser."""
    admins = select(func.count()).where(UserRow.role == UserRole.ADMIN, ~UserRow.disabled)
    return bool(session.scalar(admins))


def sign_out_everywhere(session: Session, user_id: int) -> None:
    """End all of a user's browser sign-ins."""
    session.execute(
        delete(CredentialRow).where(
            CredentialRow.user_id == user_id, CredentialRow.kind == CredentialKind.COOKIE
        )
    )
