"""On a split night, airflow moves from the cannula to the flow of the PAP device."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.events.airflow import BASELINE_S, RIPPLE_S
from ptt_review.events.spans import SpanSet
from ptt_review.signals.arrays import runs
from ptt_review.signals.slow import bell_average, slow_copy
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Span

# Long enough for a breath.
_STEP_S = 6.0
# Of the largest excursion that the device's flow keeps up for two minutes.
_LEAST_SHARE = 0.1


def pap_periods(flow: Waveform) -> SpanSet:
    """When the patient breathes through the device. A pause as short as an event is part of it."""
    slow = slow_copy(flow)
    step, width = max(round(_STEP_S * slow.hz), 2), round(BASELINE_S / _STEP_S)
    excursions = {}
    for stretch in slow.stretches:
        if (count := len(stretch.samples) // step) >= width:
            smooth = bell_average(stretch.samples[: count * step], RIPPLE_S * slow.hz)
            excursions[stretch.start_s] = np.ptp(smooth.reshape(count, step), axis=1)
    kept_up = (np.median(sliding_window_view(each, width), axis=1) for each in excursions.values())
    least = _LEAST_SHARE * max((each.max() for each in kept_up), default=np.inf)
    periods: list[Span] = []
    for start_s, excursion in excursions.items():
        edges_s = start_s + np.transpose(runs(excursion > least)) * step / slow.hz
        for first_s, last_s in edges_s.tolist():
            resumes = bool(periods) and first_s - periods[-1].end_s <= BASELINE_S
            periods.append(Span(periods.pop().start_s if resumes else first_s, last_s))
    return SpanSet.of(period for period in periods if period.duration_s >= BASELINE_S)


def during(waveform: Waveform, periods: SpanSet) -> Waveform:
    """A breathing signal within the periods alone."""
    return _cut(waveform, map(Span, periods.start_s, periods.end_s, strict=True))


def outside(waveform: Waveform, periods: SpanSet) -> Waveform:
    """A breathing signal before, between and after the periods."""
    if not periods.duration_s:
        return waveform
    return _cut(
        waveform, map(Span, [-np.inf, *periods.end_s], [*periods.start_s, np.inf], strict=True)
    )


def _cut(waveform: Waveform, spans: Iterable[Span]) -> Waveform:
    slow = slow_copy(waveform)
    return Waveform(slow.hz, tuple(Stretch(*part) for span in spans for part in slow.read(*span)))
