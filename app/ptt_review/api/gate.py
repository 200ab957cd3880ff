"""The checks that every request passes first: API calls, pages and Dash callbacks.

Every path is closed unless it is listed as open, so a new route cannot be left open by mistake. The
gate reads only headers, so no body is read before the caller is identified.
"""

from collections.abc import Collection
from urllib.parse import quote, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from ptt_review.api.cookies import COOKIE
from ptt_review.api.errors import error_response
from ptt_review.errors import (
    ForbiddenError,
    InputError,
    LimitError,
    NotSignedInError,
    PttReviewError,
)
from ptt_review.logs import log_fault
from ptt_review.services.accounts.credentials import SIGNED_OUT, Caller, authenticate
from ptt_review.services.lab import Lab
from ptt_review.services.sign_in_config import is_loopback
from ptt_review.store.tables.accounts import CredentialKind

# Responses name the user in this header, and a page sends it back. All tabs share one cookie, so
# without it a page would send its unsaved work in the name of whoever signed in last.
USER_HEADER = "PTT-Review-User"

_MAX_BODY_BYTES = 4 << 20
_READING_METHODS = frozenset({"GET", "HEAD", "OPTIONS"})
_SECURITY_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Gate:
    """ASGI middleware that checks host, origin and identity, and records who is calling."""

    def __init__(
        self,
        app: ASGIApp,
        *,
        lab: Lab,
        open_paths: Collection[str],
        static_prefixes: tuple[str, ...],
        sign_in_path: str,
    ) -> None:
        self._app = app
        self._lab = lab
        self._open_paths = open_paths
        self._static_prefixes = static_prefixes
        self._sign_in_path = sign_in_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":  # Dash offers a WebSocket, but nothing here uses it
            await WebSocketClose()(scope, receive, send)
        else:
            await self._serve(Request(scope), receive, send)

    async def _serve(self, request: Request, receive: Receive, send: Send) -> None:
        static = request.scope["path"].startswith(self._static_prefixes)
        reply = _Reply(send, static=static)
        try:
            _check_host(request, self._lab.config.allowed_hosts)
            _check_origin(request)
            if "content-encoding" in request.headers:  # Dash would unpack it, bypassing the limits
                raise InputError(
                    "Compressed requests are not accepted. Send the request uncompressed."
                )
            if not static and request.scope["path"] not in self._open_paths:
                caller = await self._identify(request)
                request.state.caller, request.state.actor = caller, caller.actor
                reply.user_id = caller.actor.user_id
            await self._app(request.scope, _capped(request, receive), reply)
        except ClientDisconnect:
            pass
        except Exception as error:  # noqa: BLE001
            if not isinstance(error, PttReviewError):
                log_fault(f"A {request.method} request", error)
            if not reply.started:
                await self._refusal(request, error)(request.scope, receive, reply)

    async def _identify(self, request: Request) -> Caller:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            kind = CredentialKind.TOKEN
        elif secret := request.cookies.get(COOKIE, ""):
            kind = CredentialKind.COOKIE
        elif _is_from_browser(request):
            raise NotSignedInError(SIGNED_OUT)
        else:
            raise NotSignedInError(
                "Sign in, or send the header 'Authorization: Bearer TOKEN'. Your account page "
                "and 'ptt-review token NAME' both make tokens."
            )
        caller = await run_in_threadpool(authenticate, self._lab, kind, secret.strip())
        if request.headers.get(USER_HEADER) not in (None, str(caller.actor.user_id)):
            raise NotSignedInError(
                "Another user has signed in with this browser. Sign in again to use this page.",
                code="other_user",
            )
        return caller

    def _refusal(self, request: Request, error: Exception) -> Response:
        path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
        wants_page = request.method == "GET" and "text/html" in request.headers.get("accept", "")
        if isinstance(error, NotSignedInError) and wants_page and not path.startswith("/api/"):
            wanted = quote(f"{path}?{query}" if query else path, safe="")
            return RedirectResponse(f"{self._sign_in_path}?next={wanted}", 303)
        return error_response(error)


def lift_body_limit(request: Request) -> None:
    """Let an upload be of any size, because its files have limits of their own."""
    request.state.any_size = True


class _Reply:
    """Sends a response with the common headers, and records whether sending has started."""

    def __init__(self, send: Send, *, static: bool) -> None:
        self._send = send
        self._static = static
        self.started = False
        self.user_id: int | None = None

    async def __call__(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.started = True
            headers = MutableHeaders(scope=message)
            headers.update(_SECURITY_HEADERS)
            if self.user_id is not None:
                headers[USER_HEADER] = str(self.user_id)
            headers.setdefault("X-Frame-Options", "DENY")
            # Patients' data must not stay in the cache of a shared computer.
            headers.setdefault("Cache-Control", "no-cache" if self._static else "no-store")
        await self._send(message)


def _capped(request: Request, receive: Receive) -> Receive:
    received = 0

    async def receive_capped() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > _MAX_BODY_BYTES and not getattr(request.state, "any_size", False):
            raise LimitError(f"The request is larger than {_MAX_BODY_BYTES >> 20} MiB.")
        return message

    return receive_capped


def _check_host(request: Request, allowed: Collection[str]) -> None:
    # Another site's host name may resolve to this machine (DNS rebinding), and must be refused.
    try:
        host = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
    except ValueError:
        host = ""
    if host not in allowed and not is_loopback(host):
        raise ForbiddenError(
            "The server does not accept that host name. Add it to PTT_REVIEW_ALLOWED_HOSTS.",
            code="foreign_host",
        )


def _is_from_browser(request: Request) -> bool:
    # Over plain HTTP a browser sends no Sec-Fetch headers, but it still sends the page's origin.
    return any(name in request.headers for name in ("sec-fetch-site", "referer", USER_HEADER))


def _check_origin(request: Request) -> None:
    if request.method in _READING_METHODS:
        return
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
    foreign_origin = origin is not None and origin.partition("://")[2] != request.headers["host"]
    if foreign_origin or site not in (None, "same-origin", "none"):
        raise ForbiddenError(
            "Another site may not make changes here. Behind a proxy, configure the proxy to "
            "forward the Host header.",
            code="cross_site",
        )
