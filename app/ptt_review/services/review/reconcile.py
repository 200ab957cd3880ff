"""Bringing stored events in line with a new import, without losing anyone's work."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.events.indices import stage_at
from ptt_review.events.spans import SpanSet
from ptt_review.formats.scoring.merge import same_time_indices
from ptt_review.services.nights.parts import load_stages
from ptt_review.services.nights.warnings import set_notices
from ptt_review.store.tables.events import EventRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Event, EventSource, Span, Verdict


def new_event_columns(recording_id: int, source: EventSource, event: Event) -> dict[str, Any]:
    """The row of an event that nobody has reviewed."""
    return {
        "recording_id": recording_id,
        "source": source,
        "imported_onset_s": event.onset_s,
        "imported_duration_s": event.duration_s,
        "imported_kind": event.kind,
        "by_machine": event.by_machine,
        "basis": event.basis,
        "onset_s": event.onset_s,
        "duration_s": event.duration_s,
        "kind": event.kind,
    }


def reconcile_events(
    session: Session, recording: RecordingRow, source: EventSource, events: Sequence[Event]
) -> None:
    """Replace the events of one source with the given events, which are in time order.

    An event that is in both keeps its id. One that has a history stays even if the import no longer
    has it, and is not added again by an import that has it with another kind or rounding.
    """
    rows = session.scalars(select(EventRow).filter_by(recording_id=recording.id)).all()
    stages = load_stages(session, recording.id)
    unmatched = set(range(len(events)))
    kept = 0
    # Reviewed rows are matched first.
    for row in sorted(rows, key=lambda row: -row.version):
        row.stage = stage_at(stages, row.onset_s)
        if row.source is not source:
            continue
        match = _find_match(row, events, unmatched)
        row.left_over = match is None
        if match is not None:
            unmatched.remove(match)
            row.by_machine, row.basis = events[match].by_machine, events[match].basis
        elif not row.version:
            session.delete(row)
        else:
            kept += row.verdict is not Verdict.REJECTED

    new = [events[index] for index in sorted(unmatched)]
    if source is EventSource.PROPOSAL:
        # A new analysis may shift a proposal; what a reviewer has settled is not proposed again.
        settled = SpanSet.of(_span(row) for row in rows if row.version and not row.withdrawn)
        onset_s, end_s = np.array([event.span for event in new]).reshape(-1, 2).T
        new = list(compress(new, ~settled.overlaps(onset_s, end_s)))
    else:
        message = (
            f"Reviewed events that are no longer in any scoring in use: {kept}. They are kept."
        )
        set_notices(recording, "kept", (Notice("reviewed_events_kept", message),) if kept else ())
    if new:
        values = [
            new_event_columns(recording.id, source, event)
            | {"stage": stage_at(stages, event.onset_s)}
            for event in new
        ]
        session.flush()
        session.connection().execute(insert(EventRow), values)


def _find_match(row: EventRow, events: Sequence[Event], unmatched: set[int]) -> int | None:
    imported = Event(row.imported_onset_s, row.imported_duration_s, row.imported_kind)
    near = [index for index in same_time_indices(events, imported) if index in unmatched]
    exact = [index for index in near if events[index] == imported]
    return next(iter(exact or (near if row.version else ())), None)


def _span(row: EventRow) -> Span:
    return Span(row.onset_s, row.onset_s + row.duration_s)
