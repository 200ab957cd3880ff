"""The overview's frame: status, warnings, findings, exports, name and deletion."""

from dataclasses import replace
from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate

from ptt_review.events.caveats import caveats
from ptt_review.formats.text import counted
from ptt_review.services.recordings import catalogue
from ptt_review.services.recordings.catalogue import RecordingSummary, Status
from ptt_review.services.recordings.details import RecordingDetails, get_recording
from ptt_review.services.recordings.findings import get_findings, get_trends
from ptt_review.services.review.events import standing_events
from ptt_review.signals.position import POSITION_UNCLEAR
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import findings as cards
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import event_href, recording_href
from ptt_review_frontend.callbacks import (
    callback,
    go_to,
    notify,
    pausing,
    reload_page,
    require_click,
)
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.night import night_figure
from ptt_review_frontend.frames import recording_page
from ptt_review_frontend.inputs import Query, read_form
from ptt_review_frontend.pages.overview.analysis import (
    analysis_card,
    outdated_banner,
    question_cards,
)
from ptt_review_frontend.pages.overview.figures import (
    breathing_card,
    oximetry_card,
    ptt_card,
    sleep_card,
)
from ptt_review_frontend.pages.overview.scorings import scorings_card
from ptt_review_frontend.visit import Visit

_BUSY = (Status.QUEUED, Status.RUNNING)
_POLL_MS = 700


def layout(visit: Visit, _: Query, recording_id: int) -> Children:
    """Lay the page out."""
    recording = get_recording(*visit, recording_id)
    if recording.signed_at:  # nobody may change it, so it looks as it does to a viewer
        visit = visit._replace(actor=replace(visit.actor, role=UserRole.VIEWER))
    questions = question_cards(visit, recording)
    # A question says all that its warning, and the job that stopped for it, would say.
    asking = questions and recording.status is Status.NEEDS_CHANNELS
    needless = {"channel_unclear", POSITION_UNCLEAR} if questions else set()
    needless |= {POSITION_UNCLEAR} if recording.positions else set()
    warnings = [each for each in recording.warnings if each.code not in needless]
    body = ui.page(
        dcc.Store(id="overview-recording", data=recording.id),
        _signed_banner(recording),
        None if asking else _status(recording),
        outdated_banner(visit, recording),
        *questions,
        *ui.warning_banners(warnings),
        *(_findings(visit, recording) if recording.analysis else ()),
        ui.columns(
            analysis_card(visit, recording),
            ui.stack(
                scorings_card(visit, recording),
                _exports_card(recording) if recording.analysis else None,
                _about_card(visit, recording),
            ),
        ),
    )
    return recording_page(recording, "", body)


def _status(recording: RecordingDetails) -> Children:
    earlier = " The earlier analysis is shown meanwhile." if recording.analysis else ""
    if recording.status in _BUSY:
        poll = dcc.Interval(id="overview-poll", interval=_POLL_MS)
        progress = html.Div(_progress(recording), id="overview-progress", className="row")
        return ui.banner([progress, earlier, poll])
    if recording.status is Status.READY:
        return None
    cancelled = "The analysis was cancelled. A reviewer can start it again below."
    return ui.banner((recording.error or cancelled) + earlier, "error")


def _progress(recording: RecordingSummary) -> Children:
    text = "Waiting for a worker" if recording.status is Status.QUEUED else "Analysing"
    return [text, ui.meter(recording.progress)]


def _findings(visit: Visit, recording: RecordingDetails) -> list[Children]:
    findings = get_findings(*visit, recording.id)
    standing = standing_events(*visit, recording.id)
    address = recording_href(recording.id, "review")
    verb = "Review" if visit.actor.may(UserRole.REVIEWER) else "View the events"
    label = verb if recording.event_count else "View the signals"
    links = [ui.link_button(label, address, primary=True)]
    if disagreeing := sum(event.disputed for event in standing):
        text = f"{counted(disagreeing, 'event')} in dispute"
        links.insert(0, ui.link_button(text, f"{address}?filter=disagrees"))
    top = [cards.headline(recording, findings), html.Div(links, className="row")]
    notes = " ".join(caveats(findings.indices))
    figure = night_figure(recording, standing, get_trends(*visit, recording.id))
    strip = ui.graph(figure, height=figure.layout.height, id="overview-night")
    return [
        ui.card(
            None,
            html.Div(top, className="heading"),
            ui.remark(notes) if notes else None,
            strip if figure.data else None,
        ),
        ui.columns(
            breathing_card(findings),
            ptt_card(findings, f"{address}?filter=disagrees"),
            oximetry_card(findings),
            sleep_card(recording, findings),
        ),
        ui.columns(
            cards.indices_card(recording, findings),
            cards.funnel_card(recording, findings),
            cards.beats_card(recording, findings),
        ),
    ]


