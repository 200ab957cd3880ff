"""Exporting and deleting a recording."""

import dash_mantine_components as dmc
from dash import Input, Output, State, ctx, html

from ptt_review.services.recordings import catalogue
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review_frontend import components as ui
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.callbacks import (
    callback,
    go_to,
    notify,
    require_click,
)
from ptt_review_frontend.components import Children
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


def deletion(recording: RecordingDetails) -> list[Children]:
    """The button that deletes a night, and its question."""
    buttons = [
        dmc.Button("Cancel", id="overview-keep", variant="default"),
        dmc.Button("Delete permanently", id="overview-delete-confirm", color="red"),
    ]
    question = ui.stack(
        html.P(
            f"{recording.name} will be deleted with its files, analyses, verdicts and any "
            "reports that were signed. A patient's record is deleted with the last night. "
            "This cannot be undone."
        ),
        html.Div(buttons, className="row row-end"),
    )
    return [
        ui.action_button("Delete…", "overview-delete", destructive=True),
        dmc.Modal(question, id="overview-deletion", title="Delete this recording?"),
    ]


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
