"""Bringing stored events in line with a new import, without losing anyone's work."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.events.indices import stage_at
from ptt_review.services.merging import same_time_indices
from ptt_review.services.recordings.access import load_stages, set_notices
from ptt_review.store.tables.events import EventRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Event, EventSource, Span, Verdict


def new_event_row(recording_id: int, source: EventSource, event: Event) -> EventRow:
    """An event that nobody has reviewed."""
    return EventRow(
        recording_id=recording_id,
        source=source,
        imported_onset_s=event.onset_s,
        imported_duration_s=event.duration_s,
        imported_kind=event.kind,
        onset_s=event.onset_s,
        duration_s=event.duration_s,
        kind=event.kind,
    )


def reconcile_events(
    session: Session, recording: RecordingRow, source: EventSource, events: Sequence[Event]
) -> None:
    """Make the events of one source those given, which are in time order.

    An event that is in both keeps its id. One that has a history stays even if the import no
    longer has it, and is not doubled by an import that has it with another kind or rounding.
    """
    rows = session.scalars(select(EventRow).filter_by(recording_id=recording.id)).all()
    unmatched = set(range(len(events)))
    left_over = 0
    # Reviewed rows choose first.
    for row in sorted((row for row in rows if row.source is source), key=lambda row: -row.version):
        match = _find_match(row, events, unmatched)
        if match is not None:
            unmatched.remove(match)
        elif not row.version:
            session.delete(row)
        else:
            left_over += row.verdict is not Verdict.REJECTED
    new = [events[index] for index in sorted(unmatched)]
    if source is EventSource.PROPOSAL:
        # A new analysis may shift a proposal; what a reviewer has settled is not proposed again.
        settled = [_span(row) for row in rows if row.version and not row.withdrawn]
        new = [event for event in new if not any(map(event.span.overlaps, settled))]
    session.add_all(new_event_row(recording.id, source, event) for event in new)
    if source is EventSource.SCORING:
        message = (
            f"Reviewed events that no scoring in use has any more: {left_over}. They are kept."
        )
        notices = (Notice("reviewed_events_kept", message),) if left_over else ()
        set_notices(recording, "kept", notices)

    stages = load_stages(session, recording.id)
    for row in session.scalars(select(EventRow).filter_by(recording_id=recording.id)):
        row.stage = stage_at(stages, row.onset_s)


def _find_match(row: EventRow, events: Sequence[Event], unmatched: set[int]) -> int | None:
    imported = Event(row.imported_onset_s, row.imported_duration_s, row.imported_kind)
    near = [index for index in same_time_indices(events, imported) if index in unmatched]
    exact = [index for index in near if events[index] == imported]
    return next(iter(exact or (near if row.version else ())), None)


def _span(row: EventRow) -> Span:
    return Span(row.onset_s, row.onset_s + row.duration_s)
