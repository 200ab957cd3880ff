"""What surrounds every page: the top bar, the theme, and the switch between pages."""

import secrets
from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, dcc, html

from ptt_review.errors import ForbiddenError, NotFoundError, PttReviewError
from ptt_review.logs import log_fault
from ptt_review.services.lab import Actor
from ptt_review_frontend.callbacks import ADDRESS, INTERNAL_ERROR, NOTIFICATIONS, RELOAD, callback
from ptt_review_frontend.components import Children, empty_state, link_button, page
from ptt_review_frontend.navigation import PAGES, help_address, lay_out
from ptt_review_frontend.visit import Visit

_SMALL = {"defaultProps": {"size": "xs"}}
# A closed list is not drawn: a night's overview would hold every channel once for every role.
_CHOOSER = {"defaultProps": {"size": "xs", "comboboxProps": {"keepMounted": False}}}
_DIALOG = {
    "centered": True,
    "closeButtonProps": {"aria-label": "Close"},
    # One that slid into place would take its buttons from under a quick click.
    "transitionProps": {"duration": 0},
}
_CONTROLS = (
    *("Button", "Checkbox", "NumberInput", "PasswordInput"),
    *("SegmentedControl", "Switch", "TextInput"),
)
_THEME = {
    "fontFamily": "var(--font)",
    "primaryColor": "indigo",
    "primaryShade": {"light": 8, "dark": 7},
    "defaultRadius": 5,
    "fontSizes": {"xs": "13px", "sm": "14px", "md": "14px"},
    "components": dict.fromkeys(_CONTROLS, _SMALL)
    | dict.fromkeys(("Autocomplete", "MultiSelect", "Select", "TagsInput"), _CHOOSER)
    | {
        "Modal": {"defaultProps": _DIALOG},
        # Its arrows cannot be given names, and the numbers beside them do the same.
        "Pagination": {"defaultProps": {"withControls": False}},
    },
}
# The entry of the top bar that stands for the pages under each of these paths.
_SECTIONS = {"/recordings": "/", "/model": "/research"}
_TITLES = {NotFoundError: "Not found", ForbiddenError: "Not for your role"}


def shell() -> dmc.MantineProvider:
    """The layout that Dash serves first. It holds nothing of any user or patient."""
    return dmc.MantineProvider(
        [
            dcc.Location(id=ADDRESS, refresh="callback-nav"),
            dcc.Store(id=RELOAD),
            dmc.NotificationContainer(id=NOTIFICATIONS, position="bottom-right"),
            html.Header(id="top-bar", className="top-bar"),
            html.Main(id="page"),
        ],
        theme=_THEME,
        defaultColorScheme="auto",
    )


@callback(
    Output("top-bar", "children"),
    Output("page", "children"),
    Input(ADDRESS, "pathname"),
    Input(ADDRESS, "search"),
    Input(RELOAD, "data"),
)
def show_page(visit: Visit, path: str | None, search: str | None, _: object) -> Children:
    """Show the page that the address names, or why it cannot be shown."""
    path = path or "/"
    try:
        title, content = lay_out(visit, path, search or "")
    except PttReviewError as error:
        title = _TITLES.get(type(error), "This cannot be shown")
        content = _error_page(title, str(error))
    except Exception as error:  # noqa: BLE001 - the last page must not stay up under this address
        log_fault("A page", error)
        title = "Something went wrong"
        content = _error_page(title, INTERNAL_ERROR)
    # A new key makes React build the page afresh, so nothing of the last one lingers in it.
    key = secrets.token_hex(4)
    for_scripts: dict[str, Any] = {"data-title": title, "data-drawing": key}
    return _top_bar(visit.actor, path), html.Div(content, key=key, **for_scripts)


def _error_page(title: str, message: str) -> Children:
    return page(empty_state(title, message, link_button("Go to the recordings", "/")))


def _top_bar(actor: Actor, path: str) -> Children:
    start = "/" + path.split("/")[1]
    section = _SECTIONS.get(start, start)
    links = [
        dcc.Link(entry.title, href=entry.path, className="active" if entry.path == section else "")
        for entry in PAGES
        if entry.in_menu and actor.may(entry.role)
    ]
    return [
        dcc.Link([html.Img(src="/assets/logo.svg", alt=""), "ptt-review"], "/", className="brand"),
        html.Nav(links),
        html.Nav(
            [
                # A new tab leaves the page and its unsaved work as they are.
                html.A("Help", href=help_address(path), target="_blank"),
                html.A("API", href="/docs", target="_blank"),
                dmc.ColorSchemeToggle(
                    lightIcon=html.I(className="theme-icon"),
                    darkIcon=html.I(className="theme-icon"),
                    size="md",
                    color="gray",
                    **{"aria-label": "Switch between light and dark"},
                ),
                dcc.Link(actor.name, "/account", className="active" if path == "/account" else ""),
                html.Button("Sign out", className="sign-out"),
            ],
            className="top-bar-end",
        ),
    ]
