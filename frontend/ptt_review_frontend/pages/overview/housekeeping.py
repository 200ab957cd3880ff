"""Exporting and deleting a recording."""

from dash import Input, State, html

from ptt_review.services.accounts.export_policy import get_export_policy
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


def exports_card(visit: Visit, recording: RecordingDetails) -> Children:
    """The night's files, to download."""
    base = f"/api/v1/recordings/{recording.id}"
    links = [
        ui.link_button("Beats (CSV)", f"{base}/beats.csv"),
        ui.link_button("Events (CSV)", f"{base}/events.csv"),
        ui.link_button("PTT drops (CSV)", f"{base}/drops.csv"),
        ui.link_button("Signals and events (EDF+)", f"{base}/reviewed.edf"),
        ui.link_button("Report", recording_href(recording.id, "report")),
    ]
    note: list[Children] = ["The EDF+ has PTT and ΔPTT channels, and no identifiers or date. "]
    if get_export_policy(*visit).you_may:
        href = f"{base}/reviewed.edf?identified=true"
        note += [html.A("Download the EDF+ with identifiers", href=href, download=""), "."]
    return ui.card("Export", html.Div(links, className="row row-fields"), ui.remark(note))


def deletion(recording: RecordingDetails) -> Children:
    """The button that deletes a night."""
    return ui.asking_first(
        ui.action_button("Delete…", "overview-delete", destructive=True),
        "Delete this recording?",
        f"{recording.name} will be deleted with its files, analyses, verdicts and any signed "
        "reports. If this is the patient's last night, the patient's record is deleted too. "
        "This cannot be undone.",
        "Delete permanently",
    )


@callback(
    Input("overview-delete", "n_clicks"),
    State("overview-recording", "data"),
    prevent_initial_call=True,
)
def delete(visit: Visit, clicks: int, recording_id: int) -> None:
    """Delete the recording."""
    require_click(clicks)
    catalogue.delete_recording(*visit, recording_id)
    notify("The recording was deleted.")
    go_to("/")
