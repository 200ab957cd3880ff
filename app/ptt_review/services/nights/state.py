"""A night's current analysis, its status, and every transition from one state to the next.

The analysis in use owns the settings, the channels, and the warnings and proposals that result from
them. A request for another analysis is only a job, and changes nothing until it succeeds. No other
module sets a night's analysis, signature or revision. The transitions take a locked night.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum

from pydantic import TypeAdapter
from sqlalchemy import case, func, or_, select, update
from sqlalchemy.orm import Session, aliased

from ptt_review.analysis.pipeline import CHOOSE_CHANNELS
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import ConflictError, SignedOffError
from ptt_review.events.effort import READING_VERSION
from ptt_review.formats.montage import ChannelChoice
from ptt_review.services import audit
from ptt_review.services.lab import Actor
from ptt_review.services.nights.choices import Answers, load_answers, load_montage
from ptt_review.services.queueing.queue import end_where, failed_with
from ptt_review.store.tables.accounts import AuditAction, AuditRow, NightChange
from ptt_review.store.tables.base import now
from ptt_review.store.tables.events import EventBlockRow
from ptt_review.store.tables.jobs import UNFINISHED, JobKind, JobRow, JobState
from ptt_review.store.tables.recordings import (
    AnalysisNotesRow,
    AnalysisRow,
    ChannelRow,
    FiguresRow,
    RecordingRow,
)
from ptt_review.store.tables.reports import SignedReportRow
from ptt_review.vocabulary import ChannelRole, Event

_EVENTS = TypeAdapter(tuple[Event, ...])
# One person's typing within this time shares one entry of the audit log.
_TYPING_SESSION = timedelta(minutes=30)

_JOB = aliased(JobRow)
# The job that a night waits for, or else the analysis job that ended last. A cancelled one counts
# only while the night has no analysis.
CURRENT_JOB = JobRow.id == (
    select(_JOB.id)
    .where(_JOB.recording_id == RecordingRow.id)
    .where(or_(_JOB.kind != JobKind.RESCORING, _JOB.state.in_(UNFINISHED)))
    .where(or_(_JOB.state != JobState.CANCELLED, RecordingRow.analysis_id.is_(None)))
    .order_by(_JOB.finished_at.desc().nulls_first(), _JOB.id.desc())
    .limit(1)
    .correlate(RecordingRow)
    .scalar_subquery()
)

_NOT_IN_OTHER_REPORTS = (
    *(NightChange.ASSIGNMENT, NightChange.INTERPRETATION, NightChange.EXAMPLES),
    *(NightChange.EARLIER_NIGHT, NightChange.PATIENT_RECORD, NightChange.SIGNATURE),
)


class Status(StrEnum):
    """The status of a recording. The last three apply only to a night that has no analysis."""

    QUEUED = "queued"
    RUNNING = "running"
    READY = "ready"
    NEEDS_CHANNELS = "needs_channels"
    FAILED = "failed"
    CANCELLED = "cancelled"


class ReviewState(StrEnum):
    """A night's progress towards a signed report."""

    NOT_ANALYSED = "not_analysed"
    IN_REVIEW = "in_review"
    SIGNED = "signed"


# These are SQL expressions, for lists. They need joins on `CURRENT_JOB` and on the notes of the
# analysis.
STATUS = case(
    (JobRow.state == JobState.QUEUED, Status.QUEUED.value),
    (JobRow.state == JobState.RUNNING, Status.RUNNING.value),
    (RecordingRow.analysis_id.is_not(None), Status.READY.value),
    (JobRow.error_code == CHOOSE_CHANNELS, Status.NEEDS_CHANNELS.value),
    (JobRow.state == JobState.FAILED, Status.FAILED.value),
    else_=Status.CANCELLED.value,
)
REVIEW_STATE = case(
    (RecordingRow.signed_at.is_not(None), ReviewState.SIGNED.value),
    (RecordingRow.analysis_id.is_not(None), ReviewState.IN_REVIEW.value),
    else_=ReviewState.NOT_ANALYSED.value,
)
IS_PROPOSED = ~RecordingRow.scored & (func.coalesce(AnalysisNotesRow.proposal_count, 0) > 0)


