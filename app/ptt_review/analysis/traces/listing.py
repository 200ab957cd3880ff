"""Which traces a night has, and how each is usually shown."""

from functools import lru_cache

from ptt_review.analysis.traces.keys import DerivedSeries, channel_key
from ptt_review.analysis.traces.sources import Sources
from ptt_review.formats.channel_types import Site, channel_type, find_sites
from ptt_review.formats.montage import ChannelChoice, pulse_role
from ptt_review.formats.recording import RecordedChannel
from ptt_review.formats.roles import ChannelType
from ptt_review.shapes import View
from ptt_review.signals.filters import NO_FILTERS, Filters
from ptt_review.vocabulary import ChannelRole

# High-pass and low-pass, in Hz. Nasal pressure has no high-pass, which would hide flow limitation.
_USUAL_BANDS_HZ = {
    ChannelType.EEG: (0.3, 35),
    ChannelType.EOG: (0.3, 35),
    ChannelType.EMG: (10, 100),
    ChannelType.SNORING: (10, 100),
    ChannelType.ECG: (0.3, 70),
    ChannelType.THERMAL_AIRFLOW: (0.1, 15),
    ChannelType.BELT: (0.1, 15),
    ChannelType.AIRFLOW: (None, 100),
}
# An EMG or snore channel is treated as an envelope if its rate is under this multiple of its
# high-pass frequency.
_LEAST_SAMPLES_PER_CYCLE = 5


class Trace(View):
    """A signal or a derived series that the viewer can draw."""

    key: str
    """The trace's name in the `trace` parameter of a request for a window or for scales."""
    label: str
    unit: str
    role: ChannelRole | None = None
    """The role in which the analysis uses this channel."""
    inverted: bool = False
    """Whether the channel was recorded upside down. A window returns it as recorded."""
    timed: bool = False
    """Whether PTT is measured to this channel's pulses: the pleth, or else an arterial line."""
    type: ChannelType | None = None
    """The kind of sensor, where that is known."""
    site: Site | None = None
    """The channel's place in a montage, if it is the best channel for that place."""
    hz: float | None = None
    """The sampling rate; null for a series with a value per beat."""
    usual_filters: Filters = NO_FILTERS
    """The usual filters for this type of channel. A window applies filters only on request."""


def list_traces(sources: Sources) -> list[Trace]:
    """The channels in use, then PTT and ΔPTT, then the other channels in the file's order."""
    traces = [_describe(sources, choice, role) for role, choice in sources.montage.items()]
    if sources.night and sources.night.measurement.has_ecg and pulse_role(sources.montage):
        traces += [
            Trace(key=DerivedSeries.PTT, label="PTT", unit="ms"),
            Trace(key=DerivedSeries.DPTT, label="ΔPTT", unit="ms"),
        ]
    choices = (ChannelChoice(channel.index) for channel in sources.signals.channels)
    in_use = {trace.key for trace in traces}
    return traces + [_describe(sources, c) for c in choices if channel_key(c) not in in_use]


def list_derived(sources: Sources) -> list[Trace]:
    """The per-beat series, and any derivation against a mastoid that the file does not store."""
    channels, montage = sources.signals.channels, sources.montage
    series = []
    has_beats = sources.night is not None and sources.night.measurement.has_ecg
    if sources.night and not has_beats and pulse_role(montage):
        series.append((DerivedSeries.HEART_RATE, "Pulse rate", "bpm"))
    if has_beats:
        ecg = channels[montage[ChannelRole.ECG].index]
        series += [
            (DerivedSeries.HEART_RATE, "Heart rate", "bpm"),
            (DerivedSeries.QRS_BREATHING, "Breathing from the QRS shape", ecg.unit),
        ]
    if has_beats and (role := pulse_role(montage)):
        unit = channels[montage[role].index].unit
        baseline = "Pleth baseline" if role is ChannelRole.PLETH else "Mean arterial pressure"
        series += [
            (DerivedSeries.PULSE_AMPLITUDE, "Pulse amplitude", unit),
            (DerivedSeries.PLETH_BASELINE, baseline, unit),
        ]
    pairs = [choice for choice in _sites(channels) if choice.minus is not None]
    return [
        *(Trace(key=key, label=label, unit=unit) for key, label, unit in series),
        *(_describe(sources, choice) for choice in pairs),
    ]


def _describe(sources: Sources, choice: ChannelChoice, role: ChannelRole | None = None) -> Trace:
    channels = sources.signals.channels
    channel = channels[choice.index]
    timed = role is not None and role is pulse_role(sources.montage)
    its_type = channel_type(channel, role)
    return Trace(
        key=channel_key(choice),
        label=" − ".join(channels[index].label for index in choice.indices),
        unit=channel.unit,
        role=role,
        inverted=timed and sources.night is not None and sources.night.measurement.pleth_inverted,
        timed=timed,
        type=its_type,
        site=None if role else _sites(channels).get(choice),
        hz=channel.hz,
        usual_filters=_usual_filters(its_type, channel),
    )


@lru_cache(maxsize=8)
def _sites(channels: tuple[RecordedChannel, ...]) -> dict[ChannelChoice, Site]:
    return {choice: site for site, choice in find_sites(channels).items()}


def _usual_filters(its_type: ChannelType | None, channel: RecordedChannel) -> Filters:
    if its_type not in _USUAL_BANDS_HZ or channel.unit.lower() == "db":
        return NO_FILTERS
    high_pass_hz, low_pass_hz = _USUAL_BANDS_HZ[its_type]
    if high_pass_hz and channel.hz < _LEAST_SAMPLES_PER_CYCLE * high_pass_hz:
        return NO_FILTERS
    return Filters(high_pass_hz, low_pass_hz if low_pass_hz < channel.hz / 2 else None)
