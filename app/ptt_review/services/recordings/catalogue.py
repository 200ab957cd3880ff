"""Listing and deleting recordings."""

from collections import defaultdict
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import Field
from sqlalchemy import (
    ColumnElement,
    Row,
    case,
    delete,
    func,
    nulls_last,
    select,
)
from sqlalchemy.orm import Session

from ptt_review.analysis.chart import StudyType
from ptt_review.analysis.traces.sources import forget_summaries
from ptt_review.errors import Notice
from ptt_review.events.parts import PapExtent
from ptt_review.events.reliability import Trust
from ptt_review.formats.recording import Origin
from ptt_review.services import audit
from ptt_review.services.access import NightList, Purpose, blind_nights, list_nights, open_night
from ptt_review.services.accounts.preferences import forget_held_changes
from ptt_review.services.identity import WITHHELD_ERROR, numbered_name, shows_identity
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.filing import forget_if_nightless
from ptt_review.services.nights.parts import forget_cached
from ptt_review.services.nights.state import (
    CURRENT_JOB,
    IS_PROPOSED,
    REVIEW_STATE,
    STATUS,
    ReviewState,
    Status,
    tell_later_nights,
)
from ptt_review.services.nights.warnings import load_warnings
from ptt_review.services.paging import fetch_page
from ptt_review.services.queueing.batches import in_batch
from ptt_review.services.queueing.queue import visible_jobs
from ptt_review.services.recordings.search import matches
from ptt_review.services.recordings.stored_files import remove_unheld
from ptt_review.shapes import (
    MAX_PAGE_ITEMS,
    ClockTime,
    Id,
    Page,
    Paging,
    ShortText,
    View,
    one_of,
)
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.jobs import UNFINISHED, JobRow
from ptt_review.store.tables.patients import PatientRow
from ptt_review.store.tables.recordings import AnalysisNotesRow, AnalysisRow, RecordingRow

_IN_USE = AnalysisRow.id == RecordingRow.analysis_id
_ORDERS: dict[str, tuple[Any, ...]] = {
    "created_at": (RecordingRow.created_at,),
    "name": (func.lower(RecordingRow.name),),
    "patient_code": (func.lower(RecordingRow.patient_code),),
    "start_date": (RecordingRow.start_date, RecordingRow.start_time),
    "event_count": (RecordingRow.event_count,),
    "duration_s": (RecordingRow.duration_s,),
    "status": (
        RecordingRow.signed_at.is_not(None),
        STATUS,
        AnalysisRow.valid_beat_count == 0,
        RecordingRow.reviewed_count > 0,
    ),
    "ahi": (RecordingRow.ahi,),
    "central_share": (RecordingRow.central_share,),
    "ptt_reliability": (
        case(
            {each.value: rank for rank, each in enumerate(Trust)},
            value=RecordingRow.ptt_reliability,
        ),
    ),
    "assigned_to": (RecordingRow.assigned_to,),
    "warnings": (),  # see `_order_by_warnings`
    "valid_beat_share": (AnalysisRow.valid_beat_count / func.nullif(AnalysisRow.beat_count, 0),),
    "selected_count": (RecordingRow.selected_count,),
    "reviewed_share": (RecordingRow.reviewed_count / func.nullif(RecordingRow.event_count, 0),),
}

_IDENTIFYING_ORDERS = ("name", "start_date")


