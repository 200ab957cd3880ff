"""The list of recordings, with the upload."""

import math
from typing import Any
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate

from ptt_review.formats.recording import Origin
from ptt_review.formats.text import counted
from ptt_review.services.recordings import catalogue
from ptt_review.services.recordings.catalogue import RecordingFilter, RecordingSummary, Status
from ptt_review.shapes import MAX_PAGE_ITEMS, MAX_SHORT_TEXT, parse
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.callbacks import browser_callback, callback, pausing
from ptt_review_frontend.components import Children, link_button, page, widget
from ptt_review_frontend.grid import Part, Row, aside, bar, cell, column, grid, label, link
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.visit import Visit

_POLL_MS = 1500
_PAGE_NIGHTS = 200
_STATUS_LABELS = {
    Status.QUEUED: ("Queued", ""),
    Status.RUNNING: ("Analysing", "busy"),
    Status.READY: ("Ready", "good"),
    Status.NEEDS_CHANNELS: ("Choose channels", "caution"),
    Status.FAILED: ("Failed", "bad"),
    Status.CANCELLED: ("Cancelled", ""),
}
# By the order that the server knows each under.
_COLUMNS = {
    "name": column("Recording", width=240, grows=3),
    "patient_code": column("Patient", width=100, grows=1),
    "start_date": column("Start", width=146),
    "duration_s": column("Length", width=95, numeric=True),
    "status": column("Status", width=140),
    "warnings": column("Warnings", width=90),
    "valid_beat_share": column("Usable beats", width=108, numeric=True),
    "event_count": column("Events", width=108, numeric=True),
    "selected_count": column("Selected", width=85, numeric=True),
    "reviewed_share": column("Reviewed", width=165),
}


def layout(visit: Visit, _: Query) -> Children:
    """Lay the page out."""
    may_upload = visit.actor.may(UserRole.REVIEWER)
    search = dmc.TextInput(
        id="recordings-search", placeholder="Search by name or patient", w=260, debounce=200
    )
    stamp = catalogue.catalogue_stamp(*visit)
    found = catalogue.list_recordings(*visit, RecordingFilter(limit=_PAGE_NIGHTS))
    pages = dmc.Pagination(
        id="recordings-page", total=_count_pages(found.total), value=1, hideWithOnePage=True
    )
    remark = html.Span(_remark(found.total, 1, ""), id="recordings-remark", className="remark")
    return page(
        widget("upload") if may_upload else None,
        grid(
            "recordings",
            *_COLUMNS.values(),
            rows=list(map(_row, found.items)),
            rowSelection={"mode": "multiRow"},
            selectionColumnDef={"width": 38},
            localeText={"noRowsToShow": "No recordings."},
        ),
        html.Div([remark, pages], className="heading"),
        dcc.Store(id="recordings-stamp", data=stamp),
        dcc.Store(id="recordings-order", data={}),
        dcc.Store(id="recordings-ticked", data=[]),
        dcc.Interval(id="recordings-poll", interval=_POLL_MS),
        title="Recordings",
        actions=[dmc.Group(id="recordings-actions", gap=8), search],
    )


@callback(
    Output("recordings", "rowData"),
    Output("recordings-stamp", "data"),
    Output("recordings-page", "total"),
    Output("recordings-page", "value"),
    Output("recordings-remark", "children"),
    Input("recordings-poll", "n_intervals"),
    Input("recordings-search", "value"),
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
    order: dict[str, Any],
    number: int,
    ticked: list[str],
    shown_stamp: str,
) -> tuple[list[Row], str, int, int, str]:
    """Send a page of the list, if another is wanted or anything in the list has changed."""
    stamp, causes = catalogue.catalogue_stamp(*visit), set(ctx.triggered_prop_ids.values())
    if stamp == shown_stamp and causes == {"recordings-poll"}:
        raise PreventUpdate
    if causes & {"recordings-search", "recordings-order"}:
        number = 1
    search = (search or "")[:MAX_SHORT_TEXT]
    wanted = {"search": search, "limit": _PAGE_NIGHTS, "offset": (number - 1) * _PAGE_NIGHTS}
    for sort, each in _COLUMNS.items():
        if each["field"] == order.get("colId"):
            wanted |= {"sort": sort, "descending": order["sort"] == "desc"}
    found = catalogue.list_recordings(*visit, parse(RecordingFilter, **wanted))
    nights = {str(night.id): night for night in found.items}
    # Ticked nights stay in the list, so that a choice can be gathered over searches and pages.
    if elsewhere := [each for each in ticked if each not in nights]:
        kept = parse(RecordingFilter, recording_id=elsewhere, limit=MAX_PAGE_ITEMS)
        nights |= {str(each.id): each for each in catalogue.list_recordings(*visit, kept).items}
    rows = list(map(_row, nights.values()))
    return rows, stamp, _count_pages(found.total), number, _remark(found.total, number, search)


