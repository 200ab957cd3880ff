"""Accounts and their roles."""

from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, ConfigDict, Field, StringConstraints
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, InputError, NotFoundError
from ptt_review.services import audit
from ptt_review.services.accounts.credentials import PASSWORDS, sha256_of
from ptt_review.services.accounts.roles import ROLES_EXPLAINED
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.shapes import Page, Paging, Request, ShortText, View
from ptt_review.store.tables.accounts import (
    AuditAction,
    CredentialKind,
    CredentialRow,
    SignInAttemptRow,
    UserRow,
)
from ptt_review.vocabulary import UserRole

MIN_PASSWORD_LENGTH = 8
NAME_PUNCTUATION = " .-_@'"


def normal_name(name: str) -> str:
    """Normalise a user name. Names are not case-sensitive."""
    return name.strip().casefold()


def fits_a_name(letter: str) -> bool:
    """Whether a character may be part of a user's name."""
    return letter.isalnum() or letter in NAME_PUNCTUATION


def _checked_name(name: str) -> str:
    name = normal_name(name)
    if not (name[:1].isalnum() and all(map(fits_a_name, name))):
        raise ValueError(
            "start with a letter or a digit, and use only letters, digits, spaces and . - _ @ '"
        )
    return name


UserName = Annotated[str, Field(max_length=100), AfterValidator(_checked_name)]
Password = Annotated[
    str, StringConstraints(min_length=MIN_PASSWORD_LENGTH, max_length=200, strip_whitespace=False)
]
Teams = Annotated[
    list[Annotated[str, Field(min_length=1, max_length=100)]],
    Field(max_length=200),
    AfterValidator(lambda teams: sorted(set(teams))),
]


class User(View):
    """An account."""

    id: int
    name: str
    role: UserRole
    disabled: bool
    created_at: datetime
    teams: list[str] | None
    """The teams whose nights the account is limited to. Null means all nights."""
    signs_as: str | None
    """The only name under which the account can sign a report. Null lets the user choose."""
    single_sign_on: bool
    """Whether the account belongs to the identity provider, which then decides its role."""
    confirmed_at: datetime | None
    """When the identity provider last gave the account a role. Null if it has none there."""


class NewUser(Request):
    """A request for a new account."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"name": "night-lab", "role": "reviewer", "password": "a long phrase"}]
        }
    )

    name: UserName
    role: UserRole = Field(description=ROLES_EXPLAINED)
    password: Password
    teams: Teams | None = None
    """The teams whose nights the account is limited to. Null means all nights."""
    signs_as: ShortText | None = None
    """The only name under which the account can sign a report. Null lets the user choose."""


class UserChange(Request):
    """What to change in an account. A field that is left out does not change."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"disabled": True}]})

    role: UserRole | None = Field(default=None, description=ROLES_EXPLAINED)
    disabled: bool | None = None
    password: Password | None = None
    """A new password. It signs the user's browsers out, and unlocks the account."""
    teams: Teams | None = None
    """The teams whose nights the account is limited to. Send null to allow all nights."""
    signs_as: ShortText | None = None
    """The only name under which the account can sign a report. Send null to let the user choose."""


def add_user(lab: Lab, actor: Actor, new: NewUser) -> User:
    """Make a local account."""
    actor.require(UserRole.ADMIN)
    password_hash = PASSWORDS.hash(new.password)
    with lab.database.writing(alone=True) as session:
        user = insert_user(session, actor, new.name, new.role, password_hash)
        deeds = [*_set_teams(user, new.teams), *_set_signing_name(user, new.signs_as)]
        _record_deeds(session, actor, user, deeds)
        return User.model_validate(user)


