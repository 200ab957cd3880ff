"""Series with a value per heartbeat, which show breathing and arousal where PTT is noisy.

They are for reading by eye, and no result depends on them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ptt_review.signals.arrays import interpolate, running_quantile
from ptt_review.signals.beats import Beats, Rejection
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats, Integers, Span

# A line bridges one beat without a value, even at 40 a minute, and no more.
_LONGEST_BRIDGE_S = 3.0
_BLOCK_S = 300.0
_QRS_REACH_S = 0.06
_LONGEST_BEAT_S = 1.5
_NEIGHBOURING_BEATS = 4
_SHAPE_OFFSETS = np.linspace(-1, 1, 65)
_DOUBTFUL_R_WAVES = (Rejection.ECG_NOISE, Rejection.MARKED_ARTEFACT)
_DOUBTFUL_PULSES = (
    *_DOUBTFUL_R_WAVES,
    Rejection.PLETH_FLAT,
    Rejection.PLETH_CLIPPED,
    Rejection.PLETH_MOTION,
)


@dataclass(frozen=True)
class BeatSeries:
    """Values in time order, joined by straight lines."""

    time_s: Floats
    values: Floats

    @classmethod
    def of(cls, time_s: Floats, values: Floats) -> Self:
        """The series of those beats that have a value."""
        known = np.isfinite(values)
        return cls(time_s[known], values[known])

    def at(self, time_s: Floats) -> Floats:
        """The value at each time; NaN where the beats on either side are far apart."""
        if len(self.time_s) < 2:
            return np.full(time_s.shape, np.nan)
        after = np.clip(np.searchsorted(self.time_s, time_s), 1, len(self.time_s) - 1)
        bridged = self.time_s[after] - self.time_s[after - 1] <= _LONGEST_BRIDGE_S
        values = np.interp(time_s, self.time_s, self.values, left=np.nan, right=np.nan)
        return np.where(bridged, values, np.nan)


class PulseLevels(NamedTuple):
    """Per beat, the mean level of its pulse and its rise from foot to peak; NaN without one."""

    baseline: Floats
    amplitude: Floats


def heart_rate(beats: Beats, recorded: tuple[Span, ...]) -> BeatSeries:
    """The heart rate in beats a minute, at the end of each interval between reliable R waves.

    Ectopic beats are heartbeats, and are included.
    """
    r_s = np.where(np.isin(beats.rejection, _DOUBTFUL_R_WAVES), np.nan, beats.r_s)
    stretch = np.searchsorted([span.start_s for span in recorded], beats.r_s, side="right")
    return BeatSeries.of(r_s[1:], np.where(np.diff(stretch) == 0, 60 / np.diff(r_s), np.nan))


def pulse_rate(pulse_s: Floats) -> BeatSeries:
    """Pulses a minute, at the end of each interval between two that are not NaN."""
    interval_s = np.diff(pulse_s)
    unbroken = (interval_s > 0) & (interval_s <= _LONGEST_BRIDGE_S)
    return BeatSeries(pulse_s[1:][unbroken], 60 / interval_s[unbroken])


def qrs_breathing(beats: Beats, heights: Floats) -> BeatSeries:
    """The `qrs_heights` of the reliable beats of normal shape."""
    doubtful = np.isin(beats.rejection, _DOUBTFUL_R_WAVES) | beats.ectopic
    return BeatSeries.of(beats.r_s, np.where(doubtful, np.nan, heights))


def pulse_series(beats: Beats, levels: Floats) -> BeatSeries:
    """A series of one of the `pulse_levels`, from the reliable pulses.

    A pulse whose timing is an outlier still has a valid height, and is included.
    """
    doubtful = np.isin(beats.rejection, _DOUBTFUL_PULSES) | beats.ectopic
    return BeatSeries.of(beats.arrival_s, np.where(doubtful, np.nan, levels))


def qrs_heights(ecg: Waveform, r_s: Floats) -> Floats:
    """The height of each QRS complex, from its lowest point to its highest.

    Breathing turns the heart and changes the chest's impedance, and so this height: the amplitude
    method of ECG-derived respiration. Whether it rises or falls on inspiration depends on the lead.
    """
    heights = np.full(len(r_s), np.nan)
    for rows, shapes in _shapes(ecg, r_s, np.full(len(r_s), _QRS_REACH_S)):
        heights[rows] = np.ptp(shapes, axis=1)
    return heights


def pulse_levels(pleth: Waveform, arrival_s: Floats, *, inverted: bool = False) -> PulseLevels:
    """Measure one heartbeat of the pleth around each arrival, as if it were upright."""
    levels = PulseLevels(*np.full((2, len(arrival_s)), np.nan))
    beat_s = running_quantile(np.diff(arrival_s, append=np.nan), _NEIGHBOURING_BEATS)
    for rows, shapes in _shapes(pleth, arrival_s, np.clip(beat_s, 0, _LONGEST_BEAT_S) / 2):
        upright = -shapes if inverted else shapes
        levels.baseline[rows] = upright[:, 1:].mean(axis=1)
        # The largest rise from an earlier point to a later one: the pulse before only falls here.
        levels.amplitude[rows] = (upright - np.minimum.accumulate(upright, axis=1)).max(axis=1)
    return levels


def _shapes(
    waveform: Waveform, time_s: Floats, reach_s: Floats
) -> Iterator[tuple[Integers, Floats]]:
    """Yield indices of times, and for each a row of the signal within its reach, block by block.

    A time too near an end of the recorded signal is skipped.
    """
    # Interpolation needs two samples beyond the last point.
    margin_s = np.nanmax(reach_s, initial=0) + 3 / waveform.hz
    for stretch, span in zip(waveform.stretches, waveform.spans, strict=True):
        last_s = span.end_s - margin_s
        for start_s in np.arange(span.start_s + margin_s, last_s, _BLOCK_S).tolist():
            end_s = min(start_s + _BLOCK_S, last_s)
            rows = np.flatnonzero((time_s >= start_s) & (time_s < end_s) & np.isfinite(reach_s))
            if len(rows):
                alone = Waveform(waveform.hz, (stretch,))
                [(first_s, samples)] = alone.read(start_s - margin_s, end_s + margin_s)
                points_s = time_s[rows, None] + reach_s[rows, None] * _SHAPE_OFFSETS
                yield rows, interpolate(samples, (points_s - first_s) * waveform.hz)