def _signed_banner(recording: RecordingDetails) -> Children:
    text = (
        f"{recording.signed_by} signed this night's report, {wording.moment(recording.signed_at)}. "
        "To change anything, reopen it under "
    )
    report = dcc.Link("Report", recording_href(recording.id, "report"))
    return ui.banner(html.P([text, report, "."])) if recording.signed_at else None


def _exports_card(recording: RecordingDetails) -> Children:
    base = f"/api/v1/recordings/{recording.id}"
    links = [
        ui.link_button("Beats (CSV)", f"{base}/beats.csv"),
        ui.link_button("Events (CSV)", f"{base}/events.csv"),
        ui.link_button("Signals and events (EDF+)", f"{base}/reviewed.edf"),
        ui.link_button("Report", recording_href(recording.id, "report")),
    ]
    identified = html.A(
        "Download it with them", href=f"{base}/reviewed.edf?identified=true", download=""
    )
    note = [
        "The EDF+ has PTT and ΔPTT channels, and no patient identifiers or date. ",
        identified,
        ".",
    ]
    return ui.card("Export", html.Div(links, className="row row-fields"), ui.remark(note))


def _about_card(visit: Visit, recording: RecordingDetails) -> Children:
    gaps = len(recording.recorded) - 1
    facts = (
        f"{recording.format}, {counted(len(recording.channels), 'channel')}"
        + (f", {counted(gaps, 'gap')}" if gaps else "")
        + f". Start: {wording.start(recording.start_date, recording.start_time)}. "
        f"Uploaded by {recording.created_by}, {wording.moment(recording.created_at)}."
    )
    if not visit.actor.may(UserRole.REVIEWER):
        return ui.card("Recording", ui.remark(facts))
    fields = [
        dmc.TextInput(id="overview-name", label="Name", value=recording.name, flex=2),
        dmc.TextInput(
            id="overview-patient", label="Patient code", value=recording.patient_code, flex=1
        ),
        dmc.Button("Save", id="overview-save", variant="default"),
    ]
    return ui.card(
        "Recording",
        html.Div(fields, className="row row-fields"),
        ui.remark(facts),
        aside=_deletion(recording) if visit.actor.may(UserRole.ADMIN) else None,
    )


def _deletion(recording: RecordingDetails) -> list[Children]:
    buttons = [
        dmc.Button("Keep it", id="overview-keep", variant="default"),
        dmc.Button("Delete for good", id="overview-delete-confirm", color="red"),
    ]
    question = ui.stack(
        html.P(
            f"{recording.name} will be deleted with its files, analyses, verdicts and any "
            "reports that were signed. "
            "This cannot be undone."
        ),
        html.Div(buttons, className="row row-end"),
    )
    return [
        ui.action_button("Delete…", "overview-delete", destructive=True),
        dmc.Modal(question, id="overview-deletion", title="Delete this recording?"),
    ]


@callback(
    Output("overview-progress", "children"),
    Output("overview-poll", "max_intervals"),
    Input("overview-poll", "n_intervals"),
    State("overview-recording", "data"),
    running=pausing("overview-poll"),
    prevent_initial_call=True,
)
def follow_analysis(visit: Visit, _: int, recording_id: int) -> tuple[Children, int]:
    """Move the progress bar, and show the results when they are there."""
    recording = catalogue.get_summary(*visit, recording_id)
    ended = recording.status not in _BUSY
    if ended:
        reload_page()
    return _progress(recording), 0 if ended else -1


@callback(
    Input("overview-night", "clickData"),
    State("overview-recording", "data"),
    prevent_initial_call=True,
)
def open_event(_: Visit, click: dict[str, Any] | None, recording_id: int) -> None:
    """Open a clicked event in the viewer."""
    if not click:
        raise PreventUpdate
    go_to(event_href(recording_id, click["points"][0]["customdata"]))


@callback(
    Input("overview-save", "n_clicks"),
    State("overview-recording", "data"),
    State("overview-name", "value"),
    State("overview-patient", "value"),
    prevent_initial_call=True,
)
def save_identity(visit: Visit, clicks: int, recording_id: int, name: str, patient: str) -> None:
    """Save the name and the patient code."""
    require_click(clicks)
    change = read_form(catalogue.RecordingChange, name=name, patient_code=patient)
    catalogue.change_recording(*visit, recording_id, change)
    notify("Saved.")
    reload_page()


@callback(
    Output("overview-deletion", "opened"),
    Input("overview-delete", "n_clicks"),
    Input("overview-keep", "n_clicks"),
    prevent_initial_call=True,
)
def ask_before_deleting(_: Visit, *clicks: int | None) -> bool:
    """Open the question, or close it."""
    require_click(list(clicks))
    return bool(ctx.triggered_id == "overview-delete")


@callback(
    Input("overview-delete-confirm", "n_clicks"),
    State("overview-recording", "data"),
    prevent_initial_call=True,
)
def delete(visit: Visit, clicks: int, recording_id: int) -> None:
    """Delete the recording."""
    require_click(clicks)
    catalogue.delete_recording(*visit, recording_id)
    notify("The recording is deleted.")
    go_to("/")
