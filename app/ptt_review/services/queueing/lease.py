"""The worker's side of the queue, which makes each job take effect exactly once.

A worker claims a job under a lease that it must keep renewing. It stores the job's results in the
same transaction that marks the job done, and that transaction fails if the lease has passed to
another worker or the job was cancelled. A job is queued again when its lease runs out, or as
soon as its worker is seen to be dead.
"""

import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, exists, func, select, true, update
from sqlalchemy.orm import Session, aliased

from ptt_review.errors import PttReviewError, StorageError
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.queueing.queue import ended_as, failed_with
from ptt_review.store.tables.base import now
from ptt_review.store.tables.jobs import UNFINISHED, JobKind, JobRow, JobState
from ptt_review.vocabulary import UserRole

_REPORT_INTERVAL_S = 0.5
_WAITING_AGAIN = {"state": JobState.QUEUED, "lease": None, "lease_expires_at": None, "progress": 0}


class LeaseLostError(Exception):
    """The job was cancelled, deleted or given to another worker. Its results must be discarded."""


@dataclass
class LeasedJob:
    """A job that this worker is running."""

    lab: Lab
    id: int
    kind: JobKind
    payload: dict[str, Any]
    recording_id: int | None
    batch_id: int | None
    actor: Actor
    lease: str
    attempt: int
    _reported_at: float = field(default_factory=time.monotonic)

    def report(self, progress: float) -> None:
        """Report the progress, from 0 to 1. This is also where a cancelled job stops."""
        if time.monotonic() - self._reported_at >= _REPORT_INTERVAL_S:
            self._reported_at = time.monotonic()
            # Keep working if the database is unavailable, because it may be back before the job is
            # done.
            with suppress(StorageError), self.lab.database.writing() as session:
                self.update(session, {"progress": progress})

    def renew(self) -> None:
        with self.lab.database.writing() as session:
            self.update(session, {"lease_expires_at": _expiry(self.lab)})

    def finish(self, session: Session, result: dict[str, Any] | None = None) -> None:
        """Mark the job done, in the transaction that stores what it made."""
        self.update(session, ended_as(JobState.DONE) | {"progress": 1.0, "result": result})

    def fail(self, error: PttReviewError) -> None:
        with self.lab.database.writing() as session:
            self.update(session, failed_with(error))

    def update(self, session: Session, values: dict[str, Any]) -> None:
        """Change the job's row, or raise `LeaseLostError`, which rolls the transaction back."""
        held = update(JobRow).filter_by(id=self.id, lease=self.lease).values(values)
        if session.scalar(held.returning(JobRow.id)) is None:
            raise LeaseLostError


def claim_next(
    lab: Lab, worker: str, lease: str | None = None, job_id: int | None = None
) -> LeasedJob | None:
    """Claim the most urgent job that can start, or the job with this id if it can start.

    If ``lease`` is a `FileStore.sign_of_life`, `recover_abandoned` can tell whether it is still
    held.
    """
    lease = lease or secrets.token_hex(16)
    with lab.database.writing() as session:
        job = session.scalar(
            select(JobRow)
            .where(_is_ready(), true() if job_id is None else JobRow.id == job_id)
            .order_by(JobRow.priority, JobRow.id)
            .limit(1)
            .with_for_update(skip_locked=True)
        )
        if job is None:
            return None
        job.state, job.worker, job.started_at = JobState.RUNNING, worker, now()
        job.lease, job.lease_expires_at = lease, _expiry(lab)
        job.attempts += 1
    # The right to queue the job was checked when it was queued.
    actor = Actor(job.created_by, UserRole.TECHNOLOGIST)
    return LeasedJob(
        lab=lab,
        id=job.id,
        kind=job.kind,
        payload=job.payload,
        recording_id=job.recording_id,
        batch_id=job.batch_id,
        actor=actor,
        lease=lease,
        attempt=job.attempts,
    )


def count_ready(lab: Lab) -> int:
    """How many jobs are waiting only for a worker."""
    with lab.database.reading() as session:
        return session.execute(select(func.count(JobRow.id)).where(_is_ready())).scalar_one()


def unfinished_among(lab: Lab, job_ids: Sequence[int]) -> Sequence[int]:
    """Return the given jobs that are queued or running."""
    query = select(JobRow.id).where(JobRow.is_among(job_ids), JobRow.state.in_(UNFINISHED))
    with lab.database.reading() as session:
        return session.scalars(query.order_by(JobRow.id)).all()


def recover_expired(lab: Lab) -> bool:
    """Take back the jobs whose workers have stopped renewing. Return whether there were any."""
    return _recover(lab, JobRow.lease_expires_at < now())


def recover_abandoned(lab: Lab, machine: str) -> bool:
    """Take back the jobs of this machine's dead workers at once. Return whether there were any.

    Another machine's locks may not be visible on this file system, so its leases are left alone.
    """
    here = JobRow.worker.startswith(f"{machine}:", autoescape=True)
    with lab.database.reading() as session:
        leases = session.scalars(select(JobRow.lease).where(JobRow.state == JobState.RUNNING, here))
        dead = [lease for lease in leases.all() if lease and not lab.files.is_alive(lease)]
    return bool(dead) and _recover(lab, JobRow.lease.in_(dead))


def release_from(lab: Lab, worker: str) -> None:
    """Take back the job of a worker that was stopped on purpose. This is not a failed attempt."""
    with lab.database.writing() as session:
        session.execute(
            update(JobRow)
            .filter_by(state=JobState.RUNNING, worker=worker)
            .values(_WAITING_AGAIN | {"attempts": JobRow.attempts - 1})
        )


def _recover(lab: Lab, condition: ColumnElement[bool]) -> bool:
    orphaned = (JobRow.state == JobState.RUNNING) & condition
    with lab.database.reading() as session:
        if not session.scalar(select(exists().where(orphaned))):
            return False
    hopeless = PttReviewError(
        f"The worker stopped each of the {lab.config.job_attempts} times that it ran this job. "
        "The file may need more memory than the machine has. Check the server's log, then retry.",
        code="worker_died",
    )
    with lab.database.writing() as session:
        # A locked row is being finished, or its worker is frozen; neither is worth waiting for.
        unlocked = select(JobRow.id).where(orphaned).with_for_update(skip_locked=True)
        ids = session.scalars(unlocked).all()
        taken = JobRow.id.in_(ids)
        spent = JobRow.attempts >= lab.config.job_attempts
        session.execute(update(JobRow).where(taken, spent).values(failed_with(hopeless)))
        session.execute(update(JobRow).where(taken, ~spent).values(_WAITING_AGAIN))
    return bool(ids)


@cache  # idle workers ask four times a second, and an alias is slow to build
def _is_ready() -> ColumnElement[bool]:
    # A night's analyses run in the order of their requests, since each builds on the choices of the
    # previous one.
    earlier = aliased(JobRow)
    return (JobRow.state == JobState.QUEUED) & ~exists().where(
        earlier.recording_id == JobRow.recording_id,
        earlier.id < JobRow.id,
        earlier.state.in_(UNFINISHED),
        earlier.kind != JobKind.RESCORING,
        JobRow.kind != JobKind.RESCORING,
    )


def _expiry(lab: Lab) -> datetime:
    return now() + timedelta(seconds=lab.config.job_lease_s)
