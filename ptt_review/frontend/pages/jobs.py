"""Batches and jobs: following, cancelling, retrying, and starting a batch."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html
from dash.exceptions import PreventUpdate

from ptt_review.errors import InputError
from ptt_review.frontend import components as ui
from ptt_review.frontend import wording
from ptt_review.frontend.callbacks import callback, go_to, pausing, require_click
from ptt_review.frontend.components import Children
from ptt_review.frontend.grid import Row, action, aside, bar, cell, column, grid, label, link
from ptt_review.frontend.settings_form import SETTINGS_STATE, settings_form, submitted_settings
from ptt_review.frontend.visit import Query, Visit
from ptt_review.services.cohorts.submit import NewBatch, submit_batch
from ptt_review.services.jobs import batches, queue
from ptt_review.services.recordings.catalogue import RecordingFilter, list_recordings
from ptt_review.services.settings import AnalysisSettings
from ptt_review.services.shapes import MAX_PAGE_ITEMS, parse
from ptt_review.store.tables.jobs import UNFINISHED, JobKind, JobState
from ptt_review.vocabulary import UserRole

_POLL_MS = 1500
_SHOWN_JOBS, _SHOWN_BATCHES = 500, 100
_CANCEL, _RETRY = "Cancel", "Retry"
_STORED, _FOLDER = "stored", "folder"
_TONES = {JobState.RUNNING: "busy", JobState.DONE: "good", JobState.FAILED: "bad"}
_BATCH_COLUMNS = (
    column("Batch", width=200, grows=1),
    column("Asked", width=220),
    column("Progress", width=160),
    column("Jobs", width=300, grows=1),
    column("Actions", width=250),
)
_JOB_COLUMNS = (
    column("Job", width=200, grows=1),
    column("Asked", width=220),
    column("State", width=160),
    column("Remarks", width=300, grows=2) | {"wrapText": True, "autoHeight": True},
    column("Actions", width=100),
)


def layout(visit: Visit, query: Query) -> Children:
    """Lay the page out, for all jobs or for those of ``?batch_id=``."""
    wanted = parse(queue.JobFilter, batch_id=query.get("batch_id", [None])[-1], limit=_SHOWN_JOBS)
    batch = wanted.batch_id and batches.get_batch(*visit, wanted.batch_id)
    batch_rows, job_rows, caption = _lists(visit, wanted)
    states = [{"value": state, "label": state.capitalize()} for state in ("all", *JobState)]
    may_submit = visit.actor.may(UserRole.REVIEWER)
    return ui.page(
        html.Div(
            grid(
                "batches",
                *_BATCH_COLUMNS,
                rows=batch_rows,
                localeText={
                    "noRowsToShow": "No batches yet. 'ptt-review submit FOLDER' sends one."
                },
            ),
            className="short-grid",
        ),
        html.Div(
            [
                html.Div(
                    [
                        html.H2(f"Jobs of {_batch_name(batch)}" if batch else "All jobs"),
                        html.Span(caption, id="jobs-caption", className="remark"),
                        dcc.Link("Show all", "/jobs") if batch else None,
                    ],
                    className="row",
                ),
                dmc.SegmentedControl(id="jobs-state", data=states, value="all"),
            ],
            className="heading",
        ),
        grid("jobs", *_JOB_COLUMNS, rows=job_rows, localeText={"noRowsToShow": "No such jobs."}),
        dcc.Store(id="jobs-batch", data=wanted.batch_id),
        dcc.Interval(id="jobs-poll", interval=_POLL_MS),
        dmc.Modal(id="batch-dialog", title="New batch", size=760),
        title="Batches and jobs",
        actions=dmc.Button("New batch…", id="batch-new") if may_submit else None,
    )


def _lists(visit: Visit, wanted: queue.JobFilter) -> tuple[list[Row], list[Row], str]:
    editable = visit.actor.may(UserRole.REVIEWER)
    found = batches.list_batches(*visit, batches.BatchFilter(limit=_SHOWN_BATCHES))
    jobs = queue.list_jobs(*visit, wanted)
    caption = (
        f"the newest {len(jobs.items)} of {jobs.total:,}" if jobs.total > len(jobs.items) else ""
    )
    return (
        [_batch_row(batch, editable) for batch in found.items],
        [_job_row(job, editable) for job in jobs.items],
        caption,
    )


def _batch_name(batch: batches.Batch) -> str:
    return batch.name or f"batch {batch.id}"


def _batch_row(batch: batches.Batch, editable: bool) -> Row:
    stopped = batch.counts[JobState.FAILED] + batch.counts[JobState.CANCELLED]
    has_nights = batch.kind is JobKind.ANALYSIS and batch.counts[JobState.DONE] > 0
    return {
        "id": str(batch.id),
        "Batch": cell(link(_batch_name(batch), f"/jobs?batch_id={batch.id}")),
        "Asked": cell(wording.moment(batch.created_at), aside(batch.created_by), order=batch.id),
        "Progress": cell(
            bar(batch.progress), wording.percent(batch.progress), order=batch.progress
        ),
        "Jobs": cell(
            *(
                label(f"{n:,} {state}", _TONES.get(state, ""))
                for state, n in batch.counts.items()
                if n
            )
        ),
        "Actions": cell(
            link("Compare", f"/compare?batch_id={batch.id}") if has_nights else None,
            link("Events", f"/api/v1/events.csv?batch_id={batch.id}") if has_nights else None,
            action(_CANCEL) if editable and not batch.finished else None,
            action(_RETRY) if editable and stopped else None,
        ),
    }


def _job_row(job: queue.Job, editable: bool) -> Row:
    attempts = aside(f"attempt {job.attempts}") if job.attempts > 1 else None
    offer = _CANCEL if job.state in UNFINISHED else _RETRY
    # Nothing is kept of a refused upload, so there is nothing to try again.
    refused = job.kind is JobKind.ANALYSIS and job.recording_id is None
    offered = editable and job.state is not JobState.DONE and not refused
    return {
        "id": str(job.id),
        "Job": cell(
            link(job.name, f"/recordings/{job.recording_id}") if job.recording_id else job.name
        ),
        "Asked": cell(wording.moment(job.created_at), aside(job.created_by), order=job.id),
        "State": cell(
            label(job.state.capitalize(), _TONES.get(job.state, "")),
            bar(job.progress) if job.state is JobState.RUNNING else None,
        ),
        "Remarks": cell(job.error, attempts),
        "Actions": cell(action(offer) if offered else None),
    }


@callback(
    Output("batches", "rowData"),
    Output("jobs", "rowData"),
    Output("jobs-caption", "children"),
    Input("jobs-poll", "n_intervals"),
    Input("jobs-state", "value"),
    State("jobs-batch", "data"),
    running=pausing("jobs-poll"),
    prevent_initial_call=True,
)
def refresh(visit: Visit, _: int, state: str, batch_id: int | None) -> Children:
    """Send both lists again."""
    only = None if state == "all" else state
    return _lists(visit, parse(queue.JobFilter, state=only, batch_id=batch_id, limit=_SHOWN_JOBS))


@callback(Input("jobs", "cellRendererData"), prevent_initial_call=True)
def act_on_job(visit: Visit, click: dict[str, Any] | None) -> None:
    """Cancel or retry a job."""
    if not click:
        raise PreventUpdate
    act = queue.cancel_job if click["value"] == _CANCEL else queue.retry_job
    act(*visit, int(click["rowId"]))


@callback(Input("batches", "cellRendererData"), prevent_initial_call=True)
def act_on_batch(visit: Visit, click: dict[str, Any] | None) -> None:
    """Cancel or retry a batch."""
    if not click:
        raise PreventUpdate
    act = batches.cancel_batch if click["value"] == _CANCEL else batches.retry_batch
    act(*visit, int(click["rowId"]))


@callback(
    Output("batch-dialog", "children"),
    Output("batch-dialog", "opened"),
    Input("batch-new", "n_clicks"),
    prevent_initial_call=True,
)
def open_dialog(visit: Visit, clicks: int) -> tuple[Children, bool]:
    """Ask what the new batch is to be."""
    require_click(clicks)
    nights = list_recordings(*visit, RecordingFilter(limit=MAX_PAGE_ITEMS)).items
    folders = [str(folder) for folder in visit.lab.config.import_folders]
    stored = dmc.MultiSelect(
        id="batch-nights",
        label="Nights",
        description="Every verdict is kept.",
        placeholder=f"All {len(nights):,}",
        data=[{"value": str(night.id), "label": night.name} for night in nights],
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
        everything = list_recordings(*visit, RecordingFilter(limit=MAX_PAGE_ITEMS)).items
        what = {"recording_ids": nights or [night.id for night in everything]}
    if not any(what.values()):
        raise InputError("The batch would be empty. Name a folder, or upload a night first.")
    batch = submit_batch(
        *visit, parse(NewBatch, name=name or "", settings=submitted_settings(), **what)
    )
    go_to(f"/jobs?batch_id={batch.id}")
