"""The worklist of recordings, with the upload."""

import math
from typing import Any
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate

from ptt_review.analysis.ptt_changes import limits_crossed
from ptt_review.events.reliability import Trust
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import counted
from ptt_review.services.nights.state import Status
from ptt_review.services.recordings import assignment, catalogue
from ptt_review.services.recordings.catalogue import RecordingFilter, RecordingSummary
from ptt_review.services.rounds.blinding import cohort_warnings
from ptt_review.shapes import MAX_PAGE_ITEMS, MAX_SHORT_TEXT, parse
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import patient_href, recording_href
from ptt_review_frontend.callbacks import browser_callback, callback, notify, pausing, require_click
from ptt_review_frontend.components import TRUST_TONES, Children, banner, link_button, page, widget
from ptt_review_frontend.grid import Part, Row, aside, bar, cell, column, grid, label, link
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.visit import Visit

_POLL_MS = 1500
_PAGE_NIGHTS = 200
_STATUS_LABELS = {
    Status.QUEUED: ("Queued", ""),
    Status.RUNNING: ("Analysing", "busy"),
    Status.READY: ("Ready", ""),
    Status.NEEDS_CHANNELS: ("Choose channels", "caution"),
    Status.FAILED: ("Failed", "bad"),
    Status.CANCELLED: ("Cancelled", ""),
}
# By the order that the server knows each under.
_COLUMNS = {
    "name": column("Recording", width=184, grows=3),
    "patient_code": column("Patient", width=84, grows=1),
    "start_date": column("Night", width=106),
    "created_at": column("Uploaded", width=106),
    "ahi": column("AHI", width=106, numeric=True),
    "central_share": column("Central", width=112, numeric=True)
    | {"headerTooltip": "The share of apneas and hypopneas that are central, then with PTT"},
    "ptt_reliability": column("PTT", width=78)
    | {"headerTooltip": "Whether PTT sees the night's ordinary breathing"},
    "status": column("Status", width=134),
    "assigned_to": column("Assigned", width=80, grows=1),
    "warnings": column("Warnings", width=80),
    "event_count": column("Events", width=108, numeric=True),
    "reviewed_share": column("Reviewed", width=116),
}
_FILTERS = {"mine": "Mine", "unsigned": "Unsigned"}
# No account can have this name.
_NOBODY = "(nobody)"


def layout(visit: Visit, query: Query) -> Children:
    """Lay the page out."""
    may_upload = visit.actor.may(UserRole.TECHNOLOGIST)
    search = dmc.TextInput(
        id="recordings-search", placeholder="Search by name or patient", w=260, debounce=200
    )
    stamp = catalogue.catalogue_stamp(*visit)
    chosen = {name: query.get(name) == ["true"] for name in _FILTERS}
    found = catalogue.list_recordings(*visit, parse(RecordingFilter, limit=_PAGE_NIGHTS, **chosen))
    filters = [
        dmc.Chip(text, id=f"recordings-{name}", checked=chosen[name], variant="outline")
        for name, text in _FILTERS.items()
    ]
    pages = dmc.Pagination(
        id="recordings-page", total=_count_pages(found.total), value=1, hideWithOnePage=True
    )
    remark = html.Span(
        _remark(found.total, 1, any(chosen.values())), id="recordings-remark", className="remark"
    )
    return page(
        widget("upload") if may_upload else None,
        *(banner(f"About the CSV files. {each.message}") for each in cohort_warnings(*visit)),
        grid(
            "recordings",
            *_COLUMNS.values(),
            rows=list(map(_row, found.items)),
            rowSelection={"mode": "multiRow"},
            selectionColumnDef={"width": 38},
            localeText={"noRowsToShow": "No recordings."},
            enableBrowserTooltips=True,
        ),
        html.Div(
            [remark, pages, dcc.Link("Remembered answers", "/remembered")], className="heading"
        ),
        dcc.Store(id="recordings-stamp", data=stamp),
        dcc.Store(id="recordings-order", data={}),
        dcc.Store(id="recordings-ticked", data=[]),
        dcc.Interval(id="recordings-poll", interval=_POLL_MS),
        title="Recordings",
        actions=[dmc.Group(_actions(visit, []), id="recordings-actions", gap=8), *filters, search],
    )


@callback(
    Output("recordings", "rowData"),
    Output("recordings-stamp", "data"),
    Output("recordings-page", "total"),
    Output("recordings-page", "value"),
    Output("recordings-remark", "children"),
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
) -> tuple[list[Row], str, int, int, str]:
    """Send a page of the list, if another is wanted or anything in the list has changed."""
    stamp, causes = catalogue.catalogue_stamp(*visit), set(ctx.triggered_prop_ids.values())
    if stamp == shown_stamp and causes == {"recordings-poll"}:
        raise PreventUpdate
    if causes - {"recordings-poll", "recordings-page"}:
        number = 1
    search = (search or "")[:MAX_SHORT_TEXT]
    wanted = {"search": search, "limit": _PAGE_NIGHTS, "offset": (number - 1) * _PAGE_NIGHTS}
    wanted |= {"mine": mine, "unsigned": unsigned}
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
    remark = _remark(found.total, number, bool(search or mine or unsigned))
    return rows, stamp, _count_pages(found.total), number, remark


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


