"""The pages as an ASGI application."""

import mimetypes
from collections.abc import Callable
from dataclasses import replace
from http import HTTPStatus
from pathlib import Path
from string import Template

from dash import Dash, _dash_renderer
from dash.exceptions import DependencyException, PreventUpdate
from fastapi import FastAPI
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ptt_review.logs import log_fault
from ptt_review.services.lab import Lab
from ptt_review_frontend.callbacks import register_callbacks
from ptt_review_frontend.entrance import SETUP_PATH, SIGN_IN_PATH, entrance_routes, read_template
from ptt_review_frontend.manual.documents import MANUAL_PATH
from ptt_review_frontend.manual.routes import manual_routes
from ptt_review_frontend.palette import css_variables
from ptt_review_frontend.shell import shell
from ptt_review_frontend.visit import CURRENT_VISIT, Visit

STATIC_PREFIXES = ("/assets/", "/_dash-component-suites/")

_NOT_PAGES = (*STATIC_PREFIXES, "/_dash-", SIGN_IN_PATH, SETUP_PATH, MANUAL_PATH)
_CALLBACK_PATH = "/_dash-update-component"
_REACT_FOR_MANTINE = "19.2.4"
# No page may be drawn before shell.js has run, or its buttons would act without asking first.
_START_AFTER_SHELL = 'addEventListener("DOMContentLoaded", () => new DashRenderer());'


def create_pages(lab: Lab) -> ASGIApp:
    """Make the pages. They trust `Gate` to have identified the visitor."""
    _dash_renderer._set_react_version(_REACT_FOR_MANTINE)  # type: ignore[no-untyped-call]
    # Windows takes these from its registry, where they are often wrong.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")

    server = FastAPI(openapi_url=None)
    server.include_router(entrance_routes(lab))
    server.include_router(manual_routes())
    server.add_middleware(_SortingErrors, is_callback=lambda output: output in dash.callback_map)
    dash: Dash = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        title="ptt-review",
        update_title=None,
        index_string=Template(read_template("index.html")).substitute(palette=css_variables()),
        assets_folder=str(Path(__file__).with_name("assets")),
        assets_ignore=r"\.js$",  # they are modules, which shell.js imports when they are needed
        suppress_callback_exceptions=True,
        use_async=True,
        shared_storage=None,
        enable_mcp=False,
        add_log_handler=False,
    )
    dash.renderer = _START_AFTER_SHELL
    dash.layout = shell()
    register_callbacks(dash)
    return _Visiting(server, lab, _content_policy(dash))


def _content_policy(dash: Dash) -> str:
    """The browser then runs no script but ours, and talks to no other host."""
    scripts = " ".join(dash.csp_hashes())
    return (
        f"default-src 'self'; script-src 'self' {scripts}; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; font-src 'self' data:; base-uri 'none'; form-action 'self'"
    )


class _SortingErrors:
    """ASGI middleware inside Dash's own, which turns any error into a 500 without a word."""

    def __init__(self, app: ASGIApp, is_callback: Callable[[str], bool]) -> None:
        self._app = app
        self._is_callback = is_callback

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] == _CALLBACK_PATH:
            # No fault of ours: a tab was closed while it was sending, or is of an older version.
            body = scope["state"]["json_body"]
            if not (isinstance(body, dict) and self._is_callback(str(body.get("output")))):
                raise HTTPException(HTTPStatus.BAD_REQUEST)
        try:
            await self._app(scope, receive, send)
        except PreventUpdate, ClientDisconnect:
            raise
        except DependencyException as error:
            raise HTTPException(HTTPStatus.NOT_FOUND) from error
        except Exception as error:
            log_fault("Dash", error)
            raise


class _Visiting:
    """ASGI middleware that tells callbacks who is visiting, and browsers the content policy."""

    def __init__(self, app: ASGIApp, lab: Lab, content_policy: str) -> None:
        self._app = app
        self._lab = lab
        self._content_policy = content_policy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = self._content_policy
            await send(message)

        # Every page is the same document, whose router then reads the address in the browser.
        if not scope["path"].startswith(_NOT_PAGES):
            scope = {**scope, "path": "/"}
        actor = scope.get("state", {}).get("actor")
        visit = Visit(self._lab, actor and replace(actor, asks_before_unblinding=True))
        token = CURRENT_VISIT.set(visit)
        try:
            await self._app(scope, receive, send_with_policy)
        finally:
            CURRENT_VISIT.reset(token)
