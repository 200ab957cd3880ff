"""Following a night's analysis until its results can be shown."""

from dash import ALL, Input, Output, State, ctx, dcc, html

from ptt_review.services.nights.state import Status
from ptt_review.services.queueing.queue import cancel_job
from ptt_review.services.recordings.catalogue import RecordingSummary, get_summary
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import (
    browser_callback,
    callback,
    pausing,
    reload_page,
    require_click,
)
from ptt_review_frontend.components import Children
from ptt_review_frontend.pages.overview.analysis import BUSY
from ptt_review_frontend.visit import Visit

_POLL_MS = 700
_FORM_FIELDS = (
    "about",
    "shift",
    "channel",
    "minus",
    "polarity",
    "setting",
    "position-value",
    "meaning",
)


def status_banner(visit: Visit, recording: RecordingDetails) -> Children:
    """The progress of an analysis, or why the last one gave no results."""
    earlier = " The earlier results are shown meanwhile." if recording.analysis else ""
    if recording.status in BUSY:
        may_cancel = visit.actor.may(UserRole.TECHNOLOGIST)
        cancel = (
            ui.action_button("Cancel", {"cancel-job": recording.job_id}) if may_cancel else None
        )
        poll = dcc.Interval(id="overview-poll", interval=_POLL_MS)
        progress = html.Div(_progress(recording), id="overview-progress", className="row")
        return ui.banner(
            [progress, earlier, cancel, poll, dcc.Store(id="overview-edited", data=False)]
        )
    if recording.status is Status.READY:
        failed = f"A new analysis failed, so nothing has changed. {recording.error}"
        return ui.banner(failed, "error") if recording.error else None
    cancelled = "The analysis was cancelled. A reviewer can start it again below."
    return ui.banner(recording.error or cancelled, "error")


def _progress(recording: RecordingSummary) -> Children:
    text = "Queued for analysis" if recording.status is Status.QUEUED else "Analysing"
    return [text, ui.meter(recording.progress)]


browser_callback(
    "() => true",
    Output("overview-edited", "data"),
    Input("pap-start", "value", allow_optional=True),
    *(Input({field: ALL}, "value") for field in _FORM_FIELDS),
    prevent_initial_call=True,
)


@callback(
    Output("overview-progress", "children"),
    Output("overview-poll", "max_intervals"),
    Input("overview-poll", "n_intervals"),
    State("overview-recording", "data"),
    State("overview-edited", "data"),
    running=pausing("overview-poll"),
    prevent_initial_call=True,
)
def follow_analysis(
    visit: Visit, _: int, recording_id: int, is_edited: bool
) -> tuple[Children, int]:
    """Move the progress bar, and then show the results, unless that would wipe a form."""
    recording = get_summary(*visit, recording_id)
    if recording.status in BUSY:
        return _progress(recording), -1
    if is_edited:
        text = "The analysis has ended. To see its results, save your changes below."
        return [text, ui.action_button("Discard them", "overview-discard")], 0
    reload_page()
    return _progress(recording), 0


@callback(Input("overview-discard", "n_clicks"), prevent_initial_call=True)
def discard_changes(_: Visit, clicks: int) -> None:
    """Show the results in place of what was entered."""
    require_click(clicks)
    reload_page()


@callback(Input({"cancel-job": ALL}, "n_clicks"), prevent_initial_call=True)
def cancel(visit: Visit, clicks: list[int | None]) -> None:
    """Cancel the job that the night waits for."""
    require_click(clicks)
    cancel_job(*visit, ctx.triggered_id["cancel-job"])
    reload_page()
