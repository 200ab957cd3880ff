"""The list of recordings, with the upload."""

from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc
from dash.exceptions import PreventUpdate

from ptt_review.formats.recording import Origin
from ptt_review.formats.text import counted
from ptt_review.services.recordings import catalogue
from ptt_review.services.recordings.catalogue import RecordingSummary, Status
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.callbacks import browser_callback, callback, pausing
from ptt_review_frontend.components import Children, link_button, page, widget
from ptt_review_frontend.grid import Part, Row, aside, bar, cell, column, grid, label, link
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.nights import all_nights
from ptt_review_frontend.visit import Visit

_POLL_MS = 1500
_STATUS_LABELS = {
    Status.QUEUED: ("Queued", ""),
    Status.RUNNING: ("Analysing", "busy"),
    Status.READY: ("Ready", "good"),
    Status.NEEDS_CHANNELS: ("Choose channels", "caution"),
    Status.FAILED: ("Failed", "bad"),
    Status.CANCELLED: ("Cancelled", ""),
}
_COLUMNS = (
    column("Recording", width=240, grows=3),
    column("Patient", width=100, grows=1),
    column("Start", width=146),
    column("Length", width=95, numeric=True),
    column("Status", width=140),
    column("Warnings", width=90),
    column("Usable beats", width=108, numeric=True),
    column("Events", width=108, numeric=True),
    column("Selected", width=85, numeric=True),
    column("Reviewed", width=165),
)


def layout(visit: Visit, _: Query) -> Children:
    """Lay the page out."""
    may_upload = visit.actor.may(UserRole.REVIEWER)
    search = dmc.TextInput(
        id="recordings-search", placeholder="Search by name or patient", w=260, debounce=100
    )
    stamp = catalogue.catalogue_stamp(*visit)
    return page(
        widget("upload") if may_upload else None,
        grid(
            "recordings",
            *_COLUMNS,
            rows=_rows(visit),
            rowSelection={"mode": "multiRow", "selectAll": "filtered"},
            selectionColumnDef={"width": 38},
            localeText={
                "noRowsToShow": "No recordings yet."
                + (" Drop a night above." if may_upload else ""),
                "noMatchingRows": "No recording matches the search.",
            },
        ),
        dcc.Store(id="recordings-stamp", data=stamp),
        dcc.Interval(id="recordings-poll", interval=_POLL_MS),
        title="Recordings",
        actions=[dmc.Group(id="recordings-actions", gap=8), search],
    )


@callback(
    Output("recordings", "rowData"),
    Output("recordings-stamp", "data"),
    Input("recordings-poll", "n_intervals"),
    State("recordings-stamp", "data"),
    running=pausing("recordings-poll"),
    prevent_initial_call=True,
)
def refresh(visit: Visit, _: int, shown_stamp: str) -> tuple[list[Row], str]:
    """Send the list again if anything in it has changed."""
    stamp = catalogue.catalogue_stamp(*visit)
    if stamp == shown_stamp:
        raise PreventUpdate
    return _rows(visit), stamp


@callback(
    Output("recordings-actions", "children"),
    Input("recordings", "selectedRows"),
    prevent_initial_call=True,
)
def offer_actions(_: Visit, selected: list[Row] | None) -> Children:
    """Offer what can be done with the ticked nights."""
    if not selected:
        return None
    query = urlencode([("recording_id", row["id"]) for row in selected])
    return [
        link_button("Download their events", f"/api/v1/events.csv?{query}"),
        link_button(
            f"Compare {counted(len(selected), 'night')}", f"/compare?{query}", primary=True
        ),
    ]


browser_callback(
    "(text, options) => ({...options, quickFilterText: text})",
    Output("recordings", "dashGridOptions"),
    Input("recordings-search", "value"),
    State("recordings", "dashGridOptions"),
    prevent_initial_call=True,
)


def _rows(visit: Visit) -> list[Row]:
    return [_row(recording) for recording in all_nights(visit)]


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
