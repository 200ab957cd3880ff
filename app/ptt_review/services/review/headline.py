"""Keeping a night's AHI and central share on its row, so that a list need not work them out."""

from collections.abc import Iterator

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import NotFoundError, StorageError
from ptt_review.events.figures import headline_figures
from ptt_review.logs import log_fault
from ptt_review.services import access
from ptt_review.services.lab import Lab
from ptt_review.services.review.counting import load_counting
from ptt_review.signals.beats import Measurement
from ptt_review.store.tables.recordings import RecordingRow


def update_headline(session: Session, row: RecordingRow, measurement: Measurement) -> None:
    """Bring a locked night's figures up to date with its events."""
    _, events, terms = load_counting(session, row)
    headline = headline_figures(measurement, events, **terms)
    row.ahi, row.ahi_basis, row.ahi_is_partial, row.central_share = headline


def fill_headlines(lab: Lab) -> Iterator[int]:
    """Work them out where an earlier release has not: a night at each step, the newest first."""
    lacking = select(RecordingRow.id).where(
        RecordingRow.analysis_id.is_not(None), RecordingRow.ahi_basis.is_(None)
    )
    with lab.database.reading() as session:
        recording_ids = session.scalars(lacking.order_by(RecordingRow.id.desc())).all()
    for recording_id in recording_ids:
        try:
            _fill(lab, recording_id)
        except StorageError:
            raise
        except NotFoundError:  # deleted meanwhile
            pass
        except Exception as error:  # noqa: BLE001 - a damaged night must not hold up the others
            log_fault(f"Listing recording {recording_id}", error)
        yield recording_id


def _fill(lab: Lab, recording_id: int) -> None:
    with lab.database.reading() as session:
        row = access.recording_row(session, recording_id)
        measurement = access.load_measurement(session, row.analysis_id or 0)
    with lab.database.writing() as session:
        row = access.recording_row(session, recording_id, lock=True, even_if_signed=True)
        if row.ahi_basis is None:  # else an edit or a new analysis has done it
            update_headline(session, row, measurement)
