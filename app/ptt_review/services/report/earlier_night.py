"""The earlier night of a patient that a report includes."""

from sqlalchemy import Select, false, or_
from sqlalchemy.orm import Session

from ptt_review.errors import InputError
from ptt_review.services.access import Purpose, list_nights, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.state import record_change
from ptt_review.services.recordings.catalogue import RecordingSummary, load_summaries
from ptt_review.store.tables.accounts import NightChange
from ptt_review.store.tables.recordings import RecordingRow


def list_earlier_nights(lab: Lab, actor: Actor, recording_id: int) -> list[RecordingSummary]:
    """List the earlier nights that a night's report can include."""
    with lab.database.reading() as session:
        ids = _eligible(session, actor, open_night(session, actor, recording_id, Purpose.LIST))
        return list(load_summaries(session, RecordingRow.id.in_(ids)).values())


def earlier_night_id(session: Session, actor: Actor, night: RecordingRow) -> int | None:
    """Give the chosen night, unless it has been deleted or now belongs to another patient."""
    if night.earlier_night_id is None:
        return None
    return session.scalar(_eligible(session, actor, night).filter_by(id=night.earlier_night_id))


def choose_earlier_night(
    session: Session, actor: Actor, night: RecordingRow, earlier_id: int | None
) -> None:
    """Choose the earlier night for the report of a locked night. None removes the choice."""
    if earlier_id and earlier_id not in session.scalars(_eligible(session, actor, night)).all():
        raise InputError(
            f"Recording {earlier_id} cannot be the earlier night. Choose an analysed night with "
            "the same patient code that was not recorded later."
        )
    if earlier_id != night.earlier_night_id:
        night.earlier_night_id = earlier_id
        record_change(session, actor, night, NightChange.EARLIER_NIGHT, "report's earlier night")


def _eligible(session: Session, actor: Actor, night: RecordingRow) -> Select[int]:
    conditions = [
        RecordingRow.patient_code == night.patient_code if night.patient_code else false(),
        RecordingRow.id != night.id,
        RecordingRow.analysis_id.is_not(None),
    ]
    if night.start_date:
        start_date = RecordingRow.start_date
        conditions.append(or_(start_date.is_(None), start_date <= night.start_date))
    return list_nights(session, actor, Purpose.LIST, *conditions).ids
