"""Batches and jobs: following, cancelling and retrying them."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html
from dash.exceptions import PreventUpdate

from ptt_review.services.queueing import batches, queue
from ptt_review.services.queueing.superseded import count_superseded, superseded_notice
from ptt_review.shapes import Id, Request, parse
from ptt_review.store.tables.jobs import UNFINISHED, JobKind, JobState
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.callbacks import callback, pausing
from ptt_review_frontend.components import Children
from ptt_review_frontend.grid import Row, action, aside, bar, cell, column, grid, label, link
from ptt_review_frontend.inputs import Query, read_query
from ptt_review_frontend.pages.folders import folder_cards
from ptt_review_frontend.pages.new_batch import new_batch_button
from ptt_review_frontend.visit import Visit

_POLL_MS = 1500
_SHOWN_JOBS, _SHOWN_BATCHES = 500, 100
_CANCEL, _RETRY = "Cancel", "Retry"
_TONES = {JobState.RUNNING: "busy", JobState.DONE: "good", JobState.FAILED: "bad"}
# A job is named after its night. Without this label it would look like an analysis.
_REMARKS = {JobKind.RESCORING: "New meanings of labels"}
_BATCH_COLUMNS = (
    column("Batch", width=200, grows=1),
    column("Submitted", width=270),
    column("Progress", width=160),
    column("Jobs", width=340, grows=2),
    column("Actions", width=290),
)
_JOB_COLUMNS = (
    column("Job", width=200, grows=1),
    column("Submitted", width=270),
    column("State", width=160),
    column("Details", width=300, grows=2) | {"wrapText": True, "autoHeight": True},
    column("Actions", width=100),
)


class _Address(Request):
    batch_id: Id | None = None


def layout(visit: Visit, query: Query) -> Children:
    """Lay the page out, for all jobs or for those of ``?batch_id=``."""
    wanted = queue.JobFilter(batch_id=read_query(_Address, query).batch_id, limit=_SHOWN_JOBS)
    batch = wanted.batch_id and batches.get_batch(*visit, wanted.batch_id)
    batch_rows, job_rows, caption = _lists(visit, wanted)
    states = [{"value": state, "label": state.capitalize()} for state in ("all", *JobState)]
    may_submit = visit.actor.may(UserRole.TECHNOLOGIST)
    superseded = count_superseded(*visit, [batch.id]).values() if batch else ()
    return ui.page(
        folder_cards(visit),
        *ui.warning_banners(map(superseded_notice, superseded)),
        html.Div(
            grid(
                "batches",
                *_BATCH_COLUMNS,
                rows=batch_rows,
                localeText={
                    "noRowsToShow": "No batches yet. A batch analyses many nights together."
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
        grid("jobs", *_JOB_COLUMNS, rows=job_rows, localeText={"noRowsToShow": "No jobs."}),
        dcc.Store(id="jobs-batch", data=wanted.batch_id),
        dcc.Interval(id="jobs-poll", interval=_POLL_MS),
        title="Batches and jobs",
        actions=new_batch_button() if may_submit else None,
    )


def _lists(visit: Visit, wanted: queue.JobFilter) -> tuple[list[Row], list[Row], str]:
    editable = visit.actor.may(UserRole.TECHNOLOGIST)
    found = batches.list_batches(*visit, batches.BatchFilter(limit=_SHOWN_BATCHES))
    jobs = queue.list_jobs(*visit, wanted)
    caption = (
        f"the newest {len(jobs.items)} of {jobs.total:,}" if jobs.total > len(jobs.items) else ""
    )
    superseded = count_superseded(*visit, [batch.id for batch in found.items])
    return (
        [_batch_row(batch, editable, superseded.get(batch.id, 0)) for batch in found.items],
        [_job_row(job, editable) for job in jobs.items],
        caption,
    )


def _batch_name(batch: batches.Batch) -> str:
    return batch.name or f"batch {batch.id}"


def _batch_row(batch: batches.Batch, editable: bool, superseded: int) -> Row:
    stopped = batch.counts[JobState.FAILED] + batch.counts[JobState.CANCELLED]
    has_nights = batch.kind is JobKind.ANALYSIS and batch.counts[JobState.DONE] > 0
    return {
        "id": str(batch.id),
        "Batch": cell(link(_batch_name(batch), f"/jobs?batch_id={batch.id}")),
        "Submitted": cell(
            wording.moment(batch.created_at), aside(batch.created_by), order=batch.id
        ),
        "Progress": cell(
            bar(batch.progress), wording.percent(batch.progress), order=batch.progress
        ),
        "Jobs": cell(
            *(
                label(f"{n:,} {state}", _TONES.get(state, ""))
                for state, n in batch.counts.items()
                if n
            ),
            label(
                f"{superseded:,} with another analysis",
                "caution",
                title=superseded_notice(superseded).message,
            )
            if superseded and has_nights
            else None,
        ),
        "Actions": cell(
            link("Compare", f"/compare?batch_id={batch.id}") if has_nights else None,
            link("Events", f"/api/v1/events.csv?batch_id={batch.id}") if has_nights else None,
            link("Nights", f"/api/v1/nights.csv?batch_id={batch.id}") if has_nights else None,
            action(_CANCEL) if editable and not batch.finished else None,
            action(_RETRY) if editable and stopped else None,
        ),
    }


def _job_row(job: queue.Job, editable: bool) -> Row:
    attempts = aside(f"attempt {job.attempts}") if job.attempts > 1 else None
    remark = _REMARKS.get(job.kind)
    offer = _CANCEL if job.state in UNFINISHED else _RETRY
    # Nothing is kept of a refused upload, so there is nothing to try again.
    refused = job.kind is JobKind.ANALYSIS and job.recording_id is None
    offered = editable and job.state is not JobState.DONE and not refused
    return {
        "id": str(job.id),
        "Job": cell(
            link(job.name, recording_href(job.recording_id)) if job.recording_id else job.name
        ),
        "Submitted": cell(wording.moment(job.created_at), aside(job.created_by), order=job.id),
        "State": cell(
            label(job.state.capitalize(), _TONES.get(job.state, "")),
            bar(job.progress) if job.state is JobState.RUNNING else None,
        ),
        "Details": cell(aside(remark) if remark else None, job.error, attempts),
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