@dataclass(frozen=True)
class Choices:
    """The settings and channels in use. ``answers`` are the channels that a user chose."""

    settings: AnalysisSettings
    montage: dict[ChannelRole, ChannelChoice]
    answers: Answers
    questions: Mapping[str, Sequence[int]]
    roles: Sequence[str | None]


def analysis_in_use(session: Session, night: RecordingRow) -> AnalysisRow:
    """Fetch the analysis of a night that must have one."""
    if night.analysis_id is None:
        raise ConflictError(
            "This recording has not been analysed yet. Wait for the analysis, or see on the Jobs "
            "page why it failed.",
            code="not_analysed",
        )
    analysis = session.get_one(AnalysisRow, night.analysis_id)
    # A session forgets a row that nothing refers to, and would read it again for each caller.
    session.info["last_analysis"] = analysis
    return analysis


def choices_in_force(session: Session, night: RecordingRow) -> Choices:
    """The choices of the analysis in use or, before there is one, those of the upload."""
    notes = _notes(session, night)
    if notes:
        roles = notes.channel_roles
    else:
        channels = select(ChannelRow.role).filter_by(recording_id=night.id)
        roles = list(session.scalars(channels.order_by(ChannelRow.index)))
    return Choices(
        settings_in_force(session, night),
        montage_in_force(session, night),
        load_answers((notes or night).channel_answers),
        (notes or night).channel_questions,
        roles,
    )


def settings_in_force(session: Session, night: RecordingRow) -> AnalysisSettings:
    """Return only the settings of `choices_in_force`."""
    return AnalysisSettings.model_validate(_owner(session, night).settings)


def montage_in_force(session: Session, night: RecordingRow) -> dict[ChannelRole, ChannelChoice]:
    """Return only the channels of `choices_in_force`."""
    return load_montage(_owner(session, night).montage)


def proposals_in_force(session: Session, night: RecordingRow) -> tuple[Event, ...]:
    """The events that the analysis in use proposed, unless a scoring takes their place."""
    notes = None if night.scored else _notes(session, night)
    return _EVENTS.validate_python(notes.proposals) if notes else ()


def is_proposed(session: Session, night: RecordingRow) -> bool:
    """Whether a night's events are the proposals of its analysis, because it has no scoring."""
    query = select(IS_PROPOSED).join_from(
        RecordingRow, AnalysisNotesRow, AnalysisNotesRow.analysis_id == RecordingRow.analysis_id
    )
    return bool(session.scalar(query.where(RecordingRow.id == night.id)))


def pending_jobs(session: Session, night: RecordingRow) -> Sequence[JobRow]:
    """The night's jobs that are queued or running, the oldest first."""
    query = select(JobRow).where(JobRow.recording_id == night.id, JobRow.state.in_(UNFINISHED))
    return session.scalars(query.order_by(JobRow.id)).all()


def current_job(session: Session, night: RecordingRow) -> JobRow | None:
    """The job that a night waits for, or else its analysis job that ended last."""
    query = select(JobRow).join_from(RecordingRow, JobRow, CURRENT_JOB)
    return session.scalar(query.where(RecordingRow.id == night.id))


def record_change(
    session: Session,
    actor: Actor,
    night: RecordingRow,
    change: NightChange,
    detail: str,
    action: AuditAction = AuditAction.CHANGED,
) -> None:
    """Raise the revision of a changed night, and record the change in the audit log."""
    night.revision += 1
    entry = audit.record(session, actor, action, detail, recording_id=night.id)
    entry.change, entry.revision = change, night.revision
    if change not in _NOT_IN_OTHER_REPORTS:
        tell_later_nights(session, actor, night)