def insert_user(
    session: Session, actor: Actor, name: str, role: UserRole, password_hash: str
) -> UserRow:
    """Add an account, within an exclusive write transaction."""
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
    """Return the actor's own account."""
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
    """Change an account's role, teams, signing name or password, or disable or enable it."""
    actor.require(UserRole.ADMIN)
    password_hash = change.password and PASSWORDS.hash(change.password)
    with lab.database.writing(alone=True) as session:
        user = user_row(session, user_id)
        _leave_to_provider(lab, user, change)
        had_admin = has_local_admin(session)
        deeds = []
        if change.role and change.role is not user.role:
            user.role = change.role
            deeds.append(f"made {change.role}")
        if "teams" in change.model_fields_set or user.role is UserRole.ADMIN:
            deeds += _set_teams(user, change.teams)
        if "signs_as" in change.model_fields_set:
            deeds += _set_signing_name(user, change.signs_as)
        if change.disabled not in (None, user.disabled):
            user.disabled = not user.disabled
            deeds.append("disabled" if user.disabled else "enabled")
        if password_hash:
            user.password_hash = password_hash
            session.execute(delete(SignInAttemptRow).filter_by(name_sha256=sha256_of(user.name)))
            deeds.append("password reset")
        if password_hash or change.disabled:
            sign_out_everywhere(session, user.id)
        if had_admin and not has_local_admin(session):
            raise ConflictError(
                "That would leave no administrator with a local account. Add another administrator "
                "first."
            )
        _record_deeds(session, actor, user, deeds)
        return User.model_validate(user)


def teams_come_from_provider(lab: Lab, user: User | UserRow) -> bool:
    """Whether the identity provider decides an account's teams."""
    return user.single_sign_on and lab.config.sign_in.teams_claim is not None


def describe_teams(teams: list[str] | None) -> str:
    """Say which nights an account may see, for the audit log and the command line."""
    if teams is None:
        return "sees all nights"
    return f"limited to {', '.join(teams)}" if teams else "is in no team"


def _leave_to_provider(lab: Lab, user: UserRow, change: UserChange) -> None:
    """Refuse a change that the next single sign-on would undo, or that would bypass it."""
    changes_teams = "teams" in change.model_fields_set and change.teams != user.teams
    attempted = {
        "password": change.password is not None,
        "role": change.role not in (None, user.role),
        "teams": changes_teams and teams_come_from_provider(lab, user),
    }
    for what, is_attempted in attempted.items():
        if user.single_sign_on and is_attempted:
            raise ConflictError(
                f"{user.name} uses single sign-on. Change the {what} at the identity provider."
            )


def _set_teams(user: UserRow, teams: list[str] | None) -> list[str]:
    if teams is not None and user.role is UserRole.ADMIN:
        raise InputError(
            "An administrator always sees all nights, and cannot be limited to teams. "
            "Choose another role, or give no teams."
        )
    deeds = [] if teams == user.teams else [describe_teams(teams)]
    user.teams = teams
    return deeds


def _set_signing_name(user: UserRow, name: str | None) -> list[str]:
    name = " ".join((name or "").split()) or None
    deed = f"signs as {name}" if name else "may sign under any name"
    deeds = [] if name == user.signs_as else [deed]
    user.signs_as = name
    return deeds


def _record_deeds(session: Session, actor: Actor, user: UserRow, deeds: list[str]) -> None:
    if deeds:
        audit.record(session, actor, AuditAction.ADMINISTERED, f"{user.name}: {', '.join(deeds)}")


def user_row(session: Session, user_id: int | None) -> UserRow:
    """Fetch an account that must exist."""
    user = None if user_id is None else session.get(UserRow, user_id)
    if user is None:
        raise NotFoundError(f"There is no user {user_id}.")
    return user


def has_local_admin(session: Session) -> bool:
    """Whether somebody can administer this lab even while the identity provider is down."""
    admins = select(func.count(UserRow.id)).filter_by(
        role=UserRole.ADMIN, disabled=False, subject=None
    )
    return bool(session.scalar(admins))


def sign_out_everywhere(session: Session, user_id: int) -> None:
    """End all of a user's browser sign-ins."""
    session.execute(
        delete(CredentialRow).where(
            CredentialRow.user_id == user_id, CredentialRow.kind == CredentialKind.COOKIE
        )
    )