browser_callback(
    "rows => (rows ?? []).map(row => row.id)",
    Output("recordings-ticked", "data"),
    Input("recordings", "selectedRows"),
    prevent_initial_call=True,
)
# In the address, so that going back from a night, or a bookmark, finds the same list.
browser_callback(
    """(mine, unsigned) => {
        const chosen = Object.entries({ mine, unsigned }).filter(([, isOn]) => isOn);
        const query = chosen.length ? `?${new URLSearchParams(chosen)}` : "";
        history.replaceState(history.state, "", `/${query}`);
    }""",
    Input("recordings-mine", "checked"),
    Input("recordings-unsigned", "checked"),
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
    return [assignee, *actions]


def _count_pages(nights: int) -> int:
    return math.ceil(nights / _PAGE_NIGHTS)


def _remark(nights: int, page_number: int, narrowed: bool) -> str:
    if not nights:
        return "No recording matches." if narrowed else ""
    if nights <= _PAGE_NIGHTS:
        return counted(nights, "night")
    last = page_number * _PAGE_NIGHTS
    return f"Nights {last - _PAGE_NIGHTS + 1:,} to {min(last, nights):,} of {nights:,}"


def _row(recording: RecordingSummary) -> Row:
    origin = recording.origin
    messages = [warning.message for warning in recording.warnings]
    events, central = recording.event_count, recording.central_share
    trust = recording.ptt_reliability or Trust.UNKNOWN
    is_tested = trust is not Trust.UNKNOWN
    usable = f"Usable beats: {wording.percent(recording.valid_beat_share)}"
    return {
        "id": str(recording.id),
        "Recording": cell(
            link(recording.name, recording_href(recording.id)),
            None if origin is Origin.RECORDED else label(origin.value, "origin"),
        ),
        "Patient": cell(
            link(recording.patient_code, patient_href(recording.patient_id))
            if recording.patient_id
            else None
        ),
        "Night": cell(
            wording.start(recording.start_date, None),
            order=wording.start(recording.start_date, recording.start_time),
        ),
        "Uploaded": cell(
            wording.moment(recording.created_at)[:10], order=recording.created_at.timestamp()
        ),
        "AHI": cell(*_index_parts(recording), order=-1 if recording.ahi is None else recording.ahi),
        "Central": cell(*_central_parts(recording), order=-1 if central is None else central),
        "PTT": cell(
            label(trust.capitalize(), TRUST_TONES[trust], title=usable)
            if is_tested
            else wording.UNKNOWN,
            order=list(Trust).index(trust),
        ),
        "Assigned": cell(recording.assigned_to),
        "Status": cell(
            _status(recording),
            bar(recording.progress) if recording.status is Status.RUNNING else None,
        ),
        "Warnings": cell(
            label(str(len(messages)), "caution", title="\n\n".join(messages)) if messages else None,
            order=len(messages),
        ),
        "Events": cell(*_event_parts(recording), order=-1 if events is None else events),
        "Reviewed": _review_cell(recording),
    }


def _status(recording: RecordingSummary) -> Part:
    if recording.signed_at:
        by = f"By {recording.signed_by}, {wording.moment(recording.signed_at)}"
        return label("Signed", "good", title=by)
    is_home_test = any(warning.code == "no_ecg" for warning in recording.warnings)
    if recording.status is Status.READY and not (recording.valid_beat_share or is_home_test):
        return label("No usable beats", "bad", title="No beat has a PTT. The overview says why.")
    if recording.status is Status.READY and recording.reviewed_count:
        return label("In review", "busy")
    return label(*_STATUS_LABELS[recording.status], title=recording.error)


def _index_parts(recording: RecordingSummary) -> list[Part | str | None]:
    if recording.ahi is None:
        return [wording.UNKNOWN]
    qualifiers = wording.index_qualifiers(recording)
    return [aside(qualifiers) if qualifiers else None, wording.listed_index(recording)]


def _central_parts(recording: RecordingSummary) -> list[Part | str]:
    if recording.scoring_blind:
        return [aside("blind")]
    share, with_ptt = recording.central_share, recording.central_share_with_ptt
    shown, shown_with_ptt = wording.percent(share), wording.percent(with_ptt)
    is_usable = recording.ptt_reliability not in (None, Trust.POOR)
    if share is None or with_ptt is None or shown == shown_with_ptt or not is_usable:
        return [shown]
    tone = "caution" if limits_crossed(share, with_ptt) else ""
    return [shown, label(f"→ {shown_with_ptt}", tone, title="With the types that PTT suggests")]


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
    return cell(
        link("View" if recording.signed_at else "Review", href),
        aside(wording.percent(share)),
        order=share,
    )
