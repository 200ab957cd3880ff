"""Finding the nights of a batch whose analysis in use is not the one that the batch made.

A night has one analysis in use, and every table shows that one, also a table of an old batch.
"""

from collections.abc import Sequence

from sqlalchemy import exists, func, or_, select
from sqlalchemy.orm import Session, aliased

from ptt_review.errors import Notice
from ptt_review.formats.text import counted
from ptt_review.services.access import NightList, Purpose, list_nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.store.tables.jobs import UNFINISHED, JobRow, JobState
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow


def count_superseded(lab: Lab, actor: Actor, batch_ids: Sequence[int]) -> dict[int, int]:
    """Count the nights whose analysis has been replaced, for each batch that has any."""
    with lab.database.reading() as session:
        return _count(session, list_nights(session, actor, Purpose.LIST), batch_ids)


def superseded_warnings(session: Session, nights: NightList, batch_id: int | None) -> list[Notice]:
    """Warn if the results of a batch include nights whose analysis has been replaced."""
    count = _count(session, nights, [batch_id]).get(batch_id) if batch_id else None
    return [superseded_notice(count)] if count else []


def superseded_notice(night_count: int) -> Notice:
    """The warning for a batch in which this many nights have had their analysis replaced."""
    return Notice(
        "batch_superseded",
        f"For {counted(night_count, 'night')} of this batch, the analysis in use comes from "
        "outside the batch. Compare and the CSV tables always show the analysis in use, which may "
        "have different settings.",
    )


def _count(session: Session, nights: NightList, batch_ids: Sequence[int]) -> dict[int, int]:
    # A job does not store its analysis id. Its analysis is the night's first one since the job
    # started.
    earlier, later_job = aliased(AnalysisRow), aliased(JobRow)
    is_other = or_(
        JobRow.state != JobState.DONE,
        AnalysisRow.created_at < JobRow.started_at,
        exists().where(
            earlier.recording_id == JobRow.recording_id,
            earlier.created_at >= JobRow.started_at,
            earlier.id < AnalysisRow.id,
        ),
    )
    has_later_job = exists().where(
        later_job.recording_id == JobRow.recording_id,
        # Adding 0 makes SQLite use the index of the recording, which has far fewer jobs.
        later_job.batch_id + 0 == JobRow.batch_id,
        later_job.id > JobRow.id,
    )
    query = (
        select(JobRow.batch_id, func.count())
        .join_from(JobRow, RecordingRow, RecordingRow.id == JobRow.recording_id)
        .join(AnalysisRow, AnalysisRow.id == RecordingRow.analysis_id)
        .where(JobRow.batch_id.in_(batch_ids), JobRow.state.not_in(UNFINISHED))
        .where(nights.condition, is_other, ~has_later_job)
        .group_by(JobRow.batch_id)
    )
    return {batch_id: count for batch_id, count in session.execute(query) if batch_id}