def record_typing(session: Session, actor: Actor, night: RecordingRow) -> None:
    """Record a change of the interpretation, which is saved many times while it is typed.

    Every save makes a revision, but one person's successive saves share one entry of the audit
    log. The stored figures and events do not depend on the text, so they stay valid.
    """
    for copy in (FiguresRow, EventBlockRow):
        fresh = update(copy).filter_by(recording_id=night.id, revision=night.revision)
        session.execute(fresh.values(revision=night.revision + 1))
    kinds = AuditRow.change.in_([NightChange.INTERPRETATION, NightChange.SIGNATURE])
    entries = select(AuditRow).where(AuditRow.recording_id == night.id, kinds)
    last = session.scalar(entries.order_by(AuditRow.id.desc()).limit(1))
    if (
        last
        and (last.change, last.user_name) == (NightChange.INTERPRETATION, actor.name)
        and last.created_at > now() - _TYPING_SESSION
    ):
        last.revision = night.revision = night.revision + 1
    else:
        record_change(session, actor, night, NightChange.INTERPRETATION, "report's interpretation")


def tell_later_nights(session: Session, actor: Actor, night: RecordingRow) -> None:
    """Record a change in each draft report that includes this night as its earlier night."""
    drafts = select(RecordingRow).filter_by(earlier_night_id=night.id, signed_at=None)
    for later in session.scalars(drafts.order_by(RecordingRow.id).with_for_update()).all():
        record_change(session, actor, later, NightChange.EARLIER_NIGHT, "report's earlier night")


def changes_since(session: Session, night: RecordingRow, revision: int) -> Sequence[AuditRow]:
    """The entries of the audit log that made the night's later revisions, the oldest first."""
    query = select(AuditRow).where(AuditRow.recording_id == night.id, AuditRow.revision > revision)
    return session.scalars(query.order_by(AuditRow.revision)).all()


def put_in_use(
    session: Session, actor: Actor, night: RecordingRow, analysis: AnalysisRow, detail: str
) -> None:
    """Make an analysis the one in use. The caller must then assess every event again."""
    if night.analysis_id is None:  # the upload is already logged, and nobody has read a report yet
        night.revision += 1
    else:
        record_change(session, actor, night, NightChange.ANALYSIS, detail)
    night.analysis_id, night.reading_version = analysis.id, READING_VERSION
    night.ptt_reliability = None


def sign(session: Session, actor: Actor, night: RecordingRow, report: SignedReportRow) -> None:
    """Make a signed report current. This locks the night, so its pending jobs are stopped."""
    session.add(report)
    night.signed_by, night.signed_at = report.signed_by, report.signed_at
    stopped = SignedOffError(
        "The report was signed before this job ended, so the job changed nothing. Reopen the "
        "night, then retry."
    )
    end_where(session, JobRow.recording_id == night.id, failed_with(stopped))
    detail = f"edition {report.edition}"
    record_change(session, actor, night, NightChange.SIGNATURE, detail, AuditAction.SIGNED_OFF)


def reopen(
    session: Session, actor: Actor, night: RecordingRow, report: SignedReportRow, reason: str
) -> None:
    """Withdraw the current signed report, which unlocks the night."""
    report.reopened_by, report.reopened_at, report.reopening_reason = actor.name, now(), reason
    night.signed_by = night.signed_at = None
    # The reason may name the patient, so it must not go into the audit log.
    detail = f"edition {report.edition}; the reason is kept with signed report {report.id}"
    record_change(session, actor, night, NightChange.SIGNATURE, detail, AuditAction.REOPENED)


def _owner(session: Session, night: RecordingRow) -> AnalysisRow | RecordingRow:
    return night if night.analysis_id is None else analysis_in_use(session, night)


def _notes(session: Session, night: RecordingRow) -> AnalysisNotesRow | None:
    if night.analysis_id is None:
        return None
    return session.get_one(AnalysisNotesRow, night.analysis_id)
