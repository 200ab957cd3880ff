"""Starting a batch, from stored nights or from a folder on the server."""

from collections.abc import Iterator
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, html

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import InputError
from ptt_review.formats.text import counted
from ptt_review.services.cohorts.preview import Preview, preview_batch
from ptt_review.services.cohorts.submit import NewBatch, submit_batch
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, go_to, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.nights import LENIENT_SEARCH, all_nights, night_choices
from ptt_review_frontend.settings_form import (
    SETTINGS_STATE,
    setting_fields,
    setting_text,
    settings_form,
    submitted_settings,
)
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
    """Open the dialog for a new batch."""
    require_click(clicks)
    nights = all_nights(visit)
    folders = [str(folder) for folder in visit.lab.config.import_folders]
    stored = dmc.MultiSelect(
        id="batch-nights",
        label="Nights",
        placeholder="Choose nights",
        data=night_choices(nights),
        limit=100,
        **LENIENT_SEARCH,
    )
    every = dmc.Checkbox(id="batch-all", label=f"All nights ({len(nights):,})", mt=8)
    folder = dmc.Autocomplete(
        id="batch-folder",
        label="Folder on the server",
        description=f"In or below: {', '.join(folders)}"
        if folders
        else "No folder is allowed. An administrator can set PTT_REVIEW_IMPORT_FOLDERS.",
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
        dmc.TabsPanel([stored, every], value=_STORED, pt=10),
        dmc.TabsPanel(folder, value=_FOLDER, pt=10),
    ]
    form = ui.stack(
        dmc.Tabs(tabs, id="batch-source", value=_STORED),
        dmc.TextInput(id="batch-name", label="Name"),
        settings_form(AnalysisSettings()),
        html.Div(id="batch-preview"),
        html.Div(dmc.Button("Start", id="batch-start", disabled=True), className="row row-end"),
    )
    return form, True


@callback(
    Output("batch-preview", "children"),
    Output("batch-start", "children"),
    Output("batch-start", "disabled"),
    Output("batch-nights", "disabled"),
    Input("batch-source", "value"),
    Input("batch-nights", "value"),
    Input("batch-all", "checked"),
    Input("batch-name", "value"),
    Input({"setting": ALL}, "value"),
    SETTINGS_STATE,
    prevent_initial_call=True,
)
def say_what_changes(
    visit: Visit,
    source: str,
    nights: list[str] | None,
    every: bool | None,
    name: str | None,
    *_: object,
) -> tuple[Children, str, bool, bool]:
    """Before the batch is started, say what it would do and which nights it would leave out."""
    if source != _STORED:
        return None, "Start", False, bool(every)
    ids = _chosen(visit, nights, every)
    try:
        new = read_form(NewBatch, name=name or "", settings=submitted_settings(), recording_ids=ids)
    except InputError as error:  # the input may be incomplete
        return ui.remark(str(error)), "Start", True, bool(every)
    preview = preview_batch(*visit, new)
    banners = [ui.banner(text) for text in _left_out(preview)]
    if preview.analysed:
        text = (
            f"This replaces the analysis of {counted(preview.analysed, 'night')}. Every verdict is "
            "kept, and each night can go back to its earlier analysis on its overview."
        )
        changes = html.Ul([html.Li(each) for each in _describe(preview, new.settings)])
        banners.append(ui.banner(html.Div([text, changes]), "warning"))
    label = f"Analyse {counted(preview.queued, 'night')}" if preview.queued else "Start"
    return ui.stack(*banners), label, not preview.queued, bool(every)


def _left_out(preview: Preview) -> Iterator[str]:
    if preview.signed:
        yield (
            f"{counted(preview.signed, 'signed night')} will not be analysed. A signed night must "
            "first be reopened on its Report page."
        )
    if preview.repeated:
        yield (
            f"You have started this same batch before, so {counted(preview.repeated, 'night')} "
            "will not be analysed again. To analyse again anyway, give the batch another name."
        )


def _chosen(visit: Visit, nights: list[str] | None, every: bool | None) -> list[int]:
    if every:
        return [night.id for night in all_nights(visit)]
    return read_form(NewBatch, recording_ids=nights or []).recording_ids


def _describe(preview: Preview, settings: AnalysisSettings) -> Iterator[str]:
    fields = setting_fields()
    for (name, value), count in preview.changes.items():
        change = f"“{setting_text(value)}” to “{setting_text(getattr(settings, name))}”"
        yield f"{fields[name].title} changes from {change} in {counted(count, 'night')}."
    if preview.of_other_versions:
        yield (
            f"Another version of ptt-review analysed {counted(preview.of_other_versions, 'night')}."
        )
    if not (preview.changes or preview.of_other_versions):
        yield "The settings and the version are the same as before."
    elif preview.reviewed:
        yield (
            f"Review has begun on {counted(preview.reviewed, 'night')}. The new figures may differ "
            "from the ones that were already read or printed."
        )


@callback(
    Input("batch-start", "n_clicks"),
    State("batch-name", "value"),
    State("batch-source", "value"),
    State("batch-nights", "value"),
    State("batch-all", "checked"),
    State("batch-folder", "value"),
    SETTINGS_STATE,
    prevent_initial_call=True,
)
def start_batch(
    visit: Visit,
    clicks: int,
    name: str,
    source: str,
    nights: list[str] | None,
    every: bool | None,
    folder: str,
    _: object,
) -> None:
    """Start the batch, and show its jobs."""
    require_click(clicks)
    what: dict[str, Any] = {"folder": folder}
    if source == _STORED:
        what = {"recording_ids": _chosen(visit, nights, every)}
    if not any(what.values()):
        raise InputError("The batch would be empty. Choose nights, or name a folder.")
    batch = submit_batch(
        *visit, read_form(NewBatch, name=name or "", settings=submitted_settings(), **what)
    )
    go_to(f"/jobs?batch_id={batch.id}")
