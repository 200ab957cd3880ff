"""API tokens. A token acts as its user, with whatever role that user has at the time."""

from datetime import datetime, timedelta

from pydantic import ConfigDict, Field
from sqlalchemy import select

from ptt_review.errors import InputError, NotFoundError
from ptt_review.services import audit
from ptt_review.services.accounts.credentials import issue
from ptt_review.services.accounts.users import user_row
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.services.sign_in_config import MAX_TOKEN_DAYS
from ptt_review.shapes import Id, Page, Paging, Request, ShortText, View
from ptt_review.store.tables.accounts import AuditAction, CredentialKind, CredentialRow, UserRow
from ptt_review.store.tables.base import now
from ptt_review.vocabulary import UserRole


class Token(View):
    """An API token, without its secret."""

    id: int
    user_name: str
    label: str
    created_at: datetime
    expires_at: datetime | None
    """When the token stops working. Null if it works until it is revoked."""


class IssuedToken(Token):
    """A new API token."""

    secret: str
    """Send it as `Authorization: Bearer SECRET`. It is shown only once."""


class NewToken(Request):
    """A request for a new token."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"label": "cohort script"}]})

    label: ShortText = ""
    user_id: Id | None = None
    """The token's owner. By default that is you. Only an administrator may name another user."""
    expires_in_days: float | None = Field(
        default=None, gt=0, le=MAX_TOKEN_DAYS, title="Days until it expires"
    )
    """By default the token lasts as long as the server allows, which may be forever."""


def add_token(lab: Lab, actor: Actor, new: NewToken) -> IssuedToken:
    """Create a token. If it is requested with an expiring token, it expires no later than that."""
    user_id = new.user_id or actor.user_id
    if user_id != actor.user_id:
        actor.require(UserRole.ADMIN)
    expires_at = min(filter(None, (_expiry(lab, new), actor.token_expires_at)), default=None)
    with lab.database.writing() as session:
        user = user_row(session, user_id)
        row, secret = issue(
            session, CredentialKind.TOKEN, user.id, label=new.label, expires_at=expires_at
        )
        audit.record(session, actor, AuditAction.ADMINISTERED, f"token {row.id} for {user.name}")
        return IssuedToken(
            id=row.id,
            user_name=user.name,
            label=row.label,
            created_at=row.created_at,
            expires_at=row.expires_at,
            secret=secret,
        )


def _expiry(lab: Lab, new: NewToken) -> datetime | None:
    longest_days = lab.config.sign_in.token_days
    days = new.expires_in_days or longest_days
    if days and longest_days and days > longest_days:
        raise InputError(
            f"On this server a token may last {longest_days:g} days at most. Choose fewer days."
        )
    return now() + timedelta(days=days) if days else None


def list_tokens(lab: Lab, actor: Actor, paging: Paging) -> Page[Token]:
    """List the actor's tokens. An administrator gets the tokens of all users."""
    query = (
        select(
            CredentialRow.id,
            CredentialRow.label,
            CredentialRow.created_at,
            CredentialRow.expires_at,
            UserRow.name.label("user_name"),
        )
        .join(UserRow)
        .where(CredentialRow.kind == CredentialKind.TOKEN)
        .order_by(CredentialRow.id.desc())
    )
    if not actor.may(UserRole.ADMIN):
        query = query.where(CredentialRow.user_id == actor.user_id)
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query, paging)
    return Page(items=[Token.model_validate(row) for row in rows], total=total)


def revoke_token(lab: Lab, actor: Actor, token_id: int) -> None:
    """Revoke one of the actor's tokens. An administrator can revoke any token."""
    with lab.database.writing(alone=True) as session:
        row = session.get(CredentialRow, token_id)
        if (
            row is None
            or row.kind is not CredentialKind.TOKEN
            or (row.user_id != actor.user_id and not actor.may(UserRole.ADMIN))
        ):
            raise NotFoundError(f"You have no token {token_id}. It may already have been revoked.")
        session.delete(row)
        audit.record(session, actor, AuditAction.ADMINISTERED, f"token {token_id} revoked")
