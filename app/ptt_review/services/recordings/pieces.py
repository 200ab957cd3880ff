"""Detecting that the files of one night are being stored as separate nights."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.formats.recording import Clock
from ptt_review.formats.succession import pause_between, seems_to_continue
from ptt_review.formats.summer_time import is_clock_change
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
                "Each file now counts as a separate night, with its own AHI. If they are one "
                "night, drop the files together on the Recordings page, make them one night there, "
                "and delete the parts."
            )
            return (Notice("piece_of_night", message),)
        if _meet_at_clock_change(other, own) or _meet_at_clock_change(own, other):
            message = (
                f"This file and recording {row.id} are one hour apart, as happens at a change to "
                "or from summer time, and may be parts of one night. Each file now counts as a "
                "separate night, with its own AHI. If they are one night, export it as one file, "
                "and delete the parts."
            )
            return (Notice("piece_of_night", message),)
    return ()


def _meet_at_clock_change(before: Clock, after: Clock) -> bool:
    pause_s = pause_between(before, after)
    if pause_s is None or not (before.start_date and after.start_date):
        return False
    # One-hour recordings that start at the same time also overlap by one hour.
    starts_later = before.duration_s + pause_s > 0
    return starts_later and is_clock_change(before, before.duration_s, pause_s)
