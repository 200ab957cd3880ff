"""Breaths, from a belt or from PTT itself, and the swing of PTT within each.

Pagani et al. (Computers in Cardiology 2002) read ΔPTT by hand as the maximum minus the minimum of
PTT within one breath. `breath_swings_ms` is that reading. `measure_breaths` departs from it by
first taking off the drift across the breath, so that recovery from an arousal is not read as
effort.
"""

import math
from dataclasses import dataclass

import numpy as np

from ptt_review.signals.arrays import running_mean
from ptt_review.signals.curve import expand_ranges
from ptt_review.signals.series import Track
from ptt_review.signals.slow import SlowBlock, bell_average, slow_blocks
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Floats, Integers, Span

SLOWEST_BREATH_S = 10.0
# With fewer, the beats can miss most of a swing.
FEWEST_BEATS = 3
# No breath, nor its swing, depends on signal farther away than this.
BREATH_REACH_S = 60.0

# Standard deviations of the two bells whose difference passes breathing.
_RIPPLE_S = 0.25
_DRIFT_S = 2.0
_PTT_DRIFT_S = 1.0
_LEVEL_REACH_S = 20.0
# A breath must pass this share of the nearby mean excursion, first below zero and then above.
_THRESHOLD = 0.4
# White noise, which a loose belt gives, leaves far more outside the band of breathing than inside.
_LEAST_BREATHING_TO_RIPPLE = 0.8
_PTT_HZ = 4.0
_LONGEST_HOLE = 0.55  # of a breath


@dataclass(frozen=True)
class Breaths:
    """The breaths that have enough valid beats, with their lowest and highest PTT as measured."""

    start_s: Floats
    end_s: Floats
    low_ms: Floats
    high_ms: Floats
    beat_count: Integers

    @property
    def duration_s(self) -> Floats:
        return self.end_s - self.start_s

    @property
    def swing_ms(self) -> Floats:
        return self.high_ms - self.low_ms


def detect_breaths(belt: Waveform) -> Floats:
    """The start of each inspiration, taken to be a rise of the signal. Any unit will do."""
    return _inspirations(belt, _DRIFT_S)


def breaths_from_ptt(track: Track) -> Floats:
    """The start of each inspiration as PTT tells it: PTT lengthens while the chest sucks in."""
    stretches = []
    for start_s, end_s in zip(*track.run_bounds_s, strict=True):
        if end_s - start_s >= SLOWEST_BREATH_S:
            time_s = np.arange(math.ceil(start_s * _PTT_HZ), end_s * _PTT_HZ) / _PTT_HZ
            stretches.append(Stretch(time_s[0], np.interp(time_s, track.r_s, track.ptt_ms)))
    return _inspirations(Waveform(_PTT_HZ, tuple(stretches)), _PTT_DRIFT_S)


def breath_swings_ms(time_s: Floats, ptt_ms: Floats, breath_starts_s: Floats) -> Floats:
    """Maximum minus minimum of PTT from each breath's start to the next, as in Pagani.

    There is one value fewer than there are starts. Beats whose PTT is NaN are passed over, and a
    breath that is left with fewer than two gives NaN.
    """
    known = np.isfinite(ptt_ms)
    bounds = np.searchsorted(time_s[known], breath_starts_s)
    swings_ms = np.full(max(len(bounds) - 1, 0), np.nan)
    rows = np.flatnonzero(np.diff(bounds) >= 2)
    owner, beat = expand_ranges(bounds[rows], bounds[rows + 1])
    low_ms, high_ms = _extremes(ptt_ms[known][beat], np.searchsorted(owner, np.arange(len(rows))))
    swings_ms[rows] = high_ms - low_ms
    return swings_ms


