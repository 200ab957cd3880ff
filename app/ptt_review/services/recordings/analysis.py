"""Analysing a stored night: asking for it, and the job that does it."""

from functools import partial

import numpy as np
from pydantic import ConfigDict
from sqlalchemy.orm import Session

from ptt_review import __version__
from ptt_review.analysis.pipeline import work_signals
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.events.night import prepare_night
from ptt_review.formats.montage import ChannelChoice
from ptt_review.services import access, audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.queueing.lease import LeasedJob
from ptt_review.services.queueing.queue import Job, enqueue
from ptt_review.services.recordings.channels import answer_channels
from ptt_review.services.recordings.earlier_analyses import Outcome, has_unfinished_jobs, put_in_use
from ptt_review.services.recordings.scored import apply_scorings
from ptt_review.services.review.segments import count_events
from ptt_review.shapes import Request
from ptt_review.store.measurements import pack_measurement
from ptt_review.store.postponing import outside, write_briefly, writing_briefly
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.jobs import RETRIABLE, JobKind, JobRow
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow
from ptt_review.vocabulary import ChannelRole, UserRole


class AnalysisRequest(Request):
    """A new analysis of a stored recording. Every verdict is kept."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"settings": {"arrival": "half"}, "montage": {"ecg": {"index": 0}}}]
        }
    )

    settings: AnalysisSettings | None = None
    """By default those used last. If any is given, those left out take their defaults."""
    montage: dict[ChannelRole, ChannelChoice | None] = {}  # noqa: RUF012
    """A channel's index by role, or null for none. Roles that are left out stay as they are."""
    remember: bool = True
    """Whether later uploads that have the same channels get this montage too."""


def request_analysis(lab: Lab, actor: Actor, recording_id: int, request: AnalysisRequest) -> Job:
    """Analyse a recording again. Its present analysis stays in use until the new one is done."""
    actor.require(UserRole.REVIEWER)
    with lab.database.writing(alone=True) as session:
        row = access.recording_row(session, recording_id, lock=True)
        if request.montage:
            answer_channels(lab, session, row, request.montage, remember=request.remember)
        audit.record(session, actor, AuditAction.CHANGED, "new analysis", recording_id=row.id)
        return Job.model_validate(queue_analysis(session, actor, row, request.settings))


def queue_analysis(
    session: Session,
    actor: Actor,
    row: RecordingRow,
    settings: AnalysisSettings | None = None,
    *,
    batch_id: int | None = None,
    key: str | None = None,
) -> JobRow:
    """Add an analysis job for a locked recording, by default with the settings used last."""
    if settings is not None:
        row.settings = settings.model_dump(mode="json")
    job = enqueue(
        session,
        actor,
        JobKind.ANALYSIS,
        row.name,
        {"settings": row.settings},
        recording_id=row.id,
        batch_id=batch_id,
        key=key,
    )
    row.job_id = job.id
    return job


def job_with(session: Session, row: RecordingRow, settings: AnalysisSettings) -> JobRow | None:
    """A night's latest job, if that has analysed it with these settings or is going to."""
    if row.job_id is None or AnalysisSettings.model_validate(row.settings) != settings:
        return None
    job = session.get_one(JobRow, row.job_id)
    return None if job.state in RETRIABLE else job


def run_analysis(lab: Lab, job: LeasedJob) -> None:
    """Do the signal work outside any transaction, then store all that follows from it in one."""
    settings = AnalysisSettings.model_validate(job.payload["settings"])
    recording_id = job.recording_id or 0
    with writing_briefly(lab.database, partial(_renew, lab, recording_id)) as (session, row):
        marks = access.load_marks(session, row.id)
    montage = row.montage
    work = work_signals(
        access.open_signals(lab, row, verified=True),
        access.load_montage(montage),
        settings,
        scored=row.scored,
        marks=marks,
        progress=job.report,
    )
    beats = work.measurement.beats
    valid_ptt_ms = beats.ptt_ms[beats.valid]
    new_analysis = partial(
        AnalysisRow,
        recording_id=row.id,
        version=__version__,
        settings=settings.model_dump(mode="json"),
        montage=montage,
        beat_count=len(beats),
        valid_beat_count=len(valid_ptt_ms),
        median_ptt_ms=float(np.median(valid_ptt_ms)) if len(valid_ptt_ms) else None,
        measurement=pack_measurement(work.measurement),
    )
    outcome = Outcome(work.measurement.notices, work.proposals, work.proposal_notices)

    def store(session: Session) -> None:
        row = access.recording_row(session, recording_id, lock=True)
        artefacts = access.load_artefacts(session, row.id)
        night = outside(session, artefacts, lambda: prepare_night(work.measurement, artefacts))
        job.finish(session)
        session.add(analysis := new_analysis())
        session.flush()
        # A job that was retried may end after those that were asked for later.
        if not has_unfinished_jobs(session, row):
            row.job_id, row.settings = job.id, analysis.settings
        put_in_use(session, row, analysis, night, outcome)
        count_events(session, row)

    write_briefly(lab.database, store)


def _renew(lab: Lab, recording_id: int, session: Session) -> RecordingRow:
    """Lock a night, and read anew what an earlier version read of its files."""
    row = access.recording_row(session, recording_id, lock=True)
    if row.possible_events is None:  # release 0.1.0 read its scorings, and understood less
        apply_scorings(lab, session, row)
    if row.analysis_id and access.analysis_row(session, row).version != __version__:
        answer_channels(lab, session, row, {}, remember=False)  # find the others anew
    return row
