"""Deriving selection, features and effort from the stored beats and the events as they stand."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session

from ptt_review.events.assessment import Assessment, assess_events, influence_s
from ptt_review.events.night import Night
from ptt_review.events.selection import SelectionRules
from ptt_review.services.columns import assessed_columns
from ptt_review.services.lab import Lab
from ptt_review.services.recordings.access import load_night, settings_in_force
from ptt_review.services.review.doubles import warn_of_doubles
from ptt_review.store.tables.events import EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Event, Span, Verdict

REJECTED = "rejected"
CURVE_DTYPE = "<f4"
_IDS_PER_STATEMENT = 5000


def refresh(
    lab: Lab, session: Session, recording: RecordingRow, *, near: Sequence[Span] | None = None
) -> list[int]:
    """Update all that a change within ``near``, or else anywhere, can affect.

    Returns the ids of the events that were assessed again.
    """
    assessed: list[int] = []
    if near is None or near:
        warn_of_doubles(session, recording)
        if recording.analysis_id is not None:
            night = load_night(lab, session, recording)
            rules = settings_in_force(session, recording)
            assessed = assess_night(session, recording.id, night, rules, near=near)
    count_events(session, recording)
    return assessed


def assess_night(
    session: Session,
    recording_id: int,
    night: Night,
    rules: SelectionRules,
    *,
    near: Sequence[Span] | None = None,
) -> list[int]:
    """Write the segments of a night's events, and return those events' ids."""
    query = select(
        EventRow.id, EventRow.verdict, EventRow.onset_s, EventRow.duration_s, EventRow.kind
    ).filter_by(recording_id=recording_id, withdrawn=False)
    standing: dict[int, Event] = {}
    rejected: dict[int, Event] = {}
    for row in session.execute(query.order_by(EventRow.onset_s, EventRow.id)):
        group = rejected if row.verdict is Verdict.REJECTED else standing
        group[row.id] = Event(row.onset_s, row.duration_s, row.kind)

    # A millisecond more, because the limits of the rule are inclusive.
    reach_s = influence_s(rules) + 0.001

    def is_affected(event: Event) -> bool:
        around = Span(event.onset_s - reach_s, event.end_s + reach_s)
        return near is None or any(map(around.overlaps, near))

    ids, events = list(standing), list(standing.values())
    affected = [index for index, event in enumerate(events) if is_affected(event)]
    assessments = assess_events(night, events, rules, only=affected)
    segments = [_segment(ids[i], found) for i, found in zip(affected, assessments, strict=True)]
    # A rejected event is nothing to its neighbours, but its own figures stay on show.
    for event_id, event in rejected.items():
        if is_affected(event):
            (found,) = assess_events(night, [*events, event], rules, only=[len(events)])
            segments.append(_segment(event_id, found) | {"selected": False, "reason": REJECTED})

    assessed = [segment["event_id"] for segment in segments]
    for first in range(0, len(assessed), _IDS_PER_STATEMENT):
        part = slice(first, first + _IDS_PER_STATEMENT)
        session.execute(delete(SegmentRow).where(SegmentRow.event_id.in_(assessed[part])))
        session.execute(insert(SegmentRow).execution_options(render_nulls=True), segments[part])
    return assessed


def count_events(session: Session, recording: RecordingRow) -> None:
    """Update the counts that lists show, and the revision by which a viewer notices changes."""
    counts = (
        select(
            func.count(),
            func.count().filter(EventRow.verdict != Verdict.UNREVIEWED),
            func.count().filter(SegmentRow.selected),
        )
        .select_from(EventRow)
        .outerjoin(SegmentRow)
        .where(EventRow.recording_id == recording.id, ~EventRow.withdrawn)
    )
    total, reviewed, selected = session.execute(counts).one()
    recording.event_count, recording.reviewed_count = total, reviewed
    recording.selected_count = selected
    recording.revision += 1


def _segment(event_id: int, assessment: Assessment) -> dict[str, Any]:
    return assessed_columns(assessment) | {
        "event_id": event_id,
        "effort": asdict(assessment.effort),
        "curves": assessment.curves.astype(CURVE_DTYPE).tobytes(),
    }
