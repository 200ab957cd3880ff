"""Short pieces of a night's signals, for a figure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ptt_review.analysis.pipeline import UsedChannels, waveform_of
from ptt_review.formats.recording import Recording
from ptt_review.formats.roles import ROLES
from ptt_review.signals.beats import Measurement
from ptt_review.signals.series import Series, ptt_series
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import ChannelRole, Event, Floats, Span

_MAX_POINTS = 1200
_CONTEXT_S = 30.0


@dataclass(frozen=True)
class Excerpt:
    """Samples of a signal, reduced to their extremes if there are many. NaN marks each gap."""

    time_s: Floats
    values: Floats


@dataclass(frozen=True)
class EventTraces:
    """An event with its breathing signals and PTT, from 30 s before it to 30 s after it."""

    event: Event
    breathing: dict[ChannelRole, Excerpt]
    series: Series


def breathing_waveforms(recording: Recording, used: UsedChannels) -> dict[ChannelRole, Waveform]:
    """The airflow and the belts, as far as the night has them."""
    return {
        role: waveform
        for role in ROLES
        if ROLES[role].beside_events and (waveform := waveform_of(recording, used, role))
    }


def event_traces(
    event: Event, breathing: Mapping[ChannelRole, Waveform], measurement: Measurement
) -> EventTraces:
    """Cut the signals around an event."""
    span = Span(event.onset_s - _CONTEXT_S, event.end_s + _CONTEXT_S)
    excerpts = {role: excerpt(waveform, span) for role, waveform in breathing.items()}
    return EventTraces(event, excerpts, ptt_series(measurement, *span))


def excerpt(waveform: Waveform, span: Span) -> Excerpt:
    """A piece of a signal, in no more points than a small figure can show."""
    step = max(int(2 * span.duration_s * waveform.hz / _MAX_POINTS), 1)
    times, values = [np.empty(0)], [np.empty(0)]
    for first_s, samples in waveform.read(*span):
        bins = samples[: len(samples) // step * step].reshape(-1, step)
        extremes = np.sort(np.stack([bins.argmin(axis=1), bins.argmax(axis=1)], axis=1))
        kept = np.unique(extremes + step * np.arange(len(bins))[:, None])
        times.append(first_s + np.append(kept, len(samples)) / waveform.hz)
        values.append(np.append(samples[kept], np.nan))
    return Excerpt(np.concatenate(times), np.concatenate(values))
