"""The accounts of people who sign in through the identity provider.

Such an account is found by the provider's issuer and subject, never by a name. Its role, and its
teams if a claim is configured for them, are taken from the provider at every sign-in.
"""

from collections.abc import Mapping
from itertools import chain, count
from typing import Any

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from ptt_review.services import audit
from ptt_review.services.accounts import users
from ptt_review.services.accounts.refusals import Refusal, SingleSignOnError
from ptt_review.services.accounts.sign_in import start_sign_in
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.sign_in_config import SignInConfig
from ptt_review.store.tables.accounts import AuditAction, UserRow
from ptt_review.store.tables.base import now
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import UserRole

type Claims = Mapping[str, Any]

# The audit log shows the provider's changes under this name, which no account can have.
_PROVIDER = Actor("(single sign-on)", UserRole.ADMIN)
_MAX_NAME_LENGTH = 80


def admit(lab: Lab, claims: Claims) -> str:
    """Sign in the person whom verified claims describe, and return the secret for their cookie."""
    settings = lab.config.sign_in
    role = _role(settings, claims)
    with lab.database.writing(alone=True) as session:
        user = session.scalar(
            select(UserRow).filter_by(issuer=claims["iss"], subject=claims["sub"])
        )
        if user and user.disabled:
            raise SingleSignOnError(Refusal.DISABLED, f"Account {user.id} is disabled.")
        if role is not None:
            user = user or _add_account(session, settings, claims, role)
            _follow_provider(session, settings, claims, user, role)
            return start_sign_in(lab, session, user)
        if user and user.confirmed_at:
            user.confirmed_at = None  # this pauses the account's tokens
            users.sign_out_everywhere(session, user.id)
            _record(session, f"{user.name}: no longer has a role")
    # Raised outside the transaction, so that the loss of the role is stored.
    raise SingleSignOnError(
        Refusal.NO_ROLE,
        f"The claim {settings.role_claim!r} has no value that PTT_REVIEW_SIGN_IN__ROLES lists. "
        f"The provider sent the claims {sorted(claims)}.",
    )


def lacks_claims(settings: SignInConfig, claims: Claims) -> bool:
    """Whether one of the configured claims is absent."""
    wanted = (settings.name_claim, settings.role_claim, settings.teams_claim)
    return any(_claim(claims, name) is None for name in wanted if name)


def _claim(claims: Claims, name: str) -> object:
    """Find a claim by its whole name, or else by a path such as ``realm_access.roles``."""
    if name in claims:
        return claims[name]
    value: object = claims
    for step in name.split("."):
        value = value.get(step) if isinstance(value, Mapping) else None
    return value


def _texts(claims: Claims, name: str) -> list[str]:
    """The values of a claim, which may hold one text or a list of texts."""
    claim = _claim(claims, name)
    values = claim if isinstance(claim, list) else [claim]
    return [value.strip() for value in values if isinstance(value, str) and value.strip()]


def _role(settings: SignInConfig, claims: Claims) -> UserRole | None:
    given = {settings.roles.get(value) for value in _texts(claims, settings.role_claim)}
    return next((role for role in reversed(UserRole) if role in given), None)


def _add_account(
    session: Session, settings: SignInConfig, claims: Claims, role: UserRole
) -> UserRow:
    name = _free_name(session, settings, claims)
    user = UserRow(
        name=name, role=role, password_hash="", issuer=claims["iss"], subject=claims["sub"]
    )
    # Nobody has chosen this account's teams yet, so it must not see the nights of any team.
    if role is not UserRole.ADMIN and not settings.teams_claim and _uses_teams(session):
        user.teams = []
    session.add(user)
    session.flush()
    _record(session, f"added {name} as {role}, {users.describe_teams(user.teams)}")
    return user


def _uses_teams(session: Session) -> bool:
    owned, limited = RecordingRow.team.is_not(None), UserRow.teams.is_not(None)
    return bool(session.scalar(select(exists().where(owned) | exists().where(limited))))


def _free_name(session: Session, settings: SignInConfig, claims: Claims) -> str:
    """Choose a name that nobody has, because verdicts and signatures are credited by name."""
    given = chain.from_iterable(_texts(claims, name) for name in (settings.name_claim, "sub"))
    letters = users.normal_name(next(given, ""))[:_MAX_NAME_LENGTH]
    wanted = "".join(letter if users.fits_a_name(letter) else "_" for letter in letters)
    wanted = wanted.lstrip(users.NAME_PUNCTUATION).rstrip() or "user"
    taken = set(session.scalars(select(UserRow.name)))
    numbered = (f"{wanted} ({number})" for number in count(2))
    return next(name for name in chain([wanted], numbered) if name not in taken)


def _follow_provider(
    session: Session, settings: SignInConfig, claims: Claims, user: UserRow, role: UserRole
) -> None:
    teams = user.teams
    if role is UserRole.ADMIN:
        teams = None
    elif settings.teams_claim:
        # A missing claim gives no team. Only the configured value opens every night.
        claimed = sorted(set(_texts(claims, settings.teams_claim)))
        teams = None if settings.all_nights_team in claimed else claimed
    elif user.role is UserRole.ADMIN and _uses_teams(session):
        teams = []  # a former administrator has never been given teams
    deeds = [f"made {role}"] if role is not user.role else []
    if teams != user.teams:
        deeds.append(users.describe_teams(teams))
    if deeds:
        _record(session, f"{user.name}: {', '.join(deeds)}")
    user.role, user.teams, user.confirmed_at = role, teams, now()


def _record(session: Session, detail: str) -> None:
    audit.record(session, _PROVIDER, AuditAction.ADMINISTERED, detail)
