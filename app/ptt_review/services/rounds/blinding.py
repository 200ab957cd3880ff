"""Starts and ends a reader's blind scoring. `access.py` decides what a blind reader is shown.

No page is locked, since a reader may have clinical work in the same night. But once they have been
shown a night's events, their calls on that night are stored as not blind.
"""

from collections.abc import Sequence

from sqlalchemy import ColumnElement, delete, select
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, Notice
from ptt_review.services.access import Purpose, list_nights, never_seen_by
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.rounds.catalogue import open_round
from ptt_review.store.database import write_on_success
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.rounds import ReaderRow, RoundEventRow, RoundVisitRow
from ptt_review.vocabulary import UserRole


def record_visit(session: Session, actor: Actor, round_id: int) -> None:
    """Note that someone who can score a round has opened it."""
    visit = {"round_id": round_id, "user_name": actor.name}

    def note(session: Session) -> None:
        open_round(session, actor, round_id, lock=True)  # a page sends several requests at once
        session.merge(RoundVisitRow(**visit))

    if actor.may(UserRole.TECHNOLOGIST) and session.get(RoundVisitRow, visit) is None:
        write_on_success(session, note)


def leave_round(lab: Lab, actor: Actor, round_id: int) -> None:
    """Leave a round in which the actor has scored nothing, so that its nights are shown again."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing() as session:
        open_round(session, actor, round_id, lock=True)
        if session.get(ReaderRow, (round_id, actor.name)):
            raise ConflictError(
                "You have started to score this round. Submit your scores to end it."
            )
        session.execute(delete(RoundVisitRow).filter_by(round_id=round_id, user_name=actor.name))


def nights_never_shown(
    session: Session, actor: Actor, *conditions: ColumnElement[bool]
) -> set[int]:
    """Find the nights of some rounds whose own events the actor has never been shown."""
    held = RecordingRow.id.in_(select(RoundEventRow.recording_id).where(*conditions))
    nights = list_nights(session, actor, Purpose.LIST, held, never_seen_by(actor))
    return set(session.scalars(nights.ids))


def list_blind_nights(lab: Lab, actor: Actor, round_id: int) -> set[int]:
    """List the nights of a round on which the actor's calls would be blind."""
    with lab.database.reading() as session:
        row = open_round(session, actor, round_id)
        return nights_never_shown(session, actor, RoundEventRow.round_id == row.id)


def cohort_warnings(lab: Lab, actor: Actor) -> list[Notice]:
    """Say how many nights the tables of all nights leave out to keep the actor blind."""
    with lab.database.reading() as session:
        return list_nights(session, actor, Purpose.COHORT).warnings


def unblind(lab: Lab, actor: Actor, recording_ids: Sequence[int]) -> None:
    """End the actor's blind scoring of some nights."""
    with lab.database.reading() as session:
        nights = RecordingRow.is_among(recording_ids)
        list_nights(session, actor.without_asking(), Purpose.EVENTS, nights)
