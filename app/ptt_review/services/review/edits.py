"""Changing events. Each change is a new row of history, saved with all that follows from it."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, InputError
from ptt_review.events.indices import stage_at
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.parts import load_stages
from ptt_review.services.nights.state import record_change
from ptt_review.services.review.events import (
    EventState,
    ReviewedEvent,
    load_by_id,
    no_such_event,
    open_night_of,
)
from ptt_review.services.review.history import (
    append_step,
    load_history,
    standing_steps,
    state_after,
)
from ptt_review.services.review.reconcile import new_event_columns
from ptt_review.services.review.repeats import Edit, EditAttempt
from ptt_review.services.review.segments import refresh
from ptt_review.shapes import MAX_ID, Seconds, View
from ptt_review.store.tables.accounts import NightChange
from ptt_review.store.tables.events import EditRow, EventRow, ReviewAction, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Event, EventKind, EventSource, Mechanism, Span, Verdict

_Duration = Annotated[float, Field(ge=1, le=3600)]
_Note = Annotated[str, Field(max_length=4000)]
Version = Annotated[int, Field(ge=0, le=MAX_ID)]


class EventVersion(Edit):
    """The state of an event that a change is meant for."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"version": 1}]})

    version: Version
    """The event's `version` as you last saw it. If it has changed since, the answer is 409."""


class EventEdit(EventVersion):
    """What to change in an event. Fields that are left out keep their values."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"version": 0, "verdict": "confirmed", "kind": "central_apnea"}]
        }
    )

    verdict: Verdict | None = None
    kind: EventKind | None = None
    onset_s: Seconds | None = None
    """Without `duration_s`, the whole event moves."""
    duration_s: _Duration | None = None
    note: _Note | None = None
    blind: bool = False
    """Whether the label and the suggestion were hidden when this verdict or kind was chosen."""
    accepted_suggestion: bool = False
    """Whether `kind` is the event's `suggested_kind`, accepted as PTT's suggestion."""


class NewEvent(Edit):
    """An event that the scoring missed. It counts as confirmed."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"onset_s": 612, "duration_s": 14, "kind": "hypopnea"}]}
    )

    onset_s: Seconds
    duration_s: _Duration
    kind: EventKind
    note: _Note = ""


class Change(View):
    """What a change did to the rest of a night."""

    affected: list[ReviewedEvent]
    """The other events whose selection, features or suggestion may differ now, duplicates too."""
    revision: int
    """The recording's revision after the change."""


class EventChange(Change):
    """An event, and what changing it did to the night."""

    event: ReviewedEvent | None
    """Null if the event was drawn and the drawing has been undone."""
    event_id: int


def edit_event(lab: Lab, actor: Actor, event_id: int, edit: EventEdit) -> EventChange:
    """Give a verdict on an event, or change its kind, its edges or its note."""
    changes: dict[str, Any] = edit.model_dump(
        exclude={"edit_id", "version", "blind", "accepted_suggestion"}, exclude_none=True
    )
    if not changes:
        raise InputError("Nothing to change. Give a verdict, kind, onset_s, duration_s or note.")
    with lab.database.writing() as session:
        attempt = EditAttempt(session, actor, edit, f"edit event {event_id}")
        if earlier := _find_earlier(session, actor, attempt, event_id):
            return _repeat_answer(session, earlier)
        recording, row = _lock_event(session, actor, event_id, edit.version)
        if edit.accepted_suggestion:
            changes |= acceptance_of(session, actor, row, edit.kind)
        elif edit.verdict or edit.kind:
            changes |= {
                "blind": edit.blind,
                "judged_by": actor.name,
                "verdict_suggestion": _suggestion(session, row),
                # Looking again at a kind that came from PTT does not make it independent of PTT.
                "accepted_suggestion": row.accepted_suggestion and edit.kind in (None, row.kind),
                "bulk_step": None,
            }
        state = EventState.model_validate(row).model_copy(update=changes)
        if edit.onset_s is not None or edit.duration_s is not None:
            require_inside(recording, Span(state.onset_s, state.onset_s + state.duration_s))
        return _save(lab, session, actor, attempt, recording, row, ReviewAction.EDIT, state)


def draw_event(lab: Lab, actor: Actor, recording_id: int, new: NewEvent) -> EventChange:
    """Add an event."""
    event = Event(new.onset_s, new.duration_s, new.kind)
    state = EventState(
        **new.model_dump(exclude={"edit_id"}),
        verdict=Verdict.CONFIRMED,
        blind=False,
        judged_by=actor.name,
    )
    with lab.database.writing() as session:
        attempt = EditAttempt(session, actor, new, "draw event")
        if earlier := attempt.find_earlier_review(recording_id):
            return _repeat_answer(session, earlier)
        recording = open_night(session, actor, recording_id, Purpose.REVIEW)
        require_inside(recording, event.span)
        row = EventRow(**new_event_columns(recording_id, EventSource.REVIEWER, event))
        session.add(row)
        session.flush()
        return _save(lab, session, actor, attempt, recording, row, ReviewAction.DRAW, state)


