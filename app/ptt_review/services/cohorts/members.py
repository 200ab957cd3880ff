"""The stored nights of a batch, each of which has a job in it."""

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from ptt_review.services.access import require_unsigned
from ptt_review.services.lab import Actor
from ptt_review.services.nights.state import settings_in_force
from ptt_review.services.recordings.requests import AnalysisRequest, job_that_meets, queue_analysis
from ptt_review.store.tables.jobs import RETRIABLE, BatchRow, JobRow
from ptt_review.store.tables.recordings import RecordingRow


def member_keys(session: Session, batch: BatchRow) -> dict[int, str]:
    """The key of each night's last job in a batch, by the id of its recording."""
    jobs = select(JobRow.recording_id, JobRow.key).filter_by(batch_id=batch.id).order_by(JobRow.id)
    return {
        recording_id: key for recording_id, key in session.execute(jobs) if recording_id and key
    }


def queue_member(
    session: Session, actor: Actor, batch: BatchRow, row: RecordingRow, key: str
) -> bool:
    """Queue a locked night's job in a batch, unless its job and settings are still current.

    A night has one analysis in use. If other settings have been used since the job ran, the batch's
    table would show their figures, so the job is run again. Returns whether a job was queued.
    Raises `SignedOffError` for a signed night that would need a job.
    """
    if is_served(session, batch, row, key):
        return False
    require_unsigned(row)
    if earlier := session.scalar(select(JobRow).filter_by(batch_id=batch.id, key=key)):
        session.delete(earlier)
        session.flush()
    request = _request_for(session, batch, row)
    queue_analysis(session, actor, row, request, batch_id=batch.id, key=key)
    return True


def is_served(session: Session, batch: BatchRow, row: RecordingRow, key: str) -> bool:
    """Whether a night already has its job in a batch, and needs no other."""
    request = _request_for(session, batch, row)
    job = session.scalar(select(JobRow).filter_by(batch_id=batch.id, key=key))
    return bool(job and (_awaits_retry(session, job) or job_that_meets(session, row, request)))


def _request_for(session: Session, batch: BatchRow, row: RecordingRow) -> AnalysisRequest:
    """The batch's settings. A typed age describes the patient, so the night keeps its own."""
    settings = batch.request["settings"]
    if settings.get("age_years") is None:
        settings = settings | {"age_years": settings_in_force(session, row).age_years}
    return AnalysisRequest(settings=settings)


def _awaits_retry(session: Session, job: JobRow) -> bool:
    """Whether a job failed or was cancelled, and its night has had no other job since."""
    later = exists().where(JobRow.recording_id == job.recording_id, JobRow.id > job.id)
    return job.state in RETRIABLE and not session.scalar(select(later))
