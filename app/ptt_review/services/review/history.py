"""An event's history: its steps, oldest first, each with the whole state after it."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.services.lab import Actor
from ptt_review.services.review.events import EventState
from ptt_review.store.tables.events import EventRow, ReviewAction, VerdictRow
from ptt_review.vocabulary import Event, Span, Verdict


def load_history(session: Session, event_id: int) -> list[VerdictRow]:
    """Load every step of an event's history, including the steps that were undone."""
    query = select(VerdictRow).filter_by(event_id=event_id).order_by(VerdictRow.version)
    return list(session.scalars(query))


def append_step(
    session: Session, actor: Actor, row: EventRow, action: ReviewAction, state: EventState
) -> list[Span]:
    """Give an event of a locked night a new state. Return the spans to assess again, if any."""
    before, values = EventState.model_validate(row), state.model_dump()
    for name, value in values.items():
        setattr(row, name, value)
    row.version += 1
    session.add(
        VerdictRow(
            event_id=row.id, version=row.version, action=action, user_name=actor.name, **values
        )
    )
    if action is ReviewAction.DRAW or row.withdrawn or _footprint(before) != _footprint(state):
        return [_footprint(version)[0].span for version in (before, state)]
    return []


def state_after(row: EventRow, steps: Sequence[VerdictRow]) -> EventState:
    """The event after some of its steps. After none, it is as it was imported."""
    if steps:
        return EventState.model_validate(steps[-1])
    return EventState(
        onset_s=row.imported_onset_s,
        duration_s=row.imported_duration_s,
        kind=row.imported_kind,
        verdict=Verdict.UNREVIEWED,
        note="",
        blind=False,
    )


def standing_steps(history: Iterable[VerdictRow]) -> list[VerdictRow]:
    """The steps that have not been undone."""
    standing: list[VerdictRow] = []
    for step in history:
        if step.action is ReviewAction.UNDO:
            standing.pop()
        else:
            standing.append(step)
    return standing


def last_judged_at(history: Iterable[VerdictRow]) -> datetime | None:
    """When the verdict was last given or repeated. Changing only the note or times is ignored."""
    judged_at = said = rest = None
    for step in standing_steps(history):
        now_said, now_rest = (step.verdict, step.kind), (step.note, step.onset_s, step.duration_s)
        if now_said != said or now_rest == rest:
            judged_at = step.created_at
        said, rest = now_said, now_rest
    return judged_at


def _footprint(state: EventState) -> tuple[Event, bool]:
    """The fields of an event that eligibility and features use. Confirming changes none of them."""
    return Event(state.onset_s, state.duration_s, state.kind), state.verdict is Verdict.REJECTED
