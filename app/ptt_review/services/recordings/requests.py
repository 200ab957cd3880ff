"""Asking for an analysis. A request is only a job, and changes nothing until it succeeds."""

from collections.abc import Mapping
from typing import Any

from pydantic import ConfigDict
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.pipeline import CHOOSE_CHANNELS
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.formats.montage import ChannelChoice
from ptt_review.services import audit
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights import state
from ptt_review.services.nights.earlier_releases import complete_request
from ptt_review.services.nights.files import open_signals
from ptt_review.services.queueing.queue import Job, enqueue
from ptt_review.shapes import Request
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.jobs import JobKind, JobRow, JobState
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import ChannelRole


class AnalysisRequest(Request):
    """A new analysis of a stored recording. Every verdict is kept."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"settings": {"arrival": "half"}, "montage": {"ecg": {"index": 0}}}]
        }
    )

    settings: AnalysisSettings | None = None
    """By default, the current settings. If you give any setting, the others take their defaults."""
    montage: dict[ChannelRole, ChannelChoice | None] = {}  # noqa: RUF012
    """A channel's index by role, or null for none. Roles that are left out stay as they are."""
    remember: bool = True
    """Whether later uploads with the same channels get this montage, if the analysis succeeds."""

    def after(self, earlier: AnalysisRequest) -> AnalysisRequest:
        """Combine an earlier request with this one."""
        settings, montage = self.settings or earlier.settings, earlier.montage | self.montage
        return self.model_copy(update={"settings": settings, "montage": montage})


def request_analysis(lab: Lab, actor: Actor, recording_id: int, request: AnalysisRequest) -> Job:
    """Analyse a recording again. Its present analysis stays in use until the new one is done."""
    with lab.database.writing() as session:
        row = open_night(session, actor, recording_id, Purpose.CHANGE)
        for choice in filter(None, request.montage.values()):
            open_signals(lab, row).waveform(*choice.indices)  # refuses an impossible choice
        audit.record(session, actor, AuditAction.CHANGED, "new analysis", recording_id=row.id)
        return Job.model_validate(queue_analysis(session, actor, row, request))


def queue_analysis(
    session: Session,
    actor: Actor,
    row: RecordingRow,
    request: AnalysisRequest = AnalysisRequest(),  # noqa: B008 - it is frozen
    *,
    batch_id: int | None = None,
    key: str | None = None,
) -> JobRow:
    """Add an analysis job for a locked recording."""
    last = state.current_job(session, row)
    if last and last.error_code == CHOOSE_CHANNELS:  # it only stopped to ask about channels
        request = request.after(request_of(row, last.payload))
    payload = request.model_dump(mode="json")
    return enqueue(
        session,
        actor,
        JobKind.ANALYSIS,
        row.name,
        payload,
        recording_id=row.id,
        batch_id=batch_id,
        key=key,
    )


def request_of(row: RecordingRow, payload: Mapping[str, Any]) -> AnalysisRequest:
    """Return the request of one of a night's jobs."""
    complete = complete_request(row, payload)
    return AnalysisRequest(**{name: complete[name] for name in AnalysisRequest.model_fields})


def in_force(session: Session, row: RecordingRow) -> AnalysisRequest:
    """The request that would repeat the choices in use."""
    choices = state.choices_in_force(session, row)
    return AnalysisRequest(settings=choices.settings, montage=choices.answers)


def job_that_meets(session: Session, row: RecordingRow, request: AnalysisRequest) -> JobRow | None:
    """Find a job that has applied, or will apply, the choices of a request to the night."""
    analysing = [
        job for job in state.pending_jobs(session, row) if job.kind is not JobKind.RESCORING
    ]
    expected = in_force(session, row)
    for job in analysing:
        expected = request_of(row, job.payload).after(expected)
    wanted = request.after(expected)
    if (wanted.settings, wanted.montage) != (expected.settings, expected.montage):
        return None
    done = select(JobRow).filter_by(recording_id=row.id, state=JobState.DONE)
    done = done.where(JobRow.kind != JobKind.RESCORING).order_by(JobRow.id.desc()).limit(1)
    return analysing[-1] if analysing else session.scalar(done)
