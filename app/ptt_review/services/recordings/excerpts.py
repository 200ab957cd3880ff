"""Short excerpts of signals: a preview of a channel, or the signals around an event."""

from dataclasses import dataclass

from ptt_review.analysis.excerpts import (
    EventTraces,
    Excerpt,
    breathing_waveforms,
    event_traces,
    excerpt,
)
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.files import open_signals
from ptt_review.services.nights.parts import load_night
from ptt_review.services.nights.state import montage_in_force
from ptt_review.services.recordings.catalogue import RecordingSummary, load_summaries
from ptt_review.services.review.events import ReviewedEvent, load_event, open_night_of
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Event, Span


@dataclass(frozen=True)
class EventExcerpt:
    """A stored event, with the signals around it."""

    recording: RecordingSummary
    event: ReviewedEvent
    traces: EventTraces


def channel_excerpt(
    lab: Lab, actor: Actor, recording_id: int, index: int, minus: int | None, *, duration_s: float
) -> Excerpt:
    """An excerpt from the middle of the longest recorded span, when all sensors should be on."""
    with lab.database.reading() as session:
        recording = open_signals(lab, open_night(session, actor, recording_id, Purpose.SIGNALS))
    longest = max(recording.recorded, key=lambda span: span.duration_s)
    start_s = longest.start_s + max(longest.duration_s - duration_s, 0) / 2
    return excerpt(recording.waveform(index, minus), Span(start_s, start_s + duration_s))


def event_excerpt(
    lab: Lab, actor: Actor, event_id: int, *, is_example: bool = False
) -> EventExcerpt:
    """The signals around an event that the actor picked, or that is shown as an example."""
    purpose, detail = (
        (Purpose.COHORT_EXAMPLE, "one example") if is_example else (Purpose.EVENTS, "")
    )
    with lab.database.reading() as session:
        row = open_night_of(session, actor, event_id, purpose, detail)
        event, used = load_event(session, event_id), montage_in_force(session, row)
        measurement = load_night(lab, session, row).measurement
        summary = load_summaries(session, RecordingRow.id == row.id)[row.id]
        breathing = breathing_waveforms(open_signals(lab, row), used)
    timed = Event(event.onset_s, event.duration_s, event.kind)
    return EventExcerpt(summary, event, event_traces(timed, breathing, measurement))
