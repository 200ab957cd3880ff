"""Queueing, following, cancelling and retrying jobs."""

from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, select, true, update
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, NotFoundError, PttReviewError
from ptt_review.services import audit
from ptt_review.services.access import Purpose, list_nights
from ptt_review.services.identity import WITHHELD_ERROR, numbered_name, unless_withheld
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.shapes import Id, Page, Paging, View
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.base import now
from ptt_review.store.tables.jobs import RETRIABLE, UNFINISHED, BatchRow, JobKind, JobRow, JobState
from ptt_review.vocabulary import UserRole

# The error code of a night that a batch did not import, because it is stored outside its team.
OUTSIDE_TEAM = "outside_team"

# A single night comes first, because someone is waiting for it. Then come batches, then screenings.
_SINGLE_PRIORITY, _BATCH_PRIORITY, _SCREENING_PRIORITY = range(3)
_QUEUED_AFRESH = {
    "state": JobState.QUEUED,
    "progress": 0.0,
    "attempts": 0,
    "error": None,
    "error_code": None,
    "finished_at": None,
}


class Job(View):
    """One piece of background work."""

    id: int
    kind: JobKind
    name: str
    state: JobState
    progress: float
    """The progress, from 0 to 1."""
    error_code: str | None
    """A stable code for why the job failed, as in the errors of this API."""
    error: str | None
    """Why the job failed, and what to do about it."""
    attempts: int
    """How many times a worker has started the job."""
    recording_id: int | None
    """The job's recording. Null if the file was refused or has not been stored yet."""
    batch_id: int | None
    key: str | None
    """Identifies the job within its batch. For uploads, see `POST /batches/{batch_id}/uploads`."""
    created_by: str
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class JobFilter(Paging):
    """The filters for the list of jobs."""

    state: JobState | None = None
    batch_id: Id | None = None
    recording_id: Id | None = None


def enqueue(
    session: Session,
    actor: Actor,
    kind: JobKind,
    name: str,
    payload: dict[str, Any],
    *,
    recording_id: int | None = None,
    batch_id: int | None = None,
    key: str | None = None,
) -> JobRow:
    """Add a job to a transaction. Workers see it when, and only if, that commits."""
    if kind is JobKind.SCREENING:
        priority = _SCREENING_PRIORITY
    elif kind is JobKind.RESCORING or batch_id is not None:
        priority = _BATCH_PRIORITY
    else:
        priority = _SINGLE_PRIORITY
    job = JobRow(
        kind=kind,
        name=name,
        payload=payload,
        recording_id=recording_id,
        batch_id=batch_id,
        key=key,
        priority=priority,
        created_by=actor.name,
    )
    session.add(job)
    session.flush()
    return job


def failed_with(error: PttReviewError) -> dict[str, Any]:
    """The column values of a job that this error has ended."""
    return ended_as(JobState.FAILED) | {"error_code": error.code, "error": str(error)}


def ended_as(state: JobState) -> dict[str, Any]:
    """The column values of a job that has just ended."""
    return {"state": state, "finished_at": now(), "lease": None, "lease_expires_at": None}


def get_job(lab: Lab, actor: Actor, job_id: int) -> Job:
    """Get one job."""
    with lab.database.reading() as session:
        return _to_job(session, _job_row(session, actor, job_id))


def list_jobs(lab: Lab, actor: Actor, wanted: JobFilter) -> Page[Job]:
    """List jobs, the newest first."""
    query = select(JobRow).filter_by(**wanted.conditions()).order_by(JobRow.id.desc())
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query.where(visible_jobs(session, actor)), wanted)
        return Page(items=[_to_job(session, row) for (row,) in rows], total=total)


