"""An oximeter's saturation, without its dropouts, the ramps beside them, and its spikes."""

import numpy as np

from ptt_review.signals.arrays import running_quantile, runs
from ptt_review.signals.desaturations import Saturation
from ptt_review.signals.slow import probes_by_second
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats

# Oximeters report 0, 127 and the like when the probe is off.
_PLAUSIBLE_PERCENT = (50.0, 100.5)
# An oximeter averages over seconds, so it slides into a dropout and climbs out of it. The least
# and the most that is left out; between them, it is left out until the reading has settled.
_BEFORE_DROPOUT_S = (2, 15)
_AFTER_DROPOUT_S = (10, 30)
_SETTLED_S = 4
_SETTLED_PERCENT = 0.9
# Blood cannot leave its saturation so far, and come back, in so short a time.
_SPIKE_PERCENT = 4.0
_LONGEST_SPIKE_S = 3
_SCALING_PERCENT = 0.25


def read_saturation(spo2: Waveform) -> Saturation:
    """SpO2 by the second, in tenths of a percent."""
    probes = probes_by_second(spo2)
    is_fraction = ((probes > 0.5) & (probes < 1.01)).sum() > (probes > 1.01).sum()
    if is_fraction:
        probes *= 100
    plausible = ((_PLAUSIBLE_PERCENT[0] <= probes) & (probes <= _PLAUSIBLE_PERCENT[1])).all(axis=1)
    percent = np.where(plausible, np.median(probes, axis=1), np.nan)
    # Whole percents come out of an EDF's scaling a little off, and 89.95 is not below 90.
    is_whole = not (np.abs(percent - np.round(percent)) > _SCALING_PERCENT).any()
    percent = _without_ramps(percent.round(0 if is_whole else 1))
    is_spike = np.abs(percent - running_quantile(percent, _LONGEST_SPIKE_S)) > _SPIKE_PERCENT
    return Saturation(np.where(is_spike, np.nan, percent))


def _without_ramps(percent: Floats) -> Floats:
    readings = percent.copy()
    for first, stop in zip(*runs(np.isfinite(percent)), strict=True):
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
