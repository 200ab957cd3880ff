"""Opening stored nights for a study."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy.orm import Session

from ptt_review.analysis.studies.periods import is_scoring
from ptt_review.analysis.studies.studied import StudiedRecording
from ptt_review.errors import Notice
from ptt_review.services.access import Purpose, list_nights, open_night
from ptt_review.services.identity import period_label, shows_identity
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.files import open_signals
from ptt_review.services.nights.snapshot import load_snapshot
from ptt_review.store.tables.recordings import RecordingRow


def open_studied(
    lab: Lab, actor: Actor, recording_id: int, purpose: Purpose = Purpose.EVENTS
) -> StudiedRecording:
    """Open an analysed recording."""
    with lab.database.reading() as session:
        return _load(lab, session, open_night(session, actor, recording_id, purpose))


def open_further(
    lab: Lab, actor: Actor, recording_ids: Sequence[int]
) -> tuple[list[StudiedRecording], list[Notice]]:
    """Open the recordings of further subjects, with a warning if some are left out."""
    with lab.database.reading() as session:
        nights = list_nights(session, actor, Purpose.COHORT, RecordingRow.is_among(recording_ids))
        rows = (
            open_night(session, actor, each, Purpose.COHORT_EVENTS)
            for each in recording_ids
            if each not in nights.left_out
        )
        return [_load(lab, session, row) for row in rows], nights.warnings


def _load(lab: Lab, session: Session, row: RecordingRow) -> StudiedRecording:
    signals = open_signals(lab, row)
    if not shows_identity(session):
        annotations = (
            each
            if is_scoring(each.text)
            else replace(each, text=period_label(lab, session, each.text))
            for each in signals.annotations
        )
        signals = replace(signals, annotations=tuple(annotations))
    return StudiedRecording(row.id, load_snapshot(lab, session, row), signals)