def cancel_job(lab: Lab, actor: Actor, job_id: int) -> Job:
    """Stop a job that has not ended. Whatever it has computed is thrown away."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing() as session:
        cancelled = cancel_where(session, JobRow.id == job_id)
        job = _job_row(session, actor, job_id)
        if job.state is not JobState.CANCELLED:
            raise ConflictError(f"Job {job_id} has already ended. Its state is {job.state}.")
        if cancelled:
            _record(session, actor, job, "cancelled")
        return Job.model_validate(job)


def retry_job(lab: Lab, actor: Actor, job_id: int) -> Job:
    """Queue a failed or cancelled job again."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing() as session:
        retried = retry_where(session, JobRow.id == job_id)
        job = _job_row(session, actor, job_id)
        if job.state is JobState.DONE:
            raise ConflictError(f"Job {job_id} is done; there is nothing to retry.")
        if job.state is JobState.FAILED:
            raise ConflictError(
                f"{job.name} was refused and not kept, so it cannot be retried. Correct the file "
                "and send it again."
            )
        if retried:
            _record(session, actor, job, "retried")
        return Job.model_validate(job)


def visible_jobs(session: Session, actor: Actor) -> ColumnElement[bool]:
    """The SQL condition for the jobs that an actor may see, by their night or else their batch."""
    nights = list_nights(session, actor, Purpose.LIST)
    without_night: ColumnElement[bool] = JobRow.recording_id.is_(None)
    if actor.teams is not None:
        batches = select(BatchRow.id).where(visible_batches(actor)).correlate(None)
        # The batch's team must not learn which files other teams have.
        is_shared = JobRow.batch_id.in_(batches) & JobRow.error_code.is_distinct_from(OUTSIDE_TEAM)
        without_night &= is_shared | (JobRow.created_by == actor.name)
    return without_night | JobRow.recording_id.in_(nights.ids)


def visible_batches(actor: Actor) -> ColumnElement[bool]:
    """The SQL condition for the batches that an actor may see. A screening has no nights."""
    if actor.teams is None:
        return true()
    team: ColumnElement[str] = BatchRow.request["team"].as_string()
    is_own = team.is_(None) & (BatchRow.created_by == actor.name)
    return team.in_(sorted(actor.teams)) | is_own | (BatchRow.kind == JobKind.SCREENING)


def cancel_where(session: Session, condition: ColumnElement[bool]) -> int:
    """Cancel the unfinished jobs that meet a condition, and return how many there were."""
    return end_where(session, condition, ended_as(JobState.CANCELLED))


def end_where(session: Session, condition: ColumnElement[bool], ending: dict[str, Any]) -> int:
    """End and count the unfinished jobs that meet a condition. Their workers lose the lease."""
    return _update(session, condition & JobRow.state.in_(UNFINISHED), ending)


def retry_where(session: Session, condition: ColumnElement[bool]) -> int:
    """Queue again, and count, the failed and cancelled jobs that meet a condition."""
    refused_upload = (JobRow.kind == JobKind.ANALYSIS) & JobRow.recording_id.is_(None)
    has_input = JobRow.state.in_(RETRIABLE) & ~refused_upload
    return _update(session, condition & has_input, _QUEUED_AFRESH | {"retried_at": now()})


def _update(session: Session, condition: ColumnElement[bool], values: dict[str, Any]) -> int:
    changed = update(JobRow).where(condition).values(values).returning(JobRow.id)
    return len(session.scalars(changed).all())


def _record(session: Session, actor: Actor, job: JobRow, deed: str) -> None:
    detail = f"job {job.id} {deed}"
    audit.record(session, actor, AuditAction.CHANGED, detail, recording_id=job.recording_id)


def _to_job(session: Session, row: JobRow) -> Job:
    """Build a job's view. Its name and its error may contain a file name, and so identity."""
    job = Job.model_validate(row)
    if row.kind in (JobKind.BUNDLE, JobKind.SCREENING):
        return job
    name = numbered_name(row.recording_id) if row.recording_id else f"Job {row.id}"
    return unless_withheld(session, job, name=name, error=row.error and WITHHELD_ERROR)


def _job_row(session: Session, actor: Actor, job_id: int) -> JobRow:
    job = session.scalar(select(JobRow).where(JobRow.id == job_id, visible_jobs(session, actor)))
    if job is None:
        raise NotFoundError(f"There is no job {job_id}. A job is deleted with its recording.")
    return job
