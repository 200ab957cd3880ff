"""The two addresses by which a browser goes to the identity provider and comes back."""

import re
from http import HTTPStatus
from typing import Annotated
from urllib.parse import parse_qsl, urlencode

from fastapi import APIRouter, Query, Request
from fastapi.responses import RedirectResponse

from ptt_review.api.cookies import COOKIE, SIGNED_OUT_COOKIE, set_cookie, uses_tls
from ptt_review.api.dependencies import CurrentLab
from ptt_review.errors import NotFoundError
from ptt_review.logs import logger
from ptt_review.services.accounts import outside
from ptt_review.services.accounts.refusals import Refusal, SingleSignOnError
from ptt_review.services.accounts.sign_in import SIGN_IN_PATH, own_page
from ptt_review.services.lab import Lab
lazy from ptt_review.services.accounts import provider

router = APIRouter(prefix="/sign-in")

# Each attempt has a cookie of its own, so that several tabs can sign in at the same time.
_ATTEMPT_COOKIE = "ptt_review_attempt_"
_ATTEMPT_S = 15 * 60
_MAX_ATTEMPTS = 4
_MAX_KEPT_ADDRESS = 1500  # a cookie holds 4,096 bytes, and a proxy limits all cookies together


@router.get("/provider", status_code=HTTPStatus.SEE_OTHER, response_class=RedirectResponse)
def begin_single_sign_on(
    lab: CurrentLab, request: Request, wanted: Annotated[str, Query(alias="next")] = "/"
) -> RedirectResponse:
    """Send a browser to the identity provider. `next` is the page to open afterwards."""
    _require_provider(lab)
    wanted = own_page(wanted) if len(urlencode({"": wanted})) <= _MAX_KEPT_ADDRESS else "/"
    secure = uses_tls(request)
    path = request.url.path.removesuffix("provider") + "callback"
    callback = f"{'https' if secure else 'http'}://{request.url.netloc}{path}"
    try:
        address, attempt = provider.begin(
            lab.config.sign_in, callback, ask_again=SIGNED_OUT_COOKIE in request.cookies
        )
    except SingleSignOnError as error:
        return _back_to_sign_in(error, wanted)
    response = RedirectResponse(address, HTTPStatus.SEE_OTHER)
    # Browsers list the oldest cookie first.
    abandoned = [name for name in request.cookies if name.startswith(_ATTEMPT_COOKIE)]
    for name in abandoned[: 1 - _MAX_ATTEMPTS]:
        response.delete_cookie(name)
    kept = urlencode(attempt._asdict() | {"next": wanted})
    set_cookie(response, _cookie_name(attempt.state), kept, secure=secure, max_age_s=_ATTEMPT_S)
    return response


@router.get("/callback", status_code=HTTPStatus.SEE_OTHER, response_class=RedirectResponse)
def finish_single_sign_on(lab: CurrentLab, request: Request) -> RedirectResponse:
    """Sign in a browser that the identity provider sends back. This is the redirect URI."""
    _require_provider(lab)
    name = _cookie_name(request.query_params.get("state", ""))
    kept = dict(parse_qsl(request.cookies.get(name, "")))
    wanted = own_page(kept.pop("next", "/"))
    try:
        if kept.keys() != set(provider.SignInSecrets._fields):
            raise SingleSignOnError(Refusal.NOT_STARTED_HERE, "The state is not this browser's.")
        attempt = provider.SignInSecrets(**kept)
        claims = provider.finish(lab.config.sign_in, attempt, request.query_params)
        secret = outside.admit(lab, claims)
    except SingleSignOnError as error:
        response = _back_to_sign_in(error, wanted)
    else:
        response = RedirectResponse(wanted, HTTPStatus.SEE_OTHER)
        set_cookie(response, COOKIE, secret, secure=attempt.redirect_uri.startswith("https:"))
        response.delete_cookie(SIGNED_OUT_COOKIE)
    response.delete_cookie(name)
    return response


def _require_provider(lab: Lab) -> None:
    if not lab.config.sign_in.issuer:
        raise NotFoundError("This server has no single sign-on. Sign in with a name and password.")


def _cookie_name(state: str) -> str:
    return _ATTEMPT_COOKIE + re.sub(r"[^A-Za-z0-9]", "", state)[:12]


def _back_to_sign_in(error: SingleSignOnError, wanted: str) -> RedirectResponse:
    logger.warning("Single sign-on failed (%s). %s", error.code, error.cause)
    query = urlencode({"refusal": error.code, "next": wanted})
    return RedirectResponse(f"{SIGN_IN_PATH}?{query}", HTTPStatus.SEE_OTHER)
