"""What a reader sees and does in a round. A call is the reader's score for one event.

Nothing here gives a label, a suggestion or another person's verdict.
"""

from typing import Self

from pydantic import ConfigDict, Field, model_validator
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import ConflictError, NotFoundError, Notice
from ptt_review.formats.recording import Origin
from ptt_review.services import audit
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.state import Status
from ptt_review.services.nights.warnings import warnings_in_force
from ptt_review.services.recordings.details import details_of
from ptt_review.services.review.repeats import Edit, EditAttempt
from ptt_review.services.rounds.blinding import nights_never_shown, record_visit
from ptt_review.services.rounds.catalogue import Round, describe_round, latest_calls, open_round
from ptt_review.shapes import (
    MAX_ID,
    MAX_PAGE_ITEMS,
    ClockTime,
    Id,
    Page,
    PageSize,
    Paging,
    View,
)
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.base import now
from ptt_review.store.tables.rounds import CallRow, ReaderRow, RoundEventRow
from ptt_review.vocabulary import (
    Bounds,
    EventKind,
    Mark,
    PositionRun,
    Span,
    StageRun,
    UserRole,
    Verdict,
)


class UnlabelledEvent(View):
    """An event of a round, with your own call on it."""

    id: int
    """The event's id within rounds. It is not the id of the night's own event."""
    recording_id: int
    onset_s: float
    duration_s: float
    verdict: Verdict = Verdict.UNREVIEWED
    kind: EventKind | None = None
    """Null unless you have confirmed it as some kind."""
    version: int = 0
    """The number of calls that you have made on it. Send it with your next call."""


class UnlabelledNight(View):
    """What a reader needs to look through a night. It says nothing of the night's events."""

    id: int
    origin: Origin
    start_time: ClockTime | None
    duration_s: float
    recorded: list[Span]
    stages: list[StageRun]
    first_epoch_start_s: float
    positions: list[PositionRun]
    bounds: Bounds
    marks: list[Mark]
    settings: AnalysisSettings
    analysis_id: int | None
    status: Status
    progress: float
    warnings: list[Notice]
    """The warnings about the night's signals."""
    hides_ptt: bool
    """Whether the PTT and ΔPTT traces are hidden in this round."""


class RoundEventFilter(Paging):
    """Which events of a round are wanted."""

    limit: PageSize = MAX_PAGE_ITEMS
    """The most items to return."""
    recording_id: Id | None = None


class Call(Edit):
    """Your score for an event: a kind, no event at all (`rejected`), or `unsure`."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"version": 0, "verdict": "confirmed", "kind": "central_apnea"}]
        }
    )

    version: int = Field(ge=0, le=MAX_ID)
    """The event's `version` as you last saw it."""
    verdict: Verdict
    """`unreviewed` takes your call back."""
    kind: EventKind | None = None

    @model_validator(mode="after")
    def _kind_only_if_confirmed(self) -> Self:
        if (self.verdict is Verdict.CONFIRMED) != (self.kind is not None):
            raise ValueError("give a kind with the verdict confirmed, and with no other")
        return self


def list_unlabelled(
    lab: Lab, actor: Actor, round_id: int, wanted: RoundEventFilter
) -> Page[UnlabelledEvent]:
    """List a round's events by night and time."""
    conditions = [RoundEventRow.round_id == round_id]
    if wanted.recording_id is not None:
        conditions.append(RoundEventRow.recording_id == wanted.recording_id)
    query = select(RoundEventRow).where(*conditions).order_by(RoundEventRow.id)
    with lab.database.reading() as session:
        record_visit(session, actor, open_round(session, actor, round_id).id)
        rows = session.scalars(query).all()
        own = session.scalars(latest_calls(*conditions, CallRow.user_name == actor.name))
        calls = {call.round_event_id: call for call in own}
    shown = rows[wanted.offset : wanted.offset + wanted.limit]
    return Page(items=[_with_call(row, calls.get(row.id)) for row in shown], total=len(rows))


def get_unlabelled_night(
    lab: Lab, actor: Actor, round_id: int, recording_id: int
) -> UnlabelledNight:
    """Describe one of a round's nights."""
    in_round = select(RoundEventRow.id).filter_by(round_id=round_id, recording_id=recording_id)
    with lab.database.reading() as session:
        hides_ptt = open_round(session, actor, round_id).hides_ptt
        if session.scalar(in_round.limit(1)) is None:
            raise NotFoundError(f"Round {round_id} has no events of recording {recording_id}.")
        row = open_night(session, actor, recording_id, Purpose.SIGNALS)
        record_visit(session, actor, round_id)
        night = dict(details_of(lab, session, row)) | {
            "warnings": warnings_in_force(session, row, "channels", "analysis"),
            "hides_ptt": hides_ptt,
        }
    return UnlabelledNight.model_validate(night)


def make_call(lab: Lab, actor: Actor, round_id: int, event_id: int, call: Call) -> UnlabelledEvent:
    """Record a call, and whether it was blind. The first makes the actor one of the readers."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing() as session:
        _unfinished_reader(session, actor, round_id)
        row = session.get(RoundEventRow, event_id)
        if row is None or row.round_id != round_id:
            raise NotFoundError(f"Round {round_id} has no event {event_id}.")
        own = (CallRow.round_event_id == event_id, CallRow.user_name == actor.name)
        last = session.scalar(latest_calls(*own))
        open_night(session, actor, row.recording_id, Purpose.LIST)
        attempt = EditAttempt(session, actor, call, f"call on event {event_id}")
        if attempt.find_earlier(row.recording_id):
            return _with_call(row, last)
        attempt.remember(row.recording_id)
        if call.version != (last.version if last else 0):
            raise ConflictError(
                "You have scored this event in another tab since you saw it, so this was not "
                "saved. Look at it as it is now, then score it again if need be.",
                code="edit_conflict",
            )
        blind = bool(nights_never_shown(session, actor, RoundEventRow.id == event_id))
        values = call.model_dump(exclude={"edit_id"})
        values |= {"version": call.version + 1, "blind": blind}
        session.add(new := CallRow(round_event_id=event_id, user_name=actor.name, **values))
        detail = f"round {round_id}, call on event {event_id}"
        audit.record(session, actor, AuditAction.CHANGED, detail, recording_id=row.recording_id)
        return _with_call(row, new)


def finish_round(lab: Lab, actor: Actor, round_id: int) -> Round:
    """Submit the actor's calls permanently. They then count, and the actor may see the others'."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing() as session:
        _unfinished_reader(session, actor, round_id).finished_at = now()
        audit.record(session, actor, AuditAction.CHANGED, f"round {round_id} finished")
        return describe_round(session, actor, open_round(session, actor, round_id))


def _unfinished_reader(session: Session, actor: Actor, round_id: int) -> ReaderRow:
    open_round(session, actor, round_id, lock=True)
    reader = session.get(ReaderRow, (round_id, actor.name))
    if reader is None:
        session.add(reader := ReaderRow(round_id=round_id, user_name=actor.name))
    elif reader.finished_at is not None:
        raise ConflictError(
            "You have finished this round and may have seen the others' scores, so yours cannot be "
            "changed. Start another round to score these events again.",
            code="round_finished",
        )
    return reader


def _with_call(row: RoundEventRow, call: CallRow | None) -> UnlabelledEvent:
    event = UnlabelledEvent.model_validate(row)
    if call is None:
        return event
    own = {"verdict": call.verdict, "kind": call.kind, "version": call.version}
    return event.model_copy(update=own)
