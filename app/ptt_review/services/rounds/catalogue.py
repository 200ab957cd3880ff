"""Starting, listing and removing rounds."""

import hashlib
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
from ptt_review.services.access import Purpose, hidden_rounds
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
    """How many events to sample. Without it, the round includes all the events."""
    apneas_only: bool = False
    hides_ptt: bool = True
    """Whether the readers' viewer hides PTT and ΔPTT. An independent test of PTT needs this."""
    request_id: ShortText = ""
    """Any text that you choose, such as a UUID. If you send the same request with the same id
    again, you get the round that it started, and no second round is started."""


class Reader(View):
    """A reader's progress in a round."""

    user_name: str
    called: int
    """The number of events that the reader has scored."""
    not_blind: int
    """How many of those were scored after the reader had been shown the night's own events."""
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
    """The filters for the list of rounds."""

    recording_id: Id | None = None
    """List only the rounds that include events of this night."""


def start_round(lab: Lab, actor: Actor, new: NewRound) -> Round:
    """Start a round with fixed events. Rejected events are included: a reader may disagree."""
    actor.require(UserRole.TECHNOLOGIST)
    request_sha256 = _request_sha256(actor, new)
    with lab.database.reading() as session:
        drawn = _draw_events(session, actor, new)
    with lab.database.writing(alone=True) as session:
        same_request = select(RoundRow.id).filter_by(request_sha256=request_sha256)
        if request_sha256 and (round_id := session.scalar(same_request)):
            return describe_round(session, actor, open_round(session, actor, round_id))
        row = RoundRow(
            name=new.name,
            created_by=actor.name,
            hides_ptt=new.hides_ptt,
            request_sha256=request_sha256,
        )
        session.add(row)
        session.flush()
        row.name = row.name or _default_name(row)
        if not session.scalars(_copy_events(row.id, drawn).returning(RoundEventRow.id)).all():
            raise NotFoundError("These nights have just been deleted, so no round was started.")
        audit.record(session, actor, AuditAction.CHANGED, f"round {row.id} started")
        return describe_round(session, actor, row)


def has_recorded_events(lab: Lab, actor: Actor) -> bool:
    """Tell whether a round could be drawn without synthetic and simulated nights."""
    with lab.database.reading() as session:
        events = _eligible_events(session, actor, NewRound(recorded_only=True))
        return session.scalar(events.limit(1)) is not None


def _request_sha256(actor: Actor, new: NewRound) -> str | None:
    """Hash the whole request, so that the same id with other choices starts another round."""
    if not new.request_id:
        return None
    return hashlib.sha256(f"{actor.name}\n{new.model_dump_json()}".encode()).hexdigest()


def _eligible_events(session: Session, actor: Actor, new: NewRound) -> Select[int]:
    nights = new.listed(session, actor, Purpose.LIST)
    events = select(EventRow.id).join(SegmentRow)
    events = events.where(IS_LISTED, EventRow.recording_id.in_(nights.ids))
    if new.apneas_only:
        return events.where(EventRow.kind.in_([kind for kind in EventKind if kind.is_apnea]))
    return events


def _draw_events(session: Session, actor: Actor, new: NewRound) -> list[int]:
    event_ids = session.scalars(_eligible_events(session, actor, new)).all()
    if not event_ids:
        events = "apneas" if new.apneas_only else "breathing events"
        left_out = " Synthetic and simulated nights were left out." if new.recorded_only else ""
        raise InputError(
            f"No round was started, because these nights have no analysed {events}.{left_out} "
            "Choose other nights, or wait until these have been analysed."
        )
    if new.sample_size is None and len(event_ids) > MAX_ROUND_EVENTS:
        raise LimitError(
            f"These nights have {len(event_ids):,} events, and a round can have at most "
            f"{MAX_ROUND_EVENTS:,}. Choose a sample."
        )
    size = min(new.sample_size or len(event_ids), len(event_ids))
    return secrets.SystemRandom().sample(event_ids, size)


def _default_name(row: RoundRow) -> str:
    return f"Round {row.id}"


