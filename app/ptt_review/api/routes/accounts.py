"""Signing in, users and tokens."""

from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from ptt_review.api.dependencies import ClientAddress, CurrentActor, CurrentLab, PathId
from ptt_review.api.gate import COOKIE
from ptt_review.services.accounts import preferences, sign_in, tokens, users
from ptt_review.shapes import Page, Paging

router = APIRouter(tags=["Accounts"])


def _with_cookie(request: Request, secret: str) -> Response:
    response = Response(status_code=HTTPStatus.NO_CONTENT)
    # The browser's own word for the scheme holds even if a proxy does not pass it on.
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    # Lax, so that a link to an event in an e-mail opens; the gate refuses cross-site writes.
    response.set_cookie(COOKIE, secret, httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/setup", status_code=HTTPStatus.NO_CONTENT)
def set_up(lab: CurrentLab, request: Request, setup: sign_in.Setup) -> Response:
    """Make the first administrator with the server's one-time link, and sign them in."""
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


@router.get("/me")
def get_me(lab: CurrentLab, actor: CurrentActor) -> users.User:
    """Say whose token or cookie this is."""
    return users.own_account(lab, actor)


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
    """Give what the pages remember for you, such as the viewer's channels."""
    return preferences.read_preferences(lab, actor)


@router.patch("/me/preferences", status_code=HTTPStatus.NO_CONTENT)
def change_preferences(
    lab: CurrentLab, actor: CurrentActor, changes: preferences.PreferenceChanges
) -> None:
    """Replace the preferences that are named. Null removes one."""
    preferences.change_preferences(lab, actor, changes)


@router.get("/users")
def list_users(
    lab: CurrentLab, actor: CurrentActor, paging: Annotated[Paging, Query()]
) -> Page[users.User]:
    """List the accounts. For administrators."""
    return users.list_users(lab, actor, paging)


@router.post("/users", status_code=HTTPStatus.CREATED)
def add_user(lab: CurrentLab, actor: CurrentActor, new: users.NewUser) -> users.User:
    """Make an account. For administrators."""
    return users.add_user(lab, actor, new)


@router.patch("/users/{user_id}")
def change_user(
    lab: CurrentLab, actor: CurrentActor, user_id: PathId, change: users.UserChange
) -> users.User:
    """Change a role, reset a password or disable an account, at once. For administrators."""
    return users.change_user(lab, actor, user_id, change)


@router.get("/tokens")
def list_tokens(
    lab: CurrentLab, actor: CurrentActor, paging: Annotated[Paging, Query()]
) -> Page[tokens.Token]:
    """List your tokens or, for an administrator, everyone's."""
    return tokens.list_tokens(lab, actor, paging)


@router.post("/tokens", status_code=HTTPStatus.CREATED)
def add_token(lab: CurrentLab, actor: CurrentActor, new: tokens.NewToken) -> tokens.IssuedToken:
    """Make a token. Its secret is shown this once."""
    return tokens.add_token(lab, actor, new)


@router.delete("/tokens/{token_id}", status_code=HTTPStatus.NO_CONTENT)
def revoke_token(lab: CurrentLab, actor: CurrentActor, token_id: PathId) -> None:
    """Revoke a token, at once."""
    tokens.revoke_token(lab, actor, token_id)
