"""A reviewed night as one EDF+ file."""

from collections.abc import Iterator
from pathlib import Path

from ptt_review.analysis.pipeline import UsedChannels
from ptt_review.analysis.snapshot import NightEvent, NightSnapshot
from ptt_review.formats.edf_writer import OutputSignal, event_annotations, write_edf
from ptt_review.formats.recording import Identification, Recording
from ptt_review.signals.beats import Measurement
from ptt_review.signals.series import ptt_series
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import ChannelRole, Event, EventSource, Verdict

_SERIES_HZ = 8


def write_reviewed_edf(
    path: Path, night: NightSnapshot, recording: Recording, identification: Identification | None
) -> None:
    """Write the channels in use, PTT, ΔPTT, the hypnogram and the reviewed events.

    An annotation cannot say that it is rejected or only proposed, so those events are left out.
    """
    events = [
        Event(event.onset_s, event.duration_s, event.kind, event.is_unchecked)
        for event in night.events
        if _is_scored(event)
    ]
    write_edf(
        path,
        [*_recorded_signals(recording, night.used), *_measured_signals(night.measurement)],
        event_annotations(events, night.stages, night.marks, night.positions, night.bounds),
        clock=recording.clock,
        origin=recording.origin,
        identification=identification,
    )


def _is_scored(event: NightEvent) -> bool:
    if event.source is EventSource.PROPOSAL:
        return event.verdict is Verdict.CONFIRMED
    return event.stands


def _recorded_signals(recording: Recording, used: UsedChannels) -> Iterator[OutputSignal]:
    for role in ChannelRole:
        if choice := used.get(role):
            channel = recording.channels[choice.index]
            label = channel.label if choice.minus is None else role.label
            yield OutputSignal(label, channel.unit, recording.waveform(choice.index, choice.minus))


def _measured_signals(measurement: Measurement) -> list[OutputSignal]:
    parts = [ptt_series(measurement, *span, hz=_SERIES_HZ) for span in measurement.recorded]
    parts = [part for part in parts if len(part.time_s)]
    ptt = tuple(Stretch(float(part.time_s[0]), part.ptt_ms) for part in parts)
    dptt = tuple(Stretch(float(part.time_s[0]), part.dptt_ms) for part in parts)
    return [
        OutputSignal("PTT", "ms", Waveform(_SERIES_HZ, ptt)),
        OutputSignal("dPTT", "ms", Waveform(_SERIES_HZ, dptt)),
    ]
