"""The stored nights of a batch, each of which has a job in it."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.services.access import require_unsigned
from ptt_review.services.lab import Actor
from ptt_review.services.recordings.analysis import job_with, queue_analysis
from ptt_review.store.tables.jobs import BatchRow, JobRow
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
    """Give a locked night its job in a batch, unless it has that and the batch's settings still.

    A night has one current analysis. If other settings have been used since, the batch's table
    would show their figures, so the job is done anew. Returns whether a job was queued. A signed
    night that would need one raises `SignedOffError`.
    """
    settings = AnalysisSettings.model_validate(batch.request["settings"])
    earlier = session.scalar(select(JobRow).filter_by(batch_id=batch.id, key=key))
    if earlier and (earlier.id == row.job_id or job_with(session, row, settings)):
        return False
    require_unsigned(row)
    if earlier:
        session.delete(earlier)
        session.flush()
    queue_analysis(session, actor, row, settings, batch_id=batch.id, key=key)
    return True