def undo_edit(lab: Lab, actor: Actor, event_id: int, seen: EventVersion) -> EventChange:
    """Take back the last change to an event that has not been taken back already."""
    with lab.database.writing() as session:
        attempt = EditAttempt(session, actor, seen, f"undo event {event_id}")
        if earlier := _find_earlier(session, actor, attempt, event_id):
            return _repeat_answer(session, earlier)
        recording, row = _lock_event(session, actor, event_id, seen.version)
        standing = standing_steps(load_history(session, event_id))
        if not standing:
            raise ConflictError(
                "This event is unchanged since its import, so there is nothing to undo."
            )
        row.withdrawn = standing[-1].action is ReviewAction.DRAW
        state = state_after(row, standing[:-1])
        return _save(lab, session, actor, attempt, recording, row, ReviewAction.UNDO, state)


def require_inside(recording: RecordingRow, span: Span) -> None:
    """Refuse a span that a reviewer has put past the end of the recording."""
    if span.end_s > recording.duration_s + 0.001:
        raise InputError(
            f"That would end at {span.end_s:g} s, but the recording ends at "
            f"{recording.duration_s:g} s. Choose an earlier end."
        )


def acceptance_of(
    session: Session, actor: Actor, row: EventRow, kind: EventKind | None
) -> dict[str, Any]:
    """Return the fields that accepting a suggestion sets. ``kind`` is the type the user saw."""
    suggestion = _suggestion(session, row)
    if kind is None or kind is not row.kind.typed_as(suggestion):
        raise ConflictError(
            "That type is not what PTT now suggests for this event, so nothing was accepted. "
            "Look at the event again.",
            code="suggestion_differs",
        )
    return {
        "kind": kind,
        "verdict": Verdict.CONFIRMED,
        "blind": False,
        "judged_by": actor.name,
        "verdict_suggestion": suggestion,
        "accepted_suggestion": True,
        "bulk_step": None,
    }


def require_version(session: Session, row: EventRow, version: int) -> None:
    """Refuse a change that is meant for an earlier state of an event."""
    if row.version != version:
        history = load_history(session, row.id)
        who = history[-1].user_name if history else "Someone"
        raise ConflictError(
            f"{who} has changed this event since you saw it, so your change was not saved. "
            "Check the event, then make your change again if it still applies.",
            code="edit_conflict",
        )


def _suggestion(session: Session, row: EventRow) -> Mechanism | None:
    return session.scalar(select(SegmentRow.suggestion).filter_by(event_id=row.id))


def _find_earlier(
    session: Session, actor: Actor, attempt: EditAttempt, event_id: int
) -> EditRow | None:
    if not attempt.has_id:
        return None
    return attempt.find_earlier_review(open_night_of(session, actor, event_id, Purpose.MANAGE).id)


def _lock_event(
    session: Session, actor: Actor, event_id: int, version: int
) -> tuple[RecordingRow, EventRow]:
    recording = open_night_of(session, actor, event_id, Purpose.REVIEW)
    row = session.get(EventRow, event_id)  # only now, so that it is as the last editor left it
    if row is None or row.withdrawn:
        raise no_such_event(event_id)
    require_version(session, row, version)
    return recording, row


def _save(
    lab: Lab,
    session: Session,
    actor: Actor,
    attempt: EditAttempt,
    recording: RecordingRow,
    row: EventRow,
    action: ReviewAction,
    state: EventState,
) -> EventChange:
    near = append_step(session, actor, row, action, state)
    detail = f"event {row.id}, version {row.version}"
    record_change(session, actor, recording, NightChange.EVENT, detail)
    if near:
        row.stage = stage_at(load_stages(session, recording.id), row.onset_s)
    affected_ids = refresh(lab, session, recording, near=near)
    attempt.remember(recording.id, [row.id], affected_ids, recording.revision)
    return _answer(session, row.id, affected_ids, recording.revision)


def _repeat_answer(session: Session, earlier: EditRow) -> EventChange:
    return _answer(session, earlier.subject_ids[0], earlier.affected_ids, earlier.revision)


def _answer(session: Session, event_id: int, affected_ids: list[int], revision: int) -> EventChange:
    events = load_by_id(session, {event_id, *affected_ids})
    event = events.pop(event_id, None)
    return EventChange(
        event=event, event_id=event_id, affected=list(events.values()), revision=revision
    )
