"""A batch is a group of jobs of any kind that were requested together."""

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, func, select, update
from sqlalchemy.orm import Session, aliased

from ptt_review.errors import ConflictError, NotFoundError
from ptt_review.formats.text import counted
from ptt_review.services import audit
from ptt_review.services.access import Purpose, list_nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.services.queueing.queue import (
    cancel_where,
    retry_where,
    visible_batches,
    visible_jobs,
)
from ptt_review.shapes import Page, Paging, View
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.jobs import UNFINISHED, BatchRow, JobKind, JobRow, JobState
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import UserRole


class Batch(View):
    """Jobs that were requested together. `GET /jobs?batch_id=` lists them."""

    id: int
    kind: JobKind
    name: str
    request: dict[str, Any]
    """The request that started the batch, including its settings."""
    created_by: str
    created_at: datetime
    counts: dict[JobState, int]
    """How many of its jobs are in each state."""
    progress: float
    """The progress, from 0 to 1."""
    finished: bool
    """Whether none of its jobs is queued or running."""


class BatchFilter(Paging):
    """The filters for the list of batches."""

    kind: JobKind | None = None


def open_batch(
    session: Session, actor: Actor, kind: JobKind, name: str, request: dict[str, Any]
) -> BatchRow:
    """Find the batch of an identical request or create it, in an exclusive write transaction."""
    text = json.dumps([actor.name, kind, name, request], sort_keys=True)
    sha256 = hashlib.sha256(text.encode()).hexdigest()
    batch = session.scalar(select(BatchRow).filter_by(request_sha256=sha256))
    if batch is None:
        batch = BatchRow(
            kind=kind, name=name, request=request, request_sha256=sha256, created_by=actor.name
        )
        session.add(batch)
        session.flush()
        audit.record(session, actor, AuditAction.CHANGED, f"batch {batch.id} started")
    return batch


def batch_row(session: Session, actor: Actor, batch_id: int) -> BatchRow:
    """Fetch a batch that the actor may see, or raise an error."""
    batch = session.scalar(select(BatchRow).where(BatchRow.id == batch_id, visible_batches(actor)))
    if batch is None:
        raise NotFoundError(f"There is no batch {batch_id}.")
    return batch


def in_batch(batch_id: int) -> ColumnElement[bool]:
    """The condition that a recording is one of a batch's."""
    member = aliased(JobRow)  # the outer query may have joined the recording's latest job
    return RecordingRow.id.in_(select(member.recording_id).filter_by(batch_id=batch_id))


def get_batch(lab: Lab, actor: Actor, batch_id: int) -> Batch:
    """Get the progress of a batch."""
    with lab.database.reading() as session:
        return _describe(session, actor, [batch_row(session, actor, batch_id)])[0]


def list_batches(lab: Lab, actor: Actor, wanted: BatchFilter) -> Page[Batch]:
    """List batches, the newest first."""
    query = select(BatchRow).filter_by(**wanted.conditions()).order_by(BatchRow.id.desc())
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query.where(visible_batches(actor)), wanted)
        return Page(items=_describe(session, actor, [row for (row,) in rows]), total=total)


def cancel_batch(lab: Lab, actor: Actor, batch_id: int) -> Batch:
    """Cancel the jobs of a batch that have not ended. Finished results are kept."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing() as session:
        count = cancel_where(session, (JobRow.batch_id == batch_id) & visible_jobs(session, actor))
        _record(session, actor, batch_id, count, "cancelled")
    return get_batch(lab, actor, batch_id)


def retry_batch(lab: Lab, actor: Actor, batch_id: int) -> Batch:
    """Queue the failed and cancelled jobs of a batch again."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing() as session:
        retry_jobs_of(session, actor, batch_id)
    return get_batch(lab, actor, batch_id)


def retry_jobs_of(session: Session, actor: Actor, batch_id: int) -> None:
    """Queue the failed and cancelled jobs of a batch again, within the caller's transaction."""
    count = retry_where(session, (JobRow.batch_id == batch_id) & visible_jobs(session, actor))
    _record(session, actor, batch_id, count, "retried")


def delete_batch(lab: Lab, actor: Actor, batch_id: int) -> None:
    """Delete a finished batch and the names of its failed files. Its nights are kept."""
    actor.require(UserRole.ADMIN)
    with lab.database.writing(alone=True) as session:
        batch = batch_row(session, actor, batch_id)
        if not _describe(session, actor, [batch])[0].finished:
            raise ConflictError(f"Batch {batch_id} is not finished. Cancel it first, or wait.")
        # A night's job explains why the night has no analysis, so such jobs are kept.
        of_nights = (JobRow.batch_id == batch_id) & JobRow.recording_id.is_not(None)
        session.execute(update(JobRow).where(of_nights).values(batch_id=None, key=None))
        session.delete(batch)
        audit.record(session, actor, AuditAction.DELETED, f"batch {batch_id}")


def _record(session: Session, actor: Actor, batch_id: int, jobs: int, deed: str) -> None:
    if jobs:
        detail = f"batch {batch_id}: {counted(jobs, 'job')} {deed}"
        audit.record(session, actor, AuditAction.CHANGED, detail)


def _describe(session: Session, actor: Actor, batches: Sequence[BatchRow]) -> list[Batch]:
    tallies = (
        select(BatchRow.id, JobRow.state, func.count(), func.sum(JobRow.progress))
        .join(JobRow)
        .where(BatchRow.id.in_([batch.id for batch in batches]))
        .where(visible_jobs(session, actor))
        .group_by(BatchRow.id, JobRow.state)
    )
    counts = {batch.id: dict.fromkeys(JobState, 0) for batch in batches}
    jobs_ended = dict.fromkeys(counts, 0.0)
    for batch_id, state, count, progress in session.execute(tallies):
        counts[batch_id][state] = count
        # A running job counts in proportion to its progress.
        jobs_ended[batch_id] += progress if state in UNFINISHED else count
    return [
        Batch(
            id=batch.id,
            kind=batch.kind,
            name=batch.name if actor.sees_identity else f"Batch {batch.id}",
            request=_shown_request(session, actor, batch.request),
            created_by=batch.created_by,
            created_at=batch.created_at,
            counts=counts[batch.id],
            progress=jobs_ended[batch.id] / max(sum(counts[batch.id].values()), 1),
            finished=not any(counts[batch.id][state] for state in UNFINISHED),
        )
        for batch in batches
    ]


def _shown_request(session: Session, actor: Actor, request: dict[str, Any]) -> dict[str, Any]:
    """Return a request without hidden nights, and without a folder that may name a patient."""
    if actor.teams is not None and (asked := request.get("recording_ids")):
        own = list_nights(session, actor, Purpose.LIST, RecordingRow.is_among(asked))
        request = request | {"recording_ids": sorted(session.scalars(own.ids))}
    if request.get("folder") and (actor.teams is not None or not actor.sees_identity):
        request = request | {"folder": None}
    return request
