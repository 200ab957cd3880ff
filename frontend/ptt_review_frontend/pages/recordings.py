"""The worklist of recordings, with the upload."""

import math
from typing import Any
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate

from ptt_review.formats.text import counted
from ptt_review.services.nights.teams import TeamChange, change_team, list_teams
from ptt_review.services.recordings import assignment, catalogue
from ptt_review.services.recordings.catalogue import RecordingFilter, RecordingSummary
from ptt_review.services.rounds.blinding import cohort_warnings
from ptt_review.shapes import (
    MAX_ID,
    MAX_PAGE_ITEMS,
    MAX_SHORT_TEXT,
    Id,
    Page,
    Request,
    ShortText,
    parse,
)
from ptt_review.vocabulary import UserRole
from ptt_review_frontend.callbacks import browser_callback, callback, notify, pausing, require_click
from ptt_review_frontend.components import Children, banner, card, link_button, page, widget
from ptt_review_frontend.grid import Row, grid
from ptt_review_frontend.inputs import Query, read_query
from ptt_review_frontend.pages.recording_rows import COLUMNS, night_rows
from ptt_review_frontend.visit import Visit

_POLL_MS = 1500
_PAGE_NIGHTS = 200
_FILTERS = {"mine": "Mine", "unsigned": "Unsigned"}
# No account can have this name.
_NOBODY = "(nobody)"
_NO_TEAM = "(no team)"


class _Address(Request):
    """The state of the list, so that Back, a reload or a bookmark finds the same list.

    The search may be a patient's name, and browsers keep addresses. So the address says only that
    there is a search, and its text is kept with the tab's entry in the history.
    """

    mine: bool = False
    unsigned: bool = False
    sort: ShortText = ""
    descending: bool = False
    page: Id = 1
    searching: bool = False


def layout(visit: Visit, query: Query) -> Children:
    """Lay the page out."""
    may_upload = visit.actor.may(UserRole.TECHNOLOGIST)
    address = read_query(_Address, query)
    search = dmc.TextInput(
        id="recordings-search", placeholder="Search by name or patient", w=260, debounce=200
    )
    filters = [
        dmc.Chip(text, id=f"recordings-{name}", checked=getattr(address, name), variant="outline")
        for name, text in _FILTERS.items()
    ]
    order = {"colId": address.sort, "sort": "desc" if address.descending else "asc"}
    order = order if _sort_key(order) else {}
    columns = [
        each | {"initialSort": order["sort"]} if each["field"] == order.get("colId") else each
        for each in COLUMNS.values()
    ]
    stamp = catalogue.catalogue_stamp(*visit)
    found, number = _find_page(visit, "", address.mine, address.unsigned, order, address.page)
    is_narrowed = address.mine or address.unsigned
    pages = dmc.Pagination(
        id="recordings-page", total=_count_pages(found.total), value=number, hideWithOnePage=True
    )
    remark = html.Span(
        _remark(found.total, number, is_narrowed), id="recordings-remark", className="remark"
    )
    return page(
        html.Div(
            _where_to_start(visit), id="recordings-start", hidden=bool(found.total or is_narrowed)
        ),
        widget("upload", teams=_teams(visit), mayHaveNoTeam=visit.actor.teams is None)
        if may_upload
        else None,
        *(banner(f"About the CSV files. {each.message}") for each in cohort_warnings(*visit)),
        grid(
            "recordings",
            *columns,
            # The rows of a search follow once the browser has given its text.
            rows=None if address.searching else night_rows(visit, found.items),
            two_lines=True,
            rowSelection={"mode": "multiRow"},
            selectionColumnDef={"width": 34},
            localeText={"noRowsToShow": "No recordings."},
            enableBrowserTooltips=True,
        ),
        html.Div(
            [remark, pages, dcc.Link("Remembered answers", "/remembered")], className="heading"
        ),
        dcc.Store(id="recordings-stamp", data=stamp),
        dcc.Store(id="recordings-order", data=order),
        dcc.Store(id="recordings-ticked", data=[]),
        dcc.Store(
            id="recordings-opened",
            data={"user": visit.actor.name, "searching": address.searching, "page": number},
        ),
        dcc.Interval(id="recordings-poll", interval=_POLL_MS),
        title="Recordings",
        actions=[dmc.Group(_actions(visit, []), id="recordings-actions", gap=8), *filters, search],
    )


