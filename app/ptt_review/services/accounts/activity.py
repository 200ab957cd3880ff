"""How long a browser stays signed in, and the activity that postpones an idle sign-out.

Pages poll the server by themselves, so a request does not show that anybody is at the computer.
Only `note_activity` counts, which a page calls when it loads and when a key or the mouse is used.
"""

from sqlalchemy import update

from ptt_review.services.accounts.credentials import Caller
from ptt_review.services.accounts.users import user_row
from ptt_review.services.lab import Lab
from ptt_review.shapes import View
from ptt_review.store.tables.accounts import CredentialKind, CredentialRow
from ptt_review.store.tables.base import now


class SignInState(View):
    """The data that a page needs to detect the end of its sign-in and to ask for a new one."""

    name: str
    provider_name: str | None
    """The name of the account's identity provider. Null for an account with a password."""
    ends_in_s: float | None
    """The time until the sign-in or the token ends, if there is no more activity."""
    idle_limit_s: float | None
    """The time without activity after which a browser is signed out. Null if there is no limit."""


def sign_in_state(lab: Lab, caller: Caller) -> SignInState:
    """Describe the caller's sign-in. Asking does not count as activity."""
    settings = lab.config.sign_in
    with lab.database.reading() as session:
        is_outside = user_row(session, caller.actor.user_id).single_sign_on
    return SignInState(
        name=caller.actor.name,
        provider_name=settings.provider_name if is_outside else None,
        ends_in_s=caller.ends_at and max((caller.ends_at - now()).total_seconds(), 0),
        idle_limit_s=settings.idle_minutes and 60 * settings.idle_minutes,
    )


def note_activity(lab: Lab, caller: Caller) -> None:
    """Record that somebody is using the caller's browser."""
    if lab.config.sign_in.idle_minutes and caller.kind is CredentialKind.COOKIE:
        with lab.database.writing() as session:
            session.execute(
                update(CredentialRow).filter_by(id=caller.credential_id).values(active_at=now())
            )