def measure_breaths(track: Track, starts_s: Floats, *, within: Span | None = None) -> Breaths:
    """Measure PTT from each start to the next, with the drift taken off.

    The drift is the difference between the means of two breath-long windows, in each of which
    breathing cancels out. ``within`` keeps those windows from reaching outside a span.
    """
    bounds = np.searchsorted(track.r_s, starts_s)
    rows = np.flatnonzero(
        (bounds[1:] - bounds[:-1] >= FEWEST_BEATS)
        & (starts_s[1:] - starts_s[:-1] <= SLOWEST_BREATH_S)
    )
    start_s, end_s, first, stop = starts_s[rows], starts_s[rows + 1], bounds[rows], bounds[rows + 1]
    length_s, middle_s, count = end_s - start_s, (start_s + end_s) / 2, stop - first
    owner, beat = expand_ranges(first, stop)
    heads = np.cumsum(count) - count
    r_s = track.r_s[beat]

    from_s, to_s = (bound_s[track.run[first]] for bound_s in track.run_bounds_s)
    if within is not None:
        from_s, to_s = np.maximum(from_s, within.start_s), np.minimum(to_s, within.end_s)
    drift = _drift_ms_per_s(track, middle_s, length_s, from_s, to_s)
    levelled_ms = track.ptt_ms[beat] - drift[owner] * (r_s - middle_s[owner])
    low_ms, high_ms = _extremes(levelled_ms, heads)
    device_ms = np.add.reduceat(track.device_ms[beat], heads) / count

    wait_s = r_s - track.r_s[beat - 1]
    wait_s[heads] = r_s[heads] - start_s
    hole_s = np.maximum(np.maximum.reduceat(wait_s, heads), end_s - track.r_s[stop - 1])
    kept = (hole_s <= _LONGEST_HOLE * length_s) & (track.run[first] == track.run[stop - 1])
    low_ms, high_ms = low_ms + device_ms, high_ms + device_ms
    return Breaths(start_s[kept], end_s[kept], low_ms[kept], high_ms[kept], count[kept])


def _extremes(values: Floats, heads: Integers) -> tuple[Floats, Floats]:
    return np.minimum.reduceat(values, heads), np.maximum.reduceat(values, heads)


def _drift_ms_per_s(
    track: Track, middle_s: Floats, length_s: Floats, from_s: Floats, to_s: Floats
) -> Floats:
    if not len(middle_s):
        return np.empty(0)
    early_s = np.maximum(np.minimum(middle_s - length_s, to_s - 2 * length_s), from_s)
    late_s = np.minimum(early_s + length_s, to_s - length_s)
    edges_s = np.array([early_s, early_s + length_s, late_s, late_s + length_s])
    area = np.interp(edges_s, track.r_s, track.area_ms_s)
    rise_ms = (area[3] - area[2] - area[1] + area[0]) / length_s
    # Windows that all but coincide say nothing of drift.
    apart_s = np.where(late_s - early_s > length_s / 4, late_s - early_s, np.inf)
    return np.asarray(rise_ms / apart_s)


def _inspirations(waveform: Waveform, drift_s: float) -> Floats:
    starts_s = [np.empty(0)]
    for block in slow_blocks(waveform, margin_s=BREATH_REACH_S):
        found_s = block.time_s[_troughs(block, drift_s)]
        starts_s.append(found_s[block.owns(found_s)])
    return np.concatenate(starts_s)


def _troughs(block: SlowBlock, drift_s: float) -> Integers:
    """The last minimum before each rise through a threshold that follows the signal's size."""
    hz, samples = block.hz, block.samples
    smooth = bell_average(samples, _RIPPLE_S * hz)
    wave = smooth - bell_average(smooth, drift_s * hz)
    reach = round(_LEVEL_REACH_S * hz)
    level = running_mean(np.abs(wave), reach)
    floor = _LEAST_BREATHING_TO_RIPPLE * running_mean(np.abs(samples - smooth), reach)
    rounding = 1e-9 * np.abs(samples).max()
    threshold = np.where(level > floor + rounding, _THRESHOLD * level, np.inf)

    outside = np.flatnonzero(np.abs(wave) > threshold)
    above = wave[outside] > 0
    after_pause = np.diff(outside) > SLOWEST_BREATH_S * hz
    rises = outside[1:][above[1:] & (~above[:-1] | after_pause)]

    # Taking off the drift moves a minimum back into the pause; leaving it on may hide one.
    minima = np.union1d(_minima(wave), _minima(smooth))
    minima = minima[wave[minima] <= 0]
    latest = np.searchsorted(minima, rises) - 1
    rises, troughs = rises[latest >= 0], minima[latest[latest >= 0]]
    return np.unique(troughs[rises - troughs <= SLOWEST_BREATH_S * hz])


def _minima(values: Floats) -> Integers:
    return 1 + np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] < values[2:]))
