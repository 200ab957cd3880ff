"""What a stored night's rates are counted from."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypedDict

from sqlalchemy import Row, select
from sqlalchemy.orm import Session

from ptt_review.analysis.pipeline import EVENTS_PROPOSED
from ptt_review.events.second_look import ReadEvent
from ptt_review.formats.scoring.labels import suggests_breathing
from ptt_review.services import access
from ptt_review.store.tables.events import IS_LISTED, EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow, ScoringRow
from ptt_review.vocabulary import Bounds, EventSource, StageRun

# The `reading_version` of a night that release 0.1.0 analysed.
_FIRST_READING = 1
# Whole events, with their features and swings, would take several times as long to read.
_EVENTS = (
    select(
        EventRow.onset_s,
        EventRow.duration_s,
        EventRow.kind,
        EventRow.imported_kind,
        EventRow.source,
        EventRow.by_machine,
        EventRow.verdict,
        SegmentRow.reason,
        SegmentRow.suggestion,
    )
    .join(SegmentRow)
    .where(IS_LISTED)
    .order_by(EventRow.onset_s)
)


class Terms(TypedDict):
    """The arguments of `night_figures` that decide what counts, and per hour of what."""

    stages: list[StageRun]
    bounds: Bounds
    possible_events: int
    earlier_rules: bool


class Counting(NamedTuple):
    """A night's listed events as ``rows``, and as ``events`` unless nobody has looked for any."""

    rows: Sequence[Row[*tuple[Any, ...]]]
    events: list[ReadEvent] | None
    terms: Terms


def load_counting(session: Session, row: RecordingRow) -> Counting:
    """Load them, for an analysed night."""
    events = session.execute(_EVENTS.where(EventRow.recording_id == row.id)).all()
    read = [
        ReadEvent(
            *(event.onset_s, event.duration_s, event.kind),
            suggestion=event.suggestion,
            verdict=event.verdict,
            imported_kind=event.imported_kind,
            drawn=event.source is EventSource.REVIEWER,
        )
        for event in events
    ]
    terms = Terms(
        stages=access.load_stages(session, row.id),
        bounds=access.load_bounds(row),
        possible_events=_possible_events(session, row),
        earlier_rules=row.reading_version == _FIRST_READING,
    )
    # A few drawn or left-over events do not make a scoring, and must not pass for a low index.
    return Counting(events, read if row.scored or has_proposals(row) else None, terms)


def has_proposals(row: RecordingRow) -> bool:
    """Whether, for want of a scoring, events were proposed from the signals."""
    return any(each["code"] == EVENTS_PROPOSED for step in row.notices.values() for each in step)


def _possible_events(session: Session, row: RecordingRow) -> int:
    """Of scorings that release 0.1.0 read, only the words of the unknown labels are at hand."""
    if row.possible_events is not None or not row.scored:
        return row.possible_events or 0
    in_use = select(ScoringRow.unknown_labels).filter_by(recording_id=row.id, in_use=True)
    counts = [pair for labels in session.scalars(in_use) for pair in labels.items()]
    return sum(count for label, count in counts if suggests_breathing(label))
