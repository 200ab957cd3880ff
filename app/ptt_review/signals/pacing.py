"""A pacemaker's spikes, which are narrower than anything that a heart makes."""

import math

import numpy as np

from ptt_review.signals.arrays import windows
from ptt_review.vocabulary import Flags, Floats, Integers

# At a lower rate an infant's R wave has as few samples as a spike.
_LOWEST_HZ = 200
# A spike is over this long after its peak, even once a recorder's filter has widened it.
_REACH_S = 0.008
# The standard deviation of the widest Gaussian that is a spike. An R wave has 6 ms or more.
_WIDEST_S = 0.0042
# The signal beside a spike may always move by this share of its height.
_LEAST_SKIRT = 0.1
# A spike that is lower than this share of the surrounding signal's range does no harm.
_LEAST_SHARE_OF_RANGE = 0.12
# A spike must be this many times the upper decile of the same measure around it, which mains hum
# and noise raise.
_LEAST_CONTRAST = 8.0
_SURROUNDINGS_S = 0.6
_RANGE_PIECES = 100
# So many samples stay in the processor's cache between the passes over them.
_CACHED_SAMPLES = 2**16


def without_pacing_spikes(ecg: Floats, hz: float) -> Floats:
    """The samples with a straight line in place of each spike."""
    step, around = int(_REACH_S * hz), round(_SURROUNDINGS_S * hz)
    width = 2 * around
    if round(hz) < _LOWEST_HZ or len(ecg) <= 2 * width:
        return ecg
    # This first test only saves time: few samples stand out by even this much.
    pieces = ecg[: len(ecg) // width * width].reshape(-1, width)
    usual_range = np.median(np.ptp(pieces[:: math.ceil(len(pieces) / _RANGE_PIECES)], axis=1))
    index = _standing_out(ecg, step, _LEAST_SHARE_OF_RANGE / 2 * usual_range)
    index = index[(index >= around) & (index < len(ecg) - around)]

    index = index[_is_on_narrow_peak(ecg, hz, index, step)]
    surroundings = windows(ecg, index, around, around)
    height = _heights(windows(ecg, index, step, step), step)[:, 0]
    is_tall = height > _LEAST_SHARE_OF_RANGE * np.ptp(surroundings, axis=1)
    if not is_tall.any():
        return ecg
    background = np.quantile(_heights(surroundings[is_tall], step), 0.9, axis=1)
    index = index[is_tall][height[is_tall] > _LEAST_CONTRAST * background]
    if not len(index):
        return ecg
    kept = np.ones(len(ecg), dtype=bool)
    kept[index[:, None] + np.arange(-step, step + 1)] = False
    cleaned = ecg.copy()
    cleaned[~kept] = np.interp(np.flatnonzero(~kept), np.flatnonzero(kept), ecg[kept])
    return cleaned


def _heights(ecg: Floats, step: int) -> Floats:
    """How far each sample lies from the mean of the two samples a step before and after it."""
    height = ecg[..., : -2 * step] + ecg[..., 2 * step :]
    height *= -0.5
    height += ecg[..., step:-step]
    return np.abs(height, out=height)


def _standing_out(ecg: Floats, step: int, least_height: float) -> Integers:
    """The indices of the samples that are higher than a limit."""
    found = []
    for first in range(0, len(ecg) - 2 * step, _CACHED_SAMPLES):
        height = _heights(ecg[first : first + _CACHED_SAMPLES + 2 * step], step)
        found.append(np.flatnonzero(height > least_height) + (first + step))
    return np.concatenate(found)


def _is_on_narrow_peak(ecg: Floats, hz: float, index: Integers, step: int) -> Flags:
    """Whether each sample is the top of a narrow peak, alone or with one of its neighbours."""
    with_next = _is_narrow(ecg, hz, index, step, 1)
    # Most indices come in runs, in which the pair with the previous sample is already tested.
    with_previous, starts_run = np.roll(with_next, 1), np.diff(index, prepend=-1) > 1
    with_previous[starts_run] = _is_narrow(ecg, hz, index[starts_run] - 1, step, 1)
    return _is_narrow(ecg, hz, index, step, 0) | with_next | with_previous


def _is_narrow(ecg: Floats, hz: float, index: Integers, step: int, extra: int) -> Flags:
    """Whether a peak is over within a step to either side. With ``extra``, it has two samples."""
    peak = (ecg[index] + ecg[index + extra]) / 2
    left, right = ecg[index - step], ecg[index + extra + step]
    is_narrow = (peak - left) * (peak - right) > 0
    index = index[is_narrow]
    peak, left, right = peak[is_narrow], left[is_narrow], right[is_narrow]
    far_left, far_right = ecg[index - 2 * step], ecg[index + extra + 2 * step]
    height = np.minimum(np.abs(peak - left), np.abs(peak - right))
    skirt = (np.abs(left - far_left) + np.abs(right - far_right)) / 2
    bell = math.exp(-step * (step + extra) / (hz * _WIDEST_S) ** 2 / 2)
    is_narrow[is_narrow] = skirt < max(bell / (1 - bell), _LEAST_SKIRT) * height
    return np.asarray(is_narrow)
