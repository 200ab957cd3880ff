"""Exporting, renaming and deleting a recording."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, ctx, dcc, html

from ptt_review.formats.text import counted
from ptt_review.services.recordings import catalogue
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.callbacks import (
    callback,
    go_to,
    notify,
    reload_page,
    require_click,
)
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.visit import Visit


def exports_card(recording: RecordingDetails) -> Children:
    """The night's files, to download."""
    base = f"/api/v1/recordings/{recording.id}"
    links = [
        ui.link_button("Beats (CSV)", f"{base}/beats.csv"),
        ui.link_button("Events (CSV)", f"{base}/events.csv"),
        ui.link_button("PTT drops (CSV)", f"{base}/drops.csv"),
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


def about_card(visit: Visit, recording: RecordingDetails) -> Children:
    """Where the recording came from, with its name and patient code to change."""
    gaps = len(recording.recorded) - 1
    facts = (
        f"{recording.format}, {counted(len(recording.channels), 'channel')}"
        + (f", {counted(gaps, 'gap')}" if gaps else "")
        + f". Start: {wording.start(recording.start_date, recording.start_time)}. "
        f"Uploaded by {recording.created_by}, {wording.moment(recording.created_at)}."
    )
    if not visit.actor.may(UserRole.REVIEWER):
        return ui.card("Recording", ui.remark(facts))
    shown = {"name": recording.name, "revision": recording.revision}
    # Saving a code that is in doubt confirms it, and so counts as a change.
    if all(warning.code != "other_patient_code" for warning in recording.warnings):
        shown["patient_code"] = recording.patient_code
    fields = [
        dmc.TextInput(id="overview-name", label="Name", value=recording.name, flex=2),
        dmc.TextInput(
            id="overview-patient", label="Patient code", value=recording.patient_code, flex=1
        ),
        dmc.Button("Save", id="overview-save", variant="default"),
    ]
    return ui.card(
        "Recording",
        dcc.Store(id="overview-identity", data=shown),
        html.Div(fields, className="row row-fields"),
        ui.remark(facts),
        aside=_deletion(recording) if visit.actor.may(UserRole.ADMIN) else None,
    )


def _deletion(recording: RecordingDetails) -> list[Children]:
    buttons = [
        dmc.Button("Cancel", id="overview-keep", variant="default"),
        dmc.Button("Delete permanently", id="overview-delete-confirm", color="red"),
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
    Input("overview-save", "n_clicks"),
    State("overview-recording", "data"),
    State("overview-identity", "data"),
    State("overview-name", "value"),
    State("overview-patient", "value"),
    prevent_initial_call=True,
)
def save_identity(
    visit: Visit, clicks: int, recording_id: int, shown: dict[str, Any], name: str, patient: str
) -> None:
    """Save the name or the patient code, whichever was changed on this page."""
    require_click(clicks)
    typed = {"name": name, "patient_code": patient}
    changed = {field: text for field, text in typed.items() if text != shown.get(field)}
    change = read_form(catalogue.RecordingChange, revision=shown["revision"], **changed)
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
