"""Files that a batch could not use. Each shows as a failed job, with its reason."""

from collections.abc import Iterable, Mapping

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import InputError, PttReviewError
from ptt_review.formats.night_files import night_key, why_without_night
from ptt_review.services.lab import Actor
from ptt_review.services.queueing.queue import enqueue, failed_with
from ptt_review.store.tables.jobs import JobKind, JobRow, JobState


def record_refusals(
    session: Session, actor: Actor, batch_id: int, refusals: Mapping[str, PttReviewError]
) -> None:
    """Add a failed job for each named file, or update the reason if it already has one."""
    for name, error in refusals.items():
        job = _refusal_of(session, batch_id, name) or enqueue(
            session, actor, JobKind.ANALYSIS, name, {}, batch_id=batch_id, key=_key(name)
        )
        job.created_by = actor.name  # some reasons are shown only to the file's sender
        for column, value in failed_with(error).items():
            setattr(job, column, value)


def clear_refusals(session: Session, batch_id: int, names: Iterable[str]) -> None:
    """Delete the failed jobs of refused files, because the files have been sent again."""
    not_kept = select(JobRow).filter_by(batch_id=batch_id, recording_id=None, state=JobState.FAILED)
    again = set(names)
    for job in session.scalars(not_kept).all():
        if job.name in again:
            session.delete(job)
    session.flush()


def nightless_refusals(names: Iterable[str]) -> dict[str, InputError]:
    """The reason for each scoring that belongs to no recording."""
    return {name: InputError(why_without_night(name), code="unpaired") for name in names}


def _key(name: str) -> str:
    return f"refused {night_key([name])}"  # a path can be longer than an index allows


def _refusal_of(session: Session, batch_id: int, name: str) -> JobRow | None:
    return session.scalar(select(JobRow).filter_by(batch_id=batch_id, key=_key(name)))
