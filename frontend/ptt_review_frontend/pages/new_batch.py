"""Starting a batch, from stored nights or from a folder on the server."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, html

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import InputError
from ptt_review.services.cohorts.submit import NewBatch, submit_batch
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, go_to, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.nights import all_nights, night_choices
from ptt_review_frontend.settings_form import SETTINGS_STATE, settings_form, submitted_settings
from ptt_review_frontend.visit import Visit

_STORED, _FOLDER = "stored", "folder"


def new_batch_button() -> list[Children]:
    """The button, and the dialog that it opens."""
    return [
        dmc.Button("New batch…", id="batch-new"),
        dmc.Modal(id="batch-dialog", title="New batch", size=820),
    ]


@callback(
    Output("batch-dialog", "children"),
    Output("batch-dialog", "opened"),
    Input("batch-new", "n_clicks"),
    prevent_initial_call=True,
)
def open_dialog(visit: Visit, clicks: int) -> tuple[Children, bool]:
    """Ask what the new batch is to be."""
    require_click(clicks)
    nights = all_nights(visit)
    folders = [str(folder) for folder in visit.lab.config.import_folders]
    stored = dmc.MultiSelect(
        id="batch-nights",
        label="Nights",
        description="Every verdict is kept.",
        placeholder=f"All {len(nights):,}",
        data=night_choices(nights),
        searchable=True,
        limit=100,
    )
    folder = dmc.Autocomplete(
        id="batch-folder",
        label="Folder on the server",
        description=f"In or below: {', '.join(folders)}"
        if folders
        else "None is allowed. An administrator can set PTT_REVIEW_IMPORT_FOLDERS.",
        data=folders,
        disabled=not folders,
    )
    tabs = [
        dmc.TabsList(
            [
                dmc.TabsTab("Analyse stored nights again", _STORED),
                dmc.TabsTab("Import a folder", _FOLDER),
            ]
        ),
        dmc.TabsPanel(stored, value=_STORED, pt=10),
        dmc.TabsPanel(folder, value=_FOLDER, pt=10),
    ]
    form = ui.stack(
        dmc.Tabs(tabs, id="batch-source", value=_STORED),
        dmc.TextInput(id="batch-name", label="Name"),
        settings_form(AnalysisSettings()),
        html.Div(dmc.Button("Start", id="batch-start"), className="row row-end"),
    )
    return form, True


@callback(
    Input("batch-start", "n_clicks"),
    State("batch-name", "value"),
    State("batch-source", "value"),
    State("batch-nights", "value"),
    State("batch-folder", "value"),
    SETTINGS_STATE,
    prevent_initial_call=True,
)
def start_batch(
    visit: Visit, clicks: int, name: str, source: str, nights: list[str], folder: str, _: object
) -> None:
    """Start the batch, and show its jobs."""
    require_click(clicks)
    what: dict[str, Any] = {"folder": folder}
    if source == _STORED:
        what = {"recording_ids": nights or [night.id for night in all_nights(visit)]}
    if not any(what.values()):
        raise InputError("The batch would be empty. Name a folder, or upload a night first.")
    batch = submit_batch(
        *visit, read_form(NewBatch, name=name or "", settings=submitted_settings(), **what)
    )
    go_to(f"/jobs?batch_id={batch.id}")
