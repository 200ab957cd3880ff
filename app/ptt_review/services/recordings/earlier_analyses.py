"""Putting one of a night's analyses in use: a new one, or an earlier one again.

Analyses are never changed or removed. What one leaves on its night, warnings and proposals, is put
aside with it when another takes its place.
"""

from dataclasses import dataclass

from pydantic import TypeAdapter
from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import ConflictError, NotFoundError, Notice
from ptt_review.events.effort import READING_VERSION
from ptt_review.events.night import Night
from ptt_review.services import access, audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.services.queueing.queue import ended_as, enqueue
from ptt_review.services.recordings.channels import answer_channels
from ptt_review.services.recordings.details import Analysis
from ptt_review.services.review.duplicates import mark_duplicates
from ptt_review.services.review.reconcile import reconcile_events
from ptt_review.services.review.segments import assess_night, count_events
from ptt_review.shapes import Page, Paging
from ptt_review.store.postponing import write_briefly
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.events import EventRow
from ptt_review.store.tables.jobs import UNFINISHED, JobKind, JobRow, JobState
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow
from ptt_review.vocabulary import Event, EventSource, UserRole


@dataclass(frozen=True)
class Outcome:
    """What an analysis leaves on its night. ``proposals`` is None if it was not asked for any."""

    notices: tuple[Notice, ...]
    proposals: tuple[Event, ...] | None = None
    proposal_notices: tuple[Notice, ...] = ()


_OUTCOME = TypeAdapter(Outcome)
_NOT_KEPT = Notice(
    "warnings_not_kept",
    "This is an analysis that release 0.1.0 replaced without keeping its warnings or proposals. "
    "Analyse the night again to have those.",
)


def list_analyses(lab: Lab, actor: Actor, recording_id: int, paging: Paging) -> Page[Analysis]:
    """List a night's analyses, the newest first."""
    query = select(AnalysisRow).filter_by(recording_id=recording_id).order_by(AnalysisRow.id.desc())
    with lab.database.reading() as session:
        access.recording_row(session, recording_id)
        rows, total = fetch_page(session, query, paging)
        return Page(items=[Analysis.model_validate(row) for (row,) in rows], total=total)


def use_analysis(lab: Lab, actor: Actor, recording_id: int, analysis_id: int) -> None:
    """Go back to an analysis, with its beats, settings, channels and proposals. Verdicts stay."""
    actor.require(UserRole.REVIEWER)

    def go_back(session: Session) -> None:
        row = access.recording_row(session, recording_id, lock=True)
        analysis = session.get(AnalysisRow, analysis_id)
        if analysis is None or analysis.recording_id != recording_id:
            raise NotFoundError(f"Recording {recording_id} has no analysis {analysis_id}.")
        if has_unfinished_jobs(session, row):
            raise ConflictError("This night is being analysed. Wait for its job, or cancel that.")
        if row.analysis_id == analysis_id:
            return
        night = access.load_night(lab, session, row, analysis_id=analysis_id)
        aside = analysis.set_aside
        outcome = _OUTCOME.validate_python(aside) if aside else Outcome((_NOT_KEPT,))
        put_in_use(session, row, analysis, night, outcome)
        _take_choices(lab, session, actor, row, analysis)
        count_events(session, row)
        detail = f"back to analysis {analysis_id}"
        audit.record(session, actor, AuditAction.CHANGED, detail, recording_id=recording_id)

    write_briefly(lab.database, go_back)


def put_in_use(
    session: Session, row: RecordingRow, analysis: AnalysisRow, night: Night, outcome: Outcome
) -> None:
    """Make an analysis that of a locked night, and assess every event by it."""
    if row.analysis_id is not None:
        aside = _OUTCOME.dump_python(_present_outcome(session, row), mode="json")
        access.analysis_row(session, row).set_aside = aside
    row.analysis_id, row.reading_version = analysis.id, READING_VERSION
    access.set_notices(row, "analysis", outcome.notices)
    # A scoring may have arrived since the signals were read.
    if row.scored or outcome.proposals is not None:
        access.set_notices(row, "proposals", () if row.scored else outcome.proposal_notices)
        proposals = () if row.scored else outcome.proposals or ()
        reconcile_events(session, row, EventSource.PROPOSAL, proposals)
    mark_duplicates(session, row)
    assess_night(session, row, night, AnalysisSettings.model_validate(analysis.settings))


def has_unfinished_jobs(session: Session, row: RecordingRow) -> bool:
    """Whether a job of this night is queued or running."""
    unfinished = exists().where(JobRow.recording_id == row.id, JobRow.state.in_(UNFINISHED))
    return bool(session.scalar(select(unfinished)))


def _present_outcome(session: Session, row: RecordingRow) -> Outcome:
    notices, proposal_notices = (
        tuple(Notice(**each) for each in row.notices.get(step, ()))
        for step in ("analysis", "proposals")
    )
    if row.scored:
        return Outcome(notices)
    proposed = select(EventRow).filter_by(
        recording_id=row.id, source=EventSource.PROPOSAL, left_over=False
    )
    proposals = (
        Event(each.imported_onset_s, each.imported_duration_s, each.imported_kind, basis=each.basis)
        for each in session.scalars(proposed.order_by(EventRow.imported_onset_s))
    )
    return Outcome(notices, tuple(proposals), proposal_notices)


def _take_choices(
    lab: Lab, session: Session, actor: Actor, row: RecordingRow, analysis: AnalysisRow
) -> None:
    """Make an analysis's settings and channels those that were last asked for."""
    then, now = access.load_montage(analysis.montage), access.load_montage(row.montage)
    if changed := {role: then.get(role) for role in then | now if then.get(role) != now.get(role)}:
        answer_channels(lab, session, row, changed, remember=False)
    # A night's status, and whether it still has a batch's settings, go by its latest job.
    payload = {"settings": analysis.settings}
    job = enqueue(session, actor, JobKind.ANALYSIS, row.name, payload, recording_id=row.id)
    for column, value in (ended_as(JobState.DONE) | {"progress": 1.0}).items():
        setattr(job, column, value)
    row.job_id, row.settings = job.id, analysis.settings
