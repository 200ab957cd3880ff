"""Listing, renaming and deleting recordings."""

from datetime import date, datetime
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field
from sqlalchemy import Row, Select, Text, cast, delete, func, select
from sqlalchemy.orm import Session

from ptt_review.analysis.pipeline import CHOOSE_CHANNELS
from ptt_review.errors import Notice
from ptt_review.formats.recording import Origin
from ptt_review.services import audit
from ptt_review.services.access import forget_cached, recording_row, set_notices
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.services.queueing.batches import in_batch
from ptt_review.services.recordings.search import matches
from ptt_review.services.recordings.stored_files import remove_unheld
from ptt_review.services.review.counting import has_proposals
from ptt_review.services.traces.sources import forget_summaries
from ptt_review.shapes import (
    MAX_PAGE_ITEMS,
    ClockTime,
    Id,
    Page,
    Paging,
    Request,
    ShortText,
    View,
    one_of,
)
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.jobs import JobRow, JobState
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow
from ptt_review.vocabulary import UserRole

_NOTICES = cast(RecordingRow.notices, Text)
_ORDERS: dict[str, tuple[Any, ...]] = {
    "created_at": (RecordingRow.created_at,),
    "name": (func.lower(RecordingRow.name),),
    "patient_code": (func.lower(RecordingRow.patient_code),),
    "start_date": (RecordingRow.start_date, RecordingRow.start_time),
    "event_count": (RecordingRow.event_count,),
    "duration_s": (RecordingRow.duration_s,),
    "status": (
        RecordingRow.signed_at.is_not(None),
        JobRow.state,
        JobRow.error_code,
        AnalysisRow.valid_beat_count == 0,
        RecordingRow.reviewed_count > 0,
    ),
    "ahi": (RecordingRow.ahi,),
    "central_share": (RecordingRow.central_share,),
    "assigned_to": (RecordingRow.assigned_to,),
    # Each warning has this key once, and the two databases share no JSON functions.
    "warnings": (func.length(_NOTICES) - func.length(func.replace(_NOTICES, '"code":', "")),),
    "valid_beat_share": (AnalysisRow.valid_beat_count / func.nullif(AnalysisRow.beat_count, 0),),
    "selected_count": (RecordingRow.selected_count,),
    "reviewed_share": (RecordingRow.reviewed_count / func.nullif(RecordingRow.event_count, 0),),
}


class Status(StrEnum):
    """Where a recording stands, by its latest job."""

    QUEUED = "queued"
    RUNNING = "running"
    READY = "ready"
    NEEDS_CHANNELS = "needs_channels"
    FAILED = "failed"
    CANCELLED = "cancelled"


class ReviewState(StrEnum):
    """How far a night is on its way to a signed report."""

    NOT_ANALYSED = "not_analysed"
    IN_REVIEW = "in_review"
    SIGNED = "signed"


class RecordingSummary(View):
    """A recording, as lists show it."""

    id: int
    name: str
    patient_code: str
    """Nights with the same code are one patient's."""
    origin: Origin
    sha256: str
    """Of the uploaded file. For BrainVision, of its files' digests, sorted and joined."""
    start_date: date | None
    """By the recorder's own clock, as is `start_time`; null if the file does not say."""
    start_time: ClockTime | None
    duration_s: float
    created_by: str
    created_at: datetime

    status: Status
    job_id: int | None
    progress: float
    error: str | None
    """Why the latest job failed."""
    analysis_id: int | None
    """The analysis in use. An earlier one stays in use while a new one runs, or if it fails."""
    valid_beat_share: float | None
    """The share of beats that have a usable PTT, from 0 to 1."""
    warnings: list[Notice]
    """What was repaired or guessed, and what is in doubt."""

    scored: bool
    """Whether a scoring in use covers breathing."""
    proposed: bool
    """Whether, for want of such a scoring, events were proposed from the signals."""
    event_count: int | None
    """Null for a night that is not scored and has no proposed or drawn events."""
    reviewed_count: int
    selected_count: int | None
    revision: int
    """Goes up with every change to this recording, its events or its analysis."""

    ahi: float | None
    """As in its findings. While `ahi_is_partial`, it is their `ahi_at_least`."""
    ahi_basis: Literal["sleep", "recording"] | None
    """What that is per hour of; without sleep it is an REI. Null until it is worked out."""
    ahi_is_partial: bool
    central_share: float | None
    """Of the apneas and hypopneas, by their kinds after review, from 0 to 1."""
    assigned_to: str | None
    state: ReviewState
    """A `signed` night cannot be changed until it is reopened."""
    signed_by: str | None
    signed_at: datetime | None


class RecordingFilter(Paging):
    """Which recordings are wanted, and in what order."""

    search: ShortText = ""
    """Part of a name or of a patient code. Case and accents do not matter."""
    recording_id: list[Id] = Field(default=[], max_length=MAX_PAGE_ITEMS)
    """Only these. Repeat it for several."""
    patient_code: ShortText | None = None
    batch_id: Id | None = None
    mine: bool = False
    """Only the nights that are assigned to you."""
    unsigned: bool = False
    """Only the nights that are not signed."""
    sort: Annotated[str, one_of(_ORDERS)] = "created_at"
    descending: bool = True


