"""Background work. These rows are the queue; a broker only wakes the workers."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from ptt_review.store.tables.base import CreatedAt, Numbered


class JobKind(StrEnum):
    """What a job does."""

    ANALYSIS = "analysis"
    BUNDLE = "bundle"
    IMPORT = "import"
    INBOX = "inbox"
    RESCORING = "rescoring"
    SCREENING = "screening"


class JobState(StrEnum):
    """The state of a job."""

    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (JobState.QUEUED, JobState.RUNNING)
RETRIABLE = (JobState.FAILED, JobState.CANCELLED)


class BatchRow(Numbered):
    """Jobs that were asked for together."""

    __tablename__ = "batches"

    kind: Mapped[JobKind]
    name: Mapped[str]
    # A hash of who asked for what: the same request finds the same batch.
    request_sha256: Mapped[str] = mapped_column(unique=True)
    request: Mapped[dict[str, Any]]
    created_by: Mapped[str]
    created_at: Mapped[CreatedAt]


class JobRow(Numbered):
    """One piece of background work."""

    __tablename__ = "jobs"
    __table_args__ = (UniqueConstraint("batch_id", "key"), Numbered.__table_args__)

    kind: Mapped[JobKind]
    name: Mapped[str]
    batch_id: Mapped[int | None] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"))
    # What the job is for, so that a batch holds it only once.
    key: Mapped[str | None]
    recording_id: Mapped[int | None] = mapped_column(
        ForeignKey("recordings.id", ondelete="CASCADE"), index=True
    )
    payload: Mapped[dict[str, Any]]
    # A job with a lower number runs sooner.
    priority: Mapped[int]

    state: Mapped[JobState] = mapped_column(default=JobState.QUEUED, index=True)
    progress: Mapped[float] = mapped_column(default=0.0)
    error_code: Mapped[str | None]
    error: Mapped[str | None]

    attempts: Mapped[int] = mapped_column(default=0)
    # Only the holder of the lease may finish the job, and must renew the lease to keep it.
    lease: Mapped[str | None]
    lease_expires_at: Mapped[datetime | None]
    worker: Mapped[str | None]

    created_by: Mapped[str]
    created_at: Mapped[CreatedAt]
    retried_at: Mapped[datetime | None]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    result: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
