"""Signing in, users and tokens."""

from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from ptt_review.api.cookies import COOKIE, SIGNED_OUT_COOKIE, set_cookie, uses_tls
from ptt_review.api.dependencies import (
    ClientAddress,
    CurrentActor,
    CurrentCaller,
    CurrentLab,
    PathId,
)
from ptt_review.api.routes import single_sign_on
from ptt_review.services.accounts import activity, preferences, sign_in, tokens, users
from ptt_review.shapes import Page, Paging

router = APIRouter(tags=["Accounts"])
router.include_router(single_sign_on.router)

_YEAR_S = 365 * 24 * 3600


def _with_cookie(request: Request, secret: str) -> Response:
    response = Response(status_code=HTTPStatus.NO_CONTENT)
    set_cookie(response, COOKIE, secret, secure=uses_tls(request))
    return response


@router.post("/setup", status_code=HTTPStatus.NO_CONTENT)
def set_up(lab: CurrentLab, request: Request, setup: sign_in.Setup) -> Response:
    """Create the first administrator with the server's one-time link, and sign them in."""
    return _with_cookie(request, sign_in.set_up(lab, setup))


@router.post("/sign-in", status_code=HTTPStatus.NO_CONTENT, name="sign_in")
def sign_browser_in(
    lab: CurrentLab, request: Request, address: ClientAddress, attempt: sign_in.SignIn
) -> Response:
    """Exchange a name and password for a cookie. Programs should use a token instead."""
    return _with_cookie(request, sign_in.sign_in(lab, attempt, address=address))


@router.post("/sign-out", status_code=HTTPStatus.NO_CONTENT)
def sign_out(lab: CurrentLab, _: CurrentActor, request: Request, response: Response) -> None:
    """End the sign-in of the cookie that is sent."""
    sign_in.sign_out(lab, request.cookies.get(COOKIE, ""))
    response.delete_cookie(COOKIE, httponly=True)
    if lab.config.sign_in.issuer:
        set_cookie(response, SIGNED_OUT_COOKIE, "1", secure=uses_tls(request), max_age_s=_YEAR_S)


@router.get("/me")
def get_me(lab: CurrentLab, actor: CurrentActor) -> users.User:
    """Get the account that your token or cookie belongs to."""
    return users.own_account(lab, actor)


@router.get("/me/sign-in")
def get_sign_in(lab: CurrentLab, caller: CurrentCaller) -> activity.SignInState:
    """Get the time until your sign-in or your token expires."""
    return activity.sign_in_state(lab, caller)


@router.post("/me/activity", status_code=HTTPStatus.NO_CONTENT)
def note_activity(lab: CurrentLab, caller: CurrentCaller) -> None:
    """Postpone the idle sign-out of this browser. No other request does that."""
    activity.note_activity(lab, caller)


@router.post("/me/password", status_code=HTTPStatus.NO_CONTENT)
def change_password(
    lab: CurrentLab,
    actor: CurrentActor,
    request: Request,
    address: ClientAddress,
    change: sign_in.PasswordChange,
) -> Response:
    """Change your password, which signs your other browsers out."""
    return _with_cookie(request, sign_in.change_password(lab, actor, change, address=address))


@router.get("/me/preferences")
def get_preferences(lab: CurrentLab, actor: CurrentActor) -> dict[str, Any]:
    """Get your saved preferences, such as the viewer's channels."""
    return preferences.read_preferences(lab, actor)


@router.patch("/me/preferences", status_code=HTTPStatus.NO_CONTENT)
def change_preferences(
    lab: CurrentLab, actor: CurrentActor, changes: preferences.PreferenceChanges
) -> None:
    """Replace the given preferences. A null value removes a preference."""
    preferences.change_preferences(lab, actor, changes)


@router.get("/users")
def list_users(
    lab: CurrentLab, actor: CurrentActor, paging: Annotated[Paging, Query()]
) -> Page[users.User]:
    """List the accounts. For administrators."""
    return users.list_users(lab, actor, paging)


@router.post("/users", status_code=HTTPStatus.CREATED)
def add_user(lab: CurrentLab, actor: CurrentActor, new: users.NewUser) -> users.User:
    """Create an account. For administrators."""
    return users.add_user(lab, actor, new)


@router.patch("/users/{user_id}")
def change_user(
    lab: CurrentLab, actor: CurrentActor, user_id: PathId, change: users.UserChange
) -> users.User:
    """Change an account's role, teams, signing name or password, or disable it.

    The change takes effect immediately. Only an administrator may make it.
    """
    return users.change_user(lab, actor, user_id, change)


@router.get("/tokens")
def list_tokens(
    lab: CurrentLab, actor: CurrentActor, paging: Annotated[Paging, Query()]
) -> Page[tokens.Token]:
    """List your tokens. An administrator gets the tokens of all users."""
    return tokens.list_tokens(lab, actor, paging)


@router.post("/tokens", status_code=HTTPStatus.CREATED)
def add_token(lab: CurrentLab, actor: CurrentActor, new: tokens.NewToken) -> tokens.IssuedToken:
    """Create a token. Its secret is shown only once.

    If you send this request with a token that expires, the new token expires no later than that
    one.
    """
    return tokens.add_token(lab, actor, new)


@router.delete("/tokens/{token_id}", status_code=HTTPStatus.NO_CONTENT)
def revoke_token(lab: CurrentLab, actor: CurrentActor, token_id: PathId) -> None:
    """Revoke a token. It stops working immediately."""
    tokens.revoke_token(lab, actor, token_id)
