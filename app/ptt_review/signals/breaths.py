"""Breaths in a belt or a pressure, and the swing of PTT within each.

Pagani et al. (Computers in Cardiology 2002) read ΔPTT by hand as the maximum minus the minimum of
PTT within one breath. `breath_swings_ms` is that reading.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ptt_review.signals.arrays import TINY, running_mean
from ptt_review.signals.curve import expand_ranges
from ptt_review.signals.slow import SlowBlock, bell_average, slow_blocks
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats, Integers

SLOWEST_BREATH_S = 10.0
# With fewer, the beats can miss most of a swing.
FEWEST_BEATS = 3
# No breath depends on signal farther away than this.
_MARGIN_S = 60.0

# The standard deviations of two Gaussian filters whose difference passes breathing.
_RIPPLE_S = 0.25
_DRIFT_S = 2.0
_LEVEL_REACH_S = 20.0
# A breath must pass this share of the nearby mean excursion, first below zero and then above.
_THRESHOLD = 0.4
# White noise, which a loose belt gives, leaves far more outside the band of breathing than inside.
_LEAST_BREATHING_TO_RIPPLE = 0.8
_ROUNDING = 1e-9
# Breaths this near to the median one are regular, and must fill this share of a sensor's time.
_REGULAR = 0.25
_LEAST_REGULAR_SHARE = 0.2


def detect_breaths(belt: Waveform) -> Floats:
    """The start of each inspiration, taken to be a rise of the signal. Any unit will do."""
    starts_s = [np.empty(0)]
    for block in slow_blocks(belt, margin_s=_MARGIN_S):
        found_s = block.time_s[_troughs(block)]
        starts_s.append(found_s[block.owns(found_s)])
    return np.concatenate(starts_s)


def usual_breath_s(signals: Iterable[Waveform]) -> float | None:
    """The median breath length from the sensor that shows regular breaths for longest, if any."""
    found = []
    for signal in signals:
        breaths_s = np.diff(detect_breaths(signal))
        if len(breaths_s := breaths_s[breaths_s <= SLOWEST_BREATH_S]):
            regular_s = breaths_s[np.abs(breaths_s / np.median(breaths_s) - 1) <= _REGULAR]
            if regular_s.sum() > _LEAST_REGULAR_SHARE * sum(s.duration_s for s in signal.spans):
                found.append((float(regular_s.sum()), float(np.median(regular_s))))
    return round(max(found)[1], 2) if found else None


def breathing_at(signal: Waveform, time_s: Floats) -> NDArray[np.float16]:
    """The wave of breathing in airflow or a belt, and its slope, at some times in order.

    A mix of the two rows gives the wave at any phase, so that neither the sensor's polarity nor a
    delay matters. Each row has a root mean square of 1, and is 0 where there is no signal.
    """
    rows = np.zeros((2, len(time_s)))
    for block in slow_blocks(signal, margin_s=_MARGIN_S):
        if len(block.samples) < 2:
            continue
        own_s = block.time_s[block.core]
        own = slice(*time_s.searchsorted([own_s[0], own_s[-1] + 1 / block.hz]))
        wave = _smooth_and_wave(block)[1]
        # Rounding errors would make a constant signal vary.
        wave[np.abs(wave) <= _ROUNDING * np.abs(block.samples).max()] = 0
        rows[:, own] = [np.interp(time_s[own], block.time_s, x) for x in (wave, np.gradient(wave))]
    size = np.sqrt((rows**2).sum(axis=1, keepdims=True) / max(len(time_s), 1))
    return np.asarray(rows / (size + TINY), dtype=np.float16)


def breath_swings_ms(time_s: Floats, ptt_ms: Floats, breath_starts_s: Floats) -> Floats:
    """Maximum minus minimum of PTT from each breath's start to the next, as in Pagani.

    There is one value fewer than there are starts. Beats whose PTT is NaN are ignored, and a breath
    that is left with fewer than two gives NaN.
    """
    known = np.isfinite(ptt_ms)
    bounds = np.searchsorted(time_s[known], breath_starts_s)
    swings_ms = np.full(max(len(bounds) - 1, 0), np.nan)
    rows = np.flatnonzero(np.diff(bounds) >= 2)
    owner, beat = expand_ranges(bounds[rows], bounds[rows + 1])
    values_ms, heads = ptt_ms[known][beat], np.searchsorted(owner, np.arange(len(rows)))
    swings_ms[rows] = np.maximum.reduceat(values_ms, heads) - np.minimum.reduceat(values_ms, heads)
    return swings_ms


def _smooth_and_wave(block: SlowBlock) -> tuple[Floats, Floats]:
    """The signal without its ripple, and without its drift as well."""
    smooth = bell_average(block.samples, _RIPPLE_S * block.hz)
    return smooth, smooth - bell_average(smooth, _DRIFT_S * block.hz)


def _troughs(block: SlowBlock) -> Integers:
    """The last minimum before each rise through a threshold that follows the signal's size."""
    hz, samples = block.hz, block.samples
    smooth, wave = _smooth_and_wave(block)
    reach = round(_LEVEL_REACH_S * hz)
    level = running_mean(np.abs(wave), reach)
    floor = _LEAST_BREATHING_TO_RIPPLE * running_mean(np.abs(samples - smooth), reach)
    rounding = _ROUNDING * np.abs(samples).max()
    threshold = np.where(level > floor + rounding, _THRESHOLD * level, np.inf)

    outside = np.flatnonzero(np.abs(wave) > threshold)
    above = wave[outside] > 0
    after_pause = np.diff(outside) > SLOWEST_BREATH_S * hz
    rises = outside[1:][above[1:] & (~above[:-1] | after_pause)]

    # Removing the drift moves a minimum back into the pause, and keeping it may hide a minimum.
    minima = np.union1d(_minima(wave), _minima(smooth))
    minima = minima[wave[minima] <= 0]
    latest = np.searchsorted(minima, rises) - 1
    rises, troughs = rises[latest >= 0], minima[latest[latest >= 0]]
    return np.unique(troughs[rises - troughs <= SLOWEST_BREATH_S * hz])


def _minima(values: Floats) -> Integers:
    return 1 + np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] < values[2:]))
