"""Starting, listing and removing rounds."""

import secrets
from collections import Counter
from datetime import datetime

from pydantic import ConfigDict, Field
from sqlalchemy import (
    ColumnElement,
    Insert,
    Select,
    case,
    delete,
    exists,
    func,
    insert,
    literal,
    select,
)
from sqlalchemy.orm import Session, aliased

from ptt_review.errors import ConflictError, InputError, LimitError, NotFoundError
from ptt_review.services import audit
from ptt_review.services.access import Purpose
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.earlier_releases import HAS_USABLE_READING
from ptt_review.services.paging import fetch_page
from ptt_review.shapes import Id, Page, Paging, ShortText, View
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.events import IS_LISTED, EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.rounds import CallRow, ReaderRow, RoundEventRow, RoundRow
from ptt_review.vocabulary import EventKind, EventSource, UserRole, Verdict

MAX_ROUND_EVENTS = 5000


class NewRound(Nights):
    """The events of some analysed nights, or a random sample of them."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"name": "Spring audit", "sample_size": 100}]}
    )

    name: ShortText = ""
    sample_size: int | None = Field(default=None, ge=1, le=MAX_ROUND_EVENTS, title="Random sample")
    """How many events to draw. Without it, all of them."""
    apneas_only: bool = False
    hides_ptt: bool = True
    """Whether the readers' viewer leaves out PTT and ΔPTT, as a test of PTT needs it to."""


class Reader(View):
    """How far someone is with a round."""

    user_name: str
    called: int
    """The number of events that they have given a verdict."""
    not_blind: int
    """How many of those came after they had been shown the night's own events."""
    finished_at: datetime | None


class Round(View):
    """A fixed set of events that several people score independently."""

    id: int
    name: str
    created_by: str
    created_at: datetime
    hides_ptt: bool
    event_count: int
    night_count: int
    readers: list[Reader]


class RoundFilter(Paging):
    """Which rounds are wanted."""

    recording_id: Id | None = None
    """Only those that hold events of this night."""


def start_round(lab: Lab, actor: Actor, new: NewRound) -> Round:
    """Fix the events of a round. Rejected ones are among them: a reader may think otherwise."""
    actor.require(UserRole.TECHNOLOGIST)
    wanted = select(EventRow.id).join(SegmentRow).where(IS_LISTED)
    if new.apneas_only:
        wanted = wanted.where(EventRow.kind.in_([kind for kind in EventKind if kind.is_apnea]))
    with lab.database.reading() as session:
        nights = new.listed(session, actor, Purpose.LIST)
        event_ids = session.scalars(wanted.where(EventRow.recording_id.in_(nights.ids))).all()
    if not event_ids:
        raise InputError("These nights have no such events. Choose nights that are analysed.")
    if new.sample_size is None and len(event_ids) > MAX_ROUND_EVENTS:
        raise LimitError(
            f"These nights have {len(event_ids):,} events, and a round holds {MAX_ROUND_EVENTS:,}. "
            "Ask for a sample."
        )
    size = min(new.sample_size or len(event_ids), len(event_ids))
    drawn = secrets.SystemRandom().sample(event_ids, size)
    with lab.database.writing() as session:
        row = RoundRow(name=new.name, created_by=actor.name, hides_ptt=new.hides_ptt)
        session.add(row)
        session.flush()
        row.name = row.name or f"Round {row.id}"
        if not session.scalars(_copy_events(row.id, drawn).returning(RoundEventRow.id)).all():
            raise NotFoundError("These nights have just been deleted, so no round was started.")
        audit.record(session, actor, AuditAction.CHANGED, f"round {row.id} started")
        return describe(session, row)


