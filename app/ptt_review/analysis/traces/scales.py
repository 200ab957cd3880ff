"""One scale per trace for the whole night. Scaling each page by itself would hide an apnea."""

import math

import numpy as np

from ptt_review.analysis.traces.keys import SERIES, DerivedSeries, TraceRequest
from ptt_review.analysis.traces.sources import Sources
from ptt_review.formats.roles import ROLES, Pace
from ptt_review.shapes import View
from ptt_review.signals.filters import Filters
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import ChannelRole, Floats

LEAST_SPO2_PERCENT = 40  # oximeters write less, mostly 0, when the probe is off

_EXCERPTS = 96
# An excerpt of a waveform holds some heartbeats. An excerpt of breathing holds an event, and one of
# a trend holds an event with its windows.
_WAVEFORM_EXCERPT_S = 10.0
_BREATHING_EXCERPT_S = 60.0
_TREND_EXCERPT_S = 120.0
# Nearly all excerpts fit the scale, including the large breaths after an event. Anything over twice
# the usual size is a movement, and is clipped so that it does not flatten the rest.
_FITTING_SHARE = 0.97
_MOST_TIMES_USUAL = 2.0
_MARGIN = 0.07
# A sensor that is off still gives noise, but far less than the livelier part of the night.
_LIVE_QUANTILE = 0.8
_LEAST_LIVE_SHARE = 0.1
_LEAST_PTT_SPAN_MS = 30.0
_LEAST_DPTT_SPAN_MS = 20.0
_LEAST_RATE_SPAN_BPM = 20.0
_HIGHEST_SPO2_FLOOR_PERCENT = 85.0


class ScaleRequest(TraceRequest):
    """Which traces' scales are wanted."""


class Scale(View):
    """The values at the bottom and the top of a trace's lane."""

    low: float
    high: float
    level: float | None = None
    """The usual median of a trace whose baseline may wander, so that a lane can follow it."""


def scales_of(sources: Sources, wanted: ScaleRequest) -> dict[str, Scale]:
    """Find a scale for each trace, from excerpts spread evenly over the night."""
    return {key: _scale(sources, key, wanted.filters) for key in dict.fromkeys(wanted.trace)}


def _scale(sources: Sources, key: str, filters: Filters) -> Scale:
    waveform = sources.waveform(key, filters)
    if key == DerivedSeries.PTT:
        return _around_level(_excerpts(waveform, _TREND_EXCERPT_S), least_span=_LEAST_PTT_SPAN_MS)
    if key == DerivedSeries.DPTT:
        return _from_zero(_excerpts(waveform, _TREND_EXCERPT_S))
    if key in SERIES:
        least_span = _LEAST_RATE_SPAN_BPM if key == DerivedSeries.HEART_RATE else 0
        return _around_level(_excerpts(waveform, _BREATHING_EXCERPT_S), least_span=least_span)
    role = sources.role(key)
    if role is ChannelRole.SPO2:
        excerpts = _excerpts(waveform, _TREND_EXCERPT_S)
        if scale := _saturation(excerpts):
            return scale
    is_breathing = role is not None and ROLES[role].pace is Pace.BREATH
    length_s = _BREATHING_EXCERPT_S if is_breathing else _WAVEFORM_EXCERPT_S
    return _around_level(_excerpts(waveform, length_s))


def _excerpts(waveform: Waveform, length_s: float) -> list[Floats]:
    """The values of each excerpt that has any. Gaps do not count as time."""
    lengths = np.array([len(stretch.samples) for stretch in waveform.stretches], dtype=np.int64)
    starts = np.cumsum(lengths) - lengths
    size, total = math.ceil(length_s * waveform.hz), int(lengths.sum())
    excerpts = []
    for position in range(0, total, max(size, math.ceil(total / _EXCERPTS))):
        index = int(np.searchsorted(starts, position, side="right")) - 1
        first = position - int(starts[index])
        values = waveform.stretches[index].samples[first : first + size]
        excerpts.append(values[np.isfinite(values)])
    return [values for values in excerpts if len(values)]


def _around_level(excerpts: list[Floats], *, least_span: float = 0.0) -> Scale:
    # A sensor that was off for most of the night must not set the scale for the rest.
    live = [values for values in excerpts if np.ptp(values) > 0] or excerpts or [np.zeros(1)]
    least = _LEAST_LIVE_SHARE * np.quantile([np.ptp(values) for values in live], _LIVE_QUANTILE)
    live = [values for values in live if np.ptp(values) >= least]
    lows, medians, highs = np.array([np.quantile(values, (0, 0.5, 1)) for values in live]).T
    level = float(np.median(medians))
    below, above = _reach(medians - lows), _reach(highs - medians)
    room = max(_MARGIN * (below + above), (least_span - below - above) / 2) or max(abs(level), 1.0)
    return Scale(low=level - below - room, high=level + above + room, level=level)


def _from_zero(excerpts: list[Floats]) -> Scale:
    reach_ms = _reach(np.array([float(values.max()) for values in excerpts] or [0.0]))
    return Scale(low=0, high=max(math.ceil(reach_ms / 5) * 5, _LEAST_DPTT_SPAN_MS))


def _reach(sizes: Floats) -> float:
    usual, large = np.quantile(sizes, (0.5, _FITTING_SHARE)).tolist()
    return float(min(large, _MOST_TIMES_USUAL * usual) or large)


def _saturation(excerpts: list[Floats]) -> Scale | None:
    """The scale for SpO2; None unless the values are percentages."""
    values = np.concatenate([np.empty(0), *excerpts])
    plausible = values[(values >= LEAST_SPO2_PERCENT) & (values <= 100.5)]
    if not len(plausible):
        return None
    floor = math.floor((np.quantile(plausible, 0.001) - 1) / 5) * 5
    return Scale(low=min(floor, _HIGHEST_SPO2_FLOOR_PERCENT), high=100)
