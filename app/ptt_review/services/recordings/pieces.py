"""Noticing that the pieces of one night are being stored as nights of their own."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.formats.consecutive import seems_to_continue
from ptt_review.formats.recording import Clock
from ptt_review.services.access import Purpose, list_nights
from ptt_review.services.lab import Actor
from ptt_review.store.tables.recordings import RecordingRow


def piece_notices(
    session: Session, actor: Actor, new: RecordingRow, patient_code: str
) -> tuple[Notice, ...]:
    """Warn if a stored recording with the same channels ends as a new one begins, or vice versa."""
    alike = select(
        RecordingRow.id, RecordingRow.start_date, RecordingRow.start_time, RecordingRow.duration_s
    ).filter_by(montage_signature=new.montage_signature)
    alike = alike.where(list_nights(session, actor, Purpose.LIST).condition)
    if patient_code:
        alike = alike.where(RecordingRow.patient_code.in_(("", patient_code)))
    own = Clock(new.start_date, new.start_time, new.duration_s)
    for row in session.execute(alike.where(RecordingRow.id != new.id)).all():
        other = Clock(row.start_date, row.start_time, row.duration_s)
        if seems_to_continue(other, own) or seems_to_continue(own, other):
            message = (
                f"This file and recording {row.id} are consecutive, and may be parts of one night. "
                "Each counts as a night, with an AHI of its own. If they are one, add "
                'the files together as "One night in several files", and delete the parts.'
            )
            return (Notice("piece_of_night", message),)
    return ()