class RecordingChange(Request):
    """What to change in a recording. What is left out stays."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"patient_code": "P-017"}]})

    name: ShortText | None = None
    patient_code: ShortText | None = None


def list_recordings(lab: Lab, actor: Actor, wanted: RecordingFilter) -> Page[RecordingSummary]:
    """List recordings."""
    query = _select_summaries()
    if wanted.recording_id:
        query = query.where(RecordingRow.id.in_(wanted.recording_id))
    if wanted.patient_code is not None:
        query = query.where(RecordingRow.patient_code == wanted.patient_code)
    if wanted.batch_id is not None:
        query = query.where(in_batch(wanted.batch_id))
    if wanted.mine:
        query = query.where(RecordingRow.assigned_to == actor.name)
    if wanted.unsigned:
        query = query.where(RecordingRow.signed_at.is_(None))
    columns = (*_ORDERS[wanted.sort], RecordingRow.id)
    order = [(column.desc() if wanted.descending else column).nulls_last() for column in columns]
    with lab.database.reading() as session:
        if wanted.search:
            query = query.where(matches(session, wanted.search))
        rows, total = fetch_page(session, query.order_by(*order), wanted)
        return Page(items=[_to_summary(row) for row in rows], total=total)


def get_summary(lab: Lab, actor: Actor, recording_id: int) -> RecordingSummary:
    """Give one recording's line of the list."""
    with lab.database.reading() as session:
        return summarise(session, recording_id)


def catalogue_stamp(lab: Lab, actor: Actor) -> str:
    """A short text that changes whenever the list would, so that a page can poll cheaply."""
    query = select(
        func.count(),
        func.max(RecordingRow.id),
        func.sum(RecordingRow.revision),
        func.count(RecordingRow.ahi_basis),
        func.sum(JobRow.progress + JobRow.attempts),
        func.count(JobRow.finished_at),
    ).outerjoin_from(RecordingRow, JobRow, JobRow.id == RecordingRow.job_id)
    with lab.database.reading() as session:
        return str(tuple(session.execute(query).one()))


def change_recording(lab: Lab, actor: Actor, recording_id: int, change: RecordingChange) -> None:
    """Rename a recording, or give it a patient code."""
    actor.require(UserRole.REVIEWER)
    with lab.database.writing() as session:
        row = recording_row(session, recording_id, lock=True)
        row.name = change.name or row.name
        if change.patient_code is not None:
            row.patient_code = change.patient_code
            set_notices(row, "patient", ())
        row.revision += 1
        audit.record(session, actor, AuditAction.CHANGED, "name or patient", recording_id=row.id)


def delete_recording(lab: Lab, actor: Actor, recording_id: int) -> None:
    """Delete a recording, its files, and all that was derived from it, verdicts included."""
    actor.require(UserRole.ADMIN)
    with lab.database.writing() as session:
        recording_row(session, recording_id, lock=True)
        session.execute(delete(RecordingRow).filter_by(id=recording_id))
        audit.record(session, actor, AuditAction.DELETED, "recording", recording_id=recording_id)
    remove_unheld(lab)
    forget_cached()
    forget_summaries()


def summarise(session: Session, recording_id: int) -> RecordingSummary:
    """The summary of a recording that must exist."""
    query = _select_summaries().where(RecordingRow.id == recording_row(session, recording_id).id)
    return _to_summary(session.execute(query).one())


def _select_summaries() -> Select[*tuple[Any, ...]]:
    return (
        select(RecordingRow, JobRow, AnalysisRow.beat_count, AnalysisRow.valid_beat_count)
        .outerjoin(JobRow, JobRow.id == RecordingRow.job_id)
        .outerjoin(AnalysisRow, AnalysisRow.id == RecordingRow.analysis_id)
    )


def _to_summary(row: Row[*tuple[Any, ...]]) -> RecordingSummary:
    recording, job, beat_count, valid_beat_count = row
    has_events = recording.scored or recording.event_count > 0
    analysed = recording.analysis_id is not None
    warnings = [notice for step in recording.notices.values() for notice in step]
    values = {
        name: getattr(recording, name)
        for name in RecordingSummary.model_fields
        if name in RecordingRow.__table__.columns
    } | {
        "status": _status(job),
        "state": _state(recording),
        "progress": job.progress,
        "error": job.error,
        "valid_beat_share": valid_beat_count / beat_count if beat_count else None,
        "warnings": warnings,
        "proposed": has_proposals(recording),
        "event_count": recording.event_count if has_events else None,
        "selected_count": recording.selected_count if has_events and analysed else None,
    }
    return RecordingSummary.model_validate(values)


def _state(recording: RecordingRow) -> ReviewState:
    if recording.signed_at is not None:
        return ReviewState.SIGNED
    return ReviewState.IN_REVIEW if recording.analysis_id else ReviewState.NOT_ANALYSED


def _status(job: JobRow) -> Status:
    if job.state is JobState.DONE:
        return Status.READY
    if job.error_code == CHOOSE_CHANNELS:
        return Status.NEEDS_CHANNELS
    return Status(job.state)
