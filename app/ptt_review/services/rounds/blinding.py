"""Who is still blind to a night.

No page is locked, since a reader may have clinical work in the same night. But the audit log knows
who has been shown a night's events, and their calls from then on are stored as not blind.
"""

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from ptt_review.services import audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.rounds.results import RoundScope
from ptt_review.store.tables.rounds import ReaderRow, RoundEventRow
from ptt_review.vocabulary import UserRole


def blind_nights(session: Session, actor: Actor, *conditions: ColumnElement[bool]) -> set[int]:
    """Of the nights of some rounds' events, those whose own events the actor has never seen."""
    nights = set(session.scalars(select(RoundEventRow.recording_id).where(*conditions).distinct()))
    return nights - audit.seen_nights(session, actor, nights)


def list_blind_nights(lab: Lab, actor: Actor, round_id: int) -> set[int]:
    """The nights of a round on which the actor's calls would be blind."""
    with lab.database.reading() as session:
        return blind_nights(session, actor, RoundEventRow.round_id == round_id)


def round_spoilt_by_night(lab: Lab, actor: Actor, recording_id: int) -> int | None:
    """A round that the actor is scoring, and would no longer be blind in on opening a night."""
    at_work = select(ReaderRow.round_id).filter_by(user_name=actor.name, finished_at=None)
    held = (RoundEventRow.recording_id == recording_id, RoundEventRow.round_id.in_(at_work))
    with lab.database.reading() as session:
        if not blind_nights(session, actor, *held):
            return None
        return session.scalar(select(RoundEventRow.round_id).where(*held).limit(1))


def nights_spoilt_by_results(lab: Lab, actor: Actor, scope: RoundScope) -> set[int]:
    """The nights that the actor could still score blind, and that some results would uncover."""
    if not actor.may(UserRole.REVIEWER):
        return set()
    finished = select(ReaderRow.round_id).where(ReaderRow.finished_at.is_not(None))
    with_results = select(RoundEventRow.recording_id).correlate(None)
    with_results = with_results.where(*scope.conditions(), RoundEventRow.round_id.in_(finished))
    with lab.database.reading() as session:
        return blind_nights(
            session,
            actor,
            RoundEventRow.recording_id.in_(with_results),
            RoundEventRow.round_id.not_in(finished.filter_by(user_name=actor.name)),
        )


def unblind(lab: Lab, actor: Actor, recording_ids: list[int]) -> None:
    """Give up being blind to some nights."""
    audit.record_visit(lab, actor, *recording_ids)
