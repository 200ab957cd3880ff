"""The night at a glance: which traces it has, its strip, and what the analysis marked in it."""

import numpy as np

from ptt_review.events.night import Night
from ptt_review.formats.montage import ChannelChoice, pulse_role
from ptt_review.services import audit
from ptt_review.services.access import recording_row
from ptt_review.services.json_numbers import to_numbers
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.traces.envelope import Grid
from ptt_review.services.traces.scales import LEAST_SPO2_PERCENT
from ptt_review.services.traces.sources import DPTT, PTT, Sources, channel_key
from ptt_review.services.traces.windows import Extremes
from ptt_review.shapes import View
from ptt_review.signals.drops import Drop, find_drops
from ptt_review.signals.series import usable_spans
from ptt_review.vocabulary import ChannelRole, Span

_STRIP_BINS = 2048


class Trace(View):
    """Something that can be drawn."""

    key: str
    """Its name in the `trace` parameter of a window or of scales."""
    label: str
    unit: str
    role: ChannelRole | None = None
    """The role in which the analysis uses it."""
    inverted: bool = False
    """Whether it was recorded upside down. A window gives it as recorded."""
    timed: bool = False
    """Whether PTT runs to its pulses: the pleth, or an arterial line in its place."""


class Strip(View):
    """The whole night in bins from its start. What it does not have is null."""

    step_s: float
    """The length of a bin, a power of two seconds."""
    spo2: Extremes | None
    ptt: Extremes | None
    usable_share: list[float | None] | None
    """The share of each bin that has a PTT."""


class Outline(View):
    """What a viewer needs of a whole night, besides the recording and its events."""

    analysis_id: int | None
    """Null before the night is analysed; the lists of drops, resets and so on are then empty."""
    traces: list[Trace]
    strip: Strip
    drops: list[Drop] = []  # noqa: RUF012
    oximeter_resets_s: list[float] = []  # noqa: RUF012
    """Where an oximeter's sawtooth snaps back, or PTT leaps as if it did."""
    lag_steps_s: list[float] = []  # noqa: RUF012
    """Where the lag of the pleth changes for good."""
    fibrillation: list[Span] = []  # noqa: RUF012
    """The spans, each as start and end, whose rhythm is as irregular as in atrial fibrillation."""


def get_outline(lab: Lab, actor: Actor, recording_id: int) -> Outline:
    """Outline a night, with the beats that reviewers marked as artefact left out."""
    with lab.database.reading() as session:
        row = recording_row(session, recording_id)
        sources = Sources.load(lab, session, row)
    audit.record_visit(lab, actor, recording_id)
    outline = Outline(analysis_id=row.analysis_id, traces=_traces(sources), strip=_strip(sources))
    if sources.night is None:
        return outline
    measurement = sources.night.measurement
    return outline.model_copy(
        update={
            "drops": find_drops(measurement),
            "oximeter_resets_s": measurement.resets_s.tolist(),
            "lag_steps_s": measurement.steps_s.tolist(),
            "fibrillation": list(measurement.fibrillation),
        }
    )


def _night_with_ptt(sources: Sources) -> Night | None:
    return sources.night if pulse_role(sources.montage) else None


def _traces(sources: Sources) -> list[Trace]:
    """The channels in use, then PTT and ΔPTT, then the other channels in the file's order."""
    channels = sources.signals.channels
    pleth_inverted = sources.night is not None and sources.night.measurement.pleth_inverted

    def describe(choice: ChannelChoice, role: ChannelRole | None = None) -> Trace:
        timed = role is not None and role is pulse_role(sources.montage)
        return Trace(
            key=channel_key(choice),
            label=" − ".join(channels[index].label for index in choice.indices),
            unit=channels[choice.index].unit,
            role=role,
            inverted=timed and pleth_inverted,
            timed=timed,
        )

    traces = [describe(choice, role) for role, choice in sources.montage.items()]
    if _night_with_ptt(sources):
        traces += [Trace(key=PTT, label="PTT", unit="ms"), Trace(key=DPTT, label="ΔPTT", unit="ms")]
    choices = (ChannelChoice(channel.index) for channel in channels)
    in_use = {trace.key for trace in traces}
    return traces + [describe(each) for each in choices if channel_key(each) not in in_use]


def _strip(sources: Sources) -> Strip:
    grid = Grid.covering(Span(0, sources.signals.clock.duration_s), _STRIP_BINS)
    spo2 = ptt = usable_share = None
    if choice := sources.montage.get(ChannelRole.SPO2):
        envelope = sources.envelope(channel_key(choice), grid)
        probe_off = ~(envelope.low >= LEAST_SPO2_PERCENT)
        envelope.low[probe_off] = envelope.high[probe_off] = np.nan
        spo2 = None if probe_off.all() else Extremes.of(envelope)
    if night := _night_with_ptt(sources):
        ptt = Extremes.of(sources.envelope(PTT, grid))
        usable_share = _covered_share(usable_spans(night.measurement), grid)
    return Strip(step_s=grid.step_s, spo2=spo2, ptt=ptt, usable_share=usable_share)


def _covered_share(spans: tuple[Span, ...], grid: Grid) -> list[float | None]:
    corners_s = np.array([0.0, *np.ravel(spans)])
    inside = np.arange(len(corners_s)) % 2 == 0  # a span ends at every second corner
    covered_s = np.cumsum(np.diff(corners_s, prepend=0.0) * inside)
    return to_numbers(np.diff(np.interp(grid.edges_s, corners_s, covered_s)) / grid.step_s, 2)
