"""An oximeter's saturation, without its dropouts, the ramps beside them, spikes and held values."""

import numpy as np

from ptt_review.signals.arrays import running_quantile, runs
from ptt_review.signals.desaturations import Saturation
from ptt_review.signals.slow import probes_by_second
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Flags, Floats

# Oximeters report 0, 127 and the like when the probe is off.
_PLAUSIBLE_PERCENT = (50.0, 100.5)
# An oximeter averages over seconds, so it slides into a dropout and climbs out of it. These are the
# shortest and the longest time that is left out. Within those limits, readings are left out until
# they have settled.
_BEFORE_DROPOUT_S = (2, 15)
_AFTER_DROPOUT_S = (10, 30)
_SETTLED_S = 4
_SETTLED_PERCENT = 0.9
# Real saturation cannot change by this much and come back in so short a time.
_SPIKE_PERCENT = 4.0
_LONGEST_SPIKE_S = 3
# A reading below the plausible range is accepted if SpO2 reaches it and returns in physiological
# steps.
_LOWEST_TRUE_PERCENT = 20.0
_STEEPEST_PERCENT_PER_S = 5.0
# A dropout this short has no ramps if the readings go on as if nothing had happened.
_LONGEST_BLIP_S = 5
_BESIDE_S = 3
_CALM_PERCENT_PER_S = 3.0
_ACROSS_BLIP_PERCENT = 2.0
_ACROSS_BLIP_PERCENT_PER_S = 0.5
# An oximeter without a pulse may repeat its last value, and then leap to the true one.
_HELD_S = 120
_HELD_PERCENT = 0.35
_LEAP_PERCENT = 3.0
_AWAY_PERCENT = 2.0
# Whole percents come out of an EDF's scaling a little off, and out of 8 bits by up to 100/256.
_SCALING_PERCENT = 0.25
_EIGHT_BIT_PERCENT = 0.42
_SAME_LEVEL_PERCENT = 0.06
_LEAST_WHOLE_SHARE = 0.95
# Each tenth of a second, plus a tiny offset so that rounding never selects the previous sample.
_PROBES_S = np.arange(10) / 10 + 1e-6


def read_saturation(spo2: Waveform) -> Saturation:
    """SpO2 by the second, in tenths of a percent."""
    probes = probes_by_second(spo2, _PROBES_S)
    is_fraction = ((probes > 0.5) & (probes < 1.01)).sum() > (probes > 1.01).sum()
    if is_fraction:
        probes *= 100
    spread = probes[:, 1::2]
    percent = np.median(spread, axis=1)
    is_read = ((spread >= _LOWEST_TRUE_PERCENT) & (spread <= _PLAUSIBLE_PERCENT[1])).all(axis=1)
    is_read &= ~_is_too_low(np.where(is_read, percent, np.nan), spread.min(axis=1))
    readings = np.full(len(percent), np.nan)
    readings[is_read] = _as_shown(percent[is_read], probes[is_read])
    percent = _without_ramps(_without_held(readings))
    is_spike = np.abs(percent - running_quantile(percent, _LONGEST_SPIKE_S)) > _SPIKE_PERCENT
    return Saturation(np.where(is_spike, np.nan, percent))


def _is_too_low(percent: Floats, lowest: Floats) -> Flags:
    """The seconds under the plausible range, except those at the bottom of a gradual fall."""
    is_low = np.isfinite(percent) & (lowest < _PLAUSIBLE_PERCENT[0])
    for first, stop in zip(*runs(is_low), strict=True):
        if first > 0 and stop < len(percent):
            steps = np.abs(np.diff(percent[max(first - _BESIDE_S, 0) : stop + _BESIDE_S]))
            is_low[first:stop] = not (steps <= _STEEPEST_PERCENT_PER_S).all()
    return is_low


def _as_shown(percent: Floats, probes: Floats) -> Floats:
    """Round to whole percents if the oximeter showed whole percents, and otherwise to tenths.

    A stored 89.95 must not count as below 90.

    A resampled signal ripples, but once in each second it passes through what was shown.
    """
    whole = (each for each in (percent, *probes.T) if _is_whole(each))
    shown = next(whole, None)
    return percent.round(1) if shown is None else shown.round()


def _is_whole(percent: Floats) -> bool:
    """Whether the values are whole numbers, or one stored level stands for each whole number."""
    if not len(percent) or not np.isfinite(percent).all():
        return False
    wholes, counts = np.unique(percent.round(), return_counts=True)
    fits = np.abs(percent - percent.round()) <= _SCALING_PERCENT
    for whole in wholes:
        level = np.median(percent[percent.round() == whole])
        if abs(level - whole) <= _EIGHT_BIT_PERCENT:
            fits |= np.abs(percent - level) <= _SAME_LEVEL_PERCENT
    # A steady baseline fits either way, so the other values must fit too.
    others = percent.round() != wholes[counts.argmax()]
    return all(part.sum() >= _LEAST_WHOLE_SHARE * len(part) for part in (fits, fits[others]))


def _without_held(percent: Floats) -> Floats:
    """Leave out a value that is held for minutes, ends in a jump, and does not come back."""
    readings = percent.copy()
    for stop in np.flatnonzero(np.abs(percent[2:] - percent[:-2]) >= _LEAP_PERCENT) + 1:
        if stop < _HELD_S or not np.ptp(percent[stop - _HELD_S : stop]) <= _HELD_PERCENT:
            continue
        distance = np.abs(percent[: stop + _HELD_S] - percent[stop - 1])
        if (distance[stop + 1 :] >= _AWAY_PERCENT).all():
            first = runs(distance[:stop] <= _HELD_PERCENT)[0][-1]
            readings[first:stop] = np.nan
    return readings


def _is_blip(percent: Floats, first: int, stop: int) -> bool:
    """Whether the readings on both sides of a dropout belong to one smooth course."""
    if stop - first > _LONGEST_BLIP_S or first < _BESIDE_S or stop + _BESIDE_S > len(percent):
        return False
    sides = np.array([percent[first - _BESIDE_S : first], percent[stop : stop + _BESIDE_S]])
    across = _ACROSS_BLIP_PERCENT + _ACROSS_BLIP_PERCENT_PER_S * (stop - first)
    is_calm = (np.abs(np.diff(sides)) <= _CALM_PERCENT_PER_S).all()
    return bool(is_calm and abs(percent[stop] - percent[first - 1]) <= across)


def _without_ramps(percent: Floats) -> Floats:
    readings, goes_on = percent.copy(), np.isfinite(percent)
    for first, stop in zip(*runs(~goes_on), strict=True):
        goes_on[first:stop] = _is_blip(percent, first, stop)
    for first, stop in zip(*runs(goes_on), strict=True):
        run = percent[first:stop]
        if first > 0:
            readings[first:stop][: _ramp_s(run, *_AFTER_DROPOUT_S)] = np.nan
        if stop < len(percent):
            readings[first:stop][::-1][: _ramp_s(run[::-1], *_BEFORE_DROPOUT_S)] = np.nan
    return readings


def _ramp_s(percent: Floats, least_s: int, most_s: int) -> int:
    """How long it takes, from the edge of a dropout, for the reading to hold still."""
    starts = range(least_s, min(most_s, len(percent)))
    still = (at for at in starts if np.ptp(percent[at : at + _SETTLED_S + 1]) < _SETTLED_PERCENT)
    return next(still, most_s)
