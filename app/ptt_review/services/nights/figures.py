"""A night's figures, stored so that lists and tables of many nights need not calculate them.

The few figures that the worklist shows are updated with every edit. The full findings are stored
with their revision, and are calculated again when the night has a newer revision.
"""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review import __version__
from ptt_review.analysis.findings import findings_of
from ptt_review.analysis.pipeline import is_left_to_proposals
from ptt_review.errors import NotFoundError, StorageError
from ptt_review.events.figures import headline_figures
from ptt_review.events.second_look import ReadEvent
from ptt_review.logs import log_fault
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import OPERATOR, Lab
from ptt_review.services.nights import earlier_releases, parts, state
from ptt_review.services.nights.snapshot import load_snapshot
from ptt_review.services.nights.warnings import FROM_FIGURES, set_notices
from ptt_review.signals.beats import Measurement
from ptt_review.store.tables.events import IS_LISTED, EventRow, SegmentRow
from ptt_review.store.tables.recordings import FiguresRow, RecordingRow
from ptt_review.vocabulary import EventSource, Mechanism

# The condition that joins a night to its stored findings, if those are still current.
IS_FRESH = (
    (FiguresRow.recording_id == RecordingRow.id)
    & (FiguresRow.revision == RecordingRow.revision)
    & (FiguresRow.version == __version__)
)
# Whole events, with their features, would take several times as long to read.
_TO_COUNT = (
    select(EventRow.onset_s, EventRow.duration_s, EventRow.kind, EventRow.verdict, EventRow.source)
    .add_columns(SegmentRow.suggestion)
    .outerjoin(SegmentRow)
    .where(IS_LISTED)
    .order_by(EventRow.onset_s)
)


def update_headline(session: Session, row: RecordingRow, measurement: Measurement) -> None:
    """Update the figures that lists show for a locked night, from its events."""
    found = session.execute(_TO_COUNT.where(EventRow.recording_id == row.id))
    events = [
        ReadEvent(
            *(onset_s, duration_s, kind),
            verdict=verdict,
            drawn=source is EventSource.REVIEWER,
            suggestion=suggestion or Mechanism.UNSURE,
        )
        for onset_s, duration_s, kind, verdict, source, suggestion in found
    ]
    proposed = state.is_proposed(session, row)
    settings, used = state.settings_in_force(session, row), state.montage_in_force(session, row)
    headline = headline_figures(
        measurement,
        events if row.scored or proposed else None,
        stages=parts.load_stages(session, row.id),
        bounds=parts.load_bounds(row),
        possible_events=earlier_releases.possible_events(session, row),
        earlier_rules=earlier_releases.is_of_first_release(row),
        pap_start=parts.load_pap_start(row),
        proposing=is_left_to_proposals(settings, used, scored=row.scored, proposed=proposed),
    )
    columns = headline._asdict()
    if columns.pop("notices") or FROM_FIGURES in row.notices:
        set_notices(row, FROM_FIGURES, headline.notices)
    for name, value in columns.items():
        setattr(row, name, value)


def store_findings(lab: Lab, recording_id: int) -> dict[str, Any]:
    """Calculate and return a night's findings. Store them unless the night has changed since."""
    with lab.database.reading() as session:
        row = open_night(session, OPERATOR, recording_id, Purpose.LIST)
        night, revision = load_snapshot(lab, session, row, in_passing=True), row.revision
    findings = findings_of(night).model_dump(mode="json")
    with lab.database.writing() as session:
        row = open_night(session, OPERATOR, recording_id, Purpose.MANAGE)
        if row.revision == revision:
            stored = {"revision": revision, "version": __version__, "findings": findings}
            session.merge(FiguresRow(recording_id=recording_id, **stored))
            row.ptt_reliability = night.figures.ptt.reliability.verdict
            if earlier_releases.has_earlier_reading(row):  # its release stored fewer figures
                update_headline(session, row, night.measurement)
    return findings


def renew_findings(lab: Lab) -> Iterator[int]:
    """Store the findings of the nights that lack them: one at each step, the newest first."""
    stale = select(RecordingRow.id).outerjoin(FiguresRow, IS_FRESH)
    stale = stale.where(FiguresRow.recording_id.is_(None), RecordingRow.analysis_id.is_not(None))
    with lab.database.reading() as session:
        recording_ids = session.scalars(stale.order_by(RecordingRow.id.desc())).all()
    for recording_id in recording_ids:
        try:
            store_findings(lab, recording_id)
        except StorageError:
            raise
        except NotFoundError:  # deleted meanwhile
            pass
        except Exception as error:  # noqa: BLE001 - a damaged night must not hold up the others
            log_fault(f"Calculating the figures of recording {recording_id}", error)
        yield recording_id
