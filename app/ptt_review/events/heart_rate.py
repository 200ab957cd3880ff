"""Heart rate from the R waves, averaged over a few beats as an oximeter would show it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.events.spans import SpanSet
from ptt_review.signals.beats import Beats, Rejection
from ptt_review.vocabulary import Floats

# The median of so many intervals passes over a missed beat, or a premature one with its pause.
_INTERVALS = 7
# A longer interval is taken for a stretch of lost ECG.
_LONGEST_INTERVAL_S = 3.0


@dataclass(frozen=True)
class HeartRate:
    """Beats a minute over sleep, or over the recording time without stages.

    The extremes are medians of seven intervals in a row, so no single beat makes one.
    """

    mean_bpm: float | None = None
    lowest_bpm: float | None = None
    highest_bpm: float | None = None


def heart_rate(beats: Beats, time: SpanSet) -> HeartRate:
    """The mean and the extremes within a time."""
    interval_s, steady_bpm = _intervals_s(beats), steady_rate_bpm(beats)
    counts = time.contains(beats.r_s) & np.isfinite(steady_bpm)
    if not counts.any():
        return HeartRate()
    rates_bpm = steady_bpm[counts]
    mean_bpm = float(60 / interval_s[counts].mean())
    return HeartRate(mean_bpm, float(rates_bpm.min()), float(rates_bpm.max()))


def steady_rate_bpm(beats: Beats) -> Floats:
    """Per beat, the rate by the median of the intervals around it; NaN near a noisy ECG."""
    if len(beats) <= _INTERVALS:
        return np.full(len(beats), np.nan)
    padded_s = np.pad(_intervals_s(beats), _INTERVALS // 2, constant_values=np.nan)
    return np.asarray(60 / np.median(sliding_window_view(padded_s, _INTERVALS), axis=1))


def _intervals_s(beats: Beats) -> Floats:
    r_s = np.where(beats.rejection == Rejection.ECG_NOISE, np.nan, beats.r_s)
    interval_s = np.diff(r_s, prepend=np.nan)
    return np.where(interval_s <= _LONGEST_INTERVAL_S, interval_s, np.nan)
