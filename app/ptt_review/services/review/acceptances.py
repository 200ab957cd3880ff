"""Accepting PTT's suggestions for many events in one step, and taking such a step back."""

from collections.abc import Mapping
from typing import Any

from pydantic import ConfigDict, Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, InputError
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.state import record_change
from ptt_review.services.review.edits import Change, Version, acceptance_of, require_version
from ptt_review.services.review.events import EventState, load_by_id, no_such_event
from ptt_review.services.review.history import (
    append_step,
    load_history,
    standing_steps,
    state_after,
)
from ptt_review.services.review.repeats import Edit, EditAttempt
from ptt_review.services.review.segments import refresh
from ptt_review.shapes import Id, Request
from ptt_review.store.tables.accounts import NightChange
from ptt_review.store.tables.events import IS_LISTED, EventRow, ReviewAction
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import EventKind, Verdict

# A reviewer cannot have looked at many more events than this together.
MOST_AT_ONCE = 100
_EXAMPLE: dict[str, Any] = {"id": 1, "version": 0, "kind": "central_hypopnea"}


class SeenSuggestion(Request):
    """An event and its `suggested_kind`, as they were seen."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    version: Version
    """The event's `version` as you last saw it. If it has changed since, the answer is 409."""
    id: Id
    kind: EventKind


class Acceptance(Edit):
    """The unreviewed events whose suggestions are accepted."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"events": [_EXAMPLE]}]})

    events: list[SeenSuggestion] = Field(min_length=1, max_length=MOST_AT_ONCE)


class BulkChange(Change):
    """A step on many events. `affected` holds those events too."""

    step: int
    """The number of the step, which is needed to undo it."""
    event_ids: list[int]
    """The events that were accepted or, by an undo, put back."""


def accept_suggestions(
    lab: Lab, actor: Actor, recording_id: int, acceptance: Acceptance
) -> BulkChange:
    """Confirm all these events as PTT suggests, or none of them."""
    seen = {each.id: each for each in acceptance.events}
    if len(seen) < len(acceptance.events):
        raise InputError("An event is named twice. Name each event once.")
    with lab.database.writing() as session:
        attempt = EditAttempt(session, actor, acceptance, "accept suggestions")
        if made := attempt.find_earlier_review(recording_id):
            return _answer(
                session, made.revision, made.subject_ids, made.affected_ids, made.revision
            )
        night = open_night(session, actor, recording_id, Purpose.REVIEW)
        own = select(EventRow).filter_by(recording_id=night.id).where(IS_LISTED)
        rows = session.scalars(own.where(EventRow.is_among(seen))).all()
        if missing := seen.keys() - {row.id for row in rows}:
            raise no_such_event(min(missing))
        detail = f"suggestions accepted in bulk: {len(rows)}"
        record_change(session, actor, night, NightChange.EVENT, detail)
        step, states = night.revision, {}
        for row in rows:
            require_version(session, row, seen[row.id].version)
            if row.verdict is not Verdict.UNREVIEWED:
                raise ConflictError(
                    f"Event {row.id} has been reviewed, so nothing was accepted. Leave it out."
                )
            changes = acceptance_of(session, actor, row, seen[row.id].kind) | {"bulk_step": step}
            states[row] = EventState.model_validate(row).model_copy(update=changes)
        return _save(lab, session, actor, attempt, night, step, ReviewAction.EDIT, states)


def undo_acceptance(
    lab: Lab, actor: Actor, recording_id: int, step: int, edit: Edit | None = None
) -> BulkChange:
    """Take a step back. An event that has been changed since is left as it is."""
    with lab.database.writing() as session:
        attempt = EditAttempt(session, actor, edit or Edit(), f"undo acceptance {step}")
        if made := attempt.find_earlier_review(recording_id):
            return _answer(session, step, made.subject_ids, made.affected_ids, made.revision)
        night = open_night(session, actor, recording_id, Purpose.REVIEW)
        states = {}
        accepted = select(EventRow).filter_by(recording_id=night.id, bulk_step=step)
        for row in session.scalars(accepted).all():
            earlier = state_after(row, standing_steps(load_history(session, row.id))[:-1])
            if earlier.bulk_step != step:
                states[row] = earlier
        if states:
            detail = f"acceptances undone in bulk: {len(states)}"
            record_change(session, actor, night, NightChange.EVENT, detail)
        return _save(lab, session, actor, attempt, night, step, ReviewAction.UNDO, states)


def _save(
    lab: Lab,
    session: Session,
    actor: Actor,
    attempt: EditAttempt,
    night: RecordingRow,
    step: int,
    action: ReviewAction,
    states: Mapping[EventRow, EventState],
) -> BulkChange:
    near = [
        span
        for row, state in states.items()
        for span in append_step(session, actor, row, action, state)
    ]
    event_ids = sorted(row.id for row in states)
    affected_ids = refresh(lab, session, night, near=near)
    attempt.remember(night.id, event_ids, affected_ids, night.revision)
    return _answer(session, step, event_ids, affected_ids, night.revision)


def _answer(
    session: Session, step: int, event_ids: list[int], affected_ids: list[int], revision: int
) -> BulkChange:
    affected = list(load_by_id(session, {*event_ids, *affected_ids}).values())
    return BulkChange(step=step, event_ids=event_ids, affected=affected, revision=revision)
