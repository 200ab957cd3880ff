"""Short pieces of signal for a glance: of a channel to be chosen, or around an event."""

from dataclasses import dataclass

import numpy as np

from ptt_review.services import audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.pipeline import waveform_of
from ptt_review.services.recordings import access
from ptt_review.services.recordings.catalogue import RecordingSummary, summarise
from ptt_review.services.review.events import ReviewedEvent, get_event
from ptt_review.signals.series import Series, ptt_series
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import ChannelRole, Floats, Span

_MAX_POINTS = 1200
_CONTEXT_S = 30.0
_BREATHING_ROLES = (ChannelRole.AIRFLOW, ChannelRole.THORAX, ChannelRole.ABDOMEN)


@dataclass(frozen=True)
class Excerpt:
    """Samples, thinned to the extremes where they are many. NaN stands in each gap."""

    time_s: Floats
    values: Floats


@dataclass(frozen=True)
class EventExcerpt:
    """An event with its breathing signals and PTT, from half a minute before to as long after."""

    recording: RecordingSummary
    event: ReviewedEvent
    breathing: dict[ChannelRole, Excerpt]
    series: Series


def channel_excerpt(
    lab: Lab, actor: Actor, recording_id: int, index: int, minus: int | None, *, duration_s: float
) -> Excerpt:
    """A channel in the middle of the night's longest stretch, when all sensors should be on."""
    with lab.database.reading() as session:
        recording = access.open_signals(lab, access.recording_row(session, recording_id))
    audit.record_visit(lab, actor, recording_id)
    longest = max(recording.recorded, key=lambda span: span.duration_s)
    start_s = longest.start_s + max(longest.duration_s - duration_s, 0) / 2
    return _excerpt(recording.waveform(index, minus), Span(start_s, start_s + duration_s))


def event_excerpt(lab: Lab, actor: Actor, event_id: int) -> EventExcerpt:
    """The signals around an event."""
    event = get_event(lab, actor, event_id)
    span = Span(event.onset_s - _CONTEXT_S, event.onset_s + event.duration_s + _CONTEXT_S)
    with lab.database.reading() as session:
        row = access.recording_row(session, event.recording_id)
        used = access.load_montage(access.analysis_row(session, row).montage)
        measurement = access.load_night(lab, session, row).measurement
        summary = summarise(session, row.id)
    recording = access.open_signals(lab, row)
    breathing = {
        role: _excerpt(waveform, span)
        for role in _BREATHING_ROLES
        if (waveform := waveform_of(recording, used, role))
    }
    return EventExcerpt(summary, event, breathing, ptt_series(measurement, *span))


def _excerpt(waveform: Waveform, span: Span) -> Excerpt:
    step = max(int(2 * span.duration_s * waveform.hz / _MAX_POINTS), 1)
    times, values = [np.empty(0)], [np.empty(0)]
    for first_s, samples in waveform.read(*span):
        bins = samples[: len(samples) // step * step].reshape(-1, step)
        extremes = np.sort(np.stack([bins.argmin(axis=1), bins.argmax(axis=1)], axis=1))
        kept = np.unique(extremes + step * np.arange(len(bins))[:, None])
        times.append(first_s + np.append(kept, len(samples)) / waveform.hz)
        values.append(np.append(samples[kept], np.nan))
    return Excerpt(np.concatenate(times), np.concatenate(values))
