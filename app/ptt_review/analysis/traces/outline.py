"""The night at a glance: which traces it has, its strip, and what the analysis marked in it."""

import numpy as np

from ptt_review.analysis.traces.envelope import Grid
from ptt_review.analysis.traces.keys import DerivedSeries, channel_key
from ptt_review.analysis.traces.listing import Trace, list_derived, list_traces
from ptt_review.analysis.traces.scales import LEAST_SPO2_PERCENT
from ptt_review.analysis.traces.sources import Sources
from ptt_review.analysis.traces.windows import Extremes
from ptt_review.events.night import Night
from ptt_review.formats.json_numbers import to_numbers
from ptt_review.formats.montage import pulse_role
from ptt_review.shapes import View
from ptt_review.signals.desaturations import Desaturation
from ptt_review.signals.drops import Drop, find_drops
from ptt_review.signals.series import usable_spans
from ptt_review.vocabulary import ChannelRole, Span

_STRIP_BINS = 2048


class Strip(View):
    """The whole night in bins from its start. A signal that the night lacks is null."""

    step_s: float
    """The length of a bin, a power of two seconds."""
    spo2: Extremes | None
    ptt: Extremes | None
    usable_share: list[float | None] | None
    """The share of each bin that has a PTT."""


class Outline(View):
    """What a viewer needs of a whole night, besides the recording and its events."""

    analysis_id: int | None
    """The id of the analysis in use.

    It is null before the night is analysed. The lists of drops, resets and so on are then empty.
    """
    traces: list[Trace]
    """The channels in use, then PTT and ΔPTT, then the other channels in the file's order."""
    derived: list[Trace]
    """What else can be drawn: series of the beats, and derivations that the file does not store."""
    strip: Strip
    drops: list[Drop] = []  # noqa: RUF012
    desaturations: list[Desaturation] = []  # noqa: RUF012
    """The falls of three points or more that were found in SpO2, each up to its nadir."""
    oximeter_resets_s: list[float] = []  # noqa: RUF012
    """The times at which an oximeter's sawtooth resets, or PTT jumps as if it did."""
    lag_steps_s: list[float] = []  # noqa: RUF012
    """The times of lasting changes in the delay of the pleth."""
    fibrillation: list[Span] = []  # noqa: RUF012
    """The spans, each as start and end, whose rhythm is as irregular as in atrial fibrillation."""


def outline_of(sources: Sources) -> Outline:
    """Outline a night, with the beats that reviewers marked as artefact left out."""
    outline = Outline(
        analysis_id=sources.analysis_id,
        traces=list_traces(sources),
        derived=list_derived(sources),
        strip=_strip(sources),
    )
    if sources.night is None:
        return outline
    measurement = sources.night.measurement
    saturation = measurement.saturation
    return outline.model_copy(
        update={
            "drops": find_drops(measurement),
            "desaturations": list(saturation.desaturations) if saturation else [],
            "oximeter_resets_s": measurement.resets_s.tolist(),
            "lag_steps_s": measurement.steps_s.tolist(),
            "fibrillation": list(measurement.fibrillation),
        }
    )


def _night_with_ptt(sources: Sources) -> Night | None:
    return sources.night if pulse_role(sources.montage) else None


def _strip(sources: Sources) -> Strip:
    grid = Grid.covering(Span(0, sources.signals.clock.duration_s), _STRIP_BINS)
    spo2 = ptt = usable_share = None
    if choice := sources.montage.get(ChannelRole.SPO2):
        envelope = sources.envelope(channel_key(choice), grid)
        probe_off = ~(envelope.low >= LEAST_SPO2_PERCENT)
        envelope.low[probe_off] = envelope.high[probe_off] = np.nan
        spo2 = None if probe_off.all() else Extremes.of(envelope)
    if night := _night_with_ptt(sources):
        ptt = Extremes.of(sources.envelope(DerivedSeries.PTT, grid))
        usable_share = _covered_share(usable_spans(night.measurement), grid)
    return Strip(step_s=grid.step_s, spo2=spo2, ptt=ptt, usable_share=usable_share)


def _covered_share(spans: tuple[Span, ...], grid: Grid) -> list[float | None]:
    corners_s = np.array([0.0, *np.ravel(spans)])
    inside = np.arange(len(corners_s)) % 2 == 0  # a span ends at every second corner
    covered_s = np.cumsum(np.diff(corners_s, prepend=0.0) * inside)
    return to_numbers(np.diff(np.interp(grid.edges_s, corners_s, covered_s)) / grid.step_s, 2)
