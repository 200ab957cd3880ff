"""Following a night's job until its results can be shown."""

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html

from ptt_review.errors import ConflictError
from ptt_review.services.nights.state import Status
from ptt_review.services.queueing.queue import JobFilter, cancel_job, get_job, list_jobs
from ptt_review.services.recordings.catalogue import RecordingSummary, get_summary
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.store.tables.jobs import UNFINISHED, JobKind
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, notify, pausing, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.pages.overview.analysis import BUSY
from ptt_review_frontend.visit import Visit

_POLL_MS = 700
# The texts are keyed by the night's status, and by whether its job only reads the scorings again.
_ACTIVITIES = {
    (Status.QUEUED, False): "Queued for analysis",
    (Status.RUNNING, False): "Analysing",
    (Status.QUEUED, True): "Waiting to apply the new meanings of labels",
    (Status.RUNNING, True): "Applying the new meanings of labels",
}


def status_banner(visit: Visit, recording: RecordingDetails) -> Children:
    """Show the progress of the night's job, or why its last analysis gave no results."""
    if recording.status in BUSY:
        may_cancel = visit.actor.may(UserRole.TECHNOLOGIST)
        parts = [
            html.Div(_progress(visit, recording), id="overview-progress", className="row"),
            html.Span("The earlier results are shown in the meantime.")
            if recording.analysis
            else None,
            dmc.Button("Cancel", id="overview-cancel", variant="default") if may_cancel else None,
        ]
        poll = dcc.Interval(id="overview-poll", interval=_POLL_MS)
        return ui.banner([html.Div(parts, className="heading"), poll])
    if recording.status is Status.READY:
        failed = f"A new analysis failed, so nothing has changed. {recording.error}"
        return ui.banner(failed, "error") if recording.error else None
    cancelled = "The analysis was cancelled. It can be started again under “Channels and settings”."
    return ui.banner(recording.error or cancelled, "error")


def _progress(visit: Visit, recording: RecordingSummary) -> Children:
    job = recording.job_id and get_job(*visit, recording.job_id)
    is_rescoring = bool(job and job.kind is JobKind.RESCORING)
    return [_ACTIVITIES[recording.status, is_rescoring], ui.meter(recording.progress)]


@callback(
    Output("overview-progress", "children"),
    Output("overview-poll", "max_intervals"),
    Input("overview-poll", "n_intervals"),
    State("overview-recording", "data"),
    running=pausing("overview-poll"),
    prevent_initial_call=True,
)
def follow_analysis(visit: Visit, _: int, recording_id: int) -> tuple[Children, int]:
    """Move the progress bar, and draw the page again when the job has ended."""
    recording = get_summary(*visit, recording_id)
    if recording.status in BUSY:
        return _progress(visit, recording), -1
    reload_page()
    return "Loading the results", 0


@callback(
    Input("overview-cancel", "n_clicks"),
    State("overview-recording", "data"),
    prevent_initial_call=True,
)
def cancel(visit: Visit, clicks: int | None, recording_id: int) -> None:
    """Cancel what the banner shows: all of the night's analyses, or else its rescoring.

    The banner shows the newest job. If only that were cancelled, an earlier one would run on.
    """
    require_click(clicks)
    jobs = list_jobs(*visit, JobFilter(recording_id=recording_id)).items
    pending = [job for job in jobs if job.state in UNFINISHED]
    reload_page()
    if not pending:
        raise ConflictError("The job had already ended, so nothing was cancelled.")
    is_rescoring = pending[0].kind is JobKind.RESCORING
    for job in pending:
        if (job.kind is JobKind.RESCORING) == is_rescoring:
            cancel_job(*visit, job.id)
    notify("The new meanings were not applied." if is_rescoring else "The analysis was stopped.")
