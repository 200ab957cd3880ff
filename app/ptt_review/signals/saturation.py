"""An oximeter's saturation, without its dropouts and the ramps beside them."""

import numpy as np

from ptt_review.signals.arrays import runs
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats, Span

# Oximeters report 0, 127 and the like when the probe is off.
_PLAUSIBLE_PERCENT = (50.0, 100.5)
# An oximeter averages over seconds, so it slides into a dropout and climbs out of it. The least
# and the most that is left out; between them, it is left out until the reading has settled.
_BEFORE_DROPOUT_S = (2.0, 15.0)
_AFTER_DROPOUT_S = (10.0, 30.0)
_SETTLED_S = 4.0
_SETTLED_PERCENT = 0.9


def saturation_percent(spo2: Waveform, span: Span) -> Floats:
    """The samples within a span, in percent, with NaN for what is no reading."""
    reach_s = _AFTER_DROPOUT_S[1]
    parts = [np.empty(0)]
    for first_s, samples in spo2.read(span.start_s - reach_s, span.end_s + reach_s):
        time_s = first_s + np.arange(len(samples)) / spo2.hz
        within = (span.start_s <= time_s) & (time_s < span.end_s)
        parts.append(_readings(samples, spo2.hz)[within])
    return np.concatenate(parts)


def _readings(samples: Floats, hz: float) -> Floats:
    is_fraction = not (samples > 1.01).any()
    percent = 100 * samples if is_fraction else samples
    plausible = (_PLAUSIBLE_PERCENT[0] <= percent) & (percent <= _PLAUSIBLE_PERCENT[1])
    readings = np.where(plausible, percent, np.nan)
    for first, stop in zip(*runs(plausible), strict=True):
        run = percent[first:stop]
        if first > 0:
            readings[first:stop][: _ramp(run, hz, _AFTER_DROPOUT_S)] = np.nan
        if stop < len(percent):
            readings[first:stop][::-1][: _ramp(run[::-1], hz, _BEFORE_DROPOUT_S)] = np.nan
    return readings


def _ramp(percent: Floats, hz: float, limits_s: tuple[float, float]) -> int:
    """How many samples pass, from the edge of a dropout, before the reading holds still."""
    least, most = (int(np.ceil(each_s * hz)) for each_s in limits_s)
    width = max(round(_SETTLED_S * hz), 1) + 1
    starts = range(least, min(most, len(percent)), max(round(hz), 1))
    return next((at for at in starts if np.ptp(percent[at : at + width]) < _SETTLED_PERCENT), most)