def _copy_events(round_id: int, event_ids: list[int]) -> Insert:
    """What scoring and PTT say is copied too, since settling an event changes what they say now."""
    columns = {
        "round_id": literal(round_id),
        "recording_id": EventRow.recording_id,
        "night_event_id": EventRow.id,
        "onset_s": EventRow.onset_s,
        "duration_s": EventRow.duration_s,
        "scored_kind": case((EventRow.source == EventSource.SCORING, EventRow.imported_kind)),
        "suggestion": case((HAS_USABLE_READING, SegmentRow.suggestion)),
    }
    copies = (
        select(*columns.values())
        .join_from(EventRow, SegmentRow)
        .join(RecordingRow, RecordingRow.id == EventRow.recording_id)
        .where(EventRow.id.in_(event_ids))
        # In time order, so that an id does not betray where an event came from.
        .order_by(EventRow.recording_id, EventRow.onset_s)
    )
    return insert(RoundEventRow).from_select(list(columns), copies)


def list_rounds(lab: Lab, actor: Actor, wanted: RoundFilter) -> Page[Round]:
    """List rounds, the newest first."""
    query = select(RoundRow).order_by(RoundRow.id.desc())
    if wanted.recording_id is not None:
        holding = select(RoundEventRow.round_id).filter_by(recording_id=wanted.recording_id)
        query = query.where(RoundRow.id.in_(holding))
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query, wanted)
        return Page(items=[describe(session, row) for (row,) in rows], total=total)


def get_round(lab: Lab, actor: Actor, round_id: int) -> Round:
    """Look a round up."""
    with lab.database.reading() as session:
        return describe(session, round_row(session, round_id))


def remove_round(lab: Lab, actor: Actor, round_id: int) -> None:
    """Remove a round that nobody has begun."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing() as session:
        round_row(session, round_id, lock=True)
        if session.scalar(select(exists().where(ReaderRow.round_id == round_id))):
            raise ConflictError("Someone has begun this round, so it is kept. Start another.")
        session.execute(delete(RoundRow).filter_by(id=round_id))
        audit.record(session, actor, AuditAction.DELETED, f"round {round_id}")


def round_row(session: Session, round_id: int, *, lock: bool = False) -> RoundRow:
    """Fetch a round. Take the ``lock`` before changing its readers or their calls."""
    row = session.get(RoundRow, round_id, with_for_update=lock or None)
    if row is None:
        raise NotFoundError(f"There is no round {round_id}.")
    return row


def standing_calls(*conditions: ColumnElement[bool]) -> Select[CallRow]:
    """Each reader's last call on each event, joined to that event."""
    later = aliased(CallRow)
    superseded = exists().where(
        later.round_event_id == CallRow.round_event_id,
        later.user_name == CallRow.user_name,
        later.version > CallRow.version,
    )
    return select(CallRow).join(RoundEventRow).where(~superseded, *conditions)


def describe(session: Session, row: RoundRow) -> Round:
    """A round with its size and its readers' progress, and nothing of what they said."""
    sizes = select(func.count(), func.count(RoundEventRow.recording_id.distinct()))
    events, nights = session.execute(sizes.where(RoundEventRow.round_id == row.id)).one()
    calls = standing_calls(RoundEventRow.round_id == row.id, CallRow.verdict != Verdict.UNREVIEWED)
    by = (CallRow.user_name, CallRow.blind)
    counts = session.execute(calls.with_only_columns(*by, func.count()).group_by(*by))
    called = Counter({(name, blind): count for name, blind, count in counts})
    readers = select(ReaderRow).filter_by(round_id=row.id).order_by(ReaderRow.user_name)
    return Round(
        id=row.id,
        name=row.name,
        created_by=row.created_by,
        created_at=row.created_at,
        hides_ptt=row.hides_ptt,
        event_count=events,
        night_count=nights,
        readers=[
            Reader(
                user_name=each.user_name,
                called=called[each.user_name, True] + called[each.user_name, False],
                not_blind=called[each.user_name, False],
                finished_at=each.finished_at,
            )
            for each in session.scalars(readers)
        ],
    )
