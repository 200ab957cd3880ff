"""The sign-in and set-up pages. They are plain HTML, because all of Dash needs a user."""

from importlib.resources import files
from string import Template

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from ptt_review.services.accounts.sign_in import needs_setup
from ptt_review.services.accounts.users import MIN_PASSWORD_LENGTH
from ptt_review.services.lab import Lab

SIGN_IN_PATH = "/sign-in"
SETUP_PATH = "/setup"

_NO_USERS = (
    "Nobody has an account yet. Open the one-time link that the server printed when it started."
)


def read_template(name: str) -> str:
    """The text of a file in ``templates``."""
    return (files("ptt_review_frontend") / "templates" / name).read_text(encoding="utf-8")


def entrance_routes(lab: Lab) -> APIRouter:
    """The two pages. Nothing that a user wrote goes into them."""
    router = APIRouter()
    template = Template(read_template("entrance.html"))

    @router.get(SIGN_IN_PATH, response_class=HTMLResponse)
    def sign_in_page() -> str:
        return template.substitute(
            title="Sign in",
            lead=_NO_USERS if needs_setup(lab) else "",
            action="sign-in",
            password_attributes='autocomplete="current-password"',  # noqa: S106
            button="Sign in",
        )

    @router.get(SETUP_PATH, response_class=HTMLResponse)
    def setup_page() -> str:
        return template.substitute(
            title="Set up the administrator",
            lead=f"Choose a name, and a password of at least {MIN_PASSWORD_LENGTH} characters. "
            "You can add your colleagues afterwards.",
            action="setup",
            password_attributes=f'autocomplete="new-password" minlength="{MIN_PASSWORD_LENGTH}"',
            button="Create the account",
        )

    return router
