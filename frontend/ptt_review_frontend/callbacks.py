"""Declaring Dash callbacks, and what a callback can do besides returning its outputs."""

import secrets
import zlib
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

from dash import Dash, Output, set_props
from dash.exceptions import PreventUpdate
from starlette.concurrency import run_in_threadpool

from ptt_review.errors import PttReviewError
from ptt_review.logs import log_fault
from ptt_review_frontend.visit import CURRENT_VISIT

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Components of the shell, present on every page.
ADDRESS = "address"
RELOAD = "reload"
NOTIFICATIONS = "notifications"

NOTHING_CHANGED = "Nothing was changed, so there was nothing to save."
INTERNAL_ERROR = (
    "ptt-review could not do this. That is a bug; please report it with the server's log."
)

_notifications: ContextVar[tuple[dict[str, Any], ...]] = ContextVar("notifications", default=())
_declared: list[tuple[Callable[..., Any], tuple[Any, ...], dict[str, Any]]] = []
_declared_for_browser: list[tuple[str, tuple[Any, ...], dict[str, Any]]] = []


def callback(*dependencies: Any, **options: Any) -> Callable[[_Function], _Function]:
    """Declare a callback as `dash.callback` does, with three differences.

    The function gets the `Visit` as its first argument. It runs in a thread, where Dash would run
    it on the event loop and so block every other user. An error that it raises is shown as a
    notification, and leaves its outputs as they were.

    A button that runs the callback ignores further clicks until the callback has answered and any
    new page is drawn. See ``assets/buttons.js``.
    """

    def declare(function: _Function) -> _Function:
        _declared.append((function, dependencies, options))
        return function

    return declare


def browser_callback(source: str, *dependencies: Any, **options: Any) -> None:
    """Declare a callback that runs in the browser, given as the source of a function."""
    _declared_for_browser.append((source, dependencies, options))


def register_callbacks(app: Dash) -> None:
    """Give an application all the callbacks that have been declared."""
    for function, dependencies, options in _declared:
        app.callback(*dependencies, **options, on_error=_show_error)(_in_thread(function))
    for source, dependencies, options in _declared_for_browser:
        app.clientside_callback(source, *dependencies, **options)  # type: ignore[no-untyped-call]


def pausing(interval_id: str) -> list[tuple[Output, bool, bool]]:
    """The ``running`` option of a callback that an interval drives.

    Dash discards a response once the callback has been called again. Without the pause, no response
    would ever arrive in time on a slow network.
    """
    return [(Output(interval_id, "disabled"), True, False)]


def notify(message: str, *, failed: bool = False) -> None:
    """Show a short message.

    The message of a failure stays until the user closes it, presses another button or opens
    another page, or until the same step succeeds. See ``assets/notices.js``.
    """
    notification = {
        "action": "show",
        # A failure that repeats has the same id, and so is shown only once.
        "id": f"failure-{zlib.crc32(ascii(message).encode())}" if failed else secrets.token_hex(4),
        "message": message,
        "color": "red" if failed else "teal",
        "autoClose": False if failed else 4000,
        "withBorder": True,
    }
    # Dash keeps only the last value that a callback sets, so the earlier messages are set again.
    _notifications.set((*_notifications.get(), notification))
    set_props(NOTIFICATIONS, {"sendNotifications": list(_notifications.get())})


def reload_page() -> None:
    """Lay the current page out again.

    Fields that the user has edited keep their values, except those that this callback took as an
    input or a state. See ``assets/edits.js``.
    """
    set_props(RELOAD, {"data": secrets.token_hex(4)})


def go_to(href: str) -> None:
    """Open another page."""
    set_props(ADDRESS, {"href": href})


def require_click(clicks: object) -> None:
    """Stop a callback that fired only because its button has just appeared."""
    if not (any(clicks) if isinstance(clicks, list) else clicks):
        raise PreventUpdate


def _in_thread(function: Callable[..., Any]) -> Callable[..., Any]:
    async def run(*arguments: Any, **named: Any) -> Any:
        return await run_in_threadpool(function, CURRENT_VISIT.get(), *arguments, **named)

    return run


def _show_error(error: Exception) -> None:
    if isinstance(error, PttReviewError):
        notify(str(error), failed=True)
    else:
        log_fault("A page", error)
        notify(INTERNAL_ERROR, failed=True)