def _where_to_start(visit: Visit) -> Children:
    if not visit.actor.may(UserRole.TECHNOLOGIST):
        text = "Nights appear here once a technologist or a reviewer has uploaded them."
        return card("There are no recordings yet", html.P(text))
    steps: list[Children] = [
        "Export a night from your sleep system as EDF, with its scoring. To measure PTT, it needs "
        "an ECG and a pleth (the pulse wave of the oximeter).",
        "Drop the files below. The night is analysed and appears in the list.",
        "Open the night and read its overview. Then check its events under Review, and have a "
        "reviewer sign it under Report.",
    ]
    if visit.actor.may(UserRole.ADMIN):
        admin = dcc.Link("Admin", "/admin")
        steps.append(html.P(["Add your colleagues and the reports' letterhead under ", admin, "."]))
    return card(
        "Where to start", html.Ol([html.Li(each) for each in steps], className="statements")
    )


def _sort_key(order: dict[str, Any]) -> str | None:
    """The server's name for the column by which the grid is sorted, if it is sorted."""
    return next((key for key, each in COLUMNS.items() if each["field"] == order.get("colId")), None)


def _find_page(
    visit: Visit, search: str, mine: bool, unsigned: bool, order: dict[str, Any], number: int
) -> tuple[Page[RecordingSummary], int]:
    """Fetch a page of the list with its number, or the first page if that one no longer exists."""
    wanted = {"search": search, "mine": mine, "unsigned": unsigned, "limit": _PAGE_NIGHTS}
    if sort := _sort_key(order):
        wanted |= {"sort": sort, "descending": order["sort"] == "desc"}
    offset = min((number - 1) * _PAGE_NIGHTS, MAX_ID)
    found = catalogue.list_recordings(*visit, parse(RecordingFilter, offset=offset, **wanted))
    if found.items or number == 1:
        return found, number
    return _find_page(visit, search, mine, unsigned, order, 1)


@callback(
    Output("recordings", "rowData"),
    Output("recordings-stamp", "data"),
    Output("recordings-page", "total"),
    Output("recordings-page", "value"),
    Output("recordings-remark", "children"),
    Output("recordings-start", "hidden"),
    Input("recordings-poll", "n_intervals"),
    Input("recordings-search", "value"),
    Input("recordings-mine", "checked"),
    Input("recordings-unsigned", "checked"),
    Input("recordings-order", "data"),
    Input("recordings-page", "value"),
    State("recordings-ticked", "data"),
    State("recordings-stamp", "data"),
    running=pausing("recordings-poll"),
    prevent_initial_call=True,
)
def refresh(
    visit: Visit,
    _: int,
    search: str | None,
    mine: bool,
    unsigned: bool,
    order: dict[str, Any],
    number: int,
    ticked: list[str],
    shown_stamp: str,
) -> tuple[list[Row], str, int, int, str, bool]:
    """Send a page of the list, if another page is requested or anything in the list has changed."""
    stamp, causes = catalogue.catalogue_stamp(*visit), set(ctx.triggered_prop_ids.values())
    if stamp == shown_stamp and causes == {"recordings-poll"}:
        raise PreventUpdate
    if "recordings-page" not in causes and causes != {"recordings-poll"}:
        number = 1
    search = (search or "")[:MAX_SHORT_TEXT]
    found, number = _find_page(visit, search, mine, unsigned, order, number)
    nights = {str(night.id): night for night in found.items}
    # Ticked nights stay in the list, so that a choice can be gathered over searches and pages.
    if elsewhere := [each for each in ticked if each not in nights]:
        kept = parse(RecordingFilter, recording_id=elsewhere, limit=MAX_PAGE_ITEMS)
        nights |= {str(each.id): each for each in catalogue.list_recordings(*visit, kept).items}
    rows = night_rows(visit, list(nights.values()))
    is_narrowed = bool(search or mine or unsigned)
    remark = _remark(found.total, number, is_narrowed)
    return rows, stamp, _count_pages(found.total), number, remark, bool(found.total or is_narrowed)


@callback(
    Output("recordings-actions", "children"),
    Input("recordings-ticked", "data"),
    prevent_initial_call=True,
)
def offer_actions(visit: Visit, ticked: list[str]) -> Children:
    """Offer what can be done with the ticked nights."""
    return _actions(visit, ticked)


