"""The sign-in and set-up pages. They are plain HTML, because all of Dash needs a user."""

from html import escape
from importlib.resources import files
from string import Template
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from ptt_review.services.accounts import sign_in
from ptt_review.services.accounts.refusals import REFUSAL_MESSAGES, Refusal
from ptt_review.services.accounts.users import MIN_PASSWORD_LENGTH
from ptt_review.services.lab import Lab

SIGN_IN_PATH = sign_in.SIGN_IN_PATH
SETUP_PATH = "/setup"

_NO_USERS = (
    "Nobody has an account yet. Open the one-time link that the server printed when it started."
)


def read_template(name: str) -> str:
    """Return the text of a file in ``templates``."""
    return (files("ptt_review_frontend") / "templates" / name).read_text(encoding="utf-8")


def entrance_routes(lab: Lab) -> APIRouter:
    """Make the routes of these pages."""
    router = APIRouter()

    @router.get(SIGN_IN_PATH, response_class=HTMLResponse)
    def sign_in_page(wanted: Annotated[str, Query(alias="next")] = "/", refusal: str = "") -> str:
        wanted, settings = sign_in.own_page(wanted), lab.config.sign_in
        content = _fill("sign-in.html", wanted=escape(wanted))
        if settings.issuer:
            content = _fill(
                "single-sign-on.html",
                address=escape(f"/api/v1/sign-in/provider?{urlencode({'next': wanted})}"),
                provider_name=escape(settings.provider_name),
                local_attributes="open" if refusal == Refusal.PROVIDER_DOWN else "",
                local_form=content,
            )
        failure = REFUSAL_MESSAGES[Refusal(refusal)] if refusal in Refusal else ""
        return _page("Sign in", _NO_USERS if sign_in.needs_setup(lab) else "", content, failure)

    @router.get(f"{SIGN_IN_PATH}/done", response_class=HTMLResponse)
    def signed_in_page() -> str:
        return _page("You are signed in", "Close this window, and go back to your page.")

    @router.get(SETUP_PATH, response_class=HTMLResponse)
    def setup_page() -> str:
        return _page(
            "Set up the administrator",
            f"Choose a name, and a password of at least {MIN_PASSWORD_LENGTH} characters. "
            "You can add your colleagues afterwards.",
            _fill("setup.html", shortest=str(MIN_PASSWORD_LENGTH)),
        )

    return router


def _page(title: str, lead: str, content: str = "", failure: str = "") -> str:
    return _fill(
        "entrance.html",
        title=title,
        lead=lead,
        content=content,
        failure=failure,
        failure_attributes="" if failure else "hidden",
    )


def _fill(template: str, **markup: str) -> str:
    """Fill a template with HTML. The caller must escape any text from users."""
    return Template(read_template(template)).substitute(markup)
