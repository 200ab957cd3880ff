"""Heart rate from the R waves or else the pleth, over a few beats as an oximeter shows it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.events.spans import SpanSet
from ptt_review.signals.arrays import runs
from ptt_review.signals.beats import Measurement, Rejection
from ptt_review.vocabulary import Floats, Span

# The median of this many intervals ignores a missed beat, or a premature beat with its pause.
_INTERVALS = 7
# A longer interval is treated as lost signal.
_LONGEST_INTERVAL_S = 3.0
# Each pair is a rate in beats a minute, and the seconds for which the heart must stay below it.
_INFANT_BRADYCARDIA = ((50, 5), (60, 15))


@dataclass(frozen=True)
class HeartRate:
    """Heart rate in beats a minute, over sleep or, without stages, over the recording time.

    The extremes are medians of seven intervals in a row, so no single beat makes one.
    ``source`` is ``pleth`` on a night without an ECG, where this is the pulse rate.
    ``hours`` is the time with heartbeats, on which the figures rest.
    """

    mean_bpm: float | None = None
    lowest_bpm: float | None = None
    highest_bpm: float | None = None
    source: Literal["ecg", "pleth"] | None = None
    hours: float | None = None


def heart_rate(measurement: Measurement, time: SpanSet) -> HeartRate:
    """The mean, lowest and highest heart rate within a time."""
    time_s = heartbeats_s(measurement)
    interval_s, steady_bpm = _intervals_s(time_s), steady_rate_bpm(time_s)
    counts = time.contains(time_s) & np.isfinite(steady_bpm)
    if not counts.any():
        return HeartRate()
    rates_bpm, interval_s = steady_bpm[counts], interval_s[counts]
    beats = float(len(interval_s))
    if not measurement.has_ecg:  # a beat may be too weak to show in the finger
        beats = float(np.maximum(np.round(interval_s * rates_bpm / 60), 1).sum())
    return HeartRate(
        mean_bpm=60 * beats / float(interval_s.sum()),
        lowest_bpm=float(rates_bpm.min()),
        highest_bpm=float(rates_bpm.max()),
        source="ecg" if measurement.has_ecg else "pleth",
        hours=float(interval_s.sum()) / 3600,
    )


def heartbeats_s(measurement: Measurement) -> Floats:
    """The time of each R wave or, without an ECG, of each pulse; NaN for one that is in doubt."""
    if measurement.pulse_s is not None:
        return measurement.pulse_s
    beats = measurement.beats
    return np.where(beats.rejection == Rejection.ECG_NOISE, np.nan, beats.r_s)


def infant_bradycardias(time_s: Floats) -> list[Span]:
    """The slow heartbeats that, by the AASM's rule, make an infant's pause a central apnea."""
    interval_s = _intervals_s(time_s)
    return [
        span
        for rate_bpm, least_s in _INFANT_BRADYCARDIA
        for first, stop in np.transpose(runs(interval_s > 60 / rate_bpm)).tolist()
        if (span := Span(float(time_s[first - 1]), float(time_s[stop - 1]))).duration_s >= least_s
    ]


def steady_rate_bpm(time_s: Floats) -> Floats:
    """The rate at each beat, from the median of nearby intervals; NaN near a doubtful beat."""
    if len(time_s) <= _INTERVALS:
        return np.full(len(time_s), np.nan)
    padded_s = np.pad(_intervals_s(time_s), _INTERVALS // 2, constant_values=np.nan)
    return np.asarray(60 / np.median(sliding_window_view(padded_s, _INTERVALS), axis=1))


def _intervals_s(time_s: Floats) -> Floats:
    interval_s = np.diff(time_s, prepend=np.nan)
    return np.where((interval_s > 0) & (interval_s <= _LONGEST_INTERVAL_S), interval_s, np.nan)