class RecordingSummary(View):
    """A recording, as lists show it."""

    id: int
    name: str
    patient_code: str
    """Nights with the same code belong to the same patient."""
    patient_id: int | None
    """The id of the patient's record."""
    team: str | None
    """Accounts that are limited to teams see only the nights of those teams."""
    study_type: StudyType | None
    origin: Origin
    sha256: str
    """SHA-256 of the uploaded file. For BrainVision, SHA-256 of its files' sorted, joined
    digests."""
    start_date: date | None
    """The start date by the recorder's clock, like `start_time`. Null if the file has none."""
    start_time: ClockTime | None
    duration_s: float
    created_by: str
    created_at: datetime

    status: Status
    job_id: int | None
    progress: float
    error: str | None
    """Why the latest job failed. A night that has an analysis still has the status `ready`."""
    analysis_id: int | None
    """The analysis in use. An earlier one stays in use while a new one runs, or if it fails."""
    valid_beat_share: float | None
    """The share of beats that have a usable PTT, from 0 to 1."""
    warnings: list[Notice]
    """What was repaired or guessed, and what is in doubt."""

    scored: bool
    """Whether a scoring in use covers breathing."""
    proposed: bool
    """Whether events were proposed from the signals, because no scoring covers breathing."""
    event_count: int | None
    """Null for a night that is not scored and has no proposed or drawn events."""
    reviewed_count: int
    selected_count: int | None
    revision: int
    """Increases with every change to this recording, its events or its analysis."""

    ahi: float | None
    """The AHI of the night's findings. If `ahi_is_partial` is true, this is `ahi_at_least`."""
    ahi_basis: Literal["sleep", "recording"] | None
    """Whether the index is per hour of sleep, or of recording (an REI). Null until calculated."""
    ahi_is_partial: bool
    pap_extent: PapExtent | None
    """How much of the night has PAP; null if none. For a `split` night, the AHI and the central
    shares describe the diagnostic part."""
    central_share: float | None
    """The share of apneas and hypopneas that are central after review, from 0 to 1."""
    central_share_with_ptt: float | None
    """The central share when PTT's suggestions classify the unclassified events. Do not use it
    if PTT's reliability is poor."""
    ptt_reliability: Trust | None
    """PTT's reliability from the findings. After an edit, it is null for up to about a minute."""
    scoring_blind: bool = False
    """Whether you are scoring the night blind in a round. Its central shares are then hidden."""
    assigned_to: str | None
    state: ReviewState
    """A `signed` night cannot be changed until it is reopened."""
    signed_by: str | None
    signed_at: datetime | None


class RecordingFilter(Paging):
    """The filters and the sort order for the list of recordings."""

    search: ShortText = ""
    """Part of a night's name or team, or of its patient's code, name or hospital number."""
    recording_id: list[Id] = Field(default=[], max_length=MAX_PAGE_ITEMS)
    """List only these recordings. Repeat the parameter for several."""
    patient_code: ShortText | None = None
    team: ShortText | None = None
    batch_id: Id | None = None
    mine: bool = False
    """List only the nights that are assigned to you."""
    unsigned: bool = False
    """List only the nights that are not signed."""
    sort: Annotated[str, one_of(_ORDERS)] = "created_at"
    descending: bool = True


def list_recordings(lab: Lab, actor: Actor, wanted: RecordingFilter) -> Page[RecordingSummary]:
    """List recordings."""
    conditions: list[ColumnElement[bool]] = []
    if wanted.recording_id:
        conditions.append(RecordingRow.id.in_(wanted.recording_id))
    if wanted.patient_code is not None:
        conditions.append(RecordingRow.patient_code == wanted.patient_code)
    if wanted.team is not None:
        conditions.append(RecordingRow.team == wanted.team)
    if wanted.batch_id is not None:
        conditions.append(in_batch(wanted.batch_id))
    if wanted.mine:
        conditions.append(RecordingRow.assigned_to == actor.name)
    if wanted.unsigned:
        conditions.append(RecordingRow.signed_at.is_(None))
    with lab.database.reading() as session:
        if wanted.search:
            conditions.append(matches(session, actor, wanted.search))
        nights = list_nights(session, actor, Purpose.LIST, *conditions)
        columns = _ORDERS[wanted.sort] or (_order_by_warnings(session, nights),)
        if wanted.sort in _IDENTIFYING_ORDERS and not actor.sees_identity:
            columns = ()
        order = [each.desc() if wanted.descending else each for each in (*columns, RecordingRow.id)]
        query = nights.ids.outerjoin(AnalysisRow, _IN_USE).order_by(*map(nulls_last, order))
        if wanted.sort == "status":
            query = query.outerjoin_from(RecordingRow, JobRow, CURRENT_JOB)
        rows, total = fetch_page(session, query, wanted)
        found = _summaries_for(session, actor, RecordingRow.is_among(row.id for row in rows))
        return Page(items=[found[row.id] for row in rows], total=total)


def get_summary(lab: Lab, actor: Actor, recording_id: int) -> RecordingSummary:
    """Return one recording's summary, as the list shows it."""
    with lab.database.reading() as session:
        open_night(session, actor, recording_id, Purpose.LIST)
        return _summaries_for(session, actor, RecordingRow.id == recording_id)[recording_id]