@callback(
    Output("recordings-actions", "children"),
    Input("recordings-ticked", "data"),
    prevent_initial_call=True,
)
def offer_actions(_: Visit, selected: list[str]) -> Children:
    """Offer what can be done with the ticked nights."""
    if not selected:
        return None
    query = urlencode([("recording_id", each) for each in selected])
    return [
        link_button("Download their events", f"/api/v1/events.csv?{query}"),
        link_button(
            f"Compare {counted(len(selected), 'night')}", f"/compare?{query}", primary=True
        ),
    ]


browser_callback(
    "rows => (rows ?? []).map(row => row.id)",
    Output("recordings-ticked", "data"),
    Input("recordings", "selectedRows"),
    prevent_initial_call=True,
)
# The state of the columns also changes with their widths, which is nothing to the server.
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


def _count_pages(nights: int) -> int:
    return math.ceil(nights / _PAGE_NIGHTS)


def _remark(nights: int, page_number: int, search: str) -> str:
    if not nights:
        return "No recording matches the search." if search else ""
    if nights <= _PAGE_NIGHTS:
        return counted(nights, "night")
    last = page_number * _PAGE_NIGHTS
    return f"Nights {last - _PAGE_NIGHTS + 1:,} to {min(last, nights):,} of {nights:,}"


def _row(recording: RecordingSummary) -> Row:
    origin = recording.origin
    status = label(*_STATUS_LABELS[recording.status], title=recording.error)
    messages = [warning.message for warning in recording.warnings]
    events, selected = recording.event_count, recording.selected_count
    return {
        "id": str(recording.id),
        "Recording": cell(
            link(recording.name, recording_href(recording.id)),
            None if origin is Origin.RECORDED else label(origin.value, "origin"),
        ),
        "Patient": cell(recording.patient_code),
        "Start": cell(wording.start(recording.start_date, recording.start_time)),
        "Length": cell(wording.length(recording.duration_s), order=recording.duration_s),
        "Status": cell(
            status, bar(recording.progress) if recording.status is Status.RUNNING else None
        ),
        "Warnings": cell(
            label(str(len(messages)), "caution", title="\n\n".join(messages)) if messages else None,
            order=len(messages),
        ),
        "Usable beats": cell(
            wording.percent(recording.valid_beat_share), order=recording.valid_beat_share or 0
        ),
        "Events": cell(*_event_parts(recording), order=-1 if events is None else events),
        "Selected": cell(wording.number(selected, 0), order=-1 if selected is None else selected),
        "Reviewed": _review_cell(recording),
    }


def _event_parts(recording: RecordingSummary) -> list[Part | str]:
    if recording.event_count is None:
        return [aside("not scored")]
    count = f"{recording.event_count:,}"
    if recording.scored:
        return [count]
    return [aside("proposed" if recording.proposed else "unscored"), count]


def _review_cell(recording: RecordingSummary) -> Row:
    href = recording_href(recording.id, "review")
    if recording.analysis_id is None:
        return cell(order=-2)
    if not recording.event_count:
        return cell(link("View", href), order=-1)
    share = recording.reviewed_count / recording.event_count
    return cell(link("Review", href), bar(share), aside(wording.percent(share)), order=share)
