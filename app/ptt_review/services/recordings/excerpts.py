"""Short pieces of signal for a glance: of a channel to be chosen, or around an event."""

from dataclasses import dataclass

from ptt_review.analysis.excerpts import (
    EventTraces,
    Excerpt,
    breathing_waveforms,
    event_traces,
    excerpt,
)
from ptt_review.services import access, audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.recordings.catalogue import RecordingSummary, summarise
from ptt_review.services.review.events import ReviewedEvent, get_event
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
    """A channel in the middle of the night's longest stretch, when all sensors should be on."""
    with lab.database.reading() as session:
        recording = access.open_signals(lab, access.recording_row(session, recording_id))
    audit.record_visit(lab, actor, recording_id)
    longest = max(recording.recorded, key=lambda span: span.duration_s)
    start_s = longest.start_s + max(longest.duration_s - duration_s, 0) / 2
    return excerpt(recording.waveform(index, minus), Span(start_s, start_s + duration_s))


def event_excerpt(lab: Lab, actor: Actor, event_id: int) -> EventExcerpt:
    """The signals around an event."""
    event = get_event(lab, actor, event_id)
    with lab.database.reading() as session:
        row = access.recording_row(session, event.recording_id)
        used = access.load_montage(access.analysis_row(session, row).montage)
        measurement = access.load_night(lab, session, row).measurement
        summary = summarise(session, row.id)
    breathing = breathing_waveforms(access.open_signals(lab, row), used)
    timed = Event(event.onset_s, event.duration_s, event.kind)
    return EventExcerpt(summary, event, event_traces(timed, breathing, measurement))