def catalogue_stamp(lab: Lab, actor: Actor) -> str:
    """A short text that changes whenever the list would, so that a page can poll cheaply."""
    nights = select(
        func.count(),
        func.max(RecordingRow.id),
        func.sum(RecordingRow.revision),
        *(func.count().filter(RecordingRow.ptt_reliability == each) for each in Trust),
    )
    jobs = select(func.count(), func.max(JobRow.id), func.sum(JobRow.progress + JobRow.attempts))
    unfinished = jobs.where(JobRow.state.in_(UNFINISHED), JobRow.recording_id.is_not(None))
    # A job may begin and fail between two polls.
    last_job = select(func.max(JobRow.id), func.max(JobRow.finished_at))
    with lab.database.reading() as session:
        visible = nights.where(list_nights(session, actor, Purpose.LIST).condition)
        own_jobs = visible_jobs(session, actor)
        queries = (visible, unfinished.where(own_jobs), last_job.where(own_jobs))
        return str([tuple(session.execute(query).one()) for query in queries])


def delete_recording(lab: Lab, actor: Actor, recording_id: int) -> None:
    """Delete a recording, its files, and all that was derived from it, verdicts included."""
    with lab.database.writing() as session:
        night = open_night(session, actor, recording_id, Purpose.DELETE)
        tell_later_nights(session, actor, night)
        code = night.patient_code
        session.execute(delete(RecordingRow).filter_by(id=recording_id))
        forget_if_nightless(session, code)
        forget_held_changes(session, recording_id)
        audit.record(session, actor, AuditAction.DELETED, "recording", recording_id=recording_id)
    remove_unheld(lab)
    forget_cached()
    forget_summaries()


def load_summaries(session: Session, nights: ColumnElement[bool]) -> dict[int, RecordingSummary]:
    """The summaries of nights that have been opened or listed, in the order of their ids."""
    own = [each for each in RecordingRow.__table__.c if each.key in RecordingSummary.model_fields]
    query = (
        select(*(column for column in own if column.key != "job_id"))
        .add_columns(STATUS.label("status"), REVIEW_STATE.label("state"))
        .add_columns(JobRow.id.label("job_id"), JobRow.progress, JobRow.error)
        .add_columns(
            AnalysisRow.beat_count, AnalysisRow.valid_beat_count, IS_PROPOSED.label("proposed")
        )
        .outerjoin_from(RecordingRow, JobRow, CURRENT_JOB)
        .add_columns(PatientRow.id.label("patient_id"))
        .outerjoin(PatientRow, PatientRow.code == RecordingRow.patient_code)
        .outerjoin(AnalysisRow, _IN_USE)
        .outerjoin(AnalysisNotesRow, AnalysisNotesRow.analysis_id == RecordingRow.analysis_id)
    )
    warnings = load_warnings(session, nights)
    rows = session.execute(query.where(nights).order_by(RecordingRow.id))
    return {row.id: _to_summary(session, row, warnings[row.id]) for row in rows}


def _summaries_for(
    session: Session, actor: Actor, nights: ColumnElement[bool]
) -> dict[int, RecordingSummary]:
    found = load_summaries(session, nights)
    withheld = {"scoring_blind": True, "central_share": None, "central_share_with_ptt": None}
    blind = blind_nights(session, actor, nights)
    return found | {each: found[each].model_copy(update=withheld) for each in blind}


def _to_summary(
    session: Session, row: Row[*tuple[Any, ...]], warnings: list[Notice]
) -> RecordingSummary:
    has_events, analysed = row.scored or row.event_count > 0, row.analysis_id is not None
    derived = {
        "progress": float(analysed) if row.progress is None else row.progress,
        "valid_beat_share": row.valid_beat_count / row.beat_count if row.beat_count else None,
        "warnings": warnings,
        "event_count": row.event_count if has_events else None,
        "selected_count": row.selected_count if has_events and analysed else None,
    }
    if not shows_identity(session):
        error = row.error and WITHHELD_ERROR
        derived |= {"name": numbered_name(row.id), "start_date": None, "error": error}
    return RecordingSummary.model_validate(row._asdict() | derived)


def _order_by_warnings(session: Session, nights: NightList) -> ColumnElement[int]:
    """The sort key for the number of a night's warnings, which come from several tables."""
    by_count: defaultdict[int, list[int]] = defaultdict(list, {0: []})
    for recording_id, warnings in load_warnings(session, nights.condition).items():
        by_count[len(warnings)].append(recording_id)
    return case(*((RecordingRow.is_among(ids), count) for count, ids in by_count.items()))
