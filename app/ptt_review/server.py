"""The API and the pages as one ASGI application, behind one gate."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.applications import Starlette
from starlette.routing import Mount, Route, Router
from starlette.types import ASGIApp

from ptt_review.api import app as api
from ptt_review.api.gate import Gate
from ptt_review.api.page import STATIC_PREFIX as API_STATIC_PREFIX
from ptt_review.jobs.supervisor import supervising
from ptt_review.services.lab import Lab
from ptt_review_frontend import app as frontend
from ptt_review_frontend.entrance import SETUP_PATH, SIGN_IN_PATH
lazy from ptt_review.services.accounts.provider import trusted_authorities


def create_app(lab: Lab) -> Gate:
    """Make the server of a lab. For as long as it runs, it also gets the lab's jobs run."""
    if lab.config.sign_in.ca_file:  # a wrong path must show now, not at the first sign-in
        trusted_authorities(lab.config.sign_in)

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        with supervising(lab):
            yield

    rest_api: ASGIApp = api.create_api(lab)
    routes = [*(Route(path, rest_api) for path in api.PATHS), Mount("", frontend.create_pages(lab))]
    return Gate(
        Router(routes, redirect_slashes=False, lifespan=lifespan),
        lab=lab,
        open_paths={*api.OPEN_PATHS, api.METRICS_PATH, SIGN_IN_PATH, SETUP_PATH},
        static_prefixes=(API_STATIC_PREFIX, *frontend.STATIC_PREFIXES),
        sign_in_path=SIGN_IN_PATH,
    )