def _copy_events(round_id: int, event_ids: list[int]) -> Insert:
    """Copy the scored type and PTT's suggestion too, because later edits can change them."""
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
        # In time order, so that an id does not reveal where an event came from.
        .order_by(EventRow.recording_id, EventRow.onset_s)
    )
    return insert(RoundEventRow).from_select(list(columns), copies)


def list_rounds(lab: Lab, actor: Actor, wanted: RoundFilter) -> Page[Round]:
    """List rounds, the newest first."""
    query = select(RoundRow).where(_is_visible(actor)).order_by(RoundRow.id.desc())
    if wanted.recording_id is not None:
        holding = select(RoundEventRow.round_id).filter_by(recording_id=wanted.recording_id)
        query = query.where(RoundRow.id.in_(holding))
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query, wanted)
        return Page(items=[describe_round(session, actor, row) for (row,) in rows], total=total)


def get_round(lab: Lab, actor: Actor, round_id: int) -> Round:
    """Get one round."""
    with lab.database.reading() as session:
        return describe_round(session, actor, open_round(session, actor, round_id))


def remove_round(lab: Lab, actor: Actor, round_id: int) -> None:
    """Remove a round that nobody has started to score."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing() as session:
        open_round(session, actor, round_id, lock=True)
        if session.scalar(select(exists().where(ReaderRow.round_id == round_id))):
            raise ConflictError(
                "Someone has started to score this round, so it cannot be removed. Start another "
                "round."
            )
        session.execute(delete(RoundRow).filter_by(id=round_id))
        audit.record(session, actor, AuditAction.DELETED, f"round {round_id}")


def open_round(session: Session, actor: Actor, round_id: int, *, lock: bool = False) -> RoundRow:
    """Fetch a round that the actor may see. Take the ``lock`` to change its readers or calls."""
    query = select(RoundRow).where(RoundRow.id == round_id, _is_visible(actor))
    row = session.scalar(query.with_for_update() if lock else query)
    if row is None:
        raise NotFoundError(f"There is no round {round_id}.")
    return row


def _is_visible(actor: Actor) -> ColumnElement[bool]:
    """An actor sees a round only if they may see every one of its nights."""
    is_visible = RoundRow.id.not_in(hidden_rounds(actor))
    if actor.teams is None:
        return is_visible
    # When all its nights have been deleted, nothing says which team the round belonged to.
    return is_visible & exists().where(RoundEventRow.round_id == RoundRow.id)


def latest_calls(*conditions: ColumnElement[bool]) -> Select[CallRow]:
    """Select each reader's last call on each event, joined to that event."""
    later = aliased(CallRow)
    superseded = exists().where(
        later.round_event_id == CallRow.round_event_id,
        later.user_name == CallRow.user_name,
        later.version > CallRow.version,
    )
    return select(CallRow).join(RoundEventRow).where(~superseded, *conditions)


def submitted_calls(*conditions: ColumnElement[bool]) -> Select[CallRow]:
    """Select the calls that count, joined to their readers, in the order of their submission."""
    is_reader = (ReaderRow.round_id == RoundEventRow.round_id) & (
        ReaderRow.user_name == CallRow.user_name
    )
    calls = latest_calls(*conditions, CallRow.verdict != Verdict.UNREVIEWED)
    submitted = calls.join(ReaderRow, is_reader).where(ReaderRow.finished_at.is_not(None))
    return submitted.order_by(ReaderRow.finished_at)


def describe_round(session: Session, actor: Actor, row: RoundRow) -> Round:
    """Give a round's size and its readers' progress, but none of their calls."""
    sizes = select(func.count(), func.count(RoundEventRow.recording_id.distinct()))
    events, nights = session.execute(sizes.where(RoundEventRow.round_id == row.id)).one()
    calls = latest_calls(RoundEventRow.round_id == row.id, CallRow.verdict != Verdict.UNREVIEWED)
    by = (CallRow.user_name, CallRow.blind)
    counts = session.execute(calls.with_only_columns(*by, func.count()).group_by(*by))
    called = Counter({(name, blind): count for name, blind, count in counts})
    readers = select(ReaderRow).filter_by(round_id=row.id).order_by(ReaderRow.user_name)
    return Round(
        id=row.id,
        # The name is free text, so it may identify a patient.
        name=row.name if actor.sees_identity else _default_name(row),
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