@callback(
    Input("recordings-assignee", "value"),
    State("recordings-ticked", "data"),
    prevent_initial_call=True,
)
def assign_ticked(visit: Visit, name: str | None, ticked: list[str]) -> None:
    """Assign the ticked nights."""
    require_click(name)
    assignee = None if name == _NOBODY else name
    assignment.assign(
        *visit, parse(assignment.Assignment, recording_ids=ticked, assigned_to=assignee)
    )
    notify(f"Assigned {counted(len(ticked), 'night')} to {assignee or 'nobody'}.")


@callback(
    Input("recordings-team", "value"),
    State("recordings-ticked", "data"),
    prevent_initial_call=True,
)
def move_ticked(visit: Visit, name: str | None, ticked: list[str]) -> None:
    """Move the ticked nights to a team."""
    require_click(name)
    team = None if name == _NO_TEAM else name
    change_team(*visit, parse(TeamChange, recording_ids=ticked, team=team))
    notify(f"Moved {counted(len(ticked), 'night')} to {f'the team {team}' if team else 'no team'}.")


browser_callback(
    "rows => (rows ?? []).map(row => row.id)",
    Output("recordings-ticked", "data"),
    Input("recordings", "selectedRows"),
    prevent_initial_call=True,
)
# These two write and read the state that `_Address` describes.
browser_callback(
    """(search, mine, unsigned, order, page, { user }) => {
        if (location.pathname !== "/") return;  // the user has already opened another page
        const state = {
            mine,
            unsigned,
            sort: order.colId,
            descending: order.sort === "desc",
            page: page > 1 && page,
            searching: Boolean(search),
        };
        const query = new URLSearchParams(Object.entries(state).filter(([, value]) => value));
        history.replaceState({ user, search }, "", query.size ? `/?${query}` : "/");
    }""",
    Input("recordings-search", "value"),
    Input("recordings-mine", "checked"),
    Input("recordings-unsigned", "checked"),
    Input("recordings-order", "data"),
    Input("recordings-page", "value"),
    State("recordings-opened", "data"),
    prevent_initial_call=True,
)
browser_callback(
    """({ user, searching, page }) => {
        if (!searching) return dash_clientside.no_update;
        // A new search alone would go back to the first page.
        dash_clientside.set_props("recordings-page", { value: page });
        return (history.state?.user === user && history.state.search) || "";
    }""",
    Output("recordings-search", "value"),
    Input("recordings-opened", "data"),
)
# The state of the columns also changes with their widths, which the server does not need to know.
browser_callback(
    """(columns, shown) => {
        const { colId, sort } = columns?.find(column => column.sort) ?? {};
        const same = colId === shown.colId && sort === shown.sort;
        return same ? dash_clientside.no_update : { colId, sort };
    }""",
    Output("recordings-order", "data"),
    Input("recordings", "columnState"),
    State("recordings-order", "data"),
    prevent_initial_call=True,
)


def _actions(visit: Visit, ticked: list[str]) -> Children:
    if not ticked:
        return [link_button("All nights (CSV)", "/api/v1/nights.csv")]
    query = urlencode([("recording_id", each) for each in ticked])
    actions = [
        link_button("Nights (CSV)", f"/api/v1/nights.csv?{query}"),
        link_button("Events (CSV)", f"/api/v1/events.csv?{query}"),
        link_button(f"Compare {counted(len(ticked), 'night')}", f"/compare?{query}", primary=True),
    ]
    if not visit.actor.may(UserRole.TECHNOLOGIST):
        return actions
    names = [*assignment.list_reviewers(*visit).items, _NOBODY]
    assignee = dmc.Select(
        id="recordings-assignee",
        placeholder="Assign to…",
        data=names,
        searchable=True,
        w=140,
        **{"aria-label": "Assign to"},
    )
    teams = _teams(visit)
    if teams and visit.actor.teams is None:
        teams.append(_NO_TEAM)
    team = dmc.Select(
        id="recordings-team", placeholder="Team…", data=teams, w=100, **{"aria-label": "Team"}
    )
    return [assignee, team if len(teams) > 1 else None, *actions]


def _teams(visit: Visit) -> list[str]:
    return list_teams(*visit).items


def _count_pages(nights: int) -> int:
    return math.ceil(nights / _PAGE_NIGHTS)


def _remark(nights: int, page_number: int, narrowed: bool) -> str:
    if not nights:
        return "No recording matches." if narrowed else ""
    if nights <= _PAGE_NIGHTS:
        return counted(nights, "night")
    last = page_number * _PAGE_NIGHTS
    return f"Nights {last - _PAGE_NIGHTS + 1:,} to {min(last, nights):,} of {nights:,}"
